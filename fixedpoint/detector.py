"""The QRS detector: band-pass, rectify, integrate, then judge each peak of that energy.

Every shift rounds down. The lowest clock depends on `tick`, so it does only what every tick needs, and sets
`due` when there is more. `attend` does the rest.
"""

from typing import Annotated, Any

import numpy as np

from chebpvc.compiler.language import (
    Flag,
    Option,
    Ring,
    Tick,
    keep,
    new_state,
    rarely,
    recall,
    starting_values,
    with_settings,
)
from chebpvc.fixedpoint import contact, peaks
from chebpvc.fixedpoint.arithmetic import times
from chebpvc.fixedpoint.formats import ENERGY, FILTERED, NUMBER, RATIO, Byte, Samples, Short, Size
from chebpvc.golden import detector as golden
from chebpvc.golden.compiled import compiled, registers
from chebpvc.golden.contact import droop_shift
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.detector import (
    BACKUP_GAP,
    BEND_DELAY,
    BEND_LAG,
    BLUNT_T_WAVE,
    BOX,
    BROKEN,
    BROKEN_SILENCE,
    CLEAN_BACKUP,
    DOUBTFUL_PEAKS,
    FIRST_INTERVAL,
    FLUSHING,
    HIDDEN_T_WAVE,
    HINT_STEPS,
    HOLD,
    IN_DOUBT,
    IN_GAP,
    KEPT,
    LAG,
    LONELY,
    LONG_GAP,
    NO_SIGNAL,
    OWN,
    PATIENCE,
    PROMPT_AGE,
    RECOVERY,
    SETTLING,
    SHARP_SHIFT,
    SHORT_GAP,
    SILENCE,
    SILENCE_STEP,
    SOONEST_SMOOTH,
    SPAN,
    SPOILED,
    SPOILED_AFTER,
    SPOILED_BEFORE,
    T_WAVE,
    TICK,
    UNTOUCHED,
    WITHIN_QRS,
)
from chebpvc.golden.guard import LOST, VALID

BAND_SHIFT = FILTERED.fraction - ENERGY.fraction - 1  # each band stands for a tick's two samples
FLOOR = ENERGY.word(golden.FLOOR)
THRESHOLD_SHARE = RATIO.word(golden.THRESHOLD_SHARE)
TALL_SHARE = RATIO.word(golden.TALL_SHARE)
DOUBTFUL_SHARE = RATIO.word(golden.DOUBTFUL_SHARE)
# The band-pass has a gain of at most 4 * BOX. Levels are means of peaks, so this bounds them too.
LARGEST_ENERGY = SPAN // TICK * (4 * BOX * -FILTERED.lowest >> BAND_SHIFT)
_SAMPLES = Ring(FILTERED, (BEND_DELAY + 2 * BEND_LAG) // TICK)


class State(peaks.State):
    whole_cycle: Option
    has_guard: Option = True
    has_contact: Option = True
    has_waves: Option = True

    energy: Size
    sharpness: Size
    top: Size  # the highest energy since the last peak
    hold: Byte  # how much longer it must stand
    top_spoiled: Byte
    since: Samples  # the last beat
    whole: Samples  # since the start or an invalid sample, up to HIDDEN_T_WAVE
    before_gap: Samples  # the same count at the end of a short gap, had it not been there
    gap: Byte  # invalid samples in a row, until they are a long gap
    settling: Byte = SPOILED_BEFORE  # for how long after it a beat is spoiled
    blind: Samples  # until peaks are taken again
    backup: Size  # the best peak to search back to
    backup_age: Short
    backup_spoiled: Byte
    hint: Byte  # how many more times the levels can fall before it is forgotten
    interval: Short = FIRST_INTERVAL  # the mean between beats
    last_peak: Size  # 0 until the first beat
    last_sharpness: Size
    murky_peaks: Byte  # since the last beat
    spoiled: Byte
    broken: Byte
    in_gap: Byte

    due: Flag  # whether a beat has been found, the levels must fall, or the marks may have changed
    age: Samples  # of that beat, or 0
    age_spoiled: Byte  # and its marks
    own: Byte
    marks: Byte  # of the last sample that was attended to

    earlier: Annotated[np.ndarray, _SAMPLES]  # of each tick's two samples
    later: Annotated[np.ndarray, _SAMPLES]
    boxes: Annotated[np.ndarray, Ring(NUMBER, 2 * LAG // TICK)]
    bands: Annotated[np.ndarray, Ring(NUMBER, SPAN // TICK)]


INITIAL_STATE = starting_values(State)


def state_for(design: Design, whole_cycle: bool = False) -> type[State]:
    stages = {"has_guard": design.guard, "has_contact": design.contact, "has_waves": design.waves}
    whole_cycle = whole_cycle or design.nodes > 0
    return with_settings(State, whole_cycle=whole_cycle, droop_shift=droop_shift(design), **stages)


class Detector(golden.Detector):
    dtype, signal_dtype = np.int64, np.int32

    def __init__(self, whole_cycle: bool = False, design: Design = STANDARD) -> None:
        self._state = new_state(state_for(design, whole_cycle))
        self._clock = registers(np.int64, count=0, fault=VALID, marks=0)

    def scan(self, filtered: np.ndarray, validity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _detect(self._state, self._clock, filtered, validity)


@compiled
def _detect(
    s: State, clock: Any, filtered: np.ndarray, validity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    ages, marks = np.zeros(len(validity), np.int16), np.empty(len(validity), np.uint8)
    first, fault, standing = clock.count, clock.fault, clock.marks
    for n in range(len(validity)):
        now, marks[n] = (first + n) // TICK, standing
        if (first + n) % TICK == 0:
            fault = np.int64(validity[n])
            take_earlier(s, now, filtered[n])
            continue
        take_later(s, now, filtered[n])
        tick(s, now, max(fault, validity[n]), now % contact.STEP_TICKS == 0)
        if s.due:
            ages[n] = attend(s)
            marks[n], standing = s.marks, marks_of(s)
    clock.count, clock.fault, clock.marks = first + len(validity), fault, standing
    return ages, marks


@compiled
def take_earlier(s: State, now: Tick, sample: int) -> None:
    """The first of a tick's two samples."""
    keep(s.earlier, now, sample)


@compiled
def take_later(s: State, now: Tick, sample: int) -> None:
    keep(s.later, now, sample)
    keep(s.pairs, now, sample + recall(s.earlier, now, 0))


@compiled
def tick(s: State, now: Tick, fault: int, is_step: bool) -> None:
    """Call it after both. `fault` is the worse of their validities, and every second tick `is_step`."""
    s.since += TICK
    if rarely(s.since >= SILENCE):
        s.due = True
    if rarely(fault + s.blind + HIDDEN_T_WAVE > s.whole):  # one test for all that `_follow_trouble` tests
        _follow_trouble(s, fault)
    if is_step:
        contact.note_move(s, now)
        if s.has_contact:
            if rarely(s.whole < KEPT):  # the gap may have cut a QRS in half
                s.offset = recall(s.pairs, now, 0)
            elif contact.finds_loss(s, now):
                _lose_contact(s)
    _follow_signal(s, now)
    _find_peak(s, now)
    if rarely(s.backup > 0):
        _search_back(s)


@compiled
def attend(s: State) -> int:
    """Call it after a tick that leaves `due` set. Gives 0 or the age of a beat, and sets `marks`."""
    age, about_beats = s.age, s.spoiled + s.broken + s.own
    if age > 0:
        _accept(s, age - PROMPT_AGE)
    if s.since >= SILENCE:
        _relax(s)
    s.marks, s.due = about_beats + _about_now(s), False
    return age


@compiled
def marks_of(s: State) -> int:
    """Of the samples until the next that is attended to."""
    return s.spoiled + s.broken + _about_now(s)


@compiled
def _about_now(s: State) -> int:
    marks = s.in_gap + NO_SIGNAL if _clean(s) == 0 or s.blind > 0 else s.in_gap
    return marks + IN_DOUBT if s.murky_peaks >= DOUBTFUL_PEAKS else marks


@compiled
def _sample(s: State, now: Tick, age: int) -> int:
    return recall(s.earlier, now, age // TICK) if age % TICK else recall(s.later, now, age // TICK)


@compiled
def _follow_signal(s: State, now: Tick) -> None:
    box = 0
    for age in range(BOX // TICK):
        box += recall(s.pairs, now, age)
    keep(s.boxes, now, box)
    band = box - 2 * recall(s.boxes, now, LAG // TICK) + recall(s.boxes, now, 2 * LAG // TICK)
    keep(s.bands, now, abs(band) >> BAND_SHIFT)
    s.energy += _rise(s, now)
    bend = _sample(s, now, BEND_DELAY) - 2 * _sample(s, now, BEND_DELAY + BEND_LAG)
    bend += _sample(s, now, BEND_DELAY + 2 * BEND_LAG)
    s.sharpness += abs(bend) - (s.sharpness >> (SHARP_SHIFT - 1))


@compiled
def _rise(s: State, now: Tick) -> int:
    """Of the energy, in this tick."""
    return recall(s.bands, now, 0) - recall(s.bands, now, SPAN // TICK)


@compiled
def _follow_trouble(s: State, fault: int) -> None:
    if (s.has_guard or s.has_contact) and rarely(s.blind > 0):
        s.blind -= TICK
        if rarely(s.blind == 0):
            s.due = True
    if s.has_guard and rarely(fault != VALID):
        _note_gap(s, fault)
    elif s.whole < HIDDEN_T_WAVE:
        s.whole += TICK
        if rarely(s.whole <= TICK):
            s.gap = s.in_gap = 0
            s.due = True


@compiled
def _clean(s: State) -> int:
    """Samples since the start or an invalid one, but for short gaps. It is exact up to HIDDEN_T_WAVE."""
    return s.whole + s.before_gap


@compiled
def _lose_contact(s: State) -> None:
    """It shows late, so the last beat is suspect too."""
    if s.blind == 0 or s.spoiled == 0:  # a loss that only goes on changes no mark
        s.spoiled, s.murky_peaks, s.due = SPOILED, DOUBTFUL_PEAKS, True
    s.blind = RECOVERY


@compiled
def _note_gap(s: State, fault: int) -> None:
    """A gap that only goes on changes no mark, and must be quick."""
    if fault >= LOST:
        if s.blind == 0 or s.in_gap > 0:
            s.in_gap, s.due = 0, True
        s.blind, s.murky_peaks = max(s.blind, FLUSHING), DOUBTFUL_PEAKS
        if rarely(s.hold > HOLD - SPOILED_AFTER):
            s.top_spoiled = SPOILED
    elif s.in_gap == 0:
        s.in_gap, s.due = IN_GAP, True
    if s.gap <= LONG_GAP and _grows_and_is_short(s, fault):
        return
    if rarely(s.broken == 0):
        s.broken, s.due = BROKEN, True
    s.since = min(s.since, BROKEN_SILENCE)
    if s.whole_cycle:
        s.spoiled = SPOILED


@compiled
def _grows_and_is_short(s: State, fault: int) -> bool:
    clean = _clean(s)
    s.whole, s.gap = 0, s.gap + TICK
    s.settling = SPOILED_BEFORE if s.gap > LONG_GAP else WITHIN_QRS
    if fault < LOST and s.gap <= SHORT_GAP:
        s.before_gap = min(clean + TICK, HIDDEN_T_WAVE)
        return True
    if clean > 0:
        s.before_gap, s.due = 0, True
    return False


@compiled
def _find_peak(s: State, now: Tick) -> None:
    if rarely(s.energy > s.top) and _rise(s, now) > 0 and s.blind == 0 and not _keeps_top(s):
        _take_top(s)
    elif s.hold > 0:
        s.lull_energy = min(s.lull_energy, s.energy)
        s.lull_sharpness = min(s.lull_sharpness, s.sharpness)
        s.hold -= TICK
        if rarely(s.hold == 0):
            peak, s.top, s.due = s.top, 0, True
            if s.has_contact and contact.has_leapt(s) and peaks.is_jump(s, peak):
                s.top_spoiled = SPOILED
            _judge(s, peak)


@compiled
def _keeps_top(s: State) -> bool:
    """Against a higher energy."""
    return _is_settled(s) or _is_blunter_than_top(s)


@compiled
def _is_settled(s: State) -> bool:
    return s.hold <= SETTLING and s.top > times(s.signal, TALL_SHARE)


@compiled
def _is_blunter_than_top(s: State) -> bool:
    """As a fast heart's T wave is. It would take the place of its QRS. A paced QRS must take its spike's."""
    return s.top > 0 and 2 * s.sharpness < s.top_sharpness and not peaks.looks_like_spike(s, s.top)


@compiled
def _take_top(s: State) -> None:
    if s.sharpness > s.top_sharpness or s.top == 0:
        s.top_sharpness = s.sharpness
    s.top = s.lull_energy = s.energy
    s.lull_sharpness, s.top_travel = s.sharpness, s.travel
    s.top_spoiled = SPOILED if s.whole < s.settling else 0
    s.hold = HOLD


@compiled
def _judge(s: State, peak: int) -> None:
    """The first rule that holds says what the peak is."""
    threshold = max(s.noise + times(s.signal - s.noise, THRESHOLD_SHARE), FLOOR)
    faint, lonely = peaks.is_faint(s, peak), s.since > LONELY
    murky = peaks.is_murky(s, peak, faint, s.murky_peaks >= DOUBTFUL_PEAKS)
    if murky and peak > threshold and (not faint or peak > times(s.known, DOUBTFUL_SHARE)):
        _lose_track(s)
    elif murky or _is_blunt_t_wave(s) or peaks.is_spike(s, peak, lonely) or peaks.is_p_wave(s, peak, faint):
        peaks.note_noise(s, peak)
    elif faint and lonely and s.hint == 0:
        s.hint = HINT_STEPS
    elif _is_weak(s, peak, threshold) and not _is_wide_beat(s, peak):
        peaks.note_noise(s, peak)
        _offer_as_backup(s, peak, threshold)
    else:
        _take_beat(s, peak)


@compiled
def _is_weak(s: State, peak: int, threshold: int) -> bool:
    return peak <= threshold or _is_weak_t_wave(s, peak) or _is_early_and_weak(s, peak)


@compiled
def _is_wide_beat(s: State, peak: int) -> bool:
    """A ventricular beat can have little energy, however tall it is."""
    if peak <= FLOOR or _clean(s) < HIDDEN_T_WAVE or s.top_spoiled > 0:
        return False
    if s.since > T_WAVE and peaks.is_wide_and_clear(s, peak):
        return True
    if s.since <= SOONEST_SMOOTH or (s.since <= BLUNT_T_WAVE and peak <= times(s.last_peak, TALL_SHARE)):
        return False
    return peaks.is_smooth_and_large(s, peak)


@compiled
def _is_blunt_t_wave(s: State) -> bool:
    soon = s.since < BLUNT_T_WAVE or _clean(s) < HIDDEN_T_WAVE
    return soon and peaks.is_blunt(s, s.last_sharpness)


@compiled
def _is_weak_t_wave(s: State, peak: int) -> bool:
    return s.since < T_WAVE and peak < times(min(s.last_peak, s.signal), TALL_SHARE)


@compiled
def _is_early_and_weak(s: State, peak: int) -> bool:
    return 2 * s.since < s.interval and peak < s.signal >> 1


@compiled
def _offer_as_backup(s: State, peak: int, threshold: int) -> None:
    in_time = s.since >= BACKUP_GAP and _clean(s) >= CLEAN_BACKUP
    if in_time and peak > s.backup and peak > FLOOR and (peak > threshold >> 1 or s.last_peak == 0):
        s.backup, s.backup_age, s.backup_spoiled = peak, -TICK, s.top_spoiled


@compiled
def _lose_track(s: State) -> None:
    if s.murky_peaks < DOUBTFUL_PEAKS:
        s.murky_peaks += 1


@compiled
def _take_beat(s: State, peak: int) -> None:
    if s.last_peak == 0 or s.signal < FLOOR:
        s.signal = peak
    else:  # a quarter of the capped peak, so that 4 * signal need not fit a word
        s.signal += min(peak >> 2, s.signal) - (s.signal >> 2)
    peaks.fade_sharpness(s)
    s.usual_sharpness = max(s.usual_sharpness, s.top_sharpness)
    if s.has_waves and peaks.compare_with_own(s, peak) and s.whole >= UNTOUCHED:
        s.own = OWN
    _report(s, peak, s.top_sharpness, s.top_spoiled, 0)
    if s.energy > peak >> 1 and s.blind == 0:
        _take_top(s)  # the next beat came while this one settled


@compiled
def _search_back(s: State) -> None:
    s.backup_age += TICK
    if s.since > s.interval + (s.interval >> 1) or s.backup_age >= PATIENCE:
        s.signal = s.backup if s.last_peak == 0 else s.signal + ((s.backup - s.signal) >> 1)
        _report(s, s.backup, 0, s.backup_spoiled, s.backup_age)


@compiled
def _report(s: State, peak: int, sharpness: int, spoiled: int, lateness: int) -> None:
    """What does not depend on how the beat was found is left to `_accept`."""
    s.last_peak, s.last_sharpness, s.age_spoiled = peak, sharpness, spoiled
    s.age, s.due = PROMPT_AGE + lateness, True
    s.backup = 0


@compiled
def _accept(s: State, lateness: int) -> None:
    peaks.note_beat(s, s.last_peak, s.since < LONELY)
    s.interval += (s.since - lateness - s.interval + 4) >> 3
    s.since = lateness
    in_doubt = s.murky_peaks >= DOUBTFUL_PEAKS or (s.whole_cycle and s.broken > 0)
    s.spoiled = SPOILED if in_doubt else s.age_spoiled
    s.murky_peaks = DOUBTFUL_PEAKS if s.blind > 0 else 0  # a beat from before the loss does not end the doubt
    s.broken = s.age = s.own = s.hint = 0
    if s.has_contact:
        contact.note_beat(s)


@compiled
def _relax(s: State) -> None:
    s.signal >>= 1
    s.noise >>= 1
    peaks.fade_sharpness(s)
    if s.hint > 0:
        s.hint -= 1
    s.since -= SILENCE_STEP
