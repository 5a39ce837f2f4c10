import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from chebpvc.cli.main import main
from chebpvc.compiler.c import PRELUDE
from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model

QUEUE_DRIVER = """
#include <stdio.h>
void on_beat(const chebpvc_event *beat) { printf("%lu ", (unsigned long)beat->sample); }
int main(void)
{
    unsigned count;
    start_ecg();
    for (int n = 0; scanf("%u", &count) == 1; n++) {
        on_adc_interrupt((uint16_t)count);
        if (n < 5000 || n >= 5100)
            poll_ecg();
    }
}
"""


def built(folder, tool, program="example.c"):
    command = [tool("gcc"), "-std=c99", "-Wall", "-Werror", program, "chebpvc.c", "-o", "program"]
    subprocess.run(command, cwd=folder, check=True)
    return lambda text="": subprocess.run([folder / "program"], input=text, capture_output=True, text=True)


@pytest.mark.parametrize(("name", "mains", "rate"), [("adaptive", 60, 360), ("paper", 50, 250)])
def test_the_example_prints_the_models_events(tmp_path, tool, ecg, name, mains, rate):
    options = ["--model", name, "--mains", str(mains), "--input-rate", str(rate)]
    assert main(["firmware", *options, "--out", str(tmp_path)]) == 0
    example, samples = built(tmp_path, tool), ecg[:20_000]
    expected = [
        ",".join(map(str, row)) for row in Pipeline(load_model(name), mains, rate).run(samples).tolist()
    ]
    assert len(expected) > 50
    printed = example("".join(f"{sample}\r\n" for sample in samples)).stdout
    assert printed.splitlines() == ["sample,label,prototype,distance", *expected]
    for text in ("0.25", "40000", "mV", "1,2"):
        refused = example(f"1\n{text}\n")
        assert (refused.returncode, refused.stderr) == (2, "line 2 is not one 16-bit integer\n")


def test_a_models_name_stays_text(tmp_path, tool):
    name = 'a*/ "é1" ??/ {{ 7 * 7 }} %s\\'
    replace(load_model(), name=name).save(tmp_path / "model.json")
    assert main(["firmware", "--model", str(tmp_path / "model.json"), "--out", str(tmp_path)]) == 0
    (tmp_path / "name.c").write_text(
        '#include <stdio.h>\n#include "chebpvc.h"\n'
        "int main(void) { return fputs(CHEBPVC_MODEL, stdout) < 0; }\n"
    )
    assert built(tmp_path, tool, "name.c")().stdout == name


def test_a_name_replaces_ours_in_every_file_but_not_in_the_models_name(tmp_path):
    replace(load_model(), name='chebpvc_2 "CHEBPVC').save(tmp_path / "model.json")
    options = ["--model", str(tmp_path / "model.json"), "--name", "Lead2", "--arduino"]
    assert main(["firmware", *options, "--out", str(tmp_path / "out")]) == 0
    files = [path for path in (tmp_path / "out").rglob("*") if path.is_file()]
    lines = {line for path in files for line in [path.name, *path.read_text().splitlines()]}
    assert {line for line in lines if "chebpvc" in line.lower()} == {
        '#define LEAD2_MODEL "chebpvc_2 \\042CHEBPVC"',
        "author=The chebpvc project",
        "maintainer=The chebpvc project",
    }


def test_only_our_own_cmake_file_is_replaced(tmp_path, capsys):
    cmake = tmp_path / "CMakeLists.txt"
    for name in ("first", "second"):
        assert main(["firmware", "--name", name, "--out", str(tmp_path)]) == 0
        assert f"{name}.c" in cmake.read_text()
    cmake.write_text("project(mine C)\n")
    assert main(["firmware", "--out", str(tmp_path)]) == 0
    assert cmake.read_text() == "project(mine C)\n" and "it is kept" in capsys.readouterr().err


# "start" would make start_ring, and "string" a string.h.
BAD_NAMES = ["2leads", "a-b", "../up", "é", "x" * 41, "example", "String", "all", "start"]


@pytest.mark.parametrize(
    "options",
    [["--input-rate", "99"], ["--model", "missing.json"], *(["--name", name] for name in BAD_NAMES)],
)
def test_bad_options_write_nothing(tmp_path, capsys, options):
    try:
        status = main(["firmware", *options, "--out", str(tmp_path / "out")])
    except SystemExit as usage:
        status = usage.code
    assert status == 2 and options[1] in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_detect_and_score_give_the_same_with_either_engine(tmp_path, data, capsys):
    record, results = str(data / "svdb/800"), []
    for engine in ("fixed", "c"):
        assert main(["detect", record, "--engine", engine, "--out", str(tmp_path / engine)]) == 0
        capsys.readouterr()
        assert main(["score", record, "--engine", engine]) == 0
        results.append((capsys.readouterr().out, (tmp_path / engine / "800.csv").read_text()))
    assert results[0] == results[1]


def test_regress_passes_the_c_library_and_catches_a_wrong_one(tmp_path, ecg, capsys, monkeypatch):
    np.save(tmp_path / "a.npy", ecg[:10_000] / 200)
    command = ["regress", str(tmp_path / "a.npy"), "--fs", "360", "--units", "mV", "--engine", "c"]
    assert main(command) == 0
    assert "identical" in capsys.readouterr().out

    monkeypatch.setattr("chebpvc.firmware.generate.PRELUDE", PRELUDE.replace("a < b", "a > b"))
    assert main(command) == 1
    assert "1 differ" in capsys.readouterr().out


def test_the_manuals_queue_labels_beats_and_keeps_time_through_an_overrun(tmp_path, tool, ecg):
    manual = (Path(__file__).parents[2] / "docs/use-the-c-library.md").read_text()
    (tmp_path / "queue.c").write_text(manual.split("```c\n")[1].split("```")[0] + QUEUE_DRIVER)
    assert main(["firmware", "--out", str(tmp_path)]) == 0
    counts = (ecg[:10_000].astype(int) * 3 + 2048).clip(0, 4095)
    samples = np.trunc((counts - 2048) * 330 / 1024).astype(int)
    samples[5064:5101] = NO_SAMPLE  # the loop stalls from 5000 to 5100, and the queue holds 64
    expected = Pipeline(load_model()).feed(samples)["sample"].tolist()
    assert len(expected) > 30
    printed = built(tmp_path, tool, "queue.c")(" ".join(map(str, counts))).stdout
    assert [*map(int, printed.split())] == expected


@pytest.mark.parametrize("core", [[], ["--model", "paper", "--input-rate", "250"]], ids=["default", "paper"])
def test_one_program_may_include_the_rom_header_too(tmp_path, tool, core):
    for command in ("firmware", "rom"):
        assert main([command, *core, "--out", str(tmp_path / command)]) == 0
    (tmp_path / "both.c").write_text('#include "firmware/chebpvc.h"\n#include "rom/chebpvc_tables.h"\n')
    subprocess.run([tool("gcc"), "-Werror", "-fsyntax-only", "both.c"], cwd=tmp_path, check=True)
