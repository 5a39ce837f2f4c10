"""Turn a program's code into the fewest instructions that do the same, at their addresses.

The passes run in the order of this file: shorten, spell out long constants, share, pad, resolve.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain

from chebpvc.fixedpoint.formats import SEQUENCER_BITS
from chebpvc.hdl.machine.instructions import (
    ARITHMETIC,
    BRANCHES,
    FIELD_BITS,
    INSTRUCTION,
    LONGEST_BODY,
    NOTHING,
    Code,
    Instruction,
    Label,
    Mode,
    Op,
    count_and_length,
    repeat_field,
)
from chebpvc.hdl.parts.block_ram import BLOCK_BITS

BLOCK_INSTRUCTIONS = BLOCK_BITS // INSTRUCTION.size
LONGEST_ROUTINE = 24
ZERO = Instruction(Op.LOAD)
_JUMPS = (*BRANCHES, Op.JUMP)
MAGNITUDE = (Instruction(Op.TALLY), Instruction(Op.TAKE))


@dataclass(frozen=True)
class Loop:
    """A REPEAT and its body, which the passes move as one."""

    count: int
    body: tuple[Instruction, ...]
    source: str = field(default="", compare=False)


Item = Instruction | Label | Loop


def assemble(code: Code, field_bits: int = FIELD_BITS) -> list[Instruction]:
    """Runs that recur become routines only while that saves a block RAM, since a call costs four cycles.

    The main loop makes no call unless that saves one more.
    """
    items = _shortened(_straightened(_without_tally(_grouped(code))))
    items = [part for item in items for part in _with_high_bits(item, field_bits)]
    sharing = chain(_shared(items, spared=_main_loop_end(items)), _shared(items))
    return _resolved(min(map(_padded, sharing), key=_blocks))


def _blocks(code: Code) -> int:
    return -(-sum(isinstance(item, Instruction) for item in code) // BLOCK_INSTRUCTIONS)


def _main_loop_end(items: list[Item]) -> int:
    """The place of the first JUMP backwards. What runs rarely lies after it."""
    jumps = (
        (n, item) for n, item in enumerate(items) if isinstance(item, Instruction) and item.op is Op.JUMP
    )
    return next((n for n, jump in jumps if jump.field in items[:n]), 0)


def _grouped(code: Code) -> list[Item]:
    items: list[Item] = []
    rest = iter(code)
    for item in rest:
        if isinstance(item, Instruction) and item.op is Op.REPEAT:
            count, length = count_and_length(item)
            body = _instructions(_shortened([next(rest) for _ in range(length)]))
            # Written out, the shortest loops are no longer and a cycle quicker.
            plain = all(i.mode in (Mode.IMMEDIATE, Mode.DIRECT) for i in body)
            items += (
                body * count
                if plain and count * len(body) <= len(body) + 1
                else [Loop(count, body, item.source)]
            )
        else:
            items.append(item)
    return items


def _instructions(items: Sequence[Item]) -> tuple[Instruction, ...]:
    """Those outside loops and inside them."""
    runs = (item.body if isinstance(item, Loop) else [item] for item in items)
    return tuple(item for run in runs for item in run if isinstance(item, Instruction))


def _without_tally(items: list[Item]) -> list[Item]:
    """A program that tallies only to take magnitudes does without that, and its machine is smaller."""
    changed: list[Item] = []
    for item in items:
        changed.append(item)
        if isinstance(item, Instruction) and tuple(changed[-2:]) == MAGNITUDE:
            changed[-2:] = [replace(item, op=Op.ABSOLUTE)]
    return items if any(i.op is Op.TALLY for i in _instructions(changed)) else changed


def _straightened(items: list[Item]) -> list[Item]:
    """A jump to a JUMP goes straight on, and labels and instructions that nothing reaches are dropped."""
    onward: dict[Label, Label] = {}
    following: Item | None = None
    for item in reversed(items):
        if not isinstance(item, Label):
            following = item
        elif isinstance(following, Instruction) and following.op is Op.JUMP:
            assert isinstance(following.field, Label)
            onward[item] = onward.get(following.field, following.field)
    items = [
        replace(i, field=onward.get(i.field, i.field))
        if isinstance(i, Instruction) and isinstance(i.field, Label)
        else i
        for i in items
    ]
    targets = {i.field for i in _instructions(items)}
    kept: list[Item] = []
    for item in items:
        before = kept[-1] if kept else None
        jumped = isinstance(before, Instruction) and before.op is Op.JUMP
        if item in targets if isinstance(item, Label) else not jumped:
            kept.append(item)
    return kept


def _shortened(items: Sequence[Item]) -> list[Item]:
    """Drop loads of what the accumulator holds already, and fuse pairs that one instruction can do."""
    short: list[Item] = []
    held: set[Instruction] = set()  # the loads that would change nothing
    before_load: set[Instruction] = set()
    for item in items:
        if not isinstance(item, Instruction):
            short.append(item)
            held = set()
            continue
        if item in (NOTHING, Instruction(Op.SUBTRACT)) or item in held:
            continue
        last = short[-1] if short and isinstance(short[-1], Instruction) else NOTHING
        if last.op is Op.LOAD and item.op is Op.ADD and replace(item, op=Op.LOAD) in before_load:
            short[-1] = replace(last, op=Op.ADD)
        elif last == ZERO and item.op in (Op.ADD, Op.SUBTRACT):
            short[-1] = replace(item, op=Op.LOAD if item.op is Op.ADD else Op.NEGATE)
        elif last == item == Instruction(Op.HALVE):
            short[-1] = replace(item, op=Op.QUARTER)
        elif last in map(Instruction, (Op.HALVE, Op.DOUBLE, Op.TAKE)) and item.op is Op.ADD:
            short[-1] = replace(item, op=last.op)
        else:
            short.append(item)

        before_load = held if item.op is Op.LOAD else set()
        if item.op is Op.LOAD:
            held = {item}
        elif item.op is Op.STORE:  # whatever word it changes gets the accumulator's value too
            held = held | {replace(item, op=Op.LOAD)}
        elif item.op not in (*BRANCHES, Op.SEND):
            held = (
                set() if item.op in ARITHMETIC else {load for load in held if load.mode is not Mode.INDEXED}
            )
    return short


def _with_high_bits(item: Item, field_bits: int) -> list[Item]:
    """A constant that its field cannot hold gets a HIGH before it, or two."""
    if isinstance(item, Loop):
        parts = [part for instruction in item.body for part in _with_high_bits(instruction, field_bits)]
        return [replace(item, body=_instructions(parts))]
    if isinstance(item, Label) or item.mode is not Mode.IMMEDIATE or isinstance(item.field, Label):
        return [item]
    high, low = divmod(item.field % (1 << SEQUENCER_BITS), 1 << field_bits)
    prefix = _with_high_bits(Instruction(Op.HIGH, field=high, source=item.source), field_bits) if high else []
    return [
        *prefix,
        replace(item, field=low, name=str(item.field) if high and item.op is not Op.HIGH else ""),
    ]


def _shared(items: list[Item], spared: int = 0) -> Iterator[list[Item]]:
    """The program as it is, then with one more recurring run made a routine each time, best first.

    The first `spared` items stay as they are.
    """
    routines: list[Item] = []
    while True:
        yield items + routines
        places = _recurring(items, spared)
        recurring = {run: _saving(run, len(starts)) for run, starts in places.items()}
        best = max(recurring, key=recurring.__getitem__, default=())
        if not best or recurring[best] < 1:
            return
        entry, items = Label(), list(items)
        for start in reversed(places[best]):
            items[start : start + len(best)] = [Instruction(Op.CALL, field=entry, source=items[start].source)]  # type: ignore[union-attr]
        routines += [entry, *_routine(best)]


def _recurring(items: list[Item], spared: int) -> dict[tuple[Item, ...], list[int]]:
    """Each run that can be a routine and comes more than once, with its starts, in the order of their first.

    Only a run that recurs is tried one item longer. Calls do not nest, so a call ends a run.
    """
    numbers: dict[Item, int] = {}
    codes = [numbers.setdefault(item, len(numbers)) for item in items]
    ops = [item.op if isinstance(item, Instruction) else None for item in items]
    fits = [not isinstance(item, Label) and op not in _JUMPS for item, op in zip(items, ops, strict=True)]
    groups, found = [[n for n in range(spared, len(items)) if ops[n - 1] is not Op.HIGH]], []
    for length in range(1, LONGEST_ROUTINE + 1):
        longer: dict[tuple[int, int], list[int]] = defaultdict(list)
        for number, starts in enumerate(groups):
            for start in starts:
                if (last := start + length - 1) < len(items) and fits[last]:
                    longer[number, codes[last]].append(start)
        groups = [starts for starts in longer.values() if len(starts) > 1]
        found += [
            (apart, length)
            for starts in groups
            if ops[starts[0] + length - 1] is not Op.HIGH
            and len(apart := _without_overlap(starts, length)) > 1
        ]
        groups = [starts for starts in groups if ops[starts[0] + length - 1] is not Op.CALL]
    found.sort(key=lambda each: (each[0][0], each[1]))
    return {tuple(items[starts[0] : starts[0] + length]): starts for starts, length in found}


def _without_overlap(starts: list[int], length: int) -> list[int]:
    kept = starts[:1]
    for start in starts:
        if start >= kept[-1] + length:
            kept.append(start)
    return kept


def _routine(run: Sequence[Item]) -> list[Item]:
    *body, last = run
    if isinstance(last, Instruction) and last.op is Op.CALL:
        return [*body, replace(last, op=Op.JUMP)]
    return [*run, Instruction(Op.RETURN)]


def _saving(run: Sequence[Item], uses: int) -> int:
    in_line, as_routine = _lengths(tuple(run))
    return uses * (in_line - 1) - as_routine


@lru_cache(maxsize=1 << 14)
def _lengths(run: tuple[Item, ...]) -> tuple[int, int]:
    return len(_padded(run)), len(_padded(_routine(run)))


def _padded(items: Sequence[Item]) -> Code:
    """Spell the loops out, and pad where a result would not be ready."""
    padded: Code = []
    previous, looped = NOTHING, False
    labels: Code = []
    for item in items:
        if isinstance(item, Label):
            labels.append(item)
        elif isinstance(item, Loop):
            body = _padded(item.body)
            previous, looped = item.body[-1], True
            both_step = (
                Mode.DIRECT not in (previous.mode, item.body[0].mode) and previous.mode is item.body[0].mode
            )
            next_word = replace(previous, field=previous.field - both_step)  # type: ignore[operator]
            body += [NOTHING] * _must_wait(next_word, item.body[0])
            if len(body) > LONGEST_BODY:
                raise ValueError(f"cannot repeat {len(body)} instructions, padding included")
            repeat = Instruction(Op.REPEAT, field=repeat_field(item.count, len(body)), source=item.source)
            padded += [*labels, repeat, *body]
            labels = []
        else:
            # Padding goes before the labels: a jump takes a cycle of its own.
            padded += [*[NOTHING] * _must_wait(previous, item, looped), *labels, item]
            previous, looped, labels = item, False, []
    return padded + labels


def _must_wait(first: Instruction, second: Instruction, ends_loop: bool = False) -> bool:
    """An operand is addressed and read while the instruction before it executes."""
    if first.op in (Op.INDEX, Op.TURN, Op.POINT):
        return second.mode is Mode.INDEXED
    if first.op is Op.STORE and second.op is not Op.STORE and second.mode is not Mode.IMMEDIATE:
        if _is_in_ring(first) != _is_in_ring(second):
            return False
        arrays = {instruction.name.partition(" ")[0] for instruction in (first, second)}
        if first.mode is not second.mode and len(arrays - {""}) == 2:
            return False
        # A store that ends a loop may have stepped on to any later word.
        stepped_on = ends_loop and first.mode is not Mode.DIRECT
        return first.field == second.field or first.mode is not second.mode or stepped_on
    return first.op in (Op.TALLY, Op.DIVIDE) and second.op is Op.TAKE


def _is_in_ring(instruction: Instruction) -> bool:
    return instruction.mode is Mode.INDEXED and not instruction.pointed


def _resolved(code: Code) -> list[Instruction]:
    instructions: list[Instruction] = []
    addresses = {}
    for item in code:
        if isinstance(item, Label):
            addresses[item] = len(instructions)
        else:
            instructions.append(item)
    return [replace(i, field=addresses[i.field]) if isinstance(i.field, Label) else i for i in instructions]
