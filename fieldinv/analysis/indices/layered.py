"""What follows from the fitted layers: asphalt moduli at the reference temperature, and design strains."""

from contextlib import suppress
from dataclasses import replace
from math import pi, sqrt

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.indices import temperature
from fieldinv.analysis.indices.inputs import Index, Inputs, asphalt_layers, cemented_layers, summarised
from fieldinv.methods.base import Fit
from fieldinv.model.intervals import carried_bound, interval
from fieldinv.model.layers import ELASTIC_COLUMNS, Property
from fieldinv.model.plan.indices import IndexSettings
from fieldinv.model.result import NORMAL_90, Bound, Estimate

_STRAINS = ("asphalt_strain", "cemented_strain", "subgrade_strain")
_CORRECTED = ".corrected_modulus"
FACTORED_STRAINS, FACTOR = ("asphalt_strain", "subgrade_strain"), "_factor"
_FACTORS, _PLAIN_STRAIN = (0.4, 2.5), 100e-6
"""A factor stays within these, and fades to 1 below this strain: a ratio of strains near zero, as over a
cemented base, says nothing of the same road once it is cracked or overlaid. Judgements.
"""
_SOLVED_DRAWS = 30


def require(name: str, inputs: Inputs) -> None:
    """Raise `Withheld` if this is one of the quantities here, and no fit could give it."""
    if name not in _STRAINS and not name.endswith(_CORRECTED):
        return
    plan = inputs.plan
    asphalt = [plan.layers[index].name for index in asphalt_layers(plan)]
    if name.endswith(_CORRECTED):
        if name.removesuffix(_CORRECTED) not in asphalt:
            raise Withheld(f"the plan's layers of asphalt are {', '.join(asphalt) or 'none'}")
        temperature.mid_depth(inputs)
    else:
        if len(plan.layers) < 2 or plan.dips:
            raise Withheld("it needs two or more level layers in the plan")
        if name == "asphalt_strain" and not asphalt:
            raise Withheld('no layer at the top has material = "asphalt"')
        if name == "cemented_strain" and not cemented_layers(plan):
            raise Withheld('no layer above the subgrade has material = "stabilised"')
        if asphalt and inputs.settings.strains_at == "reference":
            temperature.mid_depth(inputs)


def extended(fit: Fit, inputs: Inputs, rng: np.random.Generator) -> Fit:
    """A fit of the plan's layers with the quantities that follow from it, and their draws."""
    layers = [layer.name for layer in inputs.plan.layers]
    tables = fitted_tables(fit, inputs)
    moduli = tables[..., Property.MODULUS]
    found: dict[str, tuple[Floats, Estimate]] = {}
    draws = dict[str, Floats]()
    with suppress(Withheld):
        degrees, factors = _to_reference(fit, inputs, len(moduli), rng)
        draws["asphalt_temperature"] = degrees[1:]
        for index, factor in factors.items():
            corrected, tested = moduli[:, index] * factor, fit.parameters[f"{layers[index]}.modulus"]
            found[layers[index] + _CORRECTED] = corrected, tested
            if inputs.settings.strains_at == "reference":
                moduli[:, index] = corrected
    with suppress(Withheld):
        require("subgrade_strain", inputs)
        like = Estimate(0, 0, 0, "strain", bound=_strain_bound(fit, layers))
        for name, rows in _as_stressed(_strains(inputs, tables), fit, inputs).items():
            found[name] = rows, Estimate(0, 0, 0) if name.endswith(FACTOR) else like
    quantities = {
        name: replace(interval(rows[0], rows[1:], like.kind), resolved=like.resolved, bound=like.bound)
        for name, (rows, like) in found.items()
    }
    draws |= {name: rows[1:] for name, (rows, _) in found.items()}
    return replace(fit, quantities={**fit.quantities, **quantities}, draws={**fit.draws, **draws})


def fitted_tables(fit: Fit, inputs: Inputs) -> Floats:
    """(1 + draws, layers, properties): the best fit, then each draw."""
    count = len(next(iter(fit.draws.values())))
    tables = np.tile(inputs.planned_table, (1 + count, 1, 1))
    for index, layer in enumerate(inputs.plan.layers):
        for column in ELASTIC_COLUMNS:
            if (name := f"{layer.name}.{column.name.lower()}") in fit.parameters and name in fit.draws:
                tables[:, index, column] = np.r_[fit.parameters[name].value, fit.draws[name]]
    return tables


def _to_reference(
    fit: Fit, inputs: Inputs, count: int, rng: np.random.Generator
) -> tuple[Floats, dict[int, Floats]]:
    """For the best fit and then each draw: the temperature, and by layer what takes it to the reference."""
    tested = summarised({"tested": Index(temperature.mid_depth(inputs), "temperature")})["tested"]
    errors, slope = rng.standard_normal((2, count)), inputs.settings.temperature_slope
    factors: dict[int, Floats] = {}
    errors[:, 0] = 0
    drawn = tested.value + errors[1] * (tested.high - tested.low) / (2 * NORMAL_90)
    typical = temperature.modulus_factor(slope, drawn, inputs.settings.reference_temperature)
    for index in asphalt_layers(inputs.plan):
        exponent = fit.parameters.get(f"{inputs.plan.layers[index].name}.exponent") if slope is None else None
        factors[index] = typical ** temperature.mix_power(exponent, tested.value, errors[0])
    return drawn, factors


def _strain_bound(fit: Fit, layers: list[str]) -> Bound | None:
    """A layer that may be softer or thinner than its range allows may strain more, and the reverse."""
    names = [f"{layer}.modulus" for layer in layers] + [f"{layer}.thickness" for layer in layers[:-1]]
    return carried_bound((fit.parameters[name] for name in names), inverse=True)


def _strains(inputs: Inputs, tables: Floats) -> dict[str, Floats]:
    """Every draw is solved when a verdict rests on it; otherwise a few, and the rest are regressed."""
    is_in_a_rule = any(rule.quantity in _STRAINS for rule in inputs.plan.all_limits)
    solved = slice(None, None, 1 if is_in_a_rule else max(1, len(tables) // _SOLVED_DRAWS))
    tension, compression = wheel_strains(inputs.settings, tables[solved])
    asphalt = asphalt_layers(inputs.plan)
    strains = {"asphalt_strain": tension[:, asphalt[-1]]} if asphalt else {}
    if cemented := cemented_layers(inputs.plan):
        strains["cemented_strain"] = tension[:, cemented].max(axis=1)
    strains["subgrade_strain"] = compression[:, -1]
    if len(tension) == len(tables):
        return strains
    springs = np.maximum(tables[..., Property.INTERFACE], 1.0)
    causes = np.log(np.hstack([tables[..., Property.MODULUS], tables[:, :-1, Property.THICKNESS], springs]))
    causes = np.c_[np.ones(len(causes)), causes - causes[0]]
    return {name: _regressed(values, causes, solved) for name, values in strains.items()}


def _as_stressed(uniform: dict[str, Floats], fit: Fit, inputs: Inputs) -> dict[str, Floats]:
    """The strains of uniform layers, as the fit's stress-dependent ones move them, and by what factor."""
    from fieldinv.forward.strains import shifted

    if fit.strain_shifts is None:
        return uniform
    tension, compression = fit.strain_shifts.transpose(1, 2, 0)
    under = {"asphalt_strain": asphalt_layers(inputs.plan), "cemented_strain": cemented_layers(inputs.plan)}
    found = {
        name: shifted(rows, tension[under[name][-1]] if name in under else compression[-1])
        for name, rows in uniform.items()
    }
    for name in (name for name in FACTORED_STRAINS if name in uniform):
        ratio = np.clip(found[name] / np.maximum(uniform[name], 1e-9), *_FACTORS)
        found[name + FACTOR] = ratio ** np.clip(uniform[name] / _PLAIN_STRAIN, 0, 1)
    return found


def _regressed(values: Floats, causes: Floats, solved: slice) -> Floats:
    """A power law, or a plane where the sign changes, and the solved rows' departures from it in turn."""
    positive = values.min() > 0
    target = np.log(values) if positive else values
    slopes = np.linalg.lstsq(causes[solved], target, rcond=1e-6)[0]
    found = causes @ slopes + np.resize(target - causes[solved] @ slopes, len(causes))
    return np.exp(found) if positive else found


def wheel_strains(settings: IndexSettings, tables: Floats) -> tuple[Floats, Floats]:
    """At each interface, the greatest tension along the road and the greatest vertical compression below."""
    from fieldinv.forward.strains import at_interfaces

    spacing = settings.wheel_spacing
    points = [[0.0, spacing], [spacing / 4, 3 * spacing / 4], [spacing / 2] * 2] if spacing else [[0.0]]
    radius = sqrt(settings.wheel_load / len(points[0]) / (pi * settings.wheel_pressure))
    found = at_interfaces(tables, radius, settings.wheel_pressure, points)
    return found.hoop.max(axis=2), -found.vertical.min(axis=2)
