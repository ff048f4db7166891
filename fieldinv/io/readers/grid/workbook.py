"""The cells on the sheets of an xlsx workbook."""

import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.grid import limits
from fieldinv.io.readers.grid.delimited import Row, limit_table

UNCALCULATED = re.compile(rb'(?<!t="str")><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
"""In a sheet's XML, a formula that a script wrote. One whose value is an empty text is marked as text."""


def sheets(content: bytes, place: str, left_out: list[str]) -> list[tuple[str, list[Row]]]:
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
