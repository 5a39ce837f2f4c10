"""Label a recording's first beats, which the core leaves Q while it learns the patient."""

from collections.abc import Callable

import numpy as np

from chebpvc.ecg import spans
from chebpvc.ecg.resample import CORE_FS, NO_SAMPLE
from chebpvc.golden.model import Model
from chebpvc.golden.opening import OPENING, played_twice
from chebpvc.golden.pipeline import Engine, flush_length
from chebpvc.golden.search import event_dtype

# These three count samples at the core's rate.
LEAD_IN = 2 * CORE_FS  # the opening starts this long before the first beat, wherever that is
SAME_BEAT = 18  # the two passes may centre a beat differently
T_WAVE_REACH = 130  # a first event this early may be the T wave of a beat that was not recorded
FIRST_BEATS, FAST_BPM = 10, 130
_ONSET_S = 8  # fibrillation may have begun this long before the status says so
_BESIDE_GAP_S = 0.25  # a Q this close to a stretch without an ECG may lack part of its window


class Opening:
    """Keeps an engine's first samples and events, and plays the samples twice through a second engine."""

    def __init__(self, model: Model, new_engine: Callable[[], Engine], input_rate: int = CORE_FS) -> None:
        self._model, self._new_engine, self._rate = model, new_engine, input_rate
        self._length = self._at_rate(OPENING)
        self._latency = flush_length(input_rate)  # no event comes later than this after its beat
        self._samples, self._start = np.empty(0, np.int16), 0
        self._events = np.empty(0, event_dtype(float))
        self._recent, self._count = self._samples, 0  # enough to start at the next event
        self._last_event, self._has_judged = -np.inf, False

    def feed(self, samples: np.ndarray, events: np.ndarray) -> None:
        """Take the live engine's input and output."""
        if self._has_judged and len(self._samples) == self._length:
            self._note(events)
            return
        signal, origin = np.concatenate([self._recent, samples]), self._count - len(self._recent)
        self._recent = signal[-self._latency - self._at_rate(LEAD_IN) :].copy()
        self._count += len(samples)
        if len(fresh := self._since_false_starts(events)):
            self._start = max(int(fresh["sample"][0]) - self._at_rate(LEAD_IN), 0)
            self._samples, self._events, events = self._samples[:0], self._events[:0], fresh
        self._note(events)
        if len(self._events) and len(self._samples) < self._length:
            more = signal[self._start + len(self._samples) - origin : self._start + self._length - origin]
            self._samples = np.concatenate([self._samples, more])

    def revisions(self, episodes: np.ndarray | None = None) -> np.ndarray:
        """The events of the warm-up, each at its own sample, as the second pass labels it.

        The live engine's `episodes` tell which events were Q for another reason, and must stay so.
        """
        events = self._events[self._is_warm_up()]
        if episodes is not None:
            events = events[self._was_only_learning(events["sample"] / self._rate, episodes)]
        if not len(events):
            return events
        signal, second_start = played_twice(self._samples, self._rate)
        places, same_beat = events["sample"] - self._start + second_start, self._at_rate(SAME_BEAT)
        signal = np.append(signal, np.full(self._latency, NO_SAMPLE, signal.dtype))
        again = self._new_engine().feed(signal[: places[-1] + same_beat + self._latency + 1])
        if not len(again):
            return events[:0]
        apart = np.abs(places[:, None] - again["sample"])
        revised = again[apart.argmin(axis=1)]
        revised["sample"] = events["sample"]
        doubtful = (events["sample"] < self._at_rate(T_WAVE_REACH)) & (revised["label"] == "V")
        return revised[(apart.min(axis=1) <= same_beat) & ~doubtful]

    def warnings(self, first_alarm_s: float = np.inf) -> list[str]:
        """A core with context takes the first rhythm that it meets for the patient's own.

        An alarm in the opening says more than this warning would.
        """
        if not self._model.design.context or first_alarm_s < OPENING / CORE_FS:
            return []
        intervals = np.diff(self._events["sample"][:FIRST_BEATS])
        if len(intervals) < FIRST_BEATS - 1 or (bpm := 60 * self._rate / intervals.mean()) <= FAST_BPM:
            return []
        return [
            f"the recording starts at {bpm:.0f} bpm, with no slower beats to compare: "
            "if that rhythm is ventricular, it may be wrongly labelled N or Q"
        ]

    def _at_rate(self, core_samples: int) -> int:
        return core_samples * self._rate // CORE_FS

    def _since_false_starts(self, events: np.ndarray) -> np.ndarray:
        """Those from the opening's start, if that is among them. Only Q and then a long silence move it."""
        if self._has_judged or not len(events):
            return events[:0]
        is_judged = events["label"] != "Q"
        waiting = events["sample"][: is_judged.argmax() + 1 if is_judged.any() else None]
        starts = np.flatnonzero(np.diff(waiting, prepend=self._last_event) > self._length // 2)
        self._last_event, self._has_judged = waiting[-1], bool(is_judged.any())
        return events[starts[-1] :] if len(starts) else events[:0]

    def _note(self, events: np.ndarray) -> None:
        if len(inside := events[events["sample"] < self._start + self._length]):
            self._events = np.concatenate([self._events, inside.astype(self._events.dtype)])

    def _is_warm_up(self) -> np.ndarray:
        """A later Q whose prototype is Q too stands for noise, and stays."""
        is_q = self._events["label"] == "Q"
        is_noise = np.array(list(self._model.labels))[self._events["prototype"]] == "Q"
        return np.logical_and.accumulate(is_q) | (is_q & ~is_noise)

    def _was_only_learning(self, times: np.ndarray, episodes: np.ndarray) -> np.ndarray:
        """A label depends on the status when its event comes out, which is some time after the beat."""
        latest = times + self._latency / self._rate
        return (
            spans.meets(spans.of_kind(episodes, "learning"), times, latest)
            & ~spans.meets(spans.of_kind(episodes, "vt"), times, latest)
            & ~spans.meets(spans.of_kind(episodes, "vf"), times, times + _ONSET_S)
            & ~spans.meets(spans.of_kind(episodes, "no_ecg"), times - _BESIDE_GAP_S, times + _BESIDE_GAP_S)
        )
