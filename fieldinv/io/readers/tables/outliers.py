"""A drop against those before and after it, for a unit, a load or a reading that was mistyped."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fieldinv._base.arrays import Floats

_NEIGHBOURS = 8
"""Drops on either side."""
_TELLTALE = np.log(4.0)
"""Hundredths of a millimetre for microns give 10, and pounds for newtons 4.4. Roads rarely change so fast."""
_SAME_LEVEL, _OTHER_LEVEL, _STIFFER, _ABOVE_THE_CENTRE = np.log([1.15, 1.25, 1.4, 1.3])


def outliers(
    loads: Floats, levels: Floats, deflections: Floats, stations: Sequence[str], centre: int | None
) -> Iterator[tuple[int, int | None, str]]:
    """Each doubtful drop's index, the sensor in doubt or else None, and the cause.

    Parameters
    ----------
    loads, levels : (drops,), positive. A level is the load over its target, where there is one
    deflections : (drops, sensors), NaN where there is none to compare
    centre : the sensor under the plate, if that is known
    """
    peaks = np.log(deflections)
    soft = np.transpose([each - _median(_around(each)) for each in (peaks.T - np.log(loads))])
    whole = _median(soft)
    for row in np.flatnonzero(_is_far(whole, soft[:, 0])).tolist():
        said = f"the drop is {np.exp(abs(whole[row])):.1f} times as {'soft' if whole[row] > 0 else 'stiff'}"
        yield row, None, f"{said} as its neighbours, as if a unit or its load were mistyped"
    own = soft - whole[:, None] * (soft.shape[1] > 2)
    for row, sensor in np.argwhere(_is_far(soft, own)).tolist():
        yield row, sensor, f"is {np.exp(soft[row, sensor]):.2g} times its neighbours', as if it were mistyped"
    centre = int(np.nan_to_num(_median(peaks.T), nan=-99).argmax()) if centre is None else centre
    for row in np.flatnonzero((peaks - peaks[:, [centre]] > _ABOVE_THE_CENTRE).any(axis=1)).tolist():
        yield row, centre, "is far below a sensor that is further from the load, as if one were mistyped"
    # A station's other drops vouch for a lone load, unless it makes the road stiffer.
    level, drops = np.log(levels), Counter(stations)
    is_lone = ~(np.abs(_around(level) - level[:, None]) < _SAME_LEVEL).any(axis=1)
    heavier, are_few = level - np.median(level), is_lone.mean() < 0.5
    for row in np.flatnonzero(is_lone).tolist():
        is_unvouched = are_few and drops[stations[row]] == 1 and abs(heavier[row]) > _OTHER_LEVEL
        if is_unvouched or (whole[row] < -_STIFFER and heavier[row] > 0):
            yield row, None, "none of its neighbours has a like load, as if it were mistyped"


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
