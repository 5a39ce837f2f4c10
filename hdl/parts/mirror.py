"""Reorder a window for folding."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from chebpvc.hdl.parts import WORDS, memory


class Mirror(wiring.Component):
    """Takes an even number of words, then gives them from the ends inwards: first, last, second, ..."""

    def __init__(self, length: int) -> None:
        super().__init__({"i": In(WORDS), "o": Out(WORDS)})
        self._length = length

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.window = window = memory(self.i.payload.shape(), [0] * self._length)
        read = window.read_port()
        write = window.write_port()
        place = Signal(range(self._length))
        giving = Signal()
        mirrored = Signal()
        m.d.comb += [
            self.i.ready.eq(~giving),
            write.addr.eq(place),
            write.data.eq(self.i.payload),
            write.en.eq(self.i.valid & ~giving),
            read.addr.eq(place),
            self.o.payload.eq(read.data),
        ]
        with m.If(write.en):
            m.d.sync += place.eq(place + 1)
            with m.If(place == self._length - 1):
                m.d.sync += [place.eq(0), giving.eq(1)]
        m.d.sync += self.o.valid.eq(giving)
        with m.If(self.o.valid & self.o.ready):
            following = Mux(mirrored, self._length, self._length - 1) - place
            m.d.sync += [self.o.valid.eq(0), mirrored.eq(~mirrored), place.eq(following)]
            with m.If(place == self._length // 2):
                m.d.sync += [place.eq(0), giving.eq(0)]
        return m
