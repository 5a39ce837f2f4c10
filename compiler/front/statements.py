"""Statements. Python's shorthands become plain assignments and counted loops."""

import ast
from collections import Counter

from chebpvc.compiler import language
from chebpvc.compiler.front.expressions import Expressions, kind_of
from chebpvc.compiler.language import Array, Named, Table
from chebpvc.compiler.source import CompileError
from chebpvc.compiler.tree import (
    Assign,
    Break,
    Call,
    Constant,
    Element,
    Evaluate,
    Expression,
    Field,
    For,
    If,
    Past,
    Return,
    Settled,
    Statement,
    Variable,
    While,
    does_nothing,
    has_effects,
    is_truth,
    root,
    walk,
)


class Statements(Expressions):
    """Those of one function."""

    def whole(self, body: list[ast.stmt]) -> list[Statement]:
        names = [node for top in body for node in ast.walk(top) if isinstance(node, ast.Name)]
        self._assignments = Counter([*self.variables, *(n.id for n in names if isinstance(n.ctx, ast.Store))])
        self._taken = {*self.variables, *(node.id for node in names)}
        self._counting: set[str] = set()  # what the loops round here count with, or count to
        statements = self._block(body)
        if self.made.result and not _ends(statements):
            raise CompileError(self.made.line, f"{self.made.name} may end without a result")
        return statements

    def _block(self, nodes: list[ast.stmt]) -> list[Statement]:
        statements: list[Statement] = []
        for before, node in zip([None, *nodes], nodes, strict=False):
            if _ends(statements):
                if isinstance(before, ast.If) and not isinstance(statements[-1], If):
                    break  # a setting has chosen a block that returns
                self.refuse(node, "this is never reached")
            if made := [each for each in self._statement(node) if not does_nothing(each)]:
                inner = getattr(node, "body", None)
                last = (
                    getattr(node, "test", getattr(node, "iter", node)).end_lineno
                    if inner
                    else node.end_lineno
                )
                made[0].comments = self.source.comments_above(node)
                made[0].remark = self.source.remark(node.lineno, last or node.lineno)
                statements += made
        return statements

    def _statement(self, node: ast.stmt) -> list[Statement]:
        line = self.source.line(node)
        match node:
            case ast.Pass():
                return []
            case ast.Break():
                return [Break(line=line)]
            case ast.Return(value):
                return [Return(self._result(node, value), line=line)]
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
                return self._assign_together(targets, values)
            case ast.Assign([*others, last], value):
                statements = self._assign(last, value)
                for target in others:
                    statements += self._assign(target, value if isinstance(value, ast.Constant) else last)
                return statements
            case ast.AugAssign(target, operator, value):
                return [self._set(target, self.operation(node, operator, *map(self.number, (target, value))))]
            case ast.Expr(ast.Call(ast.Name() as name, [ring, now, value])) if (
                self.resolved(name) is language.keep
            ):
                return [self._store(node, self.past(ring, now, Constant(0)), self.number(value))]
            case ast.Expr(ast.Call() as call):
                return [Evaluate(self.anything(call), line=line)]
            case ast.If(test, then, otherwise):
                if isinstance(asked := self.condition(test), Settled):
                    return self._block(then if asked.value else otherwise)
                return [self._if(node, test, then, otherwise)]
            case ast.For(ast.Name() as counter, over, body, []):
                return [self._for(counter, over, body)]
            case ast.While(test, body, []):
                condition, before = self.condition(test), set(self.assigned)
                loop = While(condition, self._block(body), line=line)
                self.assigned = before
                return [loop]
        self.refuse(node, "this kind of statement is not in the subset")

    def _result(self, node: ast.stmt, value: ast.expr | None) -> Expression | None:
        result = self.number(value, alone=True) if value else None
        wanted = self.made.result
        if (result is None) != (wanted is None) or (result and wanted is bool and not is_truth(result)):
            self.refuse(node, f"{self.made.name} must return {getattr(wanted, '__name__', 'nothing')}")
        return result

    def _if(self, node: ast.stmt, test: ast.expr, *arms: list[ast.stmt]) -> If:
        condition, before, blocks, after = self.condition(test), self.assigned, [], []
        for arm in arms:
            self.assigned = set(before)
            blocks.append(self._block(arm))
            after += [] if _ends(blocks[-1]) else [self.assigned]
        self.assigned = set.intersection(*after or [before])
        return If(condition, blocks[0], blocks[1], line=self.source.line(node))

    def _for(self, name: ast.Name, over: ast.expr, body: list[ast.stmt]) -> For:
        line, before, counting = self.source.line(name), set(self.assigned), set(self._counting)
        if name.id in before:
            self.refuse(name, f"{name.id} is in use, so it cannot count a loop")
        start: Expression = Constant(0)
        first: list[Statement] = []
        if isinstance(over, ast.Call) and self.resolved(over.func) is range and 1 <= len(over.args) <= 3:
            limits = [self.number(limit) for limit in over.args]
            start, stop = limits[:2] if len(limits) > 1 else (start, limits[0])
            step = self.value(limits[2]) if len(limits) == 3 else 1
            if not step or not all(isinstance(part, Constant | Variable) for part in _leaves(stop)):
                self.refuse(over, "a range needs a constant step, and an end made of constants and variables")
            counter = self.variables[name.id] = Variable(name.id, int)
            self.assigned.add(name.id)
        else:
            array, stop, step, counter = self.anything(over), self.length(over), 1, self._fresh("k")
            if len(kind_of(array).shape) > 1:
                self.refuse(over, "count the rows with `range`")
            self._assignments[name.id] += 1
            first = [self._set(name, Element(array, counter, kind_of(array).word))]
        self._counting |= {name.id, *(part.name for part in walk(stop) if isinstance(part, Variable))}
        loop = For(counter, start, stop, step, first + self._block(body), line=line)
        self.assigned, self._counting = before, counting
        return loop

    def _assign(self, target: ast.expr, node: ast.expr) -> list[Statement]:
        match target:
            case ast.Subscript(array, ast.Constant(str(name))):
                return self._set_by_name(target, self.anything(array), name, self.number(node))
            case ast.Subscript() if isinstance(kind_of(self.anything(target)), Array):
                return [self._copy(target, node)]
            case ast.Name() if isinstance(kind_of(view := self.anything(node)), Array):
                return [self._name_view(target, view)]
        return [self._set(target, self.number(node, alone=isinstance(target, ast.Name | ast.Attribute)))]

    def _assign_together(self, targets: list[ast.expr], nodes: list[ast.expr]) -> list[Statement]:
        """One at a time, unless a later value may read an earlier target."""
        values = [self.anything(node) for node in nodes]
        if any(map(has_effects, values)):
            self.refuse(targets[0], "a call that changes state needs a statement of its own")
        pairs = zip(targets, nodes, strict=True)
        statements = [statement for target, node in pairs for statement in self._assign(target, node)]
        written = [statement.target for statement in statements if isinstance(statement, Assign)]
        if not any(_may_read(value, place) for n, place in enumerate(written) for value in values[n + 1 :]):
            return statements
        if len(written) != len(values) or any(kind_of(value) is not int for value in values):
            self.refuse(targets[0], "assign these one at a time")
        held = [self._fresh("held", bool if is_truth(value) else int) for value in values]
        steps = zip([*held, *written], [*values, *held], strict=True)
        return [Assign(target, value, line=statements[0].line) for target, value in steps]

    def _set(self, target: ast.expr, value: Expression) -> Statement:
        if not isinstance(target, ast.Name):
            return self._store(target, self.anything(target), value)
        name = target.id
        variable = self.variables.setdefault(name, Variable(name, bool if is_truth(value) else int))
        if name in self._counting:
            self.refuse(target, f"a loop counts with {name} or up to it, so it cannot change here")
        if variable.kind is not int and not (variable.kind is bool and is_truth(value)):
            self.refuse(target, f"{name} holds something else, and cannot take this number")
        if self._assignments[name] == 1 and (known := self.value(value)) is not None:
            self.known[name] = known
        self.assigned.add(name)
        return Assign(variable, value, line=self.source.line(target))

    def _store(self, node: ast.AST, place: Expression, value: Expression) -> Statement:
        if isinstance(place, Settled):
            if self.value(value) != place.value:
                self.refuse(node, f"{place.comment} is fixed, and cannot be set")
            return If(place, [], [], line=self.source.line(node))
        if not isinstance(place, Field | Element | Past) or kind_of(place) is not int:
            self.refuse(node, "only a variable, a field or a word of an array can be set")
        if isinstance(place, Element) and isinstance(kind_of(place.array), Table):
            self.refuse(node, "a table is constant")
        if is_truth(place) and not is_truth(value):
            self.refuse(node, "a flag takes only what is false or true")
        if isinstance(place, Field):
            self.check_room(node, place, value)
        self.made.changes.add(self.owner(place))
        return Assign(place, value, line=self.source.line(node))

    def _set_by_name(
        self, node: ast.expr, array: Expression, name: str, value: Expression
    ) -> list[Statement]:
        kind = kind_of(array)
        if not isinstance(kind, Named):
            self.refuse(node, "this array's words have no names")
        if name not in kind.names:
            return []
        place = Constant(kind.names.index(name), name.replace(".", "_").upper(), self.made.module)
        return [self._store(node, Element(array, place, kind.word), value)]

    def _name_view(self, target: ast.Name, view: Expression) -> Statement:
        if self._assignments[target.id] > 1:
            self.refuse(target, f"{target.id} names an array, so it can be assigned only once")
        variable = self.variables[target.id] = Variable(target.id, kind_of(view))
        self.views[target.id] = self.owner(view)
        self.assigned.add(target.id)
        return Assign(variable, view, line=self.source.line(target))

    def _copy(self, target: ast.expr, node: ast.expr) -> Statement:
        to, origin, length, counter = (
            self.anything(target),
            self.anything(node),
            self.length(node),
            self._fresh("k"),
        )
        if (
            not self.value(length)
            or kind_of(to).shape != (self.value(length),)
            or len(kind_of(origin).shape) > 1
        ):
            self.refuse(target, "a copy needs two rows whose lengths are constant and equal")
        if self.owner(to) == self.owner(origin):
            self.refuse(target, "a copy within one array or state needs a loop, which says in what order")
        words = (Element(array, counter, kind_of(array).word) for array in (to, origin))
        copy = self._store(target, *words)
        return For(counter, Constant(0), length, 1, [copy], line=copy.line)

    def _fresh(self, name: str, kind: type = int) -> Variable:
        name = next(
            n for n in (name, *(f"{name}{n}" for n in range(2, len(self._taken) + 3))) if n not in self._taken
        )
        self._taken.add(name)
        return Variable(name, kind)


def _ends(statements: list[Statement]) -> bool:
    """Whether no path runs on past them."""
    match statements:
        case [*_, If(_, then, otherwise)]:
            return _ends(then) and _ends(otherwise)
    return bool(statements) and isinstance(statements[-1], Return | Break)


def _leaves(expression: Expression) -> list[Expression]:
    return [part for part in walk(expression) if not hasattr(part, "operands")]


def _may_read(value: Expression, place: Expression) -> bool:
    if isinstance(place, Variable):
        return place in walk(value)
    lent = (part.arguments for part in walk(value) if isinstance(part, Call))
    if any(kind_of(argument) is not int for arguments in lent for argument in arguments):
        return True
    if isinstance(place, Field):
        return any(isinstance(part, Field) and part.name == place.name for part in walk(value))
    return any(isinstance(part, Element) for part in walk(value)) or root(place) in walk(value)
