"""Learn prototypes and feature weights by soft learning vector quantisation.

A class scores the soft minimum of the squared distances to its prototypes. Adam lowers the cross-entropy
of those scores while the minimum hardens, so what is left at the end is a plain 1-NN classifier.
"""

import numpy as np

STEPS = 2500
BATCH = 1024
LEARNING_RATE = 0.1
FIRST_LOG_RELEVANCE = -1.5
LAST_HARDNESS = 8.0
PULL = 5e-4  # towards the prototypes' mean, which keeps the boundary smooth
NOT_SECOND = -1
JITTER = 0.18  # noise on the features, in standard deviations
# An example counts by this power of the chance that the model gives its class, since some labels are wrong.
DISTRUST = 0.35


def learn(
    features: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    attention: np.ndarray,
    owners: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Prototypes for the sorted class numbers in `owners`, and a weight for each feature.

    `weights` say what each example counts for. `attention` only says how often to draw it.
    A target of `NOT_SECOND` is right as any class but 1.
    """
    odds = weights * attention
    draws = rng.choice(len(odds), (STEPS, BATCH), p=odds / odds.sum())
    gains = (odds.sum() / weights.sum() / attention / BATCH).astype(np.float32)
    drawn = features[draws[:100].ravel()]
    varies = np.ptp(drawn, axis=0) > 0  # a constant feature teaches nothing, and gets no weight
    mean, deviation = drawn[:, varies].mean(0), drawn[:, varies].std(0) + 1e-3

    def standard(rows: np.ndarray) -> np.ndarray:
        return ((features[rows][:, varies] - mean) / deviation).astype(np.float32)

    members = {owner: np.flatnonzero(targets == owner) for owner in set(owners)}
    prototypes = np.array([standard(rng.choice(members[owner], 3)).mean(0) for owner in owners])
    parameters = np.vstack([prototypes, np.full(len(mean), FIRST_LOG_RELEVANCE)]).astype(np.float32)
    momentum, power = np.zeros_like(parameters), np.zeros_like(parameters)
    for step, batch in enumerate(draws):
        noisy = standard(batch) + JITTER * rng.standard_normal((BATCH, len(mean)), np.float32)
        hardness = 1 + (LAST_HARDNESS - 1) * step / STEPS
        gradient = _gradient(parameters, owners, noisy, targets[batch], gains[batch], hardness)
        momentum += 0.1 * (gradient - momentum)
        power += 0.01 * (gradient**2 - power)
        rate = LEARNING_RATE * (1 - step / STEPS)
        parameters -= rate * momentum / (np.sqrt(power / (1 - 0.99 ** (step + 1))) + 1e-8)
    scales = np.zeros(len(varies))
    scales[varies] = np.exp(parameters[-1] / 2) / deviation
    placed = np.zeros((len(owners), len(varies)))
    placed[:, varies] = parameters[:-1] * deviation + mean
    return placed, scales


def _gradient(
    parameters: np.ndarray,
    owners: np.ndarray,
    features: np.ndarray,
    targets: np.ndarray,
    gains: np.ndarray,
    hardness: float,
) -> np.ndarray:
    """Of the loss, by the prototypes and, in the last row, by the log of each squared weight."""
    prototypes, relevance = parameters[:-1], np.exp(parameters[-1])
    classes, firsts, group = np.unique(owners, return_index=True, return_inverse=True)
    # Minus the squared distance, without the term that is the same for every prototype.
    closeness = (2 * prototypes * relevance) @ features.T - (prototypes**2 @ relevance)[:, None]
    closest = np.maximum.reduceat(closeness, firsts)
    votes = np.exp(np.maximum(hardness * (closeness - closest[group]), -20))
    totals = np.add.reduceat(votes, firsts)
    scores = closest + np.log(totals) / hardness
    odds = np.exp(np.maximum(scores - scores.max(0), -20))
    right = odds * np.where(targets == NOT_SECOND, classes[:, None] != 1, classes[:, None] == targets)
    chances = right.sum(0) / odds.sum(0)
    errors = (odds / odds.sum(0) - right / right.sum(0)) * gains * chances**DISTRUST
    blame = votes * (errors / totals)[group]

    toward, share = blame @ features, blame.sum(1, keepdims=True)
    offsets = prototypes - prototypes.mean(0)
    by_prototypes = 2 * relevance * (toward - share * prototypes) + PULL * relevance**2 * offsets
    by_relevance = relevance * (2 * prototypes * toward - share * prototypes**2).sum(0)
    return np.vstack([by_prototypes, by_relevance + PULL * relevance**2 * (offsets**2).sum(0)])
