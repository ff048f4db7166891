"""Concrete slabs: the load transfer across a joint, and the sign of a void beneath."""

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.model.record import LOADED_SENSOR, UNLOADED_SENSOR

_MOST_TRANSFER = 1.05
"""A ratio above 1 by more than two sensors' errors means that the offsets are mixed up. A judgement."""
_LEAST_SPAN = 0.2
"""Of the greatest load. Over less, the line's intercept is mostly noise. A judgement."""
_REPEATABILITY = 0.005
"""The standard deviation of a deflection between drops at one load, as a share of it. A judgement."""


def load_transfer(inputs: Inputs) -> Floats:
    """The unloaded slab's deflection over the loaded one's, times the bending factor: (cases,), 1 at best."""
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
    return inputs.settings.bending_factor * ratio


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
    return (
        intercept + np.hypot(deviation, inputs.plan.errors.sensor_gain * intercept) * inputs.error["repeats"]
    )
