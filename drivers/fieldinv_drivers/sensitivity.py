"""Volts, and sensitivities as data sheets write them: "28.8 V/(m/s)", "100 mV/g", "2 mV/V"."""

import re
from dataclasses import dataclass

from fieldinv._base import units

_VOLTAGE = re.compile(r"\s*(\S+?)\s*([muµμ]?)v\s*", re.IGNORECASE)
_PREFIXES = {"": 1.0, "m": 1e-3}


@dataclass(frozen=True)
class Sensitivity:
    volts: float
    """For each SI unit."""
    per: str
    """The dimension that is sensed, or "excitation" for a bridge's V/V."""


def read_volts(written: object) -> float:
    match = _VOLTAGE.fullmatch(str(written))
    if not match:
        raise ValueError(f'expected a voltage in quotes, such as "5 V" or "25 mV", got {written!r}')
    volts = units.parse(match[1], "number") * _PREFIXES.get(match[2].lower(), 1e-6)
    if volts <= 0:
        raise ValueError(f"expected more than 0 V, got {written!r}; a reversed sensor has polarity = -1")
    return volts


def read_sensitivity(written: object) -> Sensitivity:
    voltage, _, unit = str(written).partition("/")
    unit = unit.strip("() ")
    if unit.lower() == "v":
        return Sensitivity(read_volts(voltage), "excitation")
    dimension = units.dimension_of(unit)
    if dimension is None:
        raise ValueError(
            f'expected volts a unit, such as "28.8 V/(m/s)", "100 mV/g" or "2 mV/V", got {written!r}'
        )
    return Sensitivity(read_volts(voltage) / units.factor(unit, dimension), dimension)
