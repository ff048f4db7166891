"""A result's life, treatments and verdict, worked from the result alone: a new design refits nothing."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.advice import advised
from fieldinv.analysis.design import aashto, climate
from fieldinv.analysis.design.laws import NAMES, Law, law_of
from fieldinv.analysis.design.mechanistic import THICKEST_OVERLAY, Pavement
from fieldinv.analysis.design.moduli import (
    STATIC_MODULUS,
    ResultDraws,
    as_tested,
    layer_tables,
    listed_layers,
    strain_factors,
)
from fieldinv.analysis.indices.inputs import asphalt_layers, cemented_layers, is_concrete
from fieldinv.analysis.indices.layered import FACTORED_STRAINS
from fieldinv.analysis.verdict import judge
from fieldinv.model.finding import Finding, withheld
from fieldinv.model.intervals import carried_bound, interval
from fieldinv.model.plan import Plan
from fieldinv.model.plan.design import QUANTITIES, TREATMENTS, DesignSettings
from fieldinv.model.result import Estimate, Result

_THICKEST_SEAL = 0.035
"""m. Thinner asphalt is a seal, and an inch and a half is a lift that carries load. A judgement."""
_MILLING_TOLERANCE = 0.005
"""m. A cut that goes no further than this below the asphalt takes off just the asphalt. A judgement."""
_MOST_YEARS = 100.0
_FOR_AN_INTERVAL = 4
"""One in this many draws gives the interval of a treatment other than the overlay, unless a rule names it."""
_NO_TRAFFIC = "the design has no total traffic; set traffic, or years, under [design]"
_WHY_ABSENT = {
    "remaining_years": "the first year's traffic is not known; set years or daily_traffic under [design]",
    "inlay": "it needs mill under [design]",
    "granular_overlay": "the laws give none that carries the traffic",
}


class _Answer(NamedTuple):
    """The arrays are (1 + draws,): from the best estimates, then from each draw."""

    life: Floats
    treatments: dict[str, Floats]
    rests_on: list[Estimate]
    """What makes the life longer as it grows."""
    basis: str
    """The moduli, in words."""
    figures: dict[str, Any]
    """Those from which the best estimate was worked."""
    governs: str = ""


def concluded(result: Result, plan: Plan) -> Result:
    """The result with the plan's design in place of any that it had, and judged by the plan's rules.

    It uses only the draws that a result keeps, so a stored result gives what a new fit would.

    Parameters
    ----------
    result
        One that failed no check, with its draws.
    plan
        As it stands for the result's record.
    """
    result = _without_design(result)
    ruled = [each.quantity for each in plan.all_limits if each.quantity in QUANTITIES]
    posterior, reasons = ResultDraws(result), {}
    try:
        if plan.design:
            result = _with_design(posterior, plan, plan.design)
            if too_deep := _milled_too_deep(result, plan, plan.design):
                reasons["inlay"] = too_deep
            for name in (name for name in ruled if name not in (*result.quantities, *reasons)):
                lacks_traffic = name in TREATMENTS and not plan.design.total_traffic
                reasons[name] = _NO_TRAFFIC if lacks_traffic else _WHY_ABSENT[name]
        elif ruled:
            raise Withheld("the plan has no [design] table")
    except Withheld as reason:
        reasons = dict.fromkeys(["remaining_life", "overlay", *ruled], str(reason))
    if any(each.kind == "too-stiff" for each in result.findings):  # its interval's low end is sure
        posterior.draws["evd"] = np.maximum(posterior.rows("evd")[1:], result.quantities["evd"].low)
        ruled.append("evd")
    draws = posterior.draws if ruled else {**result.draws, **result.static_draws}
    result = replace(result, findings=(*result.findings, *withheld(reasons)))
    return advised(judge(result, plan, draws, np.random.default_rng([result.seed, 1])), plan, draws)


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


def _with_design(posterior: ResultDraws, plan: Plan, settings: DesignSettings) -> Result:
    result, quantities = posterior.result, dict(posterior.result.quantities)
    if any(map(is_concrete, plan.layers[:-1])) or plan.indices.slab_thickness:
        raise Withheld("the design laws are for flexible pavements, and this one has a concrete slab")
    answer = (_by_aashto if settings.method == "aashto-1993" else _by_strains)(posterior, plan, settings)
    found = {"remaining_life": answer.life, "remaining_years": _in_years(answer.life, settings)}
    for name, rows in (found | answer.treatments).items():
        if rows is not None and (name != "granular_overlay" or rows[0] < THICKEST_OVERLAY):
            bound = carried_bound(answer.rests_on, inverse=name in TREATMENTS)
            quantities[name] = replace(interval(rows[0], rows[1:], QUANTITIES[name]), bound=bound)
            posterior.draws[name] = rows[1:]
    law = law_in_words(settings)
    named = "remaining_life and overlay are" if answer.treatments else "remaining_life is"
    note = f"{named} by {law}, on {answer.basis}" + (f"; {answer.governs} governs" if answer.governs else "")
    details = {"law": law, "moduli": answer.basis, "governs": answer.governs}
    if cracks := answer.figures.get("cracks_after"):
        note += f"; the cemented layer itself lasts {units.figure(cracks, 2)} axles"
    return replace(
        result,
        quantities=quantities,
        findings=(*result.findings, Finding("design", note)),
        details={**result.details, "design": details | {"traffic": settings.total_traffic} | answer.figures},
        state=replace(result.state, design=(law, answer.basis)),
    )


def _in_years(life: Floats, settings: DesignSettings) -> Floats | None:
    """n = ln(1 + g N / first year's traffic) / ln(1 + g). Traffic that dwindles may never use a life up."""
    if not settings.yearly_traffic:
        return None
    years, growth = life / settings.yearly_traffic, settings.growth
    if growth:
        years = np.log(np.maximum(1 + growth * years, 1e-300)) / np.log1p(growth)
    return np.minimum(years, _MOST_YEARS)


def law_in_words(settings: DesignSettings) -> str:
    name = NAMES[settings.method]
    if settings.method == "aashto-1993":
        return f"{name} at {100 * settings.reliability:g} % reliability"
    is_changed = settings.method != "custom" and (settings.fatigue or settings.rutting or settings.cemented)
    return f"{name} with the plan's own constants" if is_changed else name


def _by_aashto(posterior: ResultDraws, plan: Plan, settings: DesignSettings) -> _Answer:
    names = "aashto.structural_number", "aashto.design_modulus"
    if not (plan.layers[1:] or plan.indices.pavement_thickness):
        raise Withheld("the pavement's thickness is not known; set pavement_thickness under [indices]")
    number, modulus = posterior.rows(names[0]), posterior.rows(names[1]) * aashto.seasonal_factor(settings)
    traffic, mill = settings.total_traffic, _milled(posterior.result, plan, settings)
    return _Answer(
        aashto.life(number, modulus, settings),
        aashto.treatments(traffic, number, modulus, settings, mill) if traffic else {},
        [posterior.estimate(name) for name in names],
        "the effective structural number and the subgrade's design modulus",
        {"structural_number": float(number[0]), "design_modulus": float(modulus[0])},
    )


def _asphalt_thickness(result: Result, plan: Plan) -> float:
    """m: as the plan states it, or else as it was fitted."""
    layers = (plan.layers[row] for row in asphalt_layers(plan))
    found = ((each.thickness, result.estimate(f"{each.name}.thickness")) for each in layers)
    return sum(stated if isinstance(stated, float) else fit.value if fit else 0.0 for stated, fit in found)


def _millable(result: Result, plan: Plan, settings: DesignSettings) -> float:
    """m of asphalt. Without layers, AASHTO's method may know only the whole pavement's thickness."""
    depth, stated = _asphalt_thickness(result, plan), plan.indices
    if settings.method != "aashto-1993":
        return depth
    return stated.asphalt_thickness or (depth if plan.layers[1:] else stated.pavement_thickness or 0.0)


def _milled(result: Result, plan: Plan, settings: DesignSettings) -> float:
    """m; 0 if there is no inlay."""
    mill, depth = settings.mill or 0.0, _millable(result, plan, settings)
    return min(mill, depth) if mill <= depth + _MILLING_TOLERANCE else 0.0


def _milled_too_deep(result: Result, plan: Plan, settings: DesignSettings) -> str:
    if not settings.mill or _milled(result, plan, settings):
        return ""
    mill = units.text(settings.mill, "thickness", plan.units)
    return f"milling {mill} would cut below the asphalt; under [design], set mill to no more than its depth"


def _by_strains(posterior: ResultDraws, plan: Plan, settings: DesignSettings) -> _Answer:
    result, law, cemented = posterior.result, law_of(settings), cemented_layers(plan)
    asphalt, depth = len(asphalt_layers(plan)), _asphalt_thickness(result, plan)
    is_static = settings.uses_static_moduli or result.method == "static"
    is_sealed = 0 < depth < _THICKEST_SEAL
    _require_laws(plan, settings, law, has_fatigue=bool(asphalt) and not is_sealed)
    _require_moduli(result, settings, is_static, has_asphalt=bool(asphalt) and not is_sealed)
    key, standard = STATIC_MODULUS if is_static else "modulus", climate.design_temperature(plan, law)
    tables, tested = layer_tables(posterior, plan, key), as_tested(posterior, plan, settings, standard)
    states = climate.states(tables, tested, plan, settings, law)
    factors = None if is_static else strain_factors(posterior, has_fatigue=not is_sealed)
    pavement = Pavement(law, states, asphalt, settings.past_damage, tuple(cemented), is_sealed, factors)
    lives, treatments = pavement.lives(), {}
    if traffic := settings.total_traffic:
        treatments["overlay"] = pavement.overlay(traffic)
        is_judged = any(rule.quantity in TREATMENTS[1:] for rule in plan.all_limits)
        others = pavement.thinned(1 if is_judged else _FOR_AN_INTERVAL)
        if mill := _milled(result, plan, settings):
            treatments["inlay"] = others.inlay(traffic, mill)
        if law.rutting:
            treatments["granular_overlay"] = others.granular_overlay(traffic)
    governs, life = min(lives, key=lambda mode: lives[mode][0]), np.min(list(lives.values()), axis=0)
    seasons = [
        {"name": season.name, "share": share, "layers": listed_layers(state.tables[0], plan)}
        for (share, season), state in zip(settings.year, states, strict=True)
    ]
    figures = {
        "layers": seasons[0]["layers"],
        "misfit": (result.state.static or {}).get("misfit") if is_static else result.misfit,
        **({"seasons": seasons} if settings.seasons else {}),
    }
    if factors is not None:
        figures["strain_factors"] = dict(zip(FACTORED_STRAINS, factors[0].tolist(), strict=True))
    if cemented:
        cracks = (1 - settings.past_damage) * float(pavement.unchanged_lives()["cemented"][0])
        figures["cracks_after"] = cracks
        governs += " after the cemented layer cracks" if cracks < life[0] else ""
    if treatments and treatments["overlay"][0] >= THICKEST_OVERLAY:
        governs = f"even {units.text(THICKEST_OVERLAY, 'thickness', plan.units)} is too little, and {governs}"
    bearing = plan.layers[asphalt if is_sealed else 0 :]
    names = [f"{layer.name}.{key}" for layer in bearing]
    names += [f"{layer.name}.thickness" for layer in bearing[:-1]]
    is_corrected = bool(result.estimate("asphalt_temperature"))
    basis = _moduli_in_words(plan, settings, is_static, standard if is_corrected else None)
    return _Answer(life, treatments, [posterior.estimate(name) for name in names], basis, figures, governs)


def _require_laws(plan: Plan, settings: DesignSettings, law: Law, has_fatigue: bool) -> None:
    if len(plan.layers) < 2 or plan.dips:
        raise Withheld("a life from strains needs two or more level layers in the plan")
    if not (has_fatigue or law.rutting):
        raise Withheld('the law is for fatigue alone, and no lift at the top has material = "asphalt"')
    if (cemented := cemented_layers(plan)) and not law.cemented:
        raise Withheld(
            f"{plan.layers[cemented[0]].name} is cemented, and the method has no law for that; "
            'under [design], set method = "austroads" or "irc-37", or give the constants of cemented'
        )


def _require_moduli(result: Result, settings: DesignSettings, is_static: bool, has_asphalt: bool) -> None:
    doubt = "poor-fit" if result.method == "static" else "poor-static-fit"
    if is_static and any(each.kind == doubt for each in result.findings):
        raise Withheld(
            "it would rest on the conventional moduli, which do not fit this basin; "
            "check the plan's layers, or design on the real moduli"
        )
    is_stated = {settings.temperature, *(each.temperature for each in settings.seasons)} != {None}
    if has_asphalt and is_stated and not result.estimate("asphalt_temperature"):
        raise Withheld(
            "the design has a temperature, but the asphalt's at the test is not known; "
            "set asphalt_temperature under [indices]"
        )


def _moduli_in_words(plan: Plan, settings: DesignSettings, is_static: bool, temperature: float | None) -> str:
    words = "the conventional static moduli" if is_static else "the real moduli at 30 Hz"
    if settings.seasons:
        return f"{words} over {len(settings.seasons)} season{'s' if len(settings.seasons) > 1 else ''}"
    if settings.method.startswith("irc") and settings.tested_in != "monsoon":
        words += f" taken from {settings.tested_in} to the monsoon"
    if not asphalt_layers(plan):
        return words
    if temperature is None:
        return f"{words}, with the asphalt at the unknown temperature of the test"
    return f"{words}, with the asphalt at {units.text(temperature, 'temperature', plan.units, 2)}"
