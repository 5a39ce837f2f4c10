# amaranth: UnusedElaboratable=no
import json
from pathlib import Path

import numpy as np
import pytest
from amaranth import ResetInserter, Signal
from amaranth.sim import Simulator

from chebpvc.cli.main import main
from chebpvc.fixedpoint import block as fixed
from chebpvc.fixedpoint.formats import NOTES
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.block import LONGEST_CYCLE, SHORTEST_INTERVAL, USUAL_INTERVAL, WAIT
from chebpvc.golden.design import Design
from chebpvc.golden.model import load_model
from chebpvc.hdl.block import Block
from chebpvc.hdl.core import Core
from chebpvc.sim import runner
from chebpvc.sim.streams import streams


@pytest.mark.parametrize("nodes", [6, 128])
def test_every_edge_at_full_scale_after_a_reset(nodes):
    design, rng = Design(context=False, order=5, nodes=nodes), np.random.default_rng(0)
    longest, pause = LONGEST_CYCLE, LONGEST_CYCLE + 1
    centres = np.cumsum([100, longest, longest, 2200, pause, 40, 40, 500, 500])
    lateness = np.array([120] * 7 + [WAIT - 500, WAIT - 499])
    signal, ages = rng.choice([-32768, 32767], centres[-1] + WAIT + 1), np.zeros(centres[-1] + WAIT + 1, int)
    signal[centres[:, None] + np.arange(-33, 33)] = 0  # so that a spike alone sets each centre
    signal[centres], ages[centres + lateness] = 30000, lateness
    notes = rng.integers(0, NOTES.highest + 1, len(signal), np.uint8)
    frames, values = fixed.Block(design).feed(signal, ages, notes)
    assert {SHORTEST_INTERVAL, USUAL_INTERVAL, longest} <= set(frames["interval"]) and values[0, 0] == 0
    inwards = np.column_stack([np.arange(nodes), np.arange(nodes)[::-1]]).ravel()[:nodes]
    block, reset, words = Block(design), Signal(), []

    async def feed(ctx, samples, ages, notes):
        ctx.set(block.o.ready, 1)
        await ctx.tick()  # the stage loads its index
        ctx.set(block.i.valid, 1)
        for sample, age, note in zip(samples.tolist(), ages.tolist(), notes.tolist(), strict=True):
            ctx.set(block.i.payload, {"filtered": sample, "age": age, "notes": note})
            await ctx.tick()
            while not ctx.get(block.i.ready):
                words.extend([ctx.get(block.o.payload)] * ctx.get(block.o.valid))
                await ctx.tick()

    async def bench(ctx):
        await feed(ctx, np.full(1100, 12345), *np.zeros((2, 1100), int))  # the first block must not see these
        ctx.set(block.i.valid, 0)
        ctx.set(reset, 1)
        await ctx.tick()
        ctx.set(reset, 0)
        await feed(ctx, signal, ages, notes)

    simulator = Simulator(ResetInserter(reset)(block))
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    header = [frames["sample"], 0 * frames["sample"], frames["notes"]]
    assert words == np.column_stack([*header, values[:, inwards]]).ravel().tolist()


@pytest.mark.slow
def test_a_version_1_paper_model_keeps_its_window(tool, ecg):
    tool("iverilog")
    model = load_model(Path(__file__).parents[1] / "fixtures/paper-v1.json")
    trace = Pipeline(model).trace(ecg[:700])
    assert len(trace.events) and trace.windows.shape[1] == 96
    outcome = runner.Simulator(Core(model), "icarus").run(streams(trace, model.design))
    assert (outcome.first, outcome.mismatches) == (None, 0)


@pytest.mark.slow
def test_the_paper_model_fits_and_routes_on_the_up5k_even_with_a_rate_converter(tmp_path):
    assert main(["synth", "--model", "paper", "--input-rate", "2000", "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "icebreaker/summary.json").read_text())
    assert summary["device"] == "up5k" and summary["fmax_mhz"] >= 12
    assert (tmp_path / "icebreaker/chebpvc.bin").stat().st_size > 100_000
