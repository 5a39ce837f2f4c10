"""Watch the sequencers in simulation, for a result that their words cannot hold."""

from collections.abc import Iterable

from amaranth import Cat, Const, Mux, Value

from chebpvc.fixedpoint.formats import SEQUENCER_BITS
from chebpvc.hdl.machine.instructions import Op
from chebpvc.hdl.machine.sequencer import Sequencer


def any_wraps(sequencers: Iterable[Sequencer]) -> Value:
    return Cat(Const(0, 1), *map(wraps, sequencers)).any()


def wraps(sequencer: Sequencer) -> Value:
    """High in a cycle whose exact result, worked out apart from the machine's adder, does not fit."""
    accumulator, operand, tally = sequencer.accumulator, sequencer.operand, sequencer.tally
    doubled = accumulator << 1
    exact = {
        Op.ADD: accumulator + operand,
        Op.SUBTRACT: accumulator - operand,
        Op.TALLY: accumulator - operand,
        Op.DIVIDE: Mux(accumulator < 0, doubled + operand, doubled - operand),
        Op.HALVE: (accumulator >> 1) + operand,
        Op.DOUBLE: doubled + operand,
        Op.TAKE: tally + operand,
        Op.NEGATE: -operand,
        Op.ABSOLUTE: abs(accumulator),
    }
    return Cat(
        *(sequencer.doing[op] & _beyond(result, SEQUENCER_BITS) for op, result in exact.items()),
        sequencer.o.valid & _beyond(accumulator, len(sequencer.o.payload)),
        _beyond(tally, SEQUENCER_BITS),  # it has a bit to spare, which it must set before it can wrap
    ).any()


def _beyond(value: Value, bits: int) -> Value:
    return (value < -(1 << (bits - 1))) | (value >= 1 << (bits - 1))
