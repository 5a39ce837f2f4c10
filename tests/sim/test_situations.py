from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.firmware import host
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.feature_names import FEATURES
from chebpvc.golden.model import load_model
from chebpvc.golden.opening import played_twice
from chebpvc.golden.training.scenes import (
    SPELLS,
    Run,
    Scene,
    with_lead_changes,
    with_runs,
    with_spells,
)
from chebpvc.golden.training.scenes import _faults as faults
from chebpvc.golden.training.situations import ALTERATIONS
from chebpvc.sim import harness

FS = 360


@pytest.fixture(scope="module")
def every_situation(annotated, eventful):
    rng, own = np.random.default_rng(0), Scene(*annotated("208")).between(0, 60 * FS)
    other = Scene(np.gradient(own.signal.astype(float)) * 4, own.reference)
    runs = [
        Run("V", 100, 190, shapes="mixed"),
        Run("V", 60, 130),
        Run("N", 100, 250),
        Run("N", 60, 160, turn=1.5),
    ]
    scenes = [
        *(with_runs(own, [(40 * FS, run)], rng, other=other) for run in runs),
        with_lead_changes([own, other], [30 * FS], rng),
        *(alter(own, rng) for alter in ALTERATIONS),
        with_spells(own, [((n + 1) * 9 * FS, spell(8 * FS, rng)) for n, spell in enumerate(SPELLS.values())]),
    ]
    quiet = rng.normal(0, 0.01, 12 * FS)
    standstills = [
        quiet + faults.own_p_waves(own, len(quiet), rng),
        quiet + faults.pacing_spikes(len(quiet), rng),
    ]
    wide = quiet + np.resize(np.pad(faults.smooth_beat(rng), (0, 20)), len(quiet))
    lossy = [
        faults.with_lost_packets(eventful().astype(float), 14, 0.05, rng),
        faults.with_regular_gaps(own.signal, 40, 100, rng),
    ]
    scenes += [
        *(faults.with_standstill(own.between(0, 30 * FS), 20 * FS, spell) for spell in (*standstills, wide)),
        faults.with_tremor(own, 30 * FS, rng),
        with_runs(own, [(40 * FS, Run("V", 150, 100))], rng),  # long enough to be learned
        Scene(5 * own.signal[: 20 * FS], own.reference),
        *(Scene(np.where(signal == NO_SAMPLE, np.nan, signal), own.reference) for signal in lossy),
    ]
    twice = played_twice(own.samples[: 10 * FS])[0]
    return np.concatenate([*(scene.samples for scene in scenes), twice, eventful()])


def with_every_feature(samples):
    """Its prototypes are real beats, so that an error in any feature changes a distance."""
    model, count = load_model(), len(FEATURES)
    model = replace(
        model,
        design=replace(model.design, features=FEATURES),
        weights=np.ones(count),
        prototypes=np.ones((32, count)),
    )
    pipeline = Pipeline(model)
    features = pipeline.search.tables.feature.real(pipeline.trace(samples).features)
    assert np.ptp(features, axis=0).all(), "these situations must move every feature"
    return replace(model, prototypes=features[::20][:32])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["adaptive", "adaptive-v1", "adaptive-v2", "paper-v1", "paper-v2", "every feature", "lead off"]
)
def test_the_hdl_and_the_c_equal_fixed_point_in_every_situation(every_situation, assert_every_status, name):
    if name == "every feature":
        model = with_every_feature(every_situation)
    elif name == "lead off":
        model = load_model().with_lead_off_detection()
    else:
        model = load_model(Path(__file__).parents[1] / f"fixtures/{name}.json" if "-v" in name else name)
    fixed = Pipeline(model)
    expected = fixed.run(every_situation)
    assert len(expected) > 900
    assert_every_status(fixed.statuses, model)
    for engine in (host.Pipeline(model), harness.Pipeline(model)):
        np.testing.assert_array_equal(engine.run(every_situation), expected)
        np.testing.assert_array_equal(engine.statuses, fixed.statuses)
