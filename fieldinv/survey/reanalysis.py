"""A stored survey analysed again, on every core. Results are stored as they come, so it can resume."""

import os
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.progress import Progress, silent
from fieldinv._base.workers import Pool, pool_of
from fieldinv.analysis import pipeline
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.survey.road import chosen_surveys
from fieldinv.survey.store import Store

_STAGE = "Reanalysing"


@dataclass(frozen=True)
class Correction:
    """A change made to each record on its way to the analysis; the stored record stays as it is."""

    apply: Callable[[Record], Record]
    """Must be picklable."""
    note: str
    """Added to each result. It must tell this correction from any other, as it marks what is done."""


@dataclass
class Reanalysis:
    """What one call did."""

    verdicts: Counter[str | None] = field(default_factory=Counter)
    """Of the records analysed now."""
    already_done: int = 0
    failures: dict[int, str] = field(default_factory=dict)
    """Why a record could not be analysed, by its id. It keeps its older result."""

    @property
    def analysed(self) -> int:
        return self.verdicts.total()


@dataclass(frozen=True)
class _Analysis:
    plan: Plan
    method: str | None
    search: str
    seed: int
    correction: Correction | None

    def __call__(self, task: tuple[Record, Sequence[Result]], progress: Progress) -> Result | str:
        record, earlier = task
        try:
            result = pipeline.invert(
                self.correction.apply(record) if self.correction else record,
                self.plan,
                method=self.method,
                search=self.search,
                seed=self.seed,
                earlier=earlier,
                progress=progress,
            )
        except (AnalysisError, PlanError) as error:
            return str(error)
        return replace(result, notes=(*result.notes, self.correction.note)) if self.correction else result


def reanalyse(
    db: str | PathLike[str],
    plan: Plan,
    *,
    survey: str | None = None,
    method: str | None = None,
    search: str = "auto",
    seed: int = 0,
    jobs: int | None = None,
    again: bool = False,
    correction: Correction | None = None,
    progress: Progress = silent,
) -> Reanalysis:
    """Analyse the accepted records of the plan's test whose latest result is not from this analysis.

    Older results are kept. The answers do not depend on `jobs`. Workers are new processes, so a script must
    call this under `if __name__ == "__main__":` unless `jobs` is 1.

    Parameters
    ----------
    survey
        A survey's name; by default all in the file.
    jobs
        How many processes; by default one for each core.
    again
        Analyse the records that are up to date too.
    """
    pipeline.validate(plan, method, search)
    analysis, done = _Analysis(plan, method, search, seed, correction), Reanalysis()
    with Store(db, "write") as store:
        surveys = _surveys(store, survey, plan)
        wanted = [record_id for each in surveys for record_id in _due(store, each, analysis, again)]
        done.already_done = sum(one.accepted for each in surveys for one in store.stations(each)) - len(
            wanted
        )
        with pool_of(analysis, min(jobs or _cores(), len(wanted)), progress) as pool:
            _work(store, wanted, pool, done, progress)
    return done


def _cores() -> int:
    # Windows can wait on no more than 61 processes.
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 61)


def _surveys(store: Store, name: str | None, plan: Plan) -> list[int]:
    surveys = chosen_surveys(store, name)
    if found := [survey.id for survey in surveys if survey.test == plan.test]:
        return found
    tests = " and ".join(sorted({survey.test for survey in surveys}))
    raise PlanError(f'{plan.source}: test is "{plan.test}", but the records are of {tests}')


def _due(store: Store, survey: int, analysis: _Analysis, again: bool) -> list[int]:
    correction = analysis.correction
    due = set(
        store.pending(
            analysis.plan, method=analysis.method, search=analysis.search, seed=analysis.seed, survey=survey
        )
    )
    for entry in store.entries(survey) if again or correction else ():
        corrected = correction and entry.result and correction.note in entry.result.notes
        if entry.role == "test" and entry.rejected is None and (again or not corrected):
            due.add(entry.id)
    return sorted(due)


def _work(store: Store, ids: Sequence[int], pool: Pool, done: Reanalysis, progress: Progress) -> None:
    """A station's records go one after another, since each is checked against those before it."""
    upcoming, waiting = deque(ids), dict[int, deque[int]]()

    def begin(station: int) -> None:
        record_id = waiting[station][0]
        pool.submit(station, (store.record(record_id), store.earlier_results(record_id)))

    while upcoming or waiting:
        while upcoming and len(waiting) < pool.room:
            station = store.entry(upcoming[0]).station_id
            waiting.setdefault(station, deque()).append(upcoming.popleft())
            if len(waiting[station]) == 1:
                begin(station)
        progress(_STAGE, (done.analysed + len(done.failures)) / len(ids))
        if not (finished := pool.finished()):
            continue
        with store.batch():
            for station, outcome in finished:
                _keep(store, waiting[station].popleft(), outcome, done)
        for station, _ in finished:
            if waiting[station]:
                begin(station)
            else:
                del waiting[station]


def _keep(store: Store, record_id: int, outcome: Result | str, done: Reanalysis) -> None:
    if isinstance(outcome, str):
        done.failures[record_id] = outcome
    else:
        done.verdicts[store.add_result(record_id, outcome).verdict] += 1
