"""Label the beats of a signal, whole or chunk by chunk. The commands use this too."""

import importlib
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from chebpvc.analysis._given import GivenBeats, as_indices
from chebpvc.analysis._offsets import OffsetCheck
from chebpvc.analysis._pace import PaceCheck
from chebpvc.analysis._silences import find_silences
from chebpvc.analysis._skips import Skips
from chebpvc.analysis._status import StatusLog
from chebpvc.analysis.engines import ENGINES, MAINS
from chebpvc.analysis.holter import Summary, summarise
from chebpvc.analysis.opening import Opening
from chebpvc.ecg import spans
from chebpvc.ecg.episodes import EPISODE, VENTRICULAR
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.limits import check_rate
from chebpvc.ecg.quality import SignalCheck
from chebpvc.ecg.readers.channel import CHUNK_SAMPLES
from chebpvc.ecg.recording import as_missing_beyond_range
from chebpvc.ecg.resample import NO_SAMPLE, DeviceInput
from chebpvc.ecg.units import MILLIVOLTS_PER, require_unit
from chebpvc.golden.model import DEFAULT_MODEL, Model, load_model, shipped_models
from chebpvc.golden.pipeline import flush_length
from chebpvc.golden.status import first_status

BEAT = np.dtype(
    [("sample", "i8"), ("time_s", "f8"), ("label", "U1"), ("prototype", "i4"), ("distance", "f8")]
)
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


class Detector:
    """Takes one lead at `fs` Hz in chunks of any size. NaN marks a missing sample.

    Without `hindsight`, the events are exactly a device's. With it, `analysis` also labels the beats that
    the core left Q while it learned the patient, and a QRS that the signal's end cuts short is Q.
    With `detects_lead_off`, the signal is NaN while a lead is off, so any other silence is a pause.
    With `given_beats`, the core's own detector is left out, and `feed` is told where the beats are.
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
        model, rate = _as_model(model), self._input.rate
        model = model.with_lead_off_detection() if detects_lead_off else model
        model = model.as_classifier() if given_beats else model
        self._given = None if model.design.detector else GivenBeats(self._input.step)
        self._detects_lead_off = model.design.detects_lead_off
        new_core = partial(importlib.import_module(ENGINES[engine]).Pipeline, model, mains, input_rate=rate)
        self._core, self._opening = new_core(), Opening(model, new_core, rate)
        self._statuses = StatusLog(first_status(model.design.context))
        self._beats = [np.empty(0, BEAT)]
        self._skips = Skips(self._input.rate * self._input.step)
        self._length = 0  # without what is skipped, as are all times until they are handed out
        self._last = NO_SAMPLE
        self._finished = False

    @property
    def status(self) -> str:
        """The core's, after the last sample: ok, learning, no_ecg, pause, vt or vf."""
        return self._statuses.latest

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
            revised = self._as_beats(self._opening.revisions(self._statuses.episodes(self._input.rate)))
            beats[np.searchsorted(beats["sample"], revised["sample"])] = revised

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

        warnings = [*self._check.warnings(), *self._offsets.warnings(self._seconds), *silences.warnings]
        alarms = spans.of_kind(episodes, *VENTRICULAR)
        warnings += [*pace_warnings, *self._opening.warnings(np.min(alarms, initial=np.inf))]
        if not summary.judged_beats and not len(alarms):
            warnings.append(NOTHING_JUDGED)
        return Analysis(beats, gaps, summary, warnings, episodes)

    def _feed_gap(self, length: int) -> np.ndarray:
        """Like `feed` of so many NaN, in a time that does not grow with their number."""
        missing = np.full(self._skips.shorten(self._length, length), np.nan)
        return self._placed(self._label(self._convert(missing)))

    def _placed(self, beats: np.ndarray) -> np.ndarray:
        """At their samples in the whole signal."""
        beats = beats.copy()
        beats["sample"] += self._skips.before(beats["sample"])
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
            return np.concatenate([self._label(samples), self._keep(self._core.finish())])
        ending = np.full(flush_length(self._input.rate), NO_SAMPLE, np.int16)
        ending[: round(_LAST_HELD_S * self._input.rate)] = self._last
        return self._label(samples, ending)

    def _label(self, samples: np.ndarray, ending: np.ndarray = _NO_SAMPLES) -> np.ndarray:
        """One call of the core takes the ending too, since on a short strip calls cost more than samples."""
        if not len(samples) + len(ending):
            return np.empty(0, BEAT)
        events = self._core.feed(np.append(samples, ending))
        self._statuses.feed(self._core.statuses[: len(samples)])
        return self._keep(events[events["sample"] < self._statuses.count], samples)

    def _keep(self, events: np.ndarray, samples: np.ndarray = _NO_SAMPLES) -> np.ndarray:
        self._opening.feed(samples, events)
        beats = self._as_beats(events)
        if len(beats):
            self._beats.append(beats)
        return beats

    def _as_beats(self, events: np.ndarray) -> np.ndarray:
        beats = np.empty(len(events), BEAT)
        beats["sample"] = events["sample"] * self._input.step + self._input.step // 2
        beats["time_s"] = beats["sample"] / self._fs
        for name in ("label", "prototype", "distance"):
            beats[name] = events[name]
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
