"""A drop's answer, which takes a second fit when one model cannot say all that is wanted.

`static` and `peaks` fit a simpler road than the real one, so their intervals come from a fit that allows for
what they leave out (Hadidi 2007, ch. 5). The conventional moduli are worked out beside the real ones. And a
plan that states its ground is tried against an unknown ground when it fits badly.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from fieldinv._base import units
from fieldinv.analysis.conventional import solve_conventional, with_conventional_fit, with_static_moduli
from fieldinv.analysis.estimates import remarks
from fieldinv.analysis.solver import solve
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.fwd.dynamic import LevelHistories
from fieldinv.methods.fwd.peaks import pose_peaks_as_built
from fieldinv.methods.observation import Observation
from fieldinv.methods.registry import DropPoser
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import interval
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.signals.drop import Drop

_OWN_DRAWS = 8
"""One in this many draws stays with the method's own answer, so that no verdict contradicts the value shown.
"""
_CLEARLY_BETTER = 0.7
"""A stated ground is contradicted if an unknown one leaves less than this share of its misfit. A judgement.
"""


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
    is_static = method == "static"
    own, posed = solve_conventional(solver, plan, request) if is_static else solver(pose, request, None)
    if plan.dips:
        return own
    fit, quick = own, replace(request, search="auto")
    if method == "static" or (method == "peaks" and plan.layers[-1].changes_with_depth):
        fit = _with_intervals_of(solver(pose_peaks_as_built, quick, own.best).fit, own, posed)
    if is_static:
        return with_static_moduli(fit, own, plan)
    return with_conventional_fit(fit, solver, plan, request)


def _with_intervals_of(truer: Fit, own: Fit, posed: Observation) -> Fit:
    """A fit's own values, within the intervals of a truer one."""
    draws, parameters = dict(own.draws), dict(own.parameters)
    for name, estimate in own.parameters.items():
        if name not in truer.parameters:  # the depth to a stiff layer
            continue
        count, other = len(own.draws[name]), truer.parameters[name]
        is_truer = np.arange(count) % _OWN_DRAWS
        draws[name] = np.where(is_truer, np.resize(truer.draws[name], count), own.draws[name])
        bounds = {estimate.bound, other.bound} - {None}
        parameters[name] = replace(
            interval(estimate.value, draws[name], estimate.kind),
            resolved=estimate.resolved and other.resolved,
            bound="both" if len(bounds) > 1 else estimate.bound or other.bound,
        )
    outdated = remarks(posed, own.parameters)
    findings = (*remarks(posed, parameters), *(each for each in own.findings if each not in outdated))
    return replace(own, parameters=parameters, draws=draws, findings=findings)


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
