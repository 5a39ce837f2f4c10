"""The atrial stage: flag premature atrial beats, fibrillation and an extreme rate, from the labelled beats.

Fibrillation is irregular without a pattern. Six cues of the intervals between N beats are averaged, a small
network scores them, and the scores add up to the flag. A second network says whether one N beat is premature,
against the *pace* of the punctual beats.
"""

from typing import Any, Generic

import numpy as np

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.compiled import Number, compiled, registers, starting_values
from chebpvc.golden.design import Design
from chebpvc.golden.details import AF, AFTER_GAP, ATRIAL, FAST, LONGEST_MS, SLOW, WIDEST_MS, as_details
from chebpvc.golden.detector import BROKEN
from chebpvc.golden.model import ATRIAL_SHAPE, LABELS
from chebpvc.golden.runs import FIRST_INTERVAL
from chebpvc.golden.search import LABEL_N, LABEL_Q
from chebpvc.golden.shapes import HALF, follow, share
from chebpvc.golden.window import LONGEST_INTERVAL, SPREAD_UNIT

MS_PER_SAMPLE = 1000 / CORE_FS
MS_PER_SPREAD = 4 * SPREAD_UNIT * MS_PER_SAMPLE  # even slopes lie a quarter of their span from its middle

# A network has a row of weights and a bias for each unit, and then a row with the score's bias.
UNITS, CUES = ATRIAL_SHAPE[0] // 2 - 1, ATRIAL_SHAPE[1] - 1
FOR_FIBRILLATION, FOR_PREMATURE = 0, UNITS + 1  # where each starts

INTERVAL_UNIT = 1024  # samples, for the cue that is an interval
LEAST_COUNT, MOST_COUNT = 5, 18  # intervals in the cues' means: they are scored early, and then grow longer
LARGEST_SCORE = 4
# A recording starts with some evidence, so that one of half a minute is enough.
FIRST_EVIDENCE, AF_EVIDENCE, MOST_EVIDENCE = 14, 24, 64
DRAIN = 1 / 2  # for each interval that says nothing, so that the flag does not outlast its evidence

EARLY_SHARE = 27 / 32  # of the pace
LONGEST_SHARE = 13 / 8  # a pause counts as no more, so that it does not make every later beat early
LATEST_PREMATURE = -3 / 32  # of the first cue: 9% early. So a pause after a punctual beat is not enough
TACHYCARDIA_INTERVAL = 180  # 120 a minute. A run that starts abruptly and stays faster leaves the pace alone
MOST_WAVER = 1 / 16
MEAN_SHIFT, PACE_SHIFT, LATE_SHIFT, EARLY_SHIFT, WAVER_SHIFT, RATE_SHIFT, DOUBT_SHIFT = 2, 3, 4, 6, 4, 3, 6
MARGIN_SHIFT = 5
CUE_SCALE, WAVER_SCALE = 4, 16  # which bring the cues near 1, for whole weights


class State(Generic[Number]):
    fast_interval: Number  # settings
    slow_interval: Number
    # Of the beat that waits for its label.
    has_beat: Number
    sample: Number
    interval: Number  # 0 if it is not known
    interval_ms: Number
    width_ms: Number  # 0 while none waits
    after_gap: Number
    # Of the one before it.
    last_label: Number
    previous: Number  # its interval
    was_early: Number

    pace: Number
    waver: Number  # the mean change from one punctual interval to the next
    rate_interval: Number  # the mean of all
    rate: Number  # FAST, SLOW or 0
    # Of the intervals between N beats.
    count: Number
    mean: Number
    evidence: Number
    af: Number


def settings(design: Design) -> dict[str, float]:
    return {"fast_interval": 60 * CORE_FS / design.fast_bpm, "slow_interval": 60 * CORE_FS / design.slow_bpm}


class Atrial:
    """`cues` has both networks' inputs for each beat of the last `feed`, or NaN where one was not asked."""

    def __init__(self, networks: np.ndarray, design: Design) -> None:
        first = {"last_label": LABEL_Q, "rate_interval": FIRST_INTERVAL, "evidence": FIRST_EVIDENCE}
        self._state = registers(np.float64, **starting_values(State, **first) | settings(design))
        self._networks, self._recent, self._means = networks, np.zeros(4), np.zeros(CUES)

    def feed(self, frames: np.ndarray, notes: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """The details of each beat that these frames complete. `labels` are those beats'."""
        codes = np.zeros(len(labels), np.int64)
        for code, label in enumerate(LABELS):
            codes[labels == label] = code
        words = np.zeros((len(labels), 3), np.int64)
        header = (frames[name].copy() for name in ("sample", "interval", "spread"))
        if self._run(*header, notes.astype(np.int64), codes, words) != len(labels):
            raise InputError("the atrial stage needs one label for each beat that its frames complete")
        return as_details(*words.T)

    def _run(self, *arrays: Any) -> int:
        self.cues = np.full((len(arrays[-1]), 2, CUES), np.nan)
        return _run(self._state, self._networks, self._recent, self._means, self.cues, *arrays)


@compiled
def _run(
    s: State[float],
    networks: np.ndarray,
    recent: np.ndarray,
    means: np.ndarray,
    cues: np.ndarray,
    samples: np.ndarray,
    intervals: np.ndarray,
    spreads: np.ndarray,
    notes: np.ndarray,
    labels: np.ndarray,
    words: np.ndarray,
) -> int:
    beat = 0
    for n in range(len(samples)):
        if s.width_ms > 0:
            if beat < len(labels):
                flags = _judge(s, networks, recent, means, cues[beat], labels[beat], intervals[n], notes[n])
                words[beat] = flags, int(s.width_ms), int(s.interval_ms)
            beat += 1
        _move_on(s, samples[n], intervals[n], spreads[n], notes[n])
    return beat


@compiled
def _judge(
    s: State[float],
    networks: np.ndarray,
    recent: np.ndarray,
    means: np.ndarray,
    cues: np.ndarray,
    label: int,
    following: int,
    notes: int,
) -> int:
    """The flags of the beat that waits, once the frame after it has come."""
    flags, between_normal = AFTER_GAP if s.after_gap else 0, label == LABEL_N and s.last_label == LABEL_N
    _follow_rate(s, label)
    if between_normal and 0 < s.interval < LONGEST_INTERVAL:
        _follow_cues(s, recent, means)
        if s.count >= LEAST_COUNT:
            cues[0] = means
            _weigh(s, min(max(_score(networks, FOR_FIBRILLATION, means), -LARGEST_SCORE), LARGEST_SCORE))
    elif s.af:
        _weigh(s, -DRAIN)
    if s.interval > 0:
        _place(s, cues[1], following, notes)
        may_be = label == LABEL_N and not s.af and cues[1, 0] < LATEST_PREMATURE
        if may_be and _score(networks, FOR_PREMATURE, cues[1]) > 0:
            flags += ATRIAL
        _follow_pace(s, between_normal)
    s.last_label, s.previous = label, s.interval
    # A silence ends the flags until the next beat, but for a heart that is known to be that slow.
    if following > 0:
        return flags + int(s.rate) + AF * int(s.af)
    return flags + (int(s.rate) & SLOW if s.interval == LONGEST_INTERVAL and not notes & BROKEN else 0)


@compiled
def _move_on(s: State[float], sample: int, interval: int, spread: float, notes: int) -> None:
    """Let the frame's beat wait. A pause has none."""
    if interval == 0:
        s.width_ms = 0
        return
    s.width_ms = min(max(np.floor(spread * MS_PER_SPREAD + 0.5), 1), WIDEST_MS)
    s.interval, s.interval_ms, s.after_gap = 0, 0, 0
    if s.has_beat:
        elapsed = interval if interval < LONGEST_INTERVAL else sample - s.sample
        s.interval_ms = min(np.floor(elapsed * MS_PER_SAMPLE + 0.5), LONGEST_MS)
        s.after_gap = notes & BROKEN > 0
        s.interval = 0 if s.after_gap else interval
    s.has_beat, s.sample = 1, sample


@compiled
def _follow_rate(s: State[float], label: int) -> None:
    """Beats that cannot be judged may be noise, so among them the rate drifts back to an ordinary one."""
    if s.interval > 0 and label != LABEL_Q and s.last_label != LABEL_Q:
        s.rate_interval = follow(s.rate_interval, s.interval, RATE_SHIFT)
    else:
        s.rate_interval = follow(s.rate_interval, (s.fast_interval + s.slow_interval) / 2, DOUBT_SHIFT)
    # A flag ends a little inside its limit, so that it does not flap.
    if s.rate_interval < s.fast_interval * (1 + (s.rate == FAST) / (1 << MARGIN_SHIFT)):
        s.rate = FAST
    elif s.rate_interval > s.slow_interval * (1 - (s.rate == SLOW) / (1 << MARGIN_SHIFT)):
        s.rate = SLOW
    else:
        s.rate = 0


@compiled
def _follow_cues(s: State[float], recent: np.ndarray, means: np.ndarray) -> None:
    now = s.interval
    if s.count == 0:
        recent[:], s.mean = now, now
    apart = np.abs(now - recent)
    cues = (
        min(32 * apart.min() / s.mean, 1.0),  # ectopic beats repeat their intervals
        min(4 * apart[0] / s.mean, 1.0),
        1.0 * (apart[0] > s.mean / 2),  # a leap, as into or out of a run of atrial beats
        1.0 * (now - recent[0] > s.mean / 4 and recent[1] - recent[0] > s.mean / 8),  # an early beat, a pause
        1.0 * ((now > recent[0]) != (recent[0] > recent[1])),  # a turn: breathing makes slower waves
        now / INTERVAL_UNIT,
    )
    s.count = min(s.count + 1, MOST_COUNT)
    for k in range(CUES):
        means[k] = follow(means[k], cues[k], int(np.log2(max(s.count - 2, 1))))
    s.mean = follow(s.mean, now, MEAN_SHIFT)
    recent[:] = now, recent[0], recent[1], recent[2]


@compiled
def _weigh(s: State[float], score: float) -> None:
    s.evidence = min(max(s.evidence + score, 0), MOST_EVIDENCE)
    s.af = s.evidence >= AF_EVIDENCE or (s.af > 0 and s.evidence > 0)


@compiled
def _place(s: State[float], cues: np.ndarray, following: int, notes: int) -> None:
    if s.pace == 0:
        s.pace = s.interval
    if s.previous == 0:
        s.previous = s.interval
    after = s.pace if notes & BROKEN else float(following if following > 0 else LONGEST_INTERVAL)
    for k, interval in enumerate((s.interval, after, s.previous)):
        cues[k] = CUE_SCALE * (share(interval, s.pace) - HALF)
    cues[3], cues[4], cues[5] = WAVER_SCALE * s.waver, s.was_early, s.last_label != LABEL_N


@compiled
def _follow_pace(s: State[float], between_normal: bool) -> None:
    """A run of early beats starts abruptly, and ends with a longer interval."""
    limit = s.previous + s.previous / 8 if s.was_early else s.previous - s.previous / 8
    is_early = s.interval < min(s.pace * EARLY_SHARE, limit)
    capped = min(s.interval, s.pace * LONGEST_SHARE)
    if between_normal and not is_early and not s.was_early:
        s.waver = follow(s.waver, min(abs(share(s.interval, s.previous) - HALF), MOST_WAVER), WAVER_SHIFT)
        s.pace = follow(s.pace, capped, PACE_SHIFT)
    elif s.interval > s.pace:
        s.pace = follow(s.pace, capped, LATE_SHIFT)
    elif not is_early or s.interval >= TACHYCARDIA_INTERVAL:
        s.pace = follow(s.pace, s.interval, EARLY_SHIFT)
    s.was_early = is_early


@compiled
def _score(networks: np.ndarray, first: int, cues: np.ndarray) -> float:
    """The first half of the units speak for the flag, and the others against."""
    score = networks[first + UNITS, CUES]
    for unit in range(UNITS):
        total = networks[first + unit, CUES]
        for k in range(CUES):
            total += networks[first + unit, k] * cues[k]
        score += max(total, 0) if unit < UNITS // 2 else -max(total, 0)
    return score
