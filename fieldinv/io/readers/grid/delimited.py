"""Delimited text as rows of cells, whatever the delimiter."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.grid import limits
from fieldinv.io.readers.grid.numerals import is_number

_DELIMITERS = "\t;|, "
_SAMPLED_LINES = 40
# A word, with the bracketed unit that may follow it.
_WORD = re.compile(r'"[^"]*"|\S+(?: ?(?:\[[^\[\]]*\]|\([^()]*\)))?')
_INVISIBLE = " \t\xa0\u200b\ufeff"


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_rows(lines: Sequence[str], place: str) -> list[Row]:
    """The rows that are not blank, with their cells trimmed."""
    filled = [line for line in lines if line.strip()]
    sample = [line[:4000] for line in filled[:: max(1, len(filled) // _SAMPLED_LINES)]]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _score(sample, delimiter))
    if delimiter != " ":
        limit_table(Row(0, []), sum(line.count(delimiter) for line in filled), place)
    rows, count = [], 0
    for row in _rows(lines, delimiter, place):
        if any(row.cells):
            rows.append(row)
            count += len(row.cells)
            limit_table(row, count, place)
    return rows


def limit_table(row: Row, cells: int, place: str) -> None:
    if any(row.cells[limits.CHANNELS :]):
        raise FormatError(f"{place}, line {row.line}: has more columns than the limit of {limits.CHANNELS}")
    if cells > limits.CELLS:
        raise FormatError(f"{place}: has more cells than the limit of {limits.CELLS}")


def _score(sample: Sequence[str], delimiter: str) -> float:
    """How many digits end up in cells that are numbers."""
    rows = [_cells(line, delimiter) for line in sample]
    digits = sum(
        sum(map(str.isdigit, cell)) for cells in rows if len(cells) > 1 for cell in cells if is_number(cell)
    )
    # Spaces also split the notes, and commas the decimals, in a table that has another delimiter.
    return digits * {" ": 0.7, ",": 0.9}.get(delimiter, 1.0)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        return [cell.strip(_INVISIBLE) for cell in cells]
    if not any(mark in line for mark in '"[(') or len(line) > 64 * limits.CHANNELS:
        return line.split(maxsplit=limits.CHANNELS)
    words = line.split()
    only_units = all(word[0] in "[(" for word in words)
    return words if only_units else [word.strip('"') for word in _WORD.findall(line)]


def _rows(lines: Sequence[str], delimiter: str, place: str) -> Iterator[Row]:
    index = 0
    while index < len(lines):
        line, first = lines[index], index + 1
        index += 1
        if '"' not in line and delimiter != " ":
            yield Row(first, [cell.strip(_INVISIBLE) for cell in line.split(delimiter, 16 * limits.CHANNELS)])
            continue
        # A quoted cell may hold line breaks, but a stray quote must not swallow the rows below it.
        if line.count('"') % 2 and (line.startswith('"') or f'{delimiter}"' in line):
            last = _end_of_quoted_row(lines, index)
            line, index = " ".join(lines[first - 1 : last]), last
        try:
            yield Row(first, _cells(line, delimiter))
        except csv.Error as error:
            raise FormatError(f"{place}, line {first}: {error}") from None


def _end_of_quoted_row(lines: Sequence[str], start: int) -> int:
    for index in range(start, min(start + 40, len(lines))):
        if lines[index].count('"') % 2:
            return index + 1
    return start
