"""The load in a table: a measured one before a target, and the plan's only when there is none."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import pi
from typing import Any

import numpy as np

from fieldinv._base import units
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.headings import is_unit, one_unit, plain_words
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.physics import POSSIBLE
from fieldinv.io.readers.tables.columns import Columns, Measured

_MEASURED, _PLAIN, _TARGET, _UNKNOWN = range(4)
_USUAL_RADII = (0.15, 0.225, 0.05, 0.1, 0.3)
_A_LOAD = f"{vocabulary.FORCE}|{vocabulary.PRESSURE}|loadcell|kn|lbf|kips?|kgf|kpa|psi"
_WORDS = (_A_LOAD, vocabulary.TARGET, f"{vocabulary.MEASURED}|ist(?:last|kraft)", vocabulary.BESIDE_A_LOAD)
_AGREEMENT = 0.04


def load_column(columns: Columns) -> Column | None:
    """One whose heading says that it is the load; a unit alone never does.

    Among equals a force comes before a pressure, unless it varies so much less that it may be a target.
    """
    ranks = {column: rank for column, rank in _ranks(columns).items() if rank != _UNKNOWN}
    best = [column for column in ranks if ranks[column] == min(ranks.values())]
    best.sort(key=lambda each: -len(set(each.cells)) / (1 + 0.9 * _is_pressure(each)))
    return next(iter(columns.named("load") or best), None)


def take_load(columns: Columns) -> Measured | None:
    """Any other column that may be the load, and says otherwise, is a question."""
    table, ranks, column = columns.table, _ranks(columns), load_column(columns)
    if column is None:
        # Under a heading of no load, N is likelier a count and kg the falling mass.
        for other in (each for each in ranks if not columns.section.load or each.unit not in ("N", "kg")):
            choices = ("it is", "file.columns.load", other), ("not", "file.columns.ignore", other)
            columns.ask("load", f"{table.label(other)} may be the load, and is not used", *choices)
        return None
    unit = column.unit or (column.name if units.dimension_of(column.name) else _unit_elsewhere(columns))
    dimensions: list[units.Dimension] = ["force", "pressure"]
    dimensions = dimensions[_is_pressure(column) and not unit :]
    load = columns.measure(column, "load", unit, "load_unit", *dimensions)
    columns.ledger.table = _with_decimal_settled(table, load)
    used = f"{table.label(column)} is used as the load"
    sure = ("it was measured", "file.columns.load", column)
    if ranks.get(column) == _TARGET:
        columns.ask("load", f"{used}, since the table has no measured one", sure)
    rivals = (each for each in ranks if each is not column and ranks[each] == ranks.get(column) != _TARGET)
    for other in rivals:
        dimension, scale = table.unit(other, ["force", "pressure"]) if is_unit(other.unit) else load[1:]
        if not agree(columns, load, [(dimension, scale * np.abs(table.floats(other)))], _AGREEMENT):
            choice = ("the other was", "file.columns.load", other)
            columns.ask("load", f"{used}, but {table.label(other)} disagrees", sure, choice)
    return load


def take_targets(columns: Columns) -> list[float | None]:
    """Each row's target load, N. Call it after `take_load`."""
    targets = [each for each, rank in _ranks(columns).items() if rank == _TARGET and not _is_pressure(each)]
    column = next(iter(columns.named("target_load") or targets), None)
    unit = column and (column.unit or columns.section.load_unit)
    if column is None or not unit or units.dimension_of(unit) != "force":
        return [None] * len(columns.table.lines)
    least, most = POSSIBLE["force"]
    found = units.factor(unit, "force") * abs(columns.table.floats(columns.use(column, "target_load", unit)))
    return [target if least <= target <= most else None for target in found.tolist()]


def typical_force(columns: Columns, load: Measured) -> float:
    """The mean load, N. A pressure is taken on the plan's plate, or else on the usual one."""
    area = pi * (columns.plan.geometry.plate_radius or _USUAL_RADII[0]) ** 2
    mean = float(np.nan_to_num(np.abs(columns.table.floats(load.column))).mean())
    return mean * load.scale * (area if load.dimension == "pressure" else 1.0)


def agree(columns: Columns, load: Measured, others: Sequence[tuple[str, Any]], within: float) -> bool:
    """Whether each row's load is near one of the others, on the plan's plate or else on a usual one."""
    own, planned = load.scale * np.abs(columns.table.floats(load.column)), columns.plan.geometry.plate_radius
    for radius in [planned] if planned else _USUAL_RADII:
        newtons = {"force": 1.0, "pressure": pi * radius**2}
        ratios = np.array([own * newtons[load.dimension] / (each * newtons[kind]) for kind, each in others])
        if not (np.abs(ratios - 1).min(axis=0) > within).any():
            return True
    return False


def _with_decimal_settled(table: Table, load: Measured) -> Table:
    """Let the load settle what a comma means: 9,015 lbf is a drop and 9.015 lbf is none."""
    found = next((cell for cell in load.column.cells if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell)), None)
    if found is None or table.decimal in (".", ","):
        return table
    least, most = POSSIBLE[load.dimension]
    marks: tuple[numerals.DecimalMark, ...] = (".", ",")
    possible = [mark for mark in marks if least <= numerals.number(found, mark) * load.scale <= most]
    return replace(table, decimal=possible[0]) if len(possible) == 1 else table


def _unit_elsewhere(columns: Columns) -> str:
    """From a column of units, or a title such as "Loads in lbf"; not from "Target load: 40 kN"."""
    column, written = columns.units_in("load_unit")
    if column:
        columns.use(column, "the load's unit")
        return one_unit(written)
    for text in columns.table.remarks:
        if re.search(rf"\b(?:loads?|units?|{vocabulary.FORCE})\b", plain_words(text)):
            for before, word in pairwise(re.findall(r"[^\W_]+", text)):
                if len(word) > 1 and units.dimension_of(word) == "force" and not before[-1].isdigit():
                    return word
    return ""


def _ranks(columns: Columns) -> dict[Column, int]:
    return {column: rank for column in columns.headed(".*") if (rank := _rank(column)) is not None}


def _rank(column: Column) -> int | None:
    words = re.sub(r"(?<=[a-z]{3})(load|force|pressure)\b", r" \1", vocabulary.essence(column.name)).split()
    loads, targets, measured, others = ({*filter(re.compile(each).fullmatch, words)} for each in _WORDS)
    dimension = units.dimension_of(column.unit or column.name)
    is_known = loads | targets | measured | others == set(words)
    if is_known and loads and (dimension in ("force", "pressure", None) or not column.unit):
        return _TARGET if targets else _MEASURED if measured else _PLAIN
    if dimension == "force" or (loads and dimension == "pressure"):
        return _TARGET if is_known and targets else _UNKNOWN
    return None


def _is_pressure(column: Column) -> bool:
    if dimension := units.dimension_of(column.unit or column.name):
        return dimension == "pressure"
    return any(re.fullmatch(vocabulary.PRESSURE, word) for word in column.name.split())
