"""What a model fixes before it is trained: its stages, sizes and word lengths."""

from dataclasses import dataclass, replace

from chebpvc.ecg.errors import InputError
from chebpvc.golden.feature_names import FEATURES, FEATURES_OF_SUMS, FIRST_FEATURES

BASES = ("chebyshev", "hermite")
# The least and the most that the hardware holds, and why.
LIMITS = {
    "order": (3, 31, "a template's distance must fit the sequencer's word"),
    "before": (16, 64, "the window must still be in the sample memory after a search-back"),
    "after": (16, 80, "the window must be complete when the detector reports the beat"),
    "table_bits": (4, 16, "the multiplier has 16-bit inputs"),
    "feature_bits": (4, 13, "a distance must fit 32 bits"),
}
LONGEST_WINDOW = 128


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

    def __post_init__(self) -> None:
        for name in ("context", "detects_lead_off"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")
        if self.basis not in BASES:
            raise InputError(f"basis must be {' or '.join(BASES)}, not {self.basis!r}")
        for name, (least, most, reason) in LIMITS.items():
            value = getattr(self, name)
            if type(value) is not int or not least <= value <= most:
                why = f": {reason}" if type(value) is int and value > most else ""
                raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}{why}")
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
    def length(self) -> int:
        """How many values of a beat are projected."""
        return self.nodes or self.before + self.after

    @property
    def has_sums(self) -> bool:
        """Whether each frame carries the window stage's sums."""
        return self.context and any(name in FEATURES_OF_SUMS for name in self.features)

    @property
    def orders(self) -> range:
        """Chebyshev order 0 is the window's level, which says nothing about a beat's shape."""
        return range(int(self.context and self.basis == "chebyshev"), self.order + 1)
