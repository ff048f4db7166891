"""How the stiffness of an unbound material follows its stresses, by five laws from the literature.

Each is a `Stratum.law`: it takes the load's stresses (compression positive), the load's strains and the
overburden, and gives a factor on the modulus.
"""

from dataclasses import dataclass

import numpy as np

ATMOSPHERE = 101325.0
TENSIONS = ("cut", "cut beyond suction", "kept")


def principal(tensor):
    """(..., 3), from (..., 4) as (rr, zz, hoop, rz)."""
    rr, zz, hoop, rz = np.moveaxis(tensor, -1, 0)
    centre, radius = (rr + zz) / 2, np.hypot((rr - zz) / 2, rz)
    return np.stack([centre + radius, centre - radius, hoop], -1)


def octahedral(principals):
    return np.linalg.norm(principals - np.roll(principals, 1, -1), axis=-1) / 3


@dataclass(frozen=True)
class Confinement:
    """What a material feels besides the load, and what it makes of a tension."""

    k0: float
    suction: float
    tension: str

    def stresses(self, load, overburden):
        """The principal effective stresses, in atmospheres."""
        total = principal(load + overburden[..., None] * [self.k0, 1, self.k0, 0])
        if self.tension == "cut":
            total = np.maximum(total, 0)
        elif self.tension == "cut beyond suction":
            total = np.maximum(total, -0.8 * self.suction)
        else:  # the shear stays whole, and only the mean stress is kept from going negative
            total = total - np.minimum(total.mean(-1, keepdims=True), 0)
        return (total + self.suction) / ATMOSPHERE


@dataclass(frozen=True)
class Universal:
    """bulk ** k2 (1 + octahedral shear) ** k3."""

    confinement: Confinement
    k2: float
    k3: float

    def __call__(self, load, strain, overburden):
        stresses = self.confinement.stresses(load, overburden)
        return stresses.sum(-1) ** self.k2 * (1 + octahedral(stresses)) ** self.k3


@dataclass(frozen=True)
class Hyperbolic:
    """Darendeli's: bulk ** k2 / (1 + (shear strain / (reference bulk ** growth)) ** curvature)."""

    confinement: Confinement
    k2: float
    reference: float
    growth: float
    curvature: float

    def __call__(self, load, strain, overburden):
        bulk = self.confinement.stresses(load, overburden).sum(-1)
        shear = 2 * octahedral(principal(strain * [1, 1, 1, 0.5]))
        return bulk**self.k2 / (1 + (shear / (self.reference * bulk**self.growth)) ** self.curvature)


@dataclass(frozen=True)
class Uzan:
    """bulk ** k2 (the load's octahedral shear, or a floor in Pa) ** k3."""

    confinement: Confinement
    k2: float
    k3: float
    floor: float

    def __call__(self, load, strain, overburden):
        shear = np.maximum(octahedral(principal(load)), self.floor) / ATMOSPHERE
        return self.confinement.stresses(load, overburden).sum(-1) ** self.k2 * shear**self.k3


@dataclass(frozen=True)
class Confined:
    """confining stress ** k2, which is the mean of the two lesser principal stresses."""

    confinement: Confinement
    k2: float

    def __call__(self, load, strain, overburden):
        confining = np.sort(self.confinement.stresses(load, overburden))[..., :2].mean(-1)
        return np.maximum(confining, self.confinement.suction / ATMOSPHERE / 2) ** self.k2


@dataclass(frozen=True)
class Bilinear:
    """Thompson and Robnett's clay: 1 where the load's deviator stress is at the `knee` (Pa)."""

    knee: float
    unloaded: float
    failing: float
    """The factors at no deviator stress, and from four times the knee's on."""

    def __call__(self, load, strain, overburden):
        deviator = np.ptp(principal(load), axis=-1)
        return np.interp(deviator / self.knee, [0, 1, 4], [self.unloaded, 1, self.failing])
