"""Whether each row of measurements counts. Only plain words disown one; what may do so is a question."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid.headings import plain_words
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.vocabulary import COUNTS, DESCRIBES, DISOWNED, NO, SEATING, SUSPECT, YES, is_summary

_MOST_FLAGS = 8
_TICKS = {
    COUNTS: ("counts", "reject"),
    f"{DISOWNED}|void|bad": ("reject", "counts"),
    SEATING: ("seating", "counts"),
}
"""By a column's heading, what yes and no mean in it."""
OF_FLAGS = "|".join([vocabulary.FLAGS, *_TICKS])


class RowFlags:
    """Of some rows, by the plan, a workbook's marks, the `notes` and the columns that are still free.

    `softness` is each row's deflection over its load, where that is known.
    """

    def __init__(
        self, columns: Columns, rows: Sequence[int], notes: Sequence[Column | None], softness: Floats | None
    ) -> None:
        self._columns, self._rows, self._softness = columns, rows, softness
        self._table = table = columns.table
        # An answer about a flag or a note must not bring back a hidden row that happens to have it too.
        own = [each for each in table.columns if each not in columns.free and each not in notes]
        marked = (row for row in rows if table.lines[row] in table.marks)
        unkept = (at for at in marked if not any(self._is_named("keep", at, one.cells[at]) for one in own))
        self.rejected = {row: f"its row is {table.marks[table.lines[row]]}" for row in unkept}
        self.rejected |= {row: "the plan rejects its row" for row in rows if self._is_named("reject", row)}
        self.seating = {row for row in rows if self._is_named("seating", row)}
        for column in [*filter(None, notes), *columns.headed(".*")]:
            self._read_flags(column, column in notes)
        roles = dict.fromkeys(self.seating, "seating drop") | dict.fromkeys(self.rejected, "rejected")
        columns.ledger.rows |= {table.lines[row]: role for row, role in roles.items()}

    def _is_named(self, key: str, row: int, about: str | None = None) -> bool:
        cells = ((each.heading, each.cells[row]) for each in self._table.columns)
        return self._columns.section.rows.names(key, cells, about)

    def _rows_by_cell(self, column: Column) -> dict[str, list[int]]:
        found = defaultdict(list)
        for row in (row for row in self._rows if row not in self.rejected and row not in self.seating):
            found[column.cells[row]].append(row)
        return found

    def ask(self, cause: str, rows: list[int], named: Sequence[Column], fate: str = "reject") -> None:
        """The answers name the rows by their cells in these columns, of which the last is in doubt."""
        cells = {each.heading: each.cells[rows[0]] for each in named}
        choices = [
            ("the row counts", "file.rows.keep", cells),
            ("it is a seating drop" if fate == "seating" else "it does not", f"file.rows.{fate}", cells),
        ]
        is_of_flags = self._columns.ledger.role(named[0]).name == "flags"
        unheeded = [("the column has no say in that", "file.columns.ignore", named[0])] if is_of_flags else []
        if rows := [row for row in rows if not self._is_named("keep", row, named[-1].cells[row])]:
            self._columns.ask("row", cause, *choices, *unheeded, rows=rows)

    def _read_flags(self, column: Column, is_note: bool) -> None:
        label, by_cell = self._table.label(column), self._rows_by_cell(column)
        worded = (cell for cell in by_cell if len(by_cell) <= _MOST_FLAGS or not cell[-1:].isdigit())
        meanings = {cell: _meaning(column.name, cell[:200], is_note) for cell in worded}
        for cell, meaning in meanings.items():
            is_a_verdict = re.fullmatch(vocabulary.JUDGES, f"{column.name} {plain_words(cell)}")
            if meaning == "reject" and is_a_verdict and self._may_be_weak(by_cell[cell]):
                meanings[cell] = meaning = "suspect"
            rows = [row for row in by_cell[cell] if meaning and not self._is_named("keep", row, cell)]
            self.rejected |= dict.fromkeys(rows if meaning == "reject" else (), f"{label} says {cell[:60]!r}")
            self.seating.update(rows if meaning == "seating" else ())
        left = self._rows_by_cell(column)
        is_coded = not is_note and _is_coded(column, [*left])
        if is_coded or (not is_note and any(meanings.values())):
            self._columns.use(column, "flags")
        # Beside ticks, a blank may be what marks a row.
        has_ticks = any(re.fullmatch(rf"(?i){YES}|\W", cell) for cell in left)
        has_ticks &= not re.search(SUSPECT, column.name)
        for cell in (cell for cell in left if cell in meanings):
            if meanings[cell] == "suspect" or (is_coded and not meanings[cell] and (cell or has_ticks)):
                self.ask(f"{label} holds {cell[:60]!r}, so the row may not count", left[cell], [column])

    def _may_be_weak(self, rows: list[int]) -> bool:
        """If the rejected rows are the weaker ones, it may be the road that was rejected."""
        if self._softness is None or not len(others := np.delete(self._softness, rows)):
            return True
        return bool(self._softness[rows].max() > 1.05 * np.median(others))

    def doubt_labels(self, column: Column, fate: str) -> None:
        """A label that breaks a series, or that stands apart at the table's foot, may deserve that fate."""
        by_cell, foot, label = self._rows_by_cell(column), self._foot(), self._table.label(column)
        word = r"[^\W\d]{3,}|[^\0-\u024f]" if fate == "ignore" else r"[^\W\d]+"
        stems = {cell: " ".join(re.findall(word, cell.casefold())) for cell in by_cell}
        coded = [cell for cell in by_cell if cell and (re.search(r"\d", cell) or not stems[cell])]
        series = Counter(map(stems.get, coded))
        shapes = Counter(re.sub(r"\d+|\b[^\W\d]{1,2}\b", "0", each) for each in coded)
        is_a_series = coded and max(shapes.values()) >= min(2, len(stems) / 2)
        usual = {"", *(stem for stem in series if series[stem] > 1 or series.most_common(1)[0][0] == stem)}
        for cell, rows in by_cell.items():
            is_new = (fate == "ignore" and stems[cell] not in usual) or not cell
            is_odd = stems[cell] not in usual if is_a_series else is_summary(plain_words(cell), "0")
            if (is_new and rows[0] >= foot) or (is_odd and stems[cell]):
                self.ask(f"{cell[:60]!r} is unlike the others in {label}", rows, [column], fate)

    def _foot(self) -> int:
        """The first of a few last rows that follow the only gap, or lack a cell that the rest have."""
        table, count = self._table, len(self._table.lines)
        gaps = np.flatnonzero(np.diff(table.lines) > 1) + 1
        blanks = ((each.cells.index(""), each.cells) for each in table.columns if not each.cells[-1])
        starts = [first for first, cells in blanks if not any(cells[first:])]
        starts += gaps.tolist() if len(gaps) == 1 else []
        return min((first for first in starts if first >= max(2, count - _MOST_FLAGS)), default=count)


def _meaning(name: str, cell: str, is_note: bool) -> str:
    """What a cell says of its row: "reject", "seating", "suspect", "counts" or nothing that is known."""
    words = plain_words(cell) or cell
    for heading, (yes, no) in _TICKS.items():
        if re.fullmatch(heading, name) and re.fullmatch(f"{YES}|{NO}{'|' * (no == 'counts')}", words):
            return yes if re.fullmatch(YES, words) else no
    # In a note, a void in small letters is likelier one under the slab.
    voided = re.sub(r"\bVOID\b" if is_note else r"(?i)\bvoid\b", "voided", cell)
    clauses = re.split(r"[,;:.()]|\s[-\u2013]", voided)
    for meaning, pattern in (("reject", DISOWNED), ("seating", SEATING)):
        if any(re.fullmatch(pattern, plain_words(each)) for each in clauses):
            return meaning
    return "suspect" if re.search(SUSPECT, words) else "counts" if re.fullmatch(COUNTS, words) else ""


def _is_coded(column: Column, cells: list[str]) -> bool:
    """Whether rows differ by a few codes, under a heading that does not say that they only describe."""
    are_ticks = all(re.fullmatch(rf"(?i){YES}|{NO}|\W?", cell) for cell in cells)
    are_words = len(cells) <= 3 and all(re.fullmatch(r"(?!.* .* )\D{0,20}", cell) for cell in cells)
    is_unknown = (are_ticks or are_words) and not (column.unit or re.fullmatch(DESCRIBES, column.name))
    return 1 < len(cells) <= _MOST_FLAGS and bool(is_unknown or re.fullmatch(OF_FLAGS, column.name))
