"""Stiffness against depth with no layering assumed, from harmonic readings or an FWD drop. Private."""

from collections.abc import Sequence
from functools import partial

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.methods.base import Examination, Fit, Request
from fieldinv.methods.profile.pictures import response_panels
from fieldinv.methods.profile.readings import check_readings, harmonic_sounding
from fieldinv.methods.profile.sounding import Sounding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.signals.drop import Drop


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    sounding = harmonic_sounding(record, plan)
    return Examination(
        checks=check_readings(sounding),
        methods={"profile": partial(_invert_readings, sounding, record, plan)},
        offsets=tuple(sounding.offsets.tolist()),
        panels=partial(response_panels, sounding),
    )


def invert_drop(drop: Drop, plan: Plan, request: Request) -> Fit:
    from fieldinv.methods.profile.drops import invert_histories

    return invert_histories(drop, plan, request)


def suggested_plan(result: Result) -> Plan:
    """The layers that a profile suggests, as a plan for an FWD's quick methods. Save its `as_toml()`."""
    if "suggested_plan" not in result.details:
        raise AnalysisError("only a result of the profile method suggests layers")
    return Plan.from_toml(result.details["suggested_plan"], "the suggested plan")


def _invert_readings(sounding: Sounding, record: Record, plan: Plan, request: Request) -> Fit:
    from fieldinv.methods.profile.inversion import invert_sounding
    from fieldinv.methods.profile.setting import plan_ground

    if not sounding.radius:
        raise PlanError(
            f"{plan.source}: geometry.plate_radius is needed, since {record.source or 'the record'} "
            "does not give it"
        )
    return invert_sounding(sounding, plan_ground(plan, sounding), plan, request)[0]
