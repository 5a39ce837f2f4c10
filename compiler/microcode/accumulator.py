"""Bring a sum into the accumulator, by the cheapest of several ways and from what it holds already."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from functools import partial

from chebpvc.compiler import sums
from chebpvc.compiler.source import CompileError, Line
from chebpvc.compiler.sums import TRUE, Atom, Cell, Sum, Term, Word, of
from chebpvc.fixedpoint.formats import SEQUENCER_BITS
from chebpvc.hdl.machine.instructions import APART_REACH, FIELD_BITS, Label, Mode, Op

MOST_ADDITIONS = 4  # of one word. A larger multiple is made by doubling


@dataclass(frozen=True)
class Place:
    """An operand in memory, before it has an address."""

    word: Word
    offset: int
    mode: Mode


@dataclass(frozen=True)
class Repeat:
    count: int
    length: int  # of the body that follows


@dataclass(frozen=True)
class Draft:
    """An instruction whose operand may have no address yet."""

    op: Op
    operand: Place | Label | Repeat | int
    line: Line


Drafts = list[Draft | Label]
Way = Callable[["Writer"], None]


@dataclass(frozen=True)
class Registers:
    held: tuple[Sum, ...] = ()  # each equals the accumulator
    pointer: Sum | None = None

    def shared_with(self, other: "Registers") -> "Registers":
        held = tuple(value for value in self.held if value in other.held)
        return Registers(held, self.pointer if self.pointer == other.pointer else None)

    def without(self, is_stale: Callable[[Word], bool]) -> "Registers":
        held = tuple(value for value in self.held if not any(map(is_stale, sums.reads(value))))
        return Registers(
            held, None if self.pointer and any(map(is_stale, sums.reads(self.pointer))) else self.pointer
        )


class Writer:
    """Writes drafts, and follows what the registers hold after them."""

    def __init__(self, line: Line, has_tally: bool) -> None:
        self.line, self._has_tally = line, has_tally
        self.code: Drafts = []
        self.registers: Registers | None = Registers()  # None where no path leads
        self.step: Atom | None = None  # the counter of the REPEAT that is being written
        self._arriving: dict[Label, Registers] = {}

    @property
    def _now(self) -> Registers:
        return self.registers or Registers()

    def emit(self, op: Op, operand: Place | Label | Repeat | int = 0) -> None:
        if isinstance(operand, int):
            check_fit(operand, self.line)
        self.code.append(Draft(op, operand, self.line))

    def hold(self, *values: Sum) -> None:
        self.registers = Registers(values, self._now.pointer)

    def store(self, target: Word | Cell) -> None:
        self.emit(Op.STORE, self._place(target))
        written = target.array if isinstance(target, Cell) else target
        # Another word of the same array is safe only if both have constant places.
        safe = [value for value in self._now.held if _spares(target, value)]
        self.registers = self._now.without(lambda word: word is written)
        self.hold(*dict.fromkeys([*[of(target)] * _spares(target, getattr(target, "offset", Sum())), *safe]))

    def assign(self, target: Word | Cell, value: Sum) -> None:
        self.load(value, self._row(target))
        self.store(target)

    def repeat(self, count: int, body: Callable[[], None], step: Atom | None = None) -> None:
        start, outer, self.step = len(self.code), self.step, step
        self.hold()
        body()
        self.hold()
        self.step = outer
        self.code.insert(start, Draft(Op.REPEAT, Repeat(count, len(self.code) - start), self.line))

    # Jumps

    def go(self, label: Label, following: Label | None = None, op: Op = Op.JUMP) -> None:
        """No jump is written to the label that is `following`."""
        if label is not following:
            self.emit(op, label)
        self._arriving = {
            **self._arriving,
            label: self._now.shared_with(self._arriving.get(label, self._now)),
        }
        self.registers = None if op is Op.JUMP else self.registers

    def arrive(self, label: Label) -> None:
        if self.registers:
            self.go(label, label)
        self.code.append(label)
        self.registers = self._arriving.get(label, Registers())

    def branch(self, test: Sum, yes: Label, no: Label, following: Label | None) -> None:
        term = test.atom
        if not test.terms:
            self.go(yes if test.constant else no, following)
        elif term is None and (TRUE - test).atom:
            self.branch(TRUE - test, no, yes, following)
        elif isinstance(term, Term) and term.name == "both":
            self.branch(term.operands[0], second := Label(), no, second)
            self.arrive(second)
            self.branch(term.operands[1], yes, no, following)
        elif isinstance(term, Term) and term.name == "choice":
            self.branch(term.operands[0], then := Label(), otherwise := Label(), then)
            self.arrive(then)
            self.branch(term.operands[1], yes, no, None)
            self.arrive(otherwise)
            self.branch(term.operands[2], yes, no, following)
        else:
            value = term.operands[0] if isinstance(term, Term) and term.name == "negative" else -test
            ways = [(value, yes, no), (-value - 1, no, yes)]
            self._cheapest(
                partial(Writer._on_sign, value=v, yes=y, no=n, following=following) for v, y, n in ways
            )

    def _on_sign(self, value: Sum, yes: Label, no: Label, following: Label | None) -> None:
        self.load(value)
        if yes is following:
            self.go(no, op=Op.JUMP_UNLESS_NEGATIVE)
        else:
            self.go(yes, op=Op.JUMP_IF_NEGATIVE)
        self.go(yes if yes is following else no, following)

    # The pointer

    def _row(self, atom: Atom) -> Sum | None:
        """What the pointer must hold to reach it, if anything."""
        if not isinstance(atom, Cell):
            return None
        row = atom.offset - self._fixed_part(atom)
        if self.step and self.step in row.terms:
            row -= of(self.step)
        return None if row == Sum() else row

    @staticmethod
    def _fixed_part(cell: Cell) -> int:
        reach = min(cell.array.words, APART_REACH) if cell.array.apart else cell.array.words
        return cell.offset.constant if 0 <= cell.offset.constant < reach else 0

    def rows(self, value: Sum) -> list[Sum]:
        """All that the pointer must hold while it is worked out."""
        found: list[Sum] = []
        for atom in value.terms:
            outer = self.step
            if isinstance(atom, Term):
                self.step = atom.operands[1].atom if atom.name == "tallied" else outer
                found += [row for operand in atom.operands for row in self.rows(operand)]
            elif row := self._row(atom):
                found += [row]
            self.step = outer
        return [*dict.fromkeys(found)]

    def point(self, row: Sum | None) -> None:
        if row and row != self._now.pointer:
            self.load(row)
            self.emit(Op.POINT)
            self.registers = Registers(self._now.held, row)

    def _place(self, atom: Atom) -> Place:
        if isinstance(atom, Word):
            return Place(atom, 0, Mode.DIRECT)
        assert isinstance(atom, Cell) and self._row(atom) in (None, self._now.pointer)
        steps = self.step in atom.offset.terms
        mode = (
            Mode.INDEXED
            if atom.array.home == "ring" or self._row(atom)
            else Mode.STEPPED
            if steps
            else Mode.DIRECT
        )
        return Place(atom.array, self._fixed_part(atom), mode)

    # Sums

    def load(self, value: Sum, row: Sum | None = None) -> None:
        """It leaves the pointer at `row`, if that is given."""
        is_pointed = row in (None, self._now.pointer)
        if is_pointed and value in self._now.held:
            return
        forms = [value, *filter(None, (_rounded_up(value, atom) for atom in value.terms))]
        ways: list[Way] = [
            partial(Writer._afresh, value=form, row=row, last=last)
            for form in forms
            for last in list[Term | None](atom for atom in form.terms if isinstance(atom, Term)) or [None]
        ]
        self._cheapest(ways + (self._adjustments(value) if is_pointed else []))
        self.hold(*dict.fromkeys([value, *self._now.held]))

    def _adjustments(self, value: Sum) -> list[Way]:
        """The ways that start from what the accumulator holds."""
        rests = (rest for held in self._now.held if _is_short(rest := value - held))
        return [
            partial(Writer._adjust, by=rest) for rest in rests if set(self.rows(rest)) <= {self._now.pointer}
        ]

    def _cheapest(self, ways: Iterable[Way]) -> None:
        """The first wins a tie."""
        trials, ways = [], [*ways]
        if len(ways) == 1:
            return ways[0](self)
        for way in ways:
            trial = copy(self)
            trial.code = self.code[-1:]
            way(trial)
            trials.append(trial)
        best = min(trials, key=lambda trial: cost(trial.code))
        self.code[-1:], self.registers, self._arriving = best.code, best.registers, best._arriving

    def _adjust(self, by: Sum) -> None:
        held = self._now.held
        self._add(by)
        self.hold(*(value + by for value in held))

    def _afresh(self, value: Sum, row: Sum | None, last: Atom | None) -> None:
        """One term is worked out `last`, in the accumulator. Others wait in words, as do other rows."""
        rows = [found for atom in value.terms if not isinstance(atom, Term) for found in self.rows(of(atom))]
        row = row or (self._now.pointer if self._now.pointer in rows else rows[-1] if rows else None)
        factor = value.terms[last] if last else 0
        if factor < 0 or factor.bit_count() != 1 or (last and row and set(self.rows(of(last))) - {row}):
            last = None
        rest = Sum(value.constant)
        for atom, times in value.terms.items():
            if atom != last:
                waits = isinstance(atom, Term) or self._row(atom) not in (None, row)
                rest += (self._waiting(of(atom)) if waits else of(atom)) * times
        self.point(row)
        if isinstance(last, Term):
            short_by = self._term(last) * factor
            self._double(factor.bit_length() - 1)
            self._add(rest + short_by)
        else:
            self._load_words(rest)
        self.hold(value)

    def _waiting(self, value: Sum) -> Sum:
        self.assign(word := Word("scratch"), value)
        return of(word)

    def _load_words(self, value: Sum) -> None:
        ways: list[Way] = [partial(Writer._add, value=value, afresh=True)] if _is_short(value) else []
        if any(abs(factor) > 1 for factor in value.terms.values()):
            ways += [partial(Writer._by_doubling, value=value, signed=signed) for signed in (False, True)]
        ways += self._adjustments(value)
        self._cheapest(ways)

    def _add(self, value: Sum, afresh: bool = False) -> None:
        """Words and a constant. A word that has just been stored comes last, since it is not ready."""
        if not _is_short(value):
            self.hold()
            self.store(word := Word("scratch"))
            self._load_words(value + of(word))
            return
        last = self.code[-1] if self.code else None
        stored = last.operand if isinstance(last, Draft) and last.op is Op.STORE else None
        operands: list[tuple[Place | int, int]] = [(self._place(atom), n) for atom, n in value.terms.items()]
        if value.constant or (afresh and not operands):
            operands.append((abs(value.constant), -1 if value.constant < 0 else 1))
        for operand, factor in sorted(operands, key=lambda pair: pair[0] == stored):
            for _ in range(abs(factor)):
                self.emit(((Op.SUBTRACT, Op.ADD), (Op.NEGATE, Op.LOAD))[afresh][factor > 0], operand)
                afresh = False

    def _double(self, times: int) -> None:
        if times > 2 and not self.step:
            self.repeat(times, partial(self.emit, Op.DOUBLE))
        else:
            self.code += [Draft(Op.DOUBLE, 0, self.line)] * times

    def _by_doubling(self, value: Sum, signed: bool) -> None:
        """A binary digit of the factors at a time, highest first."""
        digits = _digits(value, signed)
        places = sorted(digits, reverse=True)
        for place, lower in zip(places, [*places[1:], 0], strict=True):
            self._add(digits[place], afresh=place == places[0])
            self._double(place - lower)
        self._add(Sum(value.constant))

    def _by_halving(self, value: Sum, bits: int, signed: bool) -> None:
        """Lowest digit first, so that no product is longer than its result."""
        digits = _digits(value, signed)
        self._add(digits[0] + value.constant, afresh=True)
        for place in range(1, bits + 1):
            self.emit(Op.HALVE)
            self._add(digits.get(place, Sum()))
        self._add(
            sum((digit * (1 << place - bits) for place, digit in digits.items() if place > bits), Sum())
        )

    def _term(self, term: Term) -> Sum:
        """Gives what must still be added."""
        if of(term) in self._now.held:
            return Sum()
        first, *others = term.operands
        match term.name:
            case "shifted" if any(abs(factor) > 2 for factor in first.terms.values()):
                words = self._in_reach(first)
                self._cheapest(
                    partial(Writer._by_halving, value=words, bits=others[0].constant, signed=s)
                    for s in (False, True)
                )
            case "shifted":
                self.load(first)
                self.code += [Draft(Op.HALVE, 0, self.line)] * others[0].constant
            case "magnitude" if self._has_tally:
                self._tally(first)
                self.emit(Op.TAKE)
            case "magnitude":
                self._cheapest(partial(Writer.load, value=value) for value in (first, -first))
                self.emit(Op.ABSOLUTE)
            case "tallied":
                self._tally_loop(term)
            case "at_most_zero" | "at_least_zero":
                self.load(first)
                self.go(
                    done := Label(),
                    op=Op.JUMP_IF_NEGATIVE if term.name == "at_most_zero" else Op.JUMP_UNLESS_NEGATIVE,
                )
                self.emit(Op.LOAD)
                self.arrive(done)
            case "masked":
                self.load(first)
                self.emit(Op.MASK, others[0].constant)
                self.hold()
                return others[0]
            case "fraction":
                whole = others[0].atom if isinstance(others[0].atom, Word) else self._waiting(others[0]).atom
                assert whole
                self.load(first)
                self.repeat(others[1].constant, partial(self.emit, Op.DIVIDE, self._place(whole)))
                self.emit(Op.TAKE)
            case _:
                self._choose(*term.operands if term.name == "choice" else (of(term), TRUE, Sum()))
        self.hold(of(term))
        return Sum()

    def _in_reach(self, value: Sum) -> Sum:
        """The same, as words that need no pointer."""
        terms = ((of(atom), factor) for atom, factor in value.terms.items())
        words = (
            (self._waiting(term) if isinstance(term.atom, Term) or self.rows(term) else term) * factor
            for term, factor in terms
        )
        return sum(words, Sum(value.constant))

    def _choose(self, test: Sum, then: Sum, otherwise: Sum) -> None:
        first, second, done = Label(), Label(), Label()
        self.branch(test, first, second, first)
        self.arrive(first)
        self.load(then)
        self.go(done)
        self.arrive(second)
        self.load(otherwise)
        self.arrive(done)

    def _tally(self, value: Sum) -> None:
        """TALLY subtracts a word, and a magnitude is the same either way round."""
        words = [
            atom for atom, factor in value.terms.items() if abs(factor) == 1 and not isinstance(atom, Term)
        ]
        if words and len(value.terms) > 1:
            self.load(of(words[-1]) - value * value.terms[words[-1]], self._row(words[-1]))
            self.emit(Op.TALLY, self._place(words[-1]))
        else:
            self.load(value)
            self.emit(Op.TALLY)

    def _tally_loop(self, term: Term) -> None:
        value, step, count = term.operands
        for row in self.rows(of(term)):
            self.point(row)
        self.repeat(count.constant, partial(self._tally, value), step.atom)
        self.emit(Op.TAKE)


def check_fit(constant: int, line: Line) -> None:
    if abs(constant) >= 1 << (SEQUENCER_BITS - 1):
        raise CompileError(line, f"{constant} does not fit the sequencer's {SEQUENCER_BITS} bits")


def cost(code: Drafts) -> float:
    """Mostly words, which are cycles too. The further cycles of a REPEAT count for less."""
    total, stored = 0.0, None
    for draft in code:
        if isinstance(draft, Draft):
            operand = draft.operand
            is_long = isinstance(operand, int) and operand >> FIELD_BITS != 0
            total += 1 + is_long + (operand == stored and draft.op is not Op.STORE)
            total += operand.count / 8 if isinstance(operand, Repeat) else 0
            stored = operand if draft.op is Op.STORE else None
    return total


def _is_short(value: Sum) -> bool:
    return all(
        abs(factor) <= MOST_ADDITIONS and not isinstance(atom, Term) for atom, factor in value.terms.items()
    )


def _rounded_up(value: Sum, atom: Atom) -> Sum | None:
    """The same sum, adding where it subtracts this shift. Then the shift need not wait in a word."""
    if not (isinstance(atom, Term) and atom.name == "shifted" and value.terms[atom] == -1):
        return None
    inner, bits = atom.operands
    return value + of(atom) + sums.shifted(Sum((1 << bits.constant) - 1) - inner, bits)


def _spares(target: Word | Cell, value: Sum) -> bool:
    """Whether setting the target surely leaves the value as it was."""
    if isinstance(target, Word):
        return target not in sums.reads(value)
    cells = (atom for atom in sums.atoms(value) if isinstance(atom, Cell) and atom.array is target.array)
    return all(not (apart := cell.offset - target.offset).terms and apart.constant for cell in cells)


def _digits(value: Sum, signed: bool) -> dict[int, Sum]:
    """For each binary place, the words whose factors have a digit there. Signed digits can be fewer."""
    digits: dict[int, Sum] = {}
    for atom, factor in value.terms.items():
        sign, left, place = -1 if factor < 0 else 1, abs(factor), 0
        while left:
            if digit := (left & 1) * (2 - left % 4 if signed else 1):
                digits[place] = digits.get(place, Sum()) + of(atom) * (digit * sign)
            left, place = (left - digit) >> 1, place + 1
    return digits
