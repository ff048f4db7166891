"""Finding records: by place, and by what analysis they still lack."""

from typing import TYPE_CHECKING

from sqlite_utils import Database

from fieldinv._base.errors import StoreError
from fieldinv._base.version import VERSION
from fieldinv.methods import needs_no_inversion
from fieldinv.model.methods import METHODS
from fieldinv.model.result import Result
from fieldinv.survey.store import records, results
from fieldinv.survey.store.rows import Row, bound, select
from fieldinv.survey.store.stations import COUNTED
from fieldinv.survey.store.summaries import Entry

if TYPE_CHECKING:
    from fieldinv.model.plan import Plan

_AS_STORED = (
    *("id", "survey_id", "station_id", "station", "role", "test"),
    *("source", "target_load", "rejected", "station_verdict"),
)
_EARLIER = 32
"""More repeats than any drop sequence has; a table that is all one station must not cost its square."""


def matching(**columns: object) -> tuple[str, list[object]]:
    """A condition on the `entries` view and its values. A column given as None may be anything."""
    given = {name: value for name, value in columns.items() if value is not None}
    return " AND ".join(f"{name} = ?" for name in given) or "1", list(given.values())


def row_of(db: Database, record_id: int) -> Row:
    rows = select(db, "SELECT * FROM entries WHERE id = ?", record_id)
    if not rows:
        raise StoreError(f"there is no record {record_id} in this file; `fieldinv list` shows them all")
    return rows[0]


def read(db: Database, row: Row) -> Entry:
    return Entry(
        drop=row["drop_number"],
        simulated=bool(row["simulated"]),
        taken_at=records.taken_at(row),
        site=records.site(db, row),
        result=row["result_id"] and results.read(db, row, row["result_id"], whole=False),
        **{name: row[name] for name in _AS_STORED},
    )


def earlier_results(db: Database, record_id: int) -> list[Result]:
    rows = select(
        db,
        f"SELECT * FROM entries WHERE station_id = ? AND id < ? AND {COUNTED} AND result_id "
        f"ORDER BY id DESC LIMIT {_EARLIER}",
        row_of(db, record_id)["station_id"],
        record_id,
    )
    return [results.read(db, row, row["result_id"], whole=False) for row in reversed(rows)]


def pending(
    db: Database, survey: int | None, plan: "Plan", method: str | None, search: str, seed: int
) -> list[int]:
    where, values = matching(survey_id=survey, test=plan.test)
    unfitted, default = needs_no_inversion(plan, method), METHODS[plan.test][0]
    temperature = f"coalesce({', '.join(records.TEMPERATURES)})"
    rows = db.execute(
        f"SELECT id FROM entries WHERE {where} AND {COUNTED} AND NOT EXISTS ("
        "  SELECT 1 FROM results WHERE results.id = entries.result_id"
        "  AND plan_id = (SELECT id FROM plans WHERE toml = ?) AND version = ?"
        "  AND (failed OR (method IS NULL AND ?) OR ("
        "    method = coalesce(?, CASE kind WHEN 'basin' THEN 'static' ELSE ? END)"
        "    AND search = ? AND seed = ?))"
        "  AND NOT EXISTS (SELECT 1 FROM annotations WHERE record_id = entries.id"
        f"    AND after_result_id = results.id AND {temperature} IS NOT NULL)"
        ") ORDER BY id",
        bound(*values, plan.as_toml(), VERSION, unfitted, method, default, search, str(seed)),
    )
    return [record_id for (record_id,) in rows]
