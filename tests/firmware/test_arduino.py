"""Sketches built by arduino-builder, on a simulated Mega 2560 whose ADC is given an ECG."""

import configparser
import json
import subprocess
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from chebpvc.cli.main import main
from chebpvc.ecg.excerpt import excerpt
from chebpvc.ecg.resample import NO_SAMPLE, core_samples
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model
from chebpvc.golden.status import STATUSES

CLOCK = 16_000_000
DEBIAN = (
    *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
    *("-tools", "/usr/bin", "-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=9"),
)
OWN_SKETCH = """
#include "chebpvc.h"
chebpvc_state detector;
void setup() { Serial.begin(1000000); chebpvc_init(&detector); }
void loop() {
  chebpvc_event found;
  if (!chebpvc_push(&detector, analogRead(A0) - 512, &found)) return;
  Serial.println(String(found.sample) + ',' + CHEBPVC_LABELS[found.label] + ',' + found.prototype + ','
                 + found.distance);
}
"""


@pytest.fixture(scope="module")
def mega(tool, tmp_path_factory):
    """Build a sketch and run it on these counts. Gives the lines it prints, and the cycle of each reading."""
    folder = tmp_path_factory.mktemp("mega")
    board, serial, builder = folder / "mega", folder / "serial", tool("arduino-builder")
    subprocess.run([tool("gcc"), Path(__file__).with_name("mega.c"), "-lsimavr", "-o", board], check=True)

    def run(sketch, counts, libraries=folder):
        build = tmp_path_factory.mktemp("build")
        options = ["-fqbn", "arduino:avr:mega:cpu=atmega2560", "-libraries", libraries, "-build-path", build]
        built = subprocess.run([builder, *DEBIAN, *options, "-warnings", "all", sketch], capture_output=True)
        assert built.returncode == 0, built.stderr.decode()
        assert bytes(sketch.parent) not in built.stderr and bytes(libraries) not in built.stderr  # no warning
        command = [board, build / f"{sketch.name}.elf", serial]
        ran = subprocess.run(
            command, input=" ".join(map(str, counts)), capture_output=True, text=True, check=True
        )
        return serial.read_text().split(), np.array(ran.stderr.split(), int)

    return run


def adc_counts(rate, seconds):
    """A 10-bit ADC of 5 V, behind a gain of 500."""
    return np.rint(core_samples(excerpt(), rate)[: seconds * rate] * 0.512 + 512).astype(int).clip(0, 1023)


def assert_all_but_the_last(printed, expected):
    """The simulation ends with its input, when the last beat may still be in the queue."""
    assert (
        len(expected) > 8 and printed[: len(expected) - 1] == expected[:-1] and len(printed) <= len(expected)
    )


def our_sketch(folder, *options):
    assert main(["firmware", "--arduino", *options, "--out", str(folder / "ecg")]) == 0
    (sketch,) = folder.glob("ecg/examples/*/*.ino")
    return sketch


def assert_beats(lines, counts, rate, lost=0):
    """The samples are `lost` once the sketch's queue is full."""
    samples = np.insert(np.trunc((counts - 512) * 500 / 256).astype(int), [64] * lost, NO_SAMPLE)
    fixed = Pipeline(load_model(), 60, rate)
    events = fixed.feed(samples)
    expected = [f"beat,{event['sample']},{event['label']}" for event in events]
    assert_all_but_the_last([line for line in lines if line.startswith("beat,")], expected)
    return fixed.statuses


def test_a_users_sketch_beside_the_files_is_the_program_that_runs(mega, tmp_path):
    sketch, counts = tmp_path / "own/own.ino", adc_counts(360, 30)
    assert main(["firmware", "--out", str(sketch.parent)]) == 0
    sketch.write_text(OWN_SKETCH)
    expected = [",".join(map(str, event)) for event in Pipeline(load_model()).feed(counts - 512).tolist()]
    assert_all_but_the_last(mega(sketch, counts)[0], expected)


def test_our_sketch_samples_steadily_and_prints_the_models_beats(mega, tmp_path):
    counts = adc_counts(360, 10)
    lines, cycles = mega(our_sketch(tmp_path), counts, tmp_path)
    assert_beats(lines, counts, 360)
    assert np.abs(np.diff(cycles) - CLOCK / 360).max() < 20e-6 * CLOCK


@pytest.mark.slow
def test_our_sketch_prints_each_new_status(mega, tmp_path, eventful, assert_every_status):
    counts = np.rint(eventful() * 0.512 + 512).astype(int).clip(0, 1023)
    sketch = our_sketch(tmp_path)
    sketch.write_text(sketch.read_text().replace("(F_CPU / 8 +", "(F_CPU / 32 +"))  # four times as fast
    lines, _ = mega(sketch, counts, tmp_path)
    statuses = assert_beats(lines, counts, 360)
    assert_every_status(statuses)
    expected = [f"status,{STATUSES[code]}" for code, _ in groupby(statuses)]
    assert [line for line in lines if not line.startswith("beat,")] == expected


def test_without_the_timer_a_named_library_keeps_its_rate_on_average(mega, tmp_path):
    sketch, counts = our_sketch(tmp_path, "--name", "ecg", "--input-rate", "257"), adc_counts(257, 10)
    sketch.write_text("#undef TIMSK1\n" + sketch.read_text())
    lines, cycles = mega(sketch, counts, tmp_path)
    assert_beats(lines, counts, 257)
    lateness = cycles / CLOCK - np.arange(len(cycles)) / 257
    assert abs(lateness[:500].min() - lateness[-500:].min()) < 1e-4


def test_our_sketch_says_when_it_falls_behind_and_keeps_time(mega, tmp_path):
    sketch, counts = our_sketch(tmp_path), adc_counts(360, 10)
    sketch.write_text(
        sketch.read_text().replace("  start_sampling();\n", "  start_sampling();\n  delay(300);\n")
    )
    lines, cycles = mega(sketch, counts, tmp_path)
    lost = round((cycles[64] - cycles[63]) * 360 / CLOCK) - 1
    assert lines.count("overrun") == 1 and lost > 40
    assert_beats(lines, counts, 360, lost)


def test_the_metadata_names_the_library_and_its_files(tmp_path):
    our_sketch(tmp_path, "--name", "ecg")
    properties = configparser.ConfigParser()
    properties.read_string("[DEFAULT]\n" + (tmp_path / "ecg/library.properties").read_text())
    arduino, platformio = properties.defaults(), json.loads((tmp_path / "ecg/library.json").read_text())
    assert all(arduino.values()), "Arduino requires every one of these fields"
    assert arduino["name"] == platformio["name"] == "ecg"
    assert arduino["includes"] == platformio["headers"] == "ecg.h"
    assert platformio["build"]["srcFilter"] == ["-<*>", "+<ecg.c>"]
