# amaranth: UnusedElaboratable=no
"""The projection: fold the window as it arrives, then the multiplier walks the table."""

from amaranth import Cat, Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from chebpvc.fixedpoint.filter import lost_bits
from chebpvc.fixedpoint.formats import COEFFICIENT, WORD_BITS
from chebpvc.fixedpoint.projection import FOLD_SHIFT, accumulator_bits, output_shift, projection_table
from chebpvc.golden.design import Design
from chebpvc.hdl.parts import WORDS, add_with_carry, extended, saturate
from chebpvc.hdl.parts.cosines import cosine_rom
from chebpvc.hdl.parts.multiplier import Multiplier
from chebpvc.hdl.window import header_words


class Projection(wiring.Component):
    """Passes a frame's header on, and replaces its window by coefficients, lowest order first.

    Given no multiplier to share, it has its own. The folded window lies in the multiplier's scratch memory.
    """

    def __init__(
        self, design: Design, multiplier: Multiplier | None = None, *, has_header: bool = True
    ) -> None:
        super().__init__({"i": In(WORDS), "o": Out(WORDS)})
        self._multiplier, self._shares = multiplier or Multiplier(), multiplier is not None
        self._design, table = design, projection_table(design)
        self._header = header_words(design) if has_header else 0
        self._rom = cosine_rom(table)
        self.memories = {table.name: self._rom}
        self._folded = self._multiplier.region("folded", [0] * (2 << ceil_log2(design.length // 2)))
        total = signed(accumulator_bits(table, design))
        self._row = self._multiplier.sum("row", self._folded, total, shift=output_shift(table, design))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        if not self._shares:
            m.submodules.multiplier = self._multiplier
        design, folded, row = self._design, self._folded, self._row
        columns, header = design.length // 2, self._header
        column = Signal(range(max(columns, header)))
        odd = Signal()  # it counts the header's words too
        last_column = column == columns - 1
        m.submodules.table = self._rom
        entry = self._rom.read_port()
        last_row = Signal()

        # The output register is free while the window arrives, so it holds each pair's left sample.
        # The right one waits on the stream until both folded words are kept.
        lost = 0 if design.nodes else lost_bits(design)  # interpolation fills those bits again
        left, right = self.o.payload[lost:], self.i.payload[lost:] ^ odd.replicate(WORD_BITS - lost)
        pair = add_with_carry(extended(left, len(left)), extended(right, len(left)), odd)
        narrow = saturate(row.total[row.shift :].as_signed(), design.coefficient_bits)
        m.d.comb += [
            folded.address.eq(Cat(column[: ceil_log2(columns)], odd)),
            folded.data.eq(pair << lost >> FOLD_SHIFT),
            row.address.eq(folded.address),
            row.factor.eq(entry.data),
            row.last.eq(last_column),
            row.release.eq(1),
        ]

        with m.FSM():
            with m.State("WAIT"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [self.o.payload.eq(self.i.payload), entry.addr.eq(0), odd.eq(0)]
                with m.If(self.i.valid):
                    m.next = "HEADER" if header else "FOLD"
            with m.State("HEADER"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += column.eq(column + 1)
                    m.next = "WAIT"
                    with m.If(column == max(header - 1, 0)):
                        m.d.sync += column.eq(0)
                        m.next = "LEFT"
            with m.State("LEFT"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += left.eq(self.i.payload[lost:])
                with m.If(self.i.valid):
                    m.next = "FOLD"
            with m.State("FOLD"):  # the sum, then the difference
                m.d.comb += [folded.write.eq(self.i.valid), self.i.ready.eq(odd & folded.writable)]
                with m.If(self.i.valid & folded.writable):
                    m.d.sync += odd.eq(~odd)
                    with m.If(odd):
                        m.d.sync += column.eq(column + 1)
                        m.next = "LEFT"
                        with m.If(last_column):
                            m.d.sync += [column.eq(0), odd.eq(design.orders[0] % 2)]
                            m.next = "MULTIPLY"
            with m.State("MULTIPLY"):
                m.d.comb += row.request.eq(1)
                m.d.sync += self.o.payload.eq(narrow << COEFFICIENT.bits - design.coefficient_bits)
                with m.If(row.step):
                    m.d.sync += [column.eq(column + 1), entry.addr.eq(entry.addr + 1)]
                    m.d.sync += last_row.eq(entry.addr == self._rom.depth - 1)
                    with m.If(last_column):
                        m.d.sync += [column.eq(0), odd.eq(~odd)]
                with m.If(row.done):
                    m.next = "SEND"
            with m.State("SEND"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & last_row):
                    m.next = "WAIT"
                with m.Elif(self.o.ready):
                    m.next = "MULTIPLY"
        return m
