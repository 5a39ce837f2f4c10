"""The back end for C99. It keeps the source's functions, names and comments.

A function or constant is named after its module: `_judge` in `detector` becomes `detector_judge`.
"""

import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from chebpvc.compiler.c.hints import hints
from chebpvc.compiler.c.names import Names
from chebpvc.compiler.c.pruning import fields_in, prune, prune_fields
from chebpvc.compiler.c.statements import Statements
from chebpvc.compiler.c.structures import start_function, structure
from chebpvc.compiler.c.text import comment, joined, remark
from chebpvc.compiler.front import translate
from chebpvc.compiler.language import Fixed, fields
from chebpvc.compiler.tree import Kind, reached

PRELUDE = (Path(__file__).parent / "prelude.c").read_text()


@dataclass(frozen=True)
class Code:
    """The parts of a translation unit, in their order. It also needs stdbool.h, stdint.h and string.h."""

    structures: str
    constants: str
    functions: str  # they follow PRELUDE
    values: dict[str, int]  # of the constants, by name


def c_code(
    entries: Mapping[Callable[..., Any], Mapping[str, Kind]],
    states: Mapping[type, str],
    taken: Iterable[str] = (),
    results: Collection[str] | None = None,
) -> Code:
    """`states` names each state's struct. The user's own C has `taken` names, which variables then avoid.

    Given the fields that are that C's `results`, any other that no function reads is left out.
    """
    wanted = translate(entries)
    if results is not None:
        prune_fields(wanted, results)
    prune(wanted)
    used = fields_in(wanted)
    kept = {
        state: [name for name, kind in fields(state).items() if not isinstance(kind, Fixed)]
        if results is None
        else {name for owner, name in used if owner is state}
        for state in states
    }
    names, functions = Names(states, taken), reached(wanted)
    modules = [*dict.fromkeys(function.module for function in functions)]
    functions.sort(key=lambda function: (modules.index(function.module), function.line.number))
    hinted = hints(wanted)
    writers = [Statements(function, names, hinted.get(function, "")) for function in functions]
    parts = [joined(line for writer in writers for line in writer.prototype())]
    parts += [start_function(state, names, kept[state]) for state in states]
    for module, own in groupby(writers, lambda writer: writer.function.module):
        title = ".".join(module.split(".")[-2:])
        parts.append(joined([remark(f"---- {title} ----"), *comment(sys.modules[module].__doc__ or "")]))
        parts += [joined(writer.definition()) for writer in own]
    structures = "\n".join(structure(state, names, kept[state]) for state in states)
    values = {name: constant.value for name, constant in names.constants.items()}
    return Code(structures, names.definitions(), "\n".join(parts), values)
