"""A shear-modulus profile, and the ground that the plan sets it in.

A material's *loss* is its hysteretic damping or its power-law exponent, whichever it has.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import PlanError
from fieldinv.forward.materials import equivalent_exponent
from fieldinv.inference.priors import Prior
from fieldinv.methods.profile.readings import FrequencyResponse
from fieldinv.model.layers import LOSS_COLUMNS, Layer, Property, as_table
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import FromColumn
from fieldinv.model.structure import Structure

LOG_MODULUS_RANGE = (float(np.log(1e5)), float(np.log(1e11)))
"""ln(Pa): shear moduli from 0.1 MPa to 100 GPa, which spans peat to beyond concrete."""
LOSSES = {Property.DAMPING: 0.5, Property.EXPONENT: 0.8}
"""The properties that make a material lose energy, and the most that each may be (a judgement)."""
_THINNEST = 2e-3
"""A change of material this near an interface, as a share of its depth, is not given a layer of its own. A
judgement: it would cost elements and change nothing.
"""
_START_MODULUS = 100e6
"""Pa, in shear: a firm soil. The `auto` search rescales it at once."""
_LEAST_DEPTH = 5.0
"""m. A judgement: a plate test feels little that lies deeper."""
_LOSS_DEVIATION = 0.7
"""Of the logarithm of a loss that the plan does not fix. A judgement: a factor of two either way."""
_SOIL = (Layer(1.0, damping=0.02),)
_PAVEMENT = (
    Layer(1.0, 0.08, density=2300.0, exponent=0.2),
    Layer(1.0, 0.10, density=2200.0, exponent=0.12),
    Layer(1.0, 0.15, density=2100.0, exponent=0.08),
    Layer(1.0, poisson=0.4, density=1800.0, exponent=0.03),
)
"""Typical materials under a drop whose plan has no layers (a judgement). Asphalt, if there is any, lies
somewhere in the top three zones; the fit finds each zone's exponent.
"""


@dataclass(frozen=True, eq=False)
class Profile:
    """Shear modulus against depth, in layers."""

    interfaces: Floats
    """(layers - 1,), rising depths, m."""
    log_moduli: Floats
    """(layers,), the natural logarithm of the shear modulus at 30 Hz in Pa."""
    losses: Floats = field(default_factory=lambda: np.zeros(0))
    """How many standard deviations each unknown log loss lies from its typical value. Empty: all typical."""

    def at(self, depths: Floats) -> Floats:
        return self.log_moduli[np.searchsorted(self.interfaces, depths, side="right")]


@dataclass(frozen=True, eq=False)
class Ground:
    """All that is taken as known."""

    depth: float
    """Where the profile ends, m."""
    half_space: bool
    """Whether the profile's last layer goes on for ever, rather than resting on rock at `depth`."""
    start: float
    """A uniform shear modulus to begin from, Pa."""
    materials: Floats
    """A layer table that gives everything against depth but the modulus."""
    transition_depth: float
    """m. Above this depth the cells are about equal; below it, they thicken in proportion to depth."""
    loss_deviations: Floats
    """(materials,), of the logarithm of each one's loss; zero where that is known."""

    @property
    def loss_scales(self) -> Floats:
        """(materials, unknown losses): what one unit of `Profile.losses` adds to each log loss."""
        return np.diag(self.loss_deviations)[:, self.loss_deviations > 0]

    def scaled_depth(self, depths: Floats) -> Floats:
        """Depths (m) on a scale from 0 to 1, on which the data resolve about equal steps.

        s = ln(1 + z / z0) / ln(1 + depth / z0), where z0 is the transition depth.
        """
        return np.log1p(depths / self.transition_depth) / np.log1p(self.depth / self.transition_depth)

    def depth_at(self, scaled: Floats) -> Floats:
        """The inverse of `scaled_depth`, m."""
        return self.transition_depth * np.expm1(scaled * np.log1p(self.depth / self.transition_depth))

    def depth_slope(self, depths: Floats) -> Floats:
        """dz / ds of `scaled_depth` at these depths, m."""
        return (depths + self.transition_depth) * np.log1p(self.depth / self.transition_depth)

    def grid(self, cells: int) -> Floats:
        """The interfaces (m) of cells that are equal in scaled depth."""
        return self.depth_at(np.arange(1, cells) / cells)

    def edges(self, interfaces: Floats) -> Floats:
        return np.concatenate([[0.0], interfaces, [self.depth]])

    def middles(self, interfaces: Floats) -> Floats:
        edges = self.edges(interfaces)
        return (edges[:-1] + edges[1:]) / 2

    def joined(self, profile: Profile, interface: int) -> Profile:
        """The profile without one interface; the layers beside it take their mean."""
        pair = slice(interface, interface + 2)
        moduli = np.delete(profile.log_moduli, interface)
        shares = np.diff(self.scaled_depth(self.edges(profile.interfaces)))
        moduli[interface] = np.average(profile.log_moduli[pair], weights=shares[pair])
        return Profile(np.delete(profile.interfaces, interface), moduli, profile.losses)

    def material_at(self, depths: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self._material_bottoms, depths, side="right")

    def cuts(self, profile: Profile) -> Floats:
        """The depths at which the modulus or the material changes."""
        changes = self._material_bottoms[self._material_bottoms < self.depth]
        apart = np.abs(changes[:, None] / self.edges(profile.interfaces)[1:] - 1).min(axis=1) > _THINNEST
        return np.sort(np.concatenate([profile.interfaces, changes[apart]]))

    def rows(self, profile: Profile, depths: Floats) -> Floats:
        """A row of a layer table for each depth (m), with E = 2 (1 + v) G. Its thickness is not set."""
        material = self.material_at(depths)
        rows = self.materials[material]
        rows[:, Property.MODULUS] = np.exp(profile.at(depths)) * 2 * (1 + rows[:, Property.POISSON])
        if len(profile.losses):
            factors = np.exp(self.loss_scales @ profile.losses)[material]
            for column, most in LOSSES.items():
                rows[:, column] = np.minimum(rows[:, column] * factors, most)
        return rows

    def table(self, profile: Profile) -> Floats:
        """The profile as a layer table, with a row between each two of its `cuts`."""
        cuts = self.cuts(profile)
        table = self.rows(profile, self.middles(cuts))
        table[:, Property.THICKNESS] = np.diff(self.edges(cuts))
        if self.half_space:
            table[-1, Property.THICKNESS] = np.inf
        return table

    @property
    def _material_bottoms(self) -> Floats:
        return np.cumsum(self.materials[:-1, Property.THICKNESS])


def plan_ground(plan: Plan, response: FrequencyResponse, columns: Mapping[str, float] = {}) -> Ground:
    """The ground that a plan describes: its `[profile]` table first, then its layers, then typical values.

    Parameters
    ----------
    response
        Its plate and its farthest sensor set the scale of depth.
    columns
        The record's row of a table, as in `Record.columns`, for layer values that are read from it.
    """
    stated = plan.profile
    materials, deviations = _materials(plan, columns)
    for column, value in ((Property.POISSON, stated.poisson), (Property.DENSITY, stated.density)):
        if value is not None:
            materials[:, column] = value
    if stated.damping is not None:
        materials[:, LOSS_COLUMNS] = 0.0
        materials[:, Property.DAMPING] = stated.damping
        deviations[:] = 0.0
    if response.omegas.imag.any():
        # Hysteretic damping is not causal, and so has no meaning under an exponential window.
        materials[:, Property.EXPONENT] += equivalent_exponent(materials[:, Property.DAMPING])
        materials[:, Property.DAMPING] = 0.0
    depth, half_space = _extent(plan, materials, response)
    # Rows that differ only in their moduli are one material.
    kinds = np.column_stack([materials[:, Property.POISSON :], deviations])
    last = np.append((kinds[1:] != kinds[:-1]).any(axis=1), True)
    bottoms = np.cumsum(materials[:, Property.THICKNESS])[last]
    materials = materials[last]
    materials[:, Property.THICKNESS] = np.diff(bottoms, prepend=0.0)
    # Midway, in ratio, between the plate's size and the whole depth.
    transition_depth = float(np.sqrt(depth * max(response.radius, depth / 100)))
    start = stated.start or _START_MODULUS
    return Ground(depth, half_space, start, materials, transition_depth, deviations[last])


def _materials(plan: Plan, columns: Mapping[str, float]) -> tuple[Floats, Floats]:
    """A table of materials, and for each the deviation of the logarithm of its loss."""
    if not plan.layers:
        table = as_table(_PAVEMENT if plan.test == "fwd" else _SOIL)
        return table, np.full(len(table), _LOSS_DEVIATION)
    if slipping := [layer.name for layer in plan.layers if layer.interface is not None]:
        raise PlanError(
            f"{plan.source}: the profile method needs bonded layers, but {slipping[0]}'s interface slips"
        )
    structure = Structure(plan, columns)
    loss_is_open = [
        isinstance(layer.damping, Prior) or isinstance(layer.exponent, Prior) or layer.is_guessed("exponent")
        for layer in plan.layers
    ]
    table = structure.table(structure.priors.values(structure.priors.centre))
    return table, np.where(loss_is_open, _LOSS_DEVIATION, 0.0)


def _extent(plan: Plan, materials: Floats, response: FrequencyResponse) -> tuple[float, bool]:
    """The depth of the profile (m), and whether a half-space lies beneath."""
    stated, thickness = plan.profile, materials[:, Property.THICKNESS]
    on_rock = bool(plan.layers) and isinstance(plan.layers[-1].thickness, float | FromColumn)
    rock = float(thickness.sum()) if on_rock else None
    ends_at_rock = rock is not None and (stated.depth or rock) >= 0.999 * rock
    if stated.bottom == "rock" or (stated.bottom is None and ends_at_rock):
        depth = stated.depth or rock
        if depth is None:
            raise PlanError(f'{plan.source}: profile.depth is needed with bottom = "rock"')
        return depth, False
    return stated.depth or max(_LEAST_DEPTH, response.spread.reach, 1.25 * float(thickness[:-1].sum())), True
