"""chebpvc verilog: write the core as one file, with what it takes to use and check it."""

import argparse
import sys

from chebpvc.cli import options
from chebpvc.ecg.files import staged
from chebpvc.hdl.package import BUSES, DEFAULT_BUS, package


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bus",
        choices=list(BUSES),
        default=DEFAULT_BUS,
        help="axi-lite makes it a processor's peripheral, with a C header (default: %(default)s)",
    )
    names = ", or ".join(f"{bus.top} for {name}" for name, bus in BUSES.items())
    parser.add_argument("--name", help=f"of the module and its files (default: {names})")
    options.add_input_rate_option(parser)
    options.add_core_options(parser, "verilog")


def run(args: argparse.Namespace) -> int:
    model = options.chosen_model(args)
    files = package(model, name=args.name, mains=args.mains, input_rate=args.input_rate, bus=args.bus)
    with staged(args.out) as scratch:
        for name, text in files.items():
            (scratch / name).write_bytes(text.encode())
    core, *others = files
    print(args.out / core)  # alone on standard output, for a script to take
    print(f"beside it: {', '.join(others)}", file=sys.stderr)
    return 0
