"""A recording's opening, played twice, so that its first beats meet a core that knows the patient."""

import numpy as np

from chebpvc.ecg.resample import CORE_FS, NO_SAMPLE

OPENING = 30 * CORE_FS
BRIDGE = 760  # a gap between the passes, long enough for the core to finish with the first
LEVEL = 32  # then the first sample is held, so that the gap spoils no beat of the second


def played_twice(opening: np.ndarray, input_rate: int = CORE_FS) -> tuple[np.ndarray, int]:
    """The samples, a gap, and the samples again; and where that pass starts."""
    gap = np.full(BRIDGE * input_rate // CORE_FS, NO_SAMPLE, opening.dtype)
    between = np.append(gap, opening[:1].astype(np.int16).repeat(LEVEL * input_rate // CORE_FS))
    return np.concatenate([opening, between, opening]), len(opening) + len(between)
