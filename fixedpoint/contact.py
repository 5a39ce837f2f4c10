"""Signs of a lost electrode that take time to show: square edges, and a rail. Every shift rounds down."""

from typing import Annotated

import numpy as np

from chebpvc.compiler.language import Ring, Setting, Tick, keep, rarely, recall
from chebpvc.fixedpoint.arithmetic import three_quarters
from chebpvc.fixedpoint.formats import NUMBER, PAIR, SEQUENCER_BITS, Byte, Format, Number, Samples, Size
from chebpvc.golden import contact as golden
from chebpvc.golden.compiled import compiled
from chebpvc.golden.contact import (
    DOWN,
    DROOP_SHIFT,
    EDGE_AGE,
    EDGE_STEPS,
    EDGES_APART,
    EDGES_CLOSE,
    OFFSET_SHIFT,
    OWN_EDGE,
    RAIL,
    STEP,
    UP,
)
from chebpvc.golden.detector import BOX, TICK

EDGE = PAIR.word(golden.EDGE)
STILL = PAIR.word(golden.STILL)
FAR = PAIR.word(golden.FAR)
LEAPT = PAIR.word(golden.LEAPT)
HUGE = Format(SEQUENCER_BITS, PAIR.fraction).word(golden.HUGE)
STEP_TICKS = STEP // TICK


class State:
    droop_shift: Setting = DROOP_SHIFT
    since_edge: Samples = EDGES_APART
    last_edge: Byte
    drift: Number  # since the signal last moved
    still: Byte  # samples since then
    offset: Number  # the level less its slow mean
    travel: Size  # the sizes of the last EDGE_STEPS moves, added up
    oldest_move: Size  # of those
    pairs: Annotated[np.ndarray, Ring(PAIR, max(STEP, BOX) // TICK)]
    moves: Annotated[np.ndarray, Ring(NUMBER, (EDGE_STEPS - 1) * STEP_TICKS, every=STEP_TICKS)]


@compiled
def note_move(s: State, now: Tick) -> None:
    """Call it at every step. A move is the change over a step, as it was before the high-pass."""
    earlier = recall(s.pairs, now, STEP_TICKS)
    keep(s.moves, now, recall(s.pairs, now, 0) - earlier + (earlier >> s.droop_shift))
    s.travel += abs(_move(s, now, 0)) - s.oldest_move
    s.oldest_move = abs(_move(s, now, EDGE_STEPS - 1))


@compiled
def finds_loss(s: State, now: Tick) -> bool:
    """Call it after each move, unless a gap lies among those that it reads."""
    _follow_level(s, _move(s, now, 0))
    if rarely(abs(s.offset) >= HUGE):
        return True
    if s.still < RAIL:
        s.still += STEP
    if rarely(s.since_edge < EDGES_APART):
        s.since_edge += STEP
    height = abs(_rise(s, now))
    if rarely(height >= EDGE) and _is_square(s, height) and _note_edge(s, UP if _rise(s, now) > 0 else DOWN):
        return True
    return rarely(s.still >= RAIL) and is_far(s)


@compiled
def is_far(s: State) -> bool:
    return abs(s.offset) >= FAR


@compiled
def has_leapt(s: State) -> bool:
    return abs(s.offset) >= LEAPT


@compiled
def note_beat(s: State) -> None:
    if s.since_edge > OWN_EDGE:
        s.since_edge = EDGES_APART


@compiled
def _move(s: State, now: Tick, steps_ago: int) -> int:
    return recall(s.moves, now, steps_ago * STEP_TICKS)


@compiled
def _follow_level(s: State, move: int) -> None:
    s.drift += move
    if abs(s.drift) >= STILL:
        s.drift = s.still = 0
    s.offset += move - (s.offset >> OFFSET_SHIFT)


@compiled
def _rise(s: State, now: Tick) -> int:
    """Over the middle two of the last EDGE_STEPS."""
    return _move(s, now, EDGE_AGE) + _move(s, now, EDGE_AGE + 1)


@compiled
def _is_square(s: State, height: int) -> bool:
    """An edge makes most of all the movement round it."""
    return s.travel - height < three_quarters(height)


@compiled
def _note_edge(s: State, edge: int) -> bool:
    """Whether it follows an opposite one."""
    again = edge != s.last_edge and EDGES_CLOSE < s.since_edge < EDGES_APART
    s.last_edge, s.since_edge = edge, 0
    return again
