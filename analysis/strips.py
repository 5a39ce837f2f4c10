"""Choose the ten-second stretches of a recording that a Holter reader would look at."""

import math

import numpy as np

from chebpvc.analysis.api import Analysis
from chebpvc.ecg import spans
from chebpvc.ecg.episodes import VENTRICULAR

STRIP_S = 10


def choose_strips(analysis: Analysis) -> dict[str, int]:
    """A title and a start, in seconds, for each stretch worth a look. They are in order, and none overlap."""
    summary, times, labels = analysis.summary, analysis.beats["time_s"], analysis.beats["label"]
    labels = np.where(spans.contains(spans.of_kind(analysis.episodes, "vf"), times), "Q", labels)
    ventricular = spans.of_kind(analysis.episodes, *VENTRICULAR)
    edges = np.arange(max(STRIP_S, math.ceil(summary.duration_s)) + 1)
    starts = edges[:-STRIP_S]
    is_free = np.ones(len(starts), bool)
    chosen: dict[str, int] = {}

    def in_strips(each_second: np.ndarray) -> np.ndarray:
        totals = np.append(0, np.cumsum(each_second))
        return totals[STRIP_S:] - totals[:-STRIP_S]

    def take(title: str, suits: np.ndarray, merit: np.ndarray) -> None:
        if len(candidates := np.flatnonzero(suits & is_free)):
            chosen[title] = start = int(candidates[merit[candidates].argmax()])
            is_free[max(0, start - STRIP_S + 1) : start + STRIP_S] = False

    def show(title: str, begin: float, end: float) -> None:
        """In the middle of a strip, or if it is too long for that, from just before it begins."""
        ideal = min((begin + end - STRIP_S) / 2, begin - 1)
        shown_until = min(end, begin + STRIP_S - 2)
        take(title, (starts <= begin) & (starts + STRIP_S >= shown_until), -abs(starts - ideal))

    normal, pvcs = (in_strips(np.histogram(times[labels == label], edges)[0]) for label in "NV")
    unjudged = in_strips(spans.covered(edges, summary.unjudged_times_s)).round(3)
    for kind in ("vf", "vt"):
        if len(episodes := spans.of_kind(analysis.episodes, kind)):
            begin, end = episodes[np.diff(episodes).argmax()]
            show(f"Longest {kind.upper()}: {end - begin:.1f} s", begin, end)
    if run := summary.longest_run_details:
        show(
            f"Longest run: {run.beats} beats at {run.rate_bpm or 0:.0f} bpm",
            run.time_s,
            run.time_s + run.duration_s,
        )
    if summary.pause_times_s:
        begin, end = max(summary.pause_times_s, key=lambda pause: pause[1] - pause[0])
        show(f"Longest pause: {end - begin:.1f} s", begin, end)
    if summary.pvcs:
        take("Most PVCs", pvcs == pvcs.max(), -unjudged)
        first = times[labels == "V"][0]
        show("First PVC", first, first)
    is_ordinary = (normal > 0) & (unjudged < 1) & ~spans.meets(ventricular, starts, starts + STRIP_S)
    take("Ordinary stretch", is_ordinary, -pvcs - abs(starts / len(starts) - 0.5))
    if summary.unjudged_times_s:
        begin, end = max(summary.unjudged_times_s, key=lambda stretch: stretch[1] - stretch[0])
        show(f"Longest stretch not judged: {end - begin:.1f} s", begin, end)
    return dict(sorted(chosen.items(), key=lambda item: item[1])) or {"The start": 0}
