"""The offsets and the plate that a table of basins gives outside its headings."""

import re
from collections.abc import Sequence
from contextlib import suppress

from fieldinv._base import units
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.headings import split_heading
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.physics import LARGEST_RADIUS, SMALLEST_RADIUS
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.tables.sensors import SensorColumn, likely_metres

Offsets = tuple[float, ...] | None

_WITH_UNIT = re.compile(r"(-?\d(?:[\d.,\s]{0,20}\d)?) ?(mm|cm|m|in|ft)?")
_SIZE = r"(\d[\d.]* ?(?:mm|cm|in))\b"
_PLATE_SIZE = re.compile(
    rf"{_SIZE} (?:(?:dia|radius|load)\S* )?plate\b|\bplate\b(?: (?:dia\w*|radius|size))?\W{{1,3}}{_SIZE}"
)
_SET_THE_RADIUS = "set plate_radius under [geometry] in the plan"


def offsets_row(
    table: Table, load: Column | None, sensors: Sequence[Column]
) -> tuple[list[float], str] | None:
    """The numbers and the unit in a first row that gives each sensor's offset, as in ",,0,200,300"."""
    matches = [_WITH_UNIT.fullmatch(column.cells[0]) for column in sensors]
    numbers = [numerals.optional(match[1], table.decimal) if match else None for match in matches]
    labels = [split_heading(each.cells[0]) for each in table.columns if each not in sensors and each.cells[0]]
    if len(table.lines) < 2 or len(sensors) < 2 or (load and numerals.optional(load.cells[0], ".")):
        return None
    offsets = [number for number in numbers if number is not None]
    is_labelled = any(re.fullmatch(f"{vocabulary.OFFSETS}|r|x|dist\\w*|position", name) for name, _ in labels)
    # A drop that lacks its load falls away from the plate, while offsets rise from zero.
    rises = (
        0 in offsets[:3]
        and offsets[:-1][2:] == sorted(offsets[:-1][2:])
        and len(set(offsets)) == len(offsets)
    )
    if len(offsets) < len(sensors) or not (is_labelled or rises):
        return None
    stated = [*(match[2] for match in matches if match), *(unit for _, unit in labels)]
    return offsets, next((unit for unit in stated if unit and units.dimension_of(unit) == "length"), "")


def offsets_by_row(
    columns: Columns, sensors: Sequence[SensorColumn], first_row: tuple[list[float], str] | None
) -> list[Offsets]:
    """From the headings, or else a row of offsets, a title, or a column that lists them on each row."""
    table, count = columns.table, len(columns.table.lines)
    headed = tuple(sensor.offset for sensor in sensors if sensor.offset is not None)
    if len(headed) == len(sensors):
        return [headed] * count
    if first_row:
        return [_in_metres(columns, *first_row, "the row below the headings")] * count
    for column in columns.candidates("offsets"):
        listed = {cell: _listed(cell) for cell in set(column.cells)}
        if any(len(numbers) == len(sensors) > 1 for numbers in listed.values()):
            columns.use(column, "the sensors' offsets")
            found = {
                cell: _in_metres(columns, numbers, column.unit, table.label(column))
                for cell, numbers in sorted(listed.items())
                if len(numbers) == len(sensors)
            }
            return [found.get(cell) for cell in column.cells]
    for title in table.titles:
        label, numbers = re.split(r"(?=-?\d)|$", title[:2000], maxsplit=1)
        name, unit = split_heading(label.strip(" :="))
        if re.fullmatch(vocabulary.OFFSETS, name) and len(_listed(numbers)) == len(sensors) > 1:
            unit = unit or numbers.split()[-1].strip("0123456789.,()[]")
            return [_in_metres(columns, _listed(numbers), unit, "a title")] * count
    return [None] * count


def radii_by_row(columns: Columns) -> list[float | None]:
    """None where the table gives no credible radius, so that the plan is asked for it."""
    table, diameter = columns.table, None
    column = columns.take("plate_radius") or (diameter := columns.take("plate_diameter"))
    if column is None:
        return [_titled_radius(columns)] * len(table.lines)
    scale = units.factor(column.unit, "length") if units.dimension_of(column.unit) == "length" else 0.0
    written = table.optional_numbers(column)
    radii = [scale * (each or 0.0) / (2 if diameter else 1) for each in written]
    # A "radius" of 300 mm is likelier a diameter, unless the table itself says diameter.
    largest = 2 * LARGEST_RADIUS if diameter else LARGEST_RADIUS
    found = [radius if SMALLEST_RADIUS <= radius <= largest else None for radius in radii]
    unused = any(each and not radius for each, radius in zip(written, found, strict=True))
    if unused and columns.plan.geometry.plate_radius is None:
        why = "is not that of a usual plate" if scale else "has no unit"
        columns.doubt("plate", f"{table.label(column)} {why}, and is not used; {_SET_THE_RADIUS}")
    return found


def _titled_radius(columns: Columns) -> float | None:
    """From a title such as "Plate diameter: 300 mm" or "Mill Lane, 450 mm plate"."""
    planned = columns.plan.geometry.plate_radius
    for title in columns.table.titles:
        label, rest = re.split(r"(?=\d)|$", title[:200], maxsplit=1)
        name, unit = split_heading(label.strip(" :="))
        is_radius, is_diameter = (vocabulary.means(name, key) for key in ("plate_radius", "plate_diameter"))
        written = f"{rest} {unit}".strip() if is_radius or is_diameter else ""
        if found := _PLATE_SIZE.search(words := title[:200].lower()):
            written, is_radius, is_diameter = found[1] or found[2], "radius" in words, "dia" in found[0]
        with suppress(ValueError):
            size = units.parse(written, "length")
            # A plate is named by its diameter, but a small size alone may be either.
            is_unclear = not (is_radius or is_diameter) and size <= LARGEST_RADIUS
            if is_unclear and (planned is None or abs(size - planned) < 0.03 * size):
                return None
            radius, largest = (size, LARGEST_RADIUS) if is_radius else (size / 2, 2 * LARGEST_RADIUS)
            if SMALLEST_RADIUS <= radius <= largest:
                return radius
            columns.doubt("plate", f'"{title[:200]}" is no usual plate, and is not used; {_SET_THE_RADIUS}')
    return None


def _listed(text: str) -> list[float]:
    return [float(number) for number in re.findall(r"-?\d{1,6}(?:\.\d{1,12})?", text[:20_000])]


def _in_metres(columns: Columns, numbers: list[float], unit: str, source: str) -> Offsets:
    is_stated = units.dimension_of(unit) == "length"
    unit, scale = (unit, units.factor(unit, "length")) if is_stated else likely_metres(numbers)
    written = ", ".join(f"{number:g}" for number in numbers)
    columns.remark(f"Offsets, from {source}: {written}, {'in' if is_stated else 'taken to be in'} {unit}")
    if not is_stated and unit in ("cm", "in") and columns.plan.geometry.offsets is None:
        columns.doubt(
            "offsets",
            f"the offsets in {source} have no unit, and are taken to be in {unit}; "
            "set offsets under [geometry] in the plan to confirm or correct that",
        )
    return tuple(round(number * scale, 9) for number in numbers)
