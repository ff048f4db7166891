"""A harmonic record as a sounding, and the checks on it."""

import numpy as np

from fieldinv._base.errors import AnalysisError
from fieldinv.methods.profile.sounding import Sounding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Readings, Record
from fieldinv.model.result import Check

_COLUMNS = ("frequency", "offset", "real", "imag")
_FEWEST_READINGS = 6
_MOST_SENSORS = 200
_STATIC = 1e-3
"""A reading at zero frequency is modelled at this one, Hz."""
_PLAUSIBLE = (1e-14, 1e-3)
"""The largest compliance lies between these on any ground, m/N."""


def harmonic_sounding(record: Record, plan: Plan) -> Sounding:
    """Arrange the rows by frequency and sensor. Repeated readings are averaged; zeros count as missing."""
    if not isinstance(record.data, Readings) or not set(_COLUMNS) <= record.data.columns.keys():
        raise AnalysisError(f"a harmonic record needs readings with the columns {', '.join(_COLUMNS)}")
    columns = [record.data.columns[name] for name in _COLUMNS]
    if len({column.shape for column in columns}) > 1 or not columns[0].size or not np.isfinite(columns).all():
        raise AnalysisError("a harmonic record needs columns of finite numbers, all of one length")
    frequency, offset, real, imag = columns
    recorded, sensor = np.unique(offset, return_inverse=True)
    if len(recorded) > _MOST_SENSORS:
        raise AnalysisError(f"expected at most {_MOST_SENSORS} different offsets, got {len(recorded)}")
    frequencies, row = np.unique(np.maximum(frequency, _STATIC), return_inverse=True)
    sums, counts = np.zeros((2, len(frequencies), len(recorded)), dtype=complex)
    np.add.at(sums, (row, sensor), real + 1j * imag)
    np.add.at(counts, (row, sensor), (real != 0) | (imag != 0))
    kept = plan.geometry.kept(len(recorded))
    compliance = (sums / np.maximum(counts.real, 1))[:, kept]
    low, high = plan.window.band or (0.0, np.inf)
    return Sounding(
        omegas=2 * np.pi * frequencies.astype(complex),
        offsets=np.array(plan.geometry.offsets_of(recorded.tolist()))[kept],
        radius=plan.geometry.plate_radius or record.plate_radius or 0.0,
        compliance=compliance,
        drive=np.ones(len(frequencies)),
        sensor_gain=plan.errors.sensor_gain,
        load_gain=plan.errors.load_gain,
    ).at(np.flatnonzero((low <= frequencies) & (frequencies <= high) & compliance.any(axis=1)))


def check_readings(sounding: Sounding) -> tuple[Check, ...]:
    coverage = _coverage(sounding)
    return (coverage,) if coverage.status == "fail" else (coverage, _scale(sounding), _sign(sounding))


def _coverage(sounding: Sounding) -> Check:
    count = len(sounding.readings)
    if count < _FEWEST_READINGS:
        return Check(
            "coverage",
            "fail",
            f"a profile needs at least {_FEWEST_READINGS} readings other than zero in the plan's band; "
            f"there are {count}. Measure at more frequencies or offsets",
        )
    low, high = sounding.frequencies[[0, -1]]
    return Check("coverage", "pass", f"{count} readings from {low:.3g} to {high:.3g} Hz")


def _scale(sounding: Sounding) -> Check:
    largest = np.abs(sounding.readings).max()
    if _PLAUSIBLE[0] < largest < _PLAUSIBLE[1]:
        return Check("scale", "pass", "the response is of a size that ground can give")
    return Check("scale", "fail", f"no ground gives a largest response of {largest:.3g} m/N; check the units")


def _sign(sounding: Sounding) -> Check:
    """Under the plate the ground takes energy from the load, and at low frequency it moves with it."""
    under = np.flatnonzero((np.abs(sounding.offsets) <= sounding.radius) & sounding.measured.any(axis=0))
    if not len(under):
        return Check("sign", "pass", "no sensor is under the plate, so the sign cannot be checked")
    readings = sounding.compliance[sounding.measured[:, under[0]], under[0]]
    phases = readings / np.abs(readings)
    if phases[:3].real.mean() < -0.5 and phases.imag.mean() > -0.1:
        return Check("sign", "fail", "the plate moves against the load: give downward motion as positive")
    if phases.imag.sum() > max(3 * np.sqrt(len(phases)) * np.diff(phases.imag, prepend=0).std() / 1.4, 0.01):
        return Check(
            "sign",
            "fail",
            "the plate leads the load: change the sign of imag, for the time factor is exp(+iwt)",
        )
    return Check("sign", "pass", "the plate follows the load")
