"""Uniform sections: where along the road a quantity changes its level."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import exp, hypot, log, sqrt

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.result import Estimate, Verdict

_FEWEST_STATIONS = 2
# Neighbours that differ by less than this ratio are one section, however sure the difference.
_LEAST_CONTRAST = log(1.15)
_PENALTY = 3.0
_MAD_TO_DEVIATION = 1.4826
MOST_VARIATION = 0.3
"""The coefficient of variation up to which a section is called uniform. A judgement, and the usual one."""


def uniform_sections(
    places: Floats, series: Sequence[Floats], verdicts: Sequence[Verdict | None], shortest: float = 0.0
) -> list[int]:
    """The index at which each section begins, and lastly the count.

    The road is divided where the first series changes its level. A section is then divided further while it
    holds both a go and a no-go, or any series varies too much in it, but never below `shortest`.

    Parameters
    ----------
    places : (stations,), rising
    series
        Each (stations,), NaN where a station has no value. Such a station goes with the one before it.
    """
    known = np.flatnonzero(np.isfinite(series[0]))
    inner = boundaries(places[known], series[0][known], shortest)[1:-1]
    edges = [0]
    pending = [len(places), *known[inner][::-1].tolist()]
    while pending:
        rows = slice(edges[-1], pending[-1])
        proposals = [_at_verdicts(verdicts[rows]), *(_at_greatest_change(values[rows]) for values in series)]
        cuts = next((cuts for cuts in proposals if cuts and _long_enough(places[rows], cuts, shortest)), [])
        if cuts:
            pending += [rows.start + cut for cut in reversed(cuts)]
        else:
            edges.append(pending.pop())
    return edges


def _long_enough(places: Floats, cuts: list[int], shortest: float) -> bool:
    return all(np.ptp(piece) >= shortest for piece in np.split(places, cuts))


def _at_verdicts(verdicts: Sequence[Verdict | None]) -> list[int]:
    """Around each run of no-go stations among go stations. An unsure one next to it goes with the weak."""
    decided = [row for row, verdict in enumerate(verdicts) if verdict in ("go", "no-go")]
    changes = ((one, other) for one, other in pairwise(decided) if verdicts[one] != verdicts[other])
    return [one + 1 if verdicts[one] == "go" else other for one, other in changes]


def _at_greatest_change(values: Floats) -> list[int]:
    """If the values vary too much, the ends of the stretch that differs most from the rest."""
    known = np.flatnonzero(np.isfinite(values))
    if (variation(values[known]) or 0.0) <= MOST_VARIATION or values[known].min() <= 0:
        return []
    levels, count = np.log(values[known]), len(known)
    sums = np.r_[0, np.cumsum(levels - levels.mean())]

    def best_of(length: int) -> tuple[float, int, int]:
        gains = (sums[length:] - sums[:-length]) ** 2 / (length * (count - length))
        return float(gains.max()), int(gains.argmax()), length

    _, start, length = max(map(best_of, range(1, count)))
    return [int(known[edge]) for edge in (start, start + length) if 0 < edge < count]


def variation(values: Floats) -> float | None:
    """The standard deviation over the mean."""
    return float(values.std(ddof=1) / abs(values.mean())) if len(values) > 1 and values.mean() else None


def percentile(estimates: Sequence[Estimate], share: float) -> Estimate:
    """Of the stations' values, and of either end of their intervals, since they share their errors."""
    value, low, high = np.quantile([(each.value, each.low, each.high) for each in estimates], share, axis=0)
    nearest = min(estimates, key=lambda each: abs(each.value - value))
    return replace(nearest, value=float(value), low=float(low), high=float(high))


def boundaries(places: Floats, values: Floats, shortest: float = 0.0) -> list[int]:
    """The index at which each section begins, and lastly the count. `places` must rise.

    AASHTO's cumulative differences change slope at these points; here they are found by least squares, with
    a price on each boundary that the scatter between neighbouring stations sets.
    """
    count = len(values)
    if count < 3 * _FEWEST_STATIONS:
        return [0, count]
    levels = np.log(values) if values.min() > 0 else values / (np.abs(values).mean() or 1.0)
    scatter = _MAD_TO_DEVIATION * np.median(np.abs(np.diff(levels))) / sqrt(2)
    # One odd station, at a patch or a culvert, is no change of level.
    padded = np.r_[np.median(levels[:3]), levels, np.median(levels[-3:])]
    levels = np.median([padded[:-2], levels, padded[2:]], axis=0)
    edges = _partition(places, levels, _PENALTY * max(scatter, 0.01) ** 2 * log(count), shortest)
    while len(edges) > 2:
        steps = np.abs(np.diff([levels[start:stop].mean() for start, stop in pairwise(edges)]))
        if steps.min() >= _LEAST_CONTRAST:
            break
        del edges[1 + int(steps.argmin())]
    return edges


def _partition(places: Floats, levels: Floats, price: float, shortest: float) -> list[int]:
    sums = np.r_[0, np.cumsum(levels - levels.mean())]
    costs = np.r_[0, np.full(len(levels), np.inf)]
    starts = np.zeros(len(costs), dtype=int)
    for stop in range(_FEWEST_STATIONS, len(costs)):
        start = np.arange(stop - _FEWEST_STATIONS + 1)
        cost = costs[start] + price - (sums[stop] - sums[start]) ** 2 / (stop - start)
        cost[places[stop - 1] - places[start] < shortest] = np.inf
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
