"""A survey's structure along the road: its plans with sections, and its tables of thicknesses."""

import json
from typing import NamedTuple

from sqlite_utils import Database

from fieldinv.model.cores import CoreTable, Measurement
from fieldinv.store.rows import insert, insert_all, now, scalar, select, to_json


class RoadPlan(NamedTuple):
    """A whole plan. A result holds only what that comes to at its own place."""

    toml: str
    table_id: int | None


def keep_table(db: Database, survey_id: int, table: CoreTable) -> int:
    """The key of a table, which is stored unless the survey has it already."""
    row = {"survey_id": survey_id, "file": table.file, "description": to_json({"sha256": table.fingerprint})}
    found = "SELECT id FROM thickness_tables WHERE survey_id = ? AND file = ? AND description = ?"
    if known := scalar(db, found, *row.values()):
        return known
    table_id = insert(db, "thickness_tables", row | {"stored_at": now()})
    rows = [
        {"thickness_table_id": table_id, "position": position, "direction": ""} | each._asdict()
        for position, each in enumerate(table.measurements)
    ]
    insert_all(db, "thicknesses", rows)
    return table_id


def read_table(db: Database, table_id: int) -> CoreTable:
    rows = db.execute(
        f"SELECT {', '.join(Measurement._fields)} FROM thicknesses WHERE thickness_table_id = ? "
        "ORDER BY position",
        [table_id],
    )
    measurements = tuple(map(Measurement._make, rows))
    return CoreTable(scalar(db, "SELECT file FROM thickness_tables WHERE id = ?", table_id), measurements)


def plans(db: Database, survey_id: int) -> list[RoadPlan]:
    """Each once, newest first."""
    rows = select(db, "SELECT description FROM sections WHERE survey_id = ? ORDER BY id DESC", survey_id)
    described = (json.loads(row["description"]) for row in rows)
    found = (RoadPlan(each["plan"], each["thickness_table_id"]) for each in described if "plan" in each)
    return list(dict.fromkeys(found))


def keep_plan(db: Database, survey_id: int, toml: str, table: CoreTable | None) -> None:
    """Make a plan the survey's newest, unless it is that already."""
    plan = RoadPlan(toml, keep_table(db, survey_id, table) if table else None)
    if plans(db, survey_id)[:1] != [plan]:
        description = to_json({"plan": plan.toml, "thickness_table_id": plan.table_id})
        insert(db, "sections", {"survey_id": survey_id, "description": description, "stored_at": now()})
