"""Stiffness against depth with no layering assumed, from harmonic readings or an FWD drop. Private."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.methods.base import Examination
from fieldinv.methods.profile.pictures import response_panels
from fieldinv.methods.profile.readings import check_readings, harmonic_sounding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.signals.drop import Drop

if TYPE_CHECKING:  # Checking a record must not wait for the solver's imports.
    from fieldinv.methods.profile.drops import DropProblem
    from fieldinv.methods.profile.inversion import ProfileProblem


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    sounding = harmonic_sounding(record, plan)
    return Examination(
        checks=check_readings(sounding),
        methods={"profile": lambda request: pose_readings(record, plan).solve(request)},
        offsets=tuple(sounding.offsets.tolist()),
        panels=partial(response_panels, sounding),
    )


def pose_readings(record: Record, plan: Plan) -> "ProfileProblem":
    """Pose a harmonic record that has passed its checks. This raises any `PlanError`, and starts no fit."""
    from fieldinv.methods.profile.inversion import ProfileProblem
    from fieldinv.methods.profile.setting import plan_ground

    sounding = harmonic_sounding(record, plan)
    if not sounding.radius:
        raise PlanError(
            f"{plan.source}: geometry.plate_radius is needed, since {record.source or 'the record'} "
            "does not give it"
        )
    return ProfileProblem(sounding, plan_ground(plan, sounding, record.columns), plan)


def pose_drop(drop: Drop, record: Record, plan: Plan) -> "DropProblem":
    """Pose an FWD drop that has a load history. This raises any `PlanError`, and starts no fit."""
    from fieldinv.methods.fwd.window import DropWindow
    from fieldinv.methods.profile.drops import DropProblem, transfer_function
    from fieldinv.methods.profile.setting import plan_ground

    window = DropWindow.of(drop, plan)
    sounding = transfer_function(window, plan)
    return DropProblem(sounding, plan_ground(plan, sounding, record.columns), plan, window)


def suggested_plan(result: Result) -> Plan:
    """The layers that a profile suggests, as a plan for an FWD's quick methods. Save its `as_toml()`."""
    if "suggested_plan" not in result.details:
        raise AnalysisError("only a result of the profile method suggests layers")
    return Plan.from_toml(result.details["suggested_plan"], "the suggested plan")
