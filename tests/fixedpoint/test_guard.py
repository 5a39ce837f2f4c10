"""Samples that are missing or cannot be trusted. The faults are made up, and put into real signal."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from chebpvc.ecg.resample import NO_SAMPLE, as_samples
from chebpvc.ecg.scoring import pair
from chebpvc.fixedpoint import pipeline as fixed
from chebpvc.golden import pipeline as golden
from chebpvc.golden.guard import LOST, MISSING, VALID, Guard
from chebpvc.golden.model import load_model
from chebpvc.golden.status import LEARNING, NO_ECG

FS = 360
MODEL = load_model()
both_layers = pytest.mark.parametrize("layer", [golden, fixed], ids=["float", "fixed"])


def guarded(samples, rate=FS):
    return [part.tolist() for part in Guard(rate).feed(np.array(samples, np.int16))]


@pytest.mark.parametrize(("word", "fault"), [(NO_SAMPLE, MISSING), (900, LOST)])
def test_20_ms_are_bridged_with_the_last_sample_and_more_are_not(word, fault):
    assert guarded([5, 6, *[word] * 7, 8]) == [[5, *[6] * 8, 8], [VALID] * 10]
    assert guarded([5, 6, *[word] * 8, 8]) == [[5, *[6] * 9, 8], [*[VALID] * 9, fault, VALID]]


def test_a_sudden_step_to_a_constant_is_lost_until_the_signal_moves():
    assert guarded([60, 61, 62, *[0] * 6, 63])[1] == [*[VALID] * 6, LOST, LOST, LOST, VALID]


@pytest.mark.parametrize("rate", [128, 250, 500, 1000])
@pytest.mark.parametrize("offset_mv", [1, 3, 6, -12])
def test_a_dropout_written_as_zeros_is_lost_on_any_offset(rate, offset_mv):
    for rng in map(np.random.default_rng, range(10)):
        samples = as_samples(200 * offset_mv + rng.normal(0, 3, 3 * rate))
        samples[rate : 2 * rate] = 0
        validity = guarded(samples, rate)[1]
        assert set(validity[rate + rate // 15 : 2 * rate]) == {LOST}
        assert set(validity[:rate] + validity[2 * rate + rate // 15 :]) == {VALID}


@pytest.mark.parametrize("rate", [128, 250, 500])
@pytest.mark.parametrize("record", ["116", "119", "215", "230"])
def test_tall_beats_at_three_times_the_gain_are_judged(annotated, record, rate):
    signal = resample_poly(annotated(record)[0][: 120 * FS].astype(float), rate, FS)
    plain, tall = (fixed.Pipeline(MODEL, input_rate=rate).run(as_samples(g * signal)) for g in (1, 3))
    assert (tall["label"] != "Q").sum() >= 0.9 * (plain["label"] != "Q").sum() > 100


def test_a_constant_that_starts_on_a_slope_is_lost_if_it_ends_in_one_step():
    assert guarded([160, 200, 250, *[0] * 6, 163, 144, 142, 141])[1] == [*[VALID] * 10, LOST, VALID, VALID]
    assert set(guarded([60, 200, 400, *[500] * 20, 300, 100, 61, 60, 60])[1]) == {VALID}  # a clipped beat


@pytest.mark.parametrize(("gain", "hum_mv"), [(0.25, 0), (1, 2), (3, 0.3)])
def test_an_ecg_passes_as_it_is(ecg, gain, hum_mv):
    samples = as_samples(gain * ecg + 200 * hum_mv * np.sin(np.pi / 3 * np.arange(len(ecg))))
    assert guarded(samples) == [samples.tolist(), [VALID] * len(ecg)]


@both_layers
@pytest.mark.parametrize("rate", [128, 360, 1000])
def test_a_gap_leaves_no_edge_whatever_the_level_after_it(layer, rate):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        levels = np.repeat([rng.uniform(-2e4, 2e4), np.nan, rng.uniform(-2e4, 2e4)], rate)
        pipeline = layer.Pipeline(MODEL, input_rate=rate)
        trace = pipeline.trace(as_samples(levels + rng.normal(0, 2, len(levels))))
        assert np.abs(trace.filtered).max() < 20 * (16 if layer is fixed else 1)
        assert set(trace.statuses[round(1.1 * rate) : 2 * rate]) == {NO_ECG}
        assert set(trace.statuses[:rate]) | set(trace.statuses[round(2.1 * rate) : round(2.9 * rate)]) == {
            LEARNING
        }


def labels_at(reference, events):
    pairing, labels = pair(reference, events["sample"], 10), np.full(len(reference.sample), "")
    labels[pairing.reference] = events["label"][pairing.detection]
    return labels, events["label"][pairing.extra]


AFTER_10_S = {
    "205": "the beats shrink just after the gap, and one more is taken for a P wave",
}


@pytest.mark.parametrize("milliseconds", [10, 40, 300, 2000, 10_000])
@pytest.mark.parametrize("record", ["101", "109", "116", "119", "122", "205", "220", "230"])
def test_a_dropout_in_every_half_minute_adds_no_v_and_loses_only_the_beats_beside_it(
    annotated, record, milliseconds, request
):
    if milliseconds == 10_000 and record in AFTER_10_S:
        request.applymarker(pytest.mark.xfail(reason=AFTER_10_S[record]))
    samples, reference = annotated(record)
    samples, reference = samples[: 600 * FS], reference.between(0, 595 * FS).beats()
    intact, extra = labels_at(reference, fixed.Pipeline(MODEL).run(samples))
    for seed in range(3):
        starts = np.arange(30, 570, 30) * FS + np.random.default_rng(seed).integers(15 * FS, size=18)
        stops, gapped = starts + round(milliseconds * FS / 1000), samples.copy()
        for start, stop in zip(starts, stops, strict=True):
            gapped[start:stop] = NO_SAMPLE
        labels, more = labels_at(reference, fixed.Pipeline(MODEL).run(gapped))
        apart = np.maximum(starts[:, None] - reference.sample, reference.sample - stops[:, None]).min(axis=0)
        is_wrong = ~np.isin(reference.symbol, ["V", "F"])  # by EC57, V on a fusion beat counts neither way
        assert not ((labels == "V") & (intact != "V") & is_wrong).any()
        assert (more == "V").sum() <= (extra == "V").sum()
        beside = apart <= 0.6 * FS
        beside[np.searchsorted(reference.sample, stops)] = True
        assert not (np.isin(labels, ["", "Q"]) & np.isin(intact, ["N", "V"]) & ~beside).any()


@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_a_beat_that_lacks_part_of_its_qrs_is_q_and_the_next_is_not_early(annotated, name):
    samples, reference = annotated("101")
    for beat in reference.beats().sample[20:40]:
        gapped = samples[: beat + 4 * FS].copy()
        gapped[beat + 15 : beat + 45] = NO_SAMPLE
        events = fixed.Pipeline(load_model(name)).feed(gapped)
        near = np.abs(events["sample"] - beat).argmin()
        assert abs(events["sample"][near] - beat) < 20 and events["label"][near] == "Q"
        assert "V" not in events["label"][near - 2 :]


@pytest.mark.parametrize("rate", [250, 360, 1000])
@pytest.mark.parametrize("millivolts", [5, 10, 25])
def test_pacing_spikes_are_no_beats(annotated, rate, millivolts):
    for seed, record in enumerate(["101", "114", "119", "208"]):
        rng, (samples, reference) = np.random.default_rng(seed), annotated(record)
        plain = resample_poly(samples[: 60 * FS].astype(float), rate, FS)
        beats, paced = reference.between(0, 59 * FS), plain.copy()
        times = beats.sample[(beats.symbol == "N") & (beats.sample > FS)] / FS - rng.uniform(0.12, 0.28)
        for start in (times * rate).astype(int):
            paced[start : start + max(round(rng.uniform(0.5, 2) * rate / 1000), 1)] += 200 * millivolts
        ours, control = (fixed.Pipeline(MODEL, input_rate=rate).run(as_samples(x)) for x in (paced, plain))
        np.testing.assert_allclose(ours["sample"], control["sample"], atol=0.02 * rate)
        assert (ours["label"] != control["label"]).sum() <= 1


@pytest.mark.parametrize("filler_mv", [-5.12, -2, 1, 10])
def test_packets_that_were_written_as_a_constant_are_no_pvcs(annotated, filler_mv):
    false = 0
    for seed, record in enumerate(["101", "112", "115", "122", "220"] * 8):
        samples = as_samples(resample_poly(annotated(record)[0][: 120 * FS].astype(float), 250, FS))
        for start in np.arange(10, 115, 5) * 250 + np.random.default_rng(seed).integers(1000, size=21):
            samples[start : start + 10] = 200 * filler_mv
        false += (fixed.Pipeline(MODEL, input_rate=250).run(samples)["label"] == "V").sum()
    print(false)
    assert false <= 8  # of 840: one that lies wholly within a QRS cannot be told from clipping
