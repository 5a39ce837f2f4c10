"""The QRS detector in integers. Every shift rounds down."""

from typing import Any

import numpy as np

from chebpvc.fixedpoint import contact
from chebpvc.fixedpoint.arithmetic import three_quarters
from chebpvc.fixedpoint.formats import ENERGY, FILTERED
from chebpvc.golden import detector as golden
from chebpvc.golden.compiled import compiled
from chebpvc.golden.contact import STEP, note_beat, pair
from chebpvc.golden.detector import (
    BACKUP_GAP,
    BEND_DELAY,
    BEND_LAG,
    BLUNT_T_WAVE,
    BOX,
    BROKEN,
    BROKEN_SILENCE,
    CLEAN_BACKUP,
    FADE_SHIFT,
    FLUSHING,
    HIDDEN_T_WAVE,
    HOLD,
    IN_DOUBT,
    KEPT,
    LAG,
    LOST,
    MURKY_SILENCE,
    NO_SIGNAL,
    PATIENCE,
    PROMPT_AGE,
    RECOVERY,
    SETTLING,
    SHARP_SHIFT,
    SILENCE,
    SILENCE_STEP,
    SPAN,
    SPOILED,
    SPOILED_AFTER,
    SPOILED_BEFORE,
    T_WAVE,
    TICK,
    State,
)
from chebpvc.golden.guard import LOST as LOST_SAMPLE
from chebpvc.golden.guard import VALID

BAND_SHIFT = FILTERED.fraction - ENERGY.fraction - 1  # each band stands for a tick's two samples
FLOOR = ENERGY.word(golden.FLOOR)
LULL_MARGIN = ENERGY.word(golden.LULL_MARGIN)
FIRST_SIGNAL = ENERGY.word(golden.FIRST_SIGNAL)
P_WAVE = ENERGY.word(golden.P_WAVE)
INITIAL_STATE = golden.INITIAL_STATE | {"signal": FIRST_SIGNAL}
# Sharpness is a leaky sum with 7 fraction bits. Between it and an energy, the golden ratios are these shifts.
LULL_SHIFT = 4  # times three quarters
P_WAVE_SHIFT = 4
# The band-pass has a gain of at most 4 * BOX. Levels are means of peaks, so this bounds them too.
LARGEST_ENERGY = SPAN // TICK * (4 * BOX * -FILTERED.lowest >> BAND_SHIFT)


class Detector(golden.Detector):
    dtype, signal_dtype = np.int64, np.int32

    def _initial_state(self) -> dict[str, int]:
        return INITIAL_STATE

    def _run(self, *arguments: object) -> tuple[np.ndarray, np.ndarray]:
        return _detect(*arguments)


@compiled
def _detect(
    s: State[int], clock: Any, bands: np.ndarray, signal: np.ndarray, validity: np.ndarray, whole_cycle: bool
) -> tuple[np.ndarray, np.ndarray]:
    ages, marks = np.zeros(len(validity), np.int16), np.empty(len(validity), np.uint8)
    for n in range(len(validity)):
        clock.count += 1
        if clock.count % TICK:
            clock.fault, marks[n] = validity[n], clock.marks
            continue
        now, fault, place = n + KEPT, max(clock.fault, validity[n]), clock.count // TICK % (SPAN // TICK)
        s.since += TICK
        s.clean, s.blind = min(s.clean + TICK, HIDDEN_T_WAVE), max(s.blind - TICK, 0)
        if fault != VALID:
            _note_gap(s, fault, whole_cycle)
        if clock.count % STEP and s.clean < KEPT:  # the gap may have cut a QRS in half
            s.offset = pair(signal, now)
        elif clock.count % STEP and contact.is_lost(s, signal, now):
            _lose_contact(s)
        band = (
            abs(_box(signal, now) - 2 * _box(signal, now - LAG) + _box(signal, now - 2 * LAG)) >> BAND_SHIFT
        )
        rise, bands[place] = band - bands[place], band
        s.energy += rise
        s.sharpness += _bend(signal, now - BEND_DELAY) - (s.sharpness >> (SHARP_SHIFT - 1))
        about_last_beat, spoiled = s.spoiled + s.broken, 0
        in_doubt, peak = s.murky_peaks >= LOST, _find_peak(s, rise)
        if peak > 0:
            spoiled = s.top_spoiled
            ages[n] = _judge(s, peak)
        if s.backup > 0:
            spoiled = 0
            ages[n] = _search_back(s)
        if ages[n] > 0:
            s.spoiled, s.broken = SPOILED if spoiled or in_doubt or (whole_cycle and s.broken) else 0, 0
        if s.since >= SILENCE:
            _relax(s)
        about_now = NO_SIGNAL * (s.clean == 0 or s.blind > 0) + IN_DOUBT * (s.murky_peaks >= LOST)
        marks[n], clock.marks = about_last_beat + about_now, s.spoiled + s.broken + about_now
    return ages, marks


@compiled
def _box(signal: np.ndarray, n: int) -> int:
    return pair(signal, n) + pair(signal, n - TICK)


@compiled
def _bend(signal: np.ndarray, n: int) -> int:
    return abs(
        signal[np.uint64(n)] - 2 * signal[np.uint64(n - BEND_LAG)] + signal[np.uint64(n - 2 * BEND_LAG)]
    )


@compiled
def _lose_contact(s: State[int]) -> None:
    """It shows late, so the peak in hand and the last beat are suspect too."""
    s.spoiled = SPOILED
    s.blind, s.murky_peaks = RECOVERY, LOST
    s.top = s.hold = 0
    _break_rhythm(s)


@compiled
def _note_gap(s: State[int], fault: int, whole_cycle: bool) -> None:
    if fault == LOST_SAMPLE:
        s.blind, s.murky_peaks = max(s.blind, FLUSHING), LOST
    if s.hold > HOLD - SPOILED_AFTER:
        s.top_spoiled = SPOILED
    s.clean = 0
    _break_rhythm(s)
    if whole_cycle:
        s.spoiled = SPOILED


@compiled
def _break_rhythm(s: State[int]) -> None:
    s.since, s.backup, s.broken = min(s.since, BROKEN_SILENCE), 0, BROKEN


@compiled
def _find_peak(s: State[int], rise: int) -> int:
    settled = s.hold <= SETTLING and s.top > three_quarters(s.signal)
    if rise > 0 and s.energy > s.top and s.blind == 0 and not (settled or _is_blunter_than_top(s)):
        _take_top(s)
    elif s.hold > 0:
        s.lull_energy = min(s.lull_energy, s.energy)
        s.lull_sharpness = min(s.lull_sharpness, s.sharpness)
        s.hold -= TICK
        if s.hold == 0:
            peak, s.top = s.top, 0
            return peak
    return 0


@compiled
def _towers(s: State[int]) -> bool:
    return s.energy > 2 * s.top


@compiled
def _is_blunter_than_top(s: State[int]) -> bool:
    return 2 * s.sharpness < s.top_sharpness and not _towers(s)


@compiled
def _take_top(s: State[int]) -> None:
    s.top_sharpness = s.sharpness if _towers(s) else max(s.top_sharpness, s.sharpness)
    s.top = s.lull_energy = s.energy
    s.lull_sharpness = s.sharpness
    s.top_spoiled = SPOILED if s.clean < SPOILED_BEFORE else 0
    s.hold = HOLD


@compiled
def _judge(s: State[int], peak: int) -> int:
    threshold = max(s.noise + (three_quarters(s.signal - s.noise) >> 1), FLOOR)
    murky = _is_murky(s, peak)
    if murky and peak > threshold:
        _lose_track(s)
        return 0
    is_candidate = not (murky or _is_blunt_t_wave(s) or _is_p_wave(s, peak))
    if is_candidate and peak > threshold and not (_is_weak_t_wave(s, peak) or _is_early_and_weak(s, peak)):
        _take_beat(s, peak)
        return PROMPT_AGE
    s.noise += (peak - s.noise) >> 2
    if is_candidate and _is_promising(s, peak, threshold):
        s.backup, s.backup_age = peak, -TICK
    return 0


@compiled
def _is_murky(s: State[int], peak: int) -> bool:
    clearance = (peak >> 1 if s.murky_peaks >= LOST else peak) - s.lull_energy
    if s.murky_peaks >= LOST and contact.is_far(s):  # a jump, most likely
        return True
    return (clearance - LULL_MARGIN) >> LULL_SHIFT < three_quarters(s.lull_sharpness)


@compiled
def _is_blunt(s: State[int], against: int) -> bool:
    return s.top_sharpness < ((against >> 2) + against) >> 2


@compiled
def _is_blunt_t_wave(s: State[int]) -> bool:
    soon = s.since < BLUNT_T_WAVE or s.clean < HIDDEN_T_WAVE
    return soon and _is_blunt(s, s.last_sharpness)


@compiled
def _is_weak_t_wave(s: State[int], peak: int) -> bool:
    return s.since < T_WAVE and peak < three_quarters(min(s.last_peak, s.signal))


@compiled
def _is_early_and_weak(s: State[int], peak: int) -> bool:
    return 2 * s.since < s.interval and peak < s.signal >> 1


@compiled
def _is_p_wave(s: State[int], peak: int) -> bool:
    small = peak < P_WAVE and peak >> P_WAVE_SHIFT > s.top_sharpness
    return small and _is_blunt(s, s.usual_sharpness)


@compiled
def _is_promising(s: State[int], peak: int, threshold: int) -> bool:
    in_time = s.since >= BACKUP_GAP and s.clean >= CLEAN_BACKUP
    return in_time and peak > max(s.backup, FLOOR) and (peak > threshold >> 1 or s.last_peak == 0)


@compiled
def _lose_track(s: State[int]) -> None:
    s.murky_peaks = min(s.murky_peaks + 1, LOST)
    s.since = min(s.since, MURKY_SILENCE)
    s.backup = 0


@compiled
def _take_beat(s: State[int], peak: int) -> None:
    if s.last_peak == 0 or s.signal < FLOOR:
        s.signal = peak
    else:  # a quarter of the capped peak, so that 4 * signal need not fit a word
        s.signal += min(peak >> 2, s.signal) - (s.signal >> 2)
    s.usual_sharpness = max(s.usual_sharpness - (s.usual_sharpness >> FADE_SHIFT), s.top_sharpness)
    _accept(s, peak, s.top_sharpness, 0)
    if s.energy > peak >> 1 and s.blind == 0:
        _take_top(s)


@compiled
def _search_back(s: State[int]) -> int:
    s.backup_age += TICK
    if s.since <= s.interval + (s.interval >> 1) and s.backup_age < PATIENCE:
        return 0
    s.signal = s.backup if s.last_peak == 0 else s.signal + ((s.backup - s.signal) >> 1)
    _accept(s, s.backup, 0, s.backup_age)
    return PROMPT_AGE + s.backup_age


@compiled
def _accept(s: State[int], peak: int, sharpness: int, lateness: int) -> None:
    s.interval += (s.since - lateness - s.interval + 4) >> 3
    s.since, s.last_peak, s.last_sharpness = lateness, peak, sharpness
    s.backup = 0
    s.murky_peaks = LOST if s.blind > 0 else 0
    note_beat(s)


@compiled
def _relax(s: State[int]) -> None:
    s.signal >>= 1
    s.noise >>= 1
    s.usual_sharpness -= s.usual_sharpness >> FADE_SHIFT
    s.since -= SILENCE_STEP
