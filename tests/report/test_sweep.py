import json

from chebpvc.cli.main import main
from chebpvc.golden.model import load_model


def test_each_point_is_scored_and_saved(data, tmp_path):
    assert main(["sweep", "106", "208", "--feature-bits", "4", "13", "--out", str(tmp_path)]) == 0
    coarse, fine = json.loads((tmp_path / "sweep.json").read_text())["points"]
    assert coarse["differ_from_float"] > fine["differ_from_float"]
    assert (
        coarse["rom_bits"]
        == fine["rom_bits"] - (8 - 4) * load_model(tmp_path / fine["model"]).prototypes.size
    )
    assert load_model(tmp_path / coarse["model"]).design.feature_bits == 4
    assert load_model(tmp_path / coarse["model"]).rhythm.tolist() == load_model().network.tolist()
    assert main(["verilog", "--model", str(tmp_path / coarse["model"]), "--out", str(tmp_path)]) == 0


def test_synth_adds_the_area_and_marks_the_best_points(data, tmp_path):
    words = ["--recipe", "compact", "--index-bits", "12", "32", "--synth", "--out", str(tmp_path)]
    assert main(["sweep", "106", "119", *words]) == 0
    short, long = json.loads((tmp_path / "sweep.json").read_text())["points"]
    assert short["f1"] == long["f1"] and short["logic_cells"] < long["logic_cells"]
    assert (short["best"], long["best"], short["dsp"]) == (True, False, 0) and short["bram"]


def test_what_the_hardware_cannot_hold_is_refused(tmp_path, capsys):
    assert main(["sweep", "--table-bits", "18", "--out", str(tmp_path / "out")]) == 2
    assert "16-bit inputs" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
