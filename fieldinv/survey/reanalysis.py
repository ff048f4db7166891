"""A stored survey analysed again, on every core: its drops, then its device, then its stations.

Results are stored as they come, and no step depends on a later one, so a resumed run gives the same answers.
"""

import os
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from os import PathLike

from fieldinv._base import arguments
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.progress import Progress, silent
from fieldinv._base.workers import Pool, pool_of
from fieldinv.analysis import pipeline
from fieldinv.model.arguments import PlanLike, as_optional_plan
from fieldinv.model.cores import CoreTable
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.store import Calibration, Candidate, Recalibration, Store, opened
from fieldinv.survey.device import device_of, update_device
from fieldinv.survey.file_settings import unheeded
from fieldinv.survey.loading import Loaded, load
from fieldinv.survey.road.road import chosen_surveys
from fieldinv.survey.road_plans import adopt, latest_plan, plan_last_used
from fieldinv.survey.station_fits import StationFit, design_following, due_fit
from fieldinv.survey.stored import Analysis, keep, redesign_stored

_STAGE = "Reanalysing"
_STATIONS_REDESIGNED_AT_ONCE = 8


@dataclass
class Reanalysis:
    """What one call did."""

    verdicts: Counter[str | None] = field(default_factory=Counter)
    """Of the records analysed now."""
    already_done: int = 0
    failures: dict[int, str] = field(default_factory=dict)
    """Why a record could not be analysed, by its id. It keeps its older result."""
    warnings: list[str] = field(default_factory=list)
    """What the plan says of reading files, and could not be applied to the stored records."""
    redesigned: int = 0
    """Those of the records analysed whose fit stood, so that only their design was worked again."""
    stations: Counter[str | None] = field(default_factory=Counter)
    """The verdicts of the stations whose drops were fitted together now."""
    device_notes: list[str] = field(default_factory=list)
    """What the drops say of the device that took them."""

    @property
    def analysed(self) -> int:
        return self.verdicts.total()


def _attempt(analysis: Analysis, task: Loaded | StationFit, progress: Progress) -> Result | str:
    if isinstance(task, StationFit):
        return task.solve(progress)
    try:
        return analysis.of(task, progress)
    except (AnalysisError, PlanError) as error:
        return str(error)


def reanalyse(
    db: str | PathLike[str] | Store,
    plan: PlanLike | None = None,
    *,
    survey: str | None = None,
    method: str | None = None,
    search: str = "auto",
    seed: int = 0,
    jobs: int | None = None,
    again: bool = False,
    calibration: Calibration | None = None,
    progress: Progress = silent,
) -> Reanalysis:
    """Analyse the records of the plan's test whose current result is not from this analysis.

    A record that only a check had rejected is tried too, and counts again if it now passes. The device is
    then estimated from all a survey's drops, and each station's drops are fitted together.
    Older results are kept. The answers do not depend on `jobs`. Workers are new processes, so a script must
    call this under `if __name__ == "__main__":` unless `jobs` is 1.

    Parameters
    ----------
    plan
        By default each survey's own, with the sections and cores that the file keeps.
    survey
        A survey's name; by default all in the file.
    jobs
        How many processes; by default one for each core.
    again
        Analyse the records that are up to date too.
    calibration
        Stored first, so that it applies to this analysis and every later one.
    """
    given, seed, progress = as_optional_plan(plan), arguments.seed(seed), arguments.progress(progress)
    jobs = (0 if jobs is None else arguments.whole(jobs, "jobs", 0)) or _cores()
    again = again is not None and arguments.flag(again, "again")
    calibration = None if calibration is None else arguments.one(calibration, "calibration", Calibration)
    if given:
        pipeline.validate(given, method, search)
    done = Reanalysis()
    with opened(db, "write") as store:
        for analysis, surveys in _analyses(store, survey, given, method, search, seed):
            own, found = analysis.plan, list[Candidate]()
            for survey_id in surveys:
                if calibration:
                    store.recalibrate(survey_id, calibration)
                done.warnings += unheeded(store, survey_id, own) if given else []
                store.take_project(survey_id, own.as_toml())
                found += store.candidates(own, method, search, seed, survey_id)
            due = [each for each in found if again or not each.up_to_date]
            done.already_done += sum(each.up_to_date and not (again or each.rejected) for each in found)
            standing = [each.id for each in due if each.fit_stands and not again]
            redesigned = _redesign(store, standing, own, done, progress)
            wanted = [each.id for each in due if each.id not in redesigned]
            of_drops = surveys if own.test == "fwd" else []
            stations = [station.id for survey_id in of_drops for station in store.stations(survey_id)]
            tasks = max(len(wanted), len(stations) if own.layers else 0)
            with pool_of(partial(_attempt, analysis), min(jobs, tasks), progress) as pool:
                _work(store, wanted, pool, done, progress, own.along.table)
                for survey_id in of_drops:
                    update_device(store, survey_id, progress)
                    done.device_notes += device.notes if (device := device_of(store, survey_id)) else ()
                _fit_stations(store, stations, pool, done, progress)
            for each in found:
                if each.rejected:  # it was out already, and stays out
                    done.failures.pop(each.id, None)
    return done


def _analyses(
    store: Store, name: str | None, given: Plan | None, method: str | None, search: str, seed: int
) -> list[tuple[Analysis, list[int]]]:
    """Each analysis and its surveys. There are several where surveys have their own plans or cores."""
    plans = dict.fromkeys(_surveys(store, name, given), given) if given else _own_plans(store, name)
    found: dict[int, tuple[Analysis, list[int]]] = {}
    with store.batch():
        for survey_id, plan in plans.items():
            pipeline.validate(plan, method, search)
            adopted = adopt(store, survey_id, plan, method)
            found.setdefault(id(adopted), (Analysis(adopted, method, search, seed), []))[1].append(survey_id)
    return list(found.values())


def _own_plans(store: Store, name: str | None) -> dict[int, Plan]:
    plans = {}
    for survey in chosen_surveys(store, name):
        if (plan := latest_plan(store, survey.id, plan_last_used(store, survey.id) or survey.plan)) is None:
            raise PlanError(f'the survey "{survey.name}" has no plan yet; give one with --plan')
        plans[survey.id] = plan
    return plans


def _cores() -> int:
    # Windows can wait on no more than 61 processes.
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 61)


def _surveys(store: Store, name: str | None, plan: Plan) -> list[int]:
    surveys = chosen_surveys(store, name)
    if found := [survey.id for survey in surveys if survey.test == plan.test]:
        return found
    tests = " and ".join(sorted({survey.test for survey in surveys}))
    raise PlanError(f'{plan.source}: test is "{plan.test}", but the records are of {tests}')


def _redesign(store: Store, ids: Sequence[int], plan: Plan, done: Reanalysis, progress: Progress) -> set[int]:
    """Returns the records that needed no more than this."""
    by_station, redesigned = defaultdict(list), set()
    for record_id in ids:
        by_station[store.entry(record_id).station_id].append(record_id)
    stations = list(by_station)
    for start in range(0, len(stations), _STATIONS_REDESIGNED_AT_ONCE):
        progress("Designing", start / len(stations))
        with store.batch():
            for station_id in stations[start : start + _STATIONS_REDESIGNED_AT_ONCE]:
                with design_following(store, station_id):
                    results = {each: redesign_stored(store, each, plan) for each in by_station[station_id]}
                done.verdicts.update(result.verdict for result in results.values() if result)
                redesigned |= {each for each, result in results.items() if result}
    done.redesigned += len(redesigned)
    return redesigned


def _work(
    store: Store,
    ids: Sequence[int],
    pool: Pool,
    done: Reanalysis,
    progress: Progress,
    cores: CoreTable | None,
) -> None:
    """A station's records go one after another, since each is checked against those before it."""
    upcoming, waiting = deque(ids), dict[int, deque[int]]()
    before = done.analysed + len(done.failures)
    applied: dict[int, Recalibration | None] = {}

    def begin(station: int) -> None:
        loaded = load(store, waiting[station][0])
        applied[station] = loaded.recalibration
        pool.submit(station, loaded)

    while upcoming or waiting:
        while upcoming and len(waiting) < pool.room:
            station = store.entry(upcoming[0]).station_id
            waiting.setdefault(station, deque()).append(upcoming.popleft())
            if len(waiting[station]) == 1:
                begin(station)
        progress(_STAGE, (done.analysed + len(done.failures) - before) / len(ids))
        if not (finished := pool.finished()):
            continue
        with store.batch():
            for station, outcome in finished:
                record_id, recalibration = waiting[station].popleft(), applied.pop(station)
                if isinstance(outcome, str):
                    done.failures[record_id] = outcome
                else:
                    done.verdicts[keep(store, record_id, outcome, recalibration, cores).verdict] += 1
        for station, _ in finished:
            if waiting[station]:
                begin(station)
            else:
                del waiting[station]


def _fit_stations(store: Store, ids: Sequence[int], pool: Pool, done: Reanalysis, progress: Progress) -> None:
    upcoming, in_hand = deque(ids), dict[int, StationFit]()
    while upcoming or in_hand:
        while upcoming and len(in_hand) < pool.room:
            station = upcoming.popleft()
            if fit := due_fit(store, station):
                in_hand[station] = fit
                pool.submit(station, fit)
        if not in_hand:
            return
        progress("Fitting stations", 1 - (len(upcoming) + len(in_hand)) / len(ids))
        if not (finished := pool.finished()):
            continue
        with store.batch():
            for station, result in finished:
                in_hand.pop(station).keep(store, result)
                if result.method:
                    done.stations[result.verdict] += 1
