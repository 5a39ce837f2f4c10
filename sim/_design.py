# amaranth: UnusedElaboratable=no
"""The Verilog that the bench runs: a core or its stages, with probes, inside playback.v.j2."""

from collections.abc import Mapping

from amaranth import Cat, Module, ResetSignal, Signal, Value
from amaranth.lib.wiring import Component
from jinja2 import Environment, PackageLoader, StrictUndefined

from chebpvc.hdl.alone import Alone
from chebpvc.hdl.core import Core
from chebpvc.hdl.parts.startup import evaluated_at_time_zero
from chebpvc.sim._job import FAULTS
from chebpvc.sim._source import Source
from chebpvc.sim.ports import with_ports
from chebpvc.sim.streams import DETAILS_STREAM, IDLE_MOMENT, STATUS_STREAM
from chebpvc.sim.wraps import any_wraps

INNER = "bench"
STEP_HEAD_BITS = 40  # a byte that marks a reset, and the pause


def elaborate(core: Core, *, apart: bool, waves: bool) -> Source:
    """The whole core with a probe on each stage, or with `apart`, its stages side by side."""
    m, inner = Module(), Module()
    units = core.stages if apart else {"core": core}
    probes = {} if apart else _probes(m, core)
    for name, part in (core.parts if apart else units).items():
        inner.submodules[name] = part
    if apart and core.has_atrial:  # no search answers the context stage
        m.d.comb += [core.stages["context"].labelled.eq(1), core.stages["context"].details.ready.eq(1)]
    # The core sees to this itself; its stages leave it to the core.
    m.submodules.units = evaluated_at_time_zero(inner, None) if apart else inner
    return _bench(m, units, list(core.stages), probes, any_wraps(core.sequencers.values()), waves)


def elaborate_alone(blocks: Mapping[str, Alone], *, waves: bool) -> Source:
    """Stages as they are delivered, side by side."""
    m = Module()
    for name, block in blocks.items():
        m.submodules[name] = block
    wrapped = any_wraps(machine for block in blocks.values() for machine in block.sequencers)
    return _bench(m, blocks, list(blocks), {}, wrapped, waves)


def _bench(
    m: Module,
    units: Mapping[str, Component],
    stages: list[str],
    probes: dict[str, tuple[Value, Value]],
    wrapped: Value,
    waves: bool,
) -> Source:
    widths = {name: (_bits(unit.i.payload), _bits(unit.o.payload)) for name, unit in units.items()}
    in_bits, out_bits = (max(bits) for bits in zip(*widths.values(), strict=True))
    word_bytes = -(-in_bits // 8)
    templates = Environment(
        loader=PackageLoader("chebpvc.sim", "."),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    playback = templates.get_template("playback.v.j2").render(
        inner=INNER,
        units=widths,
        probes={name: _bits(payload) for name, (_, payload) in probes.items()},
        in_bits=in_bits,
        out_bits=out_bits,
        step_bits=STEP_HEAD_BITS + 8 * word_bytes,
        faults=FAULTS,
        waves=waves,
        public="/* verilator public_flat_rw */",
    )
    verilog = playback + _with_pins(m, units, probes, wrapped)
    return Source(verilog, stages, list(units), list(probes), word_bytes)


def _probes(m: Module, core: Core) -> dict[str, tuple[Value, Value]]:
    """By name, when to record a word, and the word. Each record comes back in `Outcome.words`."""
    probes = {name: (stage.o.valid & stage.o.ready, stage.o.payload) for name, stage in core.stages.items()}
    if core.has_atrial:
        probes[DETAILS_STREAM] = core.o.valid & core.o.ready, core.details
    moment, before = Signal(IDLE_MOMENT), Signal(IDLE_MOMENT.size + 1)
    m.d.comb += moment.status.eq(core.status)
    taken, now = Signal.like(moment.taken), Cat(moment, core.idle)
    m.d.comb += moment.taken.eq(taken)
    m.d.sync += [taken.eq(taken + (core.i.valid & core.i.ready)), before.eq(now)]
    # Only what is new is recorded, because a run ends when nothing has been for a while.
    return probes | {STATUS_STREAM: (core.idle & (now != before), moment)}


def _with_pins(
    m: Module, units: Mapping[str, Component], probes: dict[str, tuple[Value, Value]], wrapped: Value
) -> str:
    inputs: dict[str, Value] = {}
    outputs: dict[str, Value] = {}
    for name, unit in units.items():
        i, o = unit.i, unit.o
        inputs |= {f"{name}_i_payload": i.payload, f"{name}_i_valid": i.valid, f"{name}_o_ready": o.ready}
        outputs |= {f"{name}_o_payload": o.payload, f"{name}_o_valid": o.valid, f"{name}_i_ready": i.ready}
    for name, (when, word) in probes.items():
        # Registered, because a transfer may depend on what a bench drives in the same cycle.
        transfer, payload = Signal(reset_less=True), Signal(_bits(word), reset_less=True)
        m.d.sync += [transfer.eq(when & ~ResetSignal()), payload.eq(word)]
        outputs |= {f"{name}_transfer": transfer, f"{name}_payload": payload}
    outputs["wrapped"] = wrapped
    return with_ports(m, INNER, inputs, outputs)


def _bits(value: Value) -> int:
    return len(Value.cast(value))
