"""Rincent .prjz and .dynz (Heavydyn, Maxidyn, Minidyn): a ZIP of a JSON database and histories. SI.

A header names the numbers of samples, drops and sensors; newer ones add the sample rate, as a double. Each
drop then has its count of samples and the load. The deflections follow: after their own count, or after
their rows and columns. Older Minidyns write big-endian numbers, and no length before the signature.
"""

import json
import struct
from dataclasses import replace
from math import pi
from typing import Any

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.text import decode
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import parse_date
from fieldinv.io.readers.makers.layout import Layout, doubted, value, with_history
from fieldinv.io.readers.makers.stations import StationLines, assemble
from fieldinv.io.readers.vocabulary import NO_VALUE
from fieldinv.model.record import DEVICE_MODULUS, DEVICE_PLATE_FACTOR, DEVICE_POISSON, Record, Role, Traces

_SIGNATURE = b"ISAANSIMPLEFILE"
_MARK = 0x8D937355
_HEADER = "Iiiqiii"
_DATABASE = "database.json"
_DEFAULT_FORM = 4.0


def _histories(file: InputFile, member: str) -> tuple[list[Floats], float | None]:
    """Each drop of a point, and the sample rate (Hz) if the member gives it.

    A drop is a row of load (N), then a row of deflection (m) for each sensor.
    """
    content, name = file.unzipped(member), file.members[member].filename
    start = content.find(_SIGNATURE, 0, 24) + len(_SIGNATURE)
    order = next((each for each in "<>" if content.startswith(struct.pack(f"{each}I", _MARK), start)), None)
    end = start + struct.calcsize(f"<{_HEADER}")
    if start < len(_SIGNATURE) or order is None or len(content) < end:
        raise file.error(f"its member {name!r} is damaged, or is not a Rincent history; copy the file again")
    *_, samples, drops, sensors = struct.unpack_from(order + _HEADER, content, start)
    rate = None
    # The version numbers do not tell whether a rate follows, but the first drop begins with its count.
    if not content.startswith(struct.pack(f"{order}i", samples), end) and len(content) >= end + 8:
        (stated,) = struct.unpack_from(f"{order}d", content, end)
        rate, end = (stated, end + 8) if 10 < stated < 1e7 else (None, end)
    words = np.frombuffer(content, f"{order}i4", (len(content) - end) // 4, end)
    histories, at = [], 0
    for number in range(1, drops + 1):
        count = int(words[at]) if at < len(words) else 0
        shape = words[at + 1 + count :][:2].tolist() if count >= 2 else []
        rows, skipped = (shape[0], 2) if shape[1:] == [count] else (sensors, 1)
        file.limit_traces(min(rows, len(words)) + 1, min(count, len(words)))
        load, motions = words[at + 1 :][:count], words[at + 1 + count + skipped :][: rows * count]
        if rows < 1 or count not in shape or len(motions) < rows * count:
            raise file.error(f"its member {name!r} is cut off or damaged at drop {number}; copy it again")
        floats = [part.view(f"{order}f4").astype(float) for part in (load, motions)]
        histories.append(np.concatenate(floats).reshape(-1, count))
        at += 1 + count + skipped + len(motions)
    return histories, rate


def recognises(file: InputFile) -> bool:
    return _DATABASE in file.members


def read(file: InputFile) -> list[Record]:
    try:
        database = json.loads(decode(file.unzipped(_DATABASE)), strict=False)
    except (ValueError, RecursionError) as error:
        raise file.error(f"its {_DATABASE} is damaged ({error})") from None
    reports = [report for report in _tables(database, "PVs") if _tables(report, "Points")]
    if not reports:
        raise file.error(f"expected PVs with Points in its {_DATABASE}, as a Rincent device writes")
    stations = []
    for report in reports:
        about = _table(report, "PV", "PVs")
        across = (_text(about.get(key)) for key in ("Lane", "Direction", "Sens"))
        lane = next((each for each in across if each.lower() not in NO_VALUE), "")
        for number, point in enumerate(_tables(report, "Points"), 1):
            station = _station(file, database, point, number)
            name = f"{_text(about.get('Name'))} {station.name}".strip() if reports[1:] else station.name
            stations.append(replace(station, name=name, lane=lane))
    bearing, seating = _table(database, "ParamsBearing"), _seating(database)
    if figures := _device_figures(bearing, {}):
        used = f"{figures[DEVICE_POISSON]:g} and a plate factor of {figures[DEVICE_PLATE_FACTOR]:.3g}"
        file.account.used.append(f"For evd, the device uses a Poisson's ratio of {used}")
    if bearing and seating > 0:
        file.account.used.append(f"Seating drops, which are not judged: the first {seating} at each point")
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


def _station(file: InputFile, database: Any, point: dict[str, Any], number: int) -> StationLines:
    about = _table(point, "Point", "Points") or point
    station = StationLines(_text(about.get("Number", number)), value(about.get("Chainage")))
    station.taken_at = parse_date(_text(about.get("Date")), "day first")
    station.locate(value(about.get("Latitude")), value(about.get("Longitude")))
    station.measure("C", air=about.get("Tair"), surface=about.get("Tsurf"), asphalt=about.get("Tman"))
    station.remark(_text(about.get("Comment", about.get("Comments"))))
    drops, steps = _tables(point, "Drops"), _tables(_table(database, "Sequences"), "Steps")
    member = f"rawdata/{_text(about.get('ID')).lower()}"
    histories, rate = _histories(file, member) if member in file.members else ([], None)
    for index, drop in enumerate(drops):
        peaks = _list(drop.get("Deflections", drop.get("Deflection", drop.get("Umax"))))
        layout = _layout(file, database, len(peaks))
        load = drop.get("Load", drop.get("Fmax"))
        record = layout.drop(f"point {station.name}, drop {index + 1}", [*map(str, [load, *peaks])])
        if bearing := _table(database, "ParamsBearing"):
            role: Role = "seating" if index < _seating(database) < len(drops) else "test"
            record = replace(record, role=role, columns=_device_figures(bearing, drop))
        if len(steps) == len(drops) and steps[index].get("TypeDrop") in ("Force", "Load"):
            target = value(steps[index].get("ValueDrop"))
            record = replace(record, target_load=target if target and target > 0 else None)
        if len(histories) == len(drops) and len(histories[index]) == 1 + len(peaks):
            record = _with_history(file, database, record, histories[index], layout, rate)
        elif histories:
            doubt = "the point's histories do not match its drops and sensors, so only the peaks are kept"
            record = doubted(record, "reading", doubt)
        station.drops.append(record)
    return station


def _seating(database: Any) -> int:
    return int(value(_table(database, "ParamsPoint").get("NbTraining")) or 0)


def _device_figures(bearing: dict[str, Any], drop: dict[str, Any]) -> dict[str, float]:
    """A one-sensor device's modulus, and the constants in its E = factor (1 - v^2) p a / s."""
    form, poisson = value(bearing.get("FForme")) or _DEFAULT_FORM, value(bearing.get("CPoisson"))
    modulus = value(drop.get("Modulus", drop.get("BearingCapacity")))
    found = {DEVICE_MODULUS: modulus / 1e6} if modulus else {}
    if poisson is not None and 0 <= poisson <= 0.5 and 2 <= form <= 5:
        found |= {DEVICE_POISSON: poisson, DEVICE_PLATE_FACTOR: 2 * pi / form}
    return found


def _layout(file: InputFile, database: Any, sensors: int) -> Layout:
    if not sensors:
        raise file.error(f"expected Deflections, or Umax, in every drop of its {_DATABASE}")
    calibration = _table(database, "Calibrations")
    geophones = [channel for channel in _tables(calibration, "Channels") if channel.get("Type") != "LoadCell"]
    listed = _list(calibration.get("SensorsPosition")) or [channel.get("Position") for channel in geophones]
    # A plate with one sensor has it at its centre.
    listed = listed or ([0.0] if sensors == 1 else [])
    diameter = value(calibration.get("Dplate", _table(database, "ParamsBearing").get("DPlate")))
    radius = None if diameter is None else round(diameter / 2, 6)
    return Layout(sensors, "N", "m").placed(file, radius, [*map(value, listed)], diameter=diameter)


def _with_history(
    file: InputFile, database: Any, record: Record, samples: Floats, layout: Layout, rate: float | None
) -> Record:
    acquisition = _table(database, "ParamsAcqu")
    rate, lead = rate or value(acquisition.get("FreqAcqu")), value(acquisition.get("PreTrig"))
    if rate is None or not 10 < rate < 1e7:
        raise file.error(f"expected a sample rate in FreqAcqu, got {acquisition.get('FreqAcqu')!r}")
    if not np.isfinite(samples).all():
        fault = "its history holds values that are not numbers; repeat the drop"
        return replace(record, faults=(*record.faults, fault))
    channels, listed = layout.channels(), _tables(_table(database, "Calibrations"), "Channels")
    if len(listed) == len(channels):
        channels = [replace(each, serial=_text(listed[n].get("Name"))) for n, each in enumerate(channels)]
    return with_history(record, Traces(samples, rate, tuple(channels), -round(lead or 0.0, 7)))
