"""The corners that the filter can have. The high-pass is a shift, and the low-pass a row of binomial taps."""

import math

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS

HIGH_PASS_HZ, LOW_PASS_HZ = 0.9, 65.0
# One period of the hum. At 50 Hz that is 7.2 samples, and fractional end taps put the null there.
MAINS_AVERAGE: dict[int, list[float]] = {60: [1, 1, 1, 1, 1, 1], 50: [0.5938, 1, 1, 1, 1, 1, 1, 0.5938]}
# Each range, with what goes wrong below it and above it.
_HIGH_PASS = 0.2, 4, "the baseline would not fit its word", "it would cut into the QRS"
_LOW_PASS = 30, CORE_FS // 2, "the filter would need more than 16 taps", "that is half the core's rate"
_LOW_PASS_ORDERS = range(0, 9, 2)


def check(high_pass_hz: object, low_pass_hz: object) -> None:
    given = {"high_pass_hz": (high_pass_hz, _HIGH_PASS), "low_pass_hz": (low_pass_hz, _LOW_PASS)}
    for name, (value, (least, most, below, above)) in given.items():
        wrong = f"{name} must be a number from {least} to {most}, not {value!r}"
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise InputError(wrong)
        if not least <= value <= most:
            raise InputError(f"{wrong}: {below if value < least else above}")


def drift_shift(hertz: float) -> int:
    return round(math.log2(CORE_FS / (2 * math.pi * hertz)))


def low_pass_taps(hertz: float) -> list[int]:
    order = min(_LOW_PASS_ORDERS, key=lambda order: abs(math.log(_corner(order) / hertz)))
    return [math.comb(order, k) for k in range(order + 1)]


def delay(low_pass: list[int]) -> int:
    """The mean of the delays with the two mains averages. The taps are symmetric."""
    return sum(len(average) + len(low_pass) - 2 for average in MAINS_AVERAGE.values()) // 4


def _corner(order: int) -> float:
    """Where the gain, which is cos(pi f / fs) ** order, is down by 3 dB."""
    return CORE_FS / math.pi * math.acos(2 ** (-0.5 / order)) if order else CORE_FS / 2
