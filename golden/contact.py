"""Signs of a lost electrode that take time to show: square edges, and a rail. The detector looks for them.

A QRS comes back to near the level that it left. A calibration pulse, or a jump to a rail, stays.
The tests run at every fourth sample, on *pairs*: sums of two samples in a row.
"""

from typing import Any, Generic

import numpy as np

from chebpvc.golden.compiled import Number, compiled
from chebpvc.golden.design import Design
from chebpvc.golden.filter import DRIFT_SHIFT

STEP = 4  # samples
DROOP_SHIFT = DRIFT_SHIFT - 2  # what the standard high-pass takes off in a step
# Heights are those of a pair, so twice a sample's.
EDGE = 160  # the least height of an edge,
EDGE_AGE, EDGE_STEPS = 7, 16  # which is the middle two of this many steps
UP, DOWN = 1, 2
OWN_EDGE = 140  # a beat that is reported this soon after an edge is that edge
# Opposite edges with no other beat between them are no ECG, unless they are as close as a clipped beat's.
EDGES_CLOSE, EDGES_APART = 60, 720
OFFSET_SHIFT = 6  # the offset is the level less its mean over 2**shift steps
FAR = 400  # an offset
LEAPT = 2000  # no beat leaves such an offset, even at three times the gain
HUGE = 8192  # no heart gives such an offset
STILL = 32  # the signal is still while it drifts less than this
RAIL = 132  # so long, and far off, is a rail: longer than a front end clips a beat


class State(Generic[Number]):
    """What the tests remember, in every layer."""

    since_edge: Number
    last_edge: Number
    drift: Number  # since the signal last moved
    still: Number  # samples since then
    offset: Number
    travel: Number  # the sizes of the last EDGE_STEPS moves, added up
    droop: Number  # the share that the high-pass takes off in a step


INITIAL_STATE: dict[str, Any] = {"since_edge": EDGES_APART, "droop": 2.0**-DROOP_SHIFT}


def droop_shift(design: Design) -> int:
    return design.drift_shift - 2


@compiled
def pair(signal: np.ndarray, n: int) -> float:
    return signal[np.uint64(n)] + signal[np.uint64(n - 1)]


@compiled
def follow_travel(s: State[float], signal: np.ndarray, n: int) -> None:
    """Call it at every STEP-th sample `n`, even in a gap."""
    s.travel += abs(_move(s, signal, n)) - abs(_move(s, signal, n - EDGE_STEPS * STEP))


@compiled
def is_lost(s: State[float], signal: np.ndarray, n: int) -> bool:
    """Call it at every STEP-th sample `n`, unless a gap lies among those that it reads."""
    _follow_level(s, signal, n)
    if abs(s.offset) >= HUGE:
        return True
    s.still = min(s.still + STEP, RAIL)
    s.since_edge = min(s.since_edge + STEP, EDGES_APART)
    edge = _square_edge(s, signal, n)
    again = edge != 0 and edge != s.last_edge and EDGES_CLOSE < s.since_edge < EDGES_APART
    if edge != 0:
        s.last_edge, s.since_edge = edge, 0
    return again or (s.still == RAIL and is_far(s))


@compiled
def is_far(s: State[float]) -> bool:
    return abs(s.offset) >= FAR


@compiled
def has_leapt(s: State[float]) -> bool:
    return abs(s.offset) >= LEAPT


@compiled
def note_beat(s: State[float]) -> None:
    if s.since_edge > OWN_EDGE:
        s.since_edge = EDGES_APART


@compiled
def _move(s: State[float], signal: np.ndarray, n: int) -> float:
    """Over the last step, as it was before the high-pass."""
    earlier = pair(signal, n - STEP)
    return pair(signal, n) - earlier + earlier * s.droop


@compiled
def _follow_level(s: State[float], signal: np.ndarray, n: int) -> None:
    move = _move(s, signal, n)
    s.offset += move - s.offset / (1 << OFFSET_SHIFT)
    s.drift += move
    if abs(s.drift) >= STILL:
        s.drift = s.still = 0


@compiled
def _square_edge(s: State[float], signal: np.ndarray, n: int) -> int:
    """UP, DOWN, or 0 for none. An edge is two steps that make most of all the movement round them."""
    rise = _move(s, signal, n - EDGE_AGE * STEP) + _move(s, signal, n - (EDGE_AGE + 1) * STEP)
    height = abs(rise)
    if height < EDGE:
        return 0
    around = -height
    for age in range(EDGE_STEPS):
        around += abs(_move(s, signal, n - age * STEP))
    return (UP if rise > 0 else DOWN) if around < height * 3 / 4 else 0
