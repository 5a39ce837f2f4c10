"""Every number format of the core. The integer model and the HDL both read them here."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from fxpmath import Fxp
from numpy.typing import ArrayLike


class Word(int):
    """A constant that remembers its binary point, for the export. Arithmetic on it gives plain integers."""

    fraction = 0


@dataclass(frozen=True)
class Format:
    """An integer of `bits` bits that stands for itself times 2**-fraction."""

    bits: int
    fraction: int = 0
    signed: bool = True

    @classmethod
    def fitting(cls, values: ArrayLike, bits: int) -> "Format":
        """The signed format of this length with the most fraction bits that holds all the values."""
        return cls(bits, math.floor(math.log2((2 ** (bits - 1) - 1) / np.abs(values).max())))

    def quantise(self, values: ArrayLike) -> np.ndarray:
        """Round to nearest, ties to even, and saturate."""
        # fxpmath wants the binary point inside the word, so scale first.
        scaled = np.asarray(values, dtype=np.float64) * 2.0**self.fraction
        words = Fxp(scaled, self.signed, self.bits, 0, rounding="around", overflow="saturate")
        return np.asarray(words.val, dtype=np.int64)

    def word(self, value: float) -> int:
        return self.tagged(int(self.quantise(value)))

    def tagged(self, integer: int) -> int:
        """A constant that is in this format already."""
        word = Word(integer)
        word.fraction = self.fraction
        return word

    @staticmethod
    def fraction_of(constant: int) -> int:
        return constant.fraction if isinstance(constant, Word) else 0

    def narrowed(self, bits: int) -> "Format":
        """With the same range in fewer bits. Between stages, zeros stand in for the lost ones."""
        return Format(bits, self.fraction - (self.bits - bits), self.signed)

    def real(self, words: ArrayLike) -> np.ndarray:
        return np.asarray(words) * 2.0**-self.fraction

    @property
    def lowest(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        return (1 << (self.bits - self.signed)) - 1

    def __str__(self) -> str:
        """fxpmath's notation: s15/2 is signed, 15 bits long, with 2 fraction bits."""
        return f"{'s' if self.signed else 'u'}{self.bits}/{self.fraction}"


def bits_for(magnitude: int) -> int:
    """The length of a signed word that holds -magnitude to magnitude."""
    return int(magnitude).bit_length() + 1


# Amplitudes count in input units of 5 uV, and times in samples.
SAMPLE = Format(16)
RATE_TAP = Format(16, 14)
TAP = Format(16, 15)
FILTERED = Format(16, 4)
PAIR = Format(17, 4)  # the sum of two filtered samples
FOLDED = Format(16, 3)  # the sum or difference of two filtered samples, rounded down
WAVE = Format(14)  # a pair, as the rhythm stage takes it
MEASURE = Format(10, 8)  # of the waves
SCORE = Format(16, 8)
AGE = Format(9, signed=False)
VALIDITY = Format(2, signed=False)
NOTES = Format(6, signed=False)  # of the rhythm stage, on a sample
BEAT_NOTES = Format(10, signed=False)  # with those that the context stage adds
STATUS = Format(3, signed=False)
SUM = Format(15, signed=False)  # of slopes or of the signal, round a beat
NODE = Format(16, 15)
PLACE = Format(16, 6)  # of a node, from its beat
RECIPROCAL = Format(16, 17)
COEFFICIENT = Format(16, 5)
SHARE = Format(16, 14)  # features of the context stage
WEIGHT_BITS = 16

WORD_BITS = 16  # of the streams from the window stage to the search
SEQUENCER_BITS = 24
ENERGY = Format(SEQUENCER_BITS, 2)
INTERVAL = Format(SEQUENCER_BITS, 4)
COUNT = Format(SEQUENCER_BITS, 13)
RATIO = Format(12, 8)  # a constant that a level is multiplied by
NUMBER = Format(SEQUENCER_BITS)

# The word lengths of the compiled stages' state. C takes its types from them, and tests watch them.
Number = Annotated[int, NUMBER]
Size = Annotated[int, Format(SEQUENCER_BITS - 1, signed=False)]
Samples = Annotated[int, Format(11, signed=False)]  # a time
Short = Annotated[int, Format(16)]
Byte = Annotated[int, Format(8, signed=False)]

# The fields of an event.
INDEX = Format(32, signed=False)
LABEL = Format(2, signed=False)
PROTOTYPE_INDEX = Format(8, signed=False)
DISTANCE_BITS = 32
