"""The tests for a lost electrode, as microcode for the detector's sequencer."""

from chebpvc.fixedpoint.contact import EDGE, FAR, HUGE, STILL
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
    STILL_SHIFT,
    UP,
    State,
)
from chebpvc.golden.detector import TICK
from chebpvc.hdl.machine.microcode import Condition, Label, Operand, Program, decayed, three_quarters

APART = STEP // TICK  # the ring turns at every tick, so a line that is written at every step uses these words
LINE = EDGE_STEPS * APART + 1


class Words(State[Operand]):
    moved: Operand  # over the last EDGE_STEPS, kept as a running sum
    height: Operand


def follow_moves(p: Program, s: Words, pairs: Operand, moves: Operand) -> None:
    """Run at every step. `moves` is a line of LINE words."""
    p.set(s.moved, abs(moves[EDGE_STEPS * APART]) - s.moved)
    p.set(moves, (pairs[APART] >> DROOP_SHIFT) + pairs - pairs[APART])
    p.set(s.moved, abs(moves) - s.moved)


def jump_if_lost(p: Program, s: Words, moves: Operand, lost: Label) -> None:
    """Run at every step, unless a gap lies among the moves."""
    p.set(s.offset, decayed(s.offset, OFFSET_SHIFT) + moves)
    p.set(s.height, (abs(s.offset) >> STILL_SHIFT) + STILL)
    p.set(s.drift, moves + s.drift)
    with p.when(abs(s.drift) >= s.height):
        for word in (s.drift, s.still, s.after_edge):
            p.set(word, 0)
    p.jump(lost, s.height >= (HUGE >> STILL_SHIFT) + STILL)
    p.count_up(s.still, STEP, RAIL)
    p.count_up(s.since_edge, STEP, EDGES_APART)

    rise = moves[EDGE_AGE * APART] + moves[(EDGE_AGE + 1) * APART]
    p.set(s.height, abs(rise))
    with p.rarely(s.height >= EDGE), p.when(three_quarters(s.height) + s.height > s.moved):
        p.set(s.height, s.last_edge)
        p.set(s.after_edge, 1)
        p.set(s.last_edge, UP)
        with p.when(rise < 0):
            p.set(s.last_edge, DOWN)
        with p.when(s.since_edge < EDGES_APART):
            not_close = p.accumulator() + (EDGES_APART - EDGES_CLOSE - 1) >= 0
            with p.when(not_close, abs(s.height - s.last_edge) >= 1):
                p.set(s.since_edge, 0)
                p.jump(lost)
        with p.otherwise():
            p.set(s.since_edge, p.accumulator())  # 0, since the count stops at EDGES_APART
    with p.rarely(s.still >= RAIL):
        p.jump(lost, s.after_edge > 0)
        p.jump(lost, is_far(s))


def is_far(s: Words) -> Condition:
    return abs(s.offset) >= FAR


def note_beat(p: Program, s: Words) -> None:
    with p.when(s.since_edge > OWN_EDGE):
        p.set(s.since_edge, EDGES_APART)
