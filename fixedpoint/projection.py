"""The projection in integers, folded about the window's middle to halve the table and the work."""

from functools import lru_cache

import numpy as np

from chebpvc.fixedpoint.arithmetic import round_shift, saturate
from chebpvc.fixedpoint.formats import COEFFICIENT, FILTERED, FOLDED, Format, bits_for
from chebpvc.fixedpoint.table import Table
from chebpvc.golden import projection as golden
from chebpvc.golden.compiled import compiled
from chebpvc.golden.design import STANDARD, Design

FOLD_SHIFT = FILTERED.fraction - FOLDED.fraction
OUTPUT_BITS = COEFFICIENT.bits


@lru_cache(maxsize=16)  # every new engine asks for it
def projection_table(design: Design) -> Table:
    half = golden.projection_matrix(design)[:, : design.length // 2]
    return Table(
        "projection",
        Format.fitting(half, design.table_bits),
        half,
        f"row * {half.shape[1]} + n, for orders {design.orders[0]} to {design.order}; folded: entry n "
        f"multiplies x[n] + x[{design.length - 1} - n] for even orders, and their difference for odd ones",
    )


def output_shift(table: Table, design: Design = STANDARD) -> int:
    return table.format.fraction + FOLDED.fraction - COEFFICIENT.narrowed(design.coefficient_bits).fraction


def accumulator_bits(table: Table, design: Design = STANDARD) -> int:
    """Enough for a full-scale window that has the sign of every entry of the worst row."""
    return bits_for(
        np.abs(table.words).sum(axis=1).max() * -FOLDED.lowest + (1 << output_shift(table, design))
    )


class Projection(golden.Projection):
    def __init__(self, design: Design) -> None:
        self._table = projection_table(design)
        self._shift = output_shift(self._table, design)
        self._lost = OUTPUT_BITS - design.coefficient_bits
        self._odd = np.array(design.orders, np.uint8) % 2
        self._words = self._table.words.astype(np.int32)

    def feed(self, windows: np.ndarray) -> np.ndarray:
        return _project(windows, self._words, self._odd, self._shift, self._lost)


@compiled
def _project(windows: np.ndarray, words: np.ndarray, odd: np.ndarray, shift: int, lost: int) -> np.ndarray:
    half = words.shape[1]
    coefficients, folded = np.empty((len(windows), len(words)), np.int64), np.empty((2, half), np.int32)
    for beat in range(len(windows)):
        for n in range(half):
            left, right = windows[beat, n], windows[beat, 2 * half - 1 - n]
            folded[0, n], folded[1, n] = (left + right) >> FOLD_SHIFT, (left - right) >> FOLD_SHIFT
        for order in range(len(words)):
            total = 0
            for n in range(half):
                total += np.int64(words[order, n]) * folded[odd[order], n]
            coefficients[beat, order] = saturate(round_shift(total, shift), OUTPUT_BITS - lost) << lost
    return coefficients
