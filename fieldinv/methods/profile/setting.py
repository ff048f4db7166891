"""The ground that a plan describes: its `[profile]` table first, then its layers, then typical values."""

from collections.abc import Mapping

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import PlanError
from fieldinv.inference.priors import Prior
from fieldinv.methods.profile.ground import Ground
from fieldinv.methods.profile.sounding import Sounding
from fieldinv.model.layers import Layer, Property, as_table
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import Column
from fieldinv.model.structure import Structure

_START = 100e6
_LEAST_DEPTH = 5.0
_LOSS_DEVIATION = 0.7
"""Of the logarithm of a damping or an exponent that the plan does not fix."""
_SOIL = (Layer(1.0, damping=0.02),)
# Asphalt, if there is any, lies somewhere in the top three zones; the fit finds each zone's exponent.
_PAVEMENT = (
    Layer(1.0, 0.08, density=2300.0, exponent=0.2),
    Layer(1.0, 0.10, density=2200.0, exponent=0.12),
    Layer(1.0, 0.15, density=2100.0, exponent=0.08),
    Layer(1.0, poisson=0.4, density=1800.0, exponent=0.03),
)


def plan_ground(plan: Plan, sounding: Sounding, columns: Mapping[str, float] = {}) -> Ground:
    stated = plan.profile
    materials, loose = _materials(plan, columns)
    for column, value in ((Property.POISSON, stated.poisson), (Property.DENSITY, stated.density)):
        if value is not None:
            materials[:, column] = value
    if stated.damping is not None:
        materials[:, Property.DAMPING : Property.SHIFT + 1] = 0.0
        materials[:, Property.DAMPING] = stated.damping
        loose[:] = 0.0
    if sounding.omegas.imag.any():
        # Hysteretic damping is not causal, and so has no meaning under an exponential window.
        materials[:, Property.EXPONENT] += 2 / np.pi * np.arctan(2 * materials[:, Property.DAMPING])
        materials[:, Property.DAMPING] = 0.0
    depth, half_space = _extent(plan, materials, sounding)
    # Rows that differ only in their moduli are one material.
    kinds = np.column_stack([materials[:, Property.POISSON :], loose])
    last = np.append((kinds[1:] != kinds[:-1]).any(axis=1), True)
    bottoms = np.cumsum(materials[:, Property.THICKNESS])[last]
    materials = materials[last]
    materials[:, Property.THICKNESS] = np.diff(bottoms, prepend=0.0)
    knee = float(np.sqrt(depth * max(sounding.radius, depth / 100)))
    return Ground(depth, half_space, stated.start or _START, materials, knee, loose[last])


def _materials(plan: Plan, columns: Mapping[str, float]) -> tuple[Floats, Floats]:
    """A table of materials, and for each the deviation of the logarithm of its loss."""
    if not plan.layers:
        table = as_table(_PAVEMENT if plan.test == "fwd" else _SOIL)
        return table, np.full(len(table), _LOSS_DEVIATION)
    structure = Structure(plan, columns)
    loose = [
        isinstance(layer.damping, Prior) or isinstance(layer.exponent, Prior) or layer.is_guessed("exponent")
        for layer in plan.layers
    ]
    return structure.table(structure.priors.values(structure.priors.centre)), _LOSS_DEVIATION * np.array(
        loose
    )


def _extent(plan: Plan, materials: Floats, sounding: Sounding) -> tuple[float, bool]:
    """The depth of the profile, and whether a half-space lies beneath."""
    stated, thickness = plan.profile, materials[:, Property.THICKNESS]
    on_rock = bool(plan.layers) and isinstance(plan.layers[-1].thickness, float | Column)
    rock = float(thickness.sum()) if on_rock else None
    if stated.bottom == "rock" or (stated.bottom is None and rock and (stated.depth or rock) >= 0.999 * rock):
        depth = stated.depth or rock
        if depth is None:
            raise PlanError(f'{plan.source}: profile.depth is needed with bottom = "rock"')
        return depth, False
    return stated.depth or max(_LEAST_DEPTH, sounding.spread.reach, 1.25 * float(thickness[:-1].sum())), True
