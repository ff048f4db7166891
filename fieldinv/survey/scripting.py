"""The documented calls that change a survey. Each writes its rows, and calls `update`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any, get_args

from fieldinv._base import arguments
from fieldinv._base.errors import PlanError, StoreError
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis import pipeline
from fieldinv.model.arguments import PlanLike, as_optional_plan, as_plan
from fieldinv.model.lot import Lot
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Rejection
from fieldinv.model.result import Result
from fieldinv.store import Calibration, Store, Survey, opened
from fieldinv.store.connection import Mode
from fieldinv.store.lock import FileLock
from fieldinv.store.rows import key_of
from fieldinv.survey import corrections
from fieldinv.survey.beneath import changed_beneath, with_beneath
from fieldinv.survey.fits import Analysis
from fieldinv.survey.importing import Import, store_file
from fieldinv.survey.judging import changing, follow_result
from fieldinv.survey.lots import lots_of
from fieldinv.survey.outdated import freshness
from fieldinv.survey.plans import ignored_file_settings, own_plan
from fieldinv.survey.road.road import chosen_surveys
from fieldinv.survey.update import Order, Reanalysis, update
from fieldinv.survey.workers import Workers


class UpdatingStore(Store):
    """A survey file as `fieldinv.Store` opens it: a call that adds or decides is followed by `update`.

    So a station whose results or rejections change is fitted again before the call returns. Inside a `batch`,
    each station is fitted once, when the batch ends.
    """

    def __init__(self, path: str | PathLike[str], mode: Mode = "create") -> None:
        super().__init__(path, mode)
        self._touched: dict[int, set[int]] | None = None
        """By survey, the stations changed in the open batch. Only the thread in the batch touches it."""
        self.revised: list[str] = []
        """Private: the other stations whose verdicts the last call changed, in words."""

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Make the calls in a block all or nothing, durable when it ends. Other threads wait for it."""
        touched: dict[int, set[int]] = defaultdict(set)
        with changing(self):
            outer, self._touched = self._touched, touched if self._touched is None else self._touched
            try:
                yield
            finally:
                self._touched = outer
        for survey_id, stations in touched.items():
            self.revised = update(self, survey_id, stations=sorted(stations)).revised

    def add(
        self,
        record: Record,
        survey: int | None = None,
        *,
        rejected: str | None = None,
        kind: Rejection = "operator",
        blows: Sequence[int] = (),
    ) -> int:
        """Store a record just measured, by default in its test's latest survey, and return its id.

        Records that name the same station are repeats there.

        Parameters
        ----------
        rejected, kind
            A reason to reject it at once, and the kind of that rejection.
        blows
            The stored records that it is the stack of.
        """
        record, survey = arguments.one(record, "record", Record), None if survey is None else key_of(survey)
        blows = [key_of(blow) for blow in arguments.several(blows, "blows", "ids")]
        with changing(self), self._writing():
            record_id = self.write_record(record, survey, blows)
            if rejected is not None:
                self.write_decision(record_id, _rejection(kind), rejected)
        return record_id

    def add_file(self, records: Iterable[Record], survey_name: str | None = None) -> list[int]:
        """Store one file's records, all or none, and return their ids. One already here keeps its id."""
        records = arguments.each(records, "records", Record)
        survey = arguments.optional_text(survey_name, "survey_name")
        with self.batch():
            if not records:
                return []
            return store_file(self, Import(records[0].source, records, survey, "keep"), None).ids

    def add_result(self, record_id: int, result: Result) -> Result:
        """Make a result the record's current one, keeping the older ones, and return it with its `id`."""
        with self._changing_record(record_id):
            return self.write_result(key_of(record_id), arguments.one(result, "result", Result), None, None)

    def reject(self, record_id: int, reason: str, kind: Rejection = "operator") -> None:
        """Leave a record out of its station's verdict. It stays in the store."""
        with self._changing_record(record_id):
            corrections.decide(self, key_of(record_id), _rejection(kind), reason)

    def accept(self, record_id: int) -> None:
        """Count a record again. Records count until they are rejected; a failed check still fails."""
        with self._changing_record(record_id):
            corrections.decide(self, key_of(record_id), None)

    def restore(self, record_id: int, index: int) -> None:
        """Make `results(record_id)[index]` the record's current result again, until a new one is added."""
        record_id, index = key_of(record_id), arguments.whole(index, "index")
        with self._changing_record(record_id):
            self.write_restoration(record_id, index)
            follow_result(self, record_id, self.history(record_id)[index].result)

    def lots(self, survey: int) -> list[Lot]:
        """A survey's lots along the road, each with its verdict; none unless its plan has `[lots]`."""
        return lots_of(self, key_of(survey))

    def pending(
        self,
        plan: PlanLike,
        *,
        method: str | None = None,
        search: str = "auto",
        seed: int = 0,
        survey: int | None = None,
    ) -> list[int]:
        """The records of the plan's test whose current result is not yet from this analysis.

        They are the accepted ones, and those that only a failed check keeps out. A result from another
        version of fieldinv, or from before a recalibration or an added temperature, is out of date.
        """
        analysis, wanted = Analysis(as_plan(plan), method, search, seed), survey and key_of(survey)
        pipeline.validate(analysis.plan, method, search)
        ids = [each.id for each in self.surveys() if each.test == analysis.plan.test]
        plans = {key: with_beneath(analysis.plan, self) for key in ids if wanted in (None, key)}
        found = (
            each for key, own in plans.items() for each in freshness(self, key, replace(analysis, plan=own))
        )
        return sorted(each.record.id for each in found if each.is_pending)

    @contextmanager
    def _changing_record(self, record_id: int) -> Iterator[None]:
        with self.batch():
            yield
            assert self._touched is not None
            survey_id, station_id, _ = self.keys_of(record_id)
            self._touched[survey_id].add(station_id)


UpdatingStore.__name__ = "Store"  # as scripts know it


def _rejection(kind: Rejection) -> Rejection:
    if str(kind) not in get_args(Rejection):
        raise StoreError(f"expected a kind among {', '.join(get_args(Rejection))}; got {kind!r}")
    return kind


def invert_stored(
    store: Store | str | PathLike[str],
    record_id: int,
    plan: PlanLike,
    *,
    method: str | None = None,
    search: str = "auto",
    seed: int = 0,
    progress: Progress = silent,
) -> Result:
    """Invert a record that is in the store, and return its new result once that is stored too.

    Any stored recalibration applies. A record that only a check had rejected counts again if it now passes.
    Once every accepted drop at the station has a result, they are fitted together for the station's answer.
    """
    analysis = Analysis(as_plan(plan), method, search, arguments.seed(seed))
    progress = arguments.progress(progress)
    pipeline.validate(analysis.plan, method, search)
    seen: list[Any] = []
    with opened(store, "write") as file:
        order, watch = Order(analysis, [key_of(record_id)]), lambda _, outcome: seen.append(outcome)
        update(file, file.keys_of(record_id)[0], [order], progress=progress, watch=watch).raise_first()
    return [each for each in seen if isinstance(each, Result)][-1]


def reanalyse(
    db: str | PathLike[str] | Store,
    plan: PlanLike | None = None,
    *,
    survey: str | None = None,
    every_survey: bool = False,
    method: str | None = None,
    search: str = "auto",
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    again: bool = False,
    calibration: Calibration | None = None,
    progress: Progress = silent,
) -> Reanalysis:
    """Analyse the records of the plan's test whose current result is not from this analysis.

    A record that only a check had rejected is tried too, and counts again if it now passes. The device is
    then estimated from a survey's drops, and each station's drops are fitted together.
    Older results are kept. The answers do not depend on `jobs` or `executor`.

    Parameters
    ----------
    plan
        By default each survey's own, with the sections and cores that the file keeps.
    survey, every_survey
        A survey's name; by default all in the file. Surveys may be of different roads, so a `plan` is applied
        to several only with `every_survey`.
    jobs
        How many new processes; by default one for each core. A script must make this call under
        `if __name__ == "__main__":` unless that is 1.
    executor
        Makes the fits in place of those processes, and is left open. `jobs` is then its number of workers.
        Only this process opens the survey file.
    again
        Analyse the records that are up to date too.
    calibration
        Stored first, so that it applies to this analysis and every later one.
    """
    given, seed, progress = as_optional_plan(plan), arguments.seed(seed), arguments.progress(progress)
    workers = Workers.of(jobs, executor)
    again = again is not None and arguments.flag(again, "again")
    calibration = None if calibration is None else arguments.one(calibration, "calibration", Calibration)
    done = Reanalysis()
    with opened(db, "write") as store, ExitStack() as locks:
        surveys = chosen_surveys(store, survey)
        surveys = _suited(surveys, given, arguments.flag(every_survey, "every_survey")) if given else surveys
        for each in surveys:  # two runs would leave its records under two plans
            locks.callback(FileLock.to_reanalyse(store.path, each).release)
        plans = {each.id: given or own_plan(store, each) for each in surveys}
        for own in plans.values():
            pipeline.validate(own, method, search)
        for survey_id, own in plans.items():
            if calibration:
                store.recalibrate(survey_id, calibration)
            done.warnings += ignored_file_settings(store, survey_id, own) if given else []
            order = Order(Analysis(own, method, search, seed), again=again)
            update(store, survey_id, [order], workers=workers, progress=progress, done=done)
        changed = (
            (each, changed_beneath(store, each.id)) for each in store.surveys() if each.id not in plans
        )
        done.warnings += [f'In "{each.name}", {found}' for each, found in changed if found]
    return done


def _suited(surveys: list[Survey], plan: Plan, every_survey: bool) -> list[Survey]:
    found = [survey for survey in surveys if survey.test == plan.test]
    if not found:
        tests = " and ".join(sorted({survey.test for survey in surveys}))
        raise PlanError(f'{plan.source}: test is "{plan.test}", but the records are of {tests}')
    if found[1:] and not every_survey:
        names = ", ".join(f'"{survey.name}"' for survey in found)
        raise PlanError(
            f"the file has {len(found)} surveys, which may be of different roads: {names}. Say which one "
            f"{plan.source} is for with --survey, or give --every-survey. Nothing was changed"
        )
    return found
