"""Limits that no result could fail. Each is a slip of the unit, and would pass every road."""

from collections.abc import Iterator, Sequence
from math import inf

from fieldinv._base import units
from fieldinv.inference.priors import Prior
from fieldinv.model.plan.layer import PlannedLayer
from fieldinv.model.result import Judgement

# By quantity or by kind, in SI: no road is below the first or above the second. Judgements.
_MET_BY_ALL = {
    "load_transfer": (0.02, inf),
    "modulus": (1e6, 2e11),
    "deflection": (-inf, 0.01),
    "strain": (-inf, 0.02),
    "load": (1e3, 1e6),
    "speed": (5.0, 2e4),
    "thickness": (1e-3, inf),
    "stiffness": (1e5, inf),
    "foundation": (1e6, inf),
}
_BEYOND_THE_RANGE = 20.0
"""A limit this many times outside the range that the plan allows a layer was not meant for that layer."""


def cannot_fail(rule: Judgement, layers: Sequence[PlannedLayer]) -> Iterator[str]:
    """Why each of a rule's limits cannot fail, if it cannot."""
    least, most = _MET_BY_ALL.get(rule.quantity) or _MET_BY_ALL.get(rule.kind, (-inf, inf))
    name, _, key = rule.quantity.rpartition(".")
    if key in ("modulus", "static_modulus", "corrected_modulus", "vs", "thickness"):
        key = key.rpartition("_")[2]
        allowed = next((layer.properties.get(key) for layer in layers if layer.name == name), None)
        if isinstance(allowed, Prior) and allowed.shape != "gaussian":
            least = max(least, allowed.low / _BEYOND_THE_RANGE)
            most = min(most, allowed.high * _BEYOND_THE_RANGE)
        most = min(most, 20.0) if key == "thickness" and not isinstance(allowed, Prior) else most
    # Beside a max, a min of zero only says that there is no lower limit.
    if rule.min is not None and rule.min < least and (rule.min > 0 or rule.max is None):
        yield _message(rule, "min", rule.min)
    if rule.max is not None and rule.max > most:
        yield _message(rule, "max", rule.max)


def _message(rule: Judgement, side: str, limit: float) -> str:
    metric, us = (units.unit_of(rule.kind, system) for system in ("metric", "us"))
    return (
        f"the {side} for {rule.quantity} comes to {units.text(limit, rule.kind)}, which cannot fail; "
        f"check its unit, which is usually {metric if metric == us else f'{metric} or {us}'}"
    )
