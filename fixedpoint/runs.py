"""The intervals between beats, and runs of beats that are unlike the usual one."""

import numpy as np

from chebpvc.compiler.language import Flag
from chebpvc.fixedpoint.arithmetic import times
from chebpvc.fixedpoint.formats import INTERVAL, RATIO, SHARE, Byte, Short
from chebpvc.fixedpoint.shapes import HALF, difference, follow
from chebpvc.golden import runs as golden
from chebpvc.golden import window
from chebpvc.golden.bank import USUAL_SHIFT
from chebpvc.golden.compiled import compiled
from chebpvc.golden.runs import (
    COUPLET,
    INTERVAL_SHIFT,
    LONE_PAUSE,
    LONG_RUN,
    RUN_SHIFT,
    SETTLED_RUN,
    SHORT_RUN,
    USUAL_INTERVAL_SHIFT,
    YOUNG_RUN,
)
from chebpvc.golden.shapes import SHAPE, SIZE, SPREAD, TIMING

NORMAL_SPREAD = SHARE.word(golden.NORMAL_SPREAD)
WIDE_RUN_EXCESS = SHARE.word(golden.WIDE_RUN_EXCESS)
CLEAN_NOISE = SHARE.word(golden.CLEAN_NOISE)
UNLIKE_SHARE = RATIO.word(golden.UNLIKE_SHARE)
ONE_SAMPLE = INTERVAL.word(1)
FIRST_INTERVAL = INTERVAL.word(golden.FIRST_INTERVAL)
RACING_INTERVAL = INTERVAL.word(golden.RACING_INTERVAL)
RAPID_INTERVAL = INTERVAL.word(golden.RAPID_INTERVAL)
SHORTEST_SETTLED = INTERVAL.word(golden.SHORTEST_SETTLED)
LONGEST_SETTLED = INTERVAL.word(golden.LONGEST_SETTLED)
PAUSED_INTERVAL = INTERVAL.word(window.LONGEST_INTERVAL)


class State:
    interval: Short  # before the beat that waits; 0 while none does
    after: Short
    previous_interval: Short = FIRST_INTERVAL
    mean_interval: Short = FIRST_INTERVAL
    usual_interval: Short = FIRST_INTERVAL  # the mean between beats of the usual family
    pace: Short = FIRST_INTERVAL  # the mean between beats outside runs
    irregularity: Short
    was_usual: Flag
    unpaused: Byte  # beats since the last pause
    broken: Flag = True  # whether the interval to the next beat is unknown, after a lone pause or a gap
    run_length: Byte
    run_interval: Short
    run_excess: Short  # of its spread over the usual beat's
    racing: Flag
    narrow: Flag
    held: Flag
    rapid: Flag  # whether the run that holds the bank has been
    settled: Flag


@compiled
def note_next(s: State, interval: int) -> None:
    """A lone pause is as likely a break in the signal, so it says nothing of the beats on either side."""
    paused = interval == 0
    s.after = PAUSED_INTERVAL if paused else interval
    s.broken = paused and s.unpaused >= LONE_PAUSE
    s.unpaused = 0 if paused else min(s.unpaused + 1, LONE_PAUSE)


@compiled
def follow_run(
    s: State, beat: np.ndarray, usual: np.ndarray, is_usual: bool, is_odd: bool, noise: int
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
    fast = s.run_interval < min(RACING_INTERVAL, s.pace - (s.pace >> 4))
    s.settled = s.run_length >= SETTLED_RUN and SHORTEST_SETTLED < s.run_interval < LONGEST_SETTLED
    s.racing = s.run_length >= SHORT_RUN and wide and fast and not s.settled
    s.held = s.racing or (COUPLET <= s.run_length < LONG_RUN and s.run_interval < RACING_INTERVAL)
    keeps_pace = s.run_length <= YOUNG_RUN or s.run_interval < RAPID_INTERVAL
    s.rapid = s.held and keeps_pace and (s.rapid or s.interval + s.after < 2 * RAPID_INTERVAL)
    s.narrow = s.run_length >= LONG_RUN and not wide and not is_usual and noise < CLEAN_NOISE


@compiled
def is_wide(s: State) -> bool:
    return s.run_excess > WIDE_RUN_EXCESS


@compiled
def run_goes_on(step: int, beat: np.ndarray, following: np.ndarray, usual: np.ndarray) -> bool:
    return step < beat[SIZE] and difference(following, usual[SHAPE:]) > times(usual[SIZE], UNLIKE_SHARE)


@compiled
def follow_intervals(s: State, beat: np.ndarray, is_usual: bool) -> None:
    if is_usual and s.was_usual:
        s.irregularity = follow(s.irregularity, abs(beat[TIMING] - HALF), USUAL_SHIFT)
        s.usual_interval = follow(s.usual_interval, s.interval, USUAL_INTERVAL_SHIFT)
    s.mean_interval = follow(s.mean_interval, s.interval, INTERVAL_SHIFT)
    s.was_usual, s.previous_interval = is_usual, s.interval
