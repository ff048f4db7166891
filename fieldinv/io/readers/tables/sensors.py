"""The sensors in a table: their columns and their unit."""

import re
from collections import defaultdict
from collections.abc import Sequence

from fieldinv._base import units
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid.headings import in_unit, is_unit, one_unit, plain_words, repaired, same_unit
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables.columns import Columns, Measured, distinct
from fieldinv.io.readers.tables.geometry import OFFSET_ALONE, is_offset_alone, offset_of
from fieldinv.io.readers.vocabulary import SENSOR_HEADING

_OF_READINGS = re.compile(rf"\b(?:{vocabulary.READINGS}|units?|unidad\w*|unites?|einheit\w*)\b")
_OF_GEOMETRY = re.compile(r"\b(?:offsets?|spacing|dist\w+|radius|diam\w+|plate|thick\w+|abstand\w*|at)\b")
_LIKE_A_LENGTH = re.compile(r"(?i)mm\b|[µμ]m|inch|micr")
_MULTIPLE = re.compile(r"(?i)\b(?:tens|hundreds|tenths|hundredths|de[cz]enas|dizaines|times)(?: of| de)? $")


def sensor_columns(columns: Columns) -> list[Column]:
    """In a table of basins: numbered sensors, a pair across a joint, or a light plate's only one."""
    return numbered_sensors(columns) or joint_pair(columns) or columns.headed(vocabulary.ONLY_SENSOR)[:1]


def numbered_sensors(columns: Columns) -> list[Column]:
    """Those that the plan names; or the largest family of numbered columns, such as D1 to D9."""
    if named := columns.named("sensors"):
        return named
    families: dict[str, list[tuple[float, Column]]] = defaultdict(list)
    for column in columns.free:
        match = SENSOR_HEADING.fullmatch(column.name)
        if match and not re.search(rf"\b(?:{vocabulary.NOT_AS_MEASURED})\b", match["family"]):
            families[match["family"]].append((float(match["number"]), column))
    alone = [(float(one.name.split()[0]), one) for one in columns.free if OFFSET_ALONE.fullmatch(one.name)]
    simplest = (families[name] for name in sorted(families, key=lambda name: name.count(" ")))
    family = max(simplest, key=lambda family: sum(any(each.cells) for _, each in family), default=alone)
    # The centre's may be headed apart, as D0 is beside "Geo 300" and "Geo 600".
    if len(centre := families["d"]) == 1 and not centre[0][0] and all(number for number, _ in family):
        family = centre + family if centre[0][1].unit == family[0][1].unit else family
    numbers = sorted(abs(number) for number, _ in family)
    if numbers and numbers[0] <= 1 and numbers == [numbers[0] + index for index in range(len(numbers))]:
        family.sort(key=lambda member: abs(member[0]))
    return _without_spares(columns, [column for _, column in family])


def joint_pair(columns: Columns) -> list[Column]:
    """The columns of the loaded and the unloaded slab, in a table that has both."""
    unloaded = columns.headed(vocabulary.UNLOADED)
    loaded = [column for column in columns.headed(vocabulary.LOADED) if column not in unloaded]
    return [*loaded, *unloaded] if len(loaded) == len(unloaded) == 1 else []


def take_sensors(columns: Columns, found: list[Column], dimensions: list[units.Dimension]) -> list[Measured]:
    """Settle each one's unit. A unit in the file comes before the plan's."""
    stated = ["" if is_offset_alone(column) else column.unit for column in found]
    # A different capital in each heading, as in "D1 (D)" and "D2 (E)", is a label and no unit.
    if len(set(stated)) == len(stated) > 1 and all(re.fullmatch("[A-Z]{1,2}", each) for each in stated):
        stated = [""] * len(found)
    # A cell that is merged across the sensors has its text over only one of them.
    titled = _unit_elsewhere(columns)
    written = [unit or one_unit(stated) or titled for unit in stated]
    for number, column in enumerate(found, 1):  # so that the grid shows them all, even if a unit is refused
        columns.use(column, "sensors" if found[0].position == found[-1].position else f"sensor {number}")
    sensors = [
        columns.measure(column, columns.ledger.role(column).name, unit, "motion_unit", *dimensions)
        for column, unit in zip(found, written, strict=True)
    ]
    for number in (number for number, column in enumerate(found, 1) if is_silent(column)):
        columns.remark(f"Sensor {number} has no readings; exclude under [geometry] in the plan leaves it out")
    _refuse_a_lost_sensor(columns, distinct(columns.table, found))
    rivals = [] if columns.named("sensors") or dimensions[1:] else numbered_sensors(columns)
    if len(rivals) == len(found) > 1 and units.dimension_of(rivals[0].unit) == units.dimension_of(stated[0]):
        sets = ([column.heading for column in each] for each in (found, rivals))
        either = [(f"they begin with {each[0]!r}", "file.columns.sensors", each) for each in sets]
        columns.ask("swapped", "two sets of columns may be the sensors, and the first is used", *either)
    is_settled = written[0] in columns.section.spellings.values()
    if is_unit(titled) and not same_unit(titled, written[0]) and not is_settled:
        choices = [
            (f"they are {in_unit(one)}", f"file.units.{written[0]}", one) for one in (written[0], titled)
        ]
        columns.ask("unit", f"the sensors are headed {written[0]}, but the table says {titled}", *choices)
    return sensors


def is_silent(column: Column) -> bool:
    return all(cell.lower() in vocabulary.NO_VALUE for cell in column.cells)


def _refuse_a_lost_sensor(columns: Columns, found: Sequence[Column]) -> None:
    """If D1's heading is not understood and D2's is, leaving it out would move every sensor one place."""
    matches = [match for column in found if (match := SENSOR_HEADING.fullmatch(column.name))]
    for column in columns.free if matches and not columns.named("sensors") else ():
        begun = re.match(rf"{matches[0]['family']} (\d+) (?!d |{vocabulary.NOT_AS_MEASURED})", column.name)
        is_missing = begun and all(begun[1] != each["number"] for each in matches)
        if is_missing and not SENSOR_HEADING.fullmatch(column.name):
            raise columns.table.error(
                f"{columns.table.label(column)} looks like a sensor's, but its heading is not understood; "
                "write it as the others are, or name it in sensors or ignore under [file.columns] in the plan"
            )


def _without_spares(columns: Columns, family: list[Column]) -> list[Column]:
    """An empty column, or a last one of zeros, is spare, unless the others would then change offsets."""
    geometry, filled = columns.plan.geometry, [column for column in family if any(column.cells)]
    listed = len(geometry.offsets) if isinstance(geometry.offsets, tuple) else 0
    is_placed = geometry.offsets is None and not geometry.exclude and None not in map(offset_of, filled)
    if is_placed or listed == len(filled) or not filled:
        return filled
    moving = [each for each in filled if any(cell.strip("0.,-") or cell == "-" for cell in each.cells)]
    return family[: max(family.index((moving or filled)[-1]) + 1, listed, *geometry.exclude)]


def _unit_elsewhere(columns: Columns) -> str:
    """The sensors' unit from a column of units, or from a title such as "Deflections in 0.01 mm"."""
    column, written = columns.units_in("unit")
    if column and any(
        units.dimension_of(each) == "length" or _LIKE_A_LENGTH.search(each) for each in written
    ):
        columns.use(column, "the sensors' unit")
        return one_unit(written)
    titled = (_unit_in_title(repaired(each)) for each in columns.table.remarks)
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
            if size and (size < 1e-4 or (is_about_readings and size <= units.INCH)):
                return text.strip()
        for text in (*bracketed, *ending):
            if is_about_readings and not is_unit(text) and _LIKE_A_LENGTH.search(text):
                return text.strip()
    return ""
