import numpy as np
import pytest

import chebpvc
from chebpvc.analysis import silence
from chebpvc.analysis.contact import Contact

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


def hum(seconds, millivolts=1.0):
    return millivolts * np.sin(2 * np.pi * 50 * np.arange(seconds * FS) / FS)


def interrupted(stretch, **options):
    return chebpvc.detect(np.concatenate([heart(30), stretch, heart(30)]), FS, **options)


def swings_of(signal):
    contact = Contact()
    for chunk in np.array_split(np.rint(200 * signal).astype(np.int16), 7):
        contact.feed(chunk)
    return contact.swings()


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
    summary = interrupted(hum(seconds), mains=50).summary
    assert summary.pauses == 0 and abs(summary.beats - 60) <= 2
    assert any(start < 30.5 and end > 29.5 + seconds for start, end in summary.unjudged_times_s)


@pytest.mark.parametrize(
    "stretch",
    [hum(30), hum(30, 50).clip(-5, 5), NOISE[: 30 * FS], np.repeat(np.tile([5.0, -5.0], 15), FS)],
    ids=["hum", "hum at the rails", "noise", "rail to rail"],
)
def test_events_without_an_ecg_are_not_beats_and_those_of_a_warm_up_are(stretch):
    signal = np.concatenate([heart(30), stretch, heart(30)])
    times = np.arange(90) + np.where((np.arange(90) >= 30) & (np.arange(90) < 60), 0.1, 0.5)
    labels = np.array(list("Q" * 12 + "N" * 18 + "Q" * 30 + "N" * 30))
    is_beat = silence.is_beat(times, labels, 90, [], swings_of(signal))
    np.testing.assert_array_equal(np.flatnonzero(~is_beat), np.arange(30, 60))


def test_swings_span_the_whole_range():
    assert list(swings_of(np.tile([-163.84, 163.835], 90))) == [65535, 65535]


@pytest.mark.parametrize("settling_s", [0.5, 1, 3, 5])
def test_an_offset_that_builds_up_makes_no_pvc(settling_s):
    since = (np.arange(60 * FS) / FS - 30).clip(0)
    summary = chebpvc.detect(heart(60) + 250 * (1 - np.exp(-since / settling_s)), FS).summary
    assert summary.pvcs == 0 and summary.unjudged_s < 8
