"""Which rows below a table's headings are certainly no measurements. Any other row is read."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from statistics import median_high

from fieldinv._base.errors import FormatError
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid.delimited import Row
from fieldinv.io.readers.grid.headings import is_unit, only_units, plain_words, split_heading
from fieldinv.io.readers.grid.numerals import count_numbers, is_number
from fieldinv.model.plan.settings import RowNames


def rows_aside(
    rows: Sequence[Row], header: Sequence[list[str]], headings: Sequence[str], planned: RowNames, place: str
) -> dict[int, str]:
    """Their roles, by line. What the plan says of a row comes first."""
    sampled = [row.cells for row in rows[:: max(1, len(rows) // 50)]] or [[]]
    usual_numbers = median_high(map(count_numbers, sampled))
    repeats = [[cell.casefold() for cell in cells] for cells in header]
    names = [split_heading(heading)[0] for heading in headings]
    # A summary's label stands where a station's name would, or else begins a row that has none.
    labelled = [
        index for index, name in enumerate(names) if vocabulary.means(name, "station", "chainage", "drop")
    ]
    of_every_row = [
        vocabulary.means(name, "note", "road", "lane", "side") or "operat" in name for name in names
    ]
    usual = [
        Counter(re.sub(r"\d+", "0", cell) for cell in column).most_common(1)[0][0]
        for column in zip_longest(*sampled, [""] * len(names), fillvalue="")
    ]
    aside: dict[int, str] = {}
    for number, (line, cells, _) in enumerate(rows):
        start, first = next((index, cell) for index, cell in enumerate(cells) if cell)
        labels = [index for index in labelled if index < len(cells) and cells[index]]
        labels += [start] * (
            not labels and not (of_every_row[start] and count_numbers(cells) >= usual_numbers)
        )
        summary = next((cells[index] for index in labels if _is_summary(cells[index], usual[index])), None)
        if planned.names("ignore", zip(headings, cells, strict=False)):
            aside[line] = "ignored by the plan"
        elif summary is not None and not planned.names("keep", zip(headings, cells, strict=False), summary):
            aside[line] = "summary"
        elif is_number(first) or planned.names("keep", zip(headings, cells, strict=False), first):
            continue
        elif [cell.casefold() for cell in cells] in repeats or not "".join(cells).strip("-=_:+ "):
            aside[line] = "header"
        elif first.startswith("#") and not first.rstrip("!?").isupper():
            aside |= {line: "comment"} if count_numbers(cells) < max(2, usual_numbers - 2) else {}
        elif not count_numbers(cells):
            if header and number > len(aside) and _has_other_headings(cells):
                raise FormatError(
                    f"{place}, line {line}: a second table begins here, with other headings or units; "
                    "give each table its own sheet or file"
                )
            # A drop that gave no readings has "n/a" or an error in every sensor's cell. Hints come first.
            words = [cell for cell in cells if cell.lower() not in vocabulary.NO_VALUE and cell[0] != "#"]
            prose = len({cell for cell in words if " " in cell} if number > len(aside) else words)
            filled = len(cells) - cells.count("")
            aside |= (
                {line: "text"} if filled < 3 or (prose > filled / 2 and not words[-1][0].isdigit()) else {}
            )
    return aside


def _is_summary(cell: str, usual: str) -> bool:
    return (
        len(cell) < 60
        and not is_number(cell)
        and vocabulary.is_summary(plain_words(cell.replace("%", " pc ")), usual)
    )


def _has_other_headings(cells: list[str]) -> bool:
    return only_units(cells) or sum(is_unit(split_heading(cell)[1]) for cell in cells if len(cell) > 3) > 2
