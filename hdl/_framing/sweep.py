# amaranth: UnusedElaboratable=no
"""Add up the size of the signal's slopes over a stretch round the ring's pointer."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from chebpvc.fixedpoint.filter import lost_bits
from chebpvc.fixedpoint.window import LARGEST_TOTAL, least_slope
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.window import SLOPE_LAG
from chebpvc.hdl.parts import add_with_carry, delayed
from chebpvc.hdl.parts._logic import one_of


@dataclass(frozen=True)
class Stretch:
    first: int
    last: int
    folded: bool = False  # go from both ends inwards; they must be mirror images, as -30 and 29 are
    levels: bool = False  # add up each slope's later sample in its place
    follows: bool = False  # it only ever runs after the stretch on its left, so its start needs no logic


class Sweep(wiring.Component):
    """Reads a slope's two samples in two cycles. `start` has a pulse for each of the stretches."""

    def __init__(self, stretches: Sequence[Stretch], design: Design = STANDARD) -> None:
        self._stretches, self._least = stretches, least_slope(design) >> lost_bits(design)
        reach = max(max(-each.first, each.last + 1) for each in stretches) + SLOPE_LAG
        super().__init__(
            {
                "start": In(len(stretches)),
                "blank": In(1),  # add nothing
                "offset": Out(range(-reach, reach)),
                "sample": In(signed(design.filtered_bits)),  # a cycle after its offset
                "total": Out(range((LARGEST_TOTAL >> lost_bits(design)) + 1)),
                "grown": Out(1),  # a pulse: `total` has one more place in it, or if folded, one more pair
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        stretches, doing = self._stretches, Signal.like(self.start, name="doing")
        folded = one_of(doing, [each.folded for each in stretches])
        levels = one_of(doing, [each.levels for each in stretches])
        place = Signal.like(self.offset, name="place", reset_less=True)
        total = Signal.like(self.total, name="running_total", reset_less=True)
        reading = Signal()
        later = Signal()
        mirrored = Signal()
        is_last = Signal()

        # From a slope's earlier sample to its later one, and then to the next slope's earlier one.
        # Folded, the next slope is on the other side, and a place's complement is its mirror image.
        stepped = place + Mux(later, Mux(folded, -mirrored, 1 - 2 * SLOPE_LAG), 2 * SLOPE_LAG)
        ends = [place == (0 if each.folded else each.last) - SLOPE_LAG for each in stretches]
        m.d.sync += [later.eq(reading & ~later), is_last.eq(one_of(doing, ends))]
        with m.If(reading):
            m.d.sync += place.eq(Mux(later & folded, ~stepped, stepped))
        with m.If(later):
            m.d.sync += [mirrored.eq(folded & ~mirrored), reading.eq(~is_last)]

        # ~earlier + later is the slope less 1. In this form it takes one cell for each bit.
        short_slope = Signal(signed(len(self.sample) + 1), reset_less=True)
        adding = Signal()
        m.d.sync += [
            adding.eq(later & ~levels),
            short_slope.eq(Mux(adding, short_slope + self.sample, ~self.sample)),
        ]
        read_slope, falls = delayed(m, later, 2, "read_slope"), short_slope[-1]
        with m.If(read_slope[1] & ~self.blank):
            size = short_slope[:-1] ^ falls.replicate(len(self.sample))
            m.d.sync += total.eq(add_with_carry(total, size, ~falls))

        with m.If(self.start.any()):
            m.d.sync += [doing.eq(self.start), reading.eq(1), total.eq(self._least)]
        for start, each in zip(self.start, stretches, strict=True):
            if not each.follows:
                with m.If(start):
                    m.d.sync += place.eq(each.first - SLOPE_LAG)
        m.d.comb += [
            self.offset.eq(place),
            self.total.eq(total),
            self.grown.eq(delayed(m, later & (mirrored | ~folded), 3, "read_place")[2]),
            self.busy.eq(reading | read_slope.any()),
        ]
        return m
