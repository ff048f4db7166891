"""The records of the station where the trailer stands, kept in step with the store."""

import threading
from dataclasses import dataclass, replace
from typing import Any

from fieldinv.analysis.verdict import StationVerdict, station_verdict
from fieldinv.model.record import Record, Role
from fieldinv.model.result import Check, Result
from fieldinv.survey.store import Store

_FAILED = "Failed a check: "
_OUTDATED = "Its blows have changed"


@dataclass(frozen=True, eq=False)
class Taken:
    """A stored record."""

    id: int
    record: Record
    rejected: str | None = None
    checks: tuple[Check, ...] = ()
    result: Result | None = None
    """Of a test record: its checks and pictures at first, then its latest analysis."""
    analysed: bool = False
    """Whether that result is in the store."""


class Visit:
    """Every change goes to the store first. A record of another station is changed only there."""

    def __init__(self, store: Store, station_id: int | None = None) -> None:
        self._store = store
        self._taken: dict[int, Taken] = {}
        self._changing = threading.Lock()
        for entry in store.entries(station_id=station_id) if station_id else ():
            record, result = store.record(entry.id), store.result(entry.id)
            checks = result.checks if result else _recalled_failure(entry.rejected or "")
            self._taken[entry.id] = Taken(entry.id, record, entry.rejected, checks, result, bool(result))

    @property
    def taken(self) -> list[Taken]:
        with self._changing:
            return list(self._taken.values())

    @property
    def stacked(self) -> bool:
        """Whether the blows as they now are have been stacked, even if that stack failed."""
        newest = max((each.id for each in self.accepted("blow")), default=0)
        stacks = (each for each in self.taken if each.record.role == "test" and each.rejected != _OUTDATED)
        return any(each.id > newest for each in stacks)

    def accepted(self, role: Role) -> list[Taken]:
        return [each for each in self.taken if each.record.role == role and not each.rejected]

    def next_number(self, role: Role) -> int:
        return 1 + sum(each.record.role == role for each in self.taken)

    def verdict(self) -> StationVerdict:
        """From the accepted records; `retest` while there are only failed ones."""
        return station_verdict(
            [
                each.result
                for each in self.taken
                if each.result and (each.result.failed or (each.analysed and not each.rejected))
            ]
        )

    def add(self, record: Record, survey_id: int) -> Taken:
        rejected = _FAILED + record.faults[0] if record.faults else None
        taken = Taken(self._store.add(record, survey_id, rejected=rejected), record, rejected)
        with self._changing:
            self._taken[taken.id] = taken
        return taken

    def note_checks(self, taken: Taken, checks: tuple[Check, ...], result: Result | None) -> Taken:
        """A failed check rejects the record, and is its result: there is nothing more to analyse."""
        failure = next((_FAILED + check.message for check in checks if check.status == "fail"), None)
        if failure:
            with self._store.batch():
                if not taken.rejected:
                    self._store.reject(taken.id, failure)
                if result:
                    self._store.add_result(taken.id, result)
        rejected, analysed = taken.rejected or failure, bool(failure and result)
        self._update(taken.id, checks=checks, result=result, rejected=rejected, analysed=analysed)
        return self._taken[taken.id]

    def note_result(self, record_id: int, result: Result) -> None:
        """Follow a stored analysis. A record that only a check had rejected comes back once it passes."""
        rejected = self._store.entry(record_id).rejected
        if result.failed and not rejected:
            self.decide(record_id, _FAILED + result.reason)
        elif not result.failed and rejected and rejected.startswith(_FAILED):
            self.decide(record_id, None)
        self._update(record_id, result=result, checks=result.checks, analysed=True)

    def decide(self, record_id: int, reason: str | None) -> None:
        """Reject a record for a reason, or with none accept it."""
        changed = self._taken.get(record_id)
        if changed and changed.record.role == "blow":
            self.retire_stacks()
        if reason is None:
            self._store.accept(record_id)
        else:
            self._store.reject(record_id, reason)
        self._update(record_id, rejected=reason)

    def retire_stacks(self) -> None:
        for stack in self.accepted("test"):
            self.decide(stack.id, _OUTDATED)

    def _update(self, record_id: int, **changes: Any) -> None:
        with self._changing:
            if record_id in self._taken:
                self._taken[record_id] = replace(self._taken[record_id], **changes)


def _recalled_failure(rejected: str) -> tuple[Check, ...]:
    """A blow has no stored result, so only its rejection says that it failed and must not be accepted."""
    return (Check("record", "fail", rejected.removeprefix(_FAILED)),) if rejected.startswith(_FAILED) else ()
