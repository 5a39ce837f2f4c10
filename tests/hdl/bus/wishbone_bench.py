"""Drives the delivered peripheral with cocotbext-wishbone, knowing only what its C header says."""

import random
import re
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotbext.wishbone.driver import WBOp, WishboneMaster

HEADER = Path("chebpvc_wb_regs.h").read_text()
C = {
    name: int(value, 0)
    for name, value in re.findall(r"#define CHEBPVC_WB_(\w+) (?:UINT32_C\()?(0x[0-9A-F]+|\d+)", HEADER)
}
PINS = {"datwr": "dat_i", "datrd": "dat_o", "ack": "ack_o", "err": "err_o"}
PINS |= {name: f"{name}_i" for name in ("cyc", "stb", "we", "adr", "sel")}
ACK, ERR = 1, 2


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def real_signal_in_blocks_with_wait_states(dut):
    Clock(dut.clk_i, 10, "ns", impl="gpi").start(start_high=False)
    dut.rst_i.value = 1
    await Timer(1, "ns")
    bus, dice = WishboneMaster(dut, "wb", dut.clk_i, timeout=10, signals_dict=PINS), random.Random(0)
    await ClockCycles(dut.clk_i, 1)
    dut.rst_i.value = 0

    async def read(*names):
        answers = await bus.send_cycle([WBOp(C[f"{name}_OFFSET"]) for name in names])
        assert [answer.ack for answer in answers] == [ACK] * len(names)
        return [int(answer.datrd) for answer in answers]

    async def write(name, *words, sel=0xF):
        writes = [WBOp(C[f"{name}_OFFSET"], word & 0xFFFF, idle=dice.randrange(3), sel=sel) for word in words]
        return [answer.ack for answer in await bus.send_cycle(writes)]

    with np.load("model.npz") as model:
        samples, statuses, events = (model[name].tolist() for name in ("samples", "statuses", "events"))
        assert await read("IDENTITY") == [C["IDENTITY"]] == [int(str(model["digest"])[:8], 16)]
    assert await write("STATE", 1) == await write("INPUT", 1, sel=1) == [ERR]
    await write("IRQ_ENABLE", C["IRQ_ENABLE_BEAT_MASK"])
    for start in range(0, len(samples), 100):
        block = samples[start : start + 100]
        assert await write("INPUT", *block, sel=dice.choice([3, 0xF])) == [ACK] * len(block)
        while not (state := (await read("STATE"))[0]) & C["STATE_IDLE_MASK"]:
            await Timer(20, "us")
        assert state & C["STATE_STATUS_MASK"] == statuses[start + len(block) - 1]
    assert dut.irq.value
    for sample, label, prototype, distance in events:
        summary = C["EVENT_VALID_MASK"] | prototype << C["EVENT_PROTOTYPE_SHIFT"] | C[f"LABEL_{label}"]
        assert await read("EVENT", "EVENT_SAMPLE", "EVENT_DISTANCE") == [summary, sample, distance]
        await write("CONTROL", C["CONTROL_NEXT_MASK"])
    assert await read("EVENT") == [0] and len(events) > 4
