# amaranth: UnusedElaboratable=no
"""Every stage from the filter to the search on one sequencer: the least logic, and the most cycles."""

from functools import lru_cache

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.compiler import microcode
from chebpvc.compiler.logic import logic
from chebpvc.compiler.tree import Kind
from chebpvc.ecg.errors import InputError
from chebpvc.fixedpoint.formats import BEAT_NOTES, LABEL, SAMPLE, SEQUENCER_BITS, STATUS, WORD_BITS
from chebpvc.fixedpoint.search import SearchTables, judged
from chebpvc.fixedpoint.status import decide
from chebpvc.golden.model import Model
from chebpvc.golden.search import LABEL_Q, LABEL_V
from chebpvc.hdl.guard import sample_stream
from chebpvc.hdl.machine.microcode import Program, TooLongError
from chebpvc.hdl.machine.sequencer import Sequencer
from chebpvc.hdl.parts import shape
from chebpvc.hdl.runs import Runs
from chebpvc.hdl.search import EVENT
from chebpvc.hdl.serial._memories import kinds
from chebpvc.hdl.serial._program import serve


class Serial(wiring.Component):
    """Takes samples with their validity, and sends events. `status` is right once `i` is ready again."""

    def __init__(self, model: Model, mains: int = 60, first_index: int = 0) -> None:
        ports = {"i": In(sample_stream(SAMPLE, True)), "o": Out(stream.Signature(EVENT))}
        super().__init__(ports | {"status": Out(shape(STATUS))})
        self._validity = Signal.like(self.i.payload.validity, name="validity")
        self._count, self._index_bits = len(model.labels), model.design.index_bits
        self._distance_bits = SearchTables(model).largest_distance.bit_length()
        program = _program(tuple(kinds(model, mains, first_index).items()))
        self._machine = machine = Sequencer(program, out_bits=SEQUENCER_BITS, flags=self._validity)
        self.memories = {"sequencer_program": machine.rom, "sequencer_data": machine.ram}
        self.memories["sequencer_tables"] = machine.apart["tables"]

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.machine = machine = self._machine
        m.submodules.runs = runs = Runs(has_context=True)
        event, word = self.o.payload, machine.o.payload
        # An event's words, in the program's order. The last, its distance, waits in the accumulator.
        shapes = {"notes": shape(BEAT_NOTES), "low": WORD_BITS, "high": WORD_BITS}
        shapes |= {"nearest": range(self._count), "label": shape(LABEL)}
        kept = {name: Signal(each, name=name, reset_less=True) for name, each in shapes.items()}
        due = Signal(len(kept))  # a bit for each word after the notes
        by_waves = Signal(shape(STATUS))
        starts_event = word[BEAT_NOTES.bits]
        m.d.comb += [
            machine.i.payload.eq(self.i.payload.sample),
            machine.i.valid.eq(self.i.valid),
            self.i.ready.eq(machine.i.ready),
            event.sample.eq(Cat(kept["low"], kept["high"])[: self._index_bits]),
            event.label.eq(logic(m, judged, label=kept["label"], notes=kept["notes"])["result"]),
            event.prototype.eq(kept["nearest"]),
            event.distance.eq(word[: self._distance_bits]),
            self.o.valid.eq(machine.o.valid & due[-1]),
            machine.o.ready.eq(self.o.ready | ~due[-1]),
            runs.beat.eq(self.o.valid & self.o.ready),
            runs.is_v.eq(event.label == LABEL_V),
            runs.is_q.eq(event.label == LABEL_Q),
            runs.notes.eq(kept["notes"]),
            self.status.eq(logic(m, decide, by_waves=by_waves, by_labels=runs.status)["result"]),
        ]
        with m.If(self.i.ready):
            m.d.sync += self._validity.eq(self.i.payload.validity)
        with m.If(machine.o.valid & machine.o.ready):
            m.d.sync += due.eq(Cat(starts_event & ~due.any(), due))
            with m.If(~starts_event & ~due.any()):
                m.d.sync += by_waves.eq(word)
        for is_due, register in zip([~due.any(), *due], kept.values(), strict=False):
            with m.If(is_due & ~due[-1]):
                m.d.sync += register.eq(word)
        return m


@lru_cache(maxsize=16)
def _program(memories: tuple[tuple[str, Kind], ...]) -> Program:
    try:
        return microcode.program(serve, dict(memories))
    except TooLongError as error:
        raise InputError(f"one sequencer cannot hold this many orders and features: {error}") from None
