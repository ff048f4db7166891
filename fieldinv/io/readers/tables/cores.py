"""A table of cores or radar: a chainage, perhaps a lane, and a column of thicknesses for each layer."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from fieldinv._base import units
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import limits
from fieldinv.io.readers.grid.headings import split_heading
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.ledger import Account
from fieldinv.io.readers.tables.chainage_column import chainage_column, chainages
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.tables.row_flags import OF_FLAGS, RowFlags
from fieldinv.io.readers.vocabulary import JUDGES, NO_VALUE
from fieldinv.model.cores import Measurement
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import folded, suggestion
from fieldinv.model.plan.thicknesses import MEASURED

_THICKNESS = re.compile(r"\b(thickness(es)?|thick|thk|layer|h|t|of)\b")
_NO_LAYER = re.compile(
    r"\b(chainage|ch|station|sta|distance|dist|dmi|milepost|position|pk|km|offset|diameter|dia|total|overall"
    r"|length|width|depth|easting|northing|elevation|altitude|level|x|y|z|rut|sd)\b"
)
_NOT_MEASURED = NO_VALUE | {"?"}
_EXAMPLE = "a table with headings such as 'chainage [m], asphalt [mm], base [mm]'"


def read_cores(
    path: Path, layers: Sequence[str], unit: str | None = None, planned: Mapping[str, Any] | None = None
) -> tuple[Measurement, ...]:
    """Every thickness in a table, from each sheet that names a layer. Raises `FormatError`.

    `unit` is that of thicknesses whose headings give none. `planned` is the plan's `[file]`: what it says of
    chainages and of what to leave out holds for cores too.
    """
    return cores_explained(path, layers, unit, planned)[0]


def cores_explained(
    path: Path, layers: Sequence[str], unit: str | None, planned: Mapping[str, Any] | None
) -> tuple[tuple[Measurement, ...], Account]:
    own = {key: value for key, value in folded(planned or {}).items() if key in ("station_unit", "rows")}
    own["columns"] = {"ignore": folded(folded(planned or {}).get("columns", {})).get("ignore", [])}
    file = InputFile.open(path, Plan.from_dict({"file": own}))
    rows = sum(map(bool, file.lines)) if file.head else sum(len(each.lines) + 1 for each in file.tables)
    if rows - 1 > limits.CORES:
        raise file.error(f"has more rows than the limit of {limits.CORES:,}; average radar over longer steps")
    if file.table is None:
        raise file.error(f"holds no rows of numbers; expected {_EXAMPLE}")
    names, found = {_bare(split_heading(layer)[0]): layer for layer in layers}, list[Measurement]()
    tables = [table for table in file.tables if any(_bare(each.name) in names for each in table.columns)]
    for table in tables or [file.table]:
        found += _measurements(columns := Columns(table, file.plan), names, unit)
        file.account.ledgers.append(columns.ledger)
    if not found:
        raise file.error("holds no thicknesses")
    file.leave_out_sheets(tables or [file.table], "it names no layer")
    return tuple(found), file.account.closed()


def _measurements(columns: Columns, names: dict[str, str], unit: str | None) -> Iterator[Measurement]:
    """Unlike a drop, a core never takes its place from the row above, and has no record to carry a doubt."""
    table, lanes, layers = columns.table, columns.take("lane"), _layer_columns(columns, names)
    scales = {}
    for layer, column in layers.items():
        if not (written := column.unit or unit):
            remedy = "write it in brackets in the heading, or set unit under [thicknesses] in the plan"
            raise table.error(f"{table.label(column)} has no unit; {remedy}")
        scales[layer] = table.unit(columns.use(column, f"thickness of {layer}", written), ["length"], unit)[1]
    station = next(columns.candidates("station"), None)
    if (along := chainage_column(columns, station) or station) is None:
        raise table.error(f"has no chainage; expected {_EXAMPLE}")
    metres = chainages(columns, along, [table.plain(cell) for cell in along.cells])
    unplaced = [*map(str, columns.ledger.questions), "has a thickness, but no chainage"][0]
    if (way := columns.take("direction")) and len({cell.casefold() for cell in way.cells if cell}) > 1:
        raise table.error(f"{table.label(way)} holds several directions; keep the rows of this survey's")
    notes = [columns.use(each, "note") for each in columns.headed(f"(?!(?:{OF_FLAGS})$).*")]
    rejected = RowFlags(columns, range(len(table.lines)), notes, None).rejected
    for doubt in columns.ledger.questions:  # a note that only describes a core does not stop the work
        if "ignore = " in doubt.remedy or (doubt.kind == "row" and re.fullmatch(JUDGES, doubt.text.lower())):
            raise table.error(str(doubt))
    for row in (
        row for row, _ in enumerate(metres) if not any(_is_filled(one, row) for one in layers.values())
    ):
        columns.ledger.rows[table.lines[row]] = "no thickness"
    columns.ledger.close("core")
    for row, chainage in (each for each in enumerate(metres) if each[0] not in rejected):
        lane = table.plain(lanes.cells[row]) if lanes and _is_filled(lanes, row) else ""
        for layer, column in (each for each in layers.items() if _is_filled(each[1], row)):
            if chainage is None:
                raise table.error(unplaced, row)
            try:
                thickness = MEASURED.within(table.number(column, row) * scales[layer], column.cells[row])
            except ValueError as error:
                raise table.error(str(error), row) from None
            yield Measurement(chainage, lane, layer, thickness)


def _is_filled(column: Column, row: int) -> bool:
    return column.cells[row].lower() not in _NOT_MEASURED


def _bare(name: str) -> str:
    """A heading's name without the words that only say that it is a thickness."""
    return " ".join(_THICKNESS.sub("", name).split()) or name


def _layer_columns(columns: Columns, names: dict[str, str]) -> dict[str, Column]:
    """A column that looks like a layer's, and is none, is refused: its cores must not be lost unseen."""
    found: dict[str, Column] = {}
    table, choices = columns.table, list(names.values())
    for column in columns.free:
        name = _bare(column.name)
        if names.get(name) in found:
            raise table.error(f"has two columns for {names[name]}; keep one")
        if name in names:
            found[names[name]] = column
        elif _looks_like_a_layer(column, names):
            hint = suggestion(name, choices) if choices else "it has none"
            raise table.error(f"{table.label(column)}: the plan has no such layer; {hint}")
    if not found:
        raise table.error(f"no column is named after a layer ({', '.join(choices)}); expected {_EXAMPLE}")
    return found


def _looks_like_a_layer(column: Column, names: dict[str, str]) -> bool:
    if _NO_LAYER.search(column.name) or not any(column.cells):
        return False
    misspelt = get_close_matches(_bare(column.name), names, cutoff=0.8)
    return units.dimension_of(column.unit) == "length" or bool(misspelt)
