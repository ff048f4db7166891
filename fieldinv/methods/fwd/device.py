"""What an FWD itself did to its deflections: a gain, a lag, and a loss of low frequencies.

    H(s) = gain exp(-s delay) / (1 + 2 b w / s + (w / s)^2),    s = i omega,  w = 2 pi low_cut

The divisor is a geophone's response, or what is left of one after a maker's correction. The gain is that of
all the sensors over the load cell's. It shows because travel times fix stiffness over density whatever the
gains, while amplitudes fix stiffness with them.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from fieldinv._base import units
from fieldinv._base.arrays import Complexes, Floats
from fieldinv.inference.priors import Prior, Usual
from fieldinv.inference.problem import Posterior, Problem
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding
from fieldinv.model.intervals import interval
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Traces
from fieldinv.model.result import Estimate
from fieldinv.model.structure import Unknown

_NOTABLE_DELAY, _NOTABLE_LOW_CUT = 5e-4, 0.2
"""s and Hz. Judgements: under thick asphalt the first moves the base's modulus by a third, and the second
takes 1 % off a peak.
"""


def device_unknowns(record: Record, plan: Plan) -> dict[str, Unknown]:
    """`delay` (s) and, unless the sensors' response is known, `low_cut` (Hz). `[errors]` overrules."""
    errors, known = plan.errors, plan.dips or _response_is_known(record)
    delay = Prior.gaussian(0.0, errors.timing)
    if not known and "timing" not in errors.model_fields_set:
        share, odd = assumptions.ODD_DELAY_SHARE, assumptions.ODD_DELAY
        delay = Usual(-4 * odd, 4 * odd, "gaussian", 0.0, errors.timing, odd_share=share, odd_deviation=odd)
    unknowns = {"delay": Unknown(delay, "time", False)}
    if errors.low_cut or not known:
        low_cut = Prior(*errors.low_cut) if errors.low_cut else assumptions.LOW_CUT
        unknowns["low_cut"] = Unknown(low_cut, "frequency", False)
    return unknowns


def _response_is_known(record: Record) -> bool:
    """Our own rigs store raw samples, with each input's range and each geophone's constants."""
    channels = record.data.channels if isinstance(record.data, Traces) else ()
    sensors = [each for each in channels if not each.is_load]
    return bool(sensors) and all(each.limit or each.natural_frequency for each in sensors)


def evidence(
    problem: Problem, values: Floats, of_the_road: int, used: Sequence[int], sensors: int
) -> tuple[tuple[float, ...], ...]:
    """One drop's likelihood of the device's constants x, with the road's unknowns integrated out.

        ln L = v' x - x' M x / 2,    x = (each sensor's gain less 1, the delay in s, the low cut in Hz)

    Parameters
    ----------
    values
        The unknowns at the best fit: so many `of_the_road`, with any shared gain, and then the others.
    used
        Which of the record's `sensors` the problem's data are of.

    Returns
    -------
    The rows of M, each followed by its element of v, to six digits.
    """
    priors, unit = problem.priors, problem.priors.unit(values)
    residual, jacobian = problem.residual_and_jacobian(unit)
    data = problem.data.reshape(len(used), -1)
    by_device = np.zeros((sensors + 2, len(residual)))
    by_gain = (np.eye(len(used))[:, :, None] * data).reshape(len(used), -1)
    by_device[list(used)] = problem.errors.whiten(by_gain)
    own, slopes = values[of_the_road:], priors.slopes(values)[of_the_road:, None]
    by_device[sensors : sensors + len(own)] = jacobian[of_the_road:] / slopes
    road, precision = jacobian[:of_the_road], priors.precision(unit)[:of_the_road]
    # A flat prior is given the spread of its range, and an unknown at the edge of its range stays there.
    is_held = np.abs(unit[:of_the_road] - 0.5) > 0.499
    hessian = road @ road.T + np.diag(np.maximum(precision, 12.0) + 1e9 * is_held)
    mimicked = np.linalg.solve(hessian, road @ by_device.T).T
    matrix = by_device @ by_device.T - mimicked @ road @ by_device.T
    vector = matrix[:, sensors : sensors + len(own)] @ own - by_device @ residual
    return tuple(tuple(float(f"{each:.6g}") for each in row) for row in np.column_stack([matrix, vector]))


def response(omega: Complexes, values: Mapping[str, float]) -> tuple[Complexes, Complexes]:
    """H at angular frequencies (rad/s), and the derivative of ln H by each of the values, one a row."""
    laplace, gain, damping = 1j * omega, values.get("gain", 1.0), assumptions.GEOPHONE_DAMPING
    corner = 2 * np.pi * values.get("low_cut", 0.0) / laplace
    divisor = 1 + (2 * damping + corner) * corner
    slopes = {
        "gain": np.full_like(laplace, 1 / gain),
        "delay": -laplace,
        "low_cut": -4 * np.pi * (damping + corner) / (divisor * laplace),
    }
    by_values = np.array([slopes[name] for name in values], dtype=complex).reshape(len(values), len(omega))
    lag: Complexes = np.exp(-laplace * values.get("delay", 0.0))
    return gain * lag / divisor, by_values


def is_wrong(gain: Floats) -> NDArray[np.bool_]:
    """Whether gains that all the sensors share amount to a wrong calibration."""
    return np.abs(np.log(gain)) > np.log(assumptions.WRONG_GAIN)


def estimates(unknowns: Mapping[str, Unknown], posterior: Posterior, plan: Plan) -> dict[str, Estimate]:
    """The delay; a low cut if there is one; and a gain that may well be wrong, as it would then be."""
    draws = dict(zip(unknowns, posterior.draws.T, strict=True))
    found = {
        name: interval(best, draws[name], unknown.kind)
        for (name, unknown), best in zip(unknowns.items(), posterior.best, strict=True)
    }
    if "low_cut" in found and found["low_cut"].low < _NOTABLE_LOW_CUT and not plan.errors.low_cut:
        del found["low_cut"]
    if found.pop("gain", None):
        wrong = draws["gain"][is_wrong(draws["gain"])]
        for side, least in zip((wrong[wrong < 1], wrong[wrong > 1]), assumptions.DOUBTED_GAIN, strict=True):
            if len(side) >= least * len(posterior.draws):
                found["gain"] = interval(float(np.median(side)), side, "number")
    return found


def findings(device: Mapping[str, Estimate], cut: Sequence[str]) -> Iterator[Finding]:
    """On the `estimates`. `cut` are the moduli that lie on the bounds of their ranges."""
    if gain := device.get("gain"):
        said = (
            "the calibration may be wrong: for waves of this speed, the deflections are "
            f"{gain.value:.2g} times ({gain.low:.2g} to {gain.high:.2g}) what this load would give"
        )
        remedy = "check the sensitivities of the load cell and the sensors, and their units"
        # Another gain is also a way round a range that is too narrow.
        yield Finding("gain", said, f"widen the range of {cut[0]}, or {remedy}" if cut else remedy)
    if abs(delay := device["delay"].value) > _NOTABLE_DELAY:
        side = "behind" if delay > 0 else "ahead of"
        lag = units.text(abs(delay), "time", digits=2)
        yield Finding("device", f"the fit has the sensors {lag} {side} the load")
    if "low_cut" in device:
        corner = units.text(device["low_cut"].value, "frequency", digits=2)
        yield Finding("device", f"the fit has the sensors losing what is below {corner}")
