"""chebpvc regress: whole records through the generated Verilog or C, against the fixed-point model."""

import argparse
import os
import time
from contextlib import closing
from functools import partial

from tqdm import tqdm

from chebpvc.cli import options
from chebpvc.ecg.databases import resolve
from chebpvc.firmware import host
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.sim import harness
from chebpvc.sim.regress import compare_recordings

CANDIDATES = {"rtl": (harness, "the HDL"), "c": (host, "the C library")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="*", default=["mitdb"], metavar="INPUT", help="(default: mitdb)")
    parser.add_argument(
        "--jobs",
        type=int,
        default=os.cpu_count() or 1,
        help="records at once (default: one for each core)",
    )
    parser.add_argument(
        "--engine",
        choices=list(CANDIDATES),
        default="rtl",
        help="the Verilog or the C library (default: rtl)",
    )
    options.add_model_option(parser)
    options.add_input_rate_option(parser)
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    started = time.monotonic()
    model = options.chosen_model(args)
    recordings = [options.open_quietly(path, args) for path in resolve(args.inputs)]
    core = (model, args.mains, args.input_rate)
    engine, name = CANDIDATES[args.engine]
    engine.build(*core)
    reference = partial(Pipeline, *core)
    candidate = partial(engine.Pipeline, model, args.mains, input_rate=args.input_rate)
    total = sum(round(recording.length * args.input_rate / recording.fs) for recording in recordings)

    events = failures = 0
    with tqdm(total=total, unit="sample", unit_scale=True, disable=None, leave=False) as bar:
        results = compare_recordings(
            recordings, reference, candidate, name=name, jobs=args.jobs, progress=bar.update
        )
        with closing(results):
            for result in results:
                verdict = result.difference or "identical"
                tqdm.write(f"{options.describe(result.recording)}: {result.events:,} events, {verdict}")
                events += result.events
                failures += result.difference is not None
    print(
        f"{len(recordings)} records, {total:,} samples and {events:,} events in "
        f"{time.monotonic() - started:.0f} s: {failures} differ"
        + ("" if events else ", but no beat was checked")
    )
    return int(failures > 0 or not events)
