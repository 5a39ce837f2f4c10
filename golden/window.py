"""Centre each detected beat on its slope, measure it and its surroundings, and cut its window."""

import numpy as np

from chebpvc.golden.compiled import compiled
from chebpvc.golden.design import Design
from chebpvc.golden.detector import PROMPT_AGE

MEMORY = 512  # samples of signal kept
REACH = 30  # slopes are weighed this far to each side
SLOPE_LAG = 2  # a slope spans this many samples to each side
LEAST_SLOPE = 0.25  # put at the left edge, so that a flat window has a centre too
SPREAD_UNIT = 64  # samples
LONGEST_INTERVAL = 720
LONGEST_WAIT = (
    860  # this long after a beat, a pause frame tells the context stage to stop waiting for the next
)

# One frame for each beat or pause. `interval` is the time since the beat before, and 0 for a pause.
FRAME = [("sample", np.int64), ("interval", np.int64)]
# The sample that brought a frame out, and the rhythm stage's notes on it.
OCCASION = [("sent_at", np.int64), ("notes", np.int64)]
# What a frame may add: the slopes within REACH, those as far again before, the area, and the slopes after.
SUMS = ("slopes", "lead_in", "area", "lead_out")


def centrings(design: Design) -> int:
    """A mark may be well off its QRS, so that the first search for the centre sees only a part of it."""
    return 1 if design.detector else 3


def prompt_age(design: Design) -> int:
    """Of a beat that is reported without delay. Its window is then complete, wherever it is centred."""
    return PROMPT_AGE + (centrings(design) - 1) * REACH


def first_report(design: Design) -> int:
    """Beats reported before this sample are dropped: their windows might start before the recording."""
    return (
        prompt_age(design)
        + centrings(design) * REACH
        + max(0 if design.nodes else design.before, REACH + SLOPE_LAG)
    )


def new_frames(fields: list, sent_at: np.ndarray, start: int, notes: np.ndarray | None) -> np.ndarray:
    """With these fields after FRAME's, and with the OCCASION if there are `notes`, which begin at `start`."""
    if notes is None:
        return np.zeros(len(sent_at), [*FRAME, *fields])
    frames = np.zeros(len(sent_at), [*FRAME, *fields, *OCCASION])
    frames["sent_at"], frames["notes"] = sent_at, notes[sent_at - start]
    return frames


def apart_from_occasions(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The frames without their OCCASION, their notes, and the samples that brought them out."""
    own = frames.dtype.descr[: -len(OCCASION)]
    return frames[[field[0] for field in own]].astype(own), frames["notes"], frames["sent_at"]


class Window:
    dtype: type = np.float64
    signal_dtype: type = np.float64
    least_slope = LEAST_SLOPE
    kept = MEMORY

    def __init__(self, design: Design) -> None:
        self._design = design
        self._memory: np.ndarray = np.zeros(self.kept, self.signal_dtype)
        self._count = 0
        self._last_centre = -2 * LONGEST_WAIT

    def feed(
        self, filtered: np.ndarray, ages: np.ndarray, notes: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The frames (sample, interval, spread), and a row of signal for each."""
        signal, start, origin = self._remember(filtered)
        reports, centres = self._centre(signal, start, origin, ages)
        is_first = self._last_centre < 0
        earlier = np.append(self._last_centre, centres)
        self._last_centre = earlier[-1]
        intervals = np.diff(earlier).clip(1, LONGEST_INTERVAL)  # two marks may be centred on one beat

        if self._design.context:
            due = earlier + LONGEST_WAIT
            paused = np.flatnonzero((due >= start) & (due < np.append(reports, self._count)))
            guesses = due[paused] - prompt_age(self._design)
            centres = np.insert(centres, paused, self._centred(signal, guesses - origin) + origin)
            intervals, reports = np.insert(intervals, paused, 0), np.insert(reports, paused, due[paused])

        measures = ("spread", *SUMS) if self._design.has_sums else ("spread",)
        frames = new_frames([(name, self.dtype) for name in measures], reports, start, notes)
        frames["sample"] = centres - self._design.delay
        frames["interval"] = intervals
        frames["spread"] = self._spread(signal, centres - origin)
        if self._design.has_sums:
            self._sum_up(frames, signal, centres - origin, is_first)
        return frames, _rows(signal, centres - origin - self._design.before, self._design.length)

    def _remember(self, filtered: np.ndarray) -> tuple[np.ndarray, int, int]:
        """The kept signal followed by the new, the index of the first new sample, and of the first kept."""
        signal, start = np.concatenate([self._memory, filtered]), self._count
        self._memory = signal[-self.kept :].copy()
        self._count += len(filtered)
        return signal, start, start - self.kept

    def _centre(
        self, signal: np.ndarray, start: int, origin: int, ages: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The index at which each beat was reported, and of its centre."""
        reports = np.flatnonzero(ages > 0) + start
        reports = reports[reports >= first_report(self._design)]
        guesses = reports - ages[reports - start]
        return reports, self._centred(signal, guesses - origin) + origin

    def _centred(self, signal: np.ndarray, guesses: np.ndarray) -> np.ndarray:
        for _ in range(centrings(self._design)):
            guesses = guesses + self._centroid(signal, guesses)
        return guesses

    def _centroid(self, signal: np.ndarray, middles: np.ndarray) -> np.ndarray:
        """The slopes' centre of mass, in whole samples from the middle."""
        from_right_edge = self._moment(signal, middles, folded=False)
        return REACH - np.floor(from_right_edge + 0.5).astype(np.int64)

    def _spread(self, signal: np.ndarray, middles: np.ndarray) -> np.ndarray:
        """The slopes' mean distance from the middle: a QRS width that needs no onset or end."""
        return self._moment(signal, middles, folded=True) / SPREAD_UNIT

    def _sum_up(self, frames: np.ndarray, signal: np.ndarray, middles: np.ndarray, is_first: bool) -> None:
        sums = _sums(signal, middles)
        if is_first:  # it might start before the recording
            sums[:1, SUMS.index("lead_in")] = 0
        for name, totals in zip(SUMS, self._narrow(sums + self.least_slope).T, strict=True):
            frames[name] = totals

    def _narrow(self, totals: np.ndarray) -> np.ndarray:
        return totals

    def _moment(self, signal: np.ndarray, middles: np.ndarray, folded: bool) -> np.ndarray:
        return self._quotient(*_moments(signal, middles, folded, self.least_slope))

    def _quotient(self, moments: np.ndarray, totals: np.ndarray) -> np.ndarray:
        return moments / totals


@compiled
def _slope(signal: np.ndarray, n: int) -> float:
    return abs(signal[np.uint64(n + SLOPE_LAG)] - signal[np.uint64(n - SLOPE_LAG)])


@compiled
def _moments(signal: np.ndarray, middles: np.ndarray, folded: bool, least: float) -> tuple[np.ndarray, ...]:
    """The slopes' moment about their right end, or if `folded` about their middle, and their sum.

    Summing a running sum gives a moment without a multiplier.
    """
    moments, totals = np.empty(len(middles), signal.dtype), np.empty(len(middles), signal.dtype)
    for beat, middle in enumerate(middles):
        moment, total = 0 * least, least
        for place in range(-REACH, 0 if folded else REACH):
            total += _slope(signal, middle + place) + (_slope(signal, middle + ~place) if folded else 0)
            moment += total
        moments[beat], totals[beat] = moment, total
    return moments, totals


@compiled
def _sums(signal: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """A row of SUMS for each beat."""
    sums = np.empty((len(middles), len(SUMS)), signal.dtype)
    for beat, middle in enumerate(middles):
        slopes = lead_in = area = lead_out = 0 * signal[0]
        for n in range(middle - REACH, middle + REACH):
            slopes += _slope(signal, n)
            area += abs(signal[np.uint64(n + SLOPE_LAG)])
        for n in range(REACH):
            lead_in += _slope(signal, middle - 2 * REACH + n)
            lead_out += _slope(signal, middle + REACH + n)
        sums[beat] = slopes, lead_in, area, lead_out
    return sums


def _rows(signal: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    return np.ndarray((len(signal) - length + 1, length), signal.dtype, signal, 0, signal.strides * 2)[starts]
