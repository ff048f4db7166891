"""From posterior draws to a quantity's interval."""

from collections.abc import Iterable

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.result import Bound, Estimate


def interval(best: float, draws: Floats, kind: str) -> Estimate:
    """The central 90 % of the draws (draws,), stretched if need be to hold the best value. All is in SI."""
    ordered = np.sort(draws)
    tail = round(0.05 * (len(ordered) - 1))
    return Estimate(float(best), float(min(ordered[tail], best)), float(max(ordered[-1 - tail], best)), kind)


def carried_bound(causes: Iterable[Estimate], *, inverse: bool = False) -> Bound | None:
    """Where ranges cut off a quantity that grows with its causes or, if `inverse`, falls with them."""
    bounds = {cause.bound for cause in causes} - {None}
    if bounds in ({"low"}, {"high"}):
        return "low" if (bounds == {"low"}) != inverse else "high"
    return "both" if bounds else None
