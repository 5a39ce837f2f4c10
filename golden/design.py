"""What a model fixes before it is trained: its stages, sizes and word lengths."""

from dataclasses import dataclass, replace

from chebpvc.ecg.errors import InputError
from chebpvc.golden import _corners as corners
from chebpvc.golden.feature_names import FEATURES, FEATURES_OF_SUMS, FIRST_FEATURES

BASES = ("chebyshev", "hermite")
# The least and the most that the hardware holds, and why.
LIMITS = {
    "order": (3, 31, "a template's distance must fit the sequencer's word"),
    "before": (16, 64, "the window must still be in the sample memory after a search-back"),
    "after": (16, 80, "the window must be complete when the detector reports the beat"),
    "table_bits": (4, 16, "the multiplier has 16-bit inputs"),
    "feature_bits": (4, 13, "a distance must fit 32 bits"),
    "index_bits": (12, 32, "an event has no more"),
    "templates": (3, 8, "the context stage's memory holds no more"),
    "sample_bits": (11, 16, "the input has 16 bits"),
    "filtered_bits": (10, 16, "the multiplier has 16-bit inputs"),
    "coefficient_bits": (8, 16, "the multiplier has 16-bit inputs"),
    "fast_bpm": (100, 240, "the detector follows no more"),
    "slow_bpm": (32, 70, "it must lie well under fast_bpm"),
}
_WHY_NO_FEWER = {
    "slow_bpm": "an interval counts as 2 s at most",
    "index_bits": "the index must not wrap between a beat and its event",
    "sample_bits": "a tall QRS would saturate",
    "filtered_bits": "a small QRS would be lost in the rounding",
    "coefficient_bits": "a small QRS would be lost in the rounding",
}
OPTIONAL_STAGES = ("guard", "contact", "waves", "atrial")
LONGEST_WINDOW = 128
MOST_FILTERED_BITS_FOR_ONE_SEQUENCER = 12


@dataclass(frozen=True)
class Design:
    context: bool = True  # compare beats with the patient's own, or classify raw coefficients
    basis: str = "chebyshev"
    order: int = 20  # the highest that is kept
    before: int = 40  # samples of the window before a beat's centre
    after: int = 56
    table_bits: int = 14  # of the projection table
    feature_bits: int = 13  # of weighted features and prototypes
    nodes: int = 0  # if any, they sample a whole cardiac cycle, which takes the window's place
    features: tuple[str, ...] = FIRST_FEATURES  # those that the context stage gives, in this order
    detects_lead_off: bool = False  # the front end does, and sends no samples then. So silence is a pause
    guard: bool = True  # test each sample for spikes, jumps and dropouts, and follow gaps
    contact: bool = True  # test for a lost electrode
    waves: bool = True  # search for flutter and fibrillation
    detector: bool = True  # without it, the input marks each beat
    sample_bits: int = 16  # fewer give less range
    filtered_bits: int = 16  # fewer give less resolution, as do fewer for the coefficients
    coefficient_bits: int = 16
    index_bits: int = 32  # of an event's sample on the HDL's ports, where it wraps
    high_pass_hz: float = corners.HIGH_PASS_HZ  # the filter takes the nearest corners that it has
    low_pass_hz: float = corners.LOW_PASS_HZ
    templates: int = 8  # of the patient's beats, which the context stage keeps
    one_sequencer: bool = False  # runs every stage, with less logic and more cycles. The C saves RAM likewise
    atrial: bool = False  # flag atrial beats and rhythms. It needs the context stage
    fast_bpm: int = 150  # its limits of rate
    slow_bpm: int = 40

    def __post_init__(self) -> None:
        for name in ("context", "detects_lead_off", *OPTIONAL_STAGES, "detector", "one_sequencer"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")
        if self.basis not in BASES:
            raise InputError(f"basis must be {' or '.join(BASES)}, not {self.basis!r}")
        for name, (least, most, reason) in LIMITS.items():
            value = getattr(self, name)
            if type(value) is not int or not least <= value <= most:
                why = (
                    "" if type(value) is not int else reason if value > most else _WHY_NO_FEWER.get(name, "")
                )
                wrong = f"{name} must be a whole number from {least} to {most}, not {value!r}"
                raise InputError(f"{wrong}: {why}" if why else wrong)
        corners.check(self.high_pass_hz, self.low_pass_hz)
        self._check_stages()
        node_counts = range(self.order // 2 * 2 + 2, LONGEST_WINDOW + 1, 2)
        if type(self.nodes) is not int or (self.nodes and self.nodes not in node_counts):
            raise InputError(
                f"nodes must be 0 for a fixed window, or even, above the order ({self.order}) "
                f"and at most {LONGEST_WINDOW}, not {self.nodes!r}"
            )
        if self.nodes and (self.context or self.basis != "chebyshev"):
            raise InputError("nodes sample a whole cycle, which needs the chebyshev basis and no context")
        self._check_features()
        if self.length % 2 or self.length > LONGEST_WINDOW:
            raise InputError(
                f"the window must be even and at most {LONGEST_WINDOW} samples long, not {self.length}"
            )

    def _check_stages(self) -> None:
        if self.detects_lead_off and not (self.guard and self.detector):
            raise InputError("detects_lead_off needs the guard and the detector, which follow the gaps")
        if not self.one_sequencer:
            return
        if self.nodes or not self.context or not self.detector:
            raise InputError("one_sequencer needs the detector, the context stage and a fixed window")
        if self.atrial:
            raise InputError("one_sequencer has no room for the atrial stage")
        if self.filtered_bits > MOST_FILTERED_BITS_FOR_ONE_SEQUENCER:
            raise InputError(
                f"one_sequencer needs {MOST_FILTERED_BITS_FOR_ONE_SEQUENCER} filtered_bits or fewer, "
                f"not {self.filtered_bits}: a beat's moment must fit the sequencer's word"
            )

    def _check_features(self) -> None:
        if not isinstance(self.features, tuple) or not 2 <= len(self.features) <= len(FEATURES):
            raise InputError(f"the features must be a sequence of 2 to {len(FEATURES)} names")
        for name in self.features:
            if name not in FEATURES:
                raise InputError(f"the context stage has no feature {name!r}")
            if self.features.count(name) > 1:
                raise InputError(f"the feature {name} is listed twice")

    def with_basis(self, basis: str) -> "Design":
        """Hermite functions fade towards the window's ends, so for them it is centred on the beat."""
        if basis != "hermite":
            return replace(self, basis=basis)
        half = (self.before + self.after) // 2
        return replace(self, basis=basis, before=half, after=half, nodes=0)

    @property
    def drift_shift(self) -> int:
        """The filter's baseline closes 2**-shift of its error in a sample."""
        return corners.drift_shift(self.high_pass_hz)

    @property
    def low_pass(self) -> list[int]:
        return corners.low_pass_taps(self.low_pass_hz)

    @property
    def delay(self) -> int:
        """Of the filter, in samples. Exactly, it is a half less at 60 Hz mains and a half more at 50."""
        return corners.delay(self.low_pass)

    @property
    def length(self) -> int:
        """How many values of a beat are projected."""
        return self.nodes or self.before + self.after

    @property
    def has_atrial(self) -> bool:
        return self.atrial and self.context

    @property
    def has_sums(self) -> bool:
        """Whether each frame carries the window stage's sums."""
        return self.context and any(name in FEATURES_OF_SUMS for name in self.features)

    @property
    def orders(self) -> range:
        """Chebyshev order 0 is the window's level, which says nothing about a beat's shape."""
        return range(int(self.context and self.basis == "chebyshev"), self.order + 1)


STANDARD = Design()  # for a stage that is built alone
