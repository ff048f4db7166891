"""What an FWD's own electronics and software did to its deflections: a lag, and a loss of low frequencies.

    H(s) = exp(-s delay) / (1 + 2 b w / s + (w / s)^2),    s = i omega,  w = 2 pi low_cut

The second factor is a geophone's response, or what is left of one after a maker's correction.
"""

from collections.abc import Sequence

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.inference.priors import Prior, Usual
from fieldinv.inference.problem import Problem
from fieldinv.methods.fwd import assumptions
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
        The unknowns at the best fit: so many `of_the_road`, and then the device's.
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


def response(omega: Complexes, delay: float = 0.0, low_cut: float = 0.0) -> Complexes:
    """H at the angular frequencies (frequencies,), rad/s."""
    corner = 2 * np.pi * low_cut / (1j * omega)
    lag: Complexes = np.exp(-1j * omega * delay)
    return lag / (1 + (2 * assumptions.GEOPHONE_DAMPING + corner) * corner)


def log_slopes(omega: Complexes, values: Floats) -> Complexes:
    """(unknowns, frequencies): the derivative of ln H by the delay and the low cut, as far as `values` has
    them.
    """
    laplace = 1j * omega
    if len(values) < 2:
        return -laplace[None][: len(values)]
    corner, damping = 2 * np.pi * values[1] / laplace, assumptions.GEOPHONE_DAMPING
    slope = (2 * damping + 2 * corner) / (1 + (2 * damping + corner) * corner)
    return -np.array([laplace, slope * 2 * np.pi / laplace])
