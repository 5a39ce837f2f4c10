"""The core behind an input buffer, with AXI4-Stream ports."""

from amaranth import ClockDomain, DomainRenamer, Module
from amaranth.back import verilog
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint.formats import DISTANCE_BITS, INDEX, PROTOTYPE_INDEX, SAMPLE, STATUS
from chebpvc.golden.model import Model
from chebpvc.hdl.core import Core
from chebpvc.hdl.export._verilog import for_any_design, heading, with_added_output
from chebpvc.hdl.export.names import check_module_name
from chebpvc.hdl.parts.buffer import Buffer, _depth_for
from chebpvc.hdl.parts.startup import evaluated_at_time_zero

TDATA = data.StructLayout(
    {"sample": INDEX.bits, "distance": DISTANCE_BITS, "prototype": PROTOTYPE_INDEX.bits, "label": 8}
)
TDATA_BITS = TDATA.size
PORTS = {
    "aclk": In(1),
    "aresetn": In(1),
    "s_axis_tdata": In(SAMPLE.bits),
    "s_axis_tvalid": In(1),
    "m_axis_tready": In(1),
    "s_axis_tready": Out(1),
    "m_axis_tdata": Out(TDATA_BITS),
    "m_axis_tvalid": Out(1),
    "overflow": Out(1),
    "idle": Out(1),
    "status": Out(STATUS.bits),
}
TOP = "chebpvc_core"


class BufferedCore(wiring.Component):
    """The core's ports, for a source that cannot wait: it may offer each sample for one cycle only.

    `overflow` rises, and stays high until reset, when a sample is withdrawn without having been taken.
    """

    def __init__(self, model: Model, *, mains: int = 60, input_rate: int = CORE_FS) -> None:
        self._core = Core(model, mains=mains, input_rate=input_rate)
        self._depth = _depth_for(model.design, input_rate)
        super().__init__({**self._core.signature.members, "overflow": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m, buffered = Module(), Module()
        buffered.submodules.buffer = buffer = Buffer(self._depth)
        m.submodules.input = evaluated_at_time_zero(buffered, platform)
        m.submodules.core = core = self._core
        wiring.connect(m, wiring.flipped(self.i), buffer.i)
        wiring.connect(m, buffer.o, core.i)
        wiring.connect(m, core.o, wiring.flipped(self.o))
        m.d.comb += [self.idle.eq(core.idle & buffer.empty), self.overflow.eq(buffer.overflow)]
        m.d.comb += self.status.eq(core.status)
        return m


class AxisCore(wiring.Component):
    """`m_axis_tdata` is, from bit 0: sample (32 bits), distance (32), prototype (8) and label (8)."""

    def __init__(self, model: Model, *, mains: int = 60, input_rate: int = CORE_FS) -> None:
        self._core = BufferedCore(model, mains=mains, input_rate=input_rate)
        super().__init__(PORTS)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        # Not called `sync`, which would clash with that of a design around it.
        m.domains.chebpvc = domain = ClockDomain(local=True)
        core = self._core
        m.submodules.buffered = DomainRenamer(domain.name)(core)
        m.d.comb += [TDATA(self.m_axis_tdata)[name].eq(core.o.payload[name]) for name, _ in TDATA]
        m.d.comb += [
            domain.clk.eq(self.aclk),
            domain.rst.eq(~self.aresetn),
            core.i.payload.eq(self.s_axis_tdata),
            core.i.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.i.ready & self.aresetn),
            self.m_axis_tvalid.eq(core.o.valid & self.aresetn),
            core.o.ready.eq(self.m_axis_tready),
            self.overflow.eq(core.overflow),
            self.idle.eq(core.idle),
            self.status.eq(core.status),
        ]
        return m


def core_verilog(model: Model, mains: int = 60, *, name: str = TOP, input_rate: int = CORE_FS) -> str:
    """One Verilog-2005 file, with every table inside. Its modules' names start with `name`."""
    check_module_name(name, PORTS)
    source = verilog.convert(AxisCore(model, mains=mains, input_rate=input_rate), name=name, emit_src=False)
    return heading(name, model, mains, input_rate) + for_any_design(with_added_output(source, name, "status"))
