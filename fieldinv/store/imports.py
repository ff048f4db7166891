"""Which file each imported record came from, so that a corrected file can replace its earlier import."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from sqlite_utils import Database

from fieldinv._base.errors import AlreadyImported, StoreError
from fieldinv.model.record import Basin, Record, Traces
from fieldinv.store import records, standing, stations, surveys
from fieldinv.store.rows import Row, insert, insert_all, now, scalar, select, to_json

Earlier: TypeAlias = Literal["refuse", "replace", "keep"]
"""What is done when the file was imported before and now reads differently."""


@dataclass(frozen=True)
class Import:
    """One file on its way into the store."""

    name: str
    records: Sequence[Record]
    settings: Row = field(default_factory=dict)
    """The plan's `[file]` table, under which it was read."""
    survey: str | None = None
    earlier: Earlier = "refuse"
    replaces: str | None = None
    """The name under which it was imported before, if that was another."""


@dataclass(frozen=True)
class Imported:
    """What storing one file's records did."""

    ids: list[int]
    added: int
    replaced: int
    has_namesake: bool
    """Whether another file of the same name is stored beside it."""


def add(db: Database, file: Import) -> Imported:
    """Store what is new in a file. A replaced record stays in the store, and counts no more.

    An earlier import of the same name is *outdated* if it has records that the file no longer holds, and is
    *related* if it also shares drops with the file. `replace` takes the place of the related imports; if
    there are none, of the latest outdated one.
    """
    fingerprints = [records.pack(record).row["fingerprint"] for record in file.records]
    outdated = _outdated(db, file, fingerprints)
    related = {key: rows for key, rows in outdated.items() if _is_same_file(db, rows, file, fingerprints)}
    if related and file.earlier == "refuse" and not _is_stored(db, fingerprints):
        raise AlreadyImported(
            f"{file.name} was imported before, and now reads differently: the file or the plan's [file] "
            "table has changed. Use `fieldinv import --replace` to put this version in place of that one, "
            "or `--keep-both` if it holds other drops"
        )
    replaced: dict[int | None, list[Row]] = {}
    if file.earlier == "replace" and (related or file.replaces or not _has_replaced(db, file, fingerprints)):
        replaced = related or dict([*outdated.items()][-1:])
    old = [row for rows in replaced.values() for row in rows]
    before = scalar(db, "SELECT count(*) FROM records")
    ids = surveys.add_imported(db, file.records, file.survey or _survey_of(db, old), _stations_of(old))
    added = scalar(db, "SELECT count(*) FROM records") - before
    retired = _hand_over(db, old, ids, file.name)
    revived = file.earlier == "replace" and _revive(db, ids)
    if ids and (added or retired or revived):
        _remember(db, file, ids, next(reversed(replaced), None))
    return Imported(ids, added, retired, bool(added and outdated.keys() - replaced.keys()))


def settings(db: Database, survey_id: int) -> dict[str, Row | None]:
    """The `[file]` table under which each file of a survey was last read; None when that was not kept."""
    rows = select(
        db,
        "SELECT DISTINCT coalesce(imports.file, source) AS name, description FROM entries "
        "JOIN stations ON stations.id = station_id "
        "LEFT JOIN (SELECT record_id, max(import_id) AS latest FROM imported GROUP BY record_id) "
        "ON record_id = entries.id LEFT JOIN imports ON imports.id = latest "
        "WHERE entries.survey_id = ? AND stations.file NOTNULL AND rejection IS NOT 'replaced' "
        "ORDER BY latest",
        survey_id,
    )
    return {row["name"]: row["description"] and json.loads(row["description"])["file"] for row in rows}


def _outdated(db: Database, file: Import, fingerprints: list[str]) -> dict[int | None, list[Row]]:
    """The records of each earlier import of this name that has any which the file no longer holds.

    Those stored before imports were noted are under None.
    """
    name = file.replaces or file.name
    rows = select(
        db,
        "SELECT entries.*, latest FROM entries JOIN stations ON stations.id = station_id "
        "LEFT JOIN (SELECT record_id, max(import_id) AS latest FROM imported GROUP BY record_id) "
        "ON record_id = entries.id LEFT JOIN imports ON imports.id = latest "
        "WHERE coalesce(imports.file, stations.file) = ? AND rejection IS NOT 'replaced' "
        "ORDER BY latest, entries.id",
        name,
    )
    if file.replaces and not rows and not scalar(db, "SELECT 1 FROM stations WHERE file = ?", name):
        raise StoreError(f"no file named {name} was imported here; `fieldinv list` names them all")
    imports, held = defaultdict(list), Counter(fingerprints)
    for row in rows:
        imports[row["latest"]].append(row)
    return {key: own for key, own in imports.items() if Counter(row["fingerprint"] for row in own) - held}


def _is_same_file(db: Database, rows: list[Row], file: Import, fingerprints: list[str]) -> bool:
    """Two days' files may share a name, but never a drop, whatever the unit in which it is read."""
    if file.replaces or {row["fingerprint"] for row in rows} & set(fingerprints):
        return True
    shapes = {_shape(record) for record in file.records} - {()}
    sampled = rows[:: max(1, len(rows) // 20)]
    stored = records.read(db, [row["id"] for row in sampled])
    return sum(_shape(each) in shapes for each in stored) > len(sampled) / 2


def _is_stored(db: Database, fingerprints: list[str]) -> bool:
    counting = "SELECT 1 FROM entries WHERE fingerprint = ? AND rejection IS NOT 'replaced'"
    return all(scalar(db, counting, fingerprint) for fingerprint in fingerprints)


def _shape(record: Record) -> tuple[object, ...]:
    """What no change of unit alters: the peaks' proportions, or the raw samples."""
    if isinstance(record.data, Traces):
        return (record.data.samples[-1].tobytes(),)
    if not isinstance(record.data, Basin) or len(record.data.deflections) < 3:
        return ()
    peaks = np.nan_to_num(record.data.deflections)
    return tuple((peaks / np.abs(peaks).max()).round(9).tolist()) if peaks.any() else ()


def _has_replaced(db: Database, file: Import, fingerprints: list[str]) -> bool:
    """Whether this very version has done its replacing, so that doing it again spares its namesakes."""
    return bool(
        scalar(
            db,
            "SELECT 1 FROM imports JOIN imported ON import_id = imports.id "
            "JOIN entries ON entries.id = record_id "
            "WHERE file = ? AND json_extract(description, '$.replaced') AND rejection IS NOT 'replaced' "
            "AND fingerprint = ?",
            file.name,
            next(iter(fingerprints), ""),
        )
    )


def _survey_of(db: Database, old: list[Row]) -> str | None:
    return scalar(db, "SELECT name FROM surveys WHERE id = ?", old[0]["survey_id"]) if old else None


def _stations_of(old: list[Row]) -> dict[tuple[int, str, str], int]:
    return {(row["survey_id"], row["station"], row["lane"]): row["station_id"] for row in old}


def _hand_over(db: Database, old: list[Row], ids: list[int], name: str) -> int:
    """Retire the old records that the file no longer holds. A drop that a person rejected stays rejected."""
    kept = set(ids)
    retired = [row for row in old if row["id"] not in kept]
    for row in retired:
        standing.decide(db, row["id"], "replaced", f"Replaced by a later import of {name}")
        if row["rejection"] == "operator":
            same_drop = "SELECT id FROM records WHERE station_id = ? AND drop_number = ?"
            for heir in select(db, same_drop, row["station_id"], row["drop_number"]):
                if heir["id"] in kept:
                    standing.decide(db, heir["id"], "operator", row["rejected"])
    for station_id in {row["station_id"] for row in retired}:
        stations.judge(db, station_id)
    return len(retired)


def _revive(db: Database, ids: list[int]) -> bool:
    """Count again the records of a version that was replaced and has now been put back."""
    kept = set(ids)
    replaced = select(db, "SELECT id, station_id FROM entries WHERE rejection = 'replaced'")
    revived = [row for row in replaced if row["id"] in kept]
    for row in revived:
        standing.decide(db, row["id"], None)
    for station_id in {row["station_id"] for row in revived}:
        stations.judge(db, station_id)
    return bool(revived)


def _remember(db: Database, file: Import, ids: list[int], replaces_id: int | None) -> None:
    description = {
        "file": json.loads(json.dumps(file.settings, default=str)),
        "replaced": file.earlier == "replace",
    }
    row = {
        "survey_id": records.row_of(db, ids[-1])["survey_id"],
        "file": file.name,
        "replaces_id": replaces_id,
        "description": to_json(description),
        "stored_at": now(),
    }
    import_id = insert(db, "imports", row)
    insert_all(db, "imported", [{"import_id": import_id, "record_id": each} for each in dict.fromkeys(ids)])
