"""What the columns of an FWD table are: the load, the sensors, and the station's particulars."""

import re
from collections import defaultdict

from fieldinv._base import units
from fieldinv.io.formats import numerals
from fieldinv.io.formats.table import Column, Table

FORCE = (
    r"(peak |max |drop |impact |applied |measured )?(load|force)( ?cell| peak| max)?( 1)?"
    r"|f|p|q|kraft|last|charge|carga"
)
PRESSURE = r"(peak |max |plate |contact |load )?(pressure|stress)|druck|pression|presion|kpa|psi"
STATION = r"(station|sta|stn|point|test point|location|site)( ?(id|no|nr|number|name))?"
DROP = r"(drop|impact|blow)( ?(id|no|nr|num|number))?"

_SENSOR = re.compile(
    r"(?:peak |max )?(d|df|def|defl|deflection|deflexion|disp|displacement|w|u|y|z|geo|geophone|g|s"
    r"|sensor|ch|channel|v|vel|velocity|a|acc|accel|acceleration)"
    r"(?: d| at| sensor)? (-?[\d.]+)(?: (mm|cm|m|in|ft))?"
)


def load_column(table: Table) -> Column | None:
    """The force where a table has both that and the pressure."""
    for column in (table.find(FORCE), table.find(PRESSURE), table.find("kn|lbf|kips?")):
        if column and any(column.cells):
            return column
    loads = [column for column in table.columns if units.dimension_of(column.unit) == "force"]
    return loads[0] if len(loads) == 1 else None


def load_unit(table: Table, column: Column, planned: str | None) -> tuple[units.Dimension, float]:
    """Force or pressure, and the SI value of the unit."""
    if not column.unit and units.dimension_of(column.name):
        planned = column.name
    pressure = re.fullmatch(PRESSURE, column.name) and not column.unit
    return table.unit(column, ["pressure"] if pressure else ["force", "pressure"], planned, "load_unit")


def sensor_columns(table: Table) -> list[Column]:
    """The largest family of numbered columns, such as D1 to D9. Those unused, and so empty, are left out."""
    families: dict[str, list[tuple[float, Column]]] = defaultdict(list)
    for column in table.columns:
        if (match := _SENSOR.fullmatch(column.name)) and any(column.cells):
            families[match[1]].append((float(match[2]), column))
    # Failing that, columns that are headed by their offsets alone.
    bare = [
        (float(column.name), column)
        for column in table.columns
        if re.fullmatch(r"-?\d+(\.\d+)?", column.name) and not column.unit
    ]
    family = max(families.values(), key=len, default=bare)
    numbers = sorted(abs(number) for number, _ in family)
    if numbers and numbers[0] <= 1 and numbers == [numbers[0] + index for index in range(len(numbers))]:
        family.sort(key=lambda member: abs(member[0]))
    return [column for _, column in family]


def distinct(table: Table, sensors: list[Column]) -> list[Column]:
    names = [column.name for column in sensors]
    for index, column in enumerate(sensors):
        if column.name and column.name in names[:index]:
            raise table.error(f"{table.label(column)} names a sensor that an earlier column has; keep one")
    return sensors


def offset_of(column: Column) -> float | None:
    """The offset in a heading such as "D 300 mm [um]"."""
    match = _SENSOR.fullmatch(column.name)
    return units.to_si(float(match[2]), match[3], "length") if match and match[3] else None


def other_numbers(table: Table, others: list[Column], row: int) -> dict[str, float]:
    found = {column.heading: numerals.optional(column.cells[row], table.decimal) for column in others}
    return {heading: value for heading, value in found.items() if heading and value is not None}
