"""Stations' verdicts, kept up to date as they change, and their estimates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from sqlite_utils import Database

from fieldinv._base.errors import StoreError
from fieldinv.model.result import Bound, Estimate, Result
from fieldinv.survey.store import joint, results
from fieldinv.survey.store.rows import Row, bound, insert, now, scalar, select, to_json
from fieldinv.survey.store.standing import ACCEPTED, COUNTS, JUDGED
from fieldinv.survey.store.summaries import Station

if TYPE_CHECKING:
    from fieldinv.analysis.verdict import StationVerdict

MOST_EARLIER = joint.MOST_DROPS


def earlier_results(db: Database, entry: Row) -> list[Result]:
    rows = select(
        db,
        f"SELECT * FROM entries WHERE station_id = ? AND id < ? AND {ACCEPTED} AND result_id "
        f"ORDER BY id DESC LIMIT {MOST_EARLIER}",
        entry["station_id"],
        entry["id"],
    )
    return [results.read(db, row, row["result_id"], whole=False) for row in reversed(rows)]


def drops(db: Database, station_id: int) -> joint.Drops:
    survey_id = scalar(db, "SELECT survey_id FROM stations WHERE id = ?", station_id)
    if survey_id is None:
        raise StoreError(f"there is no station {station_id} in this file")
    return joint.drops_at(db, station_id, survey_id)


def joint_result(db: Database, stored: joint.Joint | None, *, whole: bool) -> Result | None:
    """The answer of a station's drops fitted together, if they could be."""
    if not (stored and stored.fitted):
        return None
    (leading,) = select(db, "SELECT * FROM entries WHERE id = ?", stored.record_id)
    return results.read(db, leading, stored.result_id, whole=whole)


def judge(db: Database, station_id: int) -> None:
    found = _assessed(db, station_id)
    db.execute(
        "UPDATE stations SET verdict = ?, reason = ?, probability = ? WHERE id = ?",
        bound(found.verdict, found.reason, found.probability, station_id),
    )


def verdict(db: Database, station_id: int) -> "StationVerdict":
    """The verdict as it was stored, with the result that it rests on."""
    (stored,) = select(db, "SELECT verdict, reason, probability FROM stations WHERE id = ?", station_id)
    found = _assessed(db, station_id)
    source = found.source if found.verdict == stored["verdict"] else None
    if source and source.rules and not (source.parameters or source.quantities):  # only an outline
        (entry,) = select(db, "SELECT * FROM entries WHERE id = ?", source.id)
        source = results.read(db, entry, entry["result_id"], whole=False)
    return replace(found, **stored, source=source)


def _assessed(db: Database, station_id: int) -> "StationVerdict":
    from fieldinv.analysis.verdict import station_verdict  # brings in the plans, which reading does not need

    entries = select(
        db,
        "SELECT entries.* FROM entries JOIN results ON results.id = result_id "
        f"WHERE station_id = ? AND {JUDGED} ORDER BY entries.id",
        station_id,
    )
    standing = drops(db, station_id)
    return station_verdict(
        [results.outline(db, entry, entry["result_id"]) for entry in entries],
        joint_result(db, standing.joint, whole=False),
        out_of_date=standing.out_of_date,
    )


def place(db: Database, station_id: int, chainage: float, reason: str) -> None:
    """Correct a station's chainage. Any earlier correction of its lane or direction still holds."""
    earlier = select(
        db, "SELECT lane, direction FROM placements WHERE station_id = ? ORDER BY id", station_id
    )
    row = {"station_id": station_id, "chainage": chainage, "reason": reason, "stored_at": now()}
    insert(db, "placements", row | (earlier[-1] if earlier else {}))
    db.execute("UPDATE stations SET chainage = ? WHERE id = ?", bound(chainage, station_id))


def read(db: Database, where: str, values: Sequence[object], quantities: Sequence[str]) -> list[Station]:
    """The stations whose rows of `entries` meet a condition."""
    estimates: dict[int, dict[str, Estimate]] = defaultdict(dict)
    for name in quantities:
        for station_id, estimate in _averages(db, where, values, name).items():
            estimates[station_id][name] = estimate
    answers = joint.answers(db, where, values)
    for station_id, result_id in answers.items() if quantities else ():
        found = _joint_estimates(db, result_id)
        estimates[station_id] = {name: found[name] for name in quantities if name in found}
    rows = select(
        db,
        f"SELECT stations.*, records, accepted, used FROM (SELECT station_id, "
        "sum(role = 'test' AND rejection IS NOT 'replaced') AS records, "
        f"sum({ACCEPTED} AND (SELECT failed FROM results WHERE id = result_id) IS NOT 1) AS used, "
        f"sum({ACCEPTED}) AS accepted FROM entries WHERE {where} GROUP BY station_id) "
        "JOIN stations ON stations.id = station_id ORDER BY station_id",
        *values,
    )
    return [
        Station(**row, estimates=estimates[row["id"]], fitted_together=row["id"] in answers) for row in rows
    ]


def _joint_estimates(db: Database, result_id: int) -> dict[str, Estimate]:
    rows = db.execute(
        "SELECT name, value, low, high, kind, resolved, bound FROM estimates WHERE result_id = ? "
        "ORDER BY is_parameter",
        [result_id],
    )
    return {name: _estimate(*columns) for name, *columns in rows}


def _estimate(
    value: float | None, low: float | None, high: float | None, kind: str, resolved: int, edge: Bound | None
) -> Estimate:
    return Estimate(
        results.number(value), results.number(low), results.number(high), kind, bool(resolved), edge
    )


def _averages(db: Database, where: str, values: Sequence[object], name: str) -> dict[int, Estimate]:
    """Repeated drops share their gains, thicknesses and model, so averaging leaves the interval as wide."""
    rows = db.execute(
        "SELECT station_id, avg(value), avg(low), avg(high), estimates.kind, min(resolved), "
        "CASE WHEN min(bound) = max(bound) THEN min(bound) WHEN count(bound) THEN 'both' END "
        "FROM entries CROSS JOIN results INDEXED BY results_by_record "
        "ON record_id = entries.id AND results.id = entries.result_id "
        "CROSS JOIN estimates ON estimates.result_id = results.id AND name = ? "
        f"WHERE {where} AND {COUNTS} GROUP BY station_id",
        bound(name, *values),
    )
    return {station_id: _estimate(*columns) for station_id, *columns in rows}


def quantities(db: Database, where: str, values: Sequence[object]) -> dict[str, str]:
    rows = db.execute(
        f"SELECT name, kind FROM (SELECT result_id FROM entries WHERE {where} "
        "UNION ALL SELECT value FROM json_each(?)) CROSS JOIN estimates USING (result_id) "
        "GROUP BY name ORDER BY max(is_parameter) DESC, min(position)",
        bound(*values, to_json(list(joint.answers(db, where, values).values()))),
    )
    return dict(rows)
