"""chebpvc sim: run recordings through the Verilog under cocotb, and check every stage."""

import argparse
import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from tqdm import tqdm

from chebpvc.cli import options
from chebpvc.ecg import databases
from chebpvc.ecg.excerpt import excerpt
from chebpvc.ecg.files import staged
from chebpvc.ecg.recording import Recording
from chebpvc.golden.pipeline import flush_length
from chebpvc.sim._page import INDEX_FILE, Entry, write_index
from chebpvc.sim._workers import in_order
from chebpvc.sim.cosim import LEARNING_S, CoSimulation, Findings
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
    options.add_out_option(parser, "sim")
    options.add_model_option(parser)
    options.add_input_rate_option(parser)
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    model = options.chosen_model(args)
    stretches = list(_stretches(args))
    print(f"Building the {model.name} core for {args.simulator}...", flush=True)
    waves = args.out if args.waves else None
    simulation = CoSimulation(
        model, args.simulator, mains=args.mains, input_rate=args.input_rate, waves=waves
    )
    names = [f"{n}-{re.sub(r'[^A-Za-z0-9_-]', '_', each.name)}" for n, each in enumerate(stretches, 1)]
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
