"""Run whole recordings through the generated Verilog, compiled with Verilator."""

import subprocess
import weakref
from functools import lru_cache
from pathlib import Path

import numpy as np
from amaranth import ClockDomain, Const, Module, Signal

from chebpvc.ecg.resample import CORE_FS
from chebpvc.fixedpoint.events import unwrapped_events
from chebpvc.golden.model import Model
from chebpvc.golden.pipeline import Engine
from chebpvc.golden.search import event_dtype
from chebpvc.hdl.atrial import unpacked
from chebpvc.hdl.core import Core
from chebpvc.hdl.guard import input_words
from chebpvc.sim.compiled import compile_program
from chebpvc.sim.ports import with_ports
from chebpvc.sim.wraps import any_wraps

EVENT_WORDS = np.dtype([(name, np.uint32) for name in (*(event_dtype().names or ()), "cycles", "details")])
WRAPPED = 3  # the program's exit status


class SimulationError(RuntimeError):
    """The core hung, a sequencer's word wrapped, or the simulator died."""


@lru_cache(maxsize=4)
def build(model: Model, mains: int, input_rate: int = CORE_FS) -> Path:
    m = Module()
    m.submodules.core = core = Core(model, mains=mains, input_rate=input_rate)
    m.domains.sync = domain = ClockDomain()
    # Every input is registered. Verilator then works out the core's logic once a cycle, not thrice.
    sample, valid = Signal.like(core.i.payload), Signal()
    reset, in_reset = Signal(), Signal(reset_less=True)
    m.d.sync += [
        in_reset.eq(reset),
        core.i.payload.eq(sample),
        core.i.valid.eq(valid & ~(core.i.valid & core.i.ready)),
    ]
    m.d.comb += [domain.rst.eq(in_reset), core.o.ready.eq(1)]
    inputs = {"clock": domain.clk, "reset": reset, "in_sample": sample, "in_valid": valid}
    outputs = {
        "taken": core.i.valid & core.i.ready,
        "event_valid": core.o.valid,
        "idle": core.idle,
        "status": core.status,
    }
    outputs |= {name: core.o.payload[name] for name, _ in core.o.payload.shape()}
    outputs["details"] = core.details if core.has_atrial else Const(0, 1)
    outputs["wrapped"] = any_wraps(core.sequencers.values())
    source = with_ports(m, "harness", inputs, outputs)
    return compile_program(source, Path(__file__).with_suffix(".cpp").read_text(), "harness")


class Pipeline(Engine):
    """The Verilog behind the same interface as the two models.

    Each sample waits for the core to go idle, as at a fast clock, so that its status can be read.
    `one_at_a_time` therefore changes nothing.
    `worst_cycles` is the longest time from a sample to the event that it completed.
    """

    def __init__(
        self, model: Model, mains: int = 60, *, one_at_a_time: bool = False, input_rate: int = CORE_FS
    ) -> None:
        self.input_rate, self.takes_marks = input_rate, not model.design.detector
        command = [str(build(model, mains, input_rate)), str(model.design.index_bits)]
        # In its own session, so that Ctrl-C reaches only the program that owns it.
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        weakref.finalize(self, _stop, self._process)
        self._latest = 0
        self.worst_cycles = 0

    def _events(self, samples: np.ndarray) -> np.ndarray:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(np.uint32(len(samples)).tobytes() + input_words(samples).tobytes())
        self._process.stdin.flush()
        if not (reply := self._process.stdout.read(4)):
            wrapped = self._process.wait() == WRAPPED
            fault = "a sequencer's word wrapped" if wrapped else "the simulated core stopped answering"
            raise SimulationError(f"{fault} before sample {self._count}")
        size = int(np.frombuffer(reply, np.uint32)[0]) * EVENT_WORDS.itemsize
        words = np.frombuffer(self._process.stdout.read(size), EVENT_WORDS)
        self.statuses = np.frombuffer(self._process.stdout.read(len(samples)), np.uint8)

        events, self.details = unwrapped_events(words, self._latest), unpacked(words["details"])
        self._latest = int(events["sample"][-1]) if len(events) else self._latest
        self.worst_cycles = max(self.worst_cycles, int(words["cycles"].max(initial=0)))
        return events


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.communicate()
