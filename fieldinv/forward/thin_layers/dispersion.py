"""Phase velocity against frequency: of each mode, and of the motion that they make together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base.arrays import Floats
from fieldinv.forward.thin_layers.mesh import LayerStack, stacks_of
from fieldinv.forward.thin_layers.modes import Modes, solve_modes, vertical_motion
from fieldinv.forward.thin_layers.sizing import Spread, complex_length_mesh

_TOLERANCE = 1e-6
"""Of the mesh. A judgement: far finer than a plot shows."""
_SENSORS = 24
"""In the imagined line, a third of the shortest wavelength apart so that no wave is aliased."""
_MOST_DECAY = 0.1
"""A travelling mode's greatest decay for each radian of phase, beyond that of the materials. A judgement: it
then loses half its amplitude in a wavelength.
"""


class Dispersion(NamedTuple):
    """Phase velocities, m/s."""

    modal: Floats
    """(frequencies, modes), the slowest first; NaN below a mode's cut-off."""
    effective: Floats
    """(frequencies,): what a line of sensors would measure; NaN where no wave travels."""


def dispersion_curves(table: Floats, frequencies: ArrayLike, radius: float, modes: int = 4) -> Dispersion:
    """The curves of a layer table at frequencies in Hz, under a disk of the given radius (m)."""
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
            effective[row] = _effective_velocity(found, line, stack.omega.real, trials)
    return Dispersion(modal, effective)


def _travelling(modes: Modes, stack: LayerStack, bottom_speed: float) -> Floats:
    """The phase velocities of the modes that the layers guide. Faster ones leak into a half-space."""
    wavenumbers = modes.wavenumbers
    decay = _MOST_DECAY + np.tan(np.angle(stack.shear).max() / 2)
    speeds = stack.omega.real / np.abs(wavenumbers[-wavenumbers.imag < decay * np.abs(wavenumbers.real)].real)
    return np.sort(speeds[speeds < 0.995 * bottom_speed] if np.isinf(stack.thickness[-1]) else speeds)


def _effective_velocity(modes: Modes, line: Spread, omega: float, trials: Floats) -> float:
    """The trial c that maximises |sum exp(i w x / c) u(x) / |u(x)||, the phase-velocity spectrum.

    The spectrum is that of Ryden and Park (2006, eq. 1). A peak at either end of the trials gives NaN.
    """
    motion = vertical_motion(modes, line)
    steering = np.exp(1j * np.outer(omega / trials, line.offsets))
    best = int(np.abs(steering @ np.exp(1j * np.angle(motion))).argmax())
    return float(trials[best]) if 0 < best < len(trials) - 1 else np.nan
