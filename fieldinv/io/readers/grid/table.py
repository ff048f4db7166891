"""A table of named columns, with the role of every other row, and its cells as numbers."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import FormatError
from fieldinv._base.units import Dimension, factor
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.delimited import Row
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
    offset: str = ""
    """Its cell in a row of the sensors' offsets."""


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
    decimal: numerals.DecimalMark
    overfull: frozenset[int] = frozenset()
    """The lines with more numbers than there are headings, whose cells may have shifted."""
    grid: Sequence[Row] = ()
    """Every row that is not blank, as it was read."""
    aside: Mapping[int, str] = field(default_factory=dict)
    """By line, the role of each row of the `grid` that is not among the `lines`: "title", "summary"..."""
    marks: Mapping[int, str] = field(default_factory=dict)
    """By line, the rows that a workbook has "hidden" or "struck out"."""
    notes: tuple[str, ...] = ()
    """Comments and footnotes, and the rows of a workbook's other sheets where those hold only words."""

    @property
    def remarks(self) -> list[str]:
        """All that is said of the table."""
        return [text[:200] for text in (self.sheet, *self.titles, *self.notes) if text]

    @property
    def has_headings(self) -> bool:
        return any(column.heading for column in self.columns)

    def find(self, pattern: str) -> Column | None:
        """The first column whose `name` matches a regular expression in full."""
        return next((column for column in self.columns if re.fullmatch(pattern, column.name)), None)

    def error(self, message: str, row: int | None = None) -> FormatError:
        return FormatError(f"{self.place}{'' if row is None else f', line {self.lines[row]}'}: {message}")

    def label(self, column: Column) -> str:
        return f"column {column.heading or column.position!r}"

    def number(self, column: Column, row: int) -> float:
        """One cell. Raises `ValueError` with the column and what was expected."""
        if self.lines[row] in self.overfull:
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

    def floats(self, column: Column) -> Floats:
        """The same, with NaN for None."""
        return np.array(self.optional_numbers(column), dtype=float)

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
        self, column: Column, dimensions: Sequence[Dimension], planned: str | None = None, key: str = ""
    ) -> tuple[Dimension, float]:
        """What a column measures, among `dimensions`, and the SI value of its unit.

        `planned` is the value of the plan's `[file]` key named `key`. It serves only a heading that has no
        unit: one that is not understood may be ten or a thousand times the plan's.
        """
        unit = column.unit or planned or ""
        for dimension in dimensions:
            with suppress(ValueError):
                return dimension, factor(unit, dimension)
        remedy = "correct the heading"
        if not column.unit:
            remedy = "write it in brackets in the heading"
            remedy += f", or set {key} under [file] in the plan" * bool(key)
        elif not is_unit(unit) and " or " not in unit:
            remedy += f', or say what it means under [file.units] in the plan: "{unit}" = "..."'
        wanted, got = " or ".join(dimensions), repr(unit) if unit else "none"
        raise self.error(f"{self.label(column)}: expected a unit of {wanted}, got {got}; {remedy}")

    def si(self, column: Column, dimension: Dimension, planned: str | None = None, key: str = "") -> Floats:
        """A whole column in SI. Not for temperatures."""
        return self.unit(column, [dimension], planned, key)[1] * self.numbers(column)
