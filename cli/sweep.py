"""chebpvc sweep: vary one size at a time, and validate each point by record with the fixed engine."""

import argparse
from pathlib import Path

from chebpvc.cli import options
from chebpvc.ecg.databases import resolve
from chebpvc.ecg.files import staged
from chebpvc.golden.model import DEFAULT_MODEL
from chebpvc.golden.training import RECIPES
from chebpvc.report import sweep
from chebpvc.report.sweep import AXES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", nargs="*", default=["DS1"], metavar="RECORD", help="(default: DS1)")
    parser.add_argument(
        "--recipe", choices=list(RECIPES), default=DEFAULT_MODEL, help="(default: %(default)s)"
    )
    for axis, values in AXES.items():
        listed = " ".join(map(str, values))
        parser.add_argument(
            f"--{axis.replace('_', '-')}",
            type=float if axis.endswith("_hz") else int,
            nargs="+",
            metavar="HZ" if axis.endswith("_hz") else "N",
            help=f"(with no axis named: {listed})",
        )
    parser.add_argument(
        "--synth", action="store_true", help="add each point's area on an iCE40, at half a minute each"
    )
    options.add_out_option(parser, "sweep")
    options.add_input_options(parser)


class Trials(sweep.Trials):
    """With the recipe and the input options of a command line."""

    def __init__(self, paths: list[Path], args: argparse.Namespace) -> None:
        recipe = RECIPES[args.recipe]
        super().__init__(
            paths,
            recipe,
            mains=args.mains,
            opener=lambda path: options.open_quietly(path, args),
            synthesises=getattr(args, "synth", False),
        )


def run(args: argparse.Namespace) -> int:
    axes = {axis: getattr(args, axis) for axis in AXES if getattr(args, axis, None)}
    axes = axes or sweep.default_axes(RECIPES[args.recipe])
    sweep.check_axes(RECIPES[args.recipe], axes)
    trials, rows = Trials(resolve(args.records), args), []
    print(f"{' '.join(args.records)}, validated by record; fixed engine, detected beats, whole records")
    titles, area = ("  logic cells  block RAMs  DSPs", "{logic_cells:13}{bram:12}{dsp:6}")
    if not getattr(args, "synth", False):
        titles = area = ""
    print(
        f"{'':22}{'Se':>7}{'+P':>7}{'F1':>7}{'not as float':>14}{'ROM bits':>10}{'cycles':>8}{titles}  model"
    )
    with staged(args.out) as scratch:
        for row in trials.sweep(axes, scratch):
            rows.append(row)
            line = (
                "{axis:17}{value:5g}{se:7.2f}{ppv:7.2f}{f1:7.2f}{differ_from_float:14}{rom_bits:10}{cycles:8}"
            )
            print((line + area + "  {model}").format(**row), flush=True)
        sweep.write_summary(args.records, rows, scratch)
    print(f"Models, sweep.json and sweep.png are in {args.out}")
    return 0
