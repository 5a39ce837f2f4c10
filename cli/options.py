"""Options that several commands share, and opening a recording as they ask."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from chebpvc.analysis.engines import ENGINES, MAINS
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.limits import MAX_FS, MIN_FS
from chebpvc.ecg.quality import SignalCheck
from chebpvc.ecg.recording import Recording, describe, open_recording
from chebpvc.ecg.resample import CORE_FS
from chebpvc.ecg.units import MILLIVOLTS_PER, voltage_unit

if TYPE_CHECKING:
    from chebpvc.golden.model import Model


def add_input_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    group.add_argument(
        "--lead",
        metavar="NAME|INDEX",
        help="counted from 0; write @1 where a name is 1 (default: MLII, else the first ECG)",
    )
    group.add_argument("--fs", type=float, metavar="HZ", help="sampling rate (default: the file's)")
    group.add_argument(
        "--units",
        type=lambda word: voltage_unit(word) or word,
        choices=list(MILLIVOLTS_PER),
        help="units of the values (default: the file's)",
    )
    group.add_argument("--gain", type=float, help="read raw ADC counts, this many to 1 mV or to 1 of --units")
    group.add_argument("--baseline", type=float, help="the count at 0 V, with --gain (default: 0)")
    group.add_argument(
        "--allow-truncated", action="store_true", help="read what there is of a file that was cut off"
    )
    _add_mains_option(group)


def add_core_options(parser: argparse.ArgumentParser, folder: str) -> None:
    """For a command that writes one core's files."""
    add_model_option(parser)
    _add_mains_option(parser)
    add_out_option(parser, folder)


def add_input_rate_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--input-rate",
        type=_input_rate,
        default=CORE_FS,
        metavar="HZ",
        help=f"the rate that the core takes, from {MIN_FS} to {MAX_FS}; rounded (default: %(default)s)",
    )


def _input_rate(word: str) -> int:
    """A core is built for a whole rate. The nearest is within 0.5%, far less than a heart's rate varies."""
    try:
        rate = float(word)
    except ValueError:
        rate = np.nan
    if not MIN_FS <= rate <= MAX_FS:
        raise argparse.ArgumentTypeError(f"the input rate must be from {MIN_FS} to {MAX_FS} Hz, not {word!r}")
    if rate != round(rate):
        print(
            f"chebpvc: note: the core for {round(rate)} Hz serves {rate:g} Hz too. "
            f"Its events count input samples, so divide them by {rate:g} for seconds.",
            file=sys.stderr,
        )
    return round(rate)


def add_out_option(parser: argparse.ArgumentParser, folder: str) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("build", folder), metavar="DIR", help="(default: %(default)s)"
    )


def _add_mains_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--mains", type=int, choices=MAINS, default=60, help="hum to filter, in Hz (default: 60)"
    )


def add_model_option(parser: argparse.ArgumentParser) -> None:
    from chebpvc.golden.design import STANDARD
    from chebpvc.golden.model import DEFAULT_MODEL

    parser.add_argument(
        "--model",
        default=DEFAULT_MODEL,
        metavar="NAME|FILE",
        help="a shipped or trained model (default: %(default)s)",
    )
    parser.add_argument(
        "--detects-lead-off",
        action="store_true",
        help="the front end detects a lead off and sends no samples then, so any other silence is a pause",
    )
    add_optional_stages_options(parser)
    for name, side, limit in (("fast", "above", STANDARD.fast_bpm), ("slow", "below", STANDARD.slow_bpm)):
        parser.add_argument(
            f"--{name}-bpm",
            type=int,
            metavar="N",
            help=f"flag the rhythm as {name} {side} this rate (default: the model's; {limit} as shipped)",
        )


def add_optional_stages_options(parser: argparse.ArgumentParser) -> None:
    from chebpvc.golden.design import OPTIONAL_STAGES

    for flag, meaning in (
        ("with", "build an optional stage that the model lacks"),
        ("without", "leave one out"),
    ):
        parser.add_argument(
            f"--{flag}",
            dest=f"stages_{flag}",
            action="append",
            choices=OPTIONAL_STAGES,
            default=[],
            help=f"{meaning}; can be repeated",
        )


def optional_stages(args: argparse.Namespace) -> dict[str, Any]:
    """As settings of a design."""
    added, removed = (getattr(args, f"stages_{flag}", []) for flag in ("with", "without"))
    if both := set(added) & set(removed):
        raise InputError(f"the stage {min(both)} is given to both --with and --without")
    return dict.fromkeys(added, True) | dict.fromkeys(removed, False)


def add_stage_option(parser: argparse.ArgumentParser, stages: Sequence[str]) -> None:
    parser.add_argument(
        "--stage",
        choices=stages,
        default="core",
        help="the classifier is the core without its detector: you mark each beat (default: core)",
    )


def chosen_model(args: argparse.Namespace) -> "Model":
    from chebpvc.golden.model import load_model

    limits = {name: getattr(args, name, None) for name in ("fast_bpm", "slow_bpm")}
    model = load_model(args.model).with_settings(**optional_stages(args), **limits)
    if getattr(args, "stage", None) == "classifier":
        model = model.as_classifier()
    return model.with_lead_off_detection() if getattr(args, "detects_lead_off", False) else model


def add_engine_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=list(ENGINES),
        default="fixed",
        help="the bit-accurate model, the float model, the Verilog or the C library (default: fixed)",
    )


def add_hindsight_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-hindsight",
        dest="hindsight",
        action="store_false",
        help="give exactly a device's labels: the first beats stay Q while the core learns the patient",
    )


def open_input(path: Path, args: argparse.Namespace) -> Recording:
    """Open a recording, and say on standard error how it is read and what looks wrong."""
    recording = open_quietly(path, args)
    print(describe(recording), file=sys.stderr)
    check = SignalCheck(recording.fs, args.mains)
    for piece in recording._pieces():
        check.feed(np.array([np.nan]) if isinstance(piece, int) else piece)
    warn(recording.name, [*recording.warnings, *check.warnings()])
    return recording


def open_quietly(path: Path, args: argparse.Namespace) -> Recording:
    return open_recording(
        path,
        lead=args.lead,
        fs=args.fs,
        units=args.units,
        gain=args.gain,
        baseline=args.baseline,
        allow_truncated=getattr(args, "allow_truncated", False),
    )


def warn(name: str, warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"{name}: warning: {warning}", file=sys.stderr)
