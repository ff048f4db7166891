"""The falling weight deflectometer."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from math import hypot

from fieldinv.drop import Drop, condition
from fieldinv.errors import AnalysisError, PlanError
from fieldinv.methods.base import Examination, Fit, Request
from fieldinv.methods.fwd.pictures import record_panels
from fieldinv.plan import Plan
from fieldinv.quality import check_drop
from fieldinv.record import Record
from fieldinv.result import Estimate, Result


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    drop = condition(record, plan)
    has_histories = drop.histories is not None and drop.histories.drive is not None
    methods = ["dynamic", "static", "peaks", "profile"] if has_histories else ["static", "peaks"]
    if plan.dips:
        methods = ["dynamic"] if has_histories else []
    return Examination(
        checks=check_drop(drop, record, plan, earlier),
        methods={name: partial(_invert, name, drop, record, plan) for name in methods},
        load=drop.load,
        offsets=drop.offsets,
        deflections=drop.deflections,
        quantities=_measured(drop, plan),
        panels=partial(record_panels, drop),
    )


def _measured(drop: Drop, plan: Plan) -> dict[str, Estimate]:
    errors = plan.errors
    measured = (
        {}
        if drop.load is None
        else {"load": Estimate.normal(drop.load, errors.load_gain * drop.load, "load")}
    )
    for sensor in drop.kept if drop.offsets else ():
        peak, offset = drop.deflections[sensor], (drop.offsets or ())[sensor]
        deviation = hypot(errors.sensor_gain * peak, errors.peak_noise)
        measured.setdefault(f"d{round(1000 * offset)}", Estimate.normal(peak, deviation, "deflection"))
    return measured


def _invert(method: str, drop: Drop, record: Record, plan: Plan, request: Request) -> Fit:
    missing = [
        key for key, value in (("offsets", drop.offsets), ("plate_radius", drop.radius)) if value is None
    ]
    if missing:
        raise PlanError(
            f"{plan.source}: [geometry] needs {' and '.join(missing)}, which the record does not give"
        )
    if not drop.load:
        raise AnalysisError("the record gives no load, so no modulus can be found from it")
    if method == "profile":
        return import_module("fieldinv.methods.profile").invert_drop(drop, plan, request)
    module = "dipping" if plan.dips else f"fwd.{method}"
    return import_module(f"fieldinv.methods.{module}").invert_drop(drop, plan, record.columns, request)
