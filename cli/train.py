"""chebpvc train: fit a model on annotated records."""

import argparse
from dataclasses import replace
from pathlib import Path

from chebpvc.cli import options
from chebpvc.ecg import clips
from chebpvc.ecg.databases import data_root, resolve
from chebpvc.ecg.errors import InputError
from chebpvc.fixedpoint.search import SearchTables
from chebpvc.golden.design import BASES, Design
from chebpvc.golden.model import DEFAULT_MODEL, check_prototype_count
from chebpvc.golden.training import RECIPES, atrial
from chebpvc.golden.training.augment import NOISE_ODDS
from chebpvc.golden.training.corpus import gather
from chebpvc.hdl.export.stores import fullness

SETTINGS = {
    "order": "highest order of the projection",
    "nodes": "how many sample a whole cardiac cycle, without context; 0 cuts a fixed window",
    "table_bits": "word length of the projection table",
    "feature_bits": "word length of features and prototypes",
    "sample_bits": "word length of the samples; fewer give less range",
    "filtered_bits": "word length of the filtered signal; fewer give less resolution",
    "coefficient_bits": "word length of the coefficients; fewer give less resolution",
    "index_bits": "word length of an event's sample index in the HDL; with fewer it wraps sooner",
    "templates": "how many of the patient's beats the context stage keeps",
    "high_pass_hz": "the filter's lower corner",
    "low_pass_hz": "the corner of its low-pass",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records",
        nargs="*",
        metavar="RECORD",
        help="annotated recordings, or sets such as DS1, svdb, vfdb and cinc2017 (default: the recipe's)",
    )
    parser.add_argument(
        "--recipe",
        choices=list(RECIPES),
        default=DEFAULT_MODEL,
        help="the shipped model whose settings to start from (default: %(default)s)",
    )
    parser.add_argument("--basis", choices=BASES, help="what beats are projected on (default: chebyshev)")
    for name, meaning in SETTINGS.items():
        kind, metavar = (float, "HZ") if name.endswith("_hz") else (int, "N")
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=meaning)
    options.add_optional_stages_options(parser)
    parser.add_argument("--prototypes", type=int, metavar="N", help="how many to learn")
    parser.add_argument(
        "--noise",
        nargs="*",
        choices=list(NOISE_ODDS),
        help="noise records to add; the bare flag adds none (default: the recipe's)",
    )
    parser.add_argument("--annotator", default="atr", help="extension of the annotations (default: atr)")
    parser.add_argument("--seed", type=_seed, default=0, help="(default: 0)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="(default: build/models/<recipe>.json)")
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    recipe = RECIPES[args.recipe]
    design = _design(recipe.design, args)
    count = recipe.prototypes if args.prototypes is None else args.prototypes
    check_prototype_count(count)
    out = args.out or Path("build/models") / f"{args.recipe}.json"
    words = args.records or [*recipe.records, *(name for name in clips.present() if name in recipe.real)]
    records = resolve([word for word in words if word.lower() not in clips.DATABASES])
    if not records or any(path.parent.name in clips.DATABASES for path in records):
        raise InputError(
            f"training needs records whose beats are labelled by kind; {', '.join(clips.DATABASES)} "
            "have none, and can only be added whole, by name"
        )
    corpus = gather(
        records,
        [word.lower() for word in words if word.lower() in clips.DATABASES],
        design,
        noise=recipe.noise if args.noise is None else args.noise,
        seed=args.seed,
        mains=args.mains,
        annotator=args.annotator,
        opener=lambda path: (options.open_input if args.records else options.open_quietly)(path, args),
    )
    model = corpus.fit(design, count, name=out.stem, seed=args.seed)
    if design.has_atrial and not args.records and atrial.has_data():
        model = replace(model, atrial=atrial.fit_networks(atrial.gather(model, records), args.seed))
    SearchTables(model)  # refuses a model that the hardware cannot hold
    if design.one_sequencer:
        fullness(model)  # likewise
    model.save(out)
    found, trained_on = model.training["examples"], len(model.training["records"])
    print(
        f"{out}: {len(model.labels)} prototypes from {found['N']:,} normal beats, {found['V']:,} PVCs and "
        f"{found['Q']:,} false detections, in {len(corpus.examples)} signals of {trained_on} records"
    )
    if missing := [name for name in recipe.real if name not in words and not args.records]:
        print(f"{', '.join(missing)} are not in {data_root()}, so this model is weaker than the shipped one")
    return 0


def _design(design: Design, args: argparse.Namespace) -> Design:
    given = {name: getattr(args, name) for name in SETTINGS if getattr(args, name, None) is not None}
    stages = options.optional_stages(args)
    if stages.get("atrial") and not design.context:
        raise InputError(f"the recipe {args.recipe} has no context stage, which the atrial one needs")
    return replace(design.with_basis(args.basis or design.basis), **given, **stages)


def _seed(word: str) -> int:
    if not word.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number from 0, not {word!r}")
    return int(word)
