"""Whether each row of measurements counts. Only plain words disown one; what may do so is a question."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from fieldinv._base.arrays import Floats
from fieldinv.io.readers.grid.headings import plain_words
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.vocabulary import (
    COUNTS,
    DESCRIBES,
    DISOWNED,
    FLAGS,
    NO,
    SEATING,
    SUSPECT,
    YES,
    is_summary,
)
from fieldinv.quality.neighbours import standing_out

_MOST_FLAGS = 8
_TICKS = {
    COUNTS: ("counts", "reject"),
    f"{DISOWNED}|void|bad": ("reject", "counts"),
    SEATING: ("seating", "counts"),
}
"""By a column's heading, what yes and no mean in it."""
OF_FLAGS = "|".join([FLAGS, *_TICKS])


class RowFlags:
    """Of some rows, by the plan, a workbook's marks, the `notes` and the columns that are still free."""

    def __init__(self, columns: Columns, rows: Sequence[int], notes: Sequence[Column | None]) -> None:
        self._columns, self._table, self._rows = columns, (table := columns.table), rows
        marks = {row: table.marks.get(table.lines[row]) for row in rows}
        self.rejected = {row: f"its row is {mark}" for row, mark in marks.items() if mark}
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

    def _ask(self, cause: str, rows: list[int], named: Sequence[Column], fate: str = "reject") -> None:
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
            rows = [row for row in by_cell[cell] if meaning and not self._is_named("keep", row, cell)]
            self.rejected |= dict.fromkeys(rows if meaning == "reject" else (), f"{label} says {cell[:60]!r}")
            self.seating.update(rows if meaning == "seating" else ())
        left = self._rows_by_cell(column)
        is_coded = not is_note and _is_coded(column, [*left])
        if is_coded or (not is_note and any(meanings.values())):
            self._columns.use(column, "flags")
        # Beside ticks, a blank may be what marks a row.
        has_ticks = any(re.fullmatch(rf"(?i){YES}|\W", cell) for cell in left)
        for cell in (cell for cell in left if cell in meanings):
            if meanings[cell] == "suspect" or (is_coded and not meanings[cell] and (cell or has_ticks)):
                self._ask(f"{label} holds {cell[:60]!r}, so the row may not count", left[cell], [column])

    def doubt_labels(self, column: Column, fate: str) -> None:
        """Among numbered rows, one with other words or a last one with none may deserve that fate."""
        by_cell, label = self._rows_by_cell(column), self._table.label(column)
        word = r"[^\W\d]{3,}|[^\0-\u024f]" if fate == "ignore" else r"[^\W\d]+"
        stems = {cell: " ".join(re.findall(word, cell.casefold())) for cell in by_cell}
        numbered = [cell for cell in by_cell if re.search(r"\d", cell)]
        series, shapes = (
            Counter(map(stems.get, numbered)),
            Counter(re.sub(r"\d+", "0", each) for each in numbered),
        )
        is_numbered = numbered and max(shapes.values()) >= min(2, len(stems) / 2)
        usual = {"", *(stem for stem in series if series[stem] > 1 or series.most_common(1)[0][0] == stem)}
        is_lone_blank = by_cell.get("") == [self._rows[-1]] and len(by_cell) == len(self._rows) > 2
        for cell, stem in stems.items():
            is_odd = stem not in usual if is_numbered else stem and is_summary(plain_words(cell), "0")
            if is_odd or (not cell and is_lone_blank):
                self._ask(f"{cell[:60]!r} is unlike the others in {label}", by_cell[cell], [column], fate)

    def doubt_sizes(self, values: Floats, named: Sequence[Column]) -> None:
        """`values` has each row's load and deflections; the `named` columns tell a row from the rest."""
        rows = [row for row in self._rows if values[row, :2].min() > 0 and row not in self.rejected]
        for index, ratio in standing_out(values[rows, 0], values[rows, 1:]).items():
            said = f"the drop is {max(ratio, 1 / ratio):.1f} times as {'stiff' if ratio > 1 else 'soft'}"
            self._ask(
                f"{said} as its neighbours, as if a unit or its load were mistyped", [rows[index]], named
            )


def _meaning(name: str, cell: str, is_note: bool) -> str:
    """What a cell says of its row: "reject", "seating", "suspect", "counts" or nothing that is known."""
    words = plain_words(cell) or cell
    for heading, (yes, no) in _TICKS.items():
        if re.fullmatch(heading, name) and re.fullmatch(f"{YES}|{NO}{'|' * (no == 'counts')}", words):
            return yes if re.fullmatch(YES, words) else no
    # In a note, a void in small letters is likelier one under the slab.
    clauses = re.split(
        r"[,;:.()]|\s[-\u2013]", re.sub(r"\bVOID\b" if is_note else r"(?i)\bvoid\b", "voided", cell)
    )
    for meaning, pattern in (("reject", DISOWNED), ("seating", SEATING)):
        if any(re.fullmatch(pattern, plain_words(each)) for each in clauses):
            return meaning
    return "suspect" if re.search(SUSPECT, words) else "counts" if re.fullmatch(COUNTS, words) else ""


def _is_coded(column: Column, cells: list[str]) -> bool:
    """Whether rows differ by a few codes, under a heading that does not say that they only describe."""
    are_ticks = all(re.fullmatch(rf"(?i){YES}|{NO}|\W?", cell) for cell in cells)
    are_words = len(cells) <= 3 and all(
        re.fullmatch(r"\D{0,20}", cell) and cell.count(" ") < 2 for cell in cells
    )
    is_unknown = not column.unit and not re.fullmatch(DESCRIBES, column.name) and (are_ticks or are_words)
    return 1 < len(cells) <= _MOST_FLAGS and bool(is_unknown or re.fullmatch(OF_FLAGS, column.name))
