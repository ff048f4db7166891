"""The usual constants of a stress-dependent layer, from how its modulus changes with the load.

    granular:  Mr = k1 (theta / pa)^k2        theta is the sum of the principal stresses
    subgrade:  Mr = k1 (deviator / pa)^k2     pa is 101.325 kPa

This is equivalent-linear: each layer has one modulus under each load, and one stress stands for all of it.
That is the static one under the plate's centre, with the layers' own weight, at mid-depth or 150 mm into the
subgrade. The constants are therefore not those of a triaxial test.
"""

from dataclasses import replace
from math import pi

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.analysis.indices.layered import fitted_tables
from fieldinv.inference.priors import Prior
from fieldinv.methods.base import Fit
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import interval
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import PlannedLayer

LOAD_EXPONENT = "load_exponent"

_ATMOSPHERE, _GRAVITY = 101_325.0, 9.81
_INTO_THE_SUBGRADE = 0.15
_AT_REST = 0.5
"""The horizontal stress of the layers' weight over the vertical: 1 - sin(30 degrees)."""
_BOUND_NAMES = ("asphalt", "concrete", "slab", "stabil", "cement")
_STIFFEST_UNBOUND = 3e9
"""Pa. A judgement: a layer with no material that may be stiffer than this is taken to be bound."""
_SOLVED_DRAWS = 60


def unbound_layers(plan: Plan) -> list[str]:
    """The names of the layers of gravel or soil: by their material, or else by their name and range."""

    def is_unbound(layer: PlannedLayer) -> bool:
        if layer.material:
            return layer.material in ("granular", "subgrade")
        is_stiff = isinstance(layer.modulus, Prior) and layer.modulus.high > _STIFFEST_UNBOUND
        return not is_stiff and not any(word in layer.name.lower() for word in _BOUND_NAMES)

    return [layer.name for layer in plan.layers if is_unbound(layer)]


def with_stress_constants(fit: Fit, inputs: Inputs, loads: Floats) -> Fit:
    """Add `k1` (Pa) and `k2` of each unbound layer, between the least and the greatest of the loads (N)."""
    plan, names = inputs.plan, [layer.name for layer in inputs.plan.layers]
    tables = fitted_tables(fit, inputs)[: 1 + _SOLVED_DRAWS]
    exponents = np.zeros(tables.shape[:2])
    for name in (unbound := unbound_layers(plan)):
        key = f"{name}.{LOAD_EXPONENT}"
        exponents[:, names.index(name)] = np.append(fit.parameters[key].value, fit.draws[key][:_SOLVED_DRAWS])
    ends = np.array([loads.min(), loads.max()])
    loaded = np.array([tables, tables])
    loaded[..., Property.MODULUS] *= (ends / plan.indices.load)[:, None, None] ** exponents
    quantities = dict(fit.quantities)
    for name in unbound:
        layer = names.index(name)
        stresses = [
            _stress(each, layer, load, inputs.radius) for each, load in zip(loaded, ends, strict=True)
        ]
        moduli = loaded[:, :, layer, Property.MODULUS]
        k2 = np.log(moduli[1] / moduli[0]) / np.maximum(np.log(stresses[1] / stresses[0]), 1e-3)
        k1 = moduli[0] * (_ATMOSPHERE / stresses[0]) ** k2.clip(-3, 3)
        quantities[f"{name}.k1"] = interval(k1[0], k1[1:], "modulus")
        quantities[f"{name}.k2"] = interval(k2[0], k2[1:], "number")
    note = (
        f"the moduli are those under {units.text(plan.indices.load, 'load', plan.units)}. Stress dependence "
        "is equivalent-linear: one modulus a layer for each load, so k1 and k2 are not a triaxial test's"
    )
    return replace(fit, quantities=quantities, findings=(*fit.findings, Finding("method", note)))


def _stress(tables: Floats, layer: int, load: float, radius: float) -> Floats:
    """(tables,), Pa, compression positive: the deviator in the last layer, and theta in any other."""
    from fieldinv.forward.strains import at_interfaces

    split = np.insert(tables, layer, tables[:, layer], axis=1)
    is_subgrade, thickness = layer == tables.shape[1] - 1, tables[:, layer, Property.THICKNESS]
    depth = np.minimum(thickness / 2, _INTO_THE_SUBGRADE if is_subgrade else np.inf)
    split[:, layer, Property.THICKNESS] = depth
    split[:, layer + 1, Property.THICKNESS] -= depth
    split[:, layer, Property.INTERFACE] = 0.0
    found = at_interfaces(split, radius, load / (pi * radius**2), first=layer)
    modulus, poisson = tables[:, layer, Property.MODULUS], tables[:, layer, Property.POISSON]
    vertical = -found.stress[:, 0, 0]
    horizontal = (poisson * vertical - modulus * found.hoop[:, 0, 0]) / (1 - poisson)
    above = split[:, : layer + 1]
    weight = _GRAVITY * (above[..., Property.DENSITY] * above[..., Property.THICKNESS]).sum(axis=1)
    vertical = vertical + weight
    horizontal = np.maximum(horizontal + _AT_REST * weight, 0.0)  # soil takes no tension
    return np.maximum(vertical - horizontal if is_subgrade else vertical + 2 * horizontal, 1.0)
