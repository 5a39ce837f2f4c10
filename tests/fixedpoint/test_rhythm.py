"""The status. The real episodes are from records that the default model trained on."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import as_samples, core_samples
from chebpvc.ecg.scoring import score
from chebpvc.fixedpoint import pipeline as fixed
from chebpvc.golden import pipeline as golden
from chebpvc.golden.model import load_model
from chebpvc.golden.status import ALIKE, FAST, IN_RUN, LEARNING, NO_ECG, OK, PAUSE, VF, VT, WIDE, Runs
from chebpvc.golden.training.scenes import Run, Scene, infant, with_infant_pace, with_runs

FS = 360
MODEL = load_model()
FIXTURES = Path(__file__).parents[1] / "fixtures"
both_layers = pytest.mark.parametrize("layer", [golden, fixed], ids=["float", "fixed"])
every_model = pytest.mark.parametrize(
    "name", ["adaptive", "paper", *sorted(FIXTURES.glob("*-v?.json"))], ids=lambda name: Path(name).stem
)


@pytest.fixture(scope="module")
def fibrillation(data):
    """The last five minutes of cu01, but for their first seconds."""
    return core_samples(open_recording(data / "cudb/cu01"))[220 * FS :]


def traced(samples, model=MODEL, layer=fixed):
    return layer.Pipeline(model).trace(as_samples(samples))


def order_of(statuses):
    return statuses[np.diff(statuses, prepend=-1) != 0].tolist()


@both_layers
def test_the_core_learns_and_is_then_ok(ecg, layer):
    trace = traced(ecg[: 20 * FS], layer=layer)
    assert order_of(trace.statuses) == [LEARNING, OK]
    assert (trace.statuses == OK).argmax() == trace.sent_at[~trace.unsure][0]
    assert order_of(traced(ecg[: 5 * FS], load_model("paper"), layer).statuses) == [OK]


@both_layers
def test_3_s_without_a_beat_are_a_pause_but_a_flat_line_is_no_ecg(ecg, layer):
    beats = traced(ecg[: 20 * FS]).events["sample"]
    for rng in map(np.random.default_rng, range(20)):
        beat, noise = rng.choice(beats[10:-5]), rng.normal(0, rng.uniform(1, 4), 6 * FS)
        quiet = beat + 125
        statuses = traced(np.insert(ecg[: 20 * FS], quiet, np.rint(ecg[quiet] + noise)), layer=layer).statuses
        assert order_of(statuses) == [LEARNING, OK, PAUSE, OK]
        assert (statuses == PAUSE).argmax() - beat == pytest.approx(3.3 * FS, abs=0.15 * FS)
        short = np.insert(ecg[: 20 * FS], quiet, np.rint(ecg[quiet] + noise[: 2 * FS]))
        assert PAUSE not in traced(short, layer=layer).statuses
    flat = traced(np.insert(ecg[: 20 * FS], quiet, np.full(6 * FS, ecg[quiet])), layer=layer).statuses
    assert order_of(flat) == [LEARNING, OK, NO_ECG, OK]


@both_layers
@pytest.mark.parametrize("rate", [128, 360, 500])
def test_chunks_of_any_size_give_the_same_status(ecg, layer, rate):
    waves = as_samples(150 * np.sin(np.arange(12 * rate) * 2 * np.pi * 4.5 / rate))
    samples = np.concatenate([ecg[:4000], np.full(900, -32768), ecg[:2000], waves]).astype(np.int16)
    whole, pipeline, pieces = layer.Pipeline(MODEL, 60, rate), layer.Pipeline(MODEL, 60, rate), []
    whole.run(samples)
    for chunk in np.split(samples, np.sort(np.random.default_rng(0).integers(0, len(samples), 400))):
        pipeline.feed(chunk)
        pieces.append(pipeline.statuses)
    assert {LEARNING, NO_ECG, VF} <= set(whole.statuses)
    np.testing.assert_array_equal(np.concatenate(pieces), whole.statuses)


@both_layers
@every_model
def test_a_recording_that_starts_in_fibrillation_is_recognised_and_no_event_is_n(fibrillation, layer, name):
    trace = traced(fibrillation, load_model(name), layer)
    assert (trace.statuses[8 * FS :] >= VT).all() and (trace.statuses[8 * FS :] == VF).mean() > 0.95
    labels, statuses = trace.events["label"], trace.statuses[trace.sent_at]
    assert set(labels[statuses == VF]) == {"Q"} and "N" not in labels[statuses == VT]


@pytest.mark.parametrize("record", ["116", "119"])
def test_the_patient_is_still_known_after_fibrillation(annotated, fibrillation, record):
    samples, reference = annotated(record)
    trace = traced(
        np.insert(samples[: 420 * FS], 300 * FS, fibrillation - fibrillation[0] + samples[300 * FS])
    )
    later = score(reference.between(0, 417 * FS), trace.beats - len(fibrillation), trace.events["label"], 310)
    assert later.veb_tp > 0 and (later.veb_fp, later.veb_fn, later.unjudged) == (0, 0, 0)
    assert set(trace.statuses[310 * FS + len(fibrillation) :]) == {OK}


def test_the_status_needs_no_beats():
    """These waves are under the least energy of a beat."""
    for rng in map(np.random.default_rng, range(10)):
        phase = np.cumsum(rng.normal(2 * np.pi * 4.5 / FS, 0.02, 20 * FS))
        trace = traced(7 * np.sin(phase) + rng.normal(0, 0.5, len(phase)))
        assert not trace.ages.any() and set(trace.statuses[10 * FS :]) == {VF}


def test_real_short_runs_are_vt_and_bigeminy_is_not(annotated):
    samples, reference = annotated("205")
    beats, statuses = reference.beats(), traced(samples).statuses
    starts = [run.start() for run in re.finditer("[VF]{6,}", "".join(beats.symbol))]
    assert len(starts) == 4
    assert all(VT in statuses[beats.sample[n] : beats.sample[n] + 3 * FS] for n in starts)
    assert (statuses >= VT).sum() < 30 * FS
    assert traced(annotated("119")[0]).statuses.max() < VT


@pytest.mark.parametrize(("alike", "first_alarm"), [(WIDE | ALIKE, 2), (WIDE, 3), (0, 3)])
def test_a_run_whose_shapes_vary_needs_one_more_v(alike, first_alarm):
    def statuses(labels, notes):
        count = len(labels)
        return (
            Runs(True)
            .feed(np.zeros(count, np.uint8), np.arange(count), np.array(list(labels)), notes)
            .tolist()
        )

    assert statuses("NVVVVV", np.full(6, FAST | IN_RUN | alike)) == [OK] * first_alarm + [VT] * (
        6 - first_alarm
    )
    assert VT not in statuses("NVVVVV", np.full(6, IN_RUN | alike)) + statuses(
        "VNVNVN", np.full(6, FAST | IN_RUN)
    )
    opening = np.array([FAST, *[FAST | IN_RUN] * 5]) | alike & WIDE
    assert (VT in statuses("VVVNNN", opening)) == bool(alike), "a narrow V counts only in a run"
    assert (VT in statuses("VQVQVN", opening | IN_RUN)) == bool(alike), "a Q does not break a wide one"


@pytest.mark.parametrize("record", ["106", "116", "119", "208"])
def test_a_spliced_tachycardia_is_vt_and_not_vf(annotated, record):
    for seed, bpm in enumerate([120, 150, 180]):
        own = Scene(*annotated(record)).between(0, 240 * FS)
        scene = with_runs(own, [(180 * FS, Run("V", bpm, bpm, noise=0.01))], np.random.default_rng(seed))
        statuses = traced(scene.signal).statuses[scene.spans[0][0] :]
        assert (statuses[3 * FS : 58 * FS] == VT).mean() > 0.8 and statuses[75 * FS] < VT


def false_v_in_an_infant(record, seeds):
    """The share of the beats. None may raise an alarm."""
    false = beats = 0
    for rng in map(np.random.default_rng, range(seeds)):
        start = rng.integers(1500) * FS
        scene = with_infant_pace(Scene(*record).between(start, start + 120 * FS), rng)
        trace = traced(scene.signal)
        counts = score(scene.reference, trace.beats, trace.events["label"], 0)
        false, beats = false + counts.veb_fp, beats + len(trace.beats)
        assert trace.statuses.max() < VT
    return false / beats


@pytest.mark.parametrize("record", ["101", "112", "115", "122", "230"])
def test_an_infants_fast_narrow_beats_are_no_pvcs_and_no_alarm(annotated, record, monkeypatch):
    monkeypatch.setattr(infant, "TALL_T_SHARE", 0)
    assert false_v_in_an_infant(annotated(record), 20) <= 0.001


TALLER_T = pytest.mark.xfail(reason="a narrow T wave that is taller than the QRS is taken for the beat")


@pytest.mark.parametrize(
    "record", ["101", "112", "122", *(pytest.param(name, marks=TALLER_T) for name in ("115", "220", "230"))]
)
def test_an_infants_beats_are_no_pvcs_with_taller_t_waves_too(annotated, record):
    assert false_v_in_an_infant(annotated(record), 6) <= 0.003


@pytest.mark.parametrize("record", ["101", "115", "116", "119", "122", "205", "230"])
def test_p_waves_in_heart_block_are_no_beats(annotated, record):
    """A P wave that opens the recording can pass for its first beat."""
    samples, reference = annotated(record)
    places = reference.sample[reference.symbol == "N"][20:60]
    beat = np.median(samples[places[:, None] + np.arange(-30, 170)], axis=0)
    for rng in map(np.random.default_rng, range(10)):
        signal = rng.normal(0, rng.uniform(1, 4), 60 * FS)
        escapes = np.arange(rng.integers(100, 600), len(signal) - 2 * FS, rng.integers(500, 800))
        for place in escapes:
            signal[place - 30 : place + 170] += (beat - np.linspace(beat[0], beat[-1], 200)) * rng.uniform(
                0.9, 1.1
            )
        wave = rng.uniform(20, 45) * np.sin(np.linspace(0, np.pi, rng.integers(32, 44))) ** rng.uniform(1, 2)
        for place in np.arange(rng.integers(200), len(signal) - 50, rng.integers(200, 330)):
            signal[place : place + len(wave)] += wave
        events = fixed.Pipeline(MODEL).run(as_samples(signal))
        later = events["sample"][events["sample"] > escapes[0] + FS // 2]
        np.testing.assert_allclose(later, escapes[1:], atol=40)
        assert "V" not in events["label"]


def test_a_model_uses_its_own_network(fibrillation, ecg):
    deaf = replace(MODEL, rhythm=np.zeros_like(MODEL.network))
    assert VF not in traced(fibrillation[: 30 * FS], deaf).statuses
    assert "N" in traced(ecg[: 10 * FS], deaf).events["label"]
