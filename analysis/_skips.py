"""Leave out the middle of a long gap, where the core has settled and only repeats itself."""

import numpy as np

SETTLED_S = 120
# A whole number of every cycle that runs on in a gap: the rate converter's phases, and the detector's
# rings. So the core comes out of the gap as it would have done.
CYCLE_S = 32


class Skips:
    """Counts samples of the input. A place is an index among those that were not left out."""

    def __init__(self, per_second: int) -> None:
        self._settled, self._cycle = SETTLED_S * per_second, CYCLE_S * per_second
        self._places: list[int] = []
        self._totals = [0]  # left out before the first of those places, and from each on
        self._missing = 0  # in a row, until now

    def interrupt(self) -> None:
        """The gap has ended."""
        self._missing = 0

    def shorten(self, place: int, length: int) -> int:
        """How many of these further missing samples the core must be given."""
        settling = min(max(self._settled - self._missing, 0), length)
        skipped = (length - settling) // self._cycle * self._cycle
        self._missing += length
        if skipped:
            # Just before the gap's end, so that what ends with it moves too.
            self._places.append(place + settling - 1)
            self._totals.append(self._totals[-1] + skipped)
        return length - skipped

    def before(self, places: np.ndarray) -> np.ndarray:
        """How many samples were left out before each."""
        return np.array(self._totals)[np.searchsorted(self._places, places)]
