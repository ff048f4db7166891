"""The Hankel transform of a disk load, as one matrix product on fixed wavenumbers.

With W(k) the surface's flexibility, a unit force on a disk of radius a deflects the surface at r by

    w(r) = 1 / (pi a) * integral of W(k) J1(k a) J0(k r) dk        (Ryden and Park 2006, eq. 2)

k W(k) is interpolated between the wavenumbers, and the interpolant is integrated against the Bessel
functions once and for all. So the wavenumbers need to follow only the ground, not the oscillation
of the Bessel functions. Beyond the last one k W(k) is constant, which is Boussinesq's solution.

A rigid plate presses unevenly. Its pressure is a sum of the shapes (1 - (r / a)^2)^v, each with its own
transform in place of J1, in the shares that make the ground under it sink evenly.

The constants that place the wavenumbers are judgements. The tests hold the result against an independent
solver, and docs/figures.md gives the errors.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from math import ceil, log2
from typing import NamedTuple

import numpy as np
from scipy import special

from fieldinv._base.arrays import Complexes, Floats, frozen
from fieldinv._base.errors import AnalysisError
from fieldinv.model.layers import Property, compression_velocity, shear_velocity

_STENCIL, _END_STENCIL = 14, 6
"""Wavenumbers under each interpolating polynomial, and at the ends. A high order lets them be few."""
_NODES_PER_E_FOLD = 3.5
"""Away from poles. The static k W(k) is smooth in ln k."""
_MOST_NODES = 20_000
"""Beyond this a grid takes too long and too much memory, and is refused."""
_MOST_RADIANS = 2e4
"""Of k times the farthest offset, which bounds the cost of integrating the Bessel functions."""
_PANEL_POINTS, _RADIANS_PER_PANEL = 6, 4.0
"""Gauss points for so many radians of the Bessel functions: about nine a wave."""
_RIGID_SHAPES = (-0.5, 0.5, 1.5, 2.5, 3.5)
"""v above. The first alone is exact on a half-space, and with the others a plate sinks within 0.1 %."""
_LEVELLED_AT = np.cos(np.pi * (np.arange(len(_RIGID_SHAPES)) + 0.5) / (2 * len(_RIGID_SHAPES)))
"""Where a rigid plate's ground is made to sink alike, in radii: Chebyshev's points."""
_gauss_rule = cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True, eq=False)
class Grid:
    """The Hankel transform as a matrix product, for one plate and one set of offsets."""

    wavenumbers: Floats
    """(wavenumbers,), 1/m."""
    weights: Floats
    """(offsets, wavenumbers), 1/m^3. Times the surface's flexibility (m/Pa), it gives m/N."""
    is_rigid: bool = False
    """If so, `weights` has such rows for each shape of pressure, after some for places under the plate."""

    def transform(self, flexibility: Complexes) -> Complexes:
        """(planes, offsets, frequencies) from (planes, wavenumbers, frequencies).

        The first plane is the flexibility itself, and any others are its derivatives.
        """
        planes = (self.weights @ flexibility.view(np.float64)).view(np.complex128)
        if not self.is_rigid:
            return planes
        count = len(_RIGID_SHAPES)
        by_shape = planes.reshape(len(planes), count, -1, planes.shape[-1]).transpose(0, 3, 2, 1)
        under, sensed = by_shape[:, :, :count], by_shape[:, :, count:]
        inverse = np.linalg.inv(under[0])
        forces = inverse.sum(axis=-1, keepdims=True)  # that sink the plate by 1 m
        changes, whole = -inverse @ (under[1:] @ forces), forces.sum(axis=-2, keepdims=True)
        found = sensed @ forces
        found[1:] += sensed[0] @ (changes - forces * changes.sum(axis=-2, keepdims=True) / whole)
        return np.ascontiguousarray((found / whole)[..., 0].transpose(0, 2, 1))


class _Scales(NamedTuple):
    """All that a grid depends on, in SI. `smallest`, `largest` and the two poles are wavenumbers.

    `top_frequency` is angular, `fastest` is a velocity, `decay` is the exponential window's rate, and
    `loss` is the least damping ratio.
    """

    smallest: float
    largest: float
    fineness: float
    last_pole: float = 0.0
    top_frequency: float = 0.0
    fastest: float = 0.0
    decay: float = 0.0
    loss: float = 0.0
    first_pole: float = 0.0


def choose_grid(
    low: Floats,
    high: Floats,
    radius: float,
    offsets: Floats,
    omega: Complexes | None,
    fineness: float = 1.0,
    is_rigid: bool = False,
) -> Grid:
    """A grid that serves every ground between two layer tables.

    Parameters
    ----------
    low, high
        The least and the most of every property; the same table twice for a single ground.
    radius, offsets
        Of the load and the sensors, m.
    omega
        The angular frequencies, or None for a static load. Real ones need damped layers.
    fineness
        Scales the number of wavenumbers. 1 gives about 0.1 % of the peak response.
    is_rigid
        Whether the plate sinks evenly, rather than pressing evenly.
    """
    distances = np.abs(offsets)
    farthest = max(radius, distances.max())
    thickness = high[:, Property.THICKNESS]
    depth = thickness[np.isfinite(thickness)].sum()
    contrast = high[:, Property.MODULUS].max() / low[:, Property.MODULUS].min()
    # Stiff layers spread a load as far as soft ones would that were thicker by the contrast's cube root.
    equivalent_depth = thickness[:-1].sum() * contrast ** (1 / 3)
    smallest = 0.05 / max(farthest, depth, equivalent_depth)
    # By k h = 7 only exp(-14) comes back from under the top layer, and k W(k) has become constant.
    largest = max(7 / low[0, Property.THICKNESS], 15 / max(radius, 0.3 * distances.min()))
    scales = _Scales(_rounded(smallest), _rounded(min(largest, _MOST_RADIANS / farthest)), fineness)
    if omega is not None:
        scales = _with_waves(scales, low, high, omega)
    return _build(scales, radius, tuple(distances.tolist()), is_rigid)


def _with_waves(scales: _Scales, low: Floats, high: Floats, omega: Complexes) -> _Scales:
    slow, fast = high.copy(), high.copy()
    slow[:, Property.MODULUS], fast[:, Property.DENSITY] = low[:, Property.MODULUS], low[:, Property.DENSITY]
    travelling = omega[omega.real > 0] if omega.real.any() else omega
    top_frequency, fastest = np.abs(travelling).max(), compression_velocity(fast).max()
    # No surface wave is slower than 0.87 Vs, which is the Rayleigh wave at a Poisson's ratio of zero.
    last_pole = top_frequency / (0.87 * shear_velocity(slow).min())
    first_pole = np.abs(travelling).min() / fastest
    losses = low[:, Property.DAMPING] + np.pi / 4 * low[:, Property.EXPONENT] + 0.005 * low[:, Property.ALPHA]
    decay = -travelling.imag.max()
    if not (decay > 0 or losses.min() > 0):
        raise AnalysisError("steady waves in an undamped layer never die away; give every layer some damping")
    waves = (last_pole, top_frequency, fastest, decay, losses.min(), first_pole)
    return _Scales(
        min(scales.smallest, _rounded(first_pole)),
        max(scales.largest, _rounded(4 * last_pole)),
        scales.fineness,
        *map(_rounded, waves),
    )


def _rounded(scale: float) -> float:
    """Coarsely, so that similar grounds share a grid."""
    return float(2 ** (round(4 * log2(scale)) / 4)) if scale > 0 else 0.0


def _density(k: Floats, scales: _Scales, farthest: float) -> Floats:
    """Wavenumbers per unit of wavenumber."""
    density = _NODES_PER_E_FOLD / (k + scales.smallest)
    if scales.last_pole:
        # A wave of slowness 1/c puts a pole this far from the real axis.
        slowness = 1 / scales.fastest + k / scales.top_frequency
        clearance = scales.decay * slowness + scales.loss * (k + scales.first_pole)
        density += (1 / clearance + farthest / np.pi) / (1 + (k / (1.3 * scales.last_pole)) ** 4)
    return scales.fineness * density


@lru_cache(maxsize=64)
def _build(scales: _Scales, radius: float, distances: tuple[float, ...], is_rigid: bool) -> Grid:
    # The wavenumbers lie at 0, 1, 2... of a smooth coordinate, in which the interpolation is done.
    stretched = np.linspace(np.log(scales.smallest), np.log(scales.largest + scales.smallest), 2000)
    shifted = np.exp(stretched)
    rate = _density(shifted - scales.smallest, scales, max(distances)) * shifted
    coordinate = np.concatenate([[0.0], np.cumsum(rate[1:] + rate[:-1])]) * (stretched[1] - stretched[0]) / 2
    count = 4 * max(ceil(coordinate[-1] / 4), _STENCIL // 2)  # whole vector registers
    if count > _MOST_NODES:
        raise AnalysisError(
            f"the waves are too short or too lightly damped: {count:,} wavenumbers would be needed. "
            "Lower the band, raise the least stiffness, or give the layers more damping"
        )
    coordinate = coordinate * (count - 0.5) / coordinate[-1] - 0.5
    wavenumbers = np.exp(np.interp(np.arange(count), coordinate, stretched)) - scales.smallest

    powers, under = (_RIGID_SHAPES, radius * _LEVELLED_AT) if is_rigid else ((0.0,), ())
    radii = np.append(under, distances)
    points, widths = _quadrature(wavenumbers, radius + radii.max())
    places = np.interp(np.log(points + scales.smallest), stretched, coordinate)
    spectra = np.array([widths / points * _spectrum(points * radius, power) for power in powers])
    weights = np.zeros((len(powers), len(radii), count))
    for start in range(0, len(points), 1024):
        chunk = slice(start, start + 1024)
        first, interpolation = _lagrange(places[chunk], count)
        bessel = special.j0(np.outer(radii, points[chunk])) * spectra[:, None, chunk]
        weights[..., first : first + interpolation.shape[1]] += bessel @ interpolation
    weights[..., -1] += [_boussinesq(radii / radius, power) for power in powers] - weights.sum(axis=-1)
    weights *= wavenumbers / (np.pi * radius)
    return Grid(frozen(wavenumbers), frozen(weights.reshape(-1, count)), is_rigid)


def _spectrum(ka: Floats, power: float) -> Floats:
    """J1(k a), or what takes its place for a pressure that goes as (1 - (r / a)^2)^power."""
    return (
        special.gamma(power + 2) * (2 / ka) ** power * special.jv(power + 1, ka) if power else special.j1(ka)
    )


def _quadrature(wavenumbers: Floats, reach: float) -> tuple[Floats, Floats]:
    """Gauss points and weights up to the last wavenumber, close enough to follow the Bessel functions."""
    ends = np.concatenate([[0.0], wavenumbers])
    panels = np.concatenate([[0.0], np.cumsum(np.ceil(np.diff(ends) * reach / _RADIANS_PER_PANEL))])
    return gauss_panels(np.interp(np.arange(panels[-1] + 1), panels, ends), _PANEL_POINTS)


def gauss_panels(edges: Floats, count: int) -> tuple[Floats, Floats]:
    """The points and weights of Gauss-Legendre quadrature, with `count` points between each two edges."""
    points, weights = _gauss_rule(count)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + points)).ravel(), (halves * weights).ravel()


def _lagrange(places: Floats, count: int) -> tuple[int, Floats]:
    """The first node used, and the matrix that interpolates from the nodes to these rising places."""
    below = np.floor(places).astype(int)
    # Stencils shrink towards the ends, where a long one-sided one would ring.
    sizes = np.clip(2 * np.minimum(below + 1, count - 1 - below), _END_STENCIL, _STENCIL)
    starts = np.clip(below + 1 - sizes // 2, 0, count - sizes)
    steps = np.arange(_STENCIL)
    gaps = places[:, None] - starts[:, None] - steps
    barycentric = (-1.0) ** steps * special.binom(np.arange(_STENCIL)[:, None], steps)
    terms = barycentric[sizes - 1] / np.where(gaps == 0, 1e-30, gaps)
    matrix = np.zeros((len(places), starts.max() - starts.min() + _STENCIL))
    np.put_along_axis(
        matrix, starts[:, None] - starts.min() + steps, terms / terms.sum(axis=1)[:, None], axis=1
    )
    return starts.min(), matrix[:, : count - starts.min()]


def _boussinesq(ratio: Floats, power: float) -> Floats:
    """The integral of `_spectrum` times J0(k r) / k, for these r / a."""
    inside, outside = np.minimum(ratio, 1), np.maximum(ratio, 1)
    centre = special.gamma(power + 2) * special.gamma(1.5) / special.gamma(power + 1.5)
    beyond = special.hyp2f1(0.5, 0.5, power + 2, outside**-2) / (2 * outside)
    return np.where(ratio <= 1, centre * special.hyp2f1(0.5, -power - 0.5, 1, inside**2), beyond)
