"""The kinds of value that a plan holds: quantities with units, and things that may be unknown."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from math import inf
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainValidator, model_validator

from fieldinv._base import units
from fieldinv.inference.priors import Prior

Table: TypeAlias = dict[str, Any]


def folded(table: Mapping[Any, Any]) -> Table:
    """The table with its keys in lower case."""
    return {str(key).strip().lower(): value for key, value in table.items()}


class TomlTable(BaseModel):
    """A table of a plan or a rig: immutable, blind to its keys' case, and strict about their spelling."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, written: Any) -> Any:
        if not isinstance(written, dict):
            return written
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        if len(stated := folded(written)) < len(written):
            raise ValueError("a key is given twice, in different letter cases")
        for key in stated.keys() - set(keys):
            raise ValueError(f"unknown key {key!r}; {suggestion(key, keys)}")
        return stated


def suggestion(wrong: str, choices: list[str]) -> str:
    """What a misspelt word probably meant, or else the choices."""
    close = get_close_matches(wrong, choices, n=1, cutoff=0.7)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {', '.join(choices)}"


@dataclass(frozen=True)
class Scale:
    """Reads one kind of quantity (see `units.KINDS`) and holds it to what is physically possible."""

    kind: str
    least: float = -inf
    most: float = inf
    logarithmic: bool = False
    """Whether a bare range is log-uniform."""
    computed_up_to: float = inf
    """Larger values are computed as this. Poisson's ratio of 0.5 is usual in standards, but gives no finite
    Vp.
    """

    def read(self, written: object) -> float:
        return self.within(units.parse(written, units.KINDS[self.kind].dimension), repr(written))

    def within(self, value: float, written: str) -> float:
        if self.least <= value <= self.most:
            return min(value, self.computed_up_to)
        side, limit = ("least", self.least) if value < self.least else ("most", self.most)
        raise ValueError(f"expected at {side} {units.text(limit, self.kind)}, got {written}")


@dataclass(frozen=True)
class FromColumn:
    """A value that each row of a table gives for itself."""

    heading: str
    unit: str | None = None

    def number_in(self, row: Mapping[str, float]) -> float | None:
        """As written. Letter case and punctuation do not matter in the heading."""
        return {_letters(heading): value for heading, value in row.items()}.get(_letters(self.heading))


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


Given: TypeAlias = float | Prior | FromColumn


def quantity(kind: str, least: float = -inf, most: float = inf) -> BeforeValidator:
    """For `Annotated[float, quantity("load", 0)]`: text with a unit, held in SI."""
    return BeforeValidator(Scale(kind, least, most).read)


def unit_of(dimension: units.Dimension) -> AfterValidator:
    """For `Annotated[str, unit_of("length")]`: the name of a unit."""

    def known(unit: str) -> str:
        units.factor(unit, dimension)
        return unit

    return AfterValidator(known)


def uncertain(scale: Scale) -> PlainValidator:
    """For `Annotated[Given, uncertain(...)]`: a value, a range, a prior or a table's column."""
    return PlainValidator(lambda written: read_given(written, scale))


def read_given(written: Any, scale: Scale) -> Given:
    if isinstance(written, list | tuple):
        return Prior(*_range(written, scale), "log-uniform" if scale.logarithmic else "uniform")
    if isinstance(written, dict):
        return _from_table(folded(written), scale)
    return scale.read(written)


def _range(written: Any, scale: Scale) -> tuple[float, float]:
    if not isinstance(written, list | tuple) or len(written) != 2:
        raise ValueError(f"expected one value, or a range of two, got {written!r}")
    return scale.read(written[0]), scale.read(written[1])


def _from_table(written: dict[str, Any], scale: Scale) -> Given:
    keys = written.keys()
    dimension = units.KINDS[scale.kind].dimension
    if {"column"} <= keys <= {"column", "unit"}:
        if "unit" in keys:
            units.factor(str(written["unit"]), dimension)
        return FromColumn(str(written["column"]), written.get("unit"))
    if {"mean", "sd"} <= keys <= {"mean", "sd", "range"}:
        bounds = _range(written["range"], scale) if "range" in keys else (scale.least, scale.most)
        return Prior.gaussian(scale.read(written["mean"]), units.parse(written["sd"], dimension), *bounds)
    if keys == {"range", "prior"} and written["prior"] in ("uniform", "log-uniform"):
        return Prior(*_range(written["range"], scale), written["prior"])
    raise ValueError(
        'expected { column = ... }, { mean = ..., sd = ... } or { range = [...], prior = "uniform" or '
        f'"log-uniform" }}, got the keys {", ".join(keys) or "none"}'
    )


def _as_text(written: object) -> object:
    return str(written).strip() if isinstance(written, str | int | float | date) else written


ANY_CASE = BeforeValidator(lambda written: written.strip().lower() if isinstance(written, str) else written)
"""For `Annotated[Literal[...], ANY_CASE]`."""
ONE_OR_MORE = BeforeValidator(lambda written: written if isinstance(written, list | tuple) else [written])
"""For `Annotated[tuple[...], ONE_OR_MORE]`: one item needs no brackets."""

Label: TypeAlias = Annotated[str, BeforeValidator(_as_text)]
"""A lane, a section or a job may be called 1 as well as "1"."""
Length: TypeAlias = Annotated[float, quantity("thickness", 1e-6)]
Offset: TypeAlias = Annotated[float, quantity("distance", -1e4, 1e4)]
Time: TypeAlias = Annotated[float, quantity("time")]
Frequency: TypeAlias = Annotated[float, quantity("frequency", 0)]
Force: TypeAlias = Annotated[float, quantity("load", 0)]
Modulus: TypeAlias = Annotated[float, quantity("modulus", 1e4, 1e12)]
Speed: TypeAlias = Annotated[float, quantity("speed", 1, 2e4)]
Density: TypeAlias = Annotated[float, quantity("density", 10, 2e4)]
Fraction: TypeAlias = Annotated[float, quantity("number", 0, 1)]
