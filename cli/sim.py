"""chebpvc sim: run recordings through the Verilog under cocotb, and check every stage."""

import argparse
import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from tqdm import tqdm

from chebpvc.cli import options
from chebpvc.ecg import databases
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.excerpt import excerpt
from chebpvc.ecg.files import staged
from chebpvc.ecg.recording import Recording
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.model import Model
from chebpvc.golden.pipeline import flush_length, flushed
from chebpvc.hdl.package import STAGES
from chebpvc.sim._page import INDEX_FILE, Entry, write_index
from chebpvc.sim._workers import in_order
from chebpvc.sim.cosim import LEARNING_S, CoSimulation, Findings, write_vectors
from chebpvc.sim.runner import Outcome
from chebpvc.sim.stretches import TOUR, Stretch, cut
from chebpvc.sim.toolchain import SIMULATORS, default_simulator

DEFAULT_SECONDS, WAVE_SECONDS = 60, 5  # for Icarus, which is slow, and for a waveform, which is large
_LONGEST_SECONDS = 3600  # unless more is asked for, because every word is held in memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help=f"(default: {len(TOUR)} MIT-BIH records, or the built-in excerpt)",
    )
    parser.add_argument("--start", type=float, metavar="S", help="seconds into each recording (default: 0)")
    parser.add_argument(
        "--seconds",
        type=float,
        metavar="N",
        help=f"(default: all, up to an hour; {DEFAULT_SECONDS} on Icarus; {WAVE_SECONDS} with --waves)",
    )
    parser.add_argument(
        "--simulator", choices=SIMULATORS, default=default_simulator(), help="(default: %(default)s)"
    )
    parser.add_argument("--waves", action="store_true", help="write a waveform of each stretch to --out")
    parser.add_argument("--vectors", type=Path, metavar="DIR", help="write each stage's words as .mem files")
    parser.add_argument(
        "--jobs",
        type=int,
        default=os.cpu_count() or 1,
        help="recordings at once (default: one for each core)",
    )
    options.add_stage_option(parser, STAGES)
    options.add_out_option(parser, "sim")
    options.add_model_option(parser)
    options.add_input_rate_option(parser)
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    model = options.chosen_model(args)
    stretches = list(_stretches(args))
    if (stage := getattr(args, "stage", "core")) not in STAGES[:2]:
        return _run_alone(model, stage, stretches, args)
    print(f"Building the {model.name} {stage} for {args.simulator}...", flush=True)
    waves = args.out if args.waves else None
    simulation = CoSimulation(
        model, args.simulator, mains=args.mains, input_rate=args.input_rate, waves=waves
    )
    names = _names(stretches)
    total = sum(len(each.samples) + flush_length(args.input_rate) for each in stretches)
    entries, beats = [], 0
    with (
        staged(args.out) as page,
        tqdm(total=total, unit="sample", unit_scale=True, disable=None, leave=False) as bar,
    ):
        tasks = [
            partial(simulation.run, *each, args.vectors, page=page)
            for each in zip(stretches, names, strict=True)
        ]
        with closing(in_order(tasks, getattr(args, "jobs", 1), bar.update)) as results:
            for stretch, name, findings in zip(stretches, names, results, strict=True):
                lines = dict(_lines(findings))
                tqdm.write(
                    "\n".join([f"\n{stretch.title}", *(f"  {key:22}{text}" for key, text in lines.items())])
                )
                sys.stdout.flush()
                entries.append(Entry(name, stretch.title, findings.passed, lines))
                beats += len(findings.events)
        passed = all(entry.passed for entry in entries)
        verdict = "FAILED" if not passed else "PASSED" if beats else "FAILED: no beat was checked"
        verdict += f" ({beats} beats, in simulation only)"
        write_index(page, entries, verdict)
    print(f"\nEach stage's values, beat by beat: {args.out / INDEX_FILE}\n{verdict}")
    return int(not (passed and beats))


def _run_alone(model: Model, stage: str, stretches: list[Stretch], args: argparse.Namespace) -> int:
    from chebpvc.sim.alone import Bench  # it loads the HDL, which a run of the core can do without

    if args.input_rate != CORE_FS:
        raise InputError(f"the {stage} alone works at {CORE_FS} Hz, so it takes no --input-rate")
    print(f"Building the {stage} of {model.name} for {args.simulator}...", flush=True)
    bench, words, passed = Bench(model, [stage], args.simulator, mains=args.mains, waves=args.waves), 0, True

    def play(stretch: Stretch, name: str, progress: Callable[[int], object]) -> Outcome:
        expected = bench.streams(stage, flushed(stretch.samples))
        if args.vectors:
            write_vectors(args.vectors / name, expected)
        if not args.waves:
            return bench.run(expected, progress=progress)
        with staged(args.out) as scratch:
            return bench.run(expected, waves=scratch / name, progress=progress)

    tasks = [partial(play, *each) for each in zip(stretches, _names(stretches), strict=True)]
    with closing(in_order(tasks, args.jobs, lambda count: None)) as outcomes:
        for stretch, outcome in zip(stretches, outcomes, strict=True):
            count = len(outcome.words.get(stage, []))
            print(f"{stretch.title}: {outcome.mismatches} mismatches in {count:,} words", flush=True)
            if outcome.first:
                print(f"  first mismatch: {outcome.first}")
            words, passed = words + count, passed and not outcome.first
    verdict = "FAILED" if not passed else "PASSED" if words else "FAILED: no word was checked"
    print(f"{verdict} (with gaps and back-pressure, in simulation only)")
    return int(not (passed and words))


def _names(stretches: list[Stretch]) -> list[str]:
    return [f"{n}-{re.sub(r'[^A-Za-z0-9_-]', '_', each.name)}" for n, each in enumerate(stretches, 1)]


def _lines(found: Findings) -> Iterator[tuple[str, str]]:
    events, outcome, counts = found.events, found.outcome, found.counts
    words = sum(map(len, outcome.words.values()))
    if found.waveform:
        yield "waveform", str(found.waveform)
    yield "beats", f"{len(events)}, of which {(events['label'] == 'V').sum()} V"
    yield "HDL against fixed", f"{outcome.mismatches} mismatches in {words:,} words of every stage"
    if outcome.first:
        yield "first mismatch", outcome.first
        return
    yield "HDL against float", f"{found.labels_agreeing} of {found.labels} labels agree"
    bound = f"{'within' if found.passed else 'OVER'} {found.bound_uv:.2f} uV"
    yield "coefficient error", f"{found.error_uv:.2f} uV at worst in {found.windows} windows, {bound}"
    if counts:
        se, ppv = ("-" if math.isnan(x) else f"{x:.1f}" for x in (counts.veb_se, counts.veb_ppv))
        pvcs = counts.veb_tp + counts.veb_fn
        yield (
            "against annotations",
            f"PVC Se {se}, +P {ppv} ({pvcs} PVCs from {LEARNING_S} s, beats detected)",
        )


def _stretches(args: argparse.Namespace) -> Iterator[Stretch]:
    seconds = args.seconds
    if seconds is None and (args.waves or args.simulator == "icarus"):
        seconds = WAVE_SECONDS if args.waves else DEFAULT_SECONDS

    def stretch(recording: Recording, path: Path | None, start_s: float, note: str = "") -> Stretch:
        start_s, length_s = (0, _LONGEST_SECONDS) if seconds is None else (start_s, seconds)
        start_s = start_s if args.start is None else args.start
        return cut(recording, start_s, length_s, rate=args.input_rate, path=path, note=note)

    if args.inputs:
        for path in databases.resolve(args.inputs):
            yield stretch(options.open_input(path, args), path, 0)
    elif databases.available("mitdb"):
        for kind, (name, start) in TOUR.items():
            path = databases.record_path("mitdb", name)
            yield stretch(options.open_quietly(path, args), path, start, f": {kind} (DS1)")
    else:
        yield stretch(excerpt(), None, 0, ": MIT-BIH signal that sleepecg ships")
