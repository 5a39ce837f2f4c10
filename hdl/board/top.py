"""The board top: samples in and events out over a UART, with two LEDs for beats and the status."""

from collections.abc import Sequence

from amaranth import ClockDomain, Module, ResetInserter, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.ecg.resample import CORE_FS
from chebpvc.golden.model import LABELS, Model
from chebpvc.golden.status import LEARNING, NO_ECG, OK, PAUSE, VF, VT
from chebpvc.hdl.axis import BufferedCore
from chebpvc.hdl.board.link import Receiver, Transmitter
from chebpvc.hdl.board.protocol import ANSWER, BAUD
from chebpvc.hdl.parts.buffer import BUFFER_SAMPLES

FAST_CLOCK_HZ, FEW_SAMPLES = 10_000_000, 8
GLOW_S = 0.12  # an LED stays on for the power of two of samples that is next below this


class BoardTop(wiring.Component):
    """Each name in `held_high` is one more output, which is always 1."""

    def __init__(
        self,
        model: Model,
        clock_hz: int,
        *,
        mains: int = 60,
        led_on: int = 1,
        input_rate: int = CORE_FS,
        held_high: Sequence[str] = (),
    ) -> None:
        ports = {"clk": In(1), "rx": In(1), "tx": Out(1), "beat_led": Out(1), "pvc_led": Out(1)}
        super().__init__(ports | dict.fromkeys(held_high, Out(1)))
        # A board's clock needs little buffer, and a core with blocks and a converter leaves no RAM for one.
        is_full = model.design.nodes and input_rate != CORE_FS and clock_hz >= FAST_CLOCK_HZ
        depth = FEW_SAMPLES if is_full else BUFFER_SAMPLES
        self._core = BufferedCore(model, mains=mains, input_rate=input_rate, depth=depth)
        self._has_details = model.design.has_atrial
        self._held_high, self._glow_bits = held_high, round(GLOW_S * input_rate).bit_length()
        self._divisor, self._led_on = round(clock_hz / BAUD), led_on

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True, reset_less=True)
        core = self._core
        restart = Signal(init=1)
        m.submodules.receiver = receiver = Receiver(self._divisor)
        m.submodules.buffered = ResetInserter(restart)(core)
        transmitter = Transmitter(self._divisor, self._has_details)
        m.submodules.transmitter = ResetInserter(restart)(transmitter)

        bad_frame = Signal()
        sample_arrived = Signal()
        m.d.sync += [
            restart.eq(receiver.sound & receiver.command.restart),
            sample_arrived.eq(receiver.sound & ~receiver.command.restart),
            bad_frame.eq((bad_frame | receiver.damaged) & ~restart),
        ]
        report = transmitter.i.payload
        m.d.comb += [
            sync.clk.eq(self.clk),
            receiver.rx.eq(self.rx),
            self.tx.eq(transmitter.tx),
            core.i.payload.eq(receiver.command.sample),
            core.i.valid.eq(sample_arrived),
            report.event.eq(core.o.payload),
            report.overflow.eq(core.overflow),
            report.bad_frame.eq(bad_frame),
            transmitter.i.valid.eq(core.o.valid),
            core.o.ready.eq(transmitter.i.ready),
        ]

        if self._has_details:
            m.d.comb += transmitter.details.eq(core.details)
            with m.If(receiver.sound & receiver.command.restart):
                m.d.sync += transmitter.detailed.eq(receiver.command.details)

        count = self._answer(m, transmitter.answer, restart, sample_arrived, receiver.command.ask)
        answer = transmitter.answer.payload
        m.d.comb += [answer.overflow.eq(core.overflow), answer.bad_frame.eq(bad_frame)]
        self._light(m, sample_arrived, blink=count[self._glow_bits + 1])
        m.d.comb += [getattr(self, name).eq(1) for name in self._held_high]
        return m

    def _answer(
        self, m: Module, answer: stream.Interface, restart: Value, arrived: Value, ask: Value
    ) -> Signal:
        """The status is exact only in an idle core, so the answer waits for that. Returns the count."""
        asked = Signal()
        count = Signal(ANSWER["count"].width)
        with m.If(~answer.valid):
            m.d.sync += [answer.payload.status.eq(self._core.status), answer.payload.count.eq(count)]
            with m.If(asked & self._core.idle):
                m.d.sync += [answer.valid.eq(1), asked.eq(0)]
        with m.Elif(answer.ready):
            m.d.sync += answer.valid.eq(0)
        with m.If(arrived):
            m.d.sync += count.eq(count + 1)
            with m.If(ask):
                m.d.sync += asked.eq(1)
        with m.If(restart):
            m.d.sync += [answer.valid.eq(0), asked.eq(0), count.eq(0)]
        return count

    def _light(self, m: Module, sample_arrived: Value, blink: Value) -> None:
        core = self._core
        glow = Signal(self._glow_bits)
        was_pvc = Signal()
        with m.If(core.o.valid):
            m.d.sync += [glow.eq(-1), was_pvc.eq(core.o.payload.label == LABELS.index("V"))]
        with m.Elif(sample_arrived & glow[-1]):
            m.d.sync += glow.eq(glow - 1)
        beat = glow[-1]
        lit = {
            OK: (beat, beat & was_pvc),
            LEARNING: (~beat, 0),
            NO_ECG: (~blink, blink),
            PAUSE: (0, blink),
            VT: (beat, 1),
            VF: (1, 1),
        }
        for status, (beat_led, pvc_led) in lit.items():
            with m.If(core.status == status):
                m.d.comb += [
                    self.beat_led.eq(beat_led == self._led_on),
                    self.pvc_led.eq(pvc_led == self._led_on),
                ]
