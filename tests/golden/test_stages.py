from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy import fft, signal

from chebpvc.golden import detector, filter, projection
from chebpvc.golden.design import Design
from chebpvc.golden.feature_names import FEATURES
from chebpvc.golden.model import load_model
from chebpvc.golden.search import Search
from chebpvc.golden.window import Window


def pulses(places, heights, length, width=4):
    time = np.arange(length)[:, None]
    return (np.exp(-(((time - np.array(places)) / width) ** 2) / 2) * heights).sum(axis=1)


def detect(filtered):
    ages = detector.Detector().feed(filtered)
    reports = np.flatnonzero(ages)
    return reports - ages[reports], ages[reports]


def test_filter_is_its_three_parts_in_turn(ecg):
    expected = signal.lfilter(np.ones(6) / 6, 1, ecg - float(ecg[0]))
    expected = signal.lfilter([1, -1], [1, -63 / 64], signal.lfilter([0.25, 0.5, 0.25], 1, expected))
    np.testing.assert_allclose(filter.Filter().feed(ecg), expected, atol=1e-8)


@pytest.mark.parametrize("mains", [50, 60])
def test_filter_stops_hum_and_drift_and_passes_the_qrs(mains):
    _, gain = signal.freqz(*filter.transfer_function(filter.smoothing_taps(mains)), [mains, 0.05, 10], fs=360)
    assert (abs(gain[0]), abs(gain[1]), abs(gain[2])) == (
        pytest.approx(0, abs=1e-4),
        pytest.approx(0.055, abs=0.005),
        pytest.approx(0.94, abs=0.03),
    )


def test_projection_matches_numpy_and_the_dct(ecg):
    window, design = ecg[300:396].astype(float), Design(context=False)
    ours = projection.Projection(design).feed(window[None])[0]

    def curve(x):
        return np.interp(x, np.linspace(-1, 1, 96), window)

    np.testing.assert_allclose(ours, chebyshev.chebinterpolate(curve, 95)[:21], atol=1e-9)
    by_dct = fft.dct(curve(chebyshev.chebpts1(96)[::-1])) / 96
    np.testing.assert_allclose(ours, [by_dct[0] / 2, *by_dct[1:21]], atol=1e-9)
    rebuilt = projection.reconstruct(design, ours)
    np.testing.assert_allclose(rebuilt, chebyshev.chebval(np.linspace(-1, 1, 96), ours), atol=1e-9)
    assert projection.prd([3, 4], [3, 3]) == pytest.approx(20)


@pytest.mark.parametrize("basis", ["chebyshev", "hermite"])
def test_rows_are_even_or_odd_so_that_the_table_folds(basis):
    design = Design().with_basis(basis)
    matrix = projection.projection_matrix(design)
    np.testing.assert_allclose(matrix[:, ::-1], matrix * (-1) ** np.array(design.orders)[:, None], atol=1e-12)


def test_search_back_recovers_a_weak_beat():
    places = np.arange(200, 6000, 300)
    found, ages = detect(pulses(places, np.where(places == 3200, 55, 200), 6200, width=3))
    np.testing.assert_allclose(found, places, atol=12)
    assert places[ages > detector.PROMPT_AGE].tolist() == [3200]


def test_a_tall_t_wave_is_not_a_beat():
    places = np.arange(200, 6000, 200)
    found, _ = detect(pulses(places, 200, 6100) + pulses(places + 102, 120, 6100))
    np.testing.assert_allclose(found, places, atol=12)


def test_window_centres_on_the_beat_and_measures_its_width():
    ages = np.zeros(1000, np.int16)
    ages[[300 + 112 + 6, 600 + 112 - 6]] = 112
    beats = pulses([300], 200, 1000, width=3) - pulses([600], 200, 1000, width=6)
    frames, windows = Window(Design()).feed(beats, ages)
    assert (frames["sample"] + filter.DELAY).tolist() == [300, 600]
    assert frames["interval"].tolist() == [720, 300]
    assert np.abs(windows).argmax(axis=1).tolist() == [40, 40]
    assert frames["spread"][1] > 1.6 * frames["spread"][0]


def test_the_sums_are_of_the_slopes_before_within_and_after_a_beat_and_of_its_area():
    ages = np.zeros(1400, np.int16)
    ages[np.array([300, 600, 900]) + 112] = 112
    beats = pulses([300, 600, 900], 200, 1400) + pulses([255, 555, 945], [30, 30, -50], 1400, width=3)
    frames, _ = Window(Design(features=FEATURES)).feed(beats, ages)
    # A slope spans four samples, and a pulse goes up and comes down. The first beat has no lead-in.
    np.testing.assert_allclose(frames["slopes"], 8 * 200, rtol=0.06)
    np.testing.assert_allclose(frames["lead_in"], [0, 8 * 30, 0], atol=20)
    np.testing.assert_allclose(frames["lead_out"], [0, 0, 8 * 50], atol=35)
    np.testing.assert_allclose(frames["area"], 200 * 4 * np.sqrt(2 * np.pi), rtol=0.01)
    assert Window(Design()).feed(beats, ages)[0].dtype.names == ("sample", "interval", "spread")


def test_a_design_can_go_back_from_hermite():
    assert Design().with_basis("hermite").with_basis("chebyshev").basis == "chebyshev"


def test_the_lowest_index_wins_a_tie():
    prototypes = np.array([[3.0], [1.0], [-1.0]]) * np.ones(32)
    search = Search(replace(load_model("paper"), prototypes=prototypes, labels="NVN"))
    assert search.feed([7], np.zeros((1, 32)), [False]).tolist() == [(7, "V", 1, 32.0)]
