"""Beats and episodes as one list of marks, in the form that PhysioNet's bxb, rxr and epicmp read."""

import numpy as np

from chebpvc.ecg import spans
from chebpvc.ecg.annotations import Annotations
from chebpvc.ecg.episodes import EPISODE, VENTRICULAR, _as_marks

ANNOTATOR = "aami"
UNREADABLE, READABLE = -1, 0  # subtypes of a noise mark
# The order of the marks of one sample. bxb takes a shutdown to last only until the very next mark.
_SHUTDOWN_ENDS, _RHYTHM, _BEAT, _SHUTDOWN_STARTS = range(4)


def combined(beats: Annotations, episodes: np.ndarray, af: spans.Spans = ()) -> Annotations:
    """Fibrillation goes between brackets, without its waves. `no_ecg` is a shutdown, between noise marks."""
    fs, rhythm = beats.fs, _as_marks(_with_af(episodes, af), beats.fs)
    beats = beats._only(~spans.contains(np.rint(spans.of_kind(episodes, "vf") * fs), beats.sample))
    # The status lags, so a beat may fall within `no_ecg`. It stays a beat, and parts the shutdown in two.
    beside_beats = np.column_stack([beats.sample - 1, beats.sample + 1])
    no_ecg = np.rint(spans.of_kind(episodes, "no_ecg") * fs)
    starts, ends = spans.without(no_ecg, spans.union(beside_beats)).astype(np.int64).T

    groups = [
        (ends, _SHUTDOWN_ENDS, "~", "", READABLE),
        (rhythm.sample, _RHYTHM, rhythm.symbol, rhythm.note, 0),
        (beats.sample, _BEAT, beats.symbol, "", 0),
        (starts, _SHUTDOWN_STARTS, "~", "", UNREADABLE),
    ]
    columns = zip(*(np.broadcast_arrays(*map(np.asarray, group)) for group in groups), strict=True)
    samples, ranks, symbols, notes, subtypes = map(np.concatenate, columns)
    return Annotations(samples, symbols, fs, notes, subtypes)._only(np.lexsort((ranks, samples)))


def _with_af(episodes: np.ndarray, af: spans.Spans) -> np.ndarray:
    """One rhythm is noted at a time. Atrial fibrillation gives way only to a ventricular one."""
    if not len(af):
        return episodes
    af = spans.without(af, spans.of_kind(episodes, *VENTRICULAR))
    parts = {
        kind: spans.without(spans.of_kind(episodes, kind), af) for kind in set(episodes["kind"].tolist())
    }
    rows = [(kind, *span) for kind, each in (parts | {"af": af}).items() for span in each.tolist()]
    return np.sort(np.array(rows, EPISODE), order="start_s")
