"""The three-part filter in integers."""

from typing import Any

import numpy as np

from chebpvc.fixedpoint.arithmetic import round_shift, saturate
from chebpvc.fixedpoint.formats import FILTERED, TAP, Format, bits_for
from chebpvc.fixedpoint.table import Table
from chebpvc.golden import filter as golden
from chebpvc.golden.compiled import compiled
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.guard import VALID

SMOOTH_SHIFT = TAP.fraction - FILTERED.fraction
OUTPUT_BITS = FILTERED.bits


def lost_bits(design: Design) -> int:
    """The low bits of a filtered sample that are always 0."""
    return FILTERED.bits - design.filtered_bits


def tap_table(mains: int, design: Design = STANDARD) -> Table:
    return Table(
        "filter_taps", TAP, golden.smoothing_taps(mains, design), "tap n multiplies the sample n ago"
    )


def accumulator_bits(taps: Table, design: Design = STANDARD) -> int:
    """Enough for full-scale input that has the sign of every tap, and for the rounding."""
    largest = np.abs(taps.words).sum() * -Format(design.sample_bits).lowest
    return bits_for(largest + (1 << SMOOTH_SHIFT + lost_bits(design)))


class Filter(golden.Filter):
    dtype = np.int64

    def __init__(self, mains: int = 60, design: Design = STANDARD) -> None:
        super().__init__(mains, design)
        self._lost = lost_bits(design)
        self._taps = tuple(tap_table(mains, design).words.tolist())  # type: ignore[assignment]  # it unrolls
        self._history = self._history.astype(np.int16)

    def _run(self, signal: np.ndarray, validity: np.ndarray) -> np.ndarray:
        return _filter(self._state, signal, validity, self._taps, self._drift_shift, self._lost)


@compiled
def _filter(
    s: Any, signal: np.ndarray, validity: np.ndarray, taps: tuple[int, ...], drift_shift: int, lost: int
) -> np.ndarray:
    filtered = np.empty(len(validity), np.int32)
    baseline, output = s.baseline, s.output
    for n in range(len(filtered)):
        newest = n + len(taps) - 1
        restarts = not s.started or validity[n] != VALID
        if restarts:
            signal[n:newest] = signal[newest]
        total = np.int64(0)
        for ago in range(len(taps)):
            total += taps[ago] * np.int64(signal[np.uint64(newest - ago)])
        smooth = round_shift(total, SMOOTH_SHIFT + lost)
        if restarts:
            baseline, s.started = (smooth - output) << drift_shift, validity[n] == VALID
        # The baseline keeps `drift_shift` more fraction bits, and never leaves twice the range of `smooth`.
        level = smooth - (baseline >> drift_shift)
        baseline += level
        output = saturate(level, OUTPUT_BITS - lost)
        filtered[n] = output << lost
    s.baseline, s.output = baseline, output
    return filtered
