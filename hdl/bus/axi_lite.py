# amaranth: UnusedElaboratable=no
"""The peripheral with AXI4-Lite ports."""

from amaranth import ClockDomain, DomainRenamer, Module, Mux, Signal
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

TOP = "chebpvc_axil"
OKAY, SLVERR = 0, 2
_CHANNELS = {
    "aw": {"addr": In(ADDRESS_BITS), "prot": In(3), "valid": In(1), "ready": Out(1)},
    "w": {"data": In(DATA_BITS), "strb": In(WORD_BYTES), "valid": In(1), "ready": Out(1)},
    "b": {"resp": Out(2), "valid": Out(1), "ready": In(1)},
    "ar": {"addr": In(ADDRESS_BITS), "prot": In(3), "valid": In(1), "ready": Out(1)},
    "r": {"data": Out(DATA_BITS), "resp": Out(2), "valid": Out(1), "ready": In(1)},
}
PORTS = {
    "aclk": In(1),
    "aresetn": In(1),
    **{
        f"s_axi_{channel}{name}": port for channel, ports in _CHANNELS.items() for name, port in ports.items()
    },
    "irq": Out(1),
}


class AxiLiteCore(wiring.Component):
    """One read and one write at a time. Each is answered in two cycles, whatever the core does.

    A write to a register that is only read, or with too few strobes, changes nothing and gets SLVERR.
    """

    def __init__(self, model: Model, *, mains: int = 60, input_rate: int = CORE_FS) -> None:
        super().__init__(PORTS)
        self.peripheral = Peripheral(model, mains=mains, input_rate=input_rate)

    def elaborate(self, platform: Platform | None) -> Module:
        m, inner, channels = Module(), Module(), Module()
        self._write(channels)
        self._read(channels)
        inner.submodules.channels = evaluated_at_time_zero(channels, platform)
        inner.submodules.peripheral = self.peripheral
        # Not called `sync`, which would clash with that of a design around it.
        m.domains.chebpvc = domain = ClockDomain(local=True)
        m.submodules.bus = DomainRenamer(domain.name)(inner)
        m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn), self.irq.eq(self.peripheral.irq)]
        return m

    def _write(self, m: Module) -> None:
        """The address and the data are taken together, so neither needs a register."""
        unit, taking, answering = self.peripheral, Signal(name="taking_write"), Signal(name="answering_write")
        allowed = unit.allows(self.s_axi_wstrb)
        m.d.comb += [
            self.s_axi_awready.eq(taking),
            self.s_axi_wready.eq(taking),
            self.s_axi_bvalid.eq(answering & self.aresetn),
            unit.write_number.eq(self.s_axi_awaddr[exact_log2(WORD_BYTES) :]),
            unit.write_data.eq(self.s_axi_wdata),
            unit.write.eq(taking & allowed),
        ]
        m.d.sync += taking.eq(self.s_axi_awvalid & self.s_axi_wvalid & ~taking & ~answering)
        with m.If(taking):
            m.d.sync += [answering.eq(1), self.s_axi_bresp.eq(Mux(allowed, OKAY, SLVERR))]
        with m.Elif(self.s_axi_bready):
            m.d.sync += answering.eq(0)

    def _read(self, m: Module) -> None:
        """The address waits a cycle before it is taken, in which the queue's memory is read."""
        unit, taking, answering = self.peripheral, Signal(name="taking_read"), Signal(name="answering_read")
        m.d.comb += [
            self.s_axi_arready.eq(taking),
            self.s_axi_rvalid.eq(answering & self.aresetn),
            self.s_axi_rresp.eq(OKAY),
            unit.read_number.eq(self.s_axi_araddr[exact_log2(WORD_BYTES) :]),
        ]
        m.d.sync += taking.eq(self.s_axi_arvalid & ~taking & ~answering)
        with m.If(taking):
            m.d.sync += [answering.eq(1), self.s_axi_rdata.eq(unit.read_data)]
        with m.Elif(self.s_axi_rready):
            m.d.sync += answering.eq(0)


def axi_lite_verilog(model: Model, mains: int = 60, *, name: str = TOP, input_rate: int = CORE_FS) -> str:
    """One Verilog-2005 file, with every table inside. Its modules' names start with `name`."""
    check_module_name(name, PORTS)
    source = verilog.convert(
        AxiLiteCore(model, mains=mains, input_rate=input_rate), name=name, emit_src=False
    )
    return heading(name, model, mains, input_rate) + for_any_design(source)
