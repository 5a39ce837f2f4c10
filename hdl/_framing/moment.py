# amaranth: UnusedElaboratable=no
"""The slopes' mean distance from the end of a sweep: the sum of their running total, over that total."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from chebpvc.fixedpoint.window import LARGEST_TOTAL, MOMENT_FRACTION
from chebpvc.golden.window import REACH
from chebpvc.hdl.parts import add_with_carry

WHOLE_BITS = ceil_log2(2 * REACH + 1)


class Moment(wiring.Component):
    """Starts with a sweep, and has its ports. When the sweep ends, the same adder divides, a bit a cycle."""

    def __init__(self, total_bits: int = LARGEST_TOTAL.bit_length()) -> None:
        super().__init__(
            {
                "start": In(1),
                "total": In(total_bits),
                "grown": In(1),
                "sweeping": In(1),
                "coarse": In(1),  # stop at one fraction bit, which leaves `mean` in half samples
                "mean": Out(WHOLE_BITS + MOMENT_FRACTION),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        summed = Signal(len(self.total) + WHOLE_BITS + 1, reset_less=True)
        quotient = Signal.like(self.mean, name="quotient", reset_less=True)
        summing = Signal()
        dividing = Signal()
        m.d.comb += [self.mean.eq(quotient), self.busy.eq(summing | dividing)]

        minus = dividing & ~summed[-1]  # the division does not restore
        addend = Mux(dividing, self.total << WHOLE_BITS, self.total) ^ minus.replicate(len(summed))
        with m.If(self.grown | dividing):
            m.d.sync += summed.eq(add_with_carry(Mux(dividing, summed << 1, summed), addend, minus))
        with m.If(summing & ~self.sweeping):
            m.d.sync += [summing.eq(0), dividing.eq(1)]
        with m.If(dividing):
            # The first bit in is the moment's own sign, a 1 that counts the steps as it moves up.
            m.d.sync += quotient.eq(Cat(~summed[-1], quotient))
            m.d.sync += dividing.eq(~Mux(self.coarse, quotient[WHOLE_BITS], quotient[-1]))
        with m.If(self.start):
            m.d.sync += [summing.eq(1), summed.eq(0), quotient.eq(0)]
        return m
