"""The three-part filter: a moving average for mains, a low-pass for muscle noise, a high-pass for drift."""

from typing import Any

import numpy as np

from chebpvc.ecg.errors import InputError
from chebpvc.golden._corners import MAINS_AVERAGE
from chebpvc.golden.compiled import compiled, registers
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.guard import VALID, all_valid

# With the standard corners.
LOW_PASS, DRIFT_SHIFT, DELAY = STANDARD.low_pass, STANDARD.drift_shift, STANDARD.delay


def smoothing_taps(mains: int, design: Design = STANDARD) -> np.ndarray:
    """The moving average and the low-pass as one FIR filter of unit gain."""
    if mains not in MAINS_AVERAGE:
        raise InputError(f"mains must be 50 or 60 Hz, not {mains!r}")
    taps = np.convolve(MAINS_AVERAGE[mains], design.low_pass)
    return taps / taps.sum()


def transfer_function(taps: np.ndarray, design: Design = STANDARD) -> tuple[np.ndarray, np.ndarray]:
    """Numerator and denominator of the whole filter, for the given smoothing taps."""
    return np.convolve(taps, [1, -1]), np.array([1, 2.0**-design.drift_shift - 1])


class Filter:
    """Starts as if the first sample had always been there, so an offset causes no transient.

    An invalid sample, and the one after it, start it again from its last output, so a gap leaves no edge.
    """

    dtype: type = np.float64

    def __init__(self, mains: int = 60, design: Design = STANDARD) -> None:
        self._taps, self._drift_shift = smoothing_taps(mains, design), design.drift_shift
        self._history: np.ndarray = np.zeros(len(self._taps) - 1, self.dtype)  # the oldest first
        self._state = registers(self.dtype, started=0, baseline=0, output=0)

    def feed(self, samples: np.ndarray, validity: np.ndarray | None = None) -> np.ndarray:
        signal: np.ndarray = np.concatenate([self._history, samples], dtype=self._history.dtype)
        filtered = self._run(signal, all_valid(samples) if validity is None else validity)
        self._history = signal[len(samples) :].copy()
        return filtered

    def _run(self, signal: np.ndarray, validity: np.ndarray) -> np.ndarray:
        return _filter(self._state, signal, validity, self._taps, self._drift_shift)


@compiled
def _filter(
    s: Any, signal: np.ndarray, validity: np.ndarray, taps: np.ndarray, drift_shift: int
) -> np.ndarray:
    filtered = np.empty(len(validity))
    for n in range(len(filtered)):
        newest = n + len(taps) - 1
        restarts = not s.started or validity[n] != VALID
        if restarts:
            signal[n:newest] = signal[newest]
        smooth = 0.0
        for ago in range(len(taps)):
            smooth += taps[ago] * signal[newest - ago]
        if restarts:
            s.baseline, s.started = smooth - s.output, validity[n] == VALID
        filtered[n] = s.output = smooth - s.baseline
        s.baseline += s.output / (1 << drift_shift)
    return filtered
