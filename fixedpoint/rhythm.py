"""The rhythm stage's waves in integers. Every shift and share rounds down."""

from typing import Any

import numpy as np

from chebpvc.fixedpoint.arithmetic import divide
from chebpvc.fixedpoint.formats import MEASURE, PAIR, SCORE, WAVE, Format
from chebpvc.fixedpoint.table import Table
from chebpvc.golden import rhythm as golden
from chebpvc.golden.compiled import compiled
from chebpvc.golden.contact import STEP, pair
from chebpvc.golden.detector import BROKEN, PROMPT_AGE, SPOILED, TICK
from chebpvc.golden.rhythm import (
    BLOCK,
    FAINT,
    FAR_LAG,
    FAST,
    FAST_INTERVAL,
    FLUTTER_INTERVAL,
    IN_VF,
    IN_VT,
    INTERVAL_SHIFT,
    KEEP_SHIFT,
    KEPT,
    MEASURES,
    MOST_IRREGULARITY,
    MOST_STEADY,
    NEAR_LAG,
    PAUSE_SILENCE,
    STEADY,
    SUSPECT,
    UNITS,
    State,
    is_orderly,
    status_by_waves,
)
from chebpvc.golden.window import LONGEST_INTERVAL

WAVE_SHIFT = PAIR.fraction - WAVE.fraction
MEASURE_FRACTION = MEASURE.fraction
HALF_MEAN_SHIFT = (BLOCK << KEEP_SHIFT).bit_length()
LARGEST_SCORE = SCORE.word(golden.LARGEST_SCORE)
RAISING_BIAS = SCORE.word(golden.RAISING_BIAS)
HOLDING_BIAS = SCORE.word(golden.HOLDING_BIAS)
ALARM_EVIDENCE = SCORE.word(golden.ALARM_EVIDENCE)
MOST_EVIDENCE = SCORE.word(golden.MOST_EVIDENCE)


def network_table(network: np.ndarray) -> Table:
    """A measure has a score's fraction bits, so the weights stay whole and only the biases are scaled."""
    values = network * [*[1] * len(MEASURES), 2**SCORE.fraction]
    addressing = (
        f"unit * {len(MEASURES) + 1} + measure, then the unit's bias; the last row holds the score's bias"
    )
    return Table("rhythm_network", Format(SCORE.bits), values, addressing)


class Rhythm(golden.Rhythm):
    dtype, signal_dtype = np.int64, np.int32

    def _as_numbers(self, network: np.ndarray) -> np.ndarray:
        return network_table(network).words

    def _run(self, *arguments: Any) -> tuple[np.ndarray, ...]:
        return _follow(*arguments)


@compiled
def _follow(
    s: State[int], clock: Any, network: np.ndarray, signal: np.ndarray, ages: np.ndarray, marks: np.ndarray
) -> tuple[np.ndarray, ...]:
    notes, statuses = np.empty(len(ages), np.uint8), np.empty(len(ages), np.uint8)
    measures, blocks = np.empty((len(ages) // (BLOCK * STEP) + 1, len(MEASURES) + 1), np.int64), 0
    for n in range(len(ages)):
        clock.count += 1
        note = marks[n] & (SPOILED | BROKEN)
        if clock.count % TICK == 0:
            s.silence += TICK * (s.silence < PAUSE_SILENCE)
            if ages[n] > 0:
                note += _note_beat(s, ages[n] - PROMPT_AGE, marks[n] & BROKEN)
            if clock.count % STEP == 0:
                _add_wave(s, signal, n + KEPT)
                if s.waves_left == 0:
                    _measure(s, measures[blocks])
                    measures[blocks, -1] = is_orderly(s)
                    _weigh(s, _score(network, measures[blocks]))
                    _next_block(s)
                    blocks += 1
            clock.status = status_by_waves(s, marks[n])
        notes[n], statuses[n] = note + s.alarm, clock.status
    return notes, statuses, measures[:blocks]


@compiled
def _note_beat(s: State[int], lateness: int, broken: int) -> int:
    interval, s.silence = min(s.silence - lateness, LONGEST_INTERVAL), lateness
    if broken:
        return 0
    punctual = abs(interval - s.mean_interval) < s.mean_interval >> 2
    s.steady = min(s.steady + 1, MOST_STEADY) if punctual else max(s.steady - 2, 0)
    s.irregularity += (abs(interval - s.last_interval) - s.irregularity) >> INTERVAL_SHIFT
    s.mean_interval += (interval - s.mean_interval) >> INTERVAL_SHIFT
    s.last_interval = interval
    return FAST if interval < FAST_INTERVAL else 0


@compiled
def _wave(signal: np.ndarray, n: int, age: int) -> int:
    return pair(signal, n - age * STEP) >> WAVE_SHIFT


@compiled
def _add_wave(s: State[int], signal: np.ndarray, n: int) -> None:
    wave, last = _wave(signal, n, 0), _wave(signal, n, 1)
    size, slope = abs(wave), abs(wave - last)
    s.block_size += size
    s.block_peak = max(s.block_peak, size)
    s.slope += slope
    s.still += slope < s.still_slope
    s.near_change += abs(wave - _wave(signal, n, NEAR_LAG))
    s.far_sum += abs(wave + _wave(signal, n, FAR_LAG))
    s.crossings += (wave < 0) != (last < 0)
    s.waves_left -= 1


@compiled
def _share(part: int, rest: int) -> int:
    return divide(part, part + rest + 1, MEASURE_FRACTION)


@compiled
def _measure(s: State[int], measures: np.ndarray) -> None:
    s.size += s.block_size
    s.peaks += s.block_peak
    s.unrest += abs(s.block_size - s.last_size)
    if s.silence >> 2 >= s.mean_interval >> 1:
        s.steady = 0
    measures[0] = _share(s.peaks, s.size >> 4)
    measures[1] = _share(s.far_sum, s.size)
    measures[2] = _share(s.near_change, 2 * s.slope)
    measures[3] = _share(s.unrest, s.size >> 2)
    measures[4], measures[5] = s.crossings, s.still
    measures[6] = min(max(s.irregularity, s.silence - s.mean_interval), MOST_IRREGULARITY)


@compiled
def _score(network: np.ndarray, measures: np.ndarray) -> int:
    score = network[UNITS, len(MEASURES)]
    for unit in range(UNITS):
        total = network[unit, len(MEASURES)]
        for k in range(len(MEASURES)):
            total += network[unit, k] * measures[k]
        score += max(total, 0) if unit < UNITS // 2 else -max(total, 0)
    return score


@compiled
def _weigh(s: State[int], score: int) -> None:
    alarmed = s.alarm >= IN_VT
    score = min(max(score + (HOLDING_BIAS if alarmed else RAISING_BIAS), -LARGEST_SCORE), LARGEST_SCORE)
    if is_orderly(s) or (not alarmed and (s.disturbed or s.block_size < FAINT)):
        score = -LARGEST_SCORE
    s.evidence = min(max(s.evidence + score, 0), MOST_EVIDENCE)
    if s.evidence >= ALARM_EVIDENCE or (alarmed and s.evidence > 0):
        needed = 1 if s.alarm == IN_VT else MOST_STEADY if s.alarm == IN_VF else STEADY
        has_beats = s.steady >= needed and s.mean_interval >= FLUTTER_INTERVAL
        s.alarm = IN_VT if has_beats else IN_VF
    else:
        s.alarm = SUSPECT if s.evidence > 0 or score > RAISING_BIAS else 0


@compiled
def _kept(total: int) -> int:
    return total - (total >> KEEP_SHIFT)


@compiled
def _next_block(s: State[int]) -> None:
    s.still_slope = max(s.slope >> HALF_MEAN_SHIFT, 1)
    s.size, s.peaks, s.unrest = _kept(s.size), _kept(s.peaks), _kept(s.unrest)
    s.slope, s.near_change, s.far_sum = _kept(s.slope), _kept(s.near_change), _kept(s.far_sum)
    s.crossings, s.still = _kept(s.crossings), _kept(s.still)
    s.last_size, s.block_size, s.block_peak, s.waves_left = s.block_size, 0, 0, BLOCK
    s.disturbed = 0
