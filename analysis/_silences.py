"""Sort the long intervals without a beat into pauses of the heart and time that was not judged."""

from typing import NamedTuple

import numpy as np

from chebpvc.analysis.holter import clock
from chebpvc.ecg import spans

PAUSE_S = (2.0, 15.0)  # a longer one is as likely an electrode that has come off quietly
DOUBTFUL_S = 3.0
_NAMED_S = 3.5  # so long after a beat, the core has named a pause


class Silences(NamedTuple):
    pauses: np.ndarray
    unjudged: np.ndarray  # with all the time that had no ECG
    warnings: list[str]


def find_silences(
    times: np.ndarray,
    labels: np.ndarray,
    duration_s: float,
    gaps: spans.Spans,
    episodes: np.ndarray,
    detects_lead_off: bool = False,
) -> Silences:
    """A pause lies between two beats, one of them N or V, and the core saw a quiet ECG throughout.

    One that the core named and kept to its end may hold short gaps.
    """
    edges = np.concatenate([[0], times, [duration_s]])
    lengths, no_ecg = np.diff(edges), spans.of_kind(episodes, "no_ecg")
    alarms = spans.of_kind(episodes, "vt", "vf")
    explained_s = spans.covered(edges, spans.union(gaps, alarms))
    is_lost = spans.covered(edges, no_ecg) > 0

    is_named = spans.meets(
        spans.of_kind(episodes, "pause"), edges[:-1] + DOUBTFUL_S, edges[1:] + _NAMED_S - DOUBTFUL_S
    )
    is_named &= (lengths >= DOUBTFUL_S) & (spans.covered(edges, alarms) == 0)
    is_named &= ~spans.meets(no_ecg, edges[:-1] + _NAMED_S, edges[1:])
    is_pause = is_named | ((lengths >= PAUSE_S[0]) & (explained_s == 0) & ~is_lost)
    is_pause &= detects_lead_off | (lengths <= PAUSE_S[1])
    is_pause[[0, -1]] = False
    is_pause[1:-1] &= (labels[:-1] != "Q") | (labels[1:] != "Q") | (detects_lead_off & is_named[1:-1])
    is_unjudged = (lengths - explained_s >= PAUSE_S[0]) & ~is_pause
    is_doubtful = is_unjudged & (lengths - explained_s >= DOUBTFUL_S)
    pauses = spans.between(edges, is_pause)
    return Silences(
        pauses,
        spans.union(spans.without(no_ecg, pauses), spans.between(edges, is_unjudged)),
        _warning("the signal is quiet, with no beat,", spans.between(edges, is_doubtful & ~is_lost))
        + _warning("there is no ECG", spans.between(edges, is_doubtful & is_lost)),
    )


def _warning(finding: str, stretches: np.ndarray) -> list[str]:
    if not len(stretches):
        return []
    start, end = stretches[np.diff(stretches).argmax()]
    others = f", and in {len(stretches) - 1} shorter stretches" if len(stretches) > 1 else ""
    return [
        f"{finding} for {end - start:.0f} s from {clock(start)}{others}: "
        "this may be a loose electrode or asystole, and is not judged"
    ]
