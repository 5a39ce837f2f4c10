"""A signal with its reference beats, and the splicing that every generator shares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chebpvc.ecg.annotations import Annotations
from chebpvc.ecg.resample import CORE_FS, as_samples
from chebpvc.golden.filter import Filter

QRS_HALF_WIDTH = 18


@dataclass(frozen=True, eq=False)
class Scene:
    signal: np.ndarray  # at the core's rate and in its units, though not always whole numbers
    reference: Annotations
    spans: tuple[tuple[int, int], ...] = ()  # the stretches that show the situation; none means all of it

    @property
    def samples(self) -> np.ndarray:
        return as_samples(self.signal)

    def shows(self, samples: np.ndarray) -> np.ndarray:
        """Whether each of these samples lies in a span."""
        if not self.spans:
            return np.ones(len(samples), bool)
        starts, stops = np.array(self.spans).T
        latest = np.searchsorted(starts, samples, side="right") - 1
        return (latest >= 0) & (samples < stops[latest])

    def between(self, start: int, stop: int) -> "Scene":
        return Scene(self.signal[start:stop], self.reference.between(start, stop))

    def qrs_height(self) -> float:
        return qrs_height(self.signal, self.reference.beats().sample)


def fade(length: int, edge: int) -> np.ndarray:
    """A gain that rises from 0 to 1 over `edge` samples, and falls again at the end."""
    return np.minimum(np.minimum(np.arange(length), np.arange(length)[::-1]) / edge, 1)


def level(signal: np.ndarray) -> float:
    """The root mean square of what the filter lets through."""
    return float(Filter().feed(signal).std())


def qrs_height(signal: np.ndarray, beats: np.ndarray) -> float:
    """The median over the beats, peak to peak."""
    complexes = signal.take(beats[:, None] + np.arange(-QRS_HALF_WIDTH, QRS_HALF_WIDTH), mode="clip")
    return float(np.median(np.ptp(complexes.astype(float), axis=1)))


def joined(parts: Sequence[Scene]) -> Scene:
    """One after another, with their spans."""
    starts = np.cumsum([0, *(len(part.signal) for part in parts)])[:-1].tolist()
    placed = list(zip(starts, parts, strict=True))
    reference = Annotations(
        np.concatenate([start + part.reference.sample for start, part in placed]),
        np.concatenate([part.reference.symbol for part in parts]),
        CORE_FS,
    )
    spans = tuple((start + first, start + stop) for start, part in placed for first, stop in part.spans)
    return Scene(np.concatenate([part.signal for part in parts]).astype(float), reference, spans)


def no_beats() -> Annotations:
    return Annotations(np.empty(0, np.int64), np.empty(0, "U1"), CORE_FS)


def log_uniform(rng: np.random.Generator, least: float, most: float) -> float:
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def moments(rng: np.random.Generator, length: int, apart_s: tuple[float, float]) -> list[int]:
    """Random samples of a signal, each within this range of seconds after the last."""
    steps = rng.uniform(*apart_s, int(length / CORE_FS / apart_s[0]) + 1) * CORE_FS
    return [moment for moment in np.cumsum(steps).astype(int).tolist() if moment < length]
