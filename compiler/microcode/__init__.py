"""The back end for the sequencer: choose instructions, give the variables words, and fill a `Program`."""

from collections.abc import Callable, Mapping
from typing import Any

from chebpvc.compiler.flatten import flatten
from chebpvc.compiler.front import settled, translate
from chebpvc.compiler.microcode.accumulator import check_fit
from chebpvc.compiler.microcode.memory import placed, without_dead_work
from chebpvc.compiler.microcode.order import instructions
from chebpvc.compiler.passes import simplified
from chebpvc.compiler.source import CompileError
from chebpvc.compiler.tree import Constant, Function, Kind, Statement, reached, walk
from chebpvc.hdl.machine.microcode import Program


def program(main: Callable[..., Any], kinds: Mapping[str, Kind], **constants: int) -> Program:
    """`main` takes a Port and never returns. Its states and arrays have `kinds`."""
    (entry,) = translate(settled({main: kinds}))
    _check_constants(entry)
    graph = simplified(flatten(entry, constants))
    if any(not block.exits for block in graph.blocks):
        raise CompileError(entry.line, "the sequencer cannot stop, so its program must end in `while True`")
    return placed(without_dead_work(instructions(graph)))


def _check_constants(entry: Function) -> None:
    """Now, while each is still on its own line."""
    line = entry.line
    for node in walk([function.body for function in reached([entry])]):
        if isinstance(node, Statement):
            line = node.line
        elif isinstance(node, Constant):
            check_fit(node.value, line)
