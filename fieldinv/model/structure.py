"""A plan's layers as an inversion sees them: unknowns with priors, and the table that they make.

Each property with a range or a prior in the plan is an unknown, named as in "base.modulus"; the rest are
fixed cells of the table (`layers`). A stiffness stated as Vs, Vp, G or a master curve becomes Young's
modulus, and a subgrade may become several strata (`subgrade`). The table's derivatives by the unknowns
come from a complex step, f'(x) = Im f(x + ih) / h, so all that builds it must accept complex values.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from math import inf, log10
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.inference.priors import Prior, Priors, Usual
from fieldinv.model import assumptions, subgrade
from fieldinv.model.finding import Finding
from fieldinv.model.layers import LOSS_COLUMNS, REFERENCE_FREQUENCY, Property, sigmoid
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import FromColumn, Given
from fieldinv.model.plan.layer import PRESET_TOLERANCE, SCALES, STIFFNESS_KEYS, PlannedLayer

_ASSUMED = {"poisson": 0.35, "density": 2000.0}
_DYNAMIC_ONLY = ("damping", "exponent", "density")
IMAGINARY_STEP = 1e-30
_NEAR = 2.0
"""A judgement: a layer that matters is seldom in doubt by more than this factor."""


class Unknown(NamedTuple):
    """Something that a fit estimates. Its prior is in SI."""

    prior: Prior
    kind: str
    """One of `units.KINDS`."""
    is_parameter: bool = True
    """Whether it is among a result's `parameters`. If not, its method reports it in its own way."""
    is_too_thin: bool = False
    """Whether it is the modulus of a layer so thin that its prior is what is usual for the material."""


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
    as_built
        Doubt the presets: their damping is unknown, and a stated thickness may be plainly wrong.
    ground
        Let a subgrade change with depth, if the plan does. The table then ends in `subgrade.STRATA` rows
        for it, and the unknowns in `assumptions.GROUND`.
    """

    def __init__(
        self,
        plan: Plan,
        columns: Mapping[str, float] = {},
        static: bool = False,
        as_built: bool = False,
        ground: bool = False,
    ) -> None:
        if not plan.layers:
            raise PlanError(f"{plan.source}: expected at least one [[layer]] to fit")
        self.layers = plan.layers
        self.findings: list[Finding] = []
        self.unknowns: dict[str, Unknown] = {}
        self.cells: list[tuple[int, str]] = []
        """The layer's index and the plan's key of each unknown, but for those of the ground."""
        self._known = np.zeros((len(self.layers), len(Property)))
        self._stiffness = [_stiffness_key(layer) for layer in self.layers]
        for index, layer in enumerate(self.layers):
            stated = self._stated(layer, columns, static)
            doubted = _doubted(layer, stated) if as_built else {}
            for key, given in (stated | doubted).items():
                if isinstance(given, Prior):
                    self.cells.append((index, key))
                    unknown = Unknown(given, SCALES[key].kind, isinstance(stated[key], Prior))
                    self.unknowns[f"{layer.name}.{key}"] = unknown
                else:
                    self._known[index, _column(key)] = given
        self.has_ground = ground and plan.layers[-1].changes_with_depth
        if self.has_ground:
            self.unknowns |= {
                f"below.{key}": Unknown(prior, "number", False) for key, prior in assumptions.GROUND.items()
            }
        self.ground = slice(len(self.cells), len(self.unknowns))
        """The places of the ground's unknowns."""
        self._rows = np.array([index for index, _ in self.cells], dtype=int)
        self._columns = np.array([_column(key) for _, key in self.cells], dtype=int)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.unknowns)

    @cached_property
    def priors(self) -> Priors:
        return Priors([unknown.prior for unknown in self.unknowns.values()])

    def planned_table(self, values: Floats) -> Floats:
        """(..., layers, properties) for values (..., unknowns): a row for each of the plan's layers."""
        table = np.empty((*values.shape[:-1], *self._known.shape), dtype=values.dtype)
        table[...] = self._known
        table[..., self._rows, self._columns] = values[..., : len(self.cells)]
        for index, key in enumerate(self._stiffness):
            if key != "modulus":
                table[..., index, Property.MODULUS] = _youngs(self.layers[index], key, table[..., index, :])
        return table

    def table(self, values: Floats) -> Floats:
        """The same for a forward model, with the strata of a subgrade that changes with depth."""
        table = self.planned_table(values)
        if not self.has_ground:
            return table
        strata = subgrade.strata(table[..., -1, :], values[..., self.ground])
        return np.concatenate([table[..., :-1, :], strata], axis=-2)

    def bounding_tables(self, near: Floats | None = None) -> tuple[Floats, Floats]:
        """The tables with every unknown at the bottom, and at the top, of its range.

        With `near`, the unknowns' values at a fit, they reach only as far as its posterior is likely to.
        """
        if near is not None:
            low, high = self.table(near), self.table(near)
            for column in (Property.MODULUS, Property.THICKNESS):
                low[:, column] /= _NEAR
                high[:, column] *= _NEAR
            low[:, LOSS_COLUMNS] /= _NEAR
            return low, high
        ends = self.priors.values(np.outer([0.0, 1.0], np.ones(len(self.names))))
        if self.has_ground:
            ends[:, self.ground.stop :] = self.priors.values(self.priors.centre)[self.ground.stop :]
            ends[:, self.ground] = subgrade.SEARCHED
        low, high = self.table(ends)
        return np.minimum(low, high), np.maximum(low, high)

    @cached_property
    def entries(self) -> tuple[tuple[int, Property], ...]:
        """The cells of the table that the unknowns move."""
        cells = [(index, _column(key)) for index, key in self.cells]
        cells += [(index, Property.MODULUS) for index, _ in cells if self._stiffness[index] != "modulus"]
        if self.has_ground:
            rows = self.rows_of(last := len(self.layers) - 1)
            shared = [Property.MODULUS, *(column for index, column in cells if index == last)]
            cells += [(row, column) for row in rows for column in shared]
            cells += [(row, Property.THICKNESS) for row in rows[:-1]]
            cells += [(row, Property.POISSON) for row in rows[-2:]]
        return tuple(dict.fromkeys(cells))

    def rows_of(self, layer: int) -> range:
        """The rows of the table that one of the plan's layers has."""
        is_ground = self.has_ground and layer == len(self.layers) - 1
        return range(layer, layer + (subgrade.STRATA if is_ground else 1))

    def is_guessed(self, index: int, column: Property) -> bool:
        """Whether a cell holds a typical value for want of one in the plan."""
        return self.layers[index].is_guessed(column.name.lower())

    def by_unknowns(self, values: Floats, by_entry: Floats) -> Floats:
        """Turn derivatives by `entries`, one row each, into derivatives by the unknowns."""
        slopes = None if self._entries_are_unknowns else self.table_and_slopes(values)[1]
        return by_entry if slopes is None else slopes @ by_entry

    def table_and_slopes(
        self, values: Floats, table: Callable[[Floats], Floats] | None = None
    ) -> tuple[Floats, Floats | None]:
        """The table, and its `entries`' derivatives (unknowns, entries); None if they are the unknowns.

        Another `table` may stand in for this one's, if it moves the same entries and takes complex values.
        """
        if self._entries_are_unknowns:
            return self.table(values), None
        moved = (table or self.table)(values + 1j * IMAGINARY_STEP * np.eye(len(values)))
        return moved[0].real.copy(), moved[:, *self._entry_indices].imag / IMAGINARY_STEP

    @cached_property
    def _entries_are_unknowns(self) -> bool:
        is_plain = len(self.names) == len(self.cells) and all(key == "modulus" for key in self._stiffness)
        return not self.names or is_plain

    @cached_property
    def _entry_indices(self) -> NDArray[np.intp]:
        return np.array(self.entries).T

    def _stated(
        self, layer: PlannedLayer, columns: Mapping[str, float], static: bool
    ) -> dict[str, Prior | float]:
        stated = {key: _looked_up(layer, key, given, columns) for key, given in layer.properties.items()}
        for key, value in _ASSUMED.items():
            if key not in stated and not (static and key == "density"):
                said = f"{layer.name}.{key} is not in the plan: {units.text(value, SCALES[key].kind)} assumed"
                self.findings.append(Finding("assumed", said))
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


def _doubted(layer: PlannedLayer, stated: Mapping[str, Prior | float]) -> dict[str, Prior]:
    doubted: dict[str, Prior] = {}
    if isinstance(thickness := stated["thickness"], Prior) and not isinstance(layer.thickness, Prior):
        mean = thickness.mean
        if (deviation := thickness.deviation / mean) < assumptions.WRONG_THICKNESS / 2:
            usual = Usual(mean / 3, mean * 3, "gaussian", mean, deviation, logarithmic=True)
            doubted["thickness"] = replace(
                usual, odd_share=assumptions.WRONG_THICKNESS_SHARE, odd_deviation=assumptions.WRONG_THICKNESS
            )
    if layer.is_preset("exponent") and not isinstance(exponent := stated["exponent"], Prior):
        median = assumptions.DAMPING_MEDIAN * exponent
        doubted["exponent"] = Usual(
            median / 8, median * 8, "gaussian", median, assumptions.DAMPING_SPREAD, True
        )
    for key, column, ends in (("poisson", Property.POISSON, (0.0, 0.49)), ("density", Property.DENSITY, ())):
        if layer.is_preset(key) and not isinstance(typical := stated[key], Prior):
            doubted[key] = Prior.gaussian(typical, assumptions.TYPICAL_ERRORS[column], *ends)
    return doubted


def _stiffness_key(layer: PlannedLayer) -> str:
    return next(key for key in (*STIFFNESS_KEYS, "delta") if key in layer.properties)


def _column(key: str) -> Property:
    """However a stiffness is stated, it waits in the modulus column to be converted."""
    return Property.__members__.get(key.upper(), Property.MODULUS)


def _youngs(layer: PlannedLayer, key: str, row: Floats) -> Floats:
    stated = row[..., Property.MODULUS]
    poisson, density = row[..., Property.POISSON], row[..., Property.DENSITY]
    if layer.master_curve and key == "delta":
        alpha, beta, gamma, shift = np.moveaxis(row[..., Property.ALPHA : Property.SHIFT + 1], -1, 0)
        floor = stated + log10(units.factor(layer.master_curve.unit, "pressure"))
        return 10 ** (floor + sigmoid(alpha, beta, gamma, shift, REFERENCE_FREQUENCY))
    if key == "vp":
        return density * stated**2 * (1 + poisson) * (1 - 2 * poisson) / (1 - poisson)
    return 2 * (1 + poisson) * (density * stated**2 if key == "vs" else stated)


def _looked_up(layer: PlannedLayer, key: str, given: Given, columns: Mapping[str, float]) -> Prior | float:
    if not isinstance(given, FromColumn):
        return given
    found = given.number_in(columns)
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
        value = found if dimension == "number" else units.to_si(found, unit, dimension)
        return scale.within(value, f"{found:g}")
    except ValueError as error:
        raise AnalysisError(f"{layer.name}.{key} from the column {given.heading!r}: {error}") from None
