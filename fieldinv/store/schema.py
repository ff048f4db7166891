"""The format's versions, one migration each. No other code knows that there were older formats.

A released version is never edited: a change of format is a new migration here, with a file of the new version
in `tests/season/kept` (`python -m tests.season.make_kept_store` makes it). These names are part of the format
too, whether they are private or not:

- the fields of `Channel`, `Basin`, `Judgement`, `CheckWording`, `FitState`, `Panel`, `Axis`, `Curve` and
  `HeatMap`, and the keys of every other JSON description. A new one needs a default;
- the kinds of quantity in `units.KINDS`, of finding and of rejection, and the names of panels.
"""

import json
import re
from importlib.resources import files

from sqlite_utils import Database, Migrations

from fieldinv.model.finding import Finding
from fieldinv.model.result import FitState
from fieldinv.store import records, results
from fieldinv.store.rows import Row, select, to_json

APPLICATION_ID = int.from_bytes(b"FINV")
FORMAT_VERSION = 3

_SCRIPTS = {n: files(__package__).joinpath(f"version_{n}.sql").read_text("utf-8") for n in (1, 2, 3)}

# Formats 1 and 2 kept findings only as words. These are the words of those releases, by the kind of each.
_OF_RECORDS = {
    "unit": "mixes .* check them both|are assumed, since the file",
    "load": "is used as the load|its deflections are normalised|Force and Stress imply",
    "plate": "(set|check) plate_radius under",
    "offsets": "(set|give the) offsets under",
    "temperature": "is taken to be in °",
    "station-unit": "is taken to be in (feet|miles)",
    "place": "by the GPS positions|apart, which is unlikely|distance wheel lost count",
    "mixed-places": "changes within a station|The trailer has moved",
}
_OF_RESULTS = {
    "poor-fit": "^poor fit",
    "unit": "^The largest deflection is",
    "offsets": "^The plan's offsets",
    "unconverged": "^the (sampling|neighbourhood)",
    "verdicts-disagree": "^drops .* one passes and the other fails",
    "drops-disagree": "^drops .* reject the wrong one",
}

migrations = Migrations("fieldinv")


@migrations(name="version_1")  # files hold these names
def version_1(db: Database) -> None:
    _forbid_changes(db, [table for table in _run(db, 1) if table not in ("surveys", "stations")])
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")


@migrations(name="version_2")
def version_2(db: Database) -> None:
    db.execute("DROP VIEW entries")
    _forbid_changes(db, _run(db, 2))


@migrations(name="version_3")
def version_3(db: Database) -> None:
    mended = ["results", "calibrations", "stacked"]
    for table in mended:
        db.executescript(f"DROP TRIGGER {table}_never_update; DROP TRIGGER {table}_never_delete;")
    added = _run(db, 3)
    doubted = "SELECT record_id, json_extract(description, '$.doubts') AS said FROM measurements"
    for row in select(db, f"{doubted} WHERE json_valid(description) AND said != '[]'"):
        records.write_findings(db, row["record_id"], tuple(map(of_a_record, json.loads(row["said"]))))
    for (result_id,) in db.execute("SELECT id FROM results WHERE json_valid(description)").fetchall():
        _type_result(db, *select(db, "SELECT id, reason, description FROM results WHERE id = ?", result_id))
    for station in select(db, "SELECT id, reason FROM stations WHERE verdict = 'unsure'"):
        theirs = "SELECT results.id FROM records JOIN results ON record_id = records.id WHERE station_id = ?"
        keys = [row["id"] for row in select(db, theirs, station["id"])]
        found = (each for key in keys for each in results.findings(db, key))
        if held_by := next((each for each in found if str(each) == station["reason"]), None):
            db.execute("UPDATE stations SET held_by = ? WHERE id = ?", [to_json(held_by), station["id"]])
    _forbid_changes(db, [*mended, *(table for table in added if table != "strays")])


def of_a_record(words: str) -> Finding:
    """A record's finding from its words alone, as older survey files and raw exports have it."""
    return Finding.of(_kind(words, _OF_RECORDS, "reading"), words)


def _kind(words: str, patterns: dict[str, str], otherwise: str) -> str:
    return next((kind for kind, pattern in patterns.items() if re.search(pattern, words)), otherwise)


def _type_result(db: Database, row: Row) -> None:
    """Move a result's doubts and notes to `findings`, and the private keys of its details to `fit_states`."""
    described = json.loads(row["description"])
    doubts, details = described.pop("doubts"), described["details"]
    described.pop("poor_fits", None)
    # A doubt then held back every rule.
    touched = tuple(rule["quantity"] for rule in described["rules"])
    findings = [Finding(_kind(each, _OF_RESULTS, "against-the-plan"), each, "", touched) for each in doubts]
    design = details.get("design", {})
    for note in described.pop("notes"):
        findings.append(Finding("design" if note == design.get("note") else "method", note))
    evidence, errors = details.pop("device_evidence", []), details.get("model_error")
    state = FitState(
        best=details.pop("fitted", {}),
        set_aside=tuple(details.get("set_aside", ())),
        shortened=tuple((int(sensor), time) for sensor, time in details.get("shortened", {}).items()),
        device_evidence=() if doubts else evidence,
        model_error=errors["rough"] if isinstance(errors, dict) else 0.0,
        ground=details.get("below", ""),
        ground_changes=details.pop("ground_changes", True),
        static=details.get("static"),
        design=(design["law"], design["moduli"]) if "law" in design else (),
    )
    db.execute("UPDATE results SET description = ? WHERE id = ?", [to_json(described), row["id"]])
    results.write_findings_and_state(db, row["id"], findings, state)


def _run(db: Database, version: int) -> list[str]:
    """Run a version's SQL, and return the tables that it made."""
    db.executescript(script := _SCRIPTS[version])
    db.execute(f"PRAGMA user_version = {version}")
    return re.findall(r"CREATE TABLE (\w+)", script)


def _forbid_changes(db: Database, tables: list[str]) -> None:
    for table in tables:
        for change in ("update", "delete"):
            db.execute(
                f"CREATE TRIGGER {table}_never_{change} BEFORE {change.upper()} ON {table} "
                f"BEGIN SELECT RAISE(ABORT, '{table} can only be added to'); END"
            )
