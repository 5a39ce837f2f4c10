"""The context stage: describe each beat against this patient's usual beat and rhythm, and learn those."""

from typing import Any

import numpy as np

from chebpvc.compiler.language import Array, Named, starting_values, with_settings
from chebpvc.compiler.tree import Kind
from chebpvc.fixedpoint import runs
from chebpvc.fixedpoint.bank import (
    JOIN_DISTANCE,
    LARGEST_COUNT,
    RECURRED_COUNT,
    SURE_COUNT,
    elect,
    follow_noise,
    learn,
    let_go,
    match,
    welcome_back,
)
from chebpvc.fixedpoint.features import State, describe
from chebpvc.fixedpoint.formats import COEFFICIENT, NUMBER, SUM
from chebpvc.fixedpoint.runs import ONE_SAMPLE
from chebpvc.fixedpoint.shapes import difference, share, size_of
from chebpvc.golden import context as golden
from chebpvc.golden.compiled import compiled
from chebpvc.golden.design import Design
from chebpvc.golden.detector import BROKEN, SPOILED
from chebpvc.golden.shapes import (
    BALANCE,
    BULK,
    FLANKS,
    LEAD_IN,
    SHAPE,
    SIZE,
    SPREAD,
    TIMING,
    WIDTH,
    low_orders,
)
from chebpvc.golden.status import ALIKE, IN_RUN, IN_VF, UNSURE, WIDE

SUM_SCALE = 1 << (COEFFICIENT.fraction - SUM.fraction - 1)  # against a size, a sum then counts half
INITIAL_STATE = starting_values(State)


def largest_denominator(coefficients: int) -> int:
    """The largest value of the stage: in a lateness, each pair of orders adds up to 4 times full scale."""
    shapes = max(4 * (coefficients - 1), 3 * coefficients) * -COEFFICIENT.lowest
    return max(shapes, 2 * LARGEST_COUNT, 5 * SUM_SCALE * SUM.highest) + 1


def kinds(design: Design) -> dict[str, Kind]:
    """For the compiler: what the arguments of `compare` and `move_on` are."""
    row = SHAPE + len(design.orders)
    return {
        "s": with_settings(State, has_guard=design.guard),
        "beat": Array(NUMBER, (row,)),
        "bank": Array(NUMBER, (design.templates, row)),
        "counts": Array(NUMBER, (design.templates,)),
        "following": Array(NUMBER, (len(design.orders),)),
        "f": Named(NUMBER, (len(design.features),), design.features),
    }


class Context(golden.Context):
    dtype = np.int64

    def _initial_state(self) -> dict[str, int]:
        return INITIAL_STATE

    def _run(self, *arrays: Any) -> None:
        _run(*arrays)


@compiled
def _run(
    s: State,
    beat: np.ndarray,
    bank: np.ndarray,
    counts: np.ndarray,
    intervals: np.ndarray,
    notes: np.ndarray,
    spreads: np.ndarray,
    sums: np.ndarray,
    coefficients: np.ndarray,
    described: np.ndarray,
    beat_notes: np.ndarray,
) -> None:
    for n, following in enumerate(coefficients):
        if compare(s, beat, bank, counts, following, intervals[n], np.int64(notes[n]), described[n]):
            beat_notes[n] = s.notes
        move_on(s, beat, bank, counts, following, intervals[n], spreads[n])
        sum_up(beat, sums[n, 0], sums[n, 1], sums[n, 2], sums[n, 3])


@compiled
def compare(
    s: State,
    beat: np.ndarray,
    bank: np.ndarray,
    counts: np.ndarray,
    following: np.ndarray,
    interval: int,
    notes: int,
    f: Any,
) -> bool:
    """Take a frame. If a beat was waiting for it, give that beat's features in `f` and its notes in `s`."""
    if s.interval > 0:
        runs.note_next(s, interval * ONE_SAMPLE)
    if notes & BROKEN:
        s.broken, s.after = True, s.mean_interval
    if s.interval <= 0:
        return False
    _place_in_time(s, beat, following)
    s.notes = _note_run(s, beat, following, bank[s.usual], counts[s.usual], notes)
    describe(s, beat, following, bank, counts, f)
    return True


@compiled
def move_on(
    s: State,
    beat: np.ndarray,
    bank: np.ndarray,
    counts: np.ndarray,
    following: np.ndarray,
    interval: int,
    spread: int,
) -> None:
    """Learn from that beat, and let the frame wait in its place. The label need not wait for this."""
    if s.interval > 0:
        _learn(s, beat, bank, counts)
    s.interval = s.mean_interval if s.broken and interval > 0 else interval * ONE_SAMPLE
    beat[SPREAD] = spread
    beat[SHAPE:] = following
    split = SHAPE + low_orders(len(following))
    slow, fast = size_of(beat[SHAPE:split]), size_of(beat[split:])
    beat[SIZE] = slow + fast
    beat[WIDTH] = share(slow, fast)
    match(s, beat, bank, counts)


@compiled
def sum_up(beat: np.ndarray, slopes: int, lead_in: int, area: int, lead_out: int) -> None:
    """Then, if the frames have sums, take the traits that come of those."""
    slopes, lead_in = slopes * SUM_SCALE, lead_in * SUM_SCALE
    beat[LEAD_IN] = share(lead_in, beat[SIZE])
    beat[BULK] = share(area * SUM_SCALE, 2 * slopes)
    beat[FLANKS] = share(2 * (lead_in + lead_out * SUM_SCALE), slopes)


@compiled
def _place_in_time(s: State, beat: np.ndarray, following: np.ndarray) -> None:
    beat[TIMING] = share(s.interval, s.mean_interval)
    beat[BALANCE] = share(s.interval, s.interval if s.broken else s.after)
    s.step = difference(beat[SHAPE:], following)


@compiled
def _note_run(
    s: State, beat: np.ndarray, following: np.ndarray, usual: np.ndarray, count: int, notes: int
) -> int:
    """The notes with those that this stage adds."""
    unsure, is_usual = count < SURE_COUNT, s.family == s.usual
    is_odd = not unsure and not (is_usual and s.distance < JOIN_DISTANCE)
    if unsure:  # so that a heart that is fast from the start does not look like a run
        s.pace = s.mean_interval = (s.interval + s.previous_interval) >> 1
    runs.follow_run(s, beat, usual, is_usual, is_odd, s.fast_noise)
    if runs.is_wide(s):
        notes += WIDE + ALIKE if runs.run_goes_on(s.step, beat, following, usual) else WIDE
    return notes + (UNSURE if unsure else 0) + (IN_RUN if s.rapid else 0)


@compiled
def _learn(s: State, beat: np.ndarray, bank: np.ndarray, counts: np.ndarray) -> None:
    if not s.notes & IN_VF and not s.notes & SPOILED:
        learn(s, beat, bank, counts, s.held)
    if s.settled:
        let_go(s, counts)
    if s.has_guard:
        welcome_back(s, counts, s.held)
    follow_noise(s)
    runs.follow_intervals(s, beat, s.family == s.usual)
    s.previous_step = s.step
    if not s.held:
        s.usual = elect(bank, counts, 0 if s.notes & UNSURE else RECURRED_COUNT)
