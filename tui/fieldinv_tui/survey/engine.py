"""A survey, one impact at a time. All its progress is in the store, so it resumes wherever it was stopped."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from fieldinv import pipeline
from fieldinv.errors import AnalysisError, PlanError
from fieldinv.plan import Plan
from fieldinv.progress import Progress, silent
from fieldinv.quality.blows import check_blow
from fieldinv.record import Record, Site
from fieldinv.result import Check, Result
from fieldinv.signals.stacking import stack_blows
from fieldinv.store import Store
from fieldinv.verdict import StationVerdict, station_verdict
from fieldinv_tui.survey.instrument import Instrument
from fieldinv_tui.survey.steps import Slot, Step, cue_for, labelled, next_step, slot_of, wanted

_FAILED = "Failed a check: "
_SUPERSEDED = "Stacked again"


@dataclass(frozen=True, eq=False)
class Taken:
    """A stored record of the current station."""

    id: int
    record: Record
    rejected: str | None = None
    checks: tuple[Check, ...] = ()
    result: Result | None = None
    """Of a test record: its checks and pictures at first, then its latest analysis."""
    analysed: bool = False


class Survey:
    """One thread may take while another analyses and a third reads the properties."""

    def __init__(self, instrument: Instrument, store: Store, plan: Plan, name: str | None = None) -> None:
        """Resume the store's survey of that name, by default its latest, or begin one."""
        self.instrument, self.store, self._name = instrument, store, name
        self.station, self.site = "1", Site(chainage=plan.sequence.start)
        self._taken: dict[int, Taken] = {}
        self._unstored: Record | None = None
        self._changing = threading.RLock()
        self.plan = plan
        self._names = {station.name for station in store.stations(self.id)}
        self._resume()

    @property
    def plan(self) -> Plan:
        return self._plan

    @plan.setter
    def plan(self, plan: Plan) -> None:
        rig = self.instrument.rig
        if plan.test != rig.test:
            raise PlanError(f'{plan.source}: test is "{plan.test}", but the rig makes {rig.test} tests')
        slots = wanted(plan, rig)
        self._admit(plan)
        self._plan, self._slots = plan, slots

    @property
    def chainage(self) -> float:
        return self.site.chainage or 0.0

    @property
    def taken(self) -> list[Taken]:
        with self._changing:
            return list(self._taken.values())

    @property
    def step(self) -> Step:
        accepted = (slot_of(each.record) for each in self.taken if not each.rejected)
        return next_step(self.plan, self._slots, accepted)

    @property
    def needs_stack(self) -> bool:
        """Whether every blow is in, and the last of them is in no stack yet."""
        step, taken = self.step, self.taken
        newest = max((each.id for each in self._accepted("blow")), default=0)
        stacked = any(each.record.role == "test" and each.id > newest for each in taken)
        return self.plan.test != "fwd" and step.done == step.total and not stacked

    @property
    def finished(self) -> bool:
        step = self.step
        return step.done == step.total and not self.needs_stack

    @property
    def unanalysed(self) -> list[int]:
        return [each.id for each in self._accepted("test") if not each.analysed]

    def take(
        self, cancelled: Callable[[], bool] = bool, timeout: float | None = None, stay_armed: bool = False
    ) -> Taken:
        """Wait for the next step's impact, store it, and check it. One that fails a check is rejected.

        A record that the store refused is kept, and the next call stores it in place of a new impact.
        """
        if self._unstored is None:
            self.instrument.connect()
            if self._admitted is None:
                self._admit(self.plan)
            slot = self.step.slot
            cue = cue_for(slot, self._slots, self.chainage)
            self._unstored = self._placed(
                labelled(self.instrument.capture(cue, timeout, cancelled, stay_armed), slot)
            )
        taken = self._store(self._unstored)
        self._unstored = None
        return self._checked(taken)

    def stack(self) -> Taken:
        """Store the station's accepted blows as one record, in place of any earlier stack."""
        record = replace(stack_blows(self._blows()), drop=self._number("test"), site=self._fixed_site())
        self._retire_stacks()
        return self._checked(self._store(record))

    def preview(self) -> Result | None:
        """The checks and pictures of the blows so far, stacked."""
        blows = self._blows()
        # The stack carries the offsets that were struck, which are fewer than the plan's.
        plan = (
            self.plan.revised(geometry={"offsets": None, "exclude": None})
            if self.plan.test == "walkaway"
            else self.plan
        )
        return pipeline.check(stack_blows(blows), plan) if blows else None

    def analyse(self, record_id: int, search: str = "auto", progress: Progress = silent) -> Result:
        """Invert a stored record with the present plan, and store the result."""
        result = pipeline.invert_stored(self.store, record_id, self.plan, search=search, progress=progress)
        rejected = self.store.entry(record_id).rejected
        if result.failed and not rejected:
            self.reject(record_id, _FAILED + result.reason)
        elif not result.failed and rejected and rejected.startswith(_FAILED):
            self.accept(record_id)
        self._update(record_id, result=result, checks=result.checks, analysed=True)
        return result

    def verdict(self) -> StationVerdict:
        """From the station's accepted records; `retest` while it has only failed ones."""
        results = [
            each.result
            for each in self.taken
            if each.result and (each.result.failed or (each.analysed and not each.rejected))
        ]
        return station_verdict(results)

    def reject(self, record_id: int, reason: str) -> None:
        self._decide(record_id, reason)

    def accept(self, record_id: int) -> None:
        self._decide(record_id, None)

    def redo(self, reason: str = "Redone") -> None:
        """Turn away every accepted repeat of the impact that came last: its offset, hammer or load."""
        impacts = [each for each in self.taken if each.record.role == "blow" or self.plan.test == "fwd"]
        for each in impacts:
            if not each.rejected and slot_of(each.record) == slot_of(impacts[-1].record):
                self.reject(each.id, reason)

    def describe(self, note: str = "", lane: str | None = None, **temperatures: float | None) -> None:
        """Add a note, a lane or temperatures (`air_temperature` and so on) to the station."""
        known: dict[str, Any] = {name: value for name, value in temperatures.items() if value is not None}
        if note or known:
            with self.store.batch():
                for each in self.taken:
                    if each.record.role == "test":
                        self.store.annotate(each.id, note, **known)
        notes = "\n".join(filter(None, [self.site.note, note]))
        self.site = replace(self.site, note=notes, lane=self.site.lane if lane is None else lane, **known)

    def next_station(self, chainage: float | None = None) -> None:
        """Move on, by default by the plan's spacing. The lane and the temperatures carry over."""
        with self._changing:
            if self._taken:
                self._names.add(self.station)
            numbers = (int(name) for name in self._names if name.isdecimal())
            self.station = str(max(numbers, default=0) + 1)
            chainage = self.chainage + self.plan.sequence.spacing if chainage is None else chainage
            self.site = replace(self.site, chainage=chainage, latitude=None, longitude=None, note="")
            self._taken = {}

    def _admit(self, plan: Plan) -> None:
        """Have the store remember the rig and the plan, and refuse simulated records among real ones."""
        instrument = self.instrument
        found = self.store.survey(
            self._name,
            plan.test,
            rig=instrument.rig_text,
            plan=plan.as_toml(),
            simulated=instrument.simulated,
        )
        self.id, self._name, self._admitted = found.id, found.name, instrument.simulated

    def _resume(self) -> None:
        stations = self.store.stations(self.id)
        if not stations:
            return
        last = stations[-1]
        self.station, self.site = last.name, Site(chainage=last.chainage, lane=last.lane)
        for entry in self.store.entries(station_id=last.id) if last.file is None else ():
            result = self.store.result(entry.id)
            checks = result.checks if result else ()
            record = self.store.record(entry.id)
            self._taken[entry.id] = Taken(
                entry.id, record, entry.rejected, checks, result, result is not None
            )
        taken = self.taken
        if taken:
            self.site = taken[-1].record.site
            if not taken[-1].analysed and not taken[-1].rejected:
                self._checked(taken[-1])  # the program may have stopped between storing it and checking it
        if not taken or (self.finished and not self.unanalysed):
            self.next_station()

    def _placed(self, record: Record) -> Record:
        return replace(record, station=self.station, drop=self._number(record.role), site=self._fixed_site())

    def _fixed_site(self) -> Site:
        if position := self.instrument.position():
            self.site = replace(self.site, latitude=position[0], longitude=position[1])
        return self.site

    def _number(self, role: str) -> int:
        return 1 + sum(each.record.role == role for each in self.taken)

    def _store(self, record: Record) -> Taken:
        rejected = _FAILED + record.faults[0] if record.faults else None
        taken = Taken(self.store.add(record, self.id, rejected=rejected), record, rejected)
        with self._changing:
            self._names.add(record.station)
            if record.station == self.station:
                self._taken[taken.id] = taken
        return taken

    def _checked(self, taken: Taken) -> Taken:
        record, result = taken.record, None
        checks = tuple(Check("record", "fail", fault) for fault in record.faults)
        try:
            if record.role == "test":
                result = pipeline.check(record, self.plan, earlier=self.store.earlier_results(taken.id))
                result = replace(result, id=taken.id)
                checks = result.checks
            elif record.role == "blow" and not checks:
                checks = check_blow(record, self._blows(slot_of(record), before=taken.id))
        except AnalysisError as error:
            checks += (Check("record", "fail", str(error)),)
        failure = next((_FAILED + check.message for check in checks if check.status == "fail"), None)
        if failure and not taken.rejected:
            self.store.reject(taken.id, failure)
        changes: dict[str, Any] = {"checks": checks, "result": result, "rejected": taken.rejected or failure}
        self._update(taken.id, **changes)
        return replace(taken, **changes)

    def _decide(self, record_id: int, reason: str | None) -> None:
        if reason is None:
            self.store.accept(record_id)
        else:
            self.store.reject(record_id, reason)
        self._update(record_id, rejected=reason)
        if any(each.id == record_id and each.record.role == "blow" for each in self.taken):
            self._retire_stacks()

    def _retire_stacks(self) -> None:
        for earlier in self._accepted("test"):
            self.reject(earlier.id, _SUPERSEDED)

    def _update(self, record_id: int, **changes: Any) -> None:
        with self._changing:
            if record_id in self._taken:
                self._taken[record_id] = replace(self._taken[record_id], **changes)

    def _accepted(self, role: str) -> list[Taken]:
        return [each for each in self.taken if each.record.role == role and not each.rejected]

    def _blows(self, slot: Slot | None = None, before: float = float("inf")) -> list[Record]:
        slots = [slot] if slot else [slot for slot, _ in self._slots]
        return [
            each.record
            for each in self._accepted("blow")
            if each.id < before and slot_of(each.record) in slots
        ]
