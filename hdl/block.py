"""Keep the recent signal, and send a frame for each beat: a header, then its block's value at each node."""

from amaranth import Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.fixedpoint.block import node_table
from chebpvc.golden.block import LONGEST_CYCLE, MEMORY, SHORTEST_INTERVAL, USUAL_INTERVAL, WAIT
from chebpvc.golden.design import Design
from chebpvc.hdl._framing.cutter import Cutter
from chebpvc.hdl._framing.header import common_words, header
from chebpvc.hdl._framing.meter import Meter
from chebpvc.hdl._framing.ring import Ring
from chebpvc.hdl._framing.sampler import Sampler
from chebpvc.hdl.detector import MARKED_SAMPLE
from chebpvc.hdl.parts import WORDS, rom
from chebpvc.hdl.parts._logic import at_least, one_of

CYCLES_PER_NODE = 10


class Block(wiring.Component):
    """A beat's frame goes out when the next beat is reported, or WAIT samples after its centre.

    No sample is taken meanwhile.
    """

    def __init__(self, design: Design, first_index: int = 0) -> None:
        super().__init__({"i": In(stream.Signature(MARKED_SAMPLE)), "o": Out(WORDS)})
        self._design, self._first_index = design, first_index
        self._nodes = rom(node_table(design))
        self.memories = {"nodes": self._nodes}

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, names = self._design, header(self._design)
        m.submodules.ring = ring = Ring(
            design, depth=MEMORY, longest=LONGEST_CYCLE, first_index=self._first_index
        )
        m.submodules.meter = meter = Meter(design=design)
        m.submodules.sampler = sampler = Sampler()
        m.submodules.cutter = cutter = Cutter(len(names), range(design.nodes))
        m.submodules.nodes = self._nodes
        wiring.connect(m, wiring.flipped(self.i), ring.i)
        wiring.connect(m, cutter.o, wiring.flipped(self.o))

        # The first block may start before the first sample. The signal is zero there, but the RAM is not.
        stored = Signal(range(MEMORY + 1))
        too_early = Signal()
        with m.If(self.i.valid & self.i.ready & ~stored[-1]):
            m.d.sync += stored.eq(stored + 1)
        m.d.sync += too_early.eq(stored + ring.away + sampler.offset < 0)

        node = self._nodes.read_port()
        words = common_words(ring)
        m.d.comb += [
            ring.stop.eq(ring.reported | (ring.since == WAIT)),
            ring.age.eq(Mux(ring.reported, self.i.payload.age, WAIT)),
            meter.sample.eq(ring.sample),
            ring.move.eq(meter.move),
            ring.offset.eq(Mux(cutter.due[-1], sampler.offset, meter.offset)),
            node.addr.eq(cutter.place),
            sampler.start_node.eq(cutter.asks[-1]),
            sampler.node.eq(node.data),
            sampler.sample.eq(Mux(too_early, 0, ring.sample)),
            cutter.wait.eq(sampler.busy),
            cutter.word.eq(one_of(cutter.due, [*(words[name] for name in names), sampler.value])),
            ring.resume.eq(cutter.done),
        ]

        # 0 stands for an interval that is not known.
        before, after = sampler.before, sampler.after
        last_interval = Signal.like(after, name="last_interval")
        is_beat = Signal()
        cut_already = Signal()
        with m.If(self.i.ready):
            m.d.sync += [is_beat.eq(ring.reported), cut_already.eq(at_least(ring.since, WAIT + 1))]
            m.d.sync += [before.eq(last_interval), after.eq(0)]
        with m.FSM():
            with m.State("WAIT"):
                m.d.comb += meter.start.centre.eq(ring.stopped & is_beat)
                with m.If(meter.centred):
                    m.next = "INTERVAL"
                with m.If(ring.stopped & ~is_beat):
                    m.next = "FILL"
            with m.State("INTERVAL"):
                m.d.comb += ring.mark.eq(1)
                m.d.sync += [after.eq(_known(ring.since)), last_interval.eq(_known(ring.since))]
                with m.If(cut_already):
                    m.d.comb += ring.resume.eq(1)
                    m.next = "WAIT"
                with m.Else():
                    m.d.comb += ring.move.eq(-ring.since)  # to the beat before, whose block is now complete
                    m.next = "FILL"
            with m.State("FILL"):
                other = Mux(before | after, before | after, USUAL_INTERVAL)
                m.d.sync += [before.eq(Mux(before, before, other)), after.eq(Mux(after, after, other))]
                m.d.comb += [sampler.start_block.eq(1), cutter.start.eq(1)]
                m.next = "WAIT"
        return m


def _known(since: Value) -> Value:
    """The interval as a block uses it. `since` has its top two bits set only when it is negative."""
    is_short = since[-2:].all() | ~at_least(since, SHORTEST_INTERVAL)
    return Mux(is_short, SHORTEST_INTERVAL, Mux(at_least(since, LONGEST_CYCLE + 1), 0, since))
