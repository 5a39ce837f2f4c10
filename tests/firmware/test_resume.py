"""A device that sleeps keeps its patient."""

import ctypes

import numpy as np
import pytest

from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.ecg.scoring import Counts, score
from chebpvc.firmware import host
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.details import RHYTHMS
from chebpvc.golden.model import load_model
from chebpvc.golden.pipeline import FLUSH, flush_length

FS = 360
MODEL = load_model()


def call(device, name, result, *arguments):
    function = device._library[f"chebpvc_{name}"]
    function.restype = result
    return function(ctypes.c_void_p(device._state.ctypes.data), *map(ctypes.c_uint32, arguments))


def saved(device):
    return device._state.copy(), call(device, "save", ctypes.c_uint32)


def woken(state, seal, *core):
    device = host.Pipeline(*core)
    device._state[:] = np.resize(state, len(device._state))
    return device, call(device, "resume", ctypes.c_bool, seal)


@pytest.mark.parametrize("rate", [360, 250])
def test_a_break_is_a_gap_and_nothing_else(eventful, rate):
    before, after = np.split(eventful(rate)[-40 * rate :], [30 * rate])
    device, fixed = host.Pipeline(MODEL, 60, rate), Pipeline(MODEL, 60, rate)
    device.feed(before)
    device, resumed = woken(*saved(device), MODEL, 60, rate)
    fixed.feed(np.append(before, np.full(flush_length(rate), NO_SAMPLE)))
    events = device.feed(after)
    np.testing.assert_array_equal(events, fixed.feed(after))
    np.testing.assert_array_equal(device.details, fixed.details)
    assert resumed and device.details["after_gap"][0] and (events["label"][1:4] != "Q").all()


def test_a_damaged_state_is_refused_and_the_device_starts_afresh(ecg):
    device, rng = host.Pipeline(MODEL), np.random.default_rng(0)
    device.feed(ecg[:9000])
    state, seal = saved(device)
    for place in rng.integers(len(state), size=20):
        damaged = state.copy()
        damaged[place] ^= 1 << rng.integers(8)
        device, resumed = woken(damaged, seal, MODEL)
        assert not resumed
    np.testing.assert_array_equal(device.run(ecg[:9000]), Pipeline(MODEL).run(ecg[:9000]))
    for byte in (0, 255):  # memory that was never written
        assert not woken(np.full_like(state, byte), byte * 0x01010101, MODEL)[1]


def test_the_state_of_another_model_or_version_is_refused(ecg, monkeypatch):
    device = host.Pipeline(MODEL)
    device.feed(ecg[:9000])
    state, seal = saved(device)
    assert not woken(state, seal, MODEL.with_settings(fast_bpm=151))[1]
    assert not woken(state, seal, MODEL, 50)[1]
    monkeypatch.setattr("chebpvc.firmware.generate.version", lambda name: "0.0.1")
    assert not woken(state, seal, MODEL)[1]


def test_ten_seconds_in_each_minute_are_judged_far_better_with_the_state_than_without(annotated):
    totals = {True: Counts(), False: Counts()}
    for name in ("106", "119", "208", "223"):
        samples, reference = annotated(name)
        for keeps in totals:
            device, origin = host.Pipeline(MODEL), 0
            for start in range(0, len(samples) - 60 * FS, 60 * FS):
                events = device.feed(np.append(samples[start : start + 10 * FS], np.full(FLUSH, NO_SAMPLE)))
                places = (events["sample"] - origin).clip(0)
                totals[keeps] += score(reference.between(start, start + 10 * FS), places, events["label"], 0)
                if keeps:
                    origin += 10 * FS + 2 * FLUSH
                    assert call(device, "resume", ctypes.c_bool, saved(device)[1])
                else:
                    device._library.chebpvc_init(device._state)
                    device._latest = 0
    assert totals[True].veb_f1 > max(85, totals[False].veb_f1 + 10)


def test_the_rhythms_are_those_of_the_last_event(annotated):
    samples, device, seen = annotated("201")[0], host.Pipeline(MODEL), set()
    assert call(device, "rhythms", ctypes.c_int) == 0
    for chunk in np.split(samples[:640_000], 100):
        device.feed(chunk)
        expected = sum(int(device.details[name][-1]) << bit for bit, name in enumerate(RHYTHMS))
        assert call(device, "rhythms", ctypes.c_int) == expected
        seen.add(expected)
    assert {0, 1} <= seen
