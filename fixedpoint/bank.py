"""The bank of templates, which follows the shapes that recur."""

import numpy as np

from chebpvc.compiler.language import Option
from chebpvc.fixedpoint.arithmetic import three_quarters
from chebpvc.fixedpoint.formats import COUNT, SHARE, Byte, Short
from chebpvc.fixedpoint.shapes import HALF, difference, follow, share
from chebpvc.golden import bank as golden
from chebpvc.golden.bank import (
    COUNT_SHIFT,
    FAST_SHIFT,
    LET_GO_SHIFT,
    RETURNED_RUN,
    SLOW_SHIFT,
    TEMPLATE_SHIFT,
    USUAL_SHIFT,
)
from chebpvc.golden.compiled import compiled
from chebpvc.golden.shapes import BALANCE, SHAPE, SIZE, WIDTH

JOIN_DISTANCE = SHARE.word(golden.JOIN_DISTANCE)
USUAL_BIAS = SHARE.word(golden.USUAL_BIAS)
PUNCTUAL_BALANCE = SHARE.word(golden.PUNCTUAL_BALANCE)
NO_MERIT = -2 * HALF  # below that of any template
ONE_COUNT = COUNT.word(1)
RECURRED_COUNT = COUNT.word(golden.RECURRED_COUNT)
SURE_COUNT = COUNT.word(golden.SURE_COUNT)
FREQUENT_COUNT = COUNT.word(golden.FREQUENT_COUNT)
RACING_COUNT = COUNT.word(golden.RACING_COUNT)
LARGEST_COUNT = (ONE_COUNT + 1) << COUNT_SHIFT  # where the decay cancels a beat


class State:
    usual: Byte  # a slot of the bank
    has_guard: Option = True  # without the guard, nothing defends against faults
    former: Byte  # the first to have been usual, of those that are still frequent
    returned: Byte  # its beats in a row, before this one
    usual_error: Short  # the mean distance of usual beats from it
    fast_noise: Short  # the mean distances of beats from their families
    slow_noise: Short
    # Of the beat that waits.
    distance: Short  # from the usual template
    nearest: Byte
    nearest_distance: Short
    family: Byte
    family_distance: Short
    previous_to_usual: Short  # the distance of the beat before that


@compiled
def _distance(beat: np.ndarray, template: np.ndarray) -> int:
    return share(difference(beat[SHAPE:], template[SHAPE:]), max(beat[SIZE], template[SIZE]))


@compiled
def match(s: State, beat: np.ndarray, bank: np.ndarray, counts: np.ndarray) -> None:
    s.distance = _distance(beat, bank[s.usual])
    s.nearest = s.family = s.usual
    s.nearest_distance = s.family_distance = s.distance - USUAL_BIAS
    for slot in range(len(counts)):
        distance = _distance(beat, bank[slot])
        if distance < s.nearest_distance:
            s.nearest, s.nearest_distance = slot, distance
        if distance < s.family_distance and counts[slot] > RECURRED_COUNT:
            s.family, s.family_distance = slot, distance


@compiled
def learn(s: State, beat: np.ndarray, bank: np.ndarray, counts: np.ndarray, held: bool) -> None:
    """While it is `held`, the bank forgets nothing."""
    nearest, rarest, least, reach = s.nearest, 0, LARGEST_COUNT + 1, JOIN_DISTANCE
    for slot in range(len(counts)):
        if not held:
            counts[slot] -= counts[slot] >> COUNT_SHIFT
        if slot != s.usual and counts[slot] < least:
            rarest, least = slot, counts[slot]
    # After an odd beat the usual template takes only a close match, or a run could drag it along.
    if nearest == s.usual and s.previous_to_usual > JOIN_DISTANCE:
        reach = min(5 * s.usual_error >> 1, reach)
    if s.nearest_distance < reach:
        if not held or counts[nearest] < RACING_COUNT:
            counts[nearest] += ONE_COUNT
        for k in range(len(beat)):
            bank[nearest, k] = follow(bank[nearest, k], beat[k], TEMPLATE_SHIFT)
    else:
        counts[rarest] = ONE_COUNT
        bank[rarest] = beat


@compiled
def let_go(s: State, counts: np.ndarray) -> None:
    if counts[s.usual] > RACING_COUNT:
        counts[s.usual] -= counts[s.usual] >> LET_GO_SHIFT


@compiled
def welcome_back(s: State, counts: np.ndarray, held: bool) -> None:
    """A run of the former usual beat shows that the new one was a mistake, such as pacing spikes."""
    if counts[s.former] < RACING_COUNT:
        s.former = s.usual
    if s.family != s.former or s.former == s.usual:
        s.returned = 0
    elif s.returned < RETURNED_RUN - 1:
        s.returned += 1
    elif not held:
        counts[s.usual] >>= 1


@compiled
def elect(bank: np.ndarray, counts: np.ndarray, least_count: int) -> int:
    """Once the usual beat is known, only a shape that has recurred can take its place."""
    usual, best = 0, NO_MERIT
    for slot in range(len(counts)):
        if counts[slot] > least_count:
            frequent, width = share(counts[slot], FREQUENT_COUNT), bank[slot, WIDTH]
            merit = frequent + 4 * min(bank[slot, BALANCE], PUNCTUAL_BALANCE) - three_quarters(width)
            if merit > best:
                usual, best = slot, merit
    return usual


@compiled
def follow_noise(s: State) -> None:
    s.fast_noise = follow(s.fast_noise, s.family_distance, FAST_SHIFT)
    s.slow_noise = follow(s.slow_noise, s.family_distance, SLOW_SHIFT)
    if s.family == s.usual:
        s.usual_error = follow(s.usual_error, s.distance, USUAL_SHIFT)
    s.previous_to_usual = s.distance
