"""Drives the delivered peripheral with cocotbext-axi, knowing only what its C header says."""

import itertools
import logging
import random
import re
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

HEADER = Path("chebpvc_axil_regs.h").read_text()
C = {
    name: int(value, 0)
    for name, value in re.findall(r"#define CHEBPVC_AXIL_(\w+) (?:UINT32_C\()?(0x[0-9A-F]+|\d+)", HEADER)
}
BEAT, STATUS, FULL = (C[f"IRQ_PENDING_{cause}_MASK"] for cause in ("BEAT", "STATUS", "FULL"))
CLOCK_NS = 10


def field(word, name):
    return (word & C[f"{name}_MASK"]) >> C[f"{name}_SHIFT"]


class Host:
    def __init__(self, dut):
        self.dut, self.dice = dut, random.Random(0)
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        Clock(dut.aclk, CLOCK_NS, "ns", impl="gpi").start(start_high=False)
        dut.aresetn.value = 0
        self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), dut.aclk, dut.aresetn, False)
        with np.load("model.npz") as model:
            self.samples, self.statuses, self.events = (
                model[n].tolist() for n in ("samples", "statuses", "events")
            )

    async def start(self):
        await ClockCycles(self.dut.aclk, 1)
        self.dut.aresetn.value = 1
        return self

    def stall(self, share):
        """On all five channels. With 0, Python need not wake in every cycle."""
        write, read = self.bus.write_if, self.bus.read_if
        for channel in (write.aw_channel, write.w_channel, write.b_channel, read.ar_channel, read.r_channel):
            channel.set_pause_generator(
                (self.dice.random() < share for _ in itertools.count()) if share else None
            )
            channel.pause = False

    async def read(self, name):
        answer = await self.bus.read(C[f"{name}_OFFSET"], 4)
        assert answer.resp == AxiResp.OKAY
        return int.from_bytes(answer.data, "little")

    async def write(self, name, word, size=4):
        return (await self.bus.write(C[f"{name}_OFFSET"], word.to_bytes(size, "little", signed=True))).resp

    async def send(self, samples):
        for sample in samples:
            assert await self.write("INPUT", sample, self.dice.choice([2, 4])) == AxiResp.OKAY

    async def state_when(self, *flags):
        while True:
            state = await self.read("STATE")
            if any(field(state, f"STATE_{flag}") for flag in flags):
                return state
            await Timer(500 * CLOCK_NS, "ns")

    async def drain(self):
        events = []
        while field(word := await self.read("EVENT"), "EVENT_VALID"):
            label = next(name for name in "NVQ" if C[f"LABEL_{name}"] == field(word, "EVENT_LABEL"))
            sample, distance = await self.read("EVENT_SAMPLE"), await self.read("EVENT_DISTANCE")
            events.append((sample, label, field(word, "EVENT_PROTOTYPE"), distance))
            await self.write("CONTROL", C["CONTROL_NEXT_MASK"])
        return events


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def real_signal_with_random_stalls(dut):
    host = await Host(dut).start()
    await host.write("IRQ_ENABLE", BEAT | STATUS)
    await host.send(host.samples[100:300])
    await host.write("CONTROL", C["CONTROL_RESTART_MASK"])
    sent, found, seen = 0, [], set()
    while sent < len(host.samples):
        start, sent = sent, min(sent + host.dice.randint(1, 100), len(host.samples))
        host.stall(host.dice.random() * 0.7)
        sending = cocotb.start_soon(host.send(host.samples[start:sent]))
        if host.dice.random() < 0.5:  # so reads and writes overlap
            found += await host.drain()
        await sending
        host.stall(0)
        state = await host.state_when("IDLE")
        host.stall(0.5)
        assert field(state, "STATE_STATUS") == host.statuses[sent - 1] and not field(state, "STATE_OVERFLOW")
        seen.add(field(state, "STATE_STATUS"))
        pending = await host.read("IRQ_PENDING")
        assert bool(pending & STATUS) == (len(set(host.statuses[max(start - 1, 0) : sent])) > 1)
        assert pending & BEAT or not field(state, "STATE_EVENTS")
        assert dut.irq.value == bool(pending)
        found += await host.drain()
        await host.write("IRQ_PENDING", pending)
        assert await host.read("IRQ_PENDING") == 0 == dut.irq.value
    assert found == host.events and len(seen) >= 3


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def a_full_queue_is_reported_and_loses_no_event(dut):
    host = await Host(dut).start()
    await host.write("IRQ_ENABLE", FULL)
    with np.load("racing.npz") as racing:
        samples, expected = iter(racing["samples"].tolist()), racing["events"].tolist()
    while not field(await host.state_when("IDLE", "QUEUE_FULL"), "STATE_QUEUE_FULL"):
        assert not dut.irq.value
        await host.send([next(samples) for _ in range(200)])
    state = await host.read("STATE")
    assert dut.irq.value and field(state, "STATE_EVENTS") == C["QUEUE_EVENTS"]

    # The core stops at the next event, and then the buffer fills.
    for _ in range(2):
        while not field(await host.read("STATE"), "STATE_INPUT_FULL"):
            await host.send([next(samples)])
        await Timer(40_000 * CLOCK_NS, "ns")
    while not field(state := await host.read("STATE"), "STATE_INPUT_FULL"):
        await host.send([next(samples)])
    assert not field(state, "STATE_OVERFLOW")
    await host.send([0])
    await host.write("IRQ_PENDING", FULL)
    assert field(await host.read("STATE"), "STATE_OVERFLOW") and dut.irq.value

    found = await host.drain()
    await host.state_when("IDLE")
    assert len(found) > C["QUEUE_EVENTS"] and found == expected[: len(found)]
    await host.write("CONTROL", C["CONTROL_RESTART_MASK"])
    state = await host.state_when("IDLE")
    assert state == C["STATE_IDLE_MASK"] | host.statuses[0] and not dut.irq.value
    assert [await host.read(name) for name in ("IRQ_ENABLE", "IRQ_PENDING", "EVENT")] == [FULL, 0, 0]


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def a_lost_sample_raises_the_interrupt_and_a_wrong_write_is_refused(dut):
    host = await Host(dut).start()
    idle = await host.state_when("IDLE")
    assert await host.read("IDENTITY") == C["IDENTITY"] != 0
    for name, size in (("STATE", 4), ("EVENT", 4), ("INPUT", 1)):
        assert await host.write(name, 1, size) == AxiResp.SLVERR
    await host.write("CONTROL", C["CONTROL_NEXT_MASK"])
    assert await host.read("STATE") == idle and await host.read("EVENT_SAMPLE") == 0
    await host.send(host.samples[:400])
    state = await host.read("STATE")
    assert field(state, "STATE_OVERFLOW") and not field(state, "STATE_QUEUE_FULL")
    assert await host.read("IRQ_PENDING") & FULL and not dut.irq.value
    await host.write("IRQ_ENABLE", FULL)
    assert await host.read("IRQ_ENABLE") == FULL and dut.irq.value
