"""How a file was understood, in sentences for whoever reads it in."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fieldinv.io.formats.table import Table


@dataclass
class Account:
    """What was taken for what, and what was left out."""

    used: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The sheets, columns and rows that no record holds."""

    @property
    def lines(self) -> list[str]:
        return [*self.used, *self.left_out]

    def leave_out_rows(self, table: Table) -> None:
        sheet = f"Sheet {table.sheet!r}: " if table.sheet else ""
        if table.titles:
            self.used.append(f"{sheet}Titles: {listed([repr(title[:60]) for title in table.titles], 5)}")
        for why in dict.fromkeys(row.why for row in table.left_out):
            rows = [f"line {row.line} ({row.label[:40]!r})" for row in table.left_out if row.why == why]
            self.left_out.append(f"{sheet}Rows left out as {why}: {listed(rows, 20)}")


def listed(items: Sequence[str], most: int) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
