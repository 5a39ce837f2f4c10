"""Export every table and constant of a core, with a manifest."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from chebpvc.ecg.files import staged
from chebpvc.fixedpoint.export import writers
from chebpvc.fixedpoint.export.tables import constants
from chebpvc.fixedpoint.formats import Format
from chebpvc.fixedpoint.table import Table
from chebpvc.golden.model import Model, feature_names
from chebpvc.hdl.export.tables import listings

# Those that only some cores have. An earlier core's would pass for this one's.
OPTIONAL_TABLES = (
    *(f"{stage}_{part}" for stage in ("detector", "context", "sequencer") for part in ("program", "data")),
    *("sequencer_tables", "rate_taps", "rhythm_network", "atrial_networks", "nodes"),
)


def rom_files(tables: list[Table], model: Model, mains: int, input_rate: int) -> dict[str, str]:
    """Each file's text, by its name."""
    named = constants(model, input_rate)
    files = {
        f"{t.name}.{extension}": write(t) for t in tables for extension, write in writers.BY_EXTENSION.items()
    }
    files |= {f"{name}.lst": text for name, text in listings(model).items()}
    files["chebpvc_tables.h"] = writers.c_header(tables, named)
    files["chebpvc_tables.vhd"] = writers.vhdl_package(tables, named)
    manifest = {
        "model": {"name": model.name, "sha256": model.digest, **asdict(model.design)},
        "mains": mains,
        "input_rate": input_rate,
        "features": feature_names(model.design),
        "tables": {
            table.name: {
                "width": table.format.bits,
                "depth": table.words.size,
                "shape": table.words.shape,
                "signed": table.format.signed,
                "fraction_bits": table.format.fraction,
                "address": table.addressing,
                "sha256": hashlib.sha256(files[f"{table.name}.mem"].encode()).hexdigest(),
            }
            for table in tables
        },
        "constants": named,
        "constant_fraction_bits": {name: Format.fraction_of(value) for name, value in named.items()},
    }
    files["manifest.json"] = json.dumps(manifest, indent=2) + "\n"
    return files


def write_rom(files: dict[str, str], folder: Path) -> None:
    with staged(folder) as scratch:
        for name, text in files.items():
            (scratch / name).write_bytes(text.encode())
    for stem in OPTIONAL_TABLES:
        for name in {f"{stem}.{extension}" for extension in (*writers.BY_EXTENSION, "lst")} - set(files):
            (folder / name).unlink(missing_ok=True)
