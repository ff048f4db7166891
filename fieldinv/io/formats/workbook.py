"""The tables on the sheets of an xlsx workbook."""

import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

from fieldinv._base.errors import FormatError
from fieldinv.io.formats import limits
from fieldinv.io.formats.delimited import Row, limit_table
from fieldinv.io.formats.numerals import is_number
from fieldinv.io.formats.table import Table
from fieldinv.io.formats.table_finding import find_table

UNCALCULATED = re.compile(rb'(?<!t="str")><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
"""In a sheet's XML, a formula that a script wrote. One whose value is an empty text is marked as text."""
_MOST_NOTES = 100
"""Rows. A longer sheet is no cover sheet."""


def tables(content: bytes, place: str, left_out: list[str]) -> list[Table]:
    """One for each visible sheet that holds numbers. The other sheets are named in `left_out`."""
    sheets, found = _sheets(content, place, left_out), []
    covers = {title: rows for title, rows in sheets if _is_a_cover(rows)}
    notes = [(title, " ".join(filter(None, row.cells))) for title, rows in covers.items() for row in rows]
    for title, rows in sheets:
        if table := find_table(rows, f"{place}, sheet {title!r}", sheet=title):
            others = (text for sheet, text in notes[: 2 * _MOST_NOTES] if sheet != title)
            found.append(replace(table, notes=tuple(others)))
        elif rows:
            left_out.append(f"Sheet {title!r} is left out: it holds no table of numbers")
    return found


def _is_a_cover(rows: Sequence[Row]) -> bool:
    """Words, or labels with a value each. A unit that is stated there holds for the other sheets."""
    return len(rows) <= _MOST_NOTES and all(sum(map(is_number, row.cells)) < 2 for row in rows)


def _sheets(content: bytes, place: str, left_out: list[str]) -> list[tuple[str, list[Row]]]:
    """Each visible sheet's title and rows. A formula gives the value that was last saved for it.

    Hidden sheets are named in `left_out`.
    """
    from openpyxl import load_workbook

    found = []
    try:
        with warnings.catch_warnings(action="ignore"):
            for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
                if sheet.sheet_state == "visible":
                    # Some programs state a wrong size for the sheet.
                    sheet.reset_dimensions()
                    found.append((sheet.title, _rows(sheet.iter_rows(values_only=True), place)))
                else:
                    left_out.append(f"Sheet {sheet.title!r} is left out: it is hidden")
    except FormatError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise FormatError(f"{place}: is a damaged workbook ({error})") from None
    return found


def _rows(values: Iterable[Sequence[object]], place: str) -> list[Row]:
    rows, count = [], 0
    for line, cells in enumerate(values, 1):
        if line > limits.SAMPLES:
            raise FormatError(f"{place}: has more rows than the limit of {limits.SAMPLES}")
        row = Row(line, [_text(cell) for cell in cells])
        count += len(cells)
        limit_table(row, count, place)
        if any(row.cells):
            rows.append(row)
    return rows


def _text(cell: object) -> str:
    text = "" if cell is None else unicodedata.normalize("NFC", " ".join(str(cell).split()))
    # A fourth decimal keeps a true number from being taken for one with grouped thousands.
    return f"{text}0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text
