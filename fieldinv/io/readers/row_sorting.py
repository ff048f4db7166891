"""Which rows below a table's headings are certainly no measurements. Any other row is read."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import zip_longest
from statistics import median_high

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.grid.delimited import Row
from fieldinv.io.readers.grid.headings import is_unit, only_units, plain_words, split_heading
from fieldinv.io.readers.grid.numerals import count_numbers, is_number
from fieldinv.io.readers.vocabulary import NO_VALUE, is_summary, means
from fieldinv.model.plan.settings import RowNames


def rows_aside(
    rows: Sequence[Row], header: Sequence[list[str]], headings: Sequence[str], planned: RowNames, place: str
) -> dict[int, str]:
    """Their roles, by line. What the plan says of a row comes first."""
    sampled = [row.cells for row in rows[:: max(1, len(rows) // 50)]] or [[]]
    usual_numbers = median_high(map(count_numbers, sampled))
    repeats = [[cell.casefold() for cell in cells] for cells in header]
    summary_in, aside = _summary_finder(headings, sampled, usual_numbers), dict[int, str]()
    for number, (line, cells, _) in enumerate(rows):
        first, is_first = next(filter(None, cells)), number == len(aside)
        named = [*zip(headings, cells, strict=False)] if planned.ignore or planned.keep else []
        if planned.names("ignore", named):
            aside[line] = "ignored by the plan"
        elif (label := summary_in(cells)) and not planned.names("keep", named, label):
            aside[line] = "summary"
        elif is_number(first) or planned.names("keep", named, first):
            continue
        elif [cell.casefold() for cell in cells] in repeats or not "".join(cells).strip("-=_:+ "):
            aside[line] = "header"
        elif first.startswith("#") and not first.rstrip("!?").isupper():
            aside |= {line: "comment"} if count_numbers(cells) < max(2, usual_numbers - 2) else {}
        elif not count_numbers(cells) and header and not is_first and _has_other_headings(cells):
            said = "a second table begins here, with other headings or units"
            raise FormatError(f"{place}, line {line}: {said}; give each table its own sheet or file")
        elif not count_numbers(cells) and _is_text([*filter(None, cells)], is_first):
            aside[line] = "text"
    return aside


def _summary_finder(
    headings: Sequence[str], sampled: Sequence[list[str]], numbers: int
) -> Callable[[list[str]], str]:
    """A summary's label stands where a station's name would, or else begins a row that has none."""
    names = [split_heading(heading)[0] for heading in headings]
    places = [at for at, name in enumerate(names) if means(name, "station", "chainage", "drop")]
    columns = zip_longest(*sampled, [""] * len(names), fillvalue="")
    usual = [Counter(re.sub(r"\d+", "0", cell) for cell in each).most_common(1)[0][0] for each in columns]

    def summary_in(cells: list[str]) -> str:
        labels = [(cells[at], usual[at]) for at in places if at < len(cells) and cells[at]]
        at = cells.index(first := next(filter(None, cells)))
        if not is_number(first) and (not labels or usual[at] == "0"):
            # "Median" may be a lane, and "Max" an operator, in a row that lacks nothing.
            is_short = count_numbers(cells) < numbers
            is_of_every_row = means(names[at], "note", "road", "lane", "side") or "operat" in names[at]
            labels += [(first, "A0" if is_short else usual[at])] if is_short or not is_of_every_row else []
        return next((cell for cell, like in labels if not cell.isdigit() and _is_summary(cell, like)), "")

    return summary_in


@lru_cache(4096)
def _is_summary(cell: str, usual: str) -> bool:
    return len(cell) < 60 and is_summary(plain_words(cell.replace("%", " pc ")), usual)


def _is_text(filled: list[str], is_first: bool) -> bool:
    """A drop that gave no readings has "n/a" or one error in every cell, but hints for typing come first."""
    words = [cell for cell in filled if cell.lower() not in NO_VALUE and cell[0] not in "#0123456789"]
    prose = words if is_first else {cell for cell in words if " " in cell}
    return len(filled) < 3 or len(prose) > len(filled) / 2


def _has_other_headings(cells: list[str]) -> bool:
    return only_units(cells) or sum(is_unit(split_heading(cell)[1]) for cell in cells if len(cell) > 3) > 2
