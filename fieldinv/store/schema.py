"""The format's versions, one migration each.

A released version is never edited: a change of format is a new migration here, with a file of the new version
in `tests/season/kept` (`python -m tests.season.make_kept_store` makes it). These names are part of the format
too, whether they are private or not:

- the fields of `Channel`, `Basin`, `Judgement`, `Advice`, `Panel`, `Axis`, `Curve` and `HeatMap`, and the
  keys of every other JSON description. A new one needs a default;
- the kinds of quantity in `units.KINDS`, the names of panels, and the keys of a result's `details`;
- the kinds of rejection.
"""

import re
from importlib.resources import files

from sqlite_utils import Database, Migrations

APPLICATION_ID = int.from_bytes(b"FINV")
FORMAT_VERSION = 2

_VERSION_1, _VERSION_2 = (files(__package__).joinpath(f"version_{n}.sql").read_text("utf-8") for n in (1, 2))

migrations = Migrations("fieldinv")


@migrations(name="version_1")  # files hold these names
def version_1(db: Database) -> None:
    db.executescript(_VERSION_1)
    _forbid_changes(db, ["records", "measurements", "decisions", "annotations"])
    _forbid_changes(db, ["plans", "results", "checks", "estimates", "slices", "attachments"])
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute("PRAGMA user_version = 1")


@migrations(name="version_2")
def version_2(db: Database) -> None:
    db.execute("DROP VIEW entries")
    db.executescript(_VERSION_2)
    _forbid_changes(db, re.findall(r"CREATE TABLE (\w+)", _VERSION_2))
    db.execute("PRAGMA user_version = 2")


def overlay(db: Database) -> None:
    """Show a format 1 file as format 2, by temporary tables that only this connection sees."""
    temporary = re.sub(r"CREATE (?=TABLE|VIEW)", "CREATE TEMP ", _VERSION_2)
    db.executescript(re.sub(r" REFERENCES \w+", "", temporary))  # a key cannot refer to another database


def remove_overlay(db: Database) -> None:
    for kind, name in db.execute(
        "SELECT type, name FROM sqlite_temp_master WHERE type != 'index'"
    ).fetchall():
        db.execute(f"DROP {kind} temp.{name}")


def _forbid_changes(db: Database, tables: list[str]) -> None:
    for table in tables:
        for change in ("update", "delete"):
            db.execute(
                f"CREATE TRIGGER {table}_never_{change} BEFORE {change.upper()} ON {table} "
                f"BEGIN SELECT RAISE(ABORT, '{table} can only be added to'); END"
            )
