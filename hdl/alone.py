# amaranth: UnusedElaboratable=no
"""One stage by itself, with plain words on its streams and a multiplier of its own."""

from dataclasses import replace
from itertools import pairwise

from amaranth import Module, ResetInserter
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.ecg.errors import InputError
from chebpvc.fixedpoint.formats import DISTANCE_BITS, PROTOTYPE_INDEX, WORD_BITS
from chebpvc.golden.design import Design
from chebpvc.golden.model import Model
from chebpvc.hdl.detector import Detector
from chebpvc.hdl.filter import Filter
from chebpvc.hdl.guard import Guard
from chebpvc.hdl.parts import WORDS
from chebpvc.hdl.parts.mirror import Mirror
from chebpvc.hdl.parts.startup import awake, evaluated_at_time_zero
from chebpvc.hdl.projection import Projection
from chebpvc.hdl.search import Search

# Each stage's output, from bit 0.
OUTPUTS = {
    "filter": data.StructLayout({"sample": WORD_BITS}),
    "projection": data.StructLayout({"coefficient": WORD_BITS}),
    "search": data.StructLayout({"distance": DISTANCE_BITS, "prototype": PROTOTYPE_INDEX.bits, "label": 8}),
    "detector": data.StructLayout({"age": WORD_BITS, "status": 8}),
}


def design_alone(design: Design) -> Design:
    """No validity passes between stages that stand alone."""
    return replace(design, guard=False, detects_lead_off=False, detector=True)


class Alone(wiring.Component):
    """Takes signed 16-bit words. Like the core, it waits for its memories after a reset."""

    def __init__(self, model: Model, stage: str, mains: int = 60) -> None:
        if stage not in OUTPUTS:
            raise InputError(f"the stage must be one of {', '.join(OUTPUTS)}, not {stage!r}")
        super().__init__({"i": In(WORDS), "o": Out(stream.Signature(OUTPUTS[stage]))})
        design = design_alone(model.design)
        self._parts: dict[str, wiring.Component]
        if stage == "filter":
            self._parts = {
                "hold": Guard(design=design),
                stage: Filter(mains, with_validity=True, design=design),
            }
        elif stage == "projection":
            self._parts = {"mirror": Mirror(design.length), stage: Projection(design, has_header=False)}
        elif stage == "search":
            self._parts = {stage: Search(model, has_header=False)}
        else:
            self._parts = {stage: Detector(model.network, design=design)}
        self.sequencers = [part.sequencer for part in self._parts.values() if isinstance(part, Detector)]

    def elaborate(self, platform: Platform | None) -> Module:
        m, inner = Module(), Module()
        running, parts = awake(inner), list(self._parts.values())
        for name, part in self._parts.items():
            inner.submodules[name] = ResetInserter(~running)(part)
        m.submodules.stages = evaluated_at_time_zero(inner, platform)
        for source, sink in pairwise(parts):
            wiring.connect(m, source.o, sink.i)
        first, last = parts[0].i, parts[-1].o
        m.d.comb += [
            first.payload.eq(self.i.payload),
            first.valid.eq(self.i.valid & running),
            self.i.ready.eq(first.ready & running),
            self.o.valid.eq(last.valid),
            last.ready.eq(self.o.ready),
        ]
        for name, _ in self.o.payload.shape():
            word = last.payload[name] if isinstance(last.payload, data.View) else last.payload
            m.d.comb += self.o.payload[name].eq(word)
        return m
