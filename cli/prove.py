"""chebpvc prove: prove the stream and bus rules, `idle` and the buffer's order with SymbiYosys."""

import argparse

from chebpvc.cli import options
from chebpvc.ecg.errors import InputError
from chebpvc.sim.formal.properties import all_proofs
from chebpvc.sim.formal.prover import PATIENCE_S, Verdict, prove


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "proofs",
        nargs="*",
        metavar="PROOF",
        help="ports, idle, buffer, bus, wishbone, queue or a stage (default: all)",
    )
    parser.add_argument(
        "--timeout", type=int, default=PATIENCE_S, metavar="S", help="for each (default: %(default)s)"
    )
    options.add_input_rate_option(parser)
    options.add_core_options(parser, "prove")


def run(args: argparse.Namespace) -> int:
    proofs = all_proofs(options.chosen_model(args), args.mains, args.input_rate)
    if unknown := [name for name in args.proofs if name not in proofs]:
        raise InputError(f"there is no proof {unknown[0]!r}: this core has {', '.join(proofs)}")
    if args.timeout < 1:
        raise InputError("--timeout must be at least 1")
    names, proved = args.proofs or list(proofs), 0
    for name in names:
        verdict = prove(proofs[name](), args.out / name, args.timeout)
        proved += verdict is Verdict.PROVED
        where = "" if verdict is Verdict.PROVED else f": see {args.out / name}"
        print(f"{name:12}{verdict.value}{where}", flush=True)
    print(f"{proved} of {len(names)} proved")
    return int(proved < len(names))
