# amaranth: UnusedElaboratable=no
"""What several stages are built from: small functions here, and larger parts in the modules beside them."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Shape, Signal, Value, signed
from amaranth.hdl import ShapeLike
from amaranth.lib import stream

from chebpvc.fixedpoint.formats import WORD_BITS, Format
from chebpvc.fixedpoint.table import Table
from chebpvc.hdl.parts.block_ram import BlockMemory

WORDS = stream.Signature(signed(WORD_BITS))


def shape(number: Format) -> Shape:
    return Shape(number.bits, number.signed)


def memory(word: ShapeLike, contents: Sequence[int]) -> BlockMemory:
    """Block RAM, unless it is tiny. No stage uses a word read while it is written, so none needs a bypass."""
    return BlockMemory(shape=word, depth=len(contents), init=contents)


def rom(table: Table) -> BlockMemory:
    return memory(shape(table.format), table.words.ravel().tolist())


def half(shift: int) -> int:
    """Added before a shift, this makes it round to nearest with ties going up."""
    return (1 << shift) >> 1


def add_with_carry(a: Value, b: Value, carry: Value) -> Value:
    """a + b + carry on one carry chain. Written plainly, synthesis makes two."""
    return (Cat(1, a) + Cat(carry, b))[1:]


def extended(word: Value, bits: int = WORD_BITS) -> Value:
    """A word with its sign repeated, so that a sum of two cannot wrap."""
    return Cat(word[:bits], word[bits - 1])


def fits(value: Value, bits: int) -> Value:
    """Whether a signed word of this many bits can hold the value."""
    top = value[bits - 1 :]
    return top.all() | ~top.any()


def saturate(value: Value, bits: int) -> Value:
    if len(value) <= bits:
        return value
    limit = Mux(value[-1], -(1 << (bits - 1)), (1 << (bits - 1)) - 1)
    return Mux(fits(value, bits), value[:bits].as_signed(), limit)


def delayed(m: Module, flag: Value, cycles: int, name: str) -> Signal:
    """Bit n is the flag n + 1 cycles ago."""
    line = Signal(cycles, name=name)
    m.d.sync += line.eq(line << 1 | flag)
    return line
