"""The conventional fit: elastic layers under a static load, on a stiff layer if a half-space will not do.

Office programs, such as MODULUS, give these moduli, and some limits and design methods were written for them.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from fieldinv._base import units
from fieldinv.analysis.design.moduli import STATIC_MODULUS, static_name, wants_static_moduli
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.fwd.conventional import pose_on_stiff_layer, pose_static
from fieldinv.methods.observation import Observation
from fieldinv.methods.registry import DropPoser
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan

_Solved: TypeAlias = tuple[Fit, Observation]
_Solver: TypeAlias = Callable[[DropPoser, Request, None], _Solved]
"""Poses one drop, or all of a station's, in the way given, and fits them."""
_CLOSE_ENOUGH, _CLEARLY_BETTER = 0.02, 0.5
"""A half-space does up to the misfit that agencies accept. A stiff layer must then leave less than this share
of it, since one more unknown always fits a little better. Judgements.
"""
_TWO_MODULI = (
    "modulus is a layer's real stiffness under a drop; static_modulus is the conventional static answer, for "
    "limits and design methods that were written for it"
)


def solve_conventional(solver: _Solver, plan: Plan, request: Request) -> _Solved:
    """A stiff layer that is found gives the plan's last layer a `thickness`."""
    (uniform, plain), soil = solver(pose_static, request, None), plan.layers[-1]
    if uniform.misfit <= _CLOSE_ENOUGH or soil.thickness is not None or soil.below == "same":
        return uniform, plain
    fit, posed = solver(pose_on_stiff_layer, request, None)
    if fit.misfit > _CLEARLY_BETTER * uniform.misfit:
        return uniform, plain
    depth = units.text(fit.parameters[f"{soil.name}.thickness"].value, "distance", plan.units, 2)
    said = (
        f"the conventional fit has a stiff layer under {depth} of {soil.name}, "
        f"since a half-space leaves a misfit of {units.misfit(uniform.misfit)}"
    )
    return replace(fit, findings=(*fit.findings, Finding("ground", said))), posed


def with_conventional_fit(fit: Fit, solver: _Solver, plan: Plan, request: Request) -> Fit:
    """A fit of the real moduli with the conventional ones beside it, and any doubt of those.

    A plan that states its ground gets them only by asking, since they would take a third of its time.
    """
    if not (wants_static_moduli(plan) or plan.layers[-1].changes_with_depth):
        return fit
    static, _ = solve_conventional(solver, plan, replace(request, search="auto"))
    names = tuple(f"{layer.name}.{STATIC_MODULUS}" for layer in plan.layers)
    found = [each for each in static.findings if each.kind == "ground"] + [
        Finding("poor-static-fit", f"the conventional moduli are in doubt: {each.text}", each.remedy, names)
        for each in static.findings
        if each.voids
    ]
    return with_static_moduli(replace(fit, findings=(*fit.findings, *found)), static, plan)


def with_static_moduli(fit: Fit, static: Fit, plan: Plan) -> Fit:
    names = {f"{layer.name}.{STATIC_MODULUS}": f"{layer.name}.modulus" for layer in plan.layers}
    count = len(next(iter(fit.draws.values())))
    # A design must pair these moduli with the thicknesses that they were fitted with.
    others = [name for name in static.unknowns if name.endswith((".thickness", ".poisson", ".interface"))]
    drawn = names | {static_name(name): name for name in others}
    values = {"misfit": static.misfit} | {name: static.parameters[name].value for name in others}
    return replace(
        fit,
        details={**fit.details, "static": values},
        state=replace(fit.state, static=values),
        quantities={**fit.quantities, **{name: static.parameters[own] for name, own in names.items()}},
        draws={**fit.draws, **{name: np.resize(static.draws[own], count) for name, own in drawn.items()}},
        findings=(*fit.findings, Finding("method", _TWO_MODULI)),
    )
