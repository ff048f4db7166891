"""The one route by which a survey is brought up to date: its records, device, stations and lots, in order.

Whoever changes a survey writes a row and calls `update`. Everything is stored as it comes, and no step
depends on a later one, so a run that is resumed gives the same answers.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import TypeAlias

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.progress import COMPILING, Progress, silent
from fieldinv.model.finding import listed
from fieldinv.model.result import Result
from fieldinv.store import Station, Store
from fieldinv.survey import outdated
from fieldinv.survey.beneath import with_beneath
from fieldinv.survey.fits import Analysis, RecordFit, StationFit
from fieldinv.survey.importing import stack_waiting_shots
from fieldinv.survey.judging import changing, keep
from fieldinv.survey.lots import keep_lots
from fieldinv.survey.plans import adopt, kept_plans, plan_for_some_records, unused
from fieldinv.survey.soft_blow import compare_points
from fieldinv.survey.workers import Pool, Workers

Failure: TypeAlias = AnalysisError | PlanError
Watch: TypeAlias = Callable[[int, Result | Failure | Station], object]
"""Told a record's id with its result or failure, or a station's id with the station, once that is stored.

A point that its deck then puts down to a soft blow is told again.
"""

_HERE = Workers()


@dataclass(frozen=True)
class Order:
    """An analysis, and the records that are to have it."""

    analysis: Analysis
    record_ids: Sequence[int] | None = None
    """These are analysed whatever they have. With None, the plan becomes the survey's own, and is applied to
    every record that is out of date under it.
    """
    again: bool = False
    """Whether the survey's records that are up to date are analysed too."""


@dataclass
class Reanalysis:
    """What one call did."""

    verdicts: Counter[str | None] = field(default_factory=Counter)
    """Of the records analysed now."""
    already_done: int = 0
    errors: dict[int, Failure] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    """What of the plan could not be applied, or applies nowhere."""
    redesigned: int = 0
    """Those of the records analysed whose fit stood, so that they were only designed and judged again."""
    stations: Counter[str | None] = field(default_factory=Counter)
    """The verdicts of the stations whose drops were fitted together now."""
    revised: list[str] = field(default_factory=list)
    """Each other station whose verdict changed with what is now known of the device, in words."""
    device_notes: list[str] = field(default_factory=list)
    """What the drops say of the device that took them."""
    surveys: list[int] = field(default_factory=list)

    @property
    def analysed(self) -> int:
        return self.verdicts.total()

    @property
    def failures(self) -> dict[int, str]:
        """Why a record could not be analysed, by its id. It keeps its older result."""
        return {record_id: str(error) for record_id, error in self.errors.items()}

    def raise_first(self) -> None:
        for error in self.errors.values():
            raise error


def update(
    store: Store,
    survey_id: int,
    orders: Sequence[Order] = (),
    stations: Iterable[int] = (),
    *,
    drops_to_come: bool = False,
    stations_to_come: bool = False,
    workers: Workers = _HERE,
    progress: Progress = silent,
    watch: Watch = lambda *_: None,
    done: Reanalysis | None = None,
) -> Reanalysis:
    """Analyse the records in the orders, and then work out again all that rests on them.

    The other stations follow a new estimate of the device too. While the survey is still growing or being
    analysed that would take time as its square, so then only those follow that have had no estimate at all.

    Parameters
    ----------
    stations
        Those whose rows have changed, besides the stations of the records analysed.
    drops_to_come, stations_to_come
        What a crew has still to measure. A station is not fitted before its last drop.
    done
        To add to.
    """
    run = _Update(store, survey_id, _Reporter(progress), watch, done or Reanalysis())
    run.done.surveys.append(survey_id)
    orders = [*orders, *_joints_behind(store, survey_id, stations := list(stations))]
    with changing(store):
        analyses = [run.with_plan_kept(order) for order in orders]
        due, excused = run.due_records(orders, analyses)
    own = dict.fromkeys([*stations, *(store.keys_of(record_id)[1] for record_id in due)])
    if any(order.record_ids is None for order in orders):
        own |= dict.fromkeys(station.id for station in store.stations(survey_id))
    tasks = max(len(due), len(own) if any(each.plan.layers for each in analyses) else 0)
    with workers.pool(partial(_attempt, analyses), tasks, run.report) as pool:
        run.analyse(due, analyses, pool)
        run.compare_points()
        if not drops_to_come:
            run.estimate_device()
            with changing(store):
                for station_id in own:
                    store.link_tested_together(station_id)
            run.fit_stations([each for each in own if set(store.drops(each).unanalysed) <= due.keys()], pool)
            run.follow_device(own, analyses[:1], stations_to_come, pool)
            run.follow_taps(pool, workers)
            keep_lots(store, survey_id)
    for record_id in excused:
        run.done.errors.pop(record_id, None)
    return run.done


def _joints_behind(store: Store, survey_id: int, stations: Sequence[int]) -> Iterator[Order]:
    """Those that take another bending factor, now that a mid-slab drop at these stations has changed."""
    changed = (each for key in stations for each in store.entries(station_id=key, with_results=False))
    if first := min((each.id for each in changed if each.site.drop_kind == "mid-slab"), default=0):
        later = [
            each for each in store.statuses(survey_id) if each.id > first and each.plan_id and not each.method
        ]
        for plan in islice(kept_plans(store, survey_id), bool(later)):
            behind = (each for each in later if outdated.bends_otherwise(store, each.id, plan))
            yield from (Order(Analysis(plan, seed=int(each.seed or 0)), [each.id]) for each in behind)


def _attempt(
    analyses: Sequence[Analysis], task: tuple[RecordFit, int] | StationFit, progress: Progress
) -> tuple[Result | Failure, bool]:
    """The outcome, and whether it took a new fit."""
    if isinstance(task, StationFit):
        return (kept := task.rejudged()) or task.solve(progress), not kept
    fit, analysis = task[0], analyses[task[1]]
    try:
        return (kept := fit.rejudged(analysis)) or fit.solve(analysis, progress), not kept
    except (AnalysisError, PlanError) as error:
        return error, False


@dataclass
class _Reporter:
    """One fit reports its own stages. Among several, the progress is that of them all."""

    progress: Progress
    overall: tuple[str, float] | None = None

    def __call__(self, stage: str, fraction: float) -> None:
        self.progress(*((stage, fraction) if stage == COMPILING or not self.overall else self.overall))

    def reach(self, stage: str, finished: int, count: int) -> None:
        self.overall = (stage, finished / count) if count > 1 else None
        self.progress(stage, finished / count)


@dataclass
class _Update:
    store: Store
    survey_id: int
    report: _Reporter
    watch: Watch
    done: Reanalysis
    _fit_ids: dict[int, int | None] = field(default_factory=dict)
    """By record, the result whose fit still holds, so that it lacks only a design or a verdict."""
    _verdicts: dict[int, str | None] = field(default_factory=dict)
    """Of the records analysed now."""

    def with_plan_kept(self, order: Order) -> Analysis:
        analysis = order.analysis
        take = adopt if order.record_ids is None else plan_for_some_records
        plan = take(self.store, self.survey_id, analysis.plan, analysis.method)
        return replace(analysis, plan=with_beneath(plan, self.store, self.survey_id))

    def due_records(
        self, orders: Sequence[Order], analyses: Sequence[Analysis]
    ) -> tuple[dict[int, int], list[int]]:
        """By a record's id, the analysis that is due; and those that were out already, and may stay so."""
        due, excused = dict[int, int](), list[int]()
        for index, (order, analysis) in enumerate(zip(orders, analyses, strict=True)):
            if order.record_ids is not None:
                due |= dict.fromkeys(order.record_ids, index)
                continue
            self.done.warnings += stack_waiting_shots(self.store, self.survey_id, analysis.plan)
            self.done.warnings += map(str, unused(self.store, self.survey_id, analysis.plan))
            found = list(outdated.freshness(self.store, self.survey_id, analysis))
            replaced = {each.record.method for each in found if each.record.method != each.method}
            if any(replaced):
                methods = listed(sorted(filter(None, replaced)))
                self.done.warnings.append(f"The results by {methods} count no more, but can be restored.")
            for each in found:
                if each.up_to_date and not order.again:
                    self.done.already_done += not each.record.rejection
                    continue
                due[each.record.id] = index
                excused += [each.record.id] if each.record.rejection else []
                if each.fit_holds and not order.again:
                    self._fit_ids[each.record.id] = each.record.fit_id
        return due, excused

    def analyse(self, due: dict[int, int], analyses: Sequence[Analysis], pool: Pool) -> None:
        """A station's records go one after another, since each is checked against those before it."""
        store, upcoming, waiting = self.store, deque(due), dict[int, deque[int]]()
        in_hand, count = dict[int, RecordFit](), 0

        def begin(station: int) -> None:
            record_id = waiting[station][0]
            in_hand[station] = RecordFit.load(store, record_id, self._fit_ids.get(record_id))
            pool.submit(station, (in_hand[station], due[record_id]))

        while upcoming or waiting:
            while upcoming and len(waiting) < pool.room:
                station = store.keys_of(upcoming[0])[1]
                waiting.setdefault(station, deque()).append(upcoming.popleft())
                if len(waiting[station]) == 1:
                    begin(station)
            self.report.reach("Analysing", count, len(due))
            if not (finished := pool.finished()):
                continue
            outcomes = {}
            with changing(store):
                for station, (outcome, is_new_fit) in finished:
                    record_id, under = waiting[station].popleft(), in_hand.pop(station).recalibration
                    if isinstance(outcome, Result):
                        cores = analyses[due[record_id]].plan.along.table
                        fit_id = None if is_new_fit else self._fit_ids[record_id]
                        outcome = keep(store, record_id, outcome, under, cores, fit_id)
                        self.done.redesigned += not is_new_fit
                        self.done.verdicts[outcome.verdict] += 1
                        self._verdicts[record_id] = outcome.verdict
                    else:
                        self.done.errors[record_id] = outcome
                    outcomes[record_id] = outcome
            count += len(finished)
            for record_id, outcome in outcomes.items():
                self.watch(record_id, outcome)
            for station, _ in finished:
                if waiting[station]:
                    begin(station)
                else:
                    del waiting[station]

    def compare_points(self) -> None:
        if self.store.test_of(self.survey_id) != "spa":
            return
        with changing(self.store):
            amended = compare_points(self.store, self.survey_id)
        for record_id in sorted(amended.keys() & self._verdicts.keys()):
            self.done.verdicts += Counter([amended[record_id].verdict])
            self.done.verdicts -= Counter([self._verdicts[record_id]])
            self.watch(record_id, amended[record_id])

    def estimate_device(self) -> None:
        self.report.reach("Estimating the device", 0, 1)
        known = outdated.device_in_force(self.store, self.survey_id)
        found = outdated.device_now(self.store, self.survey_id)
        if (known or found) and not (known and found and known.is_like(found)):
            self.store.keep_device(self.survey_id, found.stored() if found else None)
        self.done.device_notes += found.notes if found else ()

    def follow_device(
        self, own: Iterable[int], asked: Sequence[Analysis], is_growing: bool, pool: Pool
    ) -> None:
        store, kept = self.store, self.store.device(self.survey_id)
        keys = set(store.stations_behind_device(self.survey_id)).difference(own)
        others = {key: store.drops(key) for key in keys}
        behind = [
            key
            for key, drops in sorted(others.items())
            if not drops.unanalysed and outdated.needs_fit(drops, kept.id if kept else None)
        ]
        if behind and (is_growing or self._has_records_to_come(asked)):
            behind = [key for key in behind if not ((joint := others[key].joint) and joint.device_id)]
        before = [store.station(key) for key in behind]
        self.fit_stations(behind, pool)
        for old in before:
            if (verdict := store.station(old.id).verdict) != old.verdict:
                change = f"Station {old.name} is now {verdict}, not {old.verdict}"
                self.done.revised.append(f"{change}, with the device as it is now known")

    def follow_taps(self, pool: Pool, workers: Workers) -> None:
        """Fit again the stations of drops, in any survey, whose hammer tests have changed."""
        store, behind = self.store, defaultdict(list)
        for key in store.tapped_stations(self.survey_id):
            if not ((drops := store.drops(key)).joint or drops.unanalysed):
                behind[drops.survey_id].append(key)
        self.fit_stations(behind.pop(self.survey_id, []), pool)
        for survey_id, keys in behind.items():
            update(
                store, survey_id, stations=keys, stations_to_come=True, workers=workers, progress=self.report
            )
            for each in (each for each in map(store.station, keys) if each.verdict):
                self.done.revised.append(
                    f"The drops at station {each.name} are now {each.verdict}: {each.reason}"
                )

    def _has_records_to_come(self, asked: Sequence[Analysis]) -> bool:
        for analysis in asked:
            return any(each.is_pending for each in outdated.freshness(self.store, self.survey_id, analysis))
        return any(not (each.plan_id or each.rejection) for each in self.store.statuses(self.survey_id))

    def fit_stations(self, ids: Sequence[int], pool: Pool) -> None:
        store, upcoming, in_hand = self.store, deque(ids), dict[int, StationFit]()
        device_id = kept.id if (kept := store.device(self.survey_id)) else None
        while upcoming or in_hand:
            while upcoming and len(in_hand) < pool.room:
                station = upcoming.popleft()
                drops = store.drops(station)
                if outdated.needs_fit(drops, device_id):
                    is_worthwhile = outdated.is_worth_a_fit(drops, device_id)
                    in_hand[station] = StationFit.load(store, drops, is_worthwhile)
                    pool.submit(station, in_hand[station])
            if not in_hand:
                return
            self.report.reach("Fitting stations", len(ids) - len(upcoming) - len(in_hand), len(ids))
            if not (finished := pool.finished()):
                continue
            with changing(store):
                # If a drop has changed meanwhile, the result is stored all the same, but is not the answer.
                for station, (result, is_new_fit) in finished:
                    fit = in_hand.pop(station)
                    store.add_joint_result(result, fit.inputs, fit.basis)
                    self.done.stations.update([result.verdict] if result.method and is_new_fit else [])
            for station, _ in finished:
                self.watch(station, store.station(station))
