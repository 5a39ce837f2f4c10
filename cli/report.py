"""chebpvc report: what fixed point costs, as a page, as JSON and in the terminal."""

import argparse
from collections.abc import Iterator

from tqdm import tqdm

from chebpvc.cli import options
from chebpvc.ecg import databases
from chebpvc.ecg.annotations import Annotations, annotation_path, read_annotations
from chebpvc.ecg.excerpt import excerpt
from chebpvc.ecg.recording import Recording
from chebpvc.ecg.resample import CORE_FS, core_samples
from chebpvc.golden.model import load_model
from chebpvc.report.measure import Comparison
from chebpvc.report.page import write_report

__path__: list[str] = []  # released as a package, so `measure` and `plots` must still import from it

_DEFAULT_MODELS = ("adaptive", "paper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="*", metavar="INPUT", help="(default: DS2, or the built-in excerpt)")
    parser.add_argument(
        "--model", action="append", metavar="NAME|FILE", help="repeatable (default: adaptive and paper)"
    )
    options.add_out_option(parser, "report")
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    comparisons = [Comparison(load_model(name), args.mains) for name in args.model or _DEFAULT_MODELS]
    words = args.inputs or (["DS2"] if databases.available("mitdb") else [])
    for recording, reference in _recordings(words, args):
        samples = core_samples(recording)
        for comparison in comparisons:
            comparison.add(recording.name, recording.lead, samples, reference)

    data = " ".join(words) or "five unannotated minutes of MIT-BIH record 208"
    answers = write_report(comparisons, data, args.mains, args.out)
    print(f"On {data}, with detected beats:", *answers, args.out / "index.html", sep="\n")
    return 0


def _recordings(words: list[str], args: argparse.Namespace) -> Iterator[tuple[Recording, Annotations | None]]:
    if not words:
        yield excerpt(), None
    for path in tqdm(databases.resolve(words), unit="record", disable=None, leave=False):
        recording = (options.open_input if args.inputs else options.open_quietly)(path, args)
        annotated = annotation_path(path).is_file()
        yield recording, read_annotations(path, fs=recording.fs).at_rate(CORE_FS) if annotated else None
