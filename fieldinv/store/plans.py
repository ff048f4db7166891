"""A survey's whole plans, with their tables of thicknesses and their projects."""

import json
import tomllib
from typing import Any

from sqlite_utils import Database

from fieldinv.model.cores import CoreTable, Measurement
from fieldinv.store.rows import insert_all, insert_dated, scalar, select, to_json


def keep_table(db: Database, survey_id: int, table: CoreTable) -> int:
    """The key of a table, which is stored unless the survey has it already."""
    row = {"survey_id": survey_id, "file": table.file, "description": to_json({"sha256": table.fingerprint})}
    found = "SELECT id FROM thickness_tables WHERE survey_id = ? AND file = ? AND description = ?"
    if known := scalar(db, found, *row.values()):
        return known
    table_id = insert_dated(db, "thickness_tables", row)
    rows = [
        {"thickness_table_id": table_id, "position": position, "direction": ""} | each._asdict()
        for position, each in enumerate(table.measurements)
    ]
    insert_all(db, "thicknesses", rows)
    return table_id


def read_table(db: Database, table_id: int) -> CoreTable:
    columns = ", ".join(Measurement._fields)
    sql = f"SELECT {columns} FROM thicknesses WHERE thickness_table_id = ? ORDER BY position"
    measurements = tuple(map(Measurement._make, db.execute(sql, [table_id])))
    return CoreTable(scalar(db, "SELECT file FROM thickness_tables WHERE id = ?", table_id), measurements)


def read_all(db: Database, survey_id: int) -> list[tuple[str, int | None]]:
    """Each plan once, newest first, with the key of its table. A result holds only the plan at its place."""
    rows = select(db, "SELECT description FROM sections WHERE survey_id = ? ORDER BY id DESC", survey_id)
    described = (json.loads(row["description"]) for row in rows)
    return list(dict.fromkeys((each["plan"], each["thickness_table_id"]) for each in described))


def keep(db: Database, survey_id: int, toml: str, table: CoreTable | None) -> None:
    """Make a plan the survey's newest, unless it is that already."""
    table_id = keep_table(db, survey_id, table) if table else None
    if read_all(db, survey_id)[:1] != [(toml, table_id)]:
        description = to_json({"plan": toml, "thickness_table_id": table_id})
        insert_dated(db, "sections", {"survey_id": survey_id, "description": description})
    keep_project(db, survey_id, toml)


def used(db: Database, survey_id: int) -> list[tuple[float | None, str, int, int]]:
    """Each chainage and lane, the key of a plan that was used there, and for how many current results."""
    return db.execute(
        "SELECT chainage, lane, plan_id, count(*) FROM entries JOIN results ON results.id = result_id "
        "WHERE survey_id = ? AND role = 'test' AND rejection IS NOT 'replaced' "
        "GROUP BY chainage, lane, plan_id ORDER BY min(entries.id)",
        [survey_id],
    ).fetchall()


def project(db: Database, survey: int) -> dict[str, Any] | None:
    """The `[project]` last kept, which may change without any result changing."""
    latest = scalar(db, "SELECT description FROM projects WHERE survey_id = ? ORDER BY id DESC", survey)
    return None if latest is None else json.loads(latest)


def keep_project(db: Database, survey: int, plan: str) -> None:
    """Keep the `[project]` of a plan, given as TOML, if it has one that is new."""
    try:
        table = tomllib.loads(plan).get("project")
    except tomllib.TOMLDecodeError:  # a script may have a survey remember any text
        return
    if not isinstance(table, dict):
        return
    texts = {key: str(value) for key, value in table.items()}
    if texts != project(db, survey):
        insert_dated(db, "projects", {"survey_id": survey, "description": json.dumps(texts)})
