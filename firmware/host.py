"""The C library, built with the host's compiler, behind the same interface as the two models."""

import ctypes
import tempfile
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.ctypeslib import ndpointer

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS
from chebpvc.firmware.build import compile_in, host_compiler
from chebpvc.firmware.generate import SOURCES, generate
from chebpvc.fixedpoint.events import unwrapped_events
from chebpvc.golden.details import AFTER_GAP, ATRIAL, DETAIL, as_details
from chebpvc.golden.marks import MARK
from chebpvc.golden.model import Model
from chebpvc.golden.pipeline import Engine

# chebpvc_event, as it lies in memory, without the atrial stage and with it.
_FIELDS = [("sample", "u4"), ("label", "u1"), ("prototype", "u1"), ("distance", "u4")]
_DETAILS = [("interval_ms", "u2"), *((name, "u1") for name in ("width_ms", "rhythms", "atrial", "after_gap"))]
EVENT, _DETAILED_EVENT = np.dtype(_FIELDS, align=True), np.dtype(_FIELDS + _DETAILS, align=True)


def _event_layout(model: Model) -> np.dtype:
    return _DETAILED_EVENT if model.design.has_atrial else EVENT


def _details(events: np.ndarray) -> np.ndarray:
    if "atrial" not in (events.dtype.names or ()):
        return np.zeros(len(events), DETAIL)
    flags = events["rhythms"] + ATRIAL * events["atrial"] + AFTER_GAP * events["after_gap"]
    return as_details(flags, events["width_ms"], events["interval_ms"])


class Pipeline(Engine):
    def __init__(self, model: Model, mains: int = 60, input_rate: int = CORE_FS) -> None:
        self.input_rate, self.takes_marks = input_rate, not model.design.detector
        self._library = build(model, mains, input_rate)
        self._state = np.empty(self._library.host_state_size(), np.uint8)
        self._library.chebpvc_init(self._state)
        self._event, self._latest = _event_layout(model), 0

    def _events(self, samples: np.ndarray) -> np.ndarray:
        room, self.statuses = np.empty(len(samples), self._event), np.empty(len(samples), np.uint8)
        found = self._library.host_feed(
            self._state, samples.astype(np.int32), len(samples), room, self.statuses
        )
        events, self.details = unwrapped_events(room[:found], self._latest), _details(room[:found])
        self._latest = int(events["sample"][-1]) if found else self._latest
        return events


def build(model: Model, mains: int = 60, input_rate: int = CORE_FS) -> ctypes.CDLL:
    """A process compiles each distinct library once."""
    flags = () if model.design.detector else (f"-DMARK={MARK}",)
    return _load((*host_compiler(), *flags), tuple(generate(model, mains, input_rate).items()))


@lru_cache(maxsize=8)
def _load(compiler: tuple[str, ...], files: tuple[tuple[str, str], ...]) -> ctypes.CDLL:
    sources = {**dict(files), "host.c": (SOURCES / "host.c").read_text()}
    command = [*compiler, "-std=c99", "-O2", "-shared", "-fPIC", "chebpvc.c", "host.c", "-o", "chebpvc.so"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        compile_in(Path(folder), sources, command)
        try:
            library = ctypes.CDLL(str(Path(folder, "chebpvc.so")))
        except OSError as error:
            raise InputError(
                f"cannot load what {compiler[0]} built ({error}): "
                "CC must build for this machine, and TMPDIR must allow programs"
            ) from None
    state, samples, events = (ndpointer(kind, flags="C") for kind in (np.uint8, np.int32, None))
    library.chebpvc_init.argtypes, library.chebpvc_init.restype = [state], None
    library.host_feed.argtypes = [state, samples, ctypes.c_size_t, events, state]
    library.host_feed.restype = library.host_state_size.restype = ctypes.c_size_t
    return library
