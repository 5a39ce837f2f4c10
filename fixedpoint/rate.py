"""The rate converter in integers. Its timing is exact already; the taps and the sum differ."""

from functools import lru_cache

import numpy as np

from chebpvc.fixedpoint.arithmetic import round_shift, saturate
from chebpvc.fixedpoint.formats import RATE_TAP, SAMPLE, bits_for
from chebpvc.fixedpoint.table import Table
from chebpvc.golden import rate as golden
from chebpvc.golden.rate import Conversion

OUTPUT_SHIFT = RATE_TAP.fraction


@lru_cache(maxsize=16)  # every new engine asks for it
def rate_table(conversion: Conversion) -> Table:
    """Each phase's largest tap takes up the others' rounding, or an offset would come out as a ripple."""
    taps = golden.polyphase_taps(conversion)
    rounded = RATE_TAP.real(RATE_TAP.quantise(taps))
    taps[taps.argmax(axis=0), np.arange(conversion.phases)] += 1 - rounded.sum(axis=0)
    return Table("rate_taps", RATE_TAP, taps, f"n * {conversion.phases} + phase, for the sample n ago")


def accumulator_bits(taps: Table) -> int:
    """Enough for full-scale input that has the sign of every tap, and for the rounding."""
    return bits_for(np.abs(taps.words).sum(axis=0).max() * -SAMPLE.lowest + (1 << OUTPUT_SHIFT))


class Rate(golden.Rate):
    def __init__(self, input_rate: int, bits: int = SAMPLE.bits) -> None:
        super().__init__(input_rate)
        self._bits = bits

    def _table(self) -> np.ndarray:
        return rate_table(self.conversion).words

    def _narrow(self, totals: np.ndarray) -> np.ndarray:
        return saturate(round_shift(totals, OUTPUT_SHIFT), self._bits).astype(np.int16)
