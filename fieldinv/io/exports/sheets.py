"""Tables as CSV and xlsx, in which no text can become a formula."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, BinaryIO

from fieldinv.io.exports.sheet_rows import FORMULA, Styles, as_xml, storable, write_with_rows
from fieldinv.io.exports.tables import Cell, Sheet

_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
# Where lists are separated by semicolons, a spreadsheet begins a new cell after each.
_AFTER_BREAK = re.compile(r"(?<=[;\t\r\n])(?=[ \"]*[=+\-@])")


def write_csv(table: Sheet, stream: BinaryIO) -> None:
    """UTF-8 with the mark by which Excel knows it. Text that would be run gets an apostrophe before it."""
    text = io.TextIOWrapper(stream, encoding="utf-8-sig", errors="replace", newline="")
    headings, writer = table.headings, csv.writer(text)
    writer.writerow(map(_for_csv, headings))
    writer.writerows([_for_csv(row.get(heading)) for heading in headings] for row in table.rows)
    text.detach()


def _for_csv(cell: Cell) -> Cell:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    return ("'" if FORMULA.match(cell) else "") + _AFTER_BREAK.sub("'", cell.replace("\0", " "))


def write_workbook(tables: Mapping[str, Sheet], stream: BinaryIO) -> None:
    """One sheet for each table that has rows."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book, rows = Workbook(write_only=True), {}
    for name, table in ((name, table) for name, table in tables.items() if table.rows):
        sheet, headings = book.create_sheet(name.capitalize()), table.headings
        sheet.freeze_panes = "A2"
        letters = [get_column_letter(number) for number in range(1, len(headings) + 1)]
        sheet.auto_filter.ref = f"A1:{letters[-1]}{len(table.rows) + 1}"
        for letter, heading in zip(letters, headings, strict=True):
            texts = [row.get(heading) for row in table.rows[:200]]
            widths = [len(str(text)) for text in texts if isinstance(text, str | datetime)]
            width = max([*widths, *map(len, heading.split()), 8])
            sheet.column_dimensions[letter].width = min(width + 3, 60)
        first = [_heading(sheet, heading) for heading in headings]
        for cell in first:
            cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
        sheet.append(first)
        rows[sheet] = as_xml(_cells(table, headings), letters, _styles(sheet))
    book.save(headed := io.BytesIO())
    write_with_rows(headed.getvalue(), {sheet.path.lstrip("/"): each for sheet, each in rows.items()}, stream)


def _cells(table: Sheet, headings: list[str]) -> Iterator[list[Cell]]:
    return (list(map(row.get, headings)) for row in table.rows)


def _styles(sheet: Any) -> Styles:
    from openpyxl.cell import WriteOnlyCell

    date: Any = WriteOnlyCell(sheet, datetime.now())
    return Styles(date.style_id, _heading(sheet, "=").style_id)


def _heading(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, storable(text))
    cell.data_type, cell.quotePrefix = "s", bool(FORMULA.match(text))
    return cell
