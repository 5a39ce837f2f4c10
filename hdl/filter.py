# amaranth: UnusedElaboratable=no
"""The three-part filter: the multiplier steps through the taps, then the baseline is taken off."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from chebpvc.fixedpoint.filter import SMOOTH_SHIFT, accumulator_bits, lost_bits, tap_table
from chebpvc.fixedpoint.formats import FILTERED, SAMPLE
from chebpvc.golden.design import STANDARD, Design
from chebpvc.hdl.guard import is_invalid, sample_and_validity, sample_stream
from chebpvc.hdl.parts import saturate
from chebpvc.hdl.parts.fir import Fir
from chebpvc.hdl.parts.multiplier import Multiplier


class Filter(wiring.Component):
    """One sample out for each in, after a cycle for each tap, six more, and any wait for `multiplier`.

    Given no multiplier to share, it has its own. With `works_ahead` it starts on the next sample while an
    output waits, so that a stage which takes two samples together does not wait for the second.
    """

    def __init__(
        self,
        mains: int = 60,
        multiplier: Multiplier | None = None,
        *,
        with_validity: bool = False,
        works_ahead: bool = False,
        design: Design = STANDARD,
    ) -> None:
        super().__init__(
            {"i": In(sample_stream(SAMPLE, with_validity)), "o": Out(sample_stream(FILTERED, with_validity))}
        )
        self._multiplier, self._shares = multiplier or Multiplier(), multiplier is not None
        self._works_ahead, self._design, table = works_ahead, design, tap_table(mains, design)
        shift = SMOOTH_SHIFT + lost_bits(design)
        self._fir = Fir(self._multiplier, "filter", table, accumulator_bits(table, design), shift)
        self.memories = {table.name: self._fir.taps}

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        if not self._shares:
            m.submodules.multiplier = self._multiplier
        m.submodules.fir = self._fir
        history, smoothing = self._fir.history, self._fir.sum
        (sample, validity), (output, output_validity) = map(
            sample_and_validity, (self.i.payload, self.o.payload)
        )
        smooth = smoothing.total[smoothing.shift :].as_signed()
        drift_shift = self._design.drift_shift
        narrow = Signal(signed(self._design.filtered_bits))
        invalid = is_invalid(validity, not self._design.detector)
        m.d.comb += output.eq(narrow << lost_bits(self._design))
        # Both are kept inverted, which makes each subtraction a bare carry chain.
        # After a restart the baseline can lie a little outside the range of `smooth`.
        not_baseline = Signal(signed(len(smooth) + 1 + drift_shift), reset_less=True)
        not_level = Signal(signed(len(smooth) + 2), reset_less=True)
        started = Signal()
        restarting = Signal()
        m.d.comb += [history.data.eq(sample), self._fir.restart.eq(~started | invalid)]
        not_taken_off = Mux(restarting, ~narrow, not_baseline[drift_shift:].as_signed())

        # With no sample on offer, ready means that there is no work in hand.
        has_room = ~self.o.valid | (self.i.valid & self._works_ahead)
        taken_validity = Signal.like(validity)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        with m.FSM():
            with m.State("WAIT"):
                m.d.comb += [
                    self.i.ready.eq(history.writable & has_room),
                    history.write.eq(self.i.valid & has_room),
                ]
                with m.If(self.i.valid & self.i.ready):
                    m.d.sync += [restarting.eq(self._fir.restart), started.eq(~invalid)]
                    m.d.sync += taken_validity.eq(validity)
                    m.next = "SMOOTH"
            with m.State("SMOOTH"):
                m.d.comb += [smoothing.request.eq(1), smoothing.release.eq(~restarting)]
                m.d.sync += not_level.eq(~_less(smooth, not_taken_off))
                with m.If(smoothing.done & restarting):
                    m.next = "RESTART"
                with m.Elif(smoothing.done):
                    m.next = "SATURATE"
            with m.State("RESTART"):  # the baseline that gives the last output again
                m.d.sync += [not_baseline.eq(~(~not_level << drift_shift)), restarting.eq(0)]
                m.next = "SMOOTH"
            with m.State("SATURATE"), m.If(~self.o.valid):
                m.d.sync += narrow.eq(~saturate(not_level, len(narrow)))
                m.d.sync += not_baseline.eq(_less(not_baseline, not_level))
                m.d.sync += [output_validity.eq(taken_validity), self.o.valid.eq(1)]
                m.next = "WAIT"
        return m


def _less(a: Value, not_b: Value) -> Value:
    """a - b, for signed words."""
    return (Cat(1, a).as_signed() + Cat(1, not_b).as_signed())[1:].as_signed()
