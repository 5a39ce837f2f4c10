"""Play samples to a board over its serial link, beside the fixed-point model."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import serial

from chebpvc.ecg.errors import InputError
from chebpvc.golden.model import LABELS
from chebpvc.golden.pipeline import Engine, flushed
from chebpvc.hdl.board.protocol import BAUD, RESTART_FRAME, ReportReader, sample_frame

BLOCK = 36
PATIENCE_S = 10.0  # for an event that is due
SETTLE_S = 0.2


@dataclass(frozen=True, eq=False)
class Played:
    found: np.ndarray  # the board's events
    expected: np.ndarray  # and the model's
    faults: set[str]  # the flags that the board raised: overflow, bad_frame


def play(
    samples: np.ndarray,
    pipeline: Engine,
    device: str,
    *,
    speed: float,
    on_beat: Callable[[int, str, int], None],
) -> Played:
    """Restarts the core first. `on_beat` gets each event's sample, label and prototype as it comes."""
    rate = pipeline.input_rate
    samples = flushed(samples, rate)
    reader, expected = ReportReader(), pipeline.feed(samples[:0])
    found: list[tuple[int, str, int, int]] = []
    faults: set[str] = set()

    def listen(seconds: float) -> bool:
        port.timeout = seconds
        received = port.read(max(port.in_waiting, 1))
        for report in reader.feed(received):
            event = report.event
            found.append((event.sample, (LABELS + "?")[event.label], event.prototype, event.distance))
            faults.update(name for name in ("overflow", "bad_frame") if report[name])
            on_beat(*found[-1][:3])
        return bool(received)

    with serial.Serial(device, BAUD, write_timeout=PATIENCE_S) as port:
        port.write(RESTART_FRAME)
        time.sleep(SETTLE_S)
        port.reset_input_buffer()
        began = time.monotonic()
        for start in range(0, len(samples), BLOCK):
            block = samples[start : start + BLOCK]
            time.sleep(max(began + start / rate / speed - time.monotonic(), 0))
            port.write(b"".join(map(sample_frame, block.tolist())))
            expected = np.append(expected, pipeline.feed(block))
            listen(0)
            if len(expected) > 20 and not found and not listen(PATIENCE_S):
                raise InputError(f"nothing answers on {device}: is the bitstream loaded?")
        while listen(PATIENCE_S if len(found) < len(expected) else SETTLE_S):
            pass

    return Played(np.array(found, expected.dtype), expected, faults)
