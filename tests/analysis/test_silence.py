import numpy as np
import pytest

import chebpvc

FS = 360
NOISE = np.random.default_rng(0).normal(size=120 * FS)


def heart(seconds):
    """A beat in the middle of each second, on slight noise."""
    phase = np.arange(seconds * FS) / FS % 1 - 0.5
    waves = [(0.1, -0.16, 0.025), (1.2, 0, 0.012), (-0.2, 0.03, 0.01), (0.25, 0.25, 0.05)]
    return sum(size * np.exp(-(((phase - at) / width) ** 2) / 2) for size, at, width in waves) + quiet(
        seconds
    )


def quiet(seconds):
    return 0.008 * NOISE[: seconds * FS]


def hum(seconds):
    return np.sin(2 * np.pi * 50 * np.arange(seconds * FS) / FS)


def interrupted(stretch, **options):
    return chebpvc.detect(np.concatenate([heart(30), stretch, heart(30)]), FS, **options)


@pytest.mark.parametrize("seconds", [2, 4, 9])
def test_a_pause_in_clean_signal_is_reported_and_judged(seconds):
    summary = interrupted(quiet(seconds)).summary
    assert summary.pause_times_s == [pytest.approx((29.5, 30.5 + seconds), abs=0.05)]
    assert (summary.pauses, summary.longest_pause_s) == (1, pytest.approx(seconds + 1, abs=0.02))
    assert not any(start < 31 < end for start, end in summary.unjudged_times_s)


@pytest.mark.parametrize("stretch", [quiet(30), np.zeros(4 * FS)], ids=["long", "dead flat"])
def test_a_silence_that_may_be_a_loose_electrode_is_not_hidden(stretch):
    found = interrupted(stretch)
    assert found.summary.pauses == 0
    assert any(start < 30 and end > 30 + len(stretch) / FS for start, end in found.summary.unjudged_times_s)
    assert "loose electrode or asystole" in found.warnings[-1]


@pytest.mark.parametrize("seconds", [3, 30])
def test_hum_that_the_filter_removes_is_no_pause(seconds):
    found = interrupted(hum(seconds), mains=50)
    summary = found.summary
    assert not {"vt", "vf"} & set(found.episodes["kind"])
    assert summary.pauses == 0 and abs(summary.beats - 60) <= 2
    assert any(start < 30.5 and end > 29.5 + seconds for start, end in summary.unjudged_times_s)


@pytest.mark.parametrize("stretch", [quiet(30), np.zeros(4 * FS), hum(6)], ids=["long", "dead flat", "hum"])
def test_any_silence_is_a_pause_if_the_front_end_detects_a_lead_off(stretch):
    found = interrupted(stretch, detects_lead_off=True)
    assert found.summary.pause_times_s == [pytest.approx((29.5, 30.5 + len(stretch) / FS), abs=0.05)]
    assert not any("loose electrode" in warning for warning in found.warnings)


@pytest.mark.parametrize("detects_lead_off", [False, True])
def test_a_pause_with_lost_packets_in_it_is_one_pause(detects_lead_off):
    for rng in map(np.random.default_rng, range(10)):
        stretch = quiet(10)
        for start in np.arange(10) * FS + rng.integers(FS // 2, size=10):
            stretch[start : start + rng.integers(1, 18)] = np.nan
        summary = interrupted(stretch, detects_lead_off=detects_lead_off).summary
        assert summary.pause_times_s == [pytest.approx((29.5, 40.5), abs=0.05)]


def test_a_silence_at_the_end_is_no_pause_but_draws_the_warning():
    found = chebpvc.detect(np.concatenate([heart(30), quiet(10)]), FS)
    assert found.summary.pauses == 0 and found.episodes["kind"][-1] == "pause"
    assert found.warnings[-1].startswith("the signal is quiet, with no beat, for 10 s from 0:00:30")


@pytest.mark.parametrize("detects_lead_off", [False, True])
def test_a_gap_is_neither_a_pause_nor_a_loose_electrode(detects_lead_off):
    found = interrupted(np.full(6 * FS, np.nan), detects_lead_off=detects_lead_off)
    assert "pause" not in found.episodes["kind"]
    assert found.summary.pauses == 0 and found.warnings == []


@pytest.mark.parametrize("settling_s", [0.5, 1, 3, 5])
def test_an_offset_that_builds_up_makes_no_pvc(settling_s):
    """The fastest drives the filter to its limit for over a second, and then stands still as a rail does."""
    since = (np.arange(60 * FS) / FS - 30).clip(0)
    summary = chebpvc.detect(heart(60) + 250 * (1 - np.exp(-since / settling_s)), FS).summary
    assert summary.pvcs == 0 and summary.unjudged_s < (10 if settling_s < 1 else 8)
