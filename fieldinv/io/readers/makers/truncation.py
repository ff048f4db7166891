"""Telling a maker's text file that was cut off in copying from one that is whole."""

import re
from collections.abc import Sequence

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.makers.layout import StationLines


def cut_off(file: InputFile, line: int) -> FormatError:
    return file.error("is cut off inside its last station; copy the file again, or delete that station", line)


def refuse_cut_row(file: InputFile, line: int, cells: Sequence[str], above: Sequence[str]) -> None:
    """Refuse a row that ends the file with too few values, or with too few decimals in its last."""
    if line == len(file.lines) and above and cells:
        usual = min(map(_decimals, [above[-1], *cells[-3:-1]]))
        if len(cells) < len(above) or (_decimals(cells[-1]) < usual and not _trims_zeros(file)):
            raise cut_off(file, line)


def _trims_zeros(file: InputFile) -> bool:
    """Whether the rows like the last write 12.5 for 12.50, so that a short number is no sign of a cut."""
    number = r"-?\d+(?:\.\d+)?" if "." in file.lines[-1] else r"-?\d+(?:,\d+)?"
    *rows, last = (re.findall(number, text[:2000]) for text in file.lines[-500:])
    columns = [*zip(*(row for row in rows if len(row) == len(last)), strict=True)][-3:]
    decimals = [{re.split("[.,]|$", cell, maxsplit=1)[1] for cell in column} for column in columns]
    is_padded = any(digits.endswith("0") for column in decimals for digits in column)
    return not is_padded and any(len(set(map(len, column))) > 1 for column in decimals)


def refuse_cut_end(file: InputFile, stations: Sequence[StationLines]) -> None:
    """Refuse a text file that stops in mid-line at a station without a sound last drop."""
    last = len(file.lines)
    if file.lines[-1].strip() and stations:
        drops = stations[-1].drops
        if not drops or any(fault.startswith(f"line {last}:") for fault in drops[-1].faults):
            raise cut_off(file, last)


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])
