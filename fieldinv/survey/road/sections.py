"""Uniform sections: where along the road a quantity changes its level."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from math import exp, hypot, log, sqrt

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.result import Estimate

_Finder = Callable[[Floats, Floats, float], list[int]]
"""From the n + 1 ends of n stations' stretches, their values and the least length, to the rows to cut at."""

_FEWEST_STATIONS = 2
ALIKE = 1.15
"""Neighbours that differ by less than this ratio are one section, however sure the difference."""
_LEAST_LENGTHS = 50.0, 200.0
"""m. A judgement: a paver does not change its thickness more often, on a short job and on a long one."""
_PENALTY = 3.0
_MAD_TO_DEVIATION = 1.4826
MOST_VARIATION = 0.3
"""The coefficient of variation up to which a section is called uniform. A judgement, and the usual one."""


def least_length(run_length: float) -> float:
    """The shortest section that is worth building, m: a tenth of the run, within `_LEAST_LENGTHS`."""
    return float(np.clip(run_length / 10, *_LEAST_LENGTHS))


def uniform_sections(places: Floats, series: Sequence[Floats], shortest: float = 0.0) -> list[int]:
    """The index at which each section begins, and lastly the count.

    The road is divided where the first series changes its level, and further while any series varies too
    much in a section. Each has two stations or more, and is at least `shortest` from midway to midway.

    Parameters
    ----------
    places : (stations,), rising
    series
        Each (stations,), NaN where a station has no value. Such a station goes with the one before it.
    """
    ends = np.r_[places[0], (places[1:] + places[:-1]) / 2, places[-1]]

    def cuts(find: _Finder, values: Floats, start: int, stop: int) -> list[int]:
        known = start + np.flatnonzero(np.isfinite(values[start:stop]))
        if len(known) < 2 * _FEWEST_STATIONS:
            return []
        return known[find(ends[[start, *known[1:], stop]], values[known], shortest)].tolist()

    edges, pending = [0], [len(places), *cuts(_at_steps, series[0], 0, len(places))[::-1]]
    while pending:
        proposals = (cuts(_at_greatest_change, values, edges[-1], pending[-1]) for values in series)
        if found := next(filter(None, proposals), None):
            pending += found[::-1]
        else:
            edges.append(pending.pop())
    return edges


def _without_odd_stations(levels: Floats) -> Floats:
    """One odd station, at a patch or a culvert, is no change of level."""
    padded = np.r_[np.median(levels[:3]), levels, np.median(levels[-3:])]
    return np.median([padded[:-2], levels, padded[2:]], axis=0)


def _at_greatest_change(ends: Floats, values: Floats, shortest: float) -> list[int]:
    """If the values vary too much, the ends of the stretch that differs most from the rest."""
    values, count = _without_odd_stations(values), len(values)
    if values.min() <= 0 or (variation(values) or 0.0) <= MOST_VARIATION:
        return []
    sums, rows = np.r_[0, np.cumsum(np.log(values) - np.log(values).mean())], np.arange(count + 1)
    may_cut = np.minimum(ends - ends[0], ends[-1] - ends) >= shortest
    may_cut &= np.minimum(rows, count - rows) >= _FEWEST_STATIONS
    may_cut[[0, -1]] = True

    def best_of(length: int) -> tuple[float, int, int]:
        steps = np.abs(sums[length:] - sums[:-length]) * count / (length * (count - length))
        can_be_built = may_cut[length:] & may_cut[:-length] & (ends[length:] - ends[:-length] >= shortest)
        gains = steps**2 * length * (count - length) * (can_be_built & (steps >= log(ALIKE)))
        return float(gains.max()), int(gains.argmax()), length

    gain, start, length = max(map(best_of, range(_FEWEST_STATIONS, count - 1)))
    return [edge for edge in (start, start + length) if gain and 0 < edge < count]


def variation(values: Floats) -> float | None:
    """The standard deviation over the mean."""
    return float(values.std(ddof=1) / abs(values.mean())) if len(values) > 1 and values.mean() else None


def percentile(estimates: Sequence[Estimate], share: float) -> Estimate:
    """Of the stations' values, and of either end of their intervals, since they share their errors."""
    value, low, high = np.quantile([(each.value, each.low, each.high) for each in estimates], share, axis=0)
    nearest = min(estimates, key=lambda each: abs(each.value - value))
    return replace(nearest, value=float(value), low=float(low), high=float(high))


def _at_steps(ends: Floats, values: Floats, shortest: float) -> list[int]:
    """Where the level changes.

    AASHTO's cumulative differences change slope at these points; here they are found by least squares, with
    a price on each boundary that the scatter between neighbouring stations sets.
    """
    if len(values) < 3 * _FEWEST_STATIONS:
        return []
    levels = np.log(values) if values.min() > 0 else values / (np.abs(values).mean() or 1.0)
    scatter = _MAD_TO_DEVIATION * np.median(np.abs(np.diff(levels))) / sqrt(2)
    levels = _without_odd_stations(levels)
    edges = _partition(ends, levels, _PENALTY * max(scatter, 0.01) ** 2 * log(len(values)), shortest)
    while len(edges) > 2:
        steps = np.abs(np.diff([levels[start:stop].mean() for start, stop in pairwise(edges)]))
        if steps.min() >= log(ALIKE):
            break
        del edges[1 + int(steps.argmin())]
    return edges[1:-1]


def _partition(ends: Floats, levels: Floats, price: float, shortest: float) -> list[int]:
    sums = np.r_[0, np.cumsum(levels - levels.mean())]
    costs = np.r_[0, np.full(len(levels), np.inf)]
    starts = np.zeros(len(costs), dtype=int)
    for stop in range(_FEWEST_STATIONS, len(costs)):
        start = np.arange(stop - _FEWEST_STATIONS + 1)
        cost = costs[start] + price - (sums[stop] - sums[start]) ** 2 / (stop - start)
        cost[ends[stop] - ends[start] < shortest] = np.inf
        starts[stop], costs[stop] = cost.argmin(), cost.min()
    edges = [len(levels)]
    while edges[-1]:
        edges.append(int(starts[edges[-1]]))
    return edges[::-1]


def section_mean(estimates: Sequence[Estimate]) -> Estimate:
    """The stations' scatter averages out. Their own errors, of gain, thickness and model, do not."""
    from scipy.special import stdtrit

    values = np.array([(each.value, each.low, each.high) for each in estimates])
    (mean, low, high), count = values.mean(axis=0).tolist(), len(values)
    sampling = stdtrit(count - 1, 0.95) * values[:, 0].std(ddof=1) / sqrt(count) if count > 1 else 0.0
    if low > 0:  # what cannot be negative errs by ratios
        lowest = mean * exp(-hypot(log(mean / low), sampling / mean))
    else:
        lowest = mean - hypot(mean - low, sampling)
    resolved = 2 * sum(each.resolved for each in estimates) > count
    return Estimate(mean, lowest, mean + hypot(high - mean, sampling), estimates[0].kind, resolved)
