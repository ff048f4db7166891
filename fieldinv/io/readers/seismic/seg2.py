"""SEG-2, as engineering seismographs write it (Pullan, 1990)."""

import re
import struct
from contextlib import suppress
from dataclasses import replace
from math import ceil

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.units import FOOT, INCH
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import at, parse_dates
from fieldinv.io.readers.seismic.gather import shot, signed_offsets
from fieldinv.model.record import Record

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_MARK = 0x4422
_SAMPLE_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
_PACKED = 3
_LENGTHS = {"FE": FOOT, "FO": FOOT, "FT": FOOT, "IN": INCH, "CE": 0.01, "CM": 0.01}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")

_Strings = dict[str, str]


def recognises(file: InputFile) -> bool:
    return file.content[:2] in _ORDERS and b"\0" in file.content[2:4]


def read(file: InputFile) -> list[Record]:
    order = _ORDERS[file.content[:2]]
    pointer_bytes, count = struct.unpack(f"{order}HH", _piece(file, 4, 4, "its header"))
    file.limit_traces(count, 0)
    if not count:
        return []
    pointers = struct.unpack(f"{order}{count}I", _piece(file, 32, 4 * count, "its header"))
    common = _strings(file.content[32 + pointer_bytes : min(pointers)], order)
    found = [_trace(file, order, pointer, f"trace {n} of {count}") for n, pointer in enumerate(pointers, 1)]
    headers = [common | strings for strings, _ in found]
    lengths = {len(samples) for _, samples in found}
    if len(lengths) > 1:
        file.doubt("reading", "the traces differ in length, and are cut to the shortest")
    starts, scales = [*map(_start, headers)], [_number(each, "DESCALING_FACTOR") or 1.0 for each in headers]
    samples = np.array([samples[: min(lengths)] for _, samples in found])
    record = shot(file, samples, _sample_rate(file, headers), _offsets(headers), starts, scales)
    with suppress(ValueError):  # the date may have either its day or its month first
        (day,) = parse_dates([common.get("ACQUISITION_DATE", "")])
        record = replace(record, taken_at=at(day, common.get("ACQUISITION_TIME", "")))
    return [record]


def _piece(file: InputFile, start: int, size: int, what: str) -> bytes:
    if start + size > len(file.content):
        raise file.error(f"is cut off in {what}, after {len(file.content)} bytes; copy it again")
    return file.content[start : start + size]


def _trace(file: InputFile, order: str, pointer: int, what: str) -> tuple[_Strings, Floats]:
    mark, header_bytes, _, count, code = struct.unpack(f"{order}HHIIB", _piece(file, pointer, 13, what))
    if mark != _TRACE_MARK or header_bytes < 32 or code not in (*_SAMPLE_TYPES, _PACKED):
        raise file.error(f"the header of {what} is damaged")
    file.limit_traces(1, count)
    strings = _strings(_piece(file, pointer, header_bytes, what)[32:], order)
    if code == _PACKED:
        packed = _piece(file, pointer + header_bytes, 10 * ceil(count / 4), what)
        return strings, _unpacked(packed, order)[:count]
    kind = np.dtype(order + _SAMPLE_TYPES[code])
    content = _piece(file, pointer + header_bytes, count * kind.itemsize, what)
    return strings, np.frombuffer(content, kind).astype(float)


def _unpacked(content: bytes, order: str) -> Floats:
    """20-bit samples: a word of four exponents, then four mantissas in one's complement."""
    words = np.frombuffer(content, f"{order}i2").reshape(-1, 5).astype(int)
    exponents = (words[:, :1] >> np.arange(0, 16, 4)) & 15
    return ((words[:, 1:] + (words[:, 1:] < 0)) * 2.0**exponents).ravel()


def _strings(block: bytes, order: str) -> _Strings:
    """Each is its own length, a keyword and free text. Whatever is not is passed over."""
    found: _Strings = {}
    while len(block) > 2 and (size := struct.unpack(f"{order}H", block[:2])[0]) >= 2:
        words = block[2:size].decode("latin-1").replace("\0", " ").replace("=", " ").split()
        if words:
            found[words[0].upper()] = " ".join(words[1:])
        block = block[size:]
    return found


def _numbers(header: _Strings, key: str) -> list[float]:
    text = header.get(key, "")
    # A comma is a decimal mark unless it stands between coordinates.
    decimal = "." not in text and all(word.strip(",").count(",") <= 1 for word in text.split())
    numbers = map(float, _NUMBER.findall(re.sub(r",(?=\d)", ".", text) if decimal else text))
    return [number for number in numbers if abs(number) < 1e30]


def _number(header: _Strings, key: str) -> float | None:
    return next(iter(_numbers(header, key)), None)


def _start(header: _Strings) -> float:
    """Summit recorders write the time before the trigger as a positive delay."""
    delay = _number(header, "DELAY") or 0.0
    return -delay if "SUMMIT" in header.get("INSTRUMENT", "").upper() and delay > 0 else delay


def _sample_rate(file: InputFile, headers: list[_Strings]) -> float:
    intervals = {_number(header, "SAMPLE_INTERVAL") or 0.0 for header in headers}
    if len(intervals) > 1:
        raise file.error("its traces differ in SAMPLE_INTERVAL; save one rate to a file")
    if (interval := intervals.pop()) > 1e-12:
        return float(f"{1 / interval:.12g}")
    if file.plan.file.sample_rate is None:
        raise file.error("has no SAMPLE_INTERVAL; set sample_rate under [file] in the plan")
    return file.plan.file.sample_rate


def _offsets(headers: list[_Strings]) -> list[float | None]:
    """A location is a distance along the line, or x and y with perhaps a height."""
    metres = _LENGTHS.get(headers[0].get("UNITS", "")[:2].upper(), 1.0)
    sources, receivers = (
        np.array([[*(_numbers(header, key) or [np.nan]), 0.0][:2] for header in headers])
        for key in ("SOURCE_LOCATION", "RECEIVER_LOCATION")
    )
    return signed_offsets(sources * metres, receivers * metres)
