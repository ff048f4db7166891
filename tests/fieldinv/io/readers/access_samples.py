"""A Jet 4 database with only what a reader needs, and a Dynatest survey in one, made to the description."""

import struct
from datetime import datetime

from tests.fieldinv.io.readers import fwd_samples as samples

PAGE = 4096
KINDS = {"long": (4, "<i"), "single": (6, "<f"), "double": (7, "<d"), "date": (8, "<d"), "text": (10, "")}


def database(tables):
    """Each table is its columns, as {name: kind}, and its rows."""
    catalogue = [[3 + index, name, 1, 0] for index, name in enumerate(tables)]
    columns = {"Id": "long", "Name": "text", "Type": "long", "Flags": "long"}
    listed = [(columns, catalogue), *tables.values()]
    pages = [b"\0\1\0\0Standard Jet DB\0" + struct.pack("<I", 1), b""]
    pages += [_definition(columns, len(rows)) for columns, rows in listed]
    for owner, (columns, rows) in enumerate(listed, 2):
        packed = [_row(columns, row) for row in rows]
        pages += [_data_page(owner, packed[start : start + 25]) for start in range(0, len(packed), 25)]
    return b"".join(page.ljust(PAGE, b"\0") for page in pages)


def _definition(columns, rows):
    texts = sum(kind == "text" for kind in columns.values())
    page = b"\2\1VC" + struct.pack(
        "<9IB3H4I", 0, 0, 0, rows, *[0] * 5, 0x4E, len(columns), texts, len(columns), *[0] * 4
    )
    offset = place = 0
    for number, kind in enumerate(columns.values()):
        code, form = KINDS[kind]
        size = struct.calcsize(form)
        page += struct.pack(
            "<BI3H4xBB4xHH", code, 0, number, place, number, 3 if form else 2, 0, offset, size
        )
        offset, place = offset + size, place + (not form)
    return page + b"".join(struct.pack("<H", 2 * len(name)) + name.encode("utf-16-le") for name in columns)


def _row(columns, values):
    cells = list(zip(columns.values(), values, strict=True))
    row = struct.pack("<H", len(cells))
    for kind, value in cells:
        if kind == "date" and value:
            value = (value - datetime(1899, 12, 30)).total_seconds() / 86400
        row += struct.pack(KINDS[kind][1], value or 0) if kind != "text" else b""
    starts = []
    for value in (value for kind, value in cells if kind == "text"):
        starts.append(len(row))
        row += (value or "").encode("utf-16-le")
    if starts:
        row += struct.pack(f"<{len(starts) + 2}H", len(row), *reversed(starts), len(starts))
    filled = sum(1 << index for index, value in enumerate(values) if value is not None)
    return row + filled.to_bytes((len(cells) + 7) // 8, "little")


def _data_page(owner, rows):
    starts = [PAGE - sum(map(len, rows[: count + 1])) for count in range(len(rows))]
    head = b"\1\1" + struct.pack(f"<HIIH{len(rows)}H", 0, owner, 0, len(rows), *starts)
    return head.ljust(starts[-1], b"\0") + b"".join(reversed(rows))


def dynatest(histories=True):
    """The survey of `fwd_samples` in kN and microns. Only the first station has histories."""
    sensors = {f"D{number}": "single" for number in range(1, 10)}
    stations = [
        [7, 20.0, "R1", datetime(2024, 5, 31, 9, 30), 31.5, 22.0, 52.25, -1.5, 3],
        [8, 45.0, "R1", datetime(2024, 5, 31, 9, 36), 32.0, None, None, None, 3],
    ]
    drops, samples_rows = [], []
    for number, (station, drop) in enumerate([(0, 0), (0, 1), (1, 0), (1, 1)], 1):
        rows = samples.history(station, drop)
        _, load, *peaks = rows.max(axis=0).tolist()
        drops.append([7 + station, number, load, load / 0.0706858, *peaks, 0.0, None])
        if histories and station == 0:
            samples_rows += [[7, number, *row, 0.0, None] for row in rows.tolist()[::-1]]
    ids = {"StationID": "long", "DropID": "long"}
    places = {"StationID": "long", "Station": "double", "Lane": "text", "Time": "date"}
    places |= {"SurfaceTemperature": "single", "AirTemperature": "single"}
    places |= {"Latitude": "double", "Longitude": "double", "SessionID": "long"}
    return database(
        {
            "Sessions": ({"SessionID": "long"}, [[3]]),
            "Stations": (places, stations),
            "Drops": (ids | {"Force": "single", "Stress": "single"} | sensors, drops),
            "Histories": (ids | {"Time": "single", "Force": "single"} | sensors, samples_rows),
        }
    )
