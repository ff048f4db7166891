"""Reading the survey that a plan's `[beneath]` names, and noticing when it has changed."""

import tomllib
from contextlib import suppress
from math import log
from pathlib import Path, PureWindowsPath

from fieldinv._base.errors import FieldinvError, PlanError, StoreError
from fieldinv.model.finding import Finding, listed
from fieldinv.model.plan import Plan
from fieldinv.model.plan.beneath import EarlierStation, EarlierSurvey
from fieldinv.model.result import NORMAL_90
from fieldinv.store import Station, Store, Survey, opened
from fieldinv.survey.outdated import have_changed
from fieldinv.survey.plans import kept_plans

_OF_REAL_MODULI = ("dynamic", "peaks")
_last_read: dict[object, EarlierSurvey] = {}
"""A crew's every drop asks for the same one."""


def with_beneath(plan: Plan, store: Store | None = None, survey_id: int | None = None) -> Plan:
    """A survey's plan, given the survey beneath as it now stands. Raises `PlanError` if that is of no use."""
    if (settings := plan.beneath) is None or settings.found is not None:
        return plan
    place, home = f"{plan.source}: beneath", _path(settings.file, store) if settings.file else store
    if home is None:
        raise PlanError(f'{place}: give the survey file that holds "{settings.survey}", as file or with --db')
    try:
        with opened(home, "read") as file:
            surveys = {each.name: each for each in file.surveys()}
            if (survey := surveys.get(settings.survey)) is None:
                names = listed([f'"{name}"' for name in surveys]) or "none"
                raise PlanError(
                    f'{place}: {file.path.name} has no survey "{settings.survey}"; it has {names}'
                )
            if store and survey.id == survey_id and file.path.samefile(store.path):
                raise PlanError(f'{place}: "{survey.name}" is this survey; begin another with --survey')
            if (earlier := _read(file, survey)) is None:
                raise PlanError(f'{place}: "{survey.name}" has no fit by dynamic or peaks; analyse it first')
    except StoreError as error:
        raise PlanError(f"{place}: {error}") from None
    theirs = {name for each in earlier.stations for name in each.found["moduli"]}
    below = {layer.name.lower() for each in plan.along.in_sections.values() for layer in each.layers[1:]}
    if theirs and theirs.isdisjoint(below):
        raise PlanError(
            f'{place}: "{survey.name}" has the layers {listed(sorted(theirs))}, and none of those lies under '
            "this plan's top layer; name them alike in both plans"
        )
    return plan.with_beneath(earlier)


def changed_beneath(store: Store, survey_id: int) -> Finding | None:
    """If any result took a prior that the survey beneath would no longer give."""
    if "beneath" not in next(store.plans(survey_id), ("",))[0]:
        return None
    plan, behind = next(kept_plans(store, survey_id)), set()
    with suppress(FieldinvError):  # its file may be elsewhere by now
        plan = with_beneath(plan, store, survey_id)
        for each in store.statuses(survey_id):
            if each.plan_id and (used := tomllib.loads(store.plan_text(each.plan_id)).get("beneath")):
                now = tomllib.loads(plan.at(each.chainage, each.lane).as_toml()).get("beneath")
                behind |= {each.station_id} if used != now else set()
    said = f"the survey beneath has changed since {len(behind)} of the stations took their priors from it"
    return Finding("out-of-date", said, "run `fieldinv reanalyse`") if behind else None


def _path(written: str, store: Store | None) -> Path:
    """Two files that were moved together still find each other."""
    path = Path(written)
    return store.path.with_name(PureWindowsPath(written).name) if store and not path.exists() else path


def _read(store: Store, survey: Survey) -> EarlierSurvey | None:
    key = store.path.absolute(), survey.id, survey.created_at, store.revision(survey.id)
    if (earlier := _last_read.get(key)) is None:
        if not any(each.method in _OF_REAL_MODULI for each in store.statuses(survey.id)):
            return None
        found = (_station(store, each) for each in store.stations(survey.id))
        earlier = EarlierSurvey([each for each in found if each])
        _last_read.clear()
        _last_read[key] = earlier
    return earlier


def _station(store: Store, station: Station) -> EarlierStation | None:
    drops = store.drops(station.id)
    if station.chainage is None or not drops.record_ids or drops.moved or have_changed(drops):
        return None
    last = store.entry(drops.record_ids[-1])
    result = store.station_result(station.id, whole=False) or last.result
    if result is None or result.method not in _OF_REAL_MODULI:
        return None
    doubted = {name for each in result.findings for name in each.quantities}
    moduli = {
        name.removesuffix(".modulus").lower(): [
            round(log(each.value), 3),
            round(log(each.high / each.low) / (2 * NORMAL_90), 3),
        ]
        for name, each in result.parameters.items()
        if name.endswith(".modulus") and name not in doubted and each.low < each.high and not each.bound
    }
    found = {"station": station.name, "simulated": result.simulated, "moduli": moduli}
    found |= {"materials": result.state.materials, "tested_on": last.taken_at and last.taken_at.date()}
    return EarlierStation(station.chainage, station.lane, found) if moduli else None
