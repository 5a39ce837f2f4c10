"""The classifier: the core without its detector, on samples that mark each beat."""

import numpy as np
import pytest

import chebpvc
from chebpvc.ecg.resample import CORE_FS as FS
from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.ecg.scoring import Counts, score
from chebpvc.fixedpoint import marks as fixed
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden import marks as golden
from chebpvc.golden.guard import LOST, MARKED, MISSING, VALID
from chebpvc.golden.marks import with_marks
from chebpvc.golden.model import load_model
from chebpvc.golden.status import NO_ECG, OK, PAUSE

WHOLE = load_model()
MODEL = WHOLE.as_classifier()
FURTHEST = 18  # samples in 50 ms


@pytest.fixture(scope="module")
def beats(ecg):
    return Pipeline(WHOLE).run(ecg)


@pytest.mark.parametrize("rate", [100, 360, 2000])
@pytest.mark.parametrize("seed", range(5))
def test_the_counters_give_what_the_times_do(rate, seed):
    rng = np.random.default_rng(seed)
    odds = np.repeat(rng.choice([0, 0.003, 0.03], (2, 20)), 1500, axis=1)
    validity = np.where(rng.random(odds.shape[1]) < odds[0], MARKED, VALID).astype(np.uint8)
    validity[rng.random(odds.shape[1]) < odds[1] / 4] = rng.choice([MISSING, LOST])
    ours, theirs = (layer.Marks(MODEL.design, rate).feed(validity) for layer in (fixed, golden))
    np.testing.assert_array_equal(ours, theirs)
    assert np.count_nonzero(ours[0]) > 20


@pytest.mark.parametrize("seed", range(3))
def test_marks_that_are_up_to_50_ms_off_lose_little(annotated, seed):
    exact, moved, rng = Counts(), Counts(), np.random.default_rng(seed)
    for name in ("106", "119", "208", "223", "821", "855"):
        samples, reference = annotated(name)
        places = reference.beats().sample[1:-1]
        at, off = (
            Pipeline(MODEL).run(with_marks(samples, places + rng.integers(-most, most + 1, len(places))))
            for most in (0, FURTHEST)
        )
        exact += score(reference, at["sample"], at["label"])
        moved += score(reference, off["sample"], off["label"])
    assert moved.veb_f1 > exact.veb_f1 - 0.5 > 92


def test_the_status_tells_of_a_pause_and_a_gap_and_a_beat_that_a_gap_cuts_is_q(ecg, beats):
    samples, places = ecg[: 60 * FS].copy(), beats["sample"][beats["sample"] < 55 * FS]
    cut = places[places > 40 * FS][0]
    samples[cut : cut + 20] = NO_SAMPLE
    places = places[(places < 20 * FS) | (places > 26 * FS)] - 3
    pipeline = Pipeline(MODEL)
    events = pipeline.run(with_marks(samples, places))
    assert [pipeline.statuses[n] for n in (19 * FS, 25 * FS, cut + 15)] == [OK, PAUSE, NO_ECG]
    assert events["label"][np.abs(events["sample"] - cut).argmin()] == "Q"


@pytest.mark.parametrize(("fs", "engine"), [(360, "fixed"), (250, "float"), (4000, "fixed"), (500, "c")])
def test_detect_labels_the_beats_that_it_is_given_and_no_others(ecg, beats, fs, engine):
    signal = np.interp(np.arange(60 * fs) / fs, np.arange(len(ecg)) / FS, ecg / 200)
    own = beats[(beats["sample"] > FS) & (beats["sample"] < 50 * FS)]
    given = own["sample"] * fs // FS + fs // 40
    found = chebpvc.detect(signal, fs, beats=given, engine=engine).beats
    assert len(found) == len(own) and np.abs(found["time_s"] - own["sample"] / FS).max() < 0.1
    assert (found["label"] == own["label"])[6:].mean() > 0.9 and "Q" not in found["label"][1:4]

    detector = chebpvc.Detector(fs, engine=engine, given_beats=True)
    for start in range(0, len(signal), 777):
        detector.feed(signal[start : start + 777], given[(given >= start) & (given < start + 777)])
    detector.finish()
    np.testing.assert_array_equal(detector.analysis().beats, found)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ([0.5, 1.2], "whole sample indices"),
        ([True], "flags"),
        ([[1]], "list"),
        ([-1], "-1"),
        ([3600], "only 3600"),
    ],
    ids=str,
)
def test_beats_that_are_no_indices_of_the_signal_are_refused(ecg, given, reason):
    with pytest.raises(chebpvc.InputError, match=reason):
        chebpvc.detect(ecg[:3600] / 200, FS, beats=given)


def test_a_detector_that_finds_its_own_beats_takes_none(ecg):
    with pytest.raises(chebpvc.InputError, match="given_beats"):
        chebpvc.Detector(FS).feed(ecg[:100] / 200, [5])
