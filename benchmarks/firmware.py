"""The C library's budget on each processor: flash, RAM, stack and instructions, from an emulator.

With no arguments it refreshes the table of docs/firmware.md.
"""

import argparse
import sys
from collections.abc import Iterator

import manual

from chebpvc.cli import options
from chebpvc.ecg.databases import resolve
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import core_samples
from chebpvc.firmware import emulator
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.sim.regress import first_difference

TITLES = (
    "Build",
    "Core",
    "Flash, bytes",
    "RAM, bytes",
    "Stack, bytes",
    "Instructions a second",
    "Most in one call",
    "Cycles a second, and in one call",
)
BUILDS = {
    "Default model": "--cpu cortex-m0plus --cpu cortex-m4 --cpu rv32imc",
    "The same at `-Os`": "--optimise s --cpu cortex-m0plus --cpu atmega2560",
    "`--input-rate 250 --mains 50`": "--input-rate 250 --mains 50 --cpu cortex-m0plus",
    "`--model compact`": "--model compact --cpu cortex-m0plus",
    "`--model compact` at `-Os`": "--model compact --optimise s --cpu atmega328p",
    "`--model paper`": "--model paper --cpu cortex-m0plus",
}


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", default=["208"], metavar="INPUT", help="(default: 208)")
    parser.add_argument(
        "--cpu", action="append", choices=[*emulator.CPUS, "atmega328p"], help="(default: all but the last)"
    )
    parser.add_argument(
        "--optimise", choices=list("0123s"), default="2", help="the level after -O (default: 2)"
    )
    parser.add_argument("--profile", action="store_true", help="also list each function's share")
    options.add_model_option(parser)
    options.add_input_rate_option(parser)
    options.add_input_options(parser)
    return parser.parse_args(words)


def measure(args: argparse.Namespace, title: str = "") -> Iterator[tuple[object, ...]]:
    """Exits with 1 if the binary's events or statuses are not the fixed-point model's."""
    core = options.chosen_model(args), args.mains, args.input_rate
    cpus = args.cpu or emulator.CPUS
    binaries = [emulator.build(*core, cpu, f"-O{args.optimise}") for cpu in cpus]
    for path in resolve(args.inputs):
        recording = options.open_quietly(path, args)
        samples = core_samples(recording, args.input_rate)
        fixed = Pipeline(*core)
        expected = fixed.run(samples)
        for binary in binaries:
            run = emulator.run(binary, samples, with_status=True)
            statuses = run.statuses, fixed.statuses
            if difference := first_difference(run.events, expected, f"the {binary.cpu}", statuses=statuses):
                sys.exit(f"{recording.name}: {difference}")
            if args.profile:
                for name, count in sorted(run.instructions.items(), key=lambda item: -item[1]):
                    size = len(binary.functions.get(name, ()))
                    print(f"{name:24}{count / run.seconds:9,.0f} a second{size:7,} bytes")
            rate = round(sum(run.instructions.values()) / run.seconds)
            sizes = len(binary.flash), binary.ram, run.stack
            cycles = f"{run.cycles / run.seconds:,.0f}; {run.worst_cycles:,}" if run.cycles else ""
            yield title or recording.name, binary.cpu, *sizes, rate, run.worst_call, cycles


if __name__ == "__main__":
    try:
        if sys.argv[1:]:
            print(manual.markdown([("Record", *TITLES[1:]), *measure(parse(sys.argv[1:]))]))
        else:
            rows = [row for title, words in BUILDS.items() for row in measure(parse(words.split()), title)]
            manual.refresh("firmware.md", "python benchmarks/firmware.py", [TITLES, *rows])
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
