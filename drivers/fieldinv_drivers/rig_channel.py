"""A `[[channel]]` of a rig: one sensor, and how it is wired."""

from datetime import date
from math import inf
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, PlainValidator, model_validator

from fieldinv.model.plan.fields import ANY_CASE, TomlTable, quantity
from fieldinv.model.record import Channel
from fieldinv_drivers.rig_accessories import Polarity, module_of
from fieldinv_drivers.sensitivity import Sensitivity, read_sensitivity, read_volts
from fieldinv_drivers.source import InputStage

_MEASURES: dict[str, Literal["force", "velocity", "acceleration"]] = {
    "load-cell": "force",
    "geophone": "velocity",
    "accelerometer": "acceleration",
}
_NEEDS = {
    "load-cell": ("trigger", "radius"),
    "geophone": ("natural_frequency", "damping"),
    "accelerometer": (),
}
_WIRINGS = {
    "load-cell": ("voltage", "bridge", "iepe"),
    "geophone": ("voltage",),
    "accelerometer": ("voltage", "iepe"),
}
_IEPE_FULL_SCALE = 5.0
"""V. Most IEPE sensors are linear only so far, whatever the module can read."""

Terminals = Literal["default", "differential", "pseudo-differential", "single-ended", "non-referenced"]
Volts = Annotated[float, BeforeValidator(read_volts)]


class RigChannel(TomlTable):
    """One `[[channel]]`: a sensor, and how it is wired."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str
    input: str
    """NI's physical channel, or the number of a DATAQ input, from 0."""
    sensor: Annotated[Literal["load-cell", "geophone", "accelerometer"], ANY_CASE]
    serial: str = ""
    calibrated_on: date | None = None
    """The date of its certificate, for the report."""
    sensitivity: Annotated[Sensitivity, PlainValidator(read_sensitivity)]
    calibration: Annotated[float, quantity("number", 0.5, 2)] = 1.0
    """Multiplies the readings."""
    gain: Annotated[float, quantity("number", 1e-6)] = 1.0
    """Of an amplifier between the sensor and the input."""
    polarity: Polarity = 1
    """1 when downward motion, or compression, gives positive volts."""
    offset: Annotated[float | None, quantity("distance", -1e3, 1e3)] = None
    hammer: str | None = None
    """The load cell whose impacts this sensor records, when there are two."""

    natural_frequency: Annotated[float | None, quantity("frequency", 0.1, 200)] = None
    damping: Annotated[float | None, quantity("number", 0.05, 5)] = None
    trigger: Annotated[float | None, quantity("load", 1e-3)] = None
    radius: Annotated[float | None, quantity("thickness", 1e-4, 5)] = None
    """Of the plate, or of the hammer's tip."""
    capacity: Annotated[float | None, quantity("load", 1)] = None
    """The load at which a bridge gives its mV/V."""

    wiring: Annotated[Literal["voltage", "bridge", "iepe"], ANY_CASE] = "voltage"
    range: Volts = 5.0
    full_scale: Volts | None = None
    """The most that the sensor itself gives, ahead of any amplifier."""
    terminals: Annotated[Terminals, ANY_CASE] = "default"
    excitation: Volts = 2.5
    resistance: Annotated[float, quantity("number", 1)] = 350.0
    delay: Annotated[float | None, quantity("time", -1, 1)] = None
    coupling_frequency: Annotated[float | None, quantity("frequency", 0, 100)] = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in _NEEDS[self.sensor]:
            if getattr(self, key) is None:
                raise ValueError(f"{key} is missing; a {self.sensor} needs it")
        if self.wiring not in _WIRINGS[self.sensor]:
            raise ValueError(f"wiring: expected {' or '.join(_WIRINGS[self.sensor])} for a {self.sensor}")
        if self.natural_frequency and self.sensor != "geophone":
            raise ValueError("natural_frequency: only a geophone has one")
        ratiometric = self.is_load and self.sensitivity.per == "excitation"
        if ratiometric and self.capacity is None:
            raise ValueError("capacity is missing; a sensitivity in mV/V needs the load that gives it")
        if not ratiometric and self.sensitivity.per != self.measures:
            raise ValueError(f"sensitivity: expected volts a unit of {self.measures} for a {self.sensor}")
        if self.trigger and self.trigger * abs(self.volts_per_unit) >= min(self.range, self.saturation):
            raise ValueError("trigger: that load is beyond the channel's range, so it could never be reached")
        return self

    @property
    def is_load(self) -> bool:
        return self.sensor == "load-cell"

    @property
    def measures(self) -> Literal["force", "velocity", "acceleration"]:
        return _MEASURES[self.sensor]

    @property
    def module(self) -> str:
        """The NI device that the input belongs to."""
        return module_of(self.input)

    @property
    def volts_per_unit(self) -> float:
        """At the input, for each SI unit downward."""
        volts = self.sensitivity.volts
        if self.capacity and self.sensitivity.per == "excitation":
            volts *= self.excitation / self.capacity
        return volts * self.gain * self.polarity / self.calibration

    @property
    def saturation(self) -> float:
        """The volts at the input beyond which the sensor no longer follows."""
        return (self.full_scale or (_IEPE_FULL_SCALE if self.wiring == "iepe" else inf)) * self.gain

    def describe(self, reported: InputStage) -> Channel:
        """What a record must say of this channel, given what the device reported. The rig overrides it."""
        coupling = reported.coupling_frequency if self.coupling_frequency is None else self.coupling_frequency
        return Channel(
            name=self.name,
            measures=self.measures,
            scale=1 / self.volts_per_unit,
            offset=self.offset,
            serial=self.serial,
            limit=min(reported.limit, self.saturation),
            delay=reported.delay if self.delay is None else self.delay,
            natural_frequency=self.natural_frequency,
            damping=self.damping,
            coupling_frequency=coupling or None,
        )
