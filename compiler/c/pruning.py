"""Take out what nothing reads, of which C would warn. A word that a Named array lacks leaves such things."""

from collections.abc import Collection
from typing import Any

from chebpvc.compiler.tree import (
    Assign,
    Call,
    Evaluate,
    Field,
    Function,
    Kind,
    Past,
    Statement,
    Variable,
    blocks_of,
    children,
    does_nothing,
    has_effects,
    reached,
    walk,
)


def prune(entries: list[Function]) -> None:
    dropped: dict[Function, list[Variable]] = {}  # the parameters that each had at first
    for function in reached(entries):
        for call in [node for node in walk(function.body) if isinstance(node, Call)]:
            pairs = zip(dropped[call.function], call.arguments, strict=True)
            object.__setattr__(call, "arguments", tuple(a for p, a in pairs if p in call.function.parameters))
        while _drop_unread(function.body, read_in(function.body)):
            pass
        dropped[function], read = function.parameters, read_in(function.body)
        lengths = {Variable(f"{parameter.name}_length", int) for parameter in function.parameters}
        if function not in entries:
            function.parameters = [p for p in function.parameters if p in read or p not in lengths]


def prune_fields(entries: list[Function], results: Collection[str]) -> None:
    """Drop what sets a field or a ring that nothing reads, but to work out its own next value."""
    functions = reached(entries)
    while True:
        read = set().union(*(_fields_read(function.body) for function in functions))
        unread = {field for field in fields_in(entries) - read if field[1] not in results}
        if not any([_drop_sets(function.body, unread) for function in functions]):
            return
        for function in functions:
            while _drop_unread(function.body, read_in(function.body)):
                pass


def fields_in(entries: list[Function]) -> set[tuple[Kind, str]]:
    return _fields_of([function.body for function in reached(entries)])


def _fields_of(node: Any) -> set[tuple[Kind, str]]:
    return {(part.state.kind, part.name) for part in walk(node) if isinstance(part, Field)}


def _field_set_by(statement: Any) -> set[tuple[Kind, str]]:
    target = statement.target if isinstance(statement, Assign) and not has_effects(statement.value) else None
    field = target.ring if isinstance(target, Past) else target
    return _fields_of(field) if isinstance(field, Field) else set()


def _fields_read(node: Any) -> set[tuple[Kind, str]]:
    found: set[tuple[Kind, str]] = set()
    for part in node:
        is_compound = isinstance(part, Statement) and blocks_of(part)
        found |= _fields_read(children(part)) if is_compound else _fields_of(part) - _field_set_by(part)
    return found


def _drop_sets(block: list[Statement], unread: set[tuple[Kind, str]]) -> bool:
    changed = any([_drop_sets(inner, unread) for statement in block for inner in blocks_of(statement)])
    kept = [each for each in block if not _field_set_by(each) & unread and not does_nothing(each)]
    changed, block[:] = changed or len(kept) < len(block), kept
    return changed


def read_in(node: Any) -> set[Variable]:
    """What is read only to work out its own next value does not count."""
    found: set[Variable] = set()
    for part in node if isinstance(node, list) else [node]:
        if isinstance(part, Assign) and isinstance(part.target, Variable):
            found |= read_in(part.value) - (set() if has_effects(part.value) else {part.target})
        elif isinstance(part, Statement) and blocks_of(part):
            found |= read_in([*children(part)])
        else:
            found |= {each for each in walk(part) if isinstance(each, Variable)}
    return found


def _drop_unread(block: list[Statement], read: set[Variable]) -> bool:
    changed = any([_drop_unread(inner, read) for statement in block for inner in blocks_of(statement)])
    for place, statement in reversed([*enumerate(block)]):
        if (
            isinstance(statement, Assign)
            and isinstance(statement.target, Variable)
            and statement.target not in read
        ):
            kept = Evaluate(statement.value, line=statement.line, comments=statement.comments)
            block[place : place + 1], changed = [kept] * has_effects(statement.value), True
    return changed
