"""The uncertainty of measurements (Hadidi ch. 2, after NIST Technical Note 1297), and of recorded noise."""

from dataclasses import dataclass
from math import hypot, isfinite, sqrt
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base import arguments
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import ArgumentError


@dataclass(frozen=True)
class Uncertainty:
    """A standard uncertainty. Those of independent sources combine with `+`, as the root sum of squares."""

    standard: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "standard", arguments.number(self.standard, "standard"))
        if not (isfinite(self.standard) and self.standard >= 0):
            raise ArgumentError(f"expected an uncertainty of zero or more, got {self.standard}")

    @classmethod
    def from_readings(cls, readings: ArrayLike) -> "Uncertainty":
        """That of the mean of repeated readings (type A)."""
        values = arguments.array(readings, "readings")
        if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all():
            raise ArgumentError("expected a list of at least two finite readings")
        return cls(float(values.std(ddof=1)) / sqrt(len(values)))

    @classmethod
    def from_expanded(cls, expanded: float, coverage: float = 2.0) -> "Uncertainty":
        """From a certificate's plus-or-minus and its coverage factor."""
        return cls(arguments.number(expanded, "expanded") / _coverage(coverage))

    @classmethod
    def from_limits(cls, low: float, high: float, probability: float = 1.0) -> "Uncertainty":
        """From limits that hold the value with this probability: evenly if it is certain, else normally."""
        low, high = arguments.number(low, "low"), arguments.number(high, "high")
        probability = arguments.number(probability, "probability")
        if not low <= high:
            raise ArgumentError(f"expected the lower limit first, got {low} and {high}")
        if not 0 < probability <= 1:
            raise ArgumentError(f"expected a probability above 0 and at most 1, got {probability}")
        coverage = sqrt(3) if probability == 1 else NormalDist().inv_cdf((1 + probability) / 2)
        return cls((high - low) / 2 / coverage)

    def expanded(self, coverage: float = 2.0) -> float:
        """Half the width of an interval: about 95 % for a coverage factor of 2, and over 99 % for 3."""
        return _coverage(coverage) * self.standard

    def __add__(self, other: "Uncertainty") -> "Uncertainty":
        if not isinstance(other, Uncertainty):
            return NotImplemented
        return Uncertainty(hypot(self.standard, other.standard))

    def __float__(self) -> float:
        return float(self.standard)


def _coverage(factor: float) -> float:
    factor = arguments.number(factor, "coverage")
    if not factor > 0:
        raise ArgumentError(f"expected a coverage factor above zero, got {factor}")
    return factor


def noise_covariance(records: ArrayLike, *, stationary: bool = False) -> Floats:
    """The covariance of the data's errors, from records of noise alone (Hadidi 7-2).

    Parameters
    ----------
    records
        One row for each record, as long as the data. No mean is removed: an offset is an error too.
    stationary
        Take the covariance to depend on the lag alone. A few records are then enough, where otherwise
        there must be many more records than samples.
    """
    noise = np.atleast_2d(arguments.array(records, "records"))
    if noise.ndim != 2 or not noise.size or not np.isfinite(noise).all():
        raise ArgumentError("expected finite noise records of equal length, one row each")
    covariance = noise.T @ noise / len(noise)
    if not stationary:
        return covariance
    # Dividing every lag by the whole length keeps the matrix positive definite.
    lags = np.arange(len(covariance))
    by_lag = np.array([covariance.trace(lag) for lag in lags]) / len(lags)
    return by_lag[abs(lags - lags[:, None])]
