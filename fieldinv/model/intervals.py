"""From posterior draws to a quantity's interval."""

from collections.abc import Iterable
from math import ceil

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.result import Bound, Estimate


def interval(best: float, draws: Floats, kind: str) -> Estimate:
    """The central 90 % of the draws (draws,), stretched if need be to hold the best value. All is in SI."""
    ordered = np.sort(draws)
    tail = round(0.05 * (len(ordered) - 1))
    return Estimate(float(best), float(min(ordered[tail], best)), float(max(ordered[-1 - tail], best)), kind)


def thinned(draws: Floats, most: int) -> Floats:
    """Fewer draws in the same order, which give the probabilities that all of them do.

    Every fifth alone would put a chance of 93 % at 95 now and then: `go`, beside an interval over the limit.
    So each that is kept takes the value that its rank has among them all.
    """
    kept = draws[:: ceil(len(draws) / most)]
    ranks = kept.argsort(kind="stable").argsort()
    return np.sort(draws)[(2 * ranks + 1) * len(draws) // (2 * len(kept))]


def carried_bound(causes: Iterable[Estimate], *, inverse: bool = False) -> Bound | None:
    """Where ranges cut off a quantity that grows with its causes or, if `inverse`, falls with them."""
    bounds = {cause.bound for cause in causes} - {None}
    if bounds in ({"low"}, {"high"}):
        return "low" if (bounds == {"low"}) != inverse else "high"
    return "both" if bounds else None
