"""What `chebpvc verilog --bus axi-lite` delivers."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from chebpvc.cli.main import main
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model
from chebpvc.hdl.bus.axi_lite import PORTS, TOP
from chebpvc.hdl.bus.registers import QUEUE_EVENTS, REGISTERS
from chebpvc.hdl.package import package
from chebpvc.sim import toolchain
from chebpvc.sim.adc import racing

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
MANUAL = (ROOT / "docs/integration.md").read_text()


@pytest.fixture(scope="module")
def delivered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("delivered")
    assert main(["verilog", "--bus", "axi-lite", "--out", str(folder)]) == 0
    return folder


@pytest.fixture
def folder(delivered, tmp_path):
    return Path(shutil.copytree(delivered, tmp_path / "copy"))


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


@pytest.mark.slow
def test_cocotbext_axi_gets_the_models_events_and_status(folder, ecg, monkeypatch):
    real = ecg[:4500].copy()
    real[3000:3200] = NO_SAMPLE
    for name, samples in (("model", real), ("racing", racing(250, QUEUE_EVENTS + 20))):
        pipeline = Pipeline(load_model())
        np.savez(folder / name, samples=samples, events=pipeline.feed(samples), statuses=pipeline.statuses)
    toolchain.prepare_for_cocotb("verilator")
    monkeypatch.syspath_prepend(HERE)
    runner = get_runner("verilator")
    runner.build(sources=[folder / f"{TOP}.v"], hdl_toplevel=TOP, build_dir=folder, timescale=("1ns", "1ps"))
    assert get_results(runner.test(test_module="axi_lite_bench", hdl_toplevel=TOP, test_dir=folder)) == (3, 0)


@pytest.mark.slow
def test_fusesoc_runs_the_testbench_which_fails_on_a_dead_interrupt(tool, tmp_path, short_testbench):
    tool("iverilog")
    folder = tmp_path
    assert main(["verilog", "--bus", "axi-lite", "--out", str(folder)]) == 0
    (folder / "fusesoc.conf").write_text(f"[main]\ncache_root = {folder / 'cache'}\n")
    fusesoc = [Path(sys.executable).with_name("fusesoc"), "--cores-root", "."]
    assert "PASS: " in run(folder, *fusesoc, "run", "--target", "sim", f"chebpvc:ecg:{TOP}")
    (folder / "fault.v").write_text(f"module fault; initial force {TOP}_tb.irq = 0; endmodule\n")
    run(folder, "iverilog", "-g2012", f"{TOP}_tb.v", f"{TOP}.v", "fault.v")
    with pytest.raises(AssertionError, match="FAIL: a wrong interrupt"):
        run(folder, "vvp", "a.out")


def test_the_file_passes_lint(delivered):
    toolchain.prepare("verilator")
    assert "%Warning" not in run(delivered, "verilator", "--lint-only", "-Wall", f"{TOP}.v")


def test_the_manuals_driver_compiles_and_the_struct_has_the_registers_offsets(tool, folder):
    (driver,) = re.findall(r"```c\n(.*?)```", MANUAL, re.S)
    places = "".join(f'printf("%d ", (int)offsetof({TOP}_registers, {name}));' for name in REGISTERS)
    (folder / "user.c").write_text(
        f"#include <stddef.h>\n#include <stdio.h>\n{driver}"
        "void on_beat(uint32_t sample, uint32_t label) { (void)sample, (void)label; }"
        "void on_state(uint32_t state) { (void)state; }"
        f'int main(void) {{ {places} printf("%d", {TOP.upper()}_NO_SAMPLE); }}\n'
    )
    run(folder, tool("gcc"), "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "user.c")
    assert [*map(int, run(folder, "./a.out").split())] == [*(r.offset for r in REGISTERS.values()), NO_SAMPLE]


def test_the_manual_has_todays_register_map(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    script = runpy.run_path(str(ROOT / "benchmarks/fpga.py"))
    assert script["manual"].markdown(script["registers"]()) in MANUAL


def test_ghdl_takes_an_instance_of_the_component(tool, folder):
    kinds = {bits: f"std_logic_vector({bits - 1} downto 0)" for bits in range(2, 33)} | {1: "std_logic"}
    signals = "".join(f"signal {name} : {kinds[port.shape]};" for name, port in PORTS.items())
    (folder / "user.vhd").write_text(
        f"library ieee; use ieee.std_logic_1164.all; use work.{TOP}_pkg.all; entity user is end;"
        f"architecture a of user is {signals} signal pvc : boolean; begin "
        f"u : {TOP} port map ({', '.join(f'{name} => {name}' for name in PORTS)});"
        f"pvc <= s_axi_rdata({TOP}_event_label_bits) = {TOP}_LABEL_V; end;"
    )
    run(folder, tool("ghdl"), "-a", "--std=93", f"{TOP}_pkg.vhd", "user.vhd")


def test_a_ports_name_or_an_unknown_bus_is_refused(tmp_path, capsys):
    assert main(["verilog", "--bus", "axi-lite", "--name", "irq", "--out", str(tmp_path / "out")]) == 2
    assert "'irq' is a port" in capsys.readouterr().err and not (tmp_path / "out").exists()
    with pytest.raises(InputError, match="not 'apb'"):
        package(load_model(), bus="apb")
