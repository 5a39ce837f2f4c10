"""A trained model, and its file: versioned JSON with one prototype to a line."""

import hashlib
import json
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.files import write_text
from chebpvc.golden.design import OPTIONAL_STAGES, STANDARD, Design
from chebpvc.golden.feature_names import FIRST_FEATURES
from chebpvc.golden.rhythm import NETWORK_SHAPE, check_network

FORMAT = "chebpvc-model"
VERSION = 3  # of a new model's file, unless it needs a later one
# For each version that is read, the settings that came later.
_SINCE_4 = (
    *("detects_lead_off", *OPTIONAL_STAGES, "sample_bits", "filtered_bits", "coefficient_bits", "index_bits"),
    *("high_pass_hz", "low_pass_hz", "templates", "one_sequencer", "fast_bpm", "slow_bpm"),
)
ADDED_SETTINGS = {1: ("nodes", *_SINCE_4), 2: _SINCE_4, 3: _SINCE_4, 4: ()}
SHIPPED = Path(__file__).with_name("models")
DEFAULT_MODEL = "adaptive"
LABELS = "NVQ"  # a label's code in the hardware is its place here
MOST_PROTOTYPES = 256
LARGEST_NUMBER = 1e4
SMALLEST_SCALE = 1e-4
LARGEST_FILE = 4 << 20
ATRIAL_SHAPE = (10, 7)  # of that stage's two networks, one above the other


def feature_names(design: Design) -> tuple[str, ...]:
    return design.features if design.context else tuple(f"c{order}" for order in design.orders)


def check_prototype_count(count: int) -> None:
    if not 2 <= count <= MOST_PROTOTYPES:
        raise InputError(f"the prototype ROM holds 2 to {MOST_PROTOTYPES} prototypes, not {count}")


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    design: Design
    weights: np.ndarray  # one for each feature
    prototypes: np.ndarray  # one row of unweighted features each
    labels: str  # one letter for each prototype
    training: dict[str, Any]  # what it was trained on, and how
    version: int = VERSION  # of its file, which a loaded model keeps, and with it its digest
    rhythm: np.ndarray | None = None  # the rhythm stage's network; without one, the default model's is used
    atrial: np.ndarray | None = None  # the atrial stage's networks, likewise

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.isprintable() or not 0 < len(self.name) <= 100:
            raise InputError("a model's name must be one line of 1 to 100 characters")
        if not isinstance(self.training, dict):
            raise InputError("training must be an object")
        check_prototype_count(len(self.labels))
        if not set(self.labels) <= set(LABELS):
            raise InputError(f"each label must be one of {', '.join(LABELS)}")
        count = len(feature_names(self.design))
        if self.weights.shape != (count,) or self.prototypes.shape != (len(self.labels), count):
            raise InputError(f"the weights and each prototype must have {count} numbers")
        if not (np.abs([self.weights, *self.prototypes]) <= LARGEST_NUMBER).all():
            raise InputError(f"weights and prototypes must be numbers within ±{LARGEST_NUMBER:g}")
        if self.weights.min() < 0 or np.abs(self.prototypes * self.weights).max() < SMALLEST_SCALE:
            raise InputError("weights must not be negative, nor the weighted prototypes all near zero")
        if self.rhythm is not None:
            check_network(self.rhythm)
        if self.atrial is not None:
            check_network(self.atrial, ATRIAL_SHAPE, "atrial")

    @property
    def network(self) -> np.ndarray:
        return default_network() if self.rhythm is None else self.rhythm

    @property
    def atrial_networks(self) -> np.ndarray:
        return _default_atrial() if self.atrial is None else self.atrial

    def with_settings(self, **settings: Any) -> "Model":
        """With some settings of its design changed. One that is None stays as it is."""
        given = {name: value for name, value in settings.items() if value is not None}
        design = replace(self.design, **given)
        if not design.has_atrial and (given.get("atrial") or given.keys() & {"fast_bpm", "slow_bpm"}):
            lack = (
                "has no atrial stage"
                if design.context
                else "has no context stage, which the atrial one needs"
            )
            raise InputError(f"the model {self.name} {lack}")
        return self if design == self.design else replace(self, design=design)

    def with_lead_off_detection(self) -> "Model":
        """For a front end that detects a lead off, and sends no samples then."""
        return replace(self, design=replace(self.design, detects_lead_off=True))

    def as_classifier(self) -> "Model":
        """Without its detector, for samples that mark each beat."""
        return replace(self, design=replace(self.design, detector=False, one_sequencer=False))

    def to_json(self) -> str:
        is_first_kind = not self.design.nodes and self.design.features == FIRST_FEATURES
        version = max(self.version, 3 if self.rhythm is not None else 1 if is_first_kind else 2)
        if self.atrial is not None or any(
            getattr(self.design, name) != getattr(STANDARD, name) for name in _SINCE_4
        ):
            version = 4
        head = {
            "format": FORMAT,
            "version": version,
            "name": self.name,
            "design": {name: getattr(self.design, name) for name in _settings(version)},
            "training": self.training,
            "features": feature_names(self.design),
            "weights": self.weights.tolist(),
            **({} if self.rhythm is None else {"rhythm": self.rhythm.tolist()}),
            **({} if self.atrial is None else {"atrial": self.atrial.tolist()}),
        }
        rows = [
            f"    {json.dumps({'label': label, 'features': row})}"
            for label, row in zip(self.labels, self.prototypes.tolist(), strict=True)
        ]
        lines = [f'  "{key}": {json.dumps(value)},' for key, value in head.items()]
        return "\n".join(["{", *lines, '  "prototypes": [', ",\n".join(rows), "  ]", "}", ""])

    @property
    def digest(self) -> str:
        """SHA-256 of the model as `save` writes it."""
        return hashlib.sha256(self.to_json().encode()).hexdigest()

    def save(self, path: Path | str) -> None:
        write_text(Path(path), self.to_json())


def shipped_models() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.json"))


def load_model(name_or_path: Path | str = DEFAULT_MODEL) -> Model:
    """A shipped model by its name, or a model file."""
    path = SHIPPED / f"{name_or_path}.json" if name_or_path in shipped_models() else Path(name_or_path)
    if not path.is_file():
        raise InputError(f"{path} is neither a model file nor one of: {', '.join(shipped_models())}")
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError("it is far too large")
        return _from_document(json.loads(path.read_bytes()))
    except KeyError as error:
        raise InputError(f"{path} is not a usable model: it has no {error}") from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a usable model: its JSON is damaged ({error})") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path} is not a usable model: {error}") from None


@cache
def default_network() -> np.ndarray:
    return load_model().network


@cache
def _default_atrial() -> np.ndarray:
    networks = load_model().atrial
    assert networks is not None
    return networks


def _settings(version: int) -> list[str]:
    elsewhere = ("features", "detector", *ADDED_SETTINGS[version])
    return [field.name for field in fields(Design) if field.name not in elsewhere]


def _from_document(document: Any) -> Model:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"its format is not {FORMAT}")
    version = document["version"]
    if type(version) is not int or version not in ADDED_SETTINGS:
        raise InputError(
            f"it has version {version!r}, and this chebpvc reads versions 1 to {max(ADDED_SETTINGS)}"
        )
    settings = _settings(version)
    if not isinstance(document["design"], dict) or set(document["design"]) != set(settings):
        raise InputError(f"its design must give {', '.join(settings)}")
    design = Design(**document["design"])
    if design.context and version > 1 and isinstance(document["features"], list):
        design = replace(design, features=tuple(document["features"]))
    names = list(feature_names(design))
    if document["features"] != names:
        raise InputError("its features are not those of its design")
    rows = document["prototypes"]
    if not isinstance(rows, list) or not all(
        isinstance(row, dict) and row["label"] in [*LABELS] for row in rows
    ):
        raise InputError(f"each prototype must have a label, one of {', '.join(LABELS)}")
    return Model(
        document["name"],
        design,
        _numbers(document["weights"], len(names)),
        np.array([_numbers(row["features"], len(names)) for row in rows]),
        "".join(row["label"] for row in rows),
        document["training"],
        version,
        _network(document, "rhythm", NETWORK_SHAPE[1]) if version > 2 else None,
        _network(document, "atrial", ATRIAL_SHAPE[1]) if version > 3 else None,
    )


def _network(document: dict[str, Any], stage: str, columns: int) -> np.ndarray | None:
    if stage not in document:
        return None
    rows = document[stage]
    if not isinstance(rows, list) or not all(_is_numbers(row, columns) for row in rows):
        raise InputError(f"each row of its {stage} network must have {columns} numbers")
    return np.array(rows, dtype=np.float64)


def _is_numbers(row: Any, count: int) -> bool:
    return isinstance(row, list) and len(row) == count and all(type(x) in (int, float) for x in row)


def _numbers(row: Any, count: int) -> np.ndarray:
    if not _is_numbers(row, count):
        raise InputError(f"the weights and each prototype must have {count} numbers")
    return np.array(row, dtype=np.float64)
