"""The posterior of a user's own forward function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from inspect import signature
from typing import Any, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base import arguments
from fieldinv._base.arrays import Floats, FrozenDict, frozen
from fieldinv._base.errors import ArgumentError
from fieldinv._base.progress import Progress, silent
from fieldinv._base.threads import single_threaded
from fieldinv.inference import density
from fieldinv.inference.least_squares import descend, same_place
from fieldinv.inference.priors import Prior, Priors, even_points
from fieldinv.inference.problem import CorrelatedErrors, Errors, IndependentErrors, Mode, Problem

Spread: TypeAlias = ArrayLike | SupportsFloat

_SEARCHES = ("metropolis", "neighbourhood")


@dataclass(frozen=True, eq=False)
class Inference:
    """What `infer` found. Everything is keyed, and ordered, as the priors were."""

    best: Mapping[str, float]
    """The best fit."""
    draws: Mapping[str, Floats] = field(repr=False)
    """Joint samples of the posterior, equally weighted."""
    convergence: Mapping[str, Any]
    """`converged`, `chains`, `gelman_rubin`, `effective_samples` and `forward_runs`."""
    doubts: tuple[str, ...]
    """Why the draws cannot be relied on. Empty when the run has converged."""

    @property
    def mean(self) -> dict[str, float]:
        return {name: float(draws.mean()) for name, draws in self.draws.items()}

    @property
    def deviation(self) -> dict[str, float]:
        """The standard deviations."""
        return {name: float(draws.std(ddof=1)) for name, draws in self.draws.items()}

    @property
    def covariance(self) -> Floats:
        return np.atleast_2d(np.cov(list(self.draws.values())))

    def interval(self, name: str, probability: float = 0.9) -> tuple[float, float]:
        """The central interval that holds an unknown with this probability."""
        probability = arguments.number(probability, "probability")
        if not 0 < probability < 1:
            raise ArgumentError(f"expected a probability between 0 and 1, got {probability}")
        low, high = np.quantile(self._draws_of(name), [(1 - probability) / 2, (1 + probability) / 2])
        return float(low), float(high)

    def marginal(self, name: str) -> density.Marginal:
        """An unknown's kernel density estimate, as `x` and `density`."""
        return density.marginal(self._draws_of(name))

    def joint_marginal(self, x: str, y: str) -> density.JointMarginal:
        """That of two unknowns, as `x`, `y` and `density`, which has one row for each y."""
        return density.joint_marginal(self._draws_of(x), self._draws_of(y))

    def _draws_of(self, name: str) -> Floats:
        if str(name) not in self.draws:
            raise arguments.refusal("name", f"one of {', '.join(self.draws)}", name)
        return self.draws[name]


def infer(
    forward: Callable[..., ArrayLike],
    priors: Mapping[str, Prior | tuple[float, float]],
    data: ArrayLike,
    errors: Spread,
    *,
    model_errors: Spread = 0.0,
    search: str = "metropolis",
    samples: int | None = None,
    most_runs: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Inference:
    """Find what the data say about the unknowns of any forward function.

    Parameters
    ----------
    forward
        Takes the unknowns by name and predicts the data. It may give NaN for a model that is impossible.
    priors
        Each unknown's `Prior`, or a pair of bounds for a uniform one.
    data
        A number, or a list of them.
    errors, model_errors
        Those of the data and of the forward function, whose covariances add. Each is a standard deviation
        or `Uncertainty`, one for each datum, or a covariance matrix.
    search
        `metropolis` samples exactly; `neighbourhood` approximates, with fewer runs of a slow function.
    samples, most_runs
        Sampling stops at this many effective samples, or after about this many forward runs: by default
        1,000 and 60,000 for `metropolis`, 600 and 2,000 for `neighbourhood`. The search before it is extra.
    seed
        The same seed gives the same answer.
    progress
        Called with a stage and its fraction done. It may raise `Cancelled`.
    """
    from fieldinv.inference import searches
    from fieldinv.inference.papers import metropolis, neighbourhood

    if str(search) not in _SEARCHES:
        raise ArgumentError(f"expected a search among {', '.join(_SEARCHES)}; got {search!r}")
    limits = {"samples": samples, "most_runs": most_runs}
    effort = {name: _count(limit, name) for name, limit in limits.items() if limit is not None}
    progress = arguments.progress(progress)
    problem = _posed(forward, priors, data, errors, model_errors)
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise arguments.refusal("seed", "a whole number of at least 0", seed) from None
    sampler = metropolis.sample if search == "metropolis" else neighbourhood.sample
    with single_threaded():
        modes = searches.find_modes(problem, search, rng, progress)
        starts = 20 + 5 * len(priors) if search == "metropolis" else 0
        modes = _with_other_peaks(problem, modes, starts, rng, progress)
        posterior = sampler(problem, modes, rng, progress, **effort)
    return Inference(
        best=FrozenDict(zip(priors, posterior.best.tolist(), strict=True)),
        draws=FrozenDict(zip(priors, map(frozen, posterior.draws.T), strict=True)),
        convergence=FrozenDict(posterior.diagnostics["convergence"]),
        doubts=posterior.doubts,
    )


def _count(limit: object, name: str) -> int:
    count = arguments.number(limit, name)
    if not 1 <= count < np.inf:
        raise ArgumentError(f"expected samples and most_runs of at least 1, got {name} = {limit}")
    return int(count)


def _refuse_uncallable(forward: Callable[..., ArrayLike], names: list[str]) -> None:
    try:
        signature(forward, follow_wrapped=False).bind(**dict.fromkeys(names))
    except ValueError:  # a compiled function need not say what it takes
        pass
    except TypeError as error:
        raise ArgumentError(f"forward: expected a function that takes {names} by name: {error}") from None


def _with_other_peaks(
    problem: Problem, modes: list[Mode], starts: int, rng: np.random.Generator, progress: Progress
) -> list[Mode]:
    """A pavement has a few rival fits at most, but nothing is known of this function."""
    found = list(modes)
    for index, point in enumerate(problem.priors.spread(even_points(starts, len(problem.priors), rng))):
        progress("Looking for other peaks", index / starts)
        mode = descend(problem, point, iterations=30, tolerance=0.02, known=found)
        if np.isfinite(mode.cost) and not any(same_place(mode.unit, other.unit) for other in found):
            found.append(mode)
    return sorted(found, key=lambda mode: mode.cost)


def _posed(
    forward: Callable[..., ArrayLike],
    priors: Mapping[str, Prior | tuple[float, float]],
    data: ArrayLike,
    errors: Spread,
    model_errors: Spread,
) -> Problem:
    if not isinstance(priors, Mapping) or not priors:
        raise ArgumentError("expected priors as a dictionary that names at least one unknown")
    _refuse_uncallable(forward, list(priors))
    observed = np.atleast_1d(arguments.array(data, "data"))
    if observed.ndim != 1 or not observed.size or not np.isfinite(observed).all():
        raise ArgumentError("expected the data to be a finite number or a flat list of them")

    def predict(values: Floats) -> Floats:
        given = forward(**dict(zip(priors, values, strict=True)))
        predicted = np.atleast_1d(arguments.array(np.nan if given is None else given, "the prediction"))
        if predicted.shape != observed.shape:
            raise ArgumentError(f"expected a prediction of shape {observed.shape}, got {predicted.shape}")
        return np.where(np.isfinite(predicted), predicted, np.nan)

    of_data = _variances("errors", errors, len(observed))
    of_model = _variances("model_errors", model_errors, len(observed))
    each_prior = [_prior(*named) for named in priors.items()]
    return Problem(Priors(each_prior), observed, predict, _summed(of_data, of_model))


def _prior(name: str, given: Prior | tuple[float, float]) -> Prior:
    if isinstance(given, Prior):
        return given
    try:
        low, high = given
        return Prior(float(low), float(high))
    except (TypeError, ValueError):
        raise ArgumentError(f"{name}: expected a Prior or two rising, finite bounds, got {given!r}") from None


def _variances(name: str, spread: Spread, count: int) -> Floats:
    """One for each datum, or their whole covariance."""
    given = arguments.array(spread, name)
    if given.shape not in ((), (count,), (count, count)) or not np.isfinite(given).all():
        raise ArgumentError(
            f"{name}: expected one finite standard deviation, {count} of them, or a {count} by {count} "
            f"covariance; got shape {given.shape}"
        )
    if (np.diag(given) if given.ndim == 2 else given).min() < 0:
        raise ArgumentError(f"{name}: expected no negative standard deviation or variance")
    if given.ndim < 2:
        return np.broadcast_to(given**2, count)
    if abs(given - given.T).max() > 1e-8 * abs(given).max():
        raise ArgumentError(f"{name}: expected a symmetric covariance")
    return given


def _summed(*spreads: Floats) -> Errors:
    if all(spread.ndim == 1 for spread in spreads):
        variances = np.sum(spreads, axis=0)
        if not variances.all():
            raise ArgumentError("errors: expected every datum to have an error above zero")
        return IndependentErrors(np.sqrt(variances))
    covariance = np.sum([np.diag(spread) if spread.ndim == 1 else spread for spread in spreads], axis=0)
    try:
        # Rounding can let a singular matrix through, so each datum must keep some error of its own.
        if (np.diag(np.linalg.cholesky(covariance)) ** 2 > 1e-12 * np.diag(covariance)).all():
            return CorrelatedErrors(covariance)
    except np.linalg.LinAlgError:
        pass
    raise ArgumentError(
        "errors: the covariance is not positive definite; if it comes from few noise records, "
        "use stationary=True or add model_errors"
    )
