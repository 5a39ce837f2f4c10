"""Output that appears whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from chebpvc.ecg.errors import InputError


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only if the block ends normally."""
    # Not tempfile's: that folder is private, and on Windows the files would stay so after the move.
    scratch = folder / f".partial-{secrets.token_hex(6)}"
    new_folders = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        try:
            scratch.mkdir(parents=True)
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from error
        yield scratch
        moves = {path: folder / path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file()}
        for target in moves.values():
            if target.is_dir():
                raise InputError(f"cannot write {target}: it is a folder")
            target.parent.mkdir(parents=True, exist_ok=True)
        for path, target in moves.items():
            path.replace(target)
        new_folders.clear()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):  # another program may have put something there
            for each in new_folders:
                each.rmdir()


def write_text(path: Path, text: str) -> None:
    """Write one UTF-8 file with Unix line ends, atomically."""
    with staged(path.parent) as scratch:
        (scratch / path.name).write_text(readable(text), encoding="utf-8", newline="\n")


def readable(text: str) -> str:
    """With the bytes of a file's name that the locale could not decode read as UTF-8, or replaced."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
