# amaranth: UnusedElaboratable=no
"""The QRS detector, as microcode. Its sequencer also runs the contact tests and the rhythm stage's waves."""

import numpy as np
from amaranth import Cat, Module
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from chebpvc.ecg.errors import InputError
from chebpvc.fixedpoint.detector import (
    BAND_SHIFT,
    FLOOR,
    INITIAL_STATE,
    LULL_MARGIN,
    LULL_SHIFT,
    P_WAVE,
    P_WAVE_SHIFT,
)
from chebpvc.fixedpoint.formats import AGE, FILTERED, NOTES, STATUS
from chebpvc.golden.detector import (
    BACKUP_GAP,
    BEND_DELAY,
    BEND_LAG,
    BLUNT_T_WAVE,
    BROKEN,
    BROKEN_SILENCE,
    CLEAN_BACKUP,
    FADE_SHIFT,
    FLUSHING,
    HIDDEN_T_WAVE,
    HOLD,
    KEPT,
    LAG,
    LOST,
    MURKY_SILENCE,
    PATIENCE,
    PROMPT_AGE,
    RECOVERY,
    SETTLING,
    SHARP_SHIFT,
    SILENCE,
    SILENCE_STEP,
    SPAN,
    SPOILED,
    SPOILED_AFTER,
    SPOILED_BEFORE,
    T_WAVE,
    TICK,
    State,
)
from chebpvc.golden.guard import MISSING
from chebpvc.golden.model import default_network
from chebpvc.hdl import contact, rhythm
from chebpvc.hdl.guard import sample_and_validity, sample_stream
from chebpvc.hdl.machine.microcode import (
    Condition,
    Label,
    Operand,
    Program,
    TooLongError,
    Value,
    decayed,
    three_quarters,
)
from chebpvc.hdl.machine.sequencer import Sequencer
from chebpvc.hdl.parts import shape
from chebpvc.hdl.rhythm import NOTE

MARKED_SAMPLE = data.StructLayout(
    {"filtered": shape(FILTERED), "age": shape(AGE), "notes": shape(NOTES), "status": shape(STATUS)}
)
# The sequencer takes a sample with _ZERO added, and an invalid one less _MISSING or _LOST as well.
_ZERO, _MISSING, _LOST = -FILTERED.lowest, 1 << FILTERED.bits, 4 << FILTERED.bits


class Detector(wiring.Component):
    """Passes each sample on with 0 or the age of a beat, the notes, and the status that the waves give.

    Its cycles for each sample set the core's lowest clock.
    """

    def __init__(
        self, network: np.ndarray | None = None, *, whole_cycle: bool = False, with_validity: bool = False
    ) -> None:
        super().__init__(
            {"i": In(sample_stream(FILTERED, with_validity)), "o": Out(stream.Signature(MARKED_SAMPLE))}
        )
        program = _Program(default_network() if network is None else network, whole_cycle)
        out_bits = MARKED_SAMPLE.size - FILTERED.bits + 1
        try:
            self._sequencer = Sequencer(program, in_bits=_LOST.bit_length(), out_bits=out_bits)
        except TooLongError as error:
            raise InputError(
                f"the model's rhythm network is too large for the detector's sequencer: {error}. "
                "Weights that are 0 or a power of two take the fewest"
            ) from None
        self.memories = {"detector_program": self._sequencer.rom, "detector_data": self._sequencer.ram}

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.sequencer = sequencer = self._sequencer
        sample, validity = sample_and_validity(self.i.payload)
        is_missing = validity == MISSING
        m.d.comb += [
            sequencer.i.payload.eq(Cat(sample[:-1], ~sample[-1], is_missing, is_missing, validity.any())),
            sequencer.i.valid.eq(self.i.valid),
            self.i.ready.eq(sequencer.i.ready),
            self.o.payload.as_value()[FILTERED.bits :].eq(sequencer.o.payload),
            self.o.valid.eq(sequencer.o.valid),
            sequencer.o.ready.eq(self.o.ready),
        ]
        with m.If(self.i.ready):
            m.d.sync += self.o.payload.filtered.eq(sample)
        return m


class _Words(contact.Words, State[Operand]):
    """`spoiled` and `broken` lie in their places in the word that is sent.

    To save instructions, `murky_peaks` stands for LOST by any value from there up, such as that of `blind`.
    """

    fault: Operand  # the sum of a tick's invalid words
    troubled: Operand  # not 0 while `fault`, `clean` or `blind` need attention
    due: Operand  # above 0 if a beat, the levels, a block or the status may need it
    marks: Operand  # the word to send, without an age
    odd_tick: Operand  # -1 or 1
    age: Operand
    peak: Operand
    peak_spoiled: Operand
    threshold: Operand


class _Program(Program):
    """A pass of its loop is a tick. The delay lines lie end to end in one ring, which turns once for each."""

    def __init__(self, network: np.ndarray, whole_cycle: bool) -> None:
        bend = (BEND_DELAY + 2 * BEND_LAG) // TICK + 1
        lengths = [
            bend,
            bend,
            contact.APART + 1,
            2 * LAG // TICK + 1,
            SPAN // TICK + 1,
            contact.LINE,
            rhythm.LINE,
        ]
        super().__init__(indexed_words=1 << ceil_log2(sum(lengths)), variable_words=96)
        lines = (self.indexed[start] for start in np.cumsum([0, *lengths[:-1]]).tolist())
        self.earlier, self.later, self.pairs, self.boxes, self.bands, moves, waves = lines
        self.s = s = self.declare(_Words, INITIAL_STATE)
        self._waves, self._whole_cycle = rhythm.Waves(self, network), whole_cycle

        with self.repeat(2 * bend):
            self.set(self.earlier.each, _ZERO)
        self.set(s.troubled, -1)
        self.set(s.odd_tick, -1)

        # Most ticks take the short way through, since the lowest clock depends on it.
        tick, step = Label(), Label()
        self.place(tick)
        self._receive(self.earlier, self.later[1])
        self.send(s.marks)
        self._receive(self.later, self.earlier)
        self.set(self.pairs, self.later + self.earlier - 2 * _ZERO)
        self.set(s.since, s.since + TICK)
        self._waves.count_silence()
        with self.rarely(s.troubled < 0):
            self._follow_trouble()
            self.jump(step)
        self._waves.watch_silence(s.due, s.since < SILENCE)
        self.place(step)
        self._step(moves, waves)
        self._follow_signal()
        self._find_peak()
        self.turn()
        with self.when(s.due < 1):
            self.send(s.marks)
            self.jump(tick)
        self._attend()
        self.jump(tick)

    def _receive(self, line: Operand, last: Operand) -> None:
        """The filter repeats its last output for an invalid sample."""
        s = self.s
        with self.rarely(self.receive() < 0):
            self.set(s.fault, self.accumulator() + s.fault)
            self.set(s.troubled, s.fault)
            self.run(last)
        self.set(line, self.accumulator())

    def _follow_trouble(self) -> None:
        s = self.s
        self.set(s.due, 1)
        with self.when(s.blind >= TICK):
            self.set(s.blind, self.accumulator())
        with self.when(s.fault >= 0):
            self.count_up(s.clean, TICK, HIDDEN_T_WAVE)
            self.set(s.troubled, self.value(-HIDDEN_T_WAVE) - s.blind + s.clean)
        with self.otherwise():
            self._note_gap()

    def _step(self, moves: Operand, waves: Operand) -> None:
        """The contact tests and the waves take turns."""
        s, lost, done = self.s, Label(), Label()
        self.set(s.odd_tick, self.value(0) - s.odd_tick)
        with self.when(s.odd_tick >= 0):
            contact.follow_moves(self, s, self.pairs, moves)
            with self.when(s.clean >= KEPT):
                contact.jump_if_lost(self, s, moves, lost)
                self.jump(done)
            self.set(s.offset, self.pairs)
            self.jump(done)
            self.place(lost)
            self._lose_contact()
        with self.otherwise():
            self._waves.add_wave(self.pairs, waves, s.due)
        self.place(done)

    def _attend(self) -> None:
        s, waves = self.s, self._waves
        with self.rarely(s.backup > 0):
            self._search_back()
        with self.rarely(s.age > 0):
            self._report()
        with self.rarely(s.since >= SILENCE):
            self._relax()
        with self.rarely(waves.s.waves_left < 1):
            waves.end_block()
        status = waves.status(s.clean, s.blind, s.murky_peaks)
        self.set(s.marks, status + s.spoiled + s.broken)
        self.send(s.marks + s.age)
        self.set(s.age, 0)
        self.set(s.due, s.backup)

    def _lose_contact(self) -> None:
        s = self.s
        self.set(s.spoiled, SPOILED * NOTE)
        for word in (s.blind, s.murky_peaks, s.due):
            self.set(word, RECOVERY)
        self.set(s.troubled, -1)
        self.set(s.top, 0)
        self.set(s.hold, 0)
        self._break_rhythm()

    def _note_gap(self) -> None:
        """The accumulator holds `fault`."""
        s = self.s
        with self.when(self.accumulator() + 2 * _MISSING < 0):
            self.set(s.blind, self.most(s.blind, FLUSHING))
            self.set(s.murky_peaks, s.blind)
        with self.when(s.hold > HOLD - SPOILED_AFTER):
            self.set(s.top_spoiled, SPOILED * NOTE)
        self.set(s.clean, 0)
        self.set(s.fault, 0)
        self._break_rhythm()
        if self._whole_cycle:
            self.set(s.spoiled, SPOILED * NOTE)

    def _break_rhythm(self) -> None:
        s = self.s
        self.set(s.backup, 0)
        with self.when(s.since >= BROKEN_SILENCE):  # `least` takes a word more, and the program is full
            self.set(s.since, BROKEN_SILENCE)
        self.set(s.broken, BROKEN * NOTE)

    def _follow_signal(self) -> None:
        s, boxes, bands, lag = self.s, self.boxes, self.bands, LAG // TICK

        def sample(age: int) -> Operand:
            return (self.earlier if age % TICK else self.later)[age // TICK]

        near, middle, far = (sample(BEND_DELAY + n * BEND_LAG) for n in range(3))
        self.set(boxes, self.pairs + self.pairs[1])
        self.set(bands, abs(boxes - boxes[lag] - boxes[lag] + boxes[2 * lag]) >> BAND_SHIFT)
        self.set(s.energy, bands - bands[SPAN // TICK] + s.energy)
        self.set(
            s.sharpness, abs(near - middle - middle + far) + s.sharpness - (s.sharpness >> SHARP_SHIFT - 1)
        )

    def _find_peak(self) -> None:
        s, top, holding, done = self.s, Label(), Label(), Label()
        with self.rarely(s.energy > s.top), self.when(self.bands > self.bands[SPAN // TICK], s.blind < 1):
            self.jump(holding, s.hold <= SETTLING, three_quarters(s.signal) < s.top)
            self.jump(top, self._towers())
            self.jump(holding, self._is_blunter_than_top())
            self._take_top(top)
            self.jump(done)
        self.place(holding)
        with self.when(s.hold > 0):
            with self.when(s.energy < s.lull_energy):
                self.set(s.lull_energy, s.energy)
            with self.when(s.sharpness < s.lull_sharpness):
                self.set(s.lull_sharpness, s.sharpness)
            self.set(s.hold, s.hold - TICK)
            with self.rarely(self.accumulator() < 1):
                self.set(s.peak, s.top)
                self.set(s.due, s.peak)
                self.set(s.top, 0)
                self._judge(s.peak, top)
        self.place(done)

    def _towers(self) -> Condition:
        return self.s.top + self.s.top < self.s.energy

    def _is_blunter_than_top(self) -> Condition:
        return self.s.sharpness + self.s.sharpness < self.s.top_sharpness

    def _take_top(self, towering: Label) -> None:
        s = self.s
        with self.when(s.sharpness > s.top_sharpness):
            self.place(towering)
            self.set(s.top_sharpness, s.sharpness)
        self.set(s.top, s.energy)
        self.set(s.lull_energy, s.top)
        self.set(s.lull_sharpness, s.sharpness)
        self.set(s.hold, HOLD)
        self.set(s.top_spoiled, 0)
        with self.when(s.clean < SPOILED_BEFORE):
            self.set(s.top_spoiled, SPOILED * NOTE)

    def _judge(self, peak: Operand, take_top: Label) -> None:
        s, murky, candidate, noise, done = self.s, Label(), Label(), Label(), Label()
        three_eighths = (((s.signal - s.noise) >> 1) + s.signal - s.noise) >> 2
        self.set(s.threshold, self.most(three_eighths + s.noise, FLOOR))
        with self.when(self._is_murky(peak, murky)):
            self.place(murky)
            self.jump(noise, peak <= s.threshold)
            self._lose_track()
            self.jump(done)
        self.jump(noise, *self._is_blunt_t_wave())
        self.jump(noise, *self._is_p_wave(peak))
        self.jump(candidate, peak <= s.threshold)
        self.jump(candidate, *self._is_weak_t_wave(peak))
        self.jump(candidate, *self._is_early_and_weak(peak))
        self._take_beat(peak)
        self.jump(take_top, peak >> 1 < s.energy, s.blind < 1)
        self.jump(done)

        self.place(candidate)
        self.jump(noise, s.last_peak > 0, s.threshold >> 1 >= peak)
        with self.when(s.since >= BACKUP_GAP, s.clean >= CLEAN_BACKUP, peak > s.backup, peak > FLOOR):
            self.set(s.backup, peak)
            self.set(s.backup_age, -TICK)
        self.place(noise)
        self.set(s.noise, ((peak - s.noise) >> 2) + s.noise)
        self.place(done)

    def _is_murky(self, peak: Operand, murky: Label) -> Condition:
        s, clearance = self.s, self.s.height
        self.set(clearance, peak)
        with self.when(s.murky_peaks >= LOST):
            self.set(clearance, peak >> 1)
            self.jump(murky, contact.is_far(s))
        return (clearance - s.lull_energy - LULL_MARGIN) >> LULL_SHIFT < three_quarters(s.lull_sharpness)

    def _is_blunt(self, against: Operand) -> Condition:
        return ((against >> 2) + against) >> 2 > self.s.top_sharpness

    def _is_blunt_t_wave(self) -> tuple[Condition, ...]:
        s = self.s
        soon = self.least(s.clean - (HIDDEN_T_WAVE - BLUNT_T_WAVE), s.since) < BLUNT_T_WAVE
        return soon, self._is_blunt(s.last_sharpness)

    def _is_weak_t_wave(self, peak: Operand) -> tuple[Condition, ...]:
        s = self.s
        return s.since < T_WAVE, three_quarters(s.last_peak) > peak, three_quarters(s.signal) > peak

    def _is_early_and_weak(self, peak: Operand) -> tuple[Condition, ...]:
        s = self.s
        return s.since + s.since < s.interval, s.signal >> 1 > peak

    def _is_p_wave(self, peak: Operand) -> tuple[Condition, ...]:
        s = self.s
        return peak < P_WAVE, peak >> P_WAVE_SHIFT > s.top_sharpness, self._is_blunt(s.usual_sharpness)

    def _lose_track(self) -> None:
        s = self.s
        self.count_up(s.murky_peaks, 1, LOST)
        self.set(s.since, self.least(s.since, MURKY_SILENCE))
        self.set(s.backup, 0)

    def _take_beat(self, peak: Operand) -> None:
        s = self.s
        with self.when(s.last_peak > 0, s.signal >= FLOOR):
            self.set(s.signal, self.least(peak >> 2, s.signal) + s.signal - (s.signal >> 2))
        with self.otherwise():
            self.set(s.signal, peak)
        self._fade()
        self.set(s.usual_sharpness, self.most(s.usual_sharpness, s.top_sharpness))
        self._accept(peak, PROMPT_AGE, sharpness=s.top_sharpness, spoiled=s.top_spoiled)

    def _search_back(self) -> None:
        s, done = self.s, Label()
        self.set(s.backup_age, s.backup_age + TICK)
        self.jump(done, s.backup_age < PATIENCE, (s.interval >> 1) + s.interval >= s.since)
        with self.when(s.last_peak < 1):
            self.set(s.signal, s.backup)
        self.set(s.signal, ((s.backup - s.signal) >> 1) + s.signal)
        self._accept(s.backup, s.backup_age + PROMPT_AGE, sharpness=0, spoiled=0)
        self.place(done)

    def _accept(
        self, peak: Operand, age: Value | int, *, sharpness: Operand | int, spoiled: Operand | int
    ) -> None:
        """What does not depend on how the beat was found is left to `_report`."""
        s = self.s
        self.set(s.last_peak, peak)
        self.set(s.age, age)
        self.set(s.last_sharpness, sharpness)
        self.set(s.peak_spoiled, spoiled)
        self.set(s.backup, 0)

    def _relax(self) -> None:
        s = self.s
        self.set(s.signal, s.signal >> 1)
        self.set(s.noise, s.noise >> 1)
        self._fade()
        self.set(s.since, s.since - SILENCE_STEP)

    def _fade(self) -> None:
        self.set(self.s.usual_sharpness, decayed(self.s.usual_sharpness, FADE_SHIFT))

    def _report(self) -> None:
        """`age` takes the marks of the last beat with it, and they start again for the new one."""
        s = self.s
        self.set(s.interval, ((s.since - s.age - s.interval + (PROMPT_AGE + 4)) >> 3) + s.interval)
        self.set(s.since, s.age - PROMPT_AGE)
        contact.note_beat(self, s)
        self._waves.note_beat(s.since, s.broken < 1, s.age)
        doubt = s.murky_peaks + s.broken if self._whole_cycle else s.murky_peaks
        with self.when(doubt >= LOST):
            self.set(s.peak_spoiled, SPOILED * NOTE)
        self.set(s.age, s.age + s.spoiled + s.broken - s.peak_spoiled)
        self.set(s.spoiled, s.peak_spoiled)
        self.set(s.broken, 0)
        self.set(s.murky_peaks, s.blind)
