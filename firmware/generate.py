"""Make the C library for one model: join its stages' sources, and write out its constants and tables.

The stages that decide come from the compiler, and the data paths are plain C.
The few sources that depend on the model are Jinja templates, whose statements start `//%`.
"""

import hashlib
import re
import textwrap
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import jinja2
import numpy as np

from chebpvc.compiler.c import PRELUDE
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS, NO_SAMPLE, UNITS_PER_MV
from chebpvc.firmware._compiled import compiled_stages
from chebpvc.firmware._naming import NAME, renamed
from chebpvc.fixedpoint import atrial, filter, projection, rate, scan
from chebpvc.fixedpoint.export.tables import constants, tables
from chebpvc.fixedpoint.formats import Format
from chebpvc.fixedpoint.table import Table
from chebpvc.golden import block, window
from chebpvc.golden.design import Design
from chebpvc.golden.details import RHYTHMS
from chebpvc.golden.model import LABELS, Model
from chebpvc.golden.pipeline import flush_length
from chebpvc.golden.shapes import SHAPE
from chebpvc.golden.status import STATUSES

SOURCES = Path(__file__).parent
LINE_LENGTH = 110
# What every sample needs comes first, within reach of a small core's address offsets.
_MEMBERS = (
    "guard",
    "rate",
    "filter",
    "ring",
    "detector",
    "marks",
    "rhythm",
    "labels",
    "block",
    "context",
    "beats",
    "atrial",
)
_ARDUINO_FILES = ("library.properties", "library.json", "examples/PrintBeats/PrintBeats.ino")


def generate(
    model: Model, mains: int = 60, input_rate: int = CORE_FS, *, name: str = NAME, arduino: bool = False
) -> dict[str, str]:
    """The text of each file, by its path. `arduino` adds what makes their folder an Arduino library."""
    if arduino and not model.design.detector:
        raise InputError("the Arduino sketch reads an ADC and marks no beats, so it needs the whole core")
    files = _sources(model, mains, input_rate)
    for path in ["CMakeLists.txt", *_ARDUINO_FILES * arduino]:
        template = f"templates/{Path(path).name}"
        files[path] = _render(template, version=version("chebpvc"), mains=mains, input_rate=input_rate)
    return renamed(files, name)


def _sources(model: Model, mains: int, input_rate: int) -> dict[str, str]:
    design, stages = model.design, _stages(model.design, input_rate)
    known = constants(model, input_rate) | _sizes(model, mains)
    found = {table.name: table for table in tables(model, mains, input_rate) if table.name != "constants"}
    sums = {"projection": projection.accumulator_bits(found["projection"], design)}
    if "rate" in stages:
        sums["rate"] = rate.accumulator_bits(found["rate_taps"])
        found["rate_taps"] = replace(found["rate_taps"], values=found["rate_taps"].values.T)
    if design.context:
        # The search gives a prototype up once it is too far, so the features that vary most go first.
        order = np.argsort(-found["prototypes"].words.var(axis=0), kind="stable")
        for name in ("weights", "prototypes"):
            found[name] = replace(found[name], values=found[name].values[..., order])
        design = replace(design, features=tuple(design.features[place] for place in order))

    found["projection"], known["projection_bias"] = _unsigned(found["projection"])
    found["prototypes"], known["prototypes_least"], known["prototypes_step"] = _in_steps(found["prototypes"])

    stateful_stages = [stage for stage in stages if (SOURCES / f"{stage}.h").exists()]
    structures = "".join((SOURCES / f"{stage}.h").read_text() for stage in stateful_stages)
    networks = atrial.as_table(model.atrial_networks) if design.has_atrial else None
    code, states = compiled_stages(design, scan.as_table(model.network), networks, input_rate, tuple(found))
    logic = _render(
        "chebpvc.c", design=design, stages=stages, states=states, prelude=PRELUDE, compiled=code.functions
    )
    own = _named_in(logic, known)
    assert all(own.get(name, value) == value for name, value in code.values.items())
    settings = {
        "INPUT_RATE": input_rate,
        "MAINS": mains,
        "UNITS_PER_MV": UNITS_PER_MV,
        "NO_SAMPLE": NO_SAMPLE,
        "FLUSH": flush_length(input_rate),
        **{f"LABEL_{label}": code for code, label in enumerate(LABELS)},
    }
    text = repr((model.digest, settings, version("chebpvc"), logic, own, code.constants, code.structures))
    return {
        "chebpvc.h": _render("chebpvc.h", design=design),
        "chebpvc.c": logic,
        "chebpvc_state.h": _render(
            "chebpvc_state.h",
            model=model,
            design=design,
            labels=LABELS,
            statuses=STATUSES,
            rhythms=RHYTHMS,
            settings=settings,
            sizes=_named_in(structures, known, "CHEBPVC_"),
            stateful_stages=stateful_stages,
            compiled=code.structures,
            members=sorted([*stateful_stages, *states], key=_MEMBERS.index),
        ),
        "chebpvc_model.h": _render(
            "chebpvc_model.h",
            seal=f"0x{hashlib.sha256(text.encode()).hexdigest()[:8]}",
            compiled=code.constants,
            constants={name: value for name, value in own.items() if name not in code.values},
            sums={name: 32 if bits <= 32 else 64 for name, bits in sums.items()},
            tables=found.values(),
        ),
        "example.c": _render("example.c", design=design),
    }


def _stages(design: Design, input_rate: int) -> list[str]:
    return [
        "guard",
        *["rate"] * (input_rate != CORE_FS),
        *("filter", "ring", "block" if design.nodes else "window", "projection"),
        *["beats"] * design.context,
        "search",
    ]


def _sizes(model: Model, mains: int) -> dict[str, int]:
    """What the integer model reads from its arrays or works out as it runs, and C needs as constants."""
    design = model.design
    return {
        "has_context": int(design.context),
        "rate_output_bits": design.sample_bits,
        "guard_bits": design.sample_bits,
        "filter_tap_count": filter.tap_table(mains, design).words.size,
        "ring_memory": block.MEMORY if design.nodes else window.MEMORY,
        "ring_per_byte": 4 if design.filtered_bits <= 10 else 2,
        "ring_first_report": window.first_report(design),
        "ring_wait": block.WAIT if design.nodes else window.LONGEST_WAIT if design.context else 0,
        "window_centrings": window.centrings(design),
        "projection_length": design.length,
        "projection_orders": len(design.orders),
        "context_row": SHAPE + len(design.orders),
        "search_features": len(model.weights),
        "search_prototypes": len(model.labels),
    }


def _unsigned(table: Table) -> tuple[Table, int]:
    """The table with a bias added, and that bias. A Cortex-M0 loads an unsigned word sooner."""
    bias = -table.format.lowest
    return replace(table, format=Format(table.format.bits, signed=False), values=table.words + bias), bias


def _in_steps(table: Table) -> tuple[Table, int, int]:
    """The table as steps up from its least word, that word, and the step. Trained prototypes fit bytes."""
    least = int(table.words.min())
    step = max(int(np.gcd.reduce(table.words - least, axis=None)), 1)
    steps = (table.words - least) // step
    whole = Format(max(int(steps.max()).bit_length(), 1), signed=False)
    return replace(table, format=whole, values=steps), least, step


def _named_in(source: str, known: dict[str, int], prefix: str = "") -> dict[str, int]:
    words = set(re.findall(r"\w+", source))
    return {name.upper(): value for name, value in known.items() if prefix + name.upper() in words}


def _c_integer(value: int) -> str:
    return f"({value})" if value < 0 else str(value)


def _c_string(text: str) -> str:
    """Octal escapes for all but plain characters, so that no quote, trigraph or comment can form."""
    return '"' + re.sub(rb"[^\w .,+-]", lambda found: b"\\%03o" % ord(found[0]), text.encode()).decode() + '"'


def _c_array(table: Table) -> str:
    def listed(words: np.ndarray, opening: str = "", closing: str = "") -> str:
        text = opening + ", ".join(map(str, words.tolist())) + closing
        indent = " " * (4 + len(opening))
        return textwrap.fill(text, LINE_LENGTH, initial_indent=" " * 4, subsequent_indent=indent)

    words = table.words
    kind = f"{'' if table.format.signed else 'u'}int{8 if table.format.bits <= 8 else 16}_t"
    rows = [listed(row, "{", "},") for row in words] if words.ndim > 1 else [listed(words)]
    shape = "".join(f"[{size}]" for size in words.shape)
    head = f"static const {table.name}_word {table.name}{shape} IN_FLASH = {{"
    return "\n".join([f"typedef {kind} {table.name}_word;", head, *rows, "};"])


def _template(name: str) -> str:
    """Jinja's own line statements would swallow the blank lines after them."""
    return re.sub(r"(?m)^//%(.*)$", r"{%\1 %}", (SOURCES / name).read_text())


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FunctionLoader(_template),
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters |= {"c_integer": _c_integer, "c_string": _c_string, "c_array": _c_array}


def _render(name: str, **values: object) -> str:
    return _TEMPLATES.get_template(name).render(values)
