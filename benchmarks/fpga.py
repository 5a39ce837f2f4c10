"""Measure the core, and rewrite the tables of docs/fpga.md and docs/integration.md.

It needs the `synth` extra, MIT-BIH for `rates`, and cudb for `timing`.
"""

import json
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

import manual
import numpy as np
from manual import Rows

from chebpvc.ecg.annotations import read_annotations
from chebpvc.ecg.databases import DS2, resolve
from chebpvc.ecg.excerpt import excerpt
from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import CORE_FS, core_samples
from chebpvc.ecg.scoring import Counts, score
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import DEFAULT_MODEL, load_model
from chebpvc.hdl.axis import TOP, core_verilog
from chebpvc.hdl.board.synthesis import BOARDS, run_tool, synthesise
from chebpvc.hdl.bus.registers import READ_IN_PLACE, REGISTERS
from chebpvc.sim import harness
from chebpvc.sim.adc import Adc, racing

SEEDS = range(1, 6)
CORES = ((DEFAULT_MODEL, CORE_FS), (DEFAULT_MODEL, 500), ("paper", CORE_FS))
RATES = (CORE_FS, 125, 128, 250, 256, 500, 512, 1000)
ROUNDING_NOISE = 0.4  # input units: about what rounding before and after a converter adds
HEART_RATE, BEATS, CLOCK_STEP_HZ = 250, 2000, 250
FIBRILLATION = "cudb/cu01"  # the last five of its eight minutes are fibrillation
# The script, then the names of the cells that are LUTs, flip-flops, multipliers and block RAMs.
FAMILIES = {
    "iCE40": ("synth_ice40 -dsp", "SB_LUT4", "SB_DFF.*", "SB_MAC16", "SB_RAM40_4K"),
    "ECP5": ("synth_ecp5", "LUT4", "TRELLIS_FF", "MULT18X18D", "DP16KD"),
    "Xilinx 7-series": ("synth_xilinx -flatten", r"LUT\d", "FD.E", "DSP48E1", r"RAMB\d+E1"),
    "Gowin": ("synth_gowin", r"LUT\d", "DFF.*", r"MULT\w+", r"SPX?9?|S?DPX?9?B?|pROMX?9?"),
}
CARRIES = "SB_CARRY|CCU2C|CARRY4|ALU"


@cache
def built(board: str, name: str, rate: int, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        options = {"mains": 60, "seed": seed, "mhz": BOARDS[board].clock_hz / 1e6, "input_rate": rate}
        return synthesise(load_model(name), BOARDS[board], Path(folder), **options)


def boards() -> Rows:
    yield ["Board", "Model", "Input (Hz)", "Logic cells", "DSPs", "Block RAMs", "Fmax (MHz)"]
    for row, (board, name, rate) in enumerate(
        (*(("icebreaker", *c) for c in CORES), ("icestick", "compact", CORE_FS), ("ulx3s", *CORES[0]))
    ):
        runs = [built(board, name, rate, seed) for seed in (SEEDS[:1] if row else SEEDS)]
        speeds = [run["fmax_mhz"] for run in runs]
        area = [runs[0][resource] for resource in ("logic_cells", "dsp", "bram")]
        fmax = f"{median(speeds):.1f}" + ("" if row else f" ({min(speeds):.1f} to {max(speeds):.1f})")
        yield [f"`{board}`", f"`{name}`", rate, *area, fmax]


def stages() -> Rows:
    yield ["Part", "Logic cells", "DSPs", "Block RAMs"]
    for part, used in built("icebreaker", *CORES[0], SEEDS[0])["by_stage"].items():
        yield [part, *used.values()]


def families() -> Rows:
    yield ["Family", "Script", "LUTs", "Carry cells", "Flip-flops", "Multipliers", "Block RAMs"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "core.v").write_text(core_verilog(load_model()))
        for family, (script, luts, *others) in FAMILIES.items():
            commands = f"read_verilog core.v; {script} -top {TOP}; tee -q -o cells.json stat -json"
            run_tool("yosys", Path(folder), "yosys", "-q", "-p", commands)
            cells = json.loads(Path(folder, "cells.json").read_text())["design"]["num_cells_by_type"]
            *logic, multipliers, memories = (
                {cell: count for cell, count in cells.items() if re.fullmatch(kind, cell)}
                for kind in (luts, CARRIES, *others)
            )
            blocks = (
                ", ".join(f"{n} {cell}" for cell, n in kind.items()) for kind in (multipliers, memories)
            )
            yield [family, f"`{script}`", *(sum(kind.values()) for kind in logic), *blocks]


def lowest_clock(name: str, rate: int, samples: np.ndarray) -> int:
    model = load_model(name)
    adc, expected = Adc(model, input_rate=rate), Pipeline(model, 60, rate).feed(samples)
    step = CLOCK_STEP_HZ * (16 if model.design.one_sequencer else 1)
    too_slow, enough = 0, 192
    while enough - too_slow > 1:
        middle = (too_slow + enough) // 2
        events = adc.play(samples, middle * step)
        if events is None:
            too_slow = middle
        else:
            np.testing.assert_array_equal(events, expected)
            enough = middle
    assert enough < 192, "no clock that was tried keeps up"
    return enough * step


def timing() -> Rows:
    yield ["Model", "Input (Hz)", "Lowest clock (kHz)", "In fibrillation (kHz)", "Cycles to an event"]
    (fibrillation,) = map(open_recording, resolve([FIBRILLATION]))
    for name, rate in (*CORES, (DEFAULT_MODEL, 2000), ("compact", CORE_FS)):
        rtl = harness.Pipeline(load_model(name), one_at_a_time=True, input_rate=rate)
        rtl.run(core_samples(excerpt(), rate))
        signals = racing(HEART_RATE, BEATS, rate), core_samples(fibrillation, rate)
        if name == "compact":  # its cycles are many, and its buffer fills within a minute
            signals = signals[0][-60 * rate :], signals[1][-60 * rate :]
        clocks = (f"{lowest_clock(name, rate, samples) / 1000:.2f}" for samples in signals)
        yield [f"`{name}`", rate, *clocks, rtl.worst_cycles]


def registers() -> Rows:
    yield ["Offset", "Register", "Access", "Bits", "Field", "Meaning"]
    for register in sorted([*REGISTERS.values(), *READ_IN_PLACE], key=lambda register: register.offset):
        titles = [f"0x{register.offset:02X}", f"`{register.name}`", register.access]
        for field in register.fields:
            yield [*titles, field.bits, f"`{field.name}`", field.meaning]
            titles = [""] * len(titles)


def on_ds2(rate: int, noise_seed: int | None = None) -> tuple[float, float, float]:
    model, counts, rng = load_model(), Counts(), np.random.default_rng(noise_seed)
    for path in resolve(DS2):
        samples = core_samples(open_recording(path), rate)
        if noise_seed is not None:
            samples = np.rint(samples + rng.normal(0, ROUNDING_NOISE, len(samples))).astype(np.int16)
        events = Pipeline(model, 60, rate).run(samples)
        counts += score(read_annotations(path).at_rate(rate), events["sample"], events["label"])
    return counts.veb_se, counts.veb_ppv, counts.veb_f1


def rates() -> Rows:
    yield ["Input (Hz)", "Se", "+P", "F1"]
    for rate in RATES:
        yield [rate, *on_ds2(rate)]
    noisy = np.array([on_ds2(CORE_FS, seed) for seed in range(len(SEEDS))])
    yield [f"{CORE_FS}, with noise", *(f"{min(figures):.2f} to {max(figures):.2f}" for figures in noisy.T)]


TABLES: dict[str, tuple[str, Callable[[], Rows]]] = {
    "boards": ("fpga.md", boards),
    "stages": ("fpga.md", stages),
    "families": ("fpga.md", families),
    "timing": ("integration.md", timing),
    "registers": ("integration.md", registers),
    "rates": ("integration.md", rates),
}


if __name__ == "__main__":
    manual.main(__doc__, TABLES)
