"""Finding the table among a file's rows: below any titles, with its headings, units and decimal mark."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from fieldinv._base.errors import FormatError
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.delimited import Row
from fieldinv.io.readers.grid.headings import is_unit, only_units, same_unit, split_heading
from fieldinv.io.readers.grid.numerals import count_numbers
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.row_sorting import rows_aside
from fieldinv.model.plan.settings import FileSettings

_MOST_TITLE_ROWS = 300
_OUR_EXPORT = ["survey", "simulated"]
_WITH_UNIT = re.compile(r"([-+]?[\d.,]+) ?([^\d\s.,].{0,11})")
_OFFSET = re.compile(r"(-?\d[\d.,]{0,12}) ?(mm|cm|m|in|ft)?")
_DITTOS = frozenset([*'"\u201c\u201d\u2033\u3003', '""', "''", "-//-", '-"-', "ditto", "Ditto", "idem"])


def find_table(rows: Sequence[Row], place: str, planned: FileSettings, sheet: str = "") -> Table | None:
    """None when the rows hold no numbers."""
    if not any(count_numbers(row.cells) for row in rows[:_MOST_TITLE_ROWS]):
        return None
    if turned := _turned(rows, planned):
        rows, place = turned, f"{place} (on its side, so that each column is a line)"
    is_ours = rows[0].cells[:2] == _OUR_EXPORT  # it has no titles or summaries, whatever its texts look like
    first, start = (0, 1) if is_ours else _header([row.cells for row in rows[:_MOST_TITLE_ROWS]])
    header = [row.cells for row in rows[first:start]]
    headings, offsets, spanning = _headings(header, max((len(row.cells) for row in rows[start:]), default=0))
    aside = {row.line: "title" if index < first else "header" for index, row in enumerate(rows[:start])}
    aside |= {} if is_ours else rows_aside(rows[start:], header, headings, planned.rows, place)
    body = [row for row in rows[start:] if row.line not in aside]
    if not any(count_numbers(row.cells) for row in body[:_MOST_TITLE_ROWS]):
        return None
    width = max((index + 1 for index, heading in enumerate(headings) if heading), default=len(headings))
    cells = [*zip_longest(*(row.cells for row in body), fillvalue=""), *[("",) * len(body)] * width]
    columns = [
        _column(headings[index], cells[index], index + 1, offsets.get(index, ""), planned)
        for index in range(max(width, len(cells) - width))
        if any(cells[index]) or headings[index]
    ]
    for line, above, _ in rows[:first] if header else ():
        named = zip(headings, above, strict=False)
        if _is_like_a_drop(above, width) and not planned.rows.names("ignore", named):
            remedy = f'move it below them, or write ignore = ["{above[0]}"] under [file.rows] in the plan'
            raise FormatError(f"{place}, line {line}: looks like a drop, but is above the headings; {remedy}")
    decimal = numerals.decimal_mark([row.cells for row in body[:: max(1, len(body) * width // 2000)]])
    notes = [row for row in rows[start:] if aside.get(row.line) in ("comment", "text")]
    return Table(
        place,
        sheet,
        (*map(joined, rows[:first]), *spanning),
        tuple(columns),
        tuple(row.line for row in body),
        decimal if decimal in (".", ",") else planned.decimal or decimal,
        frozenset(row.line for row in body if len(row.cells) > width and count_numbers(row.cells[width:])),
        rows,
        aside,
        {row.line: row.mark for row in body if row.mark},
        tuple(map(joined, notes[:_MOST_TITLE_ROWS])),
    )


def _is_like_a_drop(cells: Sequence[str], width: int) -> bool:
    numbers = [abs(each) for cell in cells if (each := numerals.optional(cell, ".")) is not None]
    falls = any(numbers[at] > numbers[at + 1] > numbers[at + 2] > 0 for at in range(len(numbers) - 2))
    return falls and abs(_filled(cells) - width) < 3 and len(numbers) > max(3, width / 2)


def joined(row: Row) -> str:
    return " ".join(filter(None, row.cells))


def _column(heading: str, written: Sequence[str], at: int, offset: str, planned: FileSettings) -> Column:
    """A ditto mark repeats the cell above, and a unit that is typed beside every number moves up."""
    (name, unit), cells = split_heading(heading), list(written)
    for row in range(1, len(cells)) if _DITTOS.intersection(cells) else ():
        cells[row] = cells[row - 1] if cells[row] in _DITTOS else cells[row]
    typed = _WITH_UNIT.fullmatch(cells[0])
    if typed and is_unit(typed[2]) and not vocabulary.means(name, "unit", "load_unit"):  # as in "0.01 mm"
        agreed = same_unit(unit, typed[2]) if unit else all(cell.endswith(typed[2]) for cell in cells if cell)
        if agreed:
            unit, cells = typed[2], [cell.removesuffix(typed[2]).strip() for cell in cells]
    return Column(heading, name, planned.unit_for(unit), cells, at, offset)


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def _measurements(cells: Sequence[str]) -> int:
    """How many signs of a measurement's heading the cells have: units, and sensors' numbers."""
    headings = [split_heading(cell) for cell in cells if not numerals.is_number(cell)]
    return sum(is_unit(unit) + bool(vocabulary.SENSOR_HEADING.fullmatch(name)) for name, unit in headings)


def _turned(rows: Sequence[Row], planned: FileSettings) -> list[Row] | None:
    """A table on its side, turned upright: its first column names the sensors, and a load or their unit."""
    wide = [row for row in rows[:_MOST_TITLE_ROWS] if _filled(row.cells) > 1]
    labels = [next(filter(None, row.cells)) for row in wide if count_numbers(row.cells)]
    names = [split_heading(label)[0] for label in labels if not numerals.is_number(label)]
    sensors = {name for name in names if vocabulary.SENSOR_HEADING.fullmatch(name) or name.isdigit()}
    has_load = any(re.search(rf"\b(?:{vocabulary.FORCE}|{vocabulary.PRESSURE})$", name) for name in names)
    are_headings = len(sensors) > 1 and (has_load or _measurements(labels) > len(labels))
    is_upright = any(_measurements(row.cells) > _filled(row.cells) for row in wide)
    if not (are_headings or len(set(labels).intersection(planned.columns.sensors)) > 1) or is_upright:
        return None
    if len(rows) > _MOST_TITLE_ROWS or len(names) < len(labels) or any(row.mark for row in rows):
        return None
    # Titles and notes keep their text, and are numbered back from the first column.
    others = [row for row in rows if row not in wide]
    columns = enumerate(zip_longest(*(row.cells for row in wide), fillvalue=""), 1)
    titles = [Row(index - len(others), row.cells) for index, row in enumerate(others)]
    return titles + [Row(line, list(cells)) for line, cells in columns if any(cells)]


def _header(top: Sequence[list[str]]) -> tuple[int, int]:
    """The indices of the first row of headings and of the row after the last; equal if there are none."""
    counts = [*map(count_numbers, top)]
    typical = sorted(count for count in counts if count)[sum(map(bool, counts)) // 2]
    # Titles may hold a number or two; headings are a full row of words that numbers follow.
    candidates = [
        index
        for index, cells in enumerate(top[:-1])
        if _filled(cells) >= max(2, 0.45 * typical)
        and counts[index] <= (_filled(cells) - 1) // 2
        and counts[index] < typical / 2
        and any(count >= typical / 2 for count in counts[index + 1 : index + 5])
        and not only_units(cells)
    ]
    if not candidates:
        first = next(index for index, count in enumerate(counts) if count >= max(1, 0.6 * typical))
        numbered = counts[first + 1 : first + 2] == [counts[first] + 1] and top[first][0][:1].isalpha()
        return first, first + numbered
    # They are the likeliest before the numbers begin: any further down are a repeat or a second table.
    fullest = max(min(_filled(top[index]), typical) for index in candidates)
    full = [index for index in candidates if _filled(top[index]) >= fullest]
    begun = next((index for index in candidates if _measurements(top[index]) > 2 - (index in full)), full[0])
    data = next(index for index in range(begun + 1, len(top)) if counts[index] >= typical / 2)
    above_data = (index for index in candidates if begun <= index < data)
    first = max(above_data, key=lambda index: (_measurements(top[index]), _filled(top[index])))
    # An oscilloscope's titles have rows of words too, but its headings stand right above the numbers.
    numbers = next((at for at, count in enumerate(counts) if count == _filled(top[at]) >= typical), 0)
    first = numbers - 1 if numbers - 1 in full and _filled(top[numbers - 1]) == typical == 2 else first
    end = first + 1
    while end < min(first + 4, len(top) - 1) and _is_subheading(top[first], top[end]):
        end += 1
    # A heading that spans two rows, beside one such as "Deflections" over D1 to D7, is in the upper.
    gaps = [at for at, cell in enumerate(top[end]) if cell and not "".join(top[first][at : at + 1])]
    above = top[first - 1] if first and gaps else []
    return first - (_filled(above) > 1 and all("".join(above[index : index + 1]) for index in gaps)), end


def _is_subheading(names: Sequence[str], cells: Sequence[str]) -> bool:
    """A row of units counts even when they are not understood, so that the plan's never stand in for them."""
    words = [cell for name, cell in zip(names, cells, strict=False) if cell and not split_heading(name)[1]]
    words = [cell for cell in words if cell.lower() not in vocabulary.NO_VALUE and cell[0] != "#"]
    is_repeated = len(words) > max(1, _filled(names) / 2) and len(set(words)) <= (len(words) + 2) / 2
    is_of_words = is_repeated and not _WITH_UNIT.fullmatch(words[-1])
    is_of_words |= not cells[0] and _measurements(cells) > 1
    # Offsets stand under the sensors alone, unlike the first numbers of a table with a row for each sensor.
    above = [split_heading(names[index]) for index in _offsets(cells) if index < len(names)]
    are_offsets = bool(_offsets(cells)) and len({unit for _, unit in above if is_unit(unit)}) < 2
    are_offsets &= not (len(above) < 4 and any(vocabulary.means(name, "offsets") for name, _ in above))
    return are_offsets or only_units(cells) or (is_of_words and not count_numbers(cells))


def _offsets(cells: Sequence[str]) -> dict[int, str]:
    """By index, those in a row such as ",,0,200,300". A drop's peaks fall outwards, while offsets rise."""
    found = {index: match for index, cell in enumerate(cells) if (match := _OFFSET.fullmatch(cell))}
    labels = [split_heading(cell) for index, cell in enumerate(cells) if cell and index not in found]
    numbers = [numerals.optional(match[1], ".") or 0.0 for match in found.values()]
    is_labelled = labels and re.fullmatch(rf"{vocabulary.OFFSETS}|r|x|dist\w*|position", labels[0][0])
    rises = numbers[2:-1] == sorted(numbers[2:-1]) and not re.search(r"\d", str(labels))
    is_like = 0 in numbers or numbers == sorted(numbers) if is_labelled else 0 in numbers[:3] and rises
    if len(set(numbers)) < 2 or 0 in found or not is_like:
        return {}
    unit = next((unit for _, unit in labels if is_unit(unit)), "")
    return {index: f"{match[1]} {match[2] or unit}" for index, match in found.items()}


def _headings(header: Sequence[list[str]], width: int) -> tuple[list[str], dict[int, str], list[str]]:
    """One heading a column from all their rows, any offsets, and the texts that span several columns."""
    names = _rejoined(header[0]) if header and len(header[0]) > width else [*(header or [[]])[0]]
    names, offsets, spanning = names + [""] * (width - len(names)), dict[int, str](), []
    for cells in header[1:]:
        upper, offsets = "", offsets | (own := _offsets(cells))
        for index, cell in enumerate(cells[: len(names)]):
            upper, text = names[index] or upper, cell.strip("-[]()# ")
            unit = split_heading(upper)[1] if is_unit(split_heading(upper)[1]) else ""
            is_spanned = index in own and "" in names[index : min(index + 1, max(own)) + 1]
            if is_spanned or (not own and _measurements([cell]) and not is_unit(text)):
                spanning += [names[index]] * bool(names[index])
                names[index] = _with_unit(f"sensor {index - min(own) + 1}" if own else cell, unit)
            elif not own:
                names[index] = _with_unit(names[index], text)
    return names, offsets, spanning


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
