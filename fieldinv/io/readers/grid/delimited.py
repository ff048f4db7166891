"""Delimited text as rows of cells, whatever the delimiter. A typed quote never swallows a row."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.grid import limits
from fieldinv.io.readers.grid.numerals import count_numbers, is_number

_DELIMITERS = "\t;|, "
_SAMPLED_LINES = _LONGEST_CELL_IN_LINES = 40
# A word, with the bracketed unit that may follow it.
_WORD = re.compile(r'"[^"\s][^"]*"(?!\S)|\S+(?: ?(?:\[[^\[\]]*\]|\([^()]*\)))?')
_INVISIBLE = " \t\xa0\u200b\ufeff"


class Row(NamedTuple):
    line: int
    cells: list[str]
    mark: str = ""
    """How a workbook disowns it: "hidden" or "struck out"."""


def split_rows(lines: Sequence[str], place: str) -> list[Row]:
    """The rows that are not blank, with their cells trimmed."""
    filled = [line for line in lines if line.strip()]
    sample = [line[:4000] for line in filled[:: max(1, len(filled) // _SAMPLED_LINES)]]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _score(sample, delimiter))
    limits.refuse_excess(place, cells=sum(line.count(delimiter) for line in filled) * (delimiter != " "))
    widths = (len(_cells(line, delimiter)) for line in sample if not _ditto(delimiter).search(line))
    width, rows, count = max(widths, default=0), [], 0
    try:
        for row in (row for row in _rows(lines, delimiter, width) if any(row.cells)):
            rows.append(row)
            count += len(row.cells)
            if count > limits.CELLS or any(row.cells[limits.CHANNELS :]):
                limits.refuse_excess(f"{place}, line {row.line}", len(row.cells), count)
    except csv.Error as error:
        raise FormatError(f"{place}, after line {rows[-1].line if rows else 0}: {error}") from None
    return rows


def _score(sample: Sequence[str], delimiter: str) -> float:
    """How many digits end up in cells that are numbers."""
    rows = [cells for line in sample if len(cells := _cells(line, delimiter)) > 1]
    digits = sum(sum(map(str.isdigit, cell)) for cells in rows for cell in cells if is_number(cell))
    # Spaces also split the notes, and commas the decimals, in a table that has another delimiter.
    return digits * {" ": 0.7, ",": 0.9}.get(delimiter, 1.0)


def _ditto(delimiter: str) -> re.Pattern[str]:
    return re.compile(rf'(?<![^{delimiter}]) {{0,9}}" {{0,9}}(?![^{delimiter}])')


def _cells(line: str, delimiter: str, width: int = 0) -> list[str]:
    """Quotes enclose a cell, unless the row has its usual `width` only when they are taken as typed."""
    if delimiter == " ":
        if not any(mark in line for mark in '"[(') or len(line) > 64 * limits.CHANNELS:
            return line.split(maxsplit=limits.CHANNELS)
        only_units = all(word[0] in "[(" for word in line.split())
        return line.split() if only_units else [word.strip('"') or '"' for word in _WORD.findall(line)]
    cells = typed = line.split(delimiter, 16 * limits.CHANNELS)
    if '"' in line:
        readings = (line, _ditto(delimiter).sub('""""', line))
        choices = [next(csv.reader([each], delimiter=delimiter, skipinitialspace=True)) for each in readings]
        swallows = len(typed) == width and count_numbers(typed) > count_numbers(choices[0]) + 1
        choices += [typed] if swallows or line.count('"') % 2 else []
        cells = min(choices, key=lambda cells: abs(len(cells) - width) if width else -count_numbers(cells))
    return [cell.strip(_INVISIBLE) for cell in cells]


def _rows(lines: Sequence[str], delimiter: str, width: int) -> Iterator[Row]:
    end = 0
    for start, line in enumerate(lines):
        if start < end:
            continue
        if line.count('"') % 2 and (line.startswith('"') or f'{delimiter}"' in line):
            below = range(start + 1, min(start + _LONGEST_CELL_IN_LINES, len(lines)))
            end = next((index + 1 for index in below if lines[index].count('"') % 2), start + 1)
            end = end if _is_one_row(lines[start:end], delimiter, width) else start + 1
            line = " ".join(lines[start:end])
        yield Row(start + 1, _cells(line, delimiter, width))


def _is_one_row(lines: Sequence[str], delimiter: str, width: int) -> bool:
    """A quoted cell may hold line breaks, but never as much as a row, nor may it make its row too long."""
    try:
        cells = next(csv.reader(["\n".join(lines)], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    typed = [[cell.strip() for cell in line.split(delimiter)] for line in lines]
    swallowed = sum(map(count_numbers, typed)) - count_numbers(cells)
    within = [part for cell in cells if "\n" in cell for part in re.split(f"[\n{delimiter}]", cell)]
    are_whole = sum(len(each) >= width for each in typed) > 1
    holds_a_row = are_whole or swallowed > 2 or len(within) >= max(width, 3)
    return bool(within) and not holds_a_row and len(cells) <= width + 1
