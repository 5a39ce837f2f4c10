"""Measure the atrial stage, for docs/atrial.md. It needs the data that it trains on, and afdb's beats."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import manual
import numpy as np
from manual import Rows
from validation import FOLDS, KEPT, PATIENTS, SEEDS, Chooser, everywhere, held_out, spread

import chebpvc
from chebpvc.analysis._atrial import variability
from chebpvc.analysis.api import BEAT, Analysis
from chebpvc.ecg import clips, spans
from chebpvc.ecg.annotations import Annotations, aami_classes, read_annotations
from chebpvc.ecg.atrial import AtrialCounts, atrial_episodes, score_atrial_beats, score_fibrillation
from chebpvc.ecg.databases import DS1, DS2, SVDB, data_root, resolve
from chebpvc.ecg.episodes import EpisodeCounts
from chebpvc.ecg.resample import CORE_FS
from chebpvc.ecg.scoring import pair, percent
from chebpvc.fixedpoint.atrial import Atrial
from chebpvc.golden.model import load_model
from chebpvc.golden.training import atrial as training

SHIPPED = load_model()
Figures = dict[str, float]


def _listed(folder: str) -> list[Path]:
    return [path.with_suffix("") for path in sorted((data_root() / folder).glob("*.atr"))]


@cache
def _signals() -> list[training.Beats]:
    return training.gather(SHIPPED, resolve(PATIENTS))


@cache
def _validated(seed: int) -> Chooser:
    """Neither the prototypes nor the networks have seen the record."""
    folds = {each.record: n % FOLDS for n, each in enumerate(_signals())}
    if not (path := KEPT / f"atrial-seed{seed}.npy").exists():
        others = ([each for each in _signals() if folds[each.record] != fold] for fold in range(FOLDS))
        networks = [training.fit_networks(signals, seed) for signals in others]
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, networks)
    kept = np.load(path)
    return cache(lambda name: replace(held_out(seed)(name), atrial=kept[folds.get(name, 0)]))


@cache
def _found(chooser: Chooser, path: Path) -> tuple[Analysis, Annotations]:
    recording = chebpvc.open_recording(path)
    found = chebpvc.detect(recording.read(), recording.fs, model=chooser(path.name), hindsight=False)
    return found, read_annotations(path)


def _premature(chooser: Chooser, names: Iterable[str]) -> Figures:
    results = (_found(chooser, path) for path in resolve(list(names)))
    counts = sum(
        (score_atrial_beats(truth, found._annotations(truth.fs)) for found, truth in results), AtrialCounts()
    )
    return {"Se": counts.sveb_se, "+P": counts.sveb_ppv, "F1": counts.sveb_f1}


def _fibrillation(chooser: Chooser, paths: list[Path]) -> Figures:
    """By time, from the start."""
    counts, other_s = EpisodeCounts(), 0.0
    for found, truth in (_found(chooser, path) for path in paths):
        end_s = found.summary.duration_s
        counts += score_fibrillation(truth, found._annotations(truth.fs), 0, end_s)
        other_s += end_s - np.diff(spans.of_kind(atrial_episodes(truth, end_s), "af", "flutter")).sum()
    return {"Se": counts.duration_se, "Sp": 100 - percent(counts.duration_fp_s, other_s)}


@cache
def _annotated(path: Path, annotator: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A record's frames and labels, and whether each beat is in fibrillation."""
    noted = read_annotations(path)
    beats = (noted if annotator == "atr" else read_annotations(path, annotator)).at_rate(CORE_FS).beats()
    in_af = spans.contains(spans.of_kind(atrial_episodes(noted, np.inf), "af"), beats.sample / CORE_FS)
    return training.as_frames(beats.sample), training.as_labels(beats.symbol), in_af


def _from_beats(chooser: Chooser, folder: str, annotator: str = "atr") -> Figures:
    """By beat. The stage gets the annotated beats, and their labels if they have any."""
    truths, flags = [], []
    for path in _listed(folder):
        (frames, labels, in_af), model = _annotated(path, annotator), chooser(f"{folder}/{path.name}")
        details = Atrial(model.atrial_networks, model.design).feed(frames, np.zeros(len(frames), int), labels)
        truths.append(in_af)
        flags.append(details["af"])
    truth, flagged = np.concatenate(truths), np.concatenate(flags)
    return {"Se": percent(flagged[truth].sum(), truth.sum()), "Sp": 100 * (~flagged[~truth]).mean()}


def _time_in_af(chooser: Chooser) -> Figures:
    summaries = [_found(chooser, path)[0].summary for path in resolve(SVDB)]
    return {
        "time flagged": percent(
            sum(each.af_s for each in summaries), sum(each.analysed_s for each in summaries)
        )
    }


def _handheld(chooser: Chooser) -> Figures:
    flagged: dict[str, list[bool]] = {"af": [], "normal": [], "other": []}
    for clip in clips.clips("cinc2017"):
        if clip.kind in flagged:
            found = chebpvc.detect(clip.samples / 200, clip.fs, model=chooser(clip.record), hindsight=False)
            flagged[clip.kind].append("af" in found.rhythms["kind"])
    return {f'"{kind}" flagged': 100 * np.mean(each) for kind, each in flagged.items()}


def _variability(chooser: Chooser) -> Figures:
    """Against that of the annotated beats, on the records that note no fibrillation or flutter."""
    errors = []
    for found, truth in (_found(chooser, path) for path in resolve(DS1)):
        if not len(atrial_episodes(truth)):
            beats = truth.beats()
            ideal = np.zeros(len(beats.sample), BEAT)
            ideal["label"], ideal["interval_s"] = (
                aami_classes(beats.symbol),
                np.diff(beats.sample, prepend=0) / beats.fs,
            )
            errors.append(abs(found.summary.rmssd_ms / variability(ideal, ())["rmssd_ms"] - 1))
    return {"median error": 100 * np.median(errors)}


def validated() -> Rows:
    measures = {
        "Premature beats: DS1 and svdb": lambda chooser: _premature(chooser, PATIENTS),
        "AF by time: DS1 and MIMIC PERform AF": lambda c: _fibrillation(
            c, resolve(DS1) + _listed("mimic-af")
        ),
        "AF by beat: ltafdb, annotated beats": lambda chooser: _from_beats(chooser, "ltafdb-beats"),
        "AF by beat: nsrdb, annotated beats": lambda c: {
            "flagged": 100 - _from_beats(c, "nsrdb-beats")["Sp"]
        },
        "AF: svdb": _time_in_af,
        "AF: handheld recordings, by class": _handheld,
        "RMSSD: DS1's sinus records": _variability,
    }
    yield "Data", "Measure (%)", "Cross-validated", "Shipped, which trained on them"
    for title, measure in measures.items():
        seeds = [measure(_validated(seed)) for seed in SEEDS]
        for name, value in measure(_SHIPPED).items():
            decimals = 2 if value < 1 else 1
            yield title, name, spread([each[name] for each in seeds], decimals), f"{value:.{decimals}f}"


def unseen() -> Rows:
    results = {
        "Premature beats: DS2": _premature(_SHIPPED, DS2),
        "The same without record 232": _premature(_SHIPPED, (name for name in DS2 if name != "232")),
        "AF by time: DS2": _fibrillation(_SHIPPED, resolve(DS2)),
        "AF by beat: afdb, from its unaudited and unlabelled beats": _from_beats(
            _SHIPPED, "afdb-beats", "qrs"
        ),
    }
    yield "Data", "Result (%)"
    for title, figures in results.items():
        yield title, ", ".join(f"{name} {value:.1f}" for name, value in figures.items())


def widths() -> Rows:
    kinds = {"Normal": "N", "Right bundle-branch block": "R", "Left bundle-branch block": "L", "PVC": "V"}
    symbols, widths_ms = [], []
    for found, truth in (_found(_SHIPPED, path) for path in resolve(DS1)):
        pairing = pair(truth, found.beats["sample"])
        symbols.append(truth.symbol[pairing.reference])
        widths_ms.append(1000 * found.beats["width_s"][pairing.detection])
    yield "Annotated as", "Median width (ms)", "Middle half"
    for title, symbol in kinds.items():
        low, middle, high = np.percentile(
            np.concatenate(widths_ms)[np.concatenate(symbols) == symbol], [25, 50, 75]
        )
        yield title, round(middle), f"{low:.0f} to {high:.0f}"


_SHIPPED = everywhere(SHIPPED)

if __name__ == "__main__":
    manual.main(__doc__, {table.__name__: ("atrial.md", table) for table in (validated, unseen, widths)})
