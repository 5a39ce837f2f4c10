"""Atrial beats and atrial fibrillation in annotations, and their scoring by EC57."""

from dataclasses import dataclass

import numpy as np

from chebpvc.ecg import spans
from chebpvc.ecg.annotations import Annotations, aami_classes
from chebpvc.ecg.episodes import EpisodeCounts, _after, _count, _episodes
from chebpvc.ecg.scoring import LEARNING_PERIOD_S, Tally, _bracketed, pair, percent

_KINDS = {"(AFIB": "af", "(AFL": "flutter"}


@dataclass(frozen=True)
class AtrialCounts(Tally):
    """Of supraventricular ectopic beats (SVEB)."""

    sveb_tp: int = 0
    sveb_fn: int = 0
    sveb_fp: int = 0

    @property
    def sveb_se(self) -> float:
        return percent(self.sveb_tp, self.sveb_tp + self.sveb_fn)

    @property
    def sveb_ppv(self) -> float:
        return percent(self.sveb_tp, self.sveb_tp + self.sveb_fp)

    @property
    def sveb_f1(self) -> float:
        return percent(2 * self.sveb_tp, 2 * self.sveb_tp + self.sveb_fn + self.sveb_fp)


def notes_rhythms(marks: Annotations) -> bool:
    """If they do not, the lack of a note for fibrillation says nothing."""
    return marks.note is not None and any(note.startswith("(") for note in marks.note[marks.symbol == "+"])


def atrial_episodes(marks: Annotations, end_s: float | None = None) -> np.ndarray:
    """Of `af` and `flutter`. One that is never closed lasts to `end_s`, or else to the last mark."""
    return _episodes(marks, _KINDS, end_s)


def score_atrial_beats(
    reference: Annotations, calls: Annotations, start_s: float = LEARNING_PERIOD_S
) -> AtrialCounts:
    """Both are at one rate. An S call on an unclassifiable beat counts neither way."""
    calls = calls._only(~_bracketed(calls.symbol)).beats()
    pairing = pair(reference, calls.sample, start_s)
    truth, called = aami_classes(reference.symbol), aami_classes(calls.symbol) == "S"
    paired_truth, paired_calls = truth[pairing.reference], called[pairing.detection]
    return AtrialCounts(
        sveb_tp=int((paired_calls & (paired_truth == "S")).sum()),
        sveb_fn=int((~paired_calls & (paired_truth == "S")).sum() + (truth[pairing.missed] == "S").sum()),
        sveb_fp=int((paired_calls & ~np.isin(paired_truth, ["S", "Q"])).sum() + called[pairing.extra].sum()),
    )


def score_fibrillation(
    reference: Annotations, calls: Annotations, start_s: float = LEARNING_PERIOD_S, end_s: float | None = None
) -> EpisodeCounts:
    """Any overlap is a match, and the reference's flutter counts neither way."""
    if not notes_rhythms(reference):
        return EpisodeCounts()
    end_s = end_s or reference.sample.max(initial=0) / reference.fs
    truth, called = (atrial_episodes(marks, end_s) for marks in (reference, calls))
    not_wrong = spans.of_kind(truth, "af", "flutter")
    return _count(_after(start_s, truth, "af"), _after(start_s, called, "af"), not_wrong)
