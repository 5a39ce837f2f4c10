"""The guard, which comes first: it decides which input samples can be trusted, and holds the last such one.

It works at the ADC's rate, because the filters would turn a pacing spike or a jump into a pulse like a beat.
Each sample goes on with its validity beside it. Samples are whole, so the integer model uses this code too.
"""

from typing import Generic

import numpy as np

from chebpvc.ecg.resample import CORE_FS, NO_SAMPLE
from chebpvc.golden.compiled import Number, compiled, registers, starting_values

# A sample's validity. A missing one is known at once. A lost electrode is noticed late, and may stay lost.
VALID, MISSING, LOST = range(3)
MARKED = 3  # valid, and marked as a beat. Only a core without a detector has it

# From each input rate up, the least step that no heart makes. Powers of two cost no comparator.
# It is twice as large just after a step of LEAVING_STEP, since a tall QRS has several such, and a fault one.
LEAP_FROM_RATE = {800: 256, 200: 512, 0: 1024}
BRIDGE_MS = 20  # a gap or a spike that is no longer than this is bridged
CALM = 16  # a smaller step is the baseline's, or a slow wave's
# Such a step and then equal samples for so long are a dropout, if calm comes before them, or if they end in
# a lone step of LEAVING_STEP. A clipped beat has slopes on both sides.
STUCK_STEP, STUCK_MS, LEAVING_STEP = 32, 9, 128
LEAST_STUCK = 3  # samples
STRAIN, MOST_STRAIN = 4, 28  # a leap adds to the strain, and a trusted sample takes 1 off


def leap_at(input_rate: int) -> int:
    return next(leap for least, leap in LEAP_FROM_RATE.items() if input_rate >= least)


def bridge_at(input_rate: int) -> int:
    """In samples."""
    return BRIDGE_MS * int(input_rate) // 1000


def stuck_at(input_rate: int) -> int:
    """In samples."""
    return max(STUCK_MS * int(input_rate) // 1000, LEAST_STUCK)


class State(Generic[Number]):
    """What the guard remembers, in every layer."""

    anchor: Number  # the last trusted sample
    anchored: Number  # 0 at the start and in a gap: the next sample sets the level
    held: Number  # samples since the anchor
    calm: Number  # steps in a row, up to 2
    stuck: Number  # 1 after a sudden step, and one more for each equal sample since
    from_calm: Number  # whether calm came before that step
    leaving: Number  # whether the last step was a large one that ended such samples
    steep: Number  # 2 after a large step, and one less after each other
    strain: Number  # high in overwhelming hum, which leaps often but never for long


def all_valid(samples: np.ndarray) -> np.ndarray:
    return np.full(len(samples), VALID, np.uint8)


class Guard:
    """Takes samples at `input_rate`, and saturates them to `bits`.

    Without `tests` every sample is valid, and all that it does is repeat the last in place of a missing one.
    """

    def __init__(self, input_rate: int = CORE_FS, tests: bool = True, bits: int = 16) -> None:
        self._tests, self._bits = tests, bits
        self._limits = leap_at(input_rate), bridge_at(input_rate), stuck_at(input_rate)
        self._state = registers(np.int64, **starting_values(State))

    def feed(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The samples to filter, and the validity of each."""
        if self._bits < 16:
            most = (1 << (self._bits - 1)) - 1
            samples = np.where(samples == NO_SAMPLE, samples, samples.clip(-most - 1, most))
        if self._tests:
            return _guard(self._state, samples, *self._limits)
        return _hold(self._state, samples), all_valid(samples)


@compiled
def _hold(s: State[int], samples: np.ndarray) -> np.ndarray:
    trusted = np.empty(len(samples), np.int16)
    for n, sample in enumerate(samples):
        if sample != NO_SAMPLE:
            s.anchor = sample
        trusted[n] = s.anchor
    return trusted


@compiled
def _guard(s: State[int], samples: np.ndarray, leap: int, bridge: int, stuck: int) -> tuple[np.ndarray, ...]:
    trusted, validity = np.empty(len(samples), np.int16), np.empty(len(samples), np.uint8)
    for n, sample in enumerate(samples):
        step = sample - s.anchor
        missing = sample == NO_SAMPLE
        is_tall = s.steep > 0 and s.strain == 0  # hum is steep too
        leaps = s.anchored > 0 and not missing and not _within(step, 2 * leap if is_tall else leap)
        if not (missing or leaps):
            validity[n] = _trust(s, sample, step if s.anchored else 0, stuck)
        elif leaps and s.held > 0 and s.strain == 0:  # the signal moved far while samples were missing
            s.anchored, validity[n] = 0, MISSING
        elif s.anchored and s.held < bridge and s.strain < MOST_STRAIN:
            s.held += 1
            s.strain += STRAIN * leaps
            validity[n] = VALID
        else:
            s.anchored = 0
            validity[n] = MISSING if missing else LOST
            if leaps:  # equal samples at the new level are a dropout or a rail
                s.stuck = s.from_calm = 1
        trusted[n] = s.anchor
    return trusted, validity


@compiled
def _within(step: int, limit: int) -> bool:
    return -limit <= step < limit


@compiled
def _trust(s: State[int], sample: int, step: int, stuck: int) -> int:
    is_sudden = not _within(step, STUCK_STEP)
    has_left = s.leaving and not is_sudden
    is_steep = not _within(step, LEAVING_STEP)
    s.steep = 2 if is_steep else max(s.steep - 1, 0)
    s.leaving = is_steep and s.stuck > stuck and not s.from_calm
    if step != 0:
        s.stuck, s.from_calm = is_sudden, s.calm == 2
    elif 0 < s.stuck <= stuck:
        s.stuck += 1
    s.calm = min(s.calm + 1, 2) if _within(step, CALM) else 0
    s.anchor, s.anchored, s.held = sample, 1, 0
    s.strain = max(s.strain - 1, 0)
    return LOST if has_left or (s.from_calm and s.stuck > stuck) else VALID
