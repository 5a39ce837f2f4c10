"""The rhythm stage: a small network scores running sums of the waves, and the scores add up to an alarm.

A wave is rounded to nearest, and every other shift and share down.
`tick` does what every tick needs, and `attend` the rest.
"""

from typing import Annotated, Any

import numpy as np

from chebpvc.compiler.language import (
    Array,
    Flag,
    Ring,
    Tick,
    fraction,
    keep,
    new_state,
    rarely,
    recall,
    with_settings,
)
from chebpvc.fixedpoint import pulse
from chebpvc.fixedpoint.arithmetic import round_shift, three_quarters
from chebpvc.fixedpoint.contact import STEP_TICKS
from chebpvc.fixedpoint.formats import MEASURE, PAIR, SCORE, WAVE, Byte, Format, Samples, Size
from chebpvc.fixedpoint.status import silence_may_tell, status_by_waves
from chebpvc.fixedpoint.table import Table
from chebpvc.golden import rhythm as golden
from chebpvc.golden.compiled import compiled, registers
from chebpvc.golden.contact import STEP
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.detector import BROKEN, IN_GAP, OWN, PROMPT_AGE, SPOILED, TICK
from chebpvc.golden.pulse import MOST_IRREGULARITY
from chebpvc.golden.rhythm import (
    ALARM_GAP,
    BLOCK,
    CONTRARY_BLOCKS,
    FAINT,
    FAR_LAG,
    FAST_INTERVAL,
    KEEP_SHIFT,
    LEAD_OFF_GAP,
    MEASURES,
    MOST_GAPS,
    NEAR_LAG,
    SLIGHT,
    UNITS,
)
from chebpvc.golden.status import DOUBT_SILENCE, FAST, HUM_CROSSINGS, IN_VF, IN_VT, PAUSE_SILENCE, SUSPECT
from chebpvc.golden.window import LONGEST_INTERVAL

WAVE_SHIFT = PAIR.fraction - WAVE.fraction
MEASURE_FRACTION = MEASURE.fraction
HALF_MEAN_SHIFT = (BLOCK << KEEP_SHIFT).bit_length()
LARGEST_SCORE = SCORE.word(golden.LARGEST_SCORE)
CALM_SCORE = SCORE.word(golden.CALM_SCORE)
HOLDING_BIAS = SCORE.word(golden.HOLDING_BIAS)
ALARM_EVIDENCE = SCORE.word(golden.ALARM_EVIDENCE)
MOST_EVIDENCE = SCORE.word(golden.MOST_EVIDENCE)
BIAS = len(MEASURES)  # its place in a row of the network


class State(pulse.State):
    # Running sums over the waves.
    size: Size
    peaks: Size  # each block's highest
    unrest: Size  # the changes in size from block to block
    slope: Size
    near_change: Size
    far_sum: Size  # of each wave and the one FAR_LAG before, which cancel in flutter
    still: Samples  # a count of slopes under half their mean
    # Of this block, and from the last.
    waves_left: Byte = BLOCK
    block_size: Size
    block_peak: Size
    still_slope: Size
    is_below: Flag  # whether the last wave was below zero
    restless: Flag  # whether its score was for an alarm

    evidence: Size  # for an alarm
    contrary: Byte  # blocks of its other kind, less those of its own
    unseen: Samples  # of this gap
    due: Flag  # whether a block has ended, or a silence or a gap may change the status
    notes: Byte  # on the last sample that was attended to
    status: Byte  # by the waves
    measures: Annotated[np.ndarray, Array(MEASURE, (len(MEASURES),))]  # of the last block
    waves: Annotated[np.ndarray, Ring(WAVE, FAR_LAG * STEP_TICKS, every=STEP_TICKS)]


def network_table(network: np.ndarray) -> Table:
    """A measure has a score's fraction bits, so the weights stay whole and only the biases are scaled."""
    values = network * [*[1] * len(MEASURES), 2**SCORE.fraction]
    addressing = (
        f"unit * {len(MEASURES) + 1} + measure, then the unit's bias; the last row holds the score's bias"
    )
    return Table("rhythm_network", Format(SCORE.bits), values, addressing)


def state_for(design: Design) -> type[State]:
    return with_settings(State, **golden.settings(design))


class Rhythm(golden.Rhythm):
    dtype, signal_dtype = np.int64, np.int32

    def __init__(self, network: np.ndarray, design: Design = STANDARD) -> None:
        self._network, self._state = network_table(network).words, new_state(state_for(design))
        self._clock = registers(np.int64, count=0, earlier=0, marks=0)

    def feed(self, filtered: np.ndarray, ages: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, ...]:
        return _follow(self._state, self._clock, self._network, filtered, ages, marks)


@compiled
def _follow(
    s: State,
    clock: Any,
    network: np.ndarray,
    filtered: np.ndarray,
    ages: np.ndarray,
    marks: np.ndarray,
) -> tuple[np.ndarray, ...]:
    notes, statuses = np.empty(len(ages), np.uint8), np.empty(len(ages), np.uint8)
    measures, blocks = np.empty((len(ages) // (BLOCK * STEP) + 1, len(MEASURES) + 1), np.int64), 0
    first, earlier, last_marks = clock.count, clock.earlier, clock.marks
    for n in range(len(ages)):
        now, mark = (first + n) // TICK, np.int64(marks[n])
        notes[n], statuses[n] = notes_of(s, mark), s.status
        if (first + n) % TICK == 0:
            earlier = np.int64(filtered[n])
            continue
        tick(s, now, earlier + filtered[n], now % STEP_TICKS == 1, mark & IN_GAP)
        if s.due or ages[n] > 0 or mark != last_marks:
            ends_block, alarmed = s.waves_left == 0, s.alarm >= IN_VT
            attend(s, network, np.int64(ages[n]), mark)
            notes[n], statuses[n], last_marks = s.notes, s.status, mark
            if ends_block:
                for k in range(len(MEASURES)):
                    measures[blocks, k] = s.measures[k]
                measures[blocks, -1] = pulse.is_orderly(s, alarmed)
                blocks += 1
    clock.count, clock.earlier, clock.marks = first + len(ages), earlier, last_marks
    return notes, statuses, measures[:blocks]


@compiled
def tick(s: State, now: Tick, pair: int, is_step: bool, in_gap: int) -> None:
    """Take the sum of a tick's two samples. Every second tick `is_step`."""
    s.silence += TICK
    if rarely(s.silence >= DOUBT_SILENCE):
        if silence_may_tell(s):
            s.due = True
        if s.silence > PAUSE_SILENCE:
            s.silence -= TICK
    if not s.has_waves:
        if s.detects_lead_off and is_step:
            _follow_gap(s, in_gap)
    elif is_step:
        keep(s.waves, now, round_shift(pair, WAVE_SHIFT))
        if rarely(in_gap + s.unseen > 0):
            _follow_gap(s, in_gap)
            if in_gap > 0:
                return
        _add_wave(s, now, pair)


@compiled
def attend(s: State, network: np.ndarray, age: int, marks: int) -> None:
    """Call it after a tick that leaves `due` set, or that the detector attends to."""
    follows_own = s.since_own == 0
    fast = _note_beat(s, age - PROMPT_AGE, marks) if age > 0 else 0
    if s.has_waves and s.waves_left == 0:
        _measure(s, s.measures)
        _weigh(s, _score(network, s.measures))
        _next_block(s)
    s.status = status_by_waves(s, marks)
    waves = _about_last_beat(s, follows_own) if age > 0 else s.alarm
    s.notes, s.due = (marks & (SPOILED | BROKEN)) + waves + fast, False


@compiled
def notes_of(s: State, marks: int) -> int:
    """On a sample with these marks that reports no beat."""
    return (marks & (SPOILED | BROKEN)) + s.alarm


@compiled
def _about_last_beat(s: State, was_own: bool) -> int:
    """Short of an alarm, the waves put in doubt any beat but the patient's own, overruled or not."""
    if s.alarm >= IN_VT:
        return s.alarm
    return SUSPECT if (s.alarm > 0 or s.restless) and not was_own else 0


@compiled
def _note_beat(s: State, lateness: int, marks: int) -> int:
    interval, s.silence, s.lost = min(s.silence - lateness, LONGEST_INTERVAL), lateness, False
    if marks & BROKEN:
        return 0
    if s.has_waves:
        pulse.count_own(s, interval, marks & OWN > 0)
    pulse.note_interval(s, interval)
    return FAST if s.last_interval < FAST_INTERVAL else 0


@compiled
def _follow_gap(s: State, in_gap: int) -> None:
    """At each step of a gap, and at the one after it."""
    if in_gap == 0:
        s.unseen = 0
        return
    if s.has_waves and s.unseen == 0 and s.gaps < MOST_GAPS:
        s.gaps += 1
    if s.unseen < ALARM_GAP:
        s.unseen += STEP
        if s.unseen == ALARM_GAP:
            s.evidence = s.alarm = 0
            s.due = True
    if s.detects_lead_off and s.unseen >= LEAD_OFF_GAP:
        if s.silence > STEP or not s.lost:
            s.due = True
        s.silence, s.lost = 0, True


@compiled
def _wave(s: State, now: Tick, steps_ago: int) -> int:
    return recall(s.waves, now, steps_ago * STEP_TICKS)


@compiled
def _add_wave(s: State, now: Tick, pair: int) -> None:
    wave, last = _wave(s, now, 0), _wave(s, now, 1)
    size = abs(wave)
    s.block_size += size
    if rarely(size > s.block_peak):
        s.block_peak = size
    slope = abs(wave - last)
    s.slope += slope
    if slope < s.still_slope:
        s.still += 1
    s.near_change += abs(wave - _wave(s, now, NEAR_LAG))
    s.far_sum += abs(wave + _wave(s, now, FAR_LAG))
    if pair >= 0 if s.is_below else pair < 0:  # before rounding, which would hide faint hum
        s.crossings, s.is_below = s.crossings + 1, not s.is_below
    s.waves_left -= 1
    if rarely(s.waves_left == 0):
        s.due = True


@compiled
def _share(part: int, rest: int) -> int:
    return fraction(part, part + rest + 1, MEASURE_FRACTION)


@compiled
def _measure(s: State, measures: np.ndarray) -> None:
    s.size += s.block_size
    s.peaks += s.block_peak
    s.unrest += abs(s.block_size - s.last_size)
    measures[0] = _share(s.peaks, s.size >> 4)
    measures[1] = _share(s.far_sum, s.size)
    measures[2] = _share(s.near_change, 2 * s.slope)
    measures[3] = _share(s.unrest, s.size >> 2)
    measures[4], measures[5] = s.crossings, s.still
    measures[6] = min(s.irregularity, MOST_IRREGULARITY)


@compiled
def _score(network: np.ndarray, measures: np.ndarray) -> int:
    score = network[UNITS, BIAS]
    for unit in range(UNITS):
        total = network[unit, BIAS]
        for k in range(len(measures)):
            total += network[unit, k] * measures[k]
        if total > 0:
            score += total if unit < UNITS // 2 else -total
    return score


@compiled
def _weigh(s: State, score: int) -> None:
    alarmed = s.alarm >= IN_VT
    holds = alarmed and not pulse.is_marching(s)
    score = min(max(score + HOLDING_BIAS if holds else score, -LARGEST_SCORE), LARGEST_SCORE)
    pulse.note_block(s, score < CALM_SCORE)
    s.restless = score > 0
    is_noise = s.crossings >= HUM_CROSSINGS or s.block_size < (SLIGHT if s.silence < PAUSE_SILENCE else FAINT)
    overruled = not alarmed and (pulse.is_marching(s) or s.disturbed)
    if overruled or is_noise or pulse.is_orderly(s, alarmed):
        score = -LARGEST_SCORE
    s.evidence = min(max(s.evidence + score, 0), MOST_EVIDENCE)
    if s.evidence >= ALARM_EVIDENCE or (alarmed and s.evidence > 0):
        kind = IN_VT if pulse.is_tachycardia(s) else IN_VF
        s.contrary = max(s.contrary - 1, 0) if kind == s.alarm else s.contrary + 1
        if s.contrary >= CONTRARY_BLOCKS or not alarmed:
            s.alarm, s.contrary = kind, 0
    else:
        s.alarm = SUSPECT if s.evidence > 0 else 0


@compiled
def _kept(total: int) -> int:
    return total - (total >> KEEP_SHIFT)


@compiled
def _next_block(s: State) -> None:
    s.still_slope = max(s.slope >> HALF_MEAN_SHIFT, 1)  # so that a flat line counts as still
    s.size, s.peaks, s.unrest = _kept(s.size), _kept(s.peaks), _kept(s.unrest)
    s.slope, s.near_change, s.far_sum = _kept(s.slope), _kept(s.near_change), _kept(s.far_sum)
    s.crossings, s.still = _kept(s.crossings), _kept(s.still)
    s.last_size, s.block_size, s.block_peak, s.waves_left = s.block_size, 0, 0, BLOCK
    s.disturbed, s.gaps = False, three_quarters(s.gaps)
