"""How closely the fixed-point model, and so the HDL, follows the golden model on one stretch."""

import numpy as np

from chebpvc.ecg.annotations import Annotations
from chebpvc.ecg.resample import CORE_FS
from chebpvc.ecg.scoring import Pairing, pair
from chebpvc.fixedpoint.block import place_error
from chebpvc.fixedpoint.filter import lost_bits, tap_table
from chebpvc.fixedpoint.formats import COEFFICIENT, FILTERED, FOLDED
from chebpvc.fixedpoint.projection import projection_table
from chebpvc.golden.design import Design
from chebpvc.golden.guard import MARKED, VALID
from chebpvc.golden.pipeline import Trace

HIGH_PASS_GAIN = 2  # the sum of the magnitudes of its impulse response
_SETTLING = 16  # time constants, in which the high-pass forgets a full-scale error and a frame passes


def pair_events(fixed: np.ndarray, golden: np.ndarray, rate: int = CORE_FS) -> Pairing:
    """Pair the two engines' beats by time, with the golden model's as the reference."""
    return pair(Annotations(golden["sample"], golden["label"], rate), fixed["sample"], start_s=0)


def same_labels(fixed: np.ndarray, golden: np.ndarray, rate: int = CORE_FS) -> tuple[int, int]:
    """Beats with the same label in both lists of events, and beats in either."""
    pairing = pair_events(fixed, golden, rate)
    same = golden["label"][pairing.reference] == fixed["label"][pairing.detection]
    return int(same.sum()), len(fixed) + len(pairing.missed)


def coefficient_error(fixed: Trace, golden: Trace, design: Design, mains: int) -> tuple[float, float, int]:
    """The worst error and its bound in input units, and how many unsaturated frames both centre alike."""
    _, ours, theirs = np.intersect1d(fixed.frames["sample"], golden.frames["sample"], return_indices=True)
    filtered, coefficient = (
        FILTERED.narrowed(design.filtered_bits),
        COEFFICIENT.narrowed(design.coefficient_bits),
    )
    full_scale = filtered.highest << lost_bits(design)
    usable = np.abs(fixed.windows[ours]).max(axis=1) < full_scale
    usable &= COEFFICIENT.real(np.abs(fixed.coefficients[ours]).max(axis=1)) < coefficient.real(
        coefficient.highest
    )
    usable &= ~_near_saturated_gap(fixed, fixed.frames["sample"][ours], full_scale, design)
    if design.nodes:  # a block also hangs on where its neighbours are centred
        usable &= fixed.frames[ours] == golden.frames[theirs]
    ours, theirs = ours[usable], theirs[usable]
    error = np.abs(COEFFICIENT.real(fixed.coefficients[ours]) - golden.coefficients[theirs]).max(initial=0)

    taps, table = tap_table(mains, design), projection_table(design)
    smoothing = np.abs(taps.format.real(taps.words) - taps.values).sum() * np.ptp(fixed.samples.astype(int))
    # Two roundings of the smoothed signal (this sample's and the first's), and the baseline's floor.
    filtering = HIGH_PASS_GAIN * (smoothing + filtered.real(1)) + filtered.real(1)
    filtering += FOLDED.real(0.5)  # folding rounds down once for two samples
    if design.nodes:
        steepest = FILTERED.real(np.abs(np.diff(fixed.filtered)).max(initial=0))
        filtering += place_error() * steepest + FILTERED.real(0.5)
    largest = FILTERED.real(np.abs(fixed.windows[ours]).max(initial=0))
    by_row = (
        np.abs(table.values) * filtering + np.abs(table.format.real(table.words) - table.values) * largest
    )
    return float(error), float(2 * by_row.sum(axis=1).max() + coefficient.real(0.5)), len(ours)


def _near_saturated_gap(fixed: Trace, samples: np.ndarray, full_scale: int, design: Design) -> np.ndarray:
    """After a gap the filter restarts from its last output, so a saturated one leaves its error behind."""
    held = np.flatnonzero((fixed.validity % MARKED != VALID) & (np.abs(fixed.filtered) >= full_scale))
    settling = _SETTLING << design.drift_shift
    return np.searchsorted(held, samples - settling) < np.searchsorted(held, samples + settling)
