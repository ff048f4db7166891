"""A survey, one impact at a time: the one state machine of the app and of `acquire`.

All its progress is in the store, so it resumes wherever it was stopped.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal, TypeAlias

from fieldinv._base import units
from fieldinv._base.errors import AnalysisError, FieldinvError, PlanError
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis import pipeline
from fieldinv.analysis.device import sensor_warnings
from fieldinv.analysis.verdict import StationVerdict
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Site
from fieldinv.model.result import Check, Result
from fieldinv.quality.blows import check_blow
from fieldinv.signals.stacking import stack_blows
from fieldinv.store import Station, Store
from fieldinv.survey.field.instrument import Instrument, Odometer, WantedImpact, WheelCount
from fieldinv.survey.field.steps import Step, labelled, next_step, slot_of, wanted
from fieldinv.survey.field.visit import StoredRecord, Visit
from fieldinv.survey.fits import Analysis, RecordFit
from fieldinv.survey.plans import adopt
from fieldinv.survey.update import Failure, Order, Reanalysis, update

Task: TypeAlias = Literal["store", "stack", "take", "analyse", "move on"]

_RECENT_STATIONS = 12
"""The crew is warned of a sensor that is out at so many of the last."""
MOST_TURNED_AWAY = 3
"""After so many failed blows in a row, the accepted ones at that place may be what is wrong."""
_STANDING_STILL = 1.0
"""m: how far the distance wheel may turn within one station."""


class Session:
    """One thread may take while another analyses and a third reads the properties."""

    def __init__(self, instrument: Instrument, store: Store, plan: Plan, name: str | None = None) -> None:
        """Resume the store's survey of that name, by default its latest, or begin one."""
        self.instrument, self.store, self._name = instrument, store, name
        self.station, self.site = "1", Site(chainage=plan.sequence.start)
        self.visit = Visit(store)
        self._last_number = 0
        self._odometer = Odometer()
        self._unstored: Record | None = None
        self._lane = ""
        self.sensor_warnings: list[str] = []
        """The sensors that the last stations show to be out."""
        self.plan = plan
        self._resume()
        self.describe(lane=plan.sequence.lane or None)

    @property
    def plan(self) -> Plan:
        return self._plan

    @plan.setter
    def plan(self, plan: Plan) -> None:
        slots = wanted(plan, self.instrument.rig)
        self._plan, self._slots = self._admit(plan), slots
        if plan.sequence.lane != self._lane:
            self._lane = plan.sequence.lane
            self.describe(lane=self._lane)

    @property
    def chainage(self) -> float:
        return self.site.chainage or 0.0

    @property
    def place(self) -> str:
        """The station, its chainage and any section, in the plan's units."""
        shown = units.shown(self.chainage, "distance", self.plan.units)
        unit = units.unit_of("distance", self.plan.units)
        place = f"Station {self.station} at {round(shown, 1):.10g} {unit}"
        section = self.plan.along.section_at(self.site.chainage, self.site.lane)
        return f"{place}, section {section.title(self.plan.units)}" if section else place

    @property
    def taken(self) -> list[StoredRecord]:
        return self.visit.taken

    @property
    def step(self) -> Step:
        """The impact that comes next."""
        accepted = (slot_of(each.record) for each in self.taken if not each.rejected)
        return next_step(self.plan, self._slots, accepted)

    @property
    def needs_stack(self) -> bool:
        """Whether every blow is in, and they have not been stacked as they now are."""
        step = self.step
        return self.plan.test != "fwd" and step.done == step.total and not self.visit.stacked

    @property
    def finished(self) -> bool:
        """Whether the station has all that the plan's sequence asks for."""
        step = self.step
        return step.done == step.total and not self.needs_stack

    @property
    def unanalysed(self) -> list[int]:
        """The station's accepted test records that have no result yet."""
        return [each.id for each in self.visit.accepted("test") if not each.analysed]

    @property
    def judged(self) -> bool:
        """Whether the station's verdict is final, so that the crew may drive on."""
        return self.finished and not self.unanalysed and not self.visit.needs_fit

    @property
    def task(self) -> Task:
        """What comes next at the station. Each record may also be analysed as soon as it is in."""
        if self._unstored:  # the store refused it, and it waits for the next `take`
            return "store"
        if not self.finished:
            return "stack" if self.needs_stack else "take"
        return "move on" if self.judged or self.visit.is_stuck else "analyse"

    @property
    def station_id(self) -> int | None:
        """The station's key in the store, once it has a record."""
        return self.visit.station_id

    @property
    def answer(self) -> Result | None:
        """The station's drops fitted together."""
        return self.visit.answer

    @property
    def blows_keep_failing(self) -> bool:
        """Whether so many blows in a row have failed that the accepted ones there may be what is wrong."""
        last = self.taken[-MOST_TURNED_AWAY:]
        failed = [each for each in last if each.record.role == "blow" and each.rejection == "check"]
        return len(failed) == MOST_TURNED_AWAY

    def take(self, cancelled: Callable[[], bool] = bool, stay_armed: bool = False) -> StoredRecord:
        """Wait for the next step's impact, store it, and check it. One that fails a check is rejected.

        A record that the store refused is kept, and the next call stores it in place of a new impact.
        """
        if self._unstored is None:
            self._require_structure()
            self.instrument.connect()
            if self._admitted is None:
                self._admit(self.plan)
            slot = self.step.slot
            impact = WantedImpact(slot, tuple(each for each, _ in self._slots), self.chainage)
            record = self.instrument.measure(impact, cancelled, stay_armed)
            self._unstored = self._placed(labelled(record, slot))
        visit = self.visit
        taken = visit.add(self._unstored, self.id)
        self._unstored = None
        return self._checked(taken, visit)

    def take_run(
        self, cancelled: Callable[[], bool] = bool, whole_line: bool = False
    ) -> Iterator[StoredRecord]:
        """Take what one arming covers for a crew at the keys, yielding each impact once it is stored.

        That is one drop; or the blows until the hammer must move, or with `whole_line` until the station's
        last. A fault of the device, or several blows turned away in a row, needs the crew, and ends the run.
        """
        turned_away = 0
        while not cancelled():
            slot = self.step.slot
            taken = self.take(cancelled)
            yield taken
            turned_away = turned_away + 1 if taken.rejected else 0
            if taken.record.role != "blow" or taken.record.faults or turned_away == MOST_TURNED_AWAY:
                return
            step = self.step
            if step.done == step.total or (step.slot != slot and not whole_line):
                return

    def stack(self) -> StoredRecord:
        """Store the station's accepted blows as one record, in place of any earlier stack."""
        visit, blows = self.visit, self._blows()
        record = self._placed(stack_blows([each.record for each in blows]))
        return self._checked(visit.add(record, self.id, tuple(each.id for each in blows)), visit)

    def preview(self) -> Result | None:
        """The checks and pictures of the blows so far, stacked."""
        blows, plan = [each.record for each in self._blows()], self.plan
        if plan.test == "walkaway":  # the stack has only the offsets that were struck
            plan = plan.revised(geometry={"offsets": None, "exclude": None})
        return pipeline.check(stack_blows(blows), plan) if blows else None

    def analyse(
        self, progress: Progress = silent, shown: Callable[[], object] = bool, visit: Visit | None = None
    ) -> Reanalysis:
        """Analyse a station's new records and, once they are all in, give it its verdict.

        A record that cannot be analysed is rejected, so that another is taken, and the error is raised.

        Parameters
        ----------
        shown
            Called whenever there is something new to show.
        visit
            One that the crew has left, and that is judged from the drops that it has; by default this one.
        """
        visit = visit or self.visit
        is_over = visit is not self.visit or (self.finished and not visit.unchecked)
        ids = [each.id for each in visit.accepted("test") if not each.analysed and each.id != visit.unchecked]

        def watch(key: int, outcome: Result | Failure | Station) -> None:
            if isinstance(outcome, AnalysisError):
                visit.decide(key, "unanalysable", f"Cannot be analysed: {outcome}")
            visit.refresh(is_final=isinstance(outcome, Station))
            shown()

        try:
            done = update(
                self.store,
                self.id,
                [Order(Analysis(self.plan), ids)],
                filter(None, [visit.station_id]),
                drops_to_come=not is_over,
                stations_to_come=True,
                progress=progress,
                watch=watch,
            )
        except Exception as error:
            visit.is_stuck = not isinstance(error, FieldinvError)  # a fault of our own would only come again
            raise
        finally:
            visit.refresh()
        if is_over:
            self.sensor_warnings = sensor_warnings(self.store.device_evidence(self.id)[-_RECENT_STATIONS:])
        visit.is_stuck = any(isinstance(error, PlanError) for error in done.errors.values())
        done.raise_first()
        return done

    def catch_up(self, progress: Progress = silent) -> list[str]:
        """Let earlier stations follow the device, while nobody waits. Returns the verdicts that changed."""
        return update(self.store, self.id, progress=progress).revised

    def refresh(self) -> None:
        """Take up what was stored for this station by another route: results, or a corrected chainage."""
        visit = self.visit
        visit.refresh()
        chainage = self.store.station(visit.station_id).chainage if visit.station_id else None
        if chainage is not None and chainage != self.chainage and visit is self.visit:
            self._odometer.shift(chainage - self.chainage)
            self.site = replace(self.site, chainage=chainage)

    def verdict(self) -> StationVerdict:
        """The station's, as the store has it."""
        return self.visit.verdict

    def redo(self, impact: StoredRecord, reason: str = "") -> None:
        """Reject a drop, or every blow at a blow's offset or of its hammer, so that it is asked for again."""
        struck, slot = impact.record.role == "blow", slot_of(impact.record)
        for each in self.taken:
            if not each.rejected and (slot_of(each.record) == slot if struck else each.id == impact.id):
                self.visit.decide(each.id, "repeated", reason or ("Redone" if struck else "Repeated"))

    def describe(self, note: str = "", lane: str | None = None, **conditions: float | str | None) -> None:
        """Add a note, a lane, temperatures (`air_temperature` and so on) or a `drop_kind` to the station."""
        known: dict[str, Any] = {name: value for name, value in conditions.items() if value is not None}
        if note or known:
            with self.store.transaction():
                for each in self.taken:
                    if each.record.role == "test":
                        self.store.annotate(each.id, note, **known)
        notes = "\n".join(filter(None, [self.site.note, note]))
        self.site = replace(self.site, note=notes, lane=self.site.lane if lane is None else lane, **known)

    def next_station(self, chainage: float | None = None) -> None:
        """Move on, by default by the wheel or the plan's spacing. The lane and temperatures carry over."""
        if self._unstored:
            self.take()  # it belongs to this station, so it is stored before leaving
        if self.taken and self.station.isdecimal():
            self._last_number = max(self._last_number, int(self.station))
        self.station = str(self._last_number + 1)
        if chainage is not None:
            self._odometer.forget()
        chainage = self.chainage + self.plan.sequence.spacing if chainage is None else chainage
        self.site = replace(
            self.site, chainage=chainage, latitude=None, longitude=None, note="", drop_kind=""
        )
        self.visit = Visit(self.store)

    def _admit(self, plan: Plan) -> Plan:
        """Have the store remember the rig and the plan, and refuse simulated records among real ones."""
        rig, simulated = self.instrument.rig_text, self.instrument.simulated
        found = self.store.survey(self._name, plan.test, rig=rig, plan=plan.as_toml(), simulated=simulated)
        self.id, self._name, self._admitted = found.id, found.name, simulated
        return adopt(self.store, found.id, plan)

    def _require_structure(self) -> None:
        """A record that the plan cannot be applied to would only be rejected."""
        try:
            self.plan.at(self.site.chainage, self.site.lane)
        except AnalysisError as error:
            raise PlanError(f"{self.plan.source}: station {self.station}: {error}") from None

    def _resume(self) -> None:
        stations = self.store.stations(self.id)
        if not stations:
            return
        last = stations[-1]
        self._last_number = max((int(each.name) for each in stations if each.name.isdecimal()), default=0)
        self.station, self.site = last.name, Site(chainage=last.chainage, lane=last.lane)
        self.visit = Visit(self.store, last.id if last.file is None else None)
        for newest in self.taken[-1:]:
            self.site = newest.record.site
            if not newest.analysed and not newest.rejected:
                self._checked(newest, self.visit)  # the program may have stopped before checking it
        if not self.taken or self.judged:
            self.next_station()

    def _placed(self, record: Record) -> Record:
        around = self.instrument.surroundings()
        if around.position:
            self.site = replace(self.site, latitude=around.position[0], longitude=around.position[1])
        findings = (*record.findings, *self._follow_wheel(around.wheel))
        measured: dict[str, Any] = dict(around.temperatures)
        drop = len(self.visit.of_role(record.role)) + 1
        site = replace(self.site, **measured)
        return replace(record, station=self.station, drop=drop, site=site, findings=findings)

    def _follow_wheel(self, count: WheelCount | None) -> list[Finding]:
        """Put a new station where the distance wheel says. Returns what casts doubt on a record's place."""
        odometer = self._odometer
        here = odometer.chainage(count, rising=self.plan.sequence.spacing >= 0)
        if here is None:
            lost = odometer.was_set and not self.taken
            if count:
                odometer.set(count, self.chainage)
            doubt = "The distance wheel lost count, so the chainage is the plan's. Check it."
            return [Finding("place", doubt)] if lost else []
        if not self.taken:
            self.site = replace(self.site, chainage=here)
        elif (moved := abs(here - self.chainage)) > _STANDING_STILL:
            distance = units.text(moved, "distance", self.plan.units)
            doubt = f"The trailer has moved {distance} since the station's first record."
            return [Finding("mixed-places", doubt)]
        return []

    def _checked(self, taken: StoredRecord, visit: Visit) -> StoredRecord:
        record, result = taken.record, None
        checks = tuple(Check("record", "fail", fault) for fault in record.faults)
        try:
            if record.role == "test":
                result = replace(RecordFit.load(self.store, taken.id).check(self.plan), id=taken.id)
                checks = result.checks
            elif record.role == "blow" and not checks:
                earlier = [each.record for each in visit.accepted("blow") if each.id < taken.id]
                checks = check_blow(record, [blow for blow in earlier if slot_of(blow) == slot_of(record)])
        except AnalysisError as error:
            checks += (Check("record", "fail", str(error)),)
        return visit.note_checks(taken, checks, result)

    def _blows(self) -> list[StoredRecord]:
        slots = {slot for slot, _ in self._slots}
        return [each for each in self.visit.accepted("blow") if slot_of(each.record) in slots]
