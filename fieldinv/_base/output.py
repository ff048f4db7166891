"""Writing a file whole or not at all, and never over a survey, a command's input or somebody's work."""

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from fieldinv._base.errors import FormatError

_SQLITE = b"SQLite format 3\0"
_COMPANION = re.compile(r"(?i)(-\d+)?-lock$|-wal$|-shm$|-journal$")
_MARKS = re.compile(
    b"|".join(
        (
            rb"\A\xef\xbb\xbfsurvey,simulated,",  # an exported table
            rb'\A{"version": "[^"]+", "surveys": \[',
            rb'\A{"type": "FeatureCollection", "features": \[\n.{0,120}"properties": {"survey": ',
            rb'\A5001,[^\n]*"fieldinv"',
            rb"\nDeviceDesignationName = NoData\r\nDeviceLoadType = Impulse\r\n",  # PDDX
            rb"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n<title>",  # a report
            rb"\Atime \[\w+\],load \[\w+\](,[dva]\d+ \[[\w/]+\])+\r?\n0,0,",  # a prediction
            rb"\Aload \[\w+\](,d\d+ \[\w+\])+\r?\n[^\n]*[\d.]{8}[^\n]*\n\Z",
            rb"Matplotlib v",
        )
    )
)
"""How fieldinv's own files begin or end, as it has always written them."""
_MARKED_BYTES = 4096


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

    A file that fieldinv did not write is replaced only with `overwrite`, and a survey file never.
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
                f"{path} is not one that fieldinv wrote, and was left as it is; "
                "choose another name, or give --overwrite"
            )


def is_foreign(path: Path) -> bool:
    """Whether a file exists that fieldinv did not write."""
    with _explained(path):
        return path.exists() and not _is_ours(path)


def _is_ours(path: Path) -> bool:
    if zipfile.is_zipfile(path):
        with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as archive:
            if {"fieldinv-records.jsonl", "findings.json"} & set(archive.namelist()):
                return True
            # A spreadsheet that saves our workbook, perhaps with somebody's additions, adds its user's name.
            is_edited = b"lastModifiedBy" in archive.read("docProps/core.xml")
            sheets = rb'name="Summary".*name="About"[^>]*></sheets>'
            return not is_edited and bool(re.search(sheets, archive.read("xl/workbook.xml")))
        return False
    with path.open("rb") as stream:
        head = stream.read(_MARKED_BYTES)
        stream.seek(max(0, path.stat().st_size - 16 * _MARKED_BYTES))
        is_our_pdf = head.startswith(b"%PDF") and b"Matplotlib v" in stream.read()
        return not head or bool(_MARKS.search(head)) or is_our_pdf


@contextmanager
def replacing(path: str | PathLike[str], overwrite: bool = False) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of the file only if the block ends well."""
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
            partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: str | PathLike[str], text: str, *, overwrite: bool = True) -> None:
    """As UTF-8, whole or not at all."""
    with _explained(Path(path)):
        if not overwrite and Path(path).exists():
            raise FormatError(f"{path} exists already, and was left as it is; choose another name")
    with replacing(path, overwrite) as stream:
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
