"""The guard: it holds the last trusted sample, and says beside each sample whether it is valid."""

import numpy as np
from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from chebpvc.ecg.resample import CORE_FS, NO_SAMPLE
from chebpvc.fixedpoint.formats import SAMPLE, VALIDITY, Format
from chebpvc.golden.design import STANDARD, Design
from chebpvc.golden.guard import (
    CALM,
    LEAVING_STEP,
    LOST,
    MARKED,
    MISSING,
    MOST_STRAIN,
    STRAIN,
    STUCK_STEP,
    VALID,
    bridge_at,
    leap_at,
    stuck_at,
)
from chebpvc.golden.marks import is_marked
from chebpvc.hdl.parts import add_with_carry, extended, fits, saturate, shape
from chebpvc.hdl.parts._logic import at_least

MARKED_INPUT = data.StructLayout({"sample": shape(SAMPLE), "mark": 1})


def checked(number: Format) -> data.StructLayout:
    """A sample with its validity."""
    return data.StructLayout({"sample": shape(number), "validity": shape(VALIDITY)})


def sample_stream(number: Format, with_validity: bool) -> stream.Signature:
    return stream.Signature(checked(number) if with_validity else shape(number))


def input_stream(design: Design) -> stream.Signature:
    return stream.Signature(shape(SAMPLE) if design.detector else MARKED_INPUT)


def input_words(samples: np.ndarray) -> np.ndarray:
    """As on that stream's wires, where any mark lies just above its sample."""
    return samples.astype(np.uint16) + (is_marked(samples).astype(np.uint32) << SAMPLE.bits)


def is_invalid(validity: Value, may_be_marked: bool) -> Value:
    return (validity != VALID) & (validity != MARKED) if may_be_marked else validity != VALID


def sample_and_validity(payload: Value | data.View) -> tuple[Value, Value]:
    """Of either kind of `sample_stream`. Without a validity of its own, it has one that nothing drives."""
    if isinstance(payload, data.View):
        return payload.sample, payload.validity
    return payload, Signal(shape(VALIDITY), init=VALID, name="validity")


class Guard(wiring.Component):
    """One sample out for each in, a cycle later. Without a detector, a mark becomes the validity MARKED."""

    def __init__(self, input_rate: int = CORE_FS, design: Design = STANDARD) -> None:
        super().__init__({"i": In(input_stream(design)), "o": Out(sample_stream(SAMPLE, True))})
        self._design = design
        self._leap, self._bridge = leap_at(input_rate), bridge_at(input_rate)
        self._stuck = stuck_at(input_rate)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        word, bits = Value.cast(self.i.payload), self._design.sample_bits
        whole = word[: SAMPLE.bits].as_signed()
        sample, missing = saturate(whole, bits)[:bits].as_signed(), whole == NO_SAMPLE
        anchor = Signal(signed(bits))
        valid = VALID if self._design.detector else Mux(word[-1], MARKED, VALID)
        m.d.comb += [self.i.ready.eq(~self.o.valid), self.o.payload.sample.eq(anchor)]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.validity.eq(valid)]
            if self._design.guard:
                self._test(m, sample, missing, anchor)
            else:
                with m.If(~missing):
                    m.d.sync += anchor.eq(sample)
        return m

    def _test(self, m: Module, sample: Value, missing: Value, anchor: Signal) -> None:
        validity = self.o.payload.validity
        anchored = Signal()
        held = Signal(range(self._bridge + 1))
        calm = Signal(2)  # in unary
        stuck = Signal(self._stuck + 1)  # in unary
        strain = Signal(range(MOST_STRAIN + STRAIN))
        step = add_with_carry(extended(sample, len(sample)), ~extended(anchor, len(sample)), Const(1))[
            : len(sample) + 1
        ]
        from_calm = Signal()
        leaving = Signal()
        steep = Signal(2)
        is_tall = steep.any() & ~strain.any()
        leaps = anchored & ~Mux(is_tall, _within(step, 2 * self._leap), _within(step, self._leap))
        same = ~anchored | (sample == anchor)
        is_sudden = anchored & ~_within(step, STUCK_STEP)
        is_steep = anchored & ~_within(step, LEAVING_STEP)

        with m.If(~missing & ~leaps):
            m.d.sync += [anchor.eq(sample), anchored.eq(1), held.eq(0), strain.eq(strain - strain.any())]
            m.d.sync += [
                steep.eq(steep << 1 | is_steep),
                leaving.eq(is_steep & stuck[-1] & ~from_calm),
                stuck.eq(Mux(same, stuck << 1 | stuck, is_sudden)),
                from_calm.eq(Mux(same, from_calm, calm[1])),
                calm.eq(Mux(~anchored | _within(step, CALM), calm << 1 | 1, 0)),
            ]
            with m.If((leaving & ~is_sudden) | (from_calm & same & stuck[-2])):
                m.d.sync += validity.eq(LOST)
        with m.Elif(~missing & held.any() & ~strain.any()):
            m.d.sync += [anchored.eq(0), validity.eq(MISSING)]
        with m.Elif(anchored & ~at_least(held, self._bridge) & ~at_least(strain, MOST_STRAIN)):
            m.d.sync += [held.eq(held + 1), strain.eq(strain + Mux(missing, 0, STRAIN))]
        with m.Else():
            m.d.sync += [anchored.eq(0), validity.eq(Mux(missing, MISSING, LOST))]
            with m.If(~missing):
                m.d.sync += [stuck.eq(1), from_calm.eq(1)]


def _within(value: Value, limit: int) -> Value:
    """-limit <= value < limit, for a power of two."""
    return fits(value, exact_log2(limit) + 1)
