"""An `[[accept]]` rule, the quantities that it may name, and the limits that no result could fail."""

import re
from collections.abc import Iterator, Sequence
from math import inf
from typing import Annotated, Self

from pydantic import model_validator

from fieldinv._base import units
from fieldinv.inference.priors import Prior
from fieldinv.model.plan import design, fields, indices, profile, seismic, settlement
from fieldinv.model.plan.layer import SCALES, PlannedLayer
from fieldinv.model.result import Judgement

_MEASURED = {"load": "load", r"d-?\d+": "deflection"}
_NAMED = _MEASURED | indices.QUANTITIES | profile.QUANTITIES | seismic.QUANTITIES | settlement.QUANTITIES
_NAMED |= design.QUANTITIES
_OF_A_LAYER = {key: scale.kind for key, scale in SCALES.items()}
_OF_A_LAYER |= {
    "static_modulus": "modulus",
    "k1": "modulus",
    "k2": "number",
    "softening": "number",
    "k3": "number",
    "load_exponent": "number",
}
# The most that a bare number can mean, and the unit that was probably left out.
_RATIOS = {"strain": (0.01, "microstrain"), "percent": (2.0, "%")}


class Rule(fields.TomlTable):
    """As written. `Plan.limits` has the limits in SI, since their unit depends on the quantity."""

    quantity: str
    min: str | float | None = None
    max: str | float | None = None
    probability: Annotated[float, fields.quantity("number", 0.5, 0.999)] = 0.95

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("expected min, max or both")
        return self

    def in_si(self, layers: Sequence[str]) -> Judgement:
        """The rule, not yet judged, under the quantity's name as it is reported. Raises `ValueError`."""
        name, kind = find_quantity(self.quantity, layers)
        least, most = (None if limit is None else _limit(limit, kind) for limit in (self.min, self.max))
        if least is not None and most is not None and least >= most:
            raise ValueError("expected min to be below max")
        return Judgement(name, kind, least, most, probability=None)


def _limit(written: str | float, kind: str) -> float:
    """A bare 200 that was meant as microstrain would pass every road."""
    if kind == "axles":
        return design.axles(written)
    limit = units.parse(written, units.KINDS[kind].dimension)
    if kind in _RATIOS and str(written).strip()[-1] in "0123456789.,":
        most, unit = _RATIOS[kind]
        if abs(limit) > most:
            raise ValueError(f'expected a fraction, or a number with its unit such as "{limit:g} {unit}"')
    return limit


def quantity_names(layers: Sequence[str]) -> list[str]:
    """Those that rules commonly have."""
    of_layers = [f"{layer}.{key}" for layer in layers for key in ("modulus", "vs", "thickness")]
    plain = (name.replace("\\.", ".") for name in _NAMED)
    return [*of_layers, "d0", *(name for name in plain if re.fullmatch(r"[\w.]+", name))]


def find_quantity(written: str, layers: Sequence[str]) -> tuple[str, str]:
    """A quantity's name as it is reported, and its kind. Raises `ValueError` for an unknown one."""
    written = written.strip()
    owner, _, key = written.lower().rpartition(".")
    for layer in layers:
        if layer.lower() == owner and key in _OF_A_LAYER:
            return f"{layer}.{key}", _OF_A_LAYER[key]
    for spelling in (written, written.lower()):
        for pattern, kind in _NAMED.items():
            if re.fullmatch(pattern, spelling):
                return spelling, kind
    if key in SCALES and "." in written:
        raise ValueError(f"unknown quantity {written!r}; the plan's layers are {', '.join(layers) or 'none'}")
    raise ValueError(f"unknown quantity {written!r}; {fields.suggestion(written, quantity_names(layers))}")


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


def allowed_range(quantity: str, layers: Sequence[PlannedLayer]) -> Prior | None:
    """The range that the plan gives a layer's stiffness or thickness; None for any other quantity."""
    name, _, key = quantity.rpartition(".")
    if key not in ("modulus", "static_modulus", "corrected_modulus", "vs", "thickness"):
        return None
    given = next((each.properties.get(key.rpartition("_")[2]) for each in layers if each.name == name), None)
    return given if isinstance(given, Prior) and given.shape != "gaussian" else None


def cannot_fail(rule: Judgement, layers: Sequence[PlannedLayer]) -> Iterator[str]:
    """Why each of a rule's limits cannot fail, if it cannot."""
    least, most = _MET_BY_ALL.get(rule.quantity) or _MET_BY_ALL.get(rule.kind, (-inf, inf))
    if allowed := allowed_range(rule.quantity, layers):
        least = max(least, allowed.low / _BEYOND_THE_RANGE)
        most = min(most, allowed.high * _BEYOND_THE_RANGE)
    elif rule.quantity.endswith(".thickness"):
        most = min(most, 20.0)
    # Beside a max, a min of zero only says that there is no lower limit.
    if rule.min is not None and rule.min < least and (rule.min > 0 or rule.max is None):
        yield _why_it_cannot_fail(rule, "min", rule.min)
    if rule.max is not None and rule.max > most:
        yield _why_it_cannot_fail(rule, "max", rule.max)


def _why_it_cannot_fail(rule: Judgement, side: str, limit: float) -> str:
    metric, us = (units.unit_of(rule.kind, system) for system in ("metric", "us"))
    return (
        f"the {side} for {rule.quantity} comes to {units.text(limit, rule.kind)}, which cannot fail; "
        f"check its unit, which is usually {metric if metric == us else f'{metric} or {us}'}"
    )
