"""A survey, one impact at a time. All its progress is in the store, so it resumes wherever it was stopped."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fieldinv._base.errors import AnalysisError
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis import pipeline
from fieldinv.analysis.verdict import StationVerdict
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Site
from fieldinv.model.result import Check, Result
from fieldinv.quality.blows import check_blow
from fieldinv.signals.stacking import stack_blows
from fieldinv.survey.store import Store
from fieldinv.survey.stored import invert_stored
from fieldinv_tui.survey.instrument import Instrument
from fieldinv_tui.survey.steps import Step, cue_for, labelled, next_step, slot_of, wanted
from fieldinv_tui.survey.visit import Taken, Visit

__all__ = ["Survey", "Taken"]


class Survey:
    """One thread may take while another analyses and a third reads the properties."""

    def __init__(self, instrument: Instrument, store: Store, plan: Plan, name: str | None = None) -> None:
        """Resume the store's survey of that name, by default its latest, or begin one."""
        self.instrument, self.store, self._name = instrument, store, name
        self.station, self.site = "1", Site(chainage=plan.sequence.start)
        self._visit = Visit(store)
        self._last_number = 0
        self._unstored: Record | None = None
        self.plan = plan
        self._resume()

    @property
    def plan(self) -> Plan:
        return self._plan

    @plan.setter
    def plan(self, plan: Plan) -> None:
        slots = wanted(plan, self.instrument.rig)
        self._admit(plan)
        self._plan, self._slots = plan, slots

    @property
    def chainage(self) -> float:
        return self.site.chainage or 0.0

    @property
    def taken(self) -> list[Taken]:
        return self._visit.taken

    @property
    def step(self) -> Step:
        accepted = (slot_of(each.record) for each in self.taken if not each.rejected)
        return next_step(self.plan, self._slots, accepted)

    @property
    def needs_stack(self) -> bool:
        """Whether every blow is in, and they have not been stacked as they now are."""
        step = self.step
        return self.plan.test != "fwd" and step.done == step.total and not self._visit.stacked

    @property
    def finished(self) -> bool:
        step = self.step
        return step.done == step.total and not self.needs_stack

    @property
    def unanalysed(self) -> list[int]:
        return [each.id for each in self._visit.accepted("test") if not each.analysed]

    @property
    def holds_unstored(self) -> bool:
        """Whether a record that the store refused is waiting for the next `take`."""
        return self._unstored is not None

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
        visit = self._visit
        taken = visit.add(self._unstored, self.id)
        self._unstored = None
        return self._checked(taken, visit)

    def stack(self) -> Taken:
        """Store the station's accepted blows as one record, in place of any earlier stack."""
        visit, record = self._visit, self._placed(stack_blows(self._blows()))
        visit.retire_stacks()
        return self._checked(visit.add(record, self.id), visit)

    def preview(self) -> Result | None:
        """The checks and pictures of the blows so far, stacked."""
        blows, plan = self._blows(), self.plan
        if plan.test == "walkaway":  # the stack has only the offsets that were struck
            plan = plan.revised(geometry={"offsets": None, "exclude": None})
        return pipeline.check(stack_blows(blows), plan) if blows else None

    def analyse(
        self,
        record_id: int,
        search: str = "auto",
        progress: Progress = silent,
        *,
        method: str | None = None,
        plan: Plan | None = None,
    ) -> Result:
        """Invert any stored record, by default with the survey's plan, and store the result."""
        result = invert_stored(
            self.store, record_id, plan or self.plan, method=method, search=search, progress=progress
        )
        self._visit.note_result(record_id, result)
        return result

    def verdict(self) -> StationVerdict:
        return self._visit.verdict()

    def reject(self, record_id: int, reason: str) -> None:
        self._visit.decide(record_id, reason)

    def accept(self, record_id: int) -> None:
        self._visit.decide(record_id, None)

    def redo(self, reason: str = "Redone") -> None:
        """Turn away the accepted repeats of the last impact: its offset, hammer or load."""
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
        if self._unstored:
            self.take()  # it belongs to this station, so it is stored before leaving
        if self.taken and self.station.isdecimal():
            self._last_number = max(self._last_number, int(self.station))
        self.station = str(self._last_number + 1)
        chainage = self.chainage + self.plan.sequence.spacing if chainage is None else chainage
        self.site = replace(self.site, chainage=chainage, latitude=None, longitude=None, note="")
        self._visit = Visit(self.store)

    def _admit(self, plan: Plan) -> None:
        """Have the store remember the rig and the plan, and refuse simulated records among real ones."""
        rig, simulated = self.instrument.rig_text, self.instrument.simulated
        found = self.store.survey(self._name, plan.test, rig=rig, plan=plan.as_toml(), simulated=simulated)
        self.id, self._name, self._admitted = found.id, found.name, simulated

    def _resume(self) -> None:
        stations = self.store.stations(self.id)
        if not stations:
            return
        last = stations[-1]
        self._last_number = max((int(each.name) for each in stations if each.name.isdecimal()), default=0)
        self.station, self.site = last.name, Site(chainage=last.chainage, lane=last.lane)
        self._visit = Visit(self.store, last.id if last.file is None else None)
        for newest in self.taken[-1:]:
            self.site = newest.record.site
            if not newest.analysed and not newest.rejected:
                self._checked(newest, self._visit)  # the program may have stopped before checking it
        if not self.taken or (self.finished and not self.unanalysed):
            self.next_station()

    def _placed(self, record: Record) -> Record:
        if position := self.instrument.position():
            self.site = replace(self.site, latitude=position[0], longitude=position[1])
        return replace(
            record, station=self.station, drop=self._visit.next_number(record.role), site=self.site
        )

    def _checked(self, taken: Taken, visit: Visit) -> Taken:
        record, result = taken.record, None
        checks = tuple(Check("record", "fail", fault) for fault in record.faults)
        try:
            if record.role == "test":
                result = pipeline.check(record, self.plan, earlier=self.store.earlier_results(taken.id))
                result, checks = replace(result, id=taken.id), result.checks
            elif record.role == "blow" and not checks:
                earlier = [each.record for each in visit.accepted("blow") if each.id < taken.id]
                checks = check_blow(record, [blow for blow in earlier if slot_of(blow) == slot_of(record)])
        except AnalysisError as error:
            checks += (Check("record", "fail", str(error)),)
        return visit.note_checks(taken, checks, result)

    def _blows(self) -> list[Record]:
        slots = {slot for slot, _ in self._slots}
        return [each.record for each in self._visit.accepted("blow") if slot_of(each.record) in slots]
