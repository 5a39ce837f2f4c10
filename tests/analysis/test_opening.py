import numpy as np
import pytest

import chebpvc
from chebpvc.ecg.excerpt import excerpt
from chebpvc.golden.training.scenes import Run, Scene, with_runs

FS = 360


@pytest.fixture(scope="module")
def signal():
    return excerpt().read()


def live(strip, cuts=()):
    detector = chebpvc.Detector(FS)
    beats = np.concatenate([*map(detector.feed, np.split(strip, cuts)), detector.finish()])
    return beats, detector.analysis().beats


def test_pvcs_among_the_first_beats_of_a_strip_are_found(annotated):
    samples, reference = annotated("119")
    beats = reference.beats()
    for pvc in beats.sample[beats.symbol == "V"][5:65:3]:
        start = pvc - round(1.2 * FS)
        found = chebpvc.detect(samples[start : start + 10 * FS] / 200, FS).beats
        assert found["label"][np.abs(found["sample"] - 1.2 * FS).argmin()] == "V"
        assert "Q" not in found["label"][1:-1]


@pytest.mark.parametrize("seconds", [8, 31, 100])
def test_feeding_stays_live_and_only_its_q_labels_are_revised(signal, seconds):
    strip = signal[: seconds * FS]
    fed, revised = live(strip, np.sort(np.random.default_rng(0).integers(0, len(strip), 60)))
    assert set(fed["label"][:3]) == {"Q"} and "Q" not in revised["label"][1:3]
    np.testing.assert_array_equal(fed["sample"], revised["sample"])
    judged = fed["label"] != "Q"
    np.testing.assert_array_equal(fed[judged], revised[judged])
    assert judged.sum() >= len(fed) - 10
    np.testing.assert_array_equal(revised, chebpvc.detect(strip, FS).beats)


@pytest.mark.parametrize("lead_in", [np.zeros(45 * FS), np.full(45 * FS, np.nan)], ids=["flat", "missing"])
def test_the_opening_starts_where_the_ecg_does(signal, lead_in):
    strip = np.concatenate([lead_in, signal[: 20 * FS] - signal[0]])
    fed, revised = live(strip, np.arange(0, len(strip), 500))
    assert (fed["label"] == "Q").sum() >= 3 > (revised["label"] == "Q").sum()
    np.testing.assert_array_equal(revised, chebpvc.detect(strip, FS).beats)


@pytest.mark.parametrize("seconds", [25, 100])
def test_the_first_pvcs_after_calibration_waves_are_found(annotated, seconds):
    samples, reference = annotated("119")
    pvcs = reference.sample[reference.symbol == "V"]
    for rng in map(np.random.default_rng, range(10)):
        start, period = rng.choice(pvcs[5:-20]) - round(4.2 * FS), rng.integers(250, 450)
        waves = np.convolve(np.arange(seconds * FS) % period < period // 2, np.ones(3) / 3, "same")
        strip = np.append(
            waves + rng.normal(0, 0.01, len(waves)), (samples[start:][:7200] - samples[start]) / 200
        )
        _, revised = live(strip, np.sort(rng.integers(0, len(strip), 40)))
        assert revised["label"][np.abs(revised["time_s"] - seconds - 4.2).argmin()] == "V"
        np.testing.assert_array_equal(revised, chebpvc.detect(strip, FS).beats)


@pytest.mark.parametrize("fs", [360, 180])
def test_a_qrs_that_the_end_cuts_is_q_and_a_whole_one_is_judged(annotated, fs):
    samples, reference = annotated("101")
    last = reference.beats().sample[30]
    for beyond in range(-6, 120, 6):
        beats = chebpvc.detect(samples[: last + beyond : FS // fs] / 200, fs).beats
        assert "V" not in beats["label"]
        if 6 <= beyond <= 12 or beyond > 28:
            assert beats["label"][-1] == ("Q" if beyond <= 12 else "N")


@pytest.mark.parametrize("cuts", [(), (10**6,)], ids=["whole", "fed"])
def test_a_tall_beat_that_is_cut_at_its_peak_is_no_rail(annotated, cuts):
    samples, reference = annotated("101")
    peak = reference.beats().sample[30]
    strip = 4 * samples[: peak + 1] / 200
    last = (live(strip, cuts)[1] if cuts else chebpvc.detect(strip, FS).beats)[-1]
    assert last["label"] == "Q" and last["sample"] > peak - 20


def test_a_strip_that_starts_on_a_t_wave_has_no_pvc(annotated):
    samples, reference = annotated("122")
    for beat in reference.beats().sample[20:400:20]:
        assert "V" not in chebpvc.detect(samples[beat + 5 :][: 10 * FS] / 200, FS).beats["label"]


@pytest.mark.parametrize("kind", "VN")
def test_a_recording_that_starts_in_a_run_draws_a_warning_or_an_alarm(annotated, kind):
    scene = Scene(*annotated("119")).between(0, 200 * FS)
    scene = with_runs(scene, [(60 * FS, Run(kind, 60, 170))], np.random.default_rng(0))
    whole, from_the_run = (chebpvc.detect(scene.samples[n:] / 200, FS) for n in (0, scene.spans[0][0] + FS))
    assert whole.warnings == []
    is_warned = any("with no slower beats to compare" in warning for warning in from_the_run.warnings)
    is_alarmed = "vt" in from_the_run.episodes["kind"]  # the waves may give it away, and that says more
    assert is_warned != is_alarmed and (is_warned or kind == "V")
    without_context = chebpvc.detect(scene.samples[scene.spans[0][0] + FS :] / 200, FS, model="paper")
    assert without_context.warnings == []
