# amaranth: UnusedElaboratable=no
"""The bench's Verilog for a model, kept between runs, because elaborating it takes seconds."""

import json
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from chebpvc.ecg.files import write_text
from chebpvc.golden.model import Model
from chebpvc.sim import toolchain

PACKAGE = Path(__file__).parents[1]
LAYERS = ("ecg", "golden", "compiler", "fixedpoint", "hdl", "sim")  # all that the Verilog can depend on


@dataclass(frozen=True)
class Source:
    verilog: str
    stages: list[str]
    units: list[str]  # that can be driven
    probes: list[str]
    word_bytes: int  # in a step of the script


def cached_source(model: Model, *, mains: int, input_rate: int, apart: bool, waves: bool) -> Source:
    """Elaborated anew after any change to the model, the options, Amaranth or this package's source."""
    files = sorted(
        path for layer in LAYERS for end in ("py", "j2") for path in (PACKAGE / layer).rglob(f"*.{end}")
    )
    code = [path.read_text(encoding="utf-8") for path in files]
    options = repr((model.digest, model.design, mains, input_rate, apart, waves, version("amaranth")))
    kept = toolchain.cached("source", options, *code)
    if not kept.exists():
        # Imported here, so that a run that finds the Verilog does not wait for them.
        from chebpvc.hdl.core import Core
        from chebpvc.sim._design import elaborate

        source = elaborate(Core(model, mains=mains, input_rate=input_rate), apart=apart, waves=waves)
        write_text(kept, json.dumps(asdict(source)))
    return Source(**json.loads(kept.read_text(encoding="utf-8")))
