"""Share a flattened, routed design's cells out among its stages."""

import re
from collections import Counter, defaultdict
from typing import Any

PARTS = (
    "guard",
    "rate",
    "filter",
    "detector",
    "window",
    "projection",
    "context",
    "search",
    "sequencer",
    "index",
    "multiplier",
    "buffer",
    "receiver",
    "transmitter",
)
OTHER = "other"


def by_stage(source: str, routed: dict[str, Any], resources: dict[str, str]) -> dict[str, dict[str, int]]:
    """A cell goes to the stage whose Verilog made it. Logic has lost that, and goes with what it feeds."""
    (module,) = routed["modules"].values()
    cells, part_of_line = module["cells"], _part_of_each_line(source)
    parts = {}
    for name, cell in cells.items():
        if cell["type"] in (resources["dsp"], resources["bram"]):
            parts[name] = _part(name)
        elif line := re.search(r"top\.v:(\d+)", cell["attributes"].get("src", "")):
            parts[name] = part_of_line[int(line[1]) - 1]

    drivers = defaultdict(list)
    for name, cell in cells.items():
        for net in _nets(cell, "output"):
            drivers[net].append(name)
    reached = list(parts)
    for name in reached:
        for driver in (driver for net in _nets(cells[name], "input") for driver in drivers[net]):
            if driver not in parts:
                parts[driver] = parts[name]
                reached.append(driver)

    used = Counter((parts.get(name, OTHER), cell["type"]) for name, cell in cells.items())
    is_serial = "sequencer" in part_of_line  # else the stages are all listed, if only with zeros
    listed = [p for p in PARTS if p in part_of_line or not (is_serial or p in ("rate", "index", "sequencer"))]
    return {part: {name: used[part, cell] for name, cell in resources.items()} for part in (*listed, OTHER)}


def _part(path: str) -> str:
    return next((part for part in path.split(".") if part in PARTS), OTHER)


def _part_of_each_line(source: str) -> list[str]:
    parts, part = [], OTHER
    for line in source.splitlines():
        if heading := re.match(r"module ([^ (]+)", line):
            part = _part(heading[1])
        parts.append(part)
    return parts


def _nets(cell: dict[str, Any], direction: str) -> list[int]:
    ports = (port for port, way in cell["port_directions"].items() if way == direction)
    return [net for port in ports for net in cell["connections"][port]]
