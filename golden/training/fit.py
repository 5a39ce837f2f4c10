"""Turn examples into a model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from chebpvc.ecg.clips import DATABASES
from chebpvc.ecg.errors import InputError
from chebpvc.golden.design import Design
from chebpvc.golden.feature_names import FEATURES
from chebpvc.golden.model import LABELS, Model, check_prototype_count
from chebpvc.golden.training import lvq
from chebpvc.golden.training.condense import condense
from chebpvc.golden.training.examples import FALSE_DETECTION, NOT_PVC, Examples

N, V, Q = range(len(LABELS))
LEAST_EXAMPLES = 5  # of a class
PVC_WEIGHT, SUPRAVENTRICULAR_WEIGHT = 2.75, 3.0
# A signal's ectopic beats count for less beyond about this many, so that patients matter.
COMMON_PVCS, COMMON_SUPRAVENTRICULAR = 3000, 100
COMMON_RUN = 11  # the same for the beats of one run
PROTOTYPES_PER_Q = 5
# A beat this like the usual one, and this punctual, is drawn for training only rarely.
PLAIN_DISTANCE, PLAIN_COUNT, PLAIN_TIMING, PLAIN_ATTENTION = 0.25, 0.45, 0.46, 1 / 8
# Weights and weighted prototypes are whole multiples of a power of two, up to these. ROMs keep no other bits.
LARGEST_WEIGHT, LARGEST_COORDINATE = 63, 127
# The features that add least to the rest under validation by record. The ROMs have room for no more.
SPARE_FEATURES = (
    *("rhythm.timing", "rhythm.span", "rhythm.usual_pause", "shape.width", "shape.edges", "shape.ends"),
    *("usual.distance", "usual.opposition", "usual.width_excess"),
    *("family.is_usual", "family.balance", "family.size", "family.width_excess", "family.lateness"),
    "neighbours.previous_to_usual",
)
# The best under validation by record, of the sets that were tried and whose program fits eight block RAMs.
_COMPACT_FEATURES = (
    *("rhythm.timing", "rhythm.change", "rhythm.pause", "rhythm.pace", "rhythm.rate"),
    *("shape.width", "shape.spread", "usual.opposition", "usual.size", "usual.spread_excess"),
    *("family.distance", "family.count", "noise.fast", "neighbours.next_to_usual", "neighbours.to_nearer"),
    *("run.spread_excess", "run.pace", "run.narrow"),
)


@dataclass(frozen=True)
class Recipe:
    """How a shipped model is made."""

    design: Design
    prototypes: int
    records: tuple[str, ...]
    noise: tuple[str, ...] = ()
    real: tuple[str, ...] = ()  # databases without beat labels, used when they are in the data folder


RECIPES = {
    "adaptive": Recipe(
        Design(
            table_bits=12,
            features=tuple(name for name in FEATURES if name not in SPARE_FEATURES),
            atrial=True,
        ),
        32,
        ("DS1", "svdb"),
        ("em", "ma", "bw"),
        DATABASES,
    ),
    "compact": Recipe(
        Design(
            order=8,
            features=_COMPACT_FEATURES,
            templates=5,
            table_bits=7,
            feature_bits=8,
            filtered_bits=10,
            guard=False,
            contact=False,
            waves=False,
            one_sequencer=True,
        ),
        32,
        ("DS1", "svdb"),
        ("em", "ma", "bw"),
        DATABASES,
    ),
    "paper": Recipe(Design(context=False, order=31, table_bits=12, feature_bits=12, nodes=64), 128, ("DS1",)),
}


def fit(examples: Sequence[Examples], design: Design, count: int, *, name: str, seed: int = 0) -> Model:
    """Learn `count` prototypes: with context a weight for each feature too, and without it none."""
    check_prototype_count(count)
    features = np.concatenate([signal.features for signal in examples])
    classes = np.concatenate([signal.classes for signal in examples])
    targets = np.select([classes == "V", classes == FALSE_DETECTION], [V, Q], N)
    found = np.bincount(targets, minlength=len(LABELS))
    for target, kind in ((N, "normal beats"), (V, "PVCs")):
        if found[target] < LEAST_EXAMPLES:
            raise InputError(f"training needs at least {LEAST_EXAMPLES} {kind}, and found {found[target]}")

    rng = np.random.default_rng(seed)
    with threadpool_limits(1):  # so that the sums, and the model, are the same on every run
        if design.context:
            noisy = count // PROTOTYPES_PER_Q if found[Q] >= LEAST_EXAMPLES else 0
            if not noisy:  # a class with no prototype can never be matched, and the weights would diverge
                targets[targets == Q] = N
            pvc = (count - noisy) // 2
            owners = np.repeat([N, V, Q], [count - noisy - pvc, pvc, noisy])
            importance = np.concatenate([_importance(signal) for signal in examples])
            named = dict(zip(design.features, features.T, strict=True))
            # A long narrow run is supraventricular, whatever the few that were spliced from PVCs suggest.
            importance[(targets == V) & (named.get("run.narrow", 0) > 0)] = 0
            attention = _attention(named, targets)
            targets[classes == NOT_PVC] = lvq.NOT_SECOND
            learned = lvq.learn(features, targets, importance, attention, owners, rng)
            prototypes, weights = _on_grid(*learned)
        else:
            beats = targets != Q
            prototypes, is_pvc = condense(features[beats], targets[beats] == V, count, rng)
            owners = np.where(is_pvc, V, N)
            prototypes, weights = np.round(prototypes.astype(np.float64), 5), np.ones(features.shape[1])

    training = {
        "records": list(dict.fromkeys(signal.record for signal in examples)),
        "noise": list(examples[0].noise),
        "method": "soft LVQ on detected beats" if design.context else "splits and soft LVQ on detected beats",
        "seed": seed,
        "examples": dict(zip(LABELS, found.tolist(), strict=True)),
    }
    labels = "".join(LABELS[owner] for owner in owners)
    return Model(name, design, weights, prototypes, labels, training)


def folds(examples: Sequence[Examples], count: int) -> list[list[str]]:
    """Deal the records into groups with similar numbers of PVCs, for validation by record."""
    pvcs: dict[str, int] = {}
    for signal in examples:  # a record's own signal comes first
        pvcs.setdefault(signal.record, (signal.classes == "V").sum())
    ranked = sorted(pvcs, key=lambda record: -pvcs[record])
    seats = [*range(count), *reversed(range(count))]
    return [[r for n, r in enumerate(ranked) if seats[n % len(seats)] == fold] for fold in range(count)]


def _importance(signal: Examples) -> np.ndarray:
    importance = np.full(len(signal.classes), signal.weight)
    is_pvc, is_supraventricular = signal.classes == "V", signal.classes == "S"
    run = np.cumsum(~is_pvc)[is_pvc]
    shares = _damping(np.bincount(run)[run], COMMON_RUN)
    importance[is_pvc] *= PVC_WEIGHT * signal.pvc_weight * shares * _damping(shares.sum(), COMMON_PVCS)
    damping = _damping(is_supraventricular.sum(), COMMON_SUPRAVENTRICULAR)
    importance[is_supraventricular] *= SUPRAVENTRICULAR_WEIGHT * damping
    return importance


def _damping(count: np.ndarray, common: int) -> np.ndarray:
    return 1 / np.sqrt(1 + count / common)


def _attention(named: dict[str, np.ndarray], targets: np.ndarray) -> np.ndarray:
    """A design without these features has no plain beats."""
    like_usual = (named.get("family.distance", 1) < PLAIN_DISTANCE) & (
        named.get("family.count", 0) > PLAIN_COUNT
    )
    punctual = named.get("rhythm.pace", named.get("rhythm.timing", 0)) > PLAIN_TIMING
    plain = (targets == N) & like_usual & punctual
    return np.where(plain, PLAIN_ATTENTION, np.where(targets == V, 2.0, 1.0))


def _on_grid(prototypes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coarse enough to halve their ROMs, and the same in float as in fixed point."""
    weights = _snapped(weights, LARGEST_WEIGHT)
    weighted = _snapped(prototypes * weights, LARGEST_COORDINATE)
    return np.round(weighted / np.where(weights > 0, weights, 1), 6), weights


def _snapped(values: np.ndarray, largest: int) -> np.ndarray:
    step = 2 ** np.ceil(np.log2(np.abs(values).max() / largest))
    return np.rint(values / step) * step
