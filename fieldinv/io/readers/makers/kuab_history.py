"""KUAB .HST: one drop's histories, below lines of `Label : value`. The geometry is in the .fwd beside it."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import PureWindowsPath

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.chainage import chainage_scale
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import at, parse_dates
from fieldinv.io.readers.grid.headings import repaired
from fieldinv.io.readers.makers import kuab
from fieldinv.io.readers.makers.history_rows import history
from fieldinv.io.readers.makers.layout import Layout, unit_among, value
from fieldinv.io.readers.physics import vetted
from fieldinv.model.record import Record, Site

_MARK = "<DATA>"


def recognises(file: InputFile) -> bool:
    head = file.head.upper()
    return _MARK in head and not head.startswith("<?XML")


def read(file: InputFile) -> list[Record]:
    start = next(index for index, text in enumerate(file.lines) if _MARK in text.upper())
    labels = dict(kuab.labelled(repaired(text)) for text in file.lines[:start])
    rows = [
        (line, text.split()) for line, text in enumerate(file.lines[start + 1 :], start + 2) if text.strip()
    ]
    first = next((index for index, (_, cells) in enumerate(rows) if value(cells[0]) is not None), len(rows))
    headings = repaired(" ".join(cell for _, cells in rows[:first] for cell in cells))
    rows = [(line, cells) for line, cells in rows[first:] if not cells[0].startswith("<")]
    layout = _layout(file, labels, headings, len(rows[0][1]) - 2 if rows else 0)
    station, *unit = labels.get("station", "").split()[:2] or ["1"]
    chainage, impact = value(station), value(labels.get("impact number"))
    scale, doubt = chainage_scale(
        [(chainage, Site())], unit_among(unit, "length"), file.plan.file.station_unit
    )
    record = Record(
        history(file, rows, layout),
        station=station if chainage is None else f"{chainage:.10g}",
        drop=int(impact) if impact and 1 <= impact < 1000 else 1,
        plate_radius=layout.radius,
        site=Site(chainage=None if chainage is None or scale is None else chainage * scale),
        findings=(*layout.findings, *filter(None, [doubt])),
    )
    with suppress(ValueError):
        (day,) = parse_dates([labels.get("date", "")], file.plan.file.date_order)
        record = replace(record, taken_at=at(day, labels.get("time", "")))
    return vetted([record], file)


def _layout(file: InputFile, labels: dict[str, str], headings: str, sensors: int) -> Layout:
    """The units are in the headings, beside the peaks, in the survey's .fwd file or in the plan."""
    peaks = " ".join(f"{label} {entry}" for label, entry in labels.items() if re.search("peak|max", label))
    survey = _survey_layout(file, labels, sensors)
    words = re.findall(r"[^\W\d]+", f"{headings} {peaks}")
    words += [survey.load_unit, survey.deflection_unit] if survey else []
    load, deflection = kuab.units_among(words, file)
    return replace(survey or Layout(sensors, load, deflection), load_unit=load, deflection_unit=deflection)


def _survey_layout(file: InputFile, labels: dict[str, str], sensors: int) -> Layout | None:
    stem = PureWindowsPath(labels.get("filename", "")).stem
    for path in (file.path.parent / f"{stem}{suffix}" for suffix in (".fwd", ".FWD")):
        with suppress(FormatError):
            survey = InputFile.open(path, file.plan)
            if kuab.recognises(survey):
                layout = kuab.layout_of(survey, kuab.header_of(survey))
                return layout if layout.sensors == sensors else None
    return None
