import re
import subprocess
from graphlib import TopologicalSorter

import pytest

STRICT = ("-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror")
M0 = ("-mcpu=cortex-m0plus", "-mthumb")
COMPILERS = [
    ("gcc", "-O2", "-Wshadow", "-Wvla"),
    ("clang", "-O2", "-Wshadow"),
    ("arm-none-eabi-gcc", "-Os", *M0),
    ("avr-gcc", "-Os", "-mmcu=atmega1284p"),
]
BUILDS = [("adaptive", 50, 250), ("paper", 60, 2000), ("largest", 60, 360)]


def output(folder, *command):
    ran = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout + ran.stderr


def test_no_compiler_warns_of_any_model(tool, written, model):
    folder = written(model)
    for compiler, *flags in COMPILERS:
        assert output(folder, tool(compiler), "-std=c99", *STRICT, *flags, "-c", "chebpvc.c") == ""


@pytest.mark.parametrize("rate", [100, 360, 720, 1999])
def test_no_compiler_warns_of_the_converter_or_the_example(tool, written, named_model, rate):
    folder = written(named_model("adaptive"), 50, rate)
    for compiler, *flags in COMPILERS:
        assert (
            output(folder, tool(compiler), "-std=c99", *STRICT, *flags, "-c", "chebpvc.c", "example.c") == ""
        )


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_cpp_includes_the_header_and_links(tool, written, named_model, compiler):
    folder = written(named_model("adaptive"), 60, 250)
    (folder / "main.cpp").write_text(
        '#include "chebpvc.h"\n'
        "int main() { chebpvc_state s; chebpvc_event e; chebpvc_init(&s); return chebpvc_push(&s, 0, &e); }\n"
    )
    output(folder, tool("gcc"), "-c", "chebpvc.c")
    assert output(folder, tool(compiler), "-std=c++11", *STRICT, "main.cpp", "chebpvc.o", "-o", "main") == ""
    output(folder, folder / "main")


@pytest.mark.parametrize(("name", "mains", "rate"), BUILDS)
@pytest.mark.parametrize("optimise", ["-O0", "-Os", "-O2"])
def test_nothing_is_mutable_recursive_or_borrowed(tool, written, named_model, name, mains, rate, optimise):
    """A core with no divider and no FPU would show either as a call of the compiler's helpers."""
    folder = written(named_model(name), mains, rate)
    output(folder, tool("arm-none-eabi-gcc"), *M0, optimise, "-fcallgraph-info", "-c", "chebpvc.c")
    listing = output(folder, tool("arm-none-eabi-nm"), "chebpvc.o")
    symbols = [line.split()[-2:] for line in listing.splitlines()]
    assert {name for kind, name in symbols if kind == "U"} <= {"memset", "memcpy"}
    assert {name for kind, name in symbols if kind not in "Utr"} == {
        "chebpvc_init",
        "chebpvc_push",
        "chebpvc_status",
        "chebpvc_save",
        "chebpvc_resume",
    } | ({"chebpvc_rhythms"} if name == "adaptive" else set())

    calls = re.findall(r'sourcename: "(.+?)" targetname: "(.+?)"', (folder / "chebpvc.ci").read_text())
    assert calls
    graph = TopologicalSorter()
    for caller, callee in calls:
        graph.add(caller, callee)
    graph.prepare()  # raises on a cycle
