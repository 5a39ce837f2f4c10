"""The rhythm stage's waves, as microcode for the detector's sequencer."""

import numpy as np

from chebpvc.fixedpoint.formats import AGE, NOTES
from chebpvc.fixedpoint.rhythm import (
    ALARM_EVIDENCE,
    HALF_MEAN_SHIFT,
    HOLDING_BIAS,
    LARGEST_SCORE,
    MEASURE_FRACTION,
    MOST_EVIDENCE,
    RAISING_BIAS,
    WAVE_SHIFT,
    network_table,
)
from chebpvc.golden import rhythm as golden
from chebpvc.golden.detector import LOST, TICK
from chebpvc.golden.rhythm import (
    BLOCK,
    DOUBT_SILENCE,
    FAINT,
    FAR_LAG,
    FAST,
    FAST_INTERVAL,
    FLAT,
    FLUTTER_INTERVAL,
    HUM_CROSSINGS,
    IN_VF,
    IN_VT,
    INTERVAL_SHIFT,
    KEEP_SHIFT,
    LONGEST_ORDERLY,
    LOST_SILENCE,
    MEASURES,
    MOST_IRREGULARITY,
    MOST_STEADY,
    NEAR_LAG,
    NO_ECG,
    OK,
    PAUSE,
    PAUSE_SILENCE,
    SHORTEST_ORDERLY,
    SHORTEST_ORDERLY_IN_ALARM,
    STEADY,
    SUMS,
    SUSPECT,
    UNITS,
    VF,
    VT,
)
from chebpvc.golden.window import LONGEST_INTERVAL
from chebpvc.hdl.contact import APART
from chebpvc.hdl.machine import microcode
from chebpvc.hdl.machine.microcode import Condition, Label, Operand, Program, decayed

LINE = FAR_LAG * APART + 1
# The sequencer sends an age, the notes and the status as one word, so it keeps each in its place there.
NOTE, STATUS_CODE = 1 << AGE.bits, 1 << (AGE.bits + NOTES.bits)
_DIGITS = 4  # the measures are scaled up by this many bits, so that halving them is exact


class Words(golden.State[Operand]):
    measures: Operand
    value: Operand
    score: Operand


class Waves:
    """Writes the route by the waves into a program."""

    def __init__(self, p: Program, network: np.ndarray) -> None:
        self._p, self._network = p, network_table(network).words.tolist()
        self.s = p.declare(Words, golden.INITIAL_STATE, words={"measures": len(MEASURES)})

    def count_silence(self) -> None:
        self._p.set(self.s.silence, self.s.silence + TICK)

    def watch_silence(self, due: Operand, unhurried: Condition) -> None:
        """Here and in `add_wave`, `due` is set if the status may change, or unless `unhurried`.

        It may be left out while the detector attends to a gap. The count can then pass its limit by a
        little, which none of its readers can tell.
        """
        p, silence, done = self._p, self.s.silence, Label()
        with p.rarely(silence >= DOUBT_SILENCE):
            with p.when(p.accumulator() >= PAUSE_SILENCE + TICK - DOUBT_SILENCE):
                p.set(silence, silence - TICK)
                p.jump(done, unhurried)
            p.set(due, 1)
        p.place(done)

    def note_beat(self, lateness: Operand, unbroken: Condition, word: Operand) -> None:
        """Adds FAST to `word`."""
        p, s, interval = self._p, self.s, self.s.value
        p.set(interval, p.least(s.silence - lateness, LONGEST_INTERVAL))
        p.set(s.silence, lateness)
        with p.when(unbroken):
            with p.when(abs(interval - s.mean_interval) < s.mean_interval >> 2):
                p.count_up(s.steady, 1, MOST_STEADY)
            with p.otherwise():
                p.set(s.steady, p.most(s.steady - 2, 0))
            change = abs(interval - s.last_interval)
            p.set(s.irregularity, ((change - s.irregularity) >> INTERVAL_SHIFT) + s.irregularity)
            p.set(s.mean_interval, ((interval - s.mean_interval) >> INTERVAL_SHIFT) + s.mean_interval)
            p.set(s.last_interval, interval)
            with p.when(s.last_interval < FAST_INTERVAL):
                p.set(word, word + FAST * NOTE)

    def add_wave(self, pair: Operand, waves: Operand, due: Operand) -> None:
        """Run at every step. `waves` is a line of LINE words."""
        p, s, last, kept = self._p, self.s, waves[APART], Label()
        p.set(waves, pair >> WAVE_SHIFT)
        p.set(s.value, abs(waves))
        p.set(s.block_size, s.value + s.block_size)
        with p.rarely(s.value > s.block_peak):
            p.set(s.block_peak, s.value)
        p.set(s.value, abs(waves - last))
        p.set(s.slope, s.value + s.slope)
        with p.when(s.value < s.still_slope):
            p.set(s.still, s.still + 1)
        p.set(s.near_change, abs(waves - waves[NEAR_LAG * APART]) + s.near_change)
        p.set(s.far_sum, abs(waves + waves[FAR_LAG * APART]) + s.far_sum)
        with p.when(waves < 0):
            p.jump(kept, last < 0)
        with p.otherwise():
            p.jump(kept, last >= 0)
        p.set(s.crossings, s.crossings + 1)
        p.place(kept)
        p.set(s.waves_left, s.waves_left - 1)
        with p.when(s.waves_left - 1 < 0):
            p.set(due, 1)

    def end_block(self) -> None:
        self._measure()
        self._score()
        self._weigh()
        self._next_block()

    def status(self, clean: Operand, blind: Operand, murky_peaks: Operand) -> microcode.Value:
        """With what the waves add to the notes. The operands are the detector's."""
        p, s, invalid, doubtful, done = self._p, self.s, Label(), Label(), Label()

        def give(status: int) -> None:
            p.run(p.value(status * STATUS_CODE))
            p.jump(done)

        p.jump(invalid, blind > 0)
        p.jump(invalid, clean < 1)
        with p.rarely(s.alarm >= IN_VT * NOTE):
            with p.when(p.accumulator() >= (IN_VF - IN_VT) * NOTE):
                give(VF)
            give(VT)
        with p.when(s.silence >= DOUBT_SILENCE):
            for sign in (murky_peaks >= LOST, s.last_size < FLAT, s.crossings >= HUM_CROSSINGS):
                p.jump(doubtful, sign)
            with p.when(s.silence >= PAUSE_SILENCE):
                p.jump(doubtful, p.accumulator() >= TICK)
                give(PAUSE)
        give(OK)
        p.place(invalid)
        p.set(s.disturbed, LOST - 1)
        with p.when(s.disturbed >= murky_peaks):
            p.run(p.value(0))
        with p.otherwise():
            p.place(doubtful)
            p.run(p.value(LOST_SILENCE))
        p.set(s.silence, p.accumulator())
        p.run(p.value(NO_ECG * STATUS_CODE))
        p.place(done)
        return p.accumulator() + s.alarm

    def _share(self, part: Operand, rest: microcode.Value) -> microcode.Value:
        return self._p.fraction(part, rest + 1 + part, MEASURE_FRACTION)

    def _measure(self) -> None:
        p, s, measures = self._p, self.s, self.s.measures
        p.set(s.size, s.size + s.block_size)
        p.set(s.peaks, s.peaks + s.block_peak)
        p.set(s.unrest, abs(s.block_size - s.last_size) + s.unrest)
        with p.when(s.silence >> 2 >= s.mean_interval >> 1):
            p.set(s.steady, 0)
        values = (
            lambda: self._share(s.peaks, s.size >> 4),
            lambda: self._share(s.far_sum, s.size),
            lambda: self._share(s.near_change, s.slope + s.slope),
            lambda: self._share(s.unrest, s.size >> 2),
            lambda: s.crossings,
            lambda: s.still,
            lambda: p.least(p.most(s.silence - s.mean_interval, s.irregularity), MOST_IRREGULARITY),
        )
        for k, value in enumerate(values):
            p.set(measures[k], value())
        for _ in range(_DIGITS // 2):
            with p.repeat(len(MEASURES)):
                p.set(measures.each, measures.each + measures.each + measures.each + measures.each)

    def _score(self) -> None:
        p, s = self._p, self.s
        p.set(s.score, self._network[UNITS][-1])
        for unit, (*weights, bias) in enumerate(self._network[:UNITS]):
            speaks_for = unit < UNITS // 2
            total = self._weighted_sum([w if speaks_for else -w for w in weights]) + (
                bias if speaks_for else -bias
            )
            with p.when(total >= 0 if speaks_for else total < 0):
                p.set(s.score, p.accumulator() + s.score)

    def _weighted_sum(self, weights: list[int]) -> microcode.Value:
        """With no multiplier: for each binary digit of the weights, lowest first, halve and add measures."""
        total = self._p.value(0)
        for place in range(_DIGITS + 1):
            total = total >> int(place > 0)
            for k, weight in enumerate(weights):
                # The digit is -1, 0 or 1, whichever leaves the fewest others. The last takes what is left.
                digit = weight if place == _DIGITS else (weight & 1) * (2 - weight % 4)
                weights[k] = (weight - digit) >> 1
                for _ in range(abs(digit)):
                    total = total + self.s.measures[k] if digit > 0 else total - self.s.measures[k]
        return total

    def _weigh(self) -> None:
        p, s, against, weighed, raised, done = self._p, self.s, Label(), Label(), Label(), Label()
        alarmed = s.alarm >= IN_VT * NOTE
        with p.when(alarmed):
            p.set(s.score, s.score + (HOLDING_BIAS - RAISING_BIAS))
            p.run(p.value(SHORTEST_ORDERLY_IN_ALARM - 1))
        with p.otherwise():
            p.jump(against, s.disturbed > 0)
            p.jump(against, s.block_size < FAINT)
            p.run(p.value(SHORTEST_ORDERLY - 1))
        slow_enough = p.accumulator() - s.mean_interval < 0
        p.jump(against, slow_enough, s.mean_interval < LONGEST_ORDERLY, s.steady >= STEADY)
        p.set(s.score, p.least(s.score + (RAISING_BIAS - LARGEST_SCORE), 0) + LARGEST_SCORE)
        p.jump(weighed, s.score + LARGEST_SCORE >= 0)
        p.place(against)
        p.set(s.score, -LARGEST_SCORE)
        p.place(weighed)
        p.set(s.evidence, p.least(p.most(s.evidence + s.score, 0), MOST_EVIDENCE))
        p.jump(raised, s.evidence >= ALARM_EVIDENCE)
        p.jump(raised, alarmed, s.evidence > 0)
        p.set(s.alarm, 0)
        p.jump(done, s.evidence < 1, s.score <= RAISING_BIAS)
        p.set(s.alarm, SUSPECT * NOTE)
        p.jump(done)
        p.place(raised)
        with p.when(self._is_steady_enough(alarmed), s.mean_interval >= FLUTTER_INTERVAL):
            p.run(p.value(IN_VT * NOTE))
        with p.otherwise():
            p.run(p.value(IN_VF * NOTE))
        p.set(s.alarm, p.accumulator())
        p.place(done)

    def _is_steady_enough(self, alarmed: Condition) -> Condition:
        p = self._p
        with p.when(alarmed):
            with p.when(p.accumulator() >= (IN_VF - IN_VT) * NOTE):
                p.run(p.value(-MOST_STEADY))
            with p.otherwise():
                p.run(p.value(-1))
        with p.otherwise():
            p.run(p.value(-STEADY))
        return p.accumulator() + self.s.steady >= 0

    def _next_block(self) -> None:
        p, s = self._p, self.s
        p.set(s.still_slope, p.most(s.slope >> HALF_MEAN_SHIFT, 1))
        with p.repeat(SUMS):
            p.set(s.size.each, decayed(s.size.each, KEEP_SHIFT))
        p.set(s.last_size, s.block_size)
        for word in (s.block_size, s.block_peak, s.disturbed):
            p.set(word, 0)
        p.set(s.waves_left, BLOCK)
