"""What an FWD itself did to its deflections: a gain, a lag, and a loss of low frequencies.

    H(s) = gain exp(-s delay) / (1 + 2 b w / s + (w / s)^2),    s = i omega,  w = 2 pi low_cut

The divisor is a geophone's response, or what is left of one after a maker's correction. The gain is that of
all the sensors over the load cell's. It shows because travel times fix stiffness over density whatever the
gains, while amplitudes fix stiffness with them.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.inference.priors import Prior, Usual
from fieldinv.inference.problem import Problem
from fieldinv.model import assumptions
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Traces
from fieldinv.model.structure import Unknown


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
