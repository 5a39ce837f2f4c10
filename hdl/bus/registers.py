"""The peripheral's registers. Its logic, its C header, its testbench and the manual all come from here."""

from dataclasses import dataclass

from amaranth.lib import data

from chebpvc.fixedpoint.formats import DISTANCE_BITS, INDEX, LABEL, PROTOTYPE_INDEX, SAMPLE, STATUS
from chebpvc.golden.model import LABELS
from chebpvc.golden.status import STATUSES
from chebpvc.hdl.atrial import DETAILS_WORD

DATA_BITS, WORD_BYTES = 32, 4
QUEUE_EVENTS = 64


@dataclass(frozen=True)
class Field:
    name: str
    shift: int
    width: int
    meaning: str

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.shift

    @property
    def bits(self) -> str:
        return f"{self.shift + self.width - 1}:{self.shift}" if self.width > 1 else str(self.shift)


@dataclass(frozen=True)
class Register:
    name: str
    offset: int  # in bytes
    access: str
    fields: tuple[Field, ...]

    def __getitem__(self, name: str) -> Field:
        return {field.name: field for field in self.fields}[name]

    @property
    def layout(self) -> data.Layout:
        return data.FlexibleLayout(DATA_BITS, {f.name: data.Field(f.width, f.shift) for f in self.fields})

    @property
    def bytes_to_write(self) -> int:
        """How many of its low bytes a write must cover; 0 if it cannot be written."""
        return -(-max(f.shift + f.width for f in self.fields) // 8) if "write" in self.access else 0


def _codes(names: tuple[str, ...] | str) -> str:
    return ", ".join(f"{code} {name}" for code, name in enumerate(names))


_CAUSES = (
    Field("beat", 0, 1, "An event is in the queue"),
    Field("status", 1, 1, "The status has changed"),
    Field("full", 2, 1, "The queue of events is full, or a sample was lost"),
)
REGISTERS = {
    register.name: register
    for register in (
        Register(
            "control",
            0x00,
            "write",
            (
                Field("restart", 0, 1, "1 acts as a reset, but keeps irq_enable"),
                Field("next", 1, 1, "1 drops the oldest event, if there is one"),
            ),
        ),
        Register("input", 0x04, "write", (Field("sample", 0, SAMPLE.bits, "The next sample, signed"),)),
        Register(
            "state",
            0x08,
            "read",
            (
                Field("status", 0, STATUS.bits, f"After the last finished sample: {_codes(STATUSES)}"),
                Field("idle", 4, 1, "Every sample is finished, and its event is queued"),
                Field("input_full", 5, 1, "A sample written now would be lost"),
                Field("overflow", 6, 1, "A sample was lost since the last restart"),
                Field(
                    "queue_full", 7, 1, f"{QUEUE_EVENTS} events are queued, so the core waits with the next"
                ),
                Field("events", 8, QUEUE_EVENTS.bit_length(), "How many are queued"),
            ),
        ),
        Register(
            "irq_enable",
            0x0C,
            "read, write",
            tuple(Field(f.name, f.shift, f.width, f"1 lets {f.name} raise irq") for f in _CAUSES),
        ),
        Register("irq_pending", 0x10, "read, write 1 to clear", _CAUSES),
        Register(
            "event",
            0x14,
            "read",
            (
                Field("label", 0, LABEL.bits, f"Of the oldest event: {_codes(LABELS)}"),
                Field("prototype", 8, PROTOTYPE_INDEX.bits, "Its nearest prototype"),
                Field("valid", 16, 1, "0 if the queue is empty"),
            ),
        ),
        Register("event_sample", 0x18, "read", (Field("index", 0, INDEX.bits, "Its sample's index"),)),
        Register("event_distance", 0x1C, "read", (Field("squared", 0, DISTANCE_BITS, "Its distance"),)),
    )
}
# The released addresses are all taken, so these two share ones that are otherwise only written.
IDENTITY = Register(
    "identity",
    REGISTERS["input"].offset,
    "read",
    (Field("hash", 0, DATA_BITS, "The first eight hexadecimal digits of the model's SHA-256"),),
)
_DETAILS = {
    "af": "Of the oldest event: the rhythm is atrial fibrillation",
    "fast": "The rate is over its limit",
    "slow": "The rate is under its limit",
    "atrial": "The beat is premature and supraventricular",
    "after_gap": "A gap lay in the interval before it",
    "width_ms": "Of its QRS",
    "interval_ms": "Since the beat before",
}
EVENT_DETAILS = Register(
    "event_details",
    REGISTERS["control"].offset,
    "read",
    tuple(Field(name, place.offset, place.width, _DETAILS[name]) for name, place in DETAILS_WORD),
)
READ_IN_PLACE = (EVENT_DETAILS, IDENTITY)
ADDRESS_BITS = max(register.offset for register in REGISTERS.values()).bit_length()
