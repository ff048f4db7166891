"""The survey file: rows in, and rows out."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from os import PathLike
from typing import Concatenate, ParamSpec, Self, TypeVar, get_args

from sqlite_utils import Database

from fieldinv._base import arguments
from fieldinv._base.errors import StoreError
from fieldinv._base.progress import Progress, silent
from fieldinv.model.cores import CoreTable
from fieldinv.model.finding import Finding
from fieldinv.model.record import TEMPERATURES, DropKind, Record, Rejection, Site, Test
from fieldinv.model.result import Result, Verdict
from fieldinv.store import (
    backup,
    calibrations,
    counting,
    devices,
    fieldbook,
    imports,
    lots,
    plans,
    records,
    results,
    stations,
    surveys,
)
from fieldinv.store.calibrations import Recalibration
from fieldinv.store.connection import Connection, Mode
from fieldinv.store.failures import decoding
from fieldinv.store.results import HistoryItem, Provenance
from fieldinv.store.rows import (
    Row,
    bound,
    insert,
    insert_dated,
    key_of,
    matching,
    picked,
    scalar,
    select,
    to_json,
)
from fieldinv.store.summaries import Entry, Station, Survey

_PAGE = 64
P = ParamSpec("P")
T = TypeVar("T")


def _reads(function: Callable[Concatenate[Database, P], T]) -> Callable[Concatenate["Store", P], T]:
    def method(store: "Store", /, *given: P.args, **named: P.kwargs) -> T:
        with store._reading() as db:
            return function(db, *given, **named)

    return method


def _writes(function: Callable[Concatenate[Database, P], T]) -> Callable[Concatenate["Store", P], T]:
    def method(store: "Store", /, *given: P.args, **named: P.kwargs) -> T:
        with store._writing() as db, decoding(store.path):
            return function(db, *given, **named)

    return method


class Store:
    """A survey file. Whatever a call adds is on the disk when it returns; nothing is ever overwritten.

    Threads may share one store. Every failure of the file is a `StoreError` that says what to do. Surveys,
    stations and records are named by their ids, or by the objects that carry them. A row that bears on a
    station takes its verdict away until `survey.update` gives it another, so none is ever stale.

    Parameters
    ----------
    mode
        `read` and `write` need the file to exist; `create` makes it if need be; `survey` also keeps
        every other surveying program out until the store is closed.
    """

    # Each of these is its function, called in a transaction.
    keep_plan = _writes(plans.keep)
    project = _reads(plans.project)
    recalibrate = _writes(calibrations.add)
    recalibration = _reads(calibrations.in_force)
    keep_device = _writes(devices.keep)
    device = _reads(devices.in_force)
    device_evidence = _reads(devices.evidence)
    stations_behind_device = _reads(devices.stations_behind)
    note_import = _writes(imports.remember)
    imports_named = _reads(imports.named)
    import_settings = _reads(imports.settings)
    mid_slab_before = _reads(records.mid_slab_before)
    statuses = _reads(counting.statuses)
    joints_of_same_fits = _reads(counting.joints_of_same_fits)
    plans_used = _reads(plans.used)
    result_by_key = _reads(results.by_key)
    judged_results = _reads(stations.judged_results)
    link = _writes(stations.link)
    note_station = _writes(fieldbook.add_note)
    add_stray = _writes(fieldbook.add_stray)
    strays = _reads(fieldbook.strays)
    discard_stray = _writes(fieldbook.discard)
    release_stray = _writes(fieldbook.release)
    bookmark = _reads(fieldbook.bookmark)
    keep_bookmark = _writes(fieldbook.keep_bookmark)
    lot_members = _reads(lots.members)
    kept_lots = _reads(lots.read)
    keep_lots = _writes(lots.keep)

    def __init__(self, path: str | PathLike[str], mode: Mode = "create") -> None:
        self.path = arguments.path(path)
        self._connection = Connection(self.path, mode)
        self._reading, self._writing = self._connection.reading, self._connection.writing

    def close(self) -> None:
        """Leave one self-contained file."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def transaction(self) -> AbstractContextManager[None]:
        """Make the calls in a block all or nothing, durable when it ends. Other threads wait for it."""
        return self._connection.batch()

    def backup(self, target: str | PathLike[str], progress: Progress = silent) -> None:
        """Write a checked copy to a new file. A survey can go on meanwhile."""
        backup.copy(self._connection.location, arguments.path(target), arguments.progress(progress))

    # Surveys

    def survey(
        self,
        name: str | None = None,
        test: Test = "fwd",
        *,
        rig: str | None = None,
        plan: str | None = None,
        simulated: bool | None = None,
    ) -> Survey:
        """Resume the survey of that name, or with no name the test's latest; begin it if there is none.

        Parameters
        ----------
        rig, plan
            Texts to remember for the next time that it is resumed.
        simulated
            What its records will be, so that a file of the other sort is refused before the first drop.
        """
        test = arguments.choice(test, "test", get_args(Test))
        name = arguments.optional_text(name, "name")
        rig, plan = arguments.optional_text(rig, "rig"), arguments.optional_text(plan, "plan")
        with self._writing() as db:
            if simulated is not None:
                surveys.refuse_mixing(db, arguments.flag(simulated, "simulated"))
            survey_id = surveys.choose(db, name, test, imported=False)
            db.execute(
                "UPDATE surveys SET rig = coalesce(?, rig), plan = coalesce(?, plan) WHERE id = ?",
                bound(rig, plan, survey_id),
            )
            plans.keep_project(db, survey_id, plan or "")
            return next(survey for survey in surveys.read_all(db) if survey.id == survey_id)

    def surveys(self) -> list[Survey]:
        """Every survey, oldest first."""
        with self._reading() as db:
            return surveys.read_all(db)

    def last_measured(self, test: Test | None = None) -> Survey | None:
        """The survey that a crew would go on with."""
        with self._reading() as db:
            found = surveys.latest(db, test, imported=False)
            return next((survey for survey in surveys.read_all(db) if survey.id == found), None)

    def test_of(self, survey: int) -> Test:
        with self._reading() as db:
            return scalar(db, "SELECT test FROM surveys WHERE id = ?", survey)

    @property
    def simulated(self) -> bool | None:
        """Whether the file's records are simulated; None while it has none."""
        with self._reading() as db:
            return surveys.simulated(db)

    def revision(self, survey: int) -> tuple[int | None, ...]:
        """It changes whenever the survey's answers or places may have."""
        own = "stations JOIN records ON station_id = stations.id JOIN results ON record_id = records.id"
        others = "".join(
            f", (SELECT max(id) FROM {each})" for each in ("decisions", "placements", "restorations")
        )
        with self._reading() as db:
            return db.execute(
                f"SELECT max(results.id){others} FROM {own} WHERE survey_id = ?", [survey]
            ).fetchone()

    def plans(self, survey: int) -> Iterator[tuple[str, CoreTable | None]]:
        """What `keep_plan` remembered, newest first."""
        with self._reading() as db:
            kept = plans.read_all(db, key_of(survey))
        for toml, table_id in kept:
            with self._reading() as db:
                table = plans.read_table(db, table_id) if table_id else None
            yield toml, table

    def plan_text(self, plan_id: int) -> str:
        with self._reading() as db:
            return scalar(db, "SELECT toml FROM plans WHERE id = ?", plan_id)

    # Records

    def write_record(self, record: Record, survey: int | None, blows: Sequence[int] = ()) -> int:
        """Store a record just measured, by default in its test's latest survey. `blows` make it a stack."""
        with self._writing() as db:
            survey = surveys.choose(db, None, record.test, imported=False) if survey is None else survey
            record_id = surveys.add_measured(db, record, survey)
            self.mark_stacked(record_id, blows)
        return record_id

    def add_imported(
        self, file: Sequence[Record], survey: str | None, inherited: imports.ReplacedStations | None = None
    ) -> tuple[list[int], list[int]]:
        """Store what is new among a file's records. Returns the ids of them all, and of the new ones."""
        with self._writing() as db:
            return imports.add(db, file, survey, inherited or {})

    def holds(self, fingerprint: str) -> bool:
        """Whether such a record is stored, and has not been replaced."""
        sql = "SELECT id FROM entries WHERE fingerprint = ? AND rejection IS NOT 'replaced'"
        return bool(self._ids(sql, fingerprint))

    def replace_findings(self, record_id: int, findings: tuple[Finding, ...]) -> bool:
        """Replace what the reader found of a record. Returns whether that is any change."""
        with self._writing() as db, decoding(self.path):
            if is_new := records.findings(db, record_id) != findings:
                records.write_findings(db, record_id, findings)
        return is_new

    def mark_stacked(self, stack_id: int, blow_ids: Sequence[int]) -> None:
        """Say which records a stack was made of."""
        for blow_id in sorted(set(blow_ids).difference(self.blows(stack_id)) if blow_ids else ()):
            with self._changing(blow_id) as (db, _):
                insert(db, "stacked", {"stack_id": stack_id, "blow_id": blow_id})

    def blows(self, record_id: int) -> list[int]:
        """The records that a stack was made of; none for any other record."""
        return self._ids("SELECT blow_id FROM stacked WHERE stack_id = ? ORDER BY 1", key_of(record_id))

    def stacks(self, record_id: int) -> list[int]:
        """The stacks that a blow or a shot is part of, but for the superseded ones."""
        live = "JOIN entries ON id = stack_id WHERE blow_id = ? AND rejection IS NOT 'superseded'"
        return self._ids(f"SELECT stack_id FROM stacked {live}", record_id)

    def shots(self, survey: int) -> list[int]:
        """The imported test records that are no stacks, whether or not they are part of one now."""
        return self._ids(
            "SELECT id FROM entries WHERE survey_id = ? AND rejection IS NULL "
            "AND id IN (SELECT record_id FROM imported) "
            "AND id IN (SELECT id FROM records WHERE role = 'test') "
            "AND id NOT IN (SELECT stack_id FROM stacked) ORDER BY id",
            survey,
        )

    def write_decision(self, record_id: int, kind: Rejection | None, reason: str = "") -> None:
        """Reject a record, or with no kind count it again."""
        if kind and not (isinstance(reason, str) and reason.strip()):
            raise StoreError("a record is rejected only with a reason; give one")
        with self._changing(record_id) as (db, entry):
            records.decide(db, entry["id"], kind, reason)

    def before_replacement(self, record_id: int) -> tuple[Rejection | None, str]:
        """The kind and the reason of a replaced record's rejection before that; no kind if it counted."""
        sql = (
            "SELECT CASE WHEN NOT accepted THEN coalesce(kind, 'operator') END, reason FROM decisions "
            "LEFT JOIN rejections ON decision_id = id WHERE record_id = ? AND kind IS NOT 'replaced' "
            "ORDER BY id DESC"
        )
        with self._reading() as db:
            return db.execute(sql, [record_id]).fetchone() or (None, "")

    def annotate(
        self,
        record_id: int,
        note: str = "",
        *,
        air_temperature: float | None = None,
        surface_temperature: float | None = None,
        asphalt_temperature: float | None = None,
        drop_kind: DropKind = "",
    ) -> None:
        """Add a note, temperatures (degrees Celsius) or a kind of drop to the record's `site`."""
        added = Site(
            None, None, None, "", air_temperature, surface_temperature, asphalt_temperature, note, drop_kind
        )
        temperatures = picked(added, TEMPERATURES)
        if not all(value is None or math.isfinite(value) for value in temperatures.values()):
            raise StoreError("expected each temperature as a finite number, in degrees Celsius")
        with self._writing() as db:
            record_id = records.row_of(db, record_id)["id"]
            row = {"record_id": record_id, "after_result_id": results.newest(db, record_id)}
            if added.drop_kind:
                insert_dated(db, "drop_kinds", row | {"kind": added.drop_kind, "keyed": True})
            if added != Site(drop_kind=added.drop_kind):
                insert_dated(db, "annotations", row | temperatures | {"note": added.note})

    def annotations(self, record_id: int) -> list[Row]:
        """What `annotate` was given for a record, as its keywords."""
        with self._reading() as db:
            columns = ", ".join(["note", *TEMPERATURES])
            notes = select(
                db, f"SELECT {columns} FROM annotations WHERE record_id = ? ORDER BY id", record_id
            )
            keyed = "SELECT kind AS drop_kind FROM drop_kinds WHERE record_id = ? AND keyed ORDER BY id"
            return notes + select(db, keyed, record_id)[-1:]

    def count(self, survey: int | None = None) -> int:
        """How many records there are, of every role."""
        where, values = matching(survey_id=_optional_key(survey))
        return self._ids(f"SELECT count(*) FROM entries WHERE {where}", *values)[0]

    def entries(
        self, survey: int | None = None, *, station_id: int | None = None, with_results: bool = True
    ) -> Iterator[Entry]:
        """Every record without its samples, oldest first, read a few at a time with no lock between."""
        where, values = matching(survey_id=_optional_key(survey), station_id=_optional_key(station_id))
        ids = self._ids(f"SELECT id FROM entries WHERE {where} ORDER BY id", *values)
        for start in range(0, len(ids), _PAGE):
            with self._reading() as db:
                page = records.read_entries(db, ids[start : start + _PAGE], with_results)
            yield from page

    def entry(self, record_id: int) -> Entry:
        """One record without its samples."""
        with self._reading() as db:
            return records.read_entries(db, [record_id])[0]

    def keys_of(self, record_id: int) -> tuple[int, int, Rejection | None]:
        """A record's survey, station and kind of rejection, at less cost than its `entry`."""
        with self._reading() as db:
            row = records.row_of(db, record_id)
        return row["survey_id"], row["station_id"], row["rejection"]

    def record(self, record_id: int) -> Record:
        """The record as it was stored, with any notes and temperatures added since."""
        return self.records([record_id])[0]

    def records(self, record_ids: Sequence[int]) -> list[Record]:
        """A page of records, at less cost than one at a time."""
        with self._reading() as db:
            return records.read(db, record_ids)

    # Results

    def write_result(
        self,
        record_id: int,
        result: Result,
        under: Recalibration | None,
        cores: CoreTable | None,
        fit_id: int | None = None,
    ) -> Result:
        """Make a result the record's current one, keeping the older ones, and return it with its `id`.

        `fit_id` is the result whose fit it has, if that was only judged again.
        """
        with self._changing(record_id) as (db, entry):
            table_id = plans.keep_table(db, entry["survey_id"], cores) if cores else None
            made = Provenance(record_id, result.plan, result.method, under.id if under else None, table_id)
            results.write(db, result, [made], fit=fit_id)
        return replace(result, id=record_id)

    def amend_result(self, record_id: int, result: Result) -> None:
        """As `write_result`, for one that rests on all that the current one does."""
        with self._changing(record_id) as (db, entry):
            results.write(db, result, [*filter(None, [results.provenance(db, entry)])])

    def link_tested_together(self, station_id: int) -> None:
        with self._writing() as db:
            for pair in counting.tested_together(db, station_id):
                stations.link(db, *pair)

    def tapped_stations(self, survey: int) -> list[int]:
        """The stations of drops that are fitted with hammer tests, where either is of this survey."""
        linked = "station_taps JOIN stations ON id IN (station_id, tap_station_id)"
        return self._ids(f"SELECT DISTINCT station_id FROM {linked} WHERE survey_id = ?", survey)

    def add_joint_result(self, result: Result, inputs: Sequence[Provenance], basis: counting.Basis) -> Result:
        """Keep a result of several records fitted together, at the first one's station and with its `id`.

        Each record's own result stays its current one. `basis` is that of the station's `drops` when they
        were read for the fit. The result is the station's answer whenever that is still their basis.
        """
        with self._writing() as db:
            leading, *_ = (records.row_of(db, each.record_id) for each in inputs)
            row = {"station_id": leading["station_id"], "scope": "station"}
            insert(db, "joint_results", row | {"result_id": results.write(db, result, inputs, basis=basis)})
            stations.mark_changed(db, leading["station_id"])
        return replace(result, id=leading["id"])

    def write_restoration(self, record_id: int, index: int) -> None:
        """Make `results(record_id)[index]` the record's current result again, until a new one is added."""
        with self._changing(record_id) as (db, _):
            history = results.history(db, record_id)
            count = len(history)
            if not -count <= index < count:
                raise StoreError(f"record {record_id} has {count} results, counted from 0; got {index}")
            insert_dated(db, "restorations", {"result_id": history[index], "after_result_id": history[-1]})

    def result(self, record_id: int) -> Result | None:
        """The record's current result, with its draws and panels."""
        with self._reading() as db:
            entry = records.row_of(db, record_id)
            return entry["result_id"] and results.read(db, entry, entry["result_id"], whole=True)

    def results(self, record_id: int) -> list[Result]:
        """Every result that the record has had, oldest first."""
        with self._reading() as db:
            entry = records.row_of(db, record_id)
            return [results.read(db, entry, key, whole=True) for key in results.history(db, entry["id"])]

    def history(self, record_id: int) -> list[HistoryItem]:
        """As `results`, with when each was stored, and without draws and panels."""
        with self._reading() as db:
            return results.history_items(db, records.row_of(db, record_id))

    def earlier_results(self, record_id: int) -> list[Result]:
        """The current results, without draws and panels, of the station's earlier accepted test records."""
        with self._reading() as db:
            return stations.earlier_results(db, records.row_of(db, record_id))

    def provenance(self, record_id: int) -> Provenance | None:
        """How a record was treated in its current result, if it has one."""
        with self._reading() as db:
            return results.provenance(db, records.row_of(db, record_id))

    # Stations

    def stations(self, survey: int | None = None, quantities: Sequence[str] = ()) -> list[Station]:
        """Each station with its verdict and the named quantities, in the order in which they were begun."""
        with self._reading() as db:
            found = stations.read(db, *matching(survey_id=_optional_key(survey)), _names(quantities))
        # An imported station is no more once its records are all replaced, or stacked elsewhere.
        return [each for each in found if each.records or each.file is None]

    def station(self, station_id: int, quantities: Sequence[str] = ()) -> Station:
        """One station, as `stations` gives it."""
        with self._reading() as db:
            found = stations.read(db, *matching(station_id=key_of(station_id)), _names(quantities))
        if not found:
            raise StoreError(f"there is no station {station_id} in this file")
        return found[0]

    def quantities(self, survey: int | None = None) -> dict[str, str]:
        """The name and kind of every parameter and quantity in the current results."""
        with self._reading() as db:
            return stations.quantities(db, *matching(survey_id=_optional_key(survey)))

    def drops(self, station_id: int) -> counting.StationDrops:
        with self._reading() as db:
            return counting.drops_at(db, key_of(station_id))

    def station_result(
        self, station_id: int, *, whole: bool | None = True, basis: counting.Basis | None = None
    ) -> Result | None:
        """A station's drops fitted together; None if they are not, or have changed since.

        Unless `whole`, it lacks its draws and panels. Its `id` is the first drop's. With a `basis`, it is
        the answer that the station had while those were its drops' results.
        """
        with self._reading() as db:
            joint = (
                self.drops(station_id).joint if basis is None else counting.joints(db, station_id).get(basis)
            )
            return results.by_key(db, joint.result_id, whole=whole) if joint and joint.fitted else None

    def changed_stations(self) -> list[int]:
        """Those that await `keep_verdict`."""
        return self._ids("SELECT id FROM stations WHERE changed")

    def keep_verdict(
        self,
        station_id: int,
        verdict: Verdict | None,
        reason: str,
        chance: float | None,
        held_by: Finding | None,
    ) -> None:
        with self._writing() as db:
            db.execute(
                "UPDATE stations SET verdict = ?, reason = ?, probability = ?, held_by = ?, changed = 0 "
                "WHERE id = ?",
                bound(verdict, reason, chance, held_by and to_json(held_by), station_id),
            )

    def place_station(
        self, station_id: int, chainage: float | None, lane: str, reason: str, *, outdates: bool
    ) -> None:
        """Give a station another chainage (m) and lane. That `outdates` its results if the plan differs."""
        if not math.isfinite(chainage or 0):
            raise StoreError("expected the chainage as a finite number, in metres")
        with self._writing() as db:
            stations.place(db, self.station(station_id).id, chainage, lane, reason, outdates)

    def decide(self, station_id: int, verdict: Verdict, *, by: str, reason: str) -> Station:
        """Record a person's `go` or `no-go` beside a station's computed verdict, and return the station."""
        verdict = arguments.choice(verdict, "verdict", ("go", "no-go"))
        by, reason = (" ".join(arguments.text(*each).split()) for each in ((by, "by"), (reason, "reason")))
        if not (by and reason):
            raise StoreError("a decision needs the name of who makes it, and a reason")
        with self._writing() as db:
            station = self.station(station_id)
            row = {"station_id": station.id, "verdict": verdict, "decided_by": by, "reason": reason}
            insert_dated(db, "station_decisions", row | {"computed": station.verdict})
        return self.station(station.id)

    def recorded_place(self, station_id: int) -> tuple[float | None, str]:
        """A station's chainage and lane before any correction."""
        sql = "SELECT chainage, lane FROM {} WHERE station_id = ? ORDER BY chainage IS NULL, id {}"
        with self._reading() as db:
            found = db.execute(sql.format("records", "DESC"), [station_id]).fetchone()
            return found or db.execute(sql.format("station_notes", "ASC"), [station_id]).fetchone()

    @contextmanager
    def _changing(self, record_id: int) -> Iterator[tuple[Database, Row]]:
        """Yield the record's row of `entries`, to write something that bears on its station."""
        with self._writing() as db:
            entry = records.row_of(db, record_id)
            yield db, entry
            stations.mark_changed(db, entry["station_id"])

    def _ids(self, sql: str, *values: object) -> list[int]:
        with self._reading() as db:
            return [key for (key,) in db.execute(sql, bound(*values))]


def opened(db: str | PathLike[str] | Store, mode: Mode) -> AbstractContextManager[Store]:
    """A file opened for the length of a block; or a store that is open already, and stays so."""
    return nullcontext(db) if isinstance(db, Store) else Store(db, mode)


def _optional_key(given: object) -> int | None:
    return None if given is None else key_of(given)


def _names(quantities: Iterable[str]) -> tuple[str, ...]:
    names = list(quantities) if isinstance(quantities, Mapping | set) else quantities
    return arguments.each(names, "quantities", str)
