"""A shear-modulus profile, and the ground that it is set in."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv.model.layers import Property

LOG_MODULUS_RANGE = (float(np.log(1e5)), float(np.log(1e11)))
LOSSES = {Property.DAMPING: 0.5, Property.EXPONENT: 0.8}
"""The properties that make a material lose energy, and the most that each may be."""
_SLIVER = 2e-3


@dataclass(frozen=True, eq=False)
class Profile:
    interfaces: Floats
    """Rising depths, m; one fewer than the layers."""
    log_moduli: Floats
    """The natural logarithm of each layer's shear modulus at 30 Hz in Pa."""
    losses: Floats = field(default_factory=lambda: np.zeros(0))
    """How many deviations each unknown loss lies from its typical value; none, if empty."""

    def at(self, depths: Floats) -> Floats:
        return self.log_moduli[np.searchsorted(self.interfaces, depths, side="right")]


@dataclass(frozen=True, eq=False)
class Ground:
    """All that is taken as known."""

    depth: float
    half_space: bool
    """Whether the profile's last layer goes on for ever, rather than resting on rock at `depth`."""
    start: float
    """A uniform shear modulus to begin from, Pa."""
    materials: Floats
    """A layer table that gives everything against depth but the modulus."""
    knee: float
    """Above this depth detail is sought evenly; below it, in proportion to depth."""
    loss_deviations: Floats
    """Of the logarithm of each material's loss; zero where that is known."""

    @property
    def loss_scales(self) -> Floats:
        """What one unit of each of a profile's losses (column) adds to each material's log loss."""
        return np.diag(self.loss_deviations)[:, self.loss_deviations > 0]

    def level(self, depths: Floats) -> Floats:
        """Depth on the scale of the detail that is sought: 0 at the surface, 1 at the bottom."""
        return np.log1p(depths / self.knee) / np.log1p(self.depth / self.knee)

    def depth_at(self, levels: Floats) -> Floats:
        return self.knee * np.expm1(levels * np.log1p(self.depth / self.knee))

    def depth_per_level(self, depths: Floats) -> Floats:
        return (depths + self.knee) * np.log1p(self.depth / self.knee)

    def grid(self, cells: int) -> Floats:
        """The interfaces of so many cells."""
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
        shares = np.diff(self.level(self.edges(profile.interfaces)))
        moduli[interface] = np.average(profile.log_moduli[pair], weights=shares[pair])
        return Profile(np.delete(profile.interfaces, interface), moduli, profile.losses)

    def material_at(self, depths: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self._changes, depths, side="right")

    def cuts(self, profile: Profile) -> Floats:
        """The depths at which the modulus or the material changes."""
        changes = self._changes[self._changes < self.depth]
        apart = np.abs(changes[:, None] / self.edges(profile.interfaces)[1:] - 1).min(axis=1) > _SLIVER
        return np.sort(np.concatenate([profile.interfaces, changes[apart]]))

    def rows(self, profile: Profile, depths: Floats) -> Floats:
        """A row of a layer table for each depth, but for its thickness."""
        material = self.material_at(depths)
        rows = self.materials[material]
        rows[:, Property.MODULUS] = np.exp(profile.at(depths)) * 2 * (1 + rows[:, Property.POISSON])
        for column, most in LOSSES.items() if len(profile.losses) else ():
            rows[:, column] = np.minimum(
                rows[:, column] * np.exp(self.loss_scales @ profile.losses)[material], most
            )
        return rows

    def table(self, profile: Profile) -> Floats:
        cuts = self.cuts(profile)
        table = self.rows(profile, self.middles(cuts))
        table[:, Property.THICKNESS] = np.diff(self.edges(cuts))
        if self.half_space:
            table[-1, Property.THICKNESS] = np.inf
        return table

    @property
    def _changes(self) -> Floats:
        return np.cumsum(self.materials[:-1, Property.THICKNESS])
