"""Seeded hostile input under the address and undefined-behaviour sanitizers."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from chebpvc.ecg.resample import NO_SAMPLE
from chebpvc.firmware.host import _details, _event_layout
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.contact import STEP
from chebpvc.golden.model import LABELS
from chebpvc.golden.pipeline import flushed

WRAP = 1 << 32
SANITIZERS = ("-fsanitize=address,undefined,bounds-strict", "-fno-sanitize-recover=all")


@pytest.fixture
def check(tool, written):
    """Build a model, and give a function that compares one signal's events and statuses, and gives both."""

    def build(model, mains=60, rate=360):
        folder, main = written(model, mains, rate), Path(__file__).with_name("sanitized.c")
        command = [tool("gcc"), "-std=c99", *SANITIZERS, "-I.", main, "chebpvc.c", "-o", "sanitized"]
        subprocess.run(command, cwd=folder, check=True)

        def compare(samples, first_index=0):
            samples = flushed(samples, rate)
            ran = subprocess.run(
                [folder / "sanitized", str(first_index), folder / "statuses"],
                input=samples.tobytes(),
                capture_output=True,
                env={"ASAN_OPTIONS": "detect_leaks=0"},  # it needs ptrace, which containers refuse
            )
            assert (ran.returncode, ran.stderr.decode()) == (0, "")
            fixed = Pipeline(model, mains, rate)
            expected = [
                ((sample + first_index) % WRAP, LABELS.index(label), prototype, distance)
                for sample, label, prototype, distance in fixed.feed(samples).tolist()
            ]
            found = np.frombuffer(ran.stdout, _event_layout(model))
            assert [event[:4] for event in found.tolist()] == expected
            np.testing.assert_array_equal(_details(found), fixed.details)
            np.testing.assert_array_equal(np.fromfile(folder / "statuses", np.uint8), fixed.statuses)
            return expected, fixed.statuses

        return compare

    return build


def test_full_scale_flat_and_random_input(check, model, rough, eventful, assert_every_status):
    compare = check(model)
    for level in (NO_SAMPLE, -32767, 0, 32767):
        assert compare(np.full(5000, level, np.int16))[0] == []
    assert sum(len(compare(rough(seed), WRAP - STEP * (1 + 249 * seed))[0]) for seed in range(20)) > 300
    assert_every_status(compare(eventful())[1], model)


@pytest.mark.parametrize(("mains", "rate"), [(50, 100), (60, 257), (50, 1999)])
def test_the_rate_converter(check, named_model, rough, eventful, assert_every_status, mains, rate):
    compare = check(named_model("adaptive"), mains, rate)
    assert sum(len(compare(rough(seed), WRAP - STEP * (1 + 249 * seed))[0]) for seed in range(10)) > 30
    assert_every_status(compare(eventful(rate), WRAP - STEP * 5000)[1])


@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_the_index_may_wrap_anywhere_in_a_beat_and_in_any_status(
    check, named_model, ecg, eventful, assert_every_status, name
):
    model, samples = named_model(name), eventful()
    compare = check(model)
    for before_wrap in range(3000, 3400, 3 * STEP):
        assert len(compare(ecg[:6000], WRAP - before_wrap)[0]) > 20
    at_steps = compare(samples)[1][::STEP]
    assert_every_status(at_steps, model)
    for code in set(at_steps):
        compare(samples, WRAP - STEP * int(np.flatnonzero(at_steps == code)[-1]))
