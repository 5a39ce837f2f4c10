"""What the atrial stage's flags say of a whole recording."""

from itertools import groupby
from typing import Any

import numpy as np

from chebpvc.analysis.holter import SHORTEST_RUN, Summary, _ratio
from chebpvc.ecg import spans
from chebpvc.ecg.episodes import EPISODE
from chebpvc.golden.details import RHYTHMS

LONGEST_SILENCE_S = 10  # that a rhythm lasts through
LONGEST_NORMAL_S = 2
LEAST_NORMAL = 10  # intervals, for a measure of their variability


def rhythms(times: np.ndarray, details: np.ndarray, duration_s: float) -> np.ndarray:
    """Each stretch from a beat with a flag to the first without, in order of their starts."""
    silences = np.diff(times, append=duration_s)
    rows = []
    for kind in RHYTHMS:
        flags = details[kind].copy()
        flags[1:-1] |= (
            flags[:-2] & flags[2:] & (silences[1:-1] < LONGEST_SILENCE_S)
        )  # the core shows none there
        ends = np.where(silences < LONGEST_SILENCE_S, np.append(times[1:], duration_s)[: len(times)], times)
        rows += [(kind, *span) for span in spans.union(np.column_stack([times, ends])[flags]).tolist()]
    return np.sort(np.array(rows, EPISODE), order="start_s")


def findings(beats: np.ndarray, found: np.ndarray, summary: Summary) -> dict[str, Any]:
    """As fields of the summary. `found` are the rhythms."""
    af = spans.of_kind(found, "af")
    af_s = float(np.diff(spans.without(af, summary.unjudged_times_s)).sum())
    run_starts = np.cumsum(~beats["atrial"] | beats["after_gap"])
    runs = [
        size for _, group in groupby(run_starts[beats["atrial"]]) if (size := len([*group])) >= SHORTEST_RUN
    ]
    return {
        "atrial_beats": int(beats["atrial"].sum()),
        "atrial_runs": len(runs),
        "longest_atrial_run": max(runs, default=0),
        "af_episodes": len(af),
        "af_s": round(af_s, 3),
        "af_burden_percent": _ratio(100 * af_s, summary.analysed_s),
        **variability(beats, af),
    }


def variability(beats: np.ndarray, af: spans.Spans) -> dict[str, Any]:
    """From the intervals between two N beats that are neither atrial nor in fibrillation."""
    is_sinus = (beats["label"] == "N") & ~beats["atrial"] & ~spans.contains(af, beats["time_s"])
    intervals_ms = 1000 * beats["interval_s"][1:]
    is_normal = (
        is_sinus[1:] & is_sinus[:-1] & ~beats["after_gap"][1:] & (intervals_ms <= 1000 * LONGEST_NORMAL_S)
    )
    steps = np.diff(intervals_ms)[is_normal[1:] & is_normal[:-1]]
    is_enough = len(steps) >= LEAST_NORMAL
    return {
        "normal_intervals": int(is_normal.sum()),
        "sdnn_ms": round(float(intervals_ms[is_normal].std(ddof=1)), 1) if is_enough else None,
        "rmssd_ms": round(float(np.sqrt(np.mean(steps**2))), 1) if is_enough else None,
    }
