"""Make Amaranth's Verilog fit in beside other people's files, and pass their linters."""

import re

from chebpvc.golden.model import Model
from chebpvc.hdl.export.names import RESERVED

# Each is a rule of style that generated code cannot keep. Verilator refuses a rule that it does not know,
# so these are the names that its older versions have too.
_REASONS = {
    "WIDTH": "it relies on Verilog's own rules for extending and cutting words",
    "CASEINCOMPLETE": "a default is assigned before each case",
    "CASEOVERLAP": "the first match is meant to win",
    "UNUSED": "signals keep their names in every module, for waveforms, and some sums have spare bits",
    "DECLFILENAME": "all the modules are in one file",
    "TIMESCALEMOD": "it has no delays",
}
LINT_WAIVERS = tuple(_REASONS)
# Other simulators object to a file that has none. Verilator would object to the user's files that have none.
_TIMESCALE = "`ifndef VERILATOR\n`timescale 1ns / 1ps\n`endif\n"
_INITIAL_VALUE = re.compile(r"^( *)(reg (?:signed )?(?:\[\d+:\d+\] )?(\S+)) += (\S+);$", re.MULTILINE)
_ESCAPED = re.compile(r"\\(\S+) (?=(.|\n))")
# How Amaranth starts the name of what has none, and what that is.
_UNNAMED = {
    r"port\$(\d+)\$0": r"link_\1",  # a part of an expression, on its way to another module
    r"\$auto\$.*\$": "at_start_",
    r"\$signature__": "memory_",
    r"\$": "term_",
}


def heading(name: str, model: Model, mains: int, input_rate: int) -> str:
    made_for = f"{input_rate} Hz input and {mains} Hz mains"
    return f"// {name}: from chebpvc for {made_for}; model SHA-256\n// {model.digest}\n"


def with_added_output(source: str, module: str, port: str) -> str:
    """Let an instance that was written without this port still build.

    The port goes last, for connections by position. Verilator is told not to warn that it is left out.
    Icarus 11 refuses a list that is too short, so a macro takes the port away.
    """
    (ports,) = re.findall(rf"^module {module}\((.*?)\);$", source, re.MULTILINE)
    others = ", ".join(name for name in ports.split(", ") if name != port)
    before, after = source.split(f"module {module}({ports});")
    optional = f"`ifndef CHEBPVC_NO_{port.upper()}\n{{}}\n`endif".format
    after = re.sub(
        rf"^ *output .* {port};$", lambda line: optional(line[0]), after, count=1, flags=re.MULTILINE
    )
    waiver = f'lint_off -rule PINMISSING -file "*" -match "*missing pin: \'{port}\'*{module}.v*"'
    before = f"`ifdef VERILATOR\n`verilator_config\n{waiver}\n`verilog\n`endif\n{before}"
    return f"{before}module {module}({others}\n{optional(f'  , {port}')}\n);{after}"


def with_plain_names(source: str) -> str:
    """Amaranth's names have `$` and `.` in them, which need escapes, and many tools show those badly."""
    taken, plain = set(re.findall(r"(?<![\\\w$.])\w+", _ESCAPED.sub(" ", source))) | RESERVED, {}
    for name in dict.fromkeys(found[1] for found in _ESCAPED.finditer(source)):
        word = name.replace(".", "__")  # no user's name has that in it, so two cores' modules cannot clash
        for start, kind in _UNNAMED.items():
            word = re.sub(f"^{start}", kind, word)
        word = re.sub(r"\W+", "_", word).strip("_")
        while word in taken:
            word += "_"
        taken.add(word)
        plain[name] = word
    return _ESCAPED.sub(lambda found: plain[found[1]] + " " * (found[2] not in ",;)"), source)


def for_any_design(source: str) -> str:
    source = with_plain_names(source)
    # With this attribute, Yosys would take the core for the top of the user's design.
    source = source.replace("(* top = 1 *)\n", "")
    # An assignment at time 0 is an event in any SystemVerilog simulator, which an initial value is not.
    # Verilator also warns of an initial value on a register that is assigned elsewhere.
    source = _INITIAL_VALUE.sub(r"\1\2 ;\n\1initial \3 = \4;", source)
    waivers = "".join(f"/* verilator lint_off {rule} */  // {reason}\n" for rule, reason in _REASONS.items())
    return f"{_TIMESCALE}/* verilator lint_save */\n{waivers}{source}/* verilator lint_restore */\n"
