"""What the atrial stage adds to each event."""

import numpy as np

RHYTHMS = ("af", "fast", "slow")
FLAGS = (*RHYTHMS, "atrial", "after_gap")  # a flag's bit is its place here
AF, FAST, SLOW, ATRIAL, AFTER_GAP = (1 << bit for bit in range(len(FLAGS)))
WIDEST_MS, LONGEST_MS = 255, 32767
DETAIL = np.dtype([*((name, bool) for name in FLAGS), ("width_ms", np.int64), ("interval_ms", np.int64)])


def as_details(flags: np.ndarray, width_ms: np.ndarray, interval_ms: np.ndarray) -> np.ndarray:
    details = np.empty(len(flags), DETAIL)
    for bit, name in enumerate(FLAGS):
        details[name] = flags >> bit & 1
    details["width_ms"], details["interval_ms"] = width_ms, interval_ms
    return details
