"""A state's class as a struct, and the function that gives a zeroed one its starting values."""

from collections.abc import Collection

from chebpvc.compiler.c.names import Names, element_type, field_type
from chebpvc.compiler.c.text import INDENT, annotated, joined
from chebpvc.compiler.language import Array, Ring, fields, starting_values
from chebpvc.compiler.source import declarations


def structure(state: type, names: Names, kept: Collection[str]) -> str:
    """Bytes come first and arrays last, since short instructions reach only the start of a struct."""
    members, declared = [], declarations(state)
    for name, kind in fields(state).items():
        assert kind
        if name not in kept:
            continue
        if isinstance(kind, Ring):
            kind = Ring(kind.word, kind.longest_age // kind.every)
        if isinstance(kind, Array | Ring):
            rank, text = 2, f"{element_type(kind.word)} {names.variable(name)}{dimensions(kind.shape)};"
        else:
            rank, text = (
                int(field_type(kind) not in ("bool", "uint8_t")),
                f"{field_type(kind)} {names.variable(name)};",
            )
        _, above, beside = declared[name]
        members.append((rank, annotated(text, tuple(filter(None, above)), beside, INDENT)))
    lines = (line for _, member in sorted(members, key=lambda member: member[0]) for line in member)
    return joined([f"struct {names.states[state]} {{", *lines, "};"])


def start_function(state: type, names: Names, kept: Collection[str]) -> str:
    values = starting_values(state).items()
    starts = [f"s->{names.variable(name)} = {int(n)};" for name, n in values if n and name in kept]
    body = (INDENT + line for line in starts or ["(void)s;"])
    return joined(
        [f"static void {names.states[state]}_start(struct {names.states[state]} *s)", "{", *body, "}"]
    )


def dimensions(shape: tuple[int, ...]) -> str:
    return "".join(f"[{length or ''}]" for length in shape)
