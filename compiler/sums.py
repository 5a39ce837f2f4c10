"""Values for hardware: a constant plus whole multiples of terms, which is what an accumulator adds up.

A truth is a sum that is 0 or 1. The functions that make terms fold what they can, so equal values tend to
be equal sums.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import inf

from chebpvc.compiler.language import Apart


@dataclass(eq=False)
class Word:
    """A variable, or all the words of an array or ring."""

    name: str
    home: str = "local"  # or "state", "array" or "ring"
    least: float = -inf
    most: float = inf
    start: int = 0
    words: int = 1
    apart: Apart | None = None  # if it has a memory of its own


@dataclass(frozen=True)
class Cell:
    """A word of an array, or of a ring by its age."""

    array: Word
    offset: "Sum"


@dataclass(frozen=True)
class Term:
    """What the function of this name gives, if it cannot fold."""

    name: str
    operands: tuple["Sum", ...]


Atom = Word | Cell | Term


class Sum:
    def __init__(self, constant: int = 0, terms: Iterable[tuple[Atom, int]] = ()) -> None:
        merged: dict[Atom, int] = {}
        for atom, factor in terms:
            merged[atom] = merged.get(atom, 0) + factor
        self.constant, self.terms = int(constant), {atom: n for atom, n in merged.items() if n}
        self._hash = hash((self.constant, frozenset(self.terms.items())))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sum) and (self.constant, self.terms) == (other.constant, other.terms)

    def __hash__(self) -> int:
        return self._hash

    def __add__(self, other: "Sum | int") -> "Sum":
        other = other if isinstance(other, Sum) else Sum(other)
        return Sum(self.constant + other.constant, [*self.terms.items(), *other.terms.items()])

    def __mul__(self, factor: int) -> "Sum":
        return Sum(self.constant * factor, ((atom, n * factor) for atom, n in self.terms.items()))

    def __neg__(self) -> "Sum":
        return self * -1

    def __sub__(self, other: "Sum | int") -> "Sum":
        return self + -other

    @property
    def atom(self) -> Atom | None:
        """If it is no more than that."""
        return next(iter(self.terms)) if [*self.terms.values(), self.constant] == [1, 0] else None


FALSE, TRUE = Sum(0), Sum(1)


def of(atom: Atom) -> Sum:
    return Sum(0, [(atom, 1)])


def _term(name: str, *operands: Sum) -> Sum:
    return of(Term(name, operands))


def shifted(value: Sum, bits: Sum) -> Sum:
    """Rounded down."""
    count = bits.constant
    while count and not any(factor & 1 for factor in value.terms.values()):
        value, count = (
            Sum(value.constant >> 1, ((atom, n >> 1) for atom, n in value.terms.items())),
            count - 1,
        )
    if isinstance(inner := value.atom, Term) and inner.name == "shifted":
        return shifted(inner.operands[0], inner.operands[1] + count)
    return _term("shifted", value, Sum(count)) if count else value


def magnitude(value: Sum) -> Sum:
    least, most = bounds(value)
    return value if least >= 0 else -value if most <= 0 else _term("magnitude", value)


def at_most_zero(value: Sum) -> Sum:
    least, most = bounds(value)
    return value if most <= 0 else Sum() if least >= 0 else _term("at_most_zero", value)


def at_least_zero(value: Sum) -> Sum:
    least, most = bounds(value)
    return value if least >= 0 else Sum() if most <= 0 else _term("at_least_zero", value)


def masked(value: Sum, mask: Sum) -> Sum:
    return (
        _term("masked", value, mask) if value.terms and mask.constant else Sum(value.constant & mask.constant)
    )


def fraction(part: Sum, whole: Sum, bits: Sum) -> Sum:
    return Sum() if Sum() in (part, bits) else _term("fraction", part, whole, bits)


def tallied(value: Sum, step: Sum, count: Sum) -> Sum:
    """The magnitudes of `value`, added up as the word `step` counts from 0."""
    return _term("tallied", value, step, count)


def negative(value: Sum) -> Sum:
    least, most = bounds(value)
    if most < 0 or least >= 0:
        return Sum(most < 0)
    (atom, factor), *others = value.terms.items()
    if not others and isinstance(atom, Term) and atom.name == "choice":
        test, *choices = atom.operands
        then, otherwise = (negative(each * factor + value.constant) for each in choices)
        return choice(test, then, otherwise)
    if not others and _bounds(atom) == (0, 1):
        return of(atom) if factor < 0 else TRUE - of(atom)
    return _term("negative", value)


def both(a: Sum, b: Sum) -> Sum:
    return FALSE if FALSE in (a, b) else b if a == TRUE else a if b == TRUE else _term("both", a, b)


def either(a: Sum, b: Sum) -> Sum:
    return TRUE - both(TRUE - a, TRUE - b)


def nonzero(value: Sum) -> Sum:
    return either(negative(value), negative(-value))


def choice(test: Sum, then: Sum, otherwise: Sum) -> Sum:
    if not test.terms or then == otherwise:
        return then if test.constant else otherwise
    if {then, otherwise} == {TRUE, FALSE}:
        return test if then == TRUE else TRUE - test
    return _term("choice", test, then, otherwise)


_MAKERS: dict[str, Callable[..., Sum]] = {
    maker.__name__: maker
    for maker in (
        shifted,
        magnitude,
        at_most_zero,
        at_least_zero,
        masked,
        fraction,
        tallied,
        negative,
        both,
        choice,
    )
}


def bounds(value: Sum) -> tuple[float, float]:
    """The least and the most that it can be, by the declared word lengths."""
    ends = [sorted(end * factor for end in _bounds(atom)) for atom, factor in value.terms.items()]
    return sum(least for least, _ in ends) + value.constant, sum(most for _, most in ends) + value.constant


def _bounds(atom: Atom) -> tuple[float, float]:
    match atom:
        case Word(least=least, most=most) | Cell(Word(least=least, most=most)):
            return least, most
        case Term("negative" | "both"):
            return 0, 1
        case Term("masked", (_, mask)):
            return 0, mask.constant
        case Term("shifted", (value, _)):
            return 0 if bounds(value)[0] >= 0 else -inf, inf
        case Term("at_most_zero"):
            return -inf, 0
        case Term("choice", (_, then, otherwise)):
            ends = [*bounds(then), *bounds(otherwise)]
            return min(ends), max(ends)
    return 0, inf


def atoms(value: Sum) -> Iterator[Atom]:
    """Those of its terms, and all within them."""
    for atom in value.terms:
        yield atom
        for inner in (atom.offset,) if isinstance(atom, Cell) else getattr(atom, "operands", ()):
            yield from atoms(inner)


def reads(value: Sum) -> list[Word]:
    """Each as often as it is read."""
    found = (atom for atom in atoms(value) if not isinstance(atom, Term))
    return [atom.array if isinstance(atom, Cell) else atom for atom in found]


def substituted(value: Sum, meanings: Mapping[Word, Sum]) -> Sum:
    if not any(word in meanings for word in reads(value)):
        return value
    total = Sum(value.constant)
    for atom, factor in value.terms.items():
        if isinstance(atom, Word):
            total += meanings.get(atom, of(atom)) * factor
        elif isinstance(atom, Cell):
            total += of(Cell(atom.array, substituted(atom.offset, meanings))) * factor
        else:
            total += _MAKERS[atom.name](*(substituted(inner, meanings) for inner in atom.operands)) * factor
    return total


def is_plain(value: Sum) -> bool:
    """Whether it is a constant, or one word that lies at a known place."""
    atom = value.atom
    return not value.terms or isinstance(atom, Word) or (isinstance(atom, Cell) and not atom.offset.terms)
