"""The modulus at every point of stress-dependent layers, under a static load on the plate.

    Mr = k1 (theta / pa)^k2 (1 + tau / pa)^k3 / (1 + softening gamma (theta / pa)^-0.35)

theta is the sum of the principal stresses and tau the octahedral shear stress, both with the layers' own
weight and suction, and with no more tension than the suction allows. gamma is the load's octahedral shear
strain, and pa is 101.325 kPa. Without the last factor this is the universal model of NCHRP 1-28A; that factor
is Hardin and Drnevich's hyperbola.

A layer's equivalent modulus is the one that would store the same energy under the same stresses.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.stressed import kernels
from fieldinv.forward.stressed.mesh import Factored, PlateMesh
from fieldinv.model.layers import Property
from fieldinv.model.subgrade import TOP

AT_REST, USUAL_SUCTION = 0.7, 10e3
"""The horizontal stress of the layers' weight over the vertical, and the suction in unbound layers, Pa.
Judgements for compacted, moist soil.
"""
_GRAVITY = 9.81
_WARMED_DEPTH = 0.12
"""m: the day's heat falls by a factor of e over about this depth of asphalt."""
_STALE = 0.35
"""A factored stiffness serves until ln(modulus) has moved this far at some point."""
_SETTLED, _MOST_ROUNDS = 2e-3, 25
"""The change of ln(modulus) in a round, as a root mean square weighted by energy, at which it ends."""


class LawColumn(IntEnum):
    """The columns of a table of laws, which has a row for each of the plan's layers. All zero is linear."""

    K2 = 0
    K3 = 1
    SOFTENING = 2
    """One over the shear strain that halves the modulus, where theta is pa."""
    ANISOTROPY = 3
    """ln of the vertical modulus over the horizontal one."""
    SUCTION = 4
    """ln of the suction over `USUAL_SUCTION`."""
    TENSION = 5
    """The share of the suction that a tension can undo."""
    WARMTH = 6
    """By how much ln(modulus) is lower at the road's surface than far below."""


class MeshedRoad:
    """Layers and their laws on a mesh. Arrays are (elements, points) unless they say otherwise.

    Parameters
    ----------
    table
        As in `model.layers`, with each layer's equivalent modulus; the last may come as several strata.
    """

    def __init__(self, mesh: PlateMesh, table: Floats, laws: Floats | None = None) -> None:
        self.mesh, self.laws = mesh, np.zeros((mesh.layers, len(LawColumn))) if laws is None else laws
        thicknesses = table[:-1, Property.THICKNESS]
        self._tops = tops = np.append(0.0, np.cumsum(thicknesses))
        layer, last = mesh.layer[:, None], mesh.layers - 1
        self._rows = rows = np.where(layer < last, layer, np.searchsorted(tops, mesh.depth) - 1)
        self.density, self._table = table[rows, Property.DENSITY], table
        warmed = np.exp(-mesh.depth / _WARMED_DEPTH)
        middles = np.exp(-(tops + np.append(thicknesses, 0.0) / 2) / _WARMED_DEPTH)
        self.log_uniform = np.log(table[rows, Property.MODULUS])
        self.log_uniform -= self.laws[layer, LawColumn.WARMTH] * (warmed - middles[rows])
        """ln(modulus) before the law acts. That of warm asphalt is the table's at mid-depth."""
        self.counts = (layer < last) | (mesh.depth < tops[last] + TOP)
        """Whether a point counts in its layer's equivalent modulus."""

        poisson = table[rows[:, 0], Property.POISSON]
        # Water is as stiff across as down, so anisotropy fades as Poisson's ratio nears a half.
        anisotropy = self.laws[mesh.layer, LawColumn.ANISOTROPY] * np.minimum(10 * (0.5 - poisson), 1)
        self.elasticity = _elasticity(poisson, np.exp(anisotropy))
        if (slips := mesh.row_slips.repeat(mesh.columns)).any():
            bond = table[mesh.layer[slips], Property.INTERFACE] * mesh.geometry[slips, 2]
            self.elasticity[slips, 4] = np.minimum(bond / table[mesh.layer[slips], Property.MODULUS], 1.0)

    @cached_property
    def at_rest(self) -> Floats:
        """As `kernels.resilience` takes it."""
        weights = _GRAVITY * self._table[:, Property.DENSITY]
        above = np.append(0.0, np.cumsum(weights[:-1] * np.diff(self._tops)))
        vertical = above[self._rows] + weights[self._rows] * (self.mesh.depth - self._tops[self._rows])
        tension = self.laws[self.mesh.layer, LawColumn.TENSION, None]
        suction = USUAL_SUCTION * np.exp(self.laws[self.mesh.layer, LawColumn.SUCTION, None]).repeat(
            4, axis=1
        )
        return np.stack([vertical, AT_REST * vertical, suction, -suction * tension], axis=-1)

    def stiffnesses(self, log_moduli: Floats) -> Floats:
        return kernels.stiffnesses(self.mesh.geometry, self.elasticity, np.exp(log_moduli))

    def resilience(self, log_moduli: Floats, strain: Floats) -> tuple[Floats, Floats, Floats]:
        laws, moduli = self.laws[self.mesh.layer, : LawColumn.ANISOTROPY], np.exp(log_moduli)
        return kernels.resilience(self.mesh.geometry, self.elasticity, moduli, strain, self.at_rest, laws)

    def log_means(self, logarithms: Floats, weights: Floats) -> Floats:
        """(layers,): ln of the harmonic mean of exp(logarithms), over the points that count."""
        weights = weights * self.counts
        both = np.array([weights, weights * np.exp(-logarithms)]).reshape(2, -1)
        whole, softened = np.add.reduceat(both, 4 * self.mesh.first_elements[:-1], axis=1)
        return np.log(whole / softened)


@dataclass(frozen=True, eq=False)
class Settled:
    """A road at rest under a load, N."""

    road: MeshedRoad
    load: float
    log_moduli: Floats
    displacements: Floats
    log_k1: Floats
    """(layers,): ln of k1 over the table's modulus."""
    log_equivalent: Floats
    """(layers,): ln of the equivalent modulus under this load over the table's."""
    solver: Factored
    log_factored: Floats
    """The moduli that the solver was made for."""

    @classmethod
    def linear(cls, road: MeshedRoad, load: float) -> "Settled":
        """With the law left out."""
        solver, zeros = Factored(road.mesh, road.stiffnesses(road.log_uniform)), np.zeros(road.mesh.layers)
        displacements = solver(load * road.mesh.pressure)
        return cls(road, load, road.log_uniform, displacements, zeros, zeros, solver, road.log_uniform)

    def under(self, load: float) -> "Settled":
        """The same materials under another load."""
        return _settle(replace(self, load=load, displacements=self.displacements * load / self.load))

    def of(self, road: MeshedRoad, log_k1: Floats | None = None, rounds: int | None = None) -> "Settled":
        """Another road under the same load.

        Parameters
        ----------
        log_k1
            Without it, each layer's equivalent modulus comes to the table's.
        rounds
            Just so many are made, so that like roads differ by nothing but themselves.
        """
        moduli = self.log_moduli + road.log_uniform - self.road.log_uniform
        moved = replace(self, road=road, log_moduli=moduli, log_k1=self.log_k1 if log_k1 is None else log_k1)
        return _settle(moved, rounds, rescales=log_k1 is None)

    @property
    def log_law(self) -> Floats:
        """ln(modulus) over that of uniform layers."""
        return self.log_moduli - self.road.log_uniform

    @cached_property
    def strain(self) -> Floats:
        return kernels.strains(self.road.mesh.geometry, self.road.mesh.freedoms, self.displacements)

    @property
    def energy_shares(self) -> Floats:
        """Each point's share in the energy that the road stores."""
        stored = self.road.resilience(self.log_moduli, self.strain)[1] * np.exp(-self.log_moduli)
        return stored / stored.sum()

    @property
    def unevenness(self) -> Floats:
        """(layers,): the standard deviation of `log_law` within each, weighted by energy."""
        shares, firsts = self.energy_shares, 4 * self.road.mesh.first_elements[:-1]
        whole, mean, square = (np.add.reduceat((shares * self.log_law**n).ravel(), firsts) for n in range(3))
        return np.sqrt(np.maximum(square / whole - (mean / whole) ** 2, 0))

    @cached_property
    def log_unloaded(self) -> Floats:
        """ln(modulus) under the layers' weight alone, as it is far from the plate."""
        road = self.road
        law = road.resilience(self.log_moduli, 0 * self.strain)[0]
        return road.log_uniform + law + self.log_k1[road.mesh.layer, None]

    def strains_on_the_axis(self) -> tuple[Floats, Floats]:
        """(interfaces,): the horizontal extension just above each, and the vertical compression below."""
        mesh, strain = self.road.mesh, self.strain
        below = mesh.first_elements[1:-1]
        above = below - mesh.columns * (1 + mesh.row_slips[below // mesh.columns - 1])
        top, bottom = (1 + np.outer([-1, 1], [-1, 1]) * np.sqrt(3)) / 2
        return strain[above, :2, 1] @ bottom, -strain[below, :2, 2] @ top


def _settle(start: Settled, rounds: int | None = None, rescales: bool = False) -> Settled:
    """Correct the displacements for the moduli, and then the moduli for the stresses, until both rest."""
    road, mesh, log_moduli, log_k1 = start.road, start.road.mesh, start.log_moduli, start.log_k1
    solver, log_factored, displacements = start.solver, start.log_factored, start.displacements
    forces, strain = start.load * mesh.pressure, kernels.strains(mesh.geometry, mesh.freedoms, displacements)
    for done in range(rounds or _MOST_ROUNDS):
        if np.abs(log_moduli - log_factored).max() > _STALE * (2 if rounds else 1):
            solver, log_factored = Factored(mesh, road.stiffnesses(log_moduli)), log_moduli
        moduli = np.exp(log_moduli)
        held = kernels.resistance(mesh.geometry, mesh.freedoms, road.elasticity, moduli, strain, mesh.size)
        displacements = displacements + solver(forces - held)
        strain = kernels.strains(mesh.geometry, mesh.freedoms, displacements)
        law, energies, yielding = road.resilience(log_moduli, strain)
        means = road.log_means(law, energies)
        log_k1 = -means if rescales else log_k1
        change = road.log_uniform + law + log_k1[mesh.layer, None] - log_moduli
        # Soil that softens under shear would overshoot, and swing from round to round.
        log_moduli = log_moduli + change / (1 - 0.6 * np.minimum(yielding, 0))
        stored = energies / moduli
        if done and not rounds and np.vdot(stored, change**2) < _SETTLED**2 * stored.sum():
            break
    return Settled(road, start.load, log_moduli, displacements, log_k1, means + log_k1, solver, log_factored)


def _elasticity(poisson: Floats, anisotropy: Floats) -> Floats:
    """As Austroads takes it: softer across, with one Poisson's ratio and the vertical modulus's shear."""
    room = anisotropy * (1 - poisson) - 2 * poisson**2
    together, apart = 1 / room, 1 / (anisotropy * (1 + poisson))
    across = (together + apart) / 2, (together - apart) / 2
    return np.stack([*across, poisson / room, 1 + 2 * poisson**2 / room, 0.5 / (1 + poisson)], axis=-1)
