"""Play samples to a board over its serial link, beside the fixed-point model."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import serial

from chebpvc.ecg.errors import InputError
from chebpvc.golden.model import LABELS
from chebpvc.golden.pipeline import Engine, flushed
from chebpvc.golden.status import STATUSES
from chebpvc.hdl.atrial import unpacked
from chebpvc.hdl.board.protocol import (
    ANSWER,
    BAUD,
    DETAILED_RESTART_FRAME,
    RESTART_FRAME,
    ReportReader,
    asking_frame,
    sample_frame,
)

BLOCK = 36  # samples; the last of each block asks for the status
PATIENCE_S = 10.0  # for an event that is due
SETTLE_S = 0.2


@dataclass(frozen=True, eq=False)
class Played:
    found: np.ndarray  # the board's events
    expected: np.ndarray  # and the model's
    faults: set[str]  # the flags that the board raised: overflow, bad_frame
    statuses: dict[int, str] = field(default_factory=dict)  # the board's, by the count of samples before each
    status_difference: str | None = None  # the first between those and the model's
    details: tuple[np.ndarray, np.ndarray] | None = (
        None  # the board's and the model's, if they were asked for
    )


def play(
    samples: np.ndarray,
    pipeline: Engine,
    device: str,
    *,
    speed: float,
    on_beat: Callable[[int, str, int], None],
    on_status: Callable[[int, str], None] = lambda count, status: None,
    index_bits: int = 32,
    detailed: bool = False,
) -> Played:
    """Restarts the core first. `on_beat` gets each event's sample, label and prototype as it comes.

    `on_status` gets a count of samples and the status after them, at first and whenever that has changed.
    `detailed` asks a board with the atrial stage for each event's details.
    """
    rate = pipeline.input_rate
    samples = flushed(samples, rate)
    reader, expected = ReportReader(detailed), pipeline.feed(samples[:0])
    expected_details = pipeline.details
    found: list[tuple[int, str, int, int]] = []
    faults: set[str] = set()
    statuses: dict[int, str] = {}
    expected_statuses = bytearray()

    def answered() -> int:
        return next(reversed(statuses), 0)

    def listen(seconds: float) -> bool:
        port.timeout = seconds
        received = port.read(max(port.in_waiting, 1))
        reports, answers = reader.feed(received), reader.answers
        faults.update(
            name for frame in reports + answers for name in ("overflow", "bad_frame") if frame[name]
        )
        for report in reports:
            event = report.event
            # An index that is short has wrapped. The right one is the nearest to the last answer's count.
            earliest = answered() - (1 << index_bits - 1)
            sample = earliest + (event.sample - earliest) % (1 << index_bits)
            found.append((sample, (LABELS + "?")[event.label], event.prototype, event.distance))
            on_beat(*found[-1][:3])
        while answers:
            answer, last = answers.pop(0), answered()
            count = last + (answer["count"] - last) % (1 << ANSWER["count"].width)
            status = STATUSES[answer.status] if answer.status < len(STATUSES) else "?"
            if status != statuses.get(last):
                on_status(count, status)
            statuses[count] = status
        return bool(received)

    with serial.Serial(device, BAUD, write_timeout=PATIENCE_S) as port:
        port.write(DETAILED_RESTART_FRAME if detailed else RESTART_FRAME)
        time.sleep(SETTLE_S)
        port.reset_input_buffer()
        began = time.monotonic()
        for start in range(0, len(samples), BLOCK):
            block = samples[start : start + BLOCK]
            time.sleep(max(began + start / rate / speed - time.monotonic(), 0))
            *others, last = block.tolist()
            port.write(b"".join(map(sample_frame, others)) + asking_frame(last))
            expected = np.append(expected, pipeline.feed(block))
            expected_details = np.append(expected_details, pipeline.details)
            expected_statuses.extend(pipeline.statuses.tolist())
            listen(0)
            if len(expected) > 20 and not found and not listen(PATIENCE_S):
                raise InputError(f"nothing answers on {device}: is the bitstream loaded?")
        while listen(PATIENCE_S if len(found) < len(expected) or answered() < len(samples) else SETTLE_S):
            pass

    difference = _status_difference(statuses, expected_statuses)
    details = (unpacked(np.array(reader.details, np.int64)), expected_details) if detailed else None
    return Played(np.array(found, expected.dtype), expected, faults, statuses, difference, details)


def _status_difference(found: dict[int, str], expected: bytearray) -> str | None:
    if not found:
        return "the board gave none: is its bitstream an older one?"
    if max(found) != len(expected):
        return f"the board's last came after {max(found):,} samples, not {len(expected):,}"
    for count, status in found.items():
        if status != (right := STATUSES[expected[count - 1]]):
            return f"after {count:,} samples the board's is {status}, not {right}"
    return None
