# amaranth: UnusedElaboratable=no
"""The recent signal, and a pointer into it."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from chebpvc.fixedpoint.filter import lost_bits
from chebpvc.fixedpoint.formats import FILTERED
from chebpvc.golden.design import Design
from chebpvc.golden.window import first_report
from chebpvc.hdl.detector import MARKED_SAMPLE
from chebpvc.hdl.parts import add_with_carry, memory, shape


class Ring(wiring.Component):
    """Keeps each sample at the pointer, which then steps on. For a frame it stops, and the pointer roams.

    A move, whether by `stop`, `move` or `resume`, shows in the outputs two cycles later.
    """

    def __init__(self, design: Design, *, depth: int, longest: int, first_index: int) -> None:
        self._depth, self._first_index = depth, first_index - design.delay
        self._first_report, self._lost = first_report(design), lost_bits(design)
        distance = signed(exact_log2(depth) + 1)
        super().__init__(
            {
                "i": In(stream.Signature(MARKED_SAMPLE)),
                "reported": Out(1),  # the sample on `i` reports a beat, and is not among the first few
                "stop": In(1),  # take no sample after the one on `i`,
                "age": In(range(depth)),  # and point to the one that came this long before it
                "stopped": Out(1),  # a pulse
                "newest": Out(MARKED_SAMPLE),  # the last sample taken, for its marks
                "move": In(distance),
                "away": Out(distance),  # the pointer's place, from that of the next sample
                "resume": In(1),  # a pulse: go back there, and take samples again
                "offset": In(distance),
                "sample": Out(shape(FILTERED)),  # the one that lay at `offset` from the pointer a cycle ago
                "index": Out(design.index_bits),  # the pointer's, less the filter's delay
                "mark": In(1),  # a pulse: the pointer is at a beat
                # The pointer's place, from the last mark. Samples add to it only until its top bit is set.
                "since": Out(ceil_log2(longest + depth) + 1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.signal = signal = memory(signed(FILTERED.bits - self._lost), [0] * self._depth)
        read = signal.read_port()
        write = signal.write_port()
        taken = self.i.valid & self.i.ready
        stopping = taken & self.stop
        index, since = (Signal.like(port, reset_less=True) for port in (self.index, self.since))
        move = Signal.like(self.move)
        resuming = Signal()
        primed = Signal()
        started = Signal()
        m.d.comb += [
            write.addr.eq(index),
            write.data.eq(self.i.payload.filtered >> self._lost),
            write.en.eq(taken),
            read.addr.eq(index[: len(read.addr)] + self.offset),
            self.sample.eq(read.data << self._lost),
            self.index.eq(index),
            self.since.eq(since),
            self.reported.eq(self.i.payload.age.any() & started),
        ]

        # ~x is -x - 1. Stopping needs the -1, to undo the sample's own step, and resuming carries 1 in.
        back_to_beat, back_to_newest = ~Cat(self.age, 0), ~self.away
        m.d.sync += [
            move.eq(self.move | Mux(stopping, back_to_beat, 0) | Mux(self.resume, back_to_newest, 0)),
            self.stopped.eq(stopping),
            resuming.eq(self.resume),
            self.i.ready.eq((self.i.ready & ~stopping) | resuming | ~primed),
            primed.eq(1),
            self.away.eq(_moved(self.away, move, resuming)),
            index.eq(_moved(index, move, taken | resuming)),
        ]
        with m.If(~(self.i.ready & since[-1])):
            m.d.sync += since.eq(_moved(since, move, taken | resuming))
        with m.If(self.mark):
            m.d.sync += since.eq(0)
        with m.If(taken):
            m.d.sync += self.newest.eq(self.i.payload)
            with m.If(write.addr == (self._first_index + self._first_report - 1) % self._depth):
                m.d.sync += started.eq(1)
        # Loaded in a cycle of their own: on an iCE40, a bit that powers up as 1 costs a LUT.
        with m.If(~primed):
            m.d.sync += [index.eq(self._first_index % (1 << len(index))), since.eq(1 << (len(since) - 1))]
        return m


def _moved(place: Value, move: Value, carry: Value) -> Value:
    sign = move[-1].replicate(len(place) - len(move))
    return add_with_carry(place, Cat(move, sign), carry)[: len(place)]
