"""What is out of date in a survey: its records' results, its device and its stations' fits.

Each answer follows from the rows in the file alone, and not from the route by which they came.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.version import VERSION
from fieldinv.analysis.device import DeviceErrors, estimate_device
from fieldinv.methods import registry
from fieldinv.model.plan import Plan
from fieldinv.model.record import AT_A_JOINT
from fieldinv.store import Store
from fieldinv.store.counting import MOST_DROPS, RecordStatus, StationDrops
from fieldinv.survey.fits import Analysis, RecordFit
from fieldinv.survey.plans import rules_of, same_analysis, what_is_fitted

_EVERY_STATION, _GROWTH = 16, 1.25
"""Up to so many stations, the device rests on them all. After that it takes in more only when the survey has
grown by this factor: one more station changes little, and each new estimate has every station fitted again.
"""


class Freshness(NamedTuple):
    """How a record's current result compares with an analysis."""

    record: RecordStatus
    up_to_date: bool
    method: str | None
    """The one that this analysis would use."""
    other_plan: bool
    fit_holds: bool
    """Whether its result lacks at most the plan's design and rules, which need no new fit."""
    other_rules: bool
    """Whether its result was judged by other acceptance rules than the plan has at its place."""

    @property
    def is_pending(self) -> bool:
        """A record that was rejected before it had any result is tried, but is nobody's unfinished work."""
        return not self.up_to_date and bool(self.record.plan_id or not self.record.rejection)


def freshness(store: Store, survey_id: int, analysis: Analysis) -> Iterator[Freshness]:
    """Of each record that is accepted, or that only a check keeps out.

    A result is out of date if it is by another plan, method, search, seed or version of fieldinv, or from
    before a recalibration, a temperature, a kind of drop, a corrected place or another bending factor.
    """

    @lru_cache(256)
    def compared(chainage: float | None, lane: str, plan_id: int | None) -> tuple[Plan, bool, bool, bool]:
        """The plan at a place; and whether a stored one has the same analysis, the same fit, other rules."""
        try:
            here = analysis.plan.at(chainage, lane)
        except AnalysisError:  # its analysis will say why
            return analysis.plan, False, False, False
        if plan_id is None:
            return here, False, False, False
        old, new = store.plan_text(plan_id), here.as_toml()
        same_inputs = what_is_fitted(old) == what_is_fitted(new)
        return here, same_analysis(old, new), same_inputs, rules_of(old) != rules_of(new)

    calibration, varies = store.recalibration(survey_id), analysis.plan.along.varies
    for each in store.statuses(survey_id):
        place = (each.chainage, each.lane) if varies else (None, "")
        here, same_plan, same_inputs, other_rules = compared(*place, each.plan_id)
        is_at_a_joint = here.drop_kind(each.drop_kind) in AT_A_JOINT
        method = None if is_at_a_joint else registry.chosen(here, analysis.method, each.has_load_history)
        same_search = (each.search, each.seed) == (analysis.search, str(analysis.seed))
        same_fit = each.method == method and (same_search or not method)
        recalibrated = calibration is not None and calibration.id != each.calibration_id
        is_fresh = each.version == VERSION and not each.has_changed and not recalibrated
        is_fresh = is_fresh and not (is_at_a_joint and bends_otherwise(store, each.id, analysis.plan))
        yield Freshness(
            each,
            up_to_date=is_fresh and same_plan and bool(each.failed or same_fit),
            method=method,
            other_plan=bool(each.plan_id) and not same_plan,
            fit_holds=is_fresh and same_inputs and same_fit and bool(method) and not each.failed,
            other_rules=other_rules and not each.failed,
        )


def bends_otherwise(store: Store, record_id: int, plan: Plan) -> bool:
    """Whether a joint's result has the bending factor of a mid-slab drop that no longer gives it."""
    old, new = store.entry(record_id).result, None
    with suppress(AnalysisError, PlanError):  # its analysis will say why
        new = RecordFit.load(store, record_id).check(plan)
    return bool(old and new and old.estimate("bending_factor") != new.estimate("bending_factor"))


def device_in_force(store: Store, survey_id: int) -> DeviceErrors | None:
    kept = store.device(survey_id)
    return DeviceErrors.from_stored(kept.figures) if kept else None


def device_now(store: Store, survey_id: int) -> DeviceErrors | None:
    """The estimate that the survey's drops call for."""
    evidence, count = store.device_evidence(survey_id), _EVERY_STATION
    while ceil(count * _GROWTH) <= len(evidence):
        count = ceil(count * _GROWTH)
    return estimate_device(evidence[:count])


def is_worth_a_fit(drops: StationDrops, device_id: int | None) -> bool:
    """A lone drop gains only from a hammer test or, if it has histories, from the survey's device."""
    least = 1 if drops.taps or (device_id and drops.methods == {"dynamic"}) else 2
    return None not in drops.methods and least <= len(drops.record_ids) <= MOST_DROPS


def needs_fit(drops: StationDrops, device_id: int | None) -> bool:
    """Whether a station lacks the fit of its drops as they are, with the device as it is now known."""
    if drops.joint is None:
        return have_changed(drops) or is_worth_a_fit(drops, device_id)
    has_other_device = drops.methods == {"dynamic"} and drops.joint.device_id != device_id
    return has_other_device and (drops.joint.fitted or is_worth_a_fit(drops, device_id))


def have_changed(drops: StationDrops) -> bool:
    """Whether a joint result was the station's answer, and its drops have changed since."""
    return drops.were_joined and drops.joint is None and bool(drops.record_ids)
