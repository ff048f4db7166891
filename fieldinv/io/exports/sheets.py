"""Tables as CSV and xlsx, in which no text can become a formula."""

import csv
import io
import re
import shutil
from collections.abc import Iterable
from datetime import datetime
from itertools import islice
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from fieldinv._base.errors import FormatError
from fieldinv._base.text import plain
from fieldinv.io.exports.tables import Cell, Sheet

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
"""How text begins that a spreadsheet would run."""
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
# Where lists are separated by semicolons, a spreadsheet begins a new cell after each.
_AFTER_BREAK = re.compile(r"(?<=[;\t\r\n])(?=[ \"]*[=+\-@])")


def write_csv(table: Sheet, stream: BinaryIO) -> None:
    """UTF-8 with the mark by which Excel knows it. Text that would be run gets an apostrophe before it."""
    text = io.TextIOWrapper(stream, encoding="utf-8-sig", newline="")
    headings, writer = table.headings, csv.writer(text)
    writer.writerow(map(_for_csv, headings))
    writer.writerows([_for_csv(row.get(heading)) for heading in headings] for row in table)
    text.detach()


def _for_csv(cell: Cell) -> Cell:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    return ("'" if _FORMULA.match(cell) else "") + _AFTER_BREAK.sub("'", plain(cell))


def write_workbook(tables: Iterable[tuple[str, Sheet]], stream: BinaryIO) -> dict[str, int]:
    """One sheet for each table that has rows. Each row goes to disk at once. Returns the counts of rows."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    counts = {}
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "book.xlsx")
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True, "remove_timezone": True}
        try:
            with Workbook(path, options) as book:
                for name, table in tables:
                    counts[name] = len(table)
                    if table:
                        _write_sheet(book, name, table)
                    del table  # before the next is made
        except FileCreateError as error:
            raise error.args[0] from None
        with path.open("rb") as written:
            shutil.copyfileobj(written, stream)
    return counts


def _write_sheet(book: Any, name: str, table: Sheet) -> None:
    sheet, headings = book.add_worksheet(name.capitalize()), table.headings
    if len(table) >= sheet.xls_rowmax or len(headings) > sheet.xls_colmax:
        raise FormatError(f"the table of {name} is larger than a worksheet can hold; export it as CSV")
    bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "quote_prefix": True})
    date = book.add_format({"num_format": "yyyy-mm-dd h:mm:ss"})
    quoted = book.add_format({"quote_prefix": True})  # it stays text when its cell is edited
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(headings) - 1)
    first = list(islice(table, 200))
    for column, heading in enumerate(headings):
        texts = [row.get(heading) for row in first]
        widths = [len(str(text)) for text in texts if isinstance(text, str | datetime)]
        sheet.set_column(column, column, min(max([*widths, *map(len, heading.split()), 8]) + 3, 60))
        _write_text(sheet, 0, column, heading, bold)
    for number, row in enumerate(table, 1):
        for column, cell in enumerate(map(row.get, headings)):
            if cell is None or cell == "":
                continue
            if isinstance(cell, str):
                _write_text(sheet, number, column, cell, quoted if _FORMULA.match(cell) else None)
            elif isinstance(cell, bool):
                sheet.write_boolean(number, column, cell)
            elif isinstance(cell, datetime):
                sheet.write_datetime(number, column, cell, date)
            elif isfinite(cell):
                sheet.write_number(number, column, cell)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    text = plain(text)
    if text.startswith("<r>"):  # XlsxWriter would take it for its own XML, unless it comes in pieces
        sheet.write_rich_string(row, column, "<", "r", text[2 : sheet.xls_strmax // 8])
    else:
        sheet.write_string(row, column, text, style)
