"""The chainages in a table: their column, their notation and their unit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base import units
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables.columns import Columns

_POST = r"km|p[kr]|kp|kilomet\w+|quilometr\w+"


def chainage_column(columns: Columns, station: Column | None) -> Column | None:
    """The column of chainages, which may be that of the stations."""
    for column in columns.candidates("chainage"):
        if columns.named("chainage"):
            return column
        if any(map(_is_distance, column.cells[:50])):
            return _post_and_metres(columns) or column
    is_measured = station and (station.unit or columns.section.station_unit)
    cells = station.cells[:50] if station else ()
    return station if any(map(_is_distance if is_measured else units.plus_chainage, cells)) else None


def _post_and_metres(columns: Columns) -> Column | None:
    """Columns of kilometre posts and of the metres past them, joined as in 12+350."""
    found = list(columns.candidates("chainage"))
    post = next((each for each in found if re.fullmatch(_POST, each.name) and each.unit in ("", "km")), None)
    past = next((each for each in found if "m" in (each.unit, each.name)), None)
    if post is None or past is None:
        return None
    posts, metres = map(columns.table.floats, (post, past))
    if not ((posts % 1 == 0) & (np.minimum(posts, metres) >= 0)).all():
        return None
    if (metres // 1000 == posts).all():
        return past  # it is the whole chainage
    columns.use(past, "metres past the post")
    parts = (divmod(round(each, 2), 1000) for each in (1000 * posts + metres).tolist())
    cells = [f"{whole:.0f}+{rest:06.2f}".rstrip("0").removesuffix(".") for whole, rest in parts]
    return replace(post, unit="m", cells=cells)


def chainages(columns: Columns, column: Column, cells: Sequence[str]) -> list[float | None]:
    """Each row's, m, from the column's cells with their blanks filled. None where it is unclear."""
    label, pluses = columns.table.label(column), [units.plus_chainage(cell) for cell in cells]
    digits = max((plus.digits for plus in pluses if plus), default=0)
    stated = (each for each in (column.unit, column.name) if units.dimension_of(each) == "length")
    planned = columns.section.station_unit or ("m" if digits == 3 else "")
    is_stake = planned and not units.dimension_of(planned) and 0 < digits < 3
    unit = planned if is_stake else next(stated, "" if column.unit else planned)
    # A stake is 20 m in Brazil. Beside 41+10, a bare 41 counts stakes too.
    wholes = {f"{plus.whole:g}" for plus in pluses if plus and plus.whole}
    has_stakes = 0 < digits < 3 and (column.name.startswith("estaca") or not wholes.isdisjoint(cells))
    if has_stakes and unit != "km" and (not unit or units.dimension_of(unit)):
        choice, unit = ("it counts stakes of 20 m", "file.station_unit", "20 m"), ""
        columns.ask("station-unit", f"{label} counts stakes of no stated length, and is not kept", choice)
    elif not unit:
        unit = "" if column.unit else _customary_unit(column.name, digits)
        key = f"file.units.{column.unit}" if column.unit else "file.station_unit"
        choices = ((f"it is in {each}", key, each) for each in dict.fromkeys([unit or "m", "m", "km", "ft"]))
        fate = f"is taken to be in {unit}" if unit else "chainages are not kept"
        columns.ask("station-unit", f"{label} has no known unit, and {fate}", *choices)
    columns.use(column, "chainage", unit)
    if not unit:
        return [None] * len(cells)
    pluses = [plus and plus._replace(digits=digits) for plus in pluses]
    found = [_metres(cell, plus, unit) for cell, plus in zip(cells, pluses, strict=True)]
    columns.doubt_unread(column, found, "a chainage such as 1250.5, 12+50 or 1+250.5")
    return found


def _is_distance(cell: str) -> bool:
    return numerals.is_number(cell) or units.plus_chainage(cell) is not None


def _customary_unit(name: str, digits: int) -> str:
    if digits == 2 and name.startswith(("sta", "stn", "ch")):
        return "ft"
    return "mi" if name.startswith("mile") and not digits else ""


def _metres(cell: str, plus: units.PlusChainage | None, unit: str) -> float | None:
    try:
        return plus.metres(unit) if plus else numerals.number(cell) * units.station_length(unit)
    except ValueError:
        return None
