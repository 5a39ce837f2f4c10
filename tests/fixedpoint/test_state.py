"""What the compiled stages promise of their state."""

import numpy as np
import pytest

from chebpvc.compiler.language import overflows
from chebpvc.fixedpoint import context, detector, rhythm, status
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model


def harsh(seed):
    """Full-scale waves of many rates, in steps that the guard lets through, with gaps."""
    rng = np.random.default_rng(seed)
    waves = np.sin(np.cumsum(np.repeat(rng.uniform(0.01, 0.3, 12), 1800))) * np.repeat(
        rng.choice([300, 1500, 6000], 12), 1800
    )
    for start in rng.integers(0, len(waves), 8):
        waves[start : start + rng.integers(1, 900)] = rng.choice([-32768, 700])
    for start in rng.integers(0, len(waves) // 2, 100):
        waves[start : start + rng.integers(1, 40)] = -32768
    return waves.astype(np.int16)


@pytest.mark.parametrize("seed", range(3))
def test_every_field_fits_its_declared_length(eventful, seed):
    pipeline = Pipeline(load_model())
    front = pipeline.front_end
    states = {detector.State: front.detector, rhythm.State: front.rhythm, context.State: front.context}
    samples = np.concatenate([eventful(seed=seed), harsh(seed)])
    for chunk in np.array_split(samples, 300):
        pipeline.feed(chunk)
        for state, stage in (states | {status.Labels: pipeline.runs}).items():
            assert [*overflows(state, stage._state)] == []


@pytest.mark.parametrize(("whole_cycle", "detects_lead_off"), [(False, False), (True, True)])
@pytest.mark.parametrize("seed", range(2))
def test_a_tick_that_is_not_due_has_nothing_to_attend_to(eventful, seed, whole_cycle, detects_lead_off):
    model = load_model().with_lead_off_detection() if detects_lead_off else load_model()
    trace = Pipeline(model).trace(np.concatenate([eventful(seed=seed), harsh(seed)]))

    def outputs(chunk, insist):
        peaks, waves, found = (
            detector.Detector(whole_cycle),
            rhythm.Rhythm(model.network, model.design),
            [],
        )
        for start in range(0, len(trace.filtered), chunk):
            filtered, validity = trace.filtered[start : start + chunk], trace.validity[start : start + chunk]
            peaks._state["due"] |= insist
            waves._state["due"] |= insist
            ages, marks = peaks.scan(filtered, validity)
            found.append([ages, marks, *waves.feed(filtered, ages, marks)[:2]])
        return np.hstack(found)

    np.testing.assert_array_equal(outputs(2, insist=True), outputs(len(trace.filtered), insist=False))
