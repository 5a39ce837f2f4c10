"""In place of the detector: take the beats from marks on the input, which the user's own detector has made.

A mark is reported as a beat once its window is complete. The window stage then centres it.
The status that stands for that of the waves tells only of gaps and pauses.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.compiled import compiled, registers
from chebpvc.golden.design import Design
from chebpvc.golden.detector import BROKEN, SPOILED
from chebpvc.golden.guard import MARKED, VALID
from chebpvc.golden.rate import Conversion
from chebpvc.golden.rhythm import FAST_INTERVAL
from chebpvc.golden.status import FAST, NO_ECG, OK, PAUSE, PAUSE_SILENCE
from chebpvc.golden.window import prompt_age

MARK = 1 << 17  # added to a sample. The low 16 bits are still the sample
CLOSEST_MARKS = 64  # one that comes sooner after the last is ignored
WHOLE_QRS = 112  # an invalid sample spoils a beat if it is among so many, which end that long after the mark
_WAITING = 256  # more than the delay


def with_marks(samples: np.ndarray, places: ArrayLike) -> np.ndarray:
    """The input of a core without a detector."""
    marked = samples.astype(np.int32)
    marked[np.asarray(places, np.int64)] += MARK
    return marked


def is_marked(samples: np.ndarray) -> np.ndarray:
    return samples.astype(np.int32) >= MARK // 2


def report_delay(design: Design, input_rate: int = CORE_FS) -> int:
    """From a mark to its report. A mark passes the converter and the filter sooner than its QRS does."""
    converter = 0 if input_rate == CORE_FS else round(Conversion(input_rate).taps // 2 * CORE_FS / input_rate)
    return prompt_age(design) + design.delay + converter


class Marks:
    def __init__(self, design: Design, input_rate: int = CORE_FS) -> None:
        self._age, self._delay = prompt_age(design), report_delay(design, input_rate)
        self._times = registers(np.int64, now=0, mark=-_WAITING, report=0, gap=-_WAITING, spoiled=0)
        self._reports = np.zeros(_WAITING, np.int64)  # by their times: 1, and SPOILED if the beat is

    def feed(self, validity: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each sample: 0 or the age of a beat, the notes, and the status."""
        return _follow(self._times, self._reports, validity, self._age, self._delay)


@compiled
def _follow(
    last: Any, reports: np.ndarray, validity: np.ndarray, age: int, delay: int
) -> tuple[np.ndarray, ...]:
    ages = np.zeros(len(validity), np.int16)
    notes, statuses = np.empty(len(ages), np.uint8), np.empty(len(ages), np.uint8)
    for n in range(len(validity)):
        now = last.now = last.now + 1
        if VALID < validity[n] < MARKED:
            last.gap = now
        if now - last.mark == CLOSEST_MARKS:
            reports[(last.mark + delay) % _WAITING] = 1 + SPOILED * (now - last.gap < WHOLE_QRS)
        if validity[n] == MARKED and now - last.mark >= CLOSEST_MARKS:
            last.mark = now
        is_broken = last.gap >= last.report
        notes[n] = last.spoiled + BROKEN * is_broken
        if reports[now % _WAITING]:
            ages[n] = age
            notes[n] += FAST * (now - last.report < FAST_INTERVAL and not is_broken)
            last.report, last.spoiled = now, reports[now % _WAITING] & SPOILED
            reports[now % _WAITING] = 0
        is_pause = now - last.report >= PAUSE_SILENCE
        statuses[n] = NO_ECG if last.gap == now or (is_pause and is_broken) else PAUSE if is_pause else OK
    return ages, notes, statuses
