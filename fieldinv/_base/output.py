"""Writing a file whole or not at all, and never over a survey, a command's input or somebody's work."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from platformdirs import user_data_path

from fieldinv._base.errors import FormatError

_SQLITE = b"SQLite format 3\0"
_COMPANION = re.compile(r"(?i)(-\d+)?-lock$|-wal$|-shm$|-journal$")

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


def refuse_target(path: Path, overwrite: bool = False) -> None:
    """Raise `FormatError` for a name that cannot, or must not, be written to.

    A file that is not as fieldinv wrote it is replaced only with `overwrite`, and a survey file never.
    """
    with _explained(path):
        real = path.resolve()
        if real.exists() and not real.is_file():
            raise FormatError(f"{path} is a folder or a device; name a file")
        if not real.parent.is_dir():
            raise FormatError(f"{path} cannot be made: there is no folder {path.parent}; make it first")
        if real.exists() and any(each.exists() and real.samefile(each) for each in _inputs.get() or ()):
            raise FormatError(f"{path} is read by this command, and was left as it is; choose another name")
        if any(map(_is_database, {real, Path(_COMPANION.sub("", str(real)))})):
            raise FormatError(
                f"{path} is a survey file, or part of one, and is never replaced; choose another name"
            )
        if not overwrite and is_foreign(real):
            raise FormatError(
                f"{path} is not as fieldinv wrote it, and was left as it is; "
                "choose another name, or give --overwrite"
            )


def user_folder() -> Path:
    """Where fieldinv keeps what it must remember between runs."""
    return Path(os.environ.get("FIELDINV_DATA_DIR") or user_data_path("fieldinv", appauthor=False))


def is_foreign(path: Path) -> bool:
    """Whether a file holds anything but the very output that fieldinv last wrote under that name."""
    with _explained(path):
        if not path.exists() or not path.stat().st_size:
            return False
    with suppress(OSError, RuntimeError):  # no home folder is a RuntimeError
        return _receipt(path).read_bytes() != _digest(path)
    return True


def _receipt(path: Path) -> Path:
    """Holds an output's digest. Each output has its own, so programs that run at once need no lock."""
    name = os.fsencode(os.path.normcase(path.resolve()))
    return user_folder() / "written" / hashlib.sha256(name).hexdigest()


def _digest(path: Path) -> bytes:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()


@contextmanager
def replacing(
    path: str | PathLike[str], overwrite: bool = False, is_output: bool = True
) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of the file only if the block ends well.

    An output can be made again, so it may later be replaced unasked. A plan or a rig is the user's at once.
    """
    path = Path(path)
    refuse_target(path, overwrite)
    target = path.resolve()
    partial = target.with_name(f".fieldinv-{uuid4().hex[:8]}.partial")
    try:
        with _explained(path):
            with partial.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            digest = _digest(partial) if is_output else b""
            refuse_target(path, overwrite)  # somebody may have saved it meanwhile
            partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()
    with suppress(OSError, RuntimeError):  # without its receipt, the file is only the safer
        _receipt(target).parent.mkdir(parents=True, exist_ok=True)
        _receipt(target).write_bytes(digest)


def write_text(path: str | PathLike[str], text: str, *, overwrite: bool = True) -> None:
    """A plan, a rig or the like, as UTF-8, whole or not at all."""
    with _explained(Path(path)):
        if not overwrite and Path(path).exists():
            raise FormatError(f"{path} exists already, and was left as it is; choose another name")
    with replacing(path, overwrite, is_output=False) as stream:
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
