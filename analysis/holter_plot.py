"""One page for a recording: its trends, and strips with labelled beats."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, MultipleLocator

from chebpvc.analysis.api import Analysis
from chebpvc.analysis.holter import HOUR_S, MINUTE_S, Summary, clock, trend
from chebpvc.analysis.strips import STRIP_S, choose_strips
from chebpvc.analysis.wall_clock import WallClock
from chebpvc.ecg import spans
from chebpvc.ecg.limits import DAY_S
from chebpvc.ecg.recording import Recording, describe

COLOURS = {"N": "#1f5fa8", "V": "#c62828", "Q": "#757575", "S": "#00897b"}
UNJUDGED: dict[str, Any] = {"color": "#dcdcdc", "linewidth": 0, "zorder": 0}
# Each status has its name and its colour. The last is drawn on top.
_STATUSES = {
    "learning": ("learning", "#9ecae1"),
    "no_ecg": ("no ECG", "#616161"),
    "pause": ("pause", "#2e7d32"),
    "vt": ("VT", "#f59f00"),
    "vf": ("VF", "#8e24aa"),
}
_RHYTHMS = {"af": ("AF", COLOURS["S"]), "slow": ("slow", "#6d4c41"), "fast": ("fast", "#d81b60")}
_BAND = 0.05  # of a panel's height
UNITS_S = {"d": DAY_S, "h": HOUR_S, "min": MINUTE_S, "s": 1}
ROUND_COUNTS = {
    "s": (2, 5, 10, 15, 30),
    "min": (1, 2, 5, 10, 15, 30),
    "h": (1, 2, 3, 6, 12),
    "d": (1, 2, 5, 10),
}
ROUND_SPANS = {
    count * UNITS_S[unit]: f"{count} {unit}" for unit, counts in ROUND_COUNTS.items() for count in counts
}
MOST_BINS = 100
MOST_TICKS = 7


def draw(recording: Recording, analysis: Analysis) -> Figure:
    starts, wall = choose_strips(analysis), WallClock(recording.start)
    figure = Figure(figsize=(12, 2.8 + 2 * len(starts)), layout="constrained")
    figure.suptitle(
        describe(recording)
        + (f", from {wall.moment(0)}" if recording.start else "")
        + _atrial_line(analysis.summary),
        parse_math=False,
    )
    grid = figure.add_gridspec(1 + len(starts), 2, height_ratios=[1.2] + [1] * len(starts))
    _draw_trends(figure.add_subplot(grid[0, 0]), figure.add_subplot(grid[0, 1]), analysis, wall)
    strips = _cut_strips(recording, list(starts.values()))
    for row, (title, start) in enumerate(starts.items(), 1):
        axes = figure.add_subplot(grid[row, :])
        when = f"{wall.moment(start)} ({clock(start)} in)" if recording.start else clock(start)
        axes.set_title(f"{title}; strip from {when}", loc="left", fontsize="medium")
        _draw_strip(axes, strips[row - 1], recording.fs, start, analysis)
    figure.axes[-1].set_xlabel("seconds; grey is not judged")
    keys = [
        Patch(color=c, label=name)
        for kind, (name, c) in (_STATUSES | _RHYTHMS).items()
        if kind in analysis.episodes["kind"] or kind in analysis.rhythms["kind"]
    ]
    if keys:
        figure.legend(
            handles=keys,
            loc="outside lower center",
            ncols=len(keys),
            title="Status" + " (top) and rhythm (bottom)" * bool(len(analysis.rhythms)),
            frameon=False,
        )
    return figure


def round_span(duration_s: float, most: int) -> int:
    """The shortest round number of seconds that divides a recording into `most` parts or fewer."""
    return next((span for span in ROUND_SPANS if duration_s <= most * span), max(ROUND_SPANS))


def _atrial_line(summary: Summary) -> str:
    if summary.af_burden_percent is None:
        return ""
    line = f"\nAtrial beats (S) {summary.atrial_beats}, runs {summary.atrial_runs}; "
    line += f"AF {summary.af_burden_percent:.1f}%, episodes {summary.af_episodes}"
    return line + (
        f"; SDNN {summary.sdnn_ms:.0f} ms, RMSSD {summary.rmssd_ms:.0f} ms" if summary.sdnn_ms else ""
    )


def _cut_strips(recording: Recording, starts: list[int]) -> list[np.ndarray]:
    """In one pass, so that a long recording is never in memory."""
    firsts, length = [round(start * recording.fs) for start in starts], round(STRIP_S * recording.fs)
    strips = [np.empty(0)] * len(starts)
    position = 0
    for part in recording._pieces():
        chunk = np.broadcast_to(np.nan, part) if isinstance(part, int) else part
        for index, first in enumerate(firsts):
            piece = chunk[max(0, first - position) : max(0, first + length - position)]
            strips[index] = np.concatenate([strips[index], piece])
        position += len(chunk)
        if position >= max(firsts) + length:
            break
    return strips


def _draw_trends(rate_axes: Axes, pvc_axes: Axes, analysis: Analysis, wall: WallClock) -> None:
    duration_s, beats = max(analysis.summary.duration_s, 0.001), analysis.beats
    bin_s = round_span(duration_s, MOST_BINS)
    edges = np.append(np.arange(0, duration_s, bin_s), duration_s)
    vf = spans.of_kind(analysis.episodes, "vf")
    bins = trend(beats["time_s"], beats["label"], analysis.summary.unjudged_times_s, edges, vf)
    rates = np.array(bins.heart_rates(), dtype=float)
    rate_axes.stairs(rates, edges, baseline=None, color=COLOURS["N"], linewidth=1.5)
    rate_axes.set(title=f"Heart rate in each {ROUND_SPANS[bin_s]}", ylabel="bpm")
    known = rates[np.isfinite(rates)] if np.isfinite(rates).any() else [50, 100]
    rate_axes.set_ylim(max(0, min(known) - 15), max(known) + 15)
    pvc_axes.bar(edges[:-1], bins.pvcs, 0.8 * np.diff(edges), align="edge", color=COLOURS["V"])
    pvc_axes.set(
        title=f"PVCs in each {ROUND_SPANS[bin_s]}", ylabel="PVCs", ylim=(0, 1.15 * max(bins.pvcs.max(), 1))
    )
    pvc_axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in (rate_axes, pvc_axes):
        unjudged = 1 - bins.analysed_s / np.diff(edges)
        axes.fill_between(
            edges, np.append(unjudged, 0), step="post", transform=axes.get_xaxis_transform(), **UNJUDGED
        )
        _draw_bands(axes, analysis, 0, duration_s)
        axes.set_xticks(*wall.ticks(duration_s, round_span(duration_s, MOST_TICKS)))
        axes.set(xlabel=f"{wall.title}; grey is the share not judged", xlim=(0, duration_s))


def _draw_bands(axes: Axes, analysis: Analysis, start: float, length: float) -> None:
    """Statuses along the top and rhythms along the bottom. An outline keeps a short one in sight."""
    for episodes, kinds, foot in ((analysis.episodes, _STATUSES, 1 - _BAND), (analysis.rhythms, _RHYTHMS, 0)):
        episodes = episodes[(episodes["start_s"] < start + length) & (episodes["end_s"] > start)]
        for kind, (name, colour) in kinds.items():
            if bars := [(begin - start, end - begin) for begin, end in spans.of_kind(episodes, kind)]:
                transform = axes.get_xaxis_transform()
                height = _BAND / 2 if kind in ("slow", "fast") else _BAND  # so that AF shows beside them
                axes.broken_barh(bars, (foot, height), transform=transform, color=colour, label=name)


def _draw_strip(axes: Axes, millivolts: np.ndarray, fs: float, start: int, analysis: Analysis) -> None:
    axes.plot(np.arange(len(millivolts)) / fs, millivolts, color="black", linewidth=0.8)
    low, high = axes.get_ylim()
    axes.set(xlim=(0, STRIP_S), ylim=(low, high + 0.2 * (high - low)), ylabel="mV")
    axes.xaxis.set_major_locator(MultipleLocator(1))
    axes.xaxis.set_minor_locator(MultipleLocator(0.2))
    axes.grid(which="both", color="#f3d9d9", linewidth=0.5)
    for begin, end in analysis.summary.unjudged_times_s:
        if begin < start + STRIP_S and end > start:
            axes.axvspan(begin - start, end - start, **UNJUDGED)
    _draw_bands(axes, analysis, start, STRIP_S)
    beats = analysis.beats
    for beat in beats[(beats["time_s"] >= start) & (beats["time_s"] < start + STRIP_S)]:
        letter = "S" if beat["atrial"] else beat["label"]
        axes.text(
            beat["time_s"] - start,
            0.85,
            letter,
            color=COLOURS[letter],
            fontweight="bold",
            horizontalalignment="center",
            transform=axes.get_xaxis_transform(),
        )
