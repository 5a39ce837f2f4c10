from dataclasses import replace

import numpy as np
import pytest

from chebpvc.firmware import emulator
from chebpvc.fixedpoint.pipeline import Pipeline
from chebpvc.golden.model import load_model


@pytest.fixture(autouse=True)
def needs_the_cross_compilers(tool):
    for compiler in (emulator.COMPILER, "riscv64-unknown-elf-gcc", "avr-gcc"):
        tool(compiler)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "record"), [("adaptive", "208"), ("adaptive", "207"), ("paper", "203")])
def test_a_whole_record_on_a_cortex_m0(data, annotated, name, record):
    samples, _ = annotated(str(data / "mitdb" / record))
    run = emulator.run(emulator.build(load_model(name)), samples)
    assert len(run.events) > 1500
    np.testing.assert_array_equal(run.events, Pipeline(load_model(name)).run(samples))


@pytest.mark.parametrize("cpu", emulator.CPUS)
@pytest.mark.parametrize(("optimise", "mains", "rate"), [("-O2", 60, 360), ("-Os", 50, 250)])
def test_rough_input_and_every_status_on_every_core(
    rough, eventful, assert_as_fixed, assert_every_status, cpu, optimise, mains, rate
):
    samples, core = np.concatenate([eventful(rate), rough(1, longest=3000)]), (load_model(), mains, rate)
    run = emulator.run(emulator.build(*core, cpu, optimise), samples, with_status=True)
    assert len(run.events) > 40
    assert_as_fixed(run.events, run.statuses, samples, *core, details=run.details)
    assert_every_status(run.statuses)


@pytest.mark.parametrize("name", ["compact", "paper", "largest", "smallest"])
def test_an_avr_with_its_16_bit_int_reads_any_models_tables_from_flash(
    named_model, rough, eventful, assert_as_fixed, assert_every_status, name
):
    model, samples = named_model(name), np.concatenate([eventful(125), rough(2, longest=1000)])
    binary = emulator.build(model, 50, 125, "atmega2560", "-Os")
    assert binary.ram <= emulator.build(model, 50, 125).ram
    run = emulator.run(binary, samples, with_status=True)
    assert len(run.events) > 20
    assert_as_fixed(run.events, run.statuses, samples, model, 50, 125)
    if model.design.waves:
        assert_every_status(run.statuses, model)


def test_asking_for_the_status_adds_to_no_count(ecg):
    binary = emulator.build(load_model(), cpu="atmega2560", optimise="-Os")
    plain, asked = (emulator.run(binary, ecg[:1000], with_status=asks) for asks in (False, True))
    assert (len(plain.statuses), len(asked.statuses)) == (0, 1000)
    for cost in ("instructions", "worst_call", "stack", "cycles", "worst_cycles"):
        assert getattr(plain, cost) == getattr(asked, cost)


@pytest.mark.parametrize(
    ("atrial", "flash", "ram", "instructions"),
    [(False, 14_000, 2900, 135_000), (True, 15_500, 3000, 138_000)],
)
def test_the_default_model_keeps_within_its_budget(ecg, atrial, flash, ram, instructions):
    binary = emulator.build(load_model().with_settings(atrial=atrial))
    run = emulator.run(binary, ecg)
    assert len(binary.flash) <= flash and binary.ram <= ram
    assert sum(run.instructions.values()) / run.seconds <= instructions


def test_the_compact_model_keeps_within_its_budget(ecg):
    binary = emulator.build(load_model("compact"))
    assert len(binary.flash) <= 8000 and binary.ram + emulator.run(binary, ecg[:30_000]).stack <= 2000


def test_the_compact_model_runs_on_an_atmega328p_and_the_default_one_does_not_fit(eventful, assert_as_fixed):
    model, samples = load_model("compact"), eventful()
    binary = emulator.build(model, cpu="atmega328p", optimise="-Os")
    run = emulator.run(binary, samples, with_status=True)
    assert_as_fixed(run.events, run.statuses, samples, model)
    assert len(run.events) > 80 and binary.ram + run.stack < 1900
    with pytest.raises(emulator.EmulationError, match="does not fit"):
        emulator.run(emulator.build(load_model(), cpu="atmega328p", optimise="-Os"), samples)


def thumb(*halfwords):
    """A binary whose init returns at once, and whose push is these instructions."""
    code = np.array([0x4770, *halfwords], "<u2").tobytes()
    functions = {"chebpvc_init": range(2), "chebpvc_push": range(2, len(code))}
    return emulator.Binary(emulator.CPUS[0], 360, code, 4, functions)


def test_instructions_and_stack_are_counted_exactly():
    # push {r4, lr}; movs r0, #3; loop: subs r0, #1; bne loop; pop {r4, pc}
    run = emulator.run(thumb(0xB510, 0x2003, 0x3801, 0xD1FD, 0xBD10), np.zeros(100, np.int16))
    assert (run.worst_call, run.stack, len(run.events)) == (9, 8, 0)
    assert sum(run.instructions.values()) == run.instructions["chebpvc_push"] == round(9 * 360 * run.seconds)


def test_an_avrs_cycles_are_counted_exactly_and_a_hang_is_an_error():
    def avr(*words):  # init returns at once
        code = np.array([0x9508, *words], "<u2").tobytes()
        return replace(thumb(*words), cpu="atmega2560", flash=code)

    # push r16; ldi r24, 3; loop: dec r24; brne loop; pop r16; ret
    run = emulator.run(avr(0x930F, 0xE083, 0x958A, 0xF7F1, 0x910F, 0x9508), np.zeros(1, np.int16))
    assert (run.worst_call, run.worst_cycles, run.stack, len(run.events)) == (10, 18, 4, 0)
    assert run.cycles == round(18 * 360 * run.seconds)
    with pytest.raises(emulator.EmulationError):
        emulator.run(avr(0xCFFF), np.zeros(1, np.int16))  # rjmp .


def test_a_hang_and_an_instruction_that_the_core_lacks_are_errors():
    divides = thumb(
        0x2101, 0xFBB1, 0xF0F1, 0x2000, 0x4770
    )  # movs r1, #1; udiv r0, r1, r1; movs r0, #0; bx lr
    assert emulator.run(replace(divides, cpu="cortex-m4"), np.zeros(1, np.int16)).worst_call == 4
    for binary in (divides, thumb(0xE7FE)):  # b .
        with pytest.raises(emulator.EmulationError):
            emulator.run(binary, np.zeros(1, np.int16))
