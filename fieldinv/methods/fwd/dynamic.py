"""The `dynamic` method: whole deflection or velocity histories, driven by the measured load."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from fieldinv.arrays import Floats
from fieldinv.drop import Drop
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.synthesis import synthesise
from fieldinv.inference import searches
from fieldinv.inference.problem import CorrelatedErrors, IndependentErrors, Problem
from fieldinv.layers import Property
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.estimate import layered_fit
from fieldinv.methods.fwd.history_errors import HistoryErrors
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.plan import Plan
from fieldinv.record import MOTION_ORDER
from fieldinv.structure import Structure

POOR_FIT = 0.10
_FIRST_MODEL_ERROR = 0.02


class HistoryModel:
    """The histories of a structure under a load, through an operator, flattened sensor by sensor."""

    def __init__(self, structure: Structure, window: DropWindow, rough: bool = False) -> None:
        low, high = structure.bounding_tables()
        self._structure = structure
        self._synthesis = synthesise(
            window.load,
            window.sample_rate,
            MOTION_ORDER[window.motion],
            hysteretic=not rough and bool(high[:, Property.DAMPING].any()),
            operator=window.operator,
            tolerance=5e-3 if rough else 2e-4,
            highest=2.5 * window.band[1],
        )
        grid = choose_grid(
            low, high, window.radius, window.offsets, self._synthesis.omega, 0.35 if rough else 0.6
        )
        self._compliance = Compliance(grid, self._synthesis.omega)

    def __call__(self, values: Floats) -> Floats:
        return self._synthesis(self._compliance(self._structure.table(values))).ravel()

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        structure = self._structure
        stacked = self._synthesis(
            self._compliance.with_derivatives(structure.table(values), structure.entries)
        )
        stacked = stacked.reshape(len(stacked), -1)
        return stacked[0], structure.chain(values, stacked[1:])


def invert_drop(drop: Drop, plan: Plan, columns: Mapping[str, float], request: Request) -> Fit:
    structure, window = Structure(plan, columns), DropWindow.of(drop, plan)
    model, rough = HistoryModel(structure, window), HistoryModel(structure, window, rough=True)
    start = plain_problem(structure, window, rough, rough.linearise)
    return fit_histories(
        replace(plain_problem(structure, window, model, model.linearise), rough=start),
        structure,
        window,
        plan,
        request,
    )


def plain_problem(
    structure: Structure,
    window: DropWindow,
    forward: Callable[[Floats], Floats],
    linearise: Callable[[Floats], tuple[Floats, Floats]] | None,
) -> Problem:
    """Each sensor weighted by its size: a smooth landscape, on which a search can begin anywhere."""
    sizes = np.linalg.norm(window.data, axis=1)
    deviations = np.repeat(_FIRST_MODEL_ERROR * np.hypot(sizes, 0.2 * sizes.max()), window.data.shape[1])
    return Problem(
        structure.priors, window.data.ravel(), forward, IndependentErrors(deviations / 2), linearise
    )


def fit_histories(
    problem: Problem, structure: Structure, window: DropWindow, plan: Plan, request: Request
) -> Fit:
    """Search a `plain_problem`, then settle and sample it under the errors that its residual shows."""
    modes = searches.find_modes(problem, request.search, request.rng, request.progress)
    unweighted = replace(problem, errors=IndependentErrors(1.0))
    for _ in range(2):
        request.progress("Weighing the errors", 0.0)
        residual, jacobian = unweighted.residual_and_jacobian(modes[0].unit)
        errors = HistoryErrors(window, plan.errors, window.data + residual.reshape(window.data.shape))
        model_error = errors.model_error(jacobian)
        problem = replace(problem, errors=CorrelatedErrors(errors.covariance(model_error)), rough=None)
        modes = searches.refine(problem, modes)
    posterior = searches.sample(problem, modes, request.search, request.rng, request.progress)
    prediction = problem.forward(posterior.best).reshape(window.data.shape)
    misfit = float(np.linalg.norm(prediction - window.data) / np.linalg.norm(window.data))
    fit = layered_fit(structure, posterior, plan, misfit, POOR_FIT)
    details = {**fit.details, **window.details(), "model_error": model_error}
    return replace(fit, details=details, panels=window.panels(prediction))
