"""The settings of a design: optional stages, word lengths and the filter's corners."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import freqz

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS as FS
from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.firmware.generate import generate
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden import pipeline as golden
from chebpvc.golden.design import Design
from chebpvc.golden.filter import Filter, smoothing_taps, transfer_function
from chebpvc.golden.model import load_model
from chebpvc.golden.status import NO_ECG, PAUSE, VF
from chebpvc.hdl.core import Core
from chebpvc.sim.agreement import coefficient_error, same_labels

MODEL = load_model()


def altered(model=MODEL, **settings):
    return replace(model, design=replace(model.design, **settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"sample_bits": 12, "filtered_bits": 11, "coefficient_bits": 10},
        {"high_pass_hz": 0.45, "low_pass_hz": 40},
        {"guard": False, "contact": False, "waves": False},
    ],
    ids=str,
)
def test_fixed_point_follows_float_and_the_file_keeps_the_settings(ecg, tmp_path, settings):
    model = altered(**settings)
    ours, theirs = Pipeline(model).trace(ecg), golden.Pipeline(model).trace(ecg)
    same, either = same_labels(ours.events, theirs.events)
    error, bound, windows = coefficient_error(ours, theirs, model.design, 60)
    assert same > 0.97 * either > 450 and error <= bound and windows > 400
    model.save(tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    assert (loaded.version, loaded.design) == (4, model.design)


def test_a_narrow_word_keeps_its_binary_point_and_a_narrow_sample_saturates(ecg):
    trace = Pipeline(altered(sample_bits=11, filtered_bits=12, coefficient_bits=9)).trace(3 * ecg[:9000])
    assert np.gcd.reduce(trace.filtered) == 1 << 4 and np.gcd.reduce(trace.coefficients, axis=None) == 1 << 7
    assert trace.guarded.max() == 1023 < 3 * ecg[:9000].max()


@pytest.mark.parametrize("hertz", [30, 40, 47, 65, 180])
def test_the_delay_follows_from_the_taps(hertz):
    design = Design(low_pass_hz=hertz)
    peaks = [
        np.average(np.arange(len(taps)), weights=taps)
        for taps in (smoothing_taps(m, design) for m in (60, 50))
    ]
    assert peaks == pytest.approx([design.delay - 0.5, design.delay + 0.5])
    assert len(Filter(50, design).feed(np.ones(40))) == 40 and len(smoothing_taps(50, design)) <= 16


@pytest.mark.parametrize("hertz", [0.22, 0.45, 0.9, 1.8, 3.6])
def test_the_high_pass_has_the_corner_that_is_asked_for(hertz):
    design = Design(high_pass_hz=hertz)
    _, (gain,) = freqz(*transfer_function(smoothing_taps(60, design), design), [hertz], fs=FS)
    assert abs(gain) == pytest.approx(0.5**0.5, abs=0.03)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"sample_bits": 10}, "saturate"),
        ({"filtered_bits": 17}, "16-bit inputs"),
        ({"coefficient_bits": 7}, "lost in the rounding"),
        ({"index_bits": 8}, "must not wrap"),
        ({"high_pass_hz": 0.05}, "baseline"),
        ({"high_pass_hz": float("nan")}, "must be a number"),
        ({"low_pass_hz": 10}, "16 taps"),
        ({"waves": 0}, "true or false"),
        ({"one_sequencer": True}, "filtered_bits or fewer"),
    ],
    ids=str,
)
def test_a_setting_that_cannot_work_is_refused_with_its_reason(settings, reason):
    with pytest.raises(InputError, match=reason):
        Design(**settings)


def test_a_model_that_one_sequencer_cannot_hold_is_refused():
    with pytest.raises(InputError, match="words of tables"):
        Core(altered(one_sequencer=True, atrial=False, filtered_bits=12))
    with pytest.raises(InputError, match="the projection needs"):
        Core(altered(load_model("compact"), table_bits=16))


def test_without_the_guard_a_missing_sample_repeats_the_last(ecg):
    missing, held = ecg[:9000].copy(), ecg[:9000].copy()
    missing[5000:6500], held[5000:6500] = NO_SAMPLE, held[4999]
    one, other = (Pipeline(altered(guard=False, waves=False)) for _ in range(2))
    np.testing.assert_array_equal(one.run(missing), other.run(held))
    assert one.statuses[6400] == PAUSE


def test_without_the_waves_flutter_is_no_vf(eventful):
    for waves in (True, False):
        statuses = Pipeline(altered(waves=waves)).trace(eventful()).statuses[72 * FS : 78 * FS]
        assert ((statuses == VF).mean() > 0.9) == waves


def test_without_the_contact_tests_a_rail_passes_for_a_heart_that_is_slow(ecg):
    for rng in map(np.random.default_rng, range(5)):
        rail = ecg[6999] + np.minimum(np.arange(2 * FS) * 40, 800) + rng.normal(0, 1, 2 * FS)
        samples = np.append(ecg[:7000], np.rint(rail)).astype(np.int16)
        for contact in (True, False):
            assert (Pipeline(altered(contact=contact)).trace(samples).statuses[-FS // 2] == NO_ECG) == contact


@pytest.mark.parametrize(
    ("stage", "names"),
    [
        ("guard", ("before_gap", "note_gap", "strain")),
        ("contact", ("since_edge", "last_edge", "finds_loss")),
        ("waves", ("contrary", "far_sum", "rhythm_network", "own_keenness")),
    ],
)
@pytest.mark.slow
def test_a_stage_that_is_left_out_leaves_nothing_in_the_c_or_the_microcode(stage, names):
    def words(model):
        code = re.sub(r"(?s)/\*.*?\*/", "", "".join(generate(model).values()))
        program = Core(model).sequencers["detector"].program
        return [name for name in names if name in code or name in program.word_names().values()]

    assert words(MODEL) == list(names) and words(altered(**{stage: False})) == []
