"""An FWD's own constants, which are the same all day: each sensor's gain, the lag and the low cut.

Every drop leaves a quadratic likelihood of them, with the road's unknowns integrated out (see
`methods.fwd.device.evidence`). A station counts once, since its drops share their errors, and the stations'
likelihoods multiply. No modulus passes from one station to another.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.result import Estimate, FitState

_FEWEST_STATIONS = 3
"""A judgement: with fewer, an oddity of the road would pass for the device's."""
_LEAST_SHARED, _HALF_SHARED = 0.05, 0.01
"""The share of one station's error that all have in common: at least that of the drawings, and half when the
model errs by this much of the signal, since it errs alike all along a road. Judgements.
"""
_MOST_FAULTY = 2
"""A judgement: more sensors than this that are out together are likelier a fault of the model."""
_GAIN, _FAULTY_GAIN, _FAULTY_SHARE = 0.01, 0.08, 0.1
"""The standard deviation of a calibrated sensor's gain, and of a faulty one's; and how many are. Judgements.
"""
_COMMON_GAIN = 0.02
"""What the load cell's error and the presets' densities, together, can pass off as every sensor's gain."""
_DELAY, _LOW_CUT = 2e-3, 4.0
"""Standard deviations before the data, s and Hz: wider than any device's."""
_LEAST_DELAY_ERROR = 6e-5
"""s. A judgement: damping that the presets have wrong passes for so much delay at every station alike."""
_NOTABLE_GAIN = 0.03
"""A judgement: calibration standards allow 2 %."""
_UNTOLD = (
    "an error that all the sensors share, or the load cell's, cannot be told from a stiffer road, and "
    "one that grows evenly with offset hardly can; only a reference calibration finds those"
)


@dataclass(frozen=True, eq=False)
class DeviceErrors:
    """A deflectometer's own errors, as a survey's drops show them, with their covariance."""

    values: Floats
    """(sensors + 2,): each gain less 1, then the delay (s) and the low cut (Hz)."""
    covariance: Floats
    stations: int
    """How many it rests on."""

    @property
    def gains(self) -> list[Estimate]:
        """1 is true."""
        return [self._estimate(index, "number", 1.0) for index in range(len(self.values) - 2)]

    @property
    def delay(self) -> Estimate:
        return self._estimate(-2, "time")

    @property
    def low_cut(self) -> Estimate:
        found = self._estimate(-1, "frequency")
        return Estimate(max(found.value, 0.0), max(found.low, 0.0), max(found.high, 0.0), found.kind)

    @property
    def sensors_out(self) -> dict[int, str]:
        """By its index, what to say of each sensor whose gain is clearly wrong."""
        return {
            index: f"sensor {index + 1} has read {100 * abs(gain.value - 1):.0f} % "
            + ("high" if gain.value > 1 else "low")
            for index, gain in enumerate(self.gains)
            if abs(gain.value - 1) > _NOTABLE_GAIN and not gain.low - _GAIN < 1 < gain.high + _GAIN
        }

    def is_like(self, other: "DeviceErrors") -> bool:
        """Whether no answer would change by more than about a hundredth of its uncertainty."""
        if (self.stations, len(self.values)) != (other.stations, len(other.values)):
            return False
        return bool((np.abs(self.values - other.values) <= 0.01 * np.sqrt(self.covariance.diagonal())).all())

    @property
    def notes(self) -> list[str]:
        return [*(f"{each} over the survey" for each in self.sensors_out.values()), _UNTOLD]

    def as_json(self) -> dict[str, Any]:
        return {
            "gains": [gain.as_json() for gain in self.gains],
            "delay": self.delay.as_json(),
            "low_cut": self.low_cut.as_json(),
            "stations": self.stations,
            "notes": self.notes,
        }

    def stored(self) -> dict[str, Any]:
        return {
            "values": self.values.tolist(),
            "covariance": self.covariance.tolist(),
            "stations": self.stations,
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "DeviceErrors":
        return cls(np.array(stored["values"]), np.array(stored["covariance"]), stored["stations"])

    def _estimate(self, index: int, kind: str, origin: float = 0.0) -> Estimate:
        return Estimate.normal(origin + self.values[index], np.sqrt(self.covariance[index, index]), kind)


def estimate_device(stations: Iterable[Sequence[FitState]]) -> DeviceErrors | None:
    """From the fits of each station's drops. None unless enough were fitted well by `dynamic`."""
    totals: dict[int, tuple[Floats, float, int]] = {}
    for fits in stations:
        # A survey whose sensors changed in number is judged by its longest part.
        if sound := [each for each in fits if each.device_evidence]:
            size = len(sound[-1].device_evidence)
            found = [each.device_evidence for each in sound if len(each.device_evidence) == size]
            error = np.mean([each.model_error for each in sound])
            total, shared, count = totals.get(size, (np.zeros((size, size + 1)), 0.0, 0))
            shared += float(error / (error + _HALF_SHARED))
            totals[size] = total + np.mean(found, axis=0), shared, count + 1
    total, shared, count = max(totals.values(), key=lambda each: each[-1], default=(np.empty(0), 0.0, 0))
    if count < _FEWEST_STATIONS:
        return None
    total = total / (1 + (count - 1) * max(shared / count, _LEAST_SHARED))
    total = _without_common_gain(total)
    values, covariance = _posterior(total[:, :-1], total[:, -1])
    covariance[-2, -2] += _LEAST_DELAY_ERROR**2
    return DeviceErrors(values, covariance, count)


def sensor_warnings(stations: Sequence[Sequence[FitState]]) -> list[str]:
    """What the crew should know from the latest stations, which are given in order."""
    device = estimate_device(stations)
    if device is None:
        return []
    return [
        f"{each} at the last {device.stations} stations; check its seating and calibration"
        for each in device.sensors_out.values()
    ]


def _without_common_gain(likelihood: Floats) -> Floats:
    """The rows of M and v, with a gain that all sensors share integrated out.

    A drop seems to tell it, but only through the load cell and the presets' densities, and those are wrong in
    the same way at every station.
    """
    sensors = len(likelihood) - 2
    common = likelihood[:sensors].sum(axis=0)
    return likelihood - np.outer(common[:-1], common) / (common[:sensors].sum() + _COMMON_GAIN**-2)


def _posterior(information: Floats, vector: Floats) -> tuple[Floats, Floats]:
    """The mean and the covariance. Sensors are found faulty one at a time, the likeliest first."""
    sensors = len(vector) - 2
    deviations = np.array([*[_GAIN] * sensors, _DELAY, _LOW_CUT if information[-1, -1] else 1e-9])

    def solved(deviations: Floats) -> tuple[float, Floats, Floats]:
        scaled = np.eye(len(vector)) + information * np.outer(deviations, deviations)
        covariance = np.linalg.inv(scaled) * np.outer(deviations, deviations)
        odds = (deviations[:sensors] > _GAIN).sum() * np.log(_FAULTY_SHARE / (1 - _FAULTY_SHARE))
        log_evidence = (vector @ covariance @ vector - np.linalg.slogdet(scaled)[1]) / 2 + odds
        return float(log_evidence), covariance @ vector, covariance

    for _ in range(_MOST_FAULTY):
        trials = np.where(np.eye(sensors, len(vector), dtype=bool), _FAULTY_GAIN, deviations)
        deviations = max([deviations, *trials], key=lambda each: solved(each)[0])
    return solved(deviations)[1:]
