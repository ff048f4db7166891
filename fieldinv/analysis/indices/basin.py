"""Normalised deflections, the shape of the basin, surface moduli, and the modulus under a light plate.

Each function returns (cases,): its value under each case of error (see `propagation`).
"""

from math import inf, pi

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv._base.units import FOOT
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.model.finding import Finding
from fieldinv.model.record import DEVICE_MODULUS, DEVICE_PLATE_FACTOR, DEVICE_POISSON
from fieldinv.model.result import NORMAL_90

DIFFERENCES = {"sci": (0.0, 0.3), "bdi": (0.3, 0.6), "bci": (0.6, 0.9)}
"""The distances (m) behind the surface curvature, base damage and base curvature indices."""


def normalised(inputs: Inputs, sensor: int) -> Floats:
    """A sensor's peak scaled in proportion to the plan's reference load, m."""
    return inputs.peaks[sensor] * inputs.to_reference_load


def difference(inputs: Inputs, near: float, far: float) -> Floats:
    """Of the normalised deflections at two distances (m), m."""
    return (inputs.at(near) - inputs.at(far)) * inputs.to_reference_load


def area(inputs: Inputs) -> Floats:
    """The section of the basin out to three feet over the centre deflection, m.

    AREA = 6 in (1 + 2 d12 / d0 + 2 d24 / d0 + d36 / d0), with the offsets in inches (AASHTO 1993).
    """
    centre, first, second, third = (inputs.at(feet * FOOT) for feet in range(4))
    return FOOT / 2 * (1 + (2 * first + 2 * second + third) / centre)


def impulse_stiffness(inputs: Inputs) -> Floats:
    """The peak load over the centre deflection, N/m."""
    return inputs.load / inputs.at(0.0)


def surface_modulus(inputs: Inputs, offset: float, sensor: int) -> Floats:
    """The modulus (Pa) of the half-space that would deflect as much, by Boussinesq.

    Under a plate of radius a, E = f (1 - v^2) P / (pi a d), with f = 2 if it is flexible and pi / 2 if rigid.
    At an offset r (m) of two radii or more, the load counts as a point: E = (1 - v^2) P / (pi r d).
    """
    load, factor = inputs.load, (1 - inputs.settings.poisson**2) / pi
    if abs(offset) < 1e-3:
        shape = pi / 2 if inputs.drop.is_rigid or inputs.plan.plate == "rigid" else 2
        return shape * factor / inputs.radius * load / inputs.positive(sensor)
    if abs(offset) < 1.999 * inputs.radius:
        raise Withheld("within two plate radii of the centre the load is not a point")
    return factor / abs(offset) * load / inputs.positive(sensor)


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
    found = _factor(inputs) * inputs.load / (pi * inputs.radius * inputs.positive(sensor))
    # All that is sure of a stiffer ground is that it reaches the end of the formula's range.
    return found + max(found[0] - _greatest_evd(inputs), 0) / NORMAL_90 * inputs.error["interpolation"]


def _greatest_evd(inputs: Inputs) -> float:
    """TP BF-StB's formula ends at 70 MPa under 0.1 MPa, which is a settlement: more weight reads more."""
    pressure = float(inputs.load[0]) / (pi * inputs.radius**2)
    return 70e6 * max(round(pressure / 1e5, 1), 1) if _factor(inputs) == _GERMAN_FACTOR else inf


def beyond_the_formula(inputs: Inputs, found: float) -> list[Finding]:
    """It holds back only a rule whose limit is beyond the formula's range too."""
    if found <= (most := _greatest_evd(inputs)):
        return []
    is_needed = any(
        rule.quantity == "evd" and (rule.max or rule.min or 0) > most for rule in inputs.plan.all_limits
    )
    said = "evd is {}, but its formula holds only to {}".format(
        *(inputs.text(each, "modulus") for each in (found, most))
    )
    remedy = "use a heavier weight or, if the device measures its load, set plate and poisson under [indices]"
    return [Finding("too-stiff", said, remedy, ("evd",) if is_needed else ())]


def beside_the_device(inputs: Inputs, found: float) -> list[Finding]:
    """A note when the device's own modulus is another, as when it converts to a different test's."""
    own = inputs.record.columns.get(DEVICE_MODULUS)
    if not own or abs(1e6 * own / found - 1) < 0.01:
        return []
    said = (
        f"the device itself gave {inputs.text(1e6 * own, 'modulus')}, by other constants or a conversion "
        f"of its own; evd is {inputs.text(found, 'modulus')}"
    )
    return [Finding("device", said)]


def _factor(inputs: Inputs) -> float:
    device, plate = inputs.record.columns, inputs.plan.plate
    is_planned = "poisson" in inputs.settings.model_fields_set
    if not is_planned and DEVICE_POISSON not in device and plate != "flexible":
        return _GERMAN_FACTOR
    poisson = inputs.settings.poisson if is_planned else device.get(DEVICE_POISSON, inputs.settings.poisson)
    shape = _PLATE_FACTORS[plate] if plate else device.get(DEVICE_PLATE_FACTOR, _PLATE_FACTORS["rigid"])
    return shape * (1 - poisson**2)
