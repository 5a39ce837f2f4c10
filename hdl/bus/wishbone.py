# amaranth: UnusedElaboratable=no
"""The peripheral with Wishbone B4 classic ports: 32 bits wide, with byte addresses."""

from amaranth import ClockDomain, DomainRenamer, Module, Signal
from amaranth.back import verilog
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.model import Model
from chebpvc.hdl.bus.peripheral import Peripheral
from chebpvc.hdl.bus.registers import ADDRESS_BITS, DATA_BITS, WORD_BYTES
from chebpvc.hdl.export._verilog import for_any_design, heading
from chebpvc.hdl.export.names import check_module_name
from chebpvc.hdl.parts.startup import evaluated_at_time_zero

TOP = "chebpvc_wb"
PORTS = {
    "clk_i": In(1),
    "rst_i": In(1),
    "wb_cyc_i": In(1),
    "wb_stb_i": In(1),
    "wb_we_i": In(1),
    "wb_adr_i": In(ADDRESS_BITS),
    "wb_sel_i": In(WORD_BYTES),
    "wb_dat_i": In(DATA_BITS),
    "wb_dat_o": Out(DATA_BITS),
    "wb_ack_o": Out(1),
    "wb_err_o": Out(1),
    "irq": Out(1),
}


class WishboneCore(wiring.Component):
    """Each access is answered in its second cycle, whatever the core does.

    A write to a register that is only read, or with too few selects, changes nothing and gets `wb_err_o`.
    """

    def __init__(self, model: Model, *, mains: int = 60, input_rate: int = CORE_FS) -> None:
        super().__init__(PORTS)
        self.peripheral = Peripheral(model, mains=mains, input_rate=input_rate)

    def elaborate(self, platform: Platform | None) -> Module:
        m, inner, cycles, unit = Module(), Module(), Module(), self.peripheral
        asked, number = self.wb_cyc_i & self.wb_stb_i & ~self.rst_i, self.wb_adr_i[exact_log2(WORD_BYTES) :]
        waited = Signal()  # for a cycle, in which the queue's memory is read
        cycles.d.sync += waited.eq(asked & ~waited)
        refused = self.wb_we_i & ~unit.allows(self.wb_sel_i)
        cycles.d.comb += [
            self.wb_ack_o.eq(asked & waited & ~refused),
            self.wb_err_o.eq(asked & waited & refused),
            self.wb_dat_o.eq(unit.read_data),
            unit.read_number.eq(number),
            unit.write_number.eq(number),
            unit.write_data.eq(self.wb_dat_i),
            unit.write.eq(self.wb_ack_o & self.wb_we_i),
        ]
        inner.submodules.cycles = evaluated_at_time_zero(cycles, platform)
        inner.submodules.peripheral = unit
        # Not called `sync`, which would clash with that of a design around it.
        m.domains.chebpvc = domain = ClockDomain(local=True)
        m.submodules.bus = DomainRenamer(domain.name)(inner)
        m.d.comb += [domain.clk.eq(self.clk_i), domain.rst.eq(self.rst_i), self.irq.eq(unit.irq)]
        return m


def wishbone_verilog(model: Model, mains: int = 60, *, name: str = TOP, input_rate: int = CORE_FS) -> str:
    """One Verilog-2005 file, with every table inside. Its modules' names start with `name`."""
    check_module_name(name, PORTS)
    source = verilog.convert(
        WishboneCore(model, mains=mains, input_rate=input_rate), name=name, emit_src=False
    )
    return heading(name, model, mains, input_rate) + for_any_design(source)
