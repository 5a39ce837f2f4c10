"""Models that never saw the records that they label. They are kept in build/, until the source changes."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from chebpvc import golden
from chebpvc.ecg import clips
from chebpvc.ecg.annotations import read_annotations
from chebpvc.ecg.databases import DS1, SVDB, resolve
from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import CORE_FS, core_samples
from chebpvc.golden.model import Model, load_model
from chebpvc.golden.training import RECIPES, Recipe, folds
from chebpvc.golden.training.corpus import Corpus, gather
from chebpvc.golden.training.examples import other_lead as read_other_lead
from chebpvc.golden.training.scenes import Scene

RECIPE = RECIPES["adaptive"]
PATIENTS = DS1 + SVDB
FOLDS = 4
SEEDS = range(3)
SAME_PATIENT = {"605": "425"}  # two records of vfdb that look alike
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(golden.__file__).parent.rglob("*.py")))
KEPT = Path("build/benchmarks") / hashlib.sha256(_SOURCE).hexdigest()[:12]

Chooser = Callable[[str], Model]  # the model for a record


@cache
def record(name: str, other_lead: bool = False) -> Scene:
    (path,) = resolve([name])
    recording = open_recording(path)
    samples = core_samples(recording)
    if other_lead:
        samples = read_other_lead(path, recording, len(samples))
    return Scene(samples, read_annotations(path).at_rate(CORE_FS))


def everywhere(model: Model) -> Chooser:
    return lambda name: model


@cache
def held_out(seed: int = 0, noise: tuple[str, ...] = RECIPE.noise, without: str = "") -> Chooser:
    """`without` is a group of features to blank. A noise stress record counts as the one it was made from."""

    def others(fold: int) -> Corpus:
        corpus = _corpus(seed, noise).without(_folds(_corpus(seed, noise))[fold])
        kept = np.array([name.split(".")[0] != without for name in RECIPE.design.features], np.float32)
        return replace(corpus, examples=[replace(e, features=e.features * kept) for e in corpus.examples])

    title = "-".join([f"seed{seed}", *noise, f"without-{without or 'none'}"])
    return _chooser([_trained(f"{title}-fold{n}", seed, lambda n=n: others(n)) for n in range(FOLDS)])


@cache
def compact_held_out(seed: int = 0) -> Chooser:
    recipe = RECIPES["compact"]
    corpus = cache(
        lambda: gather(resolve(recipe.records), clips.present(), recipe.design, noise=recipe.noise, seed=seed)
    )
    return _chooser(
        [
            _trained(
                f"compact-seed{seed}-fold{n}", seed, lambda n=n: corpus().without(_folds(corpus())[n]), recipe
            )
            for n in range(FOLDS)
        ]
    )


def _chooser(models: list[Model]) -> Chooser:
    seen = [set(model.training["records"]) for model in models]

    def choose(name: str) -> Model:
        patient = name[:3] if name[:4] in ("118e", "119e") else name
        unseen = [model for model, records in zip(models, seen, strict=True) if patient not in records]
        return unseen[sum(name.encode()) % len(unseen)]

    return choose


def trained_on_ds1() -> Chooser:
    """With the default rhythm network."""

    def corpus() -> Corpus:
        return Corpus([e for e in _corpus(0, RECIPE.noise).examples if e.record in DS1], [])

    return everywhere(_trained("ds1", 0, corpus))


def spread(figures: Sequence[float], decimals: int = 1) -> str:
    return f"{np.median(figures):.{decimals}f} ({min(figures):.{decimals}f} to {max(figures):.{decimals}f})"


@lru_cache(maxsize=1)
def _corpus(seed: int, noise: tuple[str, ...]) -> Corpus:
    return gather(resolve(RECIPE.records), clips.present(), RECIPE.design, noise=noise, seed=seed)


def _folds(corpus: Corpus) -> list[set[str]]:
    """Records with beat labels are dealt by their PVCs, and the others in turn."""
    groups = [set(names) for names in folds([e for e in corpus.examples if e.record in PATIENTS], FOLDS)]
    others = sorted({each.record for each in (*corpus.examples, *corpus.waves)} - set(PATIENTS))
    for name in others:
        groups[others.index(SAME_PATIENT.get(name, name)) % FOLDS].add(name)
    return groups


def _trained(name: str, seed: int, corpus: Callable[[], Corpus], recipe: Recipe = RECIPE) -> Model:
    if not (path := KEPT / f"{name}.json").exists():
        corpus().fit(recipe.design, recipe.prototypes, name=name, seed=seed).save(path)
    return load_model(path)
