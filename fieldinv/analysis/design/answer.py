"""A result's remaining life and overlay, worked from the result alone: a new design refits nothing."""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.design import aashto, climate
from fieldinv.analysis.design.laws import NAMES, Law, law_of
from fieldinv.analysis.indices.inputs import asphalt_layers
from fieldinv.analysis.indices.temperature import SLOPE_ERROR
from fieldinv.analysis.reach import touching
from fieldinv.analysis.verdict import judge, spread
from fieldinv.model.finding import Finding, withheld
from fieldinv.model.intervals import carried_bound, interval
from fieldinv.model.layers import Layer, Property, as_table
from fieldinv.model.plan import Plan
from fieldinv.model.plan.design import QUANTITIES, DesignSettings
from fieldinv.model.plan.fields import FromColumn
from fieldinv.model.result import Estimate, Result

_DRAWS = 400


class _Answer(NamedTuple):
    """The arrays are (1 + draws,): from the best estimates, then from each draw."""

    life: Floats
    overlay: Floats | None
    rests_on: list[Estimate]
    """What makes the life longer as it grows."""
    basis: str
    """The moduli, in words."""
    governs: str = ""


class _Posterior:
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
        return np.r_[found.value, self.draws[name]]


def is_kept_for_design(name: str) -> bool:
    """Whether a result keeps a quantity's draws beside its unknowns', for any design that is asked later."""
    return name.rpartition(".")[2].startswith("static_")


def static_name(name: str) -> str:
    """What a layer's property is called in the conventional static fit: base.static_thickness."""
    return "{}.static_{}".format(*name.rsplit(".", 1))


def needs_static_moduli(plan: Plan) -> bool:
    return plan.design is not None and plan.design.method != "aashto-1993" and plan.design.moduli == "static"


def can_be_designed(result: Result, plan: Plan) -> bool:
    """Whether a stored result holds all that a new fit would give the plan's design."""
    return not (needs_static_moduli(plan) and result.method) or result.state.static is not None


def designed(result: Result, plan: Plan) -> Result:
    """The result with the plan's design in place of any that it had, and judged again if a rule names that.

    Parameters
    ----------
    result
        With its draws. Its plan may differ from this one only in `[design]` and in the rules on it.
    plan
        The one at the result's place.
    """
    is_in_a_rule = any(rule.quantity in QUANTITIES for rule in (*plan.limits, *result.rules))
    undesigned = result if result.failed else _without_design(result)
    if result.failed or not (plan.design or is_in_a_rule):
        return undesigned
    result, posterior, reasons = undesigned, _Posterior(undesigned), {}
    try:
        if plan.design:
            result = _with_design(posterior, plan, plan.design)
        elif any(rule.quantity in QUANTITIES for rule in plan.limits):
            raise Withheld("the plan has no [design] table")
        if "overlay" not in result.quantities and any(rule.quantity == "overlay" for rule in plan.limits):
            reasons["overlay"] = "the design has no traffic; set traffic under [design]"
    except Withheld as reason:
        reasons = dict.fromkeys(QUANTITIES, str(reason))
    findings = (*result.findings, *withheld(reasons))
    if is_in_a_rule:
        return judge(replace(result, findings=findings), plan, posterior.draws, posterior.rng)
    return replace(result, findings=touching(findings, result.names, plan))


def _without_design(result: Result) -> Result:
    def is_of_a_design(finding: Finding) -> bool:
        is_withheld = finding.kind == "withheld" and finding.quantities[0] in QUANTITIES
        return finding.kind == "design" or is_withheld

    if not any(map(is_of_a_design, result.findings)):
        return result
    return replace(
        result,
        quantities={name: each for name, each in result.quantities.items() if name not in QUANTITIES},
        findings=tuple(each for each in result.findings if not is_of_a_design(each)),
        details={key: value for key, value in result.details.items() if key != "design"},
        state=replace(result.state, design=()),
    )


def _why_missing(result: Result, name: str) -> str:
    reasons = (each for each in result.findings if each.kind == "withheld" and name in each.quantities)
    return next((each.reason for each in reasons), "it is not reported")


def _with_design(posterior: _Posterior, plan: Plan, settings: DesignSettings) -> Result:
    if any(layer.material == "concrete" for layer in plan.layers[:-1]):
        raise Withheld("the design laws are for flexible pavements, and this one has a concrete slab")
    answer = (_by_aashto if settings.method == "aashto-1993" else _by_strains)(posterior, plan, settings)
    quantities = dict(posterior.result.quantities)
    for (name, kind), rows in (
        (("remaining_life", "axles"), answer.life),
        (("overlay", "thickness"), answer.overlay),
    ):
        if rows is not None:
            bound = carried_bound(answer.rests_on, inverse=name == "overlay")
            quantities[name] = replace(interval(rows[0], rows[1:], kind), bound=bound)
            posterior.draws[name] = rows[1:]
    law = law_in_words(settings)
    named = "remaining_life is" if answer.overlay is None else "remaining_life and overlay are"
    note = f"{named} by {law}, on {answer.basis}" + (f"; {answer.governs} governs" if answer.governs else "")
    details = {
        "law": law,
        "moduli": answer.basis,
        "governs": answer.governs,
        "traffic": settings.total_traffic,
    }
    result = posterior.result
    return replace(
        result,
        quantities=quantities,
        findings=(*result.findings, Finding("design", note)),
        details={**result.details, "design": details},
        state=replace(result.state, design=(law, answer.basis)),
    )


def law_in_words(settings: DesignSettings) -> str:
    name = NAMES[settings.method]
    if settings.method == "aashto-1993":
        return f"{name} at {100 * settings.reliability:g} % reliability"
    is_changed = settings.method != "custom" and (settings.fatigue or settings.rutting)
    return f"{name} with the plan's own constants" if is_changed else name


def _by_aashto(posterior: _Posterior, plan: Plan, settings: DesignSettings) -> _Answer:
    names = "aashto.structural_number", "aashto.design_modulus"
    if not (plan.layers[1:] or plan.indices.pavement_thickness):
        raise Withheld("the pavement's thickness is not known; set pavement_thickness under [indices]")
    number, modulus = posterior.rows(names[0]), posterior.rows(names[1]) * aashto.seasonal_factor(settings)
    traffic = settings.total_traffic
    is_corrected = posterior.result.estimate("d0.corrected")
    temperature = _at(plan.indices.reference_temperature if is_corrected else None, plan)
    return _Answer(
        aashto.life(number, modulus, settings),
        None if traffic is None else aashto.overlay(traffic, number, modulus, settings),
        [posterior.estimate(name) for name in names],
        f"the effective structural number {temperature} and the subgrade's design modulus",
    )


def _by_strains(posterior: _Posterior, plan: Plan, settings: DesignSettings) -> _Answer:
    from fieldinv.analysis.design.mechanistic import THICKEST_OVERLAY, Pavement

    if len(plan.layers) < 2 or plan.dips:
        raise Withheld("a life from strains needs two or more level layers in the plan")
    law, asphalt = law_of(settings), len(asphalt_layers(plan))
    if not asphalt and not law.rutting:
        raise Withheld('the law is for fatigue alone, and no layer at the top has material = "asphalt"')
    key = "static_modulus" if settings.moduli == "static" else "modulus"
    tables, tested = _tables(posterior, plan, key), _tested(posterior, settings) if asphalt else None
    states = climate.states(tables, tested, plan, settings, law)
    pavement = Pavement(law, states, asphalt, settings.past_damage)
    lives, traffic = pavement.lives(), settings.total_traffic
    overlay = None if traffic is None else pavement.overlay(traffic)
    governs = min(lives, key=lambda mode: lives[mode][0])
    if overlay is not None and overlay[0] >= THICKEST_OVERLAY:
        governs = f"even {units.text(THICKEST_OVERLAY, 'thickness', plan.units)} is too little, and {governs}"
    names = [f"{layer.name}.{key}" for layer in plan.layers]
    names += [f"{layer.name}.thickness" for layer in plan.layers[:-1]]
    basis = _moduli_in_words(plan, settings, law, is_corrected=tested is not None)
    life = np.min(list(lives.values()), axis=0)
    return _Answer(life, overlay, [posterior.estimate(name) for name in names], basis, governs)


def _tables(posterior: _Posterior, plan: Plan, modulus_key: str) -> Floats:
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


def _tested(posterior: _Posterior, settings: DesignSettings) -> climate.Tested | None:
    if posterior.result.estimate("asphalt_temperature"):
        error = 1 + SLOPE_ERROR * np.r_[0, posterior.rng.standard_normal(posterior.count)]
        return climate.Tested(posterior.rows("asphalt_temperature"), error)
    if settings.temperature is not None or any(each.temperature is not None for each in settings.seasons):
        raise Withheld(
            "the design has a temperature, but the asphalt's at the test is not known; set "
            "asphalt_temperature or previous_day_temperature under [indices]"
        )
    return None


def _moduli_in_words(plan: Plan, settings: DesignSettings, law: Law, is_corrected: bool) -> str:
    words = "the conventional static moduli" if settings.moduli == "static" else "the dynamic moduli at 30 Hz"
    if settings.seasons:
        return f"{words} over {len(settings.seasons)} season{'s' if len(settings.seasons) > 1 else ''}"
    if settings.method.startswith("irc") and settings.tested_in != "monsoon":
        words += f" taken from {settings.tested_in} to the monsoon"
    if not asphalt_layers(plan):
        return words
    temperature = climate.design_temperature(plan, law) if is_corrected else None
    return f"{words}, with the asphalt {_at(temperature, plan)}"


def _at(temperature: float | None, plan: Plan) -> str:
    if temperature is None:
        return "at the temperature of the test"
    return f"at {units.text(temperature, 'temperature', plan.units, 2)}"
