"""The window stage in integers. Cutting and timing are exact already; the moments and sums differ."""

import numpy as np

from chebpvc.fixedpoint.arithmetic import divide, round_shift
from chebpvc.fixedpoint.formats import FILTERED, SHARE, SUM
from chebpvc.golden import window as golden
from chebpvc.golden.window import REACH, SPREAD_UNIT

LEAST_SLOPE = FILTERED.word(golden.LEAST_SLOPE)
# With this many fraction bits, a moment in samples is also a share of SPREAD_UNIT.
MOMENT_FRACTION = SHARE.fraction - (SPREAD_UNIT.bit_length() - 1)
LARGEST_TOTAL = 2 * REACH * (FILTERED.highest - FILTERED.lowest) + LEAST_SLOPE
SUM_SHIFT = FILTERED.fraction - SUM.fraction
LARGEST_SUM = SUM.highest


class Window(golden.Window):
    dtype = np.int64

    def _centroid(self, slopes: np.ndarray) -> np.ndarray:
        from_right_edge = self._moment(slopes)
        return REACH - round_shift(from_right_edge, MOMENT_FRACTION)

    def _spread(self, slopes: np.ndarray) -> np.ndarray:
        return self._moment(slopes[:, :REACH] + slopes[:, : REACH - 1 : -1])

    def _total(self, rows: np.ndarray) -> np.ndarray:
        return np.minimum((rows.sum(axis=1) + LEAST_SLOPE) >> SUM_SHIFT, LARGEST_SUM)

    def _moment(self, slopes: np.ndarray) -> np.ndarray:
        running = np.cumsum(slopes, axis=1) + LEAST_SLOPE
        return divide(running.sum(axis=1), running[:, -1].copy(), MOMENT_FRACTION)
