"""A road of stress-dependent layers by axisymmetric finite elements, sharing no code with fieldinv.

Nine-node elements fill a graded grid. Beyond it, elements that grow quickly stand for the rest of the ground;
in a drop their lengths are turned by exp(-i pi/4), so that they absorb waves of every frequency. A drop is
equivalent-linear: each Gauss point keeps the secant modulus that it has under the static peak load.

Everything is in SI, with z downward. Stresses and strains are listed as (rr, zz, hoop, rz).
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import lapack, solveh_banded

_GRAVITY = 9.81
_REACH, _DEPTH = 2.6, 7.0
"""The least extent of the grid, m. Below it the overburden grows no more."""
_BEYOND = 0.35 * 1.5 ** np.arange(14), 1.2 * 2.2 ** np.arange(7)
"""The lengths of the absorbing elements, across and down, m."""
_ANCHORS = (0, 12, 30, 55, 90, 150)
"""The frequencies that are solved in full, Hz. All others are solved in the space that those motions span."""
_HIGHEST = 400
"""Hz."""
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Stratum:
    thickness: float
    modulus: float
    """Young's vertical modulus at 30 Hz, Pa, before its `law` multiplies it."""
    poisson: float
    density: float
    exponent: float
    """The modulus goes as (i f / 30 Hz) ** exponent."""
    law: Callable | None = None
    """Gives that factor from the load's stresses (compression positive), its strains and the overburden."""
    anisotropy: float = 1.0
    """The vertical modulus over the horizontal one."""
    shear: float = 1.0
    """The shear modulus in vertical planes, over that of an isotropic solid of the vertical modulus."""

    def elasticity(self):
        """Stress from strain, for a unit modulus. A vertical stress spreads it by Poisson's ratio."""
        n, v = self.anisotropy, self.poisson
        compliance = np.diag([0, 0, 0, 2 * (1 + v) / self.shear])
        compliance[:3, :3] = [[n, -v, -v * n], [-v, 1, -v], [-v * n, -v, n]]
        return np.linalg.inv(compliance)


class Loaded(NamedTuple):
    """A road under a static load."""

    moduli: np.ndarray
    """(elements, Gauss points)"""
    strains: np.ndarray
    """(elements, Gauss points, 4)"""
    motion: np.ndarray
    """(nodes across, nodes down, 2): outward and downward."""


def _shapes(x):
    """The three quadratic shape functions on [-1, 1], and their slopes: each (points, 3)."""
    return np.stack([x * (x - 1) / 2, 1 - x**2, x * (x + 1) / 2], -1), np.stack(
        [x - 0.5, -2 * x, x + 0.5], -1
    )


def _graded(breaks, size):
    """Edges through all the breaks, about `size(x)` apart."""
    edges = [breaks[0]]
    for start, end in pairwise(breaks):
        x = np.linspace(start, end, 200)
        count = cumulative_trapezoid(1 / size(x), x, initial=0)
        edges.extend(np.interp(np.linspace(0, count[-1], int(np.ceil(count[-1])) + 1)[1:], count, x))
    return np.array(edges)


class _Elements:
    """The integrals over a grid, whose edges may be complex. Elements and nodes are numbered down first."""

    def __init__(self, r, z):
        i, j = (each.ravel() for each in np.indices((len(r) - 1, len(z) - 1)))
        across, down = (each.ravel() for each in np.indices((3, 3)))
        width, height = np.diff(r)[i, None], np.diff(z)[j, None]
        radii = r[i, None] + width * (1 + _POINTS[across]) / 2
        self.depths = z[j, None] + height * (1 + _POINTS[down]) / 2
        self.volumes = np.pi / 2 * radii * width * height * np.kron(_WEIGHTS, _WEIGHTS)

        value, slope = _shapes(_POINTS)
        self.values = np.kron(value, value)
        by_r, by_z = (
            2 * np.kron(slope, value) / width[..., None],
            2 * np.kron(value, slope) / height[..., None],
        )
        self.straining = b = np.zeros((len(i), 9, 4, 18), r.dtype)
        b[:, :, 0, ::2], b[:, :, 1, 1::2], b[:, :, 2, ::2] = by_r, by_z, self.values / radii[..., None]
        b[:, :, 3, ::2], b[:, :, 3, 1::2] = by_z, by_r

        self.shape = (2 * len(r) - 1, 2 * len(z) - 1, 2)
        nodes = (2 * i[:, None] + across) * self.shape[1] + 2 * j[:, None] + down
        self.unknowns = (2 * nodes[..., None] + [0, 1]).reshape(-1, 18)
        free = np.ones(self.shape)
        free[0, :, 0] = free[-1] = free[:, -1] = 0
        self.free = free.ravel()[self.unknowns]
        self.size, self.band = free.size, np.ptp(self.unknowns[0])
        self.rows, self.columns = np.broadcast_arrays(self.unknowns[:, :, None], self.unknowns[:, None, :])
        self.held = np.flatnonzero(free == 0)
        self.straining *= self.free[:, None, None, :]

    def stiffnesses(self, elasticity, moduli):
        stressing = (elasticity[:, None] @ self.straining) * (moduli * self.volumes)[..., None, None]
        return self.straining.reshape(-1, 36, 18).mT @ stressing.reshape(-1, 36, 18)

    def masses(self, densities):
        scalar = self.values.T @ ((densities[:, None] * self.volumes)[..., None] * self.values)
        return np.kron(scalar, np.eye(2)) * self.free[:, None] * self.free[..., None]

    def matrix(self, blocks, chosen=slice(None)):
        places = self.rows[chosen].ravel(), self.columns[chosen].ravel()
        return sparse.csr_array((blocks[chosen].ravel(), places), (self.size, self.size))

    def solve(self, blocks, forces):
        """For real blocks, by Cholesky's method."""
        lower = self.rows >= self.columns
        places = (self.columns * self.band + self.rows)[lower]
        banded = np.bincount(places, blocks[lower], self.size * (self.band + 1)).reshape(self.size, -1).T
        banded[0, self.held] = 1
        return solveh_banded(banded, forces, lower=True, overwrite_ab=True, check_finite=False)

    def solver(self, matrix):
        """For a complex matrix: the function that gives motions from forces."""
        entries, band = matrix.tocoo(), self.band
        banded = np.zeros((3 * band + 1, self.size), complex, order="F")
        banded[2 * band + entries.row - entries.col, entries.col] = entries.data
        banded[2 * band, self.held] = 1
        factors, pivots, _ = lapack.zgbtrf(banded, band, band, overwrite_ab=True)
        return lambda forces: lapack.zgbtrs(factors, band, band, forces, pivots)[0]


class Pavement:
    """Bonded strata under a uniform pressure on a circle. The last goes down for ever.

    `subgrade` is the index of the subgrade's first stratum, and `fineness` divides the sizes of the elements.
    """

    def __init__(self, strata, subgrade, radius=0.15, fineness=1.0):
        self.strata, self.subgrade = strata, subgrade
        self.tops = np.cumsum([0, *(each.thickness for each in strata[:-1])])
        breaks = np.unique(np.round([*self.tops, self.tops[subgrade] + 1, max(_DEPTH, self.tops[-1] + 1)], 9))

        def height(z):
            below = z - self.tops[subgrade]
            graded = np.minimum(0.025 + 0.35 * z, np.where(below >= 0, 0.03 + 0.45 * below, np.inf))
            return np.minimum(graded, 0.9) / fineness

        z = _graded(breaks, height)
        r = _graded([0, radius, _REACH], lambda r: np.minimum(0.025 + 0.4 * abs(r - radius), 0.25) / fineness)

        def extended(turn):
            return (
                np.append(x, x[-1] + turn * np.cumsum(more)) for x, more in zip((r, z), _BEYOND, strict=True)
            )

        self.r, self.z = extended(1)
        self.still, self.absorbing = _Elements(self.r, self.z), _Elements(*extended(np.exp(-0.25j * np.pi)))

        self.owners = np.searchsorted(self.tops, self.still.depths[:, 0]) - 1
        self.elasticity = np.array([each.elasticity() for each in strata])[self.owners]
        self.densities = np.array([each.density for each in strata])[self.owners]
        spans = np.minimum(self.still.depths, z[-1])[..., None] - self.tops
        spans = np.clip(spans, 0, np.diff(self.tops, append=np.inf))
        self.overburden = _GRAVITY * spans @ [each.density for each in strata]

        forces = np.zeros(self.still.shape)
        for n, (inner, outer) in enumerate(pairwise(r[r <= radius * 1.001])):
            forces[2 * n : 2 * n + 3, 0, 1] += (outer - inner) * np.array([inner, 2 * (inner + outer), outer])
        self.unit_load = forces.ravel() / forces.sum()

    def _moduli(self, stresses, strains):
        moduli = np.empty(self.overburden.shape)
        for n, stratum in enumerate(self.strata):
            own = self.owners == n
            factor = stratum.law(stresses[own], strains[own], self.overburden[own]) if stratum.law else 1
            moduli[own] = stratum.modulus * factor
        return moduli

    def loaded(self, load):
        """Under a static load, N: the moduli that agree with the stresses that they cause."""
        grid, at_rest = self.still, np.zeros((*self.overburden.shape, 4))
        moduli, relaxation, previous = self._moduli(at_rest, at_rest), 0.6, 0
        for _ in range(400):
            motion = grid.solve(grid.stiffnesses(self.elasticity, moduli), load * self.unit_load)
            strains = np.einsum("egsu,eu->egs", grid.straining, motion[grid.unknowns])
            stresses = -moduli[..., None] * (strains @ self.elasticity)
            change = np.log(self._moduli(stresses, strains) / moduli)
            energy = -np.sum(stresses * strains, -1) * grid.volumes
            if np.average(change**2, weights=energy) < 3e-4**2:
                return Loaded(moduli, strains, motion.reshape(grid.shape))
            # A point that overshoots takes shorter steps.
            relaxation = np.minimum(relaxation * np.where(change * previous < 0, 0.5, 1.15), 0.9)
            moduli, previous = moduli * np.exp(relaxation * change), change
        raise ArithmeticError(f"the moduli under {load} N do not settle")

    def equivalent_modulus(self, loaded, index):
        """The one modulus that stores the same energy under the same stresses; in a subgrade, over 1 m."""
        top, depths = self.tops[index], self.still.depths
        inside = (depths > top) & (depths < (top + 1 if index == self.subgrade else self.tops[index + 1]))
        energy = np.sum(loaded.strains @ self.elasticity * loaded.strains, -1) * loaded.moduli
        return float(np.average(loaded.moduli[inside], weights=(energy * self.still.volumes)[inside]))

    def tension(self, loaded, index):
        """The radial strain on the axis, at the top of a stratum."""
        row = 2 * np.argmin(abs(self.z - self.tops[index]))
        radii = self.r[1:3]  # near the axis, the hoop strain is a parabola
        return float(np.polyfit(radii**2, loaded.motion[[2, 4], row, 0] / radii, 1)[1])

    def compression(self, loaded, index):
        """The vertical strain on the axis, just inside the top of a stratum."""
        n = np.argmin(abs(self.z - self.tops[index]))
        return float(loaded.motion[0, 2 * n : 2 * n + 3, 1] @ [3, -4, 1] / (self.z[n + 1] - self.z[n]))

    def deflections(self, load, sample_rate, offsets):
        """(offsets, samples), m, under a history of load that starts from rest."""
        count = 4 * len(load)
        fading = np.exp(-7 * np.arange(count) / count)  # keeps the end of the transform off its start
        frequencies = np.fft.rfftfreq(count, 1 / sample_rate)
        frequencies = frequencies[frequencies < _HIGHEST]
        moduli = self.loaded(load.max()).moduli
        compliance = self._compliance(moduli, frequencies, 7 * sample_rate / count, np.abs(offsets))
        taper = np.sin(np.pi / 2 * np.clip(2 * (1 - frequencies / _HIGHEST), 0, 1)) ** 2
        spectra = compliance * taper * np.fft.rfft(load * fading[: len(load)], count)[: len(frequencies)]
        return (np.fft.irfft(spectra, count) / fading)[:, : len(load)]

    def _compliance(self, moduli, frequencies, decay, offsets):
        """(offsets, frequencies), m/N, for motions that go as exp((decay + 2 pi i f) t)."""
        grid = self.absorbing
        blocks = grid.stiffnesses(self.elasticity, moduli)
        parts = [grid.matrix(blocks, self.owners == n) for n in range(len(self.strata))]
        mass = grid.matrix(grid.masses(self.densities))

        def dynamic_stiffness(parts, mass, frequency):
            s = decay + 2j * np.pi * frequency
            factors = [(s / (2 * np.pi * 30)) ** each.exponent for each in self.strata]
            return sum((factor * part for factor, part in zip(factors, parts, strict=True)), s**2 * mass)

        motions = []
        for frequency in _ANCHORS:
            solve = grid.solver(dynamic_stiffness(parts, mass, frequency))
            motions.append(solve(self.unit_load))
            for _ in range(3):  # how that motion changes with frequency
                motions.append(solve(mass @ motions[-1]))
        motions = np.array([each / np.linalg.norm(each) for each in motions])
        basis = np.linalg.qr(np.vstack([motions.real, motions.imag]).T)[0]
        *parts, mass = (basis.T @ (each @ basis) for each in (*parts, mass))
        reduced = np.array([dynamic_stiffness(parts, mass, each) for each in frequencies])

        n = np.searchsorted(self.r, offsets, "right") - 1
        weights = _shapes(2 * (offsets - self.r[n]) / np.diff(self.r)[n] - 1)[0]
        surface = basis.reshape(*grid.shape, -1)[:, 0, 1]
        sensors = np.einsum("ok,okb->ob", weights, surface[2 * n[:, None] + np.arange(3)])
        return sensors @ np.linalg.solve(reduced, self.unit_load @ basis).T
