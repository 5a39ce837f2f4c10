"""Build the C library for a microcontroller, and run that binary in Unicorn or simavr."""

import ctypes
import shutil
import tempfile
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from chebpvc.ecg.errors import InputError
from chebpvc.ecg.resample import CORE_FS
from chebpvc.firmware.build import compile_in, host_compiler
from chebpvc.firmware.generate import SOURCES, generate
from chebpvc.firmware.host import EVENT, _details, _event_layout
from chebpvc.fixedpoint.events import unwrapped_events
from chebpvc.golden.details import DETAIL
from chebpvc.golden.model import Model
from chebpvc.golden.pipeline import as_core_samples, flushed

COMPILER = "arm-none-eabi-gcc"
# The library, what it takes from the C library, and one state: no vector table and no start-up code.
LINKER_SCRIPT = """
ENTRY(chebpvc_push)
EXTERN(chebpvc_init chebpvc_status state)
SECTIONS {
    .flash 0 : { *(.text*) *(.rodata*) *(.srodata*) *(.progmem*) }
    .ram 0x20000000 : { *(.data*) *(.sdata*) *(.bss*) *(.sbss*) *(COMMON) }
}
"""
# An AVR's RAM is an address space of its own, and holds any constant that is not marked for flash.
_AVR_LINKER_SCRIPT = LINKER_SCRIPT.replace(" *(.rodata*)", "").replace(
    "0x20000000 : {", "0x800200 : { *(.rodata*)"
)
# Debian's RISC-V compiler comes with no C library.
_STRING_H = "#include <stddef.h>\nvoid *memset(void *, int, size_t), *memcpy(void *, const void *, size_t);\n"
_STRING_C = """#include <string.h>
void *memset(void *a, int byte, size_t n) { while (n--) ((char *)a)[n] = byte; return a; }
void *memcpy(void *a, const void *b, size_t n) { while (n--) ((char *)a)[n] = ((char *)b)[n]; return a; }
"""


@dataclass(frozen=True)
class _Target:
    compiler: str
    packages: str  # Debian's
    flags: tuple[str, ...]
    files: dict[str, str]
    emulator: str = "unicorn"
    pads: bool = True  # its structures


def _cortex(cpu: str) -> _Target:
    flags = (f"-mcpu={cpu}", "-mthumb", "--specs=nano.specs")
    return _Target(COMPILER, "gcc-arm-none-eabi libnewlib-arm-none-eabi", flags, {"link.ld": LINKER_SCRIPT})


def _avr(part: str) -> _Target:
    flags = (f"-mmcu={part}", "-Wl,--defsym=__do_clear_bss=0")
    return _Target(
        "avr-gcc",
        "gcc-avr avr-libc libsimavr-dev",
        flags,
        {"link.ld": _AVR_LINKER_SCRIPT},
        "simavr",
        pads=False,
    )


_TARGETS = {
    "cortex-m0plus": _cortex("cortex-m0plus"),
    "cortex-m4": _cortex("cortex-m4"),
    "rv32imc": _Target(
        "riscv64-unknown-elf-gcc",
        "gcc-riscv64-unknown-elf",
        ("-march=rv32imc", "-mabi=ilp32", "-ffreestanding", "-nolibc", "-I.", "string.c"),
        {"link.ld": LINKER_SCRIPT, "string.h": _STRING_H, "string.c": _STRING_C},
    ),
    "atmega2560": _avr("atmega2560"),
    "atmega328p": _avr("atmega328p"),
}
CPUS = tuple(_TARGETS)[:-1]  # that hold any model. The last holds only `compact`


class EmulationError(RuntimeError):
    """The binary faulted or hung."""


@dataclass(frozen=True)
class Binary:
    cpu: str
    input_rate: int
    flash: bytes
    ram: int  # bytes, with one state and without the stack
    functions: dict[str, range]  # the addresses of each
    event: np.dtype = EVENT  # as a compiler that pads lays it out


@dataclass(frozen=True)
class Run:
    events: np.ndarray
    seconds: float  # of signal, with the flush at its end
    instructions: dict[str, int]  # by function
    worst_call: int  # instructions
    stack: int  # bytes
    cycles: int = 0  # only simavr counts them
    worst_cycles: int = 0  # in one call
    statuses: np.ndarray = field(default_factory=partial(np.empty, 0, np.uint8))  # after each sample
    details: np.ndarray = field(default_factory=partial(np.empty, 0, DETAIL))  # beside the events


class _Run(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_uint32) for name in ("init", "push", "status", "state_size", "event_size", "cpu")),
        *((name, ctypes.c_uint64) for name in ("events", "worst_call", "stack", "cycles", "worst_cycles")),
    )


def build(
    model: Model, mains: int = 60, input_rate: int = CORE_FS, cpu: str = CPUS[0], optimise: str = "-O2"
) -> Binary:
    target = _target(cpu)
    if not shutil.which(target.compiler):
        raise InputError(f"{target.compiler} is missing: `apt install {target.packages}`")
    if not (find_spec("unicorn") and find_spec("elftools")):
        raise InputError("the emulator is missing: `pip install 'chebpvc[emulator]'`")
    from elftools.elf.elffile import ELFFile

    files = generate(model, mains, input_rate)
    files |= {"state.c": '#include "chebpvc.h"\nchebpvc_state state;\n', **target.files}
    flags = ["-std=c99", optimise, "-nostartfiles", *target.flags]
    command = [
        target.compiler,
        *flags,
        "-Wl,--gc-sections",
        "-Tlink.ld",
        "chebpvc.c",
        "state.c",
        "-o",
        "binary.elf",
    ]
    with tempfile.TemporaryDirectory() as folder:
        compile_in(Path(folder), files, command)
        with Path(folder, "binary.elf").open("rb") as file:
            sections: dict[str, Any] = {section.name: section for section in ELFFile(file).iter_sections()}
            functions = {
                symbol.name: range(start := symbol["st_value"] & ~1, start + symbol["st_size"])
                for symbol in sections[".symtab"].iter_symbols()
                if symbol["st_info"]["type"] == "STT_FUNC"
            }
            flash, ram = sections[".flash"].data(), sections[".ram"].data_size
            return Binary(cpu, input_rate, flash, ram, functions, _event_layout(model))


def run(binary: Binary, samples: np.ndarray, *, with_status: bool = False) -> Run:
    """Push a whole recording, as `Engine.run` does. RAM starts out full of garbage.

    `with_status` asks for the status after each sample. Those calls add to none of the counts.
    """
    pushed = flushed(as_core_samples(samples), binary.input_rate)
    status = binary.functions["chebpvc_status"] if with_status else range(0)
    entries = (*(binary.functions[name].start for name in ("chebpvc_init", "chebpvc_push")), status.start)
    target = _target(binary.cpu)
    event = binary.event if target.pads else repack_fields(binary.event)
    result = _Run(
        *entries, binary.ram, event.itemsize, [*_TARGETS].index(binary.cpu) if binary.cpu in _TARGETS else 0
    )
    counts, room = np.zeros(len(binary.flash) // 2, np.uint64), np.empty(len(pushed), event)
    statuses = np.empty(len(pushed) * with_status, np.uint8)
    pointers = (array.ctypes.data for array in (counts, pushed))
    outputs = room.ctypes.data, statuses.ctypes.data if with_status else None
    if error := _emulator(target.emulator).emulate(
        ctypes.byref(result), binary.flash, len(binary.flash), *pointers, len(pushed), *outputs
    ):
        raise EmulationError(error.decode())
    counts[status.start // 2 : status.stop // 2] = 0
    events = unwrapped_events(room[: result.events])
    by_place = {place: name for name, place in binary.functions.items()}  # one name for each alias
    instructions = {name: int(counts[at.start // 2 : at.stop // 2].sum()) for at, name in by_place.items()}
    instructions["other"] = int(counts.sum()) - sum(instructions.values())
    seconds = len(pushed) / binary.input_rate
    costs = result.worst_call, result.stack, result.cycles, result.worst_cycles
    is_inside = events["sample"] < len(samples)
    details = _details(room[: result.events])[is_inside]
    return Run(events[is_inside], seconds, instructions, *costs, statuses[: len(samples)], details)


def _target(cpu: str) -> _Target:
    return _TARGETS.get(cpu) or _cortex(cpu)


def _unicorn_flags() -> list[str]:
    import unicorn

    wheel = Path(unicorn.__file__).parent
    engine = next(path for path in (wheel / "lib").glob("*unicorn*") if path.suffix != ".a")
    return [str(engine), f"-I{wheel / 'include'}", f"-Wl,-rpath,{engine.parent}"]


@cache
def _emulator(name: str) -> ctypes.CDLL:
    source, engine = (
        SOURCES / "emulators" / f"{name}.c",
        _unicorn_flags() if name == "unicorn" else ["-lsimavr"],
    )
    command = [*host_compiler(), "-O2", "-shared", "-fPIC", str(source), *engine, "-o", "emulator.so"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        compile_in(Path(folder), {}, command)
        library = ctypes.CDLL(str(Path(folder, "emulator.so")))
    pointer, size = ctypes.c_void_p, ctypes.c_size_t
    library.emulate.argtypes = [pointer, ctypes.c_char_p, size, pointer, pointer, size, pointer, pointer]
    library.emulate.restype = ctypes.c_char_p
    return library
