"""A drop against those before and after it, for a unit, a load or a reading that was mistyped."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fieldinv._base.arrays import Floats

_NEIGHBOURS = 8
"""Drops on either side."""
_TELLTALE = np.log(4.0)
"""Hundredths of a millimetre for microns give 10, and pounds for newtons 4.4. Roads rarely change so fast."""
_SAME_LEVEL, _OTHER_LEVEL, _STIFFER, _ABOVE_THE_CENTRE = np.log([1.15, 1.25, 1.4, 1.3])


def outliers(
    values: Floats, levels: Floats, stations: Sequence[str], centre: int | None
) -> dict[int, tuple[int | None, str]]:
    """By each doubtful drop's index, the sensor in doubt or else None, and the gravest cause.

    Parameters
    ----------
    values : (drops, 1 + sensors), each load and its deflections; NaN where there is none to compare
    levels : (drops,), each load over its target, where there are targets
    centre : the sensor under the plate, if that is known
    """
    loads, peaks, found = np.log(values[:, 0]), np.log(values[:, 1:]), dict[int, tuple[int | None, str]]()
    soft = np.transpose([each - _median(_around(each)) for each in peaks.T - loads])
    whole, level, drops = _median(soft), np.log(np.where(np.isnan(loads), np.nan, levels)), Counter(stations)
    is_lone = ~(np.abs(_around(level) - level[:, None]) < _SAME_LEVEL).any(axis=1) & np.isfinite(level)
    heavier, are_few = level - _median(level[None]), is_lone.mean() < 0.5
    for row in np.flatnonzero(is_lone).tolist():
        # A station's other drops vouch for a lone load, unless it makes the road stiffer.
        is_unvouched = are_few and drops[stations[row]] == 1 and abs(heavier[row]) > _OTHER_LEVEL
        if is_unvouched or (whole[row] < -_STIFFER and heavier[row] > 0):
            found[row] = None, "none of its neighbours has a like load, as if it were mistyped"
    centre = int(np.nan_to_num(_median(peaks.T), nan=-99).argmax()) if centre is None else centre
    for row in np.flatnonzero((peaks - peaks[:, [centre]] > _ABOVE_THE_CENTRE).any(axis=1)).tolist():
        found[row] = centre, "is far below a sensor that is further from the load, as if one were mistyped"
    for row, sensor in np.argwhere(_is_far(soft, soft - whole[:, None] * (soft.shape[1] > 2))).tolist():
        found[row] = sensor, f"is {np.exp(soft[row, sensor]):.2g} times its neighbours', as if mistyped"
    for row in np.flatnonzero(_is_far(whole, soft[:, 0])).tolist():
        said = f"the drop is {np.exp(abs(whole[row])):.1f} times as {'soft' if whole[row] > 0 else 'stiff'}"
        found[row] = None, f"{said} as its neighbours, as if a unit or its load were mistyped"
    return dict(sorted(found.items()))


def _is_far(one: Floats, other: Floats) -> Floats:
    """By both measures of softness. A soft reading needs twice the factor: a survey looks for weak spots."""
    return (np.maximum(one, other) < -_TELLTALE) | (np.minimum(one, other) > _TELLTALE + np.log(2))


def _around(series: Floats) -> Floats:
    padded = np.pad(series, _NEIGHBOURS, constant_values=np.nan)
    return np.delete(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), _NEIGHBOURS, axis=1)


def _median(rows: Floats) -> Floats:
    """Of the numbers in each row. NumPy's own warns of a row that has none."""
    counts = np.isfinite(rows).sum(axis=1, keepdims=True)
    return np.take_along_axis(np.sort(rows), np.hstack([(counts - 1) // 2, counts // 2]), axis=1).mean(axis=1)
