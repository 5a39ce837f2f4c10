# amaranth: UnusedElaboratable=no
"""Place each node in a beat's block, and find the signal's value there."""

from amaranth import Module, Signal, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from chebpvc.fixedpoint.block import NODE_SHIFT, ONE_SAMPLE, PLACE_SHIFT, SIXTH, SIXTH_SHIFT
from chebpvc.fixedpoint.formats import FILTERED, NODE, PLACE, WORD_BITS
from chebpvc.golden.block import LONGEST_CYCLE
from chebpvc.hdl.parts import add_with_carry, half, shape


class Sampler(wiring.Component):
    """One 16-bit multiplier makes every product, two cycles after its factors."""

    def __init__(self) -> None:
        super().__init__(
            {
                "start_block": In(1),
                "before": In(range(LONGEST_CYCLE + 1)),  # intervals, from the cycle after the start
                "after": In(range(LONGEST_CYCLE + 1)),
                "start_node": In(1),
                "node": In(shape(NODE)),  # from two cycles after the start, as a ROM gives it
                "offset": Out(signed(PLACE.bits - PLACE_SHIFT + 1)),
                "sample": In(shape(FILTERED)),  # a cycle after its offset
                "value": Out(shape(FILTERED)),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        left, right = (Signal(signed(WORD_BITS), name=name) for name in ("left", "right"))
        product = Signal(signed(2 * WORD_BITS), reset_less=True)
        middle, half_length, place = (
            Signal(shape(PLACE), name=name) for name in ("middle", "half_length", "place")
        )
        total = Signal(signed(FILTERED.bits + PLACE_SHIFT))
        later = Signal()
        m.d.sync += product.eq(left * right)
        m.d.comb += [self.offset.eq((place >> PLACE_SHIFT) + later), self.value.eq(total[PLACE_SHIFT:])]

        sixth, share = product[SIXTH_SHIFT:] + product[SIXTH_SHIFT - 1], place[:PLACE_SHIFT]
        block_steps = {
            "MIDDLE": [left.eq((self.after << 1) - self.before), right.eq(SIXTH)],
            "HALF": [left.eq((self.after << 1) + self.before)],
            "KEEP_MIDDLE": [middle.eq(sixth)],
            "KEEP_HALF": [half_length.eq(sixth)],
        }
        node_steps = {
            "NODE": [],
            "SCALE": [left.eq(half_length), right.eq(self.node)],
            "MULTIPLY": [],
            "PLACE": [
                place.eq(add_with_carry(middle, product[NODE_SHIFT:], product[NODE_SHIFT - 1])),
                later.eq(0),
            ],
            "READ": [later.eq(1)],
            "EARLIER": [left.eq(self.sample), right.eq(ONE_SAMPLE - share)],
            "LATER": [left.eq(self.sample), right.eq(share), total.eq(half(PLACE_SHIFT))],
            "ADD_EARLIER": [total.eq(total + product)],
            "ADD_LATER": [total.eq(total + product)],
        }
        with m.FSM() as machine:
            with m.State("WAIT"):
                with m.If(self.start_block):
                    m.next = "MIDDLE"
                with m.If(self.start_node):
                    m.next = "NODE"
            for steps in (block_steps, node_steps):
                for (state, step), following in zip(steps.items(), [*list(steps)[1:], "WAIT"], strict=True):
                    with m.State(state):
                        m.d.sync += step
                        m.next = following
        m.d.comb += self.busy.eq(~machine.ongoing("WAIT"))
        return m
