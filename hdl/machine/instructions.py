"""The sequencer's instruction set."""

import dataclasses
from dataclasses import dataclass
from enum import IntEnum

from amaranth.lib import data

OP_BITS = 4
FIELD_BITS = 10  # unless a program or its memory needs more
PAGES = 3  # a jump keeps the top of its target in the mode bits, all but one of whose values it can use
STEP_BITS = 6  # a REPEAT's field holds its count less one, and above that its body's length less one
MOST_STEPS = 1 << STEP_BITS
LONGEST_BODY = 1 << (FIELD_BITS - STEP_BITS)
# A program can have two more memories, if its own leaves these fields free. The pointer reaches all of each.
APART_FIELDS, APART_REACH = (512, 768), 256


class Op(IntEnum):
    ADD = 0
    SUBTRACT = 1
    TALLY = 2  # subtract, then add the result's magnitude to the tally
    DIVIDE = 3  # one step of non-restoring division; the quotient bit shifts into the tally
    LOAD = 4
    HALVE = 5  # round down, and add the operand
    TAKE = 6  # load the tally plus the operand, and clear the tally
    RECEIVE = 7
    REPEAT = 8
    JUMP_IF_NEGATIVE = 9
    JUMP_UNLESS_NEGATIVE = 10
    JUMP = 11
    STORE = 12
    INDEX = 13
    SEND = 14
    NEGATE = 15  # load the operand's negative
    CALL = 16
    RETURN = 17
    TURN = 18  # move the index back by one
    ABSOLUTE = 19
    QUARTER = 20  # round down
    DOUBLE = 21  # and add the operand
    HIGH = 22  # the bits above the next instruction's field, for a long constant
    MASK = 23  # keep the bits that the operand has, and subtract the operand
    SENSE = 24  # load the flags beside the input
    POINT = 25  # at a place in an array


class Mode(IntEnum):
    IMMEDIATE = 0
    DIRECT = 1
    STEPPED = 2  # address + the step of the REPEAT
    INDEXED = 3  # address + step + index, wrapping within the indexed words; past those, + pointer instead


def layout(field_bits: int) -> data.StructLayout:
    return data.StructLayout({"field": field_bits, "mode": Mode, "op": OP_BITS})


INSTRUCTION = layout(FIELD_BITS)
# The others' codes are their own numbers.
CODES = {Op.DOUBLE: 7, Op.CALL: 8}
# These read no memory, so their mode bits tell them from the operations that share their codes.
SHARED_CODES = {
    **{op: (13, mode) for op, mode in zip((Op.QUARTER, Op.HIGH, Op.ABSOLUTE, Op.TURN), Mode, strict=True)},
    **{op: (14, mode) for op, mode in zip((Op.RECEIVE, Op.MASK, Op.SENSE, Op.SEND), Mode, strict=True)},
    **{op: (code, Mode(PAGES)) for code, op in enumerate((Op.RETURN, Op.REPEAT, Op.INDEX, Op.POINT), 8)},
}
# Those that give the accumulator a new value.
ARITHMETIC = (
    *(op for op in Op if op <= Op.RECEIVE),
    *(Op.NEGATE, Op.ABSOLUTE, Op.QUARTER, Op.DOUBLE, Op.MASK, Op.SENSE),
)
BRANCHES = (Op.JUMP_IF_NEGATIVE, Op.JUMP_UNLESS_NEGATIVE)
WITH_TARGET = (*BRANCHES, Op.JUMP, Op.CALL)


class Label:
    """A place in a program."""


@dataclass(frozen=True)
class Instruction:
    op: Op
    mode: Mode = Mode.IMMEDIATE
    field: int | Label = 0
    pointed: bool = False  # its mode is INDEXED, and its address lies past the indexed words
    # For the listing: the operand's name, and the line that the instruction was compiled from.
    name: str = dataclasses.field(default="", compare=False)
    source: str = dataclasses.field(default="", compare=False)

    def encoded(self, field_bits: int = FIELD_BITS) -> int:
        assert isinstance(self.field, int)
        code, mode = SHARED_CODES.get(self.op, (CODES.get(self.op, self.op), self.mode))
        # A jump's target runs on into the mode bits.
        return (code << layout(field_bits)["op"].offset) + (mode << field_bits) + self.field


Code = list[Instruction | Label]
NOTHING = Instruction(Op.ADD)


def repeat_field(count: int, body_length: int) -> int:
    return (body_length - 1) << STEP_BITS | count - 1


def count_and_length(repeat: Instruction) -> tuple[int, int]:
    assert isinstance(repeat.field, int)
    return repeat.field % MOST_STEPS + 1, repeat.field // MOST_STEPS + 1
