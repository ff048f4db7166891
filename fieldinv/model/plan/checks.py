"""The `[checks]` table: the limits of the FWD checks, and what each may do to a record."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from fieldinv.model.plan.fields import ONE_OR_MORE, Force, Fraction, TomlTable, quantity, suggestion

CHECK_NAMES = (
    "clipping", "dead", "reversed", "drift", "pulse", "noise", "roll-off", "range", "stated-peaks",
    "non-decreasing", "position", "load-target", "load-repeatability", "deflection-repeatability",
    "stiffness", "offsets", "geometry", "failed-before",
    "unit", "load", "plate", "temperature", "place", "station-unit", "mixed-places", "row",
    "frozen", "too-hot",
)  # fmt: skip
"""The checks that a plan can soften, harden or turn off. From `unit` on, they are kinds of finding."""


def _names(written: Any) -> tuple[str, ...]:
    names = tuple(str(name).strip().lower().replace("_", "-").replace(" ", "-") for name in written)
    for name in names:
        if name not in CHECK_NAMES:
            raise ValueError(f"unknown check {name!r}; {suggestion(name, list(CHECK_NAMES))}")
    return names


_Names = Annotated[tuple[str, ...], BeforeValidator(_names), ONE_OR_MORE]
_Deflection = Annotated[float, quantity("deflection", 0)]
_Ratio = Annotated[float, quantity("number", 0)]


class CheckLimits(TomlTable):
    """docs/checks.md explains each key."""

    fail: _Names = ()
    warn: _Names = ()
    off: _Names = ()
    clipping: Annotated[float, quantity("number", 0.1, 1)] = 0.995
    least_motion: Annotated[float, quantity("deflection", 1e-9)] = 1e-6
    drift: _Ratio = 1.5
    second_impact: Annotated[float, quantity("number", 0.15, 1)] = 0.25
    rebound_gap: Annotated[float, quantity("time", 0)] = 0.04
    noise: _Deflection = 2e-6
    roll_off: _Ratio = 0.1
    range: _Deflection = 2e-3
    stated_peaks: Fraction = 0.05
    non_decreasing: Fraction = 0.03
    position: Fraction = 0.2
    target_load: Force | None = None
    load_target: Fraction = 0.1
    load_level: Fraction = 0.1
    load_repeatability: Fraction = 0.02
    load_allowance: Force = 180.0
    deflection_repeatability: Fraction = 0.01
    deflection_allowance: _Deflection = 2e-6

    @model_validator(mode="after")
    def _one_fate_each(self) -> Self:
        listed = [*set(self.fail), *set(self.warn), *set(self.off)]
        for name in listed:
            if listed.count(name) > 1:
                raise ValueError(f"expected {name!r} in only one of fail, warn and off")
        return self
