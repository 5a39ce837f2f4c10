from dataclasses import replace

import numpy as np
import pytest

from chebpvc.ecg.annotations import Annotations
from chebpvc.golden.training.scenes import (
    Run,
    Scene,
    random_run,
    with_faint_normal_beats,
    with_irregular_rhythm,
    with_lead_changes,
    with_pops,
    with_runs,
    with_spells,
)
from chebpvc.golden.training.situations import situations

FS = 360


def patient(seconds=120, gain=1):
    """Narrow upward pulses once a second, of which every fifth is a wide downward PVC."""
    places = np.arange(200, seconds * FS - 200, FS)
    symbols = np.where(np.arange(len(places)) % 5 == 4, "V", "N")
    signal, time = np.zeros(seconds * FS), np.arange(-40, 41)
    for place, symbol in zip(places, symbols, strict=True):
        signal[place + time] = (
            -300 * np.exp(-((time / 12) ** 2)) if symbol == "V" else 200 * np.exp(-((time / 4) ** 2))
        )
    return Scene(signal * gain, Annotations(places, symbols, FS))


def marks_lie_on_their_beats(scene):
    heights = scene.signal[scene.reference.sample] * np.where(scene.reference.symbol == "V", -1, 1)
    return (heights > 80).all() and (np.diff(scene.reference.sample) > 0).all()


@pytest.mark.parametrize("kind", "VN")
def test_a_run_has_its_beats_and_its_rate(kind):
    before = patient()
    scene = with_runs(before, [(60 * FS, Run(kind, 50, 180, jitter=0))], np.random.default_rng(0))
    run = scene.reference.between(*scene.spans[0])
    assert len(scene.reference.sample) == len(before.reference.sample) + 50
    assert set(run.symbol[:50]) == {kind}
    np.testing.assert_allclose(np.diff(run.sample[:50]), 120, atol=1)
    assert marks_lie_on_their_beats(scene)


@pytest.mark.parametrize("seed", range(10))
def test_random_runs_keep_the_marks_on_the_beats(seed):
    rng = np.random.default_rng(seed)
    runs = [
        (moment * FS, replace(random_run(kind, rng), turn=0))
        for moment, kind in ((20, "V"), (50, "N"), (80, "V"))
    ]
    scene = with_runs(patient(), runs, rng)
    assert len(scene.spans) == 3
    assert marks_lie_on_their_beats(scene)


def test_a_spell_holds_no_beat_and_moves_the_rest():
    before = patient()
    scene = with_spells(before, [(10 * FS, np.ones(5 * FS))])
    assert len(scene.reference.between(10 * FS, 15 * FS).sample) == 0
    assert len(scene.reference.sample) == len(before.reference.sample)
    assert marks_lie_on_their_beats(scene)


def test_a_change_of_lead_is_for_good():
    scene = with_lead_changes([patient(), patient(gain=-1)], [60 * FS], np.random.default_rng(0))
    normal = scene.reference.sample[scene.reference.symbol == "N"]
    early, late = (
        np.sign(scene.signal[part]) for part in (normal[normal < 60 * FS], normal[normal > 64 * FS])
    )
    assert len({*early}) == len({*late}) == 1 and early[0] == -late[0]


@pytest.mark.parametrize("seed", range(5))
def test_normal_beats_go_faint_and_pvcs_do_not(seed):
    scene = with_faint_normal_beats(patient(), np.random.default_rng(seed))
    heights, symbols = scene.signal[scene.reference.sample], scene.reference.symbol
    assert 25 < heights[symbols == "N"].mean() < 140 and heights[symbols == "V"].mean() < -260


@pytest.mark.parametrize("seed", range(5))
def test_an_irregular_rhythm_keeps_its_beats_and_their_shapes(seed):
    before = patient()
    scene = with_irregular_rhythm(before, np.random.default_rng(seed))
    assert np.log(np.diff(scene.reference.sample)).std() > 0.08
    old, new = (s.signal[s.reference.sample[:, None] + np.arange(-40, 41)] for s in (before, scene))
    np.testing.assert_allclose(new, old, atol=1e-9)


def test_pops_are_few_and_of_the_qrs_s_size():
    before = patient()
    pops = np.abs(with_pops(before, np.random.default_rng(0)).signal - before.signal)
    assert 80 < pops.max() < 1200 and (pops > 40).mean() < 0.1


@pytest.mark.parametrize("seconds", [2, 10, 300])
def test_a_recording_of_any_length_gives_scenes(seconds):
    scenes = list(situations([patient(seconds)], (), np.random.default_rng(0)))
    assert len(scenes) >= 4
    assert all(np.isfinite(scene.signal).all() and weight > 0 for scene, weight in scenes)
