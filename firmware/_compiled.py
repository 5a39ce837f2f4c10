"""The stages that the C library takes from the integer model through the compiler."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from chebpvc.compiler.c import Code, c_code
from chebpvc.compiler.front import settled
from chebpvc.compiler.language import Table
from chebpvc.compiler.tree import Kind
from chebpvc.fixedpoint import atrial, context, detector, marks, scan, search, status
from chebpvc.golden.design import Design

RESULTS = ("age", "notes", "status", "interval_ms", "width_ms")  # the fields that the data paths read


@lru_cache(maxsize=16)
def compiled_stages(
    design: Design, network: Table, atrial_networks: Table | None, input_rate: int, taken: tuple[str, ...]
) -> tuple[Code, list[str]]:
    """The functions that the data paths call, and their states' members of chebpvc_state."""
    entries: dict[Callable[..., Any], Mapping[str, Kind]] = {}
    members = {"labels": (status.count_run, "s")}
    if design.detector:
        kinds = scan.kinds(network, design)
        entries |= {entry: {"s": kinds["d"]} for entry in (detector.take_earlier, detector.take_later)}
        entries |= dict.fromkeys((scan.tick, scan.attend, scan.standing_notes), kinds)
        members |= {"detector": (scan.tick, "d"), "rhythm": (scan.tick, "r")}
    else:
        entries[marks.take] = {"s": marks.state_for(design, input_rate)}
        members["marks"] = marks.take, "s"
    entries |= {entry: {"s": status.Labels} for entry in (status.count_run, status.status_by_labels)}
    entries |= {status.decide: {}, search.judged: {}}
    if design.context:
        steps = context.compare, context.move_on, *[context.sum_up] * design.has_sums
        entries |= dict.fromkeys(steps, context.kinds(design))
        members["context"] = context.compare, "s"
    if atrial_networks:
        kinds = atrial.kinds(atrial_networks, design)
        entries |= dict.fromkeys((atrial.judge, atrial.move_on), kinds)
        members["atrial"] = atrial.judge, "a"
    whole = settled(entries)
    states: dict[Any, str] = {
        whole[entry][name]: f"chebpvc_{member}" for member, (entry, name) in members.items()
    }
    return c_code(whole, states, taken, RESULTS), [*members]
