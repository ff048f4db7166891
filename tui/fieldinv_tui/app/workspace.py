"""What is open: a file, a survey in it, a plan and a rig. Its methods block, so they run as jobs."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from fieldinv._base.errors import AnalysisError, FieldinvError, PlanError, StoreError
from fieldinv._base.progress import Progress
from fieldinv._base.units import System
from fieldinv.analysis.pipeline import doubts_of
from fieldinv.analysis.verdict import StationVerdict
from fieldinv.io.readers.registry import read_explained
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.store import Station, Store, Survey
from fieldinv.survey import outdated
from fieldinv.survey.beneath import with_beneath
from fieldinv.survey.corrections import decide
from fieldinv.survey.field.session import Session
from fieldinv.survey.field.steps import wanted
from fieldinv.survey.fits import Analysis
from fieldinv.survey.importing import STACKED, Earlier, Import, import_files, is_known
from fieldinv.survey.judging import changing, stored_verdict
from fieldinv.survey.lots import present_lot
from fieldinv.survey.places import Place, combine, places
from fieldinv.survey.plans import (
    adopt,
    cores_of,
    plan_to_resume,
    same_analysis,
    was_given,
    with_kept_cores,
    with_typed_cores,
)
from fieldinv.survey.road.chart import headline
from fieldinv.survey.scripting import reanalyse
from fieldinv.survey.update import Order, Reanalysis, Watch, update
from fieldinv_drivers.errors import RigError
from fieldinv_drivers.rig import parse_rig
from fieldinv_tui.app import home
from fieldinv_tui.app.detour import PRACTICE_RIG, Detour
from fieldinv_tui.app.table_answers import with_reading
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.rigs import SIMULATED_RIGS, ChosenRig, choose_rig, default_plan

_FIELD_TESTS = ("fwd", "walkaway", "spa")


class Workspace:
    def __init__(self, db: Path | None = None, plan: Plan | None = None, system: System = "metric") -> None:
        self.db, self.system = db, system
        self.store: Store | None = None
        self.instrument: OperatedRig | None = None
        self.chosen: Survey | None = None
        self.survey: Session | None = None
        """The chosen survey, once it is being measured."""
        self.road: dict[int, Station] = {}
        """The stations of the survey that is being measured."""
        self.lot = ""
        """The standing of the lot that the crew is in."""
        self.plan = self.in_units(plan or default_plan("fwd", system))
        self.example = plan is None
        """Whether the plan's rule is the example's, which nobody chose for this road."""
        self.notice = ""
        self.detour: Detour | None = None
        self.joint_verdict: StationVerdict | None = None
        """During a detour, that of the drops with the walkaway at their place."""
        self.outgrew_its_file = False
        """Whether the job's own plan is in force, with changes that the plan file does not have."""
        self._given = self._started_with = plan
        self._edited: Plan | None = None
        self._edited_in: Survey | None = None
        self._surveying = False
        self._early: set[tuple[Path, int]] = set()
        """The file and the id of each impact that fell while no survey was being measured."""

    @property
    def simulated(self) -> bool:
        if self.chosen and self.chosen.simulated is not None:
            return self.chosen.simulated
        return bool(self.instrument and self.instrument.simulated)

    @property
    def practising(self) -> bool:
        """Whether the rig is one of the `sim:` rigs, whose road the example suits."""
        return bool(self.instrument and self.instrument.rig_text in SIMULATED_RIGS)

    @property
    def unfinished(self) -> int | None:
        """The id of the station under the trailer, until it has its final verdict."""
        return live.station_id if (live := self.survey) and not live.judged else None

    def as_final(self, stations: Iterable[Station]) -> list[Station]:
        """With no verdict that could still change."""
        key = self.unfinished
        return [
            replace(each, verdict=None, probability=None) if each.id == key else each for each in stations
        ]

    @property
    def file(self) -> Store:
        if self.store is None:
            self._open(self.simulated, surveying=False)
        assert self.store
        return self.store

    def open_file(self, db: Path) -> None:
        """Choose the file's latest survey. No rig is touched, and nobody who surveys into it is held up."""
        if self.store and self.store.path.resolve() == db.resolve():
            return
        self._replace(_opened_to_review(db), surveying=False)
        self.db = None if db == home.default(simulated=False) else db
        if surveys := [survey for survey in self.file.surveys() if survey.stations]:
            self.choose(surveys[-1])

    def choose(self, survey: Survey) -> None:
        """Take up a stored survey, with the plan and the rig that it last had."""
        self.survey, self.chosen, self.detour = None, survey, None
        self._plan_for(survey.test, survey)
        self.plan = with_kept_cores(self.file, survey.id, self.plan)
        given_one = (given := self.given_for(survey)) and "project" in given.as_dict()
        if not given_one and (project := self.file.project(survey.id)):  # it may be newer than any result
            self.plan = self.plan.revised(project=None).revised(project=project)
        if survey.rig and not self._suits(survey):
            with suppress(RigError):
                self._replace_rig(remembered(survey.rig))

    def given_for(self, survey: Survey | None) -> Plan | None:
        """The plan given at the start, unless the survey has had it, and may have been changed since."""
        return None if self._given and survey and was_given(self.file, survey, self._given) else self._given

    def use_rig(self, rig: ChosenRig) -> None:
        self._replace_rig(rig)
        if self.db is None and self.store and home.is_for_practice(self.store) != rig.simulate:
            self._replace(None, surveying=False)
        if not (self.chosen and self._suits(self.chosen)):
            self.chosen = None
            self._plan_for(rig.rig.test)

    def vet(self, plan: Plan) -> None:
        """Refuse a plan that this survey could not follow. It does not block."""
        if plan.test != self.plan.test:
            raise PlanError(f'{plan.source}: test is "{plan.test}", but this is a {self.plan.test} survey')
        if self.survey:
            wanted(plan, self.survey.instrument.rig)

    def use_plan(self, plan: Plan, chosen: bool = True) -> bool:
        """Returns whether it can give other answers than the plan that it replaces."""
        old, plan = self.plan, self.in_units(plan)
        self.vet(plan)
        if self.survey:
            self.survey.plan = plan
        self.plan = plan
        if headline(plan) != headline(old):
            self._read_road()
        changes_answers = not same_analysis(old.as_toml(), plan.as_toml()) or (
            (old.method, cores_of(old)) != (plan.method, cores_of(plan))
        )
        if chosen:
            self._edited, self._edited_in = plan, self.chosen
            self.example = self.example and plan.accept == old.accept
            if self.chosen and not self.survey:
                with suppress(StoreError):  # a file that is only being read
                    adopt(self.file, self.chosen.id, plan)
        return changes_answers

    def in_units(self, plan: Plan) -> Plan:
        """Prompts and messages are worded in the plan's units, so it follows the screen's."""
        return plan if plan.units == self.system else plan.revised(units=self.system)

    def begin(self, name: str | None = None, job: Plan | None = None) -> Session:
        """Measure into the survey of that name; by default the chosen one, or else the rig's latest."""
        instrument = self.instrument
        if instrument is None:
            raise RigError("no rig is chosen; choose one in the set-up")
        if instrument.simulated is None:
            instrument.connect()
        self._open(bool(instrument.simulated), surveying=True)
        resumed = name is None and self.chosen is not None and self._suits(self.chosen)
        name = self.chosen.name if self.chosen and resumed else name
        found = self.file.survey(name, instrument.rig.test, simulated=instrument.simulated)
        if job and found.stations:
            raise StoreError(f'the job "{found.name}" is in this file already; choose another name')
        if job:
            self.plan = job
        elif self.plan.test != found.test or (
            found.plan and (self.example or not self._edited) and not resumed
        ):
            self._plan_for(found.test, found)
        self._take_over_strays(found)
        survey = Session(instrument, self.file, self.plan, found.name, self._started_with)
        self.plan = survey.plan
        self.chosen, self.survey = replace(found, simulated=instrument.simulated), survey
        self._read_road()
        return survey

    def hammer_rig(self) -> ChosenRig | None:
        """For a walkaway at this station, if it is known: the simulator's, or the last that this file had."""
        if self.practising:
            return choose_rig(PRACTICE_RIG)
        rigs = [each.rig for each in self.file.surveys() if each.test == "walkaway" and each.rig]
        return remembered(rigs[-1]) if rigs else None

    def begin_walkaway(self, hammer: ChosenRig) -> None:
        """At the present station of drops, in a survey of its own."""
        if not (self.survey and self.survey.station_id and self.chosen and self.instrument):
            raise RigError("no job is being measured; start one in the set-up")
        site, station = self.survey.site, self.file.station(self.survey.station_id)
        detour = Detour(self.chosen, station, self.instrument.chosen, self.plan, self.example)
        detour.require_suited(hammer)
        plan = detour.walkaway_plan()
        self._replace_rig(hammer)
        try:
            self.chosen, self.plan = None, plan
            line = self.begin(detour.name)
        except FieldinvError:
            self._return_from(detour)
            raise
        self.plan = line.plan = plan
        if line.taken and (line.site.chainage, line.site.lane) != (site.chainage, site.lane):
            line.next_station()
        if not line.taken:
            line.change_lane(site.lane)
            line.set_chainage(site.chainage or 0.0)
        self.detour, self.example = detour, False

    def end_walkaway(self) -> None:
        assert self.detour
        self._return_from(self.detour)
        self.begin()

    def _return_from(self, detour: Detour) -> None:
        self._replace_rig(detour.rig)
        self.chosen, self.plan, self.example = detour.survey, self.in_units(detour.plan), detour.is_example

    def keep_early_impacts(self) -> None:
        """Store what falls during the set-up. It waits in the latest survey, for the next that is begun."""
        instrument = self.instrument
        if self.survey or not (instrument and instrument.kept):
            return
        simulated = instrument.kept[0].simulated
        with ExitStack() as resources:  # the screens may be reading another file, which must stay open
            store = self._file_for(simulated) or resources.enter_context(
                Store(self.db, "create") if self.db else home.open_default(simulated)
            )
            survey = store.survey(None, instrument.rig.test, simulated=simulated)
            while instrument.kept:
                self._early.add((store.path, store.add_stray(survey.id, instrument.kept[0]).id))
                instrument.kept.popleft()

    def _take_over_strays(self, survey: Survey) -> None:
        """Those of this set-up, and any that an earlier one left in a survey that never had a station."""
        store = self.file
        with store.transaction():
            for other in (each for each in store.surveys() if each.test == survey.test and each != survey):
                for stray in store.strays(other.id):
                    if (store.path, stray.id) in self._early or not other.stations:
                        store.add_stray(survey.id, stray.record)
                        store.release_stray(stray.id)
        self._early.clear()

    def plan_for_new_job(self) -> Plan:
        """What a new job starts from: the plan in force, less what held only for the last road."""
        test = self.instrument.rig.test if self.instrument else self.plan.test
        if self.plan.test != test:
            return default_plan(test, self.system)
        if not (self.chosen and self.chosen.stations) and not (self.survey and self.road):
            return self.plan
        plan = _for_another_road(self.plan).revised(sequence={"start": "0 m"})
        return plan.revised(project=dict.fromkeys(("client", "road", "job", "remarks")))

    def begin_job(self, plan: Plan) -> Session:
        """Measure into a new survey, which has the name of the plan's job."""
        survey = self.begin(plan.project.job, plan)
        self._given, self._edited, self._edited_in, self.detour = None, plan, self.chosen, None
        self.system, self.example, self.outgrew_its_file = plan.units, False, False
        return survey

    @property
    def plan_for_files(self) -> Plan | None:
        """For importing a file. Another survey's plan gives only its `[file]`, never its geometry."""
        if self._edited and not self._edited_in:
            return self._edited
        latest = self._edited or (self.plan if self.plan.test == "fwd" else None)
        if not (latest and (table := latest.as_dict().get("file"))):
            return self._given
        given = self._given if self._given and self._given.test == "fwd" else Plan.from_dict({})
        return given.revised(file=None).revised(file=table)

    def import_file(
        self,
        path: Path,
        own_plan: Plan | None = None,
        earlier: Earlier = "refuse",
        answered: Plan | None = None,
    ) -> list[str]:
        """Returns what was left out of the file, and what would hold back its verdicts.

        Parameters
        ----------
        own_plan
            Says how the file is read, and becomes its survey's. It may be of any test.
        earlier
            What to do if the file was imported before, and has changed.
        answered
            The plan as the table's grid left it. Its `[file]` passes to the survey's, for the next file.
        """
        before = self.plan_for_files or Plan.from_dict({})
        plan = own_plan or answered or self.plan_for_files
        records, account = read_explained(path, plan)
        self._open(records[0].simulated, surveying=False)
        file = Import(path.name, records, None, earlier)
        (done,) = import_files(self.file, [replace(file, survey=self._survey_for(file))], plan)
        survey_id = self.file.keys_of(done.ids[0])[0]
        self.choose(next(survey for survey in self.file.surveys() if survey.id == survey_id))
        if own_plan:
            self.use_plan(own_plan)
            self.example = False
        elif answered and (answered.as_dict() != before.as_dict() or answered.as_dict().get("file")):
            self.use_plan(with_reading(self.plan, answered))
        holding = [f"No go until this is settled: {each}" for each in doubts_of(records, plan)]
        return [*holding, *done.warnings, *account.left_out]

    def _survey_for(self, file: Import) -> str | None:
        """The app does not ask, and two roads must not share a plan, so each file gets a survey of its own.

        Only a file that has grown, or a hammer shot that may be stacked with those just imported, joins one.
        """
        store, chosen, test = self.file, self.chosen, file.records[0].test
        if file.earlier == "replace":  # it goes where the earlier version is
            return None
        is_of_shots = chosen and chosen.imported and chosen.test == test and test in STACKED
        if chosen and is_of_shots and not any(each.result for each in store.entries(chosen.id)):
            return chosen.name
        tests = {survey.name: survey.test for survey in store.surveys()}
        if file.name not in tests or (
            tests[file.name] == test and (file.earlier == "keep" or is_known(store, file))
        ):
            return file.name
        return next(name for number in count(2) if (name := f"{file.name} ({number})") not in tests)

    def update(
        self, record_id: int, orders: Sequence[Order], progress: Progress, watch: Watch = lambda *_: None
    ) -> None:
        """Analyse some of a record's station, and bring up to date all that rests on it."""
        survey_id, station_id, _ = self.file.keys_of(record_id)
        live = self.survey
        is_unfinished = bool(live and live.station_id == station_id and not live.finished)
        try:
            update(
                self.file,
                survey_id,
                orders,
                [station_id],
                drops_to_come=is_unfinished,
                stations_to_come=live is not None,
                progress=progress,
                watch=watch,
            ).raise_first()
        finally:
            self.refresh()

    def catch_up(self, progress: Progress) -> list[str]:
        """As the session's, if a survey is being measured."""
        try:
            return self.survey.catch_up(progress) if self.survey else []
        finally:
            self.refresh()

    def freshness(self) -> list[outdated.Freshness]:
        """How the survey's results compare with the plan."""
        if not self.chosen:
            return []
        plan = with_beneath(self.plan, self.file, self.chosen.id)
        return list(outdated.freshness(self.file, self.chosen.id, Analysis(plan)))

    def combine(self, record_id: int, progress: Progress) -> tuple[Place, Result]:
        """Fit together the different tests at a record's place."""
        station_id = self.file.keys_of(record_id)[1]
        if place := next((each for each in places(self.file) if station_id in each.station_ids), None):
            return place, combine(self.file, place, progress=progress)
        raise AnalysisError(
            "there is nothing to combine here. It takes an accepted drop and a walkaway or an SPA test "
            "in this file, at the same chainage."
        )

    def analyse_survey(self, progress: Progress) -> Reanalysis:
        """Every record that the plan has not been applied to."""
        if self.chosen is None:
            return Reanalysis()
        try:
            # The other cores are left to the screen and the device.
            return reanalyse(self.file, self.plan, survey=self.chosen.name, jobs=1, progress=progress)
        finally:
            self.refresh()

    def refresh(self) -> None:
        """Take up what has been stored by another route than the survey that is being measured."""
        if self.survey:
            self.survey.refresh()
        self._read_road()

    def decide(self, record_id: int, rejected: str | None) -> None:
        with changing(self.file):
            decide(self.file, record_id, None if rejected is None else "operator", rejected or "")
        if self.survey:
            self.survey.refresh()
        self.note_change(record_id)

    def note_change(self, record_id: int) -> None:
        if self.survey:
            station = self.file.station(self.file.keys_of(record_id)[1], [headline(self.plan)])
            self.road = self.road | {station.id: station}

    def close(self) -> None:
        """An impact that is being recorded at this very moment is stored too."""
        if self.instrument:
            self.instrument.close()
        with suppress(StoreError):  # the crew was asked before quitting
            (self.survey.keep_strays if self.survey else self.keep_early_impacts)()
        self._replace(None, surveying=False)

    def _read_road(self) -> None:
        if self.survey:
            self.road = {each.id: each for each in self.file.stations(self.survey.id, [headline(self.plan)])}
            self.lot = present_lot(self.file, self.survey.id, self.plan.units, self.survey.station_id)
            drops = self.detour.station if self.detour else None
            is_there = drops and drops.chainage == self.survey.site.chainage
            self.joint_verdict = stored_verdict(self.file, drops.id) if drops and is_there else None

    def _suits(self, survey: Survey) -> bool:
        instrument = self.instrument
        if instrument is None or survey.imported or survey.test != instrument.rig.test:
            return False
        return None in (survey.simulated, instrument.simulated) or survey.simulated == instrument.simulated

    def _file_for(self, simulated: bool) -> Store | None:
        """The file that is open, if such records go there."""
        return (
            self.store if self.db or (self.store and home.is_for_practice(self.store) == simulated) else None
        )

    def _open(self, simulated: bool, surveying: bool) -> None:
        """The file for such records, with the surveying lock if it is to be measured into."""
        suited, chosen = self._file_for(simulated), self.chosen
        if suited and (self._surveying or not surveying):
            return
        if self.db is None:
            self._replace(home.open_default(simulated), surveying=True)
        else:
            self._replace(Store(self.db, "survey" if surveying else "create"), surveying)
        self.chosen = chosen if suited else None

    def _replace(self, store: Store | None, surveying: bool) -> None:
        if self.store:
            self.store.close()
        self.store, self._surveying, self.survey, self.chosen = store, surveying, None, None

    def _replace_rig(self, rig: ChosenRig) -> None:
        if self.instrument:
            self.instrument.close()
        self.instrument, self.survey, self.notice = OperatedRig(rig), None, rig.notice
        self.instrument.has_operator, self.detour = True, None

    def _plan_for(self, test: str, survey: Survey | None = None) -> None:
        """The plan given at the start, the survey's own, the one last edited, or else an example."""
        example = default_plan(test, self.system) if test in _FIELD_TESTS else Plan.from_dict({"test": test})
        given, remembered = self.given_for(survey), plan_to_resume(self.file, survey) if survey else None
        had, self.outgrew_its_file = None if given else self._given, False
        if given and given.test == test:
            plan = with_typed_cores(given, remembered)
        elif remembered:
            plan = remembered
            self.outgrew_its_file = bool(had and not same_analysis(had.as_toml(), plan.as_toml()))
        elif self._edited and self._edited.test == test:
            plan = self._edited.revised(geometry=None, window=None)
            plan = plan if self._edited_in is None else _for_another_road(plan)
        else:
            plan = example
        self.plan = self.in_units(plan)
        rules = (
            [default_plan(test, each).accept for each in ("metric", "us")] if test in _FIELD_TESTS else [()]
        )
        self.example = plan.accept in rules and plan is not given and not had and not plan.project.job


def _for_another_road(plan: Plan) -> Plan:
    """One road's dead sensors, window, sections and cores must not pass unseen to the next."""
    plan = plan.revised(window=None, **({"geometry": {"exclude": None}} if plan.geometry.exclude else {}))
    with suppress(PlanError):  # only the cores give a thickness
        return plan.revised(section=None, thicknesses=None)
    return plan


def _opened_to_review(db: Path) -> Store:
    try:
        return Store(db, "create")
    except StoreError:
        if not db.exists():
            raise
        return Store(db, "read")


def remembered(rig: str) -> ChosenRig:
    if rig in SIMULATED_RIGS:
        return choose_rig(rig)
    return ChosenRig(parse_rig(rig, "the survey's rig"), rig, simulate=False)
