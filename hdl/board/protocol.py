"""Frames on the serial link, as the host writes and reads them.

Each byte carries seven bits, least significant first. Only a frame's first byte has bit 7 set, so the
next frame is found whatever was lost. A frame's last byte is a CRC of the bits before it.
"""

from amaranth.lib import data

from chebpvc.fixedpoint.formats import SAMPLE, STATUS
from chebpvc.hdl.atrial import DETAILS
from chebpvc.hdl.search import EVENT

BAUD = 115_200
BYTE_BITS = 7
START = 1 << BYTE_BITS
POLYNOMIAL = 0x09  # x**7 + x**3 + 1
COMMAND = data.StructLayout({"sample": SAMPLE.bits, "restart": 1, "ask": 1, "details": 1})
REPORT = data.StructLayout({"event": EVENT, "overflow": 1, "bad_frame": 1})
# The status after a count of samples, which wraps. The board sends it only when it is asked to.
ANSWER = data.StructLayout({"status": STATUS.bits, "count": 11, "overflow": 1, "bad_frame": 1})
# An answer's frame is as long as a report's. It sets the bit after a report's last, so it is no sound report.
ANSWER_MARK = 1 << REPORT.size
# After a restart that asks for details, both kinds of frame are this long. An answer has zeros for them.
DETAILED = data.StructLayout({"report": REPORT, "is_answer": 1, "details": DETAILS})


def payload_bytes(layout: data.Layout) -> int:
    return -(-layout.size // BYTE_BITS)


def encode(layout: data.Layout, value: int) -> bytes:
    frame = [value >> (BYTE_BITS * n) & (START - 1) for n in range(payload_bytes(layout))]
    crc = 0
    for bit in range(BYTE_BITS * len(frame)):
        feedback = (crc >> (BYTE_BITS - 1) ^ value >> bit) & 1
        crc = (crc << 1 & (START - 1)) ^ POLYNOMIAL * feedback
    frame[0] |= START
    return bytes([*frame, int(f"{crc:0{BYTE_BITS}b}"[::-1], 2)])  # its top bit goes first


def sample_frame(sample: int) -> bytes:
    return encode(COMMAND, sample % (1 << SAMPLE.bits))


def asking_frame(sample: int) -> bytes:
    """A sample that also asks for the status."""
    return encode(COMMAND, sample % (1 << SAMPLE.bits) | 1 << COMMAND["ask"].offset)


RESTART_FRAME = encode(COMMAND, 1 << COMMAND["restart"].offset)
DETAILED_RESTART_FRAME = encode(COMMAND, 1 << COMMAND["restart"].offset | 1 << COMMAND["details"].offset)


class ReportReader:
    """Finds the sound frames in the bytes from the board. `feed` gives the reports, and adds to `answers`.

    If it is `detailed`, it also adds each report's DETAILS to `details`, as a number.
    """

    def __init__(self, detailed: bool = False) -> None:
        self._frame, self._layout = bytearray(), DETAILED if detailed else REPORT
        self.details: list[int] = []
        self.answers: list[data.Const] = []

    def feed(self, received: bytes) -> list[data.Const]:
        reports = []
        for byte in received:
            if byte & START:
                self._frame.clear()
            self._frame.append(byte)
            if len(self._frame) > payload_bytes(self._layout):
                value = sum(
                    (part & (START - 1)) << (BYTE_BITS * n) for n, part in enumerate(self._frame[:-1])
                )
                sound = encode(self._layout, value) == self._frame
                if sound and not value & ANSWER_MARK:
                    reports.append(REPORT.from_bits(value % ANSWER_MARK))
                    self.details.append(value >> DETAILED["details"].offset)
                elif sound and (value ^ ANSWER_MARK) >> ANSWER.size == 0:
                    self.answers.append(ANSWER.from_bits(value ^ ANSWER_MARK))
                self._frame.clear()
        return reports
