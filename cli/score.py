"""chebpvc score: compare labels with reference annotations, by beat, by run and by episode."""

import argparse
import json
import math
import operator
from dataclasses import asdict
from pathlib import Path

import numpy as np

from chebpvc.cli import options
from chebpvc.cli.batch import Batch, analyse
from chebpvc.ecg import _aami
from chebpvc.ecg.annotations import Annotations, aami_classes, annotation_path, read_annotations
from chebpvc.ecg.atrial import AtrialCounts, score_atrial_beats, score_fibrillation
from chebpvc.ecg.episodes import (
    RHYTHM_ANNOTATOR,
    VENTRICULAR,
    EpisodeCounts,
    _score_flutter,
    read_episodes,
    reference_episodes,
    score_episodes,
    stated_duration,
)
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.files import write_text
from chebpvc.ecg.runs import RunCounts, score_runs
from chebpvc.ecg.scoring import LEARNING_PERIOD_S, Counts, Tally, average, score
from chebpvc.golden.model import Model

RATIOS = {
    "QRS Se": "qrs_se",
    "QRS +P": "qrs_ppv",
    "V found": "veb_detection",
    "V Se": "veb_se",
    "V +P": "veb_ppv",
    "V F1": "veb_f1",
    "Q share": "unjudged_share",
}
RUN_RATIOS = {
    "Cpl Se": "couplet_se",
    "Cpl +P": "couplet_ppv",
    "Short Se": "short_se",
    "Short +P": "short_ppv",
    "Long Se": "long_se",
    "Long +P": "long_ppv",
}
RUN_TITLES = {"couplet": "couplets", "short": "short runs", "long": "long runs"}
# A table's columns: each title, and the figure under it or the counts whose sum is.
Columns = dict[str, str | tuple[str, ...]]
BEAT_COLUMNS: Columns = {"beats": ("qrs_tp", "qrs_fn"), "V beats": ("veb_tp", "veb_fn"), **RATIOS}
RUN_COLUMNS: Columns = {
    **{kind: (f"{kind}_se_tp", f"{kind}_fn") for kind in RUN_TITLES},
    **RUN_RATIOS,
    "V FPR": "veb_fpr",
}
_EPISODE_RATIOS = {
    "Ep Se": "episode_se",
    "Ep +P": "episode_ppv",
    "Dur Se": "duration_se",
    "Dur +P": "duration_ppv",
}
_EPISODE_TITLES = {"episode": "VT/VF episodes", "duration": "VT/VF duration, s"}
_EPISODE_COLUMNS: Columns = {
    "episode": ("episode_se_tp", "episode_fn"),
    "duration": ("duration_tp_s", "duration_fn_s"),
    **_EPISODE_RATIOS,
}
_FLUTTER_TITLES = {"vf_episode": "VF episodes", "vf_duration": "VF duration, s"}
_FLUTTER_COLUMNS: Columns = {
    "vf_episode": ("vf_episode_se_tp", "vf_episode_fn"),
    "vf_duration": ("vf_duration_tp_s", "vf_duration_fn_s"),
}
_ATRIAL_TITLES = {"sveb": "atrial beats", "af_episode": "AF episodes", "af_duration": "AF duration, s"}
_ATRIAL_TOTALS: Columns = {
    "sveb": ("sveb_tp", "sveb_fn"),
    "af_episode": ("af_episode_se_tp", "af_episode_fn"),
    "af_duration": ("af_duration_tp_s", "af_duration_fn_s"),
}
_SVEB_RATIOS = {"S Se": "sveb_se", "S +P": "sveb_ppv", "S F1": "sveb_f1"}
_ATRIAL_COLUMNS: Columns = {
    "S beats": _ATRIAL_TOTALS["sveb"],
    **_SVEB_RATIOS,
    "AF": _ATRIAL_TOTALS["af_episode"],
    "AF, s": _ATRIAL_TOTALS["af_duration"],
    **{title: f"af_{ratio}" for title, ratio in _EPISODE_RATIOS.items()},
}
Figures = dict[str, float]
_Tallies = tuple[Tally, ...]
# For each tally, what its keys start with, and its ratios.
_TALLY_KEYS = (
    ("", [*RATIOS.values(), "veb_fpr"]),
    ("", [*RUN_RATIOS.values()]),
    ("", [*_EPISODE_RATIOS.values()]),
    ("vf_", [*_EPISODE_RATIOS.values()]),
    ("", [*_SVEB_RATIOS.values()]),
    ("af_", [*_EPISODE_RATIOS.values()]),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help="an annotated recording, or a set such as DS2"
    )
    parser.add_argument(
        "--labels", type=Path, metavar="DIR", help="score the files in DIR (default: detect afresh)"
    )
    parser.add_argument(
        "--annotator", default="pvc", metavar="EXT", help="of the files in --labels (default: pvc)"
    )
    parser.add_argument(
        "--reference", default="atr", metavar="EXT", help="of the reference files (default: atr)"
    )
    parser.add_argument(
        "--start",
        type=float,
        default=LEARNING_PERIOD_S,
        metavar="S",
        help="score from here (default: %(default)s)",
    )
    listing = parser.add_mutually_exclusive_group()
    listing.add_argument(
        "--runs", action="store_true", help="list each record's runs and false-positive rate, not its beats"
    )
    listing.add_argument(
        "--episodes", action="store_true", help="list each record's VT and VF episodes, not its beats"
    )
    listing.add_argument(
        "--atrial", action="store_true", help="list each record's atrial beats and fibrillation, not its PVCs"
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every count and ratio")
    options.add_engine_option(parser)
    options.add_model_option(parser)
    options.add_hindsight_option(parser)
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.start < 1e9:
        raise InputError(f"--start must be a time in seconds, not {args.start:g}")
    model = None if args.labels else options.chosen_model(args)
    batch = Batch(args.inputs)
    width = max(map(len, [*batch.inputs, "average"]))
    listings = {"runs": RUN_COLUMNS, "episodes": _EPISODE_COLUMNS, "atrial": _ATRIAL_COLUMNS}
    columns = next((each for flag, each in listings.items() if getattr(args, flag, False)), BEAT_COLUMNS)
    records: dict[str, Figures] = {}
    totals: _Tallies = ()
    for name, path in batch.inputs.items():
        with batch.surviving_errors():
            tallies = _score_record(name, path, model, args)
            if not records:
                print(_row("record", [*columns], width))
            records[name] = _figures(tallies)
            totals = tuple(map(operator.add, totals, tallies)) or tallies
            print(_row(name, _cells(records[name], columns), width), flush=True)
    if batch.exit_status:  # a total over some of the records would pass for the total over all
        return batch.exit_status

    gross = _figures(totals)
    ratios = [prefix + ratio for prefix, ratios in _TALLY_KEYS for ratio in ratios]
    averages = {ratio: average(figures[ratio] for figures in records.values()) for ratio in ratios}
    if columns is BEAT_COLUMNS:  # before the totals, since scripts take the last line for the gross row
        print(f"\n{_run_summary(gross, averages)}\n")
        if gross["episode_se_tp"] + gross["episode_fn"]:
            print(_summary("total", _EPISODE_TITLES, _EPISODE_COLUMNS, gross, averages), end="\n\n")
        if gross["vf_episode_se_tp"] + gross["vf_episode_fn"]:
            print(_summary("total", _FLUTTER_TITLES, _FLUTTER_COLUMNS, gross, averages), end="\n\n")
        if gross["sveb_tp"] + gross["sveb_fp"] + gross["af_duration_tp_s"] + gross["af_duration_fp_s"]:
            print(_summary("total", _ATRIAL_TITLES, _ATRIAL_TOTALS, gross, averages), end="\n\n")
        print(_row("", [*columns], width))
    print(_row("average", _cells(averages, columns), width))
    print(_row("gross", _cells(gross, columns), width))
    if args.json:
        report = {
            "start_s": args.start,
            "records": {name: _without_nan(figures) for name, figures in records.items()},
            "gross": _without_nan(gross),
            "average": _without_nan(averages),
        }
        write_text(args.json, json.dumps(report, indent=2) + "\n")
    return 0


def _score_record(name: str, path: Path, model: Model | None, args: argparse.Namespace) -> _Tallies:
    if model is None:
        reference = read_annotations(path, args.reference, args.fs)
        duration_s = stated_duration(path, args.reference)
        calls = read_annotations(args.labels / name, args.annotator, reference.fs)
        rhythm = _rhythm_annotator(name, args)
        episodes = read_episodes(args.labels / name, rhythm, fs=reference.fs, duration_s=duration_s)
        atrial_calls = calls
        if rhythm != args.annotator:
            calls = _aami.combined(calls, episodes)
            if annotation_path(args.labels / name, _aami.ANNOTATOR).is_file():  # only it has the atrial flags
                atrial_calls = read_annotations(args.labels / name, _aami.ANNOTATOR, reference.fs)
    else:
        recording = options.open_quietly(path, args)
        reference = read_annotations(path, args.reference, recording.fs)
        duration_s = recording.length / recording.fs
        analysis = analyse(recording, model, args)
        options.warn(name, [*recording.warnings, *analysis.warnings])
        episodes = analysis.episodes
        calls = atrial_calls = analysis._annotations(recording.fs)
    rhythms = reference_episodes(path, args.reference, fs=reference.fs, duration_s=duration_s)
    is_ventricular = bool(np.isin(rhythms["kind"], VENTRICULAR).any())
    kinds = set(reference.beats().symbol)
    has_kinds = bool(kinds) and not (is_ventricular and kinds == {"N"})
    lacks_brackets = "vf" in rhythms["kind"] and "[" not in reference.symbol
    return (
        *_score_beats(name, reference, calls.at_rate(reference.fs), is_ventricular, args.start),
        score_episodes(rhythms, episodes, args.start),
        EpisodeCounts() if lacks_brackets else _score_flutter(reference, calls, args.start, duration_s),
        score_atrial_beats(reference, atrial_calls.at_rate(reference.fs), args.start)
        if has_kinds
        else AtrialCounts(),
        score_fibrillation(reference, atrial_calls, args.start, duration_s),
    )


def _rhythm_annotator(name: str, args: argparse.Namespace) -> str:
    """The rhythms of a .pvc file are in a file of their own. Other detectors put them among the beats."""
    is_ours = args.annotator == "pvc" and annotation_path(args.labels / name, RHYTHM_ANNOTATOR).is_file()
    return RHYTHM_ANNOTATOR if is_ours else args.annotator


def _score_beats(
    name: str, reference: Annotations, calls: Annotations, has_ventricular_rhythm: bool, start_s: float
) -> tuple[Counts, RunCounts]:
    """Only what the reference can judge: some label no beats, and some label every beat N."""
    kinds = set(reference.beats().symbol)
    if not kinds and np.isin(reference.symbol, ["+", "["]).any():
        options.warn(name, ["the reference labels rhythms and no beats, so only episodes are scored"])
        return Counts(), RunCounts()
    scored = (aami_classes(calls.symbol) != "") | np.isin(calls.symbol, ["[", "]"])
    counts = score(reference, calls.sample[scored], calls.symbol[scored], start_s)
    if not counts.qrs_tp + counts.qrs_fn:
        options.warn(name, [f"no reference beat after {start_s:g} s: see --start"])
    if has_ventricular_rhythm and kinds == {"N"}:
        options.warn(name, ["the reference has VT or VF but labels every beat N, so PVCs are not scored"])
        return Counts(counts.qrs_tp, counts.qrs_fn, counts.qrs_fp, unjudged=counts.unjudged), RunCounts()
    return counts, score_runs(reference, calls.sample, calls._run_symbols(), start_s)


def _figures(tallies: _Tallies) -> Figures:
    figures: Figures = {}
    for tally, (prefix, ratios) in zip(tallies, _TALLY_KEYS, strict=True):
        figures |= {prefix + key: getattr(tally, key) for key in (*asdict(tally), *ratios)}
    return figures


def _without_nan(figures: Figures) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in figures.items()}


def _run_summary(gross: Figures, averages: Figures) -> str:
    rates = _cell(gross, "veb_fpr"), _cell(averages, "veb_fpr")
    table = _summary("runs", RUN_TITLES, RUN_COLUMNS, gross, averages)
    return "{}\nV false-positive rate {}, average {}".format(table, *rates)


def _summary(total: str, titles: dict[str, str], columns: Columns, gross: Figures, averages: Figures) -> str:
    width = max(map(len, titles.values()))
    lines = [_row("", [total, "Se", "+P", "avg Se", "avg +P"], width)]
    for kind, title in titles.items():
        ratios = [
            _cell(figures, f"{kind}_{ratio}") for figures in (gross, averages) for ratio in ("se", "ppv")
        ]
        lines.append(_row(title, [_cell(gross, columns[kind]), *ratios], width))
    return "\n".join(lines)


def _cells(figures: Figures, columns: Columns) -> list[str]:
    return [_cell(figures, column) for column in columns.values()]


def _cell(figures: Figures, column: str | tuple[str, ...]) -> str:
    if isinstance(column, tuple):  # counts have no average
        return f"{sum(figures[count] for count in column):.0f}" if column[0] in figures else "-"
    decimals = 3 if column == "veb_fpr" else 2
    return "-" if math.isnan(figures[column]) else f"{figures[column]:.{decimals}f}"


def _row(name: str, cells: list[str], width: int) -> str:
    return name.ljust(width) + "".join(cell.rjust(9) for cell in cells)
