"""What the rhythm stage knows of the beats: whether they are steady, and whether they are the patient's own.

Either can overrule the waves. In fibrillation, the patient's own beats are gone. In a tremor they march on.
"""

from typing import Any, Generic

from chebpvc.golden.compiled import Number, compiled
from chebpvc.golden.status import IN_VT, Waves
from chebpvc.golden.window import LONGEST_INTERVAL

INTERVAL_SHIFT = 2
FIRST_INTERVAL = 300
MOST_IRREGULARITY = 64
STEADY, MOST_STEADY = 6, 12  # a punctual beat adds one to a count, and any other takes two off
# Beats faster than this run together, and one can be missed: the interval doubles, to within this much.
CROWDED_INTERVAL, DOUBLED_WITHIN = 180, 24
FLUTTER_INTERVAL = 84  # steady beats that are slower than this are a tachycardia, and not flutter
# Steady wide beats at 72 to 164 a minute can look like waves. Their labels judge them better.
SHORTEST_ORDERLY, LONGEST_ORDERLY = 132, 300
SHORTEST_ORDERLY_IN_ALARM = 166  # since every second wave of fibrillation can pass for a steady beat

# A beat like the patient's own adds one to a count, or takes two off if the last was no longer ago than this.
SHORTEST_OWN = 110
OWN_LATE, OWN_OVERDUE = 450, 600  # after so long without one, each other beat takes one off; then each block
MARCHING, MOST_OWN = 4, 16


class State(Waves[Number], Generic[Number]):
    irregularity: Number
    last_interval: Number
    mean_interval: Number
    steady: Number
    own: Number  # the count
    since_own: Number  # until the last beat


INITIAL_STATE = {
    "last_interval": FIRST_INTERVAL,
    "mean_interval": FIRST_INTERVAL,
    "irregularity": MOST_IRREGULARITY,
}


@compiled
def count_own(s: State[float], interval: float, is_own: bool) -> None:
    s.since_own = min(s.since_own + interval, LONGEST_INTERVAL)
    if is_own:
        s.own = min(s.own + 1, MOST_OWN) if s.since_own > SHORTEST_OWN else max(s.own - 2, 0)
        s.since_own = 0
    elif s.since_own > OWN_LATE:
        s.own = max(s.own - 1, 0)


@compiled
def note_interval(s: State[float], interval: float) -> None:
    if s.last_interval < CROWDED_INTERVAL and abs(interval - 2 * s.last_interval) < DOUBLED_WITHIN:
        interval //= 2
    punctual = abs(interval - s.mean_interval) < s.mean_interval // 4
    s.steady = min(s.steady + 1, MOST_STEADY) if punctual else max(s.steady - 2, 0)
    s.irregularity += (abs(interval - s.last_interval) - s.irregularity) // (1 << INTERVAL_SHIFT)
    s.mean_interval += (interval - s.mean_interval) // (1 << INTERVAL_SHIFT)
    s.last_interval = interval


@compiled
def note_block(s: State[float], is_calm: bool) -> None:
    """While the waves are calm the count stays low, so that it is soon gone if fibrillation starts."""
    if s.silence // 4 >= s.mean_interval // 2:  # twice the mean, to within two ticks
        s.steady = 0
    if s.since_own + s.silence > OWN_OVERDUE:
        s.own = max(s.own - 1, 0)
    if is_calm and s.own > MARCHING:
        s.own -= 1


@compiled
def is_orderly(s: State[Any]) -> bool:
    shortest = SHORTEST_ORDERLY_IN_ALARM if s.alarm >= IN_VT else SHORTEST_ORDERLY
    return s.steady >= STEADY and shortest <= s.mean_interval < LONGEST_ORDERLY


@compiled
def is_marching(s: State[float]) -> bool:
    """Whether the patient's own beats are. Pacing spikes can pass for them, so they end no alarm."""
    return s.own >= MARCHING


@compiled
def is_tachycardia(s: State[float]) -> bool:
    """Of an alarm. One that began as fibrillation needs the steadiest beats."""
    needed = 1 if s.alarm <= IN_VT else MOST_STEADY
    return s.steady >= needed and s.mean_interval >= FLUTTER_INTERVAL
