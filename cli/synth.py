"""chebpvc synth: build a bitstream for a board."""

import argparse
import json

from chebpvc.cli import options
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.files import staged
from chebpvc.hdl.board.synthesis import BOARDS, ECP5_SIZES, synthesise
from chebpvc.hdl.export.stores import fullness


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", choices=list(BOARDS), default="icebreaker", help="(default: %(default)s)")
    parser.add_argument(
        "--device", type=str.upper, choices=list(ECP5_SIZES), help="the ULX3S's LFE5U (default: 25F)"
    )
    parser.add_argument("--seed", type=int, default=1, help="of the placer (default: 1)")
    parser.add_argument("--mhz", type=float, help="the clock that timing must meet (default: the board's)")
    options.add_input_rate_option(parser)
    options.add_core_options(parser, "synth")


def run(args: argparse.Namespace) -> int:
    model, board, folder = options.chosen_model(args), BOARDS[args.board], args.out / args.board
    if args.device:
        board = board.with_device(args.device)
    mhz = board.clock_hz / 1e6 if args.mhz is None else args.mhz
    if not board.clock_hz / 1e6 <= mhz <= 1000:
        raise InputError(f"--mhz must be from the board's own {board.clock_hz / 1e6:g} to 1000")
    print(f"Building {model.name} for the {args.board}; this takes a minute or two...", flush=True)
    with staged(folder) as scratch:
        summary = synthesise(
            model, board, scratch, mains=args.mains, seed=args.seed, mhz=mhz, input_rate=args.input_rate
        )
        (scratch / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    print(f"{'':12}{'logic cells':>12}{'DSPs':>6}{'block RAMs':>12}")
    for part, used in {**summary["by_stage"], "total": summary}.items():
        print(f"{part:12}{used['logic_cells']:12}{used['dsp']:6}{used['bram']:12}")
    print(fullness(model))
    met = summary["fmax_mhz"] >= mhz
    print(
        f"Fmax {summary['fmax_mhz']} MHz: timing {'is met' if met else 'FAILS'} at {mhz:g} MHz. See {folder}"
    )
    return int(not met)
