"""The bank of templates, as microcode for the context stage's sequencer."""

from collections.abc import Iterator
from contextlib import contextmanager

from chebpvc.fixedpoint.bank import (
    FREQUENT_COUNT,
    JOIN_DISTANCE,
    LARGEST_COUNT,
    NO_MERIT,
    ONE_COUNT,
    PUNCTUAL_BALANCE,
    RACING_COUNT,
    RECURRED_COUNT,
    SURE_COUNT,
    USUAL_BIAS,
)
from chebpvc.fixedpoint.shapes import HALF
from chebpvc.golden.bank import COUNT_SHIFT, FAST_SHIFT, SLOW_SHIFT, TEMPLATE_SHIFT, USUAL_SHIFT
from chebpvc.golden.rhythm import UNSURE
from chebpvc.golden.shapes import (
    BALANCE,
    SHAPE,
    SIZE,
    WIDTH,
)
from chebpvc.hdl.features import Describer
from chebpvc.hdl.machine.microcode import Label, Operand, Value, decayed


def match(p: Describer) -> None:
    s = p.s
    p.set(s.nearest, s.usual)
    p.set(s.family, s.nearest)
    p.index(s.family)
    copy(p, s.usual_row, p.indexed, p.row + 1)
    p.set(s.is_usual, HALF)
    p.set(s.distance, _distance(p, p.indexed))
    p.set(s.nearest_distance, s.distance - USUAL_BIAS)
    p.set(s.family_distance, s.nearest_distance)
    with _each_template(p):
        p.set(s.value, _distance(p, p.indexed))
        with p.when(s.value < s.nearest_distance):
            p.set(s.nearest, s.slot)
            p.set(s.nearest_distance, s.value)
        with p.when(s.value < s.family_distance, p.indexed[p.row] > RECURRED_COUNT):
            p.set(s.family, s.slot)
            p.set(s.family_distance, s.value)
            p.set(s.is_usual, 0)
    p.set(s.unsure, 0)
    with p.when(s.usual_row[p.row] < SURE_COUNT):
        p.set(s.unsure, UNSURE)


def learn(p: Describer) -> None:
    s, count, reach, counted = p.s, p.indexed[p.row], p.s.value, Label()
    p.set(s.best, LARGEST_COUNT + 1)
    with _each_template(p):
        with p.when(s.held < 1):
            p.set(count, decayed(count, COUNT_SHIFT))
        with p.when(count < s.best, abs(s.slot - s.usual) >= 1):
            p.set(s.best, count)
            p.set(s.rarest, s.slot)
    p.set(reach, JOIN_DISTANCE)
    with p.when(abs(s.nearest - s.usual) < 1, s.previous_to_usual > JOIN_DISTANCE):
        p.set(reach, p.least((s.usual_error >> 1) + s.usual_error + s.usual_error, JOIN_DISTANCE))
    with p.when(s.nearest_distance < reach):
        p.index(s.nearest)
        p.jump(counted, s.held > 0, count >= RACING_COUNT)
        p.set(count, count + ONE_COUNT)
        p.place(counted)
        with p.repeat(p.row):
            p.follow(p.indexed.each, s.beat.each, TEMPLATE_SHIFT)
    with p.otherwise():
        p.index(s.rarest)
        p.set(count, ONE_COUNT)
        copy(p, p.indexed, s.beat, p.row)


def follow_noise(p: Describer) -> None:
    s = p.s
    p.follow(s.fast_noise, s.family_distance, FAST_SHIFT)
    if "noise.slow" in p.features:
        p.follow(s.slow_noise, s.family_distance, SLOW_SHIFT)
    with p.when(s.is_usual > 0):
        p.follow(s.usual_error, s.distance, USUAL_SHIFT)
    p.set(s.previous_to_usual, s.distance)


def elect(p: Describer) -> None:
    s, width = p.s, p.indexed[WIDTH]
    p.set(s.best, NO_MERIT)
    p.set(s.rarest, RECURRED_COUNT)  # the least count
    with p.when(s.unsure > 0):
        p.set(s.rarest, 0)
    with _each_template(p), p.when(p.indexed[p.row] > s.rarest):
        punctual = p.times(4, p.least(p.indexed[BALANCE], PUNCTUAL_BALANCE))
        p.set(s.value, p.share(p.indexed[p.row], FREQUENT_COUNT) + punctual - (((width >> 1) + width) >> 1))
        with p.when(s.value > s.best):
            p.set(s.best, s.value)
            p.set(s.usual, s.slot)


def copy(p: Describer, target: Operand, source: Operand, words: int) -> None:
    with p.repeat(words):
        p.set(target.each, source.each)


@contextmanager
def _each_template(p: Describer) -> Iterator[None]:
    slot, start = p.s.slot, Label()
    p.set(slot, 0)
    p.place(start)
    p.index(slot)
    yield
    p.set(slot, slot + p.stride)
    p.jump(start, slot < p.indexed_words)


def _distance(p: Describer, template: Operand) -> Value:
    beat = p.s.beat
    return p.share(p.difference(beat[SHAPE], template[SHAPE]), p.most(beat[SIZE], template[SIZE]))
