"""A table of named columns, and its cells as numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import FormatError
from fieldinv.io.formats import numerals
from fieldinv.io.formats.headings import is_unit

_VOLTAGES = ("v", "mv", "volt", "volts")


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
        return cell if value is None else repr(value).removesuffix(".0")

    def numbers(self, column: Column) -> Floats:
        """A whole column as written. Raises `FormatError` at the first cell that is not a finite number."""
        if self.decimal == "." and not self.overfull and "_" not in "".join(column.cells):
            try:
                if (np.abs(values := np.array(column.cells, dtype=float)) <= numerals.LARGEST).all():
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
        stated = is_unit(column.unit) or column.unit.lower() in _VOLTAGES or " or " in column.unit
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
