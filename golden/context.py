"""Describe each beat against this patient's usual beat and rhythm, which `bank` and `runs` follow."""

from typing import Any

import numpy as np

from chebpvc.golden import feature_names, runs
from chebpvc.golden.bank import (
    JOIN_DISTANCE,
    RECURRED_COUNT,
    SURE_COUNT,
    elect,
    follow_noise,
    learn,
    let_go,
    match,
    welcome_back,
)
from chebpvc.golden.compiled import compiled, registers, starting_values
from chebpvc.golden.design import Design
from chebpvc.golden.detector import BROKEN, SPOILED
from chebpvc.golden.features import State, describe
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
    difference,
    low_orders,
    share,
    summed,
)
from chebpvc.golden.status import ALIKE, IN_RUN, IN_VF, UNSURE, WIDE
from chebpvc.golden.window import SUMS

INITIAL_STATE = starting_values(State, broken=1, **dict.fromkeys(runs.FIRST_INTERVALS, runs.FIRST_INTERVAL))


class Context:
    """A beat waits for the frame after it, which gives its following interval and neighbour."""

    dtype: type = np.float64

    def __init__(self, design: Design) -> None:
        self._state = registers(self.dtype, **self._initial_state() | {"has_guard": design.guard})
        self._beat: np.ndarray = np.zeros(SHAPE + len(design.orders), self.dtype)
        self._bank: np.ndarray = np.zeros((design.templates, len(self._beat)), self.dtype)
        self._counts: np.ndarray = np.zeros(design.templates, self.dtype)
        self._record = np.dtype([(name, self.dtype) for name in feature_names.FEATURES])
        self._listed = [feature_names.FEATURES.index(name) for name in design.features]
        self._sums = SUMS if design.has_sums else ()
        self._waiting_sample = 0

    def feed(self, frames: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each beat that these frames complete: its sample, its features, and whether it is too early."""
        beats, described, notes, _ = self.compare(frames, coefficients, np.zeros(len(frames), np.int64))
        return beats, described, notes & UNSURE > 0

    def compare(
        self, frames: np.ndarray, coefficients: np.ndarray, notes: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """For each such beat: its sample, its features, its notes, and the number of the frame."""
        samples = np.append(self._waiting_sample, frames["sample"])
        self._waiting_sample = samples[-1]
        complete = np.append(self._state["interval"], frames["interval"])[:-1] > 0
        rows: np.ndarray = np.zeros((len(frames), len(feature_names.FEATURES)), self.dtype)
        named, beat_notes = rows.view(self._record)[:, 0], np.zeros(len(frames), np.int64)
        memory = self._state, self._beat, self._bank, self._counts
        sums: np.ndarray = np.zeros((len(frames), len(SUMS)), self.dtype)
        for column, name in enumerate(self._sums):
            sums[:, column] = frames[name]
        header = frames["interval"].copy(), notes.copy(), frames["spread"].copy(), sums
        self._run(*memory, *header, coefficients, named, beat_notes)
        listed = rows[complete].take(self._listed, axis=1)
        return samples[:-1][complete], listed, beat_notes[complete], np.flatnonzero(complete)

    def _initial_state(self) -> dict[str, int]:
        return INITIAL_STATE

    def _run(self, *arrays: Any) -> None:
        _run(*arrays)


@compiled
def _run(
    s: State[float],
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
        interval = intervals[n]
        if s.interval > 0:
            runs.note_next(s, interval)
        if notes[n] & BROKEN:
            s.broken, s.after = 1, s.mean_interval
        if s.interval > 0:
            _place_in_time(s, beat, following)
            match(s, beat, bank, counts)
            beat_notes[n] = notes[n] + _note_run(s, beat, following, bank[int(s.usual)], counts[int(s.usual)])
            describe(s, beat, following, bank, counts, described[n])
            _learn(s, beat, bank, counts, beat_notes[n])
        s.interval = s.mean_interval if s.broken and interval > 0 else interval
        beat[SPREAD] = spreads[n]
        beat[SHAPE:] = following
        _measure(beat, sums[n])


@compiled
def _measure(beat: np.ndarray, sums: np.ndarray) -> None:
    split = SHAPE + low_orders(len(beat) - SHAPE)
    slow, fast = summed(np.abs(beat[SHAPE:split])), summed(np.abs(beat[split:]))
    beat[SIZE] = slow + fast
    beat[WIDTH] = share(slow, fast)
    slopes, lead_in, area, lead_out = sums
    beat[LEAD_IN] = share(lead_in / 2, beat[SIZE])
    beat[BULK] = share(area, 2 * slopes)
    beat[FLANKS] = share(2 * (lead_in + lead_out), slopes)


@compiled
def _place_in_time(s: State[float], beat: np.ndarray, following: np.ndarray) -> None:
    beat[TIMING] = share(s.interval, s.mean_interval)
    beat[BALANCE] = share(s.interval, s.interval if s.broken else s.after)
    s.step = difference(beat[SHAPE:], following)


@compiled
def _note_run(
    s: State[float], beat: np.ndarray, following: np.ndarray, usual: np.ndarray, count: float
) -> int:
    """The notes that this stage adds."""
    unsure, is_usual = count < SURE_COUNT, s.family == s.usual
    is_odd = not unsure and not (is_usual and s.distance < JOIN_DISTANCE)
    if unsure:  # so that a heart that is fast from the start does not look like a run
        s.pace = s.mean_interval = (s.interval + s.previous_interval) / 2
    runs.follow_run(s, beat, usual, is_usual, is_odd, s.fast_noise)
    shape = WIDE + ALIKE * runs.run_goes_on(s.step, beat, following, usual) if runs.is_wide(s) else 0
    return UNSURE * unsure + IN_RUN * (s.rapid > 0) + shape


@compiled
def _learn(s: State[float], beat: np.ndarray, bank: np.ndarray, counts: np.ndarray, notes: int) -> None:
    if not notes & (IN_VF | SPOILED):
        learn(s, beat, bank, counts, s.held > 0)
    if s.settled:
        let_go(s, counts)
    if s.has_guard:
        welcome_back(s, counts, s.held > 0)
    follow_noise(s)
    runs.follow_intervals(s, beat, s.family == s.usual)
    s.previous_step = s.step
    if not s.held:
        s.usual = elect(bank, counts, 0 if notes & UNSURE else RECURRED_COUNT)
