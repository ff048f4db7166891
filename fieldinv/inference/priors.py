"""What is believed before the data, and the unit cube in which every search works."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Literal

import numpy as np

from fieldinv._base import arguments
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import ArgumentError

_GAUSSIAN_REACH = 5.0


@dataclass(frozen=True)
class Prior:
    """One unknown's range, and how belief is spread over it."""

    low: float
    high: float
    shape: Literal["uniform", "log-uniform", "gaussian"] = "uniform"
    mean: float = 0.0
    deviation: float = 1.0

    def __post_init__(self) -> None:
        for name in ("low", "high", "mean", "deviation"):
            object.__setattr__(self, name, arguments.number(getattr(self, name), name))
        if not (isfinite(self.low) and isfinite(self.high) and self.low < self.high):
            raise ArgumentError("expected a range whose first value is below its second")
        if self.shape not in ("uniform", "log-uniform", "gaussian"):
            raise ArgumentError(f"expected a uniform, log-uniform or gaussian prior, got {self.shape!r}")
        if not isfinite(self.mean):
            raise ArgumentError("expected a finite mean")
        if self.shape == "log-uniform" and self.low <= 0:
            raise ArgumentError("expected a log-uniform range to lie above zero")
        if not self.deviation > 0:
            raise ArgumentError("expected a standard deviation above zero")

    @classmethod
    def gaussian(cls, mean: float, deviation: float, low: float = -np.inf, high: float = np.inf) -> "Prior":
        """A normal prior, cut off at the given bounds or else five deviations out."""
        mean, deviation = arguments.number(mean, "mean"), arguments.number(deviation, "deviation")
        low, high = arguments.number(low, "low"), arguments.number(high, "high")
        if not deviation > 0:
            raise ArgumentError("expected a standard deviation above zero")
        reach = _GAUSSIAN_REACH * deviation
        return cls(max(low, mean - reach), min(high, mean + reach), "gaussian", mean, deviation)


class Priors:
    """Independent priors, mapped to the unit cube, where each is flat or normal.

    Points are rows; any leading axes carry through.
    """

    def __init__(self, priors: Sequence[Prior]) -> None:
        self.each = tuple(priors)
        self._logarithmic = np.array([prior.shape == "log-uniform" for prior in priors], dtype=bool)
        self._origin = self._stretched(np.array([prior.low for prior in priors]))
        self._span = self._stretched(np.array([prior.high for prior in priors])) - self._origin
        self.is_gaussian = np.array([prior.shape == "gaussian" for prior in priors], dtype=bool)
        means = np.array([prior.mean for prior in priors])
        self.centre: Floats = np.where(self.is_gaussian, (means - self._origin) / self._span, 0.5)
        self.weight: Floats = self.is_gaussian * self._span / [prior.deviation for prior in priors]
        """One over each standard deviation in the cube; zero where the prior is flat."""

    def __len__(self) -> int:
        return len(self.each)

    def only(self, unknowns: Iterable[int]) -> "Priors":
        return Priors([self.each[index] for index in unknowns])

    def values(self, unit: Floats) -> Floats:
        stretched = self._origin + self._span * unit
        return np.exp(stretched, out=stretched, where=self._logarithmic)

    def unit(self, values: Floats) -> Floats:
        return (self._stretched(values) - self._origin) / self._span

    def slopes(self, values: Floats) -> Floats:
        """The derivative of each value by its coordinate in the cube."""
        return np.where(self._logarithmic, values, 1.0) * self._span

    def penalty(self, unit: Floats) -> Floats:
        """Minus the log density inside the cube, but for a constant."""
        return 0.5 * (((unit - self.centre) * self.weight) ** 2).sum(axis=-1)

    def spread(self, quantiles: Floats) -> Floats:
        """Turn points spread evenly over the cube into points spread as the priors are."""
        if not self.is_gaussian.any():
            return quantiles
        from scipy.special import ndtr, ndtri

        weight = np.where(self.is_gaussian, self.weight, 1.0)
        first, last = ndtr(-self.centre * weight), ndtr((1 - self.centre) * weight)
        normal = self.centre + ndtri(first + quantiles * (last - first)) / weight
        return np.where(self.is_gaussian, np.clip(normal, 0, 1), quantiles)

    def _stretched(self, values: Floats) -> Floats:
        return np.log(values, out=np.array(values, dtype=float), where=self._logarithmic)
