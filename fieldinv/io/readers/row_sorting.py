"""Which rows below a table's headings are measurements, and which are summaries, comments or text."""

import re
from collections.abc import Sequence
from statistics import median_high

from fieldinv._base.errors import FormatError
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid import limits
from fieldinv.io.readers.grid.delimited import Row
from fieldinv.io.readers.grid.headings import is_unit, only_units, plain_words, split_heading
from fieldinv.io.readers.grid.numerals import is_number
from fieldinv.io.readers.grid.table import LeftOut

_OF_EVERY_ROW = ("note", "road", "lane", "direction", "side", "wheel_path")
_PERCENTILE = re.compile(r"(?i)[pq] ?(?:5|10|15|50|8[05]|87[.,]5|9[058])|[\d.,]+ ?%(?:ile)?")


def sorted_rows(
    rows: Sequence[Row], header: Sequence[list[str]], place: str
) -> tuple[list[Row], list[LeftOut]]:
    """The rows of measurements, even damaged ones, and the other rows that say something."""
    sampled = [row.cells for row in rows[:: max(1, len(rows) // 50)]] or [[]]
    usual_numbers = median_high(sum(map(is_number, cells)) for cells in sampled)
    usual_filled = median_high(sum(map(bool, cells)) for cells in sampled)
    repeats = [[cell.casefold() for cell in cells] for cells in header]
    headings = header[0] if header else []
    # A summary's label stands where a station's name would, and that may be anywhere in the row.
    names = [split_heading(heading)[0] for heading in headings[: limits.CHANNELS]]
    labelled = [
        index for index, name in enumerate(names) if vocabulary.means(name, "station", "chainage", "drop")
    ]
    body: list[Row] = []
    left_out = []
    for row in rows:
        first = next(filter(None, row.cells))
        labels = (row.cells[index] for index in labelled if index < len(row.cells))
        if label := next(filter(_names_a_statistic, labels), ""):
            left_out.append(LeftOut(row.line, label, "summaries"))
        elif is_number(first):
            body.append(row)
        elif [cell.casefold() for cell in row.cells] in repeats or not "".join(row.cells).strip("-=_:+ "):
            continue
        elif _begins_as_a_summary(row.cells, names, usual_filled):
            left_out.append(LeftOut(row.line, first, "summaries"))
        elif why := _why_no_data(row.cells, usual_numbers):
            left_out.append(LeftOut(row.line, " ".join(filter(None, row.cells)), why))
        elif header and body and _has_other_headings(row.cells):
            raise FormatError(
                f"{place}, line {row.line}: a second table begins here, with other headings or units; "
                "give each table its own sheet or file"
            )
        else:
            body.append(row)
    closing = _closing_summaries(body, left_out)
    left_out += [LeftOut(row.line, row.cells[0], "summaries") for row in closing]
    lines = {row.line for row in closing}
    return [row for row in body if row.line not in lines], sorted(left_out)


def _names_a_statistic(cell: str) -> bool:
    return len(cell) < 60 and not cell.isdigit() and vocabulary.is_summary(plain_words(cell))


def _begins_as_a_summary(cells: list[str], names: Sequence[str], usual_filled: int) -> bool:
    index, first = next((index, cell) for index, cell in enumerate(cells) if cell)
    if not _names_a_statistic(first):
        return False
    # "Median" may be a lane, and "Max" an operator, in a row that lacks nothing.
    name = names[index] if index < len(names) else ""
    is_of_every_row = vocabulary.means(name, *_OF_EVERY_ROW) or "operat" in name
    return not is_of_every_row or sum(map(bool, cells)) < usual_filled


def _why_no_data(cells: list[str], usual_numbers: int) -> str:
    first = next(filter(None, cells))
    if first.startswith("#") and not first.rstrip("!?").isupper():
        return "" if sum(map(is_number, cells)) >= max(2, usual_numbers - 2) else "comments"
    return "" if sum(map(bool, cells)) > 2 or any(map(is_number, cells)) else "text"


def _has_other_headings(cells: list[str]) -> bool:
    if any(map(is_number, cells)):
        return False
    return only_units(cells) or sum(is_unit(split_heading(cell)[1]) for cell in cells if len(cell) > 3) > 2


def _closing_summaries(body: Sequence[Row], left_out: Sequence[LeftOut]) -> list[Row]:
    """Below numbered rows, those that name a percentile or stand between two summaries are summaries too."""
    numbered = max((index + 1 for index, row in enumerate(body) if is_number(row.cells[0])), default=0)
    if not numbered or not all(not row.cells[0] or is_number(row.cells[0]) for row in body[:numbered]):
        return []
    known = [row.line for row in left_out if row.why == "summaries" and row.line > body[numbered - 1].line]
    return [
        row
        for row in body[numbered:]
        if _PERCENTILE.fullmatch(row.cells[0])
        or (known and known[0] < row.line < known[-1] and re.fullmatch(r"\D+", row.cells[0]))
    ]
