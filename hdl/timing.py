# amaranth: UnusedElaboratable=no
"""How many cycles the core takes, for comparing models without simulating them."""

from dataclasses import replace
from functools import cache
from math import inf

from chebpvc.golden.model import Model
from chebpvc.hdl.block import CYCLES_PER_NODE
from chebpvc.hdl.context import Context
from chebpvc.hdl.machine.instructions import BRANCHES, Instruction, Op, count_and_length
from chebpvc.hdl.parts.multiplier import Multiplier

# Fitted to the Verilog. A test holds the total within 2% of the simulated worst case.
FILTER_TO_WINDOW = 530
SCORING_WAVES = 430  # which one beat in 128 has to wait for
MORE_WITH_CONTEXT = 170  # mostly to measure the spread
MORE_WITH_SUMS = 270
ROW_OVERHEAD = Multiplier.OVERHEAD_CYCLES + 2
PROTOTYPE_OVERHEAD = Multiplier.OVERHEAD_CYCLES + 1
FEATURE_OVERHEAD = Multiplier.OVERHEAD_CYCLES + 2
HEADER_WORDS = 3  # that the context stage sends before the features
LEARNING, LEARNING_PER_WORD, ATRIAL = 1040, 10, 1000
ALL_BUT_PRODUCTS, AROUND_A_PRODUCT, PER_BIT = 10_000, 45, 15  # on one sequencer


def label_cycles(model: Model) -> int:
    """The most from the sample that completes a beat (as a rule, the next beat's report) to its event."""
    design, features = model.design, len(model.weights)
    if design.one_sequencer:
        return _on_one_sequencer(model)
    window = FILTER_TO_WINDOW + (CYCLES_PER_NODE * design.nodes or 5 * design.length // 2)
    projection = len(design.orders) * (design.length // 2 + ROW_OVERHEAD)
    context = 0
    if design.context:
        code = Context(replace(design, atrial=False)).program.instructions()
        context = MORE_WITH_CONTEXT + MORE_WITH_SUMS * design.has_sums
        context += _longest_path(code, HEADER_WORDS + features)
    search = FEATURE_OVERHEAD * features + (features + PROTOTYPE_OVERHEAD) * len(model.labels)
    if design.has_atrial:  # its sequencer learns the beat while the search runs, and only then is free
        search = max(search, LEARNING + LEARNING_PER_WORD * design.templates * len(design.orders)) + ATRIAL
    return SCORING_WAVES + window + projection + context + search


def _on_one_sequencer(model: Model) -> int:
    """An upper bound, in which every product has all its bits and no prototype is given up early."""
    design = model.design
    projection = len(design.orders) * design.length // 2 * (AROUND_A_PRODUCT + PER_BIT * design.table_bits)
    search = (model.prototypes.size + len(model.weights)) * (AROUND_A_PRODUCT + PER_BIT * design.feature_bits)
    return ALL_BUT_PRODUCTS + projection + search


def _longest_path(code: list[Instruction], words: int) -> int:
    """The most cycles from a program's last RECEIVE until it has sent `words`, on a path with no loop."""

    @cache
    def cycles(address: int, way_back: int, words: int) -> float:
        total = 0
        while words:
            instruction, address, total = code[address], address + 1, total + 1
            op, target = instruction.op, instruction.field
            assert isinstance(target, int)
            if op is Op.RECEIVE:
                return -inf
            if op in BRANCHES and target >= address:
                return total + max(cycles(address, way_back, words), 1 + cycles(target, way_back, words))
            if op is Op.REPEAT:
                count, length = count_and_length(instruction)
                words -= count * sum(each.op is Op.SEND for each in code[address : address + length])
                address, total = address + length, total + count * length
            elif op in (Op.JUMP, Op.CALL, Op.RETURN):
                way_back = address if op is Op.CALL else way_back
                address, total = way_back if op is Op.RETURN else target, total + 1
            words -= op is Op.SEND
        return total

    # The loop that takes the coefficients. Other RECEIVEs may lie later, in a routine.
    received = [instruction.op for instruction in code].index(Op.RECEIVE)
    while (code[received - 1].op, code[received].op) != (Op.REPEAT, Op.RECEIVE):
        received += 1
    return int(cycles(received + 1, 0, words))
