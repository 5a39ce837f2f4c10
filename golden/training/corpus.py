"""Everything that a model learns from: beats for its prototypes, and waves for its rhythm network."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from chebpvc.ecg.annotations import read_annotations
from chebpvc.ecg.clips import clips
from chebpvc.ecg.recording import Recording, open_recording
from chebpvc.ecg.resample import CORE_FS, core_samples
from chebpvc.golden.design import Design
from chebpvc.golden.model import Model
from chebpvc.golden.training.augment import load_noise
from chebpvc.golden.training.examples import Examples, collect
from chebpvc.golden.training.fit import fit
from chebpvc.golden.training.real import collect_real
from chebpvc.golden.training.scenes import Scene
from chebpvc.golden.training.waves import Waves, fit_network, waves_of_clips, waves_of_scene


@dataclass(frozen=True, eq=False)
class Corpus:
    examples: list[Examples]
    waves: list[Waves]  # none without real episodes, and then the model keeps the default network

    def without(self, records: Collection[str]) -> "Corpus":
        return Corpus(
            [each for each in self.examples if each.record not in records],
            [each for each in self.waves if each.record not in records],
        )

    def fit(self, design: Design, count: int, *, name: str, seed: int = 0) -> Model:
        model = fit(self.examples, design, count, name=name, seed=seed)
        if not self.waves:
            return model
        records = dict.fromkeys([*model.training["records"], *(each.record for each in self.waves)])
        training = model.training | {"records": list(records)}
        return replace(model, rhythm=fit_network(self.waves, seed), training=training)


def gather(
    records: Sequence[Path],
    databases: Sequence[str],
    design: Design,
    *,
    noise: Sequence[str] = (),
    seed: int = 0,
    mains: int = 60,
    annotator: str = "atr",
    opener: Callable[[Path], Recording] = open_recording,
) -> Corpus:
    """`records` have beat labels. `databases` are of `ecg.clips`, and label rhythms or whole recordings."""
    real = [clip for database in databases for clip in clips(database)]
    examples = collect(
        records, design, noise=noise, seed=seed, mains=mains, annotator=annotator, opener=opener
    )
    if design.context:
        examples += collect_real(real, design, mains)
    if not design.waves or not any(len(clip.episodes) for clip in real):
        return Corpus(examples, [])
    pool = load_noise(noise)
    waves = waves_of_clips(real, pool, seed)
    for path in records:
        recording = opener(path)
        reference = read_annotations(path, annotator, recording.fs).at_rate(CORE_FS)
        waves += waves_of_scene(recording.name, Scene(core_samples(recording), reference), pool, seed)
    return Corpus(examples, waves)
