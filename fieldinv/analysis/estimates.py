"""From a posterior to estimates, and to plain words on what the data left open."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.inference.priors import Prior, Usual
from fieldinv.inference.problem import Posterior
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.observation import Observation
from fieldinv.model.finding import Finding, listed
from fieldinv.model.intervals import interval
from fieldinv.model.layers import Property, shear_velocity
from fieldinv.model.plan.layer import SCALES, STIFFNESS_KEYS
from fieldinv.model.result import NORMAL_90, Bound, Estimate
from fieldinv.model.structure import Structure, Unknown

_LOOSE_SHARE, _LOOSE_RATIO = 0.5, 2.5
"""An unknown is not resolved when its interval fills this share of its range, or spans this ratio.
Judgements: such an interval tells an engineer little more than the material's name did.
"""
_HARDLY_NARROWED = 0.7
"""Of a prior's interval: the data then count for no more than the prior does."""
_PLAINLY_WRONG, _NEARLY_CUT = 3.0, 4.5
"""Standard deviations from a stated value: beyond chance, and close to where a Gaussian prior is cut off."""


def described(observation: Observation, posterior: Posterior, request: Request) -> Fit:
    """Every unknown's estimate, together with what the method says of its own fit."""
    reported = {
        name: (unknown, posterior.values[index], posterior.draws[:, index])
        for index, (name, unknown) in enumerate(observation.unknowns.items())
        if unknown.is_parameter
    }
    parameters = {name: _estimate(*found) for name, found in reported.items()}
    draws = {name: values for name, (_, _, values) in reported.items()}
    findings = [
        note
        for name, (unknown, _, _) in reported.items()
        for note in _remarks(name, parameters[name], unknown, observation.plan.units)
    ]
    findings += _too_stiff_throughout(parameters) if observation.plan.test == "fwd" else []
    contradictions = [
        _against_the_plan("against-the-plan", name, parameters[name], unknown.prior, observation.plan.units)
        for name, (unknown, _, _) in reported.items()
        if not unknown.is_too_thin and _is_held_by_its_cut(parameters[name], unknown.prior)
    ]
    if structure := observation.structure:
        of_layers, their_draws = _layers(structure, posterior, parameters)
        parameters = of_layers | {name: each for name, each in parameters.items() if name not in of_layers}
        draws, findings = draws | their_draws, structure.findings + findings
    own = observation.describe(posterior, parameters, request)
    doubts = [Finding.of("unconverged", each) for each in posterior.doubts]
    return replace(
        own,
        parameters=parameters,
        draws={**draws, **own.draws},
        best=dict(zip(observation.unknowns, posterior.best.tolist(), strict=True)),
        unknowns=(*reported, *own.unknowns),
        findings=(*findings, *own.findings, *doubts, *contradictions),
        details={**posterior.diagnostics, **own.details},
    )


def _too_stiff_throughout(parameters: dict[str, Estimate]) -> list[Finding]:
    """One layer may be stiffer than its range. When most are, the deflections are likelier too small."""
    moduli = {name: each for name, each in parameters.items() if name.endswith(".modulus")}
    high = [name for name, each in moduli.items() if each.bound == "high" and each.resolved]
    if len(high) <= max(1, len(moduli) / 2):
        return []
    said = f"{listed(high)} are on their upper bounds, as when hundredths of a millimetre are read as microns"
    return [
        Finding("unit", said, "check the units of deflection and load; if they are right, widen the ranges")
    ]


def _estimate(unknown: Unknown, best: float, draws: Floats) -> Estimate:
    """One unknown's interval, marked if it is loose or cut off by its range."""
    prior, estimate = unknown.prior, interval(best, draws, unknown.kind)
    if unknown.is_too_thin:
        return replace(estimate, resolved=estimate.high <= _LOOSE_RATIO * estimate.low)
    if prior.shape == "gaussian":
        return estimate
    stretch = np.log if prior.shape == "log-uniform" else np.asarray
    unit = (stretch(np.r_[best, draws]) - stretch(prior.low)) / (stretch(prior.high) - stretch(prior.low))
    share = interval(unit[1], unit[1:], "number")
    vague = prior.shape == "log-uniform" and estimate.high > _LOOSE_RATIO * estimate.low
    return replace(estimate, resolved=not vague and share.high - share.low < _LOOSE_SHARE, bound=_bound(unit))


def _bound(unit: Floats) -> Bound | None:
    """The ends of a range, 0 and 1, against which the best fit (first in `unit`) or 1 % of the draws lie."""
    edge = min(0.02, unit[1:].std() / 4) + 1e-9
    # A fit that strains against its range has few distinct draws, and none of them need be at the edge.
    low, high = (gap[0] < 1e-6 or (gap[1:] <= edge).mean() >= 0.01 for gap in (unit, 1 - unit))
    return "both" if low and high else "low" if low else "high" if high else None


def _remarks(name: str, estimate: Estimate, unknown: Unknown, system: units.System) -> list[Finding]:
    """Whether an unknown is not resolved, is at the end of its range, or differs plainly from the plan."""
    prior, shown = unknown.prior, partial(units.text, kind=estimate.kind, system=system)
    if unknown.is_too_thin:
        return [] if estimate.resolved else [_too_thin(name, estimate, prior, system)]
    if isinstance(prior, Usual) and prior.logarithmic:
        ends = np.array([estimate.value, estimate.low, estimate.high])
        best, *others = np.abs(np.log(ends / prior.mean)) / prior.deviation
        if best > _PLAINLY_WRONG:
            found = _against_the_plan("thickness", name, estimate, prior, system)
            return [replace(found, remedy=f"{found.remedy}. The moduli allow for this")]
        if max(others) > 2 * _PLAINLY_WRONG:
            far = ends[1 + np.argmax(others)]
            said = f"{name} may be {shown(far)}, not the plan's {shown(prior.mean)}"
            return [Finding("thickness", said, "take a core. The moduli allow for this")]
    low, high, least, most = map(shown, (estimate.low, estimate.high, prior.low, prior.high))
    if not estimate.resolved:
        cut = ", as far as the plan's range allows" if estimate.bound else ""
        return [Finding("unresolved", f"{name} is not resolved: the data allow {low} to {high}{cut}")]
    if estimate.bound:
        side, end, beyond = ("lower", least, "less") if estimate.bound == "low" else ("upper", most, "more")
        return [Finding("bound", f"{name} is on the {side} bound of its range ({end}) and may be {beyond}")]
    return []


def _too_thin(name: str, estimate: Estimate, prior: Prior, system: units.System) -> Finding:
    """A doubt where the drop has hardly narrowed the material's usual modulus, and otherwise a remark."""
    layer, usual = name.rpartition(".")[0], units.text(prior.mean, estimate.kind, system, digits=2)
    said = f"the {layer} is too thin for a drop to resolve, so its modulus"
    if np.log(estimate.high / estimate.low) < _HARDLY_NARROWED * 2 * NORMAL_90 * prior.deviation:
        return Finding("unresolved", f"{said} leans on what is usual for its material, {usual}")
    touched = tuple(f"{layer}.{key}" for key in ("modulus", "vs", "corrected_modulus"))
    remedy = "to judge it, test a core or use a hammer test"
    return Finding(
        "too-thin", f"{said} rests mostly on what is usual for its material, {usual}", remedy, touched
    )


def _is_held_by_its_cut(estimate: Estimate, prior: Prior) -> bool:
    """Whether the data push a stated value to the end of its prior, so that its interval means nothing."""
    if prior.shape != "gaussian":
        return False
    if isinstance(prior, Usual):
        return estimate.low < 1.02 * prior.low or estimate.high > 0.98 * prior.high
    return abs(estimate.value - prior.mean) > _NEARLY_CUT * prior.deviation


def _against_the_plan(
    kind: str, name: str, estimate: Estimate, prior: Prior, system: units.System
) -> Finding:
    shown = partial(units.text, kind=estimate.kind, system=system)
    value, low, high, stated = map(shown, (estimate.value, estimate.low, estimate.high, prior.mean))
    remedy = "take a core, or give it a range" if estimate.kind == "thickness" else "give it a wider range"
    return Finding(kind, f"{name} seems to be {value} ({low} to {high}), not the plan's {stated}", remedy)


def _layers(
    structure: Structure, posterior: Posterior, unknowns: Mapping[str, Estimate]
) -> tuple[dict[str, Estimate], dict[str, Floats]]:
    """Each layer's modulus, Vs and thickness, however the plan states them, and then its other unknowns."""
    tables = structure.planned_table(
        np.vstack([posterior.values, posterior.draws])[:, : len(structure.names)]
    )
    parameters: dict[str, Estimate] = {}
    draws: dict[str, Floats] = {}
    for index, layer in enumerate(structure.layers):
        own = {
            key: unknowns[f"{layer.name}.{key}"]
            for row, key in structure.cells
            if row == index and f"{layer.name}.{key}" in unknowns
        }
        stiffness = next((own[key] for key in (*STIFFNESS_KEYS, "delta") if key in own), Estimate(0, 0, 0))
        rows = tables[:, index]
        derived = {"modulus": rows[:, Property.MODULUS], "vs": shear_velocity(rows)}
        if layer.thickness is not None:
            derived["thickness"] = rows[:, Property.THICKNESS]
        for key, values in derived.items():
            draws[f"{layer.name}.{key}"] = values[1:]
            estimate = own.get(key) or interval(values[0], values[1:], SCALES[key].kind)
            if key != "thickness":
                estimate = replace(estimate, resolved=stiffness.resolved, bound=stiffness.bound)
            parameters[f"{layer.name}.{key}"] = estimate
        parameters |= {f"{layer.name}.{key}": estimate for key, estimate in own.items()}
    return parameters, draws
