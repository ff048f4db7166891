"""Writing a file whole or not at all, and never over a survey or a command's own input."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from fieldinv._base.errors import FormatError

_SQLITE = b"SQLite format 3\0"
_COMPANIONS = ("-wal", "-shm", "-journal", "-lock")


_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within the block, a file that has been read is never replaced, under any of its names."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> None:
    """Remember that the running command read this file, so that it never writes over it."""
    if (inputs := _inputs.get()) is not None:
        inputs.add(path)


def refuse_target(path: Path) -> None:
    """Raise `FormatError` for a name that cannot, or must not, be written to."""
    with _explained(path):
        real = path.resolve()
        if real.exists() and not real.is_file():
            raise FormatError(f"{path} is a folder or a device; name a file")
        if not real.parent.is_dir():
            raise FormatError(f"{path} cannot be made: there is no folder {path.parent}; make it first")
        if real.exists() and any(each.exists() and real.samefile(each) for each in _inputs.get() or ()):
            raise FormatError(f"{path} is read by this command, and was left as it is; choose another name")
        owners = [Path(str(real)[: -len(end)]) for end in _COMPANIONS if real.name.lower().endswith(end)]
        if any(map(_is_database, [real, *owners])):
            raise FormatError(
                f"{path} is a survey file, or part of one, and is never replaced; choose another name"
            )


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of the file only if the block ends well."""
    path = Path(path)
    refuse_target(path)
    target = path.resolve()
    partial = target.with_name(f".fieldinv-{uuid4().hex[:8]}.partial")
    try:
        with _explained(path):
            with partial.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: str | PathLike[str], text: str, *, overwrite: bool = True) -> None:
    """As UTF-8, whole or not at all."""
    with _explained(Path(path)):
        if not overwrite and Path(path).exists():
            raise FormatError(f"{path} exists already, and was left as it is; choose another name")
    with replacing(path) as stream:
        stream.write(text.encode())


def _is_database(path: Path) -> bool:
    # Closing a file drops this process's POSIX locks on it, so the survey in use is told by its log.
    if Path(f"{path}-wal").exists():
        return True
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(_SQLITE)) == _SQLITE


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        denied = isinstance(error, PermissionError)
        advice = "; close any program that has it open, or choose another place" if denied else ""
        raise FormatError(f"{path} cannot be written: {error.strerror or error}{advice}") from error
