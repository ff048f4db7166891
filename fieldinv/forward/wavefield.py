"""The whole wavefield of a hammer along a line, over a band too wide for one set of wavenumbers."""

from collections.abc import Sequence

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.compliance import Compliance, Entry
from fieldinv.forward.hankel import choose_grid
from fieldinv.model.layers import Property, shear_velocity

HAMMER_RADIUS = 0.005
"""Ryden and Park's, m. It matters only where a wavelength or an offset is not much larger."""

_BAND_RATIO = 3.0
_FEWEST_IN_BAND = 4
# A wave this many radians short of its cover's thickness reaches the surface exp(-2 x) as strong.
_HIDDEN = 3.0


class Wavefield:
    """Deflection for a unit force (m/N, offsets x frequencies) of any ground between two tables.

    Every mode, leaky or not, and the near field are in it. The arguments are `hankel.choose_grid`'s;
    the frequencies rise.
    """

    def __init__(
        self,
        low: Floats,
        high: Floats,
        radius: float,
        offsets: Floats,
        omega: Complexes,
        fineness: float = 1.0,
    ) -> None:
        self._bands = [
            Compliance(
                choose_grid(_felt(low, high, abs(band).max()), high, radius, offsets, band, fineness), band
            )
            for band in _split(omega)
        ]

    def __call__(self, table: Floats) -> Complexes:
        return np.concatenate([band(table) for band in self._bands], axis=-1)

    def with_derivatives(self, table: Floats, entries: Sequence[Entry]) -> Complexes:
        """The response, then its derivative by each entry, stacked."""
        return np.concatenate([band.with_derivatives(table, entries) for band in self._bands], axis=-1)


def _split(omega: Complexes) -> list[Complexes]:
    first = int(np.argmax(abs(omega) >= abs(omega).max() / _BAND_RATIO))
    return [omega] if first < _FEWEST_IN_BAND else [*_split(omega[:first]), omega[first:]]


def _felt(low: Floats, high: Floats, omega: float) -> Floats:
    """The softest ground, with each buried layer no slower than the surface can feel at this frequency."""
    speeds = shear_velocity(low) * np.sqrt(low[:, Property.DENSITY] / high[:, Property.DENSITY])
    felt = low.copy()
    for layer in range(1, len(low)):
        # Waves must die away through the layers above, whichever of them carry them.
        covers = np.cumsum(low[:layer, Property.THICKNESS])
        reach = np.hypot(omega / np.minimum.accumulate(speeds[:layer]), _HIDDEN / covers).min()
        felt[layer, Property.MODULUS] *= max(1.0, omega / reach / speeds[layer]) ** 2
    return felt
