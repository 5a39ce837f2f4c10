"""The core needs nothing of what its RAMs and registers hold before reset, which on an ASIC is random."""

import re

import numpy as np
import pytest

from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model
from chebpvc.sim import harness
from chebpvc.sim.compiled import compile_program

pytestmark = pytest.mark.slow

SEEDS = range(1, 4)
ZEROS = 0  # in place of a seed
# Verilator gives a random value to whatever has no initial one. The core's outputs mean nothing until reset.
POWER_UP = """
    const int seed = atoi(getenv("POWER_UP_SEED"));
    Verilated::randReset(seed ? 2 : 0);
    Verilated::randSeed(seed);
    Vtop core;
    core.reset = 1;
    for (int level : {0, 1, 0, 1}) core.clock = level, core.eval();
"""


def without_initial_values(module):
    """Only a memory that is never written keeps its contents."""
    for memory in set(re.findall(r"^ *(\w+)\[.*\] <= ", module, re.MULTILINE)):
        module = re.sub(rf"^ *{memory}\[\d+\] = .*\n", "", module, flags=re.MULTILINE)
    return re.sub(r"^( *reg .*?) = .*;$", r"\1;", module, flags=re.MULTILINE)


@pytest.fixture
def agrees(monkeypatch):
    """Build a core, after an edit of its Verilog, and return a check of one power-up against the model."""

    def build(name, rate, edit=lambda verilog: verilog):
        def compile_uninitialised(verilog, main, top):
            modules = re.split(r"^(?=module )", edit(verilog), flags=re.MULTILINE)
            assert "Vtop core;" in main
            main = main.replace("Vtop core;", POWER_UP)
            return compile_program("".join(map(without_initial_values, modules)), main, top)

        model = load_model(name)
        monkeypatch.setattr(harness, "compile_program", compile_uninitialised)
        program = harness.build.__wrapped__(model, 60, rate)  # past the cache, which other tests share
        monkeypatch.setattr(harness, "build", lambda *core: program)

        def check(samples, seed):
            monkeypatch.setenv("POWER_UP_SEED", str(seed))
            core, fixed = harness.Pipeline(model, input_rate=rate), Pipeline(model, input_rate=rate)
            found, expected = core.run(samples), fixed.run(samples)
            assert len(expected)
            return np.array_equal(found, expected) and np.array_equal(core.statuses, fixed.statuses)

        return check

    return build


def openings(eventful, rate):
    """A slow heart from several starts. The cycle of an early first beat begins before the first sample."""
    slowed = eventful(3 * rate // 2)
    return [slowed[start : start + 4 * rate] for start in range(0, rate, rate // 12)]


@pytest.mark.parametrize(("name", "rate"), [("compact", 360), ("paper", 360), ("adaptive", 500)])
def test_it_gives_the_models_events_and_statuses(agrees, eventful, name, rate):
    check = agrees(name, rate)
    for seed in SEEDS:
        assert check(eventful(rate, seed)[: 35 * rate], seed), f"seed {seed}"
    for seed, samples in enumerate(openings(eventful, rate), SEEDS.stop):
        assert check(samples, seed), f"seed {seed}"


def test_a_core_that_reads_before_the_first_sample_passes_only_with_zeros(agrees, eventful):
    check = agrees("paper", 360, lambda verilog: re.sub(r"too_early <= .*;", "too_early <= 0;", verilog))
    assert all(check(samples, ZEROS) for samples in openings(eventful, 360))
    assert not all(check(samples, SEEDS.start) for samples in openings(eventful, 360))
