"""Fit a basin of peaks, whichever model predicts it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.inference import searches
from fieldinv.inference.least_squares import descend
from fieldinv.inference.model_error import model_error_scale
from fieldinv.inference.problem import CorrelatedErrors, IndependentErrors, Mode, Posterior, Problem
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.estimate import layered_fit
from fieldinv.methods.fwd.basin_errors import likeness, measurement_errors, mimicked
from fieldinv.methods.fwd.pictures import basin_panel
from fieldinv.model.panels import Curve
from fieldinv.model.plan import Plan
from fieldinv.model.structure import Structure
from fieldinv.signals.drop import Drop

POOR_FIT = 0.05
_LEAST_MODEL_ERROR = 0.003
# Gaussian patches follow two loose unknowns, but no more. Loose is this deviation in the unit cube.
_MOST_LOOSE, _LOOSE = 2, 0.14


@dataclass(frozen=True, eq=False)
class Peaks:
    """The kept sensors of a drop."""

    offsets: Floats
    deflections: Floats
    radius: float
    load: float

    @classmethod
    def of(cls, drop: Drop) -> "Peaks":
        if drop.offsets is None or drop.radius is None or drop.load is None:
            raise AnalysisError("fitting a basin needs its load, offsets and plate radius")
        kept = list(drop.kept)
        return cls(np.array(drop.offsets)[kept], np.array(drop.deflections)[kept], drop.radius, drop.load)


class BasinModel(Protocol):
    def __call__(self, values: Floats) -> Floats: ...

    def linearise(self, values: Floats) -> tuple[Floats, Floats]: ...


class Rival(NamedTuple):
    """Another model, which may be the truer one."""

    model: BasinModel
    shares: Callable[[np.random.Generator, int], Floats]
    """Draws how far, as a share of the way to this model's answer, the truth may lie."""


def fit_basin(
    model: BasinModel,
    rival: Rival | None,
    structure: Structure,
    drop: Drop,
    plan: Plan,
    request: Request,
) -> Fit:
    peaks, priors = Peaks.of(drop), structure.priors
    data = peaks.deflections
    known = measurement_errors(data, plan.errors)
    sizes = np.hypot(data, 0.02 * data.max())
    first_errors = IndependentErrors(np.sqrt(np.diag(known) + (0.01 * sizes) ** 2))
    problem = Problem(priors, data, model, first_errors, model.linearise)
    loose = int((~priors.is_gaussian).sum())
    modes = searches.find_modes(
        problem,
        request.search,
        request.rng,
        request.progress,
        screened=8 * loose + 1,
        starts=max(2, loose - 1),
    )

    residual, jacobian = replace(problem, errors=IndependentErrors(1.0)).residual_and_jacobian(modes[0].unit)
    model_error = model_error_scale(known, np.diag(sizes), residual, jacobian, _LEAST_MODEL_ERROR)
    covariance = known + np.diag(model_error * sizes) ** 2
    # A smooth error as large as the scatter leaves hardly a trace in the residual.
    smooth = model_error * sizes * np.linalg.cholesky(likeness(peaks.offsets)).T
    unseen = mimicked(smooth, jacobian, covariance, priors.weight**2)
    problem = replace(problem, errors=CorrelatedErrors(covariance + unseen.T @ unseen))
    modes = searches.refine(problem, modes)
    posterior = _posterior(problem, modes, request)
    if rival is not None:
        other = replace(problem, forward=rival.model, linearise=rival.model.linearise)
        way = descend(other, modes[0].unit, iterations=20, tolerance=0.05).unit - modes[0].unit
        share = rival.shares(request.rng, len(posterior.draws))
        moved = priors.unit(posterior.draws) + np.outer(share, way)
        # What would pass a bound is reflected from it.
        posterior = replace(posterior, draws=priors.values(np.clip(1 - np.abs(1 - np.abs(moved)), 0, 1)))

    prediction = model(posterior.best)
    fit = layered_fit(
        structure, posterior, plan, float(np.linalg.norm(prediction - data) / np.linalg.norm(data)), POOR_FIT
    )
    basin, order = basin_panel(drop), np.argsort(peaks.offsets)
    fitted = Curve("fit", peaks.offsets[order], prediction[order], "fit")
    panel = replace(basin, name="fit", title="Basin and fit", curves=(*basin.curves, fitted))
    return replace(fit, details={**fit.details, "model_error": model_error}, panels=(panel,))


def _posterior(problem: Problem, modes: Sequence[Mode], request: Request) -> Posterior:
    """A basin is cheap to predict, so one that leaves much open is sampled even by the quick searches."""
    posterior = searches.sample(problem, modes, request.search, request.rng, request.progress)
    deviations = problem.priors.unit(posterior.draws).std(axis=0)[~problem.priors.is_gaussian]
    if "convergence" in posterior.diagnostics or (deviations > _LOOSE).sum() <= _MOST_LOOSE:
        return posterior
    from fieldinv.inference import metropolis

    sampled = metropolis.sample(problem, modes, request.rng, request.progress, samples=400, most_runs=6000)
    if not sampled.doubts:
        return sampled
    return replace(posterior, draws=np.vstack([posterior.draws, sampled.draws]))
