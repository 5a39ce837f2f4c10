# amaranth: UnusedElaboratable=no
"""The 1-NN search: weigh the features as they arrive, then scan the prototype ROM a word a cycle."""

from itertools import pairwise

from amaranth import Const, Module, Mux, Signal, signed, unsigned
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.compiler.logic import logic
from chebpvc.fixedpoint.formats import (
    BEAT_NOTES,
    DISTANCE_BITS,
    INDEX,
    LABEL,
    NOTES,
    PROTOTYPE_INDEX,
    STATUS,
    WORD_BITS,
)
from chebpvc.fixedpoint.search import PRODUCT_BITS, SearchTables, judged
from chebpvc.golden.model import LABELS, Model
from chebpvc.hdl.parts import WORDS, add_with_carry, rom, saturate, shape
from chebpvc.hdl.parts.multiplier import Multiplier
from chebpvc.hdl.runs import Runs

EVENT = data.StructLayout(
    {
        "sample": shape(INDEX),
        "label": shape(LABEL),
        "prototype": shape(PROTOTYPE_INDEX),
        "distance": DISTANCE_BITS,
    }
)


class Search(wiring.Component):
    """Takes (sample low, sample high, notes, features), and sends an event.

    Given no multiplier to share, it has its own. Each feature goes into the multiplier's scratch memory,
    where its product with its weight then takes its place.
    `status` is what the events so far say: `vt`, `learning` or `ok`.
    """

    def __init__(
        self, model: Model, multiplier: Multiplier | None = None, *, has_header: bool = True
    ) -> None:
        super().__init__({"i": In(WORDS), "o": Out(stream.Signature(EVENT)), "status": Out(shape(STATUS))})
        self._multiplier, self._shares = multiplier or Multiplier(), multiplier is not None
        self._has_context, self._has_header = model.design.context, has_header
        self._index_bits = model.design.index_bits
        self._tables = tables = SearchTables(model)
        self.memories = {t.name: rom(t) for t in (tables.weights, tables.prototypes, tables.labels)}
        self._weighted = self._multiplier.region("weighted", [0] * len(model.weights))
        self._weigh = self._multiplier.sum("weigh", self._weighted, signed(PRODUCT_BITS), shift=tables.shift)
        # Its largest value lies beyond any distance, and starts the comparison.
        distance = unsigned((tables.largest_distance + 1).bit_length())
        self._distance = self._multiplier.sum("distance", self._weighted, distance, squared=True)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        if not self._shares:
            m.submodules.multiplier = self._multiplier
        tables, event = self._tables, self.o.payload
        weighted, weigh, distance = self._weighted, self._weigh, self._distance
        count, length = tables.prototypes.words.shape
        for name, table in self.memories.items():
            m.submodules[name] = table
        weight, prototype, label = (table.read_port() for table in self.memories.values())

        feature = Signal(range(length))
        last_feature = feature == length - 1
        with m.If(distance.step | (weigh.done & weigh.release)):
            m.d.sync += feature.eq(Mux(last_feature, 0, feature + 1))
        product = saturate(weigh.total[tables.shift :].as_signed(), tables.weighted.bits)
        m.d.comb += [
            weight.addr.eq(feature),
            weigh.address.eq(feature),
            weigh.factor.eq(weight.data),
            weigh.last.eq(1),
            weigh.release.eq(weighted.writable),
            weighted.address.eq(feature),
            weighted.data.eq(Mux(weigh.done, product, self.i.payload)),
            distance.address.eq(feature),
            distance.factor.eq(prototype.data),
            distance.last.eq(last_feature),
            distance.release.eq(1),
        ]

        # The least distance is kept inverted, which makes the comparison a bare carry chain.
        not_least = Signal.like(distance.total, name="not_least", reset_less=True)
        nearer = ~add_with_carry(distance.total, not_least, Const(1))[-1]
        candidate, nearest = (Signal(range(count), name=n, reset_less=True) for n in ("candidate", "nearest"))
        sample = Signal(self._index_bits, reset_less=True)
        notes = Signal(shape(BEAT_NOTES if self._has_context else NOTES))
        m.submodules.runs = runs = Runs(self._has_context)
        m.d.comb += [
            label.addr.eq(nearest),
            event.sample.eq(sample),
            event.label.eq(logic(m, judged, label=label.data, notes=notes)["result"]),
            event.prototype.eq(nearest),
            event.distance.eq(~not_least),
            runs.beat.eq(self.o.valid & self.o.ready),
            runs.is_v.eq(event.label == LABELS.index("V")),
            runs.is_q.eq(event.label == LABELS.index("Q")),
            runs.notes.eq(notes),
            self.status.eq(runs.status),
        ]

        header = {"SAMPLE_LOW": sample[:WORD_BITS], "SAMPLE_HIGH": sample[WORD_BITS:], "NOTES": notes}
        states = [*header, "WEIGH"] if self._has_header else ["WEIGH"]
        with m.FSM():
            for state, following in pairwise(states):
                with m.State(state):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += header[state].eq(self.i.payload)
                    with m.If(self.i.valid):
                        m.next = following
            with m.State("WEIGH"):  # a feature waits on the stream until its product is kept
                m.d.comb += [
                    weighted.write.eq(self.i.valid & ~weigh.step),  # never while the word is read
                    weigh.request.eq(self.i.valid & weighted.writable),
                    self.i.ready.eq(weigh.done & weigh.release),
                ]
                m.d.sync += [prototype.addr.eq(0), candidate.eq(0), not_least.eq(0)]
                with m.If(self.i.ready & last_feature):
                    m.next = "SCAN"
            with m.State("SCAN"):
                m.d.comb += distance.request.eq(1)
                with m.If(distance.step):
                    m.d.sync += prototype.addr.eq(prototype.addr + 1)
                with m.If(distance.done):
                    m.d.sync += candidate.eq(candidate + 1)
                    with m.If(nearer):  # so the lowest index wins a tie
                        m.d.sync += [not_least.eq(~distance.total), nearest.eq(candidate)]
                    with m.If(candidate == count - 1):
                        m.next = "LABEL"
            with m.State("LABEL"):
                m.next = "SEND"
            with m.State("SEND"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = states[0]
        return m
