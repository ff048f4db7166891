"""The layers on which a design is worked, and their temperature, from a result's draws alone."""

from math import ceil, isfinite
from typing import Any

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.design.climate import IRC_TEMPERATURES, Tested
from fieldinv.analysis.indices import temperature
from fieldinv.analysis.indices.inputs import asphalt_layers
from fieldinv.analysis.indices.layered import FACTOR, FACTORED_STRAINS
from fieldinv.analysis.verdict import spread
from fieldinv.model.layers import Layer, Property, as_table
from fieldinv.model.plan import Plan
from fieldinv.model.plan.design import DesignSettings
from fieldinv.model.plan.fields import FromColumn
from fieldinv.model.result import Estimate, Result

STATIC_MODULUS = "static_modulus"
_DRAWS, _LEAST_SUBGRADE_FACTOR = 400, 0.75
"""A smaller factor comes from a stiff crust, under which the soil still ruts. A judgement."""


class ResultDraws:
    """A result's joint draws. A quantity that has none is drawn by itself, within its interval."""

    def __init__(self, result: Result) -> None:
        self.result, self.rng = result, np.random.default_rng(result.seed)
        kept = {**result.draws, **result.static_draws}
        self.draws = {name: each[:: ceil(len(each) / _DRAWS)] for name, each in kept.items() if len(each)}
        self.count = len(next(iter(self.draws.values()))) if self.draws else _DRAWS

    def estimate(self, name: str) -> Estimate:
        if (found := self.result.estimate(name)) is None:
            raise Withheld(f"it needs {name}, and {_why_missing(self.result, name)}")
        return found

    def rows(self, name: str) -> Floats:
        """(1 + draws,): the best estimate, then each draw."""
        found = self.estimate(name)
        if name not in self.draws:
            self.draws[name] = spread(found, self.count, self.rng)
            if found.kind != "temperature":
                self.draws[name] = np.maximum(self.draws[name], found.low / 2)
        return np.r_[found.value, self.draws[name].astype(float)]


def _why_missing(result: Result, name: str) -> str:
    reasons = (each for each in result.findings if each.kind == "withheld" and name in each.quantities)
    return next((each.reason for each in reasons), "it is not reported")


def static_name(name: str) -> str:
    """What a layer's property is called in the conventional static fit: base.static_thickness."""
    return "{}.static_{}".format(*name.rsplit(".", 1))


def wants_static_moduli(plan: Plan) -> bool:
    is_in_a_rule = any(rule.quantity.endswith(STATIC_MODULUS) for rule in plan.all_limits)
    return is_in_a_rule or bool(plan.design and plan.design.uses_static_moduli)


def layer_tables(posterior: ResultDraws, plan: Plan, modulus_key: str) -> Floats:
    """(1 + draws, layers, properties). What the fit did not estimate is as the plan states it."""
    tables = np.tile(as_table([Layer(1.0)]), (1 + posterior.count, len(plan.layers), 1))
    is_static = modulus_key != "modulus"
    static = (is_static and posterior.result.state.static) or {}
    for row, layer in enumerate(plan.layers):
        tables[:, row, Property.MODULUS] = posterior.rows(f"{layer.name}.{modulus_key}")
        for column in (Property.THICKNESS, Property.POISSON, Property.INTERFACE):
            key = column.name.lower()
            name, stated = f"{layer.name}.{key}", layer.properties.get(key)
            if name in static and static_name(name) in posterior.draws:
                tables[:, row, column] = np.r_[static[name], posterior.draws[static_name(name)]]
            elif isinstance(stated, float) and (is_static or not posterior.result.estimate(name)):
                tables[:, row, column] = stated
            elif posterior.result.estimate(name):
                tables[:, row, column] = posterior.rows(name)
            elif isinstance(stated, FromColumn):
                raise Withheld(f"{name} is read from a column; state it in the plan")
    return tables


def strain_factors(posterior: ResultDraws, has_fatigue: bool) -> Floats | None:
    """(1 + draws, 2): what stress dependence does to the asphalt's and the subgrade's strain, if known."""
    asphalt, subgrade = (name + FACTOR for name in FACTORED_STRAINS)
    if not posterior.result.estimate(subgrade):
        return None
    ruts = np.maximum(posterior.rows(subgrade), _LEAST_SUBGRADE_FACTOR)
    bends = has_fatigue and posterior.result.estimate(asphalt)
    return np.c_[posterior.rows(asphalt) if bends else np.ones_like(ruts), ruts]


def listed_layers(table: Floats, plan: Plan) -> list[dict[str, Any]]:
    """One structure as JSON, in SI. A last layer that has a thickness rests on rock."""
    return [
        {
            "name": layer.name,
            "thickness": row[Property.THICKNESS] if isfinite(row[Property.THICKNESS]) else None,
            "modulus": row[Property.MODULUS],
            "poisson": row[Property.POISSON],
            **({"interface": row[Property.INTERFACE]} if row[Property.INTERFACE] else {}),
        }
        for layer, row in zip(plan.layers, table.tolist(), strict=True)
    ]


def as_tested(posterior: ResultDraws, plan: Plan, settings: DesignSettings, standard: float) -> Tested:
    """An unknown temperature is at best the `standard` one of the design, but may be any that is usual."""
    result, is_indian = posterior.result, settings.method.startswith("irc")
    normal = np.c_[np.zeros(2), posterior.rng.standard_normal((2, posterior.count))]
    if is_known := bool(result.estimate("asphalt_temperature")):
        tested = posterior.rows("asphalt_temperature")
    else:
        usual = np.mean(IRC_TEMPERATURES) if is_indian else temperature.USUAL
        tested = np.r_[standard, usual + temperature.UNKNOWN_ERROR * normal[1, 1:]]
        posterior.draws["asphalt_temperature"] = tested[1:]
    by_curve = is_known and not is_indian and plan.indices.temperature_slope is None
    exponents = (result.estimate(f"{plan.layers[row].name}.exponent") for row in asphalt_layers(plan))
    powers = [temperature.mix_power(each if by_curve else None, tested[0], normal[0]) for each in exponents]
    return Tested(tested, np.reshape(powers, (-1, len(tested))).T)
