"""The input buffer, which holds samples while the core is busy with a beat."""

from amaranth import Module, Shape, Signal
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from chebpvc.fixedpoint.formats import SAMPLE
from chebpvc.golden.design import Design
from chebpvc.hdl.parts import memory, shape

BUFFER_SAMPLES = 256
_SAMPLE = shape(SAMPLE)


def _depth_for(design: Design, input_rate: int) -> int:
    """A quarter of a second or more, which the busiest spells need on a 32.768 kHz clock."""
    if design.nodes:  # `paper` leaves an iCE40UP5K no block RAM for a deeper one
        return BUFFER_SAMPLES
    return max(BUFFER_SAMPLES, (1 << ceil_log2(input_rate)) // 4)


class Buffer(wiring.Component):
    """A queue that takes a sample in any cycle, and gives one in every other cycle at most.

    `overflow` rises, and stays high until reset, when a sample is withdrawn without having been taken.
    The oldest sample is read anew in every cycle, so it comes right when the block RAM wakes.
    """

    def __init__(self, depth: int = BUFFER_SAMPLES, word: ShapeLike = _SAMPLE) -> None:
        samples = stream.Signature(word)
        super().__init__({"i": In(samples), "o": Out(samples), "empty": Out(1), "overflow": Out(1)})
        self.ring = memory(Shape.cast(word), [0] * depth)
        # These count to twice the depth, which tells a full ring from an empty one.
        self.taken, self.given = (Signal(exact_log2(depth) + 1, name=name) for name in ("taken", "given"))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ring = self.ring
        read = self.ring.read_port()
        write = self.ring.write_port()
        if not self.ring.blocks:
            self.ring.attrs["ram_style"] = "logic"  # or synthesis would spend a block RAM on it
        level = self.taken[:-1] == self.given[:-1]
        lapped = self.taken[-1] ^ self.given[-1]
        giving = self.o.valid & self.o.ready
        m.d.comb += [
            self.empty.eq(level & ~lapped),
            self.i.ready.eq(~(level & lapped)),
            write.addr.eq(self.taken),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid & self.i.ready),
            read.addr.eq(self.given),
            self.o.payload.eq(read.data),
        ]
        m.d.sync += self.o.valid.eq(~self.empty & ~giving)
        with m.If(write.en):
            m.d.sync += self.taken.eq(self.taken + 1)
        with m.If(giving):
            m.d.sync += self.given.eq(self.given + 1)

        refused = Signal()
        m.d.sync += refused.eq(self.i.valid & ~self.i.ready)
        with m.If(refused & ~self.i.valid):
            m.d.sync += self.overflow.eq(1)
        return m
