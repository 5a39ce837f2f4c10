"""Train a network of a few rectified units, with whole weights that a sequencer applies by adding."""

import numpy as np
from threadpoolctl import threadpool_limits

from chebpvc.golden.rhythm import LARGEST_BIAS, LARGEST_WEIGHT

STEPS, BATCH, LEARNING_RATE, DECAY, TRIES = 1200, 256, 0.03, 0.003, 6


def fit_small_network(
    measures: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    units: int,
    digits: int,
    seed: int,
    decay: float = DECAY,
) -> np.ndarray:
    """The best of a few starts. All its weights together have no more than so many binary `digits`."""
    rng = np.random.default_rng(seed)
    draws = rng.choice(len(weights), STEPS * BATCH, p=weights / weights.sum())
    mean, deviation = measures[draws].mean(0), measures[draws].std(0) + 1e-3
    inputs = np.column_stack([(measures[draws] - mean) / deviation, np.ones(len(draws))])
    with threadpool_limits(1):
        tries = [_learn(inputs, targets[draws], deviation, units, digits, decay, rng) for _ in range(TRIES)]
        network = min(tries, key=lambda network: _loss(network, inputs, targets[draws]))
    network[:, :-1] = np.rint(network[:, :-1] / deviation)
    network[:, -1] = (np.rint((network[:, -1] - network[:, :-1] @ mean) * 256) / 256).clip(
        -LARGEST_BIAS, LARGEST_BIAS
    )
    return network + 0.0  # no negative zeros in the file


# Weights of one or two binary digits, which cost the sequencer as many instructions.
_CHEAP = np.unique([a + b for a in (0, 1, 2, 4, 8, 16) for b in (0, 1, 2, 4, 8, 16, -1, -2, -4, -8)])
_CHEAP = np.unique([*_CHEAP, *-_CHEAP]).clip(-LARGEST_WEIGHT, LARGEST_WEIGHT)


def _within_budget(weights: np.ndarray, scale: np.ndarray, budget: int) -> np.ndarray:
    """Round the weights that lose least by it to powers of two, until these columns have their share."""
    powers = np.sign(weights) * 2 ** np.rint(np.log2(np.maximum(np.abs(weights), 1))).clip(0, 4)
    while np.count_nonzero(weights) + (weights != powers).sum() + (np.abs(weights) > 16).sum() > budget:
        loss = np.where(weights != powers, np.abs(weights - powers) * scale, np.inf)
        weights.flat[loss.argmin()] = powers.flat[loss.argmin()]
    return weights


def _signs(network: np.ndarray) -> np.ndarray:
    return np.repeat([1.0, -1.0], len(network) // 2)


def _scores(network: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    units = np.maximum(inputs @ network[:-1].T, 0)
    return units @ _signs(network) + network[-1, -1], units


def _loss(network: np.ndarray, inputs: np.ndarray, targets: np.ndarray) -> float:
    return float(np.logaddexp(0, np.where(targets, -1, 1) * _scores(network, inputs)[0]).mean())


def _learn(
    inputs: np.ndarray,
    targets: np.ndarray,
    scale: np.ndarray,
    count: int,
    digits: int,
    decay: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """By Adam. In the second half, the weights are rounded and fixed, a measure at a time."""
    network = np.zeros((count + 1, len(scale) + 1))
    network[:-1] = 0.3 * rng.standard_normal(network[:-1].shape)
    momentum, power = np.zeros_like(network), np.zeros_like(network)
    for step, batch in enumerate(np.arange(len(inputs)).reshape(STEPS, BATCH)):
        scores, units = _scores(network, inputs[batch])
        errors = (1 / (1 + np.exp(-scores)) - targets[batch]) / BATCH
        gradient = np.zeros_like(network)
        gradient[:-1] = ((units > 0) * errors[:, None] * _signs(network)).T @ inputs[batch] + decay * network[
            :-1
        ]
        gradient[-1, -1] = errors.sum()
        momentum += 0.1 * (gradient - momentum)
        power += 0.01 * (gradient**2 - power)
        change = (
            LEARNING_RATE * (1 - step / STEPS) * momentum / (np.sqrt(power / (1 - 0.99 ** (step + 1))) + 1e-8)
        )
        fixed = min(max((2 * step - STEPS) * (len(scale) + 2) // STEPS, 0), len(scale))
        network[:, fixed:] -= change[:, fixed:]
        nearest = np.abs(network[:, :fixed, None] / scale[:fixed, None] - _CHEAP).argmin(axis=2)
        network[:, :fixed] = (
            _within_budget(_CHEAP[nearest], scale[:fixed], digits * fixed // len(scale)) * scale[:fixed]
        )
    return network
