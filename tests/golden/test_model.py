import hashlib
import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chebpvc.cli.main import main
from chebpvc.ecg.databases import DS1, DS2, SVDB, resolve
from chebpvc.ecg.errors import InputError
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.design import Design
from chebpvc.golden.model import SHIPPED, load_model
from chebpvc.golden.training import RECIPES, collect

TEXT = (SHIPPED / "adaptive.json").read_text()
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
)
PLACES = [[key] for key in json.loads(TEXT)] + [["design", key] for key in json.loads(TEXT)["design"]]
PLACES += [["weights", 0], ["prototypes", 1], ["prototypes", 1, "label"], ["prototypes", 1, "features", 2]]
PLACES += [["rhythm", 0], ["rhythm", 2, 3], ["rhythm", 6, 7]]


def changed(place, value):
    document = part = json.loads(TEXT)
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    return json.dumps(document)


@pytest.mark.parametrize(("name", "records"), [("adaptive", DS1 + SVDB), ("paper", DS1)])
def test_shipped_models_round_trip_and_never_saw_ds2(name, records):
    model = load_model(name)
    assert model.to_json() == (SHIPPED / f"{name}.json").read_text()
    assert tuple(model.training["records"][: len(records)]) == records
    assert not set(model.training["records"]) & set(DS2)


@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_a_version_2_file_keeps_its_digest_and_gets_the_default_rhythm_network(name):
    path = Path(__file__).parents[1] / f"fixtures/{name}-v2.json"
    model = load_model(path)
    assert model.digest == hashlib.sha256(path.read_bytes()).hexdigest()
    np.testing.assert_array_equal(model.network, load_model().network)


@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_a_version_1_file_keeps_its_digest_and_its_window(name):
    path = Path(__file__).parents[1] / f"fixtures/{name}-v1.json"
    model = load_model(path)
    assert model.digest == hashlib.sha256(path.read_bytes()).hexdigest()
    assert (model.design.nodes, model.design.length) == (0, 96)


@pytest.mark.parametrize(
    "change",
    [{"nodes": 20}, {"nodes": 63}, {"nodes": 130}, {"nodes": True}, {"context": True}, {"basis": "hermite"}],
)
def test_nodes_that_cannot_work_are_refused(change):
    with pytest.raises(InputError, match="nodes"):
        Design(**{"context": False, "order": 20, "nodes": 64} | change)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[:500], "JSON is damaged"),
        ("[]", "format"),
        (changed(["version"], 5), "version 5"),
        (changed(["version"], True), "version True"),
        (changed(["design", "feature_bits"], 16), "must fit 32 bits"),
        (changed(["weights", 0], float("nan")), "must be numbers"),
        (changed(["prototypes", 1, "features"], [1]), f"{len(json.loads(TEXT)['weights'])} numbers"),
        (changed(["rhythm", 0, 0], 0.5), "must be whole"),
        (changed(["rhythm", 1, 7], 500), "biases must lie within"),
        (changed(["rhythm"], [[1] * 8]), "7 rows of 8 numbers"),
    ],
    ids=range(10),
)
def test_a_damaged_file_names_its_fault(tmp_path, text, cause):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_model(tmp_path / "m.json")


def test_an_older_model_needs_version_4_only_once_it_has_a_newer_setting(tmp_path):
    plain = load_model(Path(__file__).parents[1] / "fixtures/adaptive-v3.json")
    plain.with_lead_off_detection().save(tmp_path / "m.json")
    loaded = load_model(tmp_path / "m.json")
    assert (plain.version, plain.design.detects_lead_off) == (3, False)
    assert (loaded.version, loaded.design.detects_lead_off) == (4, True)
    assert loaded.digest != plain.digest and (loaded.network == plain.network).all()


@settings(derandomize=True, deadline=None, max_examples=200)
@given(place=st.sampled_from(PLACES), value=JSON)
def test_any_change_is_refused_or_runs(tmp_path_factory, ecg, place, value):
    path = tmp_path_factory.getbasetemp() / "changed.json"
    path.write_text(changed(place, value))
    with suppress(InputError):
        assert len(Pipeline(load_model(path)).run(ecg[:3600])) > 10


@pytest.mark.parametrize("recipe", ["adaptive", "paper"])
def test_training_is_seeded_and_labels_an_unseen_patient(annotated, tmp_path, recipe):
    from chebpvc.ecg.scoring import score

    for folder, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        out = str(tmp_path / folder / "mine.json")
        assert main(["train", "106", "208", "--recipe", recipe, "--seed", seed, "--out", out]) == 0
    a, b, c = (load_model(tmp_path / folder / "mine.json") for folder in "abc")
    assert a.digest == b.digest
    assert (a.prototypes != c.prototypes).any()
    assert a.training["records"] == ["106", "208"]
    samples, reference = annotated("119")
    events = Pipeline(a).run(samples)
    assert score(reference, events["sample"], events["label"]).veb_f1 > 90


def test_training_without_pvcs_is_refused(data, tmp_path, capsys):
    assert main(["train", "115", "--out", str(tmp_path / "m.json")]) == 2
    assert "at least 5 PVCs" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_too_few_prototypes_for_q_still_train(data, tmp_path):
    assert main(["train", "108", "203", "--prototypes", "4", "--out", str(tmp_path / "m.json")]) == 0
    model = load_model(tmp_path / "m.json")
    assert model.labels == "NNVV" and model.weights.max() < 1000


def test_a_block_that_reaches_a_rail_is_no_example(data):
    """Record 116's amplifier saturates. With the gate's mark in it, a block has a coefficient of 1,000."""
    (examples,) = collect(resolve(["116"]), RECIPES["paper"].design)
    assert np.abs(examples.features).max() < 400
