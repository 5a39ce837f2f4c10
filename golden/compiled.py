"""Numba compilation of the loops that numpy cannot vectorise.

With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger, and must give the same results. Numba
works in 64 bits and numpy in an array's own width, so a loop widens any element that could overflow.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numba
import numpy as np

Number = TypeVar("Number")  # what a stage's state holds: float, int, or a word of the sequencer

_PACKAGE = Path(__file__).parent.parent
_SOURCES = sorted(
    [*_PACKAGE.glob("golden/*.py"), *_PACKAGE.glob("fixedpoint/*.py"), _PACKAGE / "compiler/language.py"]
)
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:16]
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "forceinline": True, "no_cfunc_wrapper": True}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile and cache `function`.

    Numba bakes in constants from other modules and does not notice when they change,
    so the cache lives in a folder named after the source of both models.
    """
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(Path(users_folder or _PACKAGE / "__pycache__") / f"numba-{_DIGEST}")
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = users_folder


class Registers(np.void):  # type: ignore[misc]
    """Its fields are attributes, as in compiled code. In numpy's `record`, `size` would be numpy's own."""

    def __getattribute__(self, name: str) -> Any:
        is_field = name in super().__getattribute__("dtype").fields
        return self[name] if is_field else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def registers(dtype: type, **initial: float) -> Any:
    """A mutable record that a compiled loop keeps its state in."""
    return np.array([tuple(initial.values())], (Registers, [(name, dtype) for name in initial]))[0]


def starting_values(state: type, **nonzero: int) -> dict[str, int]:
    """A value for each field that `state` declares."""
    return dict.fromkeys(get_type_hints(state), 0) | nonzero
