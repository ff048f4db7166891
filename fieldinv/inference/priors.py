"""What is believed before the data, and the unit cube in which every search works."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import isfinite
from typing import Literal

import numpy as np

from fieldinv._base import arguments
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import ArgumentError

_GAUSSIAN_REACH = 5.0
"""Standard deviations, beyond which less than a millionth of a Gaussian lies."""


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
        if str(self.shape) not in ("uniform", "log-uniform", "gaussian"):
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


@dataclass(frozen=True)
class Usual(Prior):
    """A value that is usually within a `deviation` of its `mean`, and now and then much further off.

    It is a mixture of two Gaussians about the same mean. The data then choose between a narrow interval,
    where they agree with the usual value, and a wide one, where they do not.
    """

    logarithmic: bool = False
    """Whether the deviations are those of the value's natural logarithm."""
    odd_share: float = 0.0
    odd_deviation: float = 0.0


class Priors:
    """Independent priors, mapped to the unit cube, where each is flat, normal or a mixture of two normals.

    Points are rows; any leading axes carry through.
    """

    def __init__(self, priors: Sequence[Prior]) -> None:
        self.each = tuple(priors)
        self.is_gaussian = np.array([prior.shape == "gaussian" for prior in priors], dtype=bool)
        logarithmic = [p.shape == "log-uniform" or (isinstance(p, Usual) and p.logarithmic) for p in priors]
        self._logarithmic = np.array(logarithmic, dtype=bool)
        self._origin = self._stretched(np.array([prior.low for prior in priors]))
        self._span = self._stretched(np.array([prior.high for prior in priors])) - self._origin
        means = np.array([prior.mean if prior.shape == "gaussian" else prior.low for prior in priors])
        self.centre: Floats = np.where(self.is_gaussian, self.unit(means), 0.5)
        self.weight: Floats = self.is_gaussian * self._span / [prior.deviation for prior in priors]
        """One over each usual standard deviation in the cube; zero where the prior is flat."""
        self.odd_share: Floats = np.array([p.odd_share if isinstance(p, Usual) else 0.0 for p in priors])
        self.mixed = np.flatnonzero(self.odd_share)
        """The unknowns that are now and then far from their usual values."""
        self.odd_weight: Floats = self.weight.copy()
        """As `weight`, for those cases."""
        odd_deviations = [p.odd_deviation for p in priors if isinstance(p, Usual) and p.odd_share]
        self.odd_weight[self.mixed] = self._span[self.mixed] / odd_deviations
        share, ratio = self.odd_share[self.mixed], self.weight[self.mixed] / self.odd_weight[self.mixed]
        self.usual_odds: Floats = np.zeros(len(priors))
        """The density of the usual Gaussian over that of the odd one, at their mean."""
        self.usual_odds[self.mixed] = ratio * (1 - share) / share
        self.extra_precision: Floats = self.weight**2 - self.odd_weight**2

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
        squares = 0.5 * (unit - self.centre) ** 2
        if not len(self.mixed):
            return squares @ self.weight**2
        odds = self.usual_odds * np.exp(-squares * self.extra_precision)
        return squares @ self.odd_weight**2 - np.log((1 + odds) / (1 + self.usual_odds)).sum(axis=-1)

    def precision(self, unit: Floats) -> Floats:
        """Of the Gaussian about `centre` whose penalty has the same slope at this point."""
        if not len(self.mixed):
            return self.weight**2
        odds = self.usual_odds * np.exp(-0.5 * (unit - self.centre) ** 2 * self.extra_precision)
        return self.odd_weight**2 + self.extra_precision * odds / (1 + odds)

    def widened(self) -> "Priors":
        """With every mixture replaced by its wider Gaussian, which leaves a search no pit to fall into."""
        return Priors(
            [
                replace(prior, deviation=prior.odd_deviation, odd_share=0.0)
                if isinstance(prior, Usual) and prior.odd_share
                else prior
                for prior in self.each
            ]
        )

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


def even_points(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """A randomly shifted Kronecker sequence on the generalised golden ratio, one row a point.

    SciPy's Sobol points would do as well, but importing them takes longer than a whole inversion.
    """
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    points = rng.random(dimensions) + np.outer(np.arange(count), ratio ** -np.arange(1.0, dimensions + 1))
    return points - np.floor(points)
