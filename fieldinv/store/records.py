"""A record into its rows and back, exactly."""

import hashlib
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from sqlite_utils import Database

from fieldinv._base.errors import StoreError
from fieldinv.model.finding import Finding
from fieldinv.model.record import (
    TEMPERATURES,
    Basin,
    Channel,
    Readings,
    Record,
    Rejection,
    Site,
    Traces,
    as_stored,
)
from fieldinv.store import results
from fieldinv.store.counting import ACCEPTED, COUNTS
from fieldinv.store.rows import Row, insert, insert_dated, key_of, picked, scalar, select, to_json, tupled
from fieldinv.store.summaries import Entry

_SITE = ("chainage", "latitude", "longitude", "lane", *TEMPERATURES, "note")
_PLAIN = ("role", "source", "plate_radius", "target_load")
_IN_A_RECORD = (
    *("id", "kind", "test", "station", "drop_number", "simulated", "taken_at", "drop_kind", "lot"),
    *_SITE,
    *_PLAIN,
)
_IN_AN_ENTRY = (
    *("id", "survey_id", "station_id", "station", "role", "test"),
    *("source", "target_load", "rejected", "rejection", "station_verdict", "result_id"),
)


@dataclass(frozen=True)
class PackedRecord:
    """A record in the form in which it is stored."""

    row: Row
    description: Row
    samples: bytes


def pack(record: Record) -> PackedRecord:
    kind, data, samples = _pack_data(record.data)
    row = {
        "drop_number": record.drop,
        "kind": kind,
        "taken_at": record.taken_at and record.taken_at.isoformat(),
        **picked(record, _PLAIN),
        **picked(record.site, _SITE),
    }
    # Neither a file's name nor the wording of remarks makes another measurement.
    identity = [
        picked(record, ("test", "station", "simulated", "columns")),
        row | {"source": None, "note": None, "faults": len(record.faults)},
        data,
    ]
    digest = hashlib.sha256(json.dumps(_canonical(json.loads(to_json(identity)))).encode())
    digest.update(samples)
    description = data | picked(record, ("columns", "faults")) | {"doubts": list(map(str, record.findings))}
    row |= {"fingerprint": digest.hexdigest()[:32]}
    return PackedRecord(row, description, samples)


def _pack_data(data: Traces | Basin | Readings) -> tuple[str, Row, bytes]:
    if isinstance(data, Basin):
        return "basin", dict(vars(data)), b""
    if isinstance(data, Traces):
        described = picked(data, ("sample_rate", "start", "channels", "stated"))
        return "traces", described | {"length": data.samples.shape[1]}, data.samples.astype("<f8").tobytes()
    lengths = [[name, len(values)] for name, values in data.columns.items()]
    samples = b"".join(values.astype("<f8").tobytes() for values in data.columns.values())
    return "readings", {"readings": lengths}, samples


def _canonical(value: Any) -> Any:
    """The same for 1 and 1.0, for any order of keys, and when a later version adds an empty field."""
    if isinstance(value, dict):
        return {name: _canonical(value[name]) for name in sorted(value) if value[name] not in (None, "", [])}
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    return float(value) if isinstance(value, int) else value


def write(db: Database, station_id: int, record: Record, packed: PackedRecord) -> int:
    record_id = insert_dated(db, "records", packed.row | {"station_id": station_id})
    description = to_json(packed.description)
    samples = zlib.compress(packed.samples, 1) if packed.samples else None
    insert(db, "measurements", {"record_id": record_id, "description": description, "samples": samples})
    if record.findings:
        write_findings(db, record_id, record.findings)
    if kind := record.site.drop_kind:
        insert_dated(db, "drop_kinds", {"record_id": record_id, "kind": kind, "keyed": False})
    return record_id


def mid_slab_before(db: Database, record_id: int) -> Record | None:
    """The survey's last accepted mid-slab drop before this record."""
    found = scalar(
        db,
        "SELECT entries.id FROM drop_kinds CROSS JOIN entries ON entries.id = record_id "
        f"WHERE record_id < ?1 AND drop_kind = 'mid-slab' AND {ACCEPTED} "
        "AND survey_id = (SELECT survey_id FROM entries WHERE id = ?1) ORDER BY record_id DESC LIMIT 1",
        record_id,
    )
    return read(db, [found])[0] if found else None


def write_findings(db: Database, record_id: int, found: Sequence[Finding]) -> None:
    description = to_json([picked(each, ("kind", "text", "remedy")) for each in found])
    row = {"record_id": record_id, "after_result_id": results.newest(db, record_id)}
    insert_dated(db, "record_findings", row | {"description": description})


def findings(db: Database, record_id: int) -> tuple[Finding, ...]:
    sql = "SELECT description FROM record_findings WHERE record_id = ? ORDER BY id DESC"
    last = scalar(db, sql, record_id)
    return tuple(Finding(**each) for each in json.loads(last)) if last else ()


def decide(db: Database, record_id: int, kind: Rejection | None, reason: str = "") -> None:
    """Reject a record, or with no kind accept it."""
    decision = {"record_id": record_id, "accepted": kind is None, "reason": reason}
    decision_id = insert_dated(db, "decisions", decision)
    if kind:
        insert(db, "rejections", {"decision_id": decision_id, "kind": kind})


def row_of(db: Database, record_id: int) -> Row:
    """A record's row of the `entries` view."""
    rows = select(db, "SELECT * FROM entries WHERE id = ?", key_of(record_id))
    if not rows:
        raise _missing(record_id)
    return rows[0]


def _missing(record_id: int) -> StoreError:
    return StoreError(f"there is no record {record_id} in this file; `fieldinv list` shows them all")


def _rows_of(db: Database, record_ids: Sequence[int], columns: str) -> list[Row]:
    """Some columns of many records' rows of `entries`, in the order asked, with their annotations applied.

    Later temperatures replace earlier ones, and notes add up.
    """
    keys = [key_of(each) for each in record_ids]
    among = f"IN ({', '.join('?' * len(keys))})"
    rows = {row["id"]: row for row in select(db, f"SELECT {columns} FROM entries WHERE id {among}", *keys)}
    for key in keys:
        if key not in rows:
            raise _missing(key)
    for added in select(db, f"SELECT * FROM annotations WHERE record_id {among} ORDER BY id", *keys):
        row = rows[added["record_id"]]
        row |= {name: added[name] for name in TEMPERATURES if added[name] is not None}
        row["note"] = "\n".join(filter(None, [row["note"], added["note"]]))
    return [rows[key] for key in keys]


@as_stored()
def read_entries(db: Database, record_ids: Sequence[int], with_results: bool = True) -> list[Entry]:
    counts = f"(SELECT {COUNTS} FROM results WHERE results.id = result_id) AS counts"
    return [
        Entry(
            drop=row["drop_number"],
            simulated=bool(row["simulated"]),
            taken_at=_taken_at(row),
            site=_site(row),
            result=results.read(db, row, row["result_id"], whole=False)
            if with_results and row["result_id"]
            else None,
            counts=bool(row["counts"]),
            **{name: row[name] for name in _IN_AN_ENTRY},
        )
        for row in _rows_of(db, record_ids, f"*, {counts}")
    ]


@as_stored()
def read(db: Database, record_ids: Sequence[int]) -> list[Record]:
    return [_record(db, row) for row in _rows_of(db, record_ids, ", ".join(_IN_A_RECORD))]


def _record(db: Database, entry: Row) -> Record:
    sql = "SELECT description, samples FROM measurements WHERE record_id = ?"
    ((description, samples),) = db.execute(sql, [entry["id"]])
    return unpack(entry, description, samples, findings(db, entry["id"]))


def unpack(entry: Row, description: str, samples: bytes | None, found: tuple[Finding, ...]) -> Record:
    described = tupled(json.loads(description))
    remarks = {name: described.pop(name) for name in ("columns", "faults")}
    del described["doubts"]  # the findings' words, for whoever reads the file with SQL
    return Record(
        data=_read_data(entry["kind"], described, samples),
        test=entry["test"],
        station=entry["station"],
        drop=entry["drop_number"],
        simulated=bool(entry["simulated"]),
        taken_at=_taken_at(entry),
        site=_site(entry),
        **{name: entry[name] for name in _PLAIN},
        findings=found,
        **remarks,
    )


def _read_data(kind: str, described: Row, blob: bytes | None) -> Traces | Basin | Readings:
    if kind == "basin":
        return Basin(**described)
    samples = np.frombuffer(zlib.decompress(blob) if blob else b"", "<f8")
    if kind == "readings":
        lengths = dict(described["readings"])
        columns = np.split(samples, np.cumsum(list(lengths.values()), dtype=int))
        return Readings(dict(zip(lengths, columns, strict=False)))
    return Traces(
        samples.reshape(len(described["channels"]), described["length"]),
        described["sample_rate"],
        tuple(Channel(**channel) for channel in described["channels"]),
        described["start"],
        described["stated"] and Basin(**tupled(described["stated"])),
    )


def _taken_at(entry: Row) -> datetime | None:
    return datetime.fromisoformat(entry["taken_at"]) if entry["taken_at"] else None


def _site(entry: Row) -> Site:
    return Site(**{name: entry[name] for name in _SITE}, drop_kind=entry["drop_kind"], lot=entry["lot"])
