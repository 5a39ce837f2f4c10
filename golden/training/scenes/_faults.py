"""Ordinary faults that must not make the status wrong. Tests and benchmarks lay them on real signal."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from chebpvc.ecg.annotations import aami_classes
from chebpvc.ecg.databases import resolve
from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import CORE_FS, UNITS_PER_MV, core_samples
from chebpvc.golden.training.scenes.contact import with_spells
from chebpvc.golden.training.scenes.scene import Scene, fade, log_uniform

TREMOR_HERTZ, TREMOR_MV = (2.3, 8), (0.1, 0.8)
ATRIAL_BPM = (55, 100)
P_START, P_END, P_BEATS = -110, -22, 40  # a patient's P wave is the median of so many, cut from each beat
SPIKE_MV = (0.5, 8)
WIDE_MV, WIDE_S = (0.8, 1.5), (0.16, 0.22)


def with_lost_packets(signal: np.ndarray, packet: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Each packet of so many samples is NaN by this chance."""
    lost = rng.random(len(signal) // packet + 1) < share
    return np.where(lost.repeat(packet)[: len(signal)], np.nan, signal)


def with_regular_gaps(signal: np.ndarray, gap: int, period: int, rng: np.random.Generator) -> np.ndarray:
    return np.where((np.arange(len(signal)) + rng.integers(period)) % period < gap, np.nan, signal)


def with_tremor(scene: Scene, start: int, rng: np.random.Generator) -> Scene:
    """From `start` on. Its rate and its height wander, and it has overtones, as footsteps do."""
    length = len(scene.signal) - start

    def wander(depth: float) -> np.ndarray:
        knots = rng.standard_normal(int(length / CORE_FS / rng.uniform(0.7, 4)) + 2)
        return np.exp(depth * np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots))

    phase = 2 * np.pi / CORE_FS * log_uniform(rng, *TREMOR_HERTZ) * np.cumsum(wander(rng.uniform(0.01, 0.08)))
    overtones = sum(rng.uniform(0, 0.6) / n**2 * np.sin(n * phase + rng.uniform(0, 7)) for n in (2, 3))
    sway = log_uniform(rng, *TREMOR_MV) * wander(rng.uniform(0, 0.3)) * (np.sin(phase) + overtones)
    added = np.pad(UNITS_PER_MV * sway * fade(length, CORE_FS // 2), (start, 0))
    return Scene(scene.signal + added, scene.reference, ((start, len(scene.signal)),))


def with_standstill(scene: Scene, moment: int, millivolts: np.ndarray) -> Scene:
    """The ventricles stop after the next beat's T wave, and only this is seen. It is the one span."""
    beats = scene.reference.beats()
    last = np.searchsorted(beats.sample, moment)
    start = int(beats.sample[last] + 2 * beats.sample[last + 1]) // 3
    stopped = with_spells(scene, [(start, millivolts)])
    return Scene(stopped.signal, stopped.reference, ((start, start + len(millivolts)),))


# The rest give mV.


def recorded_noise(
    length: int, pool: Sequence[np.ndarray], size: float, rng: np.random.Generator
) -> np.ndarray:
    """A piece of one of these, with this standard deviation."""
    source = pool[int(rng.integers(len(pool)))]
    piece = source[rng.integers(len(source) - length) :][:length]
    return (piece - np.linspace(piece[0], piece[-1], length)) * size / piece.std()


@cache
def muscle() -> list[np.ndarray]:
    """Both signals of the noise stress test's `ma` record."""
    return [core_samples(open_recording(*resolve(["nstdb/ma"]), lead=lead)).astype(float) for lead in (0, 1)]


def quiet_line(length: int, rng: np.random.Generator) -> np.ndarray:
    """A resting muscle, and an amplifier's own noise."""
    hiss = rng.normal(0, rng.uniform(0.003, 0.008), length)
    return hiss + recorded_noise(length, muscle(), rng.uniform(0.004, 0.015), rng)


def own_p_waves(scene: Scene, length: int, rng: np.random.Generator) -> np.ndarray:
    """What comes before the patient's conducted beats, without them."""
    beats = scene.reference.beats()
    places = beats.sample[np.isin(aami_classes(beats.symbol), ["N", "S"]) & (beats.sample > -P_START)][
        :P_BEATS
    ]
    wave = np.median(scene.signal[places[:, None] + np.arange(P_START, P_END)], axis=0) / UNITS_PER_MV
    return _repeated(wave - np.linspace(wave[0], wave[-1], len(wave)), length, rng)


def pacing_spikes(length: int, rng: np.random.Generator) -> np.ndarray:
    """Of one or two samples, with the slow recharge of the other sign."""
    spike = np.append(np.ones(rng.integers(1, 3)), -rng.uniform(0, 0.15) * 0.7 ** np.arange(12))
    return _repeated(spike * rng.choice([-1, 1]) * log_uniform(rng, *SPIKE_MV), length, rng)


def smooth_beat(rng: np.random.Generator) -> np.ndarray:
    """A ventricular beat with no notch: one wide hump, and a wider T wave of the other sign."""
    width = round(rng.uniform(*WIDE_S) * CORE_FS)
    beat = np.append(np.sin(np.linspace(0, np.pi, width)) ** 1.5, -0.35 * np.hanning(width * 3 // 2))
    return beat * rng.choice([-1, 1]) * rng.uniform(*WIDE_MV)


def _repeated(wave: np.ndarray, length: int, rng: np.random.Generator) -> np.ndarray:
    period = 60 * CORE_FS / rng.uniform(*ATRIAL_BPM)
    places = np.cumsum(rng.normal(period, period / 50, int(length / period) - 1)).astype(int)
    return np.convolve(np.bincount(places, minlength=length), wave)[:length]
