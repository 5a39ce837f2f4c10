"""The rhythm of the beats: their intervals and their runs, which the context stage follows.

Beats in a row that are unlike the usual one are a *run*. One that is fast and wide is *racing*. While it
races, and at the start of any run of over 90 a minute, the bank is *held*, so that it does not take the run
for usual. A long run at an ordinary rate is *settled*: more likely the patient's own rhythm than the usual
beat is, so the bank lets that go.
"""

from typing import Generic

import numpy as np

from chebpvc.golden.bank import USUAL_SHIFT
from chebpvc.golden.compiled import Number, compiled
from chebpvc.golden.shapes import HALF, SHAPE, SIZE, SPREAD, TIMING, difference, follow
from chebpvc.golden.window import LONGEST_INTERVAL

FIRST_INTERVAL = 280
LONE_PAUSE = 3  # beats since the pause before it
COUPLET, SHORT_RUN, LONG_RUN = 2, 3, 16  # beats
YOUNG_RUN, SETTLED_RUN = 5, 64  # a young run's mean interval still shows how early its first beat came
RACING_INTERVAL = 240  # 90 a minute
RAPID_INTERVAL = 211  # 102 a minute, so that a pacemaker at 100 is no tachycardia
# 120 to 72 a minute. A faster run is likely a tachycardia however long it lasts, and a slower one an escape.
SHORTEST_SETTLED, LONGEST_SETTLED = 180, 300
NORMAL_SPREAD = 0.14  # a usual beat that is wider than this does not make a run look narrow
WIDE_RUN_EXCESS = 0.025
CLEAN_NOISE = 0.25
UNLIKE_SHARE = 3 / 4  # of its size: a beat that differs more from the usual template carries a run on
INTERVAL_SHIFT, USUAL_INTERVAL_SHIFT, RUN_SHIFT = 3, 2, 2  # of the running means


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
    rapid: Number  # whether the run that holds the bank has been
    settled: Number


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
        s.pace = follow(s.pace, s.interval, INTERVAL_SHIFT)
        s.run_length, s.run_interval, s.run_excess = 0, s.pace, 0
    else:
        if s.run_length == 0:
            s.run_interval, s.run_excess = s.interval, excess
        s.run_interval = follow(s.run_interval, s.interval, RUN_SHIFT)
        s.run_excess = follow(s.run_excess, excess, RUN_SHIFT)
        s.run_length = min(s.run_length + 1, SETTLED_RUN)
    wide = is_wide(s)
    fast = s.run_interval < min(RACING_INTERVAL, s.pace * 15 / 16)
    s.settled = s.run_length >= SETTLED_RUN and SHORTEST_SETTLED < s.run_interval < LONGEST_SETTLED
    s.racing = s.run_length >= SHORT_RUN and wide and fast and not s.settled
    s.held = s.racing or (COUPLET <= s.run_length < LONG_RUN and s.run_interval < RACING_INTERVAL)
    keeps_pace = s.run_length <= YOUNG_RUN or s.run_interval < RAPID_INTERVAL
    s.rapid = s.held and keeps_pace and (s.rapid or s.interval + s.after < 2 * RAPID_INTERVAL)
    s.narrow = s.run_length >= LONG_RUN and not wide and not is_usual and noise < CLEAN_NOISE


@compiled
def is_wide(s: State[float]) -> bool:
    return s.run_excess > WIDE_RUN_EXCESS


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
