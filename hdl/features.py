"""The context stage's features, as microcode. Only those that the model lists take any room."""

from collections.abc import Callable

from amaranth.utils import ceil_log2

from chebpvc.fixedpoint.context import INITIAL_STATE
from chebpvc.fixedpoint.features import BRISK_INTERVAL
from chebpvc.fixedpoint.shapes import HALF, SHARE_FRACTION
from chebpvc.golden.bank import TEMPLATES
from chebpvc.golden.feature_names import FEATURES
from chebpvc.golden.features import State
from chebpvc.golden.shapes import (
    BALANCE,
    BULK,
    FLANKS,
    LEAD_IN,
    SHAPE,
    SIZE,
    SPREAD,
    TIMING,
    WIDTH,
    low_orders,
)
from chebpvc.golden.window import SUMS
from chebpvc.hdl.machine.microcode import Operand, Program, Value
from chebpvc.hdl.parts import half


class Words(State[Operand]):
    """The stage's state and its working words. A flag that is a feature too holds HALF or 0."""

    beat: Operand  # a row
    usual_row: Operand  # a copy of the usual template, since only one can be indexed
    following: Operand  # the next frame's coefficients
    next_apart: Operand  # its difference from the usual template
    apart: Operand  # one shape less another
    sample_low: Operand
    sample_high: Operand
    next_low: Operand
    next_high: Operand
    notes: Operand
    next_interval: Operand
    next_spread: Operand
    next_sums: Operand
    is_usual: Operand
    unsure: Operand  # UNSURE or 0
    slot: Operand
    rarest: Operand
    best: Operand
    value: Operand


class Describer(Program):
    """Each template is a row of the indexed memory, with its count after its coefficients."""

    def __init__(self, coefficients: int, features: tuple[str, ...] = FEATURES) -> None:
        self.coefficients, self.features = coefficients, features
        self.row = SHAPE + coefficients
        self.stride = 1 << ceil_log2(self.row + 1)
        super().__init__(indexed_words=TEMPLATES * self.stride, variable_words=4 * self.row + 64)
        rows = {"beat": self.row, "usual_row": self.row + 1, "following": coefficients, "apart": coefficients}
        self.s = self.declare(Words, INITIAL_STATE, words=rows | {"next_sums": len(SUMS)})

    def describe(self, names: tuple[str, ...]) -> None:
        self.index(self.s.family)
        features = self._features()
        for name in names:
            self.send(features[name]())

    def _features(self) -> dict[str, Callable[[], Value]]:
        s, share, difference = self.s, self.share, self.difference
        beat, usual, kin = s.beat, s.usual_row, self.indexed
        shape, usual_shape = beat[SHAPE], usual[SHAPE]
        return {
            "rhythm.timing": lambda: beat[TIMING],  # the interval before, against the mean
            "rhythm.pause": lambda: share(s.after, s.mean_interval),  # the interval after, against the mean
            # the interval before, against the one before that
            "rhythm.change": lambda: share(s.interval, s.previous_interval),
            # both intervals against two means: a half if the pause compensates
            "rhythm.span": lambda: share(s.interval + s.after, s.mean_interval + s.mean_interval),
            # the interval after, against that between usual beats
            "rhythm.usual_pause": lambda: share(s.after, s.usual_interval),
            # how far the timing of usual beats strays from a half
            "rhythm.irregularity": lambda: s.irregularity,
            "rhythm.balance": lambda: beat[BALANCE],  # the interval before, against the one after
            # the interval before, against the pace outside runs
            "rhythm.pace": lambda: share(s.interval, s.pace),
            # the interval before, against that of 100 beats a minute
            "rhythm.rate": lambda: share(s.interval, BRISK_INTERVAL),
            "shape.width": lambda: beat[WIDTH],  # the low third of the orders, against the rest
            "shape.spread": lambda: beat[SPREAD],  # the slopes' mean distance from the centre
            "shape.detail": lambda: self._detail(beat),  # the high third of the orders, against the rest
            # the size of the window's edges, against that of its middle
            "shape.edges": lambda: self._pairing(shape, 2),
            # how far the window starts from its level, against how far it ends
            "shape.ends": lambda: share(abs(self._start(shape)), abs(self._sum(shape))),
            # the slopes just before the QRS, against its size: a P wave, the last T wave, or noise
            "shape.lead_in": lambda: beat[LEAD_IN],
            # the difference from the usual template, against the larger size
            "usual.distance": lambda: s.distance,
            # that difference, against the one from the inverted template
            "usual.opposition": lambda: share(
                difference(shape, usual_shape), difference(shape, usual_shape, -1)
            ),
            # the distance, against the mean of usual beats
            "usual.surprise": lambda: share(s.distance, s.usual_error),
            "usual.size": lambda: share(beat[SIZE], usual[SIZE]),  # the beat's size, against the template's
            "usual.width_excess": lambda: beat[WIDTH] - usual[WIDTH],  # the beat's width, less the template's
            # the beat's spread, less the template's
            "usual.spread_excess": lambda: beat[SPREAD] - usual[SPREAD],
            # the same for the width of the window's middle, which T waves leave alone
            "usual.core_width_excess": lambda: self._core_width_excess(shape, usual_shape),
            # the difference late in the window, against early: high for aberrant conduction
            "usual.lateness": lambda: self._pairing(self._subtract(shape, usual_shape), 1),
            # the difference at the window's start, where the last T wave may lie
            "usual.start": lambda: share(
                abs(self._start(self._subtract(shape, usual_shape))), beat[SIZE] >> 2
            ),
            # the beat's area against its slopes, less the same of the template
            "usual.bulk_excess": lambda: beat[BULK] - usual[BULK],
            # the slopes on both sides of the QRS against those within it, less the same of the template
            "usual.flanks_excess": lambda: beat[FLANKS] - usual[FLANKS],
            "family.is_usual": lambda: s.is_usual,  # a half if the family is the usual template
            "family.distance": lambda: s.family_distance,  # the beat's distance from its family
            # the family's count, against the usual template's
            "family.count": lambda: share(kin[self.row], usual[self.row]),
            "family.timing": lambda: kin[TIMING],  # the family's mean timing
            "family.balance": lambda: kin[BALANCE],  # the family's mean balance
            # the family's size, against the usual template's
            "family.size": lambda: share(kin[SIZE], usual[SIZE]),
            # the family's width, less the usual template's
            "family.width_excess": lambda: kin[WIDTH] - usual[WIDTH],
            # the family's spread, less the usual template's
            "family.spread_excess": lambda: kin[SPREAD] - usual[SPREAD],
            # how late the family differs from the usual template; a half if it is that one
            "family.lateness": lambda: self._family_lateness(kin[SHAPE], usual_shape),
            "family.lead_in": lambda: kin[LEAD_IN],  # the family's mean lead-in
            "noise.fast": lambda: s.fast_noise,  # the mean distance from the family, over about 4 beats
            "noise.slow": lambda: s.slow_noise,  # the same over about 16 beats
            # the difference from the beat before, against the size
            "neighbours.to_previous": lambda: share(s.previous_step, beat[SIZE]),
            "neighbours.to_next": lambda: share(s.step, beat[SIZE]),  # the same for the beat after
            # the lesser of those two
            "neighbours.to_nearer": lambda: share(self.least(s.previous_step, s.step), beat[SIZE]),
            # the distance of the beat before from the usual template
            "neighbours.previous_to_usual": lambda: s.previous_to_usual,
            # the difference of the beat after from the usual template, against its size
            "neighbours.next_to_usual": lambda: share(s.next_apart, usual[SIZE]),
            # how much wider than the usual beat the run has been; 0 outside one
            "run.spread_excess": lambda: s.run_excess,
            # the run's mean interval, against the pace before it; a half outside one
            "run.pace": lambda: share(s.run_interval, s.pace),
            "run.racing": lambda: s.racing,  # a half in a fast, wide run
            # a half in a long, clean run that is no wider than the usual beat
            "run.narrow": lambda: s.narrow,
        }

    def share(self, part: Value, rest: Value | int) -> Value:
        setup, operand = self.as_operand(part)
        return Value(
            self, setup + self.fraction(operand, self.value(rest) + 1 + operand, SHARE_FRACTION).code
        )

    def follow(self, mean: Operand, value: Value, shift: int) -> None:
        self.set(mean, ((value - mean + half(shift)) >> shift) + mean)

    def difference(self, a: Operand, b: Operand, sign: int = 1, count: int | None = None) -> Value:
        if count == 0:
            return self.value(0)
        term = a.each if sign > 0 else self.value(0) - a.each
        return self.sum_of_differences(count or self.coefficients, term, b.each)

    def _detail(self, row: Operand) -> Value:
        high, count = self.s.value, low_orders(self.coefficients)
        self.set(high, self.sum_of_differences(count, row[self.row - count].each, 0))
        return self.share(high, row[SIZE] - high)

    def _pairing(self, shape: Operand, gap: int) -> Value:
        return self.share(
            *(self.difference(shape, shape[gap], sign, self.coefficients - gap) for sign in (-1, 1))
        )

    def _subtract(self, a: Operand, b: Operand) -> Operand:
        with self.repeat(self.coefficients):
            self.set(self.s.apart.each, a.each - b.each)
        return self.s.apart

    def _family_lateness(self, kin_shape: Operand, usual_shape: Operand) -> Value:
        s = self.s
        self.set(s.value, self._pairing(self._subtract(kin_shape, usual_shape), 1))
        with self.when(s.is_usual > 0):
            self.set(s.value, HALF)
        return s.value

    def _core_width(self, shape: Operand) -> Value:
        split = low_orders(self.coefficients - 2)
        slow = self.difference(shape, shape[2], count=split)
        return self.share(
            slow, self.difference(shape[split], shape[split + 2], count=self.coefficients - 2 - split)
        )

    def _core_width_excess(self, shape: Operand, usual_shape: Operand) -> Value:
        self.set(self.s.value, self._core_width(usual_shape))
        return self._core_width(shape) - self.s.value

    def _start(self, shape: Operand) -> Value:
        total = self.s.value
        self.set(total, 0)
        with self.repeat(self.coefficients):
            self.set(total, shape.each - total)
        return total

    def _sum(self, shape: Operand) -> Value:
        total = self.s.best
        self.set(total, 0)
        with self.repeat(self.coefficients):
            self.set(total, shape.each + total)
        return total
