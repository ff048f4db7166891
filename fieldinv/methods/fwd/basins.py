"""Fit a basin of peaks, whichever model predicts it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from fieldinv.arrays import Floats
from fieldinv.drop import Drop
from fieldinv.errors import AnalysisError
from fieldinv.inference import searches
from fieldinv.inference.model_error import model_error_scale
from fieldinv.inference.problem import CorrelatedErrors, IndependentErrors, Problem
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.estimate import layered_fit
from fieldinv.methods.fwd.basin_errors import likeness, measurement_errors, mimicked
from fieldinv.methods.fwd.pictures import record_panels
from fieldinv.panels import Curve
from fieldinv.plan import Plan
from fieldinv.structure import Structure

POOR_FIT = 0.05
_LEAST_MODEL_ERROR = 0.003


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


def fit_basin(
    model: BasinModel,
    bias: Callable[[Floats], Floats] | None,
    structure: Structure,
    drop: Drop,
    plan: Plan,
    request: Request,
) -> Fit:
    """Fit the peaks. `bias` gives, for the unknowns' values, an error that the model is known to make."""
    peaks, priors = Peaks.of(drop), structure.priors
    data = peaks.deflections
    known = measurement_errors(data, plan.errors)
    sizes = np.hypot(data, 0.02 * data.max())
    shape = np.outer(sizes, sizes) * (0.5 * likeness(peaks.offsets) + 0.5 * np.eye(len(data)))
    problem = Problem(
        priors, data, model, IndependentErrors(np.sqrt(np.diag(known + 1e-4 * shape))), model.linearise
    )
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
    model_error = model_error_scale(known, shape, residual, jacobian, _LEAST_MODEL_ERROR)
    covariance = known + model_error**2 * shape
    if bias is not None:
        absorbed = mimicked(bias(priors.values(modes[0].unit)), jacobian, covariance, priors.weight**2)
        covariance += np.outer(absorbed, absorbed)
    problem = replace(problem, errors=CorrelatedErrors(covariance))
    posterior = searches.sample(
        problem, searches.refine(problem, modes), request.search, request.rng, request.progress
    )

    prediction = model(posterior.best)
    fit = layered_fit(
        structure, posterior, plan, float(np.linalg.norm(prediction - data) / np.linalg.norm(data)), POOR_FIT
    )
    basin, order = record_panels(replace(drop, histories=None))[-1], np.argsort(peaks.offsets)
    fitted = Curve("fit", peaks.offsets[order], prediction[order], "fit")
    panel = replace(basin, name="fit", title="Basin and fit", curves=(*basin.curves, fitted))
    return replace(fit, details={**fit.details, "model_error": model_error}, panels=(panel,))
