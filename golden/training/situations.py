"""Deal a patient the situations that whole records rarely hold."""

from collections.abc import Iterator, Sequence

import numpy as np

from chebpvc.ecg.annotations import Annotations
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.opening import played_twice
from chebpvc.golden.training.scenes import (
    SPELLS,
    Scene,
    random_run,
    with_faint_normal_beats,
    with_infant_pace,
    with_irregular_rhythm,
    with_lead_changes,
    with_pops,
    with_runs,
    with_spells,
    with_tall_t_waves,
)
from chebpvc.golden.training.scenes.scene import log_uniform, moments

# What each kind of scene counts for.
VENTRICULAR_RUN_WEIGHT = 2.275
RUN_WEIGHT, CHANGE_WEIGHT, SPELL_WEIGHT, STRIP_WEIGHT = 1.5, 2.0, 7.0, 1.6
# Each of these alters every piece of a recording: its weight, and how many of the leads it draws from.
ALTERATIONS = {
    with_tall_t_waves: (6.0, 1),
    with_faint_normal_beats: (5.0, 2),
    with_pops: (1.4, 2),
    with_irregular_rhythm: (0.7, 2),
    with_infant_pace: (3.0, 2),
}

RUN_SCENES = 8
RUNS_APART_S = (40, 160)
CHANGES_APART_S = (40, 200)
PIECE_S = 120
SPELLS_APART_S, SPELL_S = (30, 120), (2, 40)
NOISE_ALONE_SHARE, NOISE_ALONE_MV = 0.3, (0.05, 1.5)
STRIPS_PER_MINUTE, STRIP_S = 2.25, (7, 20)
INFANT_OPENINGS_PER_MINUTE, INFANT_OPENING_WEIGHT = 1, 10.0  # the first template is often a poor one
STRIP_EDGE = 64  # a beat this near to a strip's end is cut


def situations(
    leads: Sequence[Scene], noise: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[tuple[Scene, float]]:
    """Each scene with its weight. `leads` are views of the same beats, the recording's own lead first."""
    own, length = leads[0], len(leads[0].signal)
    for number in range(RUN_SCENES):
        lead, other = leads[number // 2 % len(leads)], leads[(number // 2 + 1) % len(leads)]
        kind = "VN"[number % 2]
        runs = [(moment, random_run(kind, rng)) for moment in moments(rng, length, RUNS_APART_S)]
        if (scene := with_runs(lead, runs, rng, noise, other)).spans:
            yield scene, VENTRICULAR_RUN_WEIGHT if kind == "V" else RUN_WEIGHT
    if len(leads) > 1 and (changes := moments(rng, length, CHANGES_APART_S)):
        yield with_lead_changes(leads, changes, rng), CHANGE_WEIGHT
    piece = PIECE_S * CORE_FS
    for start in range(0, max(length - piece, 0) + 1, piece):
        for alter, (weight, choice) in ALTERATIONS.items():
            lead = leads[int(rng.integers(min(choice, len(leads))))]
            yield alter(lead.between(start, start + piece), rng), weight
    if spells := [(moment, _spell(noise, rng)) for moment in moments(rng, length, SPELLS_APART_S)]:
        yield with_spells(own, spells), SPELL_WEIGHT
    for _ in range(round(STRIPS_PER_MINUTE * length / CORE_FS / 60)):
        lead = leads[int(rng.integers(len(leads))) if rng.random() < 0.5 else 0]
        yield _replayed(_excerpt(lead, rng.uniform(*STRIP_S), rng)), STRIP_WEIGHT
    for _ in range(round(INFANT_OPENINGS_PER_MINUTE * length / CORE_FS / 60)):
        yield with_infant_pace(_excerpt(own, STRIP_S[1], rng), rng), INFANT_OPENING_WEIGHT


def _excerpt(scene: Scene, seconds: float, rng: np.random.Generator) -> Scene:
    length = round(seconds * CORE_FS)
    start = int(rng.integers(max(len(scene.signal) - length, 1)))
    return scene.between(start, start + length)


def _spell(noise: Sequence[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    length = round(log_uniform(rng, *SPELL_S) * CORE_FS)
    if noise and rng.random() < NOISE_ALONE_SHARE:
        source = noise[int(rng.integers(len(noise)))]
        piece = source[rng.integers(len(source) - length) :][:length]
        return (piece - piece[0]) * log_uniform(rng, *NOISE_ALONE_MV)
    return SPELLS[rng.choice(list(SPELLS))](length, rng)


def _replayed(strip: Scene) -> Scene:
    """As `detect` plays an opening. The first pass is what a device gives, and counts too."""
    signal, start = played_twice(strip.samples)
    spans = tuple((first + STRIP_EDGE, first + len(strip.signal) - STRIP_EDGE) for first in (0, start))
    beats = strip.reference.beats()
    twice = Annotations(np.append(beats.sample, beats.sample + start), np.tile(beats.symbol, 2), CORE_FS)
    return Scene(signal, twice, spans)
