"""Pan-Tompkins QRS detection: band-pass, rectify, integrate, then judge each peak of that energy.

Beside the energy runs the signal's *sharpness*, the mean size of its second difference. A QRS is sharp and
is followed by a lull. P and T waves are not sharp, and hum and hiss have no lull.

`peaks` says what kind each peak is, and the rules here add its time.

Both measures are smooth, so the detector works at every second sample. Times are in samples all the same.
For each sample it gives 0, or the age of a beat: how long ago it was. It also gives its *marks*.
"""

from typing import Any, Generic

import numpy as np

from chebpvc.golden import contact, peaks
from chebpvc.golden.compiled import Number, compiled, registers, starting_values
from chebpvc.golden.contact import droop_shift, pair
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.guard import LOST, VALID, all_valid

TICK = 2  # samples
BOX = 4  # the band-pass is a box of this length, then a second difference over LAG: a peak at 16 Hz
LAG = 10
SPAN = 40  # of the moving integral
BEND_LAG = 3  # of the second difference that sharpness follows
BEND_DELAY = 14  # so that sharpness peaks when the energy does
SHARP_SHIFT = 4  # it closes 2**-shift of its error in a sample
KEPT = 72  # samples: the longest delay here or in `contact`

HOLD = 80  # a peak stands once nothing higher has followed for this long
SETTLING = 16  # in the last of that time a tall peak cannot be displaced, or a fast rhythm would lose beats
PROMPT_AGE = HOLD + (BOX + 2 * LAG + SPAN) // 2
FLOOR = 900  # the least energy of a beat
THRESHOLD_SHARE = 3 / 8  # of the way from the noise level to the signal level
TALL_SHARE = 3 / 4  # of the signal level

DOUBTFUL_PEAKS = 2  # so many murky peaks put the detector in doubt,
DOUBTFUL_SHARE = 1 / 8  # unless they are faint, with less of the known energy than this, as in a pause
T_WAVE = 110  # a peak that is not tall and comes this soon after a beat is its T wave,
BLUNT_T_WAVE = 140  # and so is one this soon that is blunt against the beat
HIDDEN_T_WAVE = BLUNT_T_WAVE + PROMPT_AGE  # the same after a gap, which may have hidden the beat
SOONEST_SMOOTH = 90  # a smooth beat can come this soon after one that is no taller
# After so long, a faint peak is only a hint. The next is a beat, unless the levels fall so often first.
LONELY, HINT_STEPS = 720, 6

BACKUP_GAP = 130  # search-back ignores peaks sooner than this after a beat,
CLEAN_BACKUP = 210  # or after the start or a gap, which the beat's window must not reach
PATIENCE = 300  # the longest that a search-back candidate waits, which bounds a beat's age
FIRST_INTERVAL = 360
SILENCE = 1080  # after this long without a beat the levels halve,
SILENCE_STEP = 120  # and again at this interval
BROKEN_SILENCE = 300  # a gap keeps the time since a beat down to this, so that the levels are not lost

SHORT_GAP = 20  # missing samples. So few cannot hide a beat, and break no interval
WITHIN_QRS = 52  # an invalid sample this soon before a beat's top spoils it.
LONG_GAP, SPOILED_BEFORE = 108, 160  # So does a longer gap this soon, while the high-pass settles
SPOILED_AFTER = 24  # a lost one this soon after it may have made the top, since a loss shows late
UNTOUCHED = 170  # an invalid one this soon before a beat's report may have made it sharp
FLUSHING = HOLD + 4  # no peak is taken for this long after a lost sample, until the one in hand is judged,
RECOVERY = 512  # nor for this long after a loss of contact

# The marks, as bits.
NO_SIGNAL = 1  # this sample is invalid and in no short gap, or contact was lost a moment ago
IN_DOUBT = 2  # contact was lost, or peaks were murky, and no beat has come since
BROKEN = 4  # a gap that is not short has come since the last beat before this sample
IN_GAP = 8  # this sample is missing
SPOILED = 16  # that beat lacks part of its QRS, or came while in doubt
OWN = 32  # the beat that is reported now is like the patient's own


class State(peaks.State[Number], Generic[Number]):
    """What the detector remembers, in every layer."""

    energy: Number
    sharpness: Number
    top: Number  # the highest energy since the last peak
    hold: Number  # how much longer it must stand
    top_spoiled: Number
    since: Number  # the last beat
    interval: Number  # the mean between beats
    last_peak: Number  # 0 until the first beat
    last_sharpness: Number
    murky_peaks: Number  # since the last beat
    backup: Number  # the best peak to search back to
    backup_age: Number
    backup_spoiled: Number
    hint: Number  # how many more times the levels can fall before it is forgotten
    gap: Number  # invalid samples in a row, until they are a long gap
    settling: Number  # for how long after it a beat is spoiled
    whole: Number  # samples since the start or an invalid one, up to HIDDEN_T_WAVE
    clean: Number  # the same, but for short gaps
    blind: Number  # samples until peaks are taken again
    spoiled: Number
    broken: Number
    own: Number
    # Settings.
    whole_cycle: Number
    has_contact: Number
    has_waves: Number


INITIAL_STATE = starting_values(
    State, interval=FIRST_INTERVAL, settling=SPOILED_BEFORE, **peaks.INITIAL_STATE
)


class Detector:
    """With `whole_cycle`, a beat needs all the signal from the beat before it to the one after."""

    dtype: type = np.float64
    signal_dtype: type = np.float64

    def __init__(self, whole_cycle: bool = False, design: Design = STANDARD) -> None:
        settings = {"whole_cycle": whole_cycle, "has_contact": design.contact, "has_waves": design.waves}
        self._state = registers(
            self.dtype, **INITIAL_STATE | settings | {"droop": 2.0 ** -droop_shift(design)}
        )
        self._signal: np.ndarray = np.zeros(KEPT, self.signal_dtype)
        self._bands: np.ndarray = np.zeros(SPAN // TICK, self.dtype)
        self._clock = registers(np.int64, count=0, fault=VALID, marks=0)

    def feed(self, filtered: np.ndarray) -> np.ndarray:
        return self.scan(filtered, all_valid(filtered))[0]

    def scan(self, filtered: np.ndarray, validity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The age and the marks for each sample."""
        signal = np.concatenate([self._signal, filtered])
        self._signal = signal[-KEPT:].copy()
        return _detect(self._state, self._clock, self._bands, signal, validity)


@compiled
def _detect(
    s: State[float], clock: Any, bands: np.ndarray, signal: np.ndarray, validity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    ages, marks = np.zeros(len(validity), np.int16), np.empty(len(validity), np.uint8)
    for n in range(len(validity)):
        clock.count += 1
        if clock.count % TICK:
            clock.fault, marks[n] = validity[n], clock.marks
            continue
        now, fault, place = n + KEPT, max(clock.fault, validity[n]), clock.count // TICK % (SPAN // TICK)
        s.since += TICK
        _follow_trouble(s, fault)
        if clock.count % contact.STEP:
            contact.follow_travel(s, signal, now)
            if s.has_contact:
                _test_contact(s, signal, now)
        band = abs(_box(signal, now) - 2 * _box(signal, now - LAG) + _box(signal, now - 2 * LAG)) * TICK
        rise, bands[place] = band - bands[place], band
        s.energy += rise
        s.sharpness += (_bend(signal, now - BEND_DELAY) - s.sharpness) * TICK / (1 << SHARP_SHIFT)
        about_last_beat, spoiled, s.own = s.spoiled + s.broken, 0.0, 0
        in_doubt, peak = s.murky_peaks >= DOUBTFUL_PEAKS, _find_peak(s, rise)
        if peak > 0:
            if contact.has_leapt(s) and peaks.is_jump(s, peak):
                s.top_spoiled = SPOILED
            spoiled = s.top_spoiled
            ages[n] = _judge(s, peak)
        if s.backup > 0:
            spoiled = s.backup_spoiled
            ages[n] = _search_back(s)
        if ages[n] > 0:
            s.spoiled, s.broken = SPOILED if spoiled or in_doubt or (s.whole_cycle and s.broken) else 0, 0
        if s.since >= SILENCE:
            _relax(s)
        about_now = NO_SIGNAL * (s.clean == 0 or s.blind > 0) + IN_DOUBT * (s.murky_peaks >= DOUBTFUL_PEAKS)
        about_now += IN_GAP * (VALID < fault < LOST)
        marks[n], clock.marks = about_last_beat + about_now + s.own, s.spoiled + s.broken + about_now
    return ages, marks


@compiled
def _box(signal: np.ndarray, n: int) -> float:
    total = 0.0
    for age in range(0, BOX, TICK):
        total += pair(signal, n - age)
    return total


@compiled
def _bend(signal: np.ndarray, n: int) -> float:
    return abs(
        signal[np.uint64(n)] - 2 * signal[np.uint64(n - BEND_LAG)] + signal[np.uint64(n - 2 * BEND_LAG)]
    )


@compiled
def _test_contact(s: State[float], signal: np.ndarray, now: int) -> None:
    if s.whole < KEPT:  # the gap may have cut a QRS in half
        s.offset = pair(signal, now)
    elif contact.is_lost(s, signal, now):
        _lose_contact(s)


@compiled
def _lose_contact(s: State[float]) -> None:
    """It shows late, so the last beat is suspect too."""
    s.spoiled = SPOILED
    s.blind, s.murky_peaks = RECOVERY, DOUBTFUL_PEAKS


@compiled
def _follow_trouble(s: State[float], fault: int) -> None:
    s.clean, s.blind = min(s.clean + TICK, HIDDEN_T_WAVE), max(s.blind - TICK, 0)
    if fault == VALID:
        s.whole, s.gap = min(s.whole + TICK, HIDDEN_T_WAVE), 0
        return
    s.whole, s.gap = 0, min(s.gap, LONG_GAP) + TICK
    s.settling = SPOILED_BEFORE if s.gap > LONG_GAP else WITHIN_QRS
    if fault == LOST:
        s.blind, s.murky_peaks = max(s.blind, FLUSHING), DOUBTFUL_PEAKS
        if s.hold > HOLD - SPOILED_AFTER:
            s.top_spoiled = SPOILED
    elif s.gap <= SHORT_GAP:
        return
    s.clean = 0
    s.since, s.broken = min(s.since, BROKEN_SILENCE), BROKEN
    if s.whole_cycle:
        s.spoiled = SPOILED


@compiled
def _find_peak(s: State[float], rise: float) -> float:
    settled = s.hold <= SETTLING and s.top > s.signal * TALL_SHARE
    if rise > 0 and s.energy > s.top and s.blind == 0 and not (settled or _is_blunter_than_top(s)):
        _take_top(s)
    elif s.hold > 0:
        s.lull_energy = min(s.lull_energy, s.energy)
        s.lull_sharpness = min(s.lull_sharpness, s.sharpness)
        s.hold -= TICK
        if s.hold == 0:
            peak, s.top = s.top, 0
            return peak
    return 0.0


@compiled
def _is_blunter_than_top(s: State[float]) -> bool:
    """As a fast heart's T wave is. It would take the place of its QRS. A paced QRS must take its spike's."""
    return s.top > 0 and 2 * s.sharpness < s.top_sharpness and not peaks.looks_like_spike(s, s.top)


@compiled
def _take_top(s: State[float]) -> None:
    s.top_sharpness = s.sharpness if s.top == 0 else max(s.top_sharpness, s.sharpness)
    s.top = s.lull_energy = s.energy
    s.lull_sharpness, s.top_travel = s.sharpness, s.travel
    s.top_spoiled = SPOILED if s.whole < s.settling else 0
    s.hold = HOLD


@compiled
def _judge(s: State[float], peak: float) -> int:
    """The first rule that holds says what the peak is."""
    threshold = max(s.noise + (s.signal - s.noise) * THRESHOLD_SHARE, FLOOR)
    faint, lonely = peaks.is_faint(s, peak), s.since > LONELY
    murky = peaks.is_murky(s, peak, faint, s.murky_peaks >= DOUBTFUL_PEAKS)
    if murky and peak > threshold and (not faint or peak > s.known * DOUBTFUL_SHARE):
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
        return PROMPT_AGE
    return 0


@compiled
def _is_weak(s: State[float], peak: float, threshold: float) -> bool:
    return peak <= threshold or _is_weak_t_wave(s, peak) or _is_early_and_weak(s, peak)


@compiled
def _is_wide_beat(s: State[float], peak: float) -> bool:
    """A ventricular beat can have little energy, however tall it is."""
    if peak <= FLOOR or s.clean < HIDDEN_T_WAVE or s.top_spoiled:
        return False
    if s.since > T_WAVE and peaks.is_wide_and_clear(s, peak):
        return True
    no_t_wave = s.since > BLUNT_T_WAVE or (s.since > SOONEST_SMOOTH and peak > s.last_peak * TALL_SHARE)
    return no_t_wave and peaks.is_smooth_and_large(s, peak)


@compiled
def _is_blunt_t_wave(s: State[float]) -> bool:
    soon = s.since < BLUNT_T_WAVE or s.clean < HIDDEN_T_WAVE
    return soon and peaks.is_blunt(s, s.last_sharpness)


@compiled
def _is_weak_t_wave(s: State[float], peak: float) -> bool:
    return s.since < T_WAVE and peak < min(s.last_peak, s.signal) * TALL_SHARE


@compiled
def _is_early_and_weak(s: State[float], peak: float) -> bool:
    return 2 * s.since < s.interval and peak < s.signal / 2


@compiled
def _offer_as_backup(s: State[float], peak: float, threshold: float) -> None:
    in_time = s.since >= BACKUP_GAP and s.clean >= CLEAN_BACKUP
    if in_time and peak > max(s.backup, FLOOR) and (peak > threshold / 2 or s.last_peak == 0):
        s.backup, s.backup_age, s.backup_spoiled = peak, -TICK, s.top_spoiled


@compiled
def _lose_track(s: State[float]) -> None:
    s.murky_peaks = min(s.murky_peaks + 1, DOUBTFUL_PEAKS)


@compiled
def _take_beat(s: State[float], peak: float) -> None:
    if s.last_peak == 0 or s.signal < FLOOR:
        s.signal = peak
    else:  # the cap keeps one artefact or tall PVC from hiding the beats after it
        s.signal += (min(peak, 4 * s.signal) - s.signal) / 4
    peaks.fade_sharpness(s)
    s.usual_sharpness = max(s.usual_sharpness, s.top_sharpness)
    s.own = OWN if s.has_waves and peaks.compare_with_own(s, peak) and s.whole >= UNTOUCHED else 0
    _accept(s, peak, s.top_sharpness, 0)
    if s.energy > peak / 2 and s.blind == 0:
        _take_top(s)  # the next beat came while this one settled


@compiled
def _search_back(s: State[float]) -> int:
    s.backup_age += TICK
    if s.since <= s.interval + s.interval // 2 and s.backup_age < PATIENCE:
        return 0
    s.signal = s.backup if s.last_peak == 0 else s.signal + (s.backup - s.signal) / 2
    _accept(s, s.backup, 0, s.backup_age)
    return PROMPT_AGE + int(s.backup_age)


@compiled
def _accept(s: State[float], peak: float, sharpness: float, lateness: float) -> None:
    peaks.note_beat(s, peak, s.since < LONELY)
    s.interval += (s.since - lateness - s.interval + 4) // 8
    s.since, s.last_peak, s.last_sharpness = lateness, peak, sharpness
    s.backup = s.hint = 0
    s.murky_peaks = DOUBTFUL_PEAKS if s.blind > 0 else 0  # a beat from before the loss does not end the doubt
    contact.note_beat(s)


@compiled
def _relax(s: State[float]) -> None:
    s.signal /= 2
    s.noise /= 2
    peaks.fade_sharpness(s)
    s.hint = max(s.hint - 1, 0)
    s.since -= SILENCE_STEP
