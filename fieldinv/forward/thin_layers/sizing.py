"""How many elements each layer needs, and of what lengths, for a stated accuracy.

The response is an integral over wavenumbers. At each of a sample of them, a wave goes down to a
layer, is carried wrongly across it, and comes back. That error is called the layer's *echo* here, and
elements are added until it is below the tolerance. The motion then errs by about ten times the
tolerance, and more under a stiff top. The sampling of the wavenumbers is a judgement, which the tests
hold against the exact stiffness kernel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.forward.thin_layers.mesh import DepthMesh, LayerStack, build_mesh, pade_lengths

MOST_UNKNOWNS = 1200
"""A judgement of time: the eigenproblem's cost grows as the cube, to seconds a frequency here."""
_HIGHEST_ORDER = 12
"""Complex-length elements in one slice. A judgement: higher orders give ill-conditioned modes."""
_LOOSEST_MATCH = 1e-5
"""The largest echo allowed from a half-space under quadratic elements. Matched layers are cheap."""
_LONGEST_WAVE = 1e-5
"""The least wavenumber, times the reach. Longer waves add nothing, and would cost the others digits."""
_GROWTH = 8.0
"""The greatest ratio of a slice's bottom depth to its top's. A judgement, to keep its order low."""
_LONGEST_PHASE = 12.0
"""Radians of shear wave across one slice. A judgement: about one for each of `_HIGHEST_ORDER`."""


@dataclass(frozen=True)
class Spread:
    """A loaded disk and the sensors' distances from its centre, m."""

    offsets: Floats
    radius: float

    @property
    def reach(self) -> float:
        """The greatest distance from any part of the load to a sensor, m."""
        return float(self.offsets.max()) + self.radius

    @property
    def detail(self) -> float:
        """The least length that matters: from a sensor to the rim of the disk, where the load jumps."""
        return max(float(np.abs(self.offsets - self.radius).min()), self.radius / 200)


Mesher: TypeAlias = Callable[[LayerStack, Spread, float], DepthMesh]


def complex_length_mesh(stack: LayerStack, spread: Spread, tolerance: float) -> DepthMesh:
    """Complex-length elements in the layers, and matched layers for a half-space (Lee and Lee 2020).

    `tolerance` is the echo allowed from each slice of a layer, relative to the wave that went down.
    """
    layer, thickness = _slices(stack, spread)
    wavenumber, importance = _contour(stack, spread)
    exponent = _vertical_wavenumber(wavenumber, _shear_wavenumber(stack)[layer, None]) * thickness[:, None]
    echo = importance * np.exp(-2 * (np.cumsum(exponent.real, axis=0) - exponent.real))
    orders = _pade_orders(exponent, echo, tolerance)
    parts: list[list[Complexes]] = [[] for _ in stack.thickness]
    for index, size, order in zip(layer, thickness, orders, strict=True):
        parts[index].append(size * pade_lengths(int(order)))
    if np.isinf(stack.thickness[-1]):
        parts[-1].append(_matched_lengths(stack, spread, tolerance))
    _refuse_too_many(2 * sum(len(lengths) for part in parts for lengths in part), stack)
    return build_mesh([np.concatenate(part) for part in parts])


def quadratic_mesh(stack: LayerStack, spread: Spread, tolerance: float) -> DepthMesh:
    """Ordinary quadratic elements that lengthen with depth, and matched layers for a half-space.

    Their error goes as the fourth power of their length, which therefore goes as `tolerance` ** (1/4).
    """
    fineness = 3 * tolerance**0.25
    lengths: list[Floats | Complexes] = []
    top = 0.0
    for thickness, wavenumber in zip(stack.thickness, np.abs(_shear_wavenumber(stack)), strict=True):
        if np.isinf(thickness):
            break
        depths = np.geomspace(top + spread.detail / 4, top + thickness + spread.detail / 4, 64)
        needed = np.hypot(np.diff(np.log(depths)), np.diff(depths) * wavenumber) / fineness
        running = np.concatenate([[0], np.cumsum(needed)])
        edges = np.interp(np.linspace(0, running[-1], int(running[-1]) + 2), running, depths)
        lengths.append(np.diff(edges))
        top += thickness
    finite = len(lengths)
    _refuse_too_many(4 * sum(map(len, lengths)), stack)
    if finite < len(stack.thickness):
        lengths.append(_matched_lengths(stack, spread, min(tolerance, _LOOSEST_MATCH)))
    return build_mesh(lengths, finite)


def _refuse_too_many(unknowns: float, stack: LayerStack) -> None:
    if unknowns > MOST_UNKNOWNS:
        raise AnalysisError(
            f"the layers are too many wavelengths deep for thin layers at {abs(stack.omega) / 2 / np.pi:.4g} "
            "Hz: lower the highest frequency or the depth"
        )


def _shear_wavenumber(stack: LayerStack) -> Complexes:
    return stack.omega * np.sqrt(stack.density / stack.shear)


def _vertical_wavenumber(wavenumber: Complexes, body_wavenumber: Complexes) -> Complexes:
    return np.sqrt(wavenumber**2 - body_wavenumber**2)


def _slices(stack: LayerStack, spread: Spread) -> tuple[list[int], Floats]:
    """Cut the finite layers so that no slice needs a high order, whose modes are ill conditioned."""
    finite = np.isfinite(stack.thickness)
    phases = np.abs(_shear_wavenumber(stack))[finite] * stack.thickness[finite]
    _refuse_too_many(phases.sum(), stack)
    layer, sizes, top = [], [], spread.detail / 2
    for index, (thickness, phase) in enumerate(zip(stack.thickness[finite], phases, strict=True)):
        ratio = 1 + thickness / top
        cuts = int(np.log(ratio) / np.log(_GROWTH)) + 1
        for cut in range(cuts):
            size = top * ratio ** (cut / cuts) * (ratio ** (1 / cuts) - 1)
            pieces = int(phase * size / thickness / _LONGEST_PHASE) + 1
            layer += [index] * pieces
            sizes += [size / pieces] * pieces
        top += thickness
    return layer, np.array(sizes)


def _contour(stack: LayerStack, spread: Spread) -> tuple[Complexes, Floats]:
    """Wavenumbers along a contour above the poles, and how much each matters to the sensors."""
    body = np.abs(_shear_wavenumber(stack))
    lowest = max(0.1 * min(body.min(), 1 / spread.reach), _LONGEST_WAVE / spread.reach)
    real = np.concatenate(
        [
            np.geomspace(lowest, 12 / spread.detail + 2 * body.max(), 48),
            np.linspace(0.05, 1.2, 24) * max(body[-1], 20 * lowest),
        ]
    )
    # Trapped waves are sampled on the axis itself, so that their poles stay on their own side of it.
    lift = np.where(real < 1.03 * body[-1], np.minimum(real / 4, 1 / spread.reach), 0) + 1e-3 * real
    wavenumber = real + 1j * lift
    # Beyond the surface waves, smooth errors cancel in the oscillation of the Bessel functions.
    beyond = np.maximum(real - 1.2 * body.max(), 0) * spread.detail
    return wavenumber, np.clip(real * spread.reach * 10, 0.1, 1) * np.exp(-beyond / 2)


def _pade_orders(exponent: Complexes, echo: Floats, tolerance: float) -> Floats:
    """The least order that carries each slice's (row's) waves within the tolerance."""
    exact, square = np.exp(-2 * exponent), exponent**2 / 4
    before, now = np.ones((2, *exponent.shape), dtype=complex), np.stack([1 - exponent / 2, 1 + exponent / 2])
    orders = np.ones(len(exponent))
    too_low = np.ones(len(exponent), dtype=bool)
    for order in range(1, _HIGHEST_ORDER):
        too_low &= (np.abs((now[0] / now[1]) ** 2 - exact) * echo).max(axis=1) > tolerance
        if not too_low.any():
            break
        orders += too_low
        before, now = now, now + square / (4 * order**2 - 1) * before
    return orders


def _matched_lengths(stack: LayerStack, spread: Spread, tolerance: float) -> Complexes:
    """Lengths (m) for the half-space. Each absorbs perfectly the wave that those before it reflect most.

    An element of length l reflects a wave of vertical wavenumber s by ((s - 2 / l) / (s + 2 / l))^2.
    """
    wavenumber, importance = _contour(stack, spread)
    shear = _shear_wavenumber(stack)
    above = _vertical_wavenumber(wavenumber, shear[:-1, None]).real.T @ stack.thickness[:-1]
    speed_ratio = np.sqrt((1 - 2 * stack.poisson[-1]) / (2 - 2 * stack.poisson[-1]))
    waves = _vertical_wavenumber(wavenumber, shear[-1] * np.array([[1], [speed_ratio]])).ravel()
    echo = np.tile(importance * np.exp(-2 * above), 2)
    absorbed: list[complex] = []
    while not absorbed or echo.max() > tolerance:
        absorbed.append(waves[echo.argmax()])
        echo = echo * np.abs((waves - absorbed[-1]) / (waves + absorbed[-1])) ** 2
    return 2 / np.array(sorted(absorbed, key=abs, reverse=True))
