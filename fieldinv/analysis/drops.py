"""A drop's answer, which takes a second fit when one model cannot say all that is wanted.

The conventional moduli are worked out beside the real ones. And a plan that states its ground is tried against
an unknown ground when it fits badly.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from fieldinv._base import units
from fieldinv.analysis.design.answer import needs_static_moduli, static_name
from fieldinv.analysis.solver import solve
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.fwd.conventional import pose_static
from fieldinv.methods.fwd.dynamic import LevelHistories
from fieldinv.methods.observation import Observation
from fieldinv.methods.registry import DropPoser
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.signals.drop import Drop

STATIC_MODULUS = "static_modulus"
_CLEARLY_BETTER = 0.7
"""A stated ground is contradicted if an unknown one leaves less than this share of its misfit. A judgement.
"""
_TWO_MODULI = (
    "modulus is a layer's real stiffness under a drop; static_modulus is the conventional static answer, for "
    "limits and design methods that were written for it"
)
_CONVENTION_ALONE = (
    "these are the conventional moduli of a static fit, as office programs give them. Their intervals say how "
    "well that number is known, and not how stiff the layers really are; the method peaks gives that"
)


class Solved(NamedTuple):
    fit: Fit
    posed: Observation


Solver: TypeAlias = Callable[[DropPoser, Request, Mapping[str, float] | None], Solved]
"""Poses one drop, or all of a station's, in the way given, and fits them; from a start, if there is one."""


def solver_of_one(drop: Drop, record: Record, plan: Plan) -> Solver:
    def solver(pose: DropPoser, request: Request, start: Mapping[str, float] | None) -> Solved:
        posed = pose(drop, record, plan)
        (fit,) = solve([posed], request, [start] if start else ())
        if isinstance(posed, LevelHistories):
            evidence = posed.device_evidence(fit.best)
            fit = replace(fit, state=replace(fit.state, best=dict(fit.best), device_evidence=evidence))
            if posed.ground_is_suspect(fit.misfit):
                fit = _against_unknown_ground(fit, posed, drop, record, replace(request, search="auto"))
        return Solved(fit, posed)

    return solver


def solve_drops(method: str, pose: DropPoser, solver: Solver, plan: Plan, request: Request) -> Fit:
    """The whole answer of `dynamic`, `static` or `peaks`, for which `pose` poses a drop."""
    quick = replace(request, search="auto")
    if method == "peaks":
        static = solver(pose_static, quick, None).fit
        # An unknown ground has too many valleys to search for each basin, and the peaks cannot choose one.
        start = static.best if plan.layers[-1].changes_with_depth and request.search == "auto" else None
        return _with_static_moduli(solver(pose, request, start).fit, static, plan)
    fit = solver(pose, request, None).fit
    if method == "static":
        fit = _with_static_moduli(fit, fit, plan)
        return replace(fit, findings=(*fit.findings[:-1], Finding("method", _CONVENTION_ALONE)))
    if _wants_static_moduli(plan) and not plan.dips:
        return _with_static_moduli(fit, solver(pose_static, quick, None).fit, plan)
    return fit


def _wants_static_moduli(plan: Plan) -> bool:
    """A plan that states its ground gets them only by asking, since they would take a third of its time."""
    asked = any(rule.quantity.endswith(STATIC_MODULUS) for rule in plan.limits)
    return asked or needs_static_moduli(plan) or plan.layers[-1].changes_with_depth


def _with_static_moduli(fit: Fit, static: Fit, plan: Plan) -> Fit:
    names = {f"{layer.name}.{STATIC_MODULUS}": f"{layer.name}.modulus" for layer in plan.layers}
    count = len(next(iter(fit.draws.values())))
    # A design must pair these moduli with the thicknesses that they were fitted with.
    others = [name for name in static.unknowns if name.endswith((".thickness", ".poisson", ".interface"))]
    drawn = names | {static_name(name): name for name in others}
    values = {name: static.parameters[name].value for name in others}
    return replace(
        fit,
        details={**fit.details, "static": {"misfit": static.misfit, **values}},
        state=replace(fit.state, static=values),
        quantities={**fit.quantities, **{name: static.parameters[own] for name, own in names.items()}},
        draws={**fit.draws, **{name: np.resize(static.draws[own], count) for name, own in drawn.items()}},
        findings=(*fit.findings, Finding("method", _TWO_MODULI)),
    )


def _against_unknown_ground(
    fit: Fit, posed: LevelHistories, drop: Drop, record: Record, request: Request
) -> Fit:
    """Say so if the data contradict the plan's ground, and doubt the fit if that changes a modulus."""
    plan = posed.plan
    *upper, last = plan.as_dict()["layer"]
    of_the_ground = ("thickness", "below")
    last = {key: value for key, value in last.items() if not key.strip().lower().startswith(of_the_ground)}
    opened = plan.revised(layer=[*upper, last | {"below": "unknown"}], accept=None)
    unknown = LevelHistories(drop, record, opened)
    (other,) = solve([unknown], request)
    needs_less_trimming = unknown.kept.is_whole and not posed.kept.is_whole
    if other.misfit > (1.0 if needs_less_trimming else _CLEARLY_BETTER) * fit.misfit:
        return fit
    note = (
        f"the data contradict the plan's ground. With it unknown, the misfit falls from "
        f"{units.misfit(fit.misfit)} to {units.misfit(other.misfit)}, and the fit finds this: "
        f"{other.state.ground}."
    )
    remedy = f'Give the {plan.layers[-1].name} no thickness, and below = "unknown"'
    others = tuple(each for each in fit.findings if each.kind != "poor-fit")
    if others != fit.findings:  # this is its cause, in place of the one that was guessed
        return replace(fit, findings=(Finding("poor-fit", f"poor fit: {note}", remedy), *others))
    moduli = {name: own for name, own in fit.parameters.items() if name.endswith(".modulus")}
    is_harmless = all(own.low <= other.parameters[name].value <= own.high for name, own in moduli.items())
    kind = "ground" if is_harmless else "against-the-plan"
    return replace(fit, findings=(Finding(kind, note, remedy), *others))
