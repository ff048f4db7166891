"""A basin of peaks, posed for any model of it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.inference.clustered import model_error_scale
from fieldinv.inference.problem import (
    CorrelatedErrors,
    IndependentErrors,
    LinearisedModel,
    Posterior,
    Problem,
)
from fieldinv.inference.searches import Effort
from fieldinv.methods.base import Fit, Request, poor_fit, relative_misfit
from fieldinv.methods.fwd.likelihood import likeness, measurement_errors, mimicked
from fieldinv.methods.fwd.pictures import basin_panel
from fieldinv.methods.observation import FirstLook, Observation, Weighing
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding
from fieldinv.model.panels import Curve
from fieldinv.model.plan import Plan
from fieldinv.model.result import Estimate
from fieldinv.model.structure import Structure, Unknown
from fieldinv.signals.drop import Drop


@dataclass(frozen=True, eq=False)
class Peaks:
    """The kept sensors of a drop."""

    offsets: Floats
    radius: float
    is_rigid: bool
    deflections: Floats
    load: float

    @classmethod
    def of(cls, drop: Drop) -> "Peaks":
        if drop.load is None:
            raise AnalysisError("fitting a basin needs its load")
        return cls(*drop.layout, np.array(drop.deflections)[list(drop.kept)], drop.load)


class PosedBasin(Observation):
    """A drop's peaks under a model of them.

    Parameters
    ----------
    device
        Unknowns of the model that follow the structure's.
    other
        The model with an assumption off by one standard deviation, such as the pulse's duration.
    """

    structure: Structure
    is_cheap = True

    def __init__(
        self,
        model: LinearisedModel,
        structure: Structure,
        drop: Drop,
        plan: Plan,
        device: Mapping[str, Unknown] = {},
        other: LinearisedModel | None = None,
        remarks: tuple[Finding, ...] = (),
    ) -> None:
        self.plan, self.structure, self.unknowns = plan, structure, {**structure.unknowns, **device}
        self._drop, self._peaks, self._other, self._remarks = drop, Peaks.of(drop), other, remarks
        data = self._peaks.deflections
        self._known = measurement_errors(data, plan.errors)
        self._sizes = np.hypot(data, assumptions.LEAST_SIZE * data.max())
        self.model_error = assumptions.FIRST_MODEL_ERROR
        errors = IndependentErrors(np.sqrt(np.diag(self._known) + (self.model_error * self._sizes) ** 2))
        self._problem = Problem(self.priors, data, model, errors, model.linearise)

    def first_look(self) -> FirstLook:
        loose = int((~self._problem.priors.is_gaussian).sum())
        return FirstLook([self._problem], Effort(screened=8 * loose + 1, starts=max(2, loose - 1)))

    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        yield Weighing(self.weighed_at(best()))

    def weighed_at(self, values: Floats) -> Problem:
        priors, sizes = self._problem.priors, self._sizes
        unweighted = replace(self._problem, errors=IndependentErrors(1.0))
        residual, jacobian = unweighted.residual_and_jacobian(priors.unit(values))
        self.model_error = model_error_scale(
            self._known, np.diag(sizes), residual, jacobian, assumptions.LEAST_MODEL_ERROR
        )
        covariance = self._known + np.diag(self.model_error * sizes) ** 2
        # A smooth error as large as the scatter leaves hardly a trace in the residual.
        smooth = self.model_error * sizes * np.linalg.cholesky(likeness(self._peaks.offsets)).T
        if self._other:
            smooth = np.vstack([smooth, self._other(values) - residual - self._problem.data])
        unseen = mimicked(smooth, jacobian, covariance, priors.weight**2)
        if self.repeats:
            own = np.hypot(self.plan.errors.peak_noise, assumptions.REPEATABILITY * self._problem.data)
            covariance = np.diag(own**2 + self.repeats * (self.model_error * sizes) ** 2)
            unseen *= np.sqrt(self.repeats)
        return replace(self._problem, errors=CorrelatedErrors(covariance + unseen.T @ unseen))

    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        peaks, prediction = self._peaks, self._problem.forward(posterior.best)
        misfit = relative_misfit(prediction, peaks.deflections)
        basin, order = basin_panel(self._drop), np.argsort(peaks.offsets)
        fitted = Curve("fit", peaks.offsets[order], prediction[order], "fit")
        by_sensor = {str(n + 1): each for n, each in zip(self._drop.kept, prediction.tolist(), strict=True)}
        return Fit(
            misfit=misfit,
            findings=(*poor_fit(misfit, self.plan, assumptions.POOR_BASIN_FIT), *self._remarks),
            details={"model_error": self.model_error, "fitted": by_sensor},
            panels=(replace(basin, name="fit", title="Basin and fit", curves=(*basin.curves, fitted)),),
        )
