"""A program for the sequencer. The compiler fills one; so can Python expressions that are written by hand.

The machine has an accumulator, a tally for sums of magnitudes and for quotients, and an index that
selects a row, or a place in a ring, in the low part of its memory.
"""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

from chebpvc.hdl.machine.assembler import assemble
from chebpvc.hdl.machine.instructions import (
    FIELD_BITS,
    LONGEST_BODY,
    MOST_STEPS,
    PAGES,
    Code,
    Instruction,
    Label,
    Mode,
    Op,
    repeat_field,
)

State = TypeVar("State")
_OPPOSITES = {Op.ADD: Op.SUBTRACT, Op.SUBTRACT: Op.ADD, Op.LOAD: Op.NEGATE, Op.NEGATE: Op.LOAD}


class TooLongError(ValueError):
    """A program's variables need more words than it set aside."""


@dataclass(frozen=True)
class Condition:
    """True when the difference is negative, or when it is not."""

    difference: "Value"
    negative: bool


class Value:
    """Code that leaves a number in the accumulator. It holds for the statement that it is written in."""

    def __init__(self, program: "Program", code: Code) -> None:
        self.program, self.code = program, code

    def then(self, op: Op, other: "Value | int") -> "Value":
        setup, operand = self.program.as_operand(other)
        return Value(self.program, [*setup, *self.code, operand.used_by(op)])

    def __add__(self, other: "Value | int") -> "Value":
        return self.then(Op.ADD, other)

    def __sub__(self, other: "Value | int") -> "Value":
        return self if other == 0 else self.then(Op.SUBTRACT, other)

    def __rshift__(self, bits: int) -> "Value":
        return Value(self.program, self.code + [Instruction(Op.HALVE)] * bits)

    def __abs__(self) -> "Value":
        return Value(self.program, [*self.code, Instruction(Op.TALLY), Instruction(Op.TAKE)])

    def __lt__(self, other: "Value | int") -> Condition:
        return self._falls_short(other, True)

    def __ge__(self, other: "Value | int") -> Condition:
        return self._falls_short(other, False)

    def __gt__(self, other: "Value | int") -> Condition:
        return self._exceeds(other, True)

    def __le__(self, other: "Value | int") -> Condition:
        return self._exceeds(other, False)

    def _falls_short(self, other: "Value | int", wanted: bool) -> Condition:
        """Whichever way round is shorter."""
        if isinstance(self, Operand) and other == 1:
            return self._exceeds(0, not wanted)
        if isinstance(self, Operand) and type(other) is Value:
            return other._exceeds(self, wanted)
        return Condition(self - other, negative=wanted)

    def _exceeds(self, other: "Value | int", wanted: bool) -> Condition:
        """Whichever way round needs no scratch word."""
        if isinstance(self, Operand):
            return Condition(self.program.value(other) - self, negative=wanted)
        return Condition(self - (other + 1) if isinstance(other, int) else self - other - 1, not wanted)


class Operand(Value):
    """A word of memory or a constant. `row[n]` is the word n places on; `row.each` steps along."""

    def __init__(self, program: "Program", mode: Mode, field: int) -> None:
        self.mode, self.field = mode, field
        super().__init__(program, [self.used_by(Op.LOAD)])

    def used_by(self, op: Op) -> Instruction:
        if self.field < 0 and op in _OPPOSITES:  # a negative constant would take two more words
            return Instruction(_OPPOSITES[op], self.mode, -self.field)
        return Instruction(op, self.mode, self.field)

    def __getitem__(self, offset: int) -> "Operand":
        return Operand(self.program, self.mode, self.field + offset)

    @property
    def each(self) -> "Operand":
        return self if self.mode is Mode.INDEXED else Operand(self.program, Mode.STEPPED, self.field)


class Program:
    """Memory holds the indexed words, then the variables. The program clears it as it starts."""

    def __init__(self, *, indexed_words: int, variable_words: int) -> None:
        self.indexed_words = indexed_words
        self.indexed = Operand(self, Mode.INDEXED, 0)
        self._free = indexed_words
        self._writable = -(-(indexed_words + variable_words) // MOST_STEPS) * MOST_STEPS
        self._assembled: tuple[object, list[Instruction], int] = (None, [], FIELD_BITS)
        self._scratch: list[Operand] = []
        self._scratch_used = 0
        self._code: Code = []
        self._asides: Code = []  # these go after the program's endless loop
        self.names: dict[int, str] = {}  # of the declared words, by address
        self.apart: dict[
            str, Any
        ] = {}  # the declarations of any further memories, in the order of their fields

    def variable(self, initial: int = 0, *, words: int = 1) -> Operand:
        variable = Operand(self, Mode.DIRECT, self._free)
        self._free += words
        if self._free > self._writable:
            raise TooLongError(f"the variables need more than {self._writable} words")
        if initial:
            self.set(variable, initial)
        return variable

    def declare(
        self,
        state: type[State],
        initial: Mapping[str, int] | None = None,
        *,
        words: Mapping[str, int] | None = None,
    ) -> State:
        """An instance of a class whose fields are annotated `Operand`, with a variable in each.

        A field is one word that starts at 0, unless `words` or `initial` names it.
        """
        initial, words, fields = initial or {}, words or {}, get_type_hints(state)
        if unknown := sorted({*initial, *words} - set(fields)):
            raise ValueError(f"{state.__name__} has no field {', '.join(unknown)}")
        declared = object.__new__(state)
        for name in fields:
            count = words.get(name, 1)
            variable = vars(declared)[name] = self.variable(initial.get(name, 0), words=count)
            self.names |= {variable.field + n: f"{name}[{n}]" if count > 1 else name for n in range(count)}
        return declared

    def value(self, value: Value | int) -> Value:
        return value if isinstance(value, Value) else Operand(self, Mode.IMMEDIATE, value)

    def as_operand(self, value: Value | int) -> tuple[Code, Operand]:
        """The value as something that one instruction can name, and the code that puts it there."""
        value = self.value(value)
        if isinstance(value, Operand):
            return [], value
        if self._scratch_used == len(self._scratch):
            self._scratch.append(self.variable())
            self.names[self._scratch[-1].field] = f"scratch{self._scratch_used}"
        scratch = self._scratch[self._scratch_used]
        self._scratch_used += 1
        return [*value.code, scratch.used_by(Op.STORE)], scratch

    def receive(self) -> Value:
        return Value(self, [Instruction(Op.RECEIVE)])

    def accumulator(self) -> Value:
        """What the statement before left there. After a condition, that is its difference."""
        return Value(self, [])

    def least(self, a: Value, b: Value | int) -> Value:
        return self._choose(a, b, Op.JUMP_IF_NEGATIVE)

    def most(self, a: Value, b: Value | int) -> Value:
        return self._choose(a, b, Op.JUMP_UNLESS_NEGATIVE)

    def times(self, factor: int, value: Value) -> Value:
        setup, operand = self.as_operand(value)
        return Value(self, [*setup, *operand.code, *_repeated(factor - 1, [operand.used_by(Op.ADD)])])

    def fraction(self, part: Operand, whole: Value, bits: int) -> Value:
        """part / whole, rounded down to `bits` fraction bits. Needs 0 <= part < whole."""
        setup, divisor = self.as_operand(whole)
        steps = _repeated(bits, [divisor.used_by(Op.DIVIDE)])
        return Value(self, [*setup, *part.code, *steps, Instruction(Op.TAKE)])

    def sum_of_differences(self, count: int, a: Value, b: Operand | int) -> Value:
        """The sum of |a - b| over `count` steps."""
        return Value(self, [*_repeated(count, a.then(Op.TALLY, b).code), Instruction(Op.TAKE)])

    def set(self, variable: Operand, value: Value | int) -> None:
        self._emit([*self.value(value).code, variable.used_by(Op.STORE)])

    def count_up(self, variable: Operand, step: int, most: int) -> None:
        """For a variable that can land on `most` but never step over it."""
        with self.when(variable < most):
            self.set(variable, self.accumulator() + (most + step))

    def run(self, value: Value) -> None:
        """Leave it in the accumulator."""
        self._emit(value.code)

    def append(self, code: Code) -> None:
        self._emit(code)

    def send(self, value: Value | int) -> None:
        self._emit([*self.value(value).code, Instruction(Op.SEND)])

    def index(self, value: Value) -> None:
        self._emit([*value.code, Instruction(Op.INDEX)])

    def turn(self) -> None:
        """Move the index back a word, so that what `indexed[n]` named is now `indexed[n + 1]`."""
        self._emit([Instruction(Op.TURN)])

    def place(self, label: Label) -> None:
        self._emit([label])

    def jump(self, label: Label, *conditions: Condition) -> None:
        """Jump if all the conditions hold."""
        if not conditions:
            self._emit([Instruction(Op.JUMP, field=label)])
            return
        with self.when(*conditions[:-1]):
            self._emit(_jump_if(conditions[-1], label))

    @contextmanager
    def when(self, *conditions: Condition) -> Iterator[None]:
        end = Label()
        for condition in conditions:
            self._emit(_jump_if(Condition(condition.difference, not condition.negative), end))
        yield
        if conditions:
            self.place(end)

    @contextmanager
    def rarely(self, condition: Condition) -> Iterator[None]:
        """Like `when`, with the block out of line: a cycle quicker when it is skipped, and three slower."""
        aside, back = Label(), Label()
        self.jump(aside, condition)
        self.place(back)
        start = len(self._code)
        yield
        self._asides += [aside, *self._code[start:], Instruction(Op.JUMP, field=back)]
        del self._code[start:]

    @contextmanager
    def otherwise(self) -> Iterator[None]:
        """Comes straight after a `when` block."""
        end = Label()
        self._code.insert(-1, Instruction(Op.JUMP, field=end))
        yield
        self.place(end)

    @contextmanager
    def forever(self) -> Iterator[None]:
        start = Label()
        self.place(start)
        yield
        self.jump(start)

    @contextmanager
    def repeat(self, count: int) -> Iterator[None]:
        """A loop with no overhead, whose body cannot branch."""
        start = len(self._code)
        yield
        self._code[start:] = _repeated(count, self._code[start:])

    def memory(self) -> list[int]:
        """As it is once the program has cleared it. What it holds before that does not matter."""
        return [0] * max(self._free, MOST_STEPS)

    def word_names(self) -> dict[int, str]:
        return self.names

    def instructions(self) -> list[Instruction]:
        return [*self._assembly()[0]]

    @property
    def field_bits(self) -> int:
        """The fewest that reach every word and every instruction."""
        return self._assembly()[1]

    def assemble(self) -> list[int]:
        instructions, field_bits = self._assembly()
        return [instruction.encoded(field_bits) for instruction in instructions]

    def _assembly(self) -> tuple[list[Instruction], int]:
        # A reset restarts the program but leaves the memory as it was, so the program clears it.
        words, code = len(self.memory()), list[Instruction | Label]([Instruction(Op.LOAD)])
        stores = [
            Instruction(Op.STORE, Mode.STEPPED, min(n, words - MOST_STEPS))
            for n in range(0, words, MOST_STEPS)
        ]
        for first in range(0, len(stores), LONGEST_BODY):
            code += _repeated(MOST_STEPS, [*stores[first : first + LONGEST_BODY]])
        code += self._code + self._asides
        if self._assembled[0] != (code, words):
            versions = (
                (assemble(code, bits), bits)
                for bits in itertools.count(max(FIELD_BITS, (words - 1).bit_length()))
            )
            self._assembled = (code, words), *next(v for v in versions if len(v[0]) <= PAGES << v[1])
        return self._assembled[1:]

    def _choose(self, a: Value, b: Value | int, keep_a: Op) -> Value:
        setup, operand = self.as_operand(b)
        chosen = Label()
        choice: Code = [Instruction(keep_a, field=chosen), Instruction(Op.LOAD), chosen]
        return Value(self, [*setup, *(a - operand).code, *choice, operand.used_by(Op.ADD)])

    def _emit(self, code: Code) -> None:
        self._code += code
        self._scratch_used = 0


def three_quarters(value: Operand) -> Value:
    return ((value >> 1) + value) >> 1


def decayed(value: Operand, shift: int) -> Value:
    """value - (value >> shift), in a form that needs no scratch word."""
    return ((value.program.value((1 << shift) - 1) - value) >> shift) + value


def _jump_if(condition: Condition, label: Label) -> Code:
    op = Op.JUMP_IF_NEGATIVE if condition.negative else Op.JUMP_UNLESS_NEGATIVE
    return [*condition.difference.code, Instruction(op, field=label)]


def _repeated(count: int, body: Code) -> Code:
    if not 0 < count <= MOST_STEPS or len(body) > LONGEST_BODY or any(isinstance(i, Label) for i in body):
        raise ValueError(f"cannot repeat {len(body)} instructions {count} times")
    return [Instruction(Op.REPEAT, field=repeat_field(count, len(body))), *body]
