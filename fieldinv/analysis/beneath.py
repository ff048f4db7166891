"""A drop on a new layer, fitted on what an earlier survey found of the layers below.

The drop is first fitted alone. That shows what stresses the new layer lets through, and whether the drop
contradicts the earlier survey. An unbound layer's law is then put under those stresses, by finite elements,
for the modulus that it should have now. That, the law's constants and the ground become the priors of a
second fit. `assumptions` says how far each is widened.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from math import exp, hypot, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import PlanError
from fieldinv.analysis.solver import Starts
from fieldinv.forward.stressed.mesh import PlateMesh
from fieldinv.forward.stressed.statics import LawColumn, MeshedRoad, Settled
from fieldinv.inference.priors import Prior, Usual
from fieldinv.methods.base import Fit
from fieldinv.methods.fwd.real_layers import RealLayers
from fieldinv.methods.observation import Observation
from fieldinv.methods.registry import DropPoser
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.plan.beneath import Found
from fieldinv.model.plan.road_section import chainage_text
from fieldinv.model.record import Record
from fieldinv.model.result import NORMAL_90, Estimate, bracketed
from fieldinv.signals.drop import Drop

_STEP, _ROUNDS = 0.1, 4
"""From a law to its variants, in standard deviations; and the rounds in which each settles."""
_OF_A_LAW = (LawColumn.K2, LawColumn.K3, LawColumn.SOFTENING)


class ExpectedModulus(NamedTuple):
    """Of ln(modulus)."""

    mean: float
    deviation: float

    @property
    def estimate(self) -> Estimate:
        value, low, high = (exp(self.mean + side * NORMAL_90 * self.deviation) for side in (0, -1, 1))
        return Estimate(value, low, high, "modulus")


def _in_words(modulus: Estimate, system: units.System) -> str:
    return units.text(modulus.value, "modulus", system) + bracketed(modulus, system)


def on_what_lies_beneath(
    solve: Callable[[DropPoser, Starts], Fit], pose: DropPoser, starts: Starts, plan: Plan
) -> Fit:
    """What `solve` gives; under `[beneath]`, with those priors and a finding that states them."""
    posed: list[tuple[Drop, Record]] = []

    def noting(drop: Drop, record: Record, plan: Plan) -> Observation:
        posed.append((drop, record))
        return pose(drop, record, plan)

    alone = solve(noting, starts)
    if plan.beneath is None or (found := plan.beneath.found) is None:
        return alone
    (drop, record), source = posed[0], f'the survey "{plan.beneath.survey}"'
    if found.simulated and not record.simulated:
        raise PlanError(f"{plan.source}: beneath: {source} is simulated, and this record is real")
    layers = RealLayers(plan, record.columns, drop.layout.radius)
    if not (expected := dict(_expected(layers, alone, found, drop, record, plan.indices.load))):
        farthest = chainage_text(assumptions.FARTHEST_BENEATH, plan.units)
        why = f"has no sound result in this lane within {farthest}"
        said = f"no prior is taken from {source}, " + (
            "as this record has no chainage" if record.site.chainage is None else f"which {why}"
        )
        return _saying(alone, Finding("prior", said))
    where = f"{chainage_text(found.distance, plan.units)} away" if found.distance else "at this chainage"
    source = f"station {found.station} of {source}, {where}"
    for name, prior in expected.items():
        own = alone.parameters[name]
        reach = log(own.high / own.value) if own.value < exp(prior.mean) else log(own.value / own.low)
        if abs(log(own.value) - prior.mean) > assumptions.CONTRADICTION * hypot(
            reach / NORMAL_90, prior.deviation
        ):
            said = (
                f"the drop gives {name} as {_in_words(own, plan.units)}, against "
                f"{_in_words(prior.estimate, plan.units)} from {source}, so it takes no prior"
            )
            remedy = "check both chainages and the calibration, and whether that layer was wetted or reworked"
            return _saying(alone, Finding("beneath", said, remedy))
    priors = dict(_priors(layers, expected, found))
    centres = {name: each.mean for name, each in priors.items()}
    fit = solve(
        lambda drop, record, plan: pose(drop, record, plan.with_priors(priors)),
        [alone.best, {**alone.best, **centres}],
    )
    stated = " and ".join(f"{name} {_in_words(each.estimate, plan.units)}" for name, each in expected.items())
    used = {name: each.estimate.as_json() for name, each in expected.items()}
    details = {
        "survey": plan.beneath.survey,
        "station": found.station,
        "distance": found.distance,
        "priors": used,
    }
    fit = replace(fit, details={**fit.details, "beneath": details})
    return _saying(fit, Finding("prior", f"{source}, gives the priors: {stated}"))


def _saying(fit: Fit, finding: Finding) -> Fit:
    return replace(fit, findings=(finding, *fit.findings))


def _expected(
    layers: RealLayers, alone: Fit, found: Found, drop: Drop, record: Record, load: float
) -> Iterator[tuple[str, ExpectedModulus]]:
    """Each modulus that carries over. The top layer's never does, nor does asphalt's."""
    days = (
        abs((record.taken_at.date() - found.tested_on).days) if record.taken_at and found.tested_on else inf
    )
    elapsed = sqrt(1 - exp(-days / assumptions.SEASON))
    carried = {
        index: layer.name.lower()
        for index, layer in enumerate(layers.layers)
        if index and layer.name.lower() in found.moduli and layer.material != "asphalt"
    }
    laws = {
        n: found.materials[name]
        for n, name in carried.items()
        if n in layers.stressed and name in found.materials
    }
    confined = _under_the_new_layers(layers, alone, laws, drop, load) if laws else {}
    for index, name in carried.items():
        layer, tested = layers.layers[index], ExpectedModulus(*found.moduli[name])
        if f"{layer.name}.modulus" not in layers.unknowns:
            continue
        now, unseen = (
            confined.get(index, tested),
            assumptions.CARRIED_WITHOUT_A_LAW * (index in layers.stressed),
        )
        if index in confined:
            unseen = assumptions.CARRIED_BY_A_LAW * abs(now.mean - tested.mean)
        change = assumptions.CURING if layer.material == "stabilised" else assumptions.WEATHERING * elapsed
        widening = hypot(assumptions.LEAST_CHANGE, unseen, change, found.unlikeness)
        yield f"{layer.name}.modulus", ExpectedModulus(now.mean, hypot(now.deviation, widening))


def _under_the_new_layers(
    layers: RealLayers, alone: Fit, laws: Mapping[int, Mapping[str, Floats]], drop: Drop, load: float
) -> dict[int, ExpectedModulus]:
    """By layer, the equivalent modulus that its law gives under the reference load (N) on this road."""
    fitted = {**alone.best, **{name: each.value for name, each in alone.parameters.items()}}
    usual = zip(layers.names, layers.priors.values(layers.priors.centre), strict=True)
    table = layers.planned_table(np.array([fitted.get(name, value) for name, value in usual]))
    is_unbound = [
        index in layers.stressed or each.material is None for index, each in enumerate(layers.layers)
    ]
    mesh = PlateMesh(table, is_unbound, drop.layout.radius, drop.layout.is_rigid)
    tabled, means = np.log(table[:, Property.MODULUS]), np.zeros((len(table), 1 + len(LawColumn)))
    means[:, 0] = tabled
    for index, law in laws.items():
        means[index, : len(law["mean"])] = law["mean"]

    def settled(start: Settled, constants: Floats, rounds: int | None = None) -> Settled:
        return start.of(MeshedRoad(mesh, table, constants[:, 1:].copy()), constants[:, 0] - tabled, rounds)

    first = settled(Settled.linear(MeshedRoad(mesh, table), load), means)
    centre, variance = settled(first, means, _ROUNDS).log_equivalent, np.zeros(len(table))
    for index, law in laws.items():
        for column, deviation in enumerate(law["deviations"]):
            moved = means.copy()
            moved[index, column : column + len(deviation)] += _STEP * np.array(deviation)
            variance += ((settled(first, moved, _ROUNDS).log_equivalent - centre) / _STEP) ** 2
    return {
        index: ExpectedModulus(float(tabled[index] + centre[index]), sqrt(variance[index])) for index in laws
    }


def _priors(
    layers: RealLayers, expected: Mapping[str, ExpectedModulus], found: Found
) -> Iterator[tuple[str, Prior]]:
    """Each stays within the plan's range."""
    for name, (mean, deviation) in expected.items():
        wide, layer = layers.unknowns[name].prior, name.removesuffix(".modulus")
        odd = assumptions.ODD_CHANGE_SHARE, assumptions.ODD_CHANGE * deviation
        if wide.shape != "gaussian":
            centre = float(np.clip(exp(mean), wide.low, wide.high))
            yield name, Usual(wide.low, wide.high, "gaussian", centre, deviation, True, *odd)
        for column in _OF_A_LAW if (law := found.materials.get(layer.lower(), {})) else ():
            if own := layers.unknowns.get(key := f"{layer}.{column.name.lower()}"):
                known = hypot(*(row[1 + column - n] for n, row in enumerate(law["deviations"][: 2 + column])))
                spread = min(
                    hypot(known, assumptions.OTHER_STRESSES * own.prior.deviation), own.prior.deviation
                )
                yield key, replace(own.prior, mean=law["mean"][1 + column], deviation=spread)
    ground = found.materials.get("", {}) if f"{layers.layers[-1].name}.modulus" in expected else {}
    for name, (median, deviation) in ground.items():
        if (own := layers.unknowns.get(name)) is None:
            continue
        if isinstance(prior := own.prior, Usual):
            spread = hypot(deviation, prior.deviation, found.unlikeness)
            if spread < prior.odd_deviation:
                yield name, replace(prior, mean=median, deviation=spread)
        elif (
            spread := hypot(deviation, assumptions.LEAST_CHANGE, found.unlikeness)
        ) < assumptions.FOUND_DEPTH:
            odd = assumptions.ODD_CHANGE_SHARE, assumptions.ODD_CHANGE * assumptions.FOUND_DEPTH
            yield name, Usual(prior.low, prior.high, "gaussian", median, spread, True, *odd)
