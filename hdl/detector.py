# amaranth: UnusedElaboratable=no
"""The QRS detector, as microcode."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from chebpvc.fixedpoint.detector import BAND_SHIFT, FLOOR, INITIAL_STATE
from chebpvc.fixedpoint.formats import AGE, FILTERED
from chebpvc.fixedpoint.gate import NO_ECG
from chebpvc.golden.detector import (
    BACKUP_GAP,
    BEND_DELAY,
    BEND_LAG,
    BLUNT_T_WAVE,
    BOX,
    HOLD,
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
    T_WAVE,
    State,
)
from chebpvc.hdl.machine.microcode import Condition, Label, Operand, Program, Value
from chebpvc.hdl.machine.sequencer import Sequencer
from chebpvc.hdl.parts import shape

MARKED_SAMPLE = data.StructLayout({"filtered": shape(FILTERED), "age": shape(AGE)})


class Detector(wiring.Component):
    """Passes each sample on with 0, or with the age of a beat.

    Its cycles for each sample set the core's lowest clock.
    """

    def __init__(self) -> None:
        super().__init__(
            {"i": In(stream.Signature(shape(FILTERED))), "o": Out(stream.Signature(MARKED_SAMPLE))}
        )
        self._sequencer = Sequencer(_detect())
        self.memories = {"detector_program": self._sequencer.rom, "detector_data": self._sequencer.ram}

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.sequencer = sequencer = self._sequencer
        m.d.comb += [
            sequencer.i.payload.eq(self.i.payload),
            sequencer.i.valid.eq(self.i.valid),
            self.i.ready.eq(sequencer.i.ready),
            self.o.payload.age.eq(sequencer.o.payload),
            self.o.valid.eq(sequencer.o.valid),
            sequencer.o.ready.eq(self.o.ready),
        ]
        with m.If(self.i.ready):
            m.d.sync += self.o.payload.filtered.eq(self.i.payload)
        return m


class _State(State[Operand]):
    age: Operand
    peak: Operand
    threshold: Operand
    clearance: Operand  # negative for a murky peak
    edge: Operand  # negative for a blunt one


def _detect() -> Program:
    # The three delay lines lie end to end in one ring, which turns by a word for each sample.
    kept = BEND_DELAY + 2 * BEND_LAG
    p = Program(indexed_words=1 << ceil_log2(kept + 2 * LAG + SPAN + 3), variable_words=32)
    samples = p.indexed
    boxes = samples[kept + 1]
    bands = boxes[2 * LAG + 1]
    then = samples[BEND_DELAY]
    s = p.declare(_State, INITIAL_STATE)
    with p.forever():
        p.set(samples, p.receive())
        with p.rarely(samples < NO_ECG + 1):
            p.set(s.since, -RECOVERY)
            p.set(s.backup, 0)
        p.set(boxes, samples + boxes[1] - samples[BOX])
        p.set(bands, abs(boxes - boxes[LAG] - boxes[LAG] + boxes[2 * LAG]) >> BAND_SHIFT)
        p.set(s.energy, bands - bands[SPAN] + s.energy)
        bend = abs(then - then[BEND_LAG] - then[BEND_LAG] + then[2 * BEND_LAG])
        p.set(s.sharpness, bend + s.sharpness - (s.sharpness >> SHARP_SHIFT))
        p.set(s.age, 0)
        p.set(s.since, s.since + 1)
        _find_peak(p, s, rising=bands > bands[SPAN])
        with p.rarely(s.backup > 0):
            _search_back(p, s)
        with p.rarely(s.since >= SILENCE):
            _relax(p, s)
        p.turn()
        p.send(s.age)
    return p


def _three_quarters(value: Operand) -> Value:
    return ((value >> 1) + value) >> 1


def _find_peak(p: Program, s: _State, rising: Condition) -> None:
    holding, done = Label(), Label()
    with p.rarely(s.energy > s.top), p.when(rising):
        p.jump(holding, s.hold <= SETTLING, _three_quarters(s.signal) < s.top)
        _take_top(p, s)
        p.jump(done)
    p.place(holding)
    with p.when(s.hold > 0):
        with p.rarely(s.energy < s.lull_energy):
            p.set(s.lull_energy, s.energy)
        with p.rarely(s.sharpness < s.lull_sharpness):
            p.set(s.lull_sharpness, s.sharpness)
        p.set(s.hold, s.hold - 1)
        with p.rarely(s.hold < 1):
            p.set(s.peak, s.top)
            p.set(s.top, 0)
            _judge(p, s, s.peak)
    p.place(done)


def _take_top(p: Program, s: _State) -> None:
    p.set(s.top, s.energy)
    p.set(s.lull_energy, s.top)
    p.set(s.top_sharpness, s.sharpness)
    p.set(s.lull_sharpness, s.top_sharpness)
    p.set(s.hold, HOLD)


def _judge(p: Program, s: _State, peak: Operand) -> None:
    clear, rejected, done = Label(), Label(), Label()
    p.set(s.threshold, s.signal - s.noise)
    p.set(s.threshold, p.most((_three_quarters(s.threshold) >> 1) + s.noise, FLOOR))
    p.set(s.clearance, peak)
    with p.when(s.murky_peaks >= LOST):
        p.set(s.clearance, peak >> 1)
    p.set(s.clearance, ((s.clearance - s.lull_energy) >> 3) - _three_quarters(s.lull_sharpness))
    p.set(s.edge, 0)
    with p.when(s.since < BLUNT_T_WAVE):
        p.set(s.edge, s.top_sharpness - (((s.last_sharpness >> 2) + s.last_sharpness) >> 2))
    p.jump(rejected, peak <= s.threshold)
    p.jump(clear, s.clearance >= 0, s.since >= 0)
    _lose_track(p, s)
    p.jump(done)
    p.place(clear)
    p.jump(rejected, s.edge < 0)
    p.jump(rejected, s.since < T_WAVE, _three_quarters(s.last_peak) > peak, _three_quarters(s.signal) > peak)
    p.jump(rejected, s.since + s.since < s.interval, s.signal >> 1 > peak)
    with p.when(s.last_peak > 0, s.signal >= FLOOR):
        p.set(s.signal, p.least(peak >> 2, s.signal) + s.signal - (s.signal >> 2))
    with p.otherwise():
        p.set(s.signal, peak)
    _accept(p, s, peak, s.top_sharpness, 0)
    with p.when(peak >> 1 < s.energy):
        _take_top(p, s)
    p.jump(done)

    p.place(rejected)
    p.set(s.noise, ((peak - s.noise) >> 2) + s.noise)
    p.jump(done, s.last_peak > 0, s.threshold >> 1 >= peak)
    with p.when(peak > s.backup, peak > FLOOR, s.since >= BACKUP_GAP, s.clearance >= 0, s.edge >= 0):
        p.set(s.backup, peak)
        p.set(s.backup_age, -1)
    p.place(done)


def _lose_track(p: Program, s: _State) -> None:
    p.set(s.murky_peaks, p.least(s.murky_peaks + 1, LOST))
    p.set(s.since, p.least(s.since, MURKY_SILENCE))
    p.set(s.backup, 0)


def _search_back(p: Program, s: _State) -> None:
    done = Label()
    p.set(s.backup_age, s.backup_age + 1)
    p.jump(done, s.backup_age < PATIENCE, (s.interval >> 1) + s.interval >= s.since)
    with p.when(s.last_peak < 1):
        p.set(s.signal, s.backup)
    p.set(s.signal, ((s.backup - s.signal) >> 1) + s.signal)
    _accept(p, s, s.backup, 0, s.backup_age)
    p.place(done)


def _accept(p: Program, s: _State, peak: Operand, sharpness: Operand | int, lateness: Operand | int) -> None:
    p.set(s.interval, ((s.since - lateness - s.interval + 4) >> 3) + s.interval)
    p.set(s.last_peak, peak)
    p.set(s.last_sharpness, sharpness)
    p.set(s.backup, 0)
    p.set(s.murky_peaks, 0)
    p.set(s.since, lateness)
    p.set(s.age, s.since + PROMPT_AGE)


def _relax(p: Program, s: _State) -> None:
    p.set(s.signal, s.signal >> 1)
    p.set(s.noise, s.noise >> 1)
    p.set(s.since, s.since - SILENCE_STEP)
