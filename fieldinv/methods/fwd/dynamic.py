"""The `dynamic` method: whole deflection or velocity histories, driven by the measured load."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.inference.priors import Prior
from fieldinv.inference.problem import (
    CorrelatedErrors,
    IndependentErrors,
    LinearisedModel,
    Posterior,
    Problem,
)
from fieldinv.methods.base import Fit, Request, poor_fit
from fieldinv.methods.fwd.history_errors import Linearised, ModelErrorDirections, weigh_errors
from fieldinv.methods.fwd.history_model import HistoryModel
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.methods.observation import FirstLook, Observation, Weighing
from fieldinv.model.intervals import interval
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Estimate
from fieldinv.model.structure import Structure, Unknown
from fieldinv.signals.drop import Drop

POOR_FIT = 0.10
"""Above this misfit the verdict is `unsure`. A judgement: sound real drops fit within it."""
_FIRST_ERROR = 0.01
"""Of each sensor's norm, for the search. Only its ratio to the priors matters."""
_NOTABLE_DELAY = 5e-4
"""s. A judgement: under thick asphalt, this much moves the base's modulus by a third."""


class PosedHistories(Observation):
    """A drop's windowed histories. After the structure's unknowns come those of the device."""

    structure: Structure

    def __init__(self, drop: Drop, record: Record, plan: Plan) -> None:
        self.plan, self.structure = plan, Structure(plan, record.columns)
        self.window = DropWindow.of(drop, plan)
        self._device = {"delay": Unknown(Prior.gaussian(0.0, plan.errors.timing), "time", False)}
        if plan.errors.low_cut:
            self._device["low_cut"] = Unknown(Prior(*plan.errors.low_cut), "frequency", False)
        self.unknowns = self.structure.unknowns | self._device
        self._details: dict[str, object] = self.window.details()

    def plain_problem(self, model: LinearisedModel) -> Problem:
        """Each sensor weighted by its size: a smooth landscape, on which a search can begin anywhere."""
        data = self.window.data
        sizes = np.linalg.norm(data, axis=1)
        deviations = np.repeat(_FIRST_ERROR * np.hypot(sizes, 0.2 * sizes.max()), data.shape[1])
        return Problem(self.priors, data.ravel(), model, IndependentErrors(deviations), model.linearise)

    def weigh(
        self,
        model: LinearisedModel,
        best: Callable[[], Floats],
        directions: Callable[[Floats], ModelErrorDirections] | None = None,
    ) -> Iterator[Weighing]:
        """The problem under the errors that its residual shows, and again once that has been fitted."""
        self._model, window = model, self.window
        unweighted = replace(self.plain_problem(model), errors=IndependentErrors(1.0))
        priors, nothing, least_misfit = unweighted.priors, np.empty((0, window.data.size)), np.inf
        # The echo from deep rock is so faint that only the true errors can tell one depth from another.
        rock = f"{self.structure.layers[-1].name}.thickness"
        for along in (rock if rock in self.unknowns and not self.plan.dips else None, None):
            values, precision = best(), priors.weight**2
            unit = priors.unit(values)
            here = Linearised(
                *unweighted.residual_and_jacobian(unit), precision, precision * (unit - priors.centre)
            )
            least_misfit = min(
                least_misfit, float(np.linalg.norm(here.residual) / np.linalg.norm(window.data))
            )
            others = directions(values) if directions else ModelErrorDirections(nothing, nothing)
            covariance, sizes = weigh_errors(window, self.plan.errors, here, others, least_misfit)
            self._details["model_error"] = sizes
            yield Weighing(replace(unweighted, errors=CorrelatedErrors(covariance)), along=along)

    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        window = self.window
        prediction = self._model(posterior.best).reshape(window.data.shape)
        misfit = float(np.linalg.norm(prediction - window.data) / np.linalg.norm(window.data))
        doubts = poor_fit(misfit, self.plan, POOR_FIT)
        device = {
            name: interval(posterior.best[index], posterior.draws[:, index], unknown.kind)
            for index, (name, unknown) in enumerate(self._device.items(), len(self.structure.names))
        }
        return Fit(
            misfit=misfit,
            quantities=device,
            doubts=doubts,
            notes=tuple(_on_the_device(device, bool(doubts))),
            details=self._details,
            panels=window.panels(prediction),
        )


class LevelHistories(PosedHistories):
    """Histories over level layers, which the stiffness kernel predicts."""

    def __init__(self, drop: Drop, record: Record, plan: Plan) -> None:
        super().__init__(drop, record, plan)
        self._fine = HistoryModel(self.structure, self.window)
        self._rough = HistoryModel(self.structure, self.window, rough=True)

    def first_look(self) -> FirstLook:
        return FirstLook([replace(self.plain_problem(self._fine), rough=self.plain_problem(self._rough))])

    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        return self.weigh(self._fine, best, self._rough.error_directions)


def _on_the_device(device: Mapping[str, Estimate], poor: bool) -> Iterator[str]:
    if "delay" in device and abs(delay := device["delay"].value) > _NOTABLE_DELAY:
        side = "behind" if delay > 0 else "ahead of"
        yield f"the fit has the sensors {units.text(abs(delay), 'time', digits=2)} {side} the load"
    if "low_cut" in device:
        corner = units.text(device["low_cut"].value, "frequency", digits=2)
        yield f"the fit has the sensors losing what is below {corner}"
    elif device and poor:
        yield (
            "if the traces lag the load or swing past zero, the device's filters may be in them: try "
            '[errors] timing = "2 ms" and low_cut = ["0 Hz", "8 Hz"], a shorter [window], or the peaks method'
        )
