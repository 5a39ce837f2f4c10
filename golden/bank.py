"""The context stage's bank of templates, which follows the shapes that recur, on line and without labels.

The *usual* template is the one that is frequent, punctual and narrow. A beat's *family* is the nearest
template that has recurred.
"""

from typing import Generic

import numpy as np

from chebpvc.golden.compiled import Number, compiled
from chebpvc.golden.design import STANDARD
from chebpvc.golden.shapes import BALANCE, SHAPE, SIZE, TINY_SHARE, WIDTH, difference, follow, share

TEMPLATES = STANDARD.templates
JOIN_DISTANCE = 0.3  # a beat this near to a template joins it; any other replaces the rarest
USUAL_BIAS = 0.02  # wins near ties for the usual template, so that its beats do not split between twins
RECURRED_COUNT = 2
SURE_COUNT = 2.5  # until the usual template has this count, from three beats, it is too early to judge
FREQUENT_COUNT = 32  # the count that earns half the credit for being frequent
PUNCTUAL_BALANCE = 0.52  # a template earns nothing more for coming later than this
RACING_COUNT = 16  # all that a template can earn while the bank is held, so that a run is not elected later
LET_GO_SHIFT = 4  # a usual template that no beat matches any more fades by this, down to that count
RETURNED_RUN = 6  # beats of the former usual template that show it to be the patient's own after all
TEMPLATE_SHIFT, COUNT_SHIFT, USUAL_SHIFT, FAST_SHIFT, SLOW_SHIFT = 2, 8, 3, 2, 4  # of the running means


class State(Generic[Number]):
    usual: Number  # a slot of the bank
    has_guard: Number  # a setting: without the guard, nothing defends against faults
    former: Number  # the first to have been usual, of those that are still frequent
    returned: Number  # its beats in a row
    usual_error: Number  # the mean distance of usual beats from it
    fast_noise: Number  # the mean distances of beats from their families
    slow_noise: Number
    # Of the beat that waits.
    distance: Number  # from the usual template
    nearest: Number
    nearest_distance: Number
    family: Number
    family_distance: Number
    previous_to_usual: Number  # the distance of the beat before that


@compiled
def _distance(beat: np.ndarray, template: np.ndarray) -> float:
    return share(difference(beat[SHAPE:], template[SHAPE:]), max(beat[SIZE], template[SIZE]))


@compiled
def match(s: State[float], beat: np.ndarray, bank: np.ndarray, counts: np.ndarray) -> None:
    s.distance = _distance(beat, bank[int(s.usual)])
    s.nearest = s.family = s.usual
    s.nearest_distance = s.family_distance = s.distance - USUAL_BIAS
    for slot in range(len(counts)):
        distance = _distance(beat, bank[slot])
        if distance < s.nearest_distance:
            s.nearest, s.nearest_distance = slot, distance
        if distance < s.family_distance and counts[slot] > RECURRED_COUNT:
            s.family, s.family_distance = slot, distance


@compiled
def learn(s: State[float], beat: np.ndarray, bank: np.ndarray, counts: np.ndarray, held: bool) -> None:
    """While it is `held`, the bank forgets nothing."""
    nearest, rarest, reach = int(s.nearest), -1, JOIN_DISTANCE
    for slot in range(len(counts)):
        if not held:
            counts[slot] -= counts[slot] / (1 << COUNT_SHIFT)
        if slot != s.usual and (rarest < 0 or counts[slot] < counts[rarest]):
            rarest = slot
    # After an odd beat the usual template takes only a close match, or a run could drag it along.
    if nearest == s.usual and s.previous_to_usual > JOIN_DISTANCE:
        reach = min(s.usual_error * 5 / 2, reach)
    if s.nearest_distance < reach:
        if not held or counts[nearest] < RACING_COUNT:
            counts[nearest] += 1
        for k in range(len(beat)):
            bank[nearest, k] = follow(bank[nearest, k], beat[k], TEMPLATE_SHIFT)
    else:
        counts[rarest] = 1
        bank[rarest] = beat


@compiled
def let_go(s: State[float], counts: np.ndarray) -> None:
    if counts[int(s.usual)] > RACING_COUNT:
        counts[int(s.usual)] -= counts[int(s.usual)] / (1 << LET_GO_SHIFT)


@compiled
def welcome_back(s: State[float], counts: np.ndarray, held: bool) -> None:
    """A run of the former usual beat shows that the new one was a mistake, such as pacing spikes."""
    if counts[int(s.former)] < RACING_COUNT:
        s.former = s.usual
    is_back = s.family == s.former and s.former != s.usual
    s.returned = min(s.returned + 1, RETURNED_RUN) if is_back else 0
    if s.returned == RETURNED_RUN and not held:
        counts[int(s.usual)] /= 2


@compiled
def elect(bank: np.ndarray, counts: np.ndarray, least_count: float) -> int:
    """Once the usual beat is known, only a shape that has recurred can take its place."""
    usual, best = 0, -np.inf
    for slot in range(len(counts)):
        if counts[slot] > least_count:
            frequent = share(counts[slot], FREQUENT_COUNT, TINY_SHARE)
            merit = frequent + 4 * min(bank[slot, BALANCE], PUNCTUAL_BALANCE) - bank[slot, WIDTH] * 3 / 4
            if merit > best:
                usual, best = slot, merit
    return usual


@compiled
def follow_noise(s: State[float]) -> None:
    s.fast_noise = follow(s.fast_noise, s.family_distance, FAST_SHIFT)
    s.slow_noise = follow(s.slow_noise, s.family_distance, SLOW_SHIFT)
    if s.family == s.usual:
        s.usual_error = follow(s.usual_error, s.distance, USUAL_SHIFT)
    s.previous_to_usual = s.distance
