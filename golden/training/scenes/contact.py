"""What electrodes do: they pop, they move, which changes the lead, and they come off, which leaves no ECG."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np
from scipy.signal import lfilter

from chebpvc.ecg.resample import CORE_FS, UNITS_PER_MV
from chebpvc.golden.training.scenes.scene import Scene, joined, log_uniform, no_beats

AFTERMATH_S = 10
POPS_APART_S, POP_LENGTH = 10, 1000
POP_HEIGHT = (0.4, 3)  # against the QRS
POP_RISE, POP_FALL = (1, 20), (2, 40)  # time constants: in samples, and in rises


def with_pops(scene: Scene, rng: np.random.Generator) -> Scene:
    """Add lone jumps of the level that die away, at random moments."""
    if not len(scene.reference.beats().sample):
        return scene
    signal, height, time = scene.signal.astype(float), scene.qrs_height(), np.arange(POP_LENGTH)
    for start in rng.integers(len(signal), size=len(signal) // (POPS_APART_S * CORE_FS)):
        rise = log_uniform(rng, *POP_RISE)
        wave = (1 - np.exp(-time / rise)) * np.exp(-time / (rise * log_uniform(rng, *POP_FALL)))
        wave = (wave - wave[-1] * time / time[-1]) / wave.max()
        wave *= rng.choice([-1, 1]) * log_uniform(rng, *POP_HEIGHT) * height
        signal[start : start + POP_LENGTH] += wave[: len(signal) - start]
    return Scene(signal, scene.reference)


def with_lead_changes(leads: Sequence[Scene], changes: Sequence[int], rng: np.random.Generator) -> Scene:
    """Go over to another of these views of the same beats at each change, at once or within seconds."""
    order = np.cumsum(rng.integers(1, len(leads), len(changes) + 1)) % len(leads)
    signal = leads[order[0]].signal.astype(float)
    for (start, stop), number in zip(pairwise([*changes, len(signal)]), order[1:], strict=True):
        new = leads[number].signal[start:] * log_uniform(rng, 0.7, 1.4)
        new += signal[start] - new[0]
        blend = np.minimum(np.arange(stop - start) / log_uniform(rng, 1, 3 * CORE_FS), 1)
        new[: stop - start] = signal[start:stop] + blend * (new[: stop - start] - signal[start:stop])
        signal[start:] = new
    return Scene(signal, leads[0].reference)


def hum(length: int, rng: np.random.Generator) -> np.ndarray:
    """At either mains frequency, a little off, with a third harmonic and a swaying height."""
    time = np.arange(length) / CORE_FS
    phase = 2 * np.pi * (rng.choice([50, 60]) + rng.uniform(-0.3, 0.3)) * time
    sway = 1 + rng.uniform(0, 0.8) * np.sin(2 * np.pi * log_uniform(rng, 0.1, 3) * time)
    return log_uniform(rng, 0.2, 8) * sway * (np.sin(phase) + rng.uniform(0, 0.2) * np.sin(3 * phase))


def railed_hum(length: int, rng: np.random.Generator) -> np.ndarray:
    """Clipping before the converter folds harmonics into the band of the QRS."""
    wave, rail = hum(length, rng), log_uniform(rng, 1.5, 10)
    wave *= rail * log_uniform(rng, 1.3, 30) / np.abs(wave).max()
    return np.clip(wave + rail * rng.uniform(-0.5, 0.5), -rail, rail)


def rails(length: int, rng: np.random.Generator) -> np.ndarray:
    """A floating input wanders from one rail to the other."""
    jumps = np.cumsum(rng.random(length) < 1 / log_uniform(rng, 40, 700))
    wander = rng.standard_normal(jumps[-1] + 1)[jumps]
    slew = np.exp(-1 / log_uniform(rng, 0.3, 30))
    wander = lfilter([1 - slew], [1, -slew], wander) * log_uniform(rng, 3, 50)
    return np.clip(wander, -1, 1) * log_uniform(rng, 2, 20)


def hiss(length: int, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(length) * log_uniform(rng, 0.03, 2)


def rumble(length: int, rng: np.random.Generator) -> np.ndarray:
    """Noise that falls off above a corner of 1 to 30 Hz."""
    pole = np.exp(-2 * np.pi * log_uniform(rng, 1, 30) / CORE_FS)
    wave = lfilter([1], np.poly([pole] * rng.integers(1, 3)), rng.standard_normal(length))
    return wave / wave.std() * log_uniform(rng, 0.05, 2)


# Each gives mV.
SPELLS: dict[str, Callable[[int, np.random.Generator], np.ndarray]] = {
    spell.__name__: spell for spell in (hum, railed_hum, rails, hiss, rumble)
}


def with_spells(scene: Scene, spells: Iterable[tuple[int, np.ndarray]]) -> Scene:
    """Insert each stretch with no ECG, in mV, at its sample."""
    parts, done = [], 0
    for moment, millivolts in spells:
        span = (0, len(millivolts) + AFTERMATH_S * CORE_FS)
        spell = Scene(scene.signal[moment] + millivolts * UNITS_PER_MV, no_beats(), (span,))
        parts += [scene.between(done, moment), spell]
        done = moment
    return joined([*parts, scene.between(done, len(scene.signal))])
