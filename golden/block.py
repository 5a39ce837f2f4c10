"""In place of the window: cut each beat's whole cardiac cycle, and sample it at Chebyshev nodes.

A block runs from a third of the interval before its beat to two thirds of the one after, so it waits for
the next beat. An interval is unknown at the first beat and on either side of a pause.
"""

import numpy as np

from chebpvc.golden.design import Design
from chebpvc.golden.projection import chebyshev_nodes
from chebpvc.golden.window import Window, new_frames

MEMORY = 1024  # samples of signal kept: enough for WAIT and a third of LONGEST_CYCLE
WAIT = 800  # this long after a beat, its block is cut without the next
SHORTEST_INTERVAL = 72  # a shorter one counts as this, so that a block always holds a QRS complex
LONGEST_CYCLE = 648  # a longer one is a pause
USUAL_INTERVAL = 300  # for a beat with a pause on both sides


class Block(Window):
    kept = MEMORY

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._nodes = chebyshev_nodes(design.nodes)
        self._last_interval = 0

    def feed(
        self, filtered: np.ndarray, ages: np.ndarray, notes: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The frames (sample, interval, next_interval), and for each a row of the signal at the nodes."""
        signal, start, origin = self._remember(filtered)
        reports, centres = self._centre(signal, start, origin, ages)
        centres = np.append(self._last_centre, centres)
        before = np.append(self._last_interval, known(np.diff(centres)))
        self._last_centre, self._last_interval = centres[-1], before[-1]

        due, next_report = centres + WAIT, np.append(reports, self._count)
        after = np.where(next_report <= due, np.append(before[1:], 0), 0)
        cut = (due >= start) & (np.minimum(due, next_report) < self._count)
        centres, (before, after) = centres[cut], filled(before[cut], after[cut])

        frames = new_frames([("next_interval", np.int64)], np.minimum(due, next_report)[cut], start, notes)
        frames["sample"] = centres - self._design.delay
        frames["interval"], frames["next_interval"] = before, after
        return frames, self._interpolate(signal, centres - origin, self._places(before, after))

    def _places(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Where each block's nodes lie, in samples from its beat."""
        middle, half = extent(before, after)
        return middle[:, None] + half[:, None] * self._nodes

    def _interpolate(self, signal: np.ndarray, centres: np.ndarray, places: np.ndarray) -> np.ndarray:
        return interpolate(signal, centres, places)


def known(intervals: np.ndarray) -> np.ndarray:
    """The intervals as blocks use them, with 0 for a pause."""
    return np.where(intervals > LONGEST_CYCLE, 0, np.maximum(intervals, SHORTEST_INTERVAL))


def filled(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An unknown interval copies the other, so that the beat looks neither early nor late."""
    before = np.where(before > 0, before, np.where(after > 0, after, USUAL_INTERVAL))
    return before, np.where(after > 0, after, before)


def extent(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A block's middle, in samples from its beat, and half its length."""
    return (2 * after - before) / 6, (2 * after + before) / 6


def interpolate(signal: np.ndarray, centres: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The signal at a row of places from each centre, on straight lines between its samples."""
    whole = np.floor(places).astype(np.int64)
    earlier, share = centres[:, None] + whole, places - whole
    return signal[earlier] * (1 - share) + signal[earlier + 1] * share
