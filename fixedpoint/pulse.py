"""What the rhythm stage knows of the beats: whether they are steady, and are the patient's own."""

from chebpvc.fixedpoint.formats import Byte, Samples, Short
from chebpvc.fixedpoint.status import Waves
from chebpvc.golden.compiled import compiled
from chebpvc.golden.pulse import (
    CROWDED_INTERVAL,
    DOUBLED_WITHIN,
    FIRST_INTERVAL,
    FLUTTER_INTERVAL,
    INTERVAL_SHIFT,
    LONGEST_ORDERLY,
    MARCHING,
    MOST_IRREGULARITY,
    MOST_OWN,
    MOST_STEADY,
    OWN_LATE,
    OWN_OVERDUE,
    SHORTEST_ORDERLY,
    SHORTEST_ORDERLY_IN_ALARM,
    SHORTEST_OWN,
    STEADY,
)
from chebpvc.golden.status import IN_VT
from chebpvc.golden.window import LONGEST_INTERVAL


class State(Waves):
    irregularity: Short = MOST_IRREGULARITY
    last_interval: Short = FIRST_INTERVAL
    mean_interval: Short = FIRST_INTERVAL
    steady: Byte
    own: Byte  # a count of beats like the patient's own
    since_own: Samples  # until the last beat


@compiled
def count_own(s: State, interval: int, is_own: bool) -> None:
    s.since_own = min(s.since_own + interval, LONGEST_INTERVAL)
    if is_own:
        s.own = min(s.own + 1, MOST_OWN) if s.since_own > SHORTEST_OWN else max(s.own - 2, 0)
        s.since_own = 0
    elif s.since_own > OWN_LATE and s.own > 0:
        s.own -= 1


@compiled
def note_interval(s: State, interval: int) -> None:
    if s.last_interval < CROWDED_INTERVAL and abs(interval - 2 * s.last_interval) < DOUBLED_WITHIN:
        interval >>= 1
    punctual = abs(interval - s.mean_interval) < s.mean_interval >> 2
    s.steady = min(s.steady + 1, MOST_STEADY) if punctual else max(s.steady - 2, 0)
    s.irregularity += (abs(interval - s.last_interval) - s.irregularity) >> INTERVAL_SHIFT
    s.mean_interval += (interval - s.mean_interval) >> INTERVAL_SHIFT
    s.last_interval = interval


@compiled
def note_block(s: State, is_calm: bool) -> None:
    """While the waves are calm the count stays low, so that it is soon gone if fibrillation starts."""
    if s.silence >> 2 >= s.mean_interval >> 1:  # twice the mean, to within two ticks
        s.steady = 0
    if s.since_own + s.silence > OWN_OVERDUE and s.own > 0:
        s.own -= 1
    if is_calm and s.own > MARCHING:
        s.own -= 1


@compiled
def is_orderly(s: State, alarmed: bool) -> bool:
    shortest = SHORTEST_ORDERLY_IN_ALARM if alarmed else SHORTEST_ORDERLY
    return s.steady >= STEADY and shortest <= s.mean_interval < LONGEST_ORDERLY


@compiled
def is_marching(s: State) -> bool:
    """Whether the patient's own beats are. Pacing spikes can pass for them, so they end no alarm."""
    return s.own >= MARCHING


@compiled
def is_tachycardia(s: State) -> bool:
    """Of an alarm. One that began as fibrillation needs the steadiest beats."""
    needed = 1 if s.alarm <= IN_VT else MOST_STEADY
    return s.steady >= needed and s.mean_interval >= FLUTTER_INTERVAL
