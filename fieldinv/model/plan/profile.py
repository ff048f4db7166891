"""The `[profile]` table, which serves the profile method in place of layers."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from fieldinv.model.plan.fields import ANY_CASE, Density, Modulus, TomlTable, quantity

QUANTITIES: dict[str, str] = {"profile.resolved_depth": "distance", r"profile\.g\d+": "modulus"}
"""The names that a rule may use, as regular expressions, each with its kind (see `units.KINDS`)."""


def _bottom(written: object) -> object:
    return "half-space" if written in ("half space", "halfspace", "half_space") else written


class ProfileSettings(TomlTable):
    """What is left out is taken from the layers and the spread of the sensors."""

    depth: Annotated[float | None, quantity("distance", 0.05, 500)] = None
    bottom: Annotated[Literal["rock", "half-space"] | None, BeforeValidator(_bottom), ANY_CASE] = None
    start: Modulus | None = None
    """A uniform shear modulus to begin from."""
    poisson: Annotated[float | None, quantity("number", 0, 0.499)] = None
    density: Density | None = None
    damping: Annotated[float | None, quantity("number", 0, 0.5)] = None
    elements: Annotated[int, Field(ge=2, le=100, strict=True)] = 25
    """For the conjugate-gradient search, as is `iterations`, its limit for each set of frequencies."""
    iterations: Annotated[int, Field(ge=1, le=100_000, strict=True)] = 100
