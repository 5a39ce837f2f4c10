"""The front end: read a function and all that it calls, check that they keep to the subset, give their tree.

Parameters that are not plain numbers take their kinds from the calls. An array's length is a constant if
every call agrees on it, and is otherwise passed beside the array.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from chebpvc.compiler.front.functions import LengthVaries, Translation
from chebpvc.compiler.language import FLAG, Fixed, fields, starting_values, with_settings
from chebpvc.compiler.tree import Assign, Constant, Field, Function, Kind, reached, walk

Entries = Mapping[Callable[..., Any], Mapping[str, Kind]]


def translate(entries: Entries) -> list[Function]:
    """Each entry comes with the kinds of its states and arrays, by name. It may be given others' too."""
    varying: set[tuple[Callable[..., Any], str]] = set()
    while True:
        translation = Translation(varying)
        try:
            return [translation.function(entry, kinds) for entry, kinds in entries.items()]
        except LengthVaries as found:
            varying.add(found.args)


def settled(entries: Entries) -> Entries:
    """For entries that are a whole program: the same, with every field that none of them changes Fixed.

    An option that is off leaves such fields behind, and the code that tests them then goes too.
    """
    while True:
        changed: dict[Kind, set[str]] = defaultdict(set)
        for node in walk([function.body for function in reached(translate(entries))]):
            if isinstance(node, Assign) and isinstance(field := node.target, Field):
                start = getattr(field.state.kind, field.name, 0)
                if not isinstance(node.value, Constant) or node.value.value != start:
                    changed[field.state.kind].add(field.name)
        fixed = {
            entry: {name: _with_fixed(kind, changed[kind]) for name, kind in kinds.items()}
            for entry, kinds in entries.items()
        }
        if fixed == entries:
            return entries
        entries = fixed


def _with_fixed(kind: Kind, changed: set[str]) -> Kind:
    if not isinstance(kind, type):
        return kind
    words = fields(kind)
    unchanged = {
        name: bool(value) if words[name] == FLAG else value
        for name, value in starting_values(kind).items()
        if name not in changed and not isinstance(words[name], Fixed)
    }
    return with_settings(kind, **unchanged) if unchanged else kind
