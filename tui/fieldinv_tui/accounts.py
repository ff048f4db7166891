"""How a file was understood, and a summary of its warnings, as `check` and `import` print them."""

import re
from collections import defaultdict
from collections.abc import Iterator

from fieldinv.io.readers.ledger import Account, Ledger
from fieldinv.model.finding import listed
from fieldinv.model.result import Result
from fieldinv_tui.printing import counted

_WIDEST_HEADING = 30
_NOUNS = ("title", "drop", "seating drop", "sample", "reading", "record", "core", "comment", "further sensor")
_PLURALS = {noun: f"{noun}s" for noun in _NOUNS} | {"summary": "summaries"}


def account_lines(account: Account) -> list[str]:
    tables = (line for ledger in account.ledgers for line in _ledger_lines(ledger))
    return [*tables, *account.used, *account.left_out]


def row_sum(ledger: Ledger) -> str:
    """As in "Rows read: 14 = 1 header + 12 drops + 1 summary"."""
    tally, sheet = ledger.tally, ledger.table.sheet
    parts = " + ".join(
        f"{count} {_PLURALS.get(role, role) if count > 1 else role}" for role, count in tally.items()
    )
    return f"Rows read{f' on sheet {sheet!r}' if sheet else ''}: {tally.total()} = {parts}"


def _ledger_lines(ledger: Ledger) -> Iterator[str]:
    table = ledger.table
    yield row_sum(ledger)
    if table.titles:
        yield f"Titles: {listed([repr(title[:60]) for title in table.titles], 5)}"
    rows = [("Column", "Heading", "Role", "Unit", "")]
    rows += [
        (str(each.position), each.heading[:_WIDEST_HEADING], *ledger.role(each)) for each in table.columns
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    yield from dict.fromkeys(ledger.remarks)


class Warnings:
    """Those of many records, each kind once."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], str] = {}
        self._stations: dict[tuple[str, str], list[str]] = defaultdict(list)

    def add(self, result: Result) -> None:
        said = [(check.name, check.message) for check in result.checks if check.status == "warn"]
        for name, message in [*said, *(("note", note) for note in result.notes)]:
            # A check is one kind whatever its figures. A question has its own answer, so each is shown.
            wording = message if "under [" in message else re.sub(r"[\d.]+", "", message)
            kind = (name, wording if name in ("record", "note") else "")
            self._first.setdefault(kind, message)
            self._stations[kind].append(result.station)

    def lines(self) -> Iterator[str]:
        for kind, message in self._first.items():
            stations = [*dict.fromkeys(self._stations[kind])]
            where = f"station{'s' if stations[1:] else ''} {listed(stations)}"
            name = {"record": "From the file", "note": "Note"}.get(kind[0], f"WARN {kind[0]}")
            yield f"{name}: {counted(len(self._stations[kind]), 'record')}, at {where}"
            yield f"  {message}"
