"""Fields that are fixed when a program is compiled."""

import pytest

from chebpvc.compiler import c, microcode
from chebpvc.compiler.front import settled
from chebpvc.compiler.language import with_settings
from chebpvc.compiler.source import CompileError

SOURCE = """
from chebpvc.compiler.language import Option, Port, Setting
from chebpvc.fixedpoint.formats import Short


class State:
    clips: Option
    shift: Setting = 2
    clipped: Short
    unread: Short
    total: Short


def step(s: State, sample: int) -> int:
    s.unread += 1
    if s.clips and sample > 99:
        s.clipped += 1
    s.total += sample >> s.shift
    if s.clipped > 3:
        s.total = 777
    if not s.clips:
        return s.total
    return s.clipped


def serve(port: Port, s: State) -> None:
    while True:
        sample = port.receive()
        result = step(s, sample)
        port.send(result)
"""


@pytest.mark.parametrize("clips", [False, True])
def test_an_option_that_is_off_takes_its_code_and_state_with_it(imported, clips):
    program = imported(SOURCE)
    kinds = {"s": with_settings(program.State, clips=clips)}
    words = microcode.program(program.serve, kinds).word_names().values()
    whole = settled({program.step: kinds})
    code = c.c_code(whole, {whole[program.step]["s"]: "state"}, results=())
    assert ("clipped" in words) == ("clipped" in code.structures) == clips
    assert ("total" in code.structures) != clips and "777" not in code.functions
    assert "unread" not in code.structures + code.functions


def test_a_fixed_field_cannot_be_set(imported):
    program = imported(SOURCE.replace("s.unread += 1", "s.shift = sample"))
    with pytest.raises(CompileError, match="shift is fixed"):
        microcode.program(program.serve, {"s": program.State})
