"""chebpvc detect: label the beats of recordings, and summarise each."""

import argparse
import json
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from chebpvc.analysis.api import BEAT, NOTHING_JUDGED, Analysis
from chebpvc.analysis.holter import LONGEST_INTERVAL_S, Summary, clock
from chebpvc.analysis.wall_clock import WallClock
from chebpvc.cli import options
from chebpvc.cli.batch import Batch, analyse
from chebpvc.ecg import _aami, spans
from chebpvc.ecg.annotations import Annotations, write_annotations
from chebpvc.ecg.episodes import RHYTHM_ANNOTATOR, VENTRICULAR, write_episodes
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.files import staged
from chebpvc.ecg.recording import recording_name
from chebpvc.golden.model import Model

CSV_HEADER = ",".join(BEAT.names or ())
# How our own files begin. A recording or its metadata can have the same name, and must survive.
OPENINGS = {"csv": CSV_HEADER.partition(",atrial")[0].encode(), "json": b'{\n  "recording":'}
_MOST_LISTED = 8  # episodes of VT and VF. The files have them all.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a WFDB record; an EDF, BDF, ISHNE, .mat, .npy or text file; "
        "or a database record or set such as 208 or DS2",
    )
    options.add_out_option(parser, "detect")
    parser.add_argument("--plot", action="store_true", help="also draw trends and labelled strips")
    options.add_engine_option(parser)
    options.add_model_option(parser)
    options.add_hindsight_option(parser)
    options.add_input_options(parser)


def run(args: argparse.Namespace) -> int:
    model = options.chosen_model(args)
    batch = Batch(args.inputs)
    for name, path in batch.inputs.items():
        with batch.surviving_errors():
            _detect(name, path, model, args)
    return batch.exit_status


def _detect(name: str, path: Path, model: Model, args: argparse.Namespace) -> None:
    _refuse_to_overwrite(args.out, name)
    recording = replace(options.open_quietly(path, args), name=name)
    print(options.describe(recording), flush=True)
    options.warn(name, recording.warnings)
    if name != recording_name(path):
        options.warn(name, [f"this is {path}, renamed because another input has its name"])

    with staged(args.out) as folder:
        analysis = analyse(recording, model, args)
        beats = analysis.beats
        events = Annotations(beats["sample"], beats["label"], recording.fs)
        write_annotations(folder / f"{name}.pvc", events)
        write_annotations(folder / f"{name}.{_aami.ANNOTATOR}", analysis._annotations(recording.fs))
        write_episodes(folder / f"{name}.{RHYTHM_ANNOTATOR}", analysis.episodes, recording.fs)
        _write_csv(folder / f"{name}.csv", beats)
        report = {
            "recording": str(path),
            "version": version("chebpvc"),
            "start_time": recording.start.isoformat() if recording.start else None,
            "lead": recording.lead,
            "fs": recording.fs,
            "units": recording.units,
            "mains": args.mains,
            "model": args.model,
            "detects_lead_off": model.design.detects_lead_off,
            "engine": args.engine,
            "hindsight": getattr(args, "hindsight", True),
            "warnings": [*recording.warnings, *analysis.warnings],
            **asdict(analysis.summary),
            "gap_times_s": np.round(analysis.gaps, 4).tolist(),
            "episodes": _listed(analysis.episodes),
            "rhythms": _listed(analysis.rhythms),
        }
        (folder / f"{name}.json").write_text(json.dumps(report, indent=2) + "\n", newline="\n")
        if args.plot:
            from chebpvc.analysis.holter_plot import draw  # matplotlib is slow to import

            draw(recording, analysis).savefig(folder / f"{name}.png")
        suffixes = sorted(file.suffix for file in folder.iterdir())
    options.warn(name, analysis.warnings)
    start = [("start", WallClock(recording.start).moment(0))] if recording.start else []
    for title, text in [*_ventricular_rows(analysis.episodes), *start, *_summary_rows(analysis).items()]:
        print(f"  {title:<12}{text}")
    print(f"  written     {args.out / name}{', '.join(suffixes)}", flush=True)


def _refuse_to_overwrite(folder: Path, name: str) -> None:
    for extension, opening in OPENINGS.items():
        target = folder / f"{name}.{extension}"
        if target.is_file():
            with target.open("rb") as file:
                if file.read(len(opening)) != opening:
                    raise InputError(
                        f"{target} is not an earlier result and would be lost: choose another --out"
                    )


def _listed(episodes: np.ndarray) -> list[dict[str, str | float]]:
    return [
        {"kind": kind, "start_s": round(start, 4), "end_s": round(end, 4)}
        for kind, start, end in episodes.tolist()
    ]


def _write_csv(path: Path, beats: np.ndarray) -> None:
    with path.open("w", newline="\n") as file:
        np.savetxt(file, beats, "%d,%.4f,%s,%d,%.10g,%d,%.4f,%.3f,%d", header=CSV_HEADER, comments="")


def _ventricular_rows(episodes: np.ndarray) -> list[tuple[str, str]]:
    """The longest episodes, in order of time."""
    episodes = episodes[np.isin(episodes["kind"], VENTRICULAR)]
    lengths = episodes["end_s"] - episodes["start_s"]
    listed, others = np.split(np.argsort(-lengths, kind="stable"), [_MOST_LISTED])
    rows = [
        (kind.upper(), f"{clock(start)} to {clock(end)} ({end - start:.1f} s)")
        for kind, start, end in episodes[np.sort(listed)].tolist()
    ]
    for kind in VENTRICULAR:
        if len(rest := others[episodes["kind"][others] == kind]):
            rows.append((kind.upper(), f"{len(rest)} more, of {lengths[rest].sum():.1f} s in all"))
    return rows


def _summary_rows(analysis: Analysis) -> dict[str, str]:
    summary = analysis.summary
    analysed_s, duration_s = round(summary.analysed_s), round(summary.duration_s)
    rows = {
        "analysed": f"{clock(analysed_s)} of {clock(duration_s)}"
        + (f", with {clock(summary.vf_s)} of VF" if summary.vf_s else ""),
        "not judged": f"{clock(duration_s - analysed_s)}; Q beats {summary.unjudged_beats}, "
        f"gaps {summary.gaps} ({summary.gap_s:.12g} s)"
        + _longest(summary.unjudged_times_s, LONGEST_INTERVAL_S),
        "beats": str(summary.beats),
    }
    if summary.judged_beats:
        return rows | _findings(summary) | _atrial_findings(analysis)
    return rows | ({"result": NOTHING_JUDGED} if NOTHING_JUDGED in analysis.warnings else {})


def _figure(value: float | None, digits: int = 0) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _atrial_findings(analysis: Analysis) -> dict[str, str]:
    summary = analysis.summary
    if summary.atrial_beats is None:
        return {}
    longest = f" (longest {summary.longest_atrial_run} beats)" if summary.atrial_runs else ""
    rows = {
        "atrial": f"premature beats {summary.atrial_beats}, runs {summary.atrial_runs}{longest}",
        "AF": f"burden {_figure(summary.af_burden_percent, 1)}%, episodes {summary.af_episodes}"
        + _longest(spans.rounded(spans.of_kind(analysis.rhythms, "af"))),
    }
    for kind in ("fast", "slow"):
        if found := spans.rounded(spans.of_kind(analysis.rhythms, kind)):
            rows[kind] = f"episodes {len(found)}{_longest(found)}"
    measures = f"SDNN {_figure(summary.sdnn_ms, 1)} ms, RMSSD {_figure(summary.rmssd_ms, 1)} ms"
    return rows | {"variability": f"{measures}, of {summary.normal_intervals} normal intervals"}


def _findings(summary: Summary) -> dict[str, str]:
    rate = f"{_figure(summary.heart_rate_bpm)} bpm"
    if summary.min_heart_rate_bpm:
        rate += f"; slowest minute {_figure(summary.min_heart_rate_bpm)}"
        rate += f", fastest {_figure(summary.max_heart_rate_bpm)}"
    runs = f"runs {summary.runs}"
    if run := summary.longest_run_details:
        runs += f" (longest {run.beats} beats) at {clock(run.time_s)}, {_figure(run.rate_bpm)} bpm"
    return {
        "heart rate": rate,
        "PVCs": f"{summary.pvcs}; burden {_figure(summary.pvc_burden_percent, 2)}%, "
        f"{_figure(summary.pvcs_per_hour, 1)} per hour, of {summary.judged_beats} judged beats",
        "grouping": f"isolated {summary.isolated_pvcs}, couplets {summary.couplets}, {runs}",
        "episodes": f"bigeminy {summary.bigeminy_episodes}, trigeminy {summary.trigeminy_episodes}",
        "pauses": f"{summary.pauses}{_longest(summary.pause_times_s)}",
    }


def _longest(stretches: list[tuple[float, float]], least_s: float = 0) -> str:
    start, end = max(stretches, key=lambda stretch: stretch[1] - stretch[0], default=(0, 0))
    return f"; longest {end - start:.1f} s, from {clock(start)}" if end - start > least_s else ""
