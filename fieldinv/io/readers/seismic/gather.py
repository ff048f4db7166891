"""Seismic traces in columns: a row a sample, with perhaps a time and the hammers' loads."""

import re
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import FormatError
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.numerals import is_number
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.ledger import Role
from fieldinv.io.readers.physics import even_sampling
from fieldinv.io.readers.tables.columns import distinct
from fieldinv.io.readers.tables.geometry import offset_of
from fieldinv.io.readers.tables.histories import MOTIONS, sample_times
from fieldinv.io.readers.vocabulary import TIME
from fieldinv.model.record import Channel, Motion, Record, Test, Traces

_FASTEST_WAVE = 7000.0
"""m/s: a compression wave in the hardest rock."""
_LONGEST_SPREAD = 1000.0
"""m. No hammer is heard so far away."""
_LOAD = r"((high|low|hf|lf)( frequency)? )?(load( ?cell)?|force|hammer)( \w+)?|high|low|hfh|lfh"
_INDEX = r"index|sample( no| number)?|no|nr|n|i|row|unnamed 0"
_UNCALIBRATED = ("", "count", "counts", "v", "mv", "volt", "volts", "adu", "raw")
_NUMBERED = re.compile(r"(\D+) (\d+)")
_MOST_SPA_SENSORS = 8
"""The device has five accelerometers and three geophones."""
_SMALLEST_SPREAD = 12
"""Geophones on a seismograph. An FWD with so many also records its load."""
_FASTER_THAN_ANY_FWD = 5e4
"""Hz. FWDs sample at up to about 25 kHz, and impact echo needs twice that."""


def signed_offsets(sources: Floats, receivers: Floats) -> list[float | None]:
    """Distances from rows of plan coordinates, negative behind the source. None where they say nothing."""
    vectors = receivers - sources
    distances = np.linalg.norm(vectors, axis=1)
    if not np.isfinite(distances).all() or not distances.any():
        return [None] * len(vectors)
    behind = vectors @ vectors[distances.argmax()] < 0
    return np.where(behind, -distances, distances).round(6).tolist()


def _motion(file: InputFile) -> Motion:
    """Seismographs do not say what their sensors measure."""
    return file.plan.file.motion or ("acceleration" if file.test == "spa" else "velocity")


def shot(
    file: InputFile, samples: Floats, rate: float, offsets: list[Any], starts: list[Any], scales: list[Any]
) -> Record:
    """A seismograph's counts. Each trace has its own offset (m), first time (s) and scale."""
    for trace in np.flatnonzero(~np.isfinite(samples).all(axis=1))[:1]:
        raise file.error(f"trace {trace + 1} holds samples that are not numbers; the file is damaged")
    # The offset field holds whole numbers, so crews write millimetres or centimetres in it.
    farthest = max(abs(each or 0.0) for each in offsets)
    duration = max(starts[0], 0) + samples.shape[1] / rate
    if not file.plan.geometry.offsets and farthest > min(_FASTEST_WAVE * duration, _LONGEST_SPREAD):
        file.doubt(
            "offsets",
            f"the file's offsets reach {farthest:g} m, farther than a hammer's waves go in {duration:.3g} s; "
            "they may be in millimetres or centimetres, so give the offsets under [geometry] in the plan",
        )
    channels = tuple(
        Channel(f"trace {number}", _motion(file), scale, offset, delay=starts[0] - start, calibrated=False)
        for number, (offset, start, scale) in enumerate(zip(offsets, starts, scales, strict=True), 1)
    )
    return Record(Traces(samples, rate, channels, starts[0]), "spa" if file.test == "spa" else "walkaway")


def recognises(file: InputFile) -> bool:
    return file.table is not None and _test(file, file.table) is not None


def read(file: InputFile) -> list[Record]:
    table = file.table
    assert table is not None
    time, section = _time_column(table), file.plan.file
    if time and not (time.unit or section.time_unit or units.dimension_of(time.name) == "time"):
        section = section.model_copy(update={"time_unit": "s"})
        file.doubt("assumed", "the times have no unit and are taken as seconds; set time_unit under [file]")
    rate, start = even_sampling(sample_times(table, time, section), table.error)
    measured = [column for column in table.columns if column is not time and _is_measured(column)]
    sensors = [column for column in measured if not _is_load(file, table, column)]
    if not sensors:
        raise table.error("expected a column for each sensor, with headings such as 'a1 [m/s2]'")
    moved = _in_order(distinct(table, sensors))
    measured, sensors = ([moved.get(column, column) for column in each] for each in (measured, sensors))
    channels = {each: _channel(file, table, each, sensors) for each in measured}
    roles = {column: Role(channel.name, column.unit) for column, channel in channels.items()}
    file.account.enter(table, "sample", roles | ({time: Role("time", time.unit)} if time else {}))
    # With two hammers, only the order of the columns says which sensors belong to which.
    for column, following in pairwise([*measured, None] if len(measured) - len(sensors) > 1 else []):
        if column and column not in sensors and following not in sensors:
            said = f"no sensor's column follows the load {channels[column].name!r}, so its hammer is unused"
            file.doubt("reading", f"{said}; put each hammer's sensors directly after its load")
    traces = Traces(np.array([*map(table.numbers, measured)]), rate, tuple(channels.values()), start)
    return [Record(traces, _test(file, table) or "walkaway")]


def _test(file: InputFile, table: Table) -> Test | None:
    """The plan's; without one, what only a seismic test would have written."""
    if file.test is not None:
        return file.test if file.test in ("walkaway", "spa") else None
    if len(table.columns) == 2 and (time := _time_column(table)) and _is_an_echo(table, time):
        return "spa"
    accelerations = [c for c in table.columns if re.fullmatch(r"(a|acc\w*) [\d.]+( \w+)?", c.name)]
    if not table.find(TIME):
        return None
    if table.find(_LOAD):
        return "spa" if 0 < len(accelerations) <= _MOST_SPA_SENSORS else None
    geophones = [column for column in table.columns if units.dimension_of(column.unit) == "velocity"]
    is_spread = len(accelerations) > 2 or len(geophones) >= _SMALLEST_SPREAD or len(table.columns) > 20
    return "walkaway" if is_spread else None


def _is_an_echo(table: Table, time: Column) -> bool:
    """One trace from an oscilloscope, whose times are in seconds unless they say otherwise."""
    unit = time.unit or "s"
    if units.dimension_of(unit) != "time" or not (is_number(time.cells[0]) and is_number(time.cells[-1])):
        return False
    span = units.to_si(table.number(time, len(time.cells) - 1) - table.number(time, 0), unit, "time")
    return 0 < span * _FASTER_THAN_ANY_FWD <= len(time.cells)


def _time_column(table: Table) -> Column | None:
    if table.has_headings:
        return table.find(TIME) or table.find("s|sec|seconds?|ms|msec|us|x axis")
    first = table.columns[0]
    with suppress(FormatError):
        times = [table.required(first, row) for row in range(len(first.cells[:50]))]
        even_sampling(np.array(times), table.error)
        return None if _counts_rows(first) else first
    return None


def _is_measured(column: Column) -> bool:
    """Not a row number, nor remarks. An empty trace counts, and is refused: the rest must not move up."""
    if re.fullmatch(_INDEX, column.name) or _counts_rows(column):
        return False
    return bool(_NUMBERED.fullmatch(column.name)) or any(map(is_number, column.cells))


def _in_order(sensors: list[Column]) -> dict[Column, Column]:
    """Which takes each one's place: they go by their numbers, each family in the places that it was given."""
    families: dict[str, dict[Column, int]] = defaultdict(dict)
    for column in sensors:
        if match := _NUMBERED.fullmatch(column.name):
            families[match[1]][column] = int(match[2])
    orders = (zip(each, sorted(each, key=each.__getitem__), strict=True) for each in families.values())
    return {place: column for order in orders for place, column in order}


def _counts_rows(column: Column) -> bool:
    return not column.heading and "".join(column.cells[:8]) in ("01234567", "12345678")


def _is_load(file: InputFile, table: Table, column: Column) -> bool:
    if not column.heading:
        first = table.columns[_time_column(table) is not None]
        return file.plan.file.load_unit is not None and column is first
    return bool(re.fullmatch(_LOAD, column.name)) or units.dimension_of(column.unit) == "force"


def _channel(file: InputFile, table: Table, column: Column, sensors: list[Column]) -> Channel:
    """Numbers with no unit, or in volts, are counts."""
    key = "motion_unit" if column in sensors else "load_unit"
    planned = getattr(file.plan.file, key)
    is_known = (column.unit or planned or "").lower() not in _UNCALIBRATED
    dimensions: list[units.Dimension] = [*MOTIONS] if column in sensors else ["force"]
    dimension, scale = table.unit(column, dimensions, planned, key) if is_known else (dimensions[0], 1.0)
    if column not in sensors:
        return Channel(column.name or "load", "force", scale, calibrated=is_known)
    name = re.sub(r"^([a-z]) (\d+)$", r"\1\2", column.name) or f"trace {sensors.index(column) + 1}"
    motion = MOTIONS[dimension] if is_known else _guessed(file, column)
    return Channel(name, motion, scale, offset_of(column), calibrated=is_known)


def _guessed(file: InputFile, column: Column) -> Motion:
    """An SPA's geophones are told from its accelerometers by their headings."""
    if re.match(r"(g|geo|geophone) ", column.name):
        return "velocity"
    if file.plan.file.motion is None and re.match(r"(a|acc\w*) ", column.name):
        return "acceleration"
    return _motion(file) if file.test else "acceleration"
