"""What a fit found under the top of the subgrade, in an engineer's words and as a picture."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.inference.problem import Posterior
from fieldinv.methods.base import Fit
from fieldinv.model import assumptions, subgrade
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import interval
from fieldinv.model.layers import Property
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.structure import Structure

_SURE = 0.9
"""A feature is named when it is this probable."""
_STIFF, _SOFT, _STIFFER, _CAPPED, _SATURATED = 4.0, 0.75, 1.2, 1.5, 0.65
"""Ratios of moduli, and a `saturation`, from which an engineer would use each word. Judgements."""
_COMPARED_AT = 3.0
"""Below the top of the subgrade, m: about as deep as a drop feels well."""
_DEEPEST, _POINTS, _DRAWS = 8.0, 60, 300


def with_what_lies_below(fit: Fit, structure: Structure, posterior: Posterior, system: units.System) -> Fit:
    """Depths are from the road's surface. The posterior's leading unknowns are the structure's."""
    if not structure.has_ground:
        return fit
    models = np.vstack([posterior.best, posterior.draws[:_DRAWS]])[:, : len(structure.names)]
    tables = structure.table(models)
    ground = dict(zip(assumptions.GROUND, models[:, structure.ground].T, strict=True))
    bottoms = np.cumsum(tables[..., Property.THICKNESS], axis=1)
    top = bottoms[:, -subgrade.STRATA] - tables[:, -subgrade.STRATA, Property.THICKNESS]
    first, second = bottoms[:, -3], bottoms[:, -2]

    def moduli_at(depths: Floats) -> Floats:
        rows = (depths[..., None] >= bottoms[:, None, :]).sum(axis=-1)
        return np.take_along_axis(tables[..., Property.MODULUS], rows, axis=1)

    found, quantities = [], {}

    def name(words: str, key: str, present: NDArray[np.bool_], depths: Floats) -> None:
        if present[1:].mean() >= _SURE:
            depth = quantities[key] = interval(depths[present][0], depths[present], "distance")
            value, low, high = (
                units.text(x, "distance", system, digits=2) for x in (depth.value, depth.low, depth.high)
            )
            found.append(f"{words} about {value}" + ("" if low == high else f" ({low} to {high})"))

    capping = dict(zip(structure.names, models.T, strict=True)).get(subgrade.CAPPING)
    if capping is not None and (capping[1:] > _CAPPED).mean() >= _SURE:
        found.append(
            f"its top is about {np.median(capping):.0f} times stiffer, like a layer that the plan leaves out"
        )
    stiff_first = ground["step"] > _STIFF
    stiff = stiff_first | (ground["step"] * ground["second_step"] > _STIFF)
    name("softer soil from", "soft_layer_depth", ground["step"] < _SOFT, first)
    name("water table at", "water_table_depth", (ground["saturation"] > _SATURATED) & ~stiff_first, first)
    name("stiff layer at", "stiff_layer_depth", stiff, np.where(stiff_first, first, second))
    deep = moduli_at(top[:, None] + _COMPARED_AT)[:, 0]
    ratios = deep / structure.planned_table(models)[:, -1, Property.MODULUS]
    for verb, present in (("stiffens", ratios > _STIFFER), ("softens", ratios < 1 / _STIFFER)):
        if not found and present[1:].mean() >= _SURE:
            depth = units.text(top[0] + _COMPARED_AT, "distance", system, digits=2)
            modulus = units.text(deep[0], "modulus", system, digits=2)
            found.append(f"it {verb} with depth, to about {modulus} at {depth}")

    depths = np.linspace(top[0] + 0.05, _DEEPEST, _POINTS)
    low, high = np.quantile(moduli_at(np.maximum(depths, top[:, None] + 0.01))[1:], [0.05, 0.95], axis=0)
    edges = np.minimum(np.append(0.0, bottoms[0]), _DEEPEST)
    curves = (
        Curve("90 % interval", np.append(low, high[::-1]), np.append(depths, depths[::-1]), "band"),
        Curve("best fit", tables[0, :, Property.MODULUS].repeat(2), edges.repeat(2)[1:-1]),
    )
    axes = Axis("Modulus", "modulus", log=True), Axis("Depth", "distance", downward=True)
    words = "; ".join(found) or "no clear change with depth"
    said = Finding("ground", f"below the top of the {structure.layers[-1].name}: {words}")
    return replace(
        fit,
        quantities={**fit.quantities, **quantities},
        findings=(said, *fit.findings),
        state=replace(fit.state, ground=words, ground_changes=bool(found)),
        details={**fit.details, "below": words},
        panels=(*fit.panels, Panel("ground", f"The ground: {words}", *axes, curves)),
    )
