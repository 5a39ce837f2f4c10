"""Stretches of time, as an array with a start and an end in each row, in order and not overlapping."""

from collections.abc import Sequence

import numpy as np

Spans = Sequence[Sequence[float]] | np.ndarray


def as_rows(spans: Spans) -> np.ndarray:
    return np.asarray(spans, dtype=np.float64).reshape(-1, 2)


def between(edges: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The chosen ones of the stretches from each edge to the next."""
    return np.column_stack([edges[:-1][chosen], edges[1:][chosen]])


def union(*groups: Spans) -> np.ndarray:
    """The spans of these groups may overlap, and come in any order."""
    rows = np.concatenate([as_rows(group) for group in groups])
    rows = rows[rows[:, 1] > rows[:, 0]]
    if len(rows) < 2:
        return rows
    starts, ends = np.sort(rows, axis=0).T
    is_apart = starts[1:] > ends[:-1]
    return np.column_stack([starts[np.append(True, is_apart)], ends[np.append(is_apart, True)]])


def without(spans: Spans, others: Spans) -> np.ndarray:
    """The parts of the spans that lie in none of the others."""
    if not len(others):
        return as_rows(spans)
    edges = np.unique(np.concatenate([as_rows(spans), as_rows(others)]))
    return union(between(edges, contains(spans, edges[:-1]) & ~contains(others, edges[:-1])))


def contains(spans: Spans, times: np.ndarray) -> np.ndarray:
    """Whether each time lies in a span, which includes its start and not its end."""
    return np.searchsorted(as_rows(spans).ravel(), times, side="right") % 2 == 1


def meets(spans: Spans, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Whether any span overlaps the time from each start to its end."""
    rows = as_rows(spans)
    return np.searchsorted(rows[:, 0], ends) > np.searchsorted(rows[:, 1], starts, side="right")


def of_kind(episodes: np.ndarray, *kinds: str) -> np.ndarray:
    """The time that these kinds of episode take up."""
    return union([(start, end) for kind, start, end in episodes.tolist() if kind in kinds])


def covered(edges: np.ndarray, spans: Spans) -> np.ndarray:
    """How much of the time from each edge to the next lies in the spans."""
    if not len(spans):
        return np.zeros(len(edges[1:]))
    corners = as_rows(spans).ravel()
    lengths = (corners[1:] - corners[:-1]) * (np.arange(1, len(corners)) % 2)
    before = np.interp(edges, corners, np.append(0, lengths.cumsum()))
    return before[1:] - before[:-1]


def rounded(spans: Spans) -> list[tuple[float, float]]:
    return [(start, end) for start, end in as_rows(spans).round(3).tolist()]
