"""Raw records, exactly as they are held: a ZIP of one JSON line a record, and their samples.

`fieldinv-records.jsonl` begins with {"version": 2, "records": n}. A record's arrays lie end to end in the
member `samples/<its number>`, as little-endian 64-bit floats.
"""

import json
import zipfile
from collections.abc import Iterable
from dataclasses import asdict, fields
from datetime import datetime
from functools import cache
from typing import Any, BinaryIO

import numpy as np
from pydantic import TypeAdapter, ValidationError

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import limits
from fieldinv.model.record import Basin, Readings, Record, Traces, as_stored
from fieldinv.store.schema import of_a_record

_INDEX = "fieldinv-records.jsonl"
_VERSION, _HEADER_BYTES = 2, 100
_TOO_LARGE = (
    "these records make a larger file than can be imported; export one survey at a time, "
    "or make a backup of the whole survey file"
)
_adapter = cache(TypeAdapter)
_FIELDS = {each.name: each.type for each in fields(Record) if each.name not in ("data", "taken_at")}
_OF_TRACES = {each.name: each.type for each in fields(Traces) if each.name != "samples"}


def recognises(file: InputFile) -> bool:
    return _INDEX in file.members


def read(file: InputFile) -> list[Record]:
    head, *lines = file.unzipped(_INDEX).splitlines() or [b""]
    records = []
    try:
        header = json.loads(head)
        if header["version"] not in (1, _VERSION):
            raise file.error(f"is of raw format {header['version']!r}, which is newer; upgrade fieldinv")
        if header["records"] != len(lines):
            raise file.error(f"should hold {header['records']!r} records, but holds {len(lines)}")
        for number, line in enumerate(lines, 1):
            described = json.loads(line)
            if header["version"] == 1:  # its findings were only words, and it kept no rejections
                findings = [asdict(of_a_record(each)) for each in described["doubts"]]
                described |= {"findings": findings, "rejected": None, "rejection": "operator"}
            records.append(_record(described, file.unzipped(f"samples/{number}")))
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else repr(error)[:200]
        raise file.error(f"record {len(records) + 1} is damaged ({cause}); export it again") from None
    return records


def write(records: Iterable[Record], stream: BinaryIO) -> int:
    """Write records and return their count. Refuses more than `read` would take."""
    lines, index_bytes, sample_bytes = [], _HEADER_BYTES, 0
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, record in enumerate(records, 1):
            described, arrays = _described(record)
            lines.append(json.dumps(described, separators=(",", ":"), default=_plain))
            if samples := b"".join(array.astype("<f8").tobytes() for array in arrays):
                archive.writestr(f"samples/{number}", samples)
            index_bytes, sample_bytes = index_bytes + len(lines[-1]) + 1, sample_bytes + len(samples)
            is_full = index_bytes + sample_bytes > limits.UNZIPPED_BYTES or stream.tell() > limits.FILE_BYTES
            if is_full or max(index_bytes, len(samples)) > limits.MEMBER_BYTES:
                raise FormatError(_TOO_LARGE)
        header = json.dumps({"version": _VERSION, "records": len(lines)})
        archive.writestr(_INDEX, "\n".join([header, *lines]))
    if stream.tell() > limits.FILE_BYTES:
        raise FormatError(_TOO_LARGE)
    return len(lines)


def _plain(value: Any) -> object:
    return value.tolist() if isinstance(value, np.generic) else asdict(value)


def _described(record: Record) -> tuple[dict[str, Any], Iterable[np.ndarray]]:
    """Its line of JSON, and its arrays."""
    data, described = record.data, {name: getattr(record, name) for name in _FIELDS}
    described["columns"] = dict(record.columns)
    described["taken_at"] = record.taken_at and record.taken_at.isoformat()
    if isinstance(data, Basin):
        return described | {"basin": data}, []
    if isinstance(data, Readings):
        lengths = {name: len(values) for name, values in data.columns.items()}
        return described | {"readings": lengths}, data.columns.values()
    about = {name: value for name, value in vars(data).items() if name != "samples"}
    return described | {"traces": about}, [data.samples]


def _checked(kind: Any, value: object) -> Any:
    return _adapter(kind).validate_python(value)


@as_stored()
def _record(described: dict[str, Any], samples: bytes) -> Record:
    taken_at = described["taken_at"]
    return Record(
        _data(described, np.frombuffer(samples, "<f8")),
        taken_at=None if taken_at is None else datetime.fromisoformat(taken_at),
        **{name: _checked(kind, described[name]) for name, kind in _FIELDS.items()},
    )


def _data(described: dict[str, Any], samples: np.ndarray) -> Basin | Readings | Traces:
    if "basin" in described:
        return _checked(Basin, described["basin"])
    if "readings" in described:
        lengths = _checked(dict[str, int], described["readings"])
        if sum(lengths.values()) != len(samples) or min(lengths.values()) < 0:
            raise ValueError("its readings are not as many as it says")
        columns = np.split(samples, np.cumsum(list(lengths.values())))
        return Readings(dict(zip(lengths, columns, strict=False)))
    if not len(samples):
        raise ValueError("it has no samples")
    about = {name: _checked(kind, described["traces"][name]) for name, kind in _OF_TRACES.items()}
    return Traces(samples.reshape(len(about["channels"]), -1), **about)
