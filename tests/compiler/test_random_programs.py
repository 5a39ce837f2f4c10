# amaranth: UnusedElaboratable=no
"""Each back end gives what Python does. For a longer search, set CHEBPVC_PROGRAMS to a number of programs."""

import os
import random
import subprocess

import numpy as np
import pytest
from amaranth import Module, Shape, Signal
from amaranth.sim import Simulator

from chebpvc.compiler import c, language, logic, microcode, passes
from chebpvc.compiler.language import fields, new_state, overflows
from chebpvc.compiler.microcode import accumulator
from chebpvc.hdl.machine.sequencer import Sequencer
from chebpvc.sim.wraps import wraps

from .programs import WORD, Writer

SEEDS = range(int(os.environ.get("CHEBPVC_PROGRAMS", 20)))
TICKS = 12
# A random program may test what cannot be, or leave a part unused. Nothing else may draw a warning.
WARNINGS = "-Wall -Wextra -Wconversion -Wshadow -pedantic -Werror -Wno-type-limits -Wno-tautological-compare"
WARNINGS += " -Wno-bool-compare -Wno-unused-function -Wno-overflow"
MAIN = """
static const int8_t table[] = {%s};
int main(void)
{
    static struct state s;
    long x, y;
    state_start(&s);
    for (unsigned now = 0; scanf("%%ld %%ld", &x, &y) == 2; now++)
        printf("%%ld\\n", (long)%s_tick(&s, now, table, (int32_t)x, (int32_t)y, now %% 2 == 0));
    return 0;
}
"""


@pytest.fixture(autouse=True)
def interpreted(monkeypatch):
    """Numba would take longer over the language's own functions than all the rest does."""
    for name in ("keep", "recall", "rarely", "fraction"):
        monkeypatch.setattr(language, name, getattr(function := getattr(language, name), "py_func", function))


def inputs(seed):
    rng = random.Random(seed)
    words = [
        rng.choice([rng.randint(-WORD, WORD), rng.randint(-2, 2), WORD, -WORD]) for _ in range(2 * TICKS)
    ]
    return list(zip(words[::2], words[1::2], strict=True))


def in_python(program, pairs):
    state, table, results = new_state(program.State), np.array(program.TABLE.values), []
    for now, pair in enumerate(pairs):
        results.append(int(program.tick(state, now, table, *pair, now % 2 == 0)))
        assert not [*overflows(program.State, state)]
    return results


def in_c(program, pairs, folder):
    code = c.c_code(
        {program.tick: {"s": program.State, "table": program.TABLE}}, {program.State: "state"}, ["table"]
    )
    headers = "".join(f"#include <{name}.h>\n" for name in ("stdbool", "stdint", "stdio", "string"))
    main = MAIN % (", ".join(map(str, program.TABLE.values)), program.__name__)
    parts = (
        headers,
        "#define ENTRY(place) (place)\n",
        code.structures,
        code.constants,
        c.PRELUDE,
        code.functions,
    )
    (folder / "main.c").write_text("".join(parts) + main)
    sanitized = "-std=c99", "-fsanitize=undefined", "-fno-sanitize-recover"
    built = subprocess.run(["gcc", *sanitized, *WARNINGS.split(), "main.c"], cwd=folder, capture_output=True)
    assert not built.returncode, built.stderr.decode()
    given = " ".join(str(word) for pair in pairs for word in pair)
    return [*map(int, subprocess.check_output(folder / "a.out", input=given, text=True).split())]


def on_the_sequencer(program, pairs):
    compiled = microcode.program(program.main, {"s": program.State, "table": program.TABLE})
    m, results = Module(), []
    m.submodules.machine = machine = Sequencer(compiled, out_bits=24)
    wrapped, cycles = Signal(), Signal(17)
    m.d.sync += [wrapped.eq(wrapped | wraps(machine)), cycles.eq(cycles + ~cycles[-1])]

    async def bench(ctx):
        for address in range(machine.ram.depth):
            ctx.set(machine.ram.data[address], address * 7919 % 65_521)
        ctx.set(machine.o.ready, 1)
        for pair in pairs:
            for word in pair:
                ctx.set(machine.i.payload, word)
                ctx.set(machine.i.valid, 1)
                await ctx.tick().until(machine.i.ready | cycles[-1])
            ctx.set(machine.i.valid, 0)
            results.extend(await ctx.tick().sample(machine.o.payload).until(machine.o.valid | cycles[-1]))
        results.extend(["a word wrapped"] * ctx.get(wrapped))

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return results


def logic_agrees(program, pairs):
    registers = {name: Signal(Shape(w.bits, w.signed)) for name, w in fields(program.Words).items()}
    x, y = Signal(range(-WORD, WORD + 1)), Signal(range(-WORD, WORD + 1))
    m, state, agreed = Module(), new_state(program.Words), []
    after = logic.logic(m, program.step, s=(program.Words, registers), x=x, y=y)
    outputs = {name: Signal(Shape(24, signed=True)) for name in after}
    m.d.comb += [output.eq(after[name]) for name, output in outputs.items()]

    async def bench(ctx):
        for pair in pairs:
            for signal, value in [
                *zip((x, y), pair, strict=True),
                *((r, state[n]) for n, r in registers.items()),
            ]:
                ctx.set(signal, int(value))
            expected = {"result": program.step(state, *pair)} | {name: state[name] for name in registers}
            agreed.append({name: ctx.get(output) for name, output in outputs.items()} == expected)

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    return all(agreed)


@pytest.fixture
def agrees(imported, tool, tmp_path):
    def check(back_end, seed):
        program, pairs = imported(Writer(seed, plain=back_end == "logic").program()), inputs(seed)
        if back_end == "logic":
            return logic_agrees(program, pairs)
        found = in_c(program, pairs, tmp_path) if back_end == "c" else on_the_sequencer(program, pairs)
        return found == in_python(program, pairs)

    tool("gcc")
    return check


@pytest.mark.parametrize("seed", [n if n < 3 else pytest.param(n, marks=pytest.mark.slow) for n in SEEDS])
@pytest.mark.parametrize("back_end", ["c", "microcode", "logic"])
def test_it_gives_what_python_does(agrees, back_end, seed):
    assert agrees(back_end, seed)


FAULTS = {
    "c": lambda patch: patch.setitem(c.expressions._SYMBOLS, "<=", "<"),
    "microcode": lambda patch: patch.setattr(accumulator, "_spares", lambda target, value: True),
    "logic": lambda patch: patch.setitem(logic._TERMS, "both", lambda a, b: a.bool()),
}


@pytest.mark.slow
@pytest.mark.parametrize("back_end", FAULTS)
def test_a_fault_in_a_back_end_is_caught(agrees, monkeypatch, back_end):
    FAULTS[back_end](monkeypatch)
    assert not all(agrees(back_end, seed) for seed in SEEDS)


@pytest.mark.slow
def test_a_fault_in_a_pass_is_caught(agrees, monkeypatch):
    monkeypatch.setattr(
        passes.Step, "changes", lambda step, word: word is step.target and word.home == "local"
    )
    assert not all(agrees("microcode", seed) for seed in SEEDS)
