"""The whole wavefield of a hammer along a line, over a band too wide for one set of wavenumbers."""

from collections.abc import Sequence

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.compliance import Compliance, Entry
from fieldinv.forward.hankel import choose_grid
from fieldinv.model.layers import Property, shear_velocity

HAMMER_RADIUS = 0.005
"""m, from Ryden and Park (2006). It matters only where a wavelength or an offset is not much larger."""

_BAND_RATIO = 3.0
"""Of the highest to the lowest frequency on one grid. A judgement: wider bands waste wavenumbers on their low
frequencies, and narrower ones need more grids.
"""
_FEWEST_IN_BAND = 4
"""A judgement: fewer frequencies do not repay a grid of their own."""
_HIDDEN = 3.0
"""A buried layer's wave is neglected once it decays by exp(-this) through the layers above. A judgement:
there and back, 0.25 % is left.
"""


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
        self._bands = []
        for band in _split(omega):
            softest = _softest_felt(low, high, abs(band).max())
            self._bands.append(Compliance(choose_grid(softest, high, radius, offsets, band, fineness), band))

    def __call__(self, table: Floats) -> Complexes:
        """(offsets, frequencies), m/N, downward positive, for a layer table."""
        return np.concatenate([band(table) for band in self._bands], axis=-1)

    def with_derivatives(self, table: Floats, entries: Sequence[Entry]) -> Complexes:
        """(1 + entries, offsets, frequencies): the response, then its derivative by each entry."""
        return np.concatenate([band.with_derivatives(table, entries) for band in self._bands], axis=-1)


def _split(omega: Complexes) -> list[Complexes]:
    first = int(np.argmax(abs(omega) >= abs(omega).max() / _BAND_RATIO))
    return [omega] if first < _FEWEST_IN_BAND else [*_split(omega[:first]), omega[first:]]


def _softest_felt(low: Floats, high: Floats, omega: float) -> Floats:
    """The softest ground, with each buried layer no slower than the surface can feel at this frequency."""
    speeds = shear_velocity(low) * np.sqrt(low[:, Property.DENSITY] / high[:, Property.DENSITY])
    felt = low.copy()
    for layer in range(1, len(low)):
        # Waves must die away through the layers above, whichever of them carry them.
        covers = np.cumsum(low[:layer, Property.THICKNESS])
        reach = np.hypot(omega / np.minimum.accumulate(speeds[:layer]), _HIDDEN / covers).min()
        felt[layer, Property.MODULUS] *= max(1.0, omega / reach / speeds[layer]) ** 2
    return felt
