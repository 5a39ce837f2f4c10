import re

import numpy as np
import pytest

from chebpvc.cli import regress
from chebpvc.cli.main import main
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.contact import STEP
from chebpvc.golden.model import load_model
from chebpvc.golden.rhythm import BLOCK
from chebpvc.golden.status import VF
from chebpvc.hdl.timing import label_cycles
from chebpvc.sim import harness
from chebpvc.sim.regress import first_difference


@pytest.mark.slow
@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_the_rtl_engine_equals_fixed_point_in_the_stated_time(ecg, name):
    rails = np.random.default_rng(0).choice([-32768, -32767, 32767], 100).repeat(30)
    samples = np.concatenate([ecg[:20000], np.zeros(2000, int), rails, ecg[:10000]])
    model = load_model(name)
    # Delay the signal so that a beat is completed by a sample at which the waves are scored too.
    sent_at = Pipeline(model).trace(samples).sent_at[20]
    samples = np.pad(samples, (~sent_at % (BLOCK * STEP), 0), mode="edge")
    rtl = harness.Pipeline(model, one_at_a_time=True)
    fixed = Pipeline(model)
    np.testing.assert_array_equal(rtl.run(samples), fixed.run(samples))
    np.testing.assert_array_equal(rtl.statuses, fixed.statuses)
    assert rtl.worst_cycles == pytest.approx(label_cycles(model), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "rate"), [("adaptive", 100), ("paper", 1999)])
def test_each_chunk_gives_the_models_statuses_at_any_input_rate(eventful, assert_every_status, name, rate):
    model, samples, shown = load_model(name), eventful(rate), []
    rtl, fixed = harness.Pipeline(model, input_rate=rate), Pipeline(model, input_rate=rate)
    for chunk in np.split(samples, [0, *np.sort(np.random.default_rng(0).integers(len(samples), size=200))]):
        np.testing.assert_array_equal(rtl.feed(chunk), fixed.feed(chunk))
        np.testing.assert_array_equal(rtl.statuses, fixed.statuses, strict=True)
        shown.extend(rtl.statuses)
    assert_every_status(shown, model)


def test_regress_on_real_tachycardia_and_fibrillation(ventricular, capsys):
    """`benchmarks/simulation.py ventricular` runs both databases, and `make regress` all of MIT-BIH."""
    assert main(["regress", "cu01", "cu09", "--input-rate", "250", "--jobs", "2"]) == 0
    assert capsys.readouterr().out.count("identical") == 2


@pytest.mark.slow
def test_regress_fails_on_one_wrong_field(ecg, tmp_path, capsys, monkeypatch):
    class OffByOne(Pipeline):
        def run(self, samples):
            events = super().run(samples)
            events["distance"][5] += 1
            return events

    monkeypatch.setattr(regress, "Pipeline", OffByOne)
    np.save(tmp_path / "short.npy", ecg[:5000] / 200)
    assert main(["regress", str(tmp_path / "short.npy"), "--fs", "360", "--units", "mV"]) == 1
    assert "the HDL's distance is" in capsys.readouterr().out


def test_regress_fails_on_one_wrong_status(ecg, tmp_path, capsys, monkeypatch):
    class Alarmed(Pipeline):
        def run(self, samples):
            events = super().run(samples)
            self.statuses[21_000] = VF  # in the second chunk
            return events

    monkeypatch.setattr(regress, "Pipeline", Alarmed)
    np.save(tmp_path / "short.npy", ecg[:22_000] / 200)
    assert (
        main(["regress", str(tmp_path / "short.npy"), "--fs", "360", "--units", "mV", "--engine", "c"]) == 1
    )
    assert re.search(r"after sample 21000 the C library's status is \w+, not vf", capsys.readouterr().out)


def test_the_first_difference_is_the_one_at_the_earlier_sample(ecg):
    expected, calm = Pipeline(load_model()).run(ecg[:3000]), np.zeros(3000, np.uint8)
    found, beat = expected.copy(), expected["sample"][4]
    found["distance"][4] += 1

    def told(events, statuses):
        return first_difference(events, expected, statuses=(statuses, calm))

    assert told(expected, calm) is None
    assert "distance" in told(found, 7 * (np.arange(3000) > beat))
    assert told(found, calm + 7) == "after sample 0 the HDL's status is 7, not ok"
    assert told(expected[:4], calm) == "the HDL gave 4"
    assert told(expected, calm[1:]) == "the HDL gave 2,999 statuses, not 3,000"


@pytest.mark.slow
def test_detect_gives_the_same_file_from_rtl(ecg, tmp_path):
    np.save(tmp_path / "short.npy", ecg[:9000] / 200)
    for engine in ("fixed", "rtl"):
        words = ["--fs", "360", "--units", "mV", "--engine", engine, "--out", str(tmp_path / engine)]
        assert main(["detect", str(tmp_path / "short.npy"), *words]) == 0
    assert (tmp_path / "rtl/short.csv").read_text() == (tmp_path / "fixed/short.csv").read_text()
