"""The QRS detector in integers. Every shift rounds down."""

import numpy as np

from chebpvc.fixedpoint.formats import ENERGY, FILTERED
from chebpvc.fixedpoint.gate import NO_ECG
from chebpvc.golden import detector as golden
from chebpvc.golden.compiled import compiled, registers
from chebpvc.golden.detector import (
    BACKUP_GAP,
    BEND_DELAY,
    BEND_LAG,
    BLUNT_T_WAVE,
    BOX,
    HOLD,
    LAG,
    LOST,
    MURKY_SILENCE,
    PATIENCE,
    PROMPT_AGE,
    RECOVERY,
    SETTLING,
    SHARP_SHIFT,
    SILENCE,
    SILENCE_STEP,
    SPAN,
    T_WAVE,
)

BAND_SHIFT = FILTERED.fraction - ENERGY.fraction
FLOOR = ENERGY.word(golden.FLOOR)
FIRST_SIGNAL = ENERGY.word(golden.FIRST_SIGNAL)
INITIAL_STATE = golden.INITIAL_STATE | {"signal": FIRST_SIGNAL}
# The band-pass has a gain of at most 4 * BOX. Levels are means of peaks, so this bounds them too.
LARGEST_ENERGY = SPAN * (4 * BOX * -FILTERED.lowest >> BAND_SHIFT)
LINE = 64  # a power of two that holds the longest delay


class State(golden.State[int]):
    """Sharpness is a leaky sum, so it has SHARP_SHIFT more fraction bits than the signal."""

    position: int  # in the delay lines


class Detector(golden.Detector):
    def __init__(self) -> None:
        self._state = registers(np.int64, position=0, **INITIAL_STATE)
        self._lines = np.zeros((3, LINE), np.int64)

    def feed(self, filtered: np.ndarray) -> np.ndarray:
        return _detect(self._state, self._lines, filtered)


@compiled
def _detect(s: State, lines: np.ndarray, filtered: np.ndarray) -> np.ndarray:
    ages = np.zeros(len(filtered), np.int16)
    samples, boxes, bands = lines[0], lines[1], lines[2]
    for n, sample in enumerate(filtered):
        if sample == NO_ECG:
            s.since, s.backup = -RECOVERY, 0
        s.position = now = (s.position + 1) % LINE
        # A negative index wraps round the line.
        samples[now] = sample
        boxes[now] = boxes[now - 1] + sample - samples[now - BOX]
        bands[now] = abs(boxes[now] - 2 * boxes[now - LAG] + boxes[now - 2 * LAG]) >> BAND_SHIFT
        then = now - BEND_DELAY
        bend = abs(samples[then] - 2 * samples[then - BEND_LAG] + samples[then - 2 * BEND_LAG])
        s.sharpness += bend - (s.sharpness >> SHARP_SHIFT)
        s.since += 1
        peak = _find_peak(s, s.energy + bands[now] - bands[now - SPAN])
        if peak > 0 and _judge(s, peak):
            ages[n] = PROMPT_AGE
        elif s.backup > 0:
            ages[n] = _search_back(s)
        if s.since >= SILENCE:
            _relax(s)
    return ages


@compiled
def _three_quarters(value: int) -> int:
    return ((value >> 1) + value) >> 1


@compiled
def _find_peak(s: State, energy: int) -> int:
    rising = energy > s.energy
    s.energy = energy
    if rising and energy > s.top and not (s.hold <= SETTLING and s.top > _three_quarters(s.signal)):
        _take_top(s)
    elif s.hold > 0:
        s.lull_energy = min(s.lull_energy, energy)
        s.lull_sharpness = min(s.lull_sharpness, s.sharpness)
        s.hold -= 1
        if s.hold == 0:
            peak, s.top = s.top, 0
            return peak
    return 0


@compiled
def _take_top(s: State) -> None:
    s.top = s.lull_energy = s.energy
    s.top_sharpness = s.lull_sharpness = s.sharpness
    s.hold = HOLD


@compiled
def _judge(s: State, peak: int) -> bool:
    threshold = max(s.noise + (_three_quarters(s.signal - s.noise) >> 1), FLOOR)
    # Between these two formats, 384 is 8 times three quarters.
    clearance = (peak >> 1 if s.murky_peaks >= LOST else peak) - s.lull_energy
    murky = clearance >> 3 < _three_quarters(s.lull_sharpness)
    if (murky or s.since < 0) and peak > threshold:
        _lose_track(s)
        return False
    blunt = s.since < BLUNT_T_WAVE and s.top_sharpness < ((s.last_sharpness >> 2) + s.last_sharpness) >> 2
    t_wave = s.since < T_WAVE and peak < _three_quarters(min(s.last_peak, s.signal))
    early_and_weak = 2 * s.since < s.interval and peak < s.signal >> 1
    if peak > threshold and not (blunt or t_wave or early_and_weak):
        if s.last_peak == 0 or s.signal < FLOOR:
            s.signal = peak
        else:  # a quarter of the capped peak, so that 4 * signal need not fit a word
            s.signal += min(peak >> 2, s.signal) - (s.signal >> 2)
        _accept(s, peak, s.top_sharpness, 0)
        if s.energy > peak >> 1:
            _take_top(s)
        return True
    s.noise += (peak - s.noise) >> 2
    promising = peak > max(s.backup, FLOOR) and (peak > threshold >> 1 or s.last_peak == 0)
    if promising and s.since >= BACKUP_GAP and not (murky or blunt):
        s.backup, s.backup_age = peak, -1
    return False


@compiled
def _lose_track(s: State) -> None:
    s.murky_peaks = min(s.murky_peaks + 1, LOST)
    s.since = min(s.since, MURKY_SILENCE)
    s.backup = 0


@compiled
def _search_back(s: State) -> int:
    s.backup_age += 1
    if s.since <= s.interval + (s.interval >> 1) and s.backup_age < PATIENCE:
        return 0
    s.signal = s.backup if s.last_peak == 0 else s.signal + ((s.backup - s.signal) >> 1)
    _accept(s, s.backup, 0, s.backup_age)
    return PROMPT_AGE + s.backup_age


@compiled
def _accept(s: State, peak: int, sharpness: int, lateness: int) -> None:
    s.interval += (s.since - lateness - s.interval + 4) >> 3
    s.since, s.last_peak, s.last_sharpness = lateness, peak, sharpness
    s.backup = s.murky_peaks = 0


@compiled
def _relax(s: State) -> None:
    s.signal >>= 1
    s.noise >>= 1
    s.since -= SILENCE_STEP
