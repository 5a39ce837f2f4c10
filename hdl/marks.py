"""In place of the detector: take the beats from marks on the input. Compiled from the integer model."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.compiler.logic import logic, registers
from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint import marks
from chebpvc.fixedpoint.formats import FILTERED
from chebpvc.golden.design import Design
from chebpvc.hdl.detector import MARKED_SAMPLE
from chebpvc.hdl.guard import sample_stream


class Marks(wiring.Component):
    """Gives what the detector would, a cycle after each sample."""

    def __init__(self, design: Design, input_rate: int = CORE_FS) -> None:
        super().__init__({"i": In(sample_stream(FILTERED, True)), "o": Out(stream.Signature(MARKED_SAMPLE))})
        self._state = marks.state_for(design, input_rate)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        state, marked = registers(self._state), self.o.payload
        after = logic(m, marks.take, s=(self._state, state), validity=self.i.payload.validity)
        m.d.comb += [marked[name].eq(state[name]) for name in ("age", "notes", "status")]
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [register.eq(after[name]) for name, register in state.items()]
            m.d.sync += [marked.filtered.eq(self.i.payload.sample), self.o.valid.eq(1)]
        return m
