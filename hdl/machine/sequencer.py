"""A small accumulator machine that runs a stage's microcode."""

from collections import deque

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.memory import ReadPort, WritePort
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from chebpvc.compiler.language import Apart
from chebpvc.fixedpoint.formats import SEQUENCER_BITS, WORD_BITS
from chebpvc.hdl.machine.instructions import (
    APART_FIELDS,
    ARITHMETIC,
    BRANCHES,
    CODES,
    PAGES,
    SHARED_CODES,
    STEP_BITS,
    WITH_TARGET,
    Mode,
    Op,
    count_and_length,
    layout,
)
from chebpvc.hdl.machine.microcode import Program
from chebpvc.hdl.parts import add_with_carry, memory
from chebpvc.hdl.parts.block_ram import BlockMemory

ALWAYS_JUMPS = (Op.JUMP, Op.CALL, Op.RETURN)


def _memory_apart(array: Apart, field: int) -> BlockMemory:
    """An address is the field plus the index, and wraps. So the contents are turned round to suit."""
    words = deque([*array.values, *[0] * ((1 << ceil_log2(array.shape[0])) - len(array.values))])
    words.rotate(field)
    return memory(Shape(array.word.bits, array.word.signed), list(words))


class Sequencer(wiring.Component):
    """One instruction a cycle, in three steps: fetch, read the operand, execute. A jump taken costs two.

    There is one adder and no multiplier, and logic only for the operations that the program has. Words
    would wrap, so each program's range is worked out in `fixedpoint` and watched in simulation.
    RECEIVE and SEND wait for their streams. SENSE reads `flags`.
    """

    def __init__(
        self, program: Program, *, in_bits: int = WORD_BITS, out_bits: int = WORD_BITS, flags: Value | int = 0
    ) -> None:
        super().__init__(
            {"i": In(stream.Signature(signed(in_bits))), "o": Out(stream.Signature(signed(out_bits)))}
        )
        self.program, self._instructions = program, program.instructions()
        self._layout, self._flags = layout(program.field_bits), flags
        self.rom = memory(self._layout.size, program.assemble())
        self.ram = memory(signed(SEQUENCER_BITS), program.memory())
        arrays = zip(program.apart.items(), APART_FIELDS, strict=False)
        self.apart = {name: _memory_apart(array, field) for (name, array), field in arrays}
        self._used = {instruction.op for instruction in self._instructions}

        self.accumulator = Signal(signed(SEQUENCER_BITS))
        self.operand = Signal(signed(SEQUENCER_BITS))
        self.tally = Signal(SEQUENCER_BITS)
        self._index = Signal(range(max(program.indexed_words, 2)))
        self._pointer = Signal(program.field_bits if self.apart else range(self.ram.depth))
        # The instruction that is executing, and its field. Reset leaves a jump to address 0 here.
        self.doing = {op: Signal(name=f"doing_{op.name.lower()}", init=op in BRANCHES) for op in Op}
        self._field = Signal(program.field_bits)
        self._page = Signal(range(PAGES))
        self._address = Signal.like(self._field, name="address")  # of the next instruction's operand
        self._constant = Signal(SEQUENCER_BITS)  # the field, under the bits of any HIGH
        self._jumping = Signal()
        self._running = Signal()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.rom, m.submodules.ram = self.rom, self.ram
        fetch = self.rom.read_port()
        read = self.ram.read_port()
        write = self.ram.write_port()
        doing, negative, is_taken = self.doing, self.accumulator[-1], self._offer(m)
        m.d.comb += [
            self._jumping.eq(Mux(negative, doing[Op.JUMP_IF_NEGATIVE], doing[Op.JUMP_UNLESS_NEGATIVE])),
            self._running.eq(~(doing[Op.RECEIVE] & ~self.i.valid) & ~(doing[Op.SEND] & ~is_taken)),
            self.i.ready.eq(doing[Op.RECEIVE]),
            fetch.en.eq(self._running),
            read.en.eq(self._running),
            write.addr.eq(self._field),
            write.data.eq(self.accumulator),
            write.en.eq(doing[Op.STORE]),
        ]
        self._instruction = self._layout(fetch.data)
        step = self._fetch(m, fetch.addr)
        word = self._reach_apart(m, read, write) if self.apart else read.data
        self._read_operand(m, step, read.addr, word)
        self._execute(m)
        return m

    def _offer(self, m: Module) -> Value:
        """Put out the word of a SEND. Gives whether it is taken."""
        m.d.comb += [self.o.valid.eq(self.doing[Op.SEND]), self.o.payload.eq(self.accumulator)]
        return self.o.ready

    def _reach_apart(self, m: Module, read: ReadPort, write: WritePort) -> Value:
        """The field's top bits choose the memory. Gives the word that was read."""
        field, word = self._instruction.field, read.data
        for (name, other), first in zip(self.apart.items(), APART_FIELDS, strict=False):
            m.submodules[name] = other
            chosen = Signal(name=f"in_{name}")
            port = other.read_port()
            with m.If(self._running):
                m.d.sync += chosen.eq(field & APART_FIELDS[-1] == first)
            m.d.comb += [port.addr.eq(self._address), port.en.eq(read.en)]
            word = Mux(chosen, port.data, word)
            if not self.program.apart[name].values:
                store = other.write_port()
                m.d.comb += [store.addr.eq(self._field), store.data.eq(self.accumulator)]
                with m.If(chosen):
                    m.d.comb += [store.en.eq(self.doing[Op.STORE]), write.en.eq(0)]
        return word

    def _decoded(self, *ops: Op) -> Value:
        """Whether the instruction that is about to execute is one of these."""
        instruction, matches = self._instruction, []
        for op in sorted(self._used.intersection(ops)):
            code, mode = SHARED_CODES.get(op, (CODES.get(op, op), None))
            rivals = [(c, m) for other, (c, m) in SHARED_CODES.items() if other in self._used and c == code]
            if op in WITH_TARGET and rivals:
                matches.append((instruction.op == code) & (instruction.mode != Mode(PAGES)))
            else:
                matches.append((instruction.op == code) & (mode is None or instruction.mode == mode))
        return Cat(matches).any() & ~self._jumping if matches else Const(0)

    def _fetch(self, m: Module, address: Signal) -> Signal:
        """Goes round a REPEAT's body with no lost cycle, and returns the loop's step."""
        bodies = [count_and_length(i)[1] for i in self._instructions if i.op is Op.REPEAT]
        counter, way_back = (Signal.like(address, name=name) for name in ("counter", "way_back"))
        repeating = Signal()
        step = Signal(STEP_BITS)
        last_step = Signal(STEP_BITS)
        place, last_place = (
            Signal(ceil_log2(max(2, *bodies)), name=name) for name in ("place", "last_place")
        )
        body_ends = repeating & (place == last_place)
        again = body_ends & (step != last_step)
        target = Mux(self.doing[Op.RETURN], way_back, Cat(self._field, self._page))
        m.d.comb += address.eq(Mux(self._jumping, target, counter + Mux(again, -last_place, 1)))
        with m.If(self.doing[Op.CALL]):
            m.d.sync += way_back.eq(counter)
        with m.If(self._running):
            m.d.sync += [counter.eq(address), place.eq(Mux(repeating & ~body_ends, place + 1, 0))]
            with m.If(body_ends):
                m.d.sync += [repeating.eq(again), step.eq(Mux(again, step + 1, 0))]
            with m.If(~repeating):
                m.d.sync += Cat(last_step, last_place).eq(self._instruction.field)
                m.d.sync += repeating.eq(self._decoded(Op.REPEAT))
        return step

    def _read_operand(self, m: Module, step: Signal, read_address: Signal, word: Value) -> None:
        """A store's address and a jump's go on in `field`."""
        instruction, index = self._instruction, self._index
        indexed = instruction.mode == Mode.INDEXED
        stepped = indexed | (instruction.mode == Mode.STEPPED)
        address = self._address
        immediate = Signal()
        pointed = {i.pointed for i in self._instructions if i.mode is Mode.INDEXED}
        in_ring = (
            instruction.field < self.program.indexed_words if len(pointed) > 1 else Const(True not in pointed)
        )
        bits = len(self._pointer if True in pointed else index)
        # A choice between a sum and one of its terms fits into the adder's own cells.
        offset = Mux(indexed, (step + Mux(in_ring, index, self._pointer))[:bits], step)
        total = Mux(stepped, instruction.field + offset, instruction.field)
        m.d.comb += [address.eq(Mux(indexed & in_ring, total[: len(index)], total)), read_address.eq(address)]
        without_memory = Cat(instruction.op == SHARED_CODES[op][0] for op in (Op.HIGH, Op.MASK)).any()
        with m.If(self._running):
            m.d.sync += [
                flag.eq(self._decoded(op, *ALWAYS_JUMPS) if op in BRANCHES else self._decoded(op))
                for op, flag in self.doing.items()
                if op in self._used or op in BRANCHES
            ]
            m.d.sync += [
                # The mode bits of these two would add a REPEAT's step to their operand of 0.
                self._field.eq(Mux(self._decoded(*self._repeated({Op.ABSOLUTE, Op.SENSE})), 0, address)),
                self._page.eq(instruction.mode),
                immediate.eq((instruction.mode == Mode.IMMEDIATE) | without_memory),
            ]
            high = Signal(max(self._constant_bits(*Op) - len(self._field), 1))
            m.d.sync += high.eq(Mux(self.doing[Op.HIGH], self._constant, 0))
        m.d.comb += [
            self._constant.eq(Cat(self._field, high)),
            self.operand.eq(Mux(immediate, self._constant, word)),
        ]

    def _repeated(self, ops: set[Op]) -> set[Op]:
        """Those of them that the program has in the body of a REPEAT."""
        code = self._instructions
        loops = ((n + 1, count_and_length(i)[1]) for n, i in enumerate(code) if i.op is Op.REPEAT)
        return ops & {i.op for start, length in loops for i in code[start : start + length]}

    def _constant_bits(self, *ops: Op) -> int:
        """The length of the longest constant that these operations are given."""
        longest = high = 0
        for instruction in self._instructions:
            assert isinstance(instruction.field, int)
            if instruction.mode is Mode.IMMEDIATE and instruction.op not in WITH_TARGET:
                constant = high << len(self._field) | instruction.field
                longest = max(longest, constant if instruction.op in ops else 0)
                high = constant if instruction.op is Op.HIGH else 0
        return longest.bit_length()

    def _execute(self, m: Module) -> None:
        doing, accumulator, tally = self.doing, self.accumulator, self.tally
        negative = accumulator[-1]
        keeps = Signal()
        doubles = Signal()
        subtracts = Signal()
        writes = Signal()
        with m.If(self._running):
            m.d.sync += [
                keeps.eq(self._decoded(Op.ADD, Op.SUBTRACT, Op.TALLY)),
                doubles.eq(self._decoded(Op.DOUBLE, Op.DIVIDE)),
                subtracts.eq(self._decoded(Op.SUBTRACT, Op.TALLY, Op.NEGATE, Op.MASK)),
                writes.eq(self._decoded(*ARITHMETIC)),
            ]
        left = Signal(SEQUENCER_BITS)
        right = Signal(SEQUENCER_BITS)
        minus = Signal()
        inverts = doing[Op.ABSOLUTE]  # it always negates, and keeps the result only if it must
        m.d.comb += [
            left.eq(
                Mux(keeps, accumulator, 0)
                | Mux(inverts, ~accumulator, 0)
                | Mux(doubles, accumulator << 1, 0)
                | Mux(doing[Op.HALVE], accumulator >> 1, 0)
                | Mux(doing[Op.QUARTER], accumulator >> 2, 0)
                | Mux(doing[Op.TAKE], tally, 0)
                | Mux(doing[Op.RECEIVE], self.i.payload, 0)
                | Mux(doing[Op.SENSE], self._flags, 0)
                | Mux(doing[Op.MASK], accumulator & self._constant[: self._constant_bits(Op.MASK)], 0)
            ),
            minus.eq(subtracts | (doing[Op.DIVIDE] & ~negative)),
            right.eq(self.operand ^ minus.replicate(SEQUENCER_BITS)),
        ]
        with m.If(writes & (negative | ~inverts)):
            m.d.sync += accumulator.eq(add_with_carry(left, right, minus | inverts))
        with m.If(doing[Op.INDEX]):
            m.d.sync += self._index.eq(accumulator)
        with m.Elif(doing[Op.TURN]):
            m.d.sync += self._index.eq(self._index - 1)
        with m.If(doing[Op.POINT]):
            m.d.sync += self._pointer.eq(accumulator)

        if Op.TAKE in self._used:
            # The tally works a cycle behind, on the accumulator's new value.
            tallying = Signal()
            dividing = Signal()
            m.d.sync += [tallying.eq(doing[Op.TALLY]), dividing.eq(doing[Op.DIVIDE])]
            addend = Mux(dividing, tally, accumulator.as_unsigned() ^ negative.replicate(SEQUENCER_BITS))
            tallied = add_with_carry(tally, addend, negative ^ dividing)
            with m.If(doing[Op.TAKE]):
                m.d.sync += tally.eq(0)
            with m.Elif(tallying | dividing):
                m.d.sync += tally.eq(tallied if Op.TALLY in self._used else Cat(~negative, tally))
