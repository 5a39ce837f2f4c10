# amaranth: UnusedElaboratable=no
"""The rate converter, and the stage that turns an event's index back into the ADC's count."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.fixedpoint.formats import INDEX, SAMPLE
from chebpvc.fixedpoint.rate import OUTPUT_SHIFT, accumulator_bits, rate_table
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.guard import MARKED, VALID
from chebpvc.golden.rate import Conversion
from chebpvc.hdl.guard import is_invalid, sample_and_validity, sample_stream
from chebpvc.hdl.parts import saturate
from chebpvc.hdl.parts.fir import Fir
from chebpvc.hdl.parts.multiplier import Multiplier
from chebpvc.hdl.search import EVENT


class Rate(wiring.Component):
    """An output takes a cycle for each tap and four more, so at high rates it needs its own multiplier."""

    def __init__(self, input_rate: int, *, with_validity: bool = False, design: Design = STANDARD) -> None:
        samples = sample_stream(SAMPLE, with_validity)
        super().__init__({"i": In(samples), "o": Out(samples)})
        self._conversion, self._design = Conversion(input_rate), design
        self.multiplier, table = Multiplier(), rate_table(self._conversion)
        self._fir = Fir(self.multiplier, "rate", table, accumulator_bits(table), OUTPUT_SHIFT)
        self.memories = {table.name: self._fir.taps}

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.multiplier, m.submodules.fir = self.multiplier, self._fir
        conversion, history, output = self._conversion, self._fir.history, self._fir.sum
        lateness = Signal(
            range(min(conversion.first_lateness, -conversion.output_ticks), conversion.input_ticks),
            init=conversion.first_lateness,
        )
        due = lateness >= 0
        (sample, validity), (converted, carried) = map(sample_and_validity, (self.i.payload, self.o.payload))
        fault = Signal.like(carried, name="fault")
        marked = Signal()
        takes_marks = not self._design.detector
        m.d.comb += carried.eq(Mux(marked & (fault == VALID), MARKED, fault))
        if takes_marks:
            with m.If(history.write & (validity == MARKED)):
                m.d.sync += marked.eq(1)
            with m.If(self.o.valid & self.o.ready):
                m.d.sync += marked.eq(0)
        tainted = Signal(range(conversion.taps))  # how many more inputs until the fault has left the taps
        with m.If(history.write):
            with m.If(is_invalid(validity, takes_marks)):
                m.d.sync += [tainted.eq(conversion.taps - 1), fault.eq(validity)]
            with m.Elif(tainted.any()):
                m.d.sync += tainted.eq(tainted - 1)
            with m.Else():
                m.d.sync += fault.eq(VALID)
        m.d.comb += [
            self.i.ready.eq(~due),
            history.write.eq(self.i.valid & ~due),
            history.data.eq(sample),
            self._fir.phase.eq(lateness >> conversion.phase_shift),
            output.request.eq(due),
            output.release.eq(self.o.ready),
            self.o.valid.eq(output.done),
            converted.eq(saturate(output.total[OUTPUT_SHIFT:].as_signed(), self._design.sample_bits)),
        ]
        with m.If(history.write | (self.o.valid & self.o.ready)):
            m.d.sync += lateness.eq(lateness + Mux(due, -conversion.output_ticks, conversion.input_ticks))
        return m


class InputIndex(wiring.Component):
    """Passes each event on with `Conversion.input_index` of its sample, in 400 cycles at most.

    It multiplies and divides in one pass, a bit of the sample at a time, while the event waits on `i`.
    It counts the times that the core's index has wrapped, so the input's runs on evenly through them.
    """

    def __init__(self, input_rate: int) -> None:
        super().__init__({"i": In(stream.Signature(EVENT)), "o": Out(stream.Signature(EVENT))})
        self._conversion = Conversion(input_rate)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        times, over = self._conversion.output_ticks, self._conversion.input_ticks
        sample = self.i.payload.sample
        # `over` wraps add a multiple of 2**32 to the result, which is to add nothing.
        wraps = Signal(range(max(over, 2)))
        was_high = Signal()
        whole_index = Cat(sample, wraps)
        place = Signal(range(-1, len(whole_index)), reset_less=True)
        quotient = Signal(INDEX.bits, reset_less=True)
        remainder = Signal(range(2 * over + times), reset_less=True)
        m.d.comb += [self.o.payload.eq(self.i.payload), self.o.payload.sample.eq(quotient)]

        with m.FSM():
            with m.State("WAIT"):
                m.d.comb += self.i.ready.eq(~self.i.valid)
                m.d.sync += [quotient.eq(0), remainder.eq(0), place.eq(len(whole_index) - 1)]
                with m.If(self.i.valid):
                    m.d.sync += was_high.eq(sample[-1])
                    with m.If(was_high & ~sample[-1]):
                        m.d.sync += wraps.eq(Mux(wraps == over - 1, 0, wraps + 1))
                    m.next = "DOUBLE"
            with m.State("DOUBLE"):
                bit = whole_index.bit_select(place[:-1], 1)
                m.d.sync += [
                    quotient.eq(quotient << 1),
                    remainder.eq((remainder << 1) + Mux(bit, times, 0)),
                    place.eq(place - 1),
                ]
                m.next = "DIVIDE"
            with m.State("DIVIDE"):
                with m.If(remainder >= over):
                    m.d.sync += [quotient.eq(quotient + 1), remainder.eq(remainder - over)]
                with m.Elif(place >= 0):
                    m.next = "DOUBLE"
                with m.Else():
                    with m.If(remainder >= over - over // 2):  # to nearest
                        m.d.sync += quotient.eq(quotient + 1)
                    m.next = "SEND"
            with m.State("SEND"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.next = "WAIT"
        return m
