"""The intervals of a slow sinus node whose atria keep taking over. Few records have this for long."""

import numpy as np

from chebpvc.golden.training.scenes.scene import log_uniform

SINUS_INTERVAL = (300, 720)  # samples
RUN_SHARE = (0.35, 0.65)  # of that interval
MEAN_RUN, MEAN_SINUS_BEATS = (1.5, 8), 1.4
# How much each interval varies, as a share. A sick sinus node is the less steady of the two.
SINUS_SPREAD, RUN_SPREAD = (0.02, 0.15), (0.015, 0.08)


def slow_sinus_with_atrial_runs(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The samples before each of `count` beats, and whether that beat is atrial."""
    lengths = rng.geometric([1 / MEAN_SINUS_BEATS, 1 / log_uniform(rng, *MEAN_RUN)], (count, 2))
    is_atrial = np.repeat(np.tile([False, True], count), lengths.ravel())[:count]
    share = np.where(is_atrial, rng.uniform(*RUN_SHARE), 1)
    spread = np.where(is_atrial, log_uniform(rng, *RUN_SPREAD), log_uniform(rng, *SINUS_SPREAD))
    return np.rint(rng.uniform(*SINUS_INTERVAL) * share * rng.lognormal(0, spread)).astype(int), is_atrial
