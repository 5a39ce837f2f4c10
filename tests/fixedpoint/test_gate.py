"""The gate, in both models. Loose leads are synthetic."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from chebpvc.ecg.scoring import score
from chebpvc.fixedpoint import pipeline as fixed
from chebpvc.golden import pipeline as golden
from chebpvc.golden.model import load_model

FS = 360
TIME = np.arange(20 * FS) / FS
RNG = np.random.default_rng(0)
SIDES = np.where(np.cumsum(RNG.random(len(TIME)) < 1 / 250) % 2, 1, -1)
LOOSE = {
    "the rails": 4.0 * SIDES,
    "noisy rails": 3.0 * SIDES + RNG.normal(0, 0.008, len(TIME)),
    "rails beyond the filter's range": 100.0 * SIDES,
    "one rail": np.full(len(TIME), -5.0),
    "clipped hum that aliases": np.clip(2 + 30 * np.sin(2 * np.pi * 60.27 * TIME), -6, 6),
    "clipped hum at 50 Hz": np.clip(9 * np.sin(2 * np.pi * 50.1 * TIME), -2.5, 2.5),
}
both_layers = pytest.mark.parametrize("layer", [golden, fixed], ids=["float", "fixed"])


def marked(layer, samples, cuts=()):
    front_end = layer.FrontEnd(load_model().design)
    filtered = [front_end.feed(chunk).filtered for chunk in np.split(samples.astype(np.int16), cuts)]
    return np.concatenate(filtered) == front_end.gate.mark


@both_layers
@pytest.mark.parametrize("model", ["adaptive", "paper"])
@pytest.mark.parametrize("kind", LOOSE)
def test_the_core_finds_no_beat_in_a_loose_lead_and_is_back_in_two_seconds(ecg, layer, model, kind):
    start, stop = 20 * FS, 20 * FS + len(TIME)
    loose = np.insert(ecg[: 40 * FS], start, np.rint(ecg[start] + 200 * LOOSE[kind]))
    found, intact = (layer.Pipeline(load_model(model)).run(x)["sample"] for x in (loose, ecg[: 40 * FS]))
    assert not ((found >= start) & (found < stop + FS // 2)).any()
    later = intact[intact > start + 2 * FS] + len(TIME)
    np.testing.assert_allclose(found[-len(later) :], later, atol=10)


@both_layers
@pytest.mark.parametrize(("gain", "hum_mv"), [(0.25, 0), (1, 2), (3, 1)])
def test_an_ecg_is_not_marked(ecg, layer, gain, hum_mv):
    assert not marked(layer, gain * ecg + 200 * hum_mv * np.sin(np.pi / 3 * np.arange(len(ecg)))).any()


@both_layers
def test_pacing_spikes_a_flat_line_and_a_saturated_beat_are_not_marked(layer):
    samples = np.zeros(3000)
    samples[500:2000:300], samples[501:2000:300] = 4000, -1500
    samples[2500:2540] = -2800 * np.sin(np.linspace(0, 2 * np.pi, 40))
    assert not marked(layer, samples).any()


@both_layers
def test_a_rail_is_marked_from_a_quarter_of_a_second_on_for_as_long_as_it_lasts(layer):
    samples = np.repeat([0, 800, 0], [100, 2000, 30])
    assert np.flatnonzero(marked(layer, samples, [120, 200, 1000])).tolist() == [*range(184, 2100)]


@pytest.mark.parametrize(("record", "gain", "most"), [("116", 2, 10), ("203", 2, 10), ("119", 3, 150)])
def test_a_front_end_that_clips_tall_beats_loses_few(annotated, record, gain, most):
    """The last is a known failure: some of its PVCs stay clipped for as long as a rail."""

    def missed(signal):
        events = fixed.Pipeline(load_model()).run(np.rint(signal).astype(np.int16))
        return score(reference, events["sample"], events["label"]).qrs_fn

    samples, reference = annotated(record)
    amplified = gain * lfilter(*butter(1, 0.5, "highpass", fs=FS), samples - samples[0])
    assert (np.abs(amplified) > 500).sum() > 1000
    assert missed(amplified.clip(-500, 500)) <= missed(amplified) + most
