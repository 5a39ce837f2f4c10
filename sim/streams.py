"""What each stage's stream carries: its fields, and the words that a fixed-point trace makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from amaranth.lib import data

from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint.formats import COEFFICIENT, FILTERED, SAMPLE, SHARE, STATUS, SUM, VALIDITY, WORD_BITS
from chebpvc.fixedpoint.search import SearchTables
from chebpvc.golden.design import Design
from chebpvc.golden.marks import is_marked
from chebpvc.golden.model import LABELS, Model
from chebpvc.golden.pipeline import Trace
from chebpvc.golden.rate import Conversion
from chebpvc.golden.window import SUMS
from chebpvc.hdl.atrial import DETAILS, packed
from chebpvc.hdl.detector import MARKED_SAMPLE
from chebpvc.hdl.guard import MARKED_INPUT, checked
from chebpvc.hdl.search import EVENT

UNKNOWN = -1  # stands for a simulated word that holds an x or z
_CHECKED_FILTERED = data.StructLayout(
    {"filtered": checked(FILTERED)["sample"].shape, "validity": VALIDITY.bits}
)
STATUS_STREAM = "status"  # not a stage: the core's status after each input sample
DETAILS_STREAM = "details"  # nor is this: what the atrial stage adds to each event
IDLE_MOMENT = data.StructLayout({"status": STATUS.bits, "taken": 32})  # what the bench records of it
_INDEX_WORDS = ("index low", "index high")  # the only whole words that have no sign


@dataclass(frozen=True)
class Stream:
    bits: int
    words: list[int]  # unsigned, as on the wires
    samples: list[int]  # the sample, at the core's rate, that each word concerns
    layout: data.StructLayout | None = None

    def show(self, word: int) -> str:
        if word == UNKNOWN:
            return "x"
        if self.layout:
            fields = self.layout.from_bits(word)
            return "(" + ", ".join(f"{name} {fields[name]}" for name, _ in self.layout) + ")"
        return str(word - (word >> (self.bits - 1) << self.bits))

    def first_mismatch(self, stage: str, found: list[int]) -> tuple[int, str | None]:
        """How many words differ, and a message for the first."""
        if found == self.words:
            return 0, None
        wrong = [n for n, (ours, theirs) in enumerate(zip(found, self.words, strict=False)) if ours != theirs]
        count = len(wrong) + abs(len(found) - len(self.words))
        n = wrong[0] if wrong else min(len(found), len(self.words))
        ours, theirs = (self.show(words[n]) if n < len(words) else "nothing" for words in (found, self.words))
        where = f"at sample {self.samples[n]}" if n < len(self.words) else "after the end"
        return count, f"{stage}, word {n} {where}: the HDL gave {ours}, the fixed-point model {theirs}"


@dataclass(frozen=True)
class _Payload:
    """A stream's values, in a row for each sample, frame or beat.

    With a `layout`, a row is packed into one word. Without, it is a word for each value, field by field.
    """

    samples: np.ndarray  # that each row concerns
    fields: dict[str, np.ndarray]
    layout: data.StructLayout | None = None
    columns: dict[str, Sequence[int | str]] = field(default_factory=dict)  # of each field that is a vector
    rate: int = CORE_FS  # at which `samples` count

    @property
    def row_words(self) -> int:
        return 1 if self.layout else sum(self._words_of(name) for name in self.fields)

    def stream(self) -> Stream:
        samples = np.repeat(self.samples, self.row_words).tolist()
        if not self.layout:
            rows = np.column_stack(list(self.fields.values())).astype(np.int64) % (1 << WORD_BITS)
            return Stream(WORD_BITS, rows.ravel().tolist(), samples)
        words: np.ndarray = np.zeros(len(samples), self._dtype)
        for name, place in self.layout:
            words += self.fields[name].astype(self._dtype) % (1 << place.width) << place.offset
        return Stream(self.layout.size, words.tolist(), samples, self.layout)

    def unpack(self, words: list[int]) -> dict[str, np.ndarray]:
        """Each field's values in these words, row after row. The words may end in mid-row."""
        whole: np.ndarray = np.array(words, self._dtype)
        if self.layout:
            return {
                name: _read(whole >> place.offset, place.width, getattr(place.shape, "signed", False))
                for name, place in self.layout
            }
        owners = np.repeat(np.arange(len(self.fields)), [self._words_of(name) for name in self.fields])
        owners = owners[np.arange(len(whole)) % len(owners)]
        return {
            name: _read(whole[owners == n], WORD_BITS, name not in _INDEX_WORDS)
            for n, name in enumerate(self.fields)
        }

    def _words_of(self, name: str) -> int:
        return len(self.columns[name]) if name in self.columns else 1

    @property
    def _dtype(self) -> type:
        return object if self.layout and self.layout.size >= 64 else np.int64


def streams(
    trace: Trace, design: Design, first_index: int = 0, input_rate: int = CORE_FS
) -> dict[str, Stream]:
    """The core's input, then each stage's output in order, then STATUS_STREAM, and any DETAILS_STREAM."""
    status = Stream(STATUS.bits, trace.statuses.tolist(), list(range(len(trace.statuses))))
    payloads = _payloads(trace, design, first_index, input_rate)
    if design.one_sequencer:  # what passes between its stages is on no wire
        outer = {"input": "input", "guard": "guard", "rate": "rate", "search": "sequencer", "index": "index"}
        payloads = {outer[name]: payload for name, payload in payloads.items() if name in outer}
    found = {name: payload.stream() for name, payload in payloads.items()} | {STATUS_STREAM: status}
    if design.has_atrial:
        found[DETAILS_STREAM] = Stream(
            DETAILS.size, packed(trace.details).tolist(), trace.beats.tolist(), DETAILS
        )
    return found


def _status_mismatch(expected: Stream, moments: list[int]) -> tuple[int, str | None]:
    """As `Stream.first_mismatch`, for each moment at which the core was idle. The end must be one."""
    if UNKNOWN in moments:
        return moments.count(UNKNOWN), "status: the HDL gave x"
    taken, found = np.divmod(np.array(moments, np.int64), 1 << expected.bits)
    if taken.max(initial=0) != len(expected.words):
        return 1, "status: the core did not go idle after its last sample"
    last, found = taken[taken > 0] - 1, found[taken > 0]
    wrong = np.flatnonzero(found != np.array(expected.words)[last])
    if not len(wrong):
        return 0, None
    sample, ours = last[wrong[0]], found[wrong[0]]
    theirs = expected.words[sample]
    return len(wrong), f"status, after sample {sample}: the HDL gave {ours}, the fixed-point model {theirs}"


def _payloads(
    trace: Trace, design: Design, first_index: int = 0, input_rate: int = CORE_FS
) -> dict[str, _Payload]:
    """From a trace of either model."""
    count, frames, beats, events = np.arange(len(trace.samples)), trace.frames, trace.beats, trace.events

    def index(samples: np.ndarray) -> dict[str, np.ndarray]:
        low, high = _INDEX_WORDS
        shifted = (samples + first_index) % (1 << design.index_bits)
        return {low: shifted % (1 << WORD_BITS), high: (shifted >> WORD_BITS) % (1 << WORD_BITS)}

    header = index(frames["sample"]) | {"notes": trace.frame_notes}
    if design.context:
        header |= {name: frames[name] for name in ("interval", "spread", *(SUMS if design.has_sums else ()))}
    inwards = np.column_stack([np.arange(design.length), np.arange(design.length)[::-1]]).ravel()[
        : design.length
    ]
    event = {
        "sample": beats + first_index
        if input_rate != CORE_FS
        else (beats + first_index) % (1 << design.index_bits),
        "label": np.array([LABELS.index(label) for label in events["label"]]),
        "prototype": events["prototype"],
        "distance": events["distance"],
    }
    inputs, guarded = (
        np.arange(len(trace.inputs)),
        {"sample": trace.guarded, "validity": trace.input_validity},
    )
    marked = {
        "filtered": trace.filtered,
        "age": trace.ages,
        "notes": trace.notes,
        "status": trace.wave_statuses,
    }
    found = {
        "input": _Payload(inputs, {"signal": trace.inputs}, rate=input_rate)
        if design.detector
        else _Payload(
            inputs,
            {"sample": trace.inputs.astype(np.int16), "mark": is_marked(trace.inputs)},
            MARKED_INPUT,
            rate=input_rate,
        ),
        "guard": _Payload(inputs, guarded, checked(SAMPLE), rate=input_rate),
        "rate": _Payload(count, {"sample": trace.samples, "validity": trace.validity}, checked(SAMPLE)),
        "filter": _Payload(
            count, {"filtered": trace.filtered, "validity": trace.validity}, _CHECKED_FILTERED
        ),
        "detector" if design.detector else "marks": _Payload(count, marked, MARKED_SAMPLE),
        "window": _Payload(
            frames["sample"],
            {**header, "window": trace.windows[:, inwards]},
            columns={"window": inwards.tolist()},
        ),
        "projection": _Payload(
            frames["sample"],
            {**header, "coefficients": trace.coefficients},
            columns={"coefficients": design.orders},
        ),
        "context": _Payload(
            beats,
            {**index(beats), "notes": trace.beat_notes, "features": trace.features},
            columns={"features": design.features},
        ),
        "search": _Payload(beats, event, EVENT),
    }
    if not design.context:
        del found["context"]
    if input_rate == CORE_FS:
        del found["rate"]
        return found
    return {
        **found,
        "index": _Payload(
            beats, event | {"sample": Conversion(input_rate).input_index(event["sample"])}, EVENT
        ),
    }


def _fraction_bits(model: Model) -> dict[str, int]:
    """Of each field that is not a whole number."""
    formats = {
        **dict.fromkeys(("filtered", "window"), FILTERED),
        **dict.fromkeys(("spread", "features"), SHARE),
        **dict.fromkeys(SUMS, SUM),
        "coefficients": COEFFICIENT,
        "distance": SearchTables(model).distance,
    }
    return {name: number.fraction for name, number in formats.items()}


def _read(words: np.ndarray, bits: int, signed: bool) -> np.ndarray:
    values = (words % (1 << bits)).astype(np.int64)
    return values - (values >> (bits - 1) << bits) if signed else values
