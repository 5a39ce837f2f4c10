"""Feed the delivered Verilog from an ADC that cannot wait, to find how slow its clock may be."""

import subprocess
from pathlib import Path

import numpy as np
import soxr

from chebpvc.ecg.excerpt import excerpt
from chebpvc.ecg.resample import CORE_FS, core_samples
from chebpvc.golden.model import LABELS, Model
from chebpvc.golden.search import event_dtype
from chebpvc.hdl.axis import core_verilog
from chebpvc.sim.compiled import compile_program

OVERFLOWED = 3  # the program's exit status
BEAT_START = 300  # in the built-in excerpt, just before a QRS
NOISE = 5  # so that no two beats are the same


def racing(per_minute: int, beats: int, input_rate: int = CORE_FS) -> np.ndarray:
    """One real beat, cut short and repeated at this heart rate or just above it."""
    beat = core_samples(excerpt())[BEAT_START:][: 60 * CORE_FS // per_minute]
    signal = soxr.resample(np.tile(beat, beats).astype(float), CORE_FS, input_rate)
    noise = np.random.default_rng(0).integers(-NOISE, NOISE + 1, len(signal))
    return np.rint(signal + noise).astype(np.int16)


def _player(core: str) -> Path:
    """The program that plays samples to this Verilog of the core."""
    top, main = (Path(__file__).with_suffix(kind).read_text() for kind in (".v", ".cpp"))
    return compile_program(core + top, main, "adc")


class Adc:
    def __init__(self, model: Model, mains: int = 60, input_rate: int = CORE_FS) -> None:
        self._program = _player(core_verilog(model, mains, input_rate=input_rate))
        self._rate = input_rate

    def play(self, samples: np.ndarray, clock_hz: int) -> np.ndarray | None:
        """The events, which are taken at once, or None if `overflow` rose."""
        command = [str(self._program), str(clock_hz), str(self._rate)]
        done = subprocess.run(command, input=samples.astype(np.int16).tobytes(), capture_output=True)
        if done.returncode == OVERFLOWED:
            return None
        done.check_returncode()
        rows = np.array(done.stdout.split(), np.int64).reshape(-1, 4).tolist()
        return np.array([(sample, LABELS[label], *rest) for sample, label, *rest in rows], event_dtype())
