"""Python source as the front end needs it: syntax, lines, comments, and where each constant is defined."""

import ast
import inspect
import io
import linecache
import sys
import tokenize
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from chebpvc.ecg.errors import InputError


@dataclass(frozen=True)
class Line:
    file: str
    number: int
    text: str

    def __str__(self) -> str:
        return f"{Path(self.file).name}:{self.number}  {self.text}"


class CompileError(InputError):
    def __init__(self, line: Line, reason: str) -> None:
        super().__init__(f"{line.file}, line {line.number}: {reason}\n    {line.text}")


class Source:
    """One file."""

    def __init__(self, file: str, text: str) -> None:
        self.file, self._lines, self.syntax = file, text.splitlines(), ast.parse(text)
        tokens = tokenize.generate_tokens(io.StringIO(text).readline)
        self._comments = {t.start[0]: t.string[1:].strip() for t in tokens if t.type == tokenize.COMMENT}

    def line(self, node: Any) -> Line:
        return Line(self.file, node.lineno, self._lines[node.lineno - 1].strip())

    def comments_above(self, node: ast.stmt) -> tuple[str, ...]:
        """A blank line above them comes first, as an empty one."""
        first = node.lineno
        while first > 1 and self._lines[first - 2].lstrip().startswith("#"):
            first -= 1
        spaced = first > 1 and not self._lines[first - 2].strip()
        return ("",) * spaced + tuple(self._comments[number] for number in range(first, node.lineno))

    def remark(self, first: int, last: int) -> str:
        """The comments at the ends of these lines."""
        return " ".join(self._comments[n] for n in range(first, last + 1) if n in self._comments)

    def comment_on(self, node: ast.stmt) -> str:
        return self.remark(node.lineno, node.end_lineno or node.lineno)


@cache
def _parsed(file: str, text: str) -> Source:
    return Source(file, text)


def source_of(thing: Any) -> Source:
    """Of a function, class or module."""
    file = inspect.getsourcefile(thing) or ""
    if not (text := "".join(linecache.getlines(file))):
        raise InputError(f"the source of {thing.__name__} is needed, and cannot be read")
    return _parsed(file, text)


@lru_cache(maxsize=1024)
def definition(function: Callable[..., Any]) -> ast.FunctionDef | None:
    for node in ast.walk(source_of(function).syntax):
        if isinstance(node, ast.FunctionDef) and node.name == function.__name__:
            first = min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
            if first == function.__code__.co_firstlineno:
                return node
    return None


def declarations(state: type) -> dict[str, tuple[Line, tuple[str, ...], str]]:
    """For each field of a class and its bases: its line, the comments above it, and the one beside it."""
    found = {}
    for base in reversed(state.__mro__[:-1]):
        source = source_of(base)
        for node in ast.walk(source.syntax):
            for field in node.body if isinstance(node, ast.ClassDef) and node.name == base.__name__ else []:
                if isinstance(field, ast.AnnAssign) and isinstance(field.target, ast.Name):
                    about = source.line(field), source.comments_above(field), source.comment_on(field)
                    found[field.target.id] = about
    return found


def home_of(module: str, name: str) -> tuple[str, str, str]:
    """Follow a constant's imports back. Gives the module that defines it, its name there, and its comment."""
    return _home_in(sys.modules[module], name)


@lru_cache(maxsize=4096)
def _home_in(where: ModuleType, name: str) -> tuple[str, str, str]:
    module, source = where.__name__, source_of(where)
    for node in source.syntax.body:
        if isinstance(node, ast.ImportFrom) and node.module in sys.modules:
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    return home_of(node.module, alias.name)
        elif isinstance(node, ast.Assign):
            defined = [part.id for part in ast.walk(node.targets[0]) if isinstance(part, ast.Name)]
            if name in defined:
                return module, name, source.comment_on(node) or _borrowed_comment(module, node.value, name)
    return module, name, ""


def _borrowed_comment(module: str, value: ast.expr, name: str) -> str:
    """`X = scaled(other.X)` means what `other.X` does."""
    for part in ast.walk(value):
        if isinstance(part, ast.Attribute) and part.attr == name and isinstance(part.value, ast.Name):
            other = vars(sys.modules[module]).get(part.value.id)
            if inspect.ismodule(other):
                return home_of(other.__name__, name)[2]
    return ""
