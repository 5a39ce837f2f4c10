# amaranth: UnusedElaboratable=no
"""The core behind its registers, for any bus."""

from amaranth import Cat, Module, ResetInserter, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.model import Model
from chebpvc.golden.status import first_status
from chebpvc.hdl.atrial import as_word
from chebpvc.hdl.bus.queue import EVENT_REGISTERS, EventQueue
from chebpvc.hdl.bus.registers import DATA_BITS, EVENT_DETAILS, IDENTITY, REGISTERS, WORD_BYTES
from chebpvc.hdl.core import Core
from chebpvc.hdl.parts.buffer import Buffer
from chebpvc.hdl.parts.startup import evaluated_at_time_zero

NUMBERS = {name: register.offset // WORD_BYTES for name, register in REGISTERS.items()}


def identity(model: Model) -> int:
    return int(model.digest[: DATA_BITS // 4], 16)


class Peripheral(wiring.Component):
    """Registers go by number. `read_data` is right once `read_number` has stood for a cycle.

    Reading changes nothing. The core gets a sample only while it is idle, so that its status after every
    sample is seen. It waits while the queue is full, so no event is ever dropped.
    """

    def __init__(self, model: Model, *, mains: int = 60, input_rate: int = CORE_FS) -> None:
        if not model.design.detector:
            raise InputError("the registers take no marks, so the classifier has only AXI4-Stream ports")
        super().__init__(
            {
                "write": In(1),
                "write_number": In(range(len(REGISTERS))),
                "write_data": In(DATA_BITS),
                "read_number": In(range(len(REGISTERS))),
                "read_data": Out(DATA_BITS),
                "irq": Out(1),
            }
        )
        self.core = Core(model, mains=mains, input_rate=input_rate)
        self.buffer, self.queue = Buffer(), EventQueue()
        self._identity = identity(model)
        self._first_status = first_status(model.design.context)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        own = Module()
        restart = Signal()
        core, buffer, queue = self.core, self.buffer, self.queue
        m.submodules.core = ResetInserter(restart)(core)
        own.submodules.buffer = ResetInserter(restart)(buffer)
        own.submodules.queue = ResetInserter(restart)(queue)
        self._registers(own, restart)
        m.submodules.registers = evaluated_at_time_zero(own, platform)
        wiring.connect(m, core.o, queue.i)
        if core.has_atrial:
            m.d.comb += queue.details.eq(as_word(m, core.details))
        m.d.comb += [
            core.i.payload.eq(buffer.o.payload),
            core.i.valid.eq(buffer.o.valid & core.idle),
            buffer.o.ready.eq(core.idle),
        ]
        return m

    def _registers(self, m: Module, restart: Signal) -> None:
        core, buffer, queue = self.core, self.buffer, self.queue
        control, sample = (self._written(m, name) for name in ("control", "input"))
        m.d.sync += restart.eq(control.restart)
        m.d.comb += [
            queue.drop.eq(control.next),
            buffer.i.payload.eq(sample.sample),
            buffer.i.valid.eq(self._writes("input")),
        ]

        status = Signal.like(core.status, name="status", init=self._first_status)
        idle = Signal()
        m.d.sync += idle.eq(core.idle & buffer.empty & ~buffer.i.valid)
        with m.If(core.idle):
            m.d.sync += status.eq(core.status)
        state = Signal(REGISTERS["state"].layout)
        m.d.comb += [
            state.status.eq(status),
            state.idle.eq(idle),
            state.input_full.eq(~buffer.i.ready),
            state.overflow.eq(buffer.overflow),
            state.queue_full.eq(queue.full),
            state.events.eq(queue.level),
        ]

        causes = Signal(REGISTERS["irq_pending"].layout)
        enable = Signal(DATA_BITS)
        pending = Signal(DATA_BITS)
        m.d.comb += [
            causes.beat.eq(queue.level.any()),
            causes.status.eq(core.idle & (core.status != status)),
            causes.full.eq(queue.full | (buffer.i.valid & ~buffer.i.ready)),
        ]
        enabling, clearing = (self._written(m, name).as_value() for name in ("irq_enable", "irq_pending"))
        with m.If(self._writes("irq_enable")):
            m.d.sync += enable.eq(enabling)
        m.d.sync += [
            pending.eq(pending & ~clearing | causes.as_value()),
            self.irq.eq((pending & enable).any()),
        ]
        with m.If(restart):
            m.d.sync += [status.eq(self._first_status), idle.eq(0), pending.eq(0)]

        m.d.comb += queue.place.eq(self.read_number)
        readable = {"state": state, "irq_enable": enable, "irq_pending": pending}
        for name, word in (readable | dict.fromkeys(EVENT_REGISTERS, queue.word)).items():
            with m.If(self.read_number == NUMBERS[name]):
                m.d.comb += self.read_data.eq(word)
        with m.If(self.read_number == EVENT_DETAILS.offset // WORD_BYTES):
            m.d.comb += self.read_data.eq(queue.word)
        with m.If(self.read_number == IDENTITY.offset // WORD_BYTES):
            m.d.comb += self.read_data.eq(self._identity)

    def allows(self, strobes: Value) -> Value:
        """Whether the register at `write_number` can be written, and these strobes cover its fields."""
        return Cat(
            (self.write_number == NUMBERS[name]) & strobes[: register.bytes_to_write].all()
            for name, register in REGISTERS.items()
            if register.bytes_to_write
        ).any()

    def _writes(self, name: str) -> Value:
        return self.write & (self.write_number == NUMBERS[name])

    def _written(self, m: Module, name: str) -> Signal:
        """A register's fields in the cycle of a write to it, and 0 in any other."""
        word = Signal(REGISTERS[name].layout, name=f"{name}_written")
        with m.If(self._writes(name)):
            m.d.comb += word.eq(self.write_data & sum(field.mask for field in REGISTERS[name].fields))
        return word
