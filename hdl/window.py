"""Keep the recent signal, and send a frame for each beat: a header, then the beat's window."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from chebpvc.golden.design import Design
from chebpvc.golden.window import LONGEST_INTERVAL, LONGEST_WAIT, MEMORY, SUMS, prompt_age
from chebpvc.hdl._framing.cutter import Cutter
from chebpvc.hdl._framing.header import common_words, header
from chebpvc.hdl._framing.meter import STRETCHES, Meter
from chebpvc.hdl._framing.ring import Ring
from chebpvc.hdl.detector import MARKED_SAMPLE
from chebpvc.hdl.parts import WORDS
from chebpvc.hdl.parts._logic import at_least, one_of

_INTERVAL_BITS = LONGEST_INTERVAL.bit_length()


def header_words(design: Design) -> int:
    return len(header(design))


class Window(wiring.Component):
    """The ring stops at a beat or a pause, the meter centres it, and the cutter sends the frame.

    No sample is taken during a frame. `first_index` is the index given to the first sample.
    """

    def __init__(self, design: Design, first_index: int = 0) -> None:
        super().__init__({"i": In(stream.Signature(MARKED_SAMPLE)), "o": Out(WORDS)})
        self._design, self._first_index = design, first_index

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, names = self._design, header(self._design)
        measures = [name for name in names if name in STRETCHES]
        m.submodules.ring = ring = Ring(
            design, depth=MEMORY, longest=LONGEST_INTERVAL, first_index=self._first_index
        )
        m.submodules.meter = meter = Meter(measures, design)
        m.submodules.cutter = cutter = Cutter(len(names), range(-design.before, design.after))
        wiring.connect(m, wiring.flipped(self.i), ring.i)
        wiring.connect(m, cutter.o, wiring.flipped(self.o))

        is_beat = Signal()
        is_long = Signal()
        has_cut = Signal()
        with m.If(self.i.ready):
            m.d.sync += is_beat.eq(ring.reported)
        m.d.sync += [is_long.eq(at_least(ring.since, LONGEST_INTERVAL)), has_cut.eq(has_cut | cutter.done)]
        interval = Mux(is_long, LONGEST_INTERVAL, ring.since[:_INTERVAL_BITS])
        if not design.detector:  # `since` has its top two bits set only when it is negative
            interval = Mux(ring.since[-2:].all() | ~ring.since.any(), 1, interval)
        words = {
            **common_words(ring),
            "interval": Mux(is_beat, interval, 0),
            "spread": meter.spread,
            **dict.fromkeys(SUMS, meter.sum),
        }

        age = self.i.payload.age
        m.d.comb += [
            ring.stop.eq(ring.reported | ((ring.since == LONGEST_WAIT) & design.context)),
            ring.age.eq(Mux(age.any(), age, prompt_age(design))),
            meter.start.centre.eq(ring.stopped),
            meter.sample.eq(ring.sample),
            ring.move.eq(meter.move),
            ring.offset.eq(Mux(cutter.due[-1], cutter.place, meter.offset)),
            cutter.start.eq(meter.centred),
            cutter.wait.eq(meter.busy),
            cutter.word.eq(one_of(cutter.due, [*(words[name] for name in names), ring.sample])),
            ring.mark.eq(cutter.done & is_beat),
            ring.resume.eq(cutter.done),
        ]
        # Each sum is made just before it is sent, so none is kept. The spread need not wait for its turn.
        for name in measures:
            m.d.comb += meter.start[name].eq(cutter.asks[0 if name == "spread" else names.index(name)])
        if design.has_sums:  # the first beat's lead-in might start before the recording
            m.d.comb += meter.blank.eq(cutter.due[names.index("lead_in")] & ~has_cut)
        return m
