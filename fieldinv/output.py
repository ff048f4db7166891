"""Output files, written whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from fieldinv.errors import FormatError

_SQLITE_MARK = b"SQLite format 3\0"


@contextmanager
def writing(path: str | PathLike[str], *, overwrite: bool = True) -> Iterator[Path]:
    """Give a scratch file beside `path`, with the same suffix, that takes its place once the block ends well."""
    target = Path(path)
    if not target.name or target.is_dir():
        raise FormatError(f"{target}: is a folder; name a file")
    scratch = target.with_name(f".{target.stem}.{os.getpid()}.part{target.suffix}")
    try:
        _refuse_to_replace(target, overwrite)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise FormatError(f"{target}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | PathLike[str], text: str, *, overwrite: bool = True) -> None:
    with writing(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _refuse_to_replace(target: Path, overwrite: bool) -> None:
    if not target.exists():
        return
    if not target.is_file():
        raise FormatError(f"{target}: is not an ordinary file; name another")
    if not overwrite:
        raise FormatError(f"{target}: exists already, and was left as it is; name another file")
    with target.open("rb") as file:
        if file.read(len(_SQLITE_MARK)) == _SQLITE_MARK:
            raise FormatError(f"{target}: is a database, and was left as it is; name another file")
