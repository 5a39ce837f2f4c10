"""The back end for a function that is too small for a sequencer: Amaranth logic that does it in one cycle."""

from collections.abc import Callable, Mapping
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, unsigned

from chebpvc.compiler.flatten import flatten
from chebpvc.compiler.front import translate
from chebpvc.compiler.graph import Block
from chebpvc.compiler.language import Fixed, fields, starting_values
from chebpvc.compiler.passes import simplified
from chebpvc.compiler.source import CompileError
from chebpvc.compiler.sums import Atom, Sum, Term, Word

_TERMS: dict[str, Callable[..., Value]] = {
    "shifted": lambda value, bits: value.shift_right(bits.value),
    "magnitude": abs,
    "at_most_zero": lambda value: Mux(value < 0, value, 0),
    "at_least_zero": lambda value: Mux(value < 0, 0, value),
    "masked": lambda value, mask: value & mask,
    "fraction": lambda part, whole, bits: part.shift_left(bits.value) // whole,
    "both": lambda a, b: a.bool() & b.bool(),
    "choice": Mux,
}


def logic(m: Module, function: Callable[..., Any], **arguments: Any) -> dict[str, Value]:
    """What a call leaves: its "result", and each field of its state. It can have no loop and no array.

    An argument is a constant, a Value, or a state's class and a Value for each field.
    """
    states = {name: given for name, given in arguments.items() if isinstance(given, tuple)}
    (entry,) = translate({function: {name: state for name, (state, _) in states.items()}})
    inputs = {name: _input(name, given) for name, given in arguments.items() if isinstance(given, Value)}
    graph = simplified(flatten(entry, arguments | inputs))
    words = {name: value for _, values in states.values() for name, value in values.items()}
    now = {word: arguments[name] for name, word in inputs.items()}
    now |= {word: words.get(word.name, Const(0)) for word in graph.results}
    reached: dict[Block, list[Value]] = {graph.blocks[0]: [Const(1)]}
    for place, block in enumerate(graph.blocks):
        if any(following in graph.blocks[: place + 1] for following in block.exits):
            raise CompileError(block.line, "logic cannot loop")
        runs = _wire(m, Cat(reached[block]).any(), "is_reached")
        for step in block.steps:
            if not isinstance(step.target, Word) or any(
                word.home in ("array", "ring") for word in step.reads
            ):
                raise CompileError(step.line, "logic has only single words")
            value = Mux(runs, _sum(step.value, now), now.get(step.target, 0))
            now[step.target] = _wire(m, value, f"{step.target.name}_after")
        test = _wire(m, _sum(block.test, now).bool(), "test")
        for following, condition in zip(block.exits, (test, ~test), strict=False):
            reached.setdefault(following, []).append(runs & condition)
    return {word.name: now[word] for word in graph.results}


def registers(state: type) -> dict[str, Signal]:
    """One for each field of a state that is not fixed."""
    words: dict[str, Any] = fields(state)
    return {
        name: Signal(Shape(words[name].bits, words[name].signed), name=name, init=start)
        for name, start in starting_values(state).items()
        if not isinstance(words[name], Fixed)
    }


def _wire(m: Module, value: Value, name: str) -> Signal:
    """Amaranth would write a bare expression out again at every use."""
    wire = Signal(value.shape(), name=name)
    m.d.comb += wire.eq(value)
    return wire


def _input(name: str, value: Value) -> Word:
    return Word(name, "state") if value.shape().signed else Word(name, "state", 0, (1 << len(value)) - 1)


def _sum(value: Sum, now: Mapping[Word, Value]) -> Value:
    total: Value | None = None
    for atom, factor in value.terms.items():
        term = _atom(atom, now)
        if term.shape() == unsigned(1) and len(value.terms) == 1:  # a choice of two constants needs no adder
            return Mux(term, value.constant + factor, value.constant)
        term = term if factor == 1 else term * factor
        total = term if total is None else total + term
    return Const(value.constant) if total is None else total + value.constant if value.constant else total


def _atom(atom: Atom, now: Mapping[Word, Value]) -> Value:
    if not isinstance(atom, Term):
        assert isinstance(atom, Word)
        return now[atom]
    if atom.name == "negative":  # as a comparison, which for a short word is a look-up table
        (value,) = atom.operands
        if all(factor < 0 for factor in value.terms.values()):
            return _sum(-value + value.constant, now) > value.constant
        return _sum(value - value.constant, now) < -value.constant
    return _TERMS[atom.name](*(_sum(operand, now) for operand in atom.operands))
