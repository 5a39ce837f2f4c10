# amaranth: UnusedElaboratable=no
"""The latest samples and their sum under a table of taps, for the filter and the rate converter."""

from amaranth import Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.hdl import Elaboratable
from amaranth.utils import ceil_log2

from chebpvc.fixedpoint.table import Table
from chebpvc.hdl.parts import rom
from chebpvc.hdl.parts._logic import at_least
from chebpvc.hdl.parts.multiplier import Multiplier


class Fir(Elaboratable):
    """The stage writes each sample to `history`, and asks `sum` for a total between writes.

    A table with a column for each of several phases is used at `phase`. Until the history has filled,
    the first sample stands for those before it. A write with `restart` is such a first sample.
    """

    def __init__(self, multiplier: Multiplier, name: str, table: Table, total_bits: int, shift: int) -> None:
        count = len(table.words)
        self._phases = table.words.size // count
        self.taps = rom(table)
        self.phase = Signal(range(max(self._phases, 2)))  # Verilog has no signal of no bits
        self.restart = Signal()
        self.history = multiplier.region(name, [0] * (1 << ceil_log2(count)))
        self.sum = multiplier.sum(name, self.history, signed(total_bits), shift=shift)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.taps = self.taps
        tap = self.taps.read_port()
        history = self.history
        term = self.sum.address
        newest = Signal(len(term), init=(1 << len(term)) - 1)
        filled = Signal()
        m.d.comb += [
            history.address.eq(Mux(self.restart, 0, newest + 1)),
            self.sum.factor.eq(tap.data),
            self.sum.last.eq(at_least(tap.addr, self.taps.depth - self._phases)),
        ]
        with m.If(history.write & history.writable):
            m.d.sync += [
                newest.eq(history.address),
                filled.eq((filled & ~self.restart) | history.address.all()),
            ]
        with m.If(self.sum.step):
            m.d.sync += [tap.addr.eq(tap.addr + self._phases), term.eq(term - (filled | term.any()))]
        with m.Else():
            m.d.sync += [tap.addr.eq(self.phase), term.eq(newest)]
        return m
