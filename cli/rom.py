"""chebpvc rom: export every table and constant, with a manifest."""

import argparse

from chebpvc.cli import options
from chebpvc.hdl.export.rom import rom_files, write_rom
from chebpvc.hdl.export.stores import fullness
from chebpvc.hdl.export.tables import all_tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_rate_option(parser)
    options.add_core_options(parser, "rom")


def run(args: argparse.Namespace) -> int:
    model = options.chosen_model(args)
    tables = all_tables(model, args.mains, args.input_rate)
    files = rom_files(tables, model, args.mains, args.input_rate)
    write_rom(files, args.out)
    for table in tables:
        print(f"{table.name:18}{table.words.size:6} x {table.format}")
    print(fullness(model))
    print(f"{len(files)} files in {args.out}")
    return 0
