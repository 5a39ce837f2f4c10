"""The atrial stage on made-up rhythms, with the jitter and the breathing of real ones, and on real signal."""

import numpy as np
import pytest

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS as FS
from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.fixedpoint.atrial import Atrial
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden import pipeline as golden
from chebpvc.golden.details import FLAGS, LONGEST_MS
from chebpvc.golden.detector import BROKEN
from chebpvc.golden.model import load_model
from chebpvc.golden.training.atrial import as_frames

MODEL = load_model()


def seeds():
    return map(np.random.default_rng, range(20))


def sinus(count, rng, bpm=None):
    breath = rng.uniform(0.005, 0.04) * np.sin(np.arange(count) * 2 * np.pi / rng.uniform(3.5, 6))
    return 60 * FS / (bpm or rng.uniform(50, 100)) * (1 + breath) + rng.normal(0, 1.5, count)


def fibrillation(count, rng):
    return rng.lognormal(np.log(rng.uniform(170, 300)), rng.uniform(0.15, 0.25), count).clip(110, 700)


def details(intervals, labels=None, broken=(), model=MODEL):
    """Each interval ends at its beat. The last beat is followed by one more, which is left out."""
    frames = as_frames(np.cumsum([*np.rint(intervals).astype(int), round(intervals[-1])]))
    notes = np.zeros(len(frames), int)
    notes[np.flatnonzero(frames["interval"])[list(broken)]] = BROKEN
    labels = np.array([*("N" * len(intervals) if labels is None else labels), "N"])
    return Atrial(model.atrial_networks, model.design).feed(frames, notes, labels)[:-1]


def with_early_beats(intervals, places, rng, pause=1.1):
    intervals = intervals.copy()
    intervals[places] *= rng.uniform(0.62, 0.72) + rng.normal(0, 0.015, len(places))
    intervals[places + 1] *= pause
    return intervals


def test_a_sinus_rhythm_raises_no_flag():
    for rng in seeds():
        found = details(sinus(600, rng))
        assert not any(found[name].any() for name in FLAGS)


def test_fibrillation_is_flagged_from_soon_after_its_start_to_soon_after_its_end():
    for rng in seeds():
        found = details(np.concatenate([sinus(200, rng), fibrillation(400, rng), sinus(200, rng)]))
        assert not found["af"][:200].any() and found["af"][270:600].all() and not found["af"][650:].any()
        assert not (found["af"] & found["atrial"]).any()


def test_half_a_minute_of_fibrillation_is_enough_as_a_rule():
    assert np.mean([details(fibrillation(40, rng))["af"].any() for rng in seeds()]) >= 0.9


@pytest.mark.parametrize("every", [2, 3, 7])
def test_premature_beats_are_flagged_and_are_no_fibrillation(every):
    for rng in seeds():
        places = np.arange(30, 400, every)
        found = details(with_early_beats(sinus(420, rng), places, rng))
        assert np.flatnonzero(found["atrial"]).tolist() == places.tolist() and not found["af"].any()


def test_a_run_that_starts_abruptly_is_flagged_to_its_end_and_a_gradual_one_is_not():
    for rng in seeds():
        slow, fast = sinus(100, rng, 70), sinus(300, rng, 165)
        found = details(np.concatenate([slow, fast, slow]))
        assert found["atrial"][100:400].mean() > 0.98 and found["atrial"].sum() <= 300
        gradual = details(np.concatenate([slow, slow * np.linspace(1, 70 / 165, 100), fast]))
        assert not gradual["atrial"].any() and gradual["fast"][-200:].all()


def test_short_runs_are_flagged_even_if_they_are_most_of_the_beats():
    for rng in seeds():
        cycles = [[*sinus(1, rng, 35), *sinus(rng.integers(2, 6), rng, 85)] for _ in range(150)]
        intervals = np.concatenate(cycles)
        found = details(intervals)["atrial"]
        assert found[intervals < 400].mean() > 0.8 and not found[intervals > 400].any()


def test_unsteady_runs_on_an_unsteady_slow_sinus_are_no_fibrillation_as_a_rule():
    shares = []
    for rng in seeds():
        bpm = rng.uniform(32, 55)
        cycles = [
            [*sinus(rng.integers(1, 3), rng, bpm), *sinus(rng.integers(2, 7), rng, 2.2 * bpm)]
            for _ in range(80)
        ]
        intervals = np.concatenate(cycles)
        shares.append(details(intervals * rng.normal(1, 0.05, len(intervals)))["af"].mean())
    assert np.mean(shares) < 0.05


def test_a_pause_or_a_missed_beat_makes_no_beat_premature():
    for rng in seeds():
        intervals = sinus(600, rng)
        intervals[20:590:15] *= rng.uniform(1.8, 4, 38)
        found = details(intervals)
        assert found["atrial"].sum() <= 1 and not found["af"].any()


@pytest.mark.parametrize("label", "VQ")
def test_other_beats_do_not_pass_for_irregularity_however_they_fall(label):
    for rng in seeds():
        intervals, labels = sinus(600, rng), np.full(600, "N")
        places = 2 * np.flatnonzero(rng.random(290) < 0.5) + 11
        shortening = intervals[places] * rng.uniform(0.1, 0.5, len(places))
        intervals[places] -= shortening
        intervals[places + 1] += shortening * rng.uniform(0, 1, len(places))
        labels[places] = label
        found = details(intervals, labels)
        assert not found["af"].any() and found["atrial"].mean() < 0.01


def test_nor_do_gaps_that_hide_beats():
    for rng in seeds():
        intervals, places = sinus(600, rng), np.flatnonzero(rng.random(590) < 0.3) + 5
        intervals[places] *= rng.integers(1, 4, len(places))
        found = details(intervals, broken=places)
        assert np.flatnonzero(found["after_gap"]).tolist() == places.tolist()
        assert not any(found[name].any() for name in ("af", "atrial", "slow"))


def test_the_flag_does_not_outlast_the_beats_that_can_be_judged():
    for rng in seeds():
        found = details(np.append(fibrillation(200, rng), sinus(150, rng)), "N" * 200 + "NV" * 75)
        assert found["af"][199] and not found["af"][-1]


@pytest.mark.parametrize(
    ("bpm", "settings", "flag"),
    [
        *((bpm, {}, flag) for bpm, flag in ((186, "fast"), (158, "fast"), (140, None), (44, None))),
        *((bpm, {}, "slow") for bpm in (37, 30, 20)),
        (130, {"fast_bpm": 120}, "fast"),
        (170, {"fast_bpm": 180}, None),
        (46, {"slow_bpm": 50}, "slow"),
    ],
    ids=str,
)
def test_the_rate_is_flagged_beyond_its_limits(bpm, settings, flag):
    for rng in seeds():
        found = details(sinus(150, rng, bpm), model=MODEL.with_settings(**settings))[50:]
        assert [name for name in ("fast", "slow") if found[name].any()] == [flag] * bool(flag)
        assert not flag or found[flag].all()


def test_a_rate_at_its_limit_does_not_flap():
    for rng in seeds():
        assert np.count_nonzero(np.diff(details(sinus(600, rng, 150))["fast"])) <= 1


def test_a_limit_needs_the_stage_and_the_stage_needs_context():
    with pytest.raises(InputError, match="compact has no atrial stage"):
        load_model("compact").with_settings(fast_bpm=120)
    with pytest.raises(InputError, match="no context stage"):
        load_model("paper").with_settings(atrial=True)
    with pytest.raises(InputError, match="2 s at most"):
        MODEL.with_settings(slow_bpm=25)


def test_the_interval_is_exact_up_to_its_limit_and_across_the_indexs_halves():
    intervals = np.concatenate(
        [[1000], np.random.default_rng(0).integers(70, 11_700, 2000), [11_800, 200_000, 300]]
    )
    expected = np.minimum(intervals * 1000 / FS, LONGEST_MS)
    found = details(intervals)["interval_ms"]
    assert found[0] == 0 and np.abs(found - expected)[1:].max() < 1.2


def test_each_gap_in_real_signal_marks_its_interval_and_ends_the_flags(ecg):
    for rng in seeds():
        samples, start = ecg[:30_000].copy(), rng.integers(5000, 20_000)
        stop = start + rng.integers(FS // 3, 8 * FS)
        samples[start:stop] = NO_SAMPLE
        pipeline = Pipeline(MODEL)
        places = pipeline.run(samples)["sample"]
        marked = np.flatnonzero(pipeline.details["after_gap"])
        assert np.searchsorted(places, (start + stop) // 2) in marked and len(marked) <= 2
        assert not any(pipeline.details[name][-1] for name in ("af", "fast", "slow"))


def test_pvcs_are_wider_than_normal_beats(ecg):
    pipeline = Pipeline(MODEL)
    labels = pipeline.run(ecg)["label"]
    normal, ventricular = (np.median(pipeline.details["width_ms"][labels == label]) for label in "NV")
    assert 60 < normal < 120 < ventricular < 220


@pytest.mark.parametrize("name", ["201", "209", "869"])
def test_the_float_model_agrees(annotated, name):
    samples, _ = annotated(name)
    ours, theirs = Pipeline(MODEL), golden.Pipeline(MODEL)
    _, one, other = np.intersect1d(
        ours.run(samples)["sample"], theirs.run(samples)["sample"], return_indices=True
    )
    ours, theirs = ours.details[one], theirs.details[other]
    assert ours["atrial"].sum() > 100
    assert all((ours[flag] == theirs[flag]).mean() > 0.99 for flag in FLAGS)
    assert np.percentile(np.abs(ours["width_ms"] - theirs["width_ms"]), 99) <= 3


def test_the_stage_changes_no_event_and_no_status(eventful):
    with_it, without = Pipeline(MODEL), Pipeline(MODEL.with_settings(atrial=False))
    np.testing.assert_array_equal(with_it.run(eventful()), without.run(eventful()))
    np.testing.assert_array_equal(with_it.statuses, without.statuses)
    assert with_it.details["width_ms"].all() and not without.details["width_ms"].any()
