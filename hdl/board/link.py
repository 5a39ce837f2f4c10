"""The board's end of the serial link: 8N1, with framing and CRC done a bit at a time."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from chebpvc.hdl.atrial import DETAILS
from chebpvc.hdl.board.protocol import (
    ANSWER,
    ANSWER_MARK,
    BYTE_BITS,
    COMMAND,
    DETAILED,
    POLYNOMIAL,
    REPORT,
    payload_bytes,
)
from chebpvc.hdl.parts._logic import at_least

MARK_BIT, STOP_BIT = BYTE_BITS + 1, BYTE_BITS + 2  # places on the wire; the start bit is 0


def _next_crc(crc: Value, bit: Value) -> Value:
    return (crc << 1 ^ Mux(crc[-1] ^ bit, POLYNOMIAL, 0))[:BYTE_BITS]


class Receiver(wiring.Component):
    """`sound` is high for a cycle with each good frame in `command`, and `damaged` for each bad one."""

    def __init__(self, divisor: int) -> None:
        super().__init__({"rx": In(1, init=1), "command": Out(COMMAND), "sound": Out(1), "damaged": Out(1)})
        self._divisor = divisor

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        length = payload_bytes(COMMAND)
        timer = Signal(range(self._divisor))
        place = Signal(range(STOP_BIT + 1))
        byte = Signal(BYTE_BITS)
        frame = Signal(length * BYTE_BITS)
        crc = Signal(BYTE_BITS)
        count = Signal(range(length + 1))
        busy = Signal()
        m.d.comb += self.command.eq(frame)

        with m.If(~busy):
            m.d.sync += [timer.eq(self._divisor // 2 - 1), place.eq(0), busy.eq(~line)]
        with m.Elif(timer.any()):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._divisor - 1), place.eq(place + 1)]
            with m.If((place == STOP_BIT) | ((place == 0) & line)):
                m.d.sync += busy.eq(0)
            with m.If(place < MARK_BIT):
                m.d.sync += byte.eq(Cat(byte[1:], line))
            with m.If(place == MARK_BIT):
                folded: Value = Mux(line, 0, crc)
                for bit in byte:
                    folded = _next_crc(folded, bit)
                m.d.sync += crc.eq(folded)
                with m.If(~line & (count == length)):
                    m.d.comb += [self.sound.eq(folded == 0), self.damaged.eq(folded != 0)]
                    m.d.sync += count.eq(0)
                with m.Else():
                    # A first byte inside a frame, or any other outside one.
                    m.d.comb += self.damaged.eq(line == count.any())
                    m.d.sync += [
                        frame.eq(Cat(frame[BYTE_BITS:], byte)),
                        count.eq(Mux(line, 1, count + count.any())),
                    ]
        return m


class Transmitter(wiring.Component):
    """Sends each report straight from the stream's payload, and takes it when the frame is done.

    An `answer` goes out likewise, and first. So it must not begin while a report is offered.
    While `detailed` is high, frames are longer, and a report's has its `details`.
    """

    def __init__(self, divisor: int, has_details: bool = False) -> None:
        ports = {
            "i": In(stream.Signature(REPORT)),
            "tx": Out(1, init=1),
            "answer": In(stream.Signature(ANSWER)),
        }
        super().__init__(ports | {"details": In(DETAILS), "detailed": In(1)})
        self._divisor, self._has_details = divisor, has_details

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        short, long = (payload_bytes(layout) * BYTE_BITS for layout in (REPORT, DETAILED))
        timer = Signal(range(self._divisor))
        place = Signal(range(STOP_BIT + 1))
        index = Signal(range(long + BYTE_BITS + 1))
        crc = Signal(BYTE_BITS)
        bit = Signal()

        def has_sent(more: int) -> Value:
            """Whether it has sent the payload, and so many bits more."""
            if not self._has_details:
                return at_least(index, short + more)
            return at_least(index, short + more) & (~self.detailed | at_least(index, long + more))

        report = (
            Cat(self.i.payload, Const(0, 1), self.details) if self._has_details else self.i.payload.as_value()
        )
        of_report = report.bit_select(index, 1)
        of_answer = (self.answer.payload.as_value() | ANSWER_MARK).bit_select(index, 1)
        answering = self.answer.valid
        m.d.sync += bit.eq(Mux(has_sent(0), crc[-1], Mux(answering, of_answer, of_report)))
        tick = at_least(timer, self._divisor - 1)
        m.d.sync += timer.eq(Mux(tick, 0, timer + 1))
        with m.If(tick & (self.i.valid | answering)):
            m.d.sync += place.eq(place + 1)
            with m.If(place == 0):
                m.d.sync += self.tx.eq(0)
            with m.Elif(place == MARK_BIT):
                m.d.sync += self.tx.eq(index == BYTE_BITS)
            with m.Elif(place == STOP_BIT):
                m.d.sync += [self.tx.eq(1), place.eq(0)]
                with m.If(has_sent(BYTE_BITS)):
                    m.d.comb += [self.i.ready.eq(~answering), self.answer.ready.eq(answering)]
                    m.d.sync += index.eq(0)
            with m.Else():  # sending the CRC through itself leaves it zero for the next frame
                m.d.sync += [self.tx.eq(bit), index.eq(index + 1), crc.eq(_next_crc(crc, bit))]
        return m
