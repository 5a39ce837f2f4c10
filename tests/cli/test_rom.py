# amaranth: UnusedElaboratable=no
import hashlib
import importlib
import json
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from chebpvc.cli.main import main
from chebpvc.fixedpoint import atrial
from chebpvc.fixedpoint.export.tables import constants
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.fixedpoint.rhythm import network_table
from chebpvc.golden.model import load_model
from chebpvc.golden.pipeline import flushed
from chebpvc.golden.runs import FIRST_INTERVAL
from chebpvc.hdl.core import Core
from chebpvc.sim import harness


@pytest.fixture(scope="module", params=[("adaptive", 250), ("paper", 360)], ids=str)
def rom(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rom")
    model, rate = request.param
    assert main(["rom", "--model", model, "--input-rate", str(rate), "--out", str(folder)]) == 0
    manifest = json.loads((folder / "manifest.json").read_text())
    core = Core(load_model(model), input_rate=rate)
    memories = {name: list(memory.init) for name, memory in core.memories.items()}
    memories["rhythm_network"] = network_table(load_model(model).network).words.ravel().tolist()
    if load_model(model).design.has_atrial:
        memories["atrial_networks"] = atrial.network_table(load_model(model).atrial).words.ravel().tolist()
    return folder, manifest, memories | {"constants": list(manifest["constants"].values())}


def numbers(folder, *commands):
    for command in commands:
        printed = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    return [int(word) for word in printed.split()]


def test_icarus_reads_the_mem_files(rom, tool):
    folder, manifest, memories = rom
    assert set(manifest["tables"]) == set(memories)
    for name, table in manifest["tables"].items():
        assert hashlib.sha256((folder / f"{name}.mem").read_bytes()).hexdigest() == table["sha256"]
        (folder / "t.v").write_text(
            f"module t; reg {'signed' * table['signed']} [{table['width'] - 1}:0] m [0:{table['depth'] - 1}];"
            f'integer n; initial begin $readmemh("{name}.mem", m);'
            f'for (n = 0; n < {table["depth"]}; n = n + 1) $display("%d", m[n]); end endmodule'
        )
        assert numbers(folder, [tool("iverilog"), "t.v"], ["vvp", "a.out"]) == memories[name]


def test_gcc_reads_the_header(rom, tool):
    folder, _, memories = rom
    loops = "".join(
        f'for (int n = 0; n < {len(words)}; n++) printf("%d ", (int)chebpvc_{name}[n]);'
        for name, words in memories.items()
    )
    (folder / "t.c").write_text(
        f'#include <stdio.h>\n#include "chebpvc_tables.h"\nint main(void) {{ {loops} }}'
    )
    found = numbers(folder, [tool("gcc"), "-Wall", "-Werror", "t.c"], ["./a.out"])
    assert found == np.concatenate([*memories.values()]).tolist()


def test_ghdl_reads_the_package(rom, tool):
    folder, _, memories = rom
    loops = "".join(
        f"for n in {name}_ROM'range loop write(l, to_integer({name}_ROM(n))); writeline(output, l); end loop;"
        for name in memories
    )
    (folder / "t.vhd").write_text(
        "library ieee; use ieee.numeric_std.all; use std.textio.all; use work.chebpvc_tables.all;"
        "entity t is end; architecture a of t is begin process variable l : line;"
        f"begin {loops} wait; end process; end;"
    )
    found = numbers(folder, [tool("ghdl"), "-a", "chebpvc_tables.vhd", "t.vhd"], ["ghdl", "--elab-run", "t"])
    assert found == np.concatenate([*memories.values()]).tolist()


def test_srecord_reads_hex_and_mif_and_the_others_parse(rom, tool):
    folder, manifest, memories = rom
    for name, table in manifest["tables"].items():
        size, words = -(-table["width"] // 8), [word % (1 << table["width"]) for word in memories[name]]
        for extension, kind, order in (
            ("hex", "-intel", "big"),
            ("mif", "-Memory_Initialization_File", "little"),
        ):
            command = [tool("srec_cat"), f"{name}.{extension}", kind, "-o", "-", "-binary"]
            image = subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout
            assert image == b"".join(word.to_bytes(size, order) for word in words), f"{name}.{extension}"
        radix, vector, rest = (folder / f"{name}.coe").read_text().split(";")
        assert (radix, rest) == ("memory_initialization_radix=16", "\n")
        assert [int(word, 16) for word in vector.split("=")[1].split(",")] == words
        assert np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)[:, 2].tolist() == memories[name]


@pytest.mark.slow
def test_the_files_alone_recompute_real_beats(rom, ecg):
    folder, manifest, _ = rom
    k, model = manifest["constants"], load_model(manifest["model"]["name"])
    trace = Pipeline(model).trace(flushed(ecg[:9000]))

    def table(name):
        about = manifest["tables"][name]
        words = np.array([int(line, 16) for line in (folder / f"{name}.mem").read_text().split()])
        return (words - (words >> (about["width"] - 1) << about["width"])).reshape(about["shape"])

    def narrow(values, shift, bits):
        return np.clip((values + (1 << (shift - 1))) >> shift, -(1 << (bits - 1)), (1 << (bits - 1)) - 1)

    matrix = table("projection")
    half, signs = matrix.shape[1], (-1) ** (np.arange(len(matrix))[:, None] + k["projection_first_order"])
    left, right = trace.windows[:, None, :half], trace.windows[:, None, ::-1][..., :half]
    totals = ((left + signs * right >> k["projection_fold_shift"]) * matrix).sum(axis=2)
    coefficients = narrow(totals, k["projection_output_shift"], k["projection_output_bits"])
    np.testing.assert_array_equal(coefficients, trace.coefficients)

    features = trace.features if manifest["model"]["context"] else coefficients
    weighted = narrow(features * table("weights"), k["search_weight_shift"], k["search_weighted_bits"])
    distances = ((weighted[:, None] - table("prototypes")) ** 2).sum(axis=2)
    from_verilog = harness.Pipeline(model).feed(trace.samples)
    assert len(from_verilog) > 30
    np.testing.assert_array_equal(distances.argmin(axis=1), from_verilog["prototype"])
    np.testing.assert_array_equal(distances.min(axis=1), from_verilog["distance"])


def test_the_files_alone_recompute_a_block(tmp_path, ecg):
    assert main(["rom", "--model", "paper", "--out", str(tmp_path)]) == 0
    k = json.loads((tmp_path / "manifest.json").read_text())["constants"]
    nodes = np.uint16([int(line, 16) for line in (tmp_path / "nodes.mem").read_text().split()]).view(np.int16)
    trace = Pipeline(load_model("paper")).trace(ecg[:3000])

    def rounded(values, shift):
        return (values + (1 << (shift - 1))) >> shift

    sample, before, after = trace.frames[5]
    middle = rounded((2 * after - before) * k["block_sixth"], k["block_sixth_shift"])
    half = rounded((2 * after + before) * k["block_sixth"], k["block_sixth_shift"])
    whole, share = np.divmod(middle + rounded(half * nodes, k["block_node_shift"]), k["block_one_sample"])
    earlier, later = (trace.filtered[sample + k["filter_delay"] + whole + step] for step in (0, 1))
    values = rounded(earlier * (k["block_one_sample"] - share) + later * share, k["block_place_shift"])
    np.testing.assert_array_equal(values, trace.windows[5])


def test_the_first_interval_is_in_the_context_stages_format():
    k = constants(load_model())
    assert k["context_first_interval"] == FIRST_INTERVAL * k["context_one_sample"]


def test_a_scaled_constant_has_its_binary_point(rom):
    folder, manifest, _ = rom
    words, points = manifest["constants"], manifest["constant_fraction_bits"]
    for stage in ("contact", "detector", "rhythm", "window", "block", "context", "atrial"):
        for name, real in vars(importlib.import_module(f"chebpvc.golden.{stage}")).items():
            if name.isupper() and (key := f"{stage}_{name.lower()}") in words:
                assert abs(words[key] - real * 2 ** points[key]) <= 0.5, key
    assert f"{points['detector_floor']} fraction bits" in (folder / "chebpvc_tables.h").read_text()


def test_each_listing_has_its_programs_words(rom):
    folder, _, memories = rom
    for name in (name for name in memories if name.endswith("_program")):
        lines = (folder / f"{name}.lst").read_text().splitlines()
        assert [int(line[6:10], 16) for line in lines] == memories[name]


def test_every_released_file_and_constant_is_still_exported(rom):
    folder, manifest, _ = rom
    released = json.loads((Path(__file__).parents[1] / "fixtures/released-rom.json").read_text())
    names = released[manifest["model"]["name"]]
    assert set(names["files"].split()) <= {path.name for path in folder.iterdir()}
    assert set(names["constants"].split()) <= set(manifest["constants"])


def test_any_network_fits_and_the_command_says_how_full_the_store_is(tmp_path, capsys, monkeypatch):
    model = load_model()
    network = model.network.copy()
    many_digits = np.outer([-1, 1], [11, 13, 19, 21, 23, 25, 27, 29]).ravel()
    network[:-1, :-1] = np.random.default_rng(0).choice(many_digits, network[:-1, :-1].shape)
    stores = []
    for each in (model, replace(model, rhythm=network)):
        monkeypatch.setattr("chebpvc.cli.options.chosen_model", lambda args, each=each: each)
        assert main(["rom", "--out", str(tmp_path)]) == 0
        said = re.search(r"detector_program: (\S+) of the (\S+) words in (\d+) ", capsys.readouterr().out)
        words, room, blocks = (int(number.replace(",", "")) for number in said.groups())
        assert words == len((tmp_path / "detector_program.lst").read_text().splitlines())
        assert room - 256 < words <= room == 256 * blocks
        stores.append(words)
    assert stores[1] > stores[0] > 1024


def test_exports_repeat_byte_for_byte(rom, tmp_path):
    folder, manifest, _ = rom
    core = ["--model", manifest["model"]["name"], "--input-rate", str(manifest["input_rate"])]
    assert main(["rom", *core, "--out", str(tmp_path)]) == 0
    assert all(path.read_bytes() == (folder / path.name).read_bytes() for path in tmp_path.iterdir())


def test_no_table_of_an_earlier_core_is_left(tmp_path):
    for words in (["--model", "paper", "--input-rate", "250"], [], ["--model", "paper"]):
        assert main(["rom", *words, "--out", str(tmp_path / "reused")]) == 0
        assert main(["rom", *words, "--out", str(fresh := tmp_path / f"fresh{len(words)}")]) == 0
        assert {p.name for p in (tmp_path / "reused").iterdir()} == {p.name for p in fresh.iterdir()}
