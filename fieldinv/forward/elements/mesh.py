"""Where the elements' edges lie: fine under the load, a wavelength wide among the sensors, then growing.

Columns are upright, and rows follow the interfaces. An interface dips as far as the farthest sensor and
is level beyond it. The constants are judgements that trade time for accuracy; the tests hold the result
against the stiffness kernel, and bound what the edges return.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import PlanError
from fieldinv.model.layers import Property, compression_velocity, shear_velocity

_WIDENING = 0.8
"""How much wider an element may be for each metre from the load."""
_GROWTH = 0.12
"""The same in the absorbing rim, for each metre beyond the resolved zone."""
_MARGIN = 1.3
"""The radius of the resolved zone over the farthest offset."""
_RIM = 8.0
"""The rim ends at this many radii of the resolved zone, unless no wave can return from nearer."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """The columns, and the rows as shares of their layers, so that it still fits when thicknesses change."""

    radii: Floats
    """(columns + 1,), m."""
    layer: NDArray[np.intp]
    """The layer of each row."""
    share: Floats
    """How far down its layer each row ends, 0 to 1."""
    half_space_depth: float
    """How much of a half-space is meshed, m."""
    reach: float
    """The radius at which interfaces become level, m."""

    def depths(self, table: Floats) -> Floats:
        """(rows + 1, columns + 1), m: the depth of each corner, for a table of these layers."""
        levels = _interfaces(table, np.minimum(self.radii, self.reach), self.half_space_depth)
        bottoms = levels[self.layer] + self.share[:, None] * np.diff(levels, axis=0)[self.layer]
        return np.vstack([levels[:1], bottoms])


def design_mesh(table: Floats, radius: float, offsets: Floats, frequency: float, duration: float) -> Mesh:
    """Mesh a layer table, with elements no wider than a shear wavelength as far as the sensors.

    Parameters
    ----------
    radius, offsets
        Of the plate and the sensors, m.
    frequency
        The highest to be carried, Hz.
    duration
        Of the record, s. The mesh need not reach farther than a wave can go and return in it.
    """
    wavelengths = shear_velocity(table) / frequency
    reach = max(float(offsets.max()), 2 * radius)
    resolved = _MARGIN * reach + float(wavelengths.min())
    echo_free = (float(compression_velocity(table).max()) * duration + reach) / 2
    extent = max(min(_RIM * resolved, echo_free), 1.5 * resolved)
    # Sensors far from a small plate cannot tell its size, and small elements shorten the step.
    first = min(max(radius, float(offsets.min()) / 3), float(wavelengths.min()))

    def divide(start: float, end: float, wavelength: float) -> Floats:
        """The shares of a stretch at which its elements end."""
        along = start + (end - start) * np.linspace(0, 1, 200) ** 2
        size = np.minimum(first + _WIDENING * along, wavelength) + _GROWTH * np.maximum(along - resolved, 0)
        count = np.concatenate([[0], np.cumsum(np.diff(along) * 2 / (size[1:] + size[:-1]))])
        steps = np.linspace(0, count[-1], max(1, int(np.ceil(count[-1] - 0.15))) + 1)[1:]
        return (np.interp(steps, count, along) - start) / (end - start)

    stops = [first, reach, extent] if table[:, Property.DIP].any() else [first, extent]
    columns = [a + (b - a) * divide(a, b, wavelengths.min()) for a, b in pairwise(stops)]
    half_space_depth = max(min(extent, float(compression_velocity(table)[-1]) * duration / 2), resolved)
    levels = _interfaces(table, np.array([0.0, reach]), half_space_depth)
    rows = [
        divide(top, top + thickness, wavelength)
        for top, thickness, wavelength in zip(
            levels[:-1].min(axis=1), np.diff(levels, axis=0).max(axis=1), wavelengths, strict=True
        )
    ]
    return Mesh(
        radii=np.concatenate([[0.0, first], *columns]),
        layer=np.repeat(np.arange(len(table)), [len(shares) for shares in rows]),
        share=np.concatenate(rows),
        half_space_depth=half_space_depth,
        reach=reach,
    )


def _interfaces(table: Floats, radii: Floats, half_space_depth: float) -> Floats:
    """The depth of the surface and of each layer's underside (rows) at each radius (columns)."""
    under_load = np.cumsum(table[:, Property.THICKNESS])
    undersides = under_load[:, None] + np.outer(np.tan(table[:, Property.DIP]), radii)
    levels = np.vstack([np.zeros_like(radii), undersides])
    if np.isinf(table[-1, Property.THICKNESS]):
        levels[-1] = levels[-2] + half_space_depth
    thickness = np.diff(levels, axis=0)
    pinched = np.flatnonzero(thickness.min(axis=1) < 0.05 * thickness[:, 0])
    if pinched.size:
        raise PlanError(
            f"layer {pinched[0] + 1} thins to nothing within {radii.max():g} m of the load; `dip` is the "
            "slope of a layer's underside, so give a layer of even thickness the dip of the one above it"
        )
    return levels
