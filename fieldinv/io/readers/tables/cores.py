"""A table of cores or radar: a chainage, perhaps a lane, and a column of thicknesses for each layer."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path

from fieldinv._base import units
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import limits
from fieldinv.io.readers.grid.headings import split_heading
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.vocabulary import NO_VALUE
from fieldinv.model.cores import Measurement
from fieldinv.model.plan.fields import suggestion
from fieldinv.model.plan.thicknesses import MEASURED

_THICKNESS = re.compile(r"\b(thickness(es)?|thick|thk|layer|h|t|of)\b")
_NO_LAYER = re.compile(
    r"\b(chainage|ch|station|sta|distance|dist|dmi|milepost|position|pk|km|offset|diameter|dia|total|overall"
    r"|length|width|depth|easting|northing|elevation|altitude|level|x|y|z|rut|sd)\b"
)
_CHAINAGES = ("chainage|ch|pk|km|dmi|milepost", "distance|dist|position", "station|sta|stn")
"""The surest first."""
_LANE = "lane( no| id| number)?"
_NOT_MEASURED = NO_VALUE | {"?"}
_EXAMPLE = "a table with headings such as 'chainage [m], asphalt [mm], base [mm]'"


def read_cores(
    path: Path, layers: Sequence[str], unit: str | None = None, station_unit: str | None = None
) -> tuple[Measurement, ...]:
    """Every thickness in a CSV or xlsx file, from each sheet that names a layer. Raises `FormatError`.

    Parameters
    ----------
    layers
        The names that the plan gives its layers.
    unit, station_unit
        Of the thicknesses and the chainages, where the headings give none.
    """
    file = InputFile.open(path)
    rows = sum(map(bool, file.lines)) if file.head else sum(len(each.lines) + 1 for each in file.tables)
    if rows - 1 > limits.CORES:
        raise file.error(f"has more rows than the limit of {limits.CORES:,}; average radar over longer steps")
    if file.table is None:
        raise file.error(f"holds no rows of numbers; expected {_EXAMPLE}")
    names = {_bare(split_heading(layer)[0]): layer for layer in layers}
    tables = [table for table in file.tables if any(_bare(each.name) in names for each in table.columns)]
    found = [
        each for table in tables or [file.table] for each in _measurements(table, names, unit, station_unit)
    ]
    if not found:
        raise file.error("holds no thicknesses")
    return tuple(found)


def _measurements(
    table: Table, names: dict[str, str], unit: str | None, station_unit: str | None
) -> Iterator[Measurement]:
    columns, lanes = _layer_columns(table, names), table.find(_LANE)
    if (along := next(filter(None, map(table.find, _CHAINAGES)), None)) is None:
        raise table.error(f"has no chainage; expected {_EXAMPLE}")
    scales = {layer: _scale(table, column, unit) for layer, column in columns.items()}
    along_unit = along.unit or ("km" if along.name == "km" else station_unit or "")
    _refuse_two_directions(table)
    for row in range(len(table.lines)):
        lane = table.plain(lanes.cells[row]) if lanes and _is_filled(lanes, row) else ""
        for layer, column in columns.items():
            if not _is_filled(column, row):
                continue
            try:
                thickness = MEASURED.within(table.number(column, row) * scales[layer], column.cells[row])
                yield Measurement(_chainage(table, along, row, along_unit), lane, layer, thickness)
            except ValueError as error:
                raise table.error(str(error), row) from None


def _is_filled(column: Column, row: int) -> bool:
    return column.cells[row].lower() not in _NOT_MEASURED


def _chainage(table: Table, column: Column, row: int, unit: str) -> float:
    """Unlike a drop, a core never takes its place from the row above. Raises `ValueError`."""
    if not _is_filled(column, row):
        raise ValueError("has a thickness, but no chainage")
    if plus := units.plus_chainage(column.cells[row]):
        return plus.metres(unit)
    if not unit:
        raise ValueError(
            f"{table.label(column)} has no unit; write it in brackets in the heading, "
            "or set station_unit under [file] in the plan"
        )
    return table.number(column, row) * units.factor(unit, "length")


def _bare(name: str) -> str:
    """A heading's name without the words that only say that it is a thickness."""
    return " ".join(_THICKNESS.sub("", name).split()) or name


def _layer_columns(table: Table, names: dict[str, str]) -> dict[str, Column]:
    """A column that looks like a layer's, and is none, is refused: its cores must not be lost unseen."""
    found: dict[str, Column] = {}
    choices = list(names.values())
    for column in table.columns:
        name = _bare(column.name)
        if name in names:
            if names[name] in found:
                raise table.error(f"has two columns for {names[name]}; keep one")
            found[names[name]] = column
        elif _looks_like_a_layer(column, names):
            raise table.error(
                f"{table.label(column)}: the plan has no such layer; "
                f"{suggestion(name, choices) if choices else 'it has none'}"
            )
    if not found:
        raise table.error(f"no column is named after a layer ({', '.join(choices)}); expected {_EXAMPLE}")
    return found


def _looks_like_a_layer(column: Column, names: dict[str, str]) -> bool:
    if _NO_LAYER.search(column.name) or not any(column.cells):
        return False
    misspelt = get_close_matches(_bare(column.name), names, cutoff=0.8)
    return units.dimension_of(column.unit) == "length" or bool(misspelt)


def _scale(table: Table, column: Column, unit: str | None) -> float:
    if not column.unit and not unit:
        raise table.error(
            f"{table.label(column)} has no unit; write it in brackets in the heading, "
            "or set unit under [thicknesses] in the plan"
        )
    return table.unit(column, ["length"], unit)[1]


def _refuse_two_directions(table: Table) -> None:
    column = table.find("direction|dir|carriageway")
    if column and len({cell.casefold() for cell in column.cells if cell}) > 1:
        raise table.error(
            f"{table.label(column)} holds several directions, whose cores must not be mixed; "
            "keep the rows of this survey's"
        )
