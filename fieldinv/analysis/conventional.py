"""The conventional fit: elastic layers under a static load, on a stiff layer if a half-space will not do.

Office programs, such as MODULUS, give these moduli, and some limits and design methods were written for them.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from fieldinv._base import units
from fieldinv.analysis.design.moduli import STATIC_MODULUS, static_name
from fieldinv.methods.base import Fit, Request, poor_fit
from fieldinv.methods.fwd.conventional import pose_on_stiff_layer, pose_static
from fieldinv.methods.observation import Observation
from fieldinv.methods.registry import DropPoser
from fieldinv.model.assumptions import POOR_BASIN_FIT
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan

_Solver: TypeAlias = Callable[[DropPoser, Request, tuple[()]], tuple[Fit, Observation]]
"""Poses one drop, or all of a station's, in the way given, and fits them."""
_CLEARLY_BETTER = 0.5
"""A stiff layer must leave less than this share of the half-space's misfit, since one more unknown always
fits a little better. A judgement.
"""
_TWO_MODULI = (
    "modulus is a layer's real stiffness under a drop; static_modulus is the conventional static answer, for "
    "limits and design methods that were written for it"
)
_CONVENTION_ALONE = (
    "these are the conventional moduli of a static fit, as office programs give them. Their intervals say "
    "how well that number is known, and not how stiff the layers really are; the method peaks gives that"
)


def solve_conventional(solver: _Solver, plan: Plan, request: Request) -> Fit:
    """A half-space stands unless it fits poorly, as published examples expect.

    A stiff layer that is found gives the plan's last layer a `thickness`.
    """
    (uniform, _), soil = solver(pose_static, request, ()), plan.layers[-1]
    if uniform.misfit <= POOR_BASIN_FIT or soil.thickness is not None or soil.below == "same":
        return uniform
    fit, _ = solver(pose_on_stiff_layer, request, ())
    if fit.misfit > _CLEARLY_BETTER * uniform.misfit:
        return uniform
    depth = units.text(fit.parameters[f"{soil.name}.thickness"].value, "distance", plan.units, 2)
    said = (
        f"the conventional fit has a stiff layer under {depth} of {soil.name}, "
        f"since a half-space leaves a misfit of {units.misfit(uniform.misfit)}"
    )
    return replace(fit, findings=(*fit.findings, Finding("ground", said)))


def alone(static: Fit, plan: Plan) -> Fit:
    """The answer of the method `static`."""
    return _with_static_moduli(static, static, plan, _CONVENTION_ALONE)


def beside(fit: Fit, static: Fit, plan: Plan) -> Fit:
    """A fit of the real moduli with the conventional ones beside it, and any doubt of those."""
    names = tuple(f"{layer.name}.{STATIC_MODULUS}" for layer in plan.layers)
    # A station's histories are allowed a larger misfit, which must not excuse this fit.
    doubts = [each for each in static.findings if each.voids] or poor_fit(static.misfit, plan, POOR_BASIN_FIT)
    found = [each for each in static.findings if each.kind == "ground"] + [
        Finding("poor-static-fit", f"the conventional moduli are in doubt: {_in_words(each)}", "", names)
        for each in doubts[:1]
    ]
    return _with_static_moduli(replace(fit, findings=(*fit.findings, *found)), static, plan, _TWO_MODULI)


def _in_words(doubt: Finding) -> str:
    """What the static fit makes of a thickness is its own fault, and no reason for a core."""
    is_of_the_plan = doubt.kind == "against-the-plan"
    return "uniform static layers fit only far from what the plan states" if is_of_the_plan else doubt.text


def _with_static_moduli(fit: Fit, static: Fit, plan: Plan, remark: str) -> Fit:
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
        findings=(*fit.findings, Finding("method", remark)),
    )
