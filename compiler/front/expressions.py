"""Expressions. Each comes out as a number, a truth, or a way to reach an array or a state."""

import ast
import builtins
import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import permutations
from numbers import Integral
from typing import Any, NoReturn

from chebpvc.compiler import language
from chebpvc.compiler.language import Array, Fixed, Port, Ring, Tick, fields, limits
from chebpvc.compiler.source import CompileError, Source, home_of
from chebpvc.compiler.tree import (
    COMPARISONS,
    MEANINGS,
    Call,
    Constant,
    Element,
    Expression,
    Field,
    Function,
    Operation,
    Past,
    Row,
    Settled,
    Slice,
    Transfer,
    Variable,
    has_effects,
    is_truth,
    root,
    walk,
)

_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.USub: "negative", ast.And: "and", ast.Or: "or"},
}
_PORT_OPERANDS = {"receive": 0, "sense": 0, "send": 1, "turn": 0, "now": 0}
_LARGEST = (1 << 31) - 1


def kind_of(expression: Expression) -> Any:
    """`int` for any number or truth, and None for the result of a call that gives nothing."""
    match expression:
        case Transfer(name):
            return {"now": Tick, "receive": int, "sense": int}.get(name)
        case Call(function):
            return function.result and int
        case Variable(_, kind):
            return int if kind is bool else kind
    declared = getattr(expression, "kind", None)
    return declared if isinstance(declared, Array | Ring) else int


def _joined(name: str, operands: Iterable[Expression]) -> Expression:
    """By `and` or `or`, without what settings decide."""
    decisive, kept = name == "or", list[Expression]()
    for operand in operands:
        if not isinstance(operand, Settled):
            kept.append(operand)
        elif bool(operand.value) == decisive:
            return Operation(name, (*kept, operand)) if has_effects(kept) else Settled(decisive)
    if len(kept) == 1 and is_truth(kept[0]):
        return kept[0]
    if len(kept) == 1:
        return Operation("!=", (kept[0], Constant(0)))
    return Operation(name, tuple(kept)) if kept else Settled(not decisive)


class Expressions:
    """Those of one function."""

    def __init__(
        self, translate: Callable[..., Function], python: Callable[..., Any], source: Source, made: Function
    ) -> None:
        self._translate, self._python, self.source, self.made = translate, python, source, made
        self.variables = {parameter.name: parameter for parameter in made.parameters}
        self.assigned = set(self.variables)  # on every path to here
        self.known: dict[str, int] = {}  # the variables that only ever hold one constant
        self.views: dict[str, str] = {}  # the parameter that each local array is a part of

    def refuse(self, node: ast.AST, reason: str) -> NoReturn:
        raise CompileError(self.source.line(node), reason)

    def number(self, node: ast.expr, *, alone: bool = False) -> Expression:
        """C works out operands in any order, so only what stands `alone` may change state."""
        expression = self.anything(node)
        if kind_of(expression) is not int:
            self.refuse(node, f"{ast.unparse(node)} is not a number")
        if not alone and has_effects(expression):
            self.refuse(node, f"{ast.unparse(node)} changes state, so give it a statement of its own")
        return expression

    def condition(self, node: ast.expr) -> Expression:
        if isinstance(node, ast.BoolOp):
            return _joined(_OPERATORS[type(node.op)], map(self.condition, node.values))
        return self.number(node, alone=True)

    def anything(self, node: ast.expr) -> Expression:
        match node:
            case ast.Constant(value) if isinstance(value, int):
                return self._constant(node, value)
            case ast.Name(name) if name in self._python.__code__.co_varnames:
                if name not in self.assigned:
                    self.refuse(node, f"{name} may have no value here")
                return self.variables[name]
            case ast.Attribute(ast.Name(name), field) if name in self.variables:
                return self._field(node, self.variables[name], field)
            case ast.Name() | ast.Attribute():
                return self._named_constant(node)
            case ast.Subscript(array, ast.Tuple([row, column])):
                return self.item(self.item(self.anything(array), row), column)
            case ast.Subscript(array, index):
                return self.item(self.anything(array), index)
            case ast.UnaryOp(ast.Not(), operand):
                test = self.condition(operand)
                return Settled(not test.value) if isinstance(test, Settled) else Operation("not", (test,))
            case ast.UnaryOp(operator, operand):
                return self.operation(node, operator, self.number(operand))
            case ast.BinOp(left, operator, right):
                return self.operation(node, operator, self.number(left), self.number(right))
            case ast.Compare(first, operators, rest):
                terms = [self.number(term) for term in (first, *rest)]
                tests = [self.operation(node, op, *terms[n : n + 2]) for n, op in enumerate(operators)]
                return tests[0] if len(tests) == 1 else Operation("and", tuple(tests))
            case ast.BoolOp(operator, values):
                operands = tuple(self.number(value, alone=True) for value in values)
                if not all(map(is_truth, operands)):
                    self.refuse(
                        node, "outside a condition, `and` and `or` need operands that are false or true"
                    )
                return _joined(_OPERATORS[type(operator)], operands)
            case ast.IfExp(test, then, otherwise):
                if isinstance(asked := self.condition(test), Settled):
                    return self.number(then if asked.value else otherwise, alone=True)
                choices = self.number(then, alone=True), self.number(otherwise, alone=True)
                return Operation("if", (asked, *choices))
            case ast.Call():
                return self._call(node)
        self.refuse(node, f"{ast.unparse(node)} is not in the subset, which has only whole numbers")

    def operation(self, node: ast.AST, operator: ast.AST, *operands: Expression) -> Expression:
        name = _OPERATORS.get(type(operator)) or self.refuse(node, "this operator is not in the subset")
        operation, right = Operation(name, operands), self.value(operands[-1])
        for field, limit in permutations(operands, 2) if name in COMPARISONS else []:
            if isinstance(field, Field) and isinstance(limit, Constant) and limit.name:
                self.check_room(node, field, limit)
        if name in ("+", "-", "*", "negative") and all(map(is_truth, operands)):
            self.refuse(node, "numpy does no arithmetic on truths alone: write `1 if ... else 0`")
        if (name in ("//", "%") and right == 0) or (name in ("<<", ">>") and not 0 <= (right or 0) < 31):
            self.refuse(node, f"`{name} {right}` has no value")
        if (value := self.value(operation)) is not None:
            if name in (*COMPARISONS, "&") and any(isinstance(operand, Settled) for operand in operands):
                return Settled(value)
            worked_out = self._constant(node, value, comment=ast.unparse(node))
            # C rounds a negative quotient the other way, and may call a library to divide variables.
            is_safe = all(
                (self.value(part) or 0) >= 0 and not isinstance(part, Variable) for part in walk(operation)
            )
            return operation if is_safe or name not in ("//", "%") else worked_out
        if name in ("//", "%"):
            if right is None or right < 0 or right.bit_count() != 1:
                self.refuse(node, "there is no divider: divide by a constant power of two, or use `fraction`")
            by = Constant(right.bit_length() - 1 if name == "//" else right - 1)
            return Operation(">>" if name == "//" else "&", (operands[0], by))
        if name == "|":
            self.refuse(node, "`|` joins only constants: add bits that do not overlap")
        if name == "&" and (right is None or right < 0):
            self.refuse(node, "the right side of `&` must be a constant that is not negative")
        return operation

    def check_room(self, node: ast.AST, field: Field, value: Expression) -> None:
        """Hardware trusts the declared length, so a constant that outgrows it would change only Python."""
        if isinstance(value, Operation) and value.name == "if":
            for choice in value.operands[1:]:
                self.check_room(node, field, choice)
        elif (number := self.value(value)) is not None and not isinstance(field.kind, Array | Ring):
            least, most = limits(field.kind)
            if not least <= number <= most:
                self.refuse(
                    node, f"{field.name} holds {least} to {most}, so give it a longer word for {number}"
                )

    def value(self, expression: Expression) -> int | None:
        """If it is the same at every call."""
        match expression:
            case Constant(value):
                return value
            case Variable(name):
                return self.known.get(name)
            case Operation(name, operands):
                values = [self.value(operand) for operand in operands]
                return None if None in values else MEANINGS[name](*values)
        return None

    def length(self, node: ast.expr) -> Expression:
        kind = kind_of(self.anything(node))
        if not isinstance(kind, Array):
            self.refuse(node, f"{ast.unparse(node)} is not an array")
        if kind.shape[0]:
            return Constant(kind.shape[0], comment=f"len({ast.unparse(node)})")
        if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Slice):
            start, stop = self._ends(node.slice, self.length(node.value))
            return stop if start == Constant(0) else Operation("-", (stop, start))
        if not isinstance(node, ast.Name) or f"{node.id}_length" not in self.variables:
            self.refuse(node, f"the length of {ast.unparse(node)} is not known here")
        return self.variables[f"{node.id}_length"]

    def item(self, array: Expression, index: ast.expr) -> Expression:
        kind = kind_of(array)
        if not isinstance(kind, Array):
            self.refuse(index, "only an array can be indexed; a ring has `keep` and `recall`")
        if isinstance(index, ast.Slice):
            return self._slice(array, kind, index)
        place = self.number(index)
        known = self.value(place)
        if known is not None and (known < 0 or known >= kind.shape[0] > 0):
            self.refuse(index, f"the index {known} lies outside the array")
        if len(kind.shape) > 1:
            return Row(array, place, replace(kind, shape=kind.shape[1:]))
        return Element(array, place, kind.word)

    def past(self, ring: ast.expr, now: ast.expr, age: Expression) -> Past:
        line, tick = self.anything(ring), self.anything(now)
        if not isinstance(line, Field) or not isinstance(line.kind, Ring) or kind_of(tick) is not Tick:
            self.refuse(ring, "`keep` and `recall` take a state's ring, then a Tick")
        if not 0 <= (self.value(age) or 0) <= line.kind.longest_age:
            self.refuse(ring, f"{line.name} keeps ages from 0 to {line.kind.longest_age}")
        return Past(line, tick, age, line.kind.word)

    def resolved(self, node: ast.expr) -> Any:
        """What a name from outside the function stands for."""
        if isinstance(node, ast.Attribute) and hasattr(owner := self.resolved(node.value), node.attr):
            return getattr(owner, node.attr)
        names = vars(builtins) | self._python.__globals__
        if not isinstance(node, ast.Name) or node.id in self.variables or node.id not in names:
            self.refuse(node, f"{ast.unparse(node)} is no constant or function of a module")
        return names[node.id]

    def _constant(self, node: ast.AST, value: Any, *home: str, comment: str = "") -> Constant:
        if not isinstance(value, Integral) or abs(int(value)) > _LARGEST:
            self.refuse(node, f"{ast.unparse(node)} is not a whole number that fits 32 bits")
        return Constant(value if isinstance(value, bool) else int(value), *home, comment=comment)  # type: ignore[misc]

    def _named_constant(self, node: ast.Name | ast.Attribute) -> Constant:
        value = self.resolved(node)
        if isinstance(node, ast.Name):
            module, name, comment = home_of(self._python.__module__, node.id)
        elif inspect.ismodule(owner := self.resolved(node.value)):
            module, name, comment = home_of(owner.__name__, node.attr)
        else:
            self.refuse(node, f"give {ast.unparse(node)} a name of its own, outside the function")
        return self._constant(node, value, name, module, comment=comment)

    def _field(self, node: ast.expr, state: Variable, name: str) -> Field | Settled:
        kind = fields(state.kind).get(name) if isinstance(state.kind, type) else None
        if isinstance(kind, Fixed):
            value = getattr(state.kind, name, 0)
            return Settled(bool(value) if kind.bits == 1 else int(value), comment=name)
        return Field(state, name, kind or self.refuse(node, f"{state.name} has no field {name}"))

    def _slice(self, array: Expression, kind: Array, bounds: ast.Slice) -> Slice:
        if bounds.step or len(kind.shape) > 1:
            self.refuse(bounds, "a slice takes neighbouring words of one row")
        whole = Constant(kind.shape[0]) if kind.shape[0] else self.variables.get(f"{root(array).name}_length")
        if not whole or not (kind.shape[0] or isinstance(array, Variable)):
            self.refuse(bounds, "the length of what is sliced is not known here")
        start, stop = self._ends(bounds, whole)
        first, last = self.value(start), self.value(stop)
        if first is None or last is None:
            return Slice(array, start, replace(kind, shape=(0,)))
        if not 0 <= first <= last <= (kind.shape[0] or last):
            self.refuse(bounds, f"the slice {first}:{last} lies outside the array")
        return Slice(array, start, replace(kind, shape=(last - first,)))

    def _ends(self, bounds: ast.Slice, length: Expression) -> tuple[Expression, Expression]:
        """An end that is written with a minus counts from the back."""

        def end(node: ast.expr | None, default: Expression) -> Expression:
            if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
                return Operation("-", (length, self.number(node.operand)))
            return self.number(node) if node else default

        return end(bounds.lower, Constant(0)), end(bounds.upper, length)

    def _call(self, node: ast.Call) -> Expression:
        match node:
            case ast.Call(ast.Attribute(ast.Name(port), method), words) if port in self.variables:
                if self.variables[port].kind is not Port or _PORT_OPERANDS.get(method) != len(words):
                    self.refuse(node, f"{port} has no such method in the subset")
                self.made.changes.add(port)
                return Transfer(method, tuple(map(self.number, words)))
        function = self.resolved(node.func)
        match None if node.keywords else node.args:
            case [array] if function is len:
                return self.length(array)
            case [condition] if function is language.rarely:
                test = self.condition(condition)
                return test if isinstance(test, Settled) else Operation("rarely", (test,))
            case [ring, now, age] if function is language.recall:
                return self.past(ring, now, self.number(age))
            case [_] if function is abs:
                pass
            case [_, _] if function in (min, max):
                pass
            case [_, _, _] if function is language.fraction:
                pass
            case _:
                return self._call_of_source(node, getattr(function, "py_func", function))
        return Operation(function.__name__, tuple(map(self.number, node.args)))

    def _call_of_source(self, node: ast.Call, python: Callable[..., Any]) -> Expression:
        if not inspect.isfunction(python) or python.__module__ == language.__name__:
            self.refuse(node, f"this call of {ast.unparse(node.func)} is not in the subset")
        try:
            bound = inspect.signature(python).bind(
                *node.args, **{k.arg or "": k.value for k in node.keywords}
            )
        except TypeError as error:
            self.refuse(node, f"{python.__name__}: {error}")
        bound.apply_defaults()
        written = {
            name: given if isinstance(given, ast.expr) else ast.copy_location(ast.Constant(given), node)
            for name, given in bound.arguments.items()
        }
        given = {name: self.anything(argument) for name, argument in written.items()}
        values = [self.value(argument) for argument in given.values()]
        if None not in values:
            return self._constant(node, python(*values), comment=ast.unparse(node))
        kinds = {name: kind_of(argument) for name, argument in given.items()}
        if any(isinstance(kind, Ring) for kind in kinds.values()):
            self.refuse(node, "pass the state, and not its ring")
        function = self._translate(python, kinds, self.source.line(node))
        arguments = [self._argument(parameter, written) for parameter in function.parameters]
        self.made.changes |= {self.owner(given[name]) for name in function.changes}
        return Call(function, tuple(arguments))

    def _argument(self, parameter: Variable, written: dict[str, ast.expr]) -> Expression:
        if parameter.name not in written:
            return self.length(written[parameter.name.removesuffix("_length")])
        node = written[parameter.name]
        argument = self.number(node) if parameter.kind in (int, bool) else self.anything(node)
        if parameter.kind is bool and not is_truth(argument):
            self.refuse(node, f"{parameter.name} must be false or true")
        if parameter.kind in (Tick, Port) and kind_of(argument) is not parameter.kind:
            self.refuse(node, f"{parameter.name} must be a {parameter.kind.__name__}")
        return argument

    def owner(self, place: Expression) -> str:
        """The parameter that a place belongs to."""
        name = root(place).name
        return self.views.get(name, name)
