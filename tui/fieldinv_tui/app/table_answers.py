"""A table as it reads under a plan, and the changes to that plan which its grid offers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fieldinv._base import units
from fieldinv._base.errors import FormatError
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.headings import split_heading
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.ledger import Answer, Ledger, Role
from fieldinv.io.readers.registry import reader_of, records_of
from fieldinv.io.readers.tables import basins, histories
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import folded
from fieldinv.model.plan.settings import ColumnNames
from fieldinv.model.record import TEMPERATURES

_FIRST = ("ignore", "load", "sensors", "station", "chainage", "lane", "drop", "note")
ROLES = (*_FIRST, *(key for key in ColumnNames.model_fields if key not in _FIRST))
_UNITS = {
    "load": ("load_unit", ("kN", "lbf", "kip", "kgf", "daN", "N", "kPa", "MPa", "psi")),
    "sensors": ("motion_unit", ("um", "mil", "0.01 mm", "mm", "in", "mm/s", "m/s", "m/s2")),
    "chainage": ("station_unit", ("m", "km", "ft", "mi", "20 m", "100 ft")),
    "time": ("time_unit", ("ms", "s", "us")),
    **dict.fromkeys(TEMPERATURES, ("temperature_unit", ("C", "F"))),
}
"""For each role that has a unit, its key in `[file]` and the usual choices."""


@dataclass(frozen=True)
class Preview:
    plan: Plan
    ledgers: list[Ledger]
    refusal: str = ""


def preview(path: Path, plan: Plan | None) -> Preview | None:
    """None for a file that is no table of drops, and so has no roles to choose."""
    file = InputFile.open(path, plan)
    if reader_of(file) not in (basins, histories, None) or file.table is None:
        return None
    try:
        records_of(file)
    except FormatError as error:
        ledgers = file.account.ledgers or [Ledger(file.table)]
        by_name = Columns(ledgers[-1].table, file.plan).by_name
        for key, names in file.plan.file.columns.as_named().items():  # the reader may not have come so far
            for column in filter(None, map(by_name, names)):
                ledgers[-1].columns.setdefault(column.position, Role(key))
        return Preview(file.plan, ledgers, str(error).replace(str(path), path.name))
    return Preview(file.plan, file.account.ledgers)


def role_key(role: Role) -> str:
    return "sensors" if role.name.removeprefix("sensor ").isdigit() else role.name


def with_role(plan: Plan, ledger: Ledger, column: Column, key: str | None) -> Plan:
    """The plan with a column under one key of `[file.columns]`, or under none."""
    changes, by_name = dict[str, Any](), Columns(ledger.table, plan).by_name
    for each, names in plan.file.columns.as_named().items():
        others = [name for name in names if by_name(name) is not column]
        changes[each] = (others if each in ("sensors", "ignore") else next(iter(others), None)) or None
    if key == "sensors":
        sensors = (
            each for each in ledger.table.columns if role_key(ledger.role(each)) == key or each is column
        )
        changes[key] = [_name(ledger, each) for each in sensors]
    elif key:
        name = _name(ledger, column)
        changes[key] = [*(changes.get(key) or ()), name] if key == "ignore" else name
    return plan.revised(file={"columns": changes})


def unit_answers(column: Column, role: Role) -> list[Answer]:
    """A unit that the heading states is overruled by saying what its spelling means."""
    key, choices = _UNITS.get(role_key(role), ("", ()))
    if spelling := split_heading(column.heading)[1]:
        return [Answer(each, "file.units", spelling, each) for each in choices if units.dimension_of(each)]
    return [Answer(each, "file", key, each) for each in choices]


def row_answers(plan: Plan, ledger: Ledger, line: int) -> list[Answer]:
    """The row is named by its first cells, so that no other file's is taken for it, and by its flags."""
    cells = next(row.cells for row in ledger.table.grid if row.line == line)
    held = [(each, cell) for each in ledger.table.columns for cell in cells[each.position - 1 :][:1] if cell]
    held[4:] = [each for each in held[4:] if ledger.role(each[0]).name in ("flags", "note", "drop")]
    named = {column.heading: cell for column, cell in held if column.heading}
    written = folded(folded(plan.as_dict().get("file", {})).get("rows", {}))
    fates = {"reject": "Store it as rejected", "seating": "A seating drop", "ignore": "No drop: leave it out"}
    fates |= {"keep": "A drop that counts"}
    lists = {key: each if isinstance(each := written.get(key, []), list) else [each] for key in fates}
    rest = {key: [each for each in lists[key] if each != named] for key in fates}
    rows = (
        {**{each: rest[each] for each in fates if lists[each]}, key: [*rest[key], named]} for key in fates
    )
    return [
        Answer(words, "file", "rows", each) for words, each in zip(fates.values(), rows, strict=True) if named
    ]


def with_answer(plan: Plan, answer: Answer) -> Plan:
    changes: Any = {answer.key: answer.value}
    for name in reversed(answer.table.split(".")):
        changes = {name: changes}
    return plan.revised(**changes)


def with_reading(plan: Plan, answered: Plan) -> Plan:
    """A plan with another's `[file]` in place of its own, and with any geometry that the other states."""
    tables = {key: table for key, table in answered.as_dict().items() if key in ("file", "geometry")}
    return plan.revised(file=None).revised(**tables)


def _name(ledger: Ledger, column: Column) -> str | int:
    is_unique = (
        sum(each.heading.casefold() == column.heading.casefold() for each in ledger.table.columns) == 1
    )
    return column.heading if column.heading and is_unique else column.position
