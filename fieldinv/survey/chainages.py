"""Correcting a stored station's chainage, so that its section and its results follow."""

from dataclasses import replace

from fieldinv._base.errors import AnalysisError
from fieldinv._base.progress import Progress, silent
from fieldinv.model.plan import Plan
from fieldinv.model.record import Site
from fieldinv.model.result import Result
from fieldinv.store import Store
from fieldinv.survey.loading import load
from fieldinv.survey.station_fits import fit_stations
from fieldinv.survey.stored import Analysis, keep

_OWN_TABLES = ("geometry", "window")
"""What a crew sets for one station, and what therefore moves with it."""


def correct_chainage(
    store: Store, station_id: int, chainage: float, reason: str, plan: Plan, progress: Progress = silent
) -> None:
    """Put a station at another chainage (m). Its records keep the one that they were taken with.

    If the survey's `plan` gives other layers or rules there, the records are analysed again first, each by
    the method that it had. The new place and the new results are stored together or not at all, so that no
    verdict ever stands in a section that it was not worked for.
    """
    redone = []
    for entry in store.entries(station_id=station_id):
        site, result = replace(entry.site, chainage=chainage), entry.result
        if (
            result
            and entry.rejection not in ("replaced", "superseded")
            and _changes(plan, result, entry.site, site)
        ):
            loaded = load(store, entry.id)
            analysis = Analysis(_with_own_tables(plan, result), result.method, seed=result.seed)
            moved = replace(loaded, record=replace(loaded.record, site=site))
            redone.append((entry.id, analysis.of(moved, progress), loaded.recalibration))
    with store.batch():
        store.place_station(station_id, chainage, reason)
        for record_id, new, recalibration in redone:
            keep(store, record_id, new, recalibration, plan.along.table)
    if redone:
        fit_stations(store, [station_id], progress)


def _changes(plan: Plan, result: Result, old: Site, new: Site) -> bool:
    """Whether a result made at one place would not hold at the other."""
    there = plan.along.at(new.chainage, new.lane)
    try:
        here = plan.at(old.chainage, old.lane)
    except AnalysisError:  # it had no chainage
        return True
    return there.section != result.section or there.plan.as_toml() != here.as_toml()


def _with_own_tables(plan: Plan, result: Result) -> Plan:
    own = Plan.from_toml(result.plan, "the station's plan").as_dict()
    return plan.revised(**dict.fromkeys(_OWN_TABLES)).revised(**{name: own.get(name) for name in _OWN_TABLES})
