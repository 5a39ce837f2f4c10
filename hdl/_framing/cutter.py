# amaranth: UnusedElaboratable=no
"""Send a frame: its header, then its body from the ends inwards (first, last, second, ...), for folding."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from chebpvc.fixedpoint.formats import WORD_BITS
from chebpvc.hdl.parts import WORDS


class Cutter(wiring.Component):
    """Copies each word from `word` to `o`, in every other cycle at most. So a memory has time to read it.

    `due` and `asks` have a bit for each of the header's words, and a last one for all those of the body.
    The body has an even number of places.
    """

    def __init__(self, header_words: int, places: range) -> None:
        self._places = places
        super().__init__(
            {
                "start": In(1),
                "asks": Out(header_words + 1),  # a pulse, in the cycle before a word falls due
                "due": Out(header_words + 1),
                "place": Out(places),  # of the body's word that is due
                "word": In(signed(WORD_BITS)),
                "wait": In(1),  # the word that is due is still being made
                "o": Out(WORDS),
                "done": Out(1),  # a pulse, after the last word has gone
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        ends = self._places.start + self._places.stop
        place = Signal.like(self.place, name="body_place", reset_less=True)
        sending = Signal()
        mirrored = Signal()
        is_last = Signal()
        in_body, copying = self.due[-1], sending & ~self.o.valid & ~self.wait
        m.d.comb += self.place.eq(place)

        following = Cat(self.due[:-2], self.due[-2] | (in_body & ~is_last))
        m.d.comb += self.asks.eq(Cat(self.start, Mux(copying, following, 0)))
        with m.If(self.start | copying):
            m.d.sync += [self.due.eq(self.asks), sending.eq(~(in_body & is_last))]

        with m.If(~self.o.valid):
            m.d.sync += [self.o.payload.eq(self.word), self.o.valid.eq(copying)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        m.d.sync += self.done.eq(self.o.valid & self.o.ready & ~sending)

        m.d.sync += is_last.eq(place == ends // 2)
        with m.If(~in_body):
            m.d.sync += [place.eq(self._places.start), mirrored.eq(0)]
        with m.Elif(copying):  # to the mirror image, and on the way back one further in
            m.d.sync += [place.eq(~(place + Mux(mirrored, -ends - 1, -ends))), mirrored.eq(~mirrored)]
        return m
