from pathlib import Path

import numpy as np
import pytest

from chebpvc.ecg.resample import CORE_RANGE, NO_SAMPLE
from chebpvc.firmware.generate import generate
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.design import Design
from chebpvc.golden.feature_names import FEATURES
from chebpvc.golden.model import Model, feature_names, load_model
from chebpvc.sim.regress import first_difference, with_details

FIXTURES = Path(__file__).parents[1] / "fixtures"
# Users' own models, at the ends of what a design may be.
DESIGNS = {
    "largest": Design(order=31, before=48, after=80, table_bits=16),
    "smallest": Design(order=3, before=16, after=18, table_bits=4, feature_bits=4),
    "narrow": Design(sample_bits=12, filtered_bits=11, coefficient_bits=9, low_pass_hz=35, high_pass_hz=0.3),
    "packed": Design(order=6, features=FEATURES, filtered_bits=12, templates=3, one_sequencer=True),
    "cycle": Design(context=False, order=4, nodes=6, table_bits=16),
    "hermite": Design(context=False, basis="hermite", order=31, before=64, after=64, table_bits=16),
}
MODELS = ["adaptive", "compact", "paper", "adaptive-v1", "paper-v1", "adaptive-v2", "paper-v2", *DESIGNS]


@pytest.fixture(scope="session")
def named_model(ecg):
    """Look up one of MODELS. A made-up one has real beats for prototypes, each twice, so that they tie."""

    def make(name):
        if name not in DESIGNS:
            return load_model(FIXTURES / f"{name}.json" if "-v" in name else name)
        design, rng = DESIGNS[name], np.random.default_rng(0)
        count = len(feature_names(design))
        weights = rng.uniform(0.5, 2, count)
        blank = Pipeline(Model(name, design, weights, np.ones((2, count)), "NV", {}))
        features = blank.search.tables.feature.real(blank.trace(ecg[:40_000]).features[:128])
        return Model(name, design, weights, np.tile(features, (2, 1)), ("NVQ" * 86)[: 2 * len(features)], {})

    return make


@pytest.fixture(scope="session")
def assert_as_fixed():
    """Compare a recording's events and statuses with the fixed-point model's."""

    def check(events, statuses, samples, *core, details=None):
        fixed = Pipeline(*core)
        assert first_difference(events, fixed.run(samples), "C", statuses=(statuses, fixed.statuses)) is None
        assert (
            details is None
            or first_difference(with_details(events, details), with_details(events, fixed.details)) is None
        )

    return check


@pytest.fixture(params=MODELS)
def model(request, named_model):
    return named_model(request.param)


@pytest.fixture
def written(tmp_path):
    """Write a model's library, and give its folder."""

    def write(*arguments):
        for name, text in generate(*arguments).items():
            (tmp_path / name).write_text(text)
        return tmp_path

    return write


@pytest.fixture(scope="session")
def rough(ecg):
    """Make a signal of stretches that no ECG has, between real ones at any gain."""

    def make(seed, stretches=12, longest=6000):
        rng = np.random.default_rng(seed)

        def stretch(length):
            time, level = np.arange(length), rng.choice([30, 300, 3000, 70_000])
            real = ecg[rng.integers(len(ecg) - length) :][:length].astype(float)
            pulses = (rng.random(length) < rng.choice([0.003, 0.01])) * rng.uniform(-level, level, length)
            kinds = [
                real,
                real * rng.choice([-200, -8, 0.1, 3, 30]),
                real + rng.normal(0, level / 10, length),
                np.full(length, rng.choice([NO_SAMPLE, -CORE_RANGE.max, 0, CORE_RANGE.max])),
                np.where(time // rng.integers(1, 400) % 2, -70_000, 70_000),
                np.where(np.convolve(pulses != 0, np.ones(rng.integers(1, 30)))[:length], NO_SAMPLE, real),
                np.where(time // rng.integers(20, 400) % 2, level, 0) + rng.normal(0, 2, length),
                rng.uniform(-level, level, length),
                level * np.sin(time * rng.uniform(0.02, 1.2)),
                np.convolve(pulses, np.hanning(rng.integers(5, 60)), "same")[:length],
            ]
            return kinds[rng.integers(len(kinds))]

        signal = np.concatenate([stretch(length) for length in rng.integers(1, longest, stretches)])
        clipped = np.rint(signal).clip(-CORE_RANGE.max, CORE_RANGE.max)
        return np.where(signal == NO_SAMPLE, NO_SAMPLE, clipped).astype(np.int16)

    return make
