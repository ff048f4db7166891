"""A table's rows below each column's role and unit, as a spreadsheet's import dialog shows them."""

from collections.abc import Sequence

from rich.text import Text

from fieldinv.io.readers.ledger import Ledger
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Palette
from fieldinv_tui.app.widgets.label import fitted

ROLE, UNIT = -2, -1
"""The cursor's rows above those of the file, which count from 0."""
_MARGIN, _NARROWEST, _WIDEST = 17, 4, 16
_PROSE = ("title", "comment", "text")


def lines(
    ledger: Ledger, cursor: tuple[int, int], size: tuple[int, int], palette: Palette, unused: str
) -> list[Text]:
    """`cursor` is a row and a column, and `unused` is shown for a column that has no role."""
    table, (row, column), (width, height) = ledger.table, cursor, size
    roles = [ledger.role(each) for each in table.columns]
    names = [unused if each.name == "not used" else each.name.replace("_", " ") for each in roles]
    headings, units = [each.heading for each in table.columns], [each.unit for each in roles]
    sampled = [[*map(words.line, each.cells[:20])] for each in table.columns]
    needed = (max(map(len, [*texts, *cells])) for *texts, cells in zip(names, headings, sampled, strict=True))
    widths = [min(max(each, _NARROWEST), _WIDEST) + 1 for each in needed]
    start = next((at for at in range(column) if sum(widths[at : column + 1]) < width - _MARGIN), column)

    def line(index: int | None, name: str, cells: Sequence[str], style: str) -> Text:
        parts = [fitted(f"{'►' if index == row else ' '}{name}", _MARGIN - 1, style), Text(" <"[bool(start)])]
        for at in range(start, len(cells)):
            is_chosen = index == row < 0 and at == column
            own = palette.filled("accent") if is_chosen else style
            parts += [fitted(words.line(cells[at]), widths[at] - 1, own), Text(" ")]
        if index is not None and index >= 0 and table.aside.get(table.grid[index].line) in _PROSE:
            parts[1:] = [Text(" " + words.line(" ".join(table.grid[index].cells)), style)]
        (whole := Text.assemble(*parts)).rstrip()
        return fitted(whole, width)

    found = [
        line(ROLE, "Role", names, f"bold {palette.accent}"),
        line(UNIT, "Unit", units, palette.accent),
        line(None, "Heading", headings, "bold"),
    ]
    asked = {each for question in ledger.questions.values() for each in question.lines}
    count = height - len(found)
    first = min(max(row - count // 2, 0), max(len(table.grid) - count, 0))
    for index, (number, cells, _) in enumerate(table.grid[first : first + count], first):
        role = table.aside.get(number) or ledger.rows.get(number, "")
        style = palette.unsure if number in asked else "" if role in ("drop", "sample", "") else palette.muted
        name = f"{number if number > 0 else '':>4} {role}{' ?' * (number in asked)}"
        found.append(
            line(index, name, ["".join(cells[at.position - 1 :][:1]) for at in table.columns], style)
        )
    return found
