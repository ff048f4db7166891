"""A drop's answer, which takes a second fit when one model cannot say all that is wanted.

The conventional moduli are worked out beside the real ones. And a plan that states its ground is tried
against an unknown ground when it fits badly.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from fieldinv._base import units
from fieldinv.analysis.beneath import on_what_lies_beneath
from fieldinv.analysis.conventional import alone, beside, solve_conventional
from fieldinv.analysis.design.moduli import wants_static_moduli
from fieldinv.analysis.indices.stress_dependence import unbound_layers
from fieldinv.analysis.solver import Starts, solve
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.fwd.dynamic import LevelHistories
from fieldinv.methods.fwd.peaks import starts_from
from fieldinv.methods.fwd.real_drop import RealDrop
from fieldinv.methods.observation import Observation
from fieldinv.methods.registry import DropPoser
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.signals.drop import Drop

_CLEARLY_BETTER = 0.7
"""A plan is contradicted if a freer model leaves less than this share of its error. A judgement."""


class Solved(NamedTuple):
    fit: Fit
    posed: Observation


Solver: TypeAlias = Callable[[DropPoser, Request, Starts], Solved]
"""Poses one drop, or all of a station's, in the way given, and fits them; from the starts, if any."""


def solver_of_one(drop: Drop, record: Record, plan: Plan) -> Solver:
    def solver(pose: DropPoser, request: Request, starts: Starts) -> Solved:
        posed = pose(drop, record, plan)
        (fit,) = solve([posed], request, starts)
        if isinstance(posed, LevelHistories):
            evidence = posed.device_evidence(fit.best)
            fit = replace(fit, state=replace(fit.state, best=dict(fit.best), device_evidence=evidence))
            if posed.ground_is_suspect(fit.misfit):
                fit = _against_unknown_ground(fit, posed, drop, record, replace(request, search="auto"))
        if isinstance(posed, RealDrop):
            fit = replace(
                fit, findings=(*fit.findings, *_on_linear_layers(fit, posed, drop, record, request))
            )
        return Solved(fit, posed)

    return solver


def solve_drops(method: str, pose: DropPoser, solver: Solver, plan: Plan, request: Request) -> Fit:
    """The whole answer of `dynamic`, `static` or `peaks`, for which `pose` poses a drop."""
    if method == "static":
        return alone(solve_conventional(solver, plan, request), plan)
    quick = replace(request, search="auto")

    def real(starts: Starts) -> Fit:
        return on_what_lies_beneath(
            lambda pose, starts: solver(pose, request, starts).fit, pose, starts, plan
        )

    if method == "peaks":
        static = solve_conventional(solver, plan, quick)
        starts = starts_from(static, plan) if _is_open(plan) and request.search == "auto" else ()
        return beside(real(starts), static, plan)
    fit = real(())
    return (
        beside(fit, solve_conventional(solver, plan, quick), plan) if has_conventional(method, plan) else fit
    )


def has_conventional(method: str, plan: Plan) -> bool:
    """Histories on ground that the plan states get the conventional moduli only by asking, to stay quick."""
    return method == "peaks" or ((_is_open(plan) or wants_static_moduli(plan)) and not plan.dips)


def _is_open(plan: Plan) -> bool:
    return any(each.changes_with_depth for each in plan.layers[-1:])


def _on_linear_layers(
    fit: Fit, posed: RealDrop, drop: Drop, record: Record, request: Request
) -> Iterator[Finding]:
    """Gravel or soil near the plate is seldom linear. That is a doubt if the histories bear it out."""
    layers, plan, unbound = posed.layers, posed.plan, unbound_layers(posed.plan)
    linear = [
        layer.name
        for index, layer in enumerate(layers.layers)
        if layer.name in unbound
        and not layer.is_stress_dependent
        and layers.cover(index) < assumptions.COVERED
    ]
    if not linear:
        return
    said = f"the plan takes the {linear[0]} as linear, which so near the plate can mislead the fit"
    kind = "assumed"
    if isinstance(posed, LevelHistories) and posed.model_errs():
        with_laws = [
            {key: value for key, value in stated.items() if "stress" not in key.lower()}
            | {"stress_dependent": layer.is_stress_dependent or layer.name in unbound}
            for stated, layer in zip(plan.as_dict()["layer"], plan.layers, strict=True)
        ]
        real = LevelHistories(drop, record, plan.revised(layer=with_laws, accept=None))
        (other,) = solve([real], replace(request, search="auto"))
        if real.model_error < _CLEARLY_BETTER * posed.model_error or not _agree(fit, other):
            kind, said = "against-the-plan", f"{said}, and the histories show that it is not"
    yield Finding(kind, said, "give it stress_dependent = true")


def _agree(fit: Fit, other: Fit) -> bool:
    """Whether a fit's intervals hold another's moduli."""
    moduli = {name: own for name, own in fit.parameters.items() if name.endswith(".modulus")}
    return all(own.low <= other.parameters[name].value <= own.high for name, own in moduli.items())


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
    kind = "ground" if _agree(fit, other) else "against-the-plan"
    return replace(fit, findings=(Finding(kind, note, remedy), *others))
