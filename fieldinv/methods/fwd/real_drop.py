"""What `dynamic` and `peaks` share: a drop on real materials, and what is said of those once it is fitted."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import hypot, log
from typing import Any

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.forward.strains import strain_shift
from fieldinv.forward.stressed.statics import LawColumn, MeshedRoad, Settled
from fieldinv.inference.problem import Posterior
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.fwd.real_layers import RealLayers
from fieldinv.methods.fwd.stresses import Anchor, Departure, Stresses
from fieldinv.methods.observation import Observation
from fieldinv.model import assumptions, subgrade
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import interval
from fieldinv.model.layers import Property
from fieldinv.model.panels import Axis, Curve, HeatMap, Panel
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import STIFFNESS_POWERS
from fieldinv.model.result import Estimate
from fieldinv.signals.drop import Drop

LAW_EXPONENT = "law_exponent"
"""Among a fit's draws: the power of the load that a layer's law gives its modulus, over a station's loads."""
_FAR_SOFTER, _LIKELY = 4.0, 0.75
"""Gravel this many times softer than the soil under it, with this probability, is no road. Judgements."""
_FAR_FROM_THE_REFERENCE = 2.0
"""A ratio of loads, as between a light plate's and a wheel's."""
_NARROWED = 0.5
"""A law's constant is resolved when the data leave this share of its prior's deviation."""
_SHOWN_RADII, _SHOWN_POINTS = 8.0, (33, 28)


class RealDrop(Observation):
    """Mixed into a drop's observation, ahead of the class that has its data."""

    layers: RealLayers
    _anchor: Anchor | None = None
    """That of the latest model."""

    def _take_layers(self, drop: Drop, plan: Plan, layers: RealLayers) -> None:
        assert drop.load is not None
        self.layers, self._load, self._layout = layers, drop.load, drop.layout
        self._stresses = Stresses(layers, self._layout, plan.indices.load) if layers.is_computed else None
        self._leads, self._loads = True, (drop.load, drop.load)

    def join(self, leader: "RealDrop") -> None:
        """Before any fit: let another drop of the station work out the stresses for both."""
        self._stresses, self._leads = leader._stresses, False
        leader._loads = min(self._load, *leader._loads), max(self._load, *leader._loads)

    def is_stale(self, values: Floats) -> bool:
        if not self._stresses:
            return False
        return (self._leads and self._stresses.is_behind(values)) or self._anchor is not self._stresses.anchor

    def departure(self, values: Floats) -> Departure | None:
        """From uniform layers, near these values of the unknowns."""
        if not self._stresses:
            return None
        if self._leads:
            self._stresses.follow(values)
        anchor = self._anchor = self._stresses.anchor
        return anchor.departure(self._load, self._layout.offsets)

    def with_unseen_errors(self, posterior: Posterior, rng: np.random.Generator) -> Posterior:
        """A law of another form, or one that is left out, fits as well with other equivalent moduli."""
        layers, draws = self.layers, posterior.draws.copy()
        if not layers.stressed:
            return posterior
        errors = [rng.normal(0.0, self._error_of(index), len(draws)) for index in range(len(layers.layers))]
        if "gain" in self.unknowns:  # a wrong one may be the load cell's, and the stresses are then wrong too
            reach = assumptions.NOT_COMPUTED["granular"].of_the_load * np.log(draws[:, len(layers.names)])
            for index in (index for index, kind in layers.stressed.items() if kind == "granular"):
                errors[index] += reach * rng.standard_normal(len(draws))
        for place, (layer, key) in enumerate(layers.cells):
            if key in STIFFNESS_POWERS:
                prior = layers.priors.each[place]
                moved = draws[:, place] * np.exp(STIFFNESS_POWERS[key] * errors[layer])
                draws[:, place] = np.where((prior.low < moved) & (moved < prior.high), moved, draws[:, place])
        return replace(posterior, draws=draws)

    def _error_of(self, index: int) -> float:
        """The standard deviation of that error in a layer's ln(modulus)."""
        layers, reference = self.layers, self.plan.indices.load
        modulus = layers.unknowns.get(f"{layers.layers[index].name}.modulus")
        kind = layers.stressed.get(index, "thin" if modulus and modulus.is_too_thin else "bound")
        error = (assumptions.OTHER_LAW if self._stresses else assumptions.NOT_COMPUTED)[kind]
        unevenness = self._stresses.anchor.under(reference)[0].unevenness[index] if self._stresses else 0.0
        reach = error.of_the_load * log(self._load / reference)
        return hypot(error.least, error.of_unevenness * unevenness, reach)

    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        fit = super().describe(posterior, estimates, request)  # type: ignore[safe-super]
        models = np.vstack([posterior.values, posterior.draws])[:, : len(self.layers.names)]
        fit = replace(fit, findings=(*_implausible(self.layers, models), *fit.findings, *self._on_the_load()))
        anchor, settings = self._stresses.anchor if self._stresses else None, self.plan.indices
        if self._leads:
            materials = _materials(self.layers, anchor, settings.load, models[1:])
            fit = replace(fit, state=replace(fit.state, materials=materials))
        if not (anchor and self._leads):
            return fit
        constants = dict(_constants(anchor, settings.load, models))
        return replace(
            fit,
            quantities={**fit.quantities, **constants},
            draws={**fit.draws, **_law_exponents(anchor, self._loads, models[1:])},
            strain_shifts=_strain_shifts(anchor, settings.wheel_load, models, request.rng),
            panels=(*fit.panels, _stiffness_panel(anchor.under(self._load)[0], self._layout.radius)),
        )

    def _on_the_load(self) -> Iterator[Finding]:
        if not self.layers.stressed:
            return
        reference, own = (
            units.text(each, "load", self.plan.units) for each in (self.plan.indices.load, self._load)
        )
        said = f"the stress-dependent layers' moduli are those under {reference}"
        if abs(log(self._load / self.plan.indices.load)) < log(_FAR_FROM_THE_REFERENCE):
            yield Finding("method", said)
        else:
            remedy = f'if your limits are for this load, set load = "{own}" under [indices]'
            yield Finding("method", f"{said}, far from this drop's load", remedy)


def _implausible(layers: RealLayers, models: Floats) -> Iterator[Finding]:
    """Gravel rests on the soil, and cannot be packed so much looser than that."""
    moduli, soil = layers.planned_table(models)[..., Property.MODULUS], layers.layers[-1]
    for index, layer in enumerate(layers.layers if soil.material == "subgrade" else ()):
        ratios = moduli[:, -1] / moduli[:, index]
        if layer.material == "granular" and (ratios[1:] > _FAR_SOFTER).mean() >= _LIKELY:
            said = (
                f"the {layer.name} is {ratios[0]:.0f} times softer than the {soil.name}, as in no real road"
            )
            yield Finding(
                "implausible", said, "check the calibration, the offsets and the plan's thicknesses"
            )


def _k1(anchor: Anchor, load: float, models: Floats) -> Floats:
    factors = anchor.line([each.log_k1 for each in anchor.under(load)])(models)
    return anchor.layers.planned_table(models)[..., Property.MODULUS] * np.exp(factors)


def _materials(layers: RealLayers, anchor: Anchor | None, load: float, draws: Floats) -> dict[str, Any]:
    """The posterior of what a new layer on top leaves as it is.

    Under each layer's name is its law: the `mean` of ln(k1) and of the `LawColumn` constants, and as
    `deviations` the columns of their covariance's Cholesky factor, from the diagonal down. Under "" is each
    unknown of the ground: its median, and its deviation in the terms of its prior.
    """

    def short(values: Floats) -> list[float]:
        return [float(f"{each:.4g}") for each in values]

    found: dict[str, Any] = {"": {}}
    for place in (place for place, name in enumerate(layers.names) if name.startswith("below.")):
        low, median, high = np.quantile(draws[:, place], [0.16, 0.5, 0.84])
        by_ratio = layers.priors.each[place].low > 0
        found[""][layers.names[place]] = short(
            np.r_[median, (log(high / low) if by_ratio else high - low) / 2]
        )
    for index in layers.stressed if anchor else ():
        assert anchor
        law = np.c_[
            np.log(_k1(anchor, load, draws)[:, index]), layers.laws(draws)[:, index, : LawColumn.WARMTH]
        ]
        factor = np.linalg.cholesky(
            np.cov(law.T) * (1 + 1e-6 * np.eye(law.shape[1])) + 1e-12 * np.eye(law.shape[1])
        )
        columns = [short(factor[column:, column]) for column in range(len(factor))]
        found[layers.layers[index].name.lower()] = {"mean": short(law.mean(axis=0)), "deviations": columns}
    return found if anchor or layers.has_ground else {}


def _constants(anchor: Anchor, load: float, models: Floats) -> Iterator[tuple[str, Estimate]]:
    layers = anchor.layers
    laws, k1 = layers.laws(models), _k1(anchor, load, models)
    for index in layers.stressed:
        name = layers.layers[index].name
        yield f"{name}.k1", interval(k1[0, index], k1[1:, index], "modulus")
        for column in (LawColumn.K2, LawColumn.K3, LawColumn.SOFTENING):
            key, drawn = f"{name}.{column.name.lower()}", laws[1:, index, column]
            is_resolved = drawn.std() < _NARROWED * layers.unknowns[key].prior.deviation
            yield key, replace(interval(laws[0, index, column], drawn, "number"), resolved=bool(is_resolved))


def _law_exponents(anchor: Anchor, loads: tuple[float, float], draws: Floats) -> dict[str, Floats]:
    least, most = (anchor.under(load) for load in loads)
    if least is most:
        return {}
    rises = [high.log_equivalent - low.log_equivalent for low, high in zip(least, most, strict=True)]
    exponents, layers = anchor.line(rises)(draws) / log(most[0].load / least[0].load), anchor.layers
    return {f"{layers.layers[index].name}.{LAW_EXPONENT}": exponents[:, index] for index in layers.stressed}


def _strain_shifts(anchor: Anchor, load: float, models: Floats, rng: np.random.Generator) -> Floats:
    """From the plan's layers, uniform and at their reported moduli, to the road itself; see `Fit`."""
    stressed, tables = anchor.under(load), anchor.layers.planned_table(anchor.values)
    first, *others = (MeshedRoad(each.road.mesh, table) for each, table in zip(stressed, tables, strict=True))
    uniform = [Settled.linear(first, stressed[0].load)]
    uniform += [uniform[0].of(road) for road in others]
    pairs = zip(uniform, stressed, strict=True)
    shifts = [strain_shift(*(np.ravel(each.strains_on_the_axis()) for each in pair)) for pair in pairs]
    found = anchor.line(shifts)(models)
    least, share = assumptions.STRAIN_ERROR, assumptions.STRAIN_SHARE
    found[1:] += rng.standard_normal(found[1:].shape) * np.hypot(least, share * found[0])
    return found.reshape(len(found), 2, -1)


def _stiffness_panel(settled: Settled, radius: float) -> Panel:
    """What the drop's stresses make of the modulus at each point, against that reported for its layer."""
    mesh = settled.road.mesh
    tops = np.append(0.0, np.cumsum(np.bincount(mesh.layer_of_row, mesh.heights)))
    distances = np.linspace(0, _SHOWN_RADII * radius, _SHOWN_POINTS[0])
    depths = np.linspace(0, min(tops[-2] + subgrade.TOP, tops[-1]), _SHOWN_POINTS[1])
    # The points, as rows of depth by columns of distance.
    relative = settled.log_law.reshape(-1, mesh.columns, 2, 2).transpose(0, 3, 1, 2)
    across, down = mesh.distance[: mesh.columns, ::2].ravel(), mesh.depth[:: mesh.columns, :2].ravel()
    rows = np.array([np.interp(distances, across, row) for row in relative.reshape(len(down), -1)])
    nearest = np.abs(depths[:, None] - down).argmin(axis=1)
    heat = HeatMap(
        distances, depths, 100 * np.minimum(np.expm1(rows[nearest]), 1), "Stiffer than its layer, %", True
    )
    lines = tuple(Curve("", distances[[0, -1]], np.full(2, top), "limit") for top in tops[1:-1])
    axes = Axis("From the plate's centre", "distance"), Axis("Depth", "distance", downward=True)
    return Panel("stiffness", "Stiffness under the plate", *axes, lines, heat)
