"""What an FWD's own electronics and software did to its deflections: a lag, and a loss of low frequencies.

    H(s) = exp(-s delay) / (1 + 2 b w / s + (w / s)^2),    s = i omega,  w = 2 pi low_cut

The second factor is a geophone's response, or what is left of one after a maker's correction.
"""

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.inference.priors import Prior, Usual
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record, Traces
from fieldinv.model.structure import Unknown

_GEOPHONE_DAMPING = 0.7
"""b above: the fraction of critical to which makers shunt their geophones."""
_LOW_CUT = Usual(0.0, 10.0, "gaussian", 0.0, 0.02, odd_share=0.4, odd_deviation=2.5)
"""Hz: none at all, or anything up to an uncorrected geophone's 4.5 Hz. A judgement."""
_ODD_DELAY_SHARE, _ODD_DELAY = 0.4, 1.2e-3
"""s. A judgement: the public records show lags of up to 1.5 ms."""


def device_unknowns(record: Record, plan: Plan) -> dict[str, Unknown]:
    """`delay` (s) and, unless the sensors' response is known, `low_cut` (Hz). `[errors]` overrules."""
    errors, known = plan.errors, plan.dips or _response_is_known(record)
    delay = Prior.gaussian(0.0, errors.timing)
    if not known and "timing" not in errors.model_fields_set:
        delay = Usual(
            -4 * _ODD_DELAY,
            4 * _ODD_DELAY,
            "gaussian",
            0.0,
            errors.timing,
            False,
            _ODD_DELAY_SHARE,
            _ODD_DELAY,
        )
    unknowns = {"delay": Unknown(delay, "time", False)}
    if errors.low_cut or not known:
        unknowns["low_cut"] = Unknown(
            Prior(*errors.low_cut) if errors.low_cut else _LOW_CUT, "frequency", False
        )
    return unknowns


def _response_is_known(record: Record) -> bool:
    """Our own rigs store raw samples, with each input's range and each geophone's constants."""
    sensors = (
        [each for each in record.data.channels if not each.is_load] if isinstance(record.data, Traces) else []
    )
    return bool(sensors) and all(each.limit or each.natural_frequency for each in sensors)


def response(omega: Complexes, delay: float = 0.0, low_cut: float = 0.0) -> Complexes:
    """H at the angular frequencies (frequencies,), rad/s."""
    corner = 2 * np.pi * low_cut / (1j * omega)
    lag: Complexes = np.exp(-1j * omega * delay)
    return lag / (1 + (2 * _GEOPHONE_DAMPING + corner) * corner)


def log_slopes(omega: Complexes, values: Floats) -> Complexes:
    """(unknowns, frequencies): the derivative of ln H by the delay and the low cut, as far as `values` has
    them.
    """
    laplace = 1j * omega
    if len(values) < 2:
        return -laplace[None][: len(values)]
    corner = 2 * np.pi * values[1] / laplace
    slope = (2 * _GEOPHONE_DAMPING + 2 * corner) / (1 + (2 * _GEOPHONE_DAMPING + corner) * corner)
    return -np.array([laplace, slope * 2 * np.pi / laplace])
