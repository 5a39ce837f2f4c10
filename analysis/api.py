"""Label the beats of a signal, whole or chunk by chunk. The commands use this too."""

import importlib
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from chebpvc.analysis import _atrial
from chebpvc.analysis._given import GivenBeats, as_indices
from chebpvc.analysis._offsets import OffsetCheck
from chebpvc.analysis._pace import PaceCheck
from chebpvc.analysis._silences import find_silences
from chebpvc.analysis._skips import Skips
from chebpvc.analysis._status import StatusLog
from chebpvc.analysis.engines import ENGINES, MAINS
from chebpvc.analysis.holter import BREAKING_GAP_S, Summary, summarise
from chebpvc.analysis.opening import Opening
from chebpvc.ecg import _aami, spans
from chebpvc.ecg.annotations import Annotations
from chebpvc.ecg.episodes import EPISODE, VENTRICULAR
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.limits import check_rate
from chebpvc.ecg.quality import SignalCheck
from chebpvc.ecg.readers.channel import CHUNK_SAMPLES
from chebpvc.ecg.recording import as_missing_beyond_range
from chebpvc.ecg.resample import NO_SAMPLE, DeviceInput
from chebpvc.ecg.units import MILLIVOLTS_PER, require_unit
from chebpvc.golden.details import DETAIL, RHYTHMS
from chebpvc.golden.model import DEFAULT_MODEL, Model, load_model, shipped_models
from chebpvc.golden.pipeline import flush_length
from chebpvc.golden.status import first_status

BEAT = np.dtype(
    [
        *[("sample", "i8"), ("time_s", "f8"), ("label", "U1"), ("prototype", "i4"), ("distance", "f8")],
        *[("atrial", "?"), ("interval_s", "f8"), ("width_s", "f8"), ("after_gap", "?")],
    ]
)
_LABELLING = ("label", "prototype", "distance")
_FLAGS = np.dtype([(name, DETAIL[name]) for name in RHYTHMS])
NOTHING_JUDGED = "nothing could be judged: no beat was labelled N or V"
_NO_SAMPLES = np.empty(0, np.int16)
# A gap makes Q of a beat that came within 0.08 s. Held this long first, it does so only to a QRS that is cut.
_LAST_HELD_S = 0.03


@dataclass(frozen=True, eq=False)
class Analysis:
    beats: np.ndarray  # of BEAT
    gaps: list[tuple[float, float]]  # where samples were missing: start and end, in seconds
    summary: Summary
    warnings: list[str]
    episodes: np.ndarray = field(default_factory=partial(np.empty, 0, EPISODE))  # of any status but `ok`
    rhythms: np.ndarray = field(default_factory=partial(np.empty, 0, EPISODE))  # of `af`, `fast` and `slow`

    def _annotations(self, fs: float) -> Annotations:
        """The beats, with S for an atrial one, and the rhythms, as PhysioNet's tools read them."""
        symbols = np.where(self.beats["atrial"], "S", self.beats["label"])
        af = spans.of_kind(self.rhythms, "af")
        return _aami.combined(Annotations(self.beats["sample"], symbols, fs), self.episodes, af)


class Detector:
    """Takes one lead at `fs` Hz in chunks of any size. NaN marks a missing sample.

    Without `hindsight`, the events are exactly a device's. With it, `analysis` also labels the beats that
    the core left Q while it learned the patient, and a QRS that the signal's end cuts short is Q.
    With `detects_lead_off`, the signal is NaN while a lead is off, so any other silence is a pause.
    With `given_beats`, the core's own detector is left out, and `feed` is told where the beats are.
    `fast_bpm` and `slow_bpm` replace the model's limits for the rhythms `fast` and `slow`.
    """

    def __init__(
        self,
        fs: float,
        *,
        units: str = "mV",
        mains: int = 60,
        model: str | Path | Model = DEFAULT_MODEL,
        engine: str = "fixed",
        hindsight: bool = True,
        detects_lead_off: bool = False,
        given_beats: bool = False,
        fast_bpm: int | None = None,
        slow_bpm: int | None = None,
    ) -> None:
        check_rate(fs)
        if engine not in ENGINES:
            raise InputError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        if mains not in MAINS:
            raise InputError(f"mains must be 50 or 60, not {mains!r}")
        self._fs = float(fs)
        self._scale = MILLIVOLTS_PER[require_unit(units)]
        self._hindsight = hindsight
        self._input = DeviceInput(self._fs)
        self._check = SignalCheck(self._fs, mains)
        self._offsets, self._pace = OffsetCheck(self._fs), PaceCheck(self._fs)
        model, rate = _as_model(model).with_settings(fast_bpm=fast_bpm, slow_bpm=slow_bpm), self._input.rate
        model = model.with_lead_off_detection() if detects_lead_off else model
        model = model.as_classifier() if given_beats else model
        self._given = None if model.design.detector else GivenBeats(self._input.step)
        self._detects_lead_off, self._has_atrial = model.design.detects_lead_off, model.design.has_atrial
        new_core = partial(importlib.import_module(ENGINES[engine]).Pipeline, model, mains, input_rate=rate)
        self._core, self._opening = new_core(), Opening(model, new_core, rate)
        self._statuses = StatusLog(first_status(model.design.context))
        self._beats, self._flags = [np.empty(0, BEAT)], [np.zeros(0, _FLAGS)]
        self._skips = Skips(self._input.rate * self._input.step)
        self._length = 0  # without what is skipped, as are all times until they are handed out
        self._last = NO_SAMPLE
        self._finished = False

    @property
    def status(self) -> str:
        """The core's, after the last sample: ok, learning, no_ecg, pause, vt or vf."""
        return self._statuses.latest

    @property
    def rhythms(self) -> tuple[str, ...]:
        """Those of af, fast and slow that the core flags, after the last beat."""
        return tuple(name for name in RHYTHMS if self._flags[-1][name][-1:].any())

    def feed(self, samples: ArrayLike, beats: ArrayLike | None = None) -> np.ndarray:
        """Return the beats that these samples settle. The first few are Q until `analysis` revises them.

        With `given_beats`, `beats` are indices in the whole signal, of these samples or of later ones.
        """
        if self._finished:
            raise InputError("this Detector has finished: make a new one for another signal")
        values = _as_signal(samples)
        if beats is not None:
            if not self._given:
                raise InputError("this Detector finds its own beats: make one with given_beats=True")
            self._given.add(beats, self._length + int(self._skips.before(np.array(self._length))))
        found = [np.empty(0, BEAT)]
        for start in range(0, len(values), CHUNK_SAMPLES):
            chunk = np.ma.filled(values[start : start + CHUNK_SAMPLES].astype(np.float64), np.nan)
            if np.isnan(chunk[0]) and np.isnan(chunk).all():
                found.append(self._feed_gap(len(chunk)))
            else:
                self._skips.interrupt()
                found.append(self._placed(self._label(self._convert(chunk))))
        return np.concatenate(found)

    def finish(self) -> np.ndarray:
        """End the signal, and return its last beats."""
        return np.empty(0, BEAT) if self._finished else self._placed(self._finish_with(np.empty(0)))

    def analysis(self) -> Analysis:
        """Everything found so far."""
        beats = np.concatenate(self._beats)
        if self._hindsight:
            revised = self._opening.revisions(self._statuses.episodes(self._input.rate))
            places = np.searchsorted(beats["sample"], self._in_signal(revised["sample"]))
            for name in _LABELLING:
                beats[name][places] = revised[name]

        pace_warnings = self._pace.warnings(beats["time_s"])
        beats = self._placed(beats)
        times, labels = beats["time_s"], beats["label"]
        duration_s = float(self._seconds(np.array(self._length)))
        gaps = [(start, stop) for start, stop in self._seconds(np.array(self._input.gaps)).tolist()]
        episodes = self._statuses.episodes(1 / self._input.step)
        for edge in ("start_s", "end_s"):
            episodes[edge] = self._seconds(np.rint(episodes[edge]))
        silences = find_silences(times, labels, duration_s, gaps, episodes, self._detects_lead_off)
        vf = spans.of_kind(episodes, "vf")
        summary = summarise(
            times, labels, duration_s, gaps, unjudged=silences.unjudged, pauses=silences.pauses, vf=vf
        )
        rhythms = _atrial.rhythms(times, np.concatenate(self._flags), duration_s)
        if self._has_atrial:
            summary = replace(summary, **_atrial.findings(beats, rhythms, summary))

        warnings = [*self._check.warnings(), *self._offsets.warnings(self._seconds), *silences.warnings]
        alarms = spans.of_kind(episodes, *VENTRICULAR)
        warnings += [*pace_warnings, *self._opening.warnings(np.min(alarms, initial=np.inf))]
        if not summary.judged_beats and not len(alarms):
            warnings.append(NOTHING_JUDGED)
        return Analysis(beats, gaps, summary, warnings, episodes, rhythms)

    def _feed_gap(self, length: int) -> np.ndarray:
        """Like `feed` of so many NaN, in a time that does not grow with their number."""
        missing = np.full(self._skips.shorten(self._length, length), np.nan)
        return self._placed(self._label(self._convert(missing)))

    def _placed(self, beats: np.ndarray) -> np.ndarray:
        """At their samples in the whole signal."""
        beats = beats.copy()
        skipped = self._skips.before(beats["sample"])
        intervals = np.rint(beats["interval_s"] * self._fs)
        beats["interval_s"] = (
            intervals + skipped - self._skips.before(beats["sample"] - intervals)
        ) / self._fs
        beats["sample"] += skipped
        beats["time_s"] = beats["sample"] / self._fs
        return beats

    def _seconds(self, places: np.ndarray) -> np.ndarray:
        return (places + self._skips.before(places)) / self._fs

    def _convert(self, values: np.ndarray) -> np.ndarray:
        """As the core takes them, with NO_SAMPLE for whatever is invalid."""
        millivolts = as_missing_beyond_range(np.ma.filled(values.astype(np.float64), np.nan) * self._scale)
        start, self._length = self._length, self._length + len(millivolts)
        for check in (self._check, self._offsets, self._pace):
            check.feed(millivolts)
        samples = self._input.feed(millivolts)
        self._last = samples[-1] if len(samples) else self._last
        if self._given:
            skipped = int(self._skips.before(np.array(start)))
            return self._given.mark(samples, start, self._length, skipped)
        return samples

    def _finish_with(self, values: np.ndarray) -> np.ndarray:
        self._finished = True
        samples = self._convert(values)
        if not self._hindsight:
            return np.concatenate([self._label(samples), self._keep(self._core.finish(), self._core.details)])
        ending = np.full(flush_length(self._input.rate), NO_SAMPLE, np.int16)
        ending[: round(_LAST_HELD_S * self._input.rate)] = self._last
        return self._label(samples, ending)

    def _label(self, samples: np.ndarray, ending: np.ndarray = _NO_SAMPLES) -> np.ndarray:
        """One call of the core takes the ending too, since on a short strip calls cost more than samples."""
        if not len(samples) + len(ending):
            return np.empty(0, BEAT)
        events = self._core.feed(np.append(samples, ending))
        self._statuses.feed(self._core.statuses[: len(samples)])
        is_inside = events["sample"] < self._statuses.count
        return self._keep(events[is_inside], self._core.details[is_inside], samples)

    def _keep(self, events: np.ndarray, details: np.ndarray, samples: np.ndarray = _NO_SAMPLES) -> np.ndarray:
        self._opening.feed(samples, events)
        if not len(events):
            return np.empty(0, BEAT)
        self._beats.append(self._as_beats(events, details))
        self._flags.append(details[list(RHYTHMS)].astype(_FLAGS))
        return self._beats[-1]

    def _in_signal(self, core_samples: np.ndarray) -> np.ndarray:
        return core_samples * self._input.step + self._input.step // 2

    def _as_beats(self, events: np.ndarray, details: np.ndarray) -> np.ndarray:
        beats = np.empty(len(events), BEAT)
        beats["sample"] = places = self._in_signal(events["sample"])
        beats["time_s"] = places / self._fs
        for name in _LABELLING:
            beats[name] = events[name]
        earlier = np.append(np.append(places[0], self._beats[-1]["sample"][-1:])[-1], places[:-1])
        beats["interval_s"], beats["atrial"] = (places - earlier) / self._fs, details["atrial"]
        if self._has_atrial:
            beats["width_s"], beats["after_gap"] = details["width_ms"] / 1000, details["after_gap"]
        else:  # the core says nothing of them, but the missing samples are known
            gaps = spans.as_rows(self._input.gaps)
            gaps = gaps[np.diff(gaps)[:, 0] >= BREAKING_GAP_S * self._fs]
            beats["width_s"], beats["after_gap"] = 0, spans.meets(gaps, earlier, places)
        return beats


def detect(
    signal: ArrayLike,
    fs: float,
    *,
    units: str = "mV",
    mains: int = 60,
    model: str | Path | Model = DEFAULT_MODEL,
    engine: str = "fixed",
    hindsight: bool = True,
    detects_lead_off: bool = False,
    beats: ArrayLike | None = None,
    fast_bpm: int | None = None,
    slow_bpm: int | None = None,
) -> Analysis:
    """Label and summarise one whole lead, sampled at `fs` Hz. The arguments are those of `Detector`.

    `beats` are the indices of your own detector's beats, each within 50 ms of its R peak.
    """
    detector = Detector(
        fs,
        units=units,
        mains=mains,
        model=model,
        engine=engine,
        hindsight=hindsight,
        detects_lead_off=detects_lead_off,
        given_beats=beats is not None,
        fast_bpm=fast_bpm,
        slow_bpm=slow_bpm,
    )
    values = _as_signal(signal)
    if beats is not None and (last := as_indices(beats).max(initial=-1)) >= len(values):
        raise InputError(f"a beat is given at sample {last}, and the signal has only {len(values)}")
    detector.feed(values[:-CHUNK_SAMPLES], beats)
    detector._finish_with(values[-CHUNK_SAMPLES:])
    return detector.analysis()


def _as_model(model: str | Path | Model) -> Model:
    """A user's file is read each time, because it may have been trained again."""
    if isinstance(model, Model):
        return model
    return _shipped_model(model) if model in _shipped_names() else load_model(model)


_shipped_names = cache(shipped_models)
_shipped_model = cache(load_model)


def _as_signal(samples: ArrayLike) -> np.ndarray:
    try:
        values = np.asanyarray(samples)
    except ValueError as error:
        raise InputError("a signal is one lead of real numbers, not rows of several lengths") from error
    if values.dtype.kind not in "iuf" or sum(size != 1 for size in values.shape) > 1:
        raise InputError(f"a signal is one lead of real numbers, not {values.dtype} of shape {values.shape}")
    return values.reshape(-1)
