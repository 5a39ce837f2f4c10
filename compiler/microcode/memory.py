"""Give every variable a word. Those whose lives do not overlap share one."""

from collections import Counter, defaultdict
from itertools import count

from chebpvc.compiler.microcode.accumulator import Draft, Drafts, Place, Repeat
from chebpvc.compiler.sums import Word
from chebpvc.hdl.machine.instructions import (
    APART_FIELDS,
    ARITHMETIC,
    Code,
    Instruction,
    Label,
    Mode,
    Op,
    repeat_field,
)
from chebpvc.hdl.machine.microcode import Program, TooLongError

ACCUMULATOR = Word("accumulator")
_LOADS = (Op.LOAD, Op.NEGATE, Op.TAKE, Op.RECEIVE, Op.SENSE)  # the rest of the arithmetic reads it too
_WITH_EFFECTS = (Op.TALLY, Op.DIVIDE, Op.TAKE, Op.RECEIVE)


def without_dead_work(code: Drafts) -> Drafts:
    """Many a variable is only ever read from the accumulator, and need not be stored."""
    while True:
        dead = {
            n
            for n, (draft, live) in enumerate(zip(code, _live_after(code), strict=True))
            if isinstance(draft, Draft) and (word := _written(draft)) and word not in live
            if draft.op not in _WITH_EFFECTS
        }
        if not dead:
            return code
        for n, draft in enumerate(code):
            if isinstance(draft, Draft) and isinstance(loop := draft.operand, Repeat):
                length = len(set(range(n + 1, n + 1 + loop.length)) - dead)
                code[n] = Draft(draft.op, Repeat(loop.count, length), draft.line)
                dead |= set() if length else {n}
        code = [draft for n, draft in enumerate(code) if n not in dead]


def placed(code: Drafts) -> Program:
    places = [
        draft.operand for draft in code if isinstance(draft, Draft) and isinstance(draft.operand, Place)
    ]
    words, slots = dict.fromkeys(place.word for place in places), _slots(code)
    rings = [word for word in words if word.home == "ring"]
    own = [word for word in words if word.home in ("state", "array") and not word.apart]
    ring_words, shared_words = sum(ring.words for ring in rings), max(slots.values(), default=-1) + 1
    program = Program(
        indexed_words=ring_words and 1 << (ring_words - 1).bit_length(),
        variable_words=sum(word.words for word in own) + shared_words,
    )
    # The rings lie end to end, so what grows too old for one is overwritten as the next one's newest.
    addresses = {ring: sum(earlier.words for earlier in rings[:n]) for n, ring in enumerate(rings)}
    for word in sorted(own, key=lambda word: word.start):
        addresses[word] = program.variable(word.start, words=word.words).field
        program.names[addresses[word]] = word.name
    shared = program.variable(words=shared_words).field
    apart = [word for word in words if word.apart]
    if apart and (len(apart) > len(APART_FIELDS) or len(program.memory()) > APART_FIELDS[0]):
        raise TooLongError(f"there is room for {APART_FIELDS[0]} words and {len(APART_FIELDS)} more memories")
    for word, field in zip(apart, APART_FIELDS, strict=False):
        addresses[word], program.apart[word.name] = field, word.apart
    addresses |= {word: shared + slot for word, slot in slots.items()}
    finished: Code = [item if isinstance(item, Label) else _instruction(item, addresses) for item in code]
    program.append(finished)
    return program


def _instruction(draft: Draft, addresses: dict[Word, int]) -> Instruction:
    operand, source = draft.operand, str(draft.line)
    if isinstance(operand, Repeat):
        return Instruction(draft.op, field=repeat_field(operand.count, operand.length), source=source)
    if not isinstance(operand, Place):
        return Instruction(draft.op, field=operand, source=source)
    word, is_pointed = operand.word, operand.mode is Mode.INDEXED and operand.word.home != "ring"
    name = word.name + {"array": f" + {operand.offset}", "ring": f", age {operand.offset}"}.get(word.home, "")
    return Instruction(draft.op, operand.mode, addresses[word] + operand.offset, is_pointed, name, source)


def _local(draft: Draft) -> Word | None:
    word = draft.operand.word if isinstance(draft.operand, Place) else None
    return word if word and word.home == "local" else None


def _written(draft: Draft) -> Word | None:
    return _local(draft) if draft.op is Op.STORE else ACCUMULATOR if draft.op in ARITHMETIC else None


def _read(draft: Draft) -> set[Word]:
    word = None if draft.op is Op.STORE else _local(draft)
    ignores = draft.op in (*_LOADS, Op.JUMP, Op.REPEAT, Op.TURN)
    return ({word} if word else set()) | (set() if ignores else {ACCUMULATOR})


def _live_after(code: Drafts) -> list[set[Word]]:
    """For each place, the local variables, and the accumulator, whose values may yet be read."""
    labels = {item: n for n, item in enumerate(code) if isinstance(item, Label)}
    onward: list[list[int]] = [
        [] if getattr(item, "op", None) is Op.JUMP else [n + 1] for n, item in enumerate(code)
    ]
    for n, item in enumerate(code):
        if isinstance(item, Draft) and isinstance(item.operand, Label):
            onward[n].append(labels[item.operand])
        elif isinstance(item, Draft) and isinstance(item.operand, Repeat):
            onward[n + item.operand.length].append(n + 1)
    effects = [(_read(item), _written(item)) if isinstance(item, Draft) else (set(), None) for item in code]
    before: list[set[Word]] = [set() for _ in range(len(code) + 1)]
    after: list[set[Word]] = before[1:]
    total = -1
    while total < (total := sum(map(len, before))):
        for n in reversed(range(len(code))):
            after[n] = set().union(*(before[following] for following in onward[n]))
            before[n] = after[n] - {effects[n][1]} | effects[n][0]
    return after


def _slots(code: Drafts) -> dict[Word, int]:
    """The shortest lives choose first. Like steps then use like words, and can become one routine."""
    rivals: dict[Word, set[Word]] = defaultdict(set)
    lives: Counter[Word] = Counter()
    for item, live in zip(code, _live_after(code), strict=True):
        lives.update(live)
        if isinstance(item, Draft) and (word := _local(item)):
            rivals[word] |= live - {word} if item.op is Op.STORE else set()
    slots: dict[Word, int] = {}
    for word in sorted(rivals, key=lives.__getitem__):
        taken = {slot for other, slot in slots.items() if other in rivals[word] or word in rivals[other]}
        slots[word] = next(slot for slot in count() if slot not in taken)
    return slots
