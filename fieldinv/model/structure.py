"""A plan's layers as an inversion sees them: unknowns with priors, and the table that they make."""

import re
from collections.abc import Mapping
from functools import cached_property
from math import inf, log10
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.inference.priors import Prior, Priors
from fieldinv.model.layers import REFERENCE_FREQUENCY, Property, sigmoid
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import Column, Given
from fieldinv.model.plan.layer import PRESET_TOLERANCE, SCALES, STIFFNESS_KEYS, PlannedLayer

TYPICAL_ERRORS = {Property.POISSON: 0.03, Property.DENSITY: 100.0, Property.EXPONENT: 0.015}
"""The standard deviation of a material's real properties about its typical ones."""

_ASSUMED = {"poisson": 0.35, "density": 2000.0}
_DYNAMIC_ONLY = ("damping", "exponent", "density")
_IMAGINARY_STEP = 1e-30


class Unknown(NamedTuple):
    prior: Prior
    kind: str
    """One of `units.KINDS`."""
    is_parameter: bool = True
    """Whether it is among a result's `parameters`. If not, its method reports it in its own way."""


class Structure:
    """The layers under one record.

    Parameters
    ----------
    plan
        Its layers may take values from the record's row of a table.
    columns
        That row, as in `Record.columns`.
    static
        Hold the unknowns that a static model cannot feel at the middle of their ranges.
    """

    def __init__(self, plan: Plan, columns: Mapping[str, float] = {}, static: bool = False) -> None:
        if not plan.layers:
            raise PlanError(f"{plan.source}: expected at least one [[layer]] to fit")
        self.layers = plan.layers
        self.notes: list[str] = []
        self._known = np.zeros((len(self.layers), len(Property)))
        self._stiffness = [_stiffness_key(layer) for layer in self.layers]
        unknowns: dict[tuple[int, str], Prior] = {}
        for index, layer in enumerate(self.layers):
            for key, given in self._stated(layer, columns, static).items():
                if isinstance(given, Prior):
                    unknowns[index, key] = given
                else:
                    self._known[index, _column(key)] = given
        self.cells = tuple(unknowns)
        """The layer's index and the plan's key of each unknown."""
        self.unknowns = {
            f"{self.layers[index].name}.{key}": Unknown(prior, SCALES[key].kind)
            for (index, key), prior in unknowns.items()
        }
        self.names = tuple(self.unknowns)
        self.priors = Priors(list(unknowns.values()))
        self._rows = np.array([index for index, _ in unknowns], dtype=int)
        self._columns = np.array([_column(key) for _, key in unknowns], dtype=int)

    def table(self, values: Floats) -> Floats:
        """The layer table for the unknowns' values. Leading axes carry through."""
        table = np.empty((*values.shape[:-1], *self._known.shape), dtype=values.dtype)
        table[...] = self._known
        table[..., self._rows, self._columns] = values
        for index, key in enumerate(self._stiffness):
            if key != "modulus":
                table[..., index, Property.MODULUS] = _youngs(self.layers[index], key, table[..., index, :])
        return table

    def bounding_tables(self) -> tuple[Floats, Floats]:
        """The tables with every unknown at the bottom, and at the top, of its range."""
        low, high = self.table(self.priors.values(np.outer([0.0, 1.0], np.ones(len(self.names)))))
        return np.minimum(low, high), np.maximum(low, high)

    @cached_property
    def entries(self) -> tuple[tuple[int, Property], ...]:
        """The cells of the table that the unknowns move."""
        cells = [(index, _column(key)) for index, key in self.cells]
        derived = [(index, Property.MODULUS) for index, _ in cells if self._stiffness[index] != "modulus"]
        return tuple(dict.fromkeys(cells + derived))

    def is_guessed(self, index: int, column: Property) -> bool:
        """Whether a cell holds a typical value for want of one in the plan."""
        return self.layers[index].is_guessed(column.name.lower())

    def by_unknowns(self, values: Floats, by_entry: Floats) -> Floats:
        """Turn derivatives by `entries`, one row each, into derivatives by the unknowns."""
        if all(key == "modulus" for key in self._stiffness):
            return by_entry
        rows, columns = zip(*self.entries, strict=True)
        moved = self.table(values + 1j * _IMAGINARY_STEP * np.eye(len(values)))
        return moved[:, rows, columns].imag / _IMAGINARY_STEP @ by_entry

    def _stated(
        self, layer: PlannedLayer, columns: Mapping[str, float], static: bool
    ) -> dict[str, Prior | float]:
        stated = {key: _looked_up(layer, key, given, columns) for key, given in layer.properties.items()}
        for key, value in _ASSUMED.items():
            if key not in stated and not (static and key == "density"):
                self.notes.append(
                    f"{layer.name}.{key} is not in the plan: {units.text(value, SCALES[key].kind)} assumed"
                )
            stated.setdefault(key, value)
        thickness = stated.setdefault("thickness", inf)
        if not isinstance(thickness, Prior) and thickness < inf:
            tolerance = layer.thickness_tolerance
            if tolerance is None and layer.material:
                tolerance = PRESET_TOLERANCE * thickness
            if tolerance:
                stated["thickness"] = Prior.gaussian(thickness, tolerance, low=thickness / 5)
        for key in _DYNAMIC_ONLY if static else ():
            if isinstance(prior := stated.get(key), Prior):
                stated[key] = (prior.low + prior.high) / 2
        return stated


def _stiffness_key(layer: PlannedLayer) -> str:
    return next(key for key in (*STIFFNESS_KEYS, "delta") if key in layer.properties)


def _column(key: str) -> Property:
    """However a stiffness is stated, it waits in the modulus column to be converted."""
    return Property.__members__.get(key.upper(), Property.MODULUS)


def _youngs(layer: PlannedLayer, key: str, row: Floats) -> Floats:
    stated, poisson, density = (
        row[..., column] for column in (Property.MODULUS, Property.POISSON, Property.DENSITY)
    )
    if layer.master_curve and key == "delta":
        alpha, beta, gamma, shift = np.moveaxis(row[..., Property.ALPHA : Property.SHIFT + 1], -1, 0)
        floor = stated + log10(units.factor(layer.master_curve.unit, "pressure"))
        return 10 ** (floor + sigmoid(alpha, beta, gamma, shift, REFERENCE_FREQUENCY))
    if key == "vp":
        return density * stated**2 * (1 + poisson) * (1 - 2 * poisson) / (1 - poisson)
    return 2 * (1 + poisson) * (density * stated**2 if key == "vs" else stated)


def _looked_up(layer: PlannedLayer, key: str, given: Given, columns: Mapping[str, float]) -> Prior | float:
    if not isinstance(given, Column):
        return given
    found = {_letters(heading): value for heading, value in columns.items()}.get(_letters(given.heading))
    if found is None:
        raise AnalysisError(
            f"{layer.name}.{key} is read from the column {given.heading!r}, where this record has no number; "
            f"it has {', '.join(columns) or 'no other columns'}"
        )
    scale = SCALES[key]
    dimension = units.KINDS[scale.kind].dimension
    unit = given.unit or re.split(r"[\s_\[(]+", given.heading.strip(" ])"))[-1]
    if dimension != "number" and not given.unit and units.dimension_of(unit) != dimension:
        raise PlanError(f"{layer.name}.{key}: the heading {given.heading!r} ends in no unit; add unit = ...")
    try:
        return scale.within(
            found if dimension == "number" else units.to_si(found, unit, dimension), f"{found:g}"
        )
    except ValueError as error:
        raise AnalysisError(f"{layer.name}.{key} from the column {given.heading!r}: {error}") from None


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())
