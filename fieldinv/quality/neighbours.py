"""A drop against those before and after it, for a unit or a load that was mistyped in one row."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fieldinv._base.arrays import Floats

_NEIGHBOURS = 8
"""Drops on either side."""
_TELLTALE = 4.0
"""Hundredths of a millimetre for microns give 10, and pounds for newtons 4.4. Roads rarely change so fast."""
_SAME_LEVEL, _HEAVIER, _STIFFER = 1.15, 1.5, 1.4


def standing_out(loads: Floats, deflections: Floats) -> dict[int, float]:
    """By index, how many times as stiff as its neighbours' median each drop is that is far from them.

    It is far if all its basin differs by a telltale factor, or if it is stiffer under a heavier load that no
    neighbour has. A soft drop needs twice the factor, since weak spots are what a survey is for.

    Parameters
    ----------
    loads : (drops,), positive
    deflections : (drops, sensors), positive at the first sensor
    """
    if len(loads) < 2:
        return {}
    own = np.log([loads, loads / deflections[:, 0], loads / np.nanmean(np.abs(deflections), axis=1)])
    padded = np.pad(own, [(0, 0), (_NEIGHBOURS, _NEIGHBOURS)], constant_values=np.nan)
    around = np.delete(sliding_window_view(padded, 2 * _NEIGHBOURS + 1, axis=1), _NEIGHBOURS, axis=2)
    heavier, centre, whole = np.exp(own - np.nanmedian(around, axis=2))
    is_lone = ~(np.abs(around[0] - own[0, :, None]) < np.log(_SAME_LEVEL)).any(axis=1)
    is_far = (np.minimum(centre, whole) > _TELLTALE) | (np.maximum(centre, whole) < 0.5 / _TELLTALE)
    is_far |= is_lone & (heavier > _HEAVIER) & (centre > _STIFFER)
    return {index: float(centre[index]) for index in np.flatnonzero(is_far).tolist()}
