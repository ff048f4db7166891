"""What the quick readings share."""

from dataclasses import dataclass, field

import numpy as np

from fieldinv._base.errors import Withheld
from fieldinv.inference.priors import Prior
from fieldinv.model.panels import Panel
from fieldinv.model.plan import Plan
from fieldinv.model.result import NORMAL_90, Check, Estimate
from fieldinv.signals.gather import Gather

USABLE_SHARE = 0.4
"""Of the sample rate; above it the anti-alias filter cuts in."""


@dataclass
class QuickReadings:
    quantities: dict[str, Estimate] = field(default_factory=dict)
    withheld: dict[str, str] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)


def relative(value: float, deviation: float, kind: str) -> Estimate:
    """A positive quantity whose logarithm has this standard deviation."""
    reach = float(np.exp(NORMAL_90 * min(deviation, 3.0)))
    return Estimate(float(value), float(value / reach), float(value * reach), kind)


def deviation_of(estimate: Estimate) -> float:
    """The standard deviation of its logarithm."""
    return float(np.log(estimate.high / estimate.low) / (2 * NORMAL_90))


def planned(plan: Plan, layer: int, key: str) -> float:
    """A layer's property, or the middle of its range."""
    given = getattr(plan.layers[layer], key) if plan.layers else None
    if isinstance(given, Prior):
        if given.shape == "log-uniform":
            return float(np.sqrt(given.low * given.high))
        return given.mean if given.shape == "gaussian" else (given.low + given.high) / 2
    if not isinstance(given, float):
        raise Withheld(f"the plan gives no {key} for the {'bottom' if layer else 'top'} layer")
    return given


def sensors_of(gathers: list[Gather], *motions: str, fewest: int = 1) -> Gather:
    """The first hammer that has enough sensors of these kinds, on those sensors alone, nearest first."""
    for gather in gathers:
        order = np.argsort(gather.distances, kind="stable")
        chosen = [int(index) for index in order if gather.shot.sensors[index].measures in motions]
        if len(chosen) >= fewest:
            if fewest > 1 and not (np.diff(gather.distances[chosen]) > 0).all():
                raise Withheld("the sensors' offsets are unknown or all alike; give them under [geometry]")
            return Gather(gather.shot.only(chosen), gather.window)
    kind = "accelerometer" if "acceleration" in motions else "geophone"
    too_few = f"fewer than {fewest} {kind}s" if fewest > 1 else f"no {kind}"
    raise Withheld(f"the record has {too_few}")
