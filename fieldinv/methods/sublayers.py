"""The road as a hammer's waves feel it, where the plan leaves the ground unknown.

Short waves tell apart what a drop lumps together, and an asphalt's 30 Hz modulus soaks up whatever the model
leaves out. So three things are added to the table of `Structure`:

- A preset's asphalt and granular layers are split into equal sublayers. Each change adds its size times its
  shape to their ln E, which leaves the layer's own modulus that at mid-depth.
- The subgrade's upper strata are uneven in modulus and thickness, with the top metre's mean held.
- A stiff stratum gets the density and Poisson's ratio of rock, on which the strength of its echo depends.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.inference.priors import Priors
from fieldinv.model import assumptions, subgrade
from fieldinv.model.layers import Property
from fieldinv.model.plan.layer import STIFFNESS_KEYS
from fieldinv.model.structure import IMAGINARY_STEP, Structure, Unknown

FEATURE = ("below.depth", "below.step", "below.saturation")
"""The unknowns of the first change in the ground, whose echo gives the cost many valleys."""
_UPPER = subgrade.STRATA - 2
"""The strata above that change."""


class Feature(NamedTuple):
    """A kind of change in the ground, as in `model.subgrade`."""

    step: float = 1.0
    saturation: float = 0.0


class Sublayers:
    """The structure's unknowns come first. Where the plan states its ground, this is the structure itself.

    Parameters
    ----------
    coarse
        For a search: uniform layers, on soil with one change in it. The unknowns that matter least are held.
    """

    def __init__(self, structure: Structure, coarse: bool = False) -> None:
        self._structure, self._coarse, self._count = structure, coarse, len(structure.names)
        self.unknowns, self.priors, self.entries = structure.unknowns, structure.priors, structure.entries
        if not structure.has_ground:
            return
        changes = {
            f"{layer.name}.sublayers.{key}": (index, change)
            for index, layer in enumerate(structure.layers[:-1])
            for key, change in assumptions.DEPTH_CHANGES.get(layer.material or "", {}).items()
            if any((index, stiffness) in structure.cells for stiffness in STIFFNESS_KEYS)
        }
        added = {name: change.prior for name, (_, change) in changes.items()}
        added |= {f"strata.{key}": prior for key, prior in assumptions.UNEVEN_STRATA.items()}
        self.unknowns = self.unknowns | {name: Unknown(each, "number", False) for name, each in added.items()}
        self.priors = Priors([each.prior for each in self.unknowns.values()])
        self._usual = self.priors.values(self.priors.centre)
        # The soil's Poisson's ratio times the echoes of P waves against those of S waves.
        searched = (*FEATURE, f"{structure.layers[-1].name}.poisson")
        self._free = np.array(
            [
                not coarse or each.is_parameter or name in searched or name.endswith(".exponent")
                for name, each in self.unknowns.items()
            ]
        )
        self._lay_out(list(changes.values()))
        moved = self._moved(1.01 * self._usual + 0.01).imag.any(axis=0)
        self.entries = tuple((int(row), Property(column)) for row, column in np.argwhere(moved))
        self._is_entry = moved

    def table(self, values: Floats) -> Floats:
        """(rows, properties), for a forward model."""
        if not self._structure.has_ground:
            return self._structure.table(values)
        values = np.where(self._free, values, self._usual)
        return self._split(self._structure.table(values[: self._count]), values[self._count :])

    def table_and_slopes(self, values: Floats) -> tuple[Floats, Floats | None]:
        """The table, and its `entries`' derivatives (unknowns, entries); None if they are the unknowns."""
        if not self._structure.has_ground:
            return self._structure.table_and_slopes(values)
        moved = self._moved(values)
        return moved[0].real.copy(), moved[:, self._is_entry].imag / IMAGINARY_STEP

    def bounding_tables(self, near: Floats | None = None) -> tuple[Floats, Floats]:
        """As `Structure`'s. A stated ground keeps its whole range, which one grid can serve."""
        if not self._structure.has_ground:
            return self._structure.bounding_tables()
        ends = self._structure.bounding_tables(None if near is None else near[: self._count])
        low, high = self._split(np.array(ends), np.zeros(len(self.unknowns) - self._count))
        return low, high

    def expecting(self, feature: Feature) -> Priors:
        """Priors under which a search begins with this feature at every depth, and is not held to it."""
        if not self._structure.has_ground:
            return self.priors
        each = {name: unknown.prior for name, unknown in self.unknowns.items()}
        for name in (
            f"{layer.name}.exponent" for layer in self._structure.layers if layer.material == "asphalt"
        ):
            if name in each and (flat := each[name]).shape == "uniform":
                usual, deviation = assumptions.SEARCHED_EXPONENT
                usual = min(max(usual, flat.low), flat.high)
                each[name] = replace(flat, shape="gaussian", mean=usual, deviation=deviation)
        for key, mean in feature._asdict().items():
            loose = {"mean": mean, "deviation": assumptions.NO_PULL, "odd_share": 0.0}
            each[f"below.{key}"] = replace(each[f"below.{key}"], **loose)
        return Priors(list(each.values()))

    def _lay_out(self, changes: Sequence[tuple[int, assumptions.DepthChange]]) -> None:
        """Each row's parent in the structure's table, its shares of their thicknesses, and the shapes."""
        ground = self._structure.rows_of(len(self._structure.layers) - 1)
        counts = np.ones(ground.stop, dtype=int)
        for index, change in () if self._coarse else changes:
            counts[index] = len(change.shape)
        counts[ground[1] : ground[-1]] = not self._coarse
        self._parents = np.repeat(np.arange(ground.stop), counts)
        self._is_lowest = np.diff(self._parents, append=-1) != 0
        self._deep = int((self._parents < ground[_UPPER]).sum())
        self._shares = (np.eye(ground.stop)[self._parents] / counts[self._parents, None])[:-1, :-1]
        self._shapes = np.zeros((len(changes), len(self._parents)))
        if self._coarse:
            self._shares[-1, ground[0] : ground[_UPPER]] = 1
        else:
            for shape, (index, change) in zip(self._shapes, changes, strict=True):
                shape[self._parents == index] = change.shape

    def _moved(self, values: Floats) -> Floats:
        """A table for each unknown, with that unknown moved by an imaginary step."""
        values, steps = np.where(self._free, values, self._usual), 1j * IMAGINARY_STEP * np.diag(self._free)
        whole, slopes = self._structure.table_and_slopes(values[: self._count])
        tables = np.repeat(whole[None].astype(complex), len(values), axis=0)
        tables[:, *np.transpose(self._structure.entries)] += steps[:, : self._count] @ slopes
        return self._split(tables, (values + steps)[:, self._count :])

    def _split(self, whole: Floats, added: Floats) -> Floats:
        """From the structure's table. Leading axes and complex values carry through."""
        table = whole[..., self._parents, :]
        table[..., :-1, Property.THICKNESS] = whole[..., :-1, Property.THICKNESS] @ self._shares.T
        if not self._coarse:
            table[..., Property.INTERFACE] *= self._is_lowest
            table[..., Property.MODULUS] *= np.exp(added[..., : len(self._shapes)] @ self._shapes)
            _make_uneven(table[..., -subgrade.STRATA :, :], np.exp(added[..., len(self._shapes) :]))
        soil, deep = table[..., self._deep - 1, None, :], table[..., self._deep :, :]
        rock = 1 / (
            1 + (assumptions.ROCK_STEP * soil[..., Property.MODULUS] / deep[..., Property.MODULUS]) ** 4
        )
        deep[..., Property.POISSON] += rock * (assumptions.ROCK_POISSON - soil[..., Property.POISSON])
        deep[..., Property.DENSITY] += rock * (assumptions.ROCK_DENSITY - soil[..., Property.DENSITY])
        return table


def _make_uneven(strata: Floats, factors: Floats) -> None:
    """In place, by factors in the order of `UNEVEN_STRATA`. The feature stays at its depth."""
    moduli, thicknesses = strata[..., Property.MODULUS], strata[..., :_UPPER, Property.THICKNESS]
    compliance, depth = _top_compliance(strata), thicknesses.sum(axis=-1, keepdims=True)
    moduli[..., 1] *= factors[..., 0]
    thicknesses[..., :-1] *= factors[..., 1:]
    thicknesses *= depth / thicknesses.sum(axis=-1, keepdims=True)
    moduli *= _top_compliance(strata) / compliance


def _top_compliance(strata: Floats) -> Floats:
    bottoms = np.cumsum(strata[..., :-1, Property.THICKNESS], axis=-1)
    within = np.diff(np.where(bottoms.real < subgrade.TOP, bottoms, subgrade.TOP), prepend=0)
    return (within / strata[..., :-1, Property.MODULUS]).sum(axis=-1, keepdims=True)
