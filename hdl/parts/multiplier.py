# amaranth: UnusedElaboratable=no
"""One multiplier, accumulator and scratch memory, at which several stages take turns."""

from collections.abc import Sequence
from functools import partial

from amaranth import Cat, Const, Module, Mux, Shape, Signal, signed
from amaranth.build import Platform
from amaranth.hdl import Elaboratable
from amaranth.utils import ceil_log2

from chebpvc.fixedpoint.formats import WORD_BITS
from chebpvc.hdl.parts import delayed, half, memory
from chebpvc.hdl.parts._logic import one_of
from chebpvc.hdl.parts.block_ram import BlockMemory

WORD = signed(WORD_BITS)


class Region:
    """A stage's words of the scratch memory. `write` takes effect in a cycle in which `writable` is high.

    RAM may start at random, so the core's stages never rely on `contents`. Their constants are in ROMs.
    """

    def __init__(self, name: str, contents: Sequence[int], base: int) -> None:
        self.name, self.contents, self.base = name, contents, base
        self.address = Signal(range(len(contents)), name=f"{name}_address")
        self.data = Signal(WORD, name=f"{name}_data")
        self.write = Signal(name=f"{name}_write")
        self.writable = Signal(name=f"{name}_writable")


class Sum:
    """A sum over a region's words, each times `factor`, or with `squared`, each less `factor` and squared.

    The stage raises `request`. Then `step` is high for a run of cycles, until one in which `last` is. Each
    reads the word at `address`, whose `factor` is due a cycle later, as a ROM gives it. `done` rises with
    `total`, which is ready to be shifted down by `shift`, and both hold until a cycle with `release`.
    The other stages wait meanwhile, so a stage that shares must not wait for a stream before it releases.
    """

    def __init__(self, name: str, region: Region, total: Shape, shift: int, squared: bool) -> None:
        self.region, self.shift, self.squared = region, shift, squared
        self.request = Signal(name=f"{name}_request")
        self.step = Signal(name=f"{name}_step")
        self.address = Signal(range(len(region.contents)), name=f"{name}_term")
        self.last = Signal(name=f"{name}_last")
        self.factor = Signal(WORD, name=f"{name}_factor")
        self.done = Signal(name=f"{name}_done")
        self.total = Signal(total, name=f"{name}_total")
        self.release = Signal(name=f"{name}_release")


class Multiplier(Elaboratable):
    """A sum of n terms takes n + 4 cycles. What was added first comes first, in sums and in writes."""

    OVERHEAD_CYCLES = 4

    def __init__(self) -> None:
        self.regions: list[Region] = []
        self.sums: list[Sum] = []

    def region(self, name: str, contents: Sequence[int]) -> Region:
        """It goes in the first gap that starts at a multiple of its size, so its address needs no adder."""
        base = 0
        while any(r.base < base + len(contents) and base < r.base + len(r.contents) for r in self.regions):
            base += 1 << ceil_log2(len(contents))
        self.regions.append(Region(name, contents, base))
        return self.regions[-1]

    def sum(self, name: str, region: Region, total: Shape, *, shift: int = 0, squared: bool = False) -> Sum:
        self.sums.append(Sum(name, region, total, shift, squared))
        return self.sums[-1]

    def scratch(self) -> BlockMemory:
        words = [0] * max(region.base + len(region.contents) for region in self.regions)
        for region in self.regions:
            words[region.base : region.base + len(region.contents)] = region.contents
        return memory(WORD, words)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.scratch = scratch = self.scratch()
        read = scratch.read_port()
        write = scratch.write_port()

        for n, region in enumerate(self.regions):
            m.d.comb += region.writable.eq(~Cat(earlier.write for earlier in self.regions[:n]).any())
        m.d.comb += write.en.eq(Cat(region.write for region in self.regions).any())
        for region in reversed(self.regions):
            with m.If(region.write):
                m.d.comb += [write.addr.eq(region.base | region.address), write.data.eq(region.data)]

        # One bit for each sum says whose turn it is.
        turn = Signal(len(self.sums))
        reading = Signal()
        busy = delayed(m, reading, 2, "busy")

        chosen = partial(one_of, turn)
        requests = Cat(each.request for each in self.sums)
        with m.If(~turn.any()):
            m.d.sync += [turn[n].eq(requests[n] & ~requests[:n].any()) for n in range(len(turn))]
            m.d.sync += reading.eq(requests.any())
        with m.Elif(chosen(each.last for each in self.sums)):
            m.d.sync += reading.eq(0)
        with m.If(Cat(each.done & each.release for each in self.sums).any()):
            m.d.sync += turn.eq(0)
        m.d.comb += read.addr.eq(chosen(each.region.base | each.address for each in self.sums))

        word = Signal(WORD)
        left, right = (Signal(WORD, name=name, reset_less=True) for name in ("left", "right"))
        m.d.comb += word.eq(read.data - chosen(each.factor if each.squared else 0 for each in self.sums))
        m.d.sync += [
            left.eq(word),
            right.eq(chosen(word if each.squared else each.factor for each in self.sums)),
        ]

        # Written so that a DSP block can hold the total too.
        total = Signal(signed(max(len(each.total) for each in self.sums)), reset_less=True)
        rounding = chosen(Const(half(each.shift), len(total)) for each in self.sums)
        with m.If(busy.any()):
            m.d.sync += total.eq(Mux(busy[1], (total + left * right)[: len(total)], rounding))
        for mine, each in zip(turn, self.sums, strict=True):
            m.d.comb += [
                each.step.eq(mine & reading),
                each.done.eq(mine & ~reading & ~busy.any()),
                each.total.eq(total),
            ]
        return m
