"""The sensors' offsets and the plate, from a table's headings, columns or titles."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from fieldinv._base import units
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid.headings import in_unit, split_heading
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.physics import LARGEST_RADIUS, SMALLEST_RADIUS
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.model.finding import listed
from fieldinv.signals.drop import same_offsets

OFFSET_ALONE = re.compile(r"(?P<number>-?\d+(?:\.\d+)?)(?P<offset>)(?: (?P<unit>mm|cm|m|in|ft))?")
_SIZE = r"(\d[\d.]* ?(?:mm|cm|in))\b"
_PLATE_SIZE = re.compile(
    rf"{_SIZE} (?:(?:dia|radius|load)\S* )?plate\b|\bplate\b(?: (?:dia\w*|radius|size))?\W{{1,3}}{_SIZE}"
)


def is_offset_alone(column: Column) -> bool:
    """As in the heading "300 mm", whose unit is the offset's."""
    return bool(re.fullmatch(r"-?\d{1,6}(?:\.\d+)? ?(?:mm|cm|m|in|ft)", column.heading))


def offset_of(column: Column) -> float | None:
    """The offset in a heading such as "D 300 mm [um]" or "D3 (300 mm) [um]"."""
    if is_offset_alone(column):
        return units.parse(column.heading, "length")
    match = vocabulary.SENSOR_HEADING.fullmatch(column.name) or OFFSET_ALONE.fullmatch(column.name)
    if not match or not match["unit"]:
        return None
    return units.to_si(float(match["offset"] or match["number"]), match["unit"], "length")


def offsets_by_row(columns: Columns, sensors: Sequence[Column]) -> list[tuple[float, ...] | None]:
    """Wherever the table gives them. Two sensors at one offset are a question."""
    table, geometry = columns.table, columns.plan.geometry
    headed = tuple(offset for column in sensors if (offset := offset_of(column)) is not None)
    matches = [vocabulary.SENSOR_HEADING.fullmatch(each.name) for each in sensors]
    if len(seconds := {each and each["offset"] for each in matches}) == 1 < len(sensors) and all(seconds):
        remedy = "write one such as [um], [mil] or [0.01 mm] in each heading"
        raise table.error(f"{table.label(sensors[0])}: its unit is not understood; {remedy}")
    by_row: list[tuple[float, ...] | None] = [headed] * len(table.lines)
    lists = (one for one in columns.candidates("offsets") if len(_listed(one.cells[0])) == len(sensors) > 1)
    if len(headed) < len(sensors) and (column := next(lists, None)):
        found = {cell: _listed(cell) for cell in columns.use(column, "offsets", column.unit).cells}
        metres = {cell: _in_metres(columns, found[cell], column.unit, table.label(column)) for cell in found}
        by_row = [metres[cell] if len(found[cell]) == len(sensors) else None for cell in column.cells]
    elif len(headed) < len(sensors):
        written = (each for each in _written_offsets(columns, sensors) if len(each[0]) == len(sensors) > 1)
        by_row = [next((_in_metres(columns, *each) for each in written), None)] * len(table.lines)
    planned = geometry.offsets if isinstance(geometry.offsets, tuple) and geometry.offsets[1:] else ()
    for offsets in filter(None, dict.fromkeys(by_row)):
        kept = {n: at for n, at in enumerate(planned or offsets, 1) if n not in geometry.exclude}
        counts = Counter(kept.values())
        if twins := [number for number, at in kept.items() if counts[at] > 1][:4]:
            choices = ((f"sensor {each} is not wanted", "geometry.exclude", each) for each in twins)
            columns.ask("swapped", f"sensors {listed([*map(str, twins)])} share an offset", *choices)
    return by_row


def _written_offsets(columns: Columns, sensors: Sequence[Column]) -> Iterator[tuple[list[float], str, str]]:
    """Numbers that may be the offsets, with any unit and where they stand, the surest first."""
    table, below = columns.table, [each.offset.partition(" ") for each in sensors]
    # Beside an offset of 900, the mark in 1.200 or 1,200 groups thousands.
    grouping = r"[.,](?=\d{3}$)" if any(re.fullmatch(r"-?\d{3}", each[0]) for each in below) else "$"
    written = " ".join(table.plain(re.sub(grouping, "", each[0])) for each in below)
    yield _listed(written), below[-1][2], "their own row or column"
    for title in table.titles:
        label, rest = re.split(r"(?=-?\d)|$", title[:2000], maxsplit=1)
        name, unit = split_heading(label.strip(" :="))
        if rest and re.fullmatch(vocabulary.OFFSETS, name):
            yield _listed(rest), unit or rest.split()[-1].strip("0123456789.,()[]"), "a title"
    matches = [match for each in sensors if (match := vocabulary.SENSOR_HEADING.fullmatch(each.name))]
    numbers = [float(each["offset"] or each["number"]) for each in matches if not each["unit"]]
    # D0, D20 and D30 are at offsets, while D0, D1 and D2 only count.
    if all(each["offset"] for each in matches) or (0 in numbers and max(numbers) > 3 * len(numbers) > 6):
        yield numbers, "", "the headings"


def _listed(text: str) -> list[float]:
    return [float(number) for number in re.findall(r"-?\d{1,6}(?:\.\d{1,12})?", text[:20_000])]


def _in_metres(columns: Columns, numbers: list[float], unit: str, source: str) -> tuple[float, ...]:
    """Bare offsets are in the unit that makes them the plan's, or else a line of sensors 0.5 to 3 m long."""
    planned, farthest = columns.plan.geometry.offsets, max(map(abs, numbers), default=0)
    in_inches = farthest <= 96 and farthest % 12 == 0 and any(abs(offset) in (8, 12) for offset in numbers)
    likely = "mm" if farthest > 400 else "m" if farthest < 10 else "in" if in_inches else "cm"
    choices = [unit] if units.dimension_of(unit) == "length" else [likely, "mm", "cm", "in"]
    metres = {each: tuple(round(units.to_si(at, each, "length"), 9) for at in numbers) for each in choices}
    if isinstance(planned, tuple) and len(planned) == len(numbers):
        choices.sort(key=lambda each: not same_offsets(planned, metres[each]))
    written = [f"{number:g} {choices[0]}" for number in numbers]
    columns.remark(f"Offsets, from {source}: {', '.join(written)}")
    if choices[1:] and likely in ("cm", "in") and planned is None:
        said = f"the offsets in {source} have no unit, and are taken to be {in_unit(likely)}"
        columns.ask("offsets", said, ("they are", "geometry.offsets", written))
    return metres[choices[0]]


def radii_by_row(columns: Columns) -> list[float | None]:
    """None where the table gives no credible radius, so that the plan is asked for it."""
    table, diameter = columns.table, None
    column = columns.take("plate_radius") or (diameter := columns.take("plate_diameter"))
    if column is None:
        return [_titled_radius(columns)] * len(table.lines)
    columns.use(column, "plate_diameter" if diameter else "plate_radius", column.unit)
    scale = units.factor(column.unit, "length") if units.dimension_of(column.unit) == "length" else 0.0
    written, label = table.optional_numbers(column), table.label(column)
    radii = {each: _radius(columns, label, scale * each, bool(diameter)) for each in set(written) if each}
    return [radii.get(each or 0.0) for each in written]


def _radius(columns: Columns, source: str, size: float, is_diameter: bool) -> float | None:
    """A "radius" of 300 mm is likelier a diameter."""
    if SMALLEST_RADIUS <= (radius := size / (1 + is_diameter)) <= LARGEST_RADIUS * (1 + is_diameter):
        return radius
    if columns.plan.geometry.plate_radius is None:
        usual = ("it is the usual one, 300 mm across", "geometry.plate_radius", "150 mm")
        columns.ask("plate", f"{source} has no unit, or gives no usual plate, and is not used", usual)
    return None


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
            return _radius(columns, f'"{title[:200]}"', size, not is_radius)
    return None
