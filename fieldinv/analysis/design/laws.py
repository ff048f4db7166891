"""The laws that turn strains into lives, each with the wheels and the place that it was calibrated for.

docs/design.md says which constants were not seen in a published account. The plan may replace any of them.
The report prints the equations that were used.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import pi, sqrt
from typing import Any

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.model.plan.design import DesignSettings, Fatigue, Rutting

NAMES = {
    "aashto-1993": "AASHTO 1993",
    "asphalt-institute": "the Asphalt Institute's laws",
    "irc-115": "IRC:115-2014",
    "irc-37": "IRC:37-2018",
    "austroads": "the Austroads 2004 laws",
    "shell": "the Shell 1978 laws",
    "custom": "the plan's own laws",
}

_LEAST_STRAIN = 1e-6
"""A layer in compression does not crack. This gives it a life beyond any traffic, and keeps that finite."""
_USUAL_BINDER, _USUAL_VOIDS = 0.11, 0.05
_OWN_SETTINGS = (
    *("fatigue", "rutting", "wheel_load", "wheel_pressure", "wheel_spacing", "strain_at"),
    *("temperature", "overlay_modulus", "granular_modulus", "cracked_modulus", "cemented"),
)
_AUSTROADS_REPETITIONS = {"fatigue": 1.1, "rutting": 1.6, "cemented": 12.0}
"""Standard axle repetitions for each equivalent standard axle, in the guide's sample traffic."""


@dataclass(frozen=True)
class Cemented:
    """Austroads' and IRC:37's fatigue of a cemented layer."""

    reliability_factor: float

    @property
    def equation(self) -> str:
        return f"N = {self.reliability_factor:g} ((113000 / E^0.804 + 191) / microstrain)^12, with E in MPa"

    def life(self, tension: Floats, modulus: Floats) -> Floats:
        tolerable = 1e-6 * (113000 / (modulus / 1e6) ** 0.804 + 191)
        return self.reliability_factor * (tolerable / np.maximum(tension, _LEAST_STRAIN)) ** 12


@dataclass(frozen=True)
class OwnCemented:
    """The same by the plan's constants."""

    law: Fatigue

    @property
    def equation(self) -> str:
        law = self.law
        powers = f"strain^-{law.strain_power:g} E^-{law.modulus_power:g}"
        return f"N = {law.coefficient:.4g} {powers}, with E in {law.unit}"

    def life(self, tension: Floats, modulus: Floats) -> Floats:
        return fatigue_life(self.law, tension, modulus)


@dataclass(frozen=True)
class Law:
    """All in SI. The fields are the keys of `[design]` that replace them."""

    fatigue: Fatigue | None
    rutting: Rutting | None
    wheel_pressure: float = 566e3
    wheel_spacing: float = 0.33
    """Between the centres of a pair; 0 for a single wheel."""
    strain_at: str = "greatest"
    wheel_load: float = 40e3
    temperature: float | None = None
    """Degrees Celsius; None leaves it to `reference_temperature` under `[indices]`."""
    overlay_modulus: float = 3e9
    granular_modulus: float = 300e6
    cemented: Cemented | OwnCemented | None = None
    cracked_modulus: float = 500e6
    repetitions: Mapping[str, float] = field(default_factory=dict)
    """Of each law's axles in one standard axle of the traffic; 1 if not listed."""

    @property
    def points(self) -> list[list[float]]:
        """For each place where strains are taken, its distance from each wheel."""
        if not self.wheel_spacing:
            return [[0.0]]
        under, midway = [0.0, self.wheel_spacing], [self.wheel_spacing / 2] * 2
        return [under] if self.strain_at == "wheel" else [under, midway]

    @property
    def radius(self) -> float:
        return sqrt(self.wheel_load / len(self.points[0]) / (pi * self.wheel_pressure))


def rutting_life(law: Rutting, compression: Floats) -> Floats:
    """Standard axles, for the vertical compression at the top of the subgrade."""
    return law.coefficient * np.maximum(compression, _LEAST_STRAIN) ** -law.strain_power


def fatigue_life(law: Fatigue, tension: Floats, modulus: Floats) -> Floats:
    """Standard axles, for the tension at the bottom of asphalt that has this modulus (Pa)."""
    return rutting_life(law, tension) * (modulus / units.factor(law.unit, "pressure")) ** -law.modulus_power


def law_of(settings: DesignSettings) -> Law:
    """The method's law, with whatever the plan states in place of its own."""
    stated: dict[str, Any] = {key: getattr(settings, key) for key in _OWN_SETTINGS}
    law = _published(settings)
    stated["cemented"] = settings.cemented and OwnCemented(settings.cemented)
    stated["repetitions"] = {**law.repetitions, **(settings.repetitions or {})}
    return replace(law, **{key: value for key, value in stated.items() if value is not None})


def _published(settings: DesignSettings) -> Law:
    match settings.method:
        case "asphalt-institute":
            fatigue = _fatigue(0.0796 * _mix_factor(settings), 3.291, 0.854, "psi")
            return Law(fatigue, _rutting(1.365e-9, 4.477), 483e3, 0.345)
        case "irc-115":
            return _indian(0.711e-4, 1.41e-8, "wheel")
        case "irc-37":
            cracking, rutting = (0.5161e-4, 1.41e-8) if settings.reliability > 0.8 else (1.6064e-4, 4.1656e-8)
            law = _indian(cracking * _mix_factor(settings), rutting, "greatest")
            return replace(law, cemented=Cemented(settings.reliability_factor))
        case "austroads":
            binder = 100 * (settings.binder_volume or _USUAL_BINDER)
            coefficient = settings.reliability_factor * (6918e-6 * (0.856 * binder + 1.08)) ** 5
            law = Law(_fatigue(coefficient, 5, 5 * 0.36), _rutting(9300e-6**7, 7), 750e3, 0.33)
            return replace(
                law, cemented=Cemented(settings.reliability_factor), repetitions=_AUSTROADS_REPETITIONS
            )
        case "shell":
            return Law(_fatigue(0.0685, 5.671, 2.363, "psi"), _rutting(6.15e-7, 4), 600e3, 0.315)
    return Law(None, None)


def _indian(cracking: float, rutting: float, strain_at: str) -> Law:
    """The overlay is that of IRC:115's example: a VG30 mix at 35 C."""
    laws = _fatigue(cracking, 3.89, 0.854), _rutting(rutting, 4.5337)
    return Law(*laws, 560e3, 0.31, strain_at, temperature=35.0, overlay_modulus=1695e6)


def _mix_factor(settings: DesignSettings) -> float:
    """C = 10^(4.84 (Vb / (Va + Vb) - 0.69)); 1 for the usual mix, when the plan gives no volumes."""
    if settings.binder_volume is None and settings.air_voids is None:
        return 1.0
    binder = settings.binder_volume or _USUAL_BINDER
    voids = _USUAL_VOIDS if settings.air_voids is None else settings.air_voids
    return 10 ** (4.84 * (binder / (binder + voids) - 0.69))


def _fatigue(coefficient: float, strain_power: float, modulus_power: float, unit: str = "MPa") -> Fatigue:
    return Fatigue(coefficient=coefficient, strain_power=strain_power, modulus_power=modulus_power, unit=unit)


def _rutting(coefficient: float, strain_power: float) -> Rutting:
    return Rutting(coefficient=coefficient, strain_power=strain_power)
