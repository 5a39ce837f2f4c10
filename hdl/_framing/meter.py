# amaranth: UnusedElaboratable=no
"""Centre the ring's pointer on a beat's slopes, and measure the signal round it."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.fixedpoint.filter import lost_bits
from chebpvc.fixedpoint.formats import FILTERED, SUM
from chebpvc.fixedpoint.window import LARGEST_SUM, MOMENT_FRACTION, SUM_SHIFT
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.window import REACH, centrings
from chebpvc.hdl._framing.moment import WHOLE_BITS, Moment
from chebpvc.hdl._framing.sweep import Stretch, Sweep
from chebpvc.hdl.parts import shape

# The sum called `slopes` needs no sweep of its own, because that of the spread leaves it.
STRETCHES = {
    "centre": Stretch(-REACH, REACH - 1),
    "spread": Stretch(-REACH, REACH - 1, folded=True),
    "lead_in": Stretch(-2 * REACH, -REACH - 1),
    "area": Stretch(-REACH, REACH - 1, levels=True, follows=True),
    "lead_out": Stretch(REACH, 2 * REACH - 1, follows=True),
}
_MOMENTS = ("centre", "spread")


class Meter(wiring.Component):
    """Does one job at a time. `start` has a pulse for `centre`, and for each of `measures` in STRETCHES."""

    def __init__(self, measures: Sequence[str] = (), design: Design = STANDARD) -> None:
        self._lost, self._centrings = lost_bits(design), centrings(design)
        self._jobs = ["centre", *measures]
        self._sweep = Sweep([STRETCHES[job] for job in self._jobs], design)
        super().__init__(
            {
                "start": In(data.StructLayout(dict.fromkeys(self._jobs, 1))),
                "blank": In(1),  # take the signal for flat
                "offset": Out(self._sweep.offset.shape()),
                "sample": In(shape(FILTERED)),
                "move": Out(signed(WHOLE_BITS + 1)),
                "centred": Out(1),  # a pulse: from the next cycle the pointer is at the centre
                "spread": Out(WHOLE_BITS + MOMENT_FRACTION),
                "sum": Out(shape(SUM)),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.sweep = sweep = self._sweep
        m.submodules.moment = moment = Moment(len(sweep.total))
        whole = (sweep.total << self._lost)[SUM_SHIFT:]
        centring = Signal()
        at_edge = Signal()
        start = Signal.like(self.start, name="starting")
        again = Signal()
        m.d.comb += [start.eq(self.start), start.centre.eq(self.start.centre | again)]
        m.d.comb += [
            sweep.start.eq(start),
            sweep.blank.eq(self.blank),
            sweep.sample.eq(self.sample >> self._lost),
            moment.start.eq(Cat(start[job] for job in self._jobs if job in _MOMENTS).any()),
            moment.total.eq(sweep.total),
            moment.grown.eq(sweep.grown),
            moment.sweeping.eq(sweep.busy),
            moment.coarse.eq(centring),
            self.offset.eq(sweep.offset),
            self.spread.eq(moment.mean),
            self.sum.eq(Mux(whole[SUM.bits :].any(), LARGEST_SUM, whole)),
            self.busy.eq(sweep.busy | moment.busy),
        ]

        # The centre lies the rounded mean before REACH. Two moves get there with no adder: ~x is -x - 1.
        rounds_up, samples = moment.mean[0], moment.mean[1 : WHOLE_BITS + 1]
        found = centring & ~moment.busy
        m.d.sync += [
            centring.eq(start.centre | (centring & ~found)),
            at_edge.eq(found),
            self.centred.eq(at_edge),
        ]
        if self._centrings > 1:
            done = Signal(range(self._centrings))
            with m.If(at_edge):
                m.d.sync += done.eq(Mux(done == self._centrings - 1, 0, done + 1))
            m.d.sync += [again.eq(at_edge & (done != self._centrings - 1))]
            m.d.sync += [self.centred.eq(at_edge & (done == self._centrings - 1))]
        m.d.comb += self.move.eq(
            Mux(found, Mux(rounds_up, REACH, REACH + 1), 0) | Mux(at_edge, ~Cat(samples, 0), 0)
        )
        return m
