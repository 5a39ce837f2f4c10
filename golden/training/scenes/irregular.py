"""Intervals as irregular as in atrial fibrillation, which few of the training patients have."""

import numpy as np

from chebpvc.ecg.annotations import Annotations
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.training.scenes.scene import Scene

SCATTER = (0.1, 0.3)  # of the intervals' logarithms
PACE = (0.7, 1.0)
SHORTEST_INTERVAL = 125
QRS_REACH = 40  # samples to each side of a beat, which keep their shape


def with_irregular_rhythm(scene: Scene, rng: np.random.Generator) -> Scene:
    """Stretch or squeeze the signal between each two beats at random. It ends soon after the last."""
    beats = scene.reference.beats()
    if len(beats.sample) < 2:
        return scene
    old = np.diff(beats.sample)
    new = old * rng.lognormal(0, rng.uniform(*SCATTER), len(old)) * rng.uniform(*PACE)
    new = np.maximum(new, np.minimum(old, SHORTEST_INTERVAL)).astype(np.int64)
    places = np.cumsum([beats.sample[0], *new])
    kept = np.minimum(old // 3, QRS_REACH)

    def corners(marks: np.ndarray) -> np.ndarray:
        between = np.column_stack([marks[:-1] + kept, marks[1:] - kept]).ravel()
        return np.concatenate([[0], between, [marks[-1] + 2 * QRS_REACH]])

    sources = np.interp(np.arange(places[-1] + 2 * QRS_REACH), corners(places), corners(beats.sample))
    signal = np.interp(sources, np.arange(len(scene.signal)), scene.signal)
    return Scene(signal, Annotations(places, beats.symbol, CORE_FS))
