"""The falling weight deflectometer."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.analysis.indices import layered
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.analysis.indices.measured import measure
from fieldinv.inference.priors import Prior
from fieldinv.methods.base import Examination, Fit, Request
from fieldinv.methods.estimate import carried_bound
from fieldinv.methods.fwd.pictures import record_panels
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Estimate, Result
from fieldinv.quality import check_drop
from fieldinv.signals.drop import condition


def examine(record: Record, plan: Plan, earlier: Sequence[Result]) -> Examination:
    drop = condition(record, plan)
    has_histories = drop.histories is not None and drop.histories.drive is not None
    methods = ["dynamic", "static", "peaks", "profile"] if has_histories else ["static", "peaks"]
    if plan.dips:
        methods = ["dynamic"] if has_histories else []
    inputs = Inputs(drop, record, plan, earlier)
    measured = measure(inputs)
    return Examination(
        checks=check_drop(drop, record, plan, earlier),
        methods={name: partial(_invert, name, inputs) for name in methods},
        load=drop.load,
        offsets=drop.offsets,
        deflections=drop.deflections,
        quantities=measured.quantities,
        withheld=measured.withheld,
        notes=measured.notes,
        panels=partial(record_panels, drop),
    )


def _invert(method: str, inputs: Inputs, request: Request) -> Fit:
    drop, plan = inputs.drop, inputs.plan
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
        return import_module("fieldinv.methods.profile").pose_drop(drop, inputs.record, plan).solve(request)
    module = "dipping" if plan.dips else f"fwd.{method}"
    fit = import_module(f"fieldinv.methods.{module}").invert_drop(drop, plan, inputs.record.columns, request)
    if any(isinstance(layer.thickness, Prior) for layer in plan.layers[:-1]):
        inputs = inputs.with_layers(fit.parameters)
        fit = replace(fit, quantities={**_remeasured(fit, inputs), **fit.quantities})
    return layered.extended(fit, inputs, request.rng)


def _remeasured(fit: Fit, inputs: Inputs) -> dict[str, Estimate]:
    """The indices under the fitted thicknesses, whose bounds are the structural number's too."""
    found, name = measure(inputs).quantities, "aashto.structural_number"
    if name in found and not inputs.settings.pavement_thickness:
        thicknesses = (fit.parameters[f"{layer.name}.thickness"] for layer in inputs.plan.layers[:-1])
        found[name] = replace(found[name], bound=carried_bound(thicknesses))
    return found
