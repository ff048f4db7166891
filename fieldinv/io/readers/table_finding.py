"""Finding the table among a file's rows: below any titles, with its headings, units and decimal mark."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid import numerals, workbook
from fieldinv.io.readers.grid.delimited import Row
from fieldinv.io.readers.grid.headings import is_unit, only_units, same_unit, split_heading
from fieldinv.io.readers.grid.table import Column, LeftOut, Table
from fieldinv.io.readers.row_sorting import sorted_rows

_MOST_NOTES = 100
"""Rows. A longer sheet is no cover sheet."""

_MOST_TITLE_ROWS = 300
_OUR_EXPORT = ["survey", "simulated"]
_WITH_UNIT = re.compile(r"([-+]?[\d.,]+) ?([^\d\s.,].{0,11})")


def find_table(rows: Sequence[Row], place: str, sheet: str = "") -> Table | None:
    """None when the rows hold no numbers."""
    if not any(_has_number(row.cells) for row in rows[:_MOST_TITLE_ROWS]):
        return None
    if rows[0].cells[:2] == _OUR_EXPORT:  # it has no titles or summaries, whatever its texts look like
        header, start, body, left_out = [rows[0].cells], 1, list(rows[1:]), list[LeftOut]()
    else:
        rows = _units_before_offsets(rows)
        header, start = _header(rows)
        body, left_out = sorted_rows(rows[start:], header, place)
    if not any(_has_number(row.cells) for row in body[:_MOST_TITLE_ROWS]):
        return None
    headings = _headings(rows[start - len(header) : start], max(len(row.cells) for row in body))
    headings = _spread(headings, body[0].cells)
    if header and start > len(header):
        headings = _completed(headings, rows[start - len(header) - 1].cells, body[0].cells)
    width = max((index + 1 for index, heading in enumerate(headings) if heading), default=len(headings))
    cells = [*zip_longest(*(row.cells for row in body), fillvalue="")]
    cells += [("",) * len(body)] * (width - len(cells))
    columns = [
        _column(heading, column, position)
        for position, (heading, column) in enumerate(zip(headings[:width], cells, strict=False), 1)
        if heading or any(column)
    ]
    sampled = body[:: max(1, len(body) * width // 2000)]
    return Table(
        place=place,
        sheet=sheet,
        titles=tuple(" ".join(filter(None, row.cells)) for row in rows[: start - len(header)]),
        columns=tuple(columns),
        lines=tuple(row.line for row in body),
        overfull=frozenset(index for index, row in enumerate(body) if _has_number(row.cells[width:])),
        decimal=numerals.decimal_mark([row.cells for row in sampled]),
        left_out=tuple(left_out),
    )


def _column(heading: str, cells: Sequence[str], position: int) -> Column:
    """A unit that is typed beside every number moves to the heading."""
    name, unit = split_heading(heading)
    typed = _WITH_UNIT.fullmatch(cells[0])
    if not (typed and is_unit(typed[2])) or vocabulary.means(name, "unit", "load_unit"):  # as in "0.01 mm"
        return Column(heading, name, unit, cells, position)
    agreed = same_unit(unit, typed[2]) if unit else all(cell.endswith(typed[2]) for cell in cells if cell)
    if not agreed:
        return Column(heading, name, unit, cells, position)
    return Column(heading, name, typed[2], [cell.removesuffix(typed[2]).strip() for cell in cells], position)


def _has_number(cells: Sequence[str]) -> bool:
    return any(map(numerals.is_number, cells))


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def _header(rows: Sequence[Row]) -> tuple[list[list[str]], int]:
    """The rows of headings (none, names, or names and units) and the index of the first row of data."""
    top = [row.cells for row in rows[:_MOST_TITLE_ROWS]]
    counts = [sum(map(numerals.is_number, cells)) for cells in top]
    typical = sorted(count for count in counts if count)[sum(map(bool, counts)) // 2] if any(counts) else 0
    # Titles may hold a number or two; the headings are the fullest row of words that numbers follow.
    candidates = [
        index
        for index, cells in enumerate(top[:-1])
        if _filled(cells) >= max(2, 0.45 * typical)
        and counts[index] <= (_filled(cells) - 1) // 2
        and counts[index] < typical / 2
        and any(count >= typical / 2 for count in counts[index + 1 : index + 4])
        and not only_units(cells)
    ]
    if not candidates:
        first = next((index for index, count in enumerate(counts) if count >= max(1, 0.6 * typical)), 0)
        numbered = (
            len(top) > first + 1 and counts[first] == counts[first + 1] - 1 and top[first][0][:1].isalpha()
        )
        return ([top[first]], first + 1) if numbered else ([], first)
    fullest = max(min(_filled(top[index]), typical) for index in candidates)
    candidates = [index for index in candidates if _filled(top[index]) >= fullest]
    # An oscilloscope's titles have rows of words too, but its headings stand right above the numbers.
    data = next((index for index, count in enumerate(counts) if count == _filled(top[index]) >= typical), 0)
    is_above_data = data - 1 in candidates and _is_named(top[data - 1]) and max(counts[:data]) <= typical
    fitting = data - 1 if is_above_data and _filled(top[data - 1]) == typical == 2 else candidates[0]
    # The first that looks like measurements: one further down is a repeat or a damaged drop.
    names = next((index for index in candidates if _names_measurements(top[index])), fitting)
    while (
        names + 1 in candidates
        and _filled(top[names + 1]) >= _filled(top[names])
        and _is_named(top[names + 1])
    ):
        names += 1
    # Below a heading that spans the sensors, their own row leaves the first columns blank.
    below = top[names + 1]
    if not below[0] and not _has_number(below) and not only_units(below) and _names_measurements(below):
        names += names + 2 < len(top)
    header = top[names : names + 1 + _gives_units(top[names], top[names + 1])]
    return header, names + len(header)


def _names_measurements(cells: Sequence[str]) -> bool:
    headings = [split_heading(cell) for cell in cells]
    return sum(is_unit(unit) or name[-1:].isdigit() for name, unit in headings) > 1


def _is_named(cells: Sequence[str]) -> bool:
    """Headings differ from each other, unlike a row of "n/a"."""
    return len(set(cells) - {""}) > _filled(cells) / 2


def _gives_units(names: Sequence[str], below: Sequence[str]) -> bool:
    """A row of units counts even when they are not understood, so that the plan's never stand in for them."""
    words = [cell for name, cell in zip(names, below, strict=False) if cell and not split_heading(name)[1]]
    words = [cell for cell in words if cell.lower() not in vocabulary.NO_VALUE and cell[0] != "#"]
    is_repeated = len(words) > max(1, _filled(names) / 2) and len(set(words)) <= (len(words) + 2) / 2
    return only_units(below) or (
        is_repeated and not _has_number(below) and not _WITH_UNIT.fullmatch(words[-1])
    )


def _units_before_offsets(rows: Sequence[Row]) -> Sequence[Row]:
    """A row of units is looked for right below the headings, where a row of offsets may stand instead."""
    for index, (names, offsets, below) in enumerate(zip(rows[:40], rows[1:40], rows[2:40], strict=False)):
        is_offsets = "0" in offsets.cells and not numerals.is_number(offsets.cells[0])
        is_units = _filled(below.cells) > 2 and only_units(below.cells)
        if is_offsets and is_units and not _has_number(names.cells) and _names_measurements(names.cells):
            return [*rows[: index + 1], below, offsets, *rows[index + 3 :]]
    return rows


def _spread(headings: list[str], first_row: Sequence[str]) -> list[str]:
    """One heading such as "Deflections (um)" may span the sensors, above a row of their offsets."""
    last = max((index for index, heading in enumerate(headings) if heading), default=0)
    name, unit = split_heading(headings[last]) if headings else ("", "")
    count = _filled(first_row[last:])
    if count < 2 or any(first_row[:1]) or len(name) < 4 or not re.fullmatch(vocabulary.SENSOR, name):
        return headings
    return [*headings[:last], *(f"{name} {n} [{unit}]".removesuffix(" []") for n in range(1, count + 1))]


def _completed(headings: list[str], above: Sequence[str], first_row: Sequence[str]) -> list[str]:
    """A heading that spans two rows, beside one such as "Deflections" over D1 to D7, is in the upper."""
    gaps = [
        index for index, cell in enumerate(first_row) if cell and not "".join(headings[index : index + 1])
    ]
    if not gaps or _filled(above) < 2 or not all(index < len(above) and above[index] for index in gaps):
        return headings
    return [
        own or (upper if index in gaps else "")
        for index, (own, upper) in enumerate(zip_longest(headings, above, fillvalue=""))
    ]


def _headings(header: Sequence[Row], width: int) -> list[str]:
    if not header:
        return [""] * width
    names, below = header[0].cells, header[1].cells if len(header) > 1 else []
    if len(names) > width:
        names = _rejoined(names)
    return [_with_unit(name, unit.strip("-[]()# ")) for name, unit in zip_longest(names, below, fillvalue="")]


def _with_unit(heading: str, unit: str) -> str:
    name, own = split_heading(heading)
    if not (heading and unit) or same_unit(own, unit):
        return heading
    # Two units that differ make one that no reader accepts.
    return f"{name} [{own} or {unit}]" if is_unit(own) and is_unit(unit) else f"{heading} [{unit}]"


def _rejoined(words: Sequence[str]) -> list[str]:
    """Mend headings such as "Channel 1" or "load kN" that splitting at spaces took apart."""
    names: list[str] = []
    for word in words:
        if names and names[-1] and (word.isdigit() or (len(word) > 1 and is_unit(word))):
            names[-1] += f" {word}"
        elif names or word not in ("#", "%"):
            names.append(word)
    return names


def workbook_tables(content: bytes, place: str, left_out: list[str]) -> list[Table]:
    """One for each visible sheet that holds numbers. The other sheets are named in `left_out`."""
    sheets, found = workbook.sheets(content, place, left_out), []
    covers = {title: rows for title, rows in sheets if _is_a_cover(rows)}
    notes = [(title, " ".join(filter(None, row.cells))) for title, rows in covers.items() for row in rows]
    for title, rows in sheets:
        if table := find_table(rows, f"{place}, sheet {title!r}", sheet=title):
            others = (text for sheet, text in notes[: 2 * _MOST_NOTES] if sheet != title)
            found.append(replace(table, notes=tuple(others)))
        elif rows:
            left_out.append(f"Sheet {title!r} is left out: it holds no table of numbers")
    return found


def _is_a_cover(rows: Sequence[Row]) -> bool:
    """Words, or labels with a value each. A unit that is stated there holds for the other sheets."""
    return len(rows) <= _MOST_NOTES and all(sum(map(numerals.is_number, row.cells)) < 2 for row in rows)
