"""The core behind an input buffer, or one stage alone, with AXI4-Stream ports."""

from typing import Any

from amaranth import Cat, ClockDomain, DomainRenamer, Module, Mux, Signal
from amaranth.back import verilog
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Member, Out

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint.formats import DISTANCE_BITS, INDEX, PROTOTYPE_INDEX, SAMPLE, STATUS
from chebpvc.golden.model import Model
from chebpvc.hdl.alone import OUTPUTS, Alone
from chebpvc.hdl.atrial import DETAILS_WORD, RHYTHM_BITS, as_word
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
LONGEST_PACKET = 1 << 16


class BufferedCore(wiring.Component):
    """The core's ports, for a source that cannot wait: it may offer each sample for one cycle only.

    `overflow` rises, and stays high until reset, when a sample is withdrawn without having been taken.
    The buffer is deep enough for the lowest clock, unless a `depth` is given.
    """

    def __init__(self, model: Model, *, mains: int = 60, input_rate: int = CORE_FS, depth: int = 0) -> None:
        self._core = Core(model, mains=mains, input_rate=input_rate)
        self._depth = depth or _depth_for(model.design, input_rate)
        super().__init__({**self._core.signature.members, "overflow": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m, buffered = Module(), Module()
        buffered.submodules.buffer = buffer = Buffer(self._depth, self.i.payload.shape())
        m.submodules.input = evaluated_at_time_zero(buffered, platform)
        m.submodules.core = core = self._core
        wiring.connect(m, wiring.flipped(self.i), buffer.i)
        wiring.connect(m, buffer.o, core.i)
        wiring.connect(m, core.o, wiring.flipped(self.o))
        m.d.comb += [self.idle.eq(core.idle & buffer.empty), self.overflow.eq(buffer.overflow)]
        m.d.comb += self.status.eq(core.status)
        if core.has_atrial:
            m.d.comb += [self.details.eq(core.details), self.rhythms.eq(core.rhythms)]
        return m


class AxisCore(wiring.Component):
    """`m_axis_tdata` is, from bit 0: sample (32 bits), distance (32), prototype (8) and label (8).

    Without a detector, `s_axis_tuser` marks each beat. With `tlast`, `m_axis_tlast` ends each so many events.
    With `details`, `m_axis_tuser` is each event's DETAILS_WORD, and `rhythms` holds the last event's flags.
    """

    def __init__(
        self,
        model: Model,
        *,
        mains: int = 60,
        input_rate: int = CORE_FS,
        tlast: int = 0,
        details: bool = False,
    ) -> None:
        self._core, self._tlast = BufferedCore(model, mains=mains, input_rate=input_rate), tlast
        super().__init__(core_ports(model, tlast, details))

    def elaborate(self, platform: Platform | None) -> Module:
        core = self._core
        m = _with_ports(self, core, "buffered", self._tlast, platform)
        m.d.comb += [TDATA(self.m_axis_tdata)[name].eq(core.o.payload[name]) for name, _ in TDATA]
        m.d.comb += [self.overflow.eq(core.overflow), self.idle.eq(core.idle), self.status.eq(core.status)]
        if "rhythms" in self.signature.members:
            m.d.comb += [self.m_axis_tuser.eq(as_word(m, core.details)), self.rhythms.eq(core.rhythms)]
        return m


class _AxisStage(wiring.Component):
    def __init__(self, model: Model, stage: str, mains: int, tlast: int) -> None:
        self._stage, self._tlast = Alone(model, stage, mains), tlast
        super().__init__(stage_ports(stage, tlast))

    def elaborate(self, platform: Platform | None) -> Module:
        m = _with_ports(self, self._stage, "block", self._tlast, platform)
        m.d.comb += self.m_axis_tdata.eq(self._stage.o.payload)
        return m


def core_ports(model: Model, tlast: int = 0, details: bool = False) -> dict[str, Member]:
    if details and not model.design.has_atrial:
        raise InputError(f"the details come from the atrial stage, which the model {model.name} lacks")
    marks = {} if model.design.detector else {"s_axis_tuser": In(1)}
    added = {"m_axis_tuser": Out(DETAILS_WORD.size), "rhythms": Out(RHYTHM_BITS)} if details else {}
    return PORTS | marks | _last_port(tlast) | added


def stage_ports(stage: str, tlast: int = 0) -> dict[str, Member]:
    plain = {name: port for name, port in PORTS.items() if name not in ("overflow", "idle", "status")}
    return plain | {"m_axis_tdata": Out(OUTPUTS[stage].size)} | _last_port(tlast)


def _last_port(tlast: int) -> dict[str, Member]:
    if not 0 <= tlast <= LONGEST_PACKET:
        raise InputError(f"a packet must have 1 to {LONGEST_PACKET:,} words, not {tlast}")
    return {"m_axis_tlast": Out(1)} if tlast else {}


def _with_ports(top: Any, inner: Any, name: str, tlast: int, platform: Platform | None) -> Module:
    """All but `m_axis_tdata`."""
    m = Module()
    # Not called `sync`, which would clash with that of a design around it.
    m.domains.chebpvc = domain = ClockDomain(local=True)
    m.submodules[name] = DomainRenamer(domain.name)(inner)
    m.d.comb += [
        domain.clk.eq(top.aclk),
        domain.rst.eq(~top.aresetn),
        inner.i.payload.eq(Cat(top.s_axis_tdata, getattr(top, "s_axis_tuser", Cat()))),
        inner.i.valid.eq(top.s_axis_tvalid),
        top.s_axis_tready.eq(inner.i.ready & top.aresetn),
        top.m_axis_tvalid.eq(inner.o.valid & top.aresetn),
        inner.o.ready.eq(top.m_axis_tready),
    ]
    if tlast:
        packets, in_packet = Module(), Signal(range(max(tlast, 2)), name="in_packet")
        m.d.comb += top.m_axis_tlast.eq(in_packet == tlast - 1)
        with packets.If(inner.o.valid & inner.o.ready):
            packets.d.sync += in_packet.eq(Mux(top.m_axis_tlast, 0, in_packet + 1))
        outer = Module()
        outer.submodules.counter = evaluated_at_time_zero(packets, platform)
        m.submodules.packets = DomainRenamer(domain.name)(outer)
    return m


def core_verilog(
    model: Model,
    mains: int = 60,
    *,
    name: str = TOP,
    input_rate: int = CORE_FS,
    tlast: int = 0,
    details: bool = False,
) -> str:
    """One Verilog-2005 file, with every table inside. Its modules' names start with `name`."""
    check_module_name(name, core_ports(model, tlast, details))
    top = AxisCore(model, mains=mains, input_rate=input_rate, tlast=tlast, details=details)
    source = verilog.convert(top, name=name, emit_src=False)
    return heading(name, model, mains, input_rate) + for_any_design(with_added_output(source, name, "status"))


def stage_verilog(
    model: Model, stage: str, mains: int = 60, *, name: str, tlast: int = 0, notes: str = ""
) -> str:
    """The same for one stage alone. The `notes` go in its heading."""
    check_module_name(name, stage_ports(stage, tlast))
    source = verilog.convert(_AxisStage(model, stage, mains, tlast), name=name, emit_src=False)
    return heading(name, model, mains, CORE_FS) + notes + for_any_design(source)
