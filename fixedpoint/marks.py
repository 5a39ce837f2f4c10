"""In place of the detector: take the beats from marks on the input. It compiles into logic and C."""

from typing import Annotated

import numpy as np

from chebpvc.compiler.language import Bits, Flag, Setting, new_state, with_settings
from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint.formats import AGE, NOTES, STATUS, Samples
from chebpvc.golden import marks as golden
from chebpvc.golden.compiled import compiled
from chebpvc.golden.design import Design
from chebpvc.golden.detector import BROKEN, SPOILED
from chebpvc.golden.guard import MARKED, VALID
from chebpvc.golden.marks import CLOSEST_MARKS, WHOLE_QRS
from chebpvc.golden.rhythm import FAST_INTERVAL
from chebpvc.golden.status import FAST, NO_ECG, OK, PAUSE, PAUSE_SILENCE
from chebpvc.golden.window import prompt_age

Timer = Annotated[int, Bits(CLOSEST_MARKS.bit_length())]  # it counts down to 0


class State:
    prompt_age: Setting
    last_wait: Setting
    # A mark waits in each of these in turn. None is long enough for the next mark to catch it up.
    first: Timer
    second: Timer
    third: Timer
    second_spoiled: Flag
    third_spoiled: Flag
    unclean: Timer  # since an invalid sample
    silence: Samples  # since the last report, up to PAUSE_SILENCE
    broken: Flag
    spoiled: Flag
    # Of the last sample.
    age: Annotated[int, Bits(AGE.bits)]
    notes: Annotated[int, Bits(NOTES.bits)]
    status: Annotated[int, Bits(STATUS.bits)]


def state_for(design: Design, input_rate: int = CORE_FS) -> type[State]:
    last_wait = golden.report_delay(design, input_rate) - 2 * CLOSEST_MARKS
    return with_settings(State, prompt_age=prompt_age(design), last_wait=last_wait)


class Marks(golden.Marks):
    def __init__(self, design: Design, input_rate: int = CORE_FS) -> None:
        self._state = new_state(state_for(design, input_rate))

    def feed(self, validity: np.ndarray) -> tuple[np.ndarray, ...]:
        return _follow(self._state, validity)


@compiled
def _follow(s: State, validity: np.ndarray) -> tuple[np.ndarray, ...]:
    ages = np.empty(len(validity), np.int16)
    notes, statuses = np.empty(len(ages), np.uint8), np.empty(len(ages), np.uint8)
    for n in range(len(validity)):
        take(s, np.int64(validity[n]))
        ages[n], notes[n], statuses[n] = s.age, s.notes, s.status
    return ages, notes, statuses


@compiled
def take(s: State, validity: int) -> None:
    """Call it for each sample."""
    is_gap = VALID < validity < MARKED
    if is_gap:
        s.unclean, s.broken = WHOLE_QRS, True
    elif s.unclean > 0:
        s.unclean -= 1
    s.age, s.notes = 0, (SPOILED if s.spoiled else 0) + (BROKEN if s.broken else 0)
    if s.silence < PAUSE_SILENCE:
        s.silence += 1
    if s.third == 1:
        if s.silence < FAST_INTERVAL and not s.broken:
            s.notes += FAST
        s.age, s.silence, s.spoiled, s.broken = s.prompt_age, 0, s.third_spoiled, is_gap
    _move_marks_on(s, validity == MARKED)
    if s.silence < PAUSE_SILENCE:
        s.status = NO_ECG if is_gap else OK
    else:
        s.status = NO_ECG if s.broken else PAUSE


@compiled
def _move_marks_on(s: State, is_marked: bool) -> None:
    if s.second == 1:
        s.third, s.third_spoiled = s.last_wait, s.second_spoiled
    elif s.third > 0:
        s.third -= 1
    if s.first == 1:
        s.second, s.second_spoiled = CLOSEST_MARKS, s.unclean > 0
    elif s.second > 0:
        s.second -= 1
    if is_marked and s.first <= 1:
        s.first = CLOSEST_MARKS
    elif s.first > 0:
        s.first -= 1
