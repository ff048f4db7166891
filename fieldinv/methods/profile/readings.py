"""What a profile is fitted to: surface compliance against frequency and offset, and the checks on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.forward.thin_layers.sizing import Spread
from fieldinv.methods.base import relative_misfit
from fieldinv.model.plan import Plan
from fieldinv.model.record import Readings, Record
from fieldinv.model.result import Check

_COLUMNS = ("frequency", "offset", "real", "imag")
_FEWEST_READINGS = 6
"""A judgement: fewer cannot fix two layers, their interface and the noise."""
_MOST_SENSORS = 200
"""A judgement: no spread is longer, so a table with more offsets has its columns mixed up."""
_STATIC_FREQUENCY = 1e-3
"""Hz. A reading at zero frequency is modelled at this one, where inertia is still nil."""
_PLAUSIBLE_COMPLIANCE = (1e-14, 1e-3)
"""m/N. A judgement: orders beyond hard rock and peat, so that only a wrong unit falls outside."""


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """Downward surface motion for a unit downward force on a plate, with what is known of its errors."""

    omegas: Complexes
    """(frequencies,), rad/s, rising. Below the real axis where a time record was windowed."""
    offsets: Floats
    """(sensors,), m from the plate's centre."""
    radius: float
    """Of the plate, m."""
    compliance: Complexes
    """(frequencies, sensors), m/N, with the time factor exp(+iwt). Zero where nothing was measured."""
    load_strength: Floats
    """(frequencies,), 1 at the strongest. Where it is weak, the sensors' own noise counts for more."""
    sensor_gain: float = 0.0
    """The standard deviation of each sensor's gain, relative."""
    load_gain: float = 0.0
    """That of the load cell's gain."""
    timing: float = 0.0
    """That of the delay between the load and the sensors, s."""
    least_noise: float = 0.0
    """The relative error that the readings are known to have."""
    load_noises: tuple[float, ...] = ()
    """Trial sizes of the error in the load's spectrum, relative to its peak, which all sensors share."""

    @cached_property
    def spread(self) -> Spread:
        return Spread(np.abs(self.offsets), self.radius)

    @property
    def frequencies(self) -> Floats:
        return self.omegas.real / (2 * np.pi)

    @cached_property
    def measured(self) -> NDArray[np.bool_]:
        return self.compliance != 0

    @cached_property
    def readings(self) -> Complexes:
        """(readings,), m/N: the measured cells of `compliance`, row by row."""
        return self.compliance[self.measured]

    def at(self, rows: NDArray[np.intp]) -> "FrequencyResponse":
        """The same response at some of its frequencies."""
        return replace(
            self,
            omegas=self.omegas[rows],
            compliance=self.compliance[rows],
            load_strength=self.load_strength[rows],
        )

    def up_to(self, frequency: float) -> "FrequencyResponse":
        return self.at(np.flatnonzero(self.frequencies <= frequency))

    def thinned(self, count: int) -> "FrequencyResponse":
        """At most `count` frequencies, evenly spread in their square root; the highest is always kept."""
        place = np.sqrt(self.frequencies)
        chosen = [len(place) - 1]
        distance = place[-1] - place
        while len(chosen) < min(count, len(place)):
            chosen.append(int(distance.argmax()))
            distance = np.minimum(distance, np.abs(place - place[chosen[-1]]))
        return self.at(np.unique(chosen))

    def misfit(self, predicted: Complexes) -> float:
        return relative_misfit(predicted, self.readings)


def frequency_response(record: Record, plan: Plan) -> FrequencyResponse:
    """Arrange a harmonic record's rows by frequency and sensor, within the plan's band.

    Repeated readings are averaged, and zeros count as missing. The radius is 0 if nothing gives it.
    """
    if not isinstance(record.data, Readings) or not set(_COLUMNS) <= record.data.columns.keys():
        raise AnalysisError(f"a harmonic record needs readings with the columns {', '.join(_COLUMNS)}")
    columns = [record.data.columns[name] for name in _COLUMNS]
    if len({column.shape for column in columns}) > 1 or not columns[0].size or not np.isfinite(columns).all():
        raise AnalysisError("a harmonic record needs columns of finite numbers, all of one length")
    frequency, offset, real, imag = columns
    recorded, sensor = np.unique(offset, return_inverse=True)
    if len(recorded) > _MOST_SENSORS:
        raise AnalysisError(f"expected at most {_MOST_SENSORS} different offsets, got {len(recorded)}")
    frequencies, row = np.unique(np.maximum(frequency, _STATIC_FREQUENCY), return_inverse=True)
    sums, counts = np.zeros((2, len(frequencies), len(recorded)), dtype=complex)
    np.add.at(sums, (row, sensor), real + 1j * imag)
    np.add.at(counts, (row, sensor), (real != 0) | (imag != 0))
    kept = plan.geometry.kept(len(recorded))
    compliance = (sums / np.maximum(counts.real, 1))[:, kept]
    low, high = plan.window.band or (0.0, np.inf)
    return FrequencyResponse(
        omegas=2 * np.pi * frequencies.astype(complex),
        offsets=np.array(plan.geometry.offsets_of(recorded.tolist()))[kept],
        radius=plan.geometry.plate_radius or record.plate_radius or 0.0,
        compliance=compliance,
        load_strength=np.ones(len(frequencies)),
        sensor_gain=plan.errors.sensor_gain,
        load_gain=plan.errors.load_gain,
    ).at(np.flatnonzero((low <= frequencies) & (frequencies <= high) & compliance.any(axis=1)))


def check_readings(response: FrequencyResponse) -> tuple[Check, ...]:
    count = len(response.readings)
    if count < _FEWEST_READINGS:
        said = (
            f"A profile needs at least {_FEWEST_READINGS} readings other than zero in the plan's band, and "
            f"there are {count}. Measure at more frequencies or offsets."
        )
        return (Check("coverage", "fail", said),)
    low, high = response.frequencies[[0, -1]]
    coverage = Check("coverage", "pass", f"{count} readings from {low:.3g} to {high:.3g} Hz")
    return coverage, _check_scale(response), _check_sign(response)


def _check_scale(response: FrequencyResponse) -> Check:
    largest = np.abs(response.readings).max()
    if _PLAUSIBLE_COMPLIANCE[0] < largest < _PLAUSIBLE_COMPLIANCE[1]:
        return Check("scale", "pass", "the response is of a size that ground can give")
    return Check("scale", "fail", f"No ground deflects by {largest:.3g} m/N. Check the units.")


def _check_sign(response: FrequencyResponse) -> Check:
    """At low frequency the plate moves with the load, and since the ground takes energy it never leads.

    A lead counts when it is three standard errors above the noise.
    """
    under = np.flatnonzero((np.abs(response.offsets) <= response.radius) & response.measured.any(axis=0))
    if not len(under):
        return Check("sign", "pass", "no sensor is under the plate, so the sign cannot be checked")
    readings = response.compliance[response.measured[:, under[0]], under[0]]
    phases = readings / np.abs(readings)
    if phases[:3].real.mean() < -0.5 and phases.imag.mean() > -0.1:
        return Check("sign", "fail", "The plate moves against the load. Give downward motion as positive.")
    # Differences between neighbours hold the noise of two readings, and little of the signal.
    noise = np.diff(phases.imag, prepend=0).std() / 1.4
    if phases.imag.sum() > max(3 * np.sqrt(len(phases)) * noise, 0.01):
        said = "The plate moves before the load. Change the sign of imag, since the time factor is exp(+iwt)."
        return Check("sign", "fail", said)
    return Check("sign", "pass", "the plate follows the load")
