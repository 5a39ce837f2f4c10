"""Join the stages: samples at 200 units per mV in, beat events out."""

from dataclasses import dataclass, field, fields
from functools import partial

import numpy as np

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS, CORE_RANGE
from chebpvc.golden.atrial import Atrial
from chebpvc.golden.block import Block
from chebpvc.golden.context import Context
from chebpvc.golden.design import Design
from chebpvc.golden.details import DETAIL
from chebpvc.golden.detector import Detector
from chebpvc.golden.filter import Filter
from chebpvc.golden.guard import MARKED, VALID, Guard
from chebpvc.golden.marks import MARK, Marks, is_marked
from chebpvc.golden.model import Model, default_network
from chebpvc.golden.projection import Projection
from chebpvc.golden.rate import Conversion, Rate
from chebpvc.golden.rhythm import MEASURES, Rhythm
from chebpvc.golden.search import Search
from chebpvc.golden.status import UNSURE, Runs, first_status
from chebpvc.golden.window import LONGEST_WAIT, Window, apart_from_occasions

# Repeats of the last sample that bring out the last beat, wherever in the signal it lies.
FLUSH = LONGEST_WAIT + 8


_no_codes = partial(np.empty, 0, np.uint8)


@dataclass
class Trace:
    """What passed between the stages. The float and the fixed model fill the same fields."""

    samples: np.ndarray  # into the filter
    filtered: np.ndarray  # out of it
    ages: np.ndarray  # out of the detector, for each sample
    frames: np.ndarray  # out of the window or block stage, for each beat or pause
    windows: np.ndarray  # or each block's values at its nodes
    coefficients: np.ndarray  # out of the projection, for each frame
    beats: np.ndarray  # the sample of each row of features
    features: np.ndarray  # out of the context stage; the coefficients if there is none
    unsure: np.ndarray
    weighted: np.ndarray  # inside the search
    events: np.ndarray
    inputs: np.ndarray = field(default_factory=partial(np.empty, 0, np.int16))  # into the guard
    guarded: np.ndarray = field(default_factory=partial(np.empty, 0, np.int16))  # out of it
    input_validity: np.ndarray = field(default_factory=_no_codes)  # beside those
    validity: np.ndarray = field(default_factory=_no_codes)  # beside `samples` and `filtered`
    notes: np.ndarray = field(default_factory=_no_codes)  # out of the rhythm stage, for each sample
    wave_statuses: np.ndarray = field(default_factory=_no_codes)  # likewise, before the labels count
    measures: np.ndarray = field(default_factory=_no_codes)  # inside that stage, for each block of waves
    frame_notes: np.ndarray = field(default_factory=_no_codes)  # beside `frames`
    beat_notes: np.ndarray = field(default_factory=_no_codes)  # into the search, for each row of features
    sent_at: np.ndarray = field(default_factory=_no_codes)  # the sample that brought out each of those
    statuses: np.ndarray = field(default_factory=_no_codes)  # of the core, after each input
    details: np.ndarray = field(default_factory=partial(np.empty, 0, DETAIL))  # beside `events`

    def __add__(self, later: "Trace") -> "Trace":
        return Trace(*(np.concatenate([getattr(self, f.name), getattr(later, f.name)]) for f in fields(self)))


class FrontEnd:
    """Every stage before the search, which is all that training needs. A converter comes in if it must."""

    def __init__(
        self, design: Design, mains: int = 60, input_rate: int = CORE_FS, network: np.ndarray | None = None
    ) -> None:
        self.rate = None if input_rate == CORE_FS else Rate(input_rate)
        self.guard = Guard(input_rate, design.guard)
        self.filter = Filter(mains, design)
        self.detector = Detector(design.nodes > 0, design)
        self.rhythm = Rhythm(default_network() if network is None else network, design)
        self.marks = None if design.detector else Marks(design, input_rate)
        self.window = Block(design) if design.nodes else Window(design)
        self.projection = Projection(design)
        self.context = Context(design) if design.context else None

    def feed(self, samples: np.ndarray) -> Trace:
        guarded, input_validity = self.guard.feed(samples.astype(np.int16, copy=False))
        if self.marks:
            input_validity[is_marked(samples) & (input_validity == VALID)] = MARKED
        signal, validity = (
            self.rate.convert(guarded, input_validity) if self.rate else (guarded, input_validity)
        )
        if self.marks:
            filtered = self.filter.feed(signal, validity % MARKED)
            (ages, notes, wave_statuses), measures = (
                self.marks.feed(validity),
                np.empty((0, len(MEASURES) + 1)),
            )
        else:
            filtered = self.filter.feed(signal, validity)
            ages, marks = self.detector.scan(filtered, validity)
            notes, wave_statuses, measures = self.rhythm.feed(filtered, ages, marks)
        frames, windows = self.window.feed(filtered, ages, notes)
        coefficients = self.projection.feed(windows)
        frames, frame_notes, sent_at = apart_from_occasions(frames)
        beats, features, beat_notes = frames["sample"], coefficients, frame_notes
        if self.context:
            beats, features, beat_notes, last_frames = self.context.compare(frames, coefficients, beat_notes)
            sent_at = sent_at[last_frames]
        unsure, none = beat_notes & UNSURE > 0, np.empty(0)
        return Trace(
            *(signal, filtered, ages, frames, windows, coefficients, beats, features, unsure, none, none),
            inputs=samples,
            guarded=guarded,
            input_validity=input_validity,
            validity=validity,
            notes=notes,
            wave_statuses=wave_statuses,
            measures=measures,
            frame_notes=frame_notes,
            beat_notes=beat_notes,
            sent_at=sent_at,
        )


class Engine:
    """Feeding in chunks of any size gives the same events as feeding whole.

    `statuses` holds the core's status after each sample of the last `feed` or `run`, as a code of STATUSES.
    `details` holds a DETAIL for each event that it or `finish` gave: all zeros without the atrial stage.
    One that `takes_marks` has no detector, and its samples come from `marks.with_marks`.
    """

    statuses = np.empty(0, np.uint8)
    details = np.empty(0, DETAIL)
    input_rate = CORE_FS
    takes_marks = False
    _count = 0
    _last = 0

    def feed(self, samples: np.ndarray) -> np.ndarray:
        """The events that these samples complete: sample, label, prototype and distance."""
        samples = as_core_samples(samples, self.takes_marks)
        self._count += len(samples)
        self._last = samples[-1].astype(np.int16) if len(samples) else self._last
        return self._detailed_events(samples)

    def finish(self) -> np.ndarray:
        """The events still to come at the end of the input."""
        statuses = self.statuses
        events = self._detailed_events(np.full(flush_length(self.input_rate), self._last, np.int16))
        is_inside = events["sample"] < self._count
        self.statuses, self.details = statuses, self.details[is_inside]
        return events[is_inside]

    def run(self, samples: np.ndarray) -> np.ndarray:
        """Every event of a whole recording."""
        events, details = self.feed(samples), self.details
        events = np.concatenate([events, self.finish()])
        self.details = np.concatenate([details, self.details])
        return events

    def _detailed_events(self, samples: np.ndarray) -> np.ndarray:
        self.details = Engine.details
        events = self._events(samples)
        if not len(self.details):
            self.details = np.zeros(len(events), DETAIL)
        return events

    def _events(self, samples: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class Pipeline(Engine):
    """At any `input_rate` but the core's, a converter comes in. Events always count input samples."""

    search: Search
    _runs, _atrial = Runs, Atrial

    def __init__(self, model: Model, mains: int = 60, input_rate: int = CORE_FS) -> None:
        self.input_rate, self.takes_marks = input_rate, not model.design.detector
        self.front_end, self.search = self._stages(model, mains)
        self.rate = self.front_end.rate
        self.runs = self._runs(model.design.context)
        self.atrial = self._atrial(model.atrial_networks, model.design) if model.design.has_atrial else None
        self._taken = self._converted = 0
        self._status = first_status(model.design.context)

    def trace(self, samples: np.ndarray) -> Trace:
        """Like `feed`, with every stage's output. Pass `flushed(samples)` for a whole recording."""
        trace = self.front_end.feed(as_core_samples(samples, self.takes_marks))
        trace.weighted = self.search.weigh(trace.features)
        trace.events = self.search.feed(trace.beats, trace.weighted, trace.unsure, trace.beat_notes)
        places = trace.sent_at - self._converted
        trace.statuses = self.runs.feed(trace.wave_statuses, places, trace.events["label"], trace.beat_notes)
        trace.details = (
            self.atrial.feed(trace.frames, trace.frame_notes, trace.events["label"])
            if self.atrial
            else np.zeros(len(trace.events), DETAIL)
        )
        if self.rate:
            trace.events["sample"] = self.rate.conversion.input_index(trace.events["sample"])
            trace.statuses = self._at_input_rate(self.rate.conversion, trace.statuses, len(samples))
        self._taken += len(samples)
        self._converted += len(trace.samples)
        return trace

    def _stages(self, model: Model, mains: int) -> tuple[FrontEnd, Search]:
        return FrontEnd(model.design, mains, self.input_rate, model.network), Search(model)

    def _at_input_rate(self, conversion: Conversion, statuses: np.ndarray, count: int) -> np.ndarray:
        """Each input has the status of the last output that it, or one before it, brought out."""
        statuses = np.append(np.uint8(self._status), statuses)
        self._status = statuses[-1]
        changes = np.flatnonzero(np.diff(statuses))
        places = conversion.taken_with(changes + self._converted) - self._taken
        return statuses[np.append(0, changes + 1)].repeat(np.diff(places, prepend=0, append=count))

    def _events(self, samples: np.ndarray) -> np.ndarray:
        trace = self.trace(samples)
        self.statuses, self.details = trace.statuses, trace.details
        return trace.events


def flush_length(input_rate: int = CORE_FS) -> int:
    """FLUSH in input samples."""
    if input_rate == CORE_FS:
        return FLUSH
    return -(-FLUSH * input_rate // CORE_FS) + Conversion(input_rate).taps


def flushed(samples: np.ndarray, input_rate: int = CORE_FS) -> np.ndarray:
    """The samples, and the padding that brings out their last beat."""
    padded = np.pad(samples, (0, flush_length(input_rate)), mode="edge")
    if padded.dtype == np.int32 and padded[-1] >= MARK // 2:
        padded[len(samples) :] -= MARK
    return padded


def as_core_samples(samples: np.ndarray, may_be_marked: bool = False) -> np.ndarray:
    samples = np.asarray(samples)
    if may_be_marked and samples.dtype == np.int32:
        as_core_samples(samples - MARK * is_marked(samples))
        return np.ascontiguousarray(samples)
    if samples.ndim != 1 or (len(samples) and samples.dtype.kind not in "iu"):
        raise InputError("the core takes a one-dimensional array of integers, 200 to the mV")
    if samples.dtype != np.int16 and ((samples < CORE_RANGE.min) | (samples > CORE_RANGE.max)).any():
        raise InputError("the core takes signed 16-bit samples")
    return np.ascontiguousarray(samples, np.int16)
