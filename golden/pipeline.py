"""Join the stages: samples at 200 units per mV in, beat events out."""

from dataclasses import dataclass, field, fields

import numpy as np

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS, CORE_RANGE
from chebpvc.golden.block import Block
from chebpvc.golden.context import Context
from chebpvc.golden.design import Design
from chebpvc.golden.detector import Detector
from chebpvc.golden.filter import Filter
from chebpvc.golden.gate import Gate
from chebpvc.golden.model import Model
from chebpvc.golden.projection import Projection
from chebpvc.golden.rate import Conversion, Rate
from chebpvc.golden.search import Search
from chebpvc.golden.window import PAUSE, Window

# Repeats of the last sample that bring out the last beat, wherever in the signal it lies.
FLUSH = PAUSE + 8


@dataclass
class Trace:
    """What passed between the stages. The float and the fixed model fill the same fields."""

    samples: np.ndarray  # into the filter
    filtered: np.ndarray  # out of it and its gate
    ages: np.ndarray  # out of the detector, for each sample
    frames: np.ndarray  # out of the window or block stage, for each beat or pause
    windows: np.ndarray  # or each block's values at its nodes
    coefficients: np.ndarray  # out of the projection, for each frame
    beats: np.ndarray  # the sample of each row of features
    features: np.ndarray  # out of the context stage; the coefficients if there is none
    unsure: np.ndarray
    weighted: np.ndarray  # inside the search
    events: np.ndarray
    inputs: np.ndarray = field(default_factory=lambda: np.empty(0, np.int16))  # into a rate converter

    def __add__(self, later: "Trace") -> "Trace":
        return Trace(*(np.concatenate([getattr(self, f.name), getattr(later, f.name)]) for f in fields(self)))


class FrontEnd:
    """Every stage before the search, which is all that training needs."""

    def __init__(self, design: Design, mains: int = 60) -> None:
        self.filter = Filter(mains)
        self.gate = Gate()
        self.detector = Detector()
        self.window = Block(design) if design.nodes else Window(design)
        self.projection = Projection(design)
        self.context = Context(design) if design.context else None

    def feed(self, samples: np.ndarray) -> Trace:
        filtered = self.gate.feed(samples, self.filter.feed(samples))
        ages = self.detector.feed(filtered)
        frames, windows = self.window.feed(filtered, ages)
        coefficients = self.projection.feed(windows)
        if self.context:
            beats, features, unsure = self.context.feed(frames, coefficients)
        else:
            beats, features, unsure = frames["sample"], coefficients, np.zeros(len(frames), bool)
        none = np.empty(0)
        return Trace(
            samples, filtered, ages, frames, windows, coefficients, beats, features, unsure, none, none
        )


class Engine:
    """Feeding in chunks of any size gives the same events as feeding whole."""

    input_rate = CORE_FS
    _count = 0
    _last = 0

    def feed(self, samples: np.ndarray) -> np.ndarray:
        """The events that these samples complete: sample, label, prototype and distance."""
        samples = as_core_samples(samples)
        self._count += len(samples)
        self._last = samples[-1] if len(samples) else self._last
        return self._events(samples)

    def finish(self) -> np.ndarray:
        """The events still to come at the end of the input."""
        events = self._events(np.full(flush_length(self.input_rate), self._last, np.int16))
        return events[events["sample"] < self._count]

    def run(self, samples: np.ndarray) -> np.ndarray:
        """Every event of a whole recording."""
        return np.concatenate([self.feed(samples), self.finish()])

    def _events(self, samples: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class Pipeline(Engine):
    """At any `input_rate` but the core's, a converter comes first. Events always count input samples."""

    rate: Rate | None = None

    def __init__(self, model: Model, mains: int = 60, input_rate: int = CORE_FS) -> None:
        self.input_rate = input_rate
        self.rate = None if input_rate == CORE_FS else Rate(input_rate)
        self.front_end = FrontEnd(model.design, mains)
        self.search = Search(model)

    def trace(self, samples: np.ndarray) -> Trace:
        """Like `feed`, with every stage's output. Pass `flushed(samples)` for a whole recording."""
        samples = as_core_samples(samples)
        trace = self.front_end.feed(self.rate.feed(samples) if self.rate else samples)
        trace.weighted = self.search.weigh(trace.features)
        trace.events = self.search.feed(trace.beats, trace.weighted, trace.unsure)
        if self.rate:
            trace.inputs = samples
            trace.events["sample"] = self.rate.conversion.input_index(trace.events["sample"])
        return trace

    def _events(self, samples: np.ndarray) -> np.ndarray:
        return self.trace(samples).events


def flush_length(input_rate: int = CORE_FS) -> int:
    """FLUSH in input samples."""
    if input_rate == CORE_FS:
        return FLUSH
    return -(-FLUSH * input_rate // CORE_FS) + Conversion(input_rate).taps


def flushed(samples: np.ndarray, input_rate: int = CORE_FS) -> np.ndarray:
    """The samples, and the padding that brings out their last beat."""
    return np.pad(samples, (0, flush_length(input_rate)), mode="edge")


def as_core_samples(samples: np.ndarray) -> np.ndarray:
    samples = np.asarray(samples)
    if samples.ndim != 1 or (len(samples) and samples.dtype.kind not in "iu"):
        raise InputError("the core takes a one-dimensional array of integers, 200 to the mV")
    if samples.dtype != np.int16 and ((samples < CORE_RANGE.min) | (samples > CORE_RANGE.max)).any():
        raise InputError("the core takes signed 16-bit samples")
    return np.ascontiguousarray(samples, np.int16)
