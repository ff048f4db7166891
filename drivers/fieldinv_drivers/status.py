"""How each of a rig's accessories is doing. None of them can stop a survey, so each must be seen."""

from dataclasses import dataclass

from fieldinv._base import units
from fieldinv_drivers.rig_accessories import Thermometer


@dataclass(frozen=True)
class Status:
    """Of one accessory, which `part` names."""

    part: str
    summary: str
    """A word or a reading, for a line of the screen."""
    trouble: str = ""
    """What is wrong and what to do; empty if nothing is."""


def wheel_status(metres: float | None, system: units.System) -> Status:
    if metres is None:
        trouble = (
            "The distance wheel cannot be read, so chainages follow the plan's spacing. Check its module."
        )
        return Status("Wheel", "no reading", trouble)
    return Status(
        "Wheel", f"{units.shown(metres, 'distance', system):.1f} {units.unit_of('distance', system)}"
    )


def thermometer_status(thermometer: Thermometer, degrees: float | None, system: units.System) -> Status:
    part = thermometer.measures.capitalize()
    if degrees is None:
        said = f"The {part.lower()} thermometer gives no reading. Check its wires on {thermometer.input}."
        return Status(part, "no reading", said)
    return Status(
        part, f"{units.shown(degrees, 'temperature', system):.1f} {units.unit_of('temperature', system)}"
    )
