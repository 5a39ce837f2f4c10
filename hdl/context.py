"""The context stage and the atrial stage, compiled from the integer model for one sequencer."""

from functools import lru_cache

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream

from chebpvc.compiler import microcode
from chebpvc.compiler.language import Port, Table
from chebpvc.fixedpoint import context
from chebpvc.fixedpoint.atrial import WORD_SPAN, State, as_table, kinds, move_on
from chebpvc.fixedpoint.formats import LABEL
from chebpvc.golden.design import Design
from chebpvc.golden.model import ATRIAL_SHAPE, _default_atrial
from chebpvc.hdl import atrial
from chebpvc.hdl.atrial import DETAILS
from chebpvc.hdl.machine.instructions import Op
from chebpvc.hdl.machine.microcode import Program
from chebpvc.hdl.machine.sequencer import Sequencer


class Context(Sequencer):
    """Takes frames of (sample low, sample high, notes, interval, spread, any sums, coefficients).

    When a frame follows a beat, it sends that beat's (sample low, sample high, notes, features).
    Matching needs nothing from the next frame, so it is done while waiting and adds no delay.

    With the atrial stage, it then waits for `labelled`, and sends that beat's `details`, by its `label`.
    """

    def __init__(self, design: Design, networks: np.ndarray | None = None) -> None:
        self.has_atrial = design.has_atrial
        self.label, self.labelled = Signal(LABEL.bits), Signal()
        self.details = stream.Signature(DETAILS).create(path=("details",))
        if design.has_atrial:
            table = as_table(_default_atrial() if networks is None else networks)
            super().__init__(_program(design, table), flags=Cat(self.label, self.labelled))
        else:
            super().__init__(_program(design, None))
        self.memories = {"context_program": self.rom, "context_data": self.ram}

    def _offer(self, m: Module) -> Value:
        if not self.has_atrial:
            return super()._offer(m)
        sending = self.doing[Op.SEND]
        is_detail, is_taken = atrial.divert(m, sending, self.accumulator, self.details)
        m.d.comb += [self.o.valid.eq(sending & ~is_detail), self.o.payload.eq(self.accumulator)]
        return Mux(is_detail, is_taken, self.o.ready)


@lru_cache(maxsize=16)
def _program(design: Design, networks: Table | None) -> Program:
    memories = context.kinds(design) | kinds(networks or as_table(np.zeros(ATRIAL_SHAPE)), design)
    return microcode.program(_serve, memories, has_sums=design.has_sums, has_atrial=design.has_atrial)


def _serve(
    port: Port,
    s: context.State,
    beat: np.ndarray,
    bank: np.ndarray,
    counts: np.ndarray,
    following: np.ndarray,
    f: np.ndarray,
    a: State,
    networks: np.ndarray,
    cues: np.ndarray,
    has_sums: bool,
    has_atrial: bool,
) -> None:
    """The sequencer's program."""
    waiting_low = waiting_high = slopes = lead_in = area = lead_out = 0
    while True:
        low = port.receive()
        high = port.receive()
        notes = port.receive()
        interval = port.receive()
        spread = port.receive()
        if has_sums:
            slopes = port.receive()
            lead_in = port.receive()
            area = port.receive()
            lead_out = port.receive()
        for k in range(len(following)):
            coefficient = port.receive()
            following[k] = coefficient
        if context.compare(s, beat, bank, counts, following, interval, notes, f):
            port.send(waiting_low)
            port.send(waiting_high)
            port.send(s.notes)
            for feature in f:
                port.send(feature)
        waiting_low, waiting_high = low, high
        context.move_on(s, beat, bank, counts, following, interval, spread)
        if has_sums:
            context.sum_up(beat, slopes, lead_in, area, lead_out)
        if has_atrial:
            if a.width_ms > 0:
                atrial.serve(port, a, networks, cues, interval, notes)
            move_on(a, low + WORD_SPAN if low < 0 else low, high, interval, spread, notes)
