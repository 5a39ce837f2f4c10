"""The rhythm stage: it looks for flutter and fibrillation, and gives the status that the waves have.

Those rhythms have no beats to find, so it judges the *waves*: a small network scores a few running sums of
the signal, and the scores add up to an alarm. What `pulse` knows of the beats can overrule it.
"""

from typing import Any, Generic

import numpy as np

from chebpvc.ecg.errors import InputError
from chebpvc.golden import pulse
from chebpvc.golden.compiled import Number, compiled, registers, starting_values
from chebpvc.golden.contact import STEP, pair
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.detector import BROKEN, IN_GAP, OWN, PROMPT_AGE, SPOILED, TICK
from chebpvc.golden.pulse import MOST_IRREGULARITY, is_orderly
from chebpvc.golden.status import (
    FAST,
    HUM_CROSSINGS,
    IN_VF,
    IN_VT,
    OK,
    PAUSE_SILENCE,
    SUSPECT,
    status_by_waves,
)
from chebpvc.golden.window import LONGEST_INTERVAL

FAINT = 128  # a block's size is below this when its waves, of about 5 µV, are only those of rounding
SLIGHT = 800  # and below this when they are under 0.1 mV from peak to peak: with beats among them, a tremor

# The waves are the filtered signal's pairs, at every fourth sample, in whole units.
BLOCK = 64  # of them, between two scores
KEEP_SHIFT = 2  # each sum then loses this much, so it covers about four blocks
NEAR_LAG, FAR_LAG = 4, 8  # in waves: a quarter and a half of a period at 340 a minute
KEPT = FAR_LAG * STEP + 2
MEASURES = ("peak", "half_period", "smoothness", "unrest", "crossings", "still", "irregularity")
UNITS = 6  # of the network. The first half speak for a ventricular rhythm, and the rest against.
NETWORK_SHAPE = (
    UNITS + 1,
    len(MEASURES) + 1,
)  # each unit's weights and bias, then zeros and the score's bias
LARGEST_WEIGHT, LARGEST_BIAS = 32, 127
NO_ALARMS = np.zeros(NETWORK_SHAPE)  # a network whose score is always 0

# Scores are log odds. They add up to the evidence, and the alarm lasts until none of that is left.
LARGEST_SCORE = 4
CALM_SCORE = 2
HOLDING_BIAS = 1.5  # added to each score during an alarm, until the patient's own beats are back
ALARM_EVIDENCE, MOST_EVIDENCE = 12, 32
CONTRARY_BLOCKS = 8  # an alarm changes its kind when the other kind has had so many more

ALARM_GAP = 720  # a gap adds no waves, and one so long ends an alarm
LEAD_OFF_GAP = 180  # one so long is a lead off, if the front end detects those
MOST_GAPS = 16

FAST_INTERVAL = 280  # the longest in a tachycardia, whose mean must be shorter


class State(pulse.State[Number], Generic[Number]):
    """What the stage remembers of the waves, in every layer."""

    # Running sums over the waves.
    size: Number
    peaks: Number  # each block's highest
    unrest: Number  # the changes in size from block to block
    slope: Number
    near_change: Number
    far_sum: Number  # of each wave and the one FAR_LAG before, which cancel in flutter
    still: Number  # a count of slopes under half their mean
    # Of this block, and from the last.
    waves_left: Number
    block_size: Number
    block_peak: Number
    still_slope: Number
    is_below: Number  # whether the last wave was below zero
    restless: Number  # whether its score was for an alarm

    evidence: Number  # for an alarm
    contrary: Number  # blocks of its other kind, less those of its own
    unseen: Number  # samples of this gap


INITIAL_STATE = starting_values(State, waves_left=BLOCK, has_waves=1, **pulse.INITIAL_STATE)


def settings(design: Design) -> dict[str, int]:
    return {"has_waves": design.waves, "detects_lead_off": design.detects_lead_off}


def check_network(network: np.ndarray, shape: tuple[int, int] = NETWORK_SHAPE, stage: str = "rhythm") -> None:
    if network.shape != shape:
        raise InputError(f"the {stage} network must have {shape[0]} rows of {shape[1]} numbers")
    weights, biases = network[:, :-1], network[:, -1]
    if not np.isin(weights, range(-LARGEST_WEIGHT, LARGEST_WEIGHT + 1)).all() or weights[-1].any():
        raise InputError(
            f"the {stage} network's weights must be whole, within ±{LARGEST_WEIGHT}, and 0 in its last row"
        )
    if not (np.abs(biases) <= LARGEST_BIAS).all():
        raise InputError(f"the {stage} network's biases must lie within ±{LARGEST_BIAS}")


class Rhythm:
    dtype: type = np.float64
    signal_dtype: type = np.float64

    def __init__(self, network: np.ndarray, design: Design = STANDARD) -> None:
        self._network = self._as_numbers(network)
        self._state = registers(self.dtype, **INITIAL_STATE | settings(design))
        self._signal: np.ndarray = np.zeros(KEPT, self.signal_dtype)
        self._clock = registers(np.int64, count=0, status=OK)

    def feed(self, filtered: np.ndarray, ages: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, ...]:
        """The notes and the status for each sample, and a row of measures for each block that ends."""
        signal = np.concatenate([self._signal, filtered])
        self._signal = signal[-KEPT:].copy()
        return _follow(self._state, self._clock, self._network, signal, ages, marks)

    def _as_numbers(self, network: np.ndarray) -> np.ndarray:
        return network.astype(np.float64)


@compiled
def _follow(
    s: State[float],
    clock: Any,
    network: np.ndarray,
    signal: np.ndarray,
    ages: np.ndarray,
    marks: np.ndarray,
) -> tuple[np.ndarray, ...]:
    notes, statuses = np.empty(len(ages), np.uint8), np.empty(len(ages), np.uint8)
    measures, blocks = np.empty((len(ages) // (BLOCK * STEP) + 1, len(MEASURES) + 1)), 0
    for n in range(len(ages)):
        clock.count += 1
        note = marks[n] & (SPOILED | BROKEN)
        follows_own = s.since_own == 0
        if clock.count % TICK == 0:
            s.silence += TICK * (s.silence < PAUSE_SILENCE)
            if ages[n] > 0:
                note += _note_beat(s, ages[n] - PROMPT_AGE, marks[n])
            if clock.count % STEP == 0 and marks[n] & IN_GAP:
                _miss_wave(s)
            elif clock.count % STEP == 0:
                s.unseen = 0
                if s.has_waves:
                    _add_wave(s, signal, n + KEPT)
                if s.waves_left == 0:
                    _measure(s, measures[blocks])
                    measures[blocks, -1] = _weigh(s, _score(network, measures[blocks]))
                    _next_block(s)
                    blocks += 1
            clock.status = status_by_waves(s, marks[n])
        notes[n], statuses[n] = (
            note + (_about_last_beat(s, follows_own) if ages[n] > 0 else s.alarm),
            clock.status,
        )
    return notes, statuses, measures[:blocks]


@compiled
def _about_last_beat(s: State[float], was_own: bool) -> float:
    """Short of an alarm, the waves put in doubt any beat but the patient's own, overruled or not."""
    if s.alarm >= IN_VT:
        return s.alarm
    return SUSPECT if (s.alarm > 0 or s.restless > 0) and not was_own else 0


@compiled
def _note_beat(s: State[float], lateness: int, marks: int) -> int:
    interval, s.silence, s.lost = min(s.silence - lateness, LONGEST_INTERVAL), lateness, 0
    if marks & BROKEN:
        return 0
    pulse.count_own(s, interval, marks & OWN > 0)
    pulse.note_interval(s, interval)
    return FAST if s.last_interval < FAST_INTERVAL else 0


@compiled
def _miss_wave(s: State[float]) -> None:
    if s.has_waves and s.unseen == 0:
        s.gaps = min(s.gaps + 1, MOST_GAPS)
    s.unseen = min(s.unseen + STEP, ALARM_GAP)
    if s.unseen == ALARM_GAP:
        s.evidence = s.alarm = 0
    if s.detects_lead_off and s.unseen >= LEAD_OFF_GAP:
        s.silence, s.lost = 0, 1


@compiled
def _wave(signal: np.ndarray, n: int, age: int) -> float:
    return np.floor(pair(signal, n - age * STEP) + 0.5)


@compiled
def _add_wave(s: State[float], signal: np.ndarray, n: int) -> None:
    wave, last = _wave(signal, n, 0), _wave(signal, n, 1)
    size, slope = abs(wave), abs(wave - last)
    s.block_size += size
    s.block_peak = max(s.block_peak, size)
    s.slope += slope
    s.still += slope < s.still_slope
    s.near_change += abs(wave - _wave(signal, n, NEAR_LAG))
    s.far_sum += abs(wave + _wave(signal, n, FAR_LAG))
    if (pair(signal, n) < 0) != s.is_below:  # before rounding, which would hide faint hum
        s.crossings, s.is_below = s.crossings + 1, 1 - s.is_below
    s.waves_left -= 1


@compiled
def _share(part: float, rest: float) -> float:
    return part / (part + rest + 1)


@compiled
def _measure(s: State[float], measures: np.ndarray) -> None:
    s.size += s.block_size
    s.peaks += s.block_peak
    s.unrest += abs(s.block_size - s.last_size)
    measures[0] = _share(s.peaks, s.size / 16)
    measures[1] = _share(s.far_sum, s.size)
    measures[2] = _share(s.near_change, 2 * s.slope)
    measures[3] = _share(s.unrest, s.size / 4)
    measures[4], measures[5] = s.crossings, s.still
    measures[6] = min(s.irregularity, MOST_IRREGULARITY)
    measures[4:7] /= BLOCK << KEEP_SHIFT


@compiled
def _score(network: np.ndarray, measures: np.ndarray) -> float:
    score = network[UNITS, len(MEASURES)]
    for unit in range(UNITS):
        total = network[unit, len(MEASURES)]
        for k in range(len(MEASURES)):
            total += network[unit, k] * measures[k]
        score += max(total, 0) if unit < UNITS // 2 else -max(total, 0)
    return score


@compiled
def _weigh(s: State[float], score: float) -> bool:
    """Gives whether the beats were orderly."""
    alarmed = s.alarm >= IN_VT
    holds = alarmed and not pulse.is_marching(s)
    score = min(max(score + HOLDING_BIAS * holds, -LARGEST_SCORE), LARGEST_SCORE)
    pulse.note_block(s, score < CALM_SCORE)
    s.restless, orderly = score > 0, is_orderly(s)
    is_noise = s.crossings >= HUM_CROSSINGS or s.block_size < (SLIGHT if s.silence < PAUSE_SILENCE else FAINT)
    if orderly or is_noise or (not alarmed and (pulse.is_marching(s) or s.disturbed)):
        score = -LARGEST_SCORE
    s.evidence = min(max(s.evidence + score, 0), MOST_EVIDENCE)
    if s.evidence >= ALARM_EVIDENCE or (alarmed and s.evidence > 0):
        kind = IN_VT if pulse.is_tachycardia(s) else IN_VF
        s.contrary = max(s.contrary - 1, 0) if kind == s.alarm else s.contrary + 1
        if s.contrary >= CONTRARY_BLOCKS or not alarmed:
            s.alarm, s.contrary = kind, 0
    else:
        s.alarm = SUSPECT if s.evidence > 0 else 0
    return orderly


@compiled
def _kept(total: float) -> float:
    return total - total / (1 << KEEP_SHIFT)


@compiled
def _next_block(s: State[float]) -> None:
    s.still_slope = max(s.slope // (2 * BLOCK << KEEP_SHIFT), 1)  # so that a flat line counts as still
    s.size, s.peaks, s.unrest = _kept(s.size), _kept(s.peaks), _kept(s.unrest)
    s.slope, s.near_change, s.far_sum = _kept(s.slope), _kept(s.near_change), _kept(s.far_sum)
    s.crossings -= s.crossings // (1 << KEEP_SHIFT)  # counts stay whole
    s.still -= s.still // (1 << KEEP_SHIFT)
    s.last_size, s.block_size, s.block_peak, s.waves_left = s.block_size, 0, 0, BLOCK
    s.disturbed, s.gaps = 0, s.gaps * 3 // 4
