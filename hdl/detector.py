# amaranth: UnusedElaboratable=no
"""The QRS detector, the contact tests and the rhythm stage, compiled from the integer model."""

from functools import lru_cache

import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.compiler import microcode
from chebpvc.compiler.language import Port, rarely
from chebpvc.compiler.tree import Kind
from chebpvc.fixedpoint import detector, rhythm, scan
from chebpvc.fixedpoint.formats import AGE, FILTERED, NOTES, STATUS, VALIDITY
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.guard import VALID
from chebpvc.golden.model import default_network
from chebpvc.hdl.guard import sample_and_validity, sample_stream
from chebpvc.hdl.machine.microcode import Program
from chebpvc.hdl.machine.sequencer import Sequencer
from chebpvc.hdl.parts import shape

MARKED_SAMPLE = data.StructLayout(
    {"filtered": shape(FILTERED), "age": shape(AGE), "notes": shape(NOTES), "status": shape(STATUS)}
)
# The word that the sequencer sends has the status, then the notes, then the age.
_NOTES_SHIFT, _AGE_SHIFT = STATUS.bits, STATUS.bits + NOTES.bits


class Detector(wiring.Component):
    """Passes each sample on with 0 or the age of a beat, the notes, and the status that the waves give.

    Its cycles for each sample set the core's lowest clock.
    """

    def __init__(
        self,
        network: np.ndarray | None = None,
        *,
        whole_cycle: bool = False,
        with_validity: bool = False,
        design: Design = STANDARD,
    ) -> None:
        super().__init__(
            {"i": In(sample_stream(FILTERED, with_validity)), "o": Out(stream.Signature(MARKED_SAMPLE))}
        )
        table = scan.as_table(default_network() if network is None else network)
        # Those of the last two samples. Together they are LOST or more if either is.
        self._validities = Signal(data.ArrayLayout(VALIDITY.bits, 2))
        self.sequencer = Sequencer(
            _program(tuple(scan.kinds(table, design, whole_cycle).items())),
            in_bits=FILTERED.bits,
            out_bits=_AGE_SHIFT + AGE.bits + 1,
            flags=self._validities[0] | self._validities[1],
        )
        self.memories = {"detector_program": self.sequencer.rom, "detector_data": self.sequencer.ram}

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.sequencer = sequencer = self.sequencer
        (sample, validity), marked = sample_and_validity(self.i.payload), self.o.payload
        m.d.comb += [
            sequencer.i.payload.eq(sample),
            sequencer.i.valid.eq(self.i.valid),
            self.i.ready.eq(sequencer.i.ready),
            Cat(marked.status, marked.notes, marked.age).eq(sequencer.o.payload),
            self.o.valid.eq(sequencer.o.valid),
            sequencer.o.ready.eq(self.o.ready),
        ]
        with m.If(self.i.ready):
            m.d.sync += marked.filtered.eq(sample)
        with m.If(self.i.ready & self.i.valid):
            m.d.sync += [self._validities[0].eq(validity), self._validities[1].eq(self._validities[0])]
        return m


@lru_cache(maxsize=16)
def _program(kinds: tuple[tuple[str, Kind], ...]) -> Program:
    return microcode.program(_serve, dict(kinds))


def _serve(port: Port, d: detector.State, r: rhythm.State, network: np.ndarray) -> None:
    """The sequencer's program. It sends a word for each sample."""
    word, is_odd = 0, True
    while True:
        port.turn()
        is_odd = not is_odd
        sample = port.receive()
        detector.take_earlier(d, port.now(), sample)
        port.send(word)
        sample = port.receive()
        detector.take_later(d, port.now(), sample)
        fault = port.sense() if d.has_guard else VALID
        if rarely(scan.tick(d, r, port.now(), fault, is_odd)):
            age = scan.attend(d, r, network)
            word = r.status + (r.notes << _NOTES_SHIFT)
            if age > 0:
                port.send(word + (age << _AGE_SHIFT))
                word = r.status + (scan.standing_notes(d, r) << _NOTES_SHIFT)
            else:
                port.send(word)
        else:
            port.send(word)
