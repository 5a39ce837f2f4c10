"""The intermediate form: the source's functions as plain data, with their names, lines and comments."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, is_dataclass
from typing import Any

from chebpvc.compiler.language import Array, Length, Ring
from chebpvc.compiler.source import Line

# A variable's kind is `int`, `bool`, `Tick`, `Port`, an Array, or the class of a state.
Kind = type | Array


@dataclass(frozen=True)
class Constant:
    value: int
    name: str = ""  # if it has one in `module`
    module: str = ""
    comment: str = ""  # on its definition, or else the source that it was worked out from


@dataclass(frozen=True)
class Settled(Constant):
    """The value of a Fixed field, or of a test that such values decide."""


@dataclass(frozen=True)
class Variable:
    name: str
    kind: Kind = field(compare=False)


@dataclass(frozen=True)
class Field:
    state: Variable
    name: str
    kind: Length | Array | Ring


@dataclass(frozen=True)
class Row:
    array: "Expression"
    index: "Expression"
    kind: Array


@dataclass(frozen=True)
class Slice:
    array: "Expression"
    start: "Expression"
    kind: Array


@dataclass(frozen=True)
class Element:
    array: "Expression"
    index: "Expression"
    kind: Length


@dataclass(frozen=True)
class Past:
    """A word of a ring."""

    ring: Field
    now: "Expression"
    age: "Expression"
    kind: Length


@dataclass(frozen=True)
class Operation:
    """`name` is a key of MEANINGS. `and`, `or` and `if` work out only the operands that they need."""

    name: str
    operands: tuple["Expression", ...]


@dataclass(frozen=True)
class Call:
    function: "Function"
    arguments: tuple["Expression", ...]


@dataclass(frozen=True)
class Transfer:
    """A call of one of a Port's methods."""

    name: str
    operands: tuple["Expression", ...]


Expression = Constant | Variable | Field | Row | Slice | Element | Past | Operation | Call | Transfer

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
MEANINGS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "&": operator.and_,
    "|": operator.or_,
    "negative": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "fraction": lambda part, whole, bits: (part << bits) // whole,
    **dict(
        zip(COMPARISONS, (getattr(operator, n) for n in ("lt", "le", "gt", "ge", "eq", "ne")), strict=True)
    ),
    "not": operator.not_,
    "and": lambda *operands: all(operands),
    "or": lambda *operands: any(operands),
    "rarely": bool,
    "if": lambda condition, then, otherwise: then if condition else otherwise,
}


@dataclass
class Statement:
    line: Line = field(kw_only=True)
    comments: tuple[str, ...] = field(default=(), kw_only=True)  # on the lines above
    remark: str = field(default="", kw_only=True)  # the comment at the end of its line


@dataclass
class Assign(Statement):
    target: Expression
    value: Expression


@dataclass
class Evaluate(Statement):
    call: Expression


@dataclass
class If(Statement):
    condition: Expression
    then: list[Statement]
    otherwise: list[Statement]


@dataclass
class For(Statement):
    counter: Variable
    start: Expression
    stop: Expression
    step: int
    body: list[Statement]


@dataclass
class While(Statement):
    condition: Expression
    body: list[Statement]


@dataclass
class Break(Statement):
    pass


@dataclass
class Return(Statement):
    value: Expression | None


@dataclass(eq=False, repr=False)
class Function:
    name: str
    module: str
    description: str
    line: Line
    parameters: list[Variable]
    result: type | None  # int or bool
    body: list[Statement]
    changes: set[str]  # the parameters that it writes through


_NODES, _SEQUENCES = Statement | Expression, (tuple, list)


def children(node: Any) -> Iterator[Any]:
    """The expressions and statements directly within a statement or expression."""
    for value in vars(node).values():
        if isinstance(value, _NODES):
            yield value
        elif isinstance(value, _SEQUENCES):
            yield from (child for child in value if isinstance(child, _NODES))


def blocks_of(statement: Statement) -> list[list[Statement]]:
    return [value for value in vars(statement).values() if isinstance(value, list)]


def walk(node: Any) -> Iterator[Any]:
    """A node, or a list of them, and all within it, in the source's order. It does not follow calls."""
    waiting = [node]
    while waiting:
        if is_dataclass(node := waiting.pop()):
            yield node
            node = children(node)
        waiting += reversed([*node])


def reached(entries: list[Function]) -> list[Function]:
    """These functions and all that they call, each after those that it needs."""
    found: dict[Function, None] = {}

    def visit(function: Function) -> None:
        if function not in found:
            for node in walk(function.body):
                if isinstance(node, Call):
                    visit(node.function)
            found[function] = None

    for entry in entries:
        visit(entry)
    return [*found]


def root(place: Expression) -> Variable:
    """The variable through which a word, an array or a state is reached."""
    while not isinstance(place, Variable):
        place = next(children(place))
    return place


def has_effects(node: Any) -> bool:
    calls = (part for part in walk(node) if isinstance(part, Call | Transfer))
    return any(call.function.changes if isinstance(call, Call) else call.name != "now" for call in calls)


def does_nothing(statement: Statement) -> bool:
    """Whether it is a choice between two empty blocks."""
    return isinstance(statement, If) and not any(blocks_of(statement)) and not has_effects(statement)


def is_truth(expression: Expression) -> bool:
    """Whether it can only be false or true."""
    match expression:
        case Operation("if", (_, *choices)):
            return all(map(is_truth, choices))
        case Operation(name):
            return name in (*COMPARISONS, "not", "and", "or", "rarely")
        case Constant(value):
            return isinstance(value, bool)
        case Call(function):
            return function.result is bool
        case Variable(_, kind):
            return kind is bool
    word = getattr(expression, "kind", None)
    return getattr(word, "bits", 0) == 1 and not getattr(word, "signed", True)
