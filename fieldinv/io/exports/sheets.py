"""Tables as CSV and xlsx, in which no text can become a formula."""

import csv
import io
import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any, BinaryIO

from fieldinv.io.exports.tables import Cell, Table

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
# Where lists are separated by semicolons, a spreadsheet begins a new cell after each.
_AFTER_BREAK = re.compile(r"(?<=[;\t\r\n])(?=[ \"]*[=+\-@])")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 32767


def write_csv(table: Table, stream: BinaryIO) -> None:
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
    return "'" * bool(_FORMULA.match(cell)) + _AFTER_BREAK.sub("'", cell.replace("\0", " "))


def write_workbook(tables: Mapping[str, Table], stream: BinaryIO) -> None:
    """One sheet for each table that has rows."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for name, table in ((name, table) for name, table in tables.items() if table.rows):
        sheet, headings = book.create_sheet(name.capitalize()), table.headings
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(headings))}{len(table.rows) + 1}"
        for number, heading in enumerate(headings, 1):
            texts = [row.get(heading) for row in table.rows[:200]]
            widths = [len(str(text)) for text in texts if isinstance(text, str | datetime)]
            width = max([*widths, *map(len, heading.split()), 8])
            sheet.column_dimensions[get_column_letter(number)].width = min(width + 3, 60)
        first = [_for_workbook(sheet, heading) for heading in headings]
        for cell in first:
            cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
        sheet.append(first)
        for row in table.rows:
            sheet.append([_for_workbook(sheet, row.get(heading)) for heading in headings])
    # Straight onto a full disk, openpyxl would leave its archive open and complain of it later.
    book.save(packed := io.BytesIO())
    stream.write(packed.getbuffer())


def _for_workbook(sheet: Any, cell: Cell) -> Any:
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=None)  # a workbook knows no zones, so the time stays the site's own
    if not isinstance(cell, str) or not cell:
        return None if cell == "" else cell
    from openpyxl.cell import WriteOnlyCell

    text = WriteOnlyCell(sheet, _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", cell)[:_LONGEST_TEXT])
    text.data_type = "s"
    if _FORMULA.match(cell):
        text.quotePrefix = True  # so that it stays text when the cell is edited
    return text
