"""A station's records held in memory, in step with the store, so that a screen never waits for the disk."""

import threading
from dataclasses import dataclass, replace
from typing import Any

from fieldinv._base.errors import FieldinvError
from fieldinv.analysis.verdict import StationVerdict
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Role
from fieldinv.model.result import Check, Result
from fieldinv.store import Entry, Rejection, Store
from fieldinv.store.standing import PROVISIONAL, failed_a_check
from fieldinv.survey.station_fits import needs_fit
from fieldinv.survey.stored import check_stored, keep


@dataclass(frozen=True, eq=False)
class StoredRecord:
    """A stored record. `rejected`, `rejection` and `counts` are as in an `Entry`."""

    id: int
    record: Record
    rejected: str | None = None
    checks: tuple[Check, ...] = ()
    result: Result | None = None
    """Of a test record: its checks and pictures at first, then its current analysis."""
    analysed: bool = False
    """Whether that result is in the store."""
    rejection: Rejection | None = None
    counts: bool = False


def records_at(store: Store, station_id: int, plan: Plan) -> list[StoredRecord]:
    """A stored station's test records. Those not yet analysed are checked, to have something to show."""

    def checked(taken: StoredRecord) -> StoredRecord:
        try:
            result = check_stored(store, taken.id, plan)
        except FieldinvError:  # analysing it will say what does not suit
            result = check_stored(store, taken.id, None)
        return replace(taken, checks=result.checks, result=result)

    tests = (
        _recalled(store, entry) for entry in store.entries(station_id=station_id) if entry.role == "test"
    )
    return [taken if taken.analysed else checked(taken) for taken in tests]


class Visit:
    """The station where the trailer stands. Every change goes to the store first, and is read back."""

    def __init__(self, store: Store, station_id: int | None = None) -> None:
        self._store = store
        self._changing = threading.Lock()
        entries = store.entries(station_id=station_id) if station_id else ()
        # Replaced whole at each change, so that readers need no lock.
        self._taken = {entry.id: _recalled(store, entry) for entry in entries}
        self.station_id = station_id
        self.verdict = StationVerdict(None)
        self.answer: Result | None = None
        """The drops fitted together, while that is up to date."""
        self.needs_fit = False
        self.refresh_station()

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

    def add(self, record: Record, survey_id: int, blows: tuple[int, ...] = ()) -> StoredRecord:
        rejected = failed_a_check(record.faults[0]) if record.faults else None
        with self._changing:
            record_id = self._store.add(record, survey_id, rejected=rejected, kind="check", blows=blows)
            taken = StoredRecord(record_id, record, rejected, rejection="check" if rejected else None)
            self._taken = self._taken | {record_id: taken}
            self.verdict, self.answer = StationVerdict(None), None  # until the record is checked
        return taken

    def note_checks(
        self, taken: StoredRecord, checks: tuple[Check, ...], result: Result | None
    ) -> StoredRecord:
        """A failed check rejects the record, and is its result: there is nothing more to analyse."""
        failure = next((check.message for check in checks if check.status == "fail"), None)
        if failure and result:
            keep(self._store, taken.id, result, self._store.recalibration(taken.id))
        elif failure and not taken.rejected:
            self._store.reject(taken.id, failed_a_check(failure), "check")
        self.refresh(taken.id, checks=checks, result=result)
        return self._taken[taken.id]

    def decide(self, record_id: int, kind: Rejection | None, reason: str = "") -> None:
        """Reject a record, or with no kind accept it."""
        if any(each.id == record_id for each in self.of_role("blow")):
            self.supersede_stacks()
        if kind:
            self._store.reject(record_id, reason, kind)
        else:
            self._store.accept(record_id)
        self.refresh(record_id)

    def supersede_stacks(self) -> None:
        """Failed ones too, which a later plan could otherwise bring back beside their successor."""
        for stack in self.of_role("test"):
            if stack.rejection in (None, *PROVISIONAL):
                self.decide(stack.id, "superseded", "Its blows have changed")

    def refresh(self, record_id: int, **found: Any) -> None:
        """Read back a record's standing and the station's verdict, if the record is of this station."""
        with self._changing:
            if record_id in self._taken:
                entry = self._store.entry(record_id)
                changed = replace(self._taken[record_id], **found, **_standing(entry))
                self.station_id = entry.station_id
                self._read_station()
                self._taken = self._taken | {record_id: changed}

    def refresh_station(self) -> None:
        """Read back the station's answer."""
        with self._changing:
            self._read_station()

    def _read_station(self) -> None:
        if self.station_id is None:
            return
        due = needs_fit(self._store, self.station_id)
        # A screen reads these with no lock, and must never take the drops' average for the answer.
        self.needs_fit |= due
        self.answer = self._store.station_result(self.station_id)
        self.verdict = self._store.station_verdict(self.station_id)
        self.needs_fit = due


def _standing(entry: Entry) -> dict[str, Any]:
    decided = {"rejected": entry.rejected, "rejection": entry.rejection}
    return decided | {"counts": entry.counts, "analysed": entry.result is not None}


def _recalled(store: Store, entry: Entry) -> StoredRecord:
    result = store.result(entry.id)
    # A blow has no stored result, so only its rejection says that it failed and must not be accepted.
    failure = (Check("record", "fail", entry.rejected or ""),) if entry.rejection == "check" else ()
    checks = result.checks if result else failure
    return StoredRecord(entry.id, store.record(entry.id), checks=checks, result=result, **_standing(entry))
