"""A lead that lies across the normal beat's axis: those beats are faint, and ventricular ones are not."""

import numpy as np
import scipy  # loads scipy.signal on first use

from chebpvc.ecg.annotations import aami_classes
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.training.scenes.scene import Scene, level, log_uniform, qrs_height

GAIN = (0.15, 0.7)
NOISE = (0.015, 0.1)  # after the filter, against the faint QRS
NOISE_CORNER_HZ = (3, 40)
DRIFT_HZ = 0.5
PVC_START, PVC_END, BLEND = -40, 130, 21  # samples


def with_faint_normal_beats(scene: Scene, rng: np.random.Generator) -> Scene:
    """Turn down all but the PVCs, and add noise that is large only beside what is left."""
    beats = scene.reference.beats()
    is_pvc = aami_classes(beats.symbol) == "V"
    if is_pvc.all():
        return scene
    gains = np.full(len(scene.signal), log_uniform(rng, *GAIN))
    for place in beats.sample[is_pvc]:
        gains[max(place + PVC_START, 0) : place + PVC_END] = 1
    # Without its drift, or a change of gain would make a step.
    drift_free = scipy.signal.butter(1, DRIFT_HZ, "highpass", fs=CORE_FS)
    signal = scipy.signal.lfilter(*drift_free, scene.signal - float(scene.signal[0]))
    signal *= scipy.ndimage.uniform_filter1d(gains, BLEND)
    colour = scipy.signal.butter(1, log_uniform(rng, *NOISE_CORNER_HZ), fs=CORE_FS)
    noise = scipy.signal.lfilter(*colour, rng.standard_normal(len(signal)))
    noise *= qrs_height(signal, beats.sample[~is_pvc]) * log_uniform(rng, *NOISE) / level(noise)
    return Scene(signal + noise, scene.reference)
