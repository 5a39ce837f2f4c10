"""From the tree to one graph: write out every call, and work out all that is constant."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from math import inf, prod
from typing import Any

from chebpvc.compiler import runtime, sums
from chebpvc.compiler.front import translate
from chebpvc.compiler.graph import COUNTER, Block, Graph, Step
from chebpvc.compiler.language import Apart, Array, Length, Port, Ring, Table, Tick, fields, limits
from chebpvc.compiler.source import CompileError
from chebpvc.compiler.sums import TRUE, Cell, Sum, Word, is_plain, of
from chebpvc.compiler.tree import (
    MEANINGS,
    Assign,
    Break,
    Call,
    Constant,
    Element,
    Evaluate,
    Expression,
    Field,
    For,
    Function,
    If,
    Operation,
    Past,
    Return,
    Row,
    Slice,
    Statement,
    Transfer,
    Variable,
    While,
    reached,
    root,
    walk,
)


@dataclass(frozen=True)
class View:
    """Part of an array. A row takes a power of two of words, so that finding one needs only doublings."""

    array: Word
    offset: Sum
    length: int
    stride: int
    table: Table | None = None


@dataclass
class Frame:
    """One call. A name stands for a sum, a Word that can be set, a View, or a state's fields by name."""

    function: Function
    names: dict[str, Any]
    leave: Callable[[Expression | None, "Frame"], None]
    loop_end: Block | None = None


def flatten(entry: Function, given: Mapping[str, int | Word] | None = None) -> Graph:
    """The entry's plain parameters are `given`. The graph's results are its own, and its states' words."""
    return _Flattener(entry).graph(entry, given or {})


def word_of(name: str, home: str, length: Length, **more: Any) -> Word:
    return Word(name, home, *limits(length), **more)


def _memory(name: str, kind: Any, start: int = 0) -> Any:
    if isinstance(kind, Ring):
        return word_of(name, "ring", kind.word, words=kind.longest_age + 1)
    if isinstance(kind, Array):
        row, table = prod(kind.shape[1:]), kind if isinstance(kind, Table) else None
        stride = row if table else 1 << (row - 1).bit_length()
        array = word_of(name, "array", kind.word, words=kind.shape[0] * stride)
        array.apart = kind if isinstance(kind, Apart) else None
        return View(array, Sum(), kind.shape[0], stride, table)
    if isinstance(kind, type):
        return {field: _memory(field, each, getattr(kind, field, 0)) for field, each in fields(kind).items()}
    return word_of(name, "state", kind, start=int(start))


class _Flattener:
    def __init__(self, entry: Function) -> None:
        self._line, self._loops = entry.line, 0
        self._block = Block(entry.line)
        self._blocks = [self._block]

    def graph(self, entry: Function, given: Mapping[str, int | Word]) -> Graph:
        arguments: list[Any] = []
        for parameter in entry.parameters:
            if parameter.kind in (int, bool):
                value = given[parameter.name]
                arguments.append(of(value) if isinstance(value, Word) else Sum(value))
            else:
                arguments.append(
                    None if parameter.kind in (Port, Tick) else _memory(parameter.name, parameter.kind)
                )
        result = Word("result", "state")
        self._emit("set", result, self._result(entry, arguments))
        states = [word for each in arguments if isinstance(each, dict) for word in each.values()]
        graph = Graph(self._blocks, [result, *(word for word in states if isinstance(word, Word))])
        usual = graph.reachable(lambda block: not block.is_rare)
        for block in graph.blocks:
            block.is_rare = block not in usual
        return graph

    # Blocks

    def _new(self) -> Block:
        return Block(self._line)

    def _start(self, block: Block) -> None:
        self._block, block.loops = block, self._loops
        self._blocks.append(block)

    def _end(self, test: Sum, *exits: Block) -> None:
        """What follows is never reached, until another block starts."""
        chosen = exits if test.terms else [exits[0 if test.constant else 1]]
        self._block.test, self._block.exits = test if test.terms else TRUE, [*chosen]
        self._block.line = self._line
        self._block = self._new()

    def _join(self, block: Block) -> None:
        self._end(TRUE, block)
        self._start(block)

    def _emit(self, name: str, target: Word | Cell | None, value: Sum) -> None:
        self._block.steps.append(Step(name, target, value, self._line))

    def _held(self, value: Sum, name: str) -> Sum:
        """The value as it is now, whatever changes later."""
        if not value.terms:
            return value
        least, most = sums.bounds(value)
        self._emit("set", word := Word(name, least=least, most=most), value)
        return of(word)

    def _constant(self, value: Sum, what: str) -> int:
        if value.terms:
            raise CompileError(self._line, f"in hardware, {what} must be constant at each call")
        return value.constant

    # Calls

    def _enter(self, function: Function, arguments: list[Any], leave: Callable[..., None]) -> Frame:
        frame = Frame(function, {}, leave)
        for parameter, argument in zip(function.parameters, arguments, strict=True):
            if isinstance(argument, View):
                argument = self._fixed(argument)
            elif isinstance(argument, Sum) and _assignments(function, parameter):
                self._emit("set", word := _local(parameter), argument)
                argument = word
            elif isinstance(argument, Sum) and (function.changes or not is_plain(argument)):
                argument = self._held(argument, parameter.name)
            frame.names[parameter.name] = argument
        return frame

    def _fixed(self, view: View) -> View:
        offset = Sum(view.offset.constant)
        for atom, factor in view.offset.terms.items():
            offset += self._held(of(atom), "index") * factor
        return replace(view, offset=offset)

    def _arguments(self, call: Call, frame: Frame) -> list[Any]:
        pairs = zip(call.function.parameters, call.arguments, strict=True)
        return [(self._value if p.kind in (int, bool) else self._place)(given, frame) for p, given in pairs]

    def _result(self, function: Function, arguments: list[Any]) -> Sum:
        line, end, result = self._line, self._new(), _local(Variable(function.name, function.result or int))

        def leave(value: Expression | None, frame: Frame) -> None:
            if value:
                self._emit("set", result, self._value(value, frame))
            self._end(TRUE, end)

        frame = self._enter(function, arguments, leave)
        match [node for node in walk(function.body) if isinstance(node, Return)]:
            case []:
                self._statements(function.body, frame)
                value = Sum()
            case [only] if only is function.body[-1] and only.value:
                self._statements(function.body[:-1], frame)
                self._line = only.line
                value = self._value(only.value, frame)
            case _:
                self._statements(function.body, frame)
                self._join(end)
                value = of(result) if function.result else Sum()
        self._line = line
        return value

    # Statements

    def _statements(self, statements: list[Statement], frame: Frame) -> None:
        for statement in statements:
            self._line = statement.line
            match statement:
                case Assign(target, value):
                    self._assign(target, value, frame)
                case Evaluate(call):
                    self._value(call, frame)
                case Return(result):
                    frame.leave(result, frame)
                case Break():
                    assert frame.loop_end
                    self._end(TRUE, frame.loop_end)
                case If(condition, then, otherwise):
                    self._choose(condition, frame, lambda arm: self._statements(arm, frame), then, otherwise)
                case While(condition, body):
                    self._while(condition, body, frame)
                case For():
                    self._for(statement, frame)

    def _assign(self, target: Expression, expression: Expression, frame: Frame) -> None:
        if isinstance(target, Variable) and isinstance(target.kind, Array):
            frame.names[target.name] = self._fixed(self._place(expression, frame))
            return
        if (
            isinstance(expression, Operation)
            and expression.name in ("min", "max")
            and target in expression.operands
        ):
            a, b = expression.operands
            other = b if a == target else a
            if not isinstance(other, Operation | Call):  # a test costs less than working out both ways
                test = Operation("<" if expression.name == "min" else ">", (other, target))
                self._statements(
                    [If(test, [Assign(target, other, line=self._line)], [], line=self._line)], frame
                )
                return
        value = self._value(expression, frame)
        is_own = target not in frame.function.parameters
        if isinstance(target, Variable) and is_own and _assignments(frame.function, target) == 1:
            frame.names[target.name] = self._held(value, target.name)
            return
        if isinstance(target, Variable) and not isinstance(frame.names.get(target.name), Word):
            frame.names[target.name] = _local(target)
        self._emit("set", self._place(target, frame), value)

    def _choose(self, condition: Expression, frame: Frame, write: Callable[[Any], None], *arms: Any) -> None:
        starts, end, line, first = [self._new(), self._new()], self._new(), self._line, len(self._blocks) - 1
        self._branch(condition, frame, *starts)
        for start, arm in zip(starts, arms, strict=True):
            if any(start in block.exits for block in self._blocks[first:]):
                self._start(start)
                self._line = line
                write(arm)
                self._end(TRUE, end)
        self._start(end)

    def _while(self, condition: Expression, body: list[Statement], frame: Frame) -> None:
        head, start, end = self._new(), self._new(), self._new()
        self._loops += 1
        self._join(head)
        self._branch(condition, frame, start, end)
        self._start(start)
        self._statements(body, replace(frame, loop_end=end))
        self._end(TRUE, head)
        self._loops -= 1
        self._start(end)

    def _for(self, loop: For, frame: Frame) -> None:
        start, stop = (self._held(self._value(limit, frame), "limit") for limit in (loop.start, loop.stop))
        end, head, counter = self._new(), self._new(), Word(COUNTER, least=0)
        inner, name = replace(frame, loop_end=end), loop.counter.name
        count = None if start.terms or stop.terms else len(range(start.constant, stop.constant, loop.step))
        if count is not None and (count < 2 or _needs_constants(loop)):
            for value in range(start.constant, stop.constant, loop.step):
                frame.names[name] = Sum(value)
                self._statements(loop.body, inner)
        else:
            frame.names[name] = of(counter) * loop.step + start
            left = (stop - frame.names[name]) * (1 if loop.step > 0 else -1)
            goes_on = sums.negative(of(counter) - count if count else -left)
            self._emit("set", counter, Sum())
            self._end(TRUE if count else goes_on, head, end)
            self._loops += 1
            self._start(head)
            self._statements(loop.body, inner)
            self._line = loop.line
            self._emit("set", counter, of(counter) + 1)
            self._end(goes_on, head, end)
            self._loops -= 1
        frame.names.pop(name, None)
        if any(isinstance(node, Break) for node in walk(loop.body)) or self._block not in self._blocks[-1:]:
            self._join(end)

    # Expressions

    def _branch(self, condition: Expression, frame: Frame, yes: Block, no: Block) -> None:
        match condition:
            case Operation("not", (operand,)):
                self._branch(operand, frame, no, yes)
            case Operation("rarely", (operand,)):
                self._branch(operand, frame, aside := replace(self._new(), is_rare=True), no)
                self._start(aside)
                self._end(TRUE, yes)
            case Operation("and" | "or" as name, (*firsts, last)):
                for operand in firsts:
                    rest = self._new()
                    self._branch(operand, frame, *((rest, no) if name == "and" else (yes, rest)))
                    self._start(rest)
                self._branch(last, frame, yes, no)
            case Call(function):
                line, arguments = self._line, self._arguments(condition, frame)
                inner = self._enter(function, arguments, lambda value, at: self._branch(value, at, yes, no))
                self._statements(function.body, inner)
                self._line = line
            case _:
                self._end(sums.nonzero(self._value(condition, frame)), yes, no)

    def _place(self, expression: Expression, frame: Frame) -> Any:
        match expression:
            case Variable(name):
                return frame.names[name]
            case Field(state, name):
                return frame.names[state.name][name]
            case Past(ring, _, age):
                line, known = self._place(ring, frame), self._constant(self._value(age, frame), "an age")
                if known % getattr(ring.kind, "every", 1):
                    raise CompileError(self._line, f"{ring.name} has no word of age {known}")
                return Cell(line, Sum(self._within(known, line.words)))
            case Slice(array, start):
                view, first = self._place(array, frame), self._value(start, frame)
                left = view.length - (0 if first.terms else first.constant)
                return replace(view, offset=view.offset + first, length=left)
            case Row(array, index) | Element(array, index):
                view, place = self._place(array, frame), self._value(index, frame)
                if not place.terms:
                    self._within(place.constant, view.length)
                offset = view.offset + place * view.stride
                if isinstance(expression, Row):
                    return replace(view, offset=offset, length=expression.kind.shape[0], stride=1)
                if view.table:
                    return Sum(view.table.values[self._constant(offset, "a table's index")])
                return Cell(view.array, offset)
        return None  # the present tick

    def _within(self, index: int, length: int) -> int:
        if not 0 <= index < length:
            raise CompileError(self._line, f"{index} lies outside 0 to {length - 1}")
        return index

    def _value(self, expression: Expression, frame: Frame) -> Sum:
        match expression:
            case Constant(value):
                return Sum(value)
            case Call(function):
                return self._result(function, self._arguments(expression, frame))
            case Transfer(name, operands):
                word = (
                    Word(name, least=0 if name == "sense" else -inf) if name in ("receive", "sense") else None
                )
                self._emit(name, word, self._value(operands[0], frame) if operands else Sum())
                return of(word) if word else Sum()
            case Operation("and" | "or" | "if"):
                return self._conditional(expression, frame)
            case Operation(name, operands):
                return self._operation(name, *(self._value(operand, frame) for operand in operands))
        place = self._place(expression, frame)
        return place if isinstance(place, Sum) else of(place)

    def _conditional(self, operation: Operation, frame: Frame) -> Sum:
        """One term if its operands need no steps, which leaves the passes free to move it. Else blocks."""
        block, steps, blocks = self._block, len(self._block.steps), len(self._blocks)
        first = sums.nonzero(self._value(operation.operands[0], frame))
        if operation.name == "if" and not first.terms:
            return self._value(operation.operands[1 if first.constant else 2], frame)
        rest = [self._value(operand, frame) for operand in operation.operands[1:]]
        if self._block is block and len(block.steps) == steps:
            if operation.name == "if":
                return sums.choice(first, *rest)
            return reduce(
                sums.both if operation.name == "and" else sums.either, map(sums.nonzero, rest), first
            )
        del block.steps[steps:], self._blocks[blocks:]
        self._block, block.test, block.exits = block, TRUE, []
        condition, *arms = (
            operation.operands if operation.name == "if" else (operation, Constant(1), Constant(0))
        )
        result = _local(Variable("choice", int if operation.name == "if" else bool))
        self._choose(condition, frame, lambda arm: self._emit("set", result, self._value(arm, frame)), *arms)
        return of(result)

    def _operation(self, name: str, a: Sum, *others: Sum) -> Sum:
        if not any(operand.terms for operand in (a, *others)):
            return Sum(MEANINGS[name](a.constant, *(operand.constant for operand in others)))
        b = others[0] if others else Sum()
        match name:
            case "*" if a.terms and b.terms:
                (multiply,) = translate({runtime.multiply: {}})
                for node in walk(multiply.body):
                    if isinstance(node, Statement):
                        node.line = self._line  # for the listing, and for any message
                return self._result(multiply, [a, b])
            case "*":
                return a * b.constant if a.terms else b * a.constant
            case "<<":
                return a * (1 << self._constant(b, "a shift"))
            case ">>":
                return sums.shifted(a, Sum(self._constant(b, "a shift")))
            case "fraction":
                return sums.fraction(a, b, Sum(self._constant(others[1], "the number of bits")))
            case "min" | "max":
                a, b = (a, b) if is_plain(b) else (b, a if is_plain(a) else self._held(a, name))
                return b + (sums.at_most_zero if name == "min" else sums.at_least_zero)(a - b)
        return _OPERATIONS[name](a, b)


_OPERATIONS: dict[str, Callable[[Sum, Sum], Sum]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "&": sums.masked,
    "negative": lambda a, _: -a,
    "abs": lambda a, _: sums.magnitude(a),
    "not": lambda a, _: TRUE - sums.nonzero(a),
    "rarely": lambda a, _: sums.nonzero(a),
    "<": lambda a, b: sums.negative(a - b),
    ">": lambda a, b: sums.negative(b - a),
    "<=": lambda a, b: TRUE - sums.negative(b - a),
    ">=": lambda a, b: TRUE - sums.negative(a - b),
    "!=": lambda a, b: sums.nonzero(a - b),
    "==": lambda a, b: TRUE - sums.nonzero(a - b),
}


def _local(variable: Variable) -> Word:
    return Word(variable.name, least=0, most=1) if variable.kind is bool else Word(variable.name)


def _assignments(function: Function, variable: Variable) -> int:
    return sum(isinstance(node, Assign) and node.target == variable for node in walk(function.body))


def _needs_constants(loop: For) -> bool:
    """Whether its counter may choose a word of a table or a ring. Such a loop is written out."""
    for node in walk(loop.body):
        called = [each.body for each in reached([node.function])] if isinstance(node, Call) else []
        if any(map(_is_constant_lookup, [node, *walk(called)])) and loop.counter in walk(node):
            return True
    return False


def _is_constant_lookup(node: object) -> bool:
    return isinstance(node, Past) or (isinstance(node, Element) and isinstance(root(node).kind, Table))
