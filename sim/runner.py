"""Build a core's Verilog for a simulator, run the bench on it, and compare with the fixed-point model."""

import json
import logging
import shutil
import string
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.model import Model
from chebpvc.sim import toolchain
from chebpvc.sim._job import JOB_FILE, PROGRESS_FILE, VERDICT_FILE
from chebpvc.sim._source import Source, cached_source
from chebpvc.sim._workshop import cocotb_in, keep, plain_folder, workshop
from chebpvc.sim.streams import DETAILS_STREAM, STATUS_STREAM, UNKNOWN, Stream, _status_mismatch

if TYPE_CHECKING:
    from chebpvc.hdl.core import Core

TOP = "playback"
TIMESCALE = ("1ns", "1ps")
BURST_CYCLES = {"verilator": 200_000, "icarus": 2000}  # a fraction of a second
BUILD_ARGS = {
    "verilator": [
        *("-O3", "-Wno-fatal", "-Wno-lint", "-Wno-style"),
        "--no-public-flat-rw",  # cocotb would open every signal, and so forbid optimising any away
        *("--converge-limit", str(4 * BURST_CYCLES["verilator"])),
    ],
    "icarus": [],
}
WAVE_FILES = {"verilator": "dump.vcd", "icarus": f"{TOP}.fst"}
LONGEST_GAP, LONGEST_STALL = 100, 20  # cycles
LONGEST_EVENT_STALL = 3000  # half of the core's stalls are of this kind, which backs every stage up
# The core's gaps by their longest length, with the chance of each. The longer ones let it go idle.
CORE_GAPS = {LONGEST_GAP: 0.5, 400: 0.45, 5000: 0.05}
POLL_S = 0.2
# Longer than any stage works without a transfer, so a word too many has time to appear.
QUIET_CYCLES, QUIET_CYCLES_OF_ONE_SEQUENCER = 20_000, 400_000


@dataclass(frozen=True)
class Stress:
    gaps: float = 0.0  # the chance of a pause before each input word
    back_pressure: float = 0.0  # the chance of a stall before each output word
    reset_after: int = 0  # first send this many of the words, wait `reset_delay` cycles, and reset
    reset_delay: int = 1
    seed: int = 0


@dataclass(frozen=True)
class Outcome:
    words: dict[str, list[int]]  # what each stage gave
    mismatches: int
    first: str | None  # the earliest stage's first mismatch


class Simulator:
    """The whole core with a probe on each stage, or with `apart`, its stages side by side.

    Several threads may call `run` at once.
    """

    def __init__(
        self, core: "Core", simulator: str = "verilator", *, apart: bool = False, waves: bool = False
    ) -> None:
        from chebpvc.sim._design import elaborate  # `for_model` seldom needs it

        toolchain.prepare_for_cocotb(simulator)
        self._compile(elaborate(core, apart=apart, waves=waves), simulator, waves)

    @classmethod
    def for_model(
        cls,
        model: Model,
        simulator: str = "verilator",
        *,
        mains: int = 60,
        input_rate: int = CORE_FS,
        apart: bool = False,
        waves: bool = False,
    ) -> "Simulator":
        """For a core that nothing has altered, whose Verilog can therefore come from the cache."""
        toolchain.prepare_for_cocotb(simulator)
        source = cached_source(model, mains=mains, input_rate=input_rate, apart=apart, waves=waves)
        return cls._of_source(source, simulator, waves)

    @classmethod
    def _of_source(cls, source: Source, simulator: str, waves: bool) -> "Simulator":
        toolchain.prepare_for_cocotb(simulator)
        made = cls.__new__(cls)
        made._compile(source, simulator, waves)
        return made

    def run(
        self,
        expected: dict[str, Stream],
        unit: str = "core",
        stress: Stress | None = None,
        waves: Path | None = None,
        progress: Callable[[int], object] = lambda words: None,
    ) -> Outcome:
        """Drive `unit`, the core or one stage. A waveform goes to `waves`, with the simulator's extension.

        `progress` is told of each further lot of words that has gone in. If it raises, the run stops.
        """
        stress, names, source = stress or Stress(), list(expected), self._source
        checked = source.stages if unit == "core" else [unit]
        stimulus = expected[names[names.index(checked[0]) - 1]].words
        job = {
            "unit": source.units.index(unit),
            "eager": not stress.back_pressure,
            "burst": BURST_CYCLES["icarus" if self._waves else self._simulator],
            "waves": self._waves,
            "quiet": QUIET_CYCLES_OF_ONE_SEQUENCER if "sequencer" in checked else QUIET_CYCLES,
            "most_words": 4 * (len(stimulus) + sum(len(expected[name].words) for name in checked)) + 10_000,
        }
        random = np.random.default_rng(stress.seed)
        script = _script(stimulus, source.word_bytes, unit, stress, random)
        with plain_folder() as folder:
            (folder / JOB_FILE).write_text(json.dumps(job))
            script.tofile(folder / "script")
            _stalls(2 * len(expected[checked[-1]].words), unit, stress, random).tofile(folder / "stalls")
            self._watch(folder, progress)
            if waves:
                made = folder / WAVE_FILES[self._simulator]
                shutil.move(made, f"{waves}{made.suffix}")
            # The runner returns normally from a failed bench, which leaves no verdict.
            if not (folder / VERDICT_FILE).exists():
                return Outcome({}, 1, f"{unit}: the bench failed:\n{(folder / 'log').read_text()[-3000:]}")
            verdict = json.loads((folder / VERDICT_FILE).read_text())
            words = {name: _recorded(folder / f"{name}.words") for name in source.probes}
            words[checked[-1]] = _recorded(folder / "output.words")
        results = [expected[name].first_mismatch(name, words[name]) for name in checked]
        if unit == "core" and STATUS_STREAM in expected:
            results.append(_status_mismatch(expected[STATUS_STREAM], words[STATUS_STREAM]))
        if unit == "core" and DETAILS_STREAM in expected:
            results.append(expected[DETAILS_STREAM].first_mismatch("atrial", words[DETAILS_STREAM]))
        mismatches, first = sum(count for count, _ in results), next((m for _, m in results if m), None)
        if verdict["fault"]:  # it cut the run short, so the words that are missing tell nothing
            return Outcome(words, max(mismatches, 1), f"{unit}: {verdict['fault']}")
        if verdict["steps"] <= len(script) and not first:  # the reset at power-up is a step too
            return Outcome(words, 1, f"{unit}: it stopped taking words")
        return Outcome(words, mismatches, first)

    def _compile(self, source: Source, simulator: str, waves: bool) -> None:
        self._source, self._simulator, self._waves = source, simulator, waves
        self._built = toolchain.cached(simulator, source.verilog, *BUILD_ARGS[simulator])
        if simulator == "verilator" and not self._built.exists():
            with workshop(self._built.parent) as scratch, cocotb_in(scratch):
                self._build(self._runner(), scratch)
                (scratch / "program").mkdir()
                (scratch / TOP).replace(scratch / "program" / TOP)
                keep(scratch / "program", self._built)

    def _runner(self) -> Any:
        from cocotb_tools.runner import get_runner  # not installed everywhere

        runner = get_runner(self._simulator)
        runner.log.setLevel(logging.CRITICAL)
        return runner

    def _build(self, runner: Any, folder: Path) -> None:
        (folder / "bench.v").write_text(self._source.verilog)
        try:
            runner.build(
                sources=[folder / "bench.v"],
                hdl_toplevel=TOP,
                build_args=BUILD_ARGS[self._simulator],
                build_dir=folder,
                timescale=TIMESCALE,
                waves=self._waves,
                log_file=folder / "log",
            )
        except Exception as error:  # the runner has no error type of its own
            raise InputError(f"{self._simulator} failed:\n{(folder / 'log').read_text()[-2000:]}") from error

    def _watch(self, folder: Path, progress: Callable[[int], object]) -> None:
        (folder / PROGRESS_FILE).touch()
        with ThreadPoolExecutor(1) as pool:
            test, told, ended = pool.submit(self._test, folder), 0, False
            try:
                while not ended:
                    ended = bool(wait([test], POLL_S).done)
                    done = max((folder / PROGRESS_FILE).stat().st_size - 1, told)
                    progress(done - told)
                    told = done
            finally:
                (folder / JOB_FILE).unlink()
            test.result()

    def _test(self, folder: Path) -> None:
        runner = self._runner()
        if self._simulator == "icarus":  # it builds in a moment
            self._build(runner, folder)
        with suppress(SystemExit, RuntimeError):
            runner.test(
                test_module="chebpvc.sim._playback",
                hdl_toplevel=TOP,
                hdl_toplevel_lang="verilog",
                build_dir=folder if self._simulator == "icarus" else self._built,
                test_dir=folder,
                extra_env={"COCOTB_REWRITE_ASSERTION_FILES": ""},
                waves=self._waves,
                log_file=folder / "log",
            )


def _script(
    words: list[int], word_bytes: int, unit: str, stress: Stress, random: np.random.Generator
) -> np.ndarray:
    """The steps, as playback.v.j2 reads them."""
    before = words[: stress.reset_after]
    played = [*before, 0, *words] if before else words
    steps = np.zeros(len(played), [("resets", "u1"), ("pause", ">u4"), ("word", f"V{word_bytes}")])
    steps["word"] = np.frombuffer(
        b"".join([word.to_bytes(word_bytes) for word in played]), steps.dtype["word"]
    )
    kinds = CORE_GAPS if unit == "core" else {LONGEST_GAP: 1.0}
    longest = random.choice(list(kinds), len(steps), p=list(kinds.values()))
    steps["pause"] = (random.random(len(steps)) < stress.gaps) * random.integers(1, longest + 1)
    if before:
        steps["resets"][len(before)], steps["pause"][len(before)] = True, stress.reset_delay
    return steps


def _stalls(count: int, unit: str, stress: Stress, random: np.random.Generator) -> np.ndarray:
    longest = random.choice([LONGEST_STALL, LONGEST_EVENT_STALL if unit == "core" else LONGEST_STALL], count)
    return ((random.random(count) < stress.back_pressure) * random.integers(1, longest + 1)).astype(">u2")


def _recorded(path: Path) -> list[int]:
    """The words since the last reset. One with an x or z in it is UNKNOWN."""
    lines = path.read_text().rpartition("reset")[2].split()
    return [UNKNOWN if line.strip(string.hexdigits) else int(line, 16) for line in lines]
