"""The window stage in integers. Cutting and timing are exact already; the moments and sums differ."""

import numpy as np

from chebpvc.fixedpoint.arithmetic import divide, round_shift
from chebpvc.fixedpoint.filter import lost_bits
from chebpvc.fixedpoint.formats import FILTERED, SHARE, SUM
from chebpvc.golden import window as golden
from chebpvc.golden.design import Design
from chebpvc.golden.window import REACH, SPREAD_UNIT

LEAST_SLOPE = FILTERED.word(golden.LEAST_SLOPE)
# With this many fraction bits, a moment in samples is also a share of SPREAD_UNIT.
MOMENT_FRACTION = SHARE.fraction - (SPREAD_UNIT.bit_length() - 1)
LARGEST_TOTAL = 2 * REACH * (FILTERED.highest - FILTERED.lowest) + LEAST_SLOPE
SUM_SHIFT = FILTERED.fraction - SUM.fraction
LARGEST_SUM = SUM.highest


def least_slope(design: Design) -> int:
    return max(LEAST_SLOPE, 1 << lost_bits(design))


class Window(golden.Window):
    dtype, signal_dtype = np.int64, np.int32

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.least_slope = least_slope(design)

    def _centroid(self, signal: np.ndarray, middles: np.ndarray) -> np.ndarray:
        from_right_edge = self._moment(signal, middles, folded=False)
        return REACH - round_shift(from_right_edge, MOMENT_FRACTION)

    def _spread(self, signal: np.ndarray, middles: np.ndarray) -> np.ndarray:
        return self._moment(signal, middles, folded=True)

    def _narrow(self, totals: np.ndarray) -> np.ndarray:
        return np.minimum(totals >> SUM_SHIFT, LARGEST_SUM)

    def _quotient(self, moments: np.ndarray, totals: np.ndarray) -> np.ndarray:
        return divide(moments.astype(np.int64), totals, MOMENT_FRACTION)
