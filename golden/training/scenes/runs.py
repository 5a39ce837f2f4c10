"""Runs of a patient's own beats at a high rate, ventricular or not, spliced into their rhythm."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from chebpvc.ecg.annotations import Annotations, aami_classes
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.compiled import compiled
from chebpvc.golden.training.scenes.scene import Scene, fade, joined, log_uniform

P_START, QRS_START, QRS_END, T_END = -90, -42, 36, 170  # of a cut, in samples from its beat
SHORTEST_TAIL = 110
FADE = 12
NEARBY = 40  # a run's shapes come from this many beats nearest to it in time
ALIKE = 6
LOOKS_NORMAL = 0.88  # a PVC that correlates better with the normal beat would teach that normal runs are V
RESTING_BEATS = 8
SHORTEST_INTERVAL = 80
AFTERMATH_S = 4


@dataclass(frozen=True)
class Run:
    kind: str  # V for ventricular, or N
    beats: int
    bpm: float
    last_bpm: float | None = None  # if the rate drifts
    onset_beats: float = 0  # the rate is reached over about this many beats; 0 is abrupt
    jitter: float = 0.02  # of each interval
    shapes: str = "steady"  # or drifting from one to another, or mixed
    p_waves: bool = False
    widening: float = 1.0  # of the QRS
    gain: float = 1.0
    turn: float = 0.0  # of the heart's axis towards the other lead, in radians
    noise: float = 0.0  # against the QRS's height


def random_run(kind: str, rng: np.random.Generator) -> Run:
    ventricular, bpm = kind == "V", log_uniform(rng, 105, 250)
    gradual = not ventricular and rng.random() < 0.25
    return Run(
        kind,
        beats=round(log_uniform(rng, 60 if gradual else 2, 400)),
        bpm=min(bpm, 190) if gradual else bpm,
        last_bpm=None if gradual else min(bpm * rng.uniform(0.88, 1.12), 255),
        onset_beats=rng.uniform(5, 40) if gradual else 0,
        jitter=log_uniform(rng, 0.005, 0.04 if gradual else 0.15),
        shapes=rng.choice(["steady", "drifting", "mixed"], p=[0.6, 0.25, 0.15]),
        p_waves=gradual or (not ventricular and rng.random() < 0.3),
        widening=rng.uniform(0.92, 1.2 if ventricular else 1.06),
        gain=log_uniform(rng, 0.65, 1.4) if ventricular else log_uniform(rng, 0.8, 1.2),
        turn=rng.uniform(-1.6, 1.6) if not gradual and rng.random() < 0.35 else 0,
        noise=log_uniform(rng, 0.002, 0.04),
    )


def with_runs(
    scene: Scene,
    runs: Iterable[tuple[int, Run]],
    rng: np.random.Generator,
    noise: Sequence[np.ndarray] = (),
    other: Scene | None = None,
) -> Scene:
    """Insert each run after the first normal beat past its sample, if the patient has beats for it."""
    beats = scene.reference.beats()
    stock = _Stock(scene, other or scene)
    parts, done = [], 0
    for moment, run in runs:
        later = stock.places["N"][stock.places["N"] > max(moment, done - P_START)]
        if not len(later) or not len(cuts := stock.cuts_for(run, later[0], rng)):
            continue
        last = int(later[0])
        resting = np.diff(beats.sample[beats.sample <= last][-RESTING_BEATS - 1 :]).mean()
        places = _places(run, resting, rng)
        seam = last + int(stock.tail(later[0]))
        wait = int(rng.uniform(0.3, 1.1) * CORE_FS)
        signal = np.pad(scene.signal[last:seam].astype(float), (0, places[-1] + wait), "edge")
        _draw(signal, places, cuts, run, resting, rng)
        signal += _noise(len(signal), noise, rng) * run.noise * np.ptp(cuts[0])
        marks = Annotations(np.append(0, places), np.array(["N", *run.kind * len(places)]), CORE_FS)
        span = (int(places[0]) + QRS_START, len(signal) + AFTERMATH_S * CORE_FS)
        parts += [scene.between(done, last), Scene(signal, marks, (span,))]
        done = seam
    return joined([*parts, scene.between(done, len(scene.signal))])


class _Stock:
    """The beats that can be cut out whole: the T wave ends before the next beat's QRS."""

    def __init__(self, scene: Scene, other: Scene) -> None:
        signal, beats = scene.signal, scene.reference.beats()
        self._leads = np.array([signal, other.signal * (scene.qrs_height() / max(other.qrs_height(), 1))])
        self._all = beats.sample
        classes = aami_classes(beats.symbol)
        whole = np.diff(beats.sample, append=0) > SHORTEST_TAIL - QRS_START
        whole &= (beats.sample > -P_START) & (beats.sample < len(signal) - T_END)
        whole[:RESTING_BEATS] = False
        after_normal = np.roll(classes, 1) == "N"
        self.places = {kind: beats.sample[whole & after_normal & (classes == kind)] for kind in "NV"}

    def tail(self, places: np.ndarray) -> np.ndarray:
        following = self._all[np.searchsorted(self._all, places, side="right")]
        return np.minimum(following - places + QRS_START, T_END)

    def cuts_for(self, run: Run, now: int, rng: np.random.Generator) -> np.ndarray:
        """One row of signal for each beat of the run, or none."""
        cuts = self._nearby(run.kind, now, P_START if run.p_waves else QRS_START, run.turn)
        if run.kind == "V" and len(cuts):
            qrs = slice(QRS_START - P_START, QRS_END - P_START)
            normal = np.median(self._nearby("N", now, QRS_START), axis=0)
            cuts = cuts[_likeness(cuts[:, qrs], normal[qrs]) < LOOKS_NORMAL]
        if not len(cuts):
            return cuts
        if run.shapes == "mixed":
            return cuts[rng.integers(len(cuts), size=run.beats)]
        first, last = (self._alike(cuts, run.beats, rng) for _ in range(2))
        drift = np.linspace(0, run.shapes == "drifting", run.beats)[:, None]
        return first + drift * (last - first)

    def _alike(self, cuts: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        ranked = np.argsort(-_likeness(cuts, cuts[rng.integers(len(cuts))]), kind="stable")
        return cuts[rng.choice(ranked[:ALIKE], count)]

    def _nearby(self, kind: str, now: int, start: int, turn: float = 0) -> np.ndarray:
        places = self.places[kind]
        places = places[np.argsort(np.abs(places - now), kind="stable")[:NEARBY]]
        times, lengths = np.arange(T_END - start), self.tail(places)[:, None] - start
        pieces = np.tensordot(
            (np.cos(turn), np.sin(turn)), self._leads[:, places[:, None] + start + times], 1
        )
        first = pieces[:, :FADE].mean(axis=1, keepdims=True)
        last = np.take_along_axis(pieces, lengths - 1 - times[:FADE], 1).mean(axis=1, keepdims=True)
        pieces -= first + (last - first) * times / (lengths - 1)
        gains = (np.minimum(times, lengths - 1 - times) / FADE).clip(0, 1)
        return np.pad(pieces * gains, ((0, 0), (start - P_START, 0)))


def _likeness(rows: np.ndarray, other: np.ndarray) -> np.ndarray:
    rows, other = rows - rows.mean(axis=1, keepdims=True), other - other.mean()
    return rows @ other / (np.linalg.norm(rows, axis=1) * np.linalg.norm(other) + 1e-9)


def _places(run: Run, resting: float, rng: np.random.Generator) -> np.ndarray:
    """Counted from the last normal beat. A run is always faster than the rhythm that it interrupts."""
    intervals = 60 * CORE_FS / np.linspace(run.bpm, run.last_bpm or run.bpm, run.beats)
    intervals = np.minimum(intervals, 0.88 * resting)
    if run.onset_beats:
        intervals += (resting - intervals) * np.exp(-np.arange(run.beats) / run.onset_beats)
    else:
        intervals[0] = max(intervals[0], resting * rng.uniform(0.45, 0.85))
    intervals *= np.exp(run.jitter * rng.standard_normal(run.beats))
    return np.cumsum(np.maximum(intervals, SHORTEST_INTERVAL)).astype(np.int64)


def _draw(
    signal: np.ndarray,
    places: np.ndarray,
    cuts: np.ndarray,
    run: Run,
    resting: float,
    rng: np.random.Generator,
) -> None:
    """Add the beats. The PR and QT intervals shorten with the rate, and breathing sways the height."""
    breathing = 1 + rng.uniform(0, 0.15) * np.sin(places / CORE_FS * rng.uniform(1, 3) + rng.uniform(0, 7))
    squeezes = np.minimum(np.diff(places, prepend=0) / resting, 1) ** rng.uniform(0.3, 0.7)
    _add_warped(signal, places, cuts * run.gain * breathing[:, None], float(run.widening), squeezes)


@compiled
def _add_warped(
    signal: np.ndarray, places: np.ndarray, cuts: np.ndarray, widening: float, squeezes: np.ndarray
) -> None:
    landmarks = np.array([P_START, QRS_START, QRS_END, T_END], np.float64)
    qrs = landmarks.clip(QRS_START, QRS_END)
    for n, place in enumerate(places):
        moved = qrs * widening + (landmarks - qrs) * squeezes[n]
        start, stop = max(int(moved[0]), -place), min(int(moved[-1]), len(signal) - place)
        source = np.interp(np.arange(start, stop), moved, landmarks)
        signal[place + start : place + stop] += np.interp(source, np.arange(P_START, T_END), cuts[n])


def _noise(length: int, noise: Sequence[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """So that a quiet baseline does not give a spliced run away."""
    if not noise:
        return rng.standard_normal(length) * fade(length, FADE)
    source = noise[int(rng.integers(len(noise)))]
    piece = source.take(rng.integers(len(source)) + np.arange(length), mode="wrap")
    return (piece - np.linspace(piece[0], piece[-1], length)) * fade(length, FADE)
