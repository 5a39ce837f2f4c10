"""The atrial stage, which runs on the context stage's sequencer, and the details that it gives each event."""

import numpy as np
from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream

from chebpvc.compiler.language import Port
from chebpvc.fixedpoint import atrial
from chebpvc.fixedpoint.formats import LABEL, WORD_BITS
from chebpvc.golden.details import FLAGS, LONGEST_MS, RHYTHMS, WIDEST_MS, as_details

DETAILS = data.StructLayout(
    {**dict.fromkeys(FLAGS, 1), "width_ms": WIDEST_MS.bit_length(), "interval_ms": LONGEST_MS.bit_length()}
)
# The same for a user's port or register, with the numbers on whole bytes.
DETAILS_WORD = data.FlexibleLayout(
    32,
    {name: DETAILS[name] for name in FLAGS}
    | {"width_ms": data.Field(8, 8), "interval_ms": data.Field(16, 16)},
)
RHYTHM_BITS = len(RHYTHMS)
LABELLED = 1 << LABEL.bits  # on the sequencer's flags, above the label
WIDTH_BITS = WIDEST_MS.bit_length()
# The flags go in a word that no feature can equal. The numbers follow, and wait in the accumulator.
FLAGS_WORD = 1 << WORD_BITS


def serve(
    port: Port, a: atrial.State, networks: np.ndarray, cues: np.ndarray, interval: int, notes: int
) -> None:
    """Wait for the label of the beat whose features were sent, and send its details."""
    label = port.sense()
    while label < LABELLED:
        label = port.sense()
    flags = atrial.judge(a, networks, cues, label - LABELLED, interval, notes)
    port.send(FLAGS_WORD + flags)
    port.send((a.interval_ms << WIDTH_BITS) + a.width_ms)


def divert(m: Module, sending: Value, word: Value, details: stream.Interface) -> tuple[Value, Value]:
    """Make those words the stream `details`. Gives whether `word` is one of them, and whether it is taken."""
    flags, has_flags = Signal(len(FLAGS), name="flags"), Signal(name="has_flags")
    is_flags = word[WORD_BITS] & ~word[-1]
    with m.If(sending & is_flags & ~has_flags):
        m.d.sync += [flags.eq(word), has_flags.eq(1)]
    with m.If(details.valid & details.ready):
        m.d.sync += has_flags.eq(0)
    m.d.comb += [details.payload.eq(Cat(flags, word)), details.valid.eq(sending & has_flags)]
    return is_flags | has_flags, ~has_flags | details.ready


def as_word(m: Module, details: Value) -> Value:
    word = Signal(DETAILS_WORD, name="details_word")
    m.d.comb += [word[name].eq(DETAILS(details)[name]) for name, _ in DETAILS]
    return word.as_value()


def packed(details: np.ndarray, layout: data.Layout = DETAILS) -> np.ndarray:
    return np.sum([details[name].astype(np.int64) << field.offset for name, field in layout], axis=0)


def unpacked(words: np.ndarray, layout: data.Layout = DETAILS) -> np.ndarray:
    numbers = (
        words >> layout[name].offset & (1 << layout[name].width) - 1 for name in ("width_ms", "interval_ms")
    )
    return as_details(words, *numbers)
