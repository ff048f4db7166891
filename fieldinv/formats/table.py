"""A table found among the rows of a file: below any titles, with its headings, units and decimal mark."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from fieldinv import units
from fieldinv.arrays import Floats
from fieldinv.errors import FormatError
from fieldinv.formats import numerals
from fieldinv.formats.delimited import Row
from fieldinv.formats.headings import is_unit, repaired, split_heading

_MOST_TITLE_ROWS = 300
_VOLTAGES = ("v", "mv", "volt", "volts")
_SUMMARY = re.compile(
    r"(grand )?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|st\w*\.? ?dev\w*|cov"
)


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    """As written, with the unit from a row of units; empty in a table without headings."""
    name: str
    """The heading without its unit, as lower-case words and numbers one space apart: "d 1"."""
    unit: str
    cells: Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    place: str
    """The file, and any sheet, as messages name them."""
    sheet: str
    titles: tuple[str, ...]
    """The rows above the headings."""
    columns: tuple[Column, ...]
    lines: tuple[int, ...]
    """Each row's line in the file."""
    overfull: frozenset[int]
    """The rows with more numbers than there are headings, whose cells may have shifted."""
    decimal: numerals.DecimalMark

    def find(self, pattern: str) -> Column | None:
        """The first column whose `name` matches a regular expression in full."""
        return next((column for column in self.columns if re.fullmatch(pattern, column.name)), None)

    def error(self, message: str, row: int | None = None) -> FormatError:
        return FormatError(f"{self.place}{'' if row is None else f', line {self.lines[row]}'}: {message}")

    def label(self, column: Column) -> str:
        return f"column {column.heading!r}" if column.heading else f"column {self.columns.index(column) + 1}"

    def number(self, column: Column, row: int) -> float:
        """One cell. Raises `ValueError` with the column and what was expected."""
        if row in self.overfull:
            raise ValueError(
                "has more numbers than there are headings; is a comma both delimiter and decimal?"
            )
        try:
            return numerals.number(column.cells[row], self.decimal)
        except ValueError as error:
            raise ValueError(f"{self.label(column)}: {error}") from None

    def plain(self, cell: str) -> str:
        """A number with a decimal point and no grouping; any other cell as it is."""
        value = numerals.optional(cell, self.decimal) if re.search("[., ]", cell) else None
        return cell if value is None else f"{value:.15g}"

    def numbers(self, column: Column) -> Floats:
        """A whole column as written. Raises `FormatError` at the first cell that is not a finite number."""
        if self.decimal == "." and not self.overfull and "_" not in "".join(column.cells):
            try:
                if np.isfinite(values := np.array(column.cells, dtype=float)).all():
                    return values
            except ValueError:
                pass
        values = np.empty(len(self.lines))
        for row in range(len(values)):
            try:
                values[row] = self.number(column, row)
            except ValueError as error:
                raise self.error(str(error), row) from None
        return values

    def unit(
        self, column: Column, dimensions: Sequence[units.Dimension], planned: str | None = None, key: str = ""
    ) -> tuple[units.Dimension, float]:
        """What a column measures, among `dimensions`, and the SI value of its unit.

        The heading's unit comes first; `planned` is the value of the plan's `[file]` key named `key`.
        """
        stated = is_unit(column.unit) or column.unit.lower() in _VOLTAGES
        unit = column.unit if stated else planned or column.unit
        for dimension in dimensions:
            try:
                return dimension, units.factor(unit, dimension)
            except ValueError:
                continue
        remedy = "write it in brackets in the heading" + (
            f", or set {key} under [file] in the plan" * bool(key)
        )
        got = repr(unit) if unit else "none"
        raise self.error(
            f"{self.label(column)}: expected a unit of {' or '.join(dimensions)}, got {got}; {remedy}"
        )

    def si(
        self, column: Column, dimension: units.Dimension, planned: str | None = None, key: str = ""
    ) -> Floats:
        """A whole column in SI. Not for temperatures."""
        return self.numbers(column) * self.unit(column, [dimension], planned, key)[1]


def find_table(rows: Sequence[Row], place: str, sheet: str = "") -> Table | None:
    """None when the rows hold no numbers."""
    header, start = _header(rows)
    body = [row for row in rows[start:] if _is_data(row.cells, header)]
    if not any(_has_number(row.cells) for row in body[:_MOST_TITLE_ROWS]):
        return None
    headings = _headings(rows[start - len(header) : start], max(len(row.cells) for row in body))
    width = max((index + 1 for index, heading in enumerate(headings) if heading), default=len(headings))
    cells = [*zip_longest(*(row.cells for row in body), fillvalue="")]
    cells += [("",) * len(body)] * (width - len(cells))
    columns = [
        Column(heading, *split_heading(heading), column)
        for heading, column in zip(headings[:width], cells, strict=False)
        if heading or any(column)
    ]
    sampled = body[:: max(1, len(body) * width // 2000)]
    return Table(
        place=place,
        sheet=sheet,
        titles=tuple(" ".join(filter(None, row.cells)) for row in rows[: start - len(header)]),
        columns=tuple(columns),
        lines=tuple(row.line for row in body),
        overfull=frozenset(index for index, row in enumerate(body) if _has_number(row.cells[width:])),
        decimal=numerals.decimal_mark(cell for row in sampled for cell in row.cells),
    )


def _has_number(cells: Sequence[str]) -> bool:
    return any(map(numerals.is_number, cells))


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def _header(rows: Sequence[Row]) -> tuple[list[list[str]], int]:
    """The rows of headings (none, names, or names and units) and the index of the first row of data."""
    top = [row.cells for row in rows[:_MOST_TITLE_ROWS]]
    counts = [sum(map(numerals.is_number, cells)) for cells in top]
    typical = sorted(count for count in counts if count)[sum(map(bool, counts)) // 2] if any(counts) else 0
    # Titles may hold a number or two; the headings are the fullest row of words that numbers follow.
    candidates = [
        index
        for index, cells in enumerate(top[:-1])
        if _filled(cells) >= max(2, 0.6 * typical)
        and counts[index] <= (_filled(cells) - 1) // 2
        and counts[index] < typical / 2
        and any(count >= typical / 2 for count in counts[index + 1 : index + 4])
        and not _only_units(cells)
    ]
    if not candidates:
        first = next((index for index, count in enumerate(counts) if count >= max(1, 0.6 * typical)), 0)
        numbered = (
            len(top) > first + 1 and counts[first] == counts[first + 1] - 1 and top[first][0][:1].isalpha()
        )
        return ([top[first]], first + 1) if numbered else ([], first)
    # Of those above the first numbers, the nearest; a row further down is a repeat or a damaged drop.
    fullest = max(min(_filled(top[index]), typical) for index in candidates)
    candidates = [index for index in candidates if _filled(top[index]) >= fullest]
    names = candidates[0]
    while (
        names + 1 in candidates
        and _filled(top[names + 1]) >= _filled(top[names])
        and _is_named(top[names + 1])
    ):
        names += 1
    header = top[names : names + 1 + _only_units(top[names + 1])]
    return header, names + len(header)


def _is_named(cells: Sequence[str]) -> bool:
    """Headings differ from each other, unlike a row of "n/a"."""
    return len(set(cells) - {""}) > _filled(cells) / 2


def _only_units(cells: Sequence[str]) -> bool:
    words = [repaired(cell).strip("[]()# ") for cell in cells if cell.strip("-[]()# ")]
    return bool(words) and sum(map(is_unit, words)) > len(words) / 2


def _headings(header: Sequence[Row], width: int) -> list[str]:
    if not header:
        return [""] * width
    names, below = header[0].cells, header[1].cells if len(header) > 1 else []
    if len(names) > width:
        names = _rejoined(names)
    bare = [unit.strip("-[]()# ") for unit in below]
    return [
        f"{name} [{unit}]" if name and unit else name for name, unit in zip_longest(names, bare, fillvalue="")
    ]


def _rejoined(words: Sequence[str]) -> list[str]:
    """Mend headings such as "Channel 1" or "load kN" that splitting at spaces took apart."""
    names: list[str] = []
    for word in words:
        if names and names[-1] and (word.isdigit() or (len(word) > 1 and is_unit(word))):
            names[-1] += f" {word}"
        elif names or word not in ("#", "%"):
            names.append(word)
    return names


def _is_data(cells: list[str], header: Sequence[list[str]]) -> bool:
    """False for a repeat of the headings, a comment, a rule or a row of totals."""
    first = next(filter(None, cells))
    if numerals.is_number(first):
        return True
    if (
        cells in header
        or _SUMMARY.fullmatch(first.lower().rstrip(":."))
        or not "".join(cells).strip("-=_:+ ")
    ):
        return False
    comment = first.startswith("#") and not first.rstrip("!?").isupper()
    return not comment and (_filled(cells) > 2 or _has_number(cells))
