"""The files that put the core into someone else's design, and let them check it without Python."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
from amaranth.lib.wiring import In, Member
from jinja2 import Environment, PackageLoader, StrictUndefined

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.excerpt import RECORD, excerpt
from chebpvc.ecg.resample import CORE_FS, NO_SAMPLE, UNITS_PER_MV, core_samples
from chebpvc.fixedpoint.formats import SAMPLE, STATUS
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.marks import with_marks
from chebpvc.golden.model import LABELS, Model
from chebpvc.golden.status import PAUSE, STATUSES, VF, VT
from chebpvc.hdl.alone import OUTPUTS
from chebpvc.hdl.atrial import DETAILS_WORD, packed
from chebpvc.hdl.axis import PORTS, TDATA, TOP, core_ports, core_verilog, stage_ports, stage_verilog
from chebpvc.hdl.bus import axi_lite, wishbone
from chebpvc.hdl.bus.peripheral import identity
from chebpvc.hdl.bus.registers import ADDRESS_BITS, EVENT_DETAILS, IDENTITY, QUEUE_EVENTS, REGISTERS, Register
from chebpvc.hdl.guard import input_words
from chebpvc.hdl.package._words import formats, words

TEMPLATES = {".core": "fusesoc.core", "_pkg.vhd": "component.vhd", "_tb.v": "stream_testbench.v"}
# The testbench plays the built-in excerpt from here, until it has had enough of each label.
START_S, LONGEST_S = 240, 40
LABELS_WANTED = {"N": 2, "V": 2}
# Then come a gap, and a sine wave until it raises an alarm, so that each bit of the status is seen to move.
_GAP_S, _FLUTTER_HZ, _FLUTTER_MV, _LONGEST_FLUTTER_S = 0.25, 5, 1, 10


class _Bus(NamedTuple):
    top: str
    verilog: Callable[..., str]
    ports: Mapping[str, Member]
    templates: dict[str, str]
    registers: dict[str, Register]
    title: str = "AXI4-Stream"


BUSES = {
    "axi-stream": _Bus(TOP, core_verilog, PORTS, TEMPLATES, {}),
    "axi-lite": _Bus(
        axi_lite.TOP,
        axi_lite.axi_lite_verilog,
        axi_lite.PORTS,
        TEMPLATES | {"_tb.v": "axi_lite_testbench.v", "_regs.h": "registers.h"},
        REGISTERS,
        "AXI4-Lite",
    ),
    "wishbone": _Bus(
        wishbone.TOP,
        wishbone.wishbone_verilog,
        wishbone.PORTS,
        TEMPLATES | {"_tb.v": "wishbone_testbench.v", "_regs.h": "registers.h"},
        REGISTERS,
        "Wishbone",
    ),
}
DEFAULT_BUS = "axi-stream"
STAGES = ("core", "classifier", *OUTPUTS)
_STAGE_SECONDS = 8


def vectors(model: Model, mains: int = 60, input_rate: int = CORE_FS) -> tuple[np.ndarray, np.ndarray]:
    """Some seconds of real samples, and the events that the fixed-point model gives for them."""
    signal = core_samples(excerpt(), input_rate)[START_S * input_rate :]
    if not model.design.detector:  # the whole core stands in for the user's detector
        whole = replace(model, design=replace(model.design, detector=True))
        signal = with_marks(signal, Pipeline(whole, mains, input_rate).run(signal)["sample"])
    pipeline = Pipeline(model, mains, input_rate)
    events = pipeline.feed(signal[:0])
    for second in range(1, LONGEST_S + 1):
        events = np.append(events, pipeline.feed(signal[(second - 1) * input_rate : second * input_rate]))
        if all((events["label"] == label).sum() >= count for label, count in LABELS_WANTED.items()):
            break
    return signal[: second * input_rate], events


def _with_every_bit_of_status(real: np.ndarray, pipeline: Pipeline, has_waves: bool) -> np.ndarray:
    """A core that does not look for flutter gets a pause in its place."""
    rate = pipeline.input_rate
    wave = np.sin(2 * np.pi * _FLUTTER_HZ * np.arange(_LONGEST_FLUTTER_S * rate) / rate)
    flutter = np.rint(_FLUTTER_MV * UNITS_PER_MV * wave * has_waves)
    samples = np.concatenate([real, np.full(round(_GAP_S * rate), NO_SAMPLE), flutter]).astype(real.dtype)
    pipeline.feed(samples)
    alarms = np.flatnonzero(np.isin(pipeline.statuses[len(real) :], (VT, VF) if has_waves else PAUSE))
    return samples[: len(real) + alarms[0] + 1] if len(alarms) else samples


def package(
    model: Model,
    *,
    name: str | None = None,
    mains: int = 60,
    input_rate: int = CORE_FS,
    bus: str = DEFAULT_BUS,
    stage: str = STAGES[0],
    tlast: int = 0,
    details: bool = False,
) -> dict[str, str]:
    """Each file's text by its name, the Verilog's first. Each of BUSES and STAGES has its own default `name`.

    With `tlast`, the output stream has packets of so many words. The projection's always hold one beat.
    `details` adds ports for the atrial stage's outputs. A peripheral always has a register for them.
    """
    _check(bus, stage, input_rate, tlast)
    if details and stage in OUTPUTS:
        raise InputError(f"the {stage} gives no events, so it has no details")
    chosen = BUSES[bus]
    name = name if name is not None else chosen.top if stage == "core" else f"chebpvc_{stage}"
    if stage in OUTPUTS:
        tlast = len(model.design.orders) if stage == "projection" else tlast
        source, facts = _stage(model, stage, name, mains, tlast)
    else:
        model = model.as_classifier() if stage == "classifier" else model
        source, facts = _core(model, chosen, name, mains, input_rate, tlast, details)
    inputs, outputs = facts.pop("inputs"), facts.pop("outputs")
    files = {
        f"{name}.v": source,
        f"{name}_samples.mem": _hexadecimal(inputs, facts["sample_bits"]),
        f"{name}_events.mem": _hexadecimal(outputs, facts["tdata"].size),
    }
    if "details" in facts:
        files[f"{name}_details.mem"] = _hexadecimal(facts["details"], DETAILS_WORD.size)
    facts |= {
        "checks_details": "details" in facts,
        "event_details": EVENT_DETAILS,
        "name": name,
        "version": version("chebpvc"),
        "bus": chosen.title,
        "mains": mains,
        "input_rate": input_rate,
        "units_per_mv": UNITS_PER_MV,
        "clock": next(iter(facts["ports"])),
        "ports": [
            (port, "in" if each.flow is In else "out", each.shape) for port, each in facts["ports"].items()
        ],
        "tlast": tlast,
        "labels": LABELS,
        "statuses": STATUSES,
        "status_bits": STATUS.bits,
        "no_sample": NO_SAMPLE,
        "registers": chosen.registers,
        "identity": IDENTITY,
        "hash": identity(model),
        "address_bits": ADDRESS_BITS,
        "queue_events": QUEUE_EVENTS,
        "record": RECORD,
        "samples": len(inputs),
        "events": len(outputs),
    }
    templates = Environment(
        loader=PackageLoader(__name__, "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    sources = chosen.templates | ({"_tb.v": "stage_testbench.v"} if stage in OUTPUTS else {})
    return files | {name + end: templates.get_template(each).render(facts) for end, each in sources.items()}


def _check(bus: str, stage: str, input_rate: int, tlast: int) -> None:
    if bus not in BUSES:
        raise InputError(f"the bus must be one of {', '.join(BUSES)}, not {bus!r}")
    if stage not in STAGES:
        raise InputError(f"the stage must be one of {', '.join(STAGES)}, not {stage!r}")
    if bus != DEFAULT_BUS and (stage != "core" or tlast):
        raise InputError(f"{'tlast' if tlast else 'the ' + stage} needs the bus {DEFAULT_BUS}, not {bus}")
    if stage in OUTPUTS and input_rate != CORE_FS:
        raise InputError(
            f"the {stage} alone works at {CORE_FS} Hz: only the core and the classifier convert a rate"
        )
    if stage == "projection" and tlast:
        raise InputError("the projection always ends a packet after each beat, so it takes no tlast")


def _core(
    model: Model, bus: _Bus, name: str, mains: int, input_rate: int, tlast: int, details: bool
) -> tuple[str, dict[str, Any]]:
    """Its Verilog, and what the templates need to know."""
    ports = core_ports(model, tlast, details)
    options = {} if bus.registers else {"tlast": tlast, "details": details}
    source = bus.verilog(model, mains, name=name, input_rate=input_rate, **options)
    real, _ = vectors(model, mains, input_rate)
    takes_marks = not model.design.detector
    has_waves = model.design.waves and not takes_marks
    samples = _with_every_bit_of_status(real, Pipeline(model, mains, input_rate), has_waves)
    pipeline = Pipeline(model, mains, input_rate)
    events, statuses = pipeline.feed(samples), pipeline.statuses
    fields = (
        {
            "sample": sample % (1 << model.design.index_bits),
            "distance": distance,
            "prototype": prototype,
            "label": LABELS.index(label),
        }
        for sample, label, prototype, distance in events.tolist()
    )
    ending = "a sine wave like flutter" if has_waves else "a pause"
    has_details = details or (bool(bus.registers) and model.design.has_atrial)
    return source, {
        **({"details": packed(pipeline.details, DETAILS_WORD).tolist()} if has_details else {}),
        "inputs": input_words(samples).tolist(),
        "outputs": [TDATA.const(event).as_bits() for event in fields],
        "purpose": "Labels the marked beats of a single-lead ECG"
        if takes_marks
        else "Finds PVCs in a single-lead ECG",
        "description": f", then a gap and {ending}.\n// Their labels are {''.join(events['label'])}.",
        "ports": bus.ports if bus.registers else ports,
        "sample_bits": SAMPLE.bits + takes_marks,
        "takes_marks": takes_marks,
        "tdata": TDATA,
        "real_seconds": len(real) // input_rate,
        "first_status": statuses[0],
        "status_changes": [(n + 2, statuses[n + 1]) for n in np.flatnonzero(np.diff(statuses))],
    }


def _stage(model: Model, stage: str, name: str, mains: int, tlast: int) -> tuple[str, dict[str, Any]]:
    samples = core_samples(excerpt())[START_S * CORE_FS :][: _STAGE_SECONDS * CORE_FS]
    inputs, outputs, _ = words(model, stage, samples, mains)
    texts = zip(("s_axis_tdata", "m_axis_tdata"), formats(model, stage), strict=True)
    notes = "".join(
        textwrap.fill(f"{port}: {text}.", 110, initial_indent="// ", subsequent_indent="//     ") + "\n"
        for port, text in texts
    )
    return stage_verilog(model, stage, mains, name=name, tlast=tlast, notes=notes), {
        "inputs": inputs.ravel().tolist(),
        "outputs": outputs.ravel().tolist(),
        "purpose": f"The {stage} of a PVC detector, for an ECG",
        "description": f", as they reach the {stage}.",
        "ports": stage_ports(stage, tlast),
        "sample_bits": SAMPLE.bits,
        "tdata": OUTPUTS[stage],
        "real_seconds": _STAGE_SECONDS,
        "row": "sample" if len(inputs) == len(samples) else "beat",
        "row_in": inputs.shape[1],
        "row_out": outputs.shape[1],
        "timed": len(inputs) // 2,
    }


def _hexadecimal(values: list[int], bits: int) -> str:
    return "".join(f"{value:0{-(-bits // 4)}x}\n" for value in values)
