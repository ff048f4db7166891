"""What is reported of the posterior: slices with their band, how deep the data see, and a few layers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.forward.materials import equivalent_exponent
from fieldinv.methods.profile.ground import Ground, Profile
from fieldinv.methods.profile.layerings import DRIFTS, SURFACE_DEVIATION, Layerings, LinearisedFit
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import SCALES
from fieldinv.model.result import NORMAL_90, Slice

_ALIKE = 0.01
"""Neighbouring slices are joined while their log moduli differ by less than this, and their bands by less
than three times it. A judgement: 1 % does not show on a plot.
"""
_MOST_LAYERS = 5
"""A judgement: a drop's quick methods cannot resolve more."""
_LEAST_CONTRAST = np.log(1.15)
"""A judgement: layers within 15 % of each other are one layer to a designer."""
_MODULUS_RANGE = 4.0
"""The suggested range of a modulus reaches this factor each way. A judgement: wide, so that the plan also
serves the next stations.
"""
_THICKNESS_TOLERANCE = 0.1
"""Of a suggested thickness, relative. A judgement: no core stands behind it."""


@dataclass(frozen=True)
class Resolution:
    depth: float
    """Below this, halving or doubling every modulus would go unnoticed, m."""
    numbers: float
    """How many independent numbers about the profile the data fix."""


def resolution(linearised: LinearisedFit) -> Resolution:
    """How deep the data see, and how much they fix.

    The depth is that of the last cell where a step of ln 2 would be noticed at the 90 % level, once the
    cells above it have adjusted. The count is the trace of the resolution matrix, sum e / (1 + e), over
    the eigenvalues e of J^T J, with J whitened and scaled by the prior's deviations.
    """
    cells = len(linearised.cells.log_moduli)
    deviations = np.full(cells, DRIFTS[-1] / np.sqrt(cells))
    deviations[0] = SURFACE_DEVIATION
    scaled = linearised.jacobian[:, :cells] * deviations
    information = np.diag(np.linalg.qr(np.vstack([scaled, np.eye(cells)]), mode="r")) ** 2 - 1
    noticed = np.flatnonzero(information / deviations**2 * np.log(2) ** 2 > NORMAL_90**2)
    edges = linearised.ground.edges(linearised.cells.interfaces)
    eigenvalues = np.linalg.svd(scaled, compute_uv=False) ** 2
    depth = float(edges[noticed.max(initial=-1) + 1])
    return Resolution(depth, float((eigenvalues / (1 + eigenvalues)).sum()))


def mean_profile(layerings: Layerings) -> Profile:
    """The mean of the draws' log moduli, on cells that are finer where an interface wanders."""
    linearised = layerings.linearised
    ground, fit = linearised.ground, linearised.fit
    wander = np.outer(layerings.shifts.std(axis=0), [-1.0, 1.0])
    blur = np.abs(np.diff(fit.log_moduli)) * wander[:, 1]
    wide = blur > _ALIKE * ground.depth_slope(fit.interfaces) / 10
    cuts = linearised.cells.interfaces
    for extra in (fit.interfaces[:, None] + wander)[wide].ravel():
        if 0 < extra < ground.depth and np.abs(ground.edges(cuts) - extra).min() > 2e-3 * extra:
            cuts = np.sort(np.append(cuts, extra))
    return Profile(cuts, layerings.at(ground.middles(cuts)).mean(axis=0), fit.losses)


def slices(profile: Profile, cuts: Floats, draws: Floats, ground: Ground) -> tuple[Slice, ...]:
    """A profile with the central 90 % of the draws, in Pa and m.

    Parameters
    ----------
    cuts : (cells - 1,), m
    draws : (draws, cells), ln(Pa)
    """
    values = profile.at(ground.middles(cuts))
    low, high = np.percentile(draws, [5, 95], axis=0)
    cells = np.column_stack([values, np.minimum(low, values), np.maximum(high, values)])
    firsts = [0]
    for index, cell in enumerate(cells):
        if (np.abs(cell - cells[firsts[-1]]) > [_ALIKE, 3 * _ALIKE, 3 * _ALIKE]).any():
            firsts.append(index)
    edges, joined = ground.edges(cuts), []
    for first, end in zip(firsts, [*firsts[1:], len(cells)], strict=True):
        mean = np.average(cells[first:end], axis=0, weights=np.diff(edges[first : end + 1]))
        joined.append(Slice(float(edges[first]), float(edges[end]), *np.exp(mean).tolist()))
    return tuple(joined)


def suggested_layers(profile: Profile, ground: Ground) -> Profile:
    """Join neighbours, those first whose joining changes the profile least, until few and distinct remain."""
    while len(profile.interfaces):
        shares = np.diff(ground.scaled_depth(ground.edges(profile.interfaces)))
        jumps = np.abs(np.diff(profile.log_moduli))
        change = jumps**2 / (1 / shares[:-1] + 1 / shares[1:])
        if len(shares) <= _MOST_LAYERS:
            change[jumps >= _LEAST_CONTRAST] = np.inf
        if np.isinf(change.min()):
            break
        profile = ground.joined(profile, int(change.argmin()))
    return profile


def layered_plan(layers: Profile, ground: Ground, plan: Plan, radius: float) -> Plan:
    """An FWD plan of these layers. The rest of an FWD's plan is kept, but for rules on what is gone."""

    def written(value: float, key: str) -> str:
        scale = SCALES[key]
        inside = float(np.clip(value, 1.01 * scale.least, 0.99 * scale.most))
        return units.text(inside, scale.kind, plan.units)

    tables: list[dict[str, Any]] = []
    rows = ground.rows(layers, ground.middles(layers.interfaces))
    for row, thickness in zip(rows, np.diff(ground.edges(layers.interfaces)), strict=True):
        table: dict[str, Any] = {"name": f"layer{len(tables) + 1}"}
        if len(tables) < len(rows) - 1 or not ground.half_space:
            table["thickness"] = written(thickness, "thickness")
            table["thickness_tolerance"] = written(_THICKNESS_TOLERANCE * thickness, "thickness")
        exponent = row[Property.EXPONENT] + equivalent_exponent(row[Property.DAMPING])
        table |= {
            "modulus": [
                written(row[Property.MODULUS] * _MODULUS_RANGE**power, "modulus") for power in (-1, 1)
            ],
            "poisson": round(float(row[Property.POISSON]), 3),
            "density": written(row[Property.DENSITY], "density"),
            # So steep a law is asphalt's, and changes with its temperature.
            "exponent": [0.0, 0.6] if exponent > 0.1 or row[Property.ALPHA] else round(float(exponent), 4),
        }
        tables.append(table)
    if plan.test != "fwd":
        geometry = {"plate_radius": units.text(radius, "thickness", plan.units, digits=4)}
        return Plan.from_dict({"test": "fwd", "units": plan.units, "geometry": geometry, "layer": tables})
    gone = ("profile.", *(f"{layer.name}." for layer in plan.layers))
    stated = zip(plan.as_dict().get("accept", ()), plan.limits, strict=True)
    rules = [rule for rule, limit in stated if not limit.quantity.startswith(gone)]
    method = None if plan.method == "profile" else plan.method
    return plan.revised(method=method, layer=tables, profile=None, accept=rules or None)
