from functools import cache

import numpy as np
import pytest

from chebpvc.ecg.databases import resolve
from chebpvc.ecg.recording import open_recording
from chebpvc.ecg.resample import NO_SAMPLE, as_samples, core_samples
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model
from chebpvc.golden.status import NO_ECG, VF
from chebpvc.golden.training.scenes._faults import with_lost_packets
from chebpvc.sim.adc import Adc, racing

WATCH_CRYSTAL_HZ = 32_768
SECONDS = 240  # long enough to fill the input buffer, if the core is slow by a small part of a cycle a sample

CORES = [("adaptive", 60, 360), ("adaptive", 50, 2000), ("paper", 50, 360)]

pytestmark = pytest.mark.slow
every_core = pytest.mark.parametrize("core", CORES, ids=str)
# What these signals cost falls on the detector's sequencer, which is the same in every core.
one_core = pytest.mark.parametrize("core", CORES[:1], ids=str)


@cache
def adc(name, mains, rate):
    return Adc(load_model(name), mains, rate)


def keeps_up(core, samples):
    """Gives the fixed-point model's trace, once the events have proved equal to it."""
    name, mains, rate = core
    trace = Pipeline(load_model(name), mains, rate).trace(samples)
    events = adc(*core).play(samples, WATCH_CRYSTAL_HZ)
    assert events is not None, "the input overflowed"
    np.testing.assert_array_equal(events, trace.events)
    return trace


@every_core
def test_a_watch_crystal_keeps_up_with_250_beats_a_minute_and_a_slow_clock_overflows(core):
    samples = racing(250, 1000, core[-1])
    assert len(keeps_up(core, samples).events) > 990
    assert adc(*core).play(samples, 8000) is None


@every_core
def test_it_keeps_up_with_real_fibrillation(ventricular, core):
    samples = core_samples(open_recording(*resolve(["cu01"])), core[-1])
    assert (keeps_up(core, samples).statuses == VF).sum() > SECONDS / 2 * core[-1]


@one_core
@pytest.mark.parametrize(
    ("level", "wave", "noise", "status"),
    [
        (0, 250, 10, VF),
        (NO_SAMPLE, 0, 0, NO_ECG),
        (3000, 0, 4, NO_ECG),
        (32_700, 0, 4, NO_ECG),
        (0, 0, 0, NO_ECG),
    ],
    ids=["flutter", "no samples", "a noisy rail", "a rail at full scale", "a flat line"],
)
def test_it_keeps_up_without_beats(core, level, wave, noise, status):
    rate = core[-1]
    time = np.arange(SECONDS * rate) / rate
    signal = (
        level + wave * np.sin(2 * np.pi * 4.7 * time) + np.random.default_rng(0).normal(0, noise, len(time))
    )
    beats = racing(80, 20, rate)
    samples = np.concatenate([beats, np.rint(signal)]).astype(np.int16)
    assert (keeps_up(core, samples).statuses[-len(time) :] == status).mean() > 0.9


@every_core
def test_it_keeps_up_with_250_beats_a_minute_over_a_link_that_loses_packets(core):
    rate = core[-1]
    signal = with_lost_packets(racing(250, 1000, rate), rate // 25, 0.03, np.random.default_rng(0))
    assert len(keeps_up(core, as_samples(signal)).events) > 800


@pytest.mark.parametrize(("core", "seconds"), [(CORES[0], 0.7), *((core, 0.55) for core in CORES)], ids=str)
def test_it_keeps_up_with_endless_jumps_between_the_rails(core, seconds):
    """This is the busiest signal known for the detector."""
    rate = core[-1]
    rails = np.where(np.arange(SECONDS * rate) // (seconds * rate) % 2, 2000, -2000)
    signal = rails + np.random.default_rng(0).normal(0, 4, len(rails))
    samples = np.concatenate([racing(80, 20, rate), np.rint(signal)]).astype(np.int16)
    assert (keeps_up(core, samples).statuses[-len(rails) :] == NO_ECG).mean() > 0.9
