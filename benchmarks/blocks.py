"""Measure the single blocks and the smaller cores, for docs/blocks.md and docs/word-lengths.md.

It needs the `synth` and `emulator` extras, Icarus and the databases.
"""

import re
import subprocess
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import manual
import numpy as np
from manual import Rows
from validation import SEEDS, Chooser, compact_held_out, everywhere, held_out, record, spread

from chebpvc.ecg.databases import DS1, DS2, SVDB
from chebpvc.ecg.scoring import Counts, score
from chebpvc.firmware import emulator
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.design import OPTIONAL_STAGES
from chebpvc.golden.marks import with_marks
from chebpvc.golden.model import Model, load_model
from chebpvc.hdl.alone import OUTPUTS
from chebpvc.hdl.axis import TOP, core_verilog
from chebpvc.hdl.board.synthesis import area
from chebpvc.hdl.package import package

ADAPTIVE = load_model()
FURTHEST = 18  # samples in 50 ms
NARROW = {
    "sample_bits": 11,
    "filtered_bits": 10,
    "coefficient_bits": 9,
    "table_bits": 6,
    "feature_bits": 7,
    "index_bits": 12,
}
AREA = ["Logic cells", "DSPs", "Block RAMs"]


def altered(model: Model, **settings: Any) -> Model:
    return replace(model, design=replace(model.design, **settings))


@cache
def core_area(**settings: Any) -> list[int]:
    return list(area(core_verilog(altered(ADAPTIVE, **settings)), TOP).values())


def counts(chooser: Chooser, names: tuple[str, ...], seed: int = 0, **settings: Any) -> Counts:
    """A core without a detector gets the annotated beats, each moved at random."""
    total, rng = Counts(), np.random.default_rng(seed)
    for name in names:
        scene, model = record(name), altered(chooser(name), **settings)
        samples, beats = scene.signal, scene.reference.beats().sample
        if not model.design.detector:
            moved = beats + rng.integers(-FURTHEST, FURTHEST + 1, len(beats))
            samples = with_marks(samples, moved.clip(0, len(samples) - 1))
        events = Pipeline(model).run(samples)
        total += score(scene.reference, events["sample"], events["label"])
    return total


def sheets() -> Rows:
    yield "Block", "Works on each", "Latency (cycles)", "Throughput (cycles for each)", *AREA
    for stage in OUTPUTS:
        files, name = package(ADAPTIVE, stage=stage), f"chebpvc_{stage}"
        with tempfile.TemporaryDirectory() as folder:
            for file, text in files.items():
                Path(folder, file).write_text(text)
            subprocess.run(["iverilog", f"{name}_tb.v", f"{name}.v"], cwd=folder, check=True)
            printed = subprocess.check_output(["vvp", "a.out"], cwd=folder, text=True)
        ((row, *cycles),) = re.findall(r"The first (\w+) took (\d+) .* took (\d+) each", printed)
        yield f"`{stage}`", row, *map(int, cycles), *area(files[f"{name}.v"], name).values()


def optional() -> Rows:
    yield "Core", *AREA, "Flash on a Cortex-M0+", "RAM"
    cores: dict[str, dict[str, Any]] = {"Whole": {}}
    cores |= {f"`--without {stage}`": {stage: False} for stage in OPTIONAL_STAGES}
    cores |= {
        "Without all four": dict.fromkeys(OPTIONAL_STAGES, False),
        "`--stage classifier`": {"detector": False},
    }
    for title, settings in cores.items():
        binary = emulator.build(altered(ADAPTIVE, **settings))
        yield title, *core_area(**settings), len(binary.flash), binary.ram


def accuracy() -> Rows:
    def row(*results: Counts) -> list[str]:
        ratios = ([getattr(each, name) for each in results] for name in ("veb_se", "veb_ppv", "veb_f1"))
        return [spread(each, 2) if len(each) > 1 else f"{each[0]:.2f}" for each in ratios]

    yield "Core", "Data", "Beats", "Se", "+P", "F1"
    marked = [counts(everywhere(ADAPTIVE), DS2, seed, detector=False) for seed in SEEDS]
    yield "`classifier`", "DS2", "Annotated, and moved", *row(*marked)
    marked = [counts(held_out(seed), SVDB, seed, detector=False) for seed in SEEDS]
    yield "`classifier`", "svdb, cross-validated", "Annotated, and moved", *row(*marked)
    yield "`compact`", "DS2", "Detected", *row(counts(everywhere(load_model("compact")), DS2))
    for title, names in (("DS1", DS1), ("svdb", SVDB)):
        results = [counts(compact_held_out(seed), names) for seed in SEEDS]
        yield "`compact`", f"{title}, cross-validated", "Detected", *row(*results)


def narrow() -> Rows:
    yield "Word lengths", *AREA, "F1 on DS1", "F1 on svdb", "F1 on both"
    for title, settings in (("Shipped", {}), ("Narrow", NARROW)):
        results = [[counts(held_out(seed), names, **settings) for seed in SEEDS] for names in (DS1, SVDB)]
        results.append([one + other for one, other in zip(*results, strict=True)])
        yield (
            title,
            *core_area(**settings),
            *(spread([each.veb_f1 for each in seeds], 2) for seeds in results),
        )


if __name__ == "__main__":
    tables = {table.__name__: ("blocks.md", table) for table in (sheets, optional, accuracy)}
    manual.main(__doc__, tables | {"narrow": ("word-lengths.md", narrow)})
