"""The atrial stage: flag premature atrial beats, fibrillation and an extreme rate, in integers."""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from chebpvc.compiler import language
from chebpvc.compiler.language import Array, Flag, Setting, new_state, with_settings
from chebpvc.compiler.tree import Kind
from chebpvc.fixedpoint.arithmetic import round_shift, times
from chebpvc.fixedpoint.formats import (
    INTERVAL,
    NUMBER,
    RATIO,
    SCORE,
    SHARE,
    WORD_BITS,
    Byte,
    Format,
    Number,
    Short,
)
from chebpvc.fixedpoint.runs import FIRST_INTERVAL, ONE_SAMPLE, PAUSED_INTERVAL
from chebpvc.fixedpoint.shapes import HALF, follow, share
from chebpvc.fixedpoint.table import Table
from chebpvc.golden import atrial as golden
from chebpvc.golden.atrial import (
    CUE_SCALE,
    CUES,
    DOUBT_SHIFT,
    EARLY_SHIFT,
    FOR_FIBRILLATION,
    FOR_PREMATURE,
    LATE_SHIFT,
    LEAST_COUNT,
    MARGIN_SHIFT,
    MEAN_SHIFT,
    MOST_COUNT,
    PACE_SHIFT,
    RATE_SHIFT,
    UNITS,
    WAVER_SCALE,
    WAVER_SHIFT,
)
from chebpvc.golden.compiled import compiled
from chebpvc.golden.design import Design
from chebpvc.golden.details import AF, AFTER_GAP, ATRIAL, FAST, LONGEST_MS, SLOW, WIDEST_MS
from chebpvc.golden.detector import BROKEN
from chebpvc.golden.search import LABEL_N, LABEL_Q
from chebpvc.golden.window import LONGEST_INTERVAL

assert INTERVAL.word(golden.INTERVAL_UNIT) == SHARE.word(1), "an interval must serve as a cue as it is"
ONE = SHARE.word(1)
SCORE_SHIFT = SHARE.fraction - SCORE.fraction
LARGEST_SCORE = SCORE.word(golden.LARGEST_SCORE)
FIRST_EVIDENCE = SCORE.word(golden.FIRST_EVIDENCE)
AF_EVIDENCE = SCORE.word(golden.AF_EVIDENCE)
MOST_EVIDENCE = SCORE.word(golden.MOST_EVIDENCE)
DRAIN = SCORE.word(golden.DRAIN)
EARLY_SHARE = RATIO.word(golden.EARLY_SHARE)
LONGEST_EXCESS = RATIO.word(golden.LONGEST_SHARE - 1)
LATEST_PREMATURE = SHARE.word(golden.LATEST_PREMATURE)
TACHYCARDIA_INTERVAL = INTERVAL.word(golden.TACHYCARDIA_INTERVAL)
MOST_WAVER = SHARE.word(golden.MOST_WAVER)
WORD_SPAN = 1 << WORD_BITS
LONGEST_ELAPSED = int(LONGEST_MS / golden.MS_PER_SAMPLE) + 1
WIDTH_SHIFT = 10
WIDTH_FACTOR = round(golden.MS_PER_SPREAD / ONE * 2**WIDTH_SHIFT)


class State:
    fast_interval: Setting
    slow_interval: Setting
    low_span: Setting  # each half of an index wraps at this
    high_span: Setting
    # Of the beat that waits for its label.
    has_beat: Flag
    after_gap: Byte  # AFTER_GAP or 0
    width_ms: Byte  # 0 while none does
    # Of the one before it.
    last_label: Byte = LABEL_Q
    was_early: Flag

    rate: Byte  # FAST, SLOW or 0
    af: Flag
    count: Byte  # of intervals between N beats
    low: Number  # the halves of the waiting beat's index
    high: Number
    interval: Short  # before it; 0 if that is not known
    interval_ms: Short
    previous: Short  # the interval before that
    pace: Short
    waver: Short  # the mean change from one punctual interval to the next
    rate_interval: Short = FIRST_INTERVAL  # the mean of all intervals
    mean: Short  # and of those between N beats
    evidence: Short = FIRST_EVIDENCE
    recent: Annotated[np.ndarray, Array(SHARE, (4,))]  # of those, the newest first
    means: Annotated[np.ndarray, Array(SHARE, (CUES,))]


def network_table(networks: np.ndarray) -> Table:
    values = networks * [*[1] * CUES, 2**SCORE.fraction]
    addressing = (
        f"unit * {CUES + 1} + cue, then its bias; a row with the score's bias ends each of two networks"
    )
    return Table("atrial_networks", Format(SCORE.bits), values, addressing)


def as_table(networks: np.ndarray) -> language.Table:
    table = network_table(networks)
    return language.Table(table.format, table.words.shape, tuple(table.words.ravel().tolist()))


@lru_cache(maxsize=16)  # quantising is slow, and each short strip needs it twice
def state_for(design: Design) -> type[State]:
    limits = {name: int(INTERVAL.word(value)) for name, value in golden.settings(design).items()}
    span = 1 << design.index_bits
    return with_settings(State, **limits, low_span=min(span, WORD_SPAN), high_span=span // WORD_SPAN)


def kinds(networks: language.Table, design: Design) -> dict[str, Kind]:
    """For the compiler: what the arguments of `judge` are."""
    return {"a": state_for(design), "networks": networks, "cues": Array(NUMBER, (CUES,))}


class Atrial(golden.Atrial):
    def __init__(self, networks: np.ndarray, design: Design) -> None:
        self._state = new_state(state_for(design))
        self._networks = network_table(networks).words

    def _run(self, *arrays: Any) -> int:
        return _run(self._state, self._networks, np.zeros(CUES, np.int64), *arrays)


@compiled
def _run(
    a: State,
    networks: np.ndarray,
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
        if a.width_ms > 0:
            if beat < len(labels):
                words[beat, 0] = judge(a, networks, cues, labels[beat], intervals[n], notes[n])
                words[beat, 1], words[beat, 2] = a.width_ms, a.interval_ms
            beat += 1
        high, low = divmod(samples[n] % (a.low_span * max(a.high_span, 1)), WORD_SPAN)
        move_on(a, low, high, intervals[n], spreads[n], notes[n])
    return beat


@compiled
def judge(a: State, networks: np.ndarray, cues: np.ndarray, label: int, following: int, notes: int) -> int:
    """The flags of the beat that waits, once the frame after it has come. `cues` is room to work in."""
    flags, worse = a.after_gap, max(label, a.last_label)  # N, V and Q count upwards
    _follow_rate(a, worse)
    if worse <= LABEL_N and 0 < a.interval < PAUSED_INTERVAL:
        _follow_cues(a, cues)
        if a.count >= LEAST_COUNT:
            a.evidence += min(max(_score(networks, FOR_FIBRILLATION, cues), -LARGEST_SCORE), LARGEST_SCORE)
    elif a.af:
        a.evidence -= DRAIN
    a.evidence = min(max(a.evidence, 0), MOST_EVIDENCE)
    a.af = a.evidence >= AF_EVIDENCE or (a.af and a.evidence > 0)
    if a.interval > 0:
        _place(a, cues, following, notes)
        if (
            label <= LABEL_N
            and not a.af
            and cues[0] < LATEST_PREMATURE
            and _score(networks, FOR_PREMATURE, cues) > 0
        ):
            flags += ATRIAL
        _follow_pace(a, worse)
    a.last_label, a.previous = label, a.interval
    # A silence ends the flags until the next beat, but for a heart that is known to be that slow.
    if following > 0:
        return flags + a.rate + (AF if a.af else 0)
    return flags + (a.rate & SLOW if a.interval >= PAUSED_INTERVAL and not notes & BROKEN else 0)


@compiled
def move_on(a: State, low: int, high: int, interval: int, spread: int, notes: int) -> None:
    """Let the frame's beat wait. A pause has none."""
    if interval <= 0:
        a.width_ms = 0
        return
    a.width_ms = min(max(round_shift(spread * WIDTH_FACTOR, WIDTH_SHIFT), 1), WIDEST_MS)
    if a.has_beat:
        a.interval_ms = _as_ms(interval if interval < LONGEST_INTERVAL else _elapsed(a, low, high))
        a.after_gap, a.interval = 0, interval * ONE_SAMPLE
        if notes & BROKEN:
            a.after_gap, a.interval = AFTER_GAP, 0
    a.has_beat, a.low, a.high = True, low, high


@compiled
def _elapsed(a: State, low: int, high: int) -> int:
    elapsed, laps = low - a.low, high - a.high
    if laps < 0:
        laps += a.high_span
    if elapsed < 0:
        elapsed, laps = elapsed + a.low_span, laps - 1
    return LONGEST_ELAPSED if laps > 0 else min(elapsed, LONGEST_ELAPSED)


@compiled
def _as_ms(samples: int) -> int:
    """A sample is 3 - 2/9 ms, and 2/9 is nearly 7/32 * 65/64."""
    sevenfold = 7 * samples
    return min(3 * samples - round_shift(sevenfold + (sevenfold >> 6), 5), LONGEST_MS)


@compiled
def _follow_rate(a: State, worse: int) -> None:
    """Beats that cannot be judged may be noise, so among them the rate drifts back to an ordinary one."""
    if a.interval > 0 and worse < LABEL_Q:
        a.rate_interval = follow(a.rate_interval, a.interval, RATE_SHIFT)
    else:
        a.rate_interval = follow(a.rate_interval, (a.fast_interval + a.slow_interval) >> 1, DOUBT_SHIFT)
    # A flag ends a little inside its limit, so that it does not flap.
    if a.rate_interval < a.fast_interval + (a.fast_interval >> MARGIN_SHIFT if a.rate == FAST else 0):
        a.rate = FAST
    elif a.rate_interval > a.slow_interval - (a.slow_interval >> MARGIN_SHIFT if a.rate == SLOW else 0):
        a.rate = SLOW
    else:
        a.rate = 0


@compiled
def _of_mean(a: State, amount: int) -> int:
    rest = max(a.mean - amount, 0)
    return share(a.mean - rest, rest)


@compiled
def _follow_cues(a: State, cues: np.ndarray) -> None:
    """It leaves their means in `cues`."""
    now = a.interval
    if a.count == 0:
        a.recent[0] = a.recent[1] = a.recent[2] = a.recent[3] = a.mean = now
    step, last_step = now - a.recent[0], a.recent[0] - a.recent[1]
    nearest = min(min(abs(step), abs(now - a.recent[1])), min(abs(now - a.recent[2]), abs(now - a.recent[3])))
    cues[0] = _of_mean(a, 32 * nearest)  # ectopic beats repeat their intervals
    cues[1] = _of_mean(a, 4 * abs(step))
    cues[2] = ONE if abs(step) > a.mean >> 1 else 0  # a leap, as into or out of a run of atrial beats
    cues[3] = ONE if step > a.mean >> 2 and -last_step > a.mean >> 3 else 0  # an early beat, a pause
    cues[4] = ONE if (last_step <= 0 if step > 0 else last_step > 0) else 0  # a turn
    cues[5] = now
    a.count = min(a.count + 1, MOST_COUNT)
    for k in range(CUES):
        change, length = cues[k] - a.means[k], a.count - 2
        while length > 1:
            change, length = change >> 1, length >> 1
        a.means[k] += change
        cues[k] = a.means[k]
    a.mean = follow(a.mean, now, MEAN_SHIFT)
    a.recent[3] = a.recent[2]
    a.recent[2] = a.recent[1]
    a.recent[1] = a.recent[0]
    a.recent[0] = now


@compiled
def _against_pace(a: State, interval: int) -> int:
    return CUE_SCALE * (share(interval, a.pace) - HALF)


@compiled
def _place(a: State, cues: np.ndarray, following: int, notes: int) -> None:
    if a.previous <= 0:
        a.previous = a.interval
        if a.pace <= 0:
            a.pace = a.interval
    after = a.pace if notes & BROKEN else following * ONE_SAMPLE if following > 0 else PAUSED_INTERVAL
    cues[0] = _against_pace(a, a.interval)
    cues[1] = _against_pace(a, after)
    cues[2] = _against_pace(a, a.previous)
    cues[3] = WAVER_SCALE * a.waver
    cues[4] = ONE if a.was_early else 0
    cues[5] = ONE if a.last_label > LABEL_N else 0


@compiled
def _follow_pace(a: State, worse: int) -> None:
    """A run of early beats starts abruptly, and ends with a longer interval."""
    limit = a.previous + (a.previous >> 3) if a.was_early else a.previous - (a.previous >> 3)
    is_early = a.interval < min(times(a.pace, EARLY_SHARE), limit)
    capped = min(a.interval, a.pace + times(a.pace, LONGEST_EXCESS))
    if worse <= LABEL_N and not is_early and not a.was_early:
        a.waver = follow(a.waver, min(abs(share(a.interval, a.previous) - HALF), MOST_WAVER), WAVER_SHIFT)
        a.pace = follow(a.pace, capped, PACE_SHIFT)
    elif a.interval > a.pace:
        a.pace = follow(a.pace, capped, LATE_SHIFT)
    elif not is_early or a.interval >= TACHYCARDIA_INTERVAL:
        a.pace = follow(a.pace, a.interval, EARLY_SHIFT)
    a.was_early = is_early


@compiled
def _score(networks: np.ndarray, first: int, cues: np.ndarray) -> int:
    """The first half of the units speak for the flag, and the others against."""
    score = networks[first + UNITS, CUES]
    for unit in range(UNITS):
        total = 0
        for k in range(CUES):
            total += networks[first + unit, k] * cues[k]
        total = (total >> SCORE_SHIFT) + networks[first + unit, CUES]
        if total > 0:
            score += total if unit < UNITS // 2 else -total
    return score
