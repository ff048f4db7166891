"""Concrete slabs: their stiffness and support, the load transfer across a joint, and the sign of a void.

This is the AREA method of AASHTO 1993, with the exact basin at the sensors' own offsets in place of Hall's
regression, which holds only for a 5.9 in radius and sensors a foot apart. Arrays are (cases,): see
`propagation`.
"""

from contextlib import suppress
from functools import lru_cache
from math import pi

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.model.record import LOADED_SENSOR, MID_SLAB_BENDING, UNLOADED_SENSOR

_REACH, _LEAST_REACH = 0.95, 0.55
"""m. The method uses the sensors out to three feet, and needs one at two."""
_STIFFNESS_RADII = np.geomspace(0.2, 5.0, 300)
"""m: from a thin slab on rock to a runway on clay."""
_MOST_DEPARTURE = 0.06
"""Of d0. A slab on elastic soil departs from Westergaard's shape by 2 % or so. A judgement."""
_CONCRETE_POISSON = 0.15


def basin(offsets: Floats, radius: float, stiffness_radius: Floats) -> Floats:
    """The deflection times k over the plate's pressure, in Kelvin functions of x = r / l and b = a / l.

    Under the plate it is 1 + b (ker'b ber x - kei'b bei x), and beyond it b (ber'b ker x - bei'b kei x).
    The offsets r, the plate's radius a and the radius of relative stiffness l are in m, and broadcast.
    """
    from scipy import special

    x, b = offsets / stiffness_radius, radius / stiffness_radius
    under = 1 + b * (special.kerp(b) * special.ber(x) - special.keip(b) * special.bei(x))
    far = np.maximum(x, b)
    beyond = b * (special.berp(b) * special.ker(far) - special.beip(b) * special.kei(far))
    return np.where(x < b, under, beyond)


def k_value(inputs: Inputs) -> Floats:
    """The modulus of subgrade reaction under the drop, Pa/m. AASHTO's static value for design is half."""
    return _solve(inputs)[1]


def slab_modulus(inputs: Inputs) -> Floats:
    """E = 12 (1 - v^2) k l^4 / h^3, Pa, for a slab h thick."""
    stiffness_radius, reaction = _solve(inputs)
    stated = inputs.plan.layers[0].poisson if inputs.plan.layers else None
    poisson = stated if isinstance(stated, float) else _CONCRETE_POISSON
    return 12 * (1 - poisson**2) * reaction * stiffness_radius**4 / inputs.slab_thickness**3


def _solve(inputs: Inputs) -> tuple[Floats, Floats]:
    """l from the basin's area over its centre deflection, and then k from that deflection."""
    sensors = {at: sensor for at, sensor in inputs.outward.items() if at <= _REACH}
    if len(sensors) < 3 or max(sensors) < _LEAST_REACH:
        raise Withheld("it needs three sensors within 950 mm of the plate, one of them beyond 550 mm")
    centre, offsets = inputs.at(0.0), np.array(list(sensors))
    shape = np.array([inputs.positive(sensor) for sensor in sensors.values()]) / centre
    area, areas = _area(shape, offsets), _areas(tuple(offsets), inputs.radius)
    if not (areas[0] < area.min() and area.max() < areas[-1]):
        raise Withheld("the basin is too flat or too steep for a slab")
    stiffness_radius = np.exp(np.interp(area, areas, np.log(_STIFFNESS_RADII)))
    expected = basin(offsets[:, None], inputs.radius, stiffness_radius)
    if np.abs(expected[:, 0] / expected[0, 0] - shape[:, 0]).max() > _MOST_DEPARTURE:
        raise Withheld("the basin is not that of a whole slab; test away from joints, edges and cracks")
    return stiffness_radius, inputs.load / (pi * inputs.radius**2) * expected[0] / centre


def _area(shape: Floats, offsets: Floats) -> Floats:
    return np.diff(offsets) @ (shape[1:] + shape[:-1]) / 2


@lru_cache(maxsize=16)
def _areas(offsets: tuple[float, ...], radius: float) -> Floats:
    deflections = basin(np.array(offsets)[:, None], radius, _STIFFNESS_RADII)
    return _area(deflections / deflections[0], np.array(offsets))


_MOST_TRANSFER = 1.05
"""A ratio above 1 by more than two sensors' errors means that the offsets are mixed up. A judgement."""
_LEAST_SPAN = 0.2
"""Of the greatest load. Over less, the line's intercept is mostly noise. A judgement."""
_REPEATABILITY = 0.005
"""The standard deviation of a deflection between drops at one load, as a share of it. A judgement."""
_MOST_BENDING, _BENDING_ERROR = 1.25, 0.02
"""A thin slab on stiff ground has 1.2; with more it is cracked. Slabs of one road differ by about this."""


def bending_factor(inputs: Inputs) -> Floats:
    """What a whole slab loses between the joint's two sensors: measured at mid-slab, or taken from there."""
    if inputs.kind == "mid-slab":
        return 1 / _across(inputs)
    if inputs.settings.bending_factor:
        return np.full_like(inputs.error["slab"], inputs.settings.bending_factor)
    if not 1 <= (found := inputs.record.columns.get(MID_SLAB_BENDING, 0)) <= _MOST_BENDING:
        raise Withheld("no sound mid-slab drop comes before this one")
    return found * (1 + _BENDING_ERROR * inputs.error["slab"])


def load_transfer(inputs: Inputs) -> Floats:
    """The unloaded slab's deflection over the loaded one's, times any bending factor: (cases,), 1 at best."""
    ratio = _across(inputs)
    with suppress(Withheld):
        ratio = ratio * bending_factor(inputs)
    return np.minimum(ratio, max(ratio[0], 1.0))


def _across(inputs: Inputs) -> Floats:
    headed = [int(inputs.record.columns.get(key, 0)) - 1 for key in (LOADED_SENSOR, UNLOADED_SENSOR)]
    if inputs.settings.joint and (inputs.drop.offsets or min(headed) < 0):
        loaded, unloaded = (inputs.sensor_at(offset, inputs.sensors) for offset in inputs.settings.joint)
    elif set(headed) <= set(inputs.drop.kept):
        loaded, unloaded = headed
    else:
        raise Withheld("set joint under [indices] to the offsets on the loaded and the unloaded slab")
    ratio = inputs.peaks[unloaded] / inputs.positive(loaded)
    if ratio[0] > _MOST_TRANSFER:
        raise Withheld("the unloaded slab moves more than the loaded one; check the order of joint's offsets")
    return ratio


def void_intercept(inputs: Inputs) -> Floats:
    """Where the line of centre deflection against load, through the station's drops so far, meets no load.

    Returns (cases,), m. A slab over a void moves before it bears, so its intercept lies above zero. For n
    drops of scatter s, the intercept's variance is s^2 (1 / n + mean(P)^2 / sum((P - mean(P))^2)).
    """
    sensor, drop = inputs.sensor_at(0.0, inputs.outward), inputs.drop
    points = [(inputs.load[0], drop.deflections[sensor])] + [
        (result.load, result.deflections[sensor])
        for result in inputs.earlier
        if result.load and result.deflections and result.offsets == drop.offsets and not result.failed
    ]
    if min(points)[0] > (1 - _LEAST_SPAN) * max(points)[0]:
        raise Withheld("it needs drops at loads 20 % or more apart, and the station has none yet")
    loads, deflections = np.array(points).T
    apart = loads - loads.mean()
    slope = apart @ deflections / (apart @ apart)
    intercept = deflections.mean() - slope * loads.mean()
    residual = deflections - intercept - slope * loads
    scatter = max(
        np.hypot(inputs.plan.errors.peak_noise, _REPEATABILITY * deflections.mean()),
        np.sqrt(residual @ residual / max(len(loads) - 2, 1)),
    )
    deviation = scatter * np.sqrt(1 / len(loads) + loads.mean() ** 2 / (apart @ apart))
    # The drops share one gain, which only scales the line.
    deviation = np.hypot(deviation, inputs.plan.errors.sensor_gain * intercept)
    return intercept + deviation * inputs.error["repeats"]
