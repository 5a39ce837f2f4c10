"""The status by the labels, compiled from the integer model into logic."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from chebpvc.compiler.logic import logic, registers
from chebpvc.fixedpoint.formats import BEAT_NOTES, STATUS
from chebpvc.fixedpoint.status import Labels, count_run, status_by_labels
from chebpvc.hdl.parts import shape


class Runs(wiring.Component):
    """The route by the labels. Pulse `beat` once for each event; `status` follows a cycle later."""

    def __init__(self, has_context: bool) -> None:
        super().__init__(
            {
                "beat": In(1),
                "is_v": In(1),
                "is_q": In(1),
                "notes": In(shape(BEAT_NOTES)),
                "status": Out(shape(STATUS)),
            }
        )
        self._has_context = has_context

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        state = registers(Labels)
        common = {"s": (Labels, state), "has_context": self._has_context}
        after = logic(m, count_run, is_v=self.is_v, is_q=self.is_q, notes=self.notes, **common)
        with m.If(self.beat):
            m.d.sync += [register.eq(after[name]) for name, register in state.items()]
        m.d.comb += self.status.eq(logic(m, status_by_labels, **common)["result"])
        return m
