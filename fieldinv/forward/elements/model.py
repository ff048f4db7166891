"""Surface histories under a measured load, for any table of layers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.forward.elements.grid import NODES, PLAIN, NodeGrid, lay_grid, plate_of, sensors_at
from fieldinv.forward.elements.mesh import Mesh, design_mesh
from fieldinv.forward.elements.stepping import (
    Scheme,
    Singles,
    Stiffness,
    assemble,
    highest_frequencies,
    step_in_time,
)
from fieldinv.forward.materials import fit_relaxation
from fieldinv.model.layers import Property, compression_velocity, shear_modulus, shear_velocity

_SAFETY = 0.95
"""The step's share of its limit. A judgement: power iteration finds the highest frequency from below."""
_VISCOSITY = 0.2
"""The retardation time of a very wide element, in the times that a shear wave takes to cross it. A judgement:
enough to damp what it would trap, and little enough not to reflect.
"""
_EXCITED = 0.02
"""The share of its peak below which a load's spectrum is neglected. A judgement, for errors under 1 %."""
_PEAK = 1e9
"""The peak load that is stepped, N: it keeps displacements near 1, mid-range for single precision."""


@dataclass(frozen=True, eq=False)
class PlateLoad:
    """A load on a circular plate, and where the surface is watched. Lengths are in m, rates in Hz."""

    load: Floats
    """Evenly sampled from rest, N."""
    sample_rate: float
    radius: float
    offsets: Floats
    frequency: float
    """The highest frequency that has to be carried accurately, Hz."""

    @property
    def times(self) -> Floats:
        return np.arange(len(self.load)) / self.sample_rate

    def mesh(self, table: Floats) -> Mesh:
        return design_mesh(table, self.radius, self.offsets, self.frequency, self.times[-1])


def excited_frequency(load: Floats, sample_rate: float) -> float:
    """The frequency, Hz, above which the load's spectrum is too weak to need a mesh that carries it."""
    count = 4 * len(load)
    spectrum = np.abs(np.fft.rfft(load, count))
    return float(np.flatnonzero(spectrum > _EXCITED * spectrum.max())[-1] + 1) * sample_rate / count


def surface_histories(table: Floats, impact: PlateLoad, order: int = 0, mesh: Mesh | None = None) -> Floats:
    """The surface's motion under a load, by explicit finite elements (as in Hadidi 2007, ch. 5 and 7).

    Parameters
    ----------
    table : (layers, properties), see `model.layers`
    order
        0 for deflection, 1 for velocity, 2 for acceleration.
    mesh
        Pass one to compare nearly equal tables, so that their difference is not that of two meshes.

    Returns
    -------
    (offsets, samples), m / s^order, downward positive
    """
    mesh = mesh or impact.mesh(table)
    rows, times = len(mesh.layer), impact.times
    grid = lay_grid(mesh.radii, mesh.depths(table))
    stiffness, scheme, step = _discretise(table, impact, mesh, grid)
    stride = max(1, int(1 / (impact.sample_rate * step)))
    steps = np.arange(int(times[-1] / step) + 2 * stride) * step
    scale = _PEAK / np.abs(impact.load).max()
    load = CubicSpline(times, scale * impact.load)(np.minimum(steps, times[-1]))
    plate, sensors = plate_of(mesh.radii, rows, impact.radius), sensors_at(mesh.radii, rows, impact.offsets)
    histories = step_in_time(stiffness, scheme, plate, sensors, load, stride)
    if not np.isfinite(histories).all():
        raise AnalysisError("the finite elements became unstable; check the layers' properties")
    return CubicSpline(steps[::stride], histories / scale, axis=1)(times, order)


def _discretise(
    table: Floats, impact: PlateLoad, mesh: Mesh, grid: NodeGrid
) -> tuple[Stiffness, Scheme, float]:
    """The elements, central differences on them, and the longest stable step, 2 / (highest rad/s), in s."""
    rows = len(mesh.layer)
    layer = np.tile(mesh.layer, len(mesh.radii) - 1)
    ground = table[layer]
    poisson, density = ground[:, Property.POISSON], ground[:, Property.DENSITY]
    lame = 2 * poisson / (1 - 2 * poisson)
    stiffness = Stiffness(
        across=_single(grid.across),
        down=_single(PLAIN.derivative),
        points=_single([*grid.shape, *np.broadcast_arrays(grid.volume * shear_modulus(ground), lame)]),
    )
    mass = _single(np.stack([grid.volume * density] * 2))
    free = np.ones_like(mass)
    free[0] -= grid.shape[3]
    relaxed, arms, rates = fit_relaxation(table, impact.frequency, impact.times[-1])
    instant = (relaxed + arms.sum(axis=0))[layer]
    highest = _element_frequencies(stiffness, _single(free / mass)) * np.sqrt(instant)
    step = _SAFETY * 2 / float(highest.max())

    # Elements too wide for the shortest waves would trap them, so they damp them, as far as the step allows.
    vs, vp = shear_velocity(ground), compression_velocity(ground)
    too_wide = np.maximum(1 - vs / (impact.frequency * grid.size), 0) ** 2
    allowed = instant * ((_SAFETY * 2 / (highest * step)) ** 2 - 1) / 2
    viscous = np.minimum(_VISCOSITY * too_wide * grid.size / (vs * step), allowed)

    # Dashpots take what reaches the edges: density x Vp across them, and density x Vs along them.
    dashpot = _single(density * np.stack([vp * grid.side + vs * grid.base, vs * grid.side + vp * grid.base]))
    if np.isfinite(table[-1, Property.THICKNESS]):
        free[:, grid.base != 0] = 0
    joined = _single(np.arange(1, len(layer) + 1) % rows > 0)
    assemble(mass, joined, rows)
    assemble(dashpot, joined, rows)
    inertia = mass + dashpot * step / 2
    scheme = Scheme(
        keep=_single(2 * mass / inertia - 1).reshape(-1, len(layer)),
        gain=_single(free * step**2 / inertia).reshape(-1, len(layer)),
        relaxed=_single(relaxed[layer]),
        viscous=_single(viscous),
        arms=_single(arms[:, layer]),
        decay=_single((2 - rates * step) / (2 + rates * step)),
        joined=joined,
        rows=rows,
    )
    return stiffness, scheme, step


def _element_frequencies(stiffness: Stiffness, inverse_mass: Singles) -> Floats:
    """Each element's highest angular frequency, iterated from a chequered motion that has no symmetry."""
    index = np.indices((2, NODES, NODES))
    start = (-1.0) ** (index[1] + index[2]) * (1 + index.sum(axis=0) + 2 * index[1]) + index[0]
    everywhere = _single(np.broadcast_to(start[..., None], inverse_mass.shape))
    return highest_frequencies(stiffness, inverse_mass, everywhere).astype(float)


def _single(values: ArrayLike) -> Singles:
    return np.ascontiguousarray(values, dtype=np.float32)
