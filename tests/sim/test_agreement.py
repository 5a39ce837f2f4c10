from dataclasses import replace

import numpy as np

from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.fixedpoint import pipeline as fixed
from chebpvc.golden import pipeline as golden
from chebpvc.golden.model import load_model
from chebpvc.sim.agreement import coefficient_error


def test_a_gap_that_begins_in_saturation_is_no_error_of_rounding(ecg):
    model, samples = load_model(), ecg.copy()
    for start in range(2000, len(samples), 12_400):  # a rise that is too gentle for the guard to stop it
        samples[start : start + 45] += np.arange(45) * 100
        samples[start + 45 : start + 55] = NO_SAMPLE
    ours, theirs = (layer.Pipeline(model).trace(samples) for layer in (fixed, golden))
    error, bound, windows = coefficient_error(ours, theirs, model.design, 60)
    assert error <= bound and windows > 0.8 * len(ours.frames)

    without_gaps = replace(ours, validity=0 * ours.validity)
    assert coefficient_error(without_gaps, theirs, model.design, 60)[0] > bound
