"""Build a bitstream with the open tools, and read their reports."""

import json
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from amaranth.back import verilog

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.model import Model
from chebpvc.hdl.board.area import by_stage
from chebpvc.hdl.board.top import BoardTop

ECP5_SIZES = {"12F": "--12k", "25F": "--25k", "45F": "--45k", "85F": "--85k"}


@dataclass(frozen=True)
class Board:
    family: str
    device: tuple[str, ...]  # for nextpnr
    clock_hz: int
    pins: dict[str, str]
    led_on: int
    held_high: tuple[str, ...] = ()  # of the pins

    @property
    def has_dsp(self) -> bool:
        return not self.device[0].startswith("--hx")

    def with_device(self, size: str) -> "Board":
        """The same board with another of the chips that it is sold with."""
        if self.family != "ecp5" or size not in ECP5_SIZES:
            raise InputError(f"only the ULX3S comes with a choice of devices: {', '.join(ECP5_SIZES)}")
        return replace(self, device=(ECP5_SIZES[size], *self.device[1:]))


BOARDS = {
    "icebreaker": Board(
        "ice40",
        ("--up5k", "--package", "sg48"),
        12_000_000,
        {"clk": "35", "rx": "6", "tx": "9", "beat_led": "37", "pvc_led": "11"},
        led_on=0,
    ),
    "icestick": Board(
        "ice40",
        ("--hx1k", "--package", "tq144"),
        12_000_000,
        {"clk": "21", "rx": "9", "tx": "8", "beat_led": "95", "pvc_led": "99"},
        led_on=1,
    ),
    "ulx3s": Board(
        "ecp5",
        ("--25k", "--package", "CABGA381"),
        25_000_000,
        {"clk": "G2", "rx": "M1", "tx": "L4", "beat_led": "C1", "pvc_led": "B2", "wifi_gpio0": "L2"},
        led_on=1,
        held_high=("wifi_gpio0",),  # or the board's ESP32 may load the FPGA with a design of its own
    ),
}
ICE40_SCRIPT = "synth_ice40 -dsp -device u -top top"
RESOURCES = {
    "ice40": {"logic_cells": "ICESTORM_LC", "dsp": "ICESTORM_DSP", "bram": "ICESTORM_RAM"},
    "ecp5": {"logic_cells": "TRELLIS_COMB", "dsp": "MULT18X18D", "bram": "DP16KD"},
}
_NAMES = {"logic_cells": "logic cells", "dsp": "DSPs", "bram": "block RAMs"}


def synthesise(
    model: Model, board: Board, folder: Path, *, mains: int, seed: int, mhz: float, input_rate: int = CORE_FS
) -> dict[str, Any]:
    """Leave the bitstream, the netlist and the logs in `folder`, and return the summary."""
    placer = f"nextpnr-{board.family}"
    tools = _versions("yosys", placer)
    top = BoardTop(
        model,
        board.clock_hz,
        mains=mains,
        led_on=board.led_on,
        input_rate=input_rate,
        held_high=board.held_high,
    )
    source = verilog.convert(top, emit_src=False)
    (folder / "top.v").write_text(source)
    if board.family == "ice40":
        synth, files = (
            ICE40_SCRIPT if board.has_dsp else "synth_ice40 -top top",
            ["--pcf", "pins", "--asc", "placed"],
        )
        pin, pack = "set_io {} {}\n", ["icepack", "placed", "chebpvc.bin"]
    else:
        synth, files = "synth_ecp5 -top top", ["--lpf", "pins", "--textcfg", "placed"]
        pin = 'LOCATE COMP "{0}" SITE "{1}";\nIOBUF PORT "{0}" IO_TYPE=LVCMOS33;\n'
        pack = ["ecppack", "--compress", "placed", "chebpvc.bit"]
    (folder / "pins").write_text("".join(pin.format(*item) for item in board.pins.items()))

    script = f"read_verilog top.v; {synth} -json netlist.json; write_verilog -noattr netlist.v"
    run_tool("yosys", folder, "yosys", "-q", "-l", "yosys.log", "-p", script)
    options = [
        *board.device,
        *files,
        "--json",
        "netlist.json",
        "--write",
        "routed.json",
        "--report",
        "report.json",
    ]
    options += ["--seed", str(seed), "--freq", str(mhz), "--timing-allow-fail", "-q", "-l", "nextpnr.log"]
    try:
        run_tool(placer, folder, placer, *options)
    except InputError:
        _refuse_what_is_too_large(model, folder / "nextpnr.log")
        raise
    run_tool(placer, folder, *pack)

    report = json.loads((folder / "report.json").read_text())
    resources = RESOURCES[board.family]
    return {
        **_used(report, resources),
        "fmax_mhz": round(min(clock["achieved"] for clock in report["fmax"].values()), 2),
        "required_mhz": mhz,
        "by_stage": by_stage(source, json.loads((folder / "routed.json").read_text()), resources),
        "input_rate": input_rate,
        "device": board.device[0].removeprefix("--"),
        "seed": seed,
        "tools": tools,
        "model": {"name": model.name, "sha256": model.digest},
    }


def area(source: str, top: str) -> dict[str, int]:
    """The logic cells, DSPs and block RAMs of some Verilog, packed for an iCE40UP5K but not placed."""
    _versions("yosys", "nextpnr-ice40")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "top.v").write_text(source)
        script = f"read_verilog top.v; rename {top} top; {ICE40_SCRIPT} -json netlist.json"
        run_tool("yosys", folder, "yosys", "-q", "-p", script)
        options = "--json", "netlist.json", "--pack-only", "--report", "report.json", "-q"
        run_tool("nextpnr-ice40", folder, "nextpnr-ice40", *BOARDS["icebreaker"].device, *options)
        return _used(json.loads((folder / "report.json").read_text()), RESOURCES["ice40"])


def _versions(*tools: str) -> dict[str, str]:
    try:
        return {tool: version(f"yowasp-{tool}") for tool in tools}
    except PackageNotFoundError:
        raise InputError("synthesis needs the yowasp tools: install chebpvc's `synth` extra") from None


def _used(report: dict[str, Any], resources: dict[str, str]) -> dict[str, int]:
    return {name: report["utilization"].get(cell, {"used": 0})["used"] for name, cell in resources.items()}


def _refuse_what_is_too_large(model: Model, log: Path) -> None:
    names = {cell: _NAMES[name] for family in RESOURCES.values() for name, cell in family.items()}
    counts = re.findall(r"(\w+): +(\d+)/ *(\d+)", log.read_text() if log.exists() else "")
    short = [
        f"{used} {names[cell]} of its {has}"
        for cell, used, has in counts
        if cell in names and int(used) > int(has)
    ]
    if short:
        raise InputError(
            f"{model.name} does not fit this chip: it needs {' and '.join(short)}. "
            "Try --model compact, or leave a stage out with --without"
        )


def run_tool(package: str, folder: Path, tool: str, *arguments: str) -> None:
    module, function = f"yowasp_{package}".replace("-", "_"), f"run_{tool}".replace("-", "_")
    program = f"import sys, {module}; sys.exit({module}.{function}(sys.argv[1:]))"
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "ERROR" in line] or [done.stderr[-500:]]
        raise InputError(f"{tool} failed: {errors[0]}")
