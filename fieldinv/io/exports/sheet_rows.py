"""A worksheet's rows as XML. openpyxl makes an object of every cell, which takes twenty times as long."""

import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from html import escape
from io import BytesIO
from itertools import count
from math import isfinite
from typing import BinaryIO, NamedTuple

from pydantic_core import to_json

from fieldinv.io.exports.tables import Cell

FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
"""How text begins that a spreadsheet would run."""

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 32767
_EPOCH = datetime(1899, 12, 30)
_END_OF_ROWS = b"</sheetData>"


class Styles(NamedTuple):
    """The numbers under which a workbook keeps the styles that rows need."""

    date: int
    quoted: int
    """Text that stays text when its cell is edited."""


def storable(text: str) -> str:
    return _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text)[:_LONGEST_TEXT]


def as_xml(rows: Iterable[Sequence[Cell]], letters: Sequence[str], styles: Styles) -> Iterator[bytes]:
    """Each row, numbered from 2, below the headings."""
    for number, row in zip(map(str, count(2)), rows, strict=False):
        cells = [
            f'<c r="{letter}{number}"><v>{digits}</v></c>'
            if digits != "null"
            else f'<c r="{letter}{number}"{_content(cell, styles)}</c>'
            for letter, cell, digits in zip(letters, row, _digits(row), strict=True)
            if digits != "null" or (cell is not None and cell != "")
        ]
        yield f'<row r="{number}">{"".join(cells)}</row>'.encode()


def _digits(row: Sequence[Cell]) -> list[str]:
    """Each finite float as text, and "null" for any other cell. `repr` takes five times as long."""
    floats = [cell if type(cell) is float else None for cell in row]
    return to_json(floats, inf_nan_mode="null").decode()[1:-1].split(",")


@lru_cache(1024, typed=True)
def _content(cell: str | float | datetime, styles: Styles) -> str:
    if isinstance(cell, bool):
        return f' t="b"><v>{cell:d}</v>'
    if isinstance(cell, datetime):  # a workbook knows no zones, so the time stays the site's own
        return f' s="{styles.date}"><v>{(cell.replace(tzinfo=None) - _EPOCH).total_seconds() / 86400}</v>'
    if not isinstance(cell, str):
        return f"><v>{cell}</v>" if isfinite(cell) else ">"
    style = f' s="{styles.quoted}"' if FORMULA.match(cell) else ""
    text = escape(storable(cell), quote=False).replace("\r", "&#13;")
    return f'{style} t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'


def write_with_rows(workbook: bytes, rows: Mapping[str, Iterable[bytes]], stream: BinaryIO) -> None:
    """Copy a workbook, adding rows to the sheets that `rows` names by their paths in the archive."""
    # Straight onto a full disk, the archive would stay open and complain of it later.
    packed = BytesIO()
    with (
        zipfile.ZipFile(BytesIO(workbook)) as source,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            before, end, after = source.read(name).partition(_END_OF_ROWS)
            with target.open(name, "w") as member:
                member.write(before)
                member.writelines(rows.get(name, ()))
                member.write(end + after)
    stream.write(packed.getbuffer())
