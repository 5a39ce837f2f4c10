"""Beats that the user's own detector has found, on their way to becoming marks on the core's samples."""

import numpy as np
from numpy.typing import ArrayLike

from chebpvc.ecg.errors import InputError
from chebpvc.golden.marks import with_marks


def as_indices(beats: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(beats)
    except ValueError:
        values = np.empty((0, 0))
    is_numbers = values.ndim == 1 and values.dtype.kind in "iuf"
    if not is_numbers or not ((np.abs(values) < 2**53) & (values == np.rint(values))).all():
        raise InputError("beats must be a list of whole sample indices, not times in seconds or flags")
    return values.astype(np.int64)


class GivenBeats:
    """The core takes one sample for each `step` of the signal."""

    def __init__(self, step: int) -> None:
        self._step = step
        self._waiting = np.empty(0, np.int64)  # indices in the whole signal

    def add(self, beats: ArrayLike, taken: int) -> None:
        indices = as_indices(beats)
        if (first := indices.min(initial=taken)) < taken:
            raise InputError(f"a beat is given at sample {first}, but the next sample is {taken}")
        self._waiting = np.union1d(self._waiting, indices)

    def mark(self, samples: np.ndarray, start: int, stop: int, skipped: int) -> np.ndarray:
        """`samples` are of the signal from `start` to `stop`. Those leave out `skipped` samples of gaps."""
        places = (self._waiting - skipped) // self._step
        is_due = places < stop // self._step
        self._waiting, places = self._waiting[~is_due], places[is_due] - start // self._step
        return with_marks(samples, places[places >= 0])
