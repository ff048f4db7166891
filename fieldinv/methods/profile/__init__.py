"""Stiffness against depth with no layering assumed, from harmonic readings or an FWD drop. Private."""

from collections.abc import Sequence
from functools import partial

from fieldinv._base.errors import AnalysisError
from fieldinv.methods.base import Examination
from fieldinv.methods.profile.pictures import response_panels
from fieldinv.methods.profile.readings import check_readings, frequency_response
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    response = frequency_response(record, plan)
    return Examination(
        checks=check_readings(response),
        offsets=tuple(response.offsets.tolist()),
        panels=partial(response_panels, response),
    )


def suggested_plan(result: Result) -> Plan:
    """The layers that a profile suggests, as a plan for an FWD's quick methods. Save its `as_toml()`."""
    if "suggested_plan" not in result.details:
        raise AnalysisError("only a result of the profile method suggests layers")
    return Plan.from_toml(result.details["suggested_plan"], "the suggested plan")
