"""An `[[accept]]` rule, and the quantities that it may name."""

import re
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import model_validator

from fieldinv._base import units
from fieldinv.model.plan import design, fields, indices, profile, seismic, settlement
from fieldinv.model.plan.layer import SCALES

_MEASURED = {"load": "load", r"d-?\d+": "deflection"}
_NAMED = _MEASURED | indices.QUANTITIES | profile.QUANTITIES | seismic.QUANTITIES | settlement.QUANTITIES
_NAMED |= design.QUANTITIES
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

    def resolve(self, layers: Sequence[str]) -> tuple[str, str, float | None, float | None]:
        """The quantity's name as reported, its kind, and the limits in SI. Raises `ValueError`."""
        name, kind = _find(self.quantity.strip(), layers)
        least, most = (None if limit is None else _limit(limit, kind) for limit in (self.min, self.max))
        if least is not None and most is not None and least >= most:
            raise ValueError("expected min to be below max")
        return name, kind, least, most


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


def _find(written: str, layers: Sequence[str]) -> tuple[str, str]:
    of_layers = {f"{layer}.{key}": scale.kind for layer in layers for key, scale in SCALES.items()}
    of_layers |= {f"{layer}.static_modulus": "modulus" for layer in layers}
    of_layers |= {f"{layer}.load_exponent": "number" for layer in layers}
    for name, kind in of_layers.items():
        if name.lower() == written.lower():
            return name, kind
    for spelling in (written, written.lower()):
        for pattern, kind in _NAMED.items():
            if re.fullmatch(pattern, spelling):
                return spelling, kind
    choices = [f"{layer}.{key}" for layer in layers for key in ("modulus", "vs", "thickness")]
    if written.rpartition(".")[2].lower() in SCALES and "." in written:
        raise ValueError(f"unknown quantity {written!r}; the plan's layers are {', '.join(layers) or 'none'}")
    choices += ["d0", *(name for name in _NAMED if re.fullmatch(r"[\w.]+", name))]
    raise ValueError(f"unknown quantity {written!r}; {fields.suggestion(written, choices)}")
