"""SEG-Y, revisions 0 to 2, and Seismic Unix, which is its traces alone. Either byte order."""

import struct
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.units import FOOT
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.seismic.gather import shot, signed_offsets
from fieldinv.model.record import Record

_TEXT, _FILE_HEADERS, _TRACE_HEADER = 3200, 3600, 240
_IBM = 1
_SAMPLE_TYPES = {_IBM: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8"}
_FIELDS = {
    "record": ("i4", 8), "kind": ("i2", 28), "offset": ("i4", 36), "scalar": ("i2", 70),
    "source": ("2i4", 72), "receiver": ("2i4", 80), "angular": ("i2", 88), "delay": ("i2", 108),
    "count": ("u2", 114), "interval": ("u2", 116), "taken": ("5i2", 156), "time_scalar": ("i2", 214),
}  # fmt: skip
_NOT_SEISMIC = range(2, 11)
"""Trace identification codes: dead, dummy, time break, uphole, sweep and the like."""
_SCALARS = (10, 100, 1000, 10_000)
"""Those that the standard allows, with either sign."""
# Rates of common digitisers whose intervals are not whole microseconds.
_ODD_RATES = (12_800, 25_600, 44_100, 48_000, 51_200, 96_000, 102_400, 192_000, 204_800)


class _Layout(NamedTuple):
    order: str
    first: int
    length: int
    interval: float
    """Microseconds."""
    code: int = 5
    metres: float = 1.0
    declared: int = 0
    """How many traces a shot has, where the file says."""
    stale_length: int = 0
    """The length that the traces' own headers give, where the file's layout proves it wrong."""
    scales_times: bool = False
    """SU keeps other things in the bytes of the time scalar."""

    @property
    def trace_bytes(self) -> int:
        return _TRACE_HEADER + self.length * np.dtype(_SAMPLE_TYPES[self.code]).itemsize


def recognises(file: InputFile) -> bool:
    named = file.path.suffix.lower() in (".su", ".sgy", ".segy")
    return _layout(file) is not None or (named and not file.is_container and file.table is None)


def read(file: InputFile) -> list[Record]:
    layout = _layout(file)
    if layout is None:
        raise file.error("is cut off or damaged: it has no whole SEG-Y or SU header; copy it again")
    whole, rest = divmod(len(file.content) - layout.first, layout.trace_bytes)
    if rest or whole < 1:
        place = f"trace {max(whole, 0) + 1}, after {len(file.content)} bytes"
        raise file.error(f"is cut off in {place}; copy it again")
    fields = {**_FIELDS, "samples": (f"({layout.length},){_SAMPLE_TYPES[layout.code]}", _TRACE_HEADER)}
    kind = np.dtype(fields).newbyteorder(layout.order)  # type: ignore[call-overload]
    traces = np.frombuffer(file.content, kind, offset=layout.first)
    if not np.isin(traces["count"], (0, layout.length, layout.stale_length)).all():
        raise file.error("its traces differ in length; save them with one length")
    shots = _shots(traces[~np.isin(traces["kind"], _NOT_SEISMIC)])
    if whole < layout.declared:
        said = f"the file holds {whole} whole traces, but its header counts {layout.declared}"
        file.doubt("reading", f"{said}; unless only part of the spread was saved, copy the file again")
    if layout.stale_length:
        file.doubt(
            "reading",
            f"the traces' headers count {layout.stale_length} samples, but the file's header and its size "
            f"both say {layout.length}; it is read as {whole} whole traces of {layout.length} samples",
        )
    if skipped := whole - sum(map(len, shots)):
        file.doubt("reading", f"{skipped} traces marked dead or auxiliary are left out, and are no sensors")
    rate = _sample_rate(file, layout.interval)
    return [_record(file, layout, each, rate, drop) for drop, each in enumerate(shots, 1)]


def _layout(file: InputFile) -> _Layout | None:
    content = file.content
    if b"\0\0" not in content[:_FILE_HEADERS] or file.is_container:
        return None
    candidates = [layout for read in (_segy, _su) for order in "><" if (layout := read(content, order))]
    named = file.path.suffix.lower() == ".su"
    agreeing = [layout for layout in candidates if layout.first or named or _agrees(content, layout)]
    # An SU header reads as something in both byte orders; the right one leads to the next header.
    return max(agreeing, key=lambda layout: (_agrees(content, layout), -layout.length), default=None)


def _agrees(content: bytes, layout: _Layout) -> bool:
    first, second = layout.first + 114, layout.first + layout.trace_bytes + 114
    alone = len(content) == layout.first + layout.trace_bytes
    return alone or content[first : first + 4] == content[second : second + 4]


def _segy(content: bytes, order: str) -> _Layout | None:
    if len(content) < _FILE_HEADERS + _TRACE_HEADER:
        return None
    declared, _, interval, _, count, _, code = struct.unpack_from(f"{order}7H", content, 3212)
    revised = content[3500:3502] != b"\0\0"
    extra = struct.unpack_from(f"{order}h", content, 3504)[0] if revised else 0
    first = _FILE_HEADERS + _TEXT * max(extra, 0)
    own = content[first + 114 : first + 118].ljust(4, b"\0")
    own_count, own_interval = struct.unpack(f"{order}2H", own)
    if code not in _SAMPLE_TYPES or not (count or own_count):
        return None
    exact = struct.unpack_from(f"{order}d", content, 3272)[0] if content[3500] >= 2 else 0.0
    interval = exact if 1e-3 < exact < 1e6 else own_interval or interval
    metres = FOOT if struct.unpack_from(f"{order}H", content, 3254)[0] == 2 else 1.0
    if not interval:
        return None
    layout = _Layout(order, first, count or own_count, interval, code, metres, declared, scales_times=True)
    if own_count in (0, layout.length):
        return layout
    # A program that cut or resampled the traces has mended only one of the two counts.
    either = layout._replace(stale_length=own_count), layout._replace(length=own_count)
    return next((each for each in either if _fills(content, each)), None)


def _fills(content: bytes, layout: _Layout) -> bool:
    return (len(content) - layout.first) % layout.trace_bytes == 0 and _agrees(content, layout)


def _su(content: bytes, order: str) -> _Layout | None:
    if len(content) < _TRACE_HEADER or content[:_TRACE_HEADER].count(0) < _TRACE_HEADER / 3:
        return None
    count, interval = struct.unpack_from(f"{order}2H", content, 114)
    return _Layout(order, 0, count, interval) if count >= 8 and interval else None


def _shots(traces: NDArray[Any]) -> list[NDArray[Any]]:
    """A new field record or source is a new shot, unless each has one trace or two: that is a walkaway."""
    keys = [(trace["record"], *trace["source"]) for trace in traces]
    sizes = [len(list(run)) for _, run in groupby(keys)]
    if max(sizes, default=0) <= 2:
        return [traces] if sizes else []
    return np.split(traces, np.cumsum(sizes)[:-1])


def _sample_rate(file: InputFile, interval: float) -> float:
    """The header holds whole microseconds, so the plan may give the rate that was rounded."""
    rate, planned = 1e6 / interval, file.plan.file.sample_rate
    odd = min(_ODD_RATES, key=lambda odd: abs(odd - rate))
    if planned and abs(1e6 / planned - interval) < 1:
        return planned
    if planned:
        said = f"the file is sampled at {rate:g} Hz"
        file.doubt("reading", f"{said}, so the plan's sample_rate of {planned:g} Hz is not used")
    elif interval % 1 == 0 and abs(1e6 / odd - interval) < 1:
        file.doubt(
            "reading",
            f"the file holds whole microseconds, and {interval:g} may stand for {odd} Hz, which changes "
            f"velocities by {abs(odd / rate - 1):.1%}; state sample_rate under [file] in the plan",
        )
    return rate


def _record(file: InputFile, layout: _Layout, traces: NDArray[Any], rate: float, drop: int) -> Record:
    file.limit_traces(len(traces), layout.length)
    scalars = traces["time_scalar"].astype(float)
    scales = _scales(np.where(layout.scales_times & np.isin(abs(scalars), _SCALARS), scalars, 1.0))
    starts, offsets = (traces["delay"] * scales / 1000).tolist(), _offsets(traces, layout.metres)
    samples = _from_ibm(traces["samples"]) if layout.code == _IBM else traces["samples"]
    record = shot(file, samples, rate, offsets, starts, [1.0] * len(traces))
    return replace(record, drop=drop, taken_at=_taken_at(traces[0]))


def _scales(scalars: NDArray[Any]) -> Floats:
    """A negative scalar divides, and zero means one."""
    return np.where(scalars < 0, -1 / np.minimum(scalars, -1.0), np.maximum(scalars, 1.0))


def _offsets(traces: NDArray[Any], metres: float) -> list[float | None]:
    """The coordinates come first, since the offset field holds only whole units."""
    scale = metres * _scales(traces["scalar"].astype(float))[:, None]
    offsets = signed_offsets(traces["source"] * scale, traces["receiver"] * scale)
    stated = traces["offset"] * metres
    unusable = None in offsets or np.isin(traces["angular"], (2, 3, 4)).any()
    if unusable or (len(set(offsets)) == 1 and np.ptp(stated)):
        return stated.tolist() if stated.any() else [None] * len(traces)
    return offsets


def _from_ibm(words: NDArray[np.uint32]) -> Floats:
    whole = words.astype(np.int64)
    return (1 - 2 * (whole >> 31)) * (whole & 0xFFFFFF) * 16.0 ** (((whole >> 24) & 127) - 70)


def _taken_at(trace: Any) -> datetime | None:
    year, day, hour, minute, second = trace["taken"].tolist()
    with suppress(ValueError):
        if year >= 1900 and 1 <= day <= 366:
            return datetime(year, 1, 1, hour, minute, second) + timedelta(days=day - 1)
    return None
