import re
import subprocess
from pathlib import Path

import pytest

from chebpvc.cli.main import main
from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.golden.model import load_model
from chebpvc.golden.status import STATUSES
from chebpvc.hdl.axis import TOP, core_verilog
from chebpvc.sim import toolchain

HERE = Path(__file__).parent
MANUAL = "".join(
    (HERE.parents[1] / f"docs/{page}.md").read_text() for page in ("use-the-core", "integration")
)
EXAMPLES = {name: text for text, name in re.findall(r"```verilog\n(module (\w+).*?)```", MANUAL, re.S)}


@pytest.mark.parametrize(("model", "rate"), [("adaptive", 360), ("compact", 720), ("paper", 128)])
def test_the_file_passes_lint(tmp_path, model, rate):
    assert main(["verilog", "--model", model, "--input-rate", str(rate), "--out", str(tmp_path)]) == 0
    toolchain.prepare("verilator")
    subprocess.run(["verilator", "--lint-only", "-Wall", f"{TOP}.v"], cwd=tmp_path, check=True)
    assert "\\" not in (tmp_path / f"{TOP}.v").read_text(), "an escaped identifier"


@pytest.fixture(scope="module")
def source():
    return core_verilog(load_model())


def lint(folder, *words):
    toolchain.prepare("verilator")
    command = ["verilator", "--lint-only", "-Wall", "-Wno-PINMISSING", *words]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    rules = set(re.findall(r"%\w+-(\w+)", done.stderr))
    assert bool(done.returncode) == bool(rules), done.stderr
    return rules


@pytest.mark.parametrize("order", [1, -1], ids=["core last", "core first"])
def test_it_mixes_with_files_that_have_a_timescale_or_none(tool, tmp_path, source, order):
    files, user = ["user.v", f"{TOP}.v"][::order], f"module user; {TOP} core(); endmodule\n"
    (tmp_path / f"{TOP}.v").write_text(source)
    (tmp_path / "user.v").write_text(user)
    assert not lint(tmp_path, *files)
    (tmp_path / "user.v").write_text(f"`timescale 1ns / 1ps\n{user}")
    assert not lint(tmp_path, *files)
    done = subprocess.run([tool("iverilog"), "-Wtimescale", *files], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_its_waivers_end_with_it(tmp_path, source):
    (tmp_path / "user.v").write_text(f"{source}module user; wire idle = 0; {TOP} core(); endmodule\n")
    assert lint(tmp_path, "user.v") == {"UNUSEDSIGNAL"}


def test_the_documented_instantiation_compiles(tool, tmp_path, source):
    (tmp_path / "user.v").write_text(EXAMPLES["pvc_alarm"] + source)
    done = subprocess.run(
        [tool("iverilog"), "-g2005", "-Wportbind", "user.v"], cwd=tmp_path, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.fixture
def simulated(tool, tmp_path):
    """The numbers that a testbench's body prints."""

    def run(source, body):
        (tmp_path / "t.v").write_text(f"{source}module t; {body} endmodule\n")
        subprocess.run([tool("iverilog"), "t.v"], cwd=tmp_path, check=True)
        done = subprocess.run(["vvp", "-n", "a.out"], cwd=tmp_path, capture_output=True, text=True)
        return [int(word) for word in done.stdout.split()]

    return run


def test_the_documented_instantiation_shows_a_lead_that_is_off(simulated, source):
    samples = "repeat (40) begin @(negedge clock) strobe = 1; @(negedge clock) strobe = 0; end"
    shown = simulated(
        source + EXAMPLES["pvc_alarm"],
        "reg clock = 0, reset_n = 0, strobe = 0; wire [2:0] status; always #5 clock = !clock;"
        "pvc_alarm u(clock, reset_n, 16'd0, strobe, 1'b1, , status, );"
        f"initial begin #22 reset_n = 1; $display(status); {samples} #100000 $display(status); $finish; end",
    )
    assert [STATUSES[code] for code in shown] == ["learning", "no_ecg"]


def test_the_documented_ads1292r_stands_an_offset_and_marks_a_lead_off_and_a_bad_header(simulated):
    cases = [(0xC00000, -300), (0xC00000, -301), (0xC18000, 300), (0xC20000, 0), (0xC40000, 0), (0, 0)]
    steps = "".join(
        f"status = {status}; code = {round(mv * 6 / 2420 * 2**23)}; #1 $display(sample);"
        for status, mv in cases
    )
    assert simulated(
        EXAMPLES["ads1292r_sample"],
        "reg [23:0] status, code; wire signed [15:0] sample; ads1292r_sample u(status, code, sample);"
        f"initial begin {steps} end",
    ) == [-24373, -24455, 24372, NO_SAMPLE, NO_SAMPLE, NO_SAMPLE]


def test_the_documented_max30003_follows_its_tags(simulated):
    minus_1_mv = round(-1e-3 / 381e-9) % 2**18
    cases = [(0, 0), (2, 0), (1, 0), (3, 0), (0, 1), (6, 0), (7, 0)]
    steps = "".join(
        f"word = {minus_1_mv << 6 | tag << 3}; off = {off}; #1 if (send) $display(sample);"
        for tag, off in cases
    )
    assert simulated(
        EXAMPLES["max30003_sample"],
        "reg [23:0] word; reg off; wire send; wire signed [15:0] sample;"
        f"max30003_sample u(word, off, sample, send); initial begin {steps} end",
    ) == [-206, -206, NO_SAMPLE, NO_SAMPLE, NO_SAMPLE]
