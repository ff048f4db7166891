"""The sensors in a table: their columns, their unit and their offsets."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fieldinv._base import units
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid.headings import is_unit, one_unit, plain_words, repaired, same_unit
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables.columns import (
    OFFSET_ALONE,
    SENSOR_HEADING,
    Columns,
    distinct,
    is_offset_alone,
    offset_of,
)
from fieldinv.model.plan.settings import Steps

_OF_READINGS = re.compile(rf"\b(?:{vocabulary.READINGS}|units?|unidad\w*|unites?|einheit\w*)\b")
_OF_GEOMETRY = re.compile(r"\b(?:offsets?|spacing|dist\w+|radius|diam\w+|plate|thick\w+|abstand\w*|at)\b")
_LIKE_A_LENGTH = re.compile(r"(?i)mm\b|[µμ]m|inch|micr")
_MULTIPLE = re.compile(
    r"(?i)\b(?:tens|hundreds|tenths|hundredths|decenas|dezenas|dizaines|times)(?: of| de)? $"
)
_LARGEST_DEFLECTION_UNIT = units.INCH


class SensorColumn(NamedTuple):
    column: Column
    dimension: units.Dimension
    scale: float
    """The SI value of the column's unit."""
    offset: float | None


def sensor_columns(columns: Columns) -> list[Column]:
    """In a table of basins: numbered sensors, a pair across a joint, or a light plate's only one."""
    return numbered_sensors(columns) or joint_pair(columns) or _headed(columns, vocabulary.ONLY_SENSOR)[:1]


def numbered_sensors(columns: Columns) -> list[Column]:
    """Those that the plan names; or the largest family of numbered columns, such as D1 to D9."""
    if named := columns.named("sensors"):
        return named
    families: dict[str, list[tuple[float, Column]]] = defaultdict(list)
    for column in columns.free:
        match = SENSOR_HEADING.fullmatch(column.name)
        if match and not re.search(rf"\b(?:{vocabulary.NOT_AS_MEASURED})\b", match["family"]):
            families[match["family"]].append((float(match["number"]), column))
    alone = [
        (float(each.name.split()[0]), each) for each in columns.free if OFFSET_ALONE.fullmatch(each.name)
    ]
    family = max(
        (families[name] for name in sorted(families, key=lambda name: name.count(" "))),
        key=_filled,
        default=alone,
    )
    # The centre's may be headed apart, as D0 is beside "Geo 300" and "Geo 600".
    centre = [each for each in families.get("d", []) if each[0] == 0 and each not in family]
    if len(centre) == len(families.get("d", [])) == 1 and all(number for number, _ in family):
        family = centre + family if centre[0][1].unit == family[0][1].unit else family
    numbers = sorted(abs(number) for number, _ in family)
    if numbers and numbers[0] <= 1 and numbers == [numbers[0] + index for index in range(len(numbers))]:
        family.sort(key=lambda member: abs(member[0]))
    return _without_unused(columns, [column for _, column in family]) if _filled(family) else []


def joint_pair(columns: Columns) -> list[Column]:
    """The columns of the loaded and the unloaded slab, in a table that has both."""
    unloaded = _headed(columns, vocabulary.UNLOADED)
    loaded = [column for column in _headed(columns, vocabulary.LOADED) if column not in unloaded]
    return [*loaded, *unloaded] if len(loaded) == len(unloaded) == 1 else []


def take_sensors(
    columns: Columns, found: Sequence[Column], dimensions: list[units.Dimension]
) -> list[SensorColumn]:
    """Settle each one's unit and offset. A unit in the file comes before the plan's."""
    table, planned = columns.table, columns.section.motion_unit
    _refuse_a_lost_sensor(columns, found)
    offsets = _offsets_in_headings(columns, distinct(table, list(found)))
    stated = _units_in_headings(found)
    # A cell that is merged across the sensors has its text over only one of them.
    elsewhere = "" if all(stated) else one_unit(stated) or _unit_elsewhere(columns)
    sensors = []
    for number, (column, unit, offset) in enumerate(zip(found, stated, offsets, strict=True), 1):
        dimension, scale = table.unit(
            replace(column, unit=unit or elsewhere), dimensions, planned, "motion_unit"
        )
        said = unit or (f"{elsewhere}, as the table says" if elsewhere else f"{planned}, as the plan says")
        at = "" if offset is None else f", at {1e3 * offset:.5g} mm"
        columns.use(column, f"sensor {number}{at}, in {said}")
        sensors.append(SensorColumn(column, dimension, scale, offset))
    if planned and not same_unit(planned, stated[0] or elsewhere or planned):
        columns.remark(f"The plan's motion_unit ({planned}) is not used, since the table gives the unit")
    return sensors


def likely_metres(offsets: Sequence[float]) -> tuple[str, float]:
    """The unit in which bare offsets make a line of sensors 0.5 to 3 m long, and its length."""
    farthest = max(map(abs, offsets))
    in_inches = farthest <= 96 and farthest % 12 == 0 and any(abs(offset) in (8, 12) for offset in offsets)
    unit = "mm" if farthest > 400 else "m" if farthest < 10 else "in" if in_inches else "cm"
    return unit, units.factor(unit, "length")


def _refuse_a_lost_sensor(columns: Columns, found: Sequence[Column]) -> None:
    """If D1's heading is not understood and D2's is, leaving it out would move every sensor one place."""
    matches = [match for column in found if (match := SENSOR_HEADING.fullmatch(column.name))]
    known = {(match["family"], match["number"]) for match in matches}
    for column in columns.free if matches and not columns.named("sensors") else ():
        begun = re.match(
            rf"({re.escape(matches[0]['family'])}) (\d+) (?!d |{vocabulary.NOT_AS_MEASURED})", column.name
        )
        if begun and begun.groups() not in known and not SENSOR_HEADING.fullmatch(column.name):
            raise columns.table.error(
                f"{columns.table.label(column)} looks like a sensor's, but its heading is not understood; "
                "write it as the others are, or name it in sensors or ignore under [file.columns] in the plan"
            )


def _headed(columns: Columns, pattern: str) -> list[Column]:
    return [column for column in columns.free if re.fullmatch(pattern, column.name) and any(column.cells)]


def _filled(family: Sequence[tuple[float, Column]]) -> int:
    return sum(any(column.cells) for _, column in family)


def _without_unused(columns: Columns, family: list[Column]) -> list[Column]:
    """An empty column is a spare channel, unless leaving it out would move the others to wrong offsets."""
    geometry = columns.plan.geometry
    filled = [column for column in family if any(column.cells)]
    if geometry.offsets is None or isinstance(geometry.offsets, Steps):
        has_own_offsets = geometry.offsets is None and all(offset_of(column) is not None for column in filled)
        if has_own_offsets and not geometry.exclude:
            return filled
    elif len(geometry.offsets) == len(filled):
        return filled
    listed = len(geometry.offsets) if isinstance(geometry.offsets, tuple) else 0
    return family[: max(family.index(filled[-1]) + 1, listed, *geometry.exclude)]


def _offsets_in_headings(columns: Columns, found: Sequence[Column]) -> Sequence[float | None]:
    offsets = [offset_of(column) for column in found]
    matches = [SENSOR_HEADING.fullmatch(column.name) for column in found]
    bare = [float(match["offset"]) for match in matches if match and match["offset"] and not match["unit"]]
    second_numbers = {match["offset"] for match in matches if match}
    if len(found) > 1 and len(second_numbers) == 1 and None not in second_numbers:
        raise columns.table.error(
            f"{columns.table.label(found[0])}: its unit is not understood; write one such as [um], [mil] "
            "or [0.01 mm] in each heading"
        )
    if len(bare) == len(found) > 1:
        unit, scale = likely_metres(bare)
        columns.remark(f"The offsets in the headings have no unit, and are taken to be in {unit}")
        return [scale * offset for offset in bare]
    numbers = [float(match["number"]) for match in matches if match and not match["unit"]]
    if len(numbers) == len(found) > 2 and 0 in numbers and 500 <= max(numbers) <= 4000:
        return [number / 1e3 for number in numbers]  # as in D0, D300, D600, which can only be millimetres
    return offsets


def _units_in_headings(found: Sequence[Column]) -> list[str]:
    """A different capital in each heading, as in "D1 (D)" and "D2 (E)", is a label and no unit."""
    stated = ["" if is_offset_alone(column) else column.unit for column in found]
    are_labels = len(set(stated)) == len(stated) > 1 and all(
        re.fullmatch("[A-Z]{1,2}", each) for each in stated
    )
    return [""] * len(found) if are_labels else stated


def _unit_elsewhere(columns: Columns) -> str:
    """The sensors' unit from a column of units, or from a title such as "Deflections in 0.01 mm"."""
    column, written = columns.units_in("unit")
    if column and any(
        units.dimension_of(unit) == "length" or _LIKE_A_LENGTH.search(unit) for unit in written
    ):
        columns.use(column, "the sensors' unit")
        return one_unit(written)
    titled = [_unit_in_title(repaired(title[:200])) for title in columns.table.remarks]
    return columns.section.unit_for(one_unit(titled))


def _unit_in_title(title: str) -> str:
    """Text that looks like a unit is returned even if it is not understood, so that it is refused."""
    for clause in re.split(r";|, |\. ", title):
        words = plain_words(clause)
        is_about_readings = bool(_OF_READINGS.search(words)) and not _OF_GEOMETRY.search(words)
        bracketed = re.findall(r"[\[(]([^\[\]()]+)[\])]", clause)
        ending = re.findall(r"(?i)(?:\b(?:in|em|en)\b|[:=])\s*(.{1,30}?)[\s.]*$", clause)
        starts = (match.end() for match in re.finditer(r"^|[^\W\d]\s+", clause))
        tail = [clause[start:].strip(" .") for start in starts if not _MULTIPLE.search(clause[:start])]
        for text in (*bracketed, *ending, *tail):
            size = units.factor(text, "length") if units.dimension_of(text) == "length" else None
            # Nothing but a deflection is given in microns, mils or hundredths of a millimetre.
            if size and (size < 1e-4 or (is_about_readings and size <= _LARGEST_DEFLECTION_UNIT)):
                return text.strip()
        for text in (*bracketed, *ending):
            if is_about_readings and not is_unit(text) and _LIKE_A_LENGTH.search(text):
                return text.strip()
    return ""
