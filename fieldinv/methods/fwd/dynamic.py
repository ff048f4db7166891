"""The `dynamic` method: whole deflection or velocity histories, driven by the measured load."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.inference import searches
from fieldinv.inference.priors import Prior, Priors
from fieldinv.inference.problem import CorrelatedErrors, IndependentErrors, Mode, Problem
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.estimate import interval, layered_fit
from fieldinv.methods.fwd.history_errors import Linearised, Suspects, weigh_errors
from fieldinv.methods.fwd.history_model import HistoryModel
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.model.plan import Plan
from fieldinv.model.result import Estimate
from fieldinv.model.structure import Structure
from fieldinv.signals.drop import Drop

POOR_FIT = 0.10
_FIRST_ERROR = 0.01
_NOTABLE_DELAY = 5e-4
_CHAIN = {"delay": "time", "low_cut": "frequency"}


def invert_drop(drop: Drop, plan: Plan, columns: Mapping[str, float], request: Request) -> Fit:
    structure, window = Structure(plan, columns), DropWindow.of(drop, plan)
    model, rough = HistoryModel(structure, window), HistoryModel(structure, window, rough=True)
    low_cut = [Prior(*plan.errors.low_cut)] if plan.errors.low_cut else []
    priors = Priors([*structure.priors.each, Prior.gaussian(0.0, plan.errors.timing), *low_cut])
    problem = replace(plain_problem(structure, window, model, model.linearise), priors=priors)
    problem = replace(problem, rough=replace(problem, forward=rough, linearise=rough.linearise))
    return fit_histories(problem, structure, window, plan, request, suspects=rough.suspects)


def plain_problem(
    structure: Structure,
    window: DropWindow,
    forward: Callable[[Floats], Floats],
    linearise: Callable[[Floats], tuple[Floats, Floats]] | None,
) -> Problem:
    """Each sensor weighted by its size: a smooth landscape, on which a search can begin anywhere."""
    sizes = np.linalg.norm(window.data, axis=1)
    deviations = np.repeat(_FIRST_ERROR * np.hypot(sizes, 0.2 * sizes.max()), window.data.shape[1])
    return Problem(structure.priors, window.data.ravel(), forward, IndependentErrors(deviations), linearise)


def fit_histories(
    problem: Problem,
    structure: Structure,
    window: DropWindow,
    plan: Plan,
    request: Request,
    *,
    modes: Sequence[Mode] | None = None,
    suspects: Callable[[Floats], Suspects] | None = None,
) -> Fit:
    """Search a `plain_problem`, then settle and sample it under the errors that its residual shows.

    Parameters
    ----------
    problem
        Any unknowns beyond the structure's are those of `HistoryModel`.
    modes
        The best fits, if they have been found already.
    suspects
        Gives further errors of the prediction at the unknowns' values.
    """
    modes = modes or searches.find_modes(problem, request.search, request.rng, request.progress)
    unweighted, priors = replace(problem, errors=IndependentErrors(1.0)), problem.priors
    size, nothing = np.linalg.norm(window.data), np.empty((0, window.data.size))
    least_misfit = np.inf
    rock = (len(structure.layers) - 1, "thickness")
    for attempt in range(2):
        request.progress("Weighing the errors", 0.0)
        unit, precision = modes[0].unit, priors.weight**2
        here = Linearised(
            *unweighted.residual_and_jacobian(unit), precision, precision * (unit - priors.centre)
        )
        least_misfit = min(least_misfit, float(np.linalg.norm(here.residual) / size))
        others = suspects(priors.values(unit)) if suspects else Suspects(nothing, nothing)
        covariance, model_error = weigh_errors(window, plan.errors, here, others, least_misfit)
        problem = replace(problem, errors=CorrelatedErrors(covariance), rough=None)
        modes = searches.refine(problem, modes)
        if attempt == 0 and rock in structure.unknowns and not plan.dips:
            # The echo from deep rock is so faint that only the true errors can tell one depth from another.
            modes = searches.search_along(problem, modes, structure.unknowns.index(rock))
    posterior = searches.sample(problem, modes, request.search, request.rng, request.progress)
    prediction = problem.forward(posterior.best).reshape(window.data.shape)
    fit = layered_fit(
        structure, posterior, plan, float(np.linalg.norm(prediction - window.data) / size), POOR_FIT
    )
    details = {**fit.details, **window.details(), "model_error": model_error}
    chain = {
        name: interval(posterior.best[index], posterior.draws[:, index], kind)
        for index, (name, kind) in zip(range(len(structure.names), len(priors)), _CHAIN.items(), strict=False)
    }
    notes = (*fit.notes, *_on_the_chain(chain, fit.misfit > (plan.errors.poor_fit or POOR_FIT)))
    return replace(fit, quantities=chain, notes=notes, details=details, panels=window.panels(prediction))


def _on_the_chain(chain: Mapping[str, Estimate], poor: bool) -> Iterator[str]:
    if "delay" in chain and abs(delay := chain["delay"].value) > _NOTABLE_DELAY:
        side = "behind" if delay > 0 else "ahead of"
        yield f"the fit has the sensors {units.text(abs(delay), 'time', digits=2)} {side} the load"
    if "low_cut" in chain:
        corner = units.text(chain["low_cut"].value, "frequency", digits=2)
        yield f"the fit has the sensors losing what is below {corner}"
    elif chain and poor:
        yield (
            "if the traces lag the load or swing past zero, the device's filters may be in them: try "
            '[errors] timing = "2 ms" and low_cut = ["0 Hz", "8 Hz"], a shorter [window], or the peaks method'
        )
