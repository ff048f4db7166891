"""The one path of a stored record: loaded under its calibration, analysed, and kept.

The app, `acquire`, `invert --db`, `invert_stored` and `reanalyse` all go this way.
"""

from dataclasses import dataclass, replace
from os import PathLike

from fieldinv._base import arguments
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis import pipeline
from fieldinv.analysis.design.answer import can_be_designed, designed
from fieldinv.model.arguments import PlanLike, as_plan
from fieldinv.model.cores import CoreTable
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.store import Recalibration, Store, opened
from fieldinv.survey.loading import Loaded, load
from fieldinv.survey.road_plans import adopt, kept_plans, with_kept_cores
from fieldinv.survey.station_fits import fit_stations


@dataclass(frozen=True)
class Analysis:
    """What is asked for. The fields are the arguments of `invert`."""

    plan: Plan
    method: str | None = None
    search: str = "auto"
    seed: int = 0

    def of(self, loaded: Loaded, progress: Progress = silent) -> Result:
        """Check, invert and judge. Nothing is stored."""
        result = pipeline.invert(
            loaded.record,
            self.plan,
            method=self.method,
            search=self.search,
            seed=self.seed,
            earlier=loaded.earlier,
            progress=progress,
        )
        return replace(result, notes=result.notes + loaded.notes)

    def of_stored(self, store: Store, record_id: int, progress: Progress = silent) -> Result:
        """Load, analyse and keep."""
        loaded, plan = load(store, record_id), self.plan
        if plan.along.varies:
            survey = store.entry(record_id).survey_id
            # One record's analysis must not take the place of the plan that the whole survey has.
            known = any(kept.along.varies for kept in kept_plans(store, survey))
            plan = with_kept_cores(store, survey, plan) if known else adopt(store, survey, plan, self.method)
        result = replace(self, plan=plan).of(loaded, progress)
        return keep(store, record_id, result, loaded.recalibration, plan.along.table)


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
    with opened(store, "write") as open_store:
        result = analysis.of_stored(open_store, record_id, arguments.progress(progress))
        station_id = open_store.entry(record_id).station_id
        if None not in open_store.drops(station_id).basis:
            fit_stations(open_store, [station_id], arguments.progress(progress))
        return result


def redesign_stored(store: Store, record_id: int, plan: Plan) -> Result | None:
    """Give a record's current result the plan's design, and keep that as its next; None if it takes a fit."""
    site, result = store.entry(record_id).site, store.result(record_id)
    here = plan.at(site.chainage, site.lane)
    if result is None or not can_be_designed(result, here):
        return None
    result = designed(replace(result, plan=here.as_toml()), here)
    return keep(store, record_id, result, store.recalibration(record_id), plan.along.table)


def check_stored(store: Store, record_id: int, plan: Plan | None) -> Result:
    """Check a stored record as its analysis would, without inverting it or storing anything."""
    loaded = load(store, record_id)
    result = pipeline.check(loaded.record, plan, earlier=loaded.earlier)
    return replace(result, id=record_id, notes=result.notes + loaded.notes)


def keep(
    store: Store,
    record_id: int,
    result: Result,
    recalibration: Recalibration | None,
    cores: CoreTable | None = None,
) -> Result:
    """Store a result, and what follows from it for the record's standing. Returns it with its `id`."""
    with store.batch():
        result = store.add_result(record_id, result, recalibration, cores=cores)
        store.follow_result(record_id)
    return result
