"""Episodes of a rhythm: their WFDB annotation files, and their scoring by overlap."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chebpvc.ecg import spans
from chebpvc.ecg.annotations import Annotations, annotation_path, read_annotations, write_annotations
from chebpvc.ecg.readers.wfdb_header import header_path, read_header
from chebpvc.ecg.scoring import LEARNING_PERIOD_S, Tally, flutter_episodes, percent

EPISODE = np.dtype([("kind", "U8"), ("start_s", "f8"), ("end_s", "f8")])
RHYTHM_ANNOTATOR = "rhy"  # the extension of the file that `detect` writes
# The databases do not tell these apart consistently, so they are scored as one.
VENTRICULAR = ("vt", "vf")

_NOTES = {"learning": "(LEARN", "no_ecg": "(NOISE", "pause": "(ASYS", "vt": "(VT", "vf": "(VF"}
_ATRIAL_NOTES = {"af": "(AFIB"}
_ANY_OTHER_RHYTHM = "(N"
_VENTRICULAR_KINDS = {"(VT": "vt", "(VFL": "vf", "(VF": "vf", "(VFIB": "vf"}
_DETECTED_KINDS = {note: kind for kind, note in _NOTES.items()} | _VENTRICULAR_KINDS
# Noise, asystole, high-grade ectopy and escape rhythm: some of each holds tachycardia or fibrillation.
_REFERENCE_KINDS = dict.fromkeys(("(NOISE", "(ASYS", "(HGEA", "(VER"), "doubtful") | _VENTRICULAR_KINDS


def reference_episodes(
    path: Path | str, annotator: str = "atr", *, fs: float | None = None, duration_s: float | None = None
) -> np.ndarray:
    """A record's episodes of `vt` and `vf`, and the `doubtful` ones, which count neither way.

    One that is never closed lasts to `duration_s`, else to the end that the header gives, else to the
    last mark. `fs` is as for `read_annotations`.
    """
    return _read(path, annotator, fs, duration_s, _REFERENCE_KINDS)


def read_episodes(
    path: Path | str,
    annotator: str = RHYTHM_ANNOTATOR,
    *,
    fs: float | None = None,
    duration_s: float | None = None,
) -> np.ndarray:
    """What `write_episodes` or another detector wrote. The arguments are those of `reference_episodes`."""
    return _read(path, annotator, fs, duration_s, _DETECTED_KINDS)


def write_episodes(path: Path, episodes: np.ndarray, fs: float) -> None:
    """Write episodes that are in order and do not overlap, as a rhythm note at each change.

    `vf` also goes between `[` and `]`, which is all that PhysioNet's epicmp reads.
    """
    write_annotations(path, _as_marks(episodes, fs))


def _as_marks(episodes: np.ndarray, fs: float) -> Annotations:
    changes = {0: ""}
    for kind, start_s, end_s in episodes.tolist():
        changes |= {round(start_s * fs): kind}
        changes |= {round(end_s * fs): ""}
    marks, previous = [], None
    for sample, kind in changes.items():
        if kind != previous:
            marks += [(sample, "]", "")] * (previous == "vf")
            marks += [(sample, "+", (_NOTES | _ATRIAL_NOTES)[kind] if kind else _ANY_OTHER_RHYTHM)]
            marks += [(sample, "[", "")] * (kind == "vf")
        previous = kind
    samples, symbols, notes = map(np.array, zip(*marks, strict=True))
    return Annotations(samples, symbols, fs, notes)


def stated_duration(path: Path | str, annotator: str = "atr") -> float | None:
    """In seconds, if a header beside the annotations gives the record's length."""
    record = annotation_path(path, annotator).with_suffix("")
    if not header_path(record).is_file():
        return None
    header = read_header(record)
    return (header.frames or sum(frames for _, frames in header.segments)) / header.fs or None


def _read(
    path: Path | str, annotator: str, fs: float | None, duration_s: float | None, kinds: Mapping[str, str]
) -> np.ndarray:
    marks = read_annotations(path, annotator, fs)
    return _episodes(marks, kinds, duration_s or stated_duration(path, annotator))


def _episodes(marks: Annotations, kinds: Mapping[str, str], end_s: float | None) -> np.ndarray:
    last_s = end_s or marks.sample.max(initial=0) / marks.fs
    changes = _changes(marks, kinds)
    starts = [sample / marks.fs for sample in changes]
    episodes: list[tuple[str, float, float]] = []
    for kind, start, end in zip(changes.values(), starts, [*starts[1:], last_s], strict=False):
        if episodes and (episodes[-1][0], episodes[-1][2]) == (kind, start):
            start = episodes.pop()[1]
        if kind and start < min(end, last_s):
            episodes.append((kind, start, min(end, last_s)))
    return np.array(episodes, EPISODE)


def _changes(marks: Annotations, kinds: Mapping[str, str]) -> dict[int, str]:
    """The kind from each sample on. Brackets overrule notes, and `]` also ends any earlier note."""
    assert marks.note is not None
    changes = {}
    bracketed, noted, noted_at = False, "", -1
    for n in np.flatnonzero(np.isin(marks.symbol, ["+", "[", "]"])):
        sample, symbol, note = int(marks.sample[n]), marks.symbol[n], marks.note[n]
        if symbol != "+":
            bracketed = symbol == "["
            noted = noted if noted_at == sample and noted != "vf" else ""
        elif note.startswith("("):
            noted, noted_at = kinds.get(note.split()[0].upper(), ""), sample
        changes[sample] = "vf" if bracketed else noted
    return changes


@dataclass(frozen=True)
class EpisodeCounts(Tally):
    """Episodes do not pair one to one, so Se counts the reference's episodes and +P the detector's."""

    episode_se_tp: int = 0
    episode_fn: int = 0
    episode_pp_tp: int = 0
    episode_fp: int = 0
    duration_tp_s: float = 0.0
    duration_fn_s: float = 0.0
    duration_fp_s: float = 0.0

    @property
    def episode_se(self) -> float:
        return percent(self.episode_se_tp, self.episode_se_tp + self.episode_fn)

    @property
    def episode_ppv(self) -> float:
        return percent(self.episode_pp_tp, self.episode_pp_tp + self.episode_fp)

    @property
    def duration_se(self) -> float:
        return percent(self.duration_tp_s, self.duration_tp_s + self.duration_fn_s)

    @property
    def duration_ppv(self) -> float:
        return percent(self.duration_tp_s, self.duration_tp_s + self.duration_fp_s)


def score_episodes(
    reference: np.ndarray, detected: np.ndarray, start_s: float = LEARNING_PERIOD_S
) -> EpisodeCounts:
    """Score tachycardia and fibrillation as one. Any overlap is a match, and doubtful time is left out."""
    truth, calls = _after(start_s, reference, *VENTRICULAR), _after(start_s, detected, *VENTRICULAR)
    return _count(truth, calls, spans.of_kind(reference, *VENTRICULAR, "doubtful"))


def _score_flutter(
    reference: Annotations, calls: Annotations, start_s: float, end_s: float | None
) -> EpisodeCounts:
    """As `epicmp -V` does: only from `[` to `]`, with nothing left out."""
    end_s = end_s or reference.sample.max(initial=0) / reference.fs
    truth, called = (_brackets(marks, start_s, end_s) for marks in (reference, calls))
    return _count(truth, called, truth)


def _brackets(marks: Annotations, start_s: float, end_s: float) -> np.ndarray:
    onsets, ends = flutter_episodes(marks.sample, marks.symbol)
    ends, firsts = np.unique(ends, return_index=True)  # a second [ within an episode starts nothing
    rows = (np.column_stack([onsets[firsts], ends]) / marks.fs).clip(start_s, end_s)
    return rows[rows[:, 1] > rows[:, 0]]


def _count(truth: np.ndarray, calls: np.ndarray, not_wrong: np.ndarray) -> EpisodeCounts:
    found_s, right_s = _overlap(truth, calls), _overlap(calls, truth)
    wrong_s = _overlap(calls, spans.without(calls, not_wrong))
    return EpisodeCounts(
        episode_se_tp=int((found_s > 0).sum()),
        episode_fn=int((found_s == 0).sum()),
        episode_pp_tp=int((right_s > 0).sum()),
        episode_fp=int(((right_s == 0) & (wrong_s > 0)).sum()),
        duration_tp_s=float(found_s.sum()),
        duration_fn_s=float((np.diff(truth)[:, 0] - found_s).sum()),
        duration_fp_s=float(wrong_s.sum()),
    )


def _after(start_s: float, episodes: np.ndarray, *kinds: str) -> np.ndarray:
    return spans.union(spans.of_kind(episodes, *kinds).clip(min=start_s))


def _overlap(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """How long each span lies within the others."""
    return spans.covered(rows.ravel(), others)[::2]
