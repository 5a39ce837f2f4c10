# amaranth: UnusedElaboratable=no
"""What is proved. Each function puts a unit among free inputs and assertions, and gives that as RTLIL.

Nothing is assumed. A source that keeps the stream rules is built to, and reset may come in any cycle.
"""

from collections.abc import Callable
from functools import partial
from types import MethodType

from amaranth import Assert, Cat, ClockDomain, Module, Mux, Signal, Value
from amaranth.asserts import AnyConst, AnySeq
from amaranth.back import rtlil
from amaranth.lib.wiring import Component

from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.model import Model
from chebpvc.hdl.axis import AxisCore
from chebpvc.hdl.bus.axi_lite import OKAY, SLVERR, AxiLiteCore
from chebpvc.hdl.bus.queue import EventQueue
from chebpvc.hdl.bus.wishbone import WishboneCore
from chebpvc.hdl.context import Context
from chebpvc.hdl.core import Core
from chebpvc.hdl.parts.buffer import Buffer, _depth_for
from chebpvc.sim.formal.memories import LooseMemories
from chebpvc.sim.formal.prover import ANY_SUMS

EXAMPLE_RATE = 250  # for the proofs of the converter's two stages, when the core that is asked for has none
RESET_ODDS_BITS = 16
RARE_BITS = 6  # of the other stages' inputs, so that a random search leaves each its turn at the multiplier


class _Bench:
    def __init__(self) -> None:
        self.m = Module()
        self.m.domains.sync = self.sync = ClockDomain()
        # Free to a prover, and rare in a random search for a fault.
        self.m.d.comb += self.sync.rst.eq(AnySeq(RESET_ODDS_BITS).all())
        self.reset, self.was_reset = self.sync.rst, self.past(self.sync.rst)

    def past(self, value: Value) -> Signal:
        earlier = Signal(len(Value.cast(value)), reset_less=True)
        self.m.d.sync += earlier.eq(value)
        return earlier

    def count(self, event: Value, modulus: int) -> Signal:
        total = Signal(range(modulus))
        with self.m.If(event):
            self.m.d.sync += total.eq(total + 1)
        return total

    def free(self, *signals: Value) -> None:
        self.m.d.comb += [signal.eq(AnySeq(len(Value.cast(signal)))) for signal in signals]

    def source(
        self, payload: Value, valid: Value, ready: Value, *, may_withdraw: bool = False, odds_bits: int = 1
    ) -> None:
        """Offers any words at any times, and holds each until it is taken, unless it `may_withdraw`."""
        waits = self.past(valid & ~ready & ~self.reset)
        self.m.d.comb += [
            payload.eq(Mux(waits, self.past(payload), AnySeq(len(Value.cast(payload))))),
            valid.eq(AnySeq(odds_bits).all() | (waits & (not may_withdraw))),
        ]

    def always(self, *, holds: Value, when: Value | int = 1) -> None:
        with self.m.If(when):
            self.m.d.comb += Assert(holds)

    def keeps_the_rules(self, payload: Value, valid: Value, ready: Value) -> None:
        """A word that is offered stays, unchanged, until it is taken. After a reset none is offered."""
        waits = self.past(valid & ~ready & ~self.reset) & ~self.reset
        self.always(holds=valid & (Value.cast(payload).as_unsigned() == self.past(payload)), when=waits)
        self.always(holds=~valid, when=self.was_reset)

    def rtlil(self, memories: LooseMemories | None = None) -> str:
        return rtlil.convert(self.m, platform=memories or LooseMemories(), ports=[self.sync.clk])


def ports(core: AxisCore) -> str:
    """The whole core keeps AXI4-Stream's rules, and a source that does too never raises `overflow`."""
    bench = _around(core)
    payload = Cat(core.m_axis_tdata, getattr(core, "m_axis_tuser", Cat()))
    bench.keeps_the_rules(payload, core.m_axis_tvalid, core.m_axis_tready)
    bench.always(holds=~core.m_axis_tvalid & ~core.s_axis_tready, when=bench.reset)
    bench.always(holds=~core.overflow)
    return bench.rtlil()


def _idle(core: AxisCore, twin: Core) -> str:
    """Once `idle` is high it stays high, and no event is offered, until a sample goes in or a reset comes.

    In one piece that is too much for the prover, so it has two. Each of `twin`'s stages, once it is ready
    and is offered nothing, offers nothing and stays ready. And `core` keeps its promise with any such stages.
    """
    bench, stages = _around(core), Module()
    bench.m.submodules[ANY_SUMS] = stages
    _side_by_side(bench, stages, twin)
    for unit in twin.stages.values():
        rests = unit.i.ready & ~unit.i.valid
        bench.always(holds=~unit.o.valid, when=rests)
        bench.always(holds=unit.i.ready, when=bench.past(rests & ~bench.reset) & ~unit.i.valid)

    inner = core._core._core
    # This stage stays real, because it holds `idle` low while the core wakes.
    detector = inner.stages["sequencer" if "sequencer" in inner.stages else "detector"]
    for unit in inner.stages.values():
        if unit is not detector:
            unit.elaborate = MethodType(_any_stage_that_rests, unit)
    disturbed = (core.s_axis_tvalid & core.s_axis_tready) | bench.reset
    bench.always(holds=core.idle, when=bench.past(core.idle & ~disturbed))
    bench.always(holds=~core.m_axis_tvalid, when=core.idle)

    # These are proved too, and make the rest follow from one cycle to the next.
    bench.always(holds=inner.i.ready, when=core.idle)
    bench.always(holds=~detector.o.valid, when=detector.i.ready)
    depth = core._core._depth
    taken = bench.count(core.s_axis_tvalid & core.s_axis_tready, 2 * depth)
    level = (taken - bench.count(inner.i.valid & inner.i.ready, 2 * depth))[: len(taken)]
    bench.always(holds=(level <= depth) & (level.any() | ~inner.i.valid))
    return bench.rtlil()


def _bus(unit: AxiLiteCore) -> str:
    """The peripheral keeps AXI4-Lite's rules, and answers each request once and at once, around any core."""
    bench, inner = _Bench(), unit.peripheral
    m = bench.m
    m.submodules.unit = unit
    m.d.comb += [unit.aclk.eq(bench.sync.clk), unit.aresetn.eq(~bench.reset)]
    inner.core.elaborate = MethodType(_any_core, inner.core)  # type: ignore[method-assign]

    def channel(name: str, *fields: str) -> tuple[Value, Value, Value]:
        valid, ready, *payload = (getattr(unit, f"s_axi_{name}{end}") for end in ("valid", "ready", *fields))
        return Cat(payload), valid, ready

    for requests, answer in (
        ([channel("aw", "addr", "prot"), channel("w", "data", "strb")], channel("b", "resp")),
        ([channel("ar", "addr", "prot")], channel("r", "resp", "data")),
    ):
        payload, answering, accepted = answer
        bench.free(accepted)
        bench.keeps_the_rules(*answer)
        bench.always(holds=~answering, when=bench.reset)
        bench.always(holds=(payload[:2] == OKAY) | (payload[:2] == SLVERR), when=answering)
        offered = Cat(valid for _, valid, _ in requests).all()
        for request in requests:
            bench.source(*request)
            taken, owed = request[1] & request[2], Signal(name="owed")
            m.d.sync += owed.eq(taken | (owed & ~(answering & accepted)))
            bench.always(holds=answering == owed, when=~bench.reset)
            bench.always(holds=~owed, when=taken)
            bench.always(holds=taken, when=bench.past(offered & ~taken & ~owed & ~bench.reset))
    writes = unit.s_axi_wvalid & unit.s_axi_wready & ~bench.reset
    bench.always(holds=bench.past(inner.write) == (unit.s_axi_bresp == OKAY), when=bench.past(writes))
    bench.always(holds=unit.s_axi_wvalid & unit.s_axi_wready, when=inner.write)
    return bench.rtlil()


def _wishbone(unit: WishboneCore) -> str:
    """Whatever the master does, it is answered only while it asks, in one way, and in the second cycle."""
    bench, inner = _Bench(), unit.peripheral
    bench.m.submodules.unit = unit
    bench.m.d.comb += [unit.clk_i.eq(bench.sync.clk), unit.rst_i.eq(bench.reset)]
    inner.core.elaborate = MethodType(_any_core, inner.core)  # type: ignore[method-assign]
    bench.free(unit.wb_cyc_i, unit.wb_stb_i, unit.wb_we_i, unit.wb_adr_i, unit.wb_sel_i, unit.wb_dat_i)
    asked, answered = unit.wb_cyc_i & unit.wb_stb_i & ~bench.reset, unit.wb_ack_o | unit.wb_err_o
    bench.always(holds=answered == (asked & bench.past(asked & ~answered)))
    bench.always(holds=~(unit.wb_ack_o & unit.wb_err_o))
    bench.always(holds=unit.wb_we_i, when=unit.wb_err_o)
    bench.always(holds=inner.write == (unit.wb_ack_o & unit.wb_we_i))
    return bench.rtlil()


def _any_core(core: Core, platform: object) -> Module:
    m, outputs = Module(), Cat(core.i.ready, core.o.valid, core.o.payload, core.idle, core.status)
    m.d.comb += outputs.eq(AnySeq(len(outputs)))
    return m


def _queue(unit: EventQueue) -> str:
    """The peripheral's queue counts its events rightly, takes none while it is full, and says when it is."""
    bench = _Bench()
    m, level = bench.m, Signal.like(unit.level, name="level")
    m.submodules.queue = unit
    bench.source(unit.i.payload, unit.i.valid, unit.i.ready)
    bench.free(unit.place, unit.drop, unit.details)
    taken = unit.i.valid & unit.i.ready
    m.d.sync += level.eq(level + taken - (unit.drop & level.any()))
    bench.always(holds=(unit.level == level) & (unit.full == (level == unit.depth)))
    bench.always(holds=level < unit.depth, when=taken)
    bench.always(holds=unit.word == 0, when=~bench.past(level.any()))
    return bench.rtlil()


def _any_stage_that_rests(unit: Component, platform: object) -> Module:
    m, rested, rests = Module(), Signal(), unit.i.ready & ~unit.i.valid
    m.d.sync += rested.eq(rests)
    m.d.comb += [unit.i.ready.eq(AnySeq(1) | (rested & ~unit.i.valid)), unit.o.valid.eq(AnySeq(1) & ~rests)]
    m.d.comb += unit.o.payload.eq(AnySeq(len(Value.cast(unit.o.payload))))
    if isinstance(unit, Context):
        m.d.comb += unit.details.valid.eq(AnySeq(1))
    return m


def _side_by_side(bench: _Bench, m: Module, core: Core, busiest: str | None = None) -> None:
    if core.multiplier:
        m.submodules.multiplier = core.multiplier
    for name, unit in core.stages.items():
        m.submodules[name] = unit
        bench.source(
            unit.i.payload, unit.i.valid, unit.i.ready, odds_bits=1 if name == busiest else RARE_BITS
        )
        bench.free(unit.o.ready)
        if isinstance(unit, Context):
            bench.free(unit.label, unit.labelled, unit.details.ready)


def _around(core: AxisCore) -> _Bench:
    bench = _Bench()
    bench.m.submodules.core = core
    bench.m.d.comb += [core.aclk.eq(bench.sync.clk), core.aresetn.eq(~bench.reset)]
    bench.source(core.s_axis_tdata, core.s_axis_tvalid, core.s_axis_tready)
    bench.free(core.m_axis_tready)
    return bench


def stage(core: Core, name: str) -> str:
    """One stage keeps the stream rules, whatever the others do with the multiplier that they share."""
    bench = _Bench()
    _side_by_side(bench, bench.m, core, name)
    output = core.stages[name].o
    bench.keeps_the_rules(output.payload, output.valid, output.ready)
    if name == "context" and core.has_atrial:
        details = core.stages[name].details
        bench.keeps_the_rules(details.payload, details.valid, details.ready)
    return bench.rtlil()


def buffer(unit: Buffer) -> str:
    """The buffer's nth sample out is the nth that it took, for every n, and `overflow` tells of any other."""
    bench = _Bench()
    m, i, o = bench.m, unit.i, unit.o
    m.submodules.buffer = unit
    bench.source(i.payload, i.valid, i.ready, may_withdraw=True)
    bench.free(o.ready)
    bench.keeps_the_rules(o.payload, o.valid, o.ready)

    # Counts that wrap are enough, because they are also proved never to be a lap apart.
    taken, given = (bench.count(end.valid & end.ready, 2 * unit.ring.depth) for end in (i, o))
    followed, sample = AnyConst(len(taken)), Signal.like(i.payload, name="sample")
    with m.If(i.valid & i.ready & (taken == followed)):
        m.d.sync += sample.eq(i.payload)
    waiting, full = taken != given, (taken ^ given) == unit.ring.depth
    bench.always(holds=o.payload == sample, when=o.valid & (given == followed))
    bench.always(holds=waiting, when=o.valid)
    bench.always(holds=o.valid, when=bench.past(waiting & ~o.valid & ~bench.reset))
    bench.always(holds=(i.ready == ~full) & (unit.empty == ~waiting))

    lost = Signal()
    with m.If(bench.past(i.valid & ~i.ready & ~bench.reset) & ~i.valid):
        m.d.sync += lost.eq(1)
    bench.always(holds=unit.overflow == lost)

    # These are proved too, and make the rest follow from one cycle to the next.
    kept, level = Signal.like(sample, name="kept", reset_less=True), (taken - given)[: len(taken)]
    bench.always(holds=(unit.taken == taken) & (unit.given == given) & (level <= unit.ring.depth))
    bench.always(holds=kept == sample, when=(followed - given)[: len(taken)] < level)
    return bench.rtlil(LooseMemories(followed[:-1], kept))


def all_proofs(model: Model, mains: int = 60, input_rate: int = CORE_FS) -> dict[str, Callable[[], str]]:
    """By name, something that gives each proof's RTLIL."""
    core, delivered = (partial(kind, model, mains=mains, input_rate=input_rate) for kind in (Core, AxisCore))
    converting = partial(core, input_rate=EXAMPLE_RATE) if input_rate == CORE_FS else core

    def of_stage(name: str) -> str:
        return stage(converting() if name in ("rate", "index") else core(), name)

    return {
        "ports": lambda: ports(
            AxisCore(model, mains=mains, input_rate=input_rate, details=model.design.has_atrial)
        ),
        "idle": lambda: _idle(delivered(), core()),
        "buffer": lambda: buffer(Buffer(_depth_for(model.design, input_rate))),
        "bus": lambda: _bus(AxiLiteCore(model, mains=mains, input_rate=input_rate)),
        "wishbone": lambda: _wishbone(WishboneCore(model, mains=mains, input_rate=input_rate)),
        "queue": lambda: _queue(EventQueue()),
        **{name: partial(of_stage, name) for name in converting().stages},
    }
