"""The cocotb test. It clocks playback.v.j2 until the unit falls quiet, and stops at the first fault."""

import json
import os
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import Timer

from chebpvc.sim._job import FAULTS, JOB_FILE, PROGRESS_FILE, VERDICT_FILE

PERIOD_NS = 10


@cocotb.test()
async def play(dut: Any) -> None:
    job = json.loads(Path(JOB_FILE).read_text())
    dut.go.value, dut.burst.value, dut.unit.value, dut.eager.value = (
        0,
        job["burst"],
        job["unit"],
        job["eager"],
    )
    await Timer(PERIOD_NS, "ns")
    if job["waves"]:
        Clock(dut.go, PERIOD_NS, "ns", impl="gpi").start()
    fault = None
    with Path(PROGRESS_FILE).open("wb") as progress:
        while not fault and int(dut.quiet.value) < job["quiet"]:
            assert Path(JOB_FILE).exists(), "the run was cancelled"
            await _burst(dut, job)
            fault = next((message for flag, message in FAULTS.items() if int(getattr(dut, flag).value)), None)
            if int(dut.words.value) > job["most_words"]:
                fault = "the output does not stop"
            os.truncate(progress.fileno(), int(dut.steps.value))
    Path(VERDICT_FILE).write_text(json.dumps({"fault": fault, "steps": int(dut.steps.value)}))


async def _burst(dut: Any, job: dict[str, Any]) -> None:
    if job["waves"]:
        await Timer(job["burst"] * PERIOD_NS, "ns")
        return
    for level in (1, 0):
        dut.go.value = level
        await Timer(PERIOD_NS, "ns")
