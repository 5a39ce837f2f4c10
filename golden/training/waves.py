"""Train the rhythm stage's network on blocks of waves, ventricular and not."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from chebpvc.ecg.annotations import aami_classes
from chebpvc.ecg.clips import ALARM_S, ALARM_WINDOW_S, Clip
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS, NO_SAMPLE, as_samples
from chebpvc.golden.contact import STEP
from chebpvc.golden.design import Design
from chebpvc.golden.guard import MISSING, VALID
from chebpvc.golden.pipeline import FrontEnd
from chebpvc.golden.rhythm import (
    BLOCK,
    NO_ALARMS,
    UNITS,
)
from chebpvc.golden.training._network import fit_small_network
from chebpvc.golden.training.augment import with_noise
from chebpvc.golden.training.scenes import (
    SPELLS,
    Run,
    Scene,
    random_run,
    with_runs,
    with_spells,
    with_tall_t_waves,
)
from chebpvc.golden.training.scenes.scene import level, log_uniform, moments

ONSET_S, AFTERMATH_S = 2, 3  # the sums take this long to follow a change of rhythm
# What a block counts for. A signal's ventricular blocks count for less beyond about a minute of them.
VENTRICULAR_WEIGHT, COMMON_BLOCKS = 64.0, 42
OTHER_WEIGHTS = {"episodes": 1.5, "false_alarm": 1, "tachycardia": 1, "normal": 6, "af": 12, "noisy": 12}
FALSE_ALARM_WEIGHT, SCENE_WEIGHT, VARIANT_SHARE = 8.0, 3.0, 0.35
SPEEDS, SLOW_SPEED = (0.85, 1.15), (0.45, 0.75)  # slowed that far, any fast rhythm is a wide, slow one
RUNS_APART_S, SPELL_S, T_WAVES_S = (200, 400), 40, 300

MOST_DIGITS = 52  # binary ones, in all the weights: each takes an instruction
_LEAN = Design(context=False, order=3)  # the stages after the rhythm stage are not needed


@dataclass(frozen=True, eq=False)
class Waves:
    """One signal's blocks."""

    record: str
    measures: np.ndarray
    ventricular: np.ndarray
    weights: np.ndarray


def waves_of_clips(clips: Iterable[Clip], noise: Sequence[np.ndarray], seed: int = 0) -> list[Waves]:
    """Each clip as it is, and those of the scarce kinds also faster, slower and noisier."""
    found = []
    for clip in clips:
        if clip.kind not in OTHER_WEIGHTS:
            continue
        rng = np.random.default_rng([seed, clip.lead, zlib.crc32(clip.record.encode())])
        found.append(_of_clip(clip, clip.samples, 1, 1 if clip.lead == 0 else VARIANT_SHARE))
        if clip.kind == "episodes":
            found += [_of_clip(clip, _noisier(clip, noise, rng), speed, VARIANT_SHARE) for speed in SPEEDS]
        if clip.kind in ("episodes", "tachycardia"):
            slow = _of_clip(clip, clip.samples, rng.uniform(*SLOW_SPEED), VARIANT_SHARE)
            slow.weights[slow.ventricular] = 0
            found.append(slow)
    return found


def waves_of_scene(name: str, scene: Scene, noise: Sequence[np.ndarray], seed: int = 0) -> list[Waves]:
    """A record with beat labels, and what is spliced from it, teach what is not ventricular."""
    rng = np.random.default_rng([seed, zlib.crc32(name.encode(errors="replace"))])
    found = []
    for each, weight, has_runs in _scenes(scene, noise, rng):
        times, measures, usable = _blocks(each.samples, CORE_FS)
        usable &= each.shows(np.rint(times * CORE_FS))
        if has_runs:
            usable &= ~_inside(times, _ventricular_runs(each), after_s=AFTERMATH_S)
        found.append(
            Waves(name, measures[usable], np.zeros(usable.sum(), bool), np.full(usable.sum(), weight))
        )
    return found


def _scenes(
    own: Scene, noise: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[tuple[Scene, float, bool]]:
    yield own, 1.0, True
    if not len(beats := own.reference.beats().sample):
        return
    if noise:
        yield Scene(with_noise(own.signal, beats, noise, rng), own.reference), VARIANT_SHARE, True
    places = moments(rng, len(own.signal), RUNS_APART_S)
    fast = [(moment, random_run("N", rng)) for moment in places]
    slow = [(moment, Run("V", 40, rng.uniform(70, 118), widening=rng.uniform(1, 1.4))) for moment in places]
    for runs in (fast, slow):
        if (spliced := with_runs(own, runs, rng, noise)).spans:
            yield spliced, SCENE_WEIGHT, False
    yield with_tall_t_waves(own.between(0, T_WAVES_S * CORE_FS), rng), SCENE_WEIGHT, True
    opening = own.between(0, SPELL_S * CORE_FS)
    spell = SPELLS[rng.choice(list(SPELLS))](SPELL_S * CORE_FS, rng)
    yield with_spells(opening, [(len(opening.signal) - 1, spell)]), SCENE_WEIGHT, False


def _ventricular_runs(scene: Scene) -> list[tuple[float, float]]:
    symbols = scene.reference.symbol
    times = scene.reference.sample[(aami_classes(symbols) == "V") | np.isin(symbols, list("F!"))] / CORE_FS
    return [(first, third) for first, third in zip(times, times[2:], strict=False) if third - first < 2]


def _noisier(clip: Clip, noise: Sequence[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    missing = clip.samples == NO_SAMPLE
    signal = np.where(missing, 0.0, clip.samples)
    if noise:
        source = noise[int(rng.integers(len(noise)))]
        piece = source.take(rng.integers(len(source)) + np.arange(len(signal)), mode="wrap")
        signal += piece * level(signal) * rng.uniform(0.05, 0.25)
    return np.where(missing, clip.samples, as_samples(signal * log_uniform(rng, 0.5, 1.5)))


def _of_clip(clip: Clip, samples: np.ndarray, speed: float, share: float) -> Waves:
    rate = round(clip.fs * speed)
    times, measures, usable = _blocks(samples, rate)
    times *= rate / clip.fs
    noted = [(start, end) for _, start, end in clip.episodes.tolist()]
    sure = [(start + ONSET_S, end) for kind, start, end in clip.episodes.tolist() if kind != "doubtful"]
    ventricular = _inside(times, [(start, end) for start, end in sure if end - start > ONSET_S])
    usable &= ventricular | ~_inside(times, noted, after_s=AFTERMATH_S)
    weights = np.full(len(times), float(OTHER_WEIGHTS[clip.kind]))
    weights[ventricular] = VENTRICULAR_WEIGHT / np.sqrt(1 + ventricular.sum() / COMMON_BLOCKS)
    if clip.kind == "false_alarm":
        weights[times > ALARM_S - ALARM_WINDOW_S] = FALSE_ALARM_WEIGHT
    return Waves(clip.record, measures[usable], ventricular[usable], share * weights[usable])


def _blocks(samples: np.ndarray, rate: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each block's end in seconds, its measures, and whether the network has a say in it."""
    trace = FrontEnd(_LEAN, input_rate=rate, network=NO_ALARMS).feed(samples)
    faults = np.maximum(trace.validity[STEP - 2 : -1 : STEP], trace.validity[STEP - 1 :: STEP])
    ends = np.flatnonzero(faults != MISSING)[BLOCK - 1 :: BLOCK]  # a gap adds no waves
    usable = (trace.measures[:, -1] == 0) & (faults[ends] == VALID) & (ends > 2 * BLOCK)
    return (ends + 1) * STEP / CORE_FS, trace.measures[:, :-1].astype(np.float32), usable


def _inside(times: np.ndarray, spans: Iterable[tuple[float, float]], after_s: float = 0) -> np.ndarray:
    inside = np.zeros(len(times), bool)
    for start, end in spans:
        inside[np.searchsorted(times, start) : np.searchsorted(times, end + after_s)] = True
    return inside


def fit_network(waves: Sequence[Waves], seed: int = 0) -> np.ndarray:
    measures, ventricular, weights = (
        np.concatenate([getattr(each, name) for each in waves])
        for name in ("measures", "ventricular", "weights")
    )
    if not weights[ventricular].any():
        raise InputError("the rhythm network needs episodes of ventricular tachycardia or fibrillation")
    return fit_small_network(measures, ventricular, weights, UNITS, MOST_DIGITS, seed)
