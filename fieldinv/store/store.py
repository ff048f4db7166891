"""The survey file as its users see it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Self, get_args

from sqlite_utils import Database

from fieldinv._base import arguments
from fieldinv._base.errors import StoreError
from fieldinv._base.progress import Progress, silent
from fieldinv.model.cores import CoreTable
from fieldinv.model.record import TEMPERATURES, Record, Site, Test
from fieldinv.model.result import Result
from fieldinv.store import (
    backup,
    calibrations,
    devices,
    imports,
    joint,
    projects,
    records,
    results,
    standing,
    stations,
    structures,
    surveys,
)
from fieldinv.store.calibrations import Calibration, Recalibration
from fieldinv.store.connection import Connection, Mode
from fieldinv.store.failures import decoding
from fieldinv.store.results import Past
from fieldinv.store.rows import (
    Row,
    bound,
    insert,
    insert_all,
    key_of,
    matching,
    now,
    picked,
    scalar,
    select,
)
from fieldinv.store.summaries import Entry, Rejection, Station, Survey

if TYPE_CHECKING:
    from fieldinv.analysis.verdict import StationVerdict
    from fieldinv.model.arguments import PlanLike
    from fieldinv.model.plan import Plan

_PAGE = 64


class Store:
    """A survey file, as `fieldinv.Store` describes it, but this one never starts a fit.

    A station whose drops change after they were fitted together is `unsure` until its caller fits them again.
    """

    def __init__(self, path: str | PathLike[str], mode: Mode = "create") -> None:
        self.path = arguments.path(path)
        self._connection = Connection(self.path, mode)

    def close(self) -> None:
        """Leave one self-contained file."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Make the calls in a block all or nothing, durable when it ends. Other threads wait for it."""
        with self._connection.batch():
            yield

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
        name, rig, plan = _text(name, "name"), _text(rig, "rig"), _text(plan, "plan")
        with self._connection.writing() as db:
            if simulated is not None:
                surveys.refuse_mixing(db, arguments.flag(simulated, "simulated"))
            survey_id = surveys.choose(db, name, test, imported=False)
            db.execute(
                "UPDATE surveys SET rig = coalesce(?, rig), plan = coalesce(?, plan) WHERE id = ?",
                bound(rig, plan, survey_id),
            )
            projects.take_from(db, survey_id, plan or "")
            return next(survey for survey in surveys.read_all(db) if survey.id == survey_id)

    def add(
        self,
        record: Record,
        survey: int | None = None,
        *,
        rejected: str | None = None,
        kind: Rejection = "operator",
        blows: Sequence[int] = (),
    ) -> int:
        """Store a record just measured, by default in its test's latest survey, and return its id.

        Records that name the same station are repeats there.

        Parameters
        ----------
        rejected, kind
            A reason to reject it at once, and the kind of that rejection.
        blows
            The stored records that it is the stack of.
        """
        record, survey = arguments.one(record, "record", Record), _optional_key(survey)
        blows = [key_of(blow) for blow in arguments.several(blows, "blows", "ids")]
        with self._connection.writing() as db:
            if survey is None:
                survey = surveys.choose(db, None, record.test, imported=False)
            record_id = surveys.add_measured(db, record, survey)
            insert_all(db, "stacked", [{"stack_id": record_id, "blow_id": blow} for blow in blows])
            if rejected is not None:
                self.reject(record_id, rejected, kind)
        self._connection.fold_log()
        return record_id

    def add_file(self, records: Iterable[Record], survey_name: str | None = None) -> list[int]:
        """Store one file's records, all or none, and return their ids. One already here keeps its id."""
        records = arguments.each(records, "records", Record)
        with self._connection.writing() as db:
            return surveys.add_imported(db, records, _text(survey_name, "survey_name"))

    def add_import(self, file: imports.Import) -> imports.Imported:
        """Private: as `add_file`, but an earlier import of the same file may be refused or replaced."""
        with self._connection.writing() as db:
            return imports.add(db, file)

    def import_settings(self, survey: int) -> dict[str, Row | None]:
        """Private: the `[file]` table under which each of a survey's files was read, if it was kept."""
        with self._connection.reading() as db:
            return imports.settings(db, key_of(survey))

    def add_result(
        self,
        record_id: int,
        result: Result,
        recalibration: Recalibration | None = None,
        *,
        cores: CoreTable | None = None,
    ) -> Result:
        """Make a result the record's current one, keeping the older ones, and return it with its `id`.

        `recalibration` and `cores` are those with which it was analysed.
        """
        record_id, result = key_of(record_id), arguments.one(result, "result", Result)
        with self._changing(record_id) as (db, entry):
            used = recalibration and arguments.one(recalibration, "recalibration", Recalibration)
            table_id = structures.keep_table(db, entry["survey_id"], cores) if cores else None
            treated = results.Input(
                record_id, result.plan, result.method, used.id if used else None, table_id
            )
            results.write(db, result, [treated])
        return replace(result, id=record_id)

    def add_joint_result(
        self, result: Result, inputs: Sequence[results.Input], scope: results.Scope, basis: joint.Basis = ()
    ) -> Result:
        """Keep a result of several records fitted together, at the first one's station and with its `id`.

        Each record's own result stays its current one. `basis` is that of the station's `drops` when they
        were read for the fit. The result is the station's answer whenever that is still their basis.
        """
        if len({each.record_id for each in inputs}) < max(len(inputs), 1):
            raise StoreError("a joint result needs its records, each of them once")
        with self._connection.writing() as db:
            leading, *_ = (records.row_of(db, each.record_id) for each in inputs)
            row = {"result_id": results.write(db, result, inputs, basis), "station_id": leading["station_id"]}
            insert(db, "joint_results", row | {"scope": scope})
            with decoding(self.path):
                stations.judge(db, leading["station_id"])
        return replace(result, id=leading["id"])

    def station_result(self, station_id: int, *, whole: bool = True) -> Result | None:
        """A station's drops fitted together; None if they are not, or have changed since.

        Unless `whole`, it lacks its draws and panels. Its `id` is the first drop's.
        """
        with self._connection.reading() as db:
            return stations.joint_result(db, stations.drops(db, key_of(station_id)).joint, whole=whole)

    def station_outlines(self, survey: int) -> dict[int, Result]:
        """Private: by a station's id, its `station_result` without estimates, draws and panels."""
        with self._connection.reading() as db:
            return stations.joint_outlines(db, *matching(survey_id=key_of(survey)))

    def joint_result_of(self, station_id: int, basis: joint.Basis) -> Result | None:
        """Private: the answer that the station had while these were its drops' results, if it had one."""
        with self._connection.reading() as db:
            return stations.joint_result(db, joint.on_basis(db, station_id, basis), whole=False)

    def station_verdict(self, station_id: int) -> "StationVerdict":
        """Private: a station's verdict, with the result that it rests on."""
        with self._connection.reading() as db, decoding(self.path):
            return stations.verdict(db, station_id)

    def place_station(self, station_id: int, chainage: float, reason: str) -> None:
        """Private: put a station at another chainage (m). `correct_chainage` makes its results follow."""
        if not math.isfinite(chainage):
            raise StoreError("expected the chainage as a finite number, in metres")
        with self._connection.writing() as db:
            stations.place(db, stations.drops(db, station_id).station_id, chainage, reason)

    def drops(self, station_id: int) -> joint.Drops:
        """Private: a station's drops as they stand, and whether they have been fitted together."""
        with self._connection.reading() as db:
            return stations.drops(db, key_of(station_id))

    def input_of(self, record_id: int) -> results.Input | None:
        """Private: how a record was treated in its current result, if that was kept."""
        with self._connection.reading() as db:
            return results.input_of(db, records.row_of(db, record_id))

    def keep_device(self, survey: int, figures: Mapping[str, object] | None, stations: int) -> None:
        """Private: put in force an estimate of a survey's device, made when it had so many stations."""
        with self._connection.writing() as db, decoding(self.path):
            devices.keep(db, survey, figures, stations)

    def device(self, survey: int) -> devices.KeptDevice | None:
        """Private: the estimate of a survey's device that is in force."""
        with self._connection.reading() as db:
            return devices.in_force(db, survey)

    def joint_results(self, record_id: int) -> list[tuple[Result, list[int]]]:
        """Each joint result that rests on a record, oldest first, with the ids of all its records."""
        with self._connection.reading() as db:
            found = select(
                db,
                "SELECT result_id, results.record_id FROM joint_results JOIN inputs USING (result_id) "
                "JOIN results ON results.id = result_id WHERE inputs.record_id = ? ORDER BY result_id",
                records.row_of(db, record_id)["id"],
            )
            return [
                (
                    results.read(db, records.row_of(db, row["record_id"]), row["result_id"], whole=True),
                    results.rested_on(db, row["result_id"]),
                )
                for row in found
            ]

    def restore(self, record_id: int, index: int) -> None:
        """Make `results(record_id)[index]` the record's current result again, until a new one is added."""
        record_id, index = key_of(record_id), arguments.whole(index, "index")
        with self._changing(record_id) as (db, _):
            history = results.history(db, record_id)
            if not -len(history) <= index < len(history):
                raise StoreError(
                    f"record {record_id} has {len(history)} results, counted from 0; got {index}"
                )
            row = {"result_id": history[index], "after_result_id": history[-1], "stored_at": now()}
            insert(db, "restorations", row)
            self.follow_result(record_id)

    def follow_result(self, record_id: int) -> None:
        """Reject a measured record whose current result failed; lift a provisional rejection if it passed."""
        with self._changing(record_id) as (db, entry):
            standing.follow_result(db, entry)

    def reject(self, record_id: int, reason: str, kind: Rejection = "operator") -> None:
        """Leave a record out of its station's verdict. It stays in the store."""
        if not isinstance(reason, str) or not reason.strip():
            raise StoreError("a record is rejected only with a reason; give one")
        if str(kind) not in get_args(Rejection):
            raise StoreError(f"expected a kind among {', '.join(get_args(Rejection))}; got {kind!r}")
        with self._changing(record_id) as (db, _):
            standing.decide(db, key_of(record_id), kind, reason)

    def accept(self, record_id: int) -> None:
        """Count a record again. Records count until they are rejected; a failed check still fails."""
        with self._changing(record_id) as (db, _):
            standing.decide(db, key_of(record_id), None)

    def recalibrate(self, survey: int, calibration: Calibration) -> None:
        """Have every later analysis in a survey use these sensors' figures. The records stay as they are."""
        survey, calibration = key_of(survey), arguments.one(calibration, "calibration", Calibration)
        with self._connection.writing() as db, decoding(self.path):
            calibrations.add(db, survey, calibration)

    def keep_road_plan(self, survey: int, toml: str, cores: CoreTable | None) -> None:
        """Private: remember a survey's whole plan, with its sections and its table of thicknesses."""
        with self._connection.writing() as db, decoding(self.path):
            structures.keep_plan(db, key_of(survey), toml, cores)

    def road_plans(self, survey: int) -> list[structures.RoadPlan]:
        """Private: the plans that `keep_road_plan` remembered, newest first."""
        with self._connection.reading() as db, decoding(self.path):
            return structures.plans(db, key_of(survey))

    def thickness_table(self, table_id: int) -> CoreTable:
        """Private: the table of one of the `road_plans`."""
        with self._connection.reading() as db:
            return structures.read_table(db, table_id)

    @contextmanager
    def _changing(self, record_id: int) -> Iterator[tuple[Database, Row]]:
        """Yield the record's row of `entries`, and judge its station afresh if anything was then written."""
        with self._connection.writing() as db:
            entry, written = records.row_of(db, record_id), db.conn.total_changes
            yield db, entry
            if db.conn.total_changes > written:
                with decoding(self.path):
                    stations.judge(db, entry["station_id"])

    def annotate(
        self,
        record_id: int,
        note: str = "",
        *,
        air_temperature: float | None = None,
        surface_temperature: float | None = None,
        asphalt_temperature: float | None = None,
    ) -> None:
        """Add a note or temperatures (degrees Celsius), which the record's `site` shows from then on."""
        record_id = key_of(record_id)
        added = Site(
            air_temperature=air_temperature,
            surface_temperature=surface_temperature,
            asphalt_temperature=asphalt_temperature,
            note=note,
        )
        temperatures = picked(added, TEMPERATURES)
        if not all(value is None or math.isfinite(value) for value in temperatures.values()):
            raise StoreError("expected each temperature as a finite number, in degrees Celsius")
        with self._connection.writing() as db:
            latest = max(results.history(db, records.row_of(db, record_id)["id"]), default=None)
            row = {"record_id": record_id, "note": added.note, "after_result_id": latest, "stored_at": now()}
            insert(db, "annotations", row | temperatures)

    def take_project(self, survey: int, plan: str) -> None:
        """Private: keep the `[project]` of a plan, given as TOML, for the survey's report."""
        with self._connection.writing() as db:
            projects.take_from(db, survey, plan)

    def project(self, survey: int) -> Row | None:
        """Private: the `[project]` last kept."""
        with self._connection.reading() as db, decoding(self.path):
            return projects.read(db, survey)

    @property
    def simulated(self) -> bool | None:
        """Whether the file's records are simulated; None while it has none."""
        with self._connection.reading() as db:
            return surveys.simulated(db)

    def surveys(self) -> list[Survey]:
        """Every survey, oldest first."""
        with self._connection.reading() as db:
            return surveys.read_all(db)

    def stations(self, survey: int | None = None, quantities: Sequence[str] = ()) -> list[Station]:
        """Each station with its verdict and the named quantities, in the order in which they were begun."""
        with self._connection.reading() as db:
            return stations.read(db, *matching(survey_id=_optional_key(survey)), _names(quantities))

    def station(self, station_id: int, quantities: Sequence[str] = ()) -> Station:
        """One station, as `stations` gives it."""
        with self._connection.reading() as db:
            found = stations.read(db, *matching(station_id=key_of(station_id)), _names(quantities))
        if not found:
            raise StoreError(f"there is no station {station_id} in this file")
        return found[0]

    def quantities(self, survey: int | None = None) -> dict[str, str]:
        """The name and kind of every parameter and quantity in the current results."""
        with self._connection.reading() as db:
            return stations.quantities(db, *matching(survey_id=_optional_key(survey)))

    def count(self, survey: int | None = None) -> int:
        """How many records there are, of every role."""
        where, values = matching(survey_id=_optional_key(survey))
        with self._connection.reading() as db:
            return scalar(db, f"SELECT count(*) FROM entries WHERE {where}", *values)

    def entries(self, survey: int | None = None, *, station_id: int | None = None) -> Iterator[Entry]:
        """Every record without its samples, oldest first, read a few at a time with no lock between."""
        where, values = matching(survey_id=_optional_key(survey), station_id=_optional_key(station_id))
        with self._connection.reading() as db:
            ids = [row[0] for row in db.execute(f"SELECT id FROM entries WHERE {where} ORDER BY id", values)]
        for start in range(0, len(ids), _PAGE):
            with self._connection.reading() as db:
                page = records.read_entries(db, ids[start : start + _PAGE])
            yield from page

    def entry(self, record_id: int) -> Entry:
        """One record without its samples."""
        with self._connection.reading() as db:
            return records.read_entries(db, [record_id])[0]

    def record(self, record_id: int) -> Record:
        """The record as it was stored, with any notes and temperatures added since."""
        return self.records([record_id])[0]

    def records(self, record_ids: Sequence[int]) -> list[Record]:
        """Private: a page of records, at less cost than one at a time."""
        with self._connection.reading() as db:
            return records.read(db, record_ids)

    def mark_stacked(self, stack_id: int, shot_ids: Sequence[int]) -> None:
        """Say which imported records a stack was made of."""
        with self._connection.writing() as db:
            new = set(map(key_of, shot_ids)).difference(self.blows(stack_id))
            insert_all(db, "stacked", [{"stack_id": key_of(stack_id), "blow_id": shot} for shot in new])

    def blows(self, record_id: int) -> list[int]:
        """The records that a stack was made of; none for any other record."""
        with self._connection.reading() as db:
            rows = select(
                db, "SELECT blow_id FROM stacked WHERE stack_id = ? ORDER BY blow_id", key_of(record_id)
            )
        return [row["blow_id"] for row in rows]

    def recalibration(self, record_id: int) -> Recalibration | None:
        """The recalibration in force in the record's survey."""
        with self._connection.reading() as db:
            return calibrations.in_force(db, records.row_of(db, record_id)["survey_id"])

    def result(self, record_id: int) -> Result | None:
        """The record's current result, with its draws and panels."""
        with self._connection.reading() as db:
            entry = records.row_of(db, record_id)
            return entry["result_id"] and results.read(db, entry, entry["result_id"], whole=True)

    def results(self, record_id: int) -> list[Result]:
        """Every result that the record has had, oldest first."""
        with self._connection.reading() as db:
            entry = records.row_of(db, record_id)
            return [results.read(db, entry, key, whole=True) for key in results.history(db, entry["id"])]

    def history(self, record_id: int) -> list[Past]:
        """Private: as `results`, with when each was stored, and without draws and panels."""
        with self._connection.reading() as db:
            return results.past(db, records.row_of(db, record_id))

    def earlier_results(self, record_id: int) -> list[Result]:
        """The current results, without draws and panels, of the station's earlier accepted test records."""
        with self._connection.reading() as db:
            return stations.earlier_results(db, records.row_of(db, record_id))

    def pending(
        self,
        plan: "PlanLike",
        *,
        method: str | None = None,
        search: str = "auto",
        seed: int = 0,
        survey: int | None = None,
    ) -> list[int]:
        """The records of the plan's test whose current result is not yet from this analysis.

        They are the accepted ones, and those that only a failed check keeps out. A result from another
        version of fieldinv, or from before a recalibration or an added temperature, is out of date.
        """
        from fieldinv.model.arguments import as_plan  # plans are slow to import, and listing needs none

        found = self.candidates(as_plan(plan), method, search, seed, survey)
        return [each.id for each in found if not each.up_to_date and (each.analysed or not each.rejected)]

    def candidates(
        self,
        plan: "Plan",
        method: str | None = None,
        search: str = "auto",
        seed: int = 0,
        survey: int | None = None,
    ) -> list[standing.Candidate]:
        """Every record that this analysis takes in, and what it would replace there."""
        with self._connection.reading() as db:
            return list(standing.candidates(db, _optional_key(survey), plan, method, search, seed))

    def backup(self, target: str | PathLike[str], progress: Progress = silent) -> None:
        """Write a checked copy to a new file. A survey can go on meanwhile."""
        backup.copy(self._connection.location, arguments.path(target), arguments.progress(progress))


def opened(db: str | PathLike[str] | Store, mode: Mode) -> AbstractContextManager[Store]:
    """A file opened for the length of a block; or a store that is open already, and stays so."""
    return nullcontext(db) if isinstance(db, Store) else Store(db, mode)


def _optional_key(given: object) -> int | None:
    return None if given is None else key_of(given)


def _text(given: object, name: str) -> str | None:
    return None if given is None else arguments.text(given, name)


def _names(quantities: Iterable[str]) -> tuple[str, ...]:
    return arguments.each(
        list(quantities) if isinstance(quantities, Mapping | set) else quantities, "quantities", str
    )
