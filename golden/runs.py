"""The rhythm of the beats: their intervals, their runs, and the status that a run of V gives.

Beats in a row that are unlike the usual one are a *run*. One that is fast and wide is *racing*. While it
races, and at the start of any run of over 90 a minute, the bank is *held*, so that it does not take the run
for usual. The context stage follows the intervals and runs, and `Runs` counts the labels that come of them.
"""

from typing import Any, Generic

import numpy as np

from chebpvc.golden.bank import USUAL_SHIFT
from chebpvc.golden.compiled import Number, compiled, registers
from chebpvc.golden.rhythm import ALIKE, FAST, IN_RUN, LEARNING, OK, UNSURE, VT
from chebpvc.golden.shapes import HALF, SHAPE, SIZE, SPREAD, TIMING, difference, follow
from chebpvc.golden.window import LONGEST_INTERVAL

FIRST_INTERVAL = 280
LONE_PAUSE = 3  # beats since the pause before it
COUPLET, SHORT_RUN, LONG_RUN = 2, 3, 16  # beats
RACING_INTERVAL = 240  # 90 a minute
NORMAL_SPREAD = 0.14  # a usual beat that is wider than this does not make a run look narrow
WIDE_RUN_EXCESS, WIDE_BEAT_EXCESS = 0.025, 0.07
CLEAN_NOISE = 0.25
UNLIKE_SHARE = 3 / 4  # of its size: a beat that differs more from the usual template carries a run on
INTERVAL_SHIFT, USUAL_INTERVAL_SHIFT, RUN_SHIFT = 3, 2, 2  # of the running means
# A run is a tachycardia once it has this many V, each with a fast beat after it. Any other takes one off.
# It needs one more if its shapes are not ALIKE.
LEAST_V, LEAST_V_WITHOUT_CONTEXT, MOST_V = 2, 4, 7


class State(Generic[Number]):
    interval: Number  # before the beat that waits; 0 while none does
    after: Number
    previous_interval: Number
    mean_interval: Number
    usual_interval: Number  # the mean between beats of the usual family
    pace: Number  # the mean between beats outside runs
    irregularity: Number
    was_usual: Number
    unpaused: Number  # beats since the last pause
    broken: Number  # whether the interval to the next beat is unknown, after a lone pause or a gap
    run_length: Number
    run_interval: Number
    run_excess: Number  # of its spread over the usual beat's
    racing: Number
    narrow: Number
    held: Number


FIRST_INTERVALS = ("mean_interval", "usual_interval", "pace", "previous_interval")


@compiled
def note_next(s: State[float], interval: float) -> None:
    """A lone pause is as likely a break in the signal, so it says nothing of the beats on either side."""
    paused = interval == 0
    s.after = LONGEST_INTERVAL if paused else interval
    s.broken = paused and s.unpaused >= LONE_PAUSE
    s.unpaused = 0 if paused else min(s.unpaused + 1, LONE_PAUSE)


@compiled
def follow_run(
    s: State[float], beat: np.ndarray, usual: np.ndarray, is_usual: bool, is_odd: bool, noise: float
) -> None:
    excess = beat[SPREAD] - min(usual[SPREAD], NORMAL_SPREAD)
    if not is_odd:
        if s.run_length == 0:
            s.pace = follow(s.pace, s.interval, INTERVAL_SHIFT)
        s.run_length, s.run_interval, s.run_excess = 0, s.pace, 0
    else:
        if s.run_length == 0:
            s.run_interval, s.run_excess = s.interval, excess
        s.run_interval = follow(s.run_interval, s.interval, RUN_SHIFT)
        s.run_excess = follow(s.run_excess, excess, RUN_SHIFT)
        s.run_length = min(s.run_length + 1, LONG_RUN)
    wide = s.run_excess > WIDE_RUN_EXCESS
    fast = s.run_interval < min(RACING_INTERVAL, s.pace * 15 / 16)
    clean = not is_usual and noise < CLEAN_NOISE
    s.racing = s.run_length >= SHORT_RUN and wide and fast
    s.held = s.racing or (COUPLET <= s.run_length < LONG_RUN and s.run_interval < RACING_INTERVAL)
    s.narrow = s.run_length >= LONG_RUN and not wide and clean and excess < WIDE_BEAT_EXCESS


@compiled
def run_goes_on(step: float, beat: np.ndarray, following: np.ndarray, usual: np.ndarray) -> bool:
    return step < beat[SIZE] and difference(following, usual[SHAPE:]) > usual[SIZE] * UNLIKE_SHARE


@compiled
def follow_intervals(s: State[float], beat: np.ndarray, is_usual: bool) -> None:
    if is_usual and s.was_usual:
        s.irregularity = follow(s.irregularity, abs(beat[TIMING] - HALF), USUAL_SHIFT)
        s.usual_interval = follow(s.usual_interval, s.interval, USUAL_INTERVAL_SHIFT)
    s.mean_interval = follow(s.mean_interval, s.interval, INTERVAL_SHIFT)
    s.was_usual, s.previous_interval = is_usual, s.interval


def run_rule(has_context: bool) -> tuple[int, int]:
    """The notes that every beat is taken to have, and how many V start a tachycardia."""
    return (0, LEAST_V) if has_context else (IN_RUN | ALIKE, LEAST_V_WITHOUT_CONTEXT)


def first_status(has_context: bool) -> int:
    return LEARNING if has_context else OK


class Runs:
    """The route by the labels. It joins what the events say to the status that the waves gave."""

    def __init__(self, has_context: bool) -> None:
        self._state = registers(np.int64, count=0, status=first_status(has_context))
        self._assumed, self._least = run_rule(has_context)

    def feed(
        self, statuses: np.ndarray, places: np.ndarray, labels: np.ndarray, notes: np.ndarray
    ) -> np.ndarray:
        """The core's status at each sample. `places` are those of the samples that brought the events out."""
        return _join(self._state, statuses, places, labels == "V", notes | self._assumed, self._least)


@compiled
def _join(
    s: Any, statuses: np.ndarray, places: np.ndarray, is_v: np.ndarray, notes: np.ndarray, least: int
) -> np.ndarray:
    joined, start = statuses.copy(), 0
    for event in range(len(places) + 1):
        stop = places[event] if event < len(places) else len(joined)
        if s.status != OK:
            for n in range(start, stop):
                joined[n] = joined[n] or s.status
        if event < len(places):
            _count_run(s, is_v[event], notes[event], least)
        start = stop
    return joined


@compiled
def _count_run(s: Any, is_v: bool, notes: int, least: int) -> None:
    s.count = min(max(s.count + (1 if is_v else -1), 0), MOST_V) if notes & FAST else 0
    goes_on = s.status == VT and s.count > 0
    starts = s.count >= (least if notes & ALIKE else least + 1)
    s.status = VT if notes & IN_RUN and (goes_on or starts) else LEARNING if notes & UNSURE else OK
