"""Tell a pause of the heart from a stretch without an ECG, by how far the signal swings in it."""

from dataclasses import dataclass

import numpy as np

from chebpvc.analysis.holter import clock, unlabelled_stretches
from chebpvc.ecg import spans
from chebpvc.released.analysis.contact import BLOCK_S, around

PAUSE_S = (2.0, 15.0)  # a longer one is as likely an electrode that has come off quietly
DOUBTFUL_S = 3.0
BEAT_S = (0.25, 0.6)  # how far a beat reaches before and after its centre
QUIET_SHARE = 0.4  # of a beat's swing: P waves stay under it
SURROUNDING_BLOCKS = 4  # on each side
PROMINENCE = 4  # a beat swings this many times as far as the calmer blocks around it
VOTERS = 7  # neighbouring events decide together, because noise has the odd tall one
MAJORITY = 0.6


@dataclass(frozen=True)
class Silences:
    """The long intervals without a beat, as spans."""

    pauses: np.ndarray
    unjudged: np.ndarray
    doubtful: np.ndarray  # not judged, yet quiet enough to be asystole

    def warnings(self) -> list[str]:
        if not len(self.doubtful):
            return []
        start, end = self.doubtful[np.diff(self.doubtful).argmax()]
        others = f", and in {len(self.doubtful) - 1} shorter stretches" if len(self.doubtful) > 1 else ""
        return [
            f"the signal is quiet, with no beat, for {end - start:.0f} s from {clock(start)}{others}: "
            "this may be a loose electrode or asystole, and is not judged"
        ]


def is_beat(
    times: np.ndarray, labels: np.ndarray, duration_s: float, gaps: spans.Spans, swings: np.ndarray
) -> np.ndarray:
    """False for the Q events that hum, rails or noise make in a long stretch with no N or V.

    The core also gives Q to real beats while it learns a patient. Those stand out from the signal.
    """
    result = np.ones(len(times), bool)
    for start, end in unlabelled_stretches(times, labels, duration_s, gaps):
        inside = slice(np.searchsorted(times, start, side="right"), np.searchsorted(times, end))
        if not len(events := times[inside]):
            continue
        calm = np.quantile(around(events, swings, SURROUNDING_BLOCKS), 0.25, axis=1)
        stands_out = (calm > 0) & (_beat_sizes(events, swings) >= PROMINENCE * calm)
        voters = np.lib.stride_tricks.sliding_window_view(stands_out, min(VOTERS, len(events)))
        outcome = voters.mean(axis=1) > MAJORITY
        result[inside] = outcome.take(np.arange(len(events)) - VOTERS // 2, mode="clip")
    return result


def find_silences(
    times: np.ndarray, labels: np.ndarray, duration_s: float, unseen: spans.Spans, swings: np.ndarray
) -> Silences:
    """`unseen` is where the core was not given the signal."""
    edges = np.concatenate([[0], times, [duration_s]])
    missing = spans.covered(edges, unseen)
    pauses, unjudged, doubtful = [], [], []
    for index in np.flatnonzero(np.diff(edges) - missing >= PAUSE_S[0]):
        start, end = edges[index : index + 2]
        bounds = slice(max(0, index - 1), index + 1)  # two beats, or one at an end of the recording
        inside = swings[int(np.ceil((start + BEAT_S[1]) / BLOCK_S)) : int((end - BEAT_S[0]) / BLOCK_S)]
        is_quiet = (
            len(inside) > 0
            and not missing[index]
            and (labels[bounds] != "Q").any()
            and inside.max() < QUIET_SHARE * _beat_sizes(times[bounds], swings).min()
        )
        # Live electrodes always give some noise. A level that never moves is a rail or a filler.
        if is_quiet and len(times[bounds]) == 2 and np.median(inside) > 0 and end - start <= PAUSE_S[1]:
            pauses.append((start, end))
            continue
        unjudged.append((start, end))
        if is_quiet and end - start >= DOUBTFUL_S:
            doubtful.append((start, end))
    return Silences(*map(spans.as_rows, (pauses, unjudged, doubtful)))


def _beat_sizes(times: np.ndarray, swings: np.ndarray) -> np.ndarray:
    return around(times, swings, 1).max(axis=1)
