"""Keep the import paths of earlier releases working. An old path gives the same object as the new one."""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Whole modules, by their old paths.
MOVED = {
    **{f"analysis.{part}": f"released.analysis.{part}" for part in ("contact", "silence", "tremor")},
    **{f"{layer}.gate": f"released.{layer}.gate" for layer in ("golden", "fixedpoint", "hdl")},
    "analysis.spans": "ecg.spans",
    "cli.api": "analysis.api",
    "cli.holter_plot": "analysis.holter_plot",
    "cli.papers_plot": "papers.plot",
    "cli.report.measure": "report.measure",
    "cli.report.plots": "report.plots",
    "ecg.holter": "analysis.holter",
    "ecg.readers.text_time": "ecg.readers.timeline",
    "hdl.blocks": "hdl.parts.block_ram",
    "hdl.microcode": "hdl.machine.microcode",
    "hdl.sequencer": "hdl.machine.sequencer",
    "sim.bench": "released.sim.bench",
    **{f"hdl.{part}": f"hdl.export.{part}" for part in ("names", "rom", "tables")},
    **{f"hdl.{part}": f"released.hdl.{part}" for part in ("centroid", "cutter", "ring", "sums")},
    **{f"hdl.{part}": f"hdl.parts.{part}" for part in ("buffer", "fir", "multiplier", "startup")},
    **{
        f"ecg.readers.text_{part}": f"ecg.readers.text.{part}"
        for part in ("cells", "layout", "lines", "rows", "titles")
    },
}
_OF_RUNS = "FIRST_INTERVAL RACING_INTERVAL NORMAL_SPREAD WIDE_RUN_EXCESS CLEAN_NOISE"
_FORMER_WORDS = {
    "LONGEST_INTERVAL": "fixedpoint.runs:PAUSED_INTERVAL",
    "WIDE_BEAT_EXCESS": "released.constants:WIDE_BEAT_EXCESS_WORD",
}


def _from(home: str, names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), home)


# Names that have left a module which is still there, each with the module that has it now, and any new name.
MOVED_NAMES = {
    "cli.regress": dict.fromkeys(("CHUNK", "first_difference"), "sim.regress"),
    "cli.sim": {"STRESS": "sim.cosim"},
    "cli.stream": dict.fromkeys(("BLOCK", "PATIENCE_S", "SETTLE_S"), "sim.board"),
    "cli.sweep": {"FOLDS": "report.sweep"},
    "ecg.offset": dict.fromkeys(
        ("HEADROOM_MV", "LEVEL_S", "MERGED_S", "OffsetRemover"), "released.ecg.offset"
    ),
    "ecg.readers.text": dict.fromkeys(("COUNTER_NAME", "TIME_NAME"), "ecg.readers.timeline"),
    "ecg.resample": {"LARGE_OFFSET_MV": "ecg.offset"},
    "fixedpoint.context": {
        **_from("fixedpoint.shapes", "SHARE_FRACTION HALF"),
        **_from(
            "fixedpoint.bank", "USUAL_BIAS PUNCTUAL_BALANCE NO_MERIT ONE_COUNT FREQUENT_COUNT RACING_COUNT"
        ),
        **_from("fixedpoint.runs", _OF_RUNS),
        **_FORMER_WORDS,
    },
    "fixedpoint.contact": {"is_lost": "released.fixedpoint.contact"},
    "fixedpoint.detector": _from(
        "fixedpoint.peaks", "FIRST_SIGNAL LULL_MARGIN P_WAVE LULL_SHIFT P_WAVE_SHIFT"
    ),
    "fixedpoint.rhythm": {"RAISING_BIAS": "released.constants:RAISING_BIAS_WORD"},
    "fixedpoint.runs": _FORMER_WORDS,
    "golden.block": {"LONGEST_INTERVAL": "golden.block:LONGEST_CYCLE"},
    "fixedpoint.features": _from("fixedpoint.shapes", "SHARE_FRACTION"),
    "golden.context": {
        **_from("golden.shapes", "TINY"),
        **_from("released.constants", "FEATURES FEATURE_GROUPS"),
        **_from("golden.bank", "TEMPLATES USUAL_BIAS PUNCTUAL_BALANCE FREQUENT_COUNT RACING_COUNT"),
        **_from("golden.bank", "TEMPLATE_SHIFT COUNT_SHIFT USUAL_SHIFT FAST_SHIFT SLOW_SHIFT"),
        **_from("golden.runs", _OF_RUNS + " FIRST_INTERVALS LONE_PAUSE SHORT_RUN LONG_RUN"),
        **_from("golden.runs", "INTERVAL_SHIFT USUAL_INTERVAL_SHIFT RUN_SHIFT"),
    },
    "golden.detector": _from(
        "golden.peaks", "FIRST_SIGNAL LULL_RATIO LULL_MARGIN BLUNT_SHARE P_WAVE P_WAVE_RATIO FADE_SHIFT"
    ),
    "golden.features": {
        **_from("golden.shapes", "TINY"),
        **_from("golden.feature_names", "FIRST_GROUPS ADDED_GROUPS FEATURE_GROUPS"),
        **_from("golden.feature_names", "FIRST_FEATURES ADDED_FEATURES FEATURES FEATURES_OF_SUMS"),
    },
    "golden.rhythm": {
        **_from("golden.status", "STATUSES LEARNING NO_ECG PAUSE VT VF UNSURE IN_RUN ALIKE"),
        **_from("golden.status", "DOUBT_SILENCE FLAT HUM_CROSSINGS"),
        **_from("golden.pulse", "INTERVAL_SHIFT STEADY MOST_STEADY FLUTTER_INTERVAL"),
        **_from("golden.pulse", "SHORTEST_ORDERLY LONGEST_ORDERLY SHORTEST_ORDERLY_IN_ALARM"),
    },
    "golden.runs": _from(
        "golden.status", "LEAST_V LEAST_V_WITHOUT_CONTEXT MOST_V run_rule first_status Runs"
    ),
    "golden.training.waves": _from("golden.training._network", "STEPS BATCH LEARNING_RATE DECAY TRIES"),
    "golden.window": {"PAUSE": "golden.window:LONGEST_WAIT"},
    "hdl.axis": {"BUFFER_SAMPLES": "hdl.parts.buffer", "LINT_WAIVERS": "hdl.export._verilog"},
    "hdl.block": {"Interpolator": "released.hdl.interpolator"},
    "hdl.board.synthesis": {"PARTS": "hdl.board.area"},
    "hdl.machine.microcode": dict.fromkeys(
        ("INSTRUCTION", "NOTHING", "STEP_BITS"), "hdl.machine.instructions"
    ),
    "hdl.window": dict.fromkeys(("MOMENT_WHOLE_BITS", "QUOTIENT_BITS"), "released.hdl.centroid"),
    "papers.forest": {"PEAK_REACH": "papers.detections"},
    "sim.toolchain": {"JOB_VARIABLE": "released.sim.bench"},
}
# Constants that nothing uses now, by the module that had them.
_RETIRED = {
    "analysis.api": ("DISTURBED_S", "DRIFTING_S", "MAX_MISSING_S", "QRS_REACH_S"),
    "ecg.annotations": ("MARKS_PER_BLOCK",),
    "ecg.readers.wfdb_record": ("MICROVOLTS",),
    "fixedpoint.detector": ("LINE",),
    "golden.contact": ("STILL_SHIFT",),
    "golden.context": ("WIDE_BEAT_EXCESS",),
    "golden.detector": ("MURKY_SILENCE",),
    "golden.rhythm": ("SUMS", "LOST_SILENCE", "RAISING_BIAS"),
    "golden.runs": ("WIDE_BEAT_EXCESS",),
    "golden.training.fit": ("COMMON_COUNT", "CONDENSED_PVC_SHARE"),
    "golden.training.waves": ("BLOCK_SAMPLES", "BLOCK_S"),
    "hdl.board.top": ("LED_BITS", "POWER_ON_BITS"),
    "hdl.context": ("WORKING",),
    "hdl.parts": ("SMALLEST_BLOCK_BITS",),
    "hdl.timing": ("CONTEXT", "CONTEXT_PER_COEFFICIENT"),
    "papers.chebyshev": ("PRD_BEATS",),
    "papers.tqwt": ("TEST_SHARE",),
    "sim.runner": ("ICARUS_DUMP",),
    "sim.toolchain": ("MAKE_VARIABLES",),
}
MOVED_NAMES |= {
    module: MOVED_NAMES.get(module, {}) | dict.fromkeys(names, "released.constants")
    for module, names in _RETIRED.items()
}
PREFIX = "chebpvc."


class MovedModules(MetaPathFinder, Loader):
    """It must come before Python's own finders, which would load a module without its moved names."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        inner = name.removeprefix(PREFIX) if name.startswith(PREFIX) else None
        if inner in MOVED:
            return ModuleSpec(name, self)
        if inner in MOVED_NAMES and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _WithMovedNames(spec.loader)  # type: ignore[assignment]
            return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(
            PREFIX + MOVED[module.__name__.removeprefix(PREFIX)]
        )


class _WithMovedNames:
    """A module's own loader, which also gives the module a `__getattr__`."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_moved_name, module.__name__)
        self._loader.exec_module(module)


def _moved_name(module: str, name: str) -> Any:
    homes = MOVED_NAMES[module.removeprefix(PREFIX)]
    if name not in homes:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, new_name = homes[name].partition(":")
    return getattr(importlib.import_module(PREFIX + home), new_name or name)
