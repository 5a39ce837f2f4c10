"""The intervals and runs as microcode for the context stage's sequencer, and the count of V as logic."""

import amaranth
from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from chebpvc.fixedpoint.bank import (
    JOIN_DISTANCE,
)
from chebpvc.fixedpoint.formats import BEAT_NOTES, STATUS
from chebpvc.fixedpoint.runs import (
    CLEAN_NOISE,
    LONGEST_INTERVAL,
    NORMAL_SPREAD,
    RACING_INTERVAL,
    WIDE_BEAT_EXCESS,
    WIDE_RUN_EXCESS,
)
from chebpvc.fixedpoint.shapes import HALF
from chebpvc.golden.bank import USUAL_SHIFT
from chebpvc.golden.detector import BROKEN
from chebpvc.golden.rhythm import (
    ALIKE,
    FAST,
    IN_RUN,
    LEARNING,
    OK,
    UNSURE,
    VT,
)
from chebpvc.golden.runs import (
    COUPLET,
    INTERVAL_SHIFT,
    LONE_PAUSE,
    LONG_RUN,
    MOST_V,
    RUN_SHIFT,
    SHORT_RUN,
    USUAL_INTERVAL_SHIFT,
    run_rule,
)
from chebpvc.golden.shapes import (
    SPREAD,
    TIMING,
)
from chebpvc.hdl.features import Describer
from chebpvc.hdl.machine.microcode import Label
from chebpvc.hdl.parts import shape
from chebpvc.hdl.parts._logic import at_least


def note_next(p: Describer) -> None:
    s = p.s
    p.set(s.broken, 0)
    with p.when(s.next_interval > 0):
        p.set(s.after, s.next_interval)
        p.count_up(s.unpaused, 1, LONE_PAUSE)
    with p.otherwise():
        p.set(s.after, LONGEST_INTERVAL)
        with p.when(s.unpaused >= LONE_PAUSE):
            p.set(s.broken, 1)
        p.set(s.unpaused, 0)


def note_gap(p: Describer) -> None:
    s, again = p.s, Label()
    p.run(s.notes)
    p.place(again)
    p.jump(again, p.accumulator() >= 2 * BROKEN)
    with p.when(p.accumulator() + BROKEN >= 0):
        p.set(s.broken, 1)
        p.set(s.after, s.mean_interval)


def follow_run(p: Describer) -> None:
    s, excess, like, done = p.s, p.s.value, Label(), Label()
    p.set(s.racing, 0)
    p.set(s.narrow, 0)
    p.set(s.held, 0)
    with p.when(s.unsure > 0):
        p.set(s.pace, (s.interval + s.previous_interval) >> 1)
        p.set(s.mean_interval, s.pace)
        p.jump(like)
    p.jump(like, s.is_usual > 0, s.distance < JOIN_DISTANCE)
    p.set(excess, s.beat[SPREAD] - p.least(s.usual_row[SPREAD], NORMAL_SPREAD))
    with p.when(s.run_length < 1):
        p.set(s.run_interval, s.interval)
        p.set(s.run_excess, excess)
    p.follow(s.run_interval, s.interval, RUN_SHIFT)
    p.follow(s.run_excess, excess, RUN_SHIFT)
    p.count_up(s.run_length, 1, LONG_RUN)
    wide = s.run_excess > WIDE_RUN_EXCESS
    faster = (s.pace >> 4) + s.run_interval < s.pace
    with p.when(s.run_length >= COUPLET, s.run_interval < RACING_INTERVAL):
        with p.when(s.run_length >= SHORT_RUN, wide, faster):
            p.set(s.racing, HALF)
        with p.when(s.run_length - s.racing < LONG_RUN):
            p.set(s.held, IN_RUN)
    p.jump(done, wide)
    with p.when(s.is_usual < 1, s.fast_noise < CLEAN_NOISE):
        with p.when(s.run_length >= LONG_RUN, excess < WIDE_BEAT_EXCESS):
            p.set(s.narrow, HALF)
    p.jump(done)

    p.place(like)
    with p.when(s.run_length < 1):
        p.follow(s.pace, s.interval, INTERVAL_SHIFT)
    p.set(s.run_interval, s.pace)
    p.set(s.run_length, 0)
    p.set(s.run_excess, 0)
    p.place(done)


def follow_intervals(p: Describer) -> None:
    s = p.s
    with p.when(s.is_usual > 0, s.was_usual > 0):
        p.follow(s.irregularity, abs(s.beat[TIMING] - HALF), USUAL_SHIFT)
        if "rhythm.usual_pause" in p.features:
            p.follow(s.usual_interval, s.interval, USUAL_INTERVAL_SHIFT)
    p.follow(s.mean_interval, s.interval, INTERVAL_SHIFT)
    p.set(s.was_usual, s.is_usual)
    p.set(s.previous_interval, s.interval)


def _has(notes: amaranth.Value, note: int) -> amaranth.Value:
    return notes[exact_log2(note)]


class Runs(wiring.Component):
    """The route by the labels. Pulse `beat` once for each event; `status` follows a cycle later."""

    def __init__(self, has_context: bool) -> None:
        super().__init__(
            {"beat": In(1), "is_v": In(1), "notes": In(shape(BEAT_NOTES)), "status": Out(shape(STATUS))}
        )
        self._has_context = has_context

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        assumed, starting_v = run_rule(self._has_context)
        notes = self.notes | assumed
        count, following = Signal(range(MOST_V + 1)), Signal(range(MOST_V + 1))
        in_vt, sure = Signal(), Signal(init=not self._has_context)
        with m.If(_has(notes, FAST)):
            m.d.comb += following.eq(Mux(self.is_v, count + (count != MOST_V), count - count.any()))
        goes_on = in_vt & following.any()
        starts = Mux(_has(notes, ALIKE), at_least(following, starting_v), at_least(following, starting_v + 1))
        with m.If(self.beat):
            m.d.sync += [count.eq(following), in_vt.eq(_has(notes, IN_RUN) & (goes_on | starts))]
            m.d.sync += sure.eq(~_has(notes, UNSURE))
        m.d.comb += self.status.eq(Mux(in_vt, VT, Mux(sure, OK, LEARNING)))
        return m
