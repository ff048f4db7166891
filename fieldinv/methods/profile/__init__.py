"""Stiffness against depth with no layering assumed, from harmonic readings or an FWD drop. Private."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.methods.base import Examination
from fieldinv.methods.profile.ground import plan_ground
from fieldinv.methods.profile.pictures import response_panels
from fieldinv.methods.profile.readings import check_readings, frequency_response
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.signals.drop import Drop

if TYPE_CHECKING:  # Checking a record must not wait for the solver's imports.
    from fieldinv.methods.profile.drops import DropProblem
    from fieldinv.methods.profile.inversion import ProfileProblem


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    response = frequency_response(record, plan)
    return Examination(
        checks=check_readings(response),
        methods={"profile": lambda request: pose_readings(record, plan).solve(request)},
        offsets=tuple(response.offsets.tolist()),
        panels=partial(response_panels, response),
    )


def pose_readings(record: Record, plan: Plan) -> "ProfileProblem":
    """Pose a harmonic record that has passed its checks. This raises any `PlanError`, and starts no fit."""
    from fieldinv.methods.profile.inversion import ProfileProblem

    response = frequency_response(record, plan)
    if not response.radius:
        raise PlanError(
            f"{plan.source}: geometry.plate_radius is needed, since {record.source or 'the record'} "
            "does not give it"
        )
    return ProfileProblem(response, plan_ground(plan, response, record.columns), plan)


def pose_drop(drop: Drop, record: Record, plan: Plan) -> "DropProblem":
    """Pose an FWD drop that has a load history. This raises any `PlanError`, and starts no fit."""
    from fieldinv.methods.fwd.window import DropWindow
    from fieldinv.methods.profile.drops import DropProblem, transfer_function

    window = DropWindow.of(drop, plan)
    response = transfer_function(window, plan)
    return DropProblem(response, plan_ground(plan, response, record.columns), plan, window)


def suggested_plan(result: Result) -> Plan:
    """The layers that a profile suggests, as a plan for an FWD's quick methods. Save its `as_toml()`."""
    if "suggested_plan" not in result.details:
        raise AnalysisError("only a result of the profile method suggests layers")
    return Plan.from_toml(result.details["suggested_plan"], "the suggested plan")
