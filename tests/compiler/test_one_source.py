"""A change to the two models reaches the HDL and the C, with no other edit."""

import ast
import inspect
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import chebpvc
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model

ROOT = Path(__file__).parents[2]
STAGES = (
    "contact",
    "peaks",
    "detector",
    "pulse",
    "rhythm",
    "status",
    "shapes",
    "bank",
    "runs",
    "features",
    "context",
    "atrial",
)
ONLY_IN_FLOAT = {"TINY", "TINY_SHARE"}  # they stand for the 1 that an integer share adds to its whole


def constants_read(layer, within):
    """By name, in those statements of the stages' files that `within` accepts."""
    modules = (ast.parse(inspect.getsource(import_module(f"chebpvc.{layer}.{stage}"))) for stage in STAGES)
    nodes = (node for module in modules for top in module.body if within(top) for node in ast.walk(top))
    names = (
        getattr(n, "attr", getattr(n, "id", "")) for n in nodes if isinstance(getattr(n, "ctx", 0), ast.Load)
    )
    return {name for name in names if name.isupper()}


def test_the_integer_model_reads_every_constant_that_the_float_model_does():
    in_float = constants_read("golden", lambda top: isinstance(top, ast.FunctionDef) and top.decorator_list)
    assert {"THRESHOLD_SHARE", "LULL_RATIO"} < in_float
    assert in_float - constants_read("fixedpoint", lambda top: True) <= ONLY_IN_FLOAT


@pytest.fixture
def edited(tmp_path):
    """Edit a copy of the package. Gives a way to run Python with it."""
    copy = tmp_path / "chebpvc"
    shutil.copytree(
        Path(chebpvc.__file__).parent, copy, ignore=shutil.ignore_patterns(".*", "build", "__pycache__")
    )

    def edit(changes):
        for file, old, new in changes:
            text = (copy / file).read_text(encoding="utf-8")
            assert text.count(old) == 1, f"{file} must have this once:\n{old}"
            (copy / file).write_text(text.replace(old, new), encoding="utf-8")
        return run

    def run(*words):
        variables = os.environ | {"PYTHONPATH": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, *words], cwd=tmp_path, env=variables, capture_output=True, text=True
        )
        assert not done.returncode, done.stdout + done.stderr
        return done.stdout

    return edit


def test_the_shares_and_ratios_reach_the_c(edited):
    values = {"THRESHOLD_SHARE": 1 / 4, "TALL_SHARE": 7 / 8, "LULL_RATIO": 160, "P_WAVE_RATIO": 1280}
    files = {name: "golden/peaks.py" if "RATIO" in name else "golden/detector.py" for name in values}
    changes = [(files[name], f"\n{name} = ", f"\n{name} = {n} or ") for name, n in values.items()]
    run = edited([*changes, ("golden/peaks.py", "BLUNT_SHARE = 5 / 16", "BLUNT_SHARE = 3 / 16")])
    header = run("-c", "from chebpvc.golden.model import load_model as m;"
                 "from chebpvc.firmware.generate import generate as g;"
                 "print(g(m())['chebpvc_model.h'])")  # fmt: skip
    found = {name: int(n) for name, n in re.findall(r"#define (?:DETECTOR|PEAKS)_(\w+) (\d+)", header)}
    assert [found[f"{name}_SHARE"] / 256 for name in ("THRESHOLD", "TALL", "BLUNT")] == [1 / 4, 7 / 8, 3 / 16]
    # A sharpness has five more fraction bits than an energy.
    ratios = [(found[f"{name}_SHARE"] << found[f"{name}_SHIFT"]) / 256 * 32 for name in ("LULL", "P_WAVE")]
    assert ratios == [160, 1280]


def changes_in_the_manual():
    """Each hunk of its diffs, as a file, the old text and the new."""
    for diff in re.findall(
        r"(?ms)^```diff\n(.*?)^```", (ROOT / "docs/change-a-rule.md").read_text(encoding="utf-8")
    ):
        for file, hunks in re.findall(r"(?ms)^--- (\S+)\n(.*?)(?=^--- |\Z)", diff):
            for hunk in hunks.split("@@\n"):
                lines = hunk.splitlines()
                yield file, *("\n".join(line[1:] for line in lines if line[:1] != other) for other in "+-")


WITH_THE_FEATURE = """
from dataclasses import replace
from chebpvc.golden.model import load_model
model = load_model()
design = replace(model.design, features=(*model.design.features[:-1], "neighbours.imbalance"))
replace(model, design=design).save("new.json")
"""


@pytest.mark.slow
def test_the_manuals_new_rule_and_feature_reach_every_layer(edited, tmp_path, tool, ecg):
    tool("g++")
    changes = [*changes_in_the_manual()]
    files = {
        f"{layer}/{stage}.py" for layer in ("golden", "fixedpoint") for stage in ("detector", "features")
    }
    assert {file for file, _, _ in changes} == {*files, "golden/feature_names.py"}
    run = edited(changes)
    run("-c", WITH_THE_FEATURE)
    command = "-c", "import sys; from chebpvc.cli.main import main; sys.exit(main())"
    np.savetxt(tmp_path / "ecg.csv", ecg / 200, "%.3f")
    given = "ecg.csv", "--fs", "360", "--units", "mV", "--model", "new.json"
    assert " 0 mismatches" in run(*command, "sim", *given)
    events = re.search(r"(\d+) events", run(*command, "regress", "--engine", "c", *given))[1]
    assert 0 < int(events) < len(Pipeline(load_model()).run(ecg)), "the rule must lose some beats"
    run(*command, "rom", "--model", "new.json", "--out", "rom")
    assert "times(s.last_peak, SLIGHT_SHARE)" in (tmp_path / "rom/detector_program.lst").read_text()
