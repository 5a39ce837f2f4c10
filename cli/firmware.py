"""chebpvc firmware: write the C library, its build files and an example."""

import argparse

from chebpvc.cli import options
from chebpvc.ecg.files import staged
from chebpvc.firmware._naming import NAME
from chebpvc.firmware.generate import generate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--name", default=NAME, help="of the files and public symbols (default: %(default)s)")
    parser.add_argument(
        "--arduino", action="store_true", help="add a sketch, and Arduino and PlatformIO metadata"
    )
    options.add_stage_option(parser, ("core", "classifier"))
    options.add_core_options(parser, "firmware")
    options.add_input_rate_option(parser)


def run(args: argparse.Namespace) -> int:
    files = generate(
        options.chosen_model(args), args.mains, args.input_rate, name=args.name, arduino=args.arduino
    )
    cmake = args.out / "CMakeLists.txt"
    if cmake.is_file() and not cmake.read_bytes().startswith(files[cmake.name].splitlines()[0].encode()):
        del files[cmake.name]  # the folder is part of the user's own project
        options.warn(str(cmake), [f"this file is yours, so it is kept: add {args.name}.c to it"])
    with staged(args.out) as scratch:
        for name, text in files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes(text.encode())
    for name in files:
        print(args.out / name)
    return 0
