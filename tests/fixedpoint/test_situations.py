"""The core in spliced situations. The patients are from DS1, which the default model trained on."""

import numpy as np
import pytest

from chebpvc.ecg.scoring import pair, score
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model
from chebpvc.golden.pipeline import flushed
from chebpvc.golden.status import VF
from chebpvc.golden.training.scenes import (
    SPELLS,
    Run,
    Scene,
    t_waves,
    with_lead_changes,
    with_runs,
    with_spells,
    with_tall_t_waves,
)

FS = 360
MINUTE = 60 * FS
MODEL = load_model()
IN_VF = "!"  # a fast, ragged run can pass for fibrillation, in which every event is Q


@pytest.fixture
def patient(annotated):
    return lambda name, minutes=6: Scene(*annotated(name)).between(0, minutes * MINUTE)


def labels_of_run(scene, run):
    """The label of each beat of the run, blank if it was missed or IN_VF, and the events after it."""
    scene = with_runs(scene, [(3 * MINUTE, run)], np.random.default_rng(0))
    trace = Pipeline(MODEL).trace(flushed(scene.samples))
    events, in_vf = trace.events, trace.statuses[trace.sent_at] == VF
    pairing, labels = pair(scene.reference, events["sample"], 0), np.full(len(scene.reference.sample), "")
    labels[pairing.reference] = np.where(in_vf, IN_VF, events["label"])[pairing.detection]
    first = np.searchsorted(scene.reference.sample, scene.spans[0][0])
    later = score(scene.reference, events["sample"], events["label"], scene.spans[0][1] / FS)
    return labels[first : first + run.beats], later


@pytest.mark.parametrize("record", ["106", "116", "119", "208"])
@pytest.mark.parametrize("bpm", [130, 200])
def test_ten_minutes_of_ventricular_rhythm_stay_v_and_the_patient_is_still_known(patient, record, bpm):
    labels, later = labels_of_run(patient(record), Run("V", 10 * bpm, bpm, noise=0.01))
    for minute in labels.reshape(10, bpm):
        assert (minute == "V").mean() > 0.8 and (minute == "N").mean() < 0.05
    assert later.veb_fp <= 1 and later.veb_fn <= 2


@pytest.mark.parametrize("record", ["101", "109", "118", "209"])
@pytest.mark.parametrize("bpm", [170, 250])
def test_a_fast_normal_rhythm_is_found_and_is_not_v(patient, record, bpm):
    labels, _ = labels_of_run(patient(record), Run("N", 300, bpm, noise=0.01))
    # These have a bundle-branch block. At 250 their wide beats leave no baseline, just as flutter does.
    looks_like_flutter = record in ("109", "118") and bpm == 250
    assert np.isin(labels, ["N", "Q"] if looks_like_flutter else ["N"]).mean() > 0.98


def test_a_change_of_lead_is_learned(patient):
    own = patient("115")
    other = Scene(-0.6 * np.convolve(own.signal, np.ones(7) / 7, "same"), own.reference)
    scene = with_lead_changes([own, other], [3 * MINUTE], np.random.default_rng(0))
    assert (Pipeline(MODEL).run(scene.samples)["label"] == "V").sum() <= 2


@pytest.mark.parametrize(("kind", "most_v"), [("hum", 0), ("hiss", 4)])
def test_ten_minutes_of_loose_lead_are_not_v_and_the_patient_is_still_known(patient, kind, most_v):
    """Now and then a peak of hiss has a lull after it by chance: 0.2 in half a minute is the most allowed."""
    false_v = 0
    for seed in range(10):
        scene = with_spells(
            patient("119", 3), [(2 * MINUTE, SPELLS[kind](MINUTE, np.random.default_rng(seed)))]
        )
        events = Pipeline(MODEL).run(scene.samples)
        inside = (events["sample"] > 2 * MINUTE + FS) & (events["sample"] < 3 * MINUTE - FS)
        false_v += (events["label"][inside] == "V").sum()
        later = score(scene.reference, events["sample"], events["label"], 3 * 60 + 3)
        assert (later.veb_f1, later.qrs_fn, later.unjudged) == (100, 0, 0)
    assert false_v <= most_v


@pytest.mark.parametrize("record", ["101", "116", "119"])
def test_t_waves_about_as_tall_as_the_qrs_are_not_beats(patient, record, monkeypatch):
    def counted(scene):
        events = Pipeline(MODEL).run(scene.samples)
        return score(scene.reference, events["sample"], events["label"], 10)

    monkeypatch.setattr(t_waves, "HEIGHT", (0.8, 1.2))
    tall = [counted(with_tall_t_waves(patient(record), np.random.default_rng(seed))) for seed in range(8)]
    assert max(counts.veb_fp + counts.veb_fn for counts in tall) <= 4
    # The narrowest can still be detected, as Q.
    assert np.median([counts.qrs_fp for counts in tall]) <= counted(patient(record)).qrs_fp + 1


@pytest.mark.parametrize("pause", [420, 700, 900])
@pytest.mark.parametrize("first", "NV")
def test_slow_bigeminy_is_judged_from_its_seventh_beat(annotated, pause, first):
    samples, reference = annotated("119")
    beats = reference.beats()
    normal = np.flatnonzero(beats.symbol[1:] == "V")[10:30]
    pairs = [samples[beats.sample[n] - 90 : beats.sample[n + 1] + 170] for n in normal]
    level = [np.pad(cut - np.linspace(cut[0], cut[-1], len(cut)), (0, pause - 260)) for cut in pairs]
    signal = np.rint(np.concatenate(level)[170 * (first == "V") :]).astype(np.int16)
    signal = np.pad(signal, (60 * (first == "N"), 0))  # so that the first beat has its whole window
    assert "".join(Pipeline(MODEL).run(signal)["label"][6:]) == ("NV" * 20)[6 + (first == "V") :]
