"""What `chebpvc verilog --bus wishbone` delivers. Its registers are those of the AXI4-Lite tests."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from chebpvc.cli.main import main
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model
from chebpvc.hdl.bus.wishbone import TOP
from chebpvc.sim import toolchain
from chebpvc.sim.adc import racing

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("delivered")
    assert main(["verilog", "--bus", "wishbone", "--out", str(folder)]) == 0
    return folder


def test_cocotbext_wishbone_gets_the_models_identity_events_and_status(tool, folder, monkeypatch):
    tool("iverilog")
    model, samples = load_model(), racing(220, 9)
    pipeline = Pipeline(model)
    events = pipeline.feed(samples)
    np.savez(
        folder / "model", samples=samples, events=events, statuses=pipeline.statuses, digest=model.digest
    )
    monkeypatch.syspath_prepend(Path(__file__).parent)
    runner = get_runner("icarus")
    runner.build(sources=[folder / f"{TOP}.v"], hdl_toplevel=TOP, build_dir=folder, timescale=("1ns", "1ps"))
    assert get_results(runner.test(test_module="wishbone_bench", hdl_toplevel=TOP, test_dir=folder)) == (1, 0)


def test_it_passes_lint_and_its_own_testbench(folder):
    toolchain.prepare("verilator")
    subprocess.run(["verilator", "--lint-only", "-Wall", f"{TOP}.v"], cwd=folder, check=True)
    flags = ["--binary", "-CFLAGS", "-std=c++20", "-MAKEFLAGS", "OPT_FAST=-O0", "--top-module", f"{TOP}_tb"]
    subprocess.run(["verilator", *flags, f"{TOP}_tb.v", f"{TOP}.v"], cwd=folder, check=True)
    assert "PASS: " in subprocess.check_output([f"obj_dir/V{TOP}_tb"], cwd=folder, text=True)
