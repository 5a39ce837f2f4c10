import numpy as np
import pytest

from chebpvc.cli.main import main
from chebpvc.ecg.databases import CUDB, VFDB, resolve
from chebpvc.ecg.errors import InputError
from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import core_samples
from chebpvc.firmware import host
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model
from chebpvc.golden.rate import Conversion


def test_each_chunk_gives_the_models_events_and_statuses(model, ecg, eventful, rough, assert_every_status):
    samples = np.concatenate([eventful(), ecg[:40_000], rough(0, stretches=40)])
    cuts = np.sort(np.random.default_rng(0).integers(0, len(samples), 300))
    ours, theirs, count, shown = host.Pipeline(model), Pipeline(model), 0, []
    for chunk in np.split(samples, [0, *cuts]):
        expected = theirs.feed(chunk)
        np.testing.assert_array_equal(ours.feed(chunk), expected, strict=True)
        np.testing.assert_array_equal(ours.statuses, theirs.statuses, strict=True)
        np.testing.assert_array_equal(ours.details, theirs.details, strict=True)
        count += len(expected)
        shown.extend(ours.statuses)
    np.testing.assert_array_equal(ours.finish(), theirs.finish())
    assert count > 200
    assert_every_status(shown, model)


@pytest.mark.parametrize(
    ("mains", "rate"), [(50, 360), (60, 100), (50, 250), (60, 359), (50, 512), (60, 2000)]
)
def test_either_mains_and_any_input_rate(eventful, rough, assert_as_fixed, assert_every_status, mains, rate):
    samples = np.concatenate([eventful(rate), rough(rate, stretches=40)])
    ours = host.Pipeline(load_model(), mains, rate)
    events = ours.run(samples)
    assert_as_fixed(events, ours.statuses, samples, load_model(), mains, rate, details=ours.details)
    assert len(events) > 80
    assert_every_status(ours.statuses)


def test_init_forgets_every_status(eventful, assert_as_fixed, assert_every_status):
    model, samples = load_model(), eventful()
    fresh = host.Pipeline(model)
    fresh.feed(samples)
    assert_every_status(fresh.statuses)
    for code in set(fresh.statuses):
        used, again = host.Pipeline(model), host.Pipeline(model)
        used.feed(samples[: np.flatnonzero(fresh.statuses == code)[-1] + 1])
        again._state = used._state
        again._library.chebpvc_init(again._state)
        assert_as_fixed(again.run(samples), again.statuses, samples, model)


def test_two_beats_that_one_slow_sample_completes_both_come_out():
    rng = np.random.default_rng(0)
    places = np.cumsum(rng.integers(20, 90, 10_000))  # weak ones among them are found by searching back
    pulses = np.bincount(places, rng.choice([35, 150], len(places), p=[0.3, 0.7]))
    samples = np.convolve(pulses, [1, 2, 1]).astype(np.int16)
    trace, conversion = Pipeline(load_model(), 60, 100).trace(samples), Conversion(100)
    due = np.flatnonzero(trace.ages) * conversion.output_ticks
    assert (np.diff(-(-due // conversion.input_ticks)) == 0).any()
    np.testing.assert_array_equal(host.Pipeline(load_model(), 60, 100).feed(samples), trace.events)


def test_two_states_run_side_by_side(ecg):
    signals = ecg[:20_000], ecg[50_000:70_000]
    pipelines, found = [host.Pipeline(load_model()) for _ in signals], ([], [])
    for start in range(0, 20_000, 7):
        for pipeline, signal, events in zip(pipelines, signals, found, strict=True):
            events.append(pipeline.feed(signal[start : start + 7]))
    for signal, events in zip(signals, found, strict=True):
        np.testing.assert_array_equal(np.concatenate(events), Pipeline(load_model()).feed(signal))


@pytest.mark.slow
def test_every_event_and_status_of_all_48_records(data, monkeypatch, assert_as_fixed):
    monkeypatch.setenv("CHEBPVC_DATA", str(data))
    paths, models = resolve(["mitdb"]), [load_model("adaptive"), load_model("paper")]
    assert len(paths) == 48
    for path in paths:
        samples = core_samples(open_recording(path))
        for model in models:
            ours = host.Pipeline(model)
            events = ours.run(samples)
            assert len(events) > 1000
            assert_as_fixed(events, ours.statuses, samples, model, details=ours.details)


@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_all_of_vfdb_and_cudb_at_their_own_rate(ventricular, capsys, name):
    assert main(["regress", "vfdb", "cudb", "--engine", "c", "--input-rate", "250", "--model", name]) == 0
    assert capsys.readouterr().out.count("identical") == len(VFDB + CUDB)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"CC": "", "PATH": ""}, "needs a C compiler"),
        ({"CC": "no-such-compiler -O2"}, "CC names no-such-compiler"),
        ({"CC": "cc 'open"}, "CC is not a command"),
        ({"CC": "cc -no-such-flag"}, "could not build"),
        ({"CC": "true"}, "cannot load"),
    ],
)
def test_a_compiler_that_cannot_serve_is_named(monkeypatch, variables, message):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=message):
        host.Pipeline(load_model())
