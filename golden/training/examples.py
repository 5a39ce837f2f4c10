"""Training examples: the features of the beats that the detector finds, with their reference classes."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
from tqdm import tqdm

from chebpvc.ecg.annotations import aami_classes, read_annotations
from chebpvc.ecg.databases import DS1
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.recording import Recording, open_recording
from chebpvc.ecg.resample import CORE_FS, core_samples
from chebpvc.ecg.scoring import pair
from chebpvc.golden.design import Design
from chebpvc.golden.detector import SPOILED
from chebpvc.golden.pipeline import FrontEnd, flushed
from chebpvc.golden.rhythm import NO_ALARMS
from chebpvc.golden.training.augment import (
    JOLTED_WEIGHT,
    NOISY_WEIGHT,
    load_noise,
    made_up_noise,
    views,
    with_noise,
)
from chebpvc.golden.training.scenes import Scene
from chebpvc.golden.training.situations import situations

FALSE_DETECTION = "X"
NOT_PVC = "O"  # a normal beat or a false detection: the label does not say which
OWN_WEIGHT, OWN_PVC_WEIGHT = 32.0, 0.625  # of a record as it is, beside what is made of it
# Against a missed PVC, a false V costs this much more in MIT-BIH, whose labels are the surest.
MITDB_CAUTION = 3.25
MITDB_SHARE = 0.5  # but its beats count for less, since they are the easier ones
# PVCs in noise count for little, or the model would call noise V.
NOISY_PVC_WEIGHT = 0.25


@dataclass(frozen=True, eq=False)
class Examples:
    """One signal's beats. A class is N, S or V as in EC57, FALSE_DETECTION or NOT_PVC."""

    record: str
    features: np.ndarray
    classes: np.ndarray
    weight: float = 1.0  # of each beat
    noise: tuple[str, ...] = ()  # the noise records that were on offer
    pvc_weight: float = 1.0  # a further factor for its PVCs


def collect(
    records: Sequence[Path],
    design: Design,
    *,
    noise: Sequence[str] = (),
    seed: int = 0,
    mains: int = 60,
    annotator: str = "atr",
    opener: Callable[[Path], Recording] = open_recording,
) -> list[Examples]:
    """Run the float front end on each record and then, if the design has context, on what is made of it."""
    pool = load_noise(noise) if design.context else []
    used = tuple(noise) if pool else ()
    examples = []
    for path in tqdm(records, "collecting beats", unit="record", disable=None, leave=False):
        recording = opener(path)
        reference = read_annotations(path, annotator, recording.fs).at_rate(CORE_FS)
        own = Scene(core_samples(recording), reference)
        caution, share = (MITDB_CAUTION, MITDB_SHARE) if recording.name in DS1 else (1.0, 1.0)
        weights = OWN_WEIGHT * share * caution, OWN_PVC_WEIGHT / caution
        scenes: Iterable[tuple[Scene, float, float]] = [(own, *weights)]
        if design.context:
            # Seeded by name, so that a record's scenes do not depend on which others are listed.
            rng = np.random.default_rng([seed, zlib.crc32(recording.name.encode(errors="replace"))])
            other = other_lead(path, recording, len(own.signal))
            scenes = chain(scenes, _augmented(own, other, pool, rng))
        for scene, weight, pvc_weight in scenes:
            features, classes = _labelled_features(scene, design, mains)
            examples.append(Examples(recording.name, features, classes, weight, used, pvc_weight))
    return examples


def _augmented(
    own: Scene, other: np.ndarray | None, noise: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[tuple[Scene, float, float]]:
    """Each scene with its weight, and the further factor for its PVCs."""
    if not len(beats := own.reference.beats().sample):
        return
    leads = [own]
    for signal, weight in views(own.signal, other, beats, (), rng):
        leads.append(Scene(signal, own.reference))
        yield leads[-1], weight, 1.0
    for pool, weight in ((noise, NOISY_WEIGHT), (made_up_noise(rng), JOLTED_WEIGHT)):
        if pool:
            yield Scene(with_noise(own.signal, beats, pool, rng), own.reference), weight, NOISY_PVC_WEIGHT
    for scene, weight in situations(leads, noise, rng):
        yield scene, weight, 1.0


def other_lead(path: Path, recording: Recording, length: int) -> np.ndarray | None:
    """The samples of the record's second signal, if it has one of this length."""
    for index in (0, 1):
        try:
            other = open_recording(path, lead=index)
        except InputError:  # there is no such signal, or it is not a voltage
            continue
        if other.lead != recording.lead and len(samples := core_samples(other)) == length:
            return samples
    return None


def _labelled_features(scene: Scene, design: Design, mains: int) -> tuple[np.ndarray, np.ndarray]:
    trace, reference = (
        FrontEnd(design, mains, network=NO_ALARMS).feed(flushed(scene.samples)),
        scene.reference,
    )
    pairing = pair(reference, trace.beats, start_s=0)
    classes = np.full(len(trace.beats), "", "U1")
    classes[pairing.detection] = aami_classes(reference.symbol[pairing.reference])
    classes[pairing.extra] = FALSE_DETECTION
    # Fusion and paced beats count neither way in scoring, so they teach nothing.
    keep = np.isin(classes, ["N", "S", "V", FALSE_DETECTION]) & ~trace.unsure & scene.shows(trace.beats)
    keep &= trace.beat_notes & SPOILED == 0
    return trace.features[keep].astype(np.float32), classes[keep]
