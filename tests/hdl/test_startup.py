# amaranth: UnusedElaboratable=no
"""The component as an Amaranth user converts it, under the delivered testbench, on a short stretch."""

import subprocess

import numpy as np
import pytest
from amaranth import Signal
from amaranth.back import verilog
from amaranth.sim import Simulator

from chebpvc.golden.model import load_model
from chebpvc.hdl import axis, core, package
from chebpvc.hdl.parts import memory, startup
from chebpvc.hdl.parts.block_ram import BLOCK_BITS, BlockMemory, filled_shape

DEAD_CYCLES = 300  # 3 us at 100 MHz


@pytest.fixture
def verdict(tool, tmp_path, short_testbench):
    def run():
        for name, text in package.package(load_model()).items():
            (tmp_path / name).write_text(text)
        (tmp_path / "own.v").write_text(verilog.convert(axis.AxisCore(load_model()), name=axis.TOP))
        subprocess.run([tool("iverilog"), "-g2012", f"{axis.TOP}_tb.v", "own.v"], cwd=tmp_path, check=True)
        printed = subprocess.run(["vvp", "a.out"], cwd=tmp_path, capture_output=True, text=True).stdout
        return next(line[:4] for line in printed.splitlines() if line.startswith(("PASS", "FAIL")))

    return run


@pytest.fixture
def late_block_ram(monkeypatch):
    elaborate = BlockMemory.elaborate

    def reads_zero_at_first(self, platform):
        m, age = elaborate(self, platform), Signal(range(DEAD_CYCLES + 1), reset_less=True)
        with m.If((age < DEAD_CYCLES) & bool(self.blocks)):
            m.d.sync += age.eq(age + 1)
            m.d.comb += [port.data.eq(0) for port in self.read_ports]
        return m

    monkeypatch.setattr(BlockMemory, "elaborate", reads_zero_at_first)


@pytest.mark.slow
def test_it_starts_as_systemverilog_with_block_ram_that_wakes_late(verdict, late_block_ram):
    assert verdict() == "PASS"


@pytest.mark.slow
def test_it_would_not_without_the_wait(verdict, late_block_ram, monkeypatch):
    monkeypatch.setattr(startup, "WAKE_CYCLES", 16)
    assert verdict() == "FAIL"


def test_it_would_not_without_the_event_at_time_zero(verdict, monkeypatch):
    monkeypatch.setattr(core, "evaluated_at_time_zero", lambda m, platform: m)
    assert verdict() == "FAIL"


@pytest.mark.parametrize(
    ("shape", "blocks"), [((16, 256), 1), ((24, 200), 2), ((24, 400), 3), ((12, 960), 3), ((13, 4096), 14)]
)
def test_a_memory_fills_the_fewest_blocks(shape, blocks):
    width, depth = filled_shape(*shape)
    assert width >= shape[0] and depth >= shape[1] and width * depth == blocks * BLOCK_BITS


def test_a_rom_stores_only_the_columns_that_vary():
    words = (np.random.default_rng(0).integers(-128, 128, 1000) * 32 + 5).tolist()
    rom = memory(range(-4096, 4096), words)
    port = rom.read_port()
    assert rom.blocks == 2

    async def bench(ctx):
        for address, word in enumerate(words):
            ctx.set(port.addr, address)
            await ctx.tick()
            assert ctx.get(port.data) == word

    simulator = Simulator(rom)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
