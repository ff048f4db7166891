"""Velocities against depth: their average, and how far an imperfect fit can be trusted for them."""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.layers import Property, shear_velocity
from fieldinv.model.result import NORMAL_90

_DEPTH_FELT = 0.4
"""In wavelengths. A surface wave travels at about the speed of the ground this far down."""
_FADING = 4.9
"""Below that its energy falls by exp(-this) a wavelength: twice the decay of a Rayleigh wave's shear part."""
_MOST_ERROR = 0.5
"""Of a logarithm. Ground of which nothing is seen is still within a factor of two or so of that above it."""
_SLICES = 40
"""Of the averaged depth: thin enough for the error to change little across one."""


@dataclass(frozen=True)
class MisfitErrors:
    """Ground that level layers do not fit is not quite the ground that they describe.

    On a line of length L, a ridge that is off by dk in wavenumber leaves a misfit of dk L / sqrt(12). A
    misfit may be all such a shift, or none of it, so the whole shift is the end of a 90 % interval.
    """

    misfit: float
    length: float
    shortest: float
    longest: float
    """The line's length and the ridge's wavelengths, m."""

    def at(self, depths: Floats) -> Floats:
        """The relative standard deviation of Vs at these depths, m."""
        longest = min(self.longest, self.length)
        wavelengths = np.clip(depths / _DEPTH_FELT, self.shortest, longest)
        shift = np.sqrt(12) * self.misfit * wavelengths / (2 * np.pi * self.length)
        # Deeper than the longest wave feels, it takes ever more change in the ground to shift the ridge.
        unfelt = np.clip(depths / longest - _DEPTH_FELT, 0, 10)
        return np.minimum(shift / NORMAL_90 * np.exp(_FADING * unfelt), _MOST_ERROR)

    def is_blind_at(self, depth: float) -> bool:
        """Whether the ground at this depth (m) could be almost anything, and the fit no worse."""
        return bool(self.at(np.array(depth)) >= _MOST_ERROR)

    def of_layers(self, tables: Floats) -> Floats:
        """(draws, layers), for a table a draw. A thick layer is known by its upper part."""
        thicknesses = tables[..., Property.THICKNESS]
        tops = np.pad(np.cumsum(thicknesses[:, :-1], axis=1), [(0, 0), (1, 0)])
        return self.at(tops + np.minimum(thicknesses, tops) / 2)

    def beyond_the_layers(self, tables: Floats, depth: float) -> Floats:
        """(draws,): what the average over a depth adds, for taking each layer to be uniform."""
        middles = (np.arange(_SLICES) + 0.5) * depth / _SLICES
        bottoms = np.cumsum(tables[:, :-1, Property.THICKNESS], axis=1)
        layers = (bottoms[:, :, None] < middles).sum(axis=1)
        known, velocities = (
            np.take_along_axis(each, layers, axis=1)
            for each in (self.of_layers(tables), shear_velocity(tables))
        )
        return np.average(np.maximum(self.at(middles) - known, 0), axis=1, weights=1 / velocities)


def time_averaged_vs(tables: Floats, depth: float) -> Floats:
    """Vs = depth / sum(h / Vs of each layer), m/s, over a depth in m. Rock takes no time.

    Tables (..., layers, properties) give (...).
    """
    return depth / travel_times(tables, depth).sum(axis=-1)


def travel_times(tables: Floats, depth: float) -> Floats:
    """Of a shear wave through each layer, on its way down to a depth."""
    bottoms = np.minimum(np.cumsum(tables[..., Property.THICKNESS], axis=-1), depth)
    return np.diff(bottoms, axis=-1, prepend=0) / shear_velocity(tables)
