"""1-NN: weigh the features, and take the label of the nearest prototype. The lowest index wins a tie."""

import numpy as np

from chebpvc.golden.compiled import compiled
from chebpvc.golden.detector import SPOILED
from chebpvc.golden.model import LABELS, Model
from chebpvc.golden.status import IN_VF, IN_VT, SUSPECT

LABEL_N, LABEL_V, LABEL_Q = range(len(LABELS))


class Search:
    def __init__(self, model: Model) -> None:
        self._weights = model.weights
        self._prototypes = model.prototypes * model.weights
        self._labels = np.array(list(model.labels))

    def weigh(self, features: np.ndarray) -> np.ndarray:
        return features * self._weights

    def distances(self, weighted: np.ndarray) -> np.ndarray:
        """Squared Euclidean distance from each beat to each prototype."""
        return _distances(weighted, self._prototypes)

    def feed(
        self, samples: np.ndarray, weighted: np.ndarray, unsure: np.ndarray, notes: np.ndarray | int = 0
    ) -> np.ndarray:
        """One event for each beat. Its notes can make it Q: none is N while the waves look ventricular."""
        distances = self.distances(weighted)
        events = np.zeros(len(samples), event_dtype(distances.dtype))
        events["sample"] = samples
        events["prototype"] = distances.argmin(axis=1)
        events["distance"] = distances.min(axis=1)
        labels = self._labels[events["prototype"]]
        unjudged = (
            np.asarray(unsure, bool)
            | (notes & (SPOILED | IN_VF) > 0)
            | ((notes & (SUSPECT | IN_VT) > 0) & (labels == "N"))
        )
        events["label"] = np.where(unjudged, "Q", labels)
        return events


def event_dtype(distance: np.dtype | type = np.int64) -> np.dtype:
    return np.dtype([("sample", np.int64), ("label", "U1"), ("prototype", np.int64), ("distance", distance)])


@compiled
def _distances(weighted: np.ndarray, prototypes: np.ndarray) -> np.ndarray:
    distances = np.empty((len(weighted), len(prototypes)), prototypes.dtype)
    for beat in range(len(weighted)):
        for prototype in range(len(prototypes)):
            total = 0 * prototypes[0, 0]
            for k in range(prototypes.shape[1]):
                apart = weighted[beat, k] - prototypes[prototype, k]
                total += apart * apart  # without the JIT, a power may round otherwise
            distances[beat, prototype] = total
    return distances
