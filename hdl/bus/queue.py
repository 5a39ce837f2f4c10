"""The queue of events, kept as the words that a processor reads."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from chebpvc.hdl.bus.registers import DATA_BITS, EVENT_DETAILS, QUEUE_EVENTS, REGISTERS, WORD_BYTES
from chebpvc.hdl.parts import memory
from chebpvc.hdl.search import EVENT

PLACE_BITS = 2  # the low bits of a register's number are its word's place in an event
EVENT_REGISTERS = ("event", "event_sample", "event_distance")


class EventQueue(wiring.Component):
    """`word` is the oldest event's word at `place` a cycle ago, or 0 if there was none. `drop` removes it.

    An event is written a word a cycle while it waits on `i`, which takes fewer block RAMs than a wide word.
    """

    def __init__(self, depth: int = QUEUE_EVENTS) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(EVENT)),
                "details": In(DATA_BITS),  # of the event on `i`
                "place": In(PLACE_BITS),
                "drop": In(1),
                "word": Out(DATA_BITS),
                "level": Out(range(depth + 1)),
                "full": Out(1),
            }
        )
        self.depth = depth

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ring = ring = memory(DATA_BITS, [0] * (self.depth << PLACE_BITS))
        read = ring.read_port()
        write = ring.write_port()
        event = self.i.payload
        # These count to twice the depth, which tells a full ring from an empty one.
        taken, dropped = (Signal(exact_log2(self.depth) + 1, name=name) for name in ("taken", "dropped"))
        writing = Signal(PLACE_BITS)
        had_event = Signal()
        summary = Signal(REGISTERS["event"].layout)
        m.d.comb += [
            self.level.eq(taken - dropped),
            self.full.eq(self.level[-1]),
            summary.label.eq(event.label),
            summary.prototype.eq(event.prototype),
            summary.valid.eq(1),
            write.addr.eq(Cat(writing, taken)),
            write.en.eq(self.i.valid & ~self.full),
            self.i.ready.eq(writing.all()),
            read.addr.eq(Cat(self.place, dropped)),
            self.word.eq(Mux(had_event, read.data, 0)),
        ]
        for name, word in zip(EVENT_REGISTERS, (summary, event.sample, event.distance), strict=True):
            with m.If(writing == REGISTERS[name].offset // WORD_BYTES % (1 << PLACE_BITS)):
                m.d.comb += write.data.eq(word)
        with m.If(writing == EVENT_DETAILS.offset // WORD_BYTES):
            m.d.comb += write.data.eq(self.details)
        m.d.sync += had_event.eq(self.level.any())
        with m.If(write.en):
            m.d.sync += [writing.eq(writing + 1), taken.eq(taken + self.i.ready)]
        with m.If(self.drop & self.level.any()):
            m.d.sync += dropped.eq(dropped + 1)
        return m
