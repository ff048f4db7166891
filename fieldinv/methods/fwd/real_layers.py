"""A plan's layers under a drop, with all that real materials add to their unknowns."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.stressed.difference import growth_by_weight
from fieldinv.forward.stressed.statics import LawColumn
from fieldinv.inference.priors import Prior, Usual
from fieldinv.model import assumptions, subgrade
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import PlannedLayer
from fieldinv.model.structure import Structure, Unknown


class RealLayers(Structure):
    """The layers as built, on unknown ground. The constants of their laws follow the ground's unknowns.

    Parameters
    ----------
    radius
        Of the plate, m.
    covered
        m. Under so much of bound layers, or more, no law is an unknown: see `is_computed`.
    """

    def __init__(
        self, plan: Plan, columns: Mapping[str, float], radius: float, covered: float = np.inf
    ) -> None:
        super().__init__(plan, columns, as_built=True, ground=True)
        last = len(self.layers) - 1
        self.stressed = {
            index: "subgrade" if index == last else "granular"
            for index, layer in enumerate(self.layers)
            if layer.is_stress_dependent
        }
        """The kind of each stress-dependent layer, by its index."""
        self._thinnest, thickest = np.transpose([self._thickness_range(index) for index in range(last + 1)])
        for index in np.flatnonzero(thickest < assumptions.THIN * radius).tolist():
            self._lean_on_the_material(self.layers[index])
        self.is_computed = bool(self.stressed) and self.cover(min(self.stressed)) < covered
        """Whether stress dependence is computed. If not, the intervals only allow for it."""
        self._laws: list[tuple[slice, LawColumn, int]] = []
        """The layers, the column and the place of each unknown of the laws."""
        if self.is_computed:
            if last and self.layers[0].material == "asphalt":
                self._add_laws(self.layers[0].name, slice(1), assumptions.WARMTH)
            for index, kind in self.stressed.items():
                self._add_laws(self.layers[index].name, slice(index, index + 1), assumptions.LAWS[kind])
            self._add_laws("unbound", slice(None), assumptions.CONFINEMENT)
        if self.has_ground and last and last in self.stressed:
            self.unknowns[subgrade.CAPPING] = Unknown(assumptions.CAPPING, "number", False)
        for name in plan.priors.keys() & self.unknowns.keys():
            self.unknowns[name] = self.unknowns[name]._replace(prior=plan.priors[name])

    def cover(self, layer: int) -> float:
        """m: the least that the plan puts over a layer."""
        return float(self._thinnest[:layer].sum())

    def laws(self, values: Floats) -> Floats:
        """(..., layers, laws), as `statics.LawColumn` has them, for values (..., unknowns)."""
        laws = np.zeros((*values.shape[:-1], len(self.layers), len(LawColumn)), dtype=values.dtype)
        for layers, column, place in self._laws:
            laws[..., layers, column] = values[..., place, None]
        return laws

    def table(self, values: Floats, weighed_down: bool = True) -> Floats:
        """With `weighed_down`, the subgrade's law also stiffens it with depth, under its own weight."""
        if not (self.stressed and self.has_ground):
            return super().table(values)
        table, ground = self.planned_table(values), values[..., self.ground].copy()
        if weighed_down:
            ground[..., 0] += growth_by_weight(self.laws(values))
        capping = values[..., -1:] if subgrade.CAPPING in self.unknowns else 1.0
        return np.concatenate(
            [table[..., :-1, :], subgrade.strata(table[..., -1, :], ground, capping)], axis=-2
        )

    @cached_property
    def entries(self) -> tuple[tuple[int, Property], ...]:
        """A layer's modulus in the table moves with its law, even where the plan states it."""
        moved = [(row, Property.MODULUS) for layer in self.stressed for row in self.rows_of(layer)]
        return tuple(dict.fromkeys([*super().entries, *(moved if self.is_computed else ())]))

    def _lean_on_the_material(self, layer: PlannedLayer) -> None:
        """A preset's range says too little of a layer that the drop hardly feels."""
        usual, name = assumptions.USUAL_MODULI.get(str(layer.material)), f"{layer.name}.modulus"
        if usual and layer.is_preset("modulus"):
            wide = self.unknowns[name]
            prior = Usual(wide.prior.low, wide.prior.high, "gaussian", *usual, logarithmic=True)
            self.unknowns[name] = wide._replace(prior=prior, is_too_thin=True)

    def _add_laws(self, name: str, layers: slice, priors: Mapping[str, Prior]) -> None:
        for key, prior in priors.items():
            self._laws.append((layers, LawColumn[key.upper()], len(self.unknowns)))
            self.unknowns[f"{name}.{key}"] = Unknown(prior, "number", False)

    def _thickness_range(self, index: int) -> tuple[float, float]:
        """m: the ends of the plan's range, which are one where it states a thickness."""
        unknown = self.unknowns.get(f"{self.layers[index].name}.thickness")
        prior: Prior | None = unknown.prior if unknown else None
        if prior is None:
            return (self._known[index, Property.THICKNESS],) * 2
        return (prior.mean, prior.mean) if prior.shape == "gaussian" else (prior.low, prior.high)
