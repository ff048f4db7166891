"""fieldinv's own table of records, as CSV or as a workbook's sheet. Results are left out."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from fieldinv._base import units
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import parse_date
from fieldinv.io.readers.grid.table import Table
from fieldinv.io.readers.ledger import Role
from fieldinv.io.readers.physics import vetted
from fieldinv.model.record import TEMPERATURES, Basin, Record, Site

FROM_THE_FILE = "from the file: "
"""Begins the heading of each number that a record's own table held, such as a thickness."""

_GUARD = re.compile(r"(?:^|(?<=;))'(?=[ \"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
"""The apostrophe that keeps a spreadsheet from running a CSV file's text."""
_TEXTS = ("survey", "simulated", "source", "time", "lane", "note", "station", "drop kind")
_OUTCOMES = ("rejected", "checks", "reason")
_NUMBERS: dict[str, units.Dimension | None] = {
    **dict.fromkeys(("load", "target load"), "force"),
    **dict.fromkeys(("chainage", "plate radius"), "length"),
    **dict.fromkeys(("drop", "latitude", "longitude")),
    **{f"measured {name.replace('_', ' ')}": "temperature" for name in TEMPERATURES},
    "plate pressure": "pressure",
}


def recognises(file: InputFile) -> bool:
    return file.table_with("survey", "simulated", "(first )?station") is not None


def read(file: InputFile) -> list[Record]:
    table = file.table_with("survey", "drop", "test", "sensor 1")
    if table is None:
        raise file.error(
            "was exported by fieldinv, but holds no FWD peaks. Export the table of records; "
            "or, for histories and hammer tests, export a .zip of raw records"
        )
    drops = list(_records(table))
    file.account.used.append("This is fieldinv's own export: its drops are read, and its results are not")
    if others := len(table.lines) - len(drops):
        file.account.left_out.append(f"Rows left out, since they are not of FWD drops: {others}")
    file.account.enter(table, "record", dict.fromkeys(table.columns, Role("as exported")))
    file.leave_out_sheets([table], "it holds results")
    return vetted(drops, file)


def _texts(table: Table, name: str) -> Sequence[str]:
    column = table.find(name)
    cells = column.cells if column else [""] * len(table.lines)
    return cells if table.sheet else [_GUARD.sub("", cell) for cell in cells]


def _in_si(table: Table, name: str, dimension: units.Dimension | None = None) -> list[float | None]:
    if (column := table.find(name)) is None:
        return [None] * len(table.lines)
    written = table.optional_numbers(column)
    if dimension and table.unit(column, [dimension]):
        return [None if each is None else units.to_si(each, column.unit, dimension) for each in written]
    return written


def _records(table: Table) -> Iterator[Record]:
    """Those of the rows of FWD drops."""
    texts = {name: _texts(table, name) for name in (*_TEXTS, *_OUTCOMES)}
    numbers = {name: _in_si(table, name, dimension) for name, dimension in _NUMBERS.items()}
    count = sum(bool(re.fullmatch(r"sensor \d+", column.name)) for column in table.columns)
    sensors, distances = (
        [_in_si(table, f"{name} {n}", "length") for n in range(1, count + 1)] for name in ("sensor", "offset")
    )
    kept = (column for column in table.columns if column.heading.startswith(FROM_THE_FILE))
    others = {each.heading.removeprefix(FROM_THE_FILE): table.optional_numbers(each) for each in kept}
    places = {*zip(texts["survey"], texts["source"], texts["station"], strict=True)}
    surveys_at = Counter((source, station) for _, source, station in places)
    for row in (row for row, test in enumerate(_texts(table, "test")) if test.lower() == "fwd"):
        text = {name: cells[row] for name, cells in texts.items()}
        number = {name: values[row] for name, values in numbers.items()}
        offsets = [each for sensor in distances if (each := sensor[row]) is not None]
        peaks = [sensor[row] for sensor in sensors]
        # Another file in the same survey may have had more sensors.
        while len(peaks) > max(len(offsets), 1) and peaks[-1] is None:
            peaks.pop()
        is_shared = surveys_at[text["source"], text["station"]] > 1
        yield Record(
            Basin(
                tuple(float("nan") if peak is None else peak for peak in peaks),
                load=None if number["plate pressure"] else number["load"],
                pressure=number["plate pressure"],
                offsets=tuple(round(each, 9) for each in offsets) if len(offsets) == len(peaks) else None,
            ),
            station=f"{text['survey']} {text['station']}" if is_shared else text["station"],
            drop=int(min(number["drop"] or 1, 1e9)),
            simulated=vocabulary.is_yes(text["simulated"]),
            plate_radius=number["plate radius"],
            target_load=number["target load"],
            taken_at=parse_date(text["time"], "day first"),
            site=Site(
                number["chainage"],
                number["latitude"],
                number["longitude"],
                text["lane"],
                note=text["note"],
                drop_kind=vocabulary.drop_kind(text["drop kind"].lower().replace("-", " ")),
                lot="",
                **{name: number[f"measured {name.replace('_', ' ')}"] for name in TEMPERATURES},
            ),
            source=text["source"],
            columns={name: each for name, values in others.items() if (each := values[row]) is not None},
            faults=_faults(text),
        )


def _faults(text: dict[str, str]) -> tuple[str, ...]:
    """What did not count in the survey must not count in its copy."""
    if text["rejected"]:
        return (f"it had been rejected when it was exported: {text['rejected']}",)
    # A missing or dead sensor shows in the peaks too, and is checked again under the plan in use.
    failed = {each.removesuffix(": fail") for each in text["checks"].split("; ") if each.endswith(": fail")}
    if failed - {"finite", "dead"}:
        return (f"it had failed a check when it was exported: {text['reason']}",)
    return ()
