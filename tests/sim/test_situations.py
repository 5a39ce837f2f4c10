from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.firmware import host
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.design import OPTIONAL_STAGES
from chebpvc.golden.details import FLAGS, LONGEST_MS
from chebpvc.golden.feature_names import FEATURES
from chebpvc.golden.marks import with_marks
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
from chebpvc.hdl.timing import label_cycles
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
    beat = own.signal[own.reference.sample[own.reference.symbol == "N"][5] + np.arange(-100, 150)]
    slow = np.resize(np.pad(beat, (0, 400), "linear_ramp", end_values=beat[0]), 45 * FS) + rng.normal(
        0, 2, 45 * FS
    )
    scenes.append(Scene(np.append(slow, np.full(34 * FS, np.nan)), own.reference))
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


def altered(model, **settings):
    return replace(model, design=replace(model.design, **settings))


def released(name):
    return load_model(Path(__file__).parents[1] / f"fixtures/{name}.json")


NARROW = {"sample_bits": 12, "filtered_bits": 11, "coefficient_bits": 10, "index_bits": 12}
CORNERS = {"high_pass_hz": 0.45, "low_pass_hz": 40}
# Each with the seconds at the end that the HDL takes. They hold the faults and every status.
MODELS = {
    "adaptive": (lambda samples: load_model(), 3600),
    "compact": (lambda samples: load_model("compact"), 150),
    "compact with every stage": (
        lambda samples: altered(
            load_model("compact"), guard=True, contact=True, waves=True, filtered_bits=12
        ),
        110,
    ),
    "every feature": (with_every_feature, 400),
    "narrow, with lead-off": (
        lambda samples: altered(load_model(), detects_lead_off=True, **NARROW, **CORNERS),
        300,
    ),
    "no optional stage": (
        lambda samples: altered(released("adaptive-v1"), **dict.fromkeys(OPTIONAL_STAGES, False)),
        110,
    ),
    "adaptive-v2": (lambda samples: released("adaptive-v2"), 110),
    "paper-v1": (lambda samples: released("paper-v1"), 110),
    "paper-v2": (lambda samples: released("paper-v2"), 300),
}


def assert_equal(layer, samples, model, rate=FS):
    fixed, engine = Pipeline(model, input_rate=rate), layer.Pipeline(model, input_rate=rate)
    expected = fixed.run(samples)
    np.testing.assert_array_equal(engine.run(samples), expected)
    np.testing.assert_array_equal(engine.statuses, fixed.statuses)
    np.testing.assert_array_equal(engine.details, fixed.details)
    assert len(expected) > len(samples) / rate / 2
    return engine


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_hdl_and_the_c_equal_fixed_point_in_every_situation(every_situation, assert_every_status, name):
    make, seconds = MODELS[name]
    model = make(every_situation)
    assert_equal(host, every_situation, model)
    rtl = assert_equal(harness, every_situation[-seconds * FS :], model)
    if model.design.waves:
        assert_every_status(rtl.statuses, model)
    if name == "adaptive":
        assert (
            all(rtl.details[flag].any() for flag in FLAGS) and rtl.details["interval_ms"].max() == LONGEST_MS
        )
    if model.design.one_sequencer:
        assert label_cycles(model) / 3 < rtl.worst_cycles <= label_cycles(model)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "rate"), [("adaptive", 250), ("paper", 360)])
def test_so_they_do_without_a_detector_on_marks_at_beats_and_anywhere_else(eventful, name, rate):
    samples, model, rng = eventful(rate), load_model(name), np.random.default_rng(0)
    beats = Pipeline(model, input_rate=rate).run(samples)["sample"]
    places = np.union1d(np.union1d(beats, beats[::7] + rate // 5), rng.integers(len(samples) // 2, size=30))
    for layer in (host, harness):
        assert_equal(layer, with_marks(samples, places[places < len(samples)]), model.as_classifier(), rate)
