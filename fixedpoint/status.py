"""The core's status, and every rule that decides it: by the waves, by the labels, and between the two."""

from typing import Annotated

import numpy as np

from chebpvc.compiler.language import Bits, Flag, Option, new_state
from chebpvc.fixedpoint.formats import Byte, Samples, Size
from chebpvc.golden import status as golden
from chebpvc.golden.compiled import compiled
from chebpvc.golden.detector import BROKEN, IN_DOUBT, IN_GAP, NO_SIGNAL, SPOILED
from chebpvc.golden.status import (
    ALIKE,
    DOUBT_SILENCE,
    FAST,
    FLAT,
    HUM_CROSSINGS,
    IN_RUN,
    IN_VT,
    LEARNING,
    LEAST_V,
    LEAST_V_WITHOUT_CONTEXT,
    MANY_GAPS,
    MOST_V,
    NO_ECG,
    OK,
    PAUSE,
    PAUSE_SILENCE,
    UNSURE,
    VF,
    VT,
    WIDE,
)


class Waves:
    """What the route by the waves needs of the rhythm stage's state."""

    has_waves: Option = True
    detects_lead_off: Option
    silence: Samples  # since the last beat, up to PAUSE_SILENCE
    lost: Flag  # whether the ECG has been, since that beat
    gaps: Byte  # a running sum
    alarm: Byte  # 0, SUSPECT, IN_VT or IN_VF
    disturbed: Flag  # whether this block of waves has lost contact
    last_size: Size  # of the last block
    crossings: Samples  # of zero, as a running sum


class Labels:
    count: Annotated[int, Bits(MOST_V.bit_length())]  # of fast V, less other beats
    in_vt: Flag
    is_sure: Flag  # of the usual beat


@compiled
def decide(by_waves: int, by_labels: int) -> int:
    return by_labels if by_waves == OK else by_waves


@compiled
def status_by_waves(s: Waves, marks: int) -> int:
    if marks & NO_SIGNAL and marks & IN_DOUBT:
        s.disturbed = s.lost = True
    if s.alarm >= IN_VT:
        return VT if s.alarm == IN_VT else VF
    if s.detects_lead_off:
        if s.silence >= PAUSE_SILENCE:
            return PAUSE
    elif s.silence >= DOUBT_SILENCE and (
        marks & IN_DOUBT or (s.has_waves and (s.last_size < FLAT or s.crossings >= HUM_CROSSINGS))
    ):
        s.lost = True
    if s.lost or marks & NO_SIGNAL:
        return NO_ECG
    if s.silence >= PAUSE_SILENCE:
        return NO_ECG if marks & BROKEN else PAUSE
    return NO_ECG if marks & IN_GAP or s.gaps >= MANY_GAPS else OK


@compiled
def silence_may_tell(s: Waves) -> bool:
    """Whether a long silence, one tick longer, may change what `status_by_waves` gives."""
    if s.detects_lead_off:
        return s.silence == PAUSE_SILENCE
    if s.lost:
        return False
    return s.silence == DOUBT_SILENCE or s.silence == PAUSE_SILENCE or s.crossings >= HUM_CROSSINGS


@compiled
def status_by_labels(s: Labels, has_context: bool) -> int:
    return VT if s.in_vt else OK if s.is_sure or not has_context else LEARNING


@compiled
def count_run(s: Labels, is_v: bool, is_q: bool, notes: int, has_context: bool) -> None:
    """Call it for each event. Without a context stage, every beat is taken to be in a run."""
    if not notes & FAST:
        s.count = 0
    elif is_v:
        if s.count < MOST_V and (not has_context or notes & (IN_RUN | WIDE)):
            s.count += 1
    elif s.count > 0 and not notes & SPOILED and not (is_q and notes & IN_RUN and notes & WIDE):
        s.count -= 1
    s.in_vt = s.count >= LEAST_V_WITHOUT_CONTEXT or (s.in_vt and s.count > 0)
    if has_context:
        starts = s.count > LEAST_V or (s.count == LEAST_V and notes & ALIKE > 0)
        s.in_vt, s.is_sure = notes & IN_RUN > 0 and (s.in_vt or starts), not notes & UNSURE


class Runs(golden.Runs):
    def __init__(self, has_context: bool) -> None:
        self._state, self._has_context = new_state(Labels), has_context

    def feed(
        self, statuses: np.ndarray, places: np.ndarray, labels: np.ndarray, notes: np.ndarray
    ) -> np.ndarray:
        return _join(self._state, statuses, places, labels == "V", labels == "Q", notes, self._has_context)


@compiled
def _join(
    s: Labels,
    statuses: np.ndarray,
    places: np.ndarray,
    is_v: np.ndarray,
    is_q: np.ndarray,
    notes: np.ndarray,
    has_context: bool,
) -> np.ndarray:
    joined, start = np.empty_like(statuses), 0
    for event in range(len(places) + 1):
        stop, by_labels = (
            places[event] if event < len(places) else len(joined),
            status_by_labels(s, has_context),
        )
        stretch, by_waves = joined[start:stop], statuses[start:stop]
        for n in range(len(stretch)):
            stretch[n] = decide(by_waves[n], by_labels)
        if event < len(places):
            count_run(s, is_v[event], is_q[event], notes[event], has_context)
        start = stop
    return joined
