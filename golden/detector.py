"""Pan-Tompkins QRS detection: band-pass, rectify, integrate, then judge each peak of that energy.

Beside the energy runs the signal's *sharpness*, the mean size of its second difference. A QRS is sharp and
is followed by a lull. A T wave is not sharp, and hum, hiss and the rails have no lull.

Times are whole samples. For each sample the detector gives 0, or the age of a beat: how long ago it was.
"""

from typing import Generic

import numpy as np

from chebpvc.golden.compiled import Number, compiled, registers, starting_values
from chebpvc.golden.gate import NO_ECG

BOX = 4  # the band-pass is a box of this length, then a second difference over LAG: a peak at 16 Hz
LAG = 10
SPAN = 40  # of the moving integral
BEND_LAG = 3  # of the second difference that sharpness follows
BEND_DELAY = 14  # so that sharpness peaks when the energy does
SHARP_SHIFT = 4
HOLD = 80  # a peak stands once nothing higher has followed for this long
SETTLING = 16  # in the last of that time a tall peak cannot be displaced, or a fast rhythm would lose beats
FLOOR = 900  # the least energy of a beat
T_WAVE = 110  # a weak peak this soon after a beat is its T wave,
BLUNT_T_WAVE = 140  # and so is a blunt one this soon, however tall
LOST = 2  # after this many murky peaks, a peak must be twice as clear
MURKY_SILENCE = 720  # murky peaks keep the time since a beat down to this, so that the levels are not lost
RECOVERY = 511  # every peak is murky for this long after the gate has marked a sample
BACKUP_GAP = 130  # search-back ignores peaks sooner than this after a beat
PATIENCE = 300  # the longest that a search-back candidate waits, which bounds a beat's age
SILENCE = 1080  # after this long without a beat the levels halve,
SILENCE_STEP = 120  # and again at this interval
FIRST_INTERVAL = 300
FIRST_SIGNAL = 16000  # a tall beat's energy: P and T waves that come first wait to be outdone

PROMPT_AGE = HOLD + (BOX + 2 * LAG + SPAN) // 2


class State(Generic[Number]):
    """What the detector remembers, in every layer."""

    energy: Number
    sharpness: Number
    top: Number  # the highest energy since the last peak
    hold: Number  # how much longer it must stand
    top_sharpness: Number
    lull_energy: Number  # the least since the top
    lull_sharpness: Number
    since: Number  # the last beat; negative during a recovery
    interval: Number  # the mean between beats
    signal: Number  # the mean peak of beats
    noise: Number  # and of everything else
    last_peak: Number  # 0 until the first beat
    last_sharpness: Number
    murky_peaks: Number  # since the last beat
    backup: Number  # the best peak to search back to
    backup_age: Number


# The head start keeps search-back from a peak whose window would begin before the recording.
INITIAL_STATE = starting_values(State, since=-HOLD, interval=FIRST_INTERVAL, signal=FIRST_SIGNAL)


class Detector:
    def __init__(self) -> None:
        self._band_pass = _Fir(np.convolve(np.ones(BOX), _second_difference(LAG)))
        self._integral = _Fir(np.ones(SPAN))
        self._bend = _Fir(np.pad(_second_difference(BEND_LAG), (BEND_DELAY, 0)))
        self._state = registers(np.float64, **INITIAL_STATE)

    def feed(self, filtered: np.ndarray) -> np.ndarray:
        if not len(filtered):
            return np.empty(0, np.int16)
        energies = self._integral.feed(np.abs(self._band_pass.feed(filtered)))
        return _detect(self._state, filtered, energies, np.abs(self._bend.feed(filtered)))


def _second_difference(lag: int) -> np.ndarray:
    taps = np.zeros(2 * lag + 1)
    taps[::lag] = 1, -2, 1
    return taps


class _Fir:
    def __init__(self, taps: np.ndarray) -> None:
        self._taps = taps
        self._history = np.zeros(len(taps) - 1)

    def feed(self, samples: np.ndarray) -> np.ndarray:
        samples = np.concatenate([self._history, samples])
        self._history = samples[-len(self._history) :].copy()
        return _convolve(samples, self._taps)


@compiled
def _convolve(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Unlike numpy's, its sums do not depend on where a chunk ends."""
    output, piece = np.zeros(len(samples) - len(taps) + 1), 1024  # a piece stays in the processor's cache
    for start in range(0, len(output), piece):
        sums = output[start : start + piece]
        for age in np.flatnonzero(taps):
            tap, delayed = taps[age], samples[start + len(taps) - 1 - age :]
            for n in range(len(sums)):
                sums[n] += tap * delayed[n]
    return output


@compiled
def _detect(s: State[float], filtered: np.ndarray, energies: np.ndarray, bends: np.ndarray) -> np.ndarray:
    ages = np.zeros(len(energies), np.int16)
    for n, energy in enumerate(energies):
        if filtered[n] == NO_ECG:
            s.since, s.backup = -RECOVERY, 0
        s.sharpness += (bends[n] - s.sharpness) / (1 << SHARP_SHIFT)
        s.since += 1
        peak = _find_peak(s, energy)
        if peak > 0 and _judge(s, peak):
            ages[n] = PROMPT_AGE
        elif s.backup > 0:
            ages[n] = _search_back(s)
        if s.since >= SILENCE:
            _relax(s)
    return ages


@compiled
def _find_peak(s: State[float], energy: float) -> float:
    rising = energy > s.energy
    s.energy = energy
    if rising and energy > s.top and not (s.hold <= SETTLING and s.top > s.signal * 3 / 4):
        _take_top(s)
    elif s.hold > 0:
        s.lull_energy = min(s.lull_energy, energy)
        s.lull_sharpness = min(s.lull_sharpness, s.sharpness)
        s.hold -= 1
        if s.hold == 0:
            peak, s.top = s.top, 0
            return peak
    return 0.0


@compiled
def _take_top(s: State[float]) -> None:
    s.top = s.lull_energy = s.energy
    s.top_sharpness = s.lull_sharpness = s.sharpness
    s.hold = HOLD


@compiled
def _judge(s: State[float], peak: float) -> bool:
    threshold = max(s.noise + (s.signal - s.noise) * 3 / 8, FLOOR)
    murky = (peak / 2 if s.murky_peaks >= LOST else peak) - s.lull_energy < 384 * s.lull_sharpness
    if (murky or s.since < 0) and peak > threshold:
        _lose_track(s)
        return False
    blunt = s.since < BLUNT_T_WAVE and s.top_sharpness < s.last_sharpness * 5 / 16
    t_wave = s.since < T_WAVE and peak < min(s.last_peak, s.signal) * 3 / 4
    early_and_weak = 2 * s.since < s.interval and peak < s.signal / 2
    if peak > threshold and not (blunt or t_wave or early_and_weak):
        if s.last_peak == 0 or s.signal < FLOOR:
            s.signal = peak
        else:  # the cap keeps one artefact or tall PVC from hiding the beats after it
            s.signal += (min(peak, 4 * s.signal) - s.signal) / 4
        _accept(s, peak, s.top_sharpness, 0)
        if s.energy > peak / 2:  # the next beat came while this one settled
            _take_top(s)
        return True
    s.noise += (peak - s.noise) / 4
    promising = peak > max(s.backup, FLOOR) and (peak > threshold / 2 or s.last_peak == 0)
    if promising and s.since >= BACKUP_GAP and not (murky or blunt):
        s.backup, s.backup_age = peak, -1
    return False


@compiled
def _lose_track(s: State[float]) -> None:
    s.murky_peaks = min(s.murky_peaks + 1, LOST)
    s.since = min(s.since, MURKY_SILENCE)
    s.backup = 0


@compiled
def _search_back(s: State[float]) -> int:
    s.backup_age += 1
    if s.since <= s.interval + s.interval // 2 and s.backup_age < PATIENCE:
        return 0
    s.signal = s.backup if s.last_peak == 0 else s.signal + (s.backup - s.signal) / 2
    _accept(s, s.backup, 0, s.backup_age)
    return PROMPT_AGE + int(s.backup_age)


@compiled
def _accept(s: State[float], peak: float, sharpness: float, lateness: float) -> None:
    s.interval += (s.since - lateness - s.interval + 4) // 8
    s.since, s.last_peak, s.last_sharpness = lateness, peak, sharpness
    s.backup = s.murky_peaks = 0


@compiled
def _relax(s: State[float]) -> None:
    s.signal /= 2
    s.noise /= 2
    s.since -= SILENCE_STEP
