"""Choose the ten-second stretches of a recording that a Holter reader would look at."""

import math

import numpy as np

from chebpvc.analysis.api import Analysis
from chebpvc.ecg import spans
from chebpvc.golden.details import RHYTHMS

STRIP_S = 10
_BEFORE_S, _AFTER_S = 0.3, 0.5  # of signal round a beat's mark, for its P wave and its T wave
_AF_LAG_S = 45  # an early beat so soon before the flag may be fibrillation already
_STATUS_LAG_S = 2  # VT and VF have begun at least this long before the status says so


def choose_strips(analysis: Analysis) -> dict[str, int]:
    """A title and a start, in seconds, for each stretch worth a look. They are in order, and none overlap."""
    summary, times, episodes = analysis.summary, analysis.beats["time_s"], analysis.episodes
    labels = np.where(spans.contains(spans.of_kind(episodes, "vf"), times), "Q", analysis.beats["label"])
    page = _Page(summary.duration_s)
    for kind in ("vf", "vt"):
        if len(found := spans.of_kind(episodes, kind)):
            begin, end = _longest(found)
            page.show(f"Longest {kind.upper()}: {end - begin:.1f} s", max(begin - _STATUS_LAG_S, 0), end)
    if run := summary.longest_run_details:
        title = f"Longest run: {run.beats} beats at {run.rate_bpm or 0:.0f} bpm"
        page.show(title, run.time_s, run.time_s + run.duration_s)
    if summary.pause_times_s:
        begin, end = _longest(summary.pause_times_s)
        page.show(f"Longest pause: {end - begin:.1f} s", begin, end)
    if len(pvcs := times[labels == "V"]):
        _add_most_pvcs(page, pvcs)
        page.show("First PVC", pvcs[0], pvcs[0])
    if len(af := spans.of_kind(analysis.rhythms, "af")):
        begin, end = _longest(af)
        middle = (begin + end) / 2
        page.show(f"In the longest AF: {end - begin:.0f} s", middle, middle)
    if len(atrial := times[analysis.beats["atrial"] & ~spans.meets(af, times, times + _AF_LAG_S)]):
        page.show("An atrial beat", atrial[0], atrial[0])
    _add_ordinary(page, analysis, labels)
    if summary.unjudged_times_s:
        begin, end = _longest(summary.unjudged_times_s)
        page.show(f"Longest stretch not judged: {end - begin:.1f} s", begin, end)
    return dict(sorted(page.chosen.items(), key=lambda item: item[1])) or {"The start": 0}


class _Page:
    def __init__(self, duration_s: float) -> None:
        self.chosen: dict[str, int] = {}
        self.last = max(math.ceil(duration_s) - STRIP_S, 0)

    def starts_near(self, times: np.ndarray) -> np.ndarray:
        """Of every strip that holds one of these. A gap of weeks therefore costs nothing."""
        seconds = np.unique(times.astype(np.int64))
        return np.unique((seconds[:, None] - np.arange(STRIP_S)).clip(0, self.last))

    def clear_view(self, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times between which a beat is whole in each strip, or as whole as it was recorded."""
        firsts, lasts = starts + _BEFORE_S, starts + STRIP_S - _AFTER_S
        return np.where(starts == 0, -np.inf, firsts), np.where(starts == self.last, np.inf, lasts)

    def take(self, title: str, starts: np.ndarray, *faults: np.ndarray) -> None:
        """The free strip that has least of the first fault, then of the next."""
        for start in starts[np.lexsort(faults[::-1])].tolist():
            if all(abs(start - other) >= STRIP_S for other in self.chosen.values()):
                self.chosen[title] = start
                return

    def show(self, title: str, begin: float, end: float) -> None:
        """In the middle of a strip, or if it is too long for that, from just before it begins."""
        starts = self.starts_near(np.array([begin]))
        firsts, lasts = self.clear_view(starts)
        starts = starts[(firsts <= begin) & (lasts >= min(end, begin + STRIP_S - 2))]
        self.take(title, starts, abs(starts - min((begin + end - STRIP_S) / 2, begin - 1)))


def _longest(stretches: spans.Spans) -> tuple[float, float]:
    rows = spans.as_rows(stretches)
    begin, end = rows[np.diff(rows).argmax()]
    return begin, end


def _add_most_pvcs(page: _Page, pvcs: np.ndarray) -> None:
    """With them in its middle. A lone PVC is left to the strip of the first."""
    starts = page.starts_near(pvcs)
    first, stop = np.searchsorted(pvcs, page.clear_view(starts))
    is_most = stop - first == max((stop - first).max(), 2)
    middles = (pvcs[first[is_most]] + pvcs[stop[is_most] - 1]) / 2
    page.take("Most PVCs", starts[is_most], abs(starts[is_most] + STRIP_S / 2 - middles))


def _add_ordinary(page: _Page, analysis: Analysis, labels: np.ndarray) -> None:
    """With no finding in it, as few PVCs as can be, and steady beats at the usual rate."""
    summary, times = analysis.summary, analysis.beats["time_s"]
    if len(times) < 2:
        return
    episodes = spans.of_kind(analysis.episodes, "no_ecg", "pause", "vt", "vf")
    findings = spans.union(episodes, summary.pause_times_s, summary.unjudged_times_s)
    starts = page.starts_near(times[labels == "N"])
    starts = starts[~spans.meets(findings, starts, starts + STRIP_S)]
    pvcs = np.diff(np.searchsorted(times[labels == "V"], [starts - _AFTER_S, starts + STRIP_S]), axis=0)[0]

    intervals = np.diff(times)
    totals = np.append(0, np.cumsum(abs(intervals / np.median(intervals) - 1)))
    first = (np.searchsorted(times, starts) - 1).clip(0, len(times) - 2)
    last = np.searchsorted(times, starts + STRIP_S).clip(first + 1, len(times) - 1)
    unsteadiness = (totals[last] - totals[first]) / (last - first)
    # Rounded, so that the middle of the recording decides among strips that look alike.
    flagged = spans.meets(spans.of_kind(analysis.rhythms, *RHYTHMS), starts, starts + STRIP_S)
    page.take("Ordinary stretch", starts, flagged, pvcs, unsteadiness.round(2), abs(starts - page.last / 2))
