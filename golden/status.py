"""The core's status, and every rule that decides it.

There are two routes. The first looks at the *waves* after each tick: it knows a lost signal, a silence, and
the rhythm stage's alarm. The second counts fast beats that the search *labels* V, and finds short and slow
runs. `decide` joins them, so the status is the first of these that holds:

    vt, vf    the waves have raised an alarm
    no_ecg    contact was lost since the last beat, or the sample is in a gap that is not short
    no_ecg    there has been no beat for a while, and the signal is murky, flat or hum
    pause     there has been no beat for longer. After a gap that may have hidden one, it is no_ecg
    no_ecg    the sample is missing, or there have been many gaps of late
    vt        the last beats were a fast run of V
    learning  the usual beat is not known yet
    ok

With a front end that detects a lead off, `pause` comes before every `no_ecg`. Only a long gap ends it.
"""

from typing import Any, Generic

import numpy as np

from chebpvc.golden.compiled import Number, compiled, registers
from chebpvc.golden.detector import BROKEN, IN_DOUBT, IN_GAP, NO_SIGNAL, SPOILED

STATUSES = ("ok", "learning", "no_ecg", "pause", "vt", "vf")  # a status's code is its place here
OK, LEARNING, NO_ECG, PAUSE, VT, VF = range(len(STATUSES))

PAUSE_SILENCE = 1080  # samples without a beat
DOUBT_SILENCE = 720  # after so many, murky peaks, a flat line or hum mean that there is no ECG
FLAT = 1  # a block's size is below this when the signal does not move at all
HUM_CROSSINGS = 128  # what the filter leaves of hum crosses zero more often than this, and noise less
MANY_GAPS = 10  # as a running sum: over three a second. The waves between them say little

# A run is a tachycardia once it has this many V, each with a fast beat after it. It needs one more
# if its shapes are not ALIKE. A narrow V may well be supraventricular, and counts only once it is IN_RUN.
# Any other beat takes one off, unless a gap has spoiled it or it is a Q in a wide run.
LEAST_V, MOST_V = 2, 7
LEAST_V_WITHOUT_CONTEXT = 4

# The notes on a sample go with any frame that it brings out. Two more are the detector's BROKEN and SPOILED.
FAST = 1  # the beat that is reported now came soon after the last
SUSPECT = 2  # the waves give some evidence of a ventricular rhythm
IN_VT, IN_VF = 8, 32  # they have raised an alarm
# The context stage adds these, of the beat that the frame completes.
UNSURE = 64  # the usual beat is not known yet
IN_RUN = 128  # it is in a run of beats that are unlike the usual one, at over 100 a minute
WIDE = 512  # that run is wider than the usual beat
ALIKE = 256  # it is, and the next beat has much the same shape, and not the usual one


class Waves(Generic[Number]):
    """What the first route needs of the rhythm stage's state."""

    silence: Number  # since the last beat, up to PAUSE_SILENCE
    lost: Number  # whether the ECG has been, since that beat
    gaps: Number  # a running sum
    alarm: Number  # 0, SUSPECT, IN_VT or IN_VF
    disturbed: Number  # whether this block of waves has lost contact
    last_size: Number  # of the last block
    crossings: Number  # of zero, as a running sum
    # Settings.
    has_waves: Number
    detects_lead_off: Number


@compiled
def decide(by_waves: int, by_labels: int) -> int:
    return by_labels if by_waves == OK else by_waves


@compiled
def status_by_waves(s: Waves[Any], marks: int) -> int:
    if marks & NO_SIGNAL and marks & IN_DOUBT:
        s.disturbed = s.lost = 1
    if s.alarm >= IN_VT:
        return VT if s.alarm == IN_VT else VF
    if s.detects_lead_off:
        if s.silence == PAUSE_SILENCE:
            return PAUSE
    elif s.silence >= DOUBT_SILENCE and (
        marks & IN_DOUBT or (s.has_waves and (s.last_size < FLAT or s.crossings >= HUM_CROSSINGS))
    ):
        s.lost = 1
    if s.lost or marks & NO_SIGNAL:
        return NO_ECG
    if s.silence == PAUSE_SILENCE:
        return NO_ECG if marks & BROKEN else PAUSE
    return NO_ECG if marks & IN_GAP or s.gaps >= MANY_GAPS else OK


@compiled
def count_run(s: Any, is_v: bool, is_q: bool, notes: int, least: int) -> None:
    if is_v:
        step = 1 if notes & (IN_RUN | WIDE) else 0
    else:
        step = 0 if notes & SPOILED or (is_q and notes & IN_RUN and notes & WIDE) else -1
    s.count = min(max(s.count + step, 0), MOST_V) if notes & FAST else 0
    goes_on = s.status == VT and s.count > 0
    starts = s.count >= (least if notes & ALIKE else least + 1)
    s.status = VT if notes & IN_RUN and (goes_on or starts) else LEARNING if notes & UNSURE else OK


def run_rule(has_context: bool) -> tuple[int, int]:
    """The notes that every beat is taken to have, and how many V start a tachycardia."""
    return (0, LEAST_V) if has_context else (IN_RUN | ALIKE, LEAST_V_WITHOUT_CONTEXT)


def first_status(has_context: bool) -> int:
    return LEARNING if has_context else OK


class Runs:
    """The route by the labels. It joins what the events say to the status that the waves gave."""

    def __init__(self, has_context: bool) -> None:
        self._state = registers(np.int64, count=0, status=first_status(has_context))
        self._has_context = has_context

    def feed(
        self, statuses: np.ndarray, places: np.ndarray, labels: np.ndarray, notes: np.ndarray
    ) -> np.ndarray:
        """The core's status at each sample. `places` are those of the samples that brought the events out."""
        assumed, least = run_rule(self._has_context)
        return _join(self._state, statuses, places, labels == "V", labels == "Q", notes | assumed, least)


@compiled
def _join(
    s: Any,
    statuses: np.ndarray,
    places: np.ndarray,
    is_v: np.ndarray,
    is_q: np.ndarray,
    notes: np.ndarray,
    least: int,
) -> np.ndarray:
    joined, start = np.empty_like(statuses), 0
    for event in range(len(places) + 1):
        stop = places[event] if event < len(places) else len(joined)
        for n in range(start, stop):
            joined[n] = decide(statuses[n], s.status)
        if event < len(places):
            count_run(s, is_v[event], is_q[event], notes[event], least)
        start = stop
    return joined
