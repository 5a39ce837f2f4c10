"""chebpvc verilog: write the core, or a stage of it, as one file, with what it takes to use and check it."""

import argparse
import sys

from chebpvc.cli import options
from chebpvc.ecg.files import staged
from chebpvc.hdl.package import BUSES, DEFAULT_BUS, STAGES, package


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bus",
        choices=list(BUSES),
        default=DEFAULT_BUS,
        help="axi-lite and wishbone make it a processor's peripheral, with a C header (default: %(default)s)",
    )
    options.add_stage_option(parser, STAGES)
    parser.add_argument(
        "--tlast",
        type=_packet,
        default=0,
        metavar="N",
        help="add m_axis_tlast, and raise it with every Nth event",
    )
    parser.add_argument(
        "--details",
        action="store_true",
        help="add m_axis_tuser, with each event's atrial flags, interval and width, and the port rhythms",
    )
    names = ", ".join(f"{bus.top} for {name}" for name, bus in BUSES.items()) + ", or chebpvc_STAGE"
    parser.add_argument("--name", help=f"of the module and its files (default: {names})")
    options.add_input_rate_option(parser)
    options.add_core_options(parser, "verilog")


def run(args: argparse.Namespace) -> int:
    model = options.chosen_model(args)
    stage, tlast = getattr(args, "stage", "core"), getattr(args, "tlast", 0)
    files = package(
        model,
        name=args.name,
        mains=args.mains,
        input_rate=args.input_rate,
        bus=args.bus,
        stage=stage,
        tlast=tlast,
        details=getattr(args, "details", False),
    )
    with staged(args.out) as scratch:
        for name, text in files.items():
            (scratch / name).write_bytes(text.encode())
    core, *others = files
    print(args.out / core)  # alone on standard output, for a script to take
    print(f"beside it: {', '.join(others)}", file=sys.stderr)
    if stage == "search" and model.design.context:
        print(
            "chebpvc: note: this model's features come from the context stage. For a search that takes the "
            "projection's coefficients, use a model without one, such as `paper`.",
            file=sys.stderr,
        )
    return 0


def _packet(word: str) -> int:
    if not word.isdecimal() or not int(word):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {word!r}")
    return int(word)
