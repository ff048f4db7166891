"""Rincent .prjz (Heavydyn, Maxidyn): a ZIP of one JSON database and the histories of some points. SI."""

import json
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.text import decode
from fieldinv.io.formats.dates import parse_date
from fieldinv.io.formats.file import InputFile
from fieldinv.io.formats.geometry import placed
from fieldinv.io.formats.history_rows import channels_of
from fieldinv.io.formats.survey import Layout, Station, assemble, value
from fieldinv.model.record import Basin, Record, Traces

_DATABASE = "database.json"
_SIGNATURE = b"\x0fISAANSIMPLEFILE"
_HEADER = struct.Struct("<i16sIiiqiii")


def recognises(file: InputFile) -> bool:
    return _DATABASE in file.members


def read(file: InputFile) -> list[Record]:
    try:
        database = json.loads(decode(file.unzipped(_DATABASE)), strict=False)
    except (ValueError, RecursionError) as error:
        raise file.error(f"its {_DATABASE} is damaged ({error})") from None
    reports = [report for report in _tables(database, "PVs") if _tables(report, "Points")]
    if not reports:
        raise file.error(f"expected PVs with Points in its {_DATABASE}, as a Heavydyn or Maxidyn writes")
    stations = []
    for report in reports:
        about = _table(report, "PV", "PVs")
        for number, point in enumerate(_tables(report, "Points"), 1):
            station = _station(file, database, point, number)
            station.site = replace(station.site, lane=_text(about.get("Lane")))
            if len(reports) > 1:
                station.name = f"{_text(about.get('Name'))} {station.name}".strip()
            stations.append(station)
    return assemble(file, stations, "m")


def _tables(parent: Any, key: str) -> list[dict[str, Any]]:
    found = parent.get(key) if isinstance(parent, dict) else None
    return [item for item in (found if isinstance(found, list) else [found]) if isinstance(item, dict)]


def _table(parent: Any, *keys: str) -> dict[str, Any]:
    """Older files have other names for the same tables."""
    return next((table for key in keys for table in reversed(_tables(parent, key))), {})


def _text(written: Any) -> str:
    return "" if written is None else str(written).replace("\0", "").strip().encode(errors="replace").decode()


def _list(written: Any) -> list[Any]:
    return written if isinstance(written, list) else [] if written is None else [written]


def _station(file: InputFile, database: Any, point: dict[str, Any], number: int) -> Station:
    about = _table(point, "Point", "Points") or point
    station = Station(_text(about.get("Number", number)), value(about.get("Chainage")))
    station.taken_at = parse_date(_text(about.get("Date")), "day first")
    station.locate(value(about.get("Latitude")), value(about.get("Longitude")))
    station.measure("C", air=about.get("Tair"), surface=about.get("Tsurf"), asphalt=about.get("Tman"))
    station.remark(_text(about.get("Comment")))
    drops, steps = _tables(point, "Drops"), _tables(_table(database, "Sequences"), "Steps")
    member = f"rawdata/{_text(about.get('ID')).lower()}"
    histories = _histories(file, member) if member in file.members else []
    for index, drop in enumerate(drops):
        peaks = _list(drop.get("Deflections", drop.get("Deflection")))
        layout = _layout(file, _table(database, "Calibrations"), len(peaks))
        record = layout.drop(
            f"point {station.name}, drop {index + 1}", [*map(str, [drop.get("Load"), *peaks])]
        )
        if len(steps) == len(drops) and steps[index].get("TypeDrop") in ("Force", "Load"):
            target = value(steps[index].get("ValueDrop"))
            record = replace(record, target_load=target if target and target > 0 else None)
        if len(histories) == len(drops) and len(histories[index]) == 1 + len(peaks):
            record = _with_history(file, database, record, histories[index], layout)
        elif histories:
            doubt = "the point's histories do not match its drops and sensors, so only the peaks are kept"
            record = replace(record, doubts=(*record.doubts, doubt))
        station.drops.append(record)
    return station


def _layout(file: InputFile, calibration: dict[str, Any], sensors: int) -> Layout:
    if not sensors:
        raise file.error(f"expected Deflections in every drop of its {_DATABASE}")
    geophones = [channel for channel in _tables(calibration, "Channels") if channel.get("Type") != "LoadCell"]
    listed = _list(calibration.get("SensorsPosition")) or [channel.get("Position") for channel in geophones]
    diameter = value(calibration.get("Dplate"))
    radius = None if diameter is None else round(diameter / 2, 6)
    return placed(Layout(sensors, "N", "m"), file, radius, [*map(value, listed)], diameter=diameter)


def _with_history(file: InputFile, database: Any, record: Record, samples: Floats, layout: Layout) -> Record:
    acquisition = _table(database, "ParamsAcqu")
    rate, lead = value(acquisition.get("FreqAcqu")), value(acquisition.get("PreTrig"))
    if rate is None or not 10 < rate < 1e7:
        raise file.error(
            f"expected a sample rate in ParamsAcqu.FreqAcqu, got {acquisition.get('FreqAcqu')!r}"
        )
    if not np.isfinite(samples).all():
        return replace(
            record, faults=(*record.faults, "its history holds values that are not numbers; repeat the drop")
        )
    channels = channels_of(layout)
    serials = [
        _text(channel.get("Name")) for channel in _tables(_table(database, "Calibrations"), "Channels")
    ]
    if len(serials) == len(channels):
        channels = [
            replace(channel, serial=serial) for channel, serial in zip(channels, serials, strict=True)
        ]
    stated = record.data if isinstance(record.data, Basin) and not record.faults else None
    return replace(record, data=Traces(samples, rate, tuple(channels), -round(lead or 0.0, 7), stated))


def _histories(file: InputFile, member: str) -> list[Floats]:
    """Each drop of a point: a row of load (N), then a row of deflection (m) for each sensor."""
    content = file.unzipped(member)
    damaged = file.error(
        f"its member {file.members[member].filename!r} is cut off or is not a Rincent history"
    )
    if len(content) < _HEADER.size or content[4:20] != _SIGNATURE:
        raise damaged
    *_, drops, _ = _HEADER.unpack_from(content)
    words = np.frombuffer(content, "<i4", (len(content) - _HEADER.size) // 4, _HEADER.size)
    histories, start = [], 0
    for _ in range(drops):
        count = int(words[start]) if start < len(words) else 0
        shape = words[start + 1 + count :][:2].tolist()
        if count < 2 or len(shape) < 2 or shape[0] < 1 or shape[1] != count:
            raise damaged
        file.limit_traces(shape[0] + 1, count)
        load, motions = words[start + 1 :][:count], words[start + 3 + count :][: shape[0] * count]
        if len(motions) < shape[0] * count:
            raise damaged
        histories.append(np.concatenate([load, motions]).view("<f4").reshape(-1, count).astype(float))
        start += 3 + count + len(motions)
    return histories
