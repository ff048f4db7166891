"""Stations: their places, the verdicts that they were given, and their estimates."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

from sqlite_utils import Database

from fieldinv.model.finding import Finding
from fieldinv.model.record import Record, Site
from fieldinv.model.result import Estimate, Result
from fieldinv.store import counting, records, results
from fieldinv.store.counting import ACCEPTED, COUNTS, JUDGED, MOST_DROPS
from fieldinv.store.rows import Row, bound, insert, now, picked, scalar, select, to_json, tupled
from fieldinv.store.summaries import Decision, Station

_CHANGED = "it has changed since it was judged; analyse it again"


def measured(db: Database, survey_id: int, name: str, site: Site) -> int:
    """The survey's measured station of that name, which is begun if there is none."""
    named = "SELECT id FROM stations WHERE survey_id = ? AND name = ? AND file IS NULL"
    row = {"survey_id": survey_id, "name": name, "lane": site.lane, "chainage": site.chainage}
    return scalar(db, named, survey_id, name) or insert(db, "stations", row)


def add_record(db: Database, record: Record, packed: records.PackedRecord, station_id: int) -> int:
    # A satellite fix or a chainage may come only with a later drop. A chainage that was corrected stays.
    ((verdict,),) = db.execute(
        "UPDATE stations SET chainage = coalesce("
        "  (SELECT chainage FROM placements WHERE station_id = stations.id ORDER BY id DESC LIMIT 1),"
        "  ?, chainage), latitude = coalesce(?, latitude), longitude = coalesce(?, longitude),"
        "  lot_is_due = 1 WHERE id = ? RETURNING verdict",
        bound(*picked(record.site, ("chainage", "latitude", "longitude")).values(), station_id),
    )
    if verdict:
        mark_changed(db, station_id)
    put_in_lot(db, station_id, record.site.lot)
    record_id = records.write(db, station_id, record, packed)
    if record.rejected:
        records.decide(db, record_id, record.rejection, record.rejected)
    return record_id


def put_in_lot(db: Database, station_id: int, lot: str) -> None:
    if lot:
        db.execute("UPDATE stations SET lot = ? WHERE id = ?", bound(lot, station_id))


def mark_changed(db: Database, station_id: int) -> None:
    """And the stations of drops with which this one is fitted."""
    tapped = db.execute("SELECT station_id FROM station_taps WHERE tap_station_id = ?", [station_id])
    for (each,) in [(station_id,), *tapped]:
        db.execute("UPDATE stations SET changed = 1, lot_is_due = 1 WHERE id = ?", [each])
        db.execute(
            "UPDATE stations SET verdict = 'unsure', reason = ?, probability = NULL, held_by = NULL "
            "WHERE id = ? AND verdict IN ('go', 'no-go')",
            [_CHANGED, each],
        )


def link(db: Database, station_id: int, tap_station_id: int) -> None:
    """Have a station's drops fitted with the hammer tests of another station at their place."""
    if db.execute("INSERT OR IGNORE INTO station_taps VALUES (?, ?)", [station_id, tap_station_id]).rowcount:
        mark_changed(db, station_id)


def earlier_results(db: Database, entry: Row) -> list[Result]:
    earlier = f"SELECT * FROM entries WHERE station_id = ? AND id < ? AND {ACCEPTED} AND result_id"
    rows = select(db, f"{earlier} ORDER BY id DESC LIMIT {MOST_DROPS}", entry["station_id"], entry["id"])
    return [results.read(db, row, row["result_id"], whole=False) for row in reversed(rows)]


def judged_results(db: Database, station_id: int, with_estimates: bool = False) -> list[Result]:
    """The current results of the records that a station's verdict takes in."""
    analysed = "SELECT entries.* FROM entries JOIN results ON results.id = result_id"
    entries = select(db, f"{analysed} WHERE station_id = ? AND {JUDGED} ORDER BY entries.id", station_id)
    whole = False if with_estimates else None
    return [results.read(db, row, row["result_id"], whole=whole) for row in entries]


def place(
    db: Database, station_id: int, chainage: float | None, lane: str, reason: str, outdates: bool
) -> None:
    row = {"station_id": station_id, "chainage": chainage, "lane": lane, "reason": reason, "stored_at": now()}
    if outdates:
        row["after_result_id"] = scalar(db, "SELECT max(id) FROM results")
    if outdates or scalar(
        db, "SELECT 1 FROM station_taps WHERE ? IN (station_id, tap_station_id)", station_id
    ):
        mark_changed(db, station_id)
    insert(db, "placements", row)
    moved = "UPDATE stations SET chainage = coalesce(?, chainage), lane = ?, lot_is_due = 1 WHERE id = ?"
    db.execute(moved, bound(chainage, lane, station_id))


def read(db: Database, where: str, values: Sequence[object], quantities: Sequence[str]) -> list[Station]:
    """The stations whose `survey_id` and `station_id` meet a condition."""
    answers = counting.answers(db, where, values)
    estimates = _estimates(db, where, values, answers, quantities) if quantities else {}
    rows = select(
        db,
        "SELECT stations.*, coalesce(records, 0) AS records, coalesce(accepted, 0) AS accepted, "
        "coalesce(used, 0) AS used FROM (SELECT *, id AS station_id FROM stations) AS stations "
        "LEFT JOIN (SELECT station_id, "
        "sum(role = 'test' AND rejection IS NOT 'replaced') AS records, "
        f"sum({ACCEPTED} AND (SELECT failed FROM results WHERE id = result_id) IS NOT 1) AS used, "
        f"sum({ACCEPTED}) AS accepted FROM entries WHERE {where} GROUP BY station_id) "
        f"USING (station_id) WHERE {where} ORDER BY station_id",
        *values,
        *values,
    )
    decided = _decisions(db, [row["id"] for row in rows])
    notes, skips = defaultdict[int, list[str]](list), dict[int, str]()
    noted = "SELECT station_id, skipped, note FROM station_notes JOIN stations ON stations.id = station_id"
    for station_id, skipped, note in db.execute(
        f"{noted} WHERE {where} ORDER BY station_notes.id", bound(*values)
    ):
        if note and not skipped:
            notes[station_id].append(note)
        else:
            skips[station_id] = note
    for row in rows:
        del row["changed"], row["lot"], row["lot_is_due"], row["station_id"]
        row["note"] = "\n".join(notes[row["id"]])
        row["skipped"] = None if row["records"] else skips.get(row["id"]) or None
        row["held_by"] = row["held_by"] and Finding(**tupled(json.loads(row["held_by"])))
    return [
        Station(
            **row,
            estimates=estimates.get(row["id"], {}),
            fitted_together=row["id"] in answers,
            decision=decided.get(row["id"]),
        )
        for row in rows
    ]


def _decisions(db: Database, station_ids: Sequence[int]) -> dict[int, Decision]:
    rows = db.execute(
        "SELECT station_id, verdict, decided_by, reason, stored_at, computed FROM station_decisions "
        "WHERE station_id BETWEEN ? AND ? ORDER BY id",
        [min(station_ids, default=0), max(station_ids, default=0)],
    )
    return {
        key: Decision(verdict, by, reason, datetime.fromisoformat(at), computed)
        for key, verdict, by, reason, at, computed in rows
    }


def _estimates(
    db: Database,
    where: str,
    values: Sequence[object],
    answers: Mapping[int, counting.JointFit],
    names: Sequence[str],
) -> dict[int, dict[str, Estimate]]:
    """By station: those of its joint result, or else the averages of its records that count."""
    sources: dict[int, list[int]] = defaultdict(list)
    for station_id, result_id in db.execute(
        "SELECT station_id, result_id FROM entries CROSS JOIN results INDEXED BY results_by_record "
        f"ON record_id = entries.id AND results.id = result_id WHERE {where} AND {COUNTS}",
        bound(*values),
    ):
        sources[station_id].append(result_id)
    sources |= {station_id: [answer.result_id] for station_id, answer in answers.items()}
    estimates, keys = {}, bound(*names)
    for station_id, result_ids in sources.items():
        found = _averages(db, result_ids, keys)
        estimates[station_id] = {name: found[name] for name in names if name in found}
    return estimates


def _averages(db: Database, result_ids: Sequence[int], names: Sequence[object]) -> dict[str, Estimate]:
    """Repeated drops share their gains, thicknesses and model, so averaging leaves the interval as wide."""
    named = f"name IN ({', '.join('?' * len(names))})"
    if len(result_ids) == 1:
        rows = db.execute(
            "SELECT name, value, low, high, kind, resolved, bound FROM estimates "
            f"WHERE result_id = ? AND {named} ORDER BY name, is_parameter",
            [*result_ids, *names],
        )
    else:
        rows = db.execute(
            "SELECT name, avg(value), avg(low), avg(high), kind, min(resolved), "
            "CASE WHEN min(bound) = max(bound) THEN min(bound) WHEN count(bound) THEN 'both' END "
            f"FROM estimates WHERE result_id IN (SELECT value FROM json_each(?)) AND {named} GROUP BY name",
            [to_json(result_ids), *names],
        )
    number = results.number
    return {
        name: Estimate(number(value), number(low), number(high), kind, bool(resolved), edge)
        for name, value, low, high, kind, resolved, edge in rows
    }


def quantities(db: Database, where: str, values: Sequence[object]) -> dict[str, str]:
    answers = [answer.result_id for answer in counting.answers(db, where, values).values()]
    # Results mostly list the same names, so DISTINCT leaves few rows to sort.
    rows = db.execute(
        "SELECT name, kind FROM (SELECT DISTINCT name, kind, is_parameter, position "
        f"FROM (SELECT result_id FROM entries WHERE {where} UNION ALL SELECT value FROM json_each(?)) "
        "CROSS JOIN estimates USING (result_id)) "
        "GROUP BY name ORDER BY max(is_parameter) DESC, min(position)",
        bound(*values, to_json(answers)),
    )
    return dict(rows)
