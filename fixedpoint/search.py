"""The 1-NN search in integers."""

import numpy as np

from chebpvc.ecg.errors import InputError
from chebpvc.fixedpoint.arithmetic import round_shift, saturate
from chebpvc.fixedpoint.formats import (
    COEFFICIENT,
    DISTANCE_BITS,
    LABEL,
    SHARE,
    WEIGHT_BITS,
    WORD_BITS,
    Format,
)
from chebpvc.fixedpoint.table import Table
from chebpvc.golden import search as golden
from chebpvc.golden.detector import SPOILED
from chebpvc.golden.model import LABELS, Model
from chebpvc.golden.search import LABEL_N, LABEL_Q
from chebpvc.golden.status import IN_VF, IN_VT, SUSPECT, UNSURE

PRODUCT_BITS = WORD_BITS + WEIGHT_BITS


class SearchTables:
    """A model's weights, prototypes and labels, each in the format that suits its values."""

    def __init__(self, model: Model) -> None:
        weighted = model.prototypes * model.weights
        count = len(model.weights)
        self.feature = SHARE if model.design.context else COEFFICIENT
        self.weighted = Format.fitting(weighted, model.design.feature_bits)
        self.distance = Format(DISTANCE_BITS, 2 * self.weighted.fraction, signed=False)
        self.weights = Table("weights", Format.fitting(model.weights, WEIGHT_BITS), model.weights, "feature")
        self.prototypes = Table(
            "prototypes", self.weighted, weighted, f"prototype * {count} + feature; already weighted"
        )
        codes = np.array([LABELS.index(label) for label in model.labels])
        self.labels = Table("labels", LABEL, codes, "prototype; 0 is N, 1 is V and 2 is Q")
        self.shift = self.feature.fraction + self.weights.format.fraction - self.weighted.fraction
        if not 0 < self.shift < PRODUCT_BITS - 1:
            raise InputError(f"the prototypes of {model.name} lie far outside the range of its features")
        # No feature is further from a prototype than the opposite end of its format.
        self.largest_distance = int(
            ((np.abs(self.prototypes.words) - self.weighted.lowest) ** 2).sum(1).max()
        )


def judged(label: int, notes: int) -> int:
    """An event's label, from that of its prototype. None is N while the waves look ventricular."""
    if notes & (UNSURE | SPOILED | IN_VF) or (notes & (SUSPECT | IN_VT) and label == LABEL_N):
        return LABEL_Q
    return label


class Search(golden.Search):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.tables = SearchTables(model)
        self._prototypes = self.tables.prototypes.words

    def weigh(self, features: np.ndarray) -> np.ndarray:
        products = features * self.tables.weights.words
        return saturate(round_shift(products, self.tables.shift), self.tables.weighted.bits)
