"""A rig's `[encoder]`, `[[thermometer]]` and `[[output]]` tables: what a trailer has beside its sensors."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, StrictBool, model_validator

from fieldinv._base import units
from fieldinv.model.plan.fields import ANY_CASE, TomlTable, quantity
from fieldinv_drivers.sensitivity import read_volts


def _like(pattern: str, example: str) -> AfterValidator:
    def check(written: str) -> str:
        if not re.fullmatch(rf"[^/:,]+/{pattern}", written):
            raise ValueError(f'expected a name like "{example}", got {written!r}')
        return written

    return AfterValidator(check)


def _volts_a_degree(written: object) -> float:
    voltage, _, unit = str(written).partition("/")
    if units.dimension_of(unit) != "temperature":
        raise ValueError(f'expected volts a degree, such as "10 mV/°C", got {written!r}')
    return read_volts(voltage) / units.factor(unit, "temperature")


def _unquoted(written: object) -> object:
    return int(written) if isinstance(written, str) and re.fullmatch(r"\s*[-+]?\d\s*", written) else written


Polarity = Annotated[Literal[1, -1], BeforeValidator(_unquoted)]


def module_of(terminal: str) -> str:
    """The NI device that an input, a counter or a line belongs to."""
    return terminal.partition("/")[0]


class Encoder(TomlTable):
    counter: Annotated[str, _like(r"_?ctr\d+", "cDAQ1Mod5/ctr0")]
    distance: Annotated[float, quantity("thickness", 1e-6, 10)]
    """How far the trailer travels for each pulse."""
    quadrature: StrictBool = True
    """Whether it has two signals, and so counts down when the trailer backs."""
    polarity: Polarity = 1
    """1 when driving forward counts up."""

    @model_validator(mode="after")
    def _has_a_direction(self) -> Self:
        if self.polarity == -1 and not self.quadrature:
            raise ValueError("polarity: an encoder with one signal always counts up")
        return self


class Thermometer(TomlTable):
    measures: Annotated[Literal["air", "surface", "asphalt"], ANY_CASE]
    input: Annotated[str, _like(r"ai\d+", "cDAQ1Mod6/ai0")]
    sensor: Annotated[Literal["thermocouple", "rtd", "voltage"], ANY_CASE]
    type: Annotated[Literal["e", "j", "k", "n", "t"] | None, ANY_CASE] = None
    """The letter of a thermocouple's type."""
    wires: Annotated[Literal[2, 3, 4], BeforeValidator(_unquoted)] = 3
    """How many wires an RTD has. It is taken to be a Pt100."""
    sensitivity: Annotated[float | None, BeforeValidator(_volts_a_degree)] = None
    zero: Annotated[float, quantity("temperature", -300, 300)] = 0.0
    """The temperature at which a voltage sensor gives 0 V."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key, sensor in (("type", "thermocouple"), ("sensitivity", "voltage")):
            if self.sensor == sensor and getattr(self, key) is None:
                raise ValueError(f"{key} is missing; a {sensor} sensor needs it")
            if self.sensor != sensor and getattr(self, key) is not None:
                raise ValueError(f"{key}: only a {sensor} sensor has one")
        return self

    def degrees(self, reading: float) -> float:
        """Celsius, from what the driver reads on its input."""
        return reading if self.sensitivity is None else self.zero + reading / self.sensitivity


class Output(TomlTable):
    name: str
    line: Annotated[str, _like(r"port\d+/line\d+", "cDAQ1Mod7/port0/line0")]
    enabled: StrictBool = False
    """Without it, the line is never touched."""
    pulse: Annotated[float, quantity("time", 0.01, 2)] = 0.2
    """How long it stays on."""
    active: Annotated[Literal["high", "low"], ANY_CASE] = "high"
    """The level at which it is on. The other is its safe state."""
    hammer: str | None = None
    """The load cell of the hammer that it fires, when there are two."""
