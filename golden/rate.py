"""The rate converter: a polyphase low-pass from the ADC's rate to the core's, with no shift in time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.limits import MAX_FS, MIN_FS
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.compiled import compiled, registers
from chebpvc.golden.guard import MARKED, VALID, all_valid

# A Kaiser-windowed sinc that passes the ECG and stops what lies above half the core's rate.
CUTOFF_HZ = 112
SPAN_MS = 28
FEWEST_TAPS = 6
KAISER_BETA = 5.6
MOST_WORDS = 256  # of the table: one block RAM


def check_input_rate(input_rate: object) -> None:
    if not isinstance(input_rate, int | np.integer) or not MIN_FS <= input_rate <= MAX_FS:
        raise InputError(
            f"the input rate must be a whole number from {MIN_FS} to {MAX_FS} Hz, not {input_rate!r}"
        )


@dataclass(frozen=True)
class Conversion:
    """Time counts in ticks that divide both sample periods, so it never drifts."""

    input_rate: int

    def __post_init__(self) -> None:
        check_input_rate(self.input_rate)

    @property
    def input_ticks(self) -> int:
        return CORE_FS // math.gcd(CORE_FS, self.input_rate)

    @property
    def output_ticks(self) -> int:
        return int(self.input_rate) // math.gcd(CORE_FS, self.input_rate)

    @property
    def taps(self) -> int:
        """The even number that comes nearest to the span."""
        return max(2 * ((SPAN_MS * int(self.input_rate) + 999) // 2000), FEWEST_TAPS)

    @property
    def phase_shift(self) -> int:
        """Where a row for every tick would not fit the table, 2**phase_shift ticks share one."""
        return ((self.input_ticks - 1) // (MOST_WORDS // self.taps)).bit_length()

    @property
    def phases(self) -> int:
        return ((self.input_ticks - 1) >> self.phase_shift) + 1

    @property
    def first_lateness(self) -> int:
        """The first output is centred on the first input, so it waits for half of its taps."""
        return -(self.taps // 2) * self.input_ticks

    def taken_with(self, core_index: np.ndarray) -> np.ndarray:
        """The input sample that brings out each of these at the core's rate."""
        return -((self.first_lateness - core_index * self.output_ticks) // self.input_ticks) - 1

    def input_index(self, core_index: Any) -> Any:
        """The input sample that is nearest in time to one at the core's rate."""
        return (core_index * self.output_ticks + self.input_ticks // 2) // self.input_ticks


def polyphase_taps(conversion: Conversion) -> np.ndarray:
    """Entry [n, phase] multiplies the sample n ago. Each phase has unit gain."""
    taps, share = conversion.taps, 1 << conversion.phase_shift
    first = np.arange(conversion.phases) * share
    lateness = (first + np.minimum(first + share, conversion.input_ticks) - 1) / 2
    offsets = taps // 2 - 1 + lateness / conversion.input_ticks - np.arange(taps)[:, None]
    window = special.i0(KAISER_BETA * np.sqrt(1 - (2 * offsets / taps) ** 2))
    kernel = np.sinc(min(2 * CUTOFF_HZ / conversion.input_rate, 1) * offsets) * window
    return kernel / kernel.sum(axis=0)


class Rate:
    """Starts as if the first sample had always been there.

    `lateness` is the time in ticks since the next output fell due. Each input adds its period, and while
    that leaves it at 0 or above, an output goes out and takes off its own.
    """

    def __init__(self, input_rate: int) -> None:
        self.conversion = Conversion(input_rate)
        self._taps = self._table()
        self._history = np.empty(0, np.int16)
        self._state = registers(
            np.int64, lateness=self.conversion.first_lateness, tainted=0, fault=VALID, marked=0
        )

    def _table(self) -> np.ndarray:
        return polyphase_taps(self.conversion)

    def feed(self, samples: np.ndarray) -> np.ndarray:
        return self.convert(samples, all_valid(samples))[0]

    def convert(self, samples: np.ndarray, validity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The outputs and their validity, which is that of the newest invalid sample under the taps.

        A mark goes on with the next output, which is earlier in time by half the taps.
        """
        conversion = self.conversion
        if not len(self._history):
            self._history = samples[:1].repeat(conversion.taps)
        signal = np.concatenate([self._history, samples])
        self._history = signal[-conversion.taps :].copy()
        timing = conversion.input_ticks, conversion.output_ticks, conversion.phase_shift
        totals, validity = _convert(self._state, signal, validity, self._taps, *timing)
        return self._narrow(totals), validity

    def _narrow(self, totals: np.ndarray) -> np.ndarray:
        return totals


@compiled
def _convert(
    s: Any,
    signal: np.ndarray,
    validity: np.ndarray,
    taps: np.ndarray,
    period: int,
    output_period: int,
    shift: int,
) -> tuple[np.ndarray, np.ndarray]:
    count = max((s.lateness + len(validity) * period) // output_period + 1, 0)
    totals, carried, given = np.zeros(count, taps.dtype), np.empty(count, np.uint8), 0
    for n in range(len(validity)):
        if validity[n] == MARKED:
            s.marked = 1
        if VALID < validity[n] < MARKED:
            s.tainted, s.fault = len(taps) - 1, validity[n]
        elif s.tainted > 0:
            s.tainted -= 1
        else:
            s.fault = VALID
        s.lateness += period
        while s.lateness >= 0:
            for ago in range(len(taps)):
                totals[given] += taps[ago, s.lateness >> shift] * signal[n + len(taps) - ago]
            carried[given], s.marked = MARKED if s.marked and s.fault == VALID else s.fault, 0
            given += 1
            s.lateness -= output_period
    return totals, carried
