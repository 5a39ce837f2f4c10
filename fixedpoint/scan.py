"""The detector and the rhythm stage, a tick at a time, as the sequencer and the C library run them."""

import numpy as np

from chebpvc.compiler.language import Table, Tick, recall
from chebpvc.compiler.tree import Kind
from chebpvc.fixedpoint import detector, rhythm
from chebpvc.golden.compiled import compiled
from chebpvc.golden.design import Design


def as_table(network: np.ndarray) -> Table:
    table = rhythm.network_table(network)
    return Table(table.format, table.words.shape, tuple(table.words.ravel().tolist()))


def kinds(network: Table, design: Design, whole_cycle: bool = False) -> dict[str, Kind]:
    """For the compiler: what `d`, `r` and `network` are."""
    return {"d": detector.state_for(design, whole_cycle), "r": rhythm.state_for(design), "network": network}


@compiled
def tick(
    d: detector.State,
    r: rhythm.State,
    now: Tick,
    fault: int,
    is_odd: bool,
) -> bool:
    """Says whether to `attend`. The contact tests and the waves take turns."""
    detector.tick(d, now, fault, not is_odd)
    rhythm.tick(r, now, recall(d.pairs, now, 0), is_odd, d.in_gap)
    return d.due or r.due


@compiled
def attend(d: detector.State, r: rhythm.State, network: np.ndarray) -> int:
    """Gives 0 or the age of a beat. `r` then has the sample's notes, and its status by the waves."""
    age = detector.attend(d)
    rhythm.attend(r, network, age, d.marks)
    return age


@compiled
def standing_notes(d: detector.State, r: rhythm.State) -> int:
    """On any sample that reports no beat."""
    return rhythm.notes_of(r, d.spoiled + d.broken)
