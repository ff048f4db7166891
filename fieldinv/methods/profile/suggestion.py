"""The few layers that a profile suggests, and a plan that lets the quick methods fit them."""

from typing import Any

import numpy as np

from fieldinv._base import units
from fieldinv.methods.profile.ground import Ground, Profile
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import SCALES

_MOST_LAYERS = 5
_LEAST_CONTRAST = np.log(1.15)
_LATITUDE = 4.0
"""The suggested range of a modulus reaches this factor each way."""
_THICKNESS_TOLERANCE = 0.1


def suggested_layers(profile: Profile, ground: Ground) -> Profile:
    """Join neighbours, those first whose joining changes the profile least, until few and distinct remain."""
    while len(profile.interfaces):
        shares = np.diff(ground.level(ground.edges(profile.interfaces)))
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
        return units.text(
            float(np.clip(value, 1.01 * scale.least, 0.99 * scale.most)), scale.kind, plan.units
        )

    tables: list[dict[str, Any]] = []
    rows = ground.rows(layers, ground.middles(layers.interfaces))
    for row, thickness in zip(rows, np.diff(ground.edges(layers.interfaces)), strict=True):
        table: dict[str, Any] = {"name": f"layer{len(tables) + 1}"}
        if len(tables) < len(rows) - 1 or not ground.half_space:
            table["thickness"] = written(thickness, "thickness")
            table["thickness_tolerance"] = written(_THICKNESS_TOLERANCE * thickness, "thickness")
        exponent = row[Property.EXPONENT] + 2 / np.pi * np.arctan(2 * row[Property.DAMPING])
        table |= {
            "modulus": [written(row[Property.MODULUS] * _LATITUDE**power, "modulus") for power in (-1, 1)],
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
    return plan.revised(layer=tables, profile=None, accept=rules or None)
