"""A survey, one impact at a time: the one state machine of the app and of `acquire`.

All its progress is in the store, so it resumes wherever it was stopped. Every impact is stored: as a record
of the station while the rig is armed, and otherwise as a stray. What a crew can put right is in `amends`.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple, TypeAlias

from fieldinv._base import units
from fieldinv._base.errors import AnalysisError, FieldinvError, PlanError, StoreError
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis import pipeline
from fieldinv.analysis.device import sensor_warnings
from fieldinv.analysis.enough import is_enough, looks
from fieldinv.analysis.verdict import StationVerdict
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.record import TEMPERATURES, Record, Site
from fieldinv.model.result import Check, Result
from fieldinv.quality.blows import check_blow
from fieldinv.signals.shots import traces_of
from fieldinv.signals.stacking import stack_blows
from fieldinv.store import Station, Store, Stray
from fieldinv.survey.field.instrument import Instrument, Odometer, Slot, WantedImpact
from fieldinv.survey.field.steps import (
    STANDING_STILL,
    Step,
    begins_another_stop,
    labelled,
    matched,
    next_step,
    slot_of,
    wanted,
)
from fieldinv.survey.field.visit import StoredRecord, Visit
from fieldinv.survey.fits import Analysis, RecordFit
from fieldinv.survey.plans import adopt, digest
from fieldinv.survey.update import Failure, Order, Reanalysis, update

Task: TypeAlias = Literal["store", "stack", "take", "analyse", "move on"]

_RECENT_STATIONS = 12
"""The crew is warned of a sensor that is out at so many of the last."""
MOST_TURNED_AWAY = 3
"""After so many failed blows in a row, the accepted ones at that place may be what is wrong."""
MOST_FRUITLESS = 8
"""Impacts in a row that may fail, not come or be of no use before the rig is disarmed."""
STALE, EXPIRED = timedelta(hours=1), timedelta(hours=2)
"""A typed temperature is asked for again at the first age, and given to no new station after the second."""


class TypedTemperature(NamedTuple):
    """A temperature that the crew typed."""

    degrees: float
    at: datetime

    @property
    def age(self) -> timedelta:
        return datetime.now().astimezone() - self.at


class NextStation(NamedTuple):
    """The station that the trailer goes to next."""

    name: str
    chainage: float
    id: int | None = None
    """If it is one that the crew stepped back from, and is stored already."""


class Session:
    """One thread may take and move while another analyses and a third describes or reads the properties."""

    def __init__(
        self,
        instrument: Instrument,
        store: Store,
        plan: Plan,
        name: str | None = None,
        given: Plan | None = None,
    ) -> None:
        """Resume the store's survey of that name, by default its latest, or begin one.

        `given` is the plan file that the program was started with, for `was_given` to know it again.
        """
        self.instrument, self.store, self._name = instrument, store, name
        self.station, self.site = "1", Site(chainage=plan.sequence.start)
        self.visit = Visit(store)
        self.lane = ""
        """Of the stations to come."""
        self.typed: dict[str, TypedTemperature] = {}
        """By the names of a `Site`'s fields."""
        self.extra: list[tuple[Slot, int]] = []
        """The drops that the crew has added to this station's sequence."""
        self.sensor_warnings: list[str] = []
        """The sensors that the last stations show to be out."""
        self._last_number = 0
        self._ahead: NextStation | None = None
        self._typed_chainage: float | None = None
        self._odometer = Odometer()
        self._unstored: Record | None = None
        self._labelling = threading.RLock()
        self._use(plan)
        self._given = (
            digest(given) if given and given.test == plan.test else store.bookmark(self.id).get("given")
        )
        self.strays = store.strays(self.id)
        """The impacts that came while it was not armed, and that wait for a station."""
        self.set_aside = list(self.strays)
        """Those that only a person may place, such as any from before it was resumed."""
        self._resume()

    @property
    def plan(self) -> Plan:
        return self._plan

    @plan.setter
    def plan(self, plan: Plan) -> None:
        planned = self._plan.sequence.lane
        self._use(plan)
        if plan.sequence.lane != planned:
            self.change_lane(plan.sequence.lane)

    @property
    def chainage(self) -> float:
        return self.site.chainage or 0.0

    @property
    def place(self) -> str:
        """The station, its chainage and any section, in the plan's units."""
        place = f"Station {self.station} at {units.chainage(self.chainage, self.plan.units)}"
        section = self.plan.along.section_at(self.site.chainage, self.site.lane)
        return f"{place}, section {section.title(self.plan.units)}" if section else place

    @property
    def upcoming(self) -> NextStation:
        name = str(self._highest_number() + 1)
        return self._ahead or NextStation(name, self.chainage + self.plan.sequence.spacing)

    @property
    def has_stepped_back(self) -> bool:
        return self._ahead is not None

    @property
    def taken(self) -> list[StoredRecord]:
        return self.visit.taken

    @property
    def step(self) -> Step:
        """The impact that comes next."""
        accepted = (slot_of(each.record) for each in self.taken if not each.rejected)
        return next_step(self.plan, self._slots[: self.visit.line] + self.extra, accepted)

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
        """The station's key in the store, once it has a record or a note."""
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

    def take(self, cancelled: Callable[[], bool] = bool) -> StoredRecord:
        """Wait for the next impact, match it to a step, store it, and check it. One that fails is rejected.

        A record that the store refused is kept, and the next call stores it in place of a new impact.
        """
        taken = self._add(self._unstored or self._measure(cancelled))
        self._unstored = None
        return self._checked(taken, self.visit)

    def take_run(
        self, cancelled: Callable[[], bool] = bool, whole_line: bool = False
    ) -> Iterator[StoredRecord]:
        """Take what one arming covers for a crew at the keys, yielding each impact once it is stored.

        That is the whole station; but on a walkaway, unless it is the `whole_line`, only the blows until the
        hammer must move. A trailer does not make up for a drop that failed, so the run ends with its
        sequence, lest the next station's first drop be taken for the missing one. A fault of the device, or
        several blows turned away in a row, needs the crew, and ends the run too. So does a drop that seems to
        be the next station's, after a sequence that fell short of the plan's: it is kept as a stray.
        """
        if self._unstored:
            yield self.take()
            return
        self.keep_strays()
        failed, fruitless, run = 0, 0, list[Record]()
        while not cancelled():
            before, impact = self.step, self._measure(cancelled)
            slots = (each for each, _ in self._slots + self.extra)
            follows_a_drop = run and impact.test == "fwd" and not impact.faults
            if follows_a_drop and begins_another_stop(impact, run, self.plan, slots):
                self.instrument.kept.appendleft(impact)
                self._unstored = None
                self.keep_strays()
                return
            taken = self.take()
            run.append(taken.record)
            yield taken
            step, is_blow = self.step, taken.record.role == "blow"
            failed += bool(taken.rejected) and not is_blow
            fruitless = 0 if step.done > before.done else fruitless + 1
            must_move = step.slot.offset != before.slot.offset and not whole_line
            is_hopeless = fruitless == (MOST_TURNED_AWAY if is_blow else MOST_FRUITLESS)
            if taken.record.faults or len(step.missing) <= failed or must_move or is_hopeless:
                return

    def keep_strays(self) -> None:
        """Store the impacts that came while nobody was taking. One that the store refuses stays in memory."""
        kept = self.instrument.kept
        while kept:
            self.strays = [*self.strays, self.store.add_stray(self.id, self._observed(kept[0]))]
            kept.popleft()

    def give(self, stray: Stray) -> StoredRecord:
        """Make a stray this station's next impact."""
        self._require_structure()
        taken = self._add(stray.record, stray.id)
        self.strays = [each for each in self.strays if each.id != stray.id]
        return self._checked(taken, self.visit)

    def add_drop(self, load: float) -> None:
        """Ask for one more drop at this station, at a target load (N) that the plan need not have."""
        slot = Slot("test", load)
        asked = sum(count for each, count in self._slots + self.extra if each == slot)
        have = sum(slot_of(each.record) == slot for each in self.visit.accepted("test"))
        self.extra = [*self.extra, (slot, max(have - asked, 0) + 1)]

    def stack(self) -> StoredRecord:
        """Store the station's accepted blows as one record, in place of any earlier stack."""
        visit, blows = self.visit, self._blows()
        record = self._placed(self._observed(stack_blows([each.record for each in blows])))
        return self._checked(visit.add(record, self.id, tuple(each.id for each in blows)), visit)

    def preview(self) -> Result | None:
        """The checks and pictures of the blows so far, stacked."""
        blows, plan = [each.record for each in self._blows()], self.plan
        if plan.test == "walkaway":  # the stack has only the offsets that were struck
            plan = plan.revised(geometry={"offsets": None, "exclude": None})
        return pipeline.check(stack_blows(blows), plan) if blows else None

    def look_along(self, progress: Progress = silent) -> None:
        """Fit a walkaway's line so far, if it has grown enough for that, and see whether it may end."""
        visit, plan, step = self.visit, self.plan, self.step
        if plan.test != "walkaway" or not plan.accept or step.done == step.total:
            return
        struck = [slot for slot, _ in self._slots].index(step.slot)
        due = [
            each
            for each in looks(len(self._slots))
            if max(plan.geometry.exclude, default=0) <= each <= struck
        ]
        for count in (each for each in due[-2:] if each not in visit.looks):
            record = replace(stack_blows([each.record for each in self._blows(count)]), site=self.site)
            with suppress(AnalysisError):
                visit.looks = visit.looks | {count: pipeline.invert(record, plan, progress=progress)}
        if due and due[-1] in visit.looks:
            here, fits = plan.at(self.site.chainage, self.site.lane), [*visit.looks.values()]
            visit.enough = due[-1] if is_enough(fits, here) else None

    def end_line(self) -> None:
        """Take a walkaway as complete with the offsets that have all their blows."""
        self.visit.line = [slot for slot, _ in self._slots].index(self.step.slot)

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
            if isinstance(outcome, AnalysisError) and self.store.keys_of(key)[2] is None:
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
        """Take up what was stored for this station by another route: results, or a corrected place."""
        visit = self.visit
        visit.refresh()
        with self._labelling:
            if visit.station_id and visit is self.visit:
                stored = self.store.station(visit.station_id)
                chainage = self.chainage if stored.chainage is None else stored.chainage
                self._odometer.shift(chainage - self.chainage)
                self.site = replace(self.site, chainage=chainage, lane=stored.lane)

    def verdict(self) -> StationVerdict:
        """The station's, as the store has it."""
        return self.visit.verdict

    def redo(self, impact: StoredRecord, reason: str = "") -> None:
        """Reject a drop, or every blow at a blow's offset or of its hammer, so that it is asked for again."""
        struck, slot = impact.record.role == "blow", slot_of(impact.record)
        self.visit.looks, self.visit.enough = {}, None
        for each in self.taken:
            if not each.rejected and (slot_of(each.record) == slot if struck else each.id == impact.id):
                self.visit.decide(each.id, "repeated", reason or ("Redone" if struck else "Repeated"))

    def describe(self, note: str = "", **conditions: float | str | None) -> None:
        """Add a note, temperatures (`air_temperature` and so on) or a `drop_kind` to the station."""
        known: dict[str, Any] = {name: value for name, value in conditions.items() if value is not None}
        with self._labelling:
            station_id = self.station_id
            with self.store.transaction():
                if note:
                    station_id = self.store.note_station(self.id, self.station, self.site, note)
                for each in self.visit.of_role("test"):
                    self.store.annotate(each.id, note, **known)
            self.visit.station_id = station_id
            self.site = replace(self.site, note="\n".join(filter(None, [self.site.note, note])), **known)
            now = datetime.now().astimezone()
            self.typed = self.typed | {
                name: TypedTemperature(known[name], now) for name in TEMPERATURES if name in known
            }
            self._mark()

    def change_lane(self, lane: str) -> None:
        """From this station on; but one that has a record keeps its lane."""
        with self._labelling:
            if not self.taken and not self.has_stepped_back:
                self._relocate(self._typed_chainage, lane)
            self.lane = lane
            self._mark()

    def set_chainage(self, chainage: float) -> None:
        """Of a station that has no record yet. The wheel then counts from here."""
        with self._labelling:
            self._relocate(chainage, self.site.lane)
            self._odometer.forget()
            self._typed_chainage = chainage
            self._mark()

    def next_station(self, chainage: float | None = None) -> None:
        """Move on, by default by the wheel or the plan's spacing; after a step back, to where it was."""
        if self._unstored:
            self.take()  # it belongs to this station, so it is stored before leaving
        with self._labelling:
            self._move_on(chainage)
            self._mark()

    def revisit(self, station_id: int) -> None:
        """Step back to a stored station. `next_station` then returns to the head of the road."""
        with self._labelling:
            self._step_back(station_id)
            self._mark()

    def _move_on(self, chainage: float | None = None) -> None:
        if chainage is not None:
            self._ahead = None
            self._odometer.forget()
        name, planned, station_id = self.upcoming
        self._last_number, self._ahead, self._typed_chainage = self._highest_number(), None, chainage
        if station_id:
            self._open(self.store.station(station_id))
        else:
            site = Site(planned if chainage is None else chainage, lane=self.lane, **self._temperatures())
            self.station, self.site, self.visit, self.extra = name, site, Visit(self.store), []

    def _step_back(self, station_id: int) -> None:
        stations = {each.id: each for each in self.store.stations(self.id)}
        is_over = self.finished or (self.station_id and stations[self.station_id].skipped)
        ahead = (
            self.upcoming
            if self._ahead or is_over
            else NextStation(self.station, self.chainage, self.station_id)
        )
        self._last_number = self._highest_number()
        # At the last station again, the next follows from it as usual.
        self._ahead, self._typed_chainage = None if station_id == max(stations) else ahead, None
        self._open(stations[station_id])

    def _open(self, station: Station) -> None:
        visit = Visit(self.store, station.id if station.file is None else None)
        site = self.store.entry(visit.taken[-1].id).site if visit.taken else Site(**self._temperatures())
        site = replace(site, chainage=station.chainage, lane=station.lane, note=station.note or site.note)
        self.station, self.site, self.visit, self.extra = station.name, site, visit, []
        for each in visit.accepted("test") if self.plan.test == "walkaway" else ():
            visit.line = sum(not channel.is_load for channel in traces_of(each.record).channels)
        for each in visit.taken:  # the program may have stopped before checking the last
            if not (each.analysed or each.rejected) and (
                each.record.role != "blow" or each is visit.taken[-1]
            ):
                self._checked(each, visit)

    def _highest_number(self) -> int:
        is_numbered = self.station_id and self.station.isdecimal()
        return max(self._last_number, int(self.station) if is_numbered else 0)

    def _relocate(self, chainage: float | None, lane: str) -> None:
        if self.station_id:  # it has a note, or is being redone
            self.store.place_station(self.station_id, chainage, lane, "Before it was tested", outdates=False)
        self.site = replace(self.site, chainage=self.chainage if chainage is None else chainage, lane=lane)

    def _temperatures(self) -> dict[str, Any]:
        """For a new station."""
        return dict.fromkeys(TEMPERATURES) | {
            name: each.degrees for name, each in self.typed.items() if each.age < EXPIRED
        }

    def _mark(self) -> None:
        """Keep what the records do not say, for a restart."""
        mark = {
            "station": self.station,
            "chainage": self._typed_chainage,
            "lane": self.lane,
            "given": self._given,
            "planned": self.plan.sequence.lane,
            "typed": {name: [each.degrees, each.at.isoformat()] for name, each in self.typed.items()},
        }
        with suppress(StoreError):  # the next record will tell of a full disk
            if mark != self.store.bookmark(self.id):
                self.store.keep_bookmark(self.id, mark)

    def _use(self, plan: Plan) -> None:
        slots = wanted(plan, self.instrument.rig)
        self._plan, self._slots = self._admit(plan), slots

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
        stations, mark = self.store.stations(self.id), self.store.bookmark(self.id)
        typed = mark.get("typed", {}).items()
        self.typed = {
            name: TypedTemperature(degrees, datetime.fromisoformat(at)) for name, (degrees, at) in typed
        }
        self.lane = mark.get("lane", stations[-1].lane if stations else "")
        if (planned := self.plan.sequence.lane) and planned != mark.get("planned"):
            self.lane = planned
        marked = next((each for each in stations if each.name == mark.get("station")), None)
        if stations:
            last = stations[-1]
            self._last_number = max((int(each.name) for each in stations if each.name.isdecimal()), default=0)
            self._open(last)
            if self.judged or last.skipped or last.file or (mark and not marked):
                self._move_on(None if marked else mark.get("chainage"))
            if marked and marked is not last and not (marked.skipped or marked.file):
                self._step_back(marked.id)
                if self.judged:
                    self._move_on()
        else:
            self._typed_chainage = mark.get("chainage")
            start = self.chainage if self._typed_chainage is None else self._typed_chainage
            self.site = Site(start, lane=self.lane, **self._temperatures())
        self._mark()

    def _measure(self, cancelled: Callable[[], bool]) -> Record:
        """Wait for the next impact, and hold it until it is stored."""
        self._require_structure()
        self.instrument.connect()
        if self._admitted is None:
            self._admit(self.plan)
        impact = WantedImpact(self.step.slot, tuple(each for each, _ in self._slots), self.chainage)
        self._unstored = self.instrument.measure(impact, cancelled)
        self._unstored = self._observed(self._unstored, sets_wheel=True)
        return self._unstored

    def _observed(self, record: Record, sets_wheel: bool = False) -> Record:
        """With what the trailer itself says of where it stands. The chainage is the wheel's, or None."""
        around, odometer = self.instrument.surroundings(), self._odometer
        here, findings = odometer.chainage(around.wheel, self.plan.sequence.spacing >= 0), record.findings
        if here is None and sets_wheel:
            if odometer.was_set and not self.taken:
                doubt = "The distance wheel lost count, so the chainage is the plan's. Check it."
                findings += (Finding("place", doubt),)
            if around.wheel:
                odometer.set(around.wheel, self.chainage)
        measured: dict[str, Any] = dict(around.temperatures)
        latitude, longitude = around.position or (None, None)
        site = Site(here, latitude, longitude, **measured)
        return replace(record, station=self.station, site=site, findings=findings)

    def _add(self, observed: Record, stray: int | None = None) -> StoredRecord:
        slot = matched(observed, self.plan, self.step, (each for each, _ in self._slots + self.extra))
        with self._labelling:  # a lane or a note may be typed at this very moment
            return self.visit.add(self._placed(labelled(observed, slot)), self.id, stray=stray)

    def _placed(self, observed: Record) -> Record:
        """As a record of this station. A new station is where the distance wheel says."""
        own, findings = observed.site, observed.findings
        if not self.taken:
            is_given = own.chainage is None or self._typed_chainage is not None
            chainage = self.site.chainage if is_given else own.chainage
            self.site = replace(self.site, chainage=chainage, **self._temperatures())
        elif own.chainage is not None and (moved := abs(own.chainage - self.chainage)) > STANDING_STILL:
            distance = units.text(moved, "distance", self.plan.units)
            findings += (
                Finding(
                    "mixed-places", f"The trailer has moved {distance} since the station's first record."
                ),
            )
        if own.latitude is not None:
            self.site = replace(self.site, latitude=own.latitude, longitude=own.longitude)
        measured = {name: degrees for name in TEMPERATURES if (degrees := getattr(own, name)) is not None}
        drop, site = len(self.visit.of_role(observed.role)) + 1, replace(self.site, **measured)
        return replace(observed, station=self.station, drop=drop, site=site, findings=findings)

    def _checked(self, taken: StoredRecord, visit: Visit) -> StoredRecord:
        record, result = taken.record, None
        checks = tuple(Check("record", "fail", fault) for fault in record.faults)
        try:
            if record.role == "test":
                result = replace(RecordFit.load(self.store, taken.id).check(self.plan), id=taken.id)
                checks = result.checks
            elif record.role == "seating" and not checks:  # only to show its peaks
                with suppress(AnalysisError):
                    result = replace(pipeline.check(record, self.plan), checks=())
            elif record.role == "blow" and not checks:
                earlier = [each.record for each in visit.accepted("blow") if each.id < taken.id]
                checks = check_blow(record, [blow for blow in earlier if slot_of(blow) == slot_of(record)])
        except AnalysisError as error:
            checks += (Check("record", "fail", str(error)),)
        return visit.note_checks(taken, checks, result)

    def _blows(self, offsets: int | None = None) -> list[StoredRecord]:
        slots = {slot for slot, _ in self._slots[: offsets or self.visit.line]}
        return [each for each in self.visit.accepted("blow") if slot_of(each.record) in slots]
