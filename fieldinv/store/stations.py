"""Stations' verdicts, kept up to date as they change, and their estimates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from sqlite_utils import Database

from fieldinv._base.errors import StoreError
from fieldinv.model.result import Estimate, Result
from fieldinv.store import joint, results
from fieldinv.store.rows import Row, bound, insert, now, scalar, select, to_json
from fieldinv.store.standing import ACCEPTED, COUNTS, JUDGED
from fieldinv.store.summaries import Station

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
    answers = joint.answers(db, where, values)
    estimates = _estimates(db, where, values, answers, quantities) if quantities else {}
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
        Station(**row, estimates=estimates.get(row["id"], {}), fitted_together=row["id"] in answers)
        for row in rows
    ]


def joint_outlines(db: Database, where: str, values: Sequence[object]) -> dict[int, Result]:
    leading = "SELECT id, test, station, drop_number, simulated FROM entries WHERE id = ?"
    return {
        station_id: results.outline(db, select(db, leading, answer.record_id)[0], answer.result_id)
        for station_id, answer in joint.answers(db, where, values).items()
    }


def _estimates(
    db: Database,
    where: str,
    values: Sequence[object],
    answers: Mapping[int, joint.Joint],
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
    answers = [answer.result_id for answer in joint.answers(db, where, values).values()]
    # Results mostly list the same names, so DISTINCT leaves few rows to sort.
    rows = db.execute(
        "SELECT name, kind FROM (SELECT DISTINCT name, kind, is_parameter, position "
        f"FROM (SELECT result_id FROM entries WHERE {where} UNION ALL SELECT value FROM json_each(?)) "
        "CROSS JOIN estimates USING (result_id)) "
        "GROUP BY name ORDER BY max(is_parameter) DESC, min(position)",
        bound(*values, to_json(answers)),
    )
    return dict(rows)
