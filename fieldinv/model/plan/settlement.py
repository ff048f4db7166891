"""The `[settlement]` table: the strata, the fill's schedule, and the period to forecast."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from fieldinv._base.units import DAY
from fieldinv.model.plan.fields import (
    ANY_CASE,
    Density,
    FromColumn,
    Given,
    Length,
    Scale,
    TomlTable,
    folded,
    quantity,
    uncertain,
)

QUANTITIES: dict[str, str] = {"settlement": "thickness"}
"""The names that a rule may use, as regular expressions, each with its kind (see `units.KINDS`)."""

SCALES = {
    "compression": Scale("number", 1e-4, 0.8, logarithmic=True),
    "modulus": Scale("modulus", 1e4, 1e12, logarithmic=True),
    "permeability": Scale("permeability", 1e-14, 1, logarithmic=True),
    "recompression_ratio": Scale("number", 0.01, 0.9),
    "creep_ratio": Scale("number", 0, 0.2),
    "ocr": Scale("number", 1, 100, logarithmic=True),
}
"""Every property of a stratum that may be unknown."""

SURFACE = "surface"
"""The column of readings that holds the settlement of all the strata together."""

_USUAL_RATIOS = {"recompression_ratio": {"mean": 0.1, "sd": 0.04}, "creep_ratio": {"mean": 0.04, "sd": 0.015}}
"""For a soil whose plan gives none. Judgements: from silt to peat, creep ratios are about 0.02 to 0.07. Early
readings hardly show either ratio, yet a long forecast goes with it, so neither may be taken as known.
"""

_Elapsed: TypeAlias = Annotated[float, quantity("days", 0)]
_Factor: TypeAlias = Annotated[float, quantity("number", 1e-3, 1e3)]


class Sublayer(TomlTable):
    """A sublayer whose properties keep their ratios to the stratum's while those are calibrated."""

    thickness: Length
    compression_factor: _Factor = 1.0
    permeability_factor: _Factor = 1.0


class PlannedStratum(TomlTable):
    name: Annotated[str, ANY_CASE]
    thickness: Length | None = None
    parts: tuple[Sublayer, ...] = ()
    density: Density
    permeability: Annotated[Given, uncertain(SCALES["permeability"])]
    compression: Annotated[Given | None, uncertain(SCALES["compression"])] = None
    modulus: Annotated[Given | None, uncertain(SCALES["modulus"])] = None
    recompression_ratio: Annotated[Given, uncertain(SCALES["recompression_ratio"])] = 0.0
    creep_ratio: Annotated[Given, uncertain(SCALES["creep_ratio"])] = 0.0
    ocr: Annotated[Given, uncertain(SCALES["ocr"])] = 1.0

    @model_validator(mode="wrap")
    @classmethod
    def _with_usual_ratios(cls, written: Any, validate: Callable[[Any], Self]) -> Self:
        if isinstance(written, dict) and "compression" in (stated := folded(written)):
            written = {key: usual for key, usual in _USUAL_RATIOS.items() if key not in stated} | written
        return validate(written)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.name:
            raise ValueError("expected a name, got empty text")
        if (self.thickness is None) == (not self.parts):
            raise ValueError("expected either a thickness or parts")
        if (self.compression is None) == (self.modulus is None):
            raise ValueError("expected either a compression index or, for a stiff soil, a modulus")
        if self.modulus and (idle := self.model_fields_set & {"recompression_ratio", "creep_ratio", "ocr"}):
            raise ValueError(f"{min(idle)} goes with a compression index, not with a modulus")
        if any(isinstance(getattr(self, key), FromColumn) for key in SCALES):
            raise ValueError("expected values or ranges; a stratum takes nothing from a column")
        return self

    @property
    def sublayers(self) -> tuple[Sublayer, ...]:
        return (Sublayer.model_construct(thickness=self.thickness),) if self.thickness else self.parts


class SettlementSettings(TomlTable):
    strata: tuple[PlannedStratum, ...] = Field(alias="stratum", min_length=1, max_length=50)
    fill: tuple[tuple[_Elapsed, Annotated[float, quantity("pressure", 0, 5e6)]], ...] = Field(min_length=2)
    forecast: tuple[_Elapsed, _Elapsed]
    water_table: Annotated[float, quantity("distance", 0)]
    bottom: Annotated[Literal["drained", "sealed"], ANY_CASE] = "drained"
    creep_time: Annotated[float, quantity("days", 60)] = DAY
    noise: Length = 0.0075

    @field_validator("fill")
    @classmethod
    def _in_order(cls, fill: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if fill[0][1] != 0:
            raise ValueError('expected the first point to come before any fill, as ["0 day", "0 kPa"] does')
        if any(earlier[0] >= later[0] for earlier, later in pairwise(fill)):
            raise ValueError("expected each time to be later than the one before it")
        return fill

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.forecast[1] <= max(self.forecast[0], self.fill[0][0]):
            raise ValueError("forecast: expected it to end after it starts, and after the fill starts")
        taken, depth = {SURFACE, "time"}, 0.0
        for stratum in self.strata:
            if stratum.name in taken:
                raise ValueError(f"stratum {stratum.name}: the name is taken; choose another")
            taken.add(stratum.name)
            depth += sum(part.thickness for part in stratum.sublayers)
            if depth > self.water_table and stratum.density <= 1000:
                raise ValueError(f"stratum {stratum.name}: it would float; give its saturated density")
        return self
