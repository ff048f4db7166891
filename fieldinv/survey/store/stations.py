"""Stations' verdicts, kept up to date as they change, and their estimates."""

from collections import defaultdict
from collections.abc import Sequence

from sqlite_utils import Database

from fieldinv.model.result import Estimate, Result
from fieldinv.survey.store import results
from fieldinv.survey.store.rows import Row, bound, select
from fieldinv.survey.store.standing import ACCEPTED, COUNTS, JUDGED
from fieldinv.survey.store.summaries import Station

MOST_EARLIER = 32
"""More repeats than any drop sequence has; a table that is all one station must not cost its square."""


def earlier_results(db: Database, entry: Row) -> list[Result]:
    rows = select(
        db,
        f"SELECT * FROM entries WHERE station_id = ? AND id < ? AND {ACCEPTED} AND result_id "
        f"ORDER BY id DESC LIMIT {MOST_EARLIER}",
        entry["station_id"],
        entry["id"],
    )
    return [results.read(db, row, row["result_id"], whole=False) for row in reversed(rows)]


def judge(db: Database, station_id: int) -> None:
    from fieldinv.analysis.verdict import station_verdict  # brings in the plans, which reading does not need

    entries = select(
        db,
        "SELECT entries.* FROM entries JOIN results ON results.id = result_id "
        f"WHERE station_id = ? AND {JUDGED} ORDER BY entries.id",
        station_id,
    )
    found = station_verdict([results.outline(db, entry, entry["result_id"]) for entry in entries])
    db.execute(
        "UPDATE stations SET verdict = ?, reason = ?, probability = ? WHERE id = ?",
        bound(found.verdict, found.reason, found.probability, station_id),
    )


def read(db: Database, where: str, values: Sequence[object], quantities: Sequence[str]) -> list[Station]:
    """The stations whose rows of `entries` meet a condition."""
    estimates: dict[int, dict[str, Estimate]] = defaultdict(dict)
    for name in quantities:
        for station_id, estimate in _averages(db, where, values, name).items():
            estimates[station_id][name] = estimate
    rows = select(
        db,
        f"SELECT stations.*, records, accepted FROM (SELECT station_id, "
        "sum(role = 'test' AND rejection IS NOT 'replaced') AS records, "
        f"sum({ACCEPTED}) AS accepted FROM entries WHERE {where} GROUP BY station_id) "
        "JOIN stations ON stations.id = station_id ORDER BY station_id",
        *values,
    )
    return [Station(**row, estimates=estimates[row["id"]]) for row in rows]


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
    return {
        station_id: Estimate(
            results.number(value), results.number(low), results.number(high), kind, bool(resolved), edge
        )
        for station_id, value, low, high, kind, resolved, edge in rows
    }


def quantities(db: Database, where: str, values: Sequence[object]) -> dict[str, str]:
    rows = db.execute(
        "SELECT name, estimates.kind FROM entries CROSS JOIN estimates USING (result_id) "
        f"WHERE {where} GROUP BY name ORDER BY max(is_parameter) DESC, min(position)",
        bound(*values),
    )
    return dict(rows)
