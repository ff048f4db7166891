"""Which column of a table holds what, and the account of that which `check` and `import` print."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fieldinv._base import units
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.headings import plain_words, repaired, split_heading
from fieldinv.io.readers.grid.table import Account, Column, Table, listed
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan

SENSOR_HEADING = re.compile(
    rf"(?P<family>(?:[a-z]+ ){{0,2}}?(?:{vocabulary.SENSOR}))(?: d| at| sensor)? (?P<number>-?\d+(?:\.\d+)?)"
    r"(?: (?:at |r |x )?(?P<offset>-?\d+(?:\.\d+)?))?(?: (?P<unit>mm|cm|m|in|ft))?"
    r"(?: (?:peak|max|raw|centre|center|measured))?"
)
OFFSET_ALONE = re.compile(r"(?P<number>-?\d+(?:\.\d+)?)(?P<offset>)(?: (?P<unit>mm|cm|m|in|ft))?")


class Columns:
    """Hands out a table's columns, each for one purpose. The plan's `[file.columns]` comes first."""

    def __init__(self, table: Table, plan: Plan) -> None:
        self.table, self.plan, self.section = table, plan, plan.file
        self.findings: list[Finding] = []
        self._uses: dict[Column, str] = {}
        self._remarks: list[str] = []
        planned = self.section.columns.as_named()
        self._reserved = {
            column for names in planned.values() for name in names if (column := self._by_name(name))
        }

    def named(self, key: str) -> list[Column]:
        """The columns that the plan names under a key."""
        found = []
        for name in self.section.columns.as_named().get(key, ()):
            if (column := self._by_name(name)) is None:
                headings = listed([repr(each.heading) for each in self.table.columns if each.heading], 30)
                raise self.table.error(
                    f"has no column {name!r}, which the plan names as {key} under [file.columns]; "
                    f"it has {headings or f'{len(self.table.columns)} columns without headings'}"
                )
            found.append(column)
        return found

    def _by_name(self, name: str | int) -> Column | None:
        columns = self.table.columns
        if isinstance(name, int):
            return next((column for column in columns if column.position == name), None)
        exact = (column for column in columns if column.heading.casefold() == name.strip().casefold())
        alike = (column for column in columns if plain_words(column.heading) == plain_words(name) != "")
        unitless = (column for column in columns if column.name == split_heading(name)[0] != "")
        return next(exact, None) or next(alike, None) or next(unitless, None)

    @property
    def free(self) -> list[Column]:
        """Those that have no purpose yet."""
        return [each for each in self.table.columns if each not in self._uses and each not in self._reserved]

    def candidates(self, meaning: str) -> Iterator[Column]:
        """The plan's choice, or else the free columns with one of the usual headings, the surest first."""
        if named := self.named(meaning):
            yield from named
            return
        free = [column for column in self.free if any(column.cells)]
        for pattern in vocabulary.MEANINGS[meaning]:
            yield from (column for column in free if re.fullmatch(pattern, vocabulary.essence(column.name)))

    def take(self, meaning: str) -> Column | None:
        column = next(self.candidates(meaning), None)
        return column and self.use(column, meaning.replace("_", " "))

    def units_in(self, meaning: str) -> tuple[Column | None, set[str]]:
        """A column of units, and those that are written in it."""
        column = next(self.candidates(meaning), None)
        cells = set(column.cells if column else ())
        return column, {self.section.unit_for(repaired(cell)) for cell in cells if cell}

    def use(self, column: Column, purpose: str) -> Column:
        self._uses[column] = " and ".join(dict.fromkeys(filter(None, [self._uses.get(column), purpose])))
        return column

    def remark(self, text: str) -> None:
        """Add a sentence to the account."""
        self._remarks.append(text)

    def doubt(self, kind: str, message: str) -> None:
        """Add a finding to every record of the table."""
        self.findings.append(Finding.of(kind, message))

    def numbers_by_row(self, measured: list[Column], rows: Sequence[int]) -> list[dict[str, float]]:
        """Some rows' numbers outside the `measured` columns, by heading, for a plan to draw on."""
        others = [column for column in self.table.columns if column.heading and column not in measured]
        found: list[dict[str, float]] = [{} for _ in rows]
        for column in others:
            chosen = replace(column, cells=[column.cells[row] for row in rows])
            for numbers, value in zip(found, self.table.optional_numbers(chosen), strict=True):
                if value is not None:
                    numbers[column.heading] = value
        return found

    def explain(self, account: Account) -> None:
        table, ignored = self.table, self.named("ignore")
        sheet = f"Sheet {table.sheet!r}: " if table.sheet else ""
        rows = f"{len(table.lines)} row{'' if len(table.lines) == 1 else 's'}"
        account.used.append(f"{sheet}{rows}, from line {table.lines[0]}")
        labels = {column: table.label(column) for column in table.columns}
        account.used += [
            f"{labels[each].replace('column', 'Column', 1)}: {self._uses[each]}"
            for each in table.columns
            if each in self._uses
        ]
        account.used += self._remarks
        rest = [column for column in table.columns if column not in self._uses and column not in ignored]
        empty = [column for column in rest if not any(column.cells)]
        kept = [column for column in rest if column.heading and any(map(numerals.is_number, column.cells))]
        unknown = [column for column in rest if column not in empty and column not in kept]
        for columns, lines, fate in (
            (ignored, account.used, "left out, as the plan asks"),
            (empty, account.left_out, "left out, being empty"),
            (kept, account.used, "not used, unless the plan names them"),
            (unknown, account.left_out, "not understood, and left out; [file.columns] can name them"),
        ):
            if columns:
                names = [labels[column].removeprefix("column ") for column in columns]
                lines.append(f"{sheet}Columns {fate}: {listed(names, 60)}")
        account.leave_out_rows(table)


def distinct(table: Table, sensors: list[Column]) -> list[Column]:
    names = [column.name for column in sensors]
    for index, column in enumerate(sensors):
        if column.name and column.name in names[:index]:
            raise table.error(f"{table.label(column)} names a sensor that an earlier column has; keep one")
    return sensors


def is_offset_alone(column: Column) -> bool:
    """As in the heading "300 mm", whose unit is the offset's."""
    return bool(re.fullmatch(r"-?\d{1,6}(?:\.\d+)? ?(?:mm|cm|m|in|ft)", column.heading))


def offset_of(column: Column) -> float | None:
    """The offset in a heading such as "D 300 mm [um]" or "D3 (300 mm) [um]"."""
    if is_offset_alone(column):
        return units.parse(column.heading, "length")
    match = SENSOR_HEADING.fullmatch(column.name) or OFFSET_ALONE.fullmatch(column.name)
    if not match or not match["unit"]:
        return None
    return units.to_si(float(match["offset"] or match["number"]), match["unit"], "length")
