"""What the subset adds to Python: declarations of state, and a few functions that every target has."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Protocol, get_args, get_type_hints

import numpy as np

from chebpvc.golden.compiled import Registers, compiled


class Length(Protocol):
    """A word length. Declare a field with one as `Annotated[int, length]`."""

    @property
    def bits(self) -> int: ...

    @property
    def signed(self) -> bool: ...


@dataclass(frozen=True)
class Array:
    """Words in one or two dimensions. Declare a field as `Annotated[np.ndarray, Array(...)]`."""

    word: Length
    shape: tuple[int, ...]


@dataclass(frozen=True)
class Table(Array):
    """An array of constants, row after row."""

    values: tuple[int, ...]


@dataclass(frozen=True)
class Apart(Array):
    """An array that a sequencer keeps in a memory of its own, of the array's own width. It is not cleared.

    With `values` it is constant, and unlike a Table may be read at any index.
    """

    values: tuple[int, ...] = ()


@dataclass(frozen=True)
class Named(Array):
    """An array whose words are set by name, as in `f["width"] = x`. A name that it lacks costs nothing."""

    names: tuple[str, ...]


@dataclass(frozen=True)
class Ring:
    """A delay line, for `keep` and `recall`. Declare a field as `Annotated[np.ndarray, Ring(...)]`."""

    word: Length
    longest_age: int
    every: int = 1  # a power of two, if it is kept and recalled only at such ticks. C then needs fewer words

    @property
    def shape(self) -> tuple[int]:
        return (1 << self.longest_age.bit_length(),)


class Tick(int):
    """A count of the ticks by which rings age. It can only be passed on, so a target need not hold it."""


class Port(Protocol):
    """The sequencer's streams and clock, for the function that is its whole program."""

    def receive(self) -> int:
        """Wait for the next input word."""

    def sense(self) -> int:
        """The flags beside the input."""

    def send(self, word: int) -> None:
        """Wait until the output has taken this word."""

    def turn(self) -> None:
        """Start the next tick."""

    def now(self) -> Tick:
        """This tick."""


@dataclass(frozen=True)
class Bits:
    bits: int
    signed: bool = False


FLAG = Bits(1)
Flag = Annotated[bool, FLAG]


class Fixed(Bits):
    """Of a field that keeps its starting value. It costs nothing, and nor does the code that it rules out."""


Option = Annotated[bool, Fixed(1)]
Setting = Annotated[int, Fixed(24, signed=True)]


@compiled
def rarely(condition: bool) -> bool:
    """As an `if`'s whole condition, this puts the block out of the way of the usual path."""
    return condition


@compiled
def keep(ring: np.ndarray, now: Tick, value: int) -> None:
    ring[now & (len(ring) - 1)] = value


@compiled
def recall(ring: np.ndarray, now: Tick, age: int) -> int:
    """What was kept `age` ticks ago, or 0 if that was before the start."""
    return ring[(now - age) & (len(ring) - 1)]


@compiled
def fraction(part: int, whole: int, bits: int) -> int:
    """part / whole, rounded down to `bits` fraction bits. It needs 0 <= part < whole."""
    return (part << bits) // whole


@cache
def fields(state: type) -> dict[str, Length | Array | Ring | None]:
    """Each field of a state's class with its declaration, if it has one."""
    hints = get_type_hints(state, include_extras=True)
    return {name: (*get_args(hint)[1:], None)[0] for name, hint in hints.items()}


def starting_values(state: type) -> dict[str, int]:
    """Of the fields that are single words. A field starts at 0 unless the class gives it a value."""
    words = (name for name, kind in fields(state).items() if not isinstance(kind, Array | Ring))
    return {name: getattr(state, name, 0) for name in words}


@cache
def with_settings(state: type, **values: int) -> Any:
    """A class for the same state, in which these fields are fixed at these values."""
    kinds = {name: Option if isinstance(value, bool) else Setting for name, value in values.items()}
    return type(
        state.__name__, (state,), {"__annotations__": kinds, "__module__": state.__module__, **values}
    )


@cache
def _starting_record(state: type) -> np.ndarray:
    layout = [(name, np.int64, getattr(kind, "shape", ())) for name, kind in fields(state).items()]
    record = np.zeros(1, (Registers, layout))
    for name, value in starting_values(state).items():
        record[name] = value
    return record


def new_state(state: type) -> Any:
    """A record that compiled and plain Python can both change. Its words are all 64 bits long."""
    return _starting_record(state).copy()[0]


def limits(word: Length) -> tuple[int, int]:
    """The least and the most that it holds."""
    return -(word.signed << (word.bits - 1)), (1 << (word.bits - word.signed)) - 1


def overflows(state: type, record: Any) -> Iterator[str]:
    """The fields of a record whose values do not fit their declared lengths."""
    for name, kind in fields(state).items():
        word = kind.word if isinstance(kind, Array | Ring) else kind
        assert word
        least, most = limits(word)
        if not least <= np.min(record[name]) <= np.max(record[name]) <= most:
            yield name
