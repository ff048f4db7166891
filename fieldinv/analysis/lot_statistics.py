"""The statistics by which specifications accept a lot, exactly as their standards work them.

Each takes the stations' values in order along the road, as (..., stations), and gives (...,).
"""

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv.model.lot import LotJudgement

_FEWEST_FOR_A_SCATTER = 3
"""The tables of C-110 and of EN 1990 both begin here."""
_ROUNDING = 1e-9


def fewest_stations(rule: LotJudgement) -> int:
    return (
        _FEWEST_FOR_A_SCATTER if rule.statistic in ("percent-within", "characteristic") else rule.count or 1
    )


def percent_within(values: Floats, least: float | None, most: float | None) -> Floats:
    """The share of a normal lot that is within the limits, by FAA Item C-110.

    For each limit, the quality index Q is its distance from the mean in standard deviations, and the share on
    its good side is I(1/2 + Q sqrt(n) / (2 (n - 1)); n/2 - 1, n/2 - 1), the incomplete beta function. C-110
    reads that from a table as the next higher whole percent, and then takes PL + PU - 100.
    """
    from scipy.special import betainc

    count, mean = values.shape[-1], values.mean(axis=-1)
    deviation, percent = np.maximum(values.std(axis=-1, ddof=1), 1e-300), np.full(mean.shape, 100.0)
    for sign, limit in ((1, least), (-1, most)):
        if limit is not None:
            index = np.clip(sign * (mean - limit), -count * deviation, count * deviation) / deviation
            x = np.clip(0.5 + index * np.sqrt(count) / (2 * (count - 1)), 0, 1)
            percent += np.ceil(100 * betainc(count / 2 - 1, count / 2 - 1, x) - _ROUNDING) - 100
    return np.maximum(percent, 0) / 100


def characteristic_factor(count: int, tail: float) -> float:
    """k = t(1 - tail, n - 1) sqrt(1 + 1/n), which is EN 1990's table D1 for an unknown scatter."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 1 - tail) * np.sqrt(1 + 1 / count))


def worked(rule: LotJudgement, values: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """A rule's statistic, and whether it holds. Between two limits, the first row chooses the nearer side.

    Parameters
    ----------
    values : (rows, stations)
    """
    least, most = rule.min, rule.max
    if rule.logarithmic:
        values = np.log(np.maximum(values, 1e-300))
        least, most = (None if end is None else float(np.log(end)) for end in (least, most))
    if rule.statistic == "percent-within":
        within = percent_within(values, least, most)
        return within, within >= rule.share - _ROUNDING
    lower, upper = _sides(rule, values)
    above, below = lower - (-np.inf if least is None else least), (np.inf if most is None else most) - upper
    nearer = lower if above[0] <= below[0] else upper
    return np.exp(nearer) if rule.logarithmic else nearer, (above >= 0) & (below >= 0)


def _sides(rule: LotJudgement, values: Floats) -> tuple[Floats, Floats]:
    """What must reach a `min`, and what must not pass a `max`."""
    mean = values.mean(axis=-1)
    match rule.statistic:
        case "rolling-mean":
            means = np.lib.stride_tricks.sliding_window_view(values, rule.count, axis=-1).mean(axis=-1)
            return means.min(axis=-1), means.max(axis=-1)
        case "percentile":
            lower, upper = np.quantile(values, [rule.share, 1 - rule.share], axis=-1)
            return lower, upper
        case "characteristic":
            reach = characteristic_factor(values.shape[-1], rule.share) * values.std(axis=-1, ddof=1)
            return mean - reach, mean + reach
    return mean, mean
