"""The load in a table: a measured one before a target, and the plan's only when there is none."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from math import pi, sqrt
from statistics import median
from typing import NamedTuple, TypeAlias

from fieldinv._base import units
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.headings import one_unit, plain_words
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.physics import POSSIBLE
from fieldinv.io.readers.tables.columns import Columns

_MEASURED, _PLAIN, _OTHER, _TARGET = range(4)
_USUAL_RADII = (0.05, 0.1, 0.15, 0.225, 0.3)
_GROUPED_OR_DECIMAL = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


class Load(NamedTuple):
    column: Column
    dimension: units.Dimension
    """Force or pressure."""
    scale: float
    """The SI value of the column's unit."""


def load_column(columns: Columns) -> Column | None:
    """The likeliest to hold what the load cell measured. A force comes before a pressure."""
    if named := columns.named("load"):
        return named[0]
    ranks = _ranks(columns)
    best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1 and ranks[best[0]] == _OTHER:
        return None
    best.sort(key=_is_pressure)
    if len(best) < 2 or not _is_round(columns.table, best[0]):
        return next(iter(best), None)
    # Round values are the loads that were aimed at, if another column varies more or contradicts them.
    varied = max(best, key=lambda column: len(set(column.cells)))
    if len(set(varied.cells)) >= 2 * len(set(best[0].cells)):
        return varied
    return next((each for each in best[1:] if _contradicts(columns, best[0], each)), best[0])


def _contradicts(columns: Columns, force: Column, pressure: Column) -> bool:
    """Whether a force and a pressure fit neither the plan's plate nor, without one, any usual plate."""
    if (units.dimension_of(force.unit), units.dimension_of(pressure.unit)) != ("force", "pressure"):
        return False
    scale = units.factor(force.unit, "force") / units.factor(pressure.unit, "pressure")
    pairs = zip(*map(columns.table.optional_numbers, (force, pressure)), strict=True)
    radii = [sqrt(abs(scale * newtons / pascals) / pi) for newtons, pascals in pairs if newtons and pascals]
    plates = [planned] if (planned := columns.plan.geometry.plate_radius) else _USUAL_RADII
    return bool(radii) and all(abs(median(radii) / plate - 1) > 0.02 for plate in plates)


def take_load(columns: Columns) -> Load | None:
    column = load_column(columns)
    if column is None:
        return None
    unit = column.unit or (column.name if units.dimension_of(column.name) else _unit_elsewhere(columns))
    planned = columns.section.load_unit
    dimensions: list[units.Dimension] = (
        ["pressure"] if _is_pressure(column) and not unit else ["force", "pressure"]
    )
    dimension, scale = columns.table.unit(replace(column, unit=unit), dimensions, planned, "load_unit")
    said = unit or f"{planned}, as the plan says"
    columns.use(column, f"{'load' if dimension == 'force' else 'plate pressure'}, in {said}")
    if _rank(column) == _TARGET and not columns.named("load"):
        columns.doubt(
            "load",
            f"{columns.table.label(column)} is used as the load, since the table has no measured one; "
            "if it does hold what was measured, name it as load under [file.columns] in the plan",
        )
    if columns.section.load:
        columns.remark("The plan's [file] load is not used, since the table gives the load")
    return Load(column, dimension, scale)


def take_targets(columns: Columns) -> list[float | None]:
    """Each row's target load, N. Call it after `take_load`."""
    targets = [each for each, rank in _ranks(columns).items() if rank == _TARGET and not _is_pressure(each)]
    column = next(iter(columns.named("target_load") or targets), None)
    unit = column and (column.unit or columns.section.load_unit)
    if column is None or not unit or units.dimension_of(unit) != "force":
        return [None] * len(columns.table.lines)
    columns.use(column, f"target load, in {unit}")
    scale, (least, most) = units.factor(unit, "force"), POSSIBLE["force"]
    targets_found = [scale * (value or 0.0) for value in columns.table.optional_numbers(column)]
    return [target if least <= target <= most else None for target in targets_found]


def with_decimal_settled(table: Table, load: Load) -> Table:
    """Let the load settle what a comma means: 9,015 lbf is a drop and 9.015 lbf is none."""
    found = next(filter(None, map(_GROUPED_OR_DECIMAL.fullmatch, load.column.cells)), None)
    if found is None or table.decimal in (".", ","):
        return table
    least, most = POSSIBLE[load.dimension]
    marks: tuple[numerals.DecimalMark, ...] = (".", ",")
    possible = [mark for mark in marks if least <= numerals.number(found[0], mark) * load.scale <= most]
    return replace(table, decimal=possible[0]) if len(possible) == 1 else table


def _unit_elsewhere(columns: Columns) -> str:
    """From a column of units, or a title such as "Loads in lbf"; not from "Target load: 40 kN"."""
    column, written = columns.units_in("load_unit")
    if column:
        columns.use(column, "the load's unit")
        return one_unit(written)
    for text in columns.table.remarks:
        words = re.findall(r"[^\W_]+", text[:200])
        if re.search(rf"\b(?:loads?|units?|{vocabulary.FORCE})\b", plain_words(text[:200])):
            for before, word in pairwise(words):
                if len(word) > 1 and units.dimension_of(word) == "force" and not before[-1].isdigit():
                    return word
    return ""


def _ranks(columns: Columns) -> dict[Column, int]:
    found = {column: _rank(column) for column in columns.free if any(column.cells)}
    return {column: rank for column, rank in found.items() if rank is not None}


def _rank(column: Column) -> int | None:
    words = re.sub(r"(?<=[a-z]{3})(load|force|pressure)\b", r" \1", vocabulary.essence(column.name)).split()
    dimension = units.dimension_of(column.unit or column.name)
    names_a_load = any(re.fullmatch(f"{vocabulary.FORCE}|{vocabulary.PRESSURE}", word) for word in words)
    if (column.unit and dimension not in ("force", "pressure", None)) or not (
        names_a_load or dimension == "force" or column.name in ("kpa", "psi")
    ):
        return None
    known = (
        f"{vocabulary.FORCE}|{vocabulary.PRESSURE}|{vocabulary.BESIDE_A_LOAD}|{vocabulary.MEASURED}|"
        f"{vocabulary.TARGET}|loadcell|kn|lbf|kips?|kgf|kpa|psi"
    )
    is_known = all(re.fullmatch(known, word) for word in words)
    # Kilograms under another heading are likelier the falling mass.
    if not is_known and not (
        column.unit and dimension == "force" and (names_a_load or column.unit.lower() != "kg")
    ):
        return None
    if any(re.fullmatch(vocabulary.TARGET, word) for word in words):
        return _TARGET
    if any(re.fullmatch(f"{vocabulary.MEASURED}|ist(last|kraft)", word) for word in words):
        return _MEASURED
    return _PLAIN if is_known else _OTHER


def _is_pressure(column: Column) -> bool:
    if dimension := units.dimension_of(column.unit or column.name):
        return dimension == "pressure"
    return any(re.fullmatch(vocabulary.PRESSURE, word) for word in column.name.split())


def _is_round(table: Table, column: Column) -> bool:
    return all(
        not value or value % (1 if value < 1000 else 50) == 0 for value in table.optional_numbers(column)
    )


Level: TypeAlias = tuple[units.Dimension, float]
"""A force in N, or a pressure in Pa."""

_SAYS_NORMALISED = re.compile(
    rf"(?<!not )(?<!non )(?<!no )(?<!un )(?<!nao )(?<!nicht )\b(?:{vocabulary.NORMALISED})\b"
)
_OF_THE_SENSORS = re.compile(
    rf"\b(?:{vocabulary.READINGS}|data|results?)\b|^(?!norm\b)(?:{vocabulary.NORMALISED})\b"
)
"""A title may speak of an index instead; and alone, "Norm" is a German standard."""
_AFTER_NORMALISED, _AFTER_LOAD = r"norm|ramen", r"load|force|carga|charge|last|kraft"
_AGREEMENT = 0.02


def common_load(columns: Columns, sensors: Sequence[Column]) -> Level | None:
    """None if each row has a load of its own, or if nothing gives one."""
    table, planned = columns.table, columns.section.load
    measured, said = load_column(columns), _on_normalising(columns, sensors)
    if measured and (not said or columns.named("load")):
        return None
    stated = _level_in(said, _AFTER_NORMALISED)
    titled = stated or (None if measured else _level_in(table.remarks, _AFTER_LOAD))
    if titled and planned and titled[0] == planned[0] and abs(titled[1] / planned[1] - 1) > _AGREEMENT:
        raise table.error(
            f"a title gives a load of {_text(titled)}, but the plan's [file] load is {_text(planned)}; "
            "correct whichever is wrong"
        )
    if level := stated or planned:
        columns.remark(f"Load: {_text(level)}, as the {'table' if stated else 'plan'} says")
    if measured and level:
        columns.doubt(
            "load",
            f"the table says that its deflections are normalised, so {_text(level)} is used in place of "
            f"{table.label(measured)}; if they are as measured, name that column as load under "
            "[file.columns] in the plan",
        )
    elif measured:
        columns.doubt(
            "load",
            "the table says that its deflections are normalised, but not to what load, so "
            f"{table.label(measured)} is used; if they are normalised, give that load under [file] in the "
            'plan, as in load = "40 kN"',
        )
    return level


def _on_normalising(columns: Columns, sensors: Sequence[Column]) -> list[str]:
    """The sensors' headings, or the titles, that say so. A title may be about other columns than these."""

    def says_so(text: str) -> bool:
        return bool(_SAYS_NORMALISED.search(plain_words(text[:200])))

    table = columns.table
    if headed := [column for column in table.columns if says_so(column.heading)]:
        if not any(column in sensors for column in headed):
            return []
        return [*(column.heading for column in headed), *filter(says_so, table.remarks)]
    return [
        text for text in table.remarks if says_so(text) and _OF_THE_SENSORS.search(plain_words(text[:200]))
    ]


def _level_in(texts: Sequence[str], words: str) -> Level | None:
    """From a text such as "Load: 50 kN" or "normalised to a pressure of 700 kPa"."""
    for text in texts:
        found = re.search(rf"(?i)(?:{words})\D{{0,40}}(\d{{1,6}}(?:[., ]\d+)?) ?([a-z]+)", text[:200])
        dimension = found and units.dimension_of(found[2])
        if found and dimension in ("force", "pressure"):
            # No drop is of 9.000 lbf, so that comma marks thousands.
            number = re.sub(r"[., ](?=\d00$)", "", found[1])
            with suppress(ValueError):
                return dimension, units.parse(f"{number} {found[2]}", dimension)
    return None


def _text(level: Level) -> str:
    return units.text(level[1], "load" if level[0] == "force" else "pressure")
