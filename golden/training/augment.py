"""More views of a record's beats. Few patients limit the model more than few beats do."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy  # loads scipy.signal on first use

from chebpvc.ecg.databases import record_path
from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import CORE_FS, as_samples, core_samples
from chebpvc.golden.training.scenes.scene import QRS_HALF_WIDTH as QRS_HALF_WIDTH
from chebpvc.golden.training.scenes.scene import fade, level, log_uniform, qrs_height

# How often each noise record is drawn. Electrode motion imitates PVCs best.
NOISE_ODDS = {"em": 3, "ma": 1, "bw": 1}
SNR_DB = (-3, 18)
BURST_S = (5, 120)
CALM_S = (5, 70)
FADE = 100
MIX = (0.4, 1.2)
JOLTS_PER_S, JOLT_CORNER_HZ = (0.5, 30), (1, 10)
JOLT_SIGNALS, JOLT_LAYERS = 6, 3
# What each view counts for. The hard ones teach the most.
OTHER_LEAD_WEIGHT, MIXED_WEIGHT, NOISY_WEIGHT, JOLTED_WEIGHT = 42.5, 0.1, 17.0, 2.0


def load_noise(names: Sequence[str]) -> list[np.ndarray]:
    """Both signals of each noise record, scaled to unit power after the filter and listed by their odds."""
    pool = []
    for name in names:
        for lead in (0, 1):
            noise = core_samples(open_recording(record_path("nstdb", name), lead=lead))
            pool += [noise / level(noise)] * NOISE_ODDS[name]
    return pool


def made_up_noise(rng: np.random.Generator) -> list[np.ndarray]:
    """Like `load_noise`, but of random jolts, or the model would know noise by three records alone."""
    signals = (sum(_jolts(rng) for _ in range(JOLT_LAYERS)) for _ in range(JOLT_SIGNALS))
    return [signal / level(signal) for signal in map(np.asarray, signals)]


def _jolts(rng: np.random.Generator) -> np.ndarray:
    length = 2 * BURST_S[1] * CORE_FS
    kicks = rng.standard_normal(length) * (rng.random(length) < log_uniform(rng, *JOLTS_PER_S) / CORE_FS)
    wave = scipy.signal.lfilter(*scipy.signal.butter(2, log_uniform(rng, *JOLT_CORNER_HZ), fs=CORE_FS), kicks)
    return wave / wave.std() * rng.uniform(0.2, 1)


def views(
    lead: np.ndarray,
    other: np.ndarray | None,
    beats: np.ndarray,
    noise: Sequence[np.ndarray],
    rng: np.random.Generator,
) -> Iterator[tuple[np.ndarray, float]]:
    """Signals with the same beats as `lead`, and the weight of each."""
    if other is not None and level(other) > 0:
        yield other, OTHER_LEAD_WEIGHT
        for sign in (1, -1):  # a mix of two leads is a third lead
            gain = sign * rng.uniform(*MIX) * level(lead) / level(other)
            yield as_samples(lead + gain * other), MIXED_WEIGHT
    if noise and len(beats):
        yield with_noise(lead, beats, noise, rng), NOISY_WEIGHT


def with_noise(
    lead: np.ndarray, beats: np.ndarray, noise: Sequence[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    # That of a sine wave as tall as the QRS, as the noise stress test defines signal power.
    rms = qrs_height(lead, beats) / np.sqrt(8)
    return as_samples(lead + _bursts(len(lead), noise, rng) * rms)


def _bursts(length: int, noise: Sequence[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    bursts = np.zeros(length)
    stop = 0
    while (start := stop + int(rng.uniform(*CALM_S) * CORE_FS)) < length:
        stop = min(start + int(rng.uniform(*BURST_S) * CORE_FS), length)
        source = noise[int(rng.integers(len(noise)))]
        piece = source[rng.integers(len(source) - (stop - start)) :][: stop - start]
        gain = rng.choice([-1, 1]) * 10 ** (-rng.uniform(*SNR_DB) / 20)
        bursts[start:stop] = (piece - piece.mean()) * fade(len(piece), FADE) * gain
    return bursts
