"""A table of named columns, its cells as numbers, and the account of how a file was understood."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import FormatError
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.headings import is_unit


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    """As written, with the unit from a row of units; empty in a table without headings."""
    name: str
    """The heading without its unit, as lower-case words and numbers one space apart: "d 1"."""
    unit: str
    cells: Sequence[str]
    position: int = 0
    """In the file, counted from 1."""


class LeftOut(NamedTuple):
    line: int
    label: str
    why: str
    """What such rows are: "summaries", "comments"..."""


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
    left_out: tuple[LeftOut, ...] = ()
    """The rows below the headings that are not measurements."""
    notes: tuple[str, ...] = ()
    """The rows of a workbook's other sheets, where those hold only words about it."""

    @property
    def remarks(self) -> list[str]:
        """All that is said of the table: its sheet's name, titles, comments, footnotes and `notes`."""
        among_rows = (row.label for row in self.left_out[:300] if row.why != "summaries")
        return [*filter(None, [self.sheet]), *self.titles, *among_rows, *self.notes]

    def without(self, row: int, why: str = "") -> "Table":
        """The table less one row, which is listed in `left_out` if a reason is given."""
        label = next(column.cells[row] for column in self.columns if column.cells[row])
        return replace(
            self,
            columns=tuple(
                replace(each, cells=[*each.cells[:row], *each.cells[row + 1 :]]) for each in self.columns
            ),
            lines=self.lines[:row] + self.lines[row + 1 :],
            overfull=frozenset(index - (index > row) for index in self.overfull - {row}),
            left_out=(*self.left_out, LeftOut(self.lines[row], label, why)) if why else self.left_out,
        )

    def find(self, pattern: str) -> Column | None:
        """The first column whose `name` matches a regular expression in full."""
        return next((column for column in self.columns if re.fullmatch(pattern, column.name)), None)

    def error(self, message: str, row: int | None = None) -> FormatError:
        return FormatError(f"{self.place}{'' if row is None else f', line {self.lines[row]}'}: {message}")

    def label(self, column: Column) -> str:
        if column.heading:
            return f"column {column.heading!r}"
        return f"column {column.position or self.columns.index(column) + 1}"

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

    def optional_numbers(self, column: Column) -> list[float | None]:
        """A whole column as written, with None for each cell that is not a number."""
        found = {cell: numerals.optional(cell, self.decimal) for cell in set(column.cells)}
        return [found[cell] for cell in column.cells]

    def plain(self, cell: str) -> str:
        """A number with a decimal point and no grouping; any other cell as it is."""
        value = numerals.optional(cell, self.decimal) if re.search("[., ]", cell) else None
        return cell if value is None else repr(value).removesuffix(".0")

    def numbers(self, column: Column) -> Floats:
        """A whole column as written. Raises `FormatError` at the first cell that is not a finite number."""
        if self.decimal == "." and not self.overfull and "_" not in "".join(column.cells):
            with suppress(ValueError):
                if (np.abs(values := np.array(column.cells, dtype=float)) <= numerals.LARGEST).all():
                    return values
        return np.array([self.required(column, row) for row in range(len(self.lines))])

    def required(self, column: Column, row: int) -> float:
        """As `number`, but raises `FormatError`."""
        try:
            return self.number(column, row)
        except ValueError as error:
            raise self.error(str(error), row) from None

    def unit(
        self, column: Column, dimensions: Sequence[units.Dimension], planned: str | None = None, key: str = ""
    ) -> tuple[units.Dimension, float]:
        """What a column measures, among `dimensions`, and the SI value of its unit.

        `planned` is the value of the plan's `[file]` key named `key`. It serves only a heading that has no
        unit: one that is not understood may be ten or a thousand times the plan's.
        """
        unit = column.unit or planned or ""
        for dimension in dimensions:
            with suppress(ValueError):
                return dimension, units.factor(unit, dimension)
        if not column.unit:
            in_plan = f", or set {key} under [file] in the plan" if key else ""
            remedy = f"write it in brackets in the heading{in_plan}"
        elif is_unit(unit) or " or " in unit:
            remedy = "correct the heading"
        else:
            remedy = (
                f'correct the heading, or say what it means under [file.units] in the plan: "{unit}" = "..."'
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


@dataclass
class Account:
    """What was taken for what, and what was left out."""

    used: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The sheets, columns and rows that no record holds."""

    @property
    def lines(self) -> list[str]:
        return [*self.used, *self.left_out]

    def leave_out_rows(self, table: Table) -> None:
        sheet = f"Sheet {table.sheet!r}: " if table.sheet else ""
        if table.titles:
            self.used.append(f"{sheet}Titles: {listed([repr(title[:60]) for title in table.titles], 5)}")
        for why in dict.fromkeys(row.why for row in table.left_out):
            rows = [f"line {row.line} ({row.label[:40]!r})" for row in table.left_out if row.why == why]
            self.left_out.append(f"{sheet}Rows left out as {why}: {listed(rows, 20)}")


def listed(items: Sequence[str], most: int) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
