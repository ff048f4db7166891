"""Which column of a table holds what, and the questions for the plan where that is not certain."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fieldinv._base.units import Dimension
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid.headings import plain_words, repaired, split_heading
from fieldinv.io.readers.grid.numerals import count_numbers
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.ledger import Answer, Ledger, Question, Role
from fieldinv.model.finding import Finding, listed
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import folded


class Measured(NamedTuple):
    column: Column
    dimension: Dimension
    scale: float
    """The SI value of the column's unit."""


class Columns:
    """Hands out a table's columns, each for one purpose. The plan's `[file.columns]` comes first."""

    def __init__(self, table: Table, plan: Plan) -> None:
        self.plan, self.section, self.ledger = plan, plan.file, Ledger(table)
        self.remark, self._planned = self.ledger.remarks.append, plan.file.columns.as_named()
        self._asked: dict[int, dict[Finding, None]] = defaultdict(dict)  # by line, and under 0 for all
        named = (self.by_name(name) for names in self._planned.values() for name in names)
        self._reserved = {column.position for column in named if column}
        for column in filter(None, map(self.by_name, self._planned.get("ignore", ()))):
            self.use(column, "ignore")

    @property
    def table(self) -> Table:
        return self.ledger.table

    def named(self, key: str) -> list[Column]:
        """The columns that the plan names under a key."""
        for name in (name for name in self._planned.get(key, ()) if self.by_name(name) is None):
            headings = listed([repr(each.heading or each.position) for each in self.table.columns], 30)
            said = f"has no column {name!r}, which the plan names as {key} under [file.columns]"
            raise self.table.error(f"{said}; it has {headings}")
        return [*filter(None, map(self.by_name, self._planned.get(key, ())))]

    def by_name(self, name: str | int) -> Column | None:
        columns = self.table.columns
        if isinstance(name, int):
            return next((column for column in columns if column.position == name), None)
        exact = (column for column in columns if column.heading.casefold() == name.strip().casefold())
        alike = (column for column in columns if plain_words(column.heading) == plain_words(name) != "")
        unitless = (column for column in columns if column.name == split_heading(name)[0] != "")
        return next(exact, None) or next(alike, None) or next(unitless, None)

    @property
    def free(self) -> list[Column]:
        """Those that have no purpose yet."""
        taken = self._reserved.union(self.ledger.columns)
        return [each for each in self.table.columns if each.position not in taken]

    def headed(self, pattern: str) -> list[Column]:
        """The free columns that hold something, and whose names match."""
        found = (each for each in self.free if re.fullmatch(pattern, vocabulary.essence(each.name)))
        return [each for each in found if any(each.cells)]

    def candidates(self, meaning: str) -> Iterator[Column]:
        """The plan's choice, or else the free columns with one of the usual headings, the surest first."""
        usual = (column for pattern in vocabulary.MEANINGS[meaning] for column in self.headed(pattern))
        return iter(self.named(meaning) or list(usual))

    def take(self, meaning: str) -> Column | None:
        column = next(self.candidates(meaning), None)
        return column and self.use(column, meaning)

    def units_in(self, meaning: str) -> tuple[Column | None, set[str]]:
        """A column of units, and those that are written in it."""
        column = next(self.candidates(meaning), None)
        written = set(column.cells if column else ()) - {""}
        return column, {self.section.unit_for(repaired(cell)) for cell in written}

    def use(self, column: Column, role: str, unit: str | None = "", detail: str = "") -> Column:
        self.ledger.columns[column.position] = Role(role, unit or "", detail)
        return column

    def measure(self, column: Column, role: str, unit: str, key: str, *dimensions: Dimension) -> Measured:
        """Use a column in the `unit` that the file gives it, or else in that of the plan's `key`."""
        planned = getattr(self.section, key)
        self.use(column, role, unit or planned, "" if unit or not planned else "unit from the plan")
        return Measured(column, *self.table.unit(replace(column, unit=unit), dimensions, planned, key))

    def doubt_unread(self, column: Column, found: Sequence[float | None], wanted: str) -> None:
        """Name the first filled cell from which nothing was `found`."""
        for line, cell, value in zip(self.table.lines, column.cells, found, strict=True):
            if value is None and cell.lower() not in vocabulary.NO_VALUE:
                said = f"{self.table.label(column)} holds {cell[:40]!r} on line {line}"
                self.ask("reading", f"{said}, and such values are not kept; expected {wanted}")
                return

    def ask(self, kind: str, cause: str, *choices: tuple[str, str, Any], rows: Iterable[int] = ()) -> None:
        """Give some rows, or else all, a finding. Without choices, the cause ends in its own remedy.

        Each choice is what may be so, the plan's dotted key that says it, and that key's value.
        """
        answers, lines = [self._answer(*each) for each in choices], [self.table.lines[row] for row in rows]
        where = f"line{'s' * (len(lines) > 1)} {listed([*map(str, lines)], 5)}: " if lines else ""
        remedy = "; ".join(f"if {answer.meaning}, write {answer}" for answer in answers) + " in the plan"
        finding = Finding(kind, where + cause, remedy) if answers else Finding.of(kind, cause)
        self.ledger.questions[finding] = Question(answers, frozenset(lines))
        for line in lines or [0]:
            self._asked[line][finding] = None

    def _answer(self, meaning: str, key: str, value: Any) -> Answer:
        """An addition to a list goes on from what the plan has there."""
        *tables, key = key.split(".", 2)
        value = value.heading or value.position if isinstance(value, Column) else value
        if key in ("keep", "reject", "seating", "ignore", "exclude"):
            written: Any = self.plan.as_dict()
            for name in (*tables, key):
                written = folded(written).get(name, {})
            value = [*(written if isinstance(written, list) else filter(None, [written])), value]
        return Answer(meaning, ".".join(tables), key, value)

    def findings(self, row: int) -> tuple[Finding, ...]:
        return (*self._asked[0], *self._asked.get(self.table.lines[row], ()))

    def numbers_by_row(self, measured: list[Column], rows: Sequence[int]) -> list[dict[str, float]]:
        """Some rows' numbers outside the `measured` columns, by heading, for a plan to draw on."""
        found, skipped = [dict[str, float]() for _ in rows], {each.position for each in measured}
        for column in (each for each in self.table.columns if each.heading and each.position not in skipped):
            chosen = replace(column, cells=[column.cells[row] for row in rows])
            if column in self.free and count_numbers(chosen.cells[:50]):
                self.use(column, "other numbers", column.unit)
            for numbers, value in zip(found, self.table.optional_numbers(chosen), strict=True):
                numbers |= {} if value is None else {column.heading: value}
        return found


def distinct(table: Table, sensors: list[Column]) -> list[Column]:
    names = [column.name for column in sensors]
    for index, column in enumerate(sensors):
        if column.name and column.name in names[:index]:
            raise table.error(f"{table.label(column)} names a sensor that an earlier column has; keep one")
    return sensors
