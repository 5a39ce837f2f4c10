"""What `chebpvc verilog --stage` delivers, and `chebpvc sim --stage` checks."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from chebpvc.cli.main import main
from chebpvc.fixedpoint.filter import Filter
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.fixedpoint.projection import Projection
from chebpvc.fixedpoint.search import Search
from chebpvc.golden.model import LABELS, load_model
from chebpvc.hdl.alone import OUTPUTS
from chebpvc.sim import alone, toolchain

ROOT = Path(__file__).parents[3]
WINDOW_MODEL = ROOT / "tests/fixtures/paper-v1.json"
LENGTHS = ("sample_bits", "filtered_bits", "coefficient_bits", "table_bits", "feature_bits")


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


def deliver(folder, *words):
    assert main(["verilog", *words, "--out", str(folder)]) == 0


@pytest.mark.slow
@pytest.mark.parametrize("bits", [(16, 16, 16, 12, 13), (14, 13, 12, 8, 9), (11, 10, 9, 6, 7)], ids=str)
def test_each_block_equals_its_integer_model_and_passes_lint(eventful, tmp_path, bits):
    model = load_model()
    model = replace(model, design=replace(model.design, **dict(zip(LENGTHS, bits, strict=True))))
    bench, swing = alone.Bench(model, list(OUTPUTS), "verilator"), 32767 * np.sin(np.arange(900) / 9)
    samples = np.append(eventful()[: 70 * 360], swing.astype(np.int16))
    model.save(tmp_path / "model.json")
    for stage in OUTPUTS:
        outcome = bench.run(bench.streams(stage, samples))
        assert (outcome.first, outcome.mismatches) == (None, 0) and len(outcome.words[stage]) > 40
        deliver(tmp_path, "--stage", stage, "--model", str(tmp_path / "model.json"))
        assert "%Warning" not in run(tmp_path, "verilator", "--lint-only", "-Wall", f"chebpvc_{stage}.v")


@pytest.mark.slow
@pytest.mark.parametrize("stage", OUTPUTS)
def test_each_blocks_testbench_passes_through_fusesoc_and_fails_on_a_wrong_word(tool, tmp_path, stage):
    tool("iverilog")
    name = f"chebpvc_{stage}"
    deliver(tmp_path, "--stage", stage, *(["--tlast", "3"] if stage == "search" else []))
    assert "\\" not in (tmp_path / f"{name}.v").read_text()
    run(tmp_path, tool("ghdl"), "-a", "--std=93", f"{name}_pkg.vhd")
    (tmp_path / "fusesoc.conf").write_text(f"[main]\ncache_root = {tmp_path / 'cache'}\n")
    fusesoc = [Path(sys.executable).with_name("fusesoc"), "--cores-root", "."]
    assert "PASS: " in run(tmp_path, *fusesoc, "run", "--target", "sim", f"chebpvc:ecg:{name}")

    expected = tmp_path / f"{name}_events.mem"
    first, rest = expected.read_text().split("\n", 1)
    expected.write_text(f"{int(first, 16) ^ 1:0{len(first)}x}\n{rest}")
    run(tmp_path, "iverilog", "-g2012", f"{name}_tb.v", f"{name}.v")
    with pytest.raises(AssertionError, match="FAIL: a wrong event"):
        run(tmp_path, "vvp", "a.out")


@pytest.mark.slow
def test_the_classifier_with_packets_and_details_passes_its_testbench_and_lint(tool, tmp_path):
    deliver(tmp_path, "--stage", "classifier", "--tlast", "4", "--details")
    source = (tmp_path / "chebpvc_classifier.v").read_text()
    assert "s_axis_tuser" in source and "detector" not in source and "\\" not in source
    toolchain.prepare("verilator")
    assert "%Warning" not in run(tmp_path, "verilator", "--lint-only", "-Wall", "chebpvc_classifier.v")
    run(tmp_path, tool("iverilog"), "-g2012", "chebpvc_classifier_tb.v", "chebpvc_classifier.v")
    assert "PASS: " in run(tmp_path, "vvp", "a.out")

    bench = tmp_path / "chebpvc_classifier_tb.v"
    bench.write_text(bench.read_text().replace("received % 4 == 3", "received % 4 == 0"))
    run(tmp_path, "iverilog", bench.name, "chebpvc_classifier.v")
    with pytest.raises(AssertionError, match="FAIL: a wrong tlast"):
        run(tmp_path, "vvp", "a.out")


PLAYER = """
module t;
    reg clock = 0, reset_n = 0; reg [16:0] words [0:%d]; integer n = 0;
    wire ready, valid; wire [47:0] result;
    three_blocks blocks(clock, reset_n, words[n][15:0], words[n][16], n <= %d, ready, result, valid);
    always #5 clock = !clock;
    always @(posedge clock) begin
        reset_n <= 1;
        if (reset_n && ready && n <= %d) n <= n + 1;
        if (valid) $display("%%0d %%0d %%0d", result[47:40], result[39:32], result[31:0]);
    end
    initial begin $readmemh("words.mem", words); wait (n > %d) #400000 $finish; end
endmodule
"""


@pytest.mark.slow
def test_the_example_joins_three_blocks(tool, tmp_path, ecg):
    model, samples = load_model(WINDOW_MODEL), ecg[86_400:88_400]
    beats = Pipeline(model).feed(samples)["sample"]
    marked = samples.astype(np.uint16) + (np.isin(np.arange(len(samples)), beats) << 16)
    (tmp_path / "words.mem").write_text("".join(f"{word:x}\n" for word in marked))
    (tmp_path / "t.v").write_text(PLAYER % (4 * (len(samples) - 1,)))
    stages = ("filter", "projection", "search")
    for stage in stages:
        deliver(tmp_path, "--stage", stage, "--model", str(WINDOW_MODEL))
    files = [ROOT / "docs/examples/three_blocks.v", *(f"chebpvc_{stage}.v" for stage in stages)]
    run(tmp_path, tool("iverilog"), "t.v", *files)
    found = re.findall(r"(?m)^(\d+) (\d+) (\d+)$", run(tmp_path, "vvp", "a.out"))

    design, search = model.design, Search(model)
    windows = Filter().feed(samples)[beats[:, None] + design.delay + np.arange(-design.before, design.after)]
    events = search.feed(beats, search.weigh(Projection(design).feed(windows)), False)
    assert {*events["label"]} == {"N", "V"}
    assert [(LABELS[int(label)], *map(int, rest)) for label, *rest in found] == [
        e[1:] for e in events.tolist()
    ]


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["projection", "classifier"])
def test_sim_checks_a_stage(tool, tmp_path, monkeypatch, capsys, stage):
    tool("iverilog")
    monkeypatch.setenv("CHEBPVC_DATA", "none")
    words = ["--stage", stage, "--simulator", "icarus", "--seconds", "3", "--out", str(tmp_path)]
    assert main(["sim", *words, "--vectors", str(tmp_path)]) == 0
    assert " 0 mismatches" in capsys.readouterr().out
    assert (tmp_path / "1-208-excerpt/projection_expected.mem").stat().st_size


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--stage filter --bus wishbone", "needs the bus axi-stream"),
        ("--stage classifier --bus axi-lite", "needs the bus axi-stream"),
        ("--tlast 4 --bus axi-lite", "tlast needs"),
        ("--stage filter --input-rate 250", "works at 360 Hz"),
        ("--stage projection --tlast 2", "after each beat"),
        ("--stage filter --tlast 70000", "1 to 65,536"),
        ("--details --without atrial", "the atrial stage, which the model adaptive lacks"),
        ("--details --stage filter", "no details"),
        ("--with guard --without guard", "both"),
        ("--without guard --detects-lead-off", "needs the guard"),
    ],
)
def test_what_cannot_be_built_is_refused(tmp_path, capsys, words, reason):
    assert main(["verilog", *words.split(), "--out", str(tmp_path / "out")]) == 2
    assert reason in capsys.readouterr().err and not (tmp_path / "out").exists()
