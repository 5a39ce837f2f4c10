"""chebpvc stream: play a recording to a board, and check its events and status against the model."""

import argparse

from chebpvc.cli import options
from chebpvc.ecg.databases import resolve
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import core_samples
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.details import FLAGS
from chebpvc.sim.board import play
from chebpvc.sim.regress import first_difference, with_details


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT")
    parser.add_argument("--port", required=True, help="the board's serial port, such as /dev/ttyUSB1")
    parser.add_argument(
        "--speed",
        type=float,
        default=1,
        help="times real time; the link carries 2,880 samples a second (default: 1)",
    )
    parser.add_argument(
        "--details", action="store_true", help="also ask for and check what the atrial stage adds"
    )
    options.add_model_option(parser)
    options.add_input_rate_option(parser)
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    paths = resolve([args.input])
    if len(paths) != 1 or not args.speed > 0:
        raise InputError("stream plays one recording, at a --speed above 0")
    rate = args.input_rate
    model = options.chosen_model(args)
    details = getattr(args, "details", False)
    if details and not model.design.has_atrial:
        raise InputError(f"the details come from the atrial stage, which the model {model.name} lacks")
    pipeline = Pipeline(model, args.mains, rate)
    samples = core_samples(options.open_input(paths[0], args), rate)

    def show(sample: int, label: str, prototype: int) -> None:
        print(f"{sample / rate:10.3f} s  {label}  prototype {prototype}", flush=True)

    def show_status(count: int, status: str) -> None:
        print(f"{count / rate:10.3f} s  status {status}", flush=True)

    played = play(
        samples,
        pipeline,
        args.port,
        speed=args.speed,
        on_beat=show,
        on_status=show_status,
        index_bits=model.design.index_bits,
        detailed=details,
    )
    print(f"status: {played.status_difference or f'the same in all {len(played.statuses)} answers'}")
    found, expected = played.found, played.expected
    if played.details:
        found, expected = with_details(found, played.details[0]), with_details(expected, played.details[1])
        counts = ", ".join(f"{name} {found[name].sum()}" for name in FLAGS)
        print(f"beats with each flag: {counts}")
    difference = first_difference(found, expected)
    print(f"{len(played.expected)} beats expected: {difference or 'the board gave the same'}")
    for fault in sorted(played.faults):
        print(f"the board reported {'lost samples' if fault == 'overflow' else 'a damaged frame'}")
    return int(bool(difference or played.status_difference or played.faults) or not len(played.found))
