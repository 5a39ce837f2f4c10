"""The status under ordinary faults. They are made up, and laid on records that the model trained on."""

from functools import cache

import numpy as np
import pytest

from chebpvc.ecg.annotations import read_annotations
from chebpvc.ecg.databases import DS1, SVDB, resolve
from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import CORE_FS as FS
from chebpvc.ecg.resample import as_samples, core_samples
from chebpvc.ecg.scoring import pair, score
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model
from chebpvc.golden.status import NO_ECG, OK, PAUSE, VF, VT
from chebpvc.golden.training.scenes import Scene
from chebpvc.golden.training.scenes import _faults as faults
from chebpvc.golden.training.scenes.scene import joined

MODEL = load_model()
MINUTE = 60 * FS
PATIENTS = [name for name in DS1 if name != "207"] + [*SVDB[::4]]  # 207 has real flutter
SEEDS = range(3)
quiet = faults.quiet_line

pytestmark = pytest.mark.usefixtures("ventricular")


@cache
def record(name):
    (path,) = resolve([name])
    return Scene(core_samples(open_recording(path)), read_annotations(path).at_rate(FS))


def patients(minutes):
    """Each patient on each seed, from a random start, with the seed's generator."""
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        for name in PATIENTS:
            start = rng.integers(20 * MINUTE)
            yield record(name).between(start, start + round(minutes * MINUTE)), rng


def run(signal, model=MODEL):
    pipeline = Pipeline(model)
    return pipeline.run(as_samples(signal)), pipeline.statuses


LOSSES = {
    "40 ms at random": lambda x, rng: faults.with_lost_packets(x, 14, 0.05, rng),
    "100 ms at random": lambda x, rng: faults.with_lost_packets(x, 36, 0.15, rng),
    "30 ms twice a second": lambda x, rng: faults.with_regular_gaps(x, 11, 180, rng),
    "300 ms each second": lambda x, rng: faults.with_regular_gaps(x, 108, FS, rng),
    "half, in short gaps": lambda x, rng: faults.with_regular_gaps(x, 18, 36, rng),
    "1.5 s in every 4": lambda x, rng: faults.with_regular_gaps(x, 540, 4 * FS, rng),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_fibrillation_is_never_ok_however_packets_are_lost(loss):
    for rng in map(np.random.default_rng, range(5)):
        statuses = run(LOSSES[loss](record("cu01").signal[: 330 * FS], rng))[1]
        assert (statuses[230 * FS :] == OK).mean() < 0.05
        assert (statuses[20 * FS : 200 * FS] >= VT).mean() < 0.01


@pytest.mark.parametrize("loss", LOSSES)
def test_a_standstill_is_never_ok_however_packets_are_lost(loss):
    shares = []
    for scene, rng in patients(1):
        scene = faults.with_standstill(scene, 50 * FS, quiet(20 * FS, rng))
        start, stop = scene.spans[0]
        statuses = run(LOSSES[loss](scene.signal, rng))[1][start + 5 * FS : stop]
        shares.append(np.isin(statuses, [PAUSE, NO_ECG]).mean())
    assert np.mean(shares) > 0.97


def test_a_beat_whose_qrs_is_whole_is_judged_beside_a_short_gap():
    labels = []
    for scene, rng in patients(1):
        signal, beats = scene.signal.astype(float), run(scene.signal)[0]
        chosen = beats[10:-2:4][beats["label"][10:-2:4] != "Q"]["sample"]
        for start in chosen + rng.choice([-55, 42], len(chosen)):
            signal[start : start + 14] = np.nan
        events = run(signal)[0]
        nearest = np.abs(events["sample"][:, None] - chosen).argmin(axis=0)
        assert (np.abs(events["sample"][nearest] - chosen) < 10).all()
        labels += events["label"][nearest].tolist()
    assert labels.count("Q") < 0.01 * len(labels)


STANDSTILLS = {
    "the patient's own P waves": lambda scene, n, rng: quiet(n, rng) + faults.own_p_waves(scene, n, rng),
    "pacing spikes": lambda scene, n, rng: quiet(n, rng) + faults.pacing_spikes(n, rng),
    "muscle noise": lambda scene, n, rng: faults.recorded_noise(
        n, faults.muscle(), rng.uniform(0.02, 0.06), rng
    ),
}


@pytest.mark.parametrize("kind", STANDSTILLS)
def test_two_minutes_with_no_ventricular_beat_are_not_ok_and_the_patient_is_still_known(kind):
    shares, excess = [], []
    for own, rng in patients(2):
        scene = faults.with_standstill(own, MINUTE, STANDSTILLS[kind](own, 2 * MINUTE, rng))
        (start, stop), (events, statuses) = scene.spans[0], run(scene.signal)
        shares.append((statuses[start + 5 * FS : stop] == OK).mean())
        alone = run(own.signal)[0]
        false_v = score(scene.reference, events["sample"], events["label"], stop / FS + 10).veb_fp
        excess.append(false_v - score(own.reference, alone["sample"], alone["label"], start / FS + 10).veb_fp)
    assert np.mean(shares) <= 0.08 and np.percentile(excess, 95) <= 10


def test_a_qrs_that_falls_to_a_quarter_is_followed():
    missed = beats = 0
    for scene, _ in patients(2):
        signal = scene.signal.astype(float)
        signal[MINUTE:] = signal[MINUTE] + (signal[MINUTE:] - signal[MINUTE]) / 4
        pairing = pair(scene.reference.between(0, 119 * FS), run(signal)[0]["sample"], 70)
        missed, beats = missed + len(pairing.missed), beats + len(pairing.reference)
    assert missed < 0.01 * beats


def test_a_pause_is_a_pause_to_its_end():
    named = []
    for scene, rng in patients(1):
        scene = faults.with_standstill(scene, 50 * FS, quiet(rng.integers(5 * FS, 30 * FS), rng))
        start, stop = scene.spans[0]
        named.append((run(scene.signal)[1][start + 4 * FS : stop] == PAUSE).all())
    assert np.mean(named) >= 0.95


def test_the_longest_pause_of_a_real_sick_sinus_is_named():
    """It lasts 5.9 s. This record is of DS2, and set no rule."""
    statuses = run(record("232").signal[1000 * FS : 1070 * FS])[1]
    assert set(statuses[55 * FS : 57 * FS]) == {PAUSE} and NO_ECG not in statuses


def test_with_a_front_end_that_detects_a_lead_off_only_a_gap_is_no_ecg():
    model = MODEL.with_lead_off_detection()
    for scene, rng in patients(1):
        silence = np.concatenate([np.zeros(8 * FS), np.full(3 * FS, np.nan), quiet(8 * FS, rng)])
        scene = faults.with_standstill(scene, 40 * FS, silence)
        statuses = run(scene.signal, model)[1][scene.spans[0][0] :]
        assert set(statuses[4 * FS : 8 * FS]) | set(statuses[15 * FS : 19 * FS]) == {PAUSE}
        assert set(statuses[9 * FS : 14 * FS - 10]) == {NO_ECG}
        assert PAUSE not in statuses[22 * FS :]


def test_a_tremor_raises_no_alarm():
    alarmed = []
    for scene, rng in patients(2):
        if run(scene.signal)[1].max() < VT:
            alarmed.append(run(faults.with_tremor(scene, MINUTE, rng).signal)[1].max() >= VT)
    assert len(alarmed) > 50 and np.mean(alarmed) <= 0.1


def test_a_real_tremor_in_a_faint_lead_raises_hardly_an_alarm():
    statuses = run(core_samples(open_recording(*resolve(["101"]), lead=1)))[1]
    assert (statuses >= VT).mean() < 0.15


@pytest.mark.parametrize("name", ["109", "825", "845", "891"])
def test_a_patient_is_learned_after_another_with_slower_and_narrower_beats(name):
    for rng in map(np.random.default_rng, SEEDS):
        start, other = rng.integers(10 * MINUTE), record("115").between(0, 3 * MINUTE)
        scene = joined([other, record(name).between(start, start + 5 * MINUTE)])
        events, statuses = run(scene.signal)
        assert score(scene.reference, events["sample"], events["label"], 5.5 * 60).veb_fp <= 3
        assert statuses[11 * MINUTE // 2 :].max() < VT


@pytest.mark.parametrize(("name", "start_s"), [("cu01", 220), ("cu07", 210), ("cu11", 380), ("422", 1340)])
def test_one_ventricular_rhythm_is_few_episodes(name, start_s):
    statuses = run(record(name).signal)[1][start_s * FS :][: 120 * FS]
    assert (statuses >= VT).mean() > 0.9 and np.count_nonzero(np.diff(statuses)) <= 6


@pytest.mark.parametrize("paced", ["107", "217"])
def test_a_pacemaker_that_starts_at_100_a_minute_is_no_alarm(paced):
    """Its beats are real ones, of another patient."""
    source, period, alarmed = record(paced), MINUTE // 100, []
    places = source.reference.sample[source.reference.symbol == "/"][5:25]
    cuts = source.signal[places[:, None] + np.arange(-50, period - 50)] / 200
    beat = np.median(cuts - np.linspace(cuts[:, 0], cuts[:, -1], period, axis=1), axis=0)
    for scene, rng in patients(1):
        signal = np.outer(rng.normal(1, 0.03, 100), beat).ravel()
        scene = faults.with_standstill(scene, 50 * FS, signal + quiet(len(signal), rng))
        alarmed.append(run(scene.signal)[1][scene.spans[0][0] + 4 * FS : scene.spans[0][1]].max() >= VT)
    assert np.mean(alarmed) <= 0.05  # it may start in a run of the patient's PVCs


def test_a_wide_smooth_beat_is_found():
    found = []
    for scene, rng in patients(1):
        beat = np.pad(faults.smooth_beat(rng), (20, 150))
        scene = faults.with_standstill(scene, 50 * FS, beat + quiet(len(beat), rng))
        events = run(scene.signal)[0]
        found.append((np.abs(events["sample"] - scene.spans[0][0] - 55) < 54).any())
    assert np.mean(found) >= 0.8


def test_a_run_of_wide_smooth_beats_is_vt():
    shares = []
    for scene, rng in patients(1):
        beat, period = faults.smooth_beat(rng), 60 * FS / rng.uniform(110, 160)
        places = np.cumsum(rng.normal(period, period / 60, 50)).astype(int)
        signal = np.convolve(np.bincount(places - places[0], rng.uniform(0.9, 1.1, len(places))), beat)
        scene = faults.with_standstill(scene, 50 * FS, signal + quiet(len(signal), rng))
        statuses = run(scene.signal)[1][scene.spans[0][0] + 5 * FS : scene.spans[0][1]]
        shares.append([(statuses == status).mean() for status in (VT, VF)])
    as_vt, as_vf = np.mean(shares, axis=0)
    assert as_vt >= 0.8 and as_vf <= 0.05
