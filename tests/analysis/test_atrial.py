"""The atrial flags, as `detect` and `score` hand them on."""

import csv
import json

import numpy as np
import pytest
import wfdb

import chebpvc
from chebpvc.cli.main import main
from chebpvc.ecg.annotations import Annotations, read_annotations
from chebpvc.ecg.atrial import AtrialCounts, score_atrial_beats, score_fibrillation
from chebpvc.ecg.databases import resolve
from chebpvc.ecg.excerpt import excerpt

FS = 360


def signal_of(name):
    return chebpvc.open_recording(resolve([name])[0]).read()


def marks(*rows):
    """Each row is a second, a symbol and perhaps a note."""
    seconds, symbols, notes = zip(*((*row, "")[:3] for row in rows), strict=True)
    return Annotations(np.array(seconds) * FS, np.array(symbols), FS, np.array(notes, object))


@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_intervals_and_gaps_are_the_same_whole_or_in_chunks_and_over_a_gap_of_hours(model):
    signal = excerpt().read()
    signal = np.concatenate([signal[:20_000], np.full(3 * 3600 * FS, np.nan), signal[20_000:40_000]])
    signal[9000:9400] = np.nan
    beats = chebpvc.detect(signal, FS, model=model, hindsight=False).beats
    assert beats["interval_s"][0] == 0 and beats["interval_s"][1:].max() > 3 * 3600
    np.testing.assert_allclose(beats["interval_s"][1:], np.diff(beats["time_s"]))
    assert {*np.searchsorted(beats["sample"], [9200, 30_000])} <= {*np.flatnonzero(beats["after_gap"])}
    assert beats["after_gap"].sum() <= 4 and beats["width_s"].any() == (model == "adaptive")

    detector = chebpvc.Detector(FS, model=model, hindsight=False)
    pieces = np.split(signal, [*range(77, 20_000, 1001), 20_000, len(signal) - 20_000])
    live = np.concatenate([*map(detector.feed, pieces), detector.finish()])
    np.testing.assert_array_equal(live, beats)


def test_a_model_without_the_stage_claims_nothing():
    found = chebpvc.detect(excerpt().read()[:20_000], FS, model="compact")
    assert (found.summary.atrial_beats, found.summary.af_burden_percent, len(found.rhythms)) == (
        None,
        None,
        0,
    )


def test_the_limits_of_rate_are_settings_and_the_detector_shows_the_flags():
    signal = excerpt().read()[:30_000]  # at about 105 a minute, and played half as fast again
    assert "fast" not in chebpvc.detect(signal, FS).rhythms["kind"]
    detector = chebpvc.Detector(1.5 * FS, fast_bpm=120)
    assert detector.rhythms == ()
    detector.feed(signal)
    assert "fast" in detector.rhythms and "fast" in detector.analysis().rhythms["kind"]


def test_variability_leaves_the_premature_beats_out(data):
    summary = chebpvc.detect(signal_of("220"), FS).summary
    beats = read_annotations(resolve(["220"])[0]).beats()
    is_normal = (beats.symbol[1:] == "N") & (beats.symbol[:-1] == "N")
    steps = np.diff(beats.sample, 2) * 1000 / FS
    truth, naive = (np.sqrt(np.mean(each**2)) for each in (steps[is_normal[1:] & is_normal[:-1]], steps))
    assert naive > 2 * truth and summary.rmssd_ms == pytest.approx(truth, rel=0.1)
    assert (
        summary.atrial_beats == pytest.approx((beats.symbol == "A").sum(), rel=0.1)
        and summary.af_episodes == 0
    )


def test_the_files_hold_the_flags_and_score_the_same_as_a_fresh_run(data, tmp_path, capsys):
    assert main(["detect", "201", "--plot", "--out", str(tmp_path)]) == 0
    printed, report = capsys.readouterr().out, json.loads((tmp_path / "201.json").read_text())
    with (tmp_path / "201.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[5:] == ["atrial", "interval_s", "width_s", "after_gap"]
    written = wfdb.rdann(str(tmp_path / "201"), "aami")
    assert (
        sum(row["atrial"] == "1" for row in rows) == report["atrial_beats"] == written.symbol.count("S") > 50
    )
    assert written.aux_note.count("(AFIB") == report["af_episodes"] > 0 and "RMSSD" in printed
    assert [each["kind"] for each in report["rhythms"]].count("af") == report["af_episodes"]
    assert set(wfdb.rdann(str(tmp_path / "201"), "pvc").symbol) <= set("NVQ")

    scores = []
    for words in ([], ["--labels", str(tmp_path)], ["--labels", str(tmp_path), "--annotator", "aami"]):
        assert main(["score", "201", "--atrial", *words, "--json", str(tmp_path / "score.json")]) == 0
        gross = json.loads((tmp_path / "score.json").read_text())["gross"]
        scores.append([gross[key] for key in ("sveb_se", "sveb_ppv", "af_duration_se", "af_duration_ppv")])
    assert scores[0] == scores[1] == scores[2] and min(scores[0]) > 40


def test_supraventricular_beats_are_counted_by_ec57():
    reference = marks((1, "A"), (2, "A"), (3, "J"), (4, "N"), (5, "V"), (6, "F"), (7, "Q"), (8, "N"))
    calls = marks((1, "S"), (2, "N"), (4, "S"), (5, "S"), (6, "S"), (7, "S"), (8, "N"), (9, "S"))
    assert score_atrial_beats(reference, calls, 0) == AtrialCounts(sveb_tp=1, sveb_fn=2, sveb_fp=4)


def test_fibrillation_is_scored_by_overlap_and_flutter_counts_neither_way():
    notes = {0: "(N", 10: "(AFIB", 20: "(AFL", 30: "(N", 50: "(AFIB", 60: "(N"}
    reference = marks(*((second, "+", note) for second, note in notes.items()))
    calls = marks((14, "+", "(AFIB"), (32, "+", "(N"), (70, "+", "(AFIB"))
    counts = score_fibrillation(reference, calls, 0, 75)
    assert (counts.episode_se, counts.episode_ppv) == (50, 50)
    assert (counts.duration_tp_s, counts.duration_fn_s, counts.duration_fp_s) == (6, 14, 7)
    assert score_fibrillation(marks((1, "N")), calls, 0, 75).duration_fp_s == 0, "no note, so no truth"
