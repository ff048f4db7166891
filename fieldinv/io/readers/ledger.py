"""The account of a file: the role of each row and column of its tables, and what the plan is asked."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.model.finding import Finding, listed

_NOT_JUDGED = ("rejected", "seating drop", "no thickness")
_OF_THE_LAYOUT = ("title", "header", "further sensor")
"""The roles of rows that are read, though they make no record of their own."""


class Answer(NamedTuple):
    """A line of the plan that settles a question."""

    meaning: str
    """As in "they are as measured"."""
    table: str
    key: str
    value: Any

    def __str__(self) -> str:
        # With this separator, JSON is a line of TOML.
        toml = partial(json.dumps, ensure_ascii=False, separators=(", ", " = "))
        is_bare = self.key.isascii() and self.key.isidentifier()
        return f"{self.key if is_bare else toml(self.key)} = {toml(self.value)} under [{self.table}]"


class Question(NamedTuple):
    answers: Sequence[Answer]
    lines: frozenset[int]
    """Those that it holds back; empty if all."""


class Role(NamedTuple):
    name: str
    """As `[file.columns]` would name it, where it has a key."""
    unit: str = ""
    detail: str = ""


@dataclass
class Ledger:
    """One table's. A reader fills it as it goes, so that even a refused table can be shown."""

    table: Table
    columns: dict[int, Role] = field(default_factory=dict)
    """By position."""
    rows: dict[int, str] = field(default_factory=dict)
    """By line, each row of measurements: "drop", "sample", "rejected"..."""
    questions: dict[Finding, Question] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def role(self, column: Column) -> Role:
        return self.columns.get(column.position) or Role("not used" if any(column.cells) else "empty")

    def close(self, role: str) -> None:
        """Give the remaining rows of measurements their role, and prove that no row has vanished."""
        table = self.table
        self.rows = dict.fromkeys(table.lines, role) | self.rows
        if table.grid and sorted([*table.lines, *table.aside]) != [row.line for row in table.grid]:
            raise table.error("its rows do not add up, which is a fault in fieldinv; please report it")

    @property
    def tally(self) -> Counter[str]:
        """How many rows have each role."""
        return Counter(role for _, role in sorted({**self.table.aside, **self.rows}.items()))

    def left_out(self) -> Iterator[str]:
        """Each row that is not judged, by name, and each column that is not understood."""
        table, named = self.table, defaultdict(list)
        for line, cells, _ in table.grid:
            role = table.aside.get(line) or self.rows.get(line, "")
            if role in _NOT_JUDGED or (line in table.aside and role not in _OF_THE_LAYOUT):
                named[role].append(f"line {line} ({next(filter(None, cells))[:40]!r})")
        sheet = f"Sheet {table.sheet!r}: " if table.sheet else ""
        yield from (f"{sheet}Not judged ({role}): {listed(rows, 50)}" for role, rows in named.items())
        if unused := [table.label(each) for each in table.columns if self.role(each).name == "not used"]:
            yield f"{sheet}Not understood, unless [file.columns] names them: {listed(unused, 60)}"


@dataclass
class Account:
    """What was taken for what, and what was left out."""

    ledgers: list[Ledger] = field(default_factory=list)
    used: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The sheets, columns and rows that no record holds."""

    def closed(self) -> "Account":
        self.left_out += (line for ledger in self.ledgers for line in ledger.left_out())
        return self

    def enter(self, table: Table, rows: str, columns: dict[Column, Role]) -> None:
        """For a reader that asks nothing."""
        self.ledgers.append(Ledger(table, {column.position: role for column, role in columns.items()}))
        self.ledgers[-1].close(rows)
