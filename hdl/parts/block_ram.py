# amaranth: UnusedElaboratable=no
"""Memory that fills whole block RAMs, so that synthesis is left no bit to define."""

from amaranth import Cat, Const, Module, Shape, Signal, Value
from amaranth.build import Platform
from amaranth.lib.memory import Memory

# The iCE40's block, which is the smallest of any family, as (width, depth).
BLOCK_SHAPES = ((16, 256), (8, 512), (4, 1024), (2, 2048))
BLOCK_BITS = 4096
LARGEST_LOGIC_ROM_BITS = 1024
LARGEST_LOGIC_RAM_BITS = 255


def filled_shape(width: int, depth: int) -> tuple[int, int]:
    """The smallest (width, depth) that holds this one and is a whole number of blocks."""
    shapes = [(-(-width // w) * w, -(-depth // d) * d) for w, d in BLOCK_SHAPES]
    return min(shapes, key=lambda shape: (shape[0] * shape[1], shape[0]))


class BlockMemory(Memory):
    """Used like its base class, with whole-word writes and no bypass from a write to a read.

    Yosys 0.71 spreads an iCE40 block's undefined bits into their neighbours, and it makes such bits by
    dropping any column that never varies. So a ROM's constant columns are wired here instead, and the rest
    is padded to whole blocks with columns that do vary.
    """

    @property
    def blocks(self) -> int:
        """How many iCE40 blocks it takes, once its ports are made. With none, it is logic."""
        width = len(self._stored_columns())
        if width * self.depth <= (LARGEST_LOGIC_RAM_BITS if self.write_ports else LARGEST_LOGIC_ROM_BITS):
            return 0
        width, depth = filled_shape(width, self.depth)
        return width * depth // BLOCK_BITS

    @property
    def stored_bits(self) -> int:
        """How much of a word is kept in memory."""
        return len(self._stored_columns())

    def _stored_columns(self) -> list[int]:
        columns = range(Shape.cast(self.shape).width)
        return [n for n in columns if self.write_ports or len({word >> n & 1 for word in self.init}) > 1]

    def _banks(self) -> dict[int, "BlockMemory"]:
        """By their first addresses: parts of a long ROM, each as deep as a power of two.

        Synthesis would take the same number of blocks, all shallow, and need a wide multiplexer after them.
        """
        width, depth = filled_shape(self.stored_bits, self.depth)
        shallowest = BLOCK_SHAPES[0][1]
        if self.write_ports or width != BLOCK_SHAPES[0][0] or depth <= 3 * shallowest:
            return {0: self}
        sizes = [1 << n for n in reversed(range(depth.bit_length())) if depth >> n & 1]
        starts = [sum(sizes[:n]) for n in range(len(sizes))]
        contents = {start: self.init[start : start + size] for start, size in zip(starts, sizes, strict=True)}
        if len(sizes) == 1:
            return {0: self}
        return {
            start: BlockMemory(shape=self.shape, depth=len(words), init=words)
            for start, words in contents.items()
        }

    def _in_banks(self, banks: dict[int, "BlockMemory"]) -> Module:
        m = Module()
        for start, bank in banks.items():
            m.submodules[f"from_{start}"] = bank
        for port in self.read_ports:
            for start, bank in banks.items():
                read = bank.read_port()
                reached = Signal(name=f"reached_{start}", reset_less=True)
                m.d.comb += [read.addr.eq(port.addr), read.en.eq(port.en)]
                with m.If(port.en):
                    m.d.sync += reached.eq(port.addr & start == start)
                with m.If(reached | (start == 0)):
                    m.d.comb += port.data.eq(read.data)
        return m

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        if len(banks := self._banks()) > 1:
            return self._in_banks(banks)
        columns = self._stored_columns()
        words = [sum((word >> n & 1) << place for place, n in enumerate(columns)) for word in self.init]
        width, attrs = len(columns), {"no_rw_check": 1, **self.attrs}
        if self.blocks:
            width, depth = filled_shape(width, self.depth)
            words += [0] * (depth - self.depth)
            words[-1] |= (1 << width) - (1 << len(columns))
            attrs["ram_style"] = "block"
        bits: list[Value] = [Const(self.init[0] >> n & 1, 1) for n in range(Shape.cast(self.shape).width)]
        if not columns:
            m.d.comb += [port.data.eq(Cat(bits)) for port in self.read_ports]
            return m

        m.submodules.words = stored = Memory(shape=width, depth=len(words), init=words, attrs=attrs)
        for port in self.write_ports:
            write = stored.write_port()
            m.d.comb += [write.addr.eq(port.addr), write.en.eq(port.en), write.data.eq(Cat(port.data))]
        for port in self.read_ports:
            read = stored.read_port()
            for place, n in enumerate(columns):
                bits[n] = read.data[place]
            m.d.comb += [read.addr.eq(port.addr), read.en.eq(port.en), port.data.eq(Cat(bits))]
        return m
