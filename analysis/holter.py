"""The summary that a Holter reader expects, from labelled beats."""

import re
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from chebpvc.ecg import spans

HOUR_S = 3600
MINUTE_S = 60
LONGEST_INTERVAL_S = 5.0  # a longer stretch without an N or V beat is not judged, unless it is a pause
BREAKING_GAP_S = 0.1  # a shorter gap cannot hide a beat
SHORTEST_RUN = 3
BIGEMINY = re.compile(r"(?<!V)V(?:NV){2,}(?!V)")
TRIGEMINY = re.compile(r"(?<!V)V(?:NNV){2,}(?!V)")


@dataclass(frozen=True)
class Hour:
    """One hour from the start of the recording. The last may be short."""

    hour: int
    analysed_s: float
    beats: int
    pvcs: int
    heart_rate_bpm: float | None


@dataclass(frozen=True)
class Run:
    """Three or more PVCs in a row, from the first of them to the last."""

    time_s: float
    beats: int
    duration_s: float
    rate_bpm: float | None


@dataclass(frozen=True)
class Summary:
    """None stands for a ratio with nothing to divide by."""

    duration_s: float
    analysed_s: float
    unjudged_s: float
    gaps: int
    gap_s: float
    beats: int
    unjudged_beats: int
    heart_rate_bpm: float | None
    min_heart_rate_bpm: float | None
    max_heart_rate_bpm: float | None
    pvcs: int
    pvc_burden_percent: float | None
    pvcs_per_hour: float | None
    isolated_pvcs: int
    couplets: int
    runs: int
    longest_run: int
    bigeminy_episodes: int
    trigeminy_episodes: int
    hourly: list[Hour]
    pauses: int = 0
    longest_pause_s: float | None = None
    run_details: list[Run] = field(default_factory=list)
    pause_times_s: list[tuple[float, float]] = field(default_factory=list)
    unjudged_times_s: list[tuple[float, float]] = field(default_factory=list)
    vf_s: float = 0.0
    # These are None if the core has no atrial stage.
    atrial_beats: int | None = None
    atrial_runs: int | None = None
    longest_atrial_run: int | None = None
    af_episodes: int | None = None
    af_s: float | None = None
    af_burden_percent: float | None = None
    normal_intervals: int | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None

    @property
    def judged_beats(self) -> int:
        return self.beats - self.unjudged_beats

    @property
    def longest_run_details(self) -> Run | None:
        return max(self.run_details, key=lambda run: run.beats, default=None)


@dataclass(frozen=True, eq=False)
class Trend:
    """Each array has an entry for each bin of time."""

    analysed_s: np.ndarray
    beats: np.ndarray
    pvcs: np.ndarray
    intervals: np.ndarray  # the judged ones between beats, by the bin that they end in
    interval_s: np.ndarray  # their total length

    def heart_rates(self) -> list[float | None]:
        return [_rate(*pair) for pair in zip(self.intervals, self.interval_s, strict=True)]


def summarise(
    times: np.ndarray,
    labels: np.ndarray,
    duration_s: float,
    gaps: spans.Spans = (),
    *,
    unjudged: spans.Spans = (),
    pauses: spans.Spans = (),
    vf: spans.Spans = (),
) -> Summary:
    """`labels` are N, V or Q, and all times are in seconds. The keywords add what the core's status shows.

    Time in `vf` counts as analysed, and its waves are no beats.
    """
    times, labels = _without_waves(times, labels, vf)
    # Stretch k ends at beat k, and the last at the end of the recording.
    edges = np.concatenate([[0], times, [duration_s]])
    is_pause = spans.covered(edges, pauses) > 0
    is_doubted = np.append(labels, labels[-1] if len(labels) else "Q") == "Q"
    is_doubted |= spans.covered(edges, unlabelled_stretches(times, labels, duration_s, gaps)) > 0
    unjudged = spans.union(gaps, unjudged, spans.between(edges, is_doubted & ~is_pause))
    unjudged = spans.without(unjudged, vf)

    minute_edges = np.append(np.arange(0, duration_s, MINUTE_S), duration_s)
    minutes = trend(times, labels, unjudged, minute_edges, vf)
    hours = _by_hour(minutes)
    minute_rates = _minute_rates(minutes)
    analysed_s = round(float(minutes.analysed_s.sum()), 3)

    breaks = np.flatnonzero(~_is_interval(times, unjudged, vf) | is_pause[1:-1]) + 1
    rhythm = "".join(np.insert(labels, breaks, " ").tolist())
    group_sizes = [len(group) for group in re.findall("V+", rhythm)]
    runs = _runs(times[labels == "V"], group_sizes)
    pvcs, unjudged_beats = sum(group_sizes), rhythm.count("Q")
    pause_times = spans.rounded(pauses)
    return Summary(
        duration_s=round(duration_s, 3),
        analysed_s=analysed_s,
        unjudged_s=round(max(0.0, round(duration_s, 3) - analysed_s), 3),
        gaps=len(gaps),
        gap_s=round(float(spans.covered(edges, gaps).sum()), 3),
        beats=len(times),
        unjudged_beats=unjudged_beats,
        heart_rate_bpm=_rate(minutes.intervals.sum(), minutes.interval_s.sum()),
        min_heart_rate_bpm=min(minute_rates, default=None),
        max_heart_rate_bpm=max(minute_rates, default=None),
        pvcs=pvcs,
        pvc_burden_percent=_ratio(100 * pvcs, len(times) - unjudged_beats),
        pvcs_per_hour=_ratio(HOUR_S * pvcs, analysed_s),
        isolated_pvcs=group_sizes.count(1),
        couplets=group_sizes.count(2),
        runs=len(runs),
        longest_run=max((run.beats for run in runs), default=0),
        bigeminy_episodes=len(BIGEMINY.findall(rhythm)),
        trigeminy_episodes=len(TRIGEMINY.findall(rhythm)),
        hourly=[
            Hour(
                hour,
                round(float(hours.analysed_s[hour]), 3),
                int(hours.beats[hour]),
                int(hours.pvcs[hour]),
                rate,
            )
            for hour, rate in enumerate(hours.heart_rates())
        ],
        pauses=len(pause_times),
        longest_pause_s=max((round(end - start, 3) for start, end in pause_times), default=None),
        run_details=runs,
        pause_times_s=pause_times,
        unjudged_times_s=spans.rounded(unjudged),
        vf_s=round(float(spans.covered(edges, vf).sum()), 3),
    )


def unlabelled_stretches(
    times: np.ndarray, labels: np.ndarray, duration_s: float, gaps: spans.Spans
) -> np.ndarray:
    """Where the signal goes on for long without an N or V beat."""
    edges = np.concatenate([[0], times[labels != "Q"], [duration_s]])
    return spans.between(edges, np.diff(edges) - spans.covered(edges, gaps) > LONGEST_INTERVAL_S)


def trend(
    times: np.ndarray, labels: np.ndarray, unjudged: spans.Spans, edges: np.ndarray, vf: spans.Spans = ()
) -> Trend:
    """Counts in the bins between `edges`, which span the whole recording."""
    times, labels = _without_waves(times, labels, vf)
    count, bins = len(edges) - 1, np.searchsorted(edges[1:-1], times, side="right")
    is_interval = _is_interval(times, unjudged, vf)
    ends = bins[1:][is_interval]
    return Trend(
        analysed_s=np.maximum(0, np.diff(edges) - spans.covered(edges, unjudged)),
        beats=np.bincount(bins, minlength=count),
        pvcs=np.bincount(bins[labels == "V"], minlength=count),
        intervals=np.bincount(ends, minlength=count),
        interval_s=np.bincount(ends, np.diff(times)[is_interval], count),
    )


def clock(seconds: float) -> str:
    """As h:mm:ss."""
    minutes, rest = divmod(round(seconds), MINUTE_S)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _without_waves(times: np.ndarray, labels: np.ndarray, vf: spans.Spans) -> tuple[np.ndarray, np.ndarray]:
    if not len(vf):
        return times, labels
    is_beat = ~spans.contains(vf, times)
    return times[is_beat], labels[is_beat]


def _is_interval(times: np.ndarray, unjudged: spans.Spans, vf: spans.Spans) -> np.ndarray:
    """Whether the next beat follows each with nothing unseen, and no fibrillation, between them."""
    between = spans.covered(times, unjudged) + spans.covered(times, vf)
    return between < np.minimum(BREAKING_GAP_S, np.diff(times) / 2)


def _by_hour(minutes: Trend) -> Trend:
    hour = np.arange(len(minutes.beats)) // (HOUR_S // MINUTE_S)
    return Trend(*(np.bincount(hour, values) for values in vars(minutes).values()))


def _minute_rates(minutes: Trend) -> list[float]:
    """A minute that is mostly not judged joins a neighbour. So all count, and the mean lies among these."""
    groups: list[tuple[int, float]] = []
    count, seconds = 0, 0.0
    for more, longer in zip(minutes.intervals.tolist(), minutes.interval_s.tolist(), strict=True):
        count, seconds = count + more, seconds + longer
        if seconds >= MINUTE_S / 2:
            groups.append((count, seconds))
            count, seconds = 0, 0.0
    if groups:
        groups[-1] = (groups[-1][0] + count, groups[-1][1] + seconds)
    return [rate for group in groups if (rate := _rate(*group))]


def _runs(pvc_times: np.ndarray, group_sizes: list[int]) -> list[Run]:
    runs = []
    for stop, size in zip(accumulate(group_sizes), group_sizes, strict=True):
        if size >= SHORTEST_RUN:
            first, last = float(pvc_times[stop - size]), float(pvc_times[stop - 1])
            runs.append(Run(round(first, 3), size, round(last - first, 3), _rate(size - 1, last - first)))
    return runs


def _rate(intervals: float, seconds: float) -> float | None:
    return _ratio(MINUTE_S * intervals, seconds)


def _ratio(amount: float, whole: float) -> float | None:
    return round(float(amount / whole), 3) if whole > 0 else None
