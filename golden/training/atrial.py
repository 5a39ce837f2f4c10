"""Train the atrial stage's two networks on the intervals between labelled beats."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from chebpvc.ecg import clips, spans
from chebpvc.ecg.annotations import Annotations, aami_classes, read_annotations
from chebpvc.ecg.atrial import atrial_episodes, notes_rhythms
from chebpvc.ecg.databases import data_root
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import CORE_FS, core_samples
from chebpvc.ecg.scoring import MATCH_WINDOW_S
from chebpvc.golden.atrial import LATEST_PREMATURE, UNITS, Atrial
from chebpvc.golden.design import STANDARD
from chebpvc.golden.model import ATRIAL_SHAPE, Model
from chebpvc.golden.pipeline import Pipeline, flushed
from chebpvc.golden.training._network import fit_small_network
from chebpvc.golden.training.scenes.atrial_runs import slow_sinus_with_atrial_runs
from chebpvc.golden.window import FRAME, LONGEST_INTERVAL, LONGEST_WAIT

BEATS_ONLY = ("ltafdb-beats", "nsrdb-beats")  # folders of annotations with no signal
# What each source counts for in the network for fibrillation: its beats outside it, and in it.
SHARES = {
    "ltafdb-beats": (3, 3),
    "nsrdb-beats": (5, 0),
    "annotated": (0.7, 0.6),
    "ectopic": (2.5, 0),
    "handheld": (1.2, 0.7),
    "made up": (0.3, 0),
}
# In a record that notes no rhythm, so many beats after a supraventricular one are surely not fibrillation.
ECTOPIC_BEATS = 8
STRETCH, KEPT_STRETCHES = 4000, 5  # beats. One stretch in so many of a whole day is enough
# In the other network: a premature beat's weight, which falls where a record has many, and each source's.
PREMATURE_WEIGHT, COMMON_PREMATURE = 4, 300
WEIGHTS = {"ltafdb-beats": 0.05, "nsrdb-beats": 0.05, "annotated": 1, "ectopic": 1, "made up": 0.012}
MADE_UP_RECORDS, MADE_UP_BEATS = 100, 500
DIGITS, DECAY = 30, 0.0003
CAUTION = 0.25  # off the score for fibrillation, since it is rarer in life than in training
_UNTRAINED = np.zeros(ATRIAL_SHAPE)


@dataclass(frozen=True, eq=False)
class Beats:
    """One record's, as they reach the stage, with what is known of them."""

    record: str
    source: str  # of SHARES
    frames: np.ndarray
    notes: np.ndarray
    labels: np.ndarray
    in_af: np.ndarray
    premature: np.ndarray


def has_data() -> bool:
    return any((data_root() / BEATS_ONLY[0]).glob("*.atr"))


def gather(model: Model, records: Sequence[Path]) -> list[Beats]:
    """The model labels the beats of `records`, and of whichever other sources the data folder holds."""
    model = replace(model, design=replace(model.design, atrial=False))
    found = [each for folder in BEATS_ONLY for each in _without_signal(folder)]
    for path in [
        *records,
        *(each.with_suffix("") for each in sorted((data_root() / "mimic-af").glob("*.atr"))),
    ]:
        reference = read_annotations(path).at_rate(CORE_FS)
        source = "annotated" if notes_rhythms(reference) else "ectopic"
        found.append(
            _known(path.name, source, *_labelled(model, core_samples(open_recording(path))), reference)
        )
    for clip in clips.clips("cinc2017") if "cinc2017" in clips.present() else ():
        if clip.kind in ("normal", "af"):
            frames, notes, labels = _labelled(model, clip.samples, clip.fs)
            truth = np.full(len(labels), clip.kind == "af"), np.zeros(len(labels), bool)
            found.append(Beats(clip.record, "handheld", frames, notes, labels, *truth))
    return found


def as_frames(samples: np.ndarray) -> np.ndarray:
    """The frames that the window stage would give for beats at these samples, with a pause at the end."""
    intervals = np.diff(samples, prepend=-LONGEST_INTERVAL).clip(1, LONGEST_INTERVAL)
    frames = np.zeros(len(samples), [*FRAME, ("spread", np.int64)])
    frames["sample"], frames["interval"] = samples, intervals
    pauses = np.flatnonzero(np.diff(samples, append=np.inf) > LONGEST_WAIT) + 1
    return np.insert(frames, pauses, np.zeros(1, frames.dtype))


def as_labels(symbols: np.ndarray) -> np.ndarray:
    """Those that a perfect search would give."""
    classes = aami_classes(symbols)
    return np.where(np.isin(classes, ["V", "Q"]), classes, "N")


def fit_networks(signals: Sequence[Beats], seed: int = 0) -> np.ndarray:
    if not any(each.in_af.any() for each in signals) or not any(each.premature.any() for each in signals):
        raise InputError("the atrial networks need records with fibrillation and with premature atrial beats")
    rng = np.random.default_rng(seed)
    signals = [*signals, *(_made_up(rng) for _ in range(MADE_UP_RECORDS))]
    fibrillation = fit_small_network(*_fibrillation_examples(signals), UNITS, DIGITS, seed, DECAY)
    fibrillation[-1, -1] -= CAUTION
    examples = _premature_examples(signals, np.vstack([fibrillation, _UNTRAINED[UNITS + 1 :]]))
    return np.vstack([fibrillation, fit_small_network(*examples, UNITS, DIGITS, seed, DECAY)])


def _without_signal(folder: str) -> Iterator[Beats]:
    for path in sorted((data_root() / folder).glob("*.atr")):
        reference = read_annotations(path.with_suffix("")).at_rate(CORE_FS)
        beats = reference.beats()
        kept = np.arange(len(beats.sample)) // STRETCH % KEPT_STRETCHES == 0
        frames, labels = as_frames(beats.sample[kept]), as_labels(beats.symbol[kept])
        yield _known(f"{folder}/{path.stem}", folder, frames, np.zeros(len(frames), int), labels, reference)


def _made_up(rng: np.random.Generator) -> Beats:
    intervals, premature = slow_sinus_with_atrial_runs(MADE_UP_BEATS, rng)
    frames, count = as_frames(np.cumsum(intervals)), len(intervals)
    notes, labels = np.zeros(len(frames), int), np.full(count, "N")
    return Beats("", "made up", frames, notes, labels, np.zeros(count, bool), premature)


def _labelled(
    model: Model, samples: np.ndarray, rate: int = CORE_FS
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    trace = Pipeline(model, input_rate=rate).trace(flushed(samples, rate))
    return trace.frames, trace.frame_notes, trace.events["label"]


def _known(
    record: str,
    source: str,
    frames: np.ndarray,
    notes: np.ndarray,
    labels: np.ndarray,
    reference: Annotations,
) -> Beats:
    times = frames["sample"][frames["interval"] > 0][: len(labels)] / CORE_FS
    atrial = reference.sample[aami_classes(reference.symbol) == "S"] / CORE_FS
    premature = np.searchsorted(atrial, times - MATCH_WINDOW_S) < np.searchsorted(
        atrial, times + MATCH_WINDOW_S
    )
    in_af = spans.contains(spans.of_kind(atrial_episodes(reference, np.inf), "af"), times)
    return Beats(record, source, frames, notes, labels, in_af, premature)


def _cues(beats: Beats, networks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each beat: both networks' inputs, and the flag for fibrillation."""
    stage = Atrial(networks, STANDARD)
    flags = stage.feed(beats.frames, beats.notes, beats.labels)["af"]
    return stage.cues.astype(np.float32), flags


def _joined(parts: Iterable[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
    return tuple(np.concatenate(column) for column in zip(*parts, strict=True))


def _fibrillation_examples(signals: Sequence[Beats]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    def examples(beats: Beats) -> tuple[np.ndarray, ...]:
        cues = _cues(beats, _UNTRAINED)[0][:, 0]
        usable = ~np.isnan(cues[:, 0])
        if beats.source == "ectopic":
            usable &= np.convolve(beats.premature, np.ones(ECTOPIC_BEATS))[: len(usable)] > 0
        return cues[usable], beats.in_af[usable], np.full(usable.sum(), list(SHARES).index(beats.source))

    cues, in_af, sources = _joined(examples(each) for each in signals if len(each.labels))
    groups = 2 * sources + in_af
    return cues, in_af, np.ravel(list(SHARES.values()))[groups] / np.bincount(groups)[groups]


def _premature_examples(
    signals: Sequence[Beats], networks: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    def examples(beats: Beats) -> tuple[np.ndarray, ...]:
        cues, flagged = _cues(beats, networks)
        usable = (cues[:, 1, 0] < LATEST_PREMATURE) & (beats.labels == "N") & ~flagged
        weight = PREMATURE_WEIGHT / np.sqrt(1 + beats.premature.sum() / COMMON_PREMATURE)
        weights = np.where(beats.premature, weight, 1) * WEIGHTS[beats.source]
        return cues[usable, 1], beats.premature[usable], weights[usable]

    cues, premature, weights = _joined(examples(each) for each in signals if each.source in WEIGHTS)
    return cues, premature, weights
