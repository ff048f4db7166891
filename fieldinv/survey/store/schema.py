"""The format's versions, one migration each."""

from importlib.resources import files

from sqlite_utils import Database, Migrations

APPLICATION_ID = int.from_bytes(b"FINV")
FORMAT_VERSION = 1

migrations = Migrations("fieldinv")


@migrations(name="version_1")  # files hold this name
def version_1(db: Database) -> None:
    db.executescript(files("fieldinv.survey.store").joinpath("version_1.sql").read_text(encoding="utf-8"))
    measured = ("records", "measurements", "decisions", "annotations")
    analysed = ("plans", "results", "checks", "estimates", "slices", "attachments")
    for table in measured + analysed:
        for change in ("update", "delete"):
            db.execute(
                f"CREATE TRIGGER {table}_never_{change} BEFORE {change.upper()} ON {table} "
                f"BEGIN SELECT RAISE(ABORT, '{table} can only be added to'); END"
            )
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute("PRAGMA user_version = 1")
