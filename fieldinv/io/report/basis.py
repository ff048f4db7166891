"""What the results rest on: the layers assumed, and the method in words."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from fieldinv._base import units
from fieldinv.analysis.design import aashto
from fieldinv.analysis.design.laws import law_of
from fieldinv.analysis.design.mechanistic import FACTORS_FADE
from fieldinv.analysis.indices.inputs import cemented_layers
from fieldinv.inference.priors import Prior
from fieldinv.io.report import wording
from fieldinv.io.report.facts import Facts
from fieldinv.methods.registry import METHODS
from fieldinv.model.assumptions import POOR_BASIN_FIT, POOR_HISTORY_FIT, USUAL_MODULI, WORSE_TOGETHER
from fieldinv.model.layers import FREE_INTERFACE, Layer
from fieldinv.model.plan import Plan
from fieldinv.model.plan.design import DesignSettings
from fieldinv.model.plan.fields import FromColumn, Given
from fieldinv.model.plan.layer import SCALES, STIFFNESS_KEYS, PlannedLayer
from fieldinv.survey.road.chart import estimate_at
from fieldinv.survey.road.road import Road

TESTS = {
    "fwd": "Falling weight deflectometer",
    "walkaway": "Hammer walkaway",
    "spa": "Seismic Pavement Analyzer",
    "harmonic": "Harmonic sounding",
    "settlement": "Settlement monitoring",
}
_MEASURED = {
    "fwd": "A weight was dropped on a plate, and the load and the surface's deflections were recorded.",
    "walkaway": "The surface was struck at growing distances from a sensor, which recorded the waves.",
    "spa": "The surface was struck with an instrumented hammer, and nearby sensors recorded the waves.",
    "harmonic": "The ground was shaken at several frequencies, and the motion of its surface was recorded.",
    "settlement": "The settlement of the ground under its load was read over time.",
}
_GRAVEL = "Under gravel, old asphalt counts as gravel too, and only rutting is checked"


class AssumedLayer(NamedTuple):
    name: str
    material: str
    depth: float | None
    """Its typical thickness, m, for the drawing; None for a half-space."""
    thickness: str
    stiffness: str
    poisson: str
    density: str
    beneath: str


class Assumed(NamedTuple):
    """One structure, and where it holds."""

    title: str
    layers: list[AssumedLayer]


def structures(road: Road, system: units.System) -> list[Assumed]:
    """Each different structure that a section of the road has."""
    found: list[tuple[Plan, list[int]]] = []
    for section in road.sections:
        same = next((numbers for plan, numbers in found if plan.layers == section.plan.layers), None)
        if same is None:
            found.append((section.plan, same := []))
        same.append(section.number)
    return [
        Assumed(
            wording.numbered("Section", numbers) if found[1:] else "",
            [_assumed(layer, plan, road, system) for layer in plan.layers],
        )
        for plan, numbers in found or [(road.plan, [])]
        if plan.layers
    ]


def _assumed(layer: PlannedLayer, plan: Plan, road: Road, system: units.System) -> AssumedLayer:
    is_last, stated = layer is plan.layers[-1], layer.properties
    key = next((key for key in STIFFNESS_KEYS if key in stated), None)
    stiffness = _given(stated[key], SCALES[key].kind, system) if key else "by its master curve"
    if f"{layer.name}.modulus" in road.assumed and layer.material in USUAL_MODULI:
        stiffness = f"assumed, about {units.text(USUAL_MODULI[layer.material][0], 'modulus', system, 2)}"
    prefix = {"vs": "Vs ", "vp": "Vp ", "shear_modulus": "G "}.get(key or "", "")
    thickness = _given(layer.thickness, "thickness", system) or "unlimited" * is_last
    depth = layer.thickness if isinstance(layer.thickness, float) else None
    is_cored = any(each.layer == layer.name for each in road.plan.along.measurements)
    if is_cored or (layer.thickness is not None and depth is None):
        fitted = (estimate_at(station, f"{layer.name}.thickness") for station in road.stations)
        values = sorted(each.value for each in fitted if each)
        depth = values[len(values) // 2] if values else depth or 0.2
        thickness = "from cores" if is_cored else thickness
    poisson = _given(layer.poisson, "number", system) or "0.35"
    density, beneath = _given(layer.density or 2000.0, "density", system), _beneath(layer, is_last, system)
    material = layer.material or ""
    return AssumedLayer(layer.name, material, depth, thickness, prefix + stiffness, poisson, density, beneath)


def _beneath(layer: PlannedLayer, is_last: bool, system: units.System) -> str:
    if not is_last:
        if layer.interface in (None, FREE_INTERFACE):
            return "free to slip" if layer.interface else "bonded"
        return f"slips: {_given(layer.interface, 'interface', system)}"
    if layer.thickness is not None:
        return "rock"
    return "unknown" if layer.changes_with_depth else "the same"


def _given(given: Given | None, kind: str, system: units.System) -> str:
    if isinstance(given, FromColumn):
        return "as each station's row says"
    if isinstance(given, Prior):
        if given.shape == "gaussian":
            return f"about {wording.stated(given.mean, kind, system)}"
        low = wording.round_figure(given.low, kind, system)
        return f"{low} to {wording.stated(given.high, kind, system)}"
    return "" if given is None else wording.stated(given, kind, system)


def method(road: Road, facts: Facts) -> str:
    """The test and the backcalculation, in one paragraph."""
    said = [_MEASURED[road.survey.test], "Every record was checked, and any that failed were left out."]
    ways = [
        (METHODS[name].fitted if name in METHODS else f"by the {name} method")
        + (f" ({wording.counted(count, 'record')})" if len(facts.methods) > 1 else "")
        for name, count in facts.methods.most_common()
    ]
    if ways:
        said.append(f"The layers were then backcalculated: a model of them was fitted {'; or '.join(ways)}.")
    if any(station.fitted_together and station.accepted > 1 for station in road.stations):
        said.append("The drops at a station were fitted together, to give it one answer.")
    elif any(station.accepted > 1 for station in road.stations):
        said.append("A station's figures are the means of its records'.")
    model = " and the thicknesses" if facts.is_static else ", the thicknesses and the model"
    said.append(
        f"Each result has a 90 % interval, which allows for errors in the sensors{model}. "
        "It cannot allow for a pavement layer that is missing from the structure assumed."
    )
    if road.plan.accept:
        sure = 100 * max(rule.probability for rule in road.plan.accept)
        said.append(f"A station passes or fails only when that is {sure:g} % sure.")
    return " ".join(said)


def poor_fit_limits(plan: Plan, facts: Facts) -> str:
    if plan.errors.poor_fit:
        return f"{100 * plan.errors.poor_fit:g} %"
    limits = [f"{100 * POOR_BASIN_FIT:g} % for peaks"] if facts.methods.keys() - {"dynamic"} else []
    if "dynamic" in facts.methods:
        together = (
            f"or, if that is more, {WORSE_TOGETHER:g} times the misfit of the station's drops fitted alone"
        )
        limits.append(f"{100 * POOR_HISTORY_FIT:g} % for histories {together}")
    return ", and above ".join(limits)


def design(plan: Plan, is_factored: bool, system: units.System) -> Iterator[tuple[str, str]]:
    """The settings that a checker needs to repeat the design."""
    if (settings := plan.design) is None:
        return
    if settings.daily_traffic and settings.trucks:
        trucks = f"{100 * settings.trucks:g} % of them trucks of {settings.truck_factor:g} standard axles"
        lane = f"{100 * settings.lane_share:g} % of those in the lane"
        yield "Counts", f"{settings.daily_traffic:,.0f} vehicles a day, {trucks}, and {lane}"
    if settings.total_traffic:
        grown = f"{settings.yearly_traffic or 0:,.0f} in the first year, growing {100 * settings.growth:g} %"
        period = f": {grown} a year for {settings.years:g} years" if settings.years else ""
        yield "Traffic", f"{wording.axles(settings.total_traffic)} standard axles{period}"
    if settings.method == "aashto-1993":
        yield (
            "AASHTO 1993",
            f"reliability {100 * settings.reliability:g} %, "
            f"standard deviation {settings.standard_deviation:g}, "
            f"serviceability loss {settings.serviceability_loss:g}, overlay coefficient "
            f"{settings.overlay_coefficient:g}, granular {settings.granular_coefficient:g}"
            + (f", milled asphalt {settings.milled_coefficient:g}" if settings.mill else "")
            + f"; the design modulus is {plan.indices.design_factor:g} of the backcalculated one",
        )
        yield "Life", aashto.EQUATION
    else:
        yield from _strain_design(plan, settings, system)
    if is_factored:
        fades = (f"exp(-t / {wording.stated(each, 'thickness', system)})" for each in FACTORS_FADE)
        said = "multiply the strains of uniform layers, to give those of stress-dependent ones"
        yield "Strain factors", f"{said}. Under t of new asphalt they go to the power {' and '.join(fades)}"
    for share, season in settings.year if settings.seasons else ():
        heat = ""
        if season.temperature is not None:
            heat = f"asphalt at {wording.stated(season.temperature, 'temperature', system)}, "
        factors = f"{season.granular_factor:g} (granular) and {season.subgrade_factor:g} (subgrade)"
        said = f"{100 * share:.0f} % of the traffic; {heat}moduli times {factors}"
        yield season.name.capitalize() or "Season", said
    if mill := settings.mill:
        yield "Inlay", f"all the new asphalt, after {wording.stated(mill, 'thickness', system)} is milled off"
    served, lift = 100 * settings.percentile, wording.stated(settings.minimum_lift, "thickness", system)
    yield "Sections", f"each gets percentile {served:g} of its stations' needs, in a lift of at least {lift}"


def _strain_design(plan: Plan, settings: DesignSettings, system: units.System) -> Iterator[tuple[str, str]]:
    law, stated = law_of(settings), partial(wording.stated, system=system)
    load, pressure = stated(law.wheel_load, "load"), stated(law.wheel_pressure, "pressure")
    wheels = (
        f"two wheels {stated(law.wheel_spacing, 'thickness')} apart" if law.wheel_spacing else "one wheel"
    )
    where = "under a wheel" if len(law.points) == 1 else "under a wheel or midway, whichever is greater"
    yield "Strains", f"{load} on {wheels} at {pressure}; taken {where}"
    if fatigue := law.fatigue:
        modulus = f" E^-{fatigue.modulus_power:g}, with E in {fatigue.unit}" if fatigue.modulus_power else ""
        yield "Fatigue", f"N = {fatigue.coefficient:.4g} strain^-{fatigue.strain_power:g}{modulus}"
    if rutting := law.rutting:
        yield "Rutting", f"N = {rutting.coefficient:.4g} strain^-{rutting.strain_power:g}"
    moduli = law.overlay_modulus, law.granular_modulus, law.cracked_modulus
    new, gravel, cracked = (stated(each, "modulus") for each in moduli)
    if law.cemented and cemented_layers(plan):
        after = "a life that is N with it whole and N2 with it cracked becomes N1 + (1 - N1 / N) N2"
        cracked += f" and a Poisson's ratio of {Layer.poisson:g}"
        yield "Cemented", f"{law.cemented.equation}. After those N1 axles it has {cracked}, and {after}"
    if repetitions := [f"{count:g} ({mode})" for mode, count in law.repetitions.items()]:
        yield "Repetitions", f"each N is divided by {wording.listed(repetitions)}"
    yield "Overlay", f"bonded asphalt of {new}, or gravel of {gravel} under a seal. {_GRAVEL}"
    if settings.past_damage:
        yield "Past damage", f"{100 * settings.past_damage:g} % of the life is taken as used"
