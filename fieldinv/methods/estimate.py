"""From posterior samples to estimates, and to plain words on what the data left open."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.inference.priors import Priors
from fieldinv.inference.problem import Posterior
from fieldinv.methods.base import Fit
from fieldinv.model.layers import Property, shear_velocity
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import SCALES, STIFFNESS_KEYS
from fieldinv.model.result import Bound, Estimate
from fieldinv.model.structure import Structure

# An unknown is not resolved when its interval fills this share of its range, or spans this ratio.
_LOOSE_SHARE = 0.5
_LOOSE_RATIO = 2.5


def interval(best: float, draws: Floats, kind: str) -> Estimate:
    """The central 90 % of the draws, stretched if need be to hold the best value."""
    ordered = np.sort(draws)
    tail = round(0.05 * (len(ordered) - 1))
    return Estimate(float(best), float(min(ordered[tail], best)), float(max(ordered[-1 - tail], best)), kind)


def estimate_unknowns(priors: Priors, posterior: Posterior, kinds: Sequence[str]) -> list[Estimate]:
    """Estimate the leading unknowns, one for each kind given, marking the loose and the cut off."""
    unit = priors.unit(posterior.draws[:, : len(priors)])
    estimates = []
    for index, kind in enumerate(kinds):
        estimate = interval(posterior.best[index], posterior.draws[:, index], kind)
        if not priors.is_gaussian[index]:
            share = interval(unit[0, index], unit[:, index], kind)
            vague = priors.each[index].shape == "log-uniform" and estimate.high > _LOOSE_RATIO * estimate.low
            resolved = not vague and share.high - share.low < _LOOSE_SHARE
            estimate = replace(estimate, resolved=resolved, bound=_bound(unit[:, index]))
        estimates.append(estimate)
    return estimates


def carried_bound(causes: Iterable[Estimate], *, inverse: bool = False) -> Bound | None:
    """Where ranges cut off a quantity that grows with its causes or, if `inverse`, falls with them."""
    bounds = {cause.bound for cause in causes} - {None}
    if bounds in ({"low"}, {"high"}):
        return "low" if (bounds == {"low"}) != inverse else "high"
    return "both" if bounds else None


def _bound(unit: Floats) -> Bound | None:
    edge = min(0.02, unit.std() / 4) + 1e-9
    low, high = (unit <= edge).mean() >= 0.01, (unit >= 1 - edge).mean() >= 0.01
    return "both" if low and high else "low" if low else "high" if high else None


def remarks(name: str, estimate: Estimate, ends: tuple[float, float], system: units.System) -> list[str]:
    """Say when an unknown, whose range has these ends, is not resolved or is on a bound."""
    low, high, least, most = (
        units.text(value, estimate.kind, system) for value in (estimate.low, estimate.high, *ends)
    )
    if not estimate.resolved:
        cut = ", as far as the plan's range allows" if estimate.bound else ""
        return [f"{name} is not resolved: the data allow {low} to {high}{cut}"]
    if estimate.bound:
        side, end, beyond = ("lower", least, "less") if estimate.bound == "low" else ("upper", most, "more")
        return [f"{name} is on the {side} bound of its range ({end}) and may be {beyond}"]
    return []


def poor_fit(misfit: float, plan: Plan, default_limit: float) -> tuple[str, ...]:
    """The doubt that a misfit above the plan's limit, or else the method's, casts."""
    limit = plan.errors.poor_fit or default_limit
    if misfit <= limit:
        return ()
    return (
        f"poor fit: the misfit is {misfit:.3f}, above {limit:g}; check the plan's layers, ranges and offsets",
    )


def layered_fit(
    structure: Structure, posterior: Posterior, plan: Plan, misfit: float, misfit_limit: float
) -> Fit:
    """Report every layer from a posterior whose leading unknowns are the structure's."""
    count = len(structure.names)
    kinds = [SCALES[key].kind for _, key in structure.unknowns]
    unknowns = dict(zip(structure.names, estimate_unknowns(structure.priors, posterior, kinds), strict=True))
    draws = {name: posterior.draws[:, index] for index, name in enumerate(structure.names)}
    tables = structure.table(np.vstack([posterior.best[:count], posterior.draws[:, :count]]))
    parameters: dict[str, Estimate] = {}
    for index, layer in enumerate(structure.layers):
        own = {key: unknowns[f"{layer.name}.{key}"] for row, key in structure.unknowns if row == index}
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
    notes = list(structure.notes)
    for (name, estimate), prior in zip(unknowns.items(), structure.priors.each, strict=True):
        notes += remarks(name, estimate, (prior.low, prior.high), plan.units)
    return Fit(
        misfit=float(misfit),
        parameters=parameters,
        draws=draws,
        unknowns=structure.names,
        doubts=(*poor_fit(misfit, plan, misfit_limit), *posterior.doubts),
        notes=tuple(notes),
        details=posterior.diagnostics,
    )
