"""Phase velocity against frequency: of each mode, and of the motion that they make together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base.arrays import Floats
from fieldinv.forward.thin_layers.disk import vertical_terms
from fieldinv.forward.thin_layers.mesh import Stack
from fieldinv.forward.thin_layers.modes import Modes, solve_modes
from fieldinv.forward.thin_layers.response import stacks_of
from fieldinv.forward.thin_layers.sizing import Spread, complex_length_mesh

_TOLERANCE = 1e-6
_SENSORS = 24
_MOST_DECAY = 0.1
"""A travelling mode's greatest decay for each radian of phase, beyond that of the materials."""


class Dispersion(NamedTuple):
    """Velocities in m/s, one row a frequency."""

    modal: Floats
    """One column a mode, the slowest first; NaN below a mode's cut-off."""
    effective: Floats
    """What a line of sensors would measure: the peak of its phase-velocity spectrum."""


def dispersion_curves(table: Floats, frequencies: ArrayLike, radius: float, modes: int = 4) -> Dispersion:
    """The curves of a layer table at frequencies in Hz, under a disk of the given radius."""
    stacks = stacks_of(table, 2 * np.pi * np.asarray(frequencies, dtype=float))
    modal, effective = np.full((len(stacks), modes), np.nan), np.full(len(stacks), np.nan)
    for row, stack in enumerate(stacks):
        speeds = np.sqrt(np.abs(stack.shear) / stack.density)
        wavelength = 2 * np.pi * speeds.min() / stack.omega.real
        line = Spread(2 * radius + wavelength * (1 + np.arange(_SENSORS) / 3), radius)
        found = solve_modes(stack, complex_length_mesh(stack, line, _TOLERANCE))
        travelling = _travelling(found, stack, speeds[-1])[:modes]
        modal[row, : len(travelling)] = travelling
        trials = np.geomspace(0.6 * speeds.min(), 2 * speeds.max(), 2000)
        # Over rock, below and just above the first cut-off, the spectrum has only side lobes.
        if (travelling < trials[-1]).any():
            effective[row] = _strongest(found, line, stack.omega.real, trials)
    return Dispersion(modal, effective)


def _travelling(modes: Modes, stack: Stack, lowest_speed: float) -> Floats:
    """The phase velocities of the modes that the layers guide. Faster ones leak into a half-space."""
    wavenumbers = modes.wavenumbers
    decay = _MOST_DECAY + np.tan(np.angle(stack.shear).max() / 2)
    speeds = stack.omega.real / np.abs(wavenumbers[-wavenumbers.imag < decay * np.abs(wavenumbers.real)].real)
    return np.sort(speeds[speeds < 0.995 * lowest_speed] if np.isinf(stack.thickness[-1]) else speeds)


def _strongest(modes: Modes, line: Spread, omega: float, trials: Floats) -> float:
    motion = modes.vertical[0] ** 2 @ vertical_terms(modes.wavenumbers, line)
    steering = np.exp(1j * np.outer(omega / trials, line.offsets))
    best = int(np.abs(steering @ np.exp(1j * np.angle(motion))).argmax())
    return float(trials[best]) if 0 < best < len(trials) - 1 else np.nan
