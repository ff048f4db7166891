"""A survey's `[project]`, which may change without any result changing."""

import json
import tomllib
from typing import Any

from sqlite_utils import Database

from fieldinv.store.rows import insert, now, scalar


def read(db: Database, survey: int) -> dict[str, Any] | None:
    """The table as it was last written."""
    latest = scalar(db, "SELECT description FROM projects WHERE survey_id = ? ORDER BY id DESC", survey)
    return None if latest is None else json.loads(latest)


def take_from(db: Database, survey: int, plan: str) -> None:
    """Keep the `[project]` of a plan, given as TOML, if it has one that is new."""
    try:
        project = tomllib.loads(plan).get("project")
    except tomllib.TOMLDecodeError:  # a script may have a survey remember any text
        return
    if not isinstance(project, dict):
        return
    texts = {key: str(value) for key, value in project.items()}
    if texts != read(db, survey):
        insert(db, "projects", {"survey_id": survey, "description": json.dumps(texts), "stored_at": now()})
