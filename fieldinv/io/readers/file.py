"""A file on its way in, seen as bytes, text, a ZIP archive or a table. Each view is made once."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

from fieldinv._base.errors import FormatError
from fieldinv._base.output import note_input
from fieldinv._base.text import decode
from fieldinv.io.readers.grid import limits, tdms, workbook
from fieldinv.io.readers.grid.delimited import split_rows
from fieldinv.io.readers.grid.numerals import count_numbers
from fieldinv.io.readers.grid.table import Table
from fieldinv.io.readers.ledger import Account
from fieldinv.io.readers.table_finding import find_table, joined
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Test

_ZIP = b"PK\x03\x04"
_HEAD_BYTES = 8192
_LONGEST_COVER = 100
_CONTROLS = frozenset(map(chr, range(32))) - frozenset("\t\n\f")


@dataclass(frozen=True, eq=False)
class InputFile:
    path: Path
    content: bytes
    plan: Plan
    """The user's plan, or an empty one."""
    test: Test | None
    """The plan's test; None without a plan."""
    account: Account = field(default_factory=Account)
    """What the reader tells of how it understood the file."""
    findings: dict[Finding, None] = field(default_factory=dict)
    """Those that all its records get."""

    @classmethod
    def open(cls, path: str | PathLike[str], plan: Plan | None = None) -> "InputFile":
        path = Path(path)
        try:
            if path.is_dir():
                raise FormatError(f"{path}: is a folder; name the files in it")
            with path.open("rb") as stream:
                too_large = path.stat().st_size > limits.FILE_BYTES
                content = b"" if too_large else stream.read(limits.FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            raise FormatError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
        if too_large or len(content) > limits.FILE_BYTES:
            raise FormatError(f"{path}: is over the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB")
        if not content:
            raise FormatError(f"{path}: is empty")
        note_input(path)
        return cls(path, content, plan or Plan.from_dict({}), plan.test if plan else None)

    def error(self, message: str, line: int | None = None) -> FormatError:
        """The error to raise, with the file's name and the line, counted from 1."""
        return FormatError(f"{self.path}{f', line {line}' if line else ''}: {message}")

    def limit_traces(self, channels: int, samples: int) -> None:
        """Refuse a record beyond the limits. Call it before trusting a header's counts."""
        if channels > limits.CHANNELS:
            raise self.error(f"has {channels} channels; the limit is {limits.CHANNELS}")
        if samples > limits.SAMPLES:
            raise self.error(f"has {samples} samples in a channel; the limit is {limits.SAMPLES}")

    @cached_property
    def head(self) -> str:
        """The start of the text, without leading blanks; empty for a binary file."""
        start = self.content[:_HEAD_BYTES]
        text = decode(start if len(self.content) <= _HEAD_BYTES else start.rstrip(bytes(range(128, 256))))
        # Some makers pad their strings with NULs, so a few control characters are still text.
        binary = sum(character in _CONTROLS for character in text) > len(text) / 10
        return "" if binary or self.is_container else text.lstrip()

    def filled_lines(self) -> list[tuple[int, str]]:
        """Those that are not blank, each with its number."""
        return [(number, text) for number, text in enumerate(self.lines, 1) if text.strip()]

    @cached_property
    def lines(self) -> list[str]:
        """The lines of the text, in any encoding. The last is empty when the file ends with a line end."""
        text = decode(self.content, self.plan.file.encoding).replace("\0", " ").replace("\xa0", " ")
        if text.count("\n") > limits.SAMPLES:
            raise self.error(f"has more lines than the limit of {limits.SAMPLES}")
        return text.split("\n")

    def doubt(self, kind: str, message: str) -> None:
        """Give every record a finding: a cause, a semicolon and any remedy."""
        self.findings[Finding.of(kind, message)] = None

    def beside(self, stem: str, suffix: str) -> "InputFile | None":
        """Another file in its folder. What is doubted of that one is doubted of this."""
        paths = (self.path.parent / f"{stem}{each}" for each in (suffix.upper(), suffix.lower()))
        path = next((path for path in paths if path.is_file() and not path.samefile(self.path)), None)
        return replace(InputFile.open(path, self.plan), findings=self.findings) if path else None

    def leave_out_sheets(self, used: Sequence[Table], why: str) -> None:
        names = {table.sheet for table in used}
        for sheet in (table.sheet for table in self.tables if table.sheet not in names):
            self.account.left_out.append(f"Sheet {sheet!r} is left out: {why}")

    @property
    def is_container(self) -> bool:
        """A ZIP archive, a TDMS file or an old workbook, whatever its first bytes may look like."""
        return self.content.startswith((_ZIP, tdms.SIGNATURE, workbook.XLS))

    @cached_property
    def members(self) -> dict[str, zipfile.ZipInfo]:
        """A ZIP archive's members, by lower-case names with forward slashes; empty for any other file."""
        found = self._archive.infolist() if self.content.startswith(_ZIP) else []
        sizes = [member.file_size for member in found]
        if sum(sizes) > limits.UNZIPPED_BYTES or max(sizes, default=0) > limits.MEMBER_BYTES:
            whole, one = (each // limits.MEGABYTE for each in (limits.UNZIPPED_BYTES, limits.MEMBER_BYTES))
            raise self.error(f"unzips to more than the limit of {whole} MB, or {one} MB for one member")
        return {member.filename.replace("\\", "/").lower(): member for member in found}

    def unzipped(self, name: str) -> bytes:
        """The content of one of the `members`; nothing if there is none of that name."""
        if (member := self.members.get(name)) is None:
            return b""
        try:
            with self._archive.open(member) as stream:
                return stream.read(member.file_size + 1)
        except Exception as error:  # Each decompressor has exceptions of its own.
            raise self.error(f"its member {member.filename!r} is damaged ({error})") from None

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        try:
            return zipfile.ZipFile(io.BytesIO(self.content))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise self.error("is a ZIP archive that is cut off or damaged; copy it again") from None

    @cached_property
    def tables(self) -> tuple[Table, ...]:
        """The table of delimited text, or one for each sheet of a workbook or group of a TDMS file."""
        if self.content.startswith(tdms.SIGNATURE):
            return tuple(tdms.groups(self.content, str(self.path)))
        if self.content.startswith(workbook.XLS) or self.members.keys() & {"xl/workbook.xml", "content.xml"}:
            return tuple(self._sheets())
        rows = split_rows(self.lines, str(self.path)) if self.head else []
        return tuple(filter(None, [find_table(rows, str(self.path), self.plan.file)]))

    def _sheets(self) -> Iterator[Table]:
        """What a cover sheet says, in words or in labels with a value each, holds for the other sheets."""
        sheets = workbook.sheets(self.content, self.unzipped, str(self.path))
        markup = (self.unzipped(name) for name in self.members if name.startswith("xl/worksheets/"))
        if any(map(workbook.UNCALCULATED.search, markup)):
            said = "some formulas have never been calculated, and are read as blank cells"
            self.doubt("reading", f"{said}; open the workbook in a spreadsheet and save it")
        short = [(title, rows) for title, rows in sheets if rows and len(rows) <= _LONGEST_COVER]
        covers = [(title, rows) for title, rows in short if all(count_numbers(row.cells) < 2 for row in rows)]
        for title, rows in sheets:
            if table := find_table(rows or [], f"{self.path}, sheet {title!r}", self.plan.file, title):
                notes = (joined(row) for other, cover in covers[:5] if other != title for row in cover)
                yield replace(table, notes=(*table.notes, *notes))
            elif rows != []:
                why = "it holds no table of numbers" if rows else "it is hidden"
                self.account.left_out.append(f"Sheet {title!r} is left out: {why}")

    def table_with(self, *names: str) -> Table | None:
        """The first that has columns of all these names."""
        return next((table for table in self.tables if all(map(table.find, names))), None)

    @cached_property
    def table(self) -> Table | None:
        """The largest of the `tables`; None when the file is no table."""
        return max(self.tables, key=lambda table: len(table.lines) * len(table.columns), default=None)
