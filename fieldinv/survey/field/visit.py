"""A station's records held in memory, in step with the store, so that a screen never waits for the disk."""

import threading
from dataclasses import dataclass, replace

from fieldinv._base.errors import FieldinvError
from fieldinv.analysis.verdict import StationVerdict
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Rejection, Role
from fieldinv.model.result import Check, Result
from fieldinv.store import Entry, Store
from fieldinv.survey import corrections, outdated
from fieldinv.survey.fits import RecordFit
from fieldinv.survey.importing import supersede_stacks
from fieldinv.survey.judging import changing, failed_a_check, keep, stored_verdict


@dataclass(frozen=True, eq=False)
class StoredRecord:
    """An `Entry` with its samples, and with what a screen shows of it."""

    id: int
    record: Record
    rejected: str | None = None
    rejection: Rejection | None = None
    counts: bool = False
    result_id: int | None = None
    checks: tuple[Check, ...] = ()
    result: Result | None = None
    """Of a test record: its checks and pictures at first, then its current analysis."""

    @property
    def analysed(self) -> bool:
        return self.result_id is not None

    @classmethod
    def of(cls, store: Store, entry: Entry, known: "StoredRecord | None" = None) -> "StoredRecord":
        """Only what is not `known` already is read."""
        # A blow has no stored result, so only its rejection says that it failed and must not be accepted.
        failure = (Check("record", "fail", entry.rejected or ""),) if entry.rejection == "check" else ()
        found = known or cls(entry.id, store.record(entry.id), checks=failure)
        if entry.result_id != found.result_id and (result := store.result(entry.id)):
            found = replace(found, result_id=entry.result_id, checks=result.checks, result=result)
        return replace(found, rejected=entry.rejected, rejection=entry.rejection, counts=entry.counts)


def records_at(store: Store, station_id: int, plan: Plan) -> list[StoredRecord]:
    """A stored station's test records. Those not yet analysed are checked, to have something to show."""

    def checked(stored: StoredRecord) -> StoredRecord:
        loaded = RecordFit.load(store, stored.id)
        try:
            result = loaded.check(plan)
        except FieldinvError:  # analysing it will say what does not suit
            result = loaded.check(None)
        return replace(stored, checks=result.checks, result=result)

    entries = store.entries(station_id=station_id)
    tests = (
        StoredRecord.of(store, each)
        for each in entries
        if each.role == "test" and each.rejection != "replaced"
    )
    return [each if each.analysed else checked(each) for each in tests]


class Visit:
    """The station where the trailer stands. Every change goes to the store first, and is read back.

    The records of an earlier visit that was redone stay in the store, and are no part of it.
    """

    def __init__(self, store: Store, station_id: int | None = None) -> None:
        self._store, self.station_id = store, station_id
        self._changing = threading.RLock()
        self._taken: dict[int, StoredRecord] = {}
        """Replaced whole at each change, so that readers need no lock."""
        self.unchecked: int | None = None
        """The record that has just been stored, and must not be analysed yet."""
        self.verdict = StationVerdict(None)
        self.answer: Result | None = None
        """The drops fitted together, while that is up to date."""
        self.needs_fit = False
        self.is_stuck = False
        """Whether its last analysis failed, so that trying again is no use."""
        self.looks: dict[int, Result] = {}
        """By the number of its offsets, each fit of a walkaway's growing line. These are not stored."""
        self.enough: int | None = None
        """The number of offsets after which more would not change the verdict, once that is seen."""
        self.line: int | None = None
        """The number at which the crew has ended the line."""
        self.refresh()

    @property
    def taken(self) -> list[StoredRecord]:
        return list(self._taken.values())

    @property
    def stacked(self) -> bool:
        """Whether the blows as they now are have been stacked, even if that stack failed."""
        newest = max((each.id for each in self.accepted("blow")), default=0)
        return any(each.id > newest and each.rejection != "superseded" for each in self.of_role("test"))

    def of_role(self, role: Role) -> list[StoredRecord]:
        return [each for each in self.taken if each.record.role == role]

    def accepted(self, role: Role) -> list[StoredRecord]:
        return [each for each in self.of_role(role) if not each.rejected]

    def add(
        self, record: Record, survey_id: int, blows: tuple[int, ...] = (), stray: int | None = None
    ) -> StoredRecord:
        """A stack, which has `blows`, takes the place of any earlier one. A `stray` becomes the record."""
        store, rejected = self._store, failed_a_check(record.faults[0]) if record.faults else None
        with self._changing:
            with changing(store):
                for each in self.of_role("blow") if blows else ():
                    supersede_stacks(store, each.id)
                marked = replace(record, rejected=rejected, rejection="check") if rejected else record
                self.unchecked = store.write_record(marked, survey_id, blows)
                if stray:
                    store.release_stray(stray)
            stored = StoredRecord(self.unchecked, record, rejected, "check" if rejected else None)
            self._taken, self.station_id = self._taken | {stored.id: stored}, store.keys_of(stored.id)[1]
            self.verdict, self.answer, self.is_stuck = StationVerdict(None), None, False
        return stored

    def note_checks(
        self, stored: StoredRecord, checks: tuple[Check, ...], result: Result | None
    ) -> StoredRecord:
        """A failed check rejects the record, and is its result: there is nothing more to analyse."""
        store, failure = self._store, next((each.message for each in checks if each.status == "fail"), None)
        with self._changing:
            if failure:
                with changing(store):
                    if result:
                        keep(store, stored.id, result, store.recalibration(store.keys_of(stored.id)[0]))
                    elif not stored.rejected:
                        store.write_decision(stored.id, "check", failed_a_check(failure))
            self._taken = self._taken | {stored.id: replace(stored, checks=checks, result=result)}
            self.refresh()
            self.unchecked = None
            return self._taken[stored.id]

    def decide(self, record_id: int, kind: Rejection | None, reason: str = "") -> None:
        """Reject a record, or with no kind accept it."""
        with changing(self._store):
            corrections.decide(self._store, record_id, kind, reason)
        self.is_stuck = False
        self.refresh()

    def refresh(self, *, is_final: bool = True) -> None:
        """Read back the records' rejections and results and, if it `is_final`, the station's verdict."""
        store = self._store
        with self._changing:
            if self.station_id is None:
                return
            entries = (
                each for each in store.entries(station_id=self.station_id) if each.rejection != "replaced"
            )
            taken = {each.id: StoredRecord.of(store, each, self._taken.get(each.id)) for each in entries}
            drops = store.drops(self.station_id)
            device = store.device(drops.survey_id)
            device_id = device.id if device else None
            due = not is_final or (not drops.joint and outdated.needs_fit(drops, device_id))
            # A screen reads these with no lock, and must never take the drops' average for the answer.
            self.needs_fit |= due
            answer, verdict = store.station_result(self.station_id), stored_verdict(store, self.station_id)
            self.answer, self.verdict = answer, verdict
            self._taken, self.needs_fit = taken, due
