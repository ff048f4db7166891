"""The dynamic modulus under a light weight deflectometer's plate, or any plate with one sensor."""

from math import pi

from fieldinv._base.arrays import Floats
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.model.finding import Finding
from fieldinv.model.record import DEVICE_MODULUS, DEVICE_PLATE_FACTOR, DEVICE_POISSON

_GERMAN_FACTOR = 1.5
"""TP BF-StB B 8.3's, which stands for A (1 - v^2)."""
_PLATE_FACTORS = {"rigid": pi / 2, "flexible": 2.0}


def evd(inputs: Inputs) -> Floats:
    """E = A (1 - v^2) p a / s, for the peak pressure p, the plate's radius a and its peak deflection s.

    A is pi / 2 for a rigid plate and 2 for an even pressure. A and v are the plan's, or else those that the
    device recorded. With neither, A (1 - v^2) is 1.5, which gives 22.5 / s (mm) for the 10 kg device.

    Returns
    -------
    (cases,), Pa
    """
    sensor = 0 if len(inputs.drop.deflections) == 1 else inputs.sensor_at(0.0, inputs.outward)
    return _factor(inputs) * inputs.load / (pi * inputs.radius * inputs.positive(sensor))


def beside_the_device(inputs: Inputs, found: float) -> list[Finding]:
    """A note when the device's own modulus is another, as when it converts to a different test's."""
    own = inputs.record.columns.get(DEVICE_MODULUS)
    if not own or abs(1e6 * own / found - 1) < 0.01:
        return []
    return [
        Finding(
            "device",
            f"the device itself gave {inputs.text(1e6 * own, 'modulus')}, by other constants or a conversion "
            f"of its own; evd is {inputs.text(found, 'modulus')}",
        )
    ]


def _factor(inputs: Inputs) -> float:
    device, plate = inputs.record.columns, inputs.plan.plate
    is_planned = "poisson" in inputs.settings.model_fields_set
    if not is_planned and DEVICE_POISSON not in device and plate != "flexible":
        return _GERMAN_FACTOR
    poisson = inputs.settings.poisson if is_planned else device.get(DEVICE_POISSON, inputs.settings.poisson)
    shape = _PLATE_FACTORS[plate] if plate else device.get(DEVICE_PLATE_FACTOR, _PLATE_FACTORS["rigid"])
    return shape * (1 - poisson**2)
