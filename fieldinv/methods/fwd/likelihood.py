"""A drop's likelihood: Gaussian, with the covariance of what is really wrong with its peaks or histories.

A basin has its sensors' and its load cell's gains, the noise of a peak, and a model error that its residual
shows. Histories are fitted by their cosine coefficients. The sizes of all these are in `assumptions`.

Noise alone would give intervals several times too narrow. With the data d ordered by sensor and then by
cosine, p the prediction and p_i its part at sensor i (zero elsewhere), the covariance is

    C = diag(noise^2)                                   white noise, measured before the drop
      + sum_i (g^2 p_i p_i' + sum_k D_ik D_ik')         each sensor's gain g; its offset, slope and bow D
      + g_load^2 p p'                                   the load cell's gain
      + sum_j M_j M_j'                                  properties that a preset guessed
      + b^2 sum_j B_j B_j'                              broad model error
      + r^2 (s s' * exp(-|x_i - x_j| / l)) (x) diag(P)  rough model error
      + c^2 sum_i (p_i p_i' + q_i q_i')                 scatter of the sensors' gains and phases
      + w^2 diag(s^2)                                   white model error
      + sum_i L_i                                       the parts of traces that were trimmed

B is the prediction scaled, delayed, broadened or stretched alike at neighbouring sensors, and what mistakes
in the plan would do to it. s is each sensor's peak, x its offset, l is 0.9 m, P = 1 / (1 + (f T)^2) for a
pulse of duration T, and (x) is the Kronecker product. q is p a radian late. The sizes b, r and c best
explain the residual (restricted likelihood), and w is the least that keeps the fit near the data.

The cost of that grows as the cube of the sensors. So more than 16 are dealt into n groups that each span the
line, and the groups are taken as independent, with n times the errors that they share. That never gives less
error than C, in any direction.
"""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from fieldinv._base.arrays import Floats
from fieldinv.inference.clustered import model_error_scale
from fieldinv.inference.problem import CorrelatedErrors, Errors
from fieldinv.methods.fwd.history_model import ModelErrorDirections
from fieldinv.methods.fwd.trimming import Kept
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.model import assumptions
from fieldinv.model.plan.settings import ErrorBudget

_MOST_TOGETHER = 16
"""Sensors in a group. No trailer that we know of has more in all."""


def likeness(offsets: Floats) -> Floats:
    """The correlation of a model's error between sensors."""
    alike = np.exp(-np.abs(offsets[:, None] - offsets) / assumptions.ERROR_LENGTH)
    return alike + 1e-6 * np.eye(len(offsets))  # two sensors may share an offset


def measurement_errors(peaks: Floats, budget: ErrorBudget) -> Floats:
    own = (budget.sensor_gain * peaks) ** 2 + budget.peak_noise**2
    return np.diag(own) + budget.load_gain**2 * np.outer(peaks, peaks)


def mimicked(errors: Floats, jacobian: Floats, covariance: Floats, precision: Floats) -> Floats:
    """The part of each error (one a row) that the unknowns would absorb, and so be wrong by.

    Adding only this part to a covariance widens the intervals and leaves the best fit where it was.

    Parameters
    ----------
    jacobian, precision
        The derivatives, one row an unknown, and each prior's precision; both in the unit cube.
    """
    weighted = np.linalg.solve(covariance, jacobian.T).T
    return np.linalg.solve(weighted @ jacobian.T + np.diag(precision + 1), weighted @ errors.T).T @ jacobian


@dataclass(frozen=True, eq=False)
class Linearised:
    """A fit as the error model needs it. Derivatives and priors are in the unit cube."""

    residual: Floats
    jacobian: Floats
    prior_precision: Floats
    prior_gradient: Floats

    def left_over(self, errors: Errors) -> Floats:
        """The residual that the best fit under some errors would leave."""
        whitened = errors.whiten(np.vstack([self.residual, self.jacobian]))
        products = whitened[1:] @ whitened.T
        hessian = products[:, 1:] + np.diag(self.prior_precision + 1)
        return self.residual - np.linalg.solve(hessian, products[:, 0] + self.prior_gradient) @ self.jacobian


class Sizes(NamedTuple):
    """r, b, c and w above."""

    rough: float
    broad: float
    scatter: float = 0.0
    white: float = 0.0

    def of_the_signal(self) -> dict[str, float]:
        rough = float(np.hypot(self.rough, self.white))
        return {"rough": rough, "broad": assumptions.SIGNAL_SHARE * self.broad, "scatter": self.scatter}


@dataclass(frozen=True, eq=False)
class _EachSensor:
    """Errors that matrices (sensors, cosines, cosines) whiten, one sensor at a time."""

    matrices: Floats

    def whiten(self, residuals: Floats) -> Floats:
        rows = residuals.reshape(-1, *self.matrices.shape[:2]).transpose(1, 0, 2)
        return (rows @ self.matrices).transpose(1, 0, 2).reshape(residuals.shape)


def first_errors(kept: Kept, budget: ErrorBudget, variance: float = 1.0) -> Errors:
    """Before there is any fit: each sensor's gain and drift, and a white error that goes with its size.

    All have so many times their usual `variance`.
    """
    window, cosines = kept.window, kept.window.cosines
    own = np.concatenate([budget.sensor_gain * window.data[:, None], _drifts(window, window.data)], axis=1)
    norms = np.linalg.norm(window.data, axis=1)
    white = window.noise**2 + (assumptions.FIRST_ERROR * np.hypot(norms, 0.2 * norms.max())) ** 2
    blocks = own.transpose(0, 2, 1) @ own + white[:, None, None] * np.eye(cosines.shape[1])
    whiteners = np.linalg.inv(np.linalg.cholesky(variance * blocks)).transpose(0, 2, 1)
    if not kept.is_whole:
        whiteners = cosines.T * kept.weights[:, None] @ cosines @ whiteners
    return _EachSensor(whiteners)


@dataclass(frozen=True, eq=False)
class _EachGroup:
    """Errors that are independent between groups, each of which has its places in the data."""

    groups: list[tuple[NDArray[np.intp], Errors]]

    def whiten(self, residuals: Floats) -> Floats:
        return np.concatenate([own.whiten(residuals[..., places]) for places, own in self.groups], axis=-1)


class SensorGroup:
    """The terms of the formula above for some `sensors`, around one prediction (all sensors, cosines).

    Covariances are (the group's data, the same), in the square of the motion's unit.
    """

    def __init__(
        self,
        kept: Kept,
        budget: ErrorBudget,
        prediction: Floats,
        directions: ModelErrorDirections,
        sensors: NDArray[np.intp],
    ) -> None:
        window, count = kept.window, prediction.shape[1]
        self.places = np.arange(prediction.size).reshape(prediction.shape)[sensors].ravel()
        drifts, sizes = _drifts(window, prediction)[sensors], window.sizes[sensors]
        noise = (window.noise[sensors] ** 2 + (1e-4 * sizes) ** 2)[:, None, None] * np.eye(count)
        self._own = block_diag(
            *(drifts.transpose(0, 2, 1) @ drifts + _trimmed(kept, prediction, sensors) + noise)
        )
        own, certain = prediction[sensors], directions.certain[:, self.places]
        self._whole = np.outer(own, own)
        self._sensor_gains = budget.sensor_gain**2 * block_diag(*(np.outer(row, row) for row in own))
        self._load_gain, self._certain = budget.load_gain**2, certain.T @ certain

        alike, kinds = np.linalg.cholesky(likeness(window.offsets[sensors])).T, _distortions(window, own)
        power = 1 / (1 + (window.frequencies * window.pulse_duration) ** 2)
        distortions = (alike[:, None, :, None] * kinds).reshape(-1, own.size)
        self.shapes = {
            "rough": np.kron(alike * sizes, np.diag(np.sqrt(power * len(window.time) / power.sum()))),
            "broad": np.vstack([assumptions.SIGNAL_SHARE * distortions, directions.possible[:, self.places]]),
            "scatter": (np.eye(len(own))[:, None, :, None] * kinds[:2]).reshape(-1, own.size),
        }
        """The independent errors of each kind at unit size, one a row."""
        white = np.diag(np.repeat(sizes**2, count) * len(window.time) / count)
        self._terms = [*(each.T @ each for each in self.shapes.values()), white]

    def covariance(self, sizes: Sizes, groups: int = 1, repeats: int = 0) -> Floats:
        """As one of so many groups. With `repeats`, in one of so many drops: see `Observation.repeats`."""
        weights = np.square(sizes) * [groups, groups, 1, 1]
        terms = (weight * term for weight, term in zip(weights, self._terms, strict=True) if weight)
        of_the_model = sum(terms, groups * self._certain)
        if repeats:
            return self._own + groups * assumptions.REPEATABILITY**2 * self._whole + repeats * of_the_model
        return self._own + self._sensor_gains + groups * self._load_gain * self._whole + of_the_model


class HistoryErrors:
    """The errors of all a drop's sensors, around one prediction (sensors, cosines)."""

    def __init__(
        self, kept: Kept, budget: ErrorBudget, prediction: Floats, directions: ModelErrorDirections
    ) -> None:
        self._kept, self._directions = kept, directions
        outward, count = np.argsort(kept.window.offsets), ceil(len(prediction) / _MOST_TOGETHER)
        self._groups = [
            SensorGroup(kept, budget, prediction, directions, np.sort(outward[first::count]))
            for first in range(count)
        ]
        self._made: dict[tuple[Sizes, int], Errors] = {}

    def at(self, sizes: Sizes, repeats: int = 0) -> Errors:
        if (sizes, repeats) not in self._made:
            each = [
                (group.places, CorrelatedErrors(group.covariance(sizes, len(self._groups), repeats)))
                for group in self._groups
            ]
            self._made[sizes, repeats] = _EachGroup([*each]) if each[1:] else each[0][1]
        return self._made[sizes, repeats]

    def sizes(self, fit: Linearised, least_misfit: float, least_white: float = 0.0) -> Sizes:
        """Those that a fit's residual shows, each found beside the ones before."""

        def found(kind: str, beside: Sizes, least: float, most: float = np.inf) -> float:
            shown = [
                model_error_scale(
                    group.covariance(beside),
                    group.shapes[kind],
                    fit.residual[group.places],
                    fit.jacobian[:, group.places],
                    least,
                )
                for group in self._groups
            ]
            return min(float(np.sqrt(np.mean(np.square(shown)))), most)

        limits = self._directions
        broad = found("broad", Sizes(2 * limits.least_rough, 0.0), assumptions.LEAST_BROAD)
        rough = found("rough", Sizes(0.0, broad), limits.least_rough)
        broad = found("broad", Sizes(rough, 0.0), assumptions.LEAST_BROAD, limits.most_possible)
        scatter = found("scatter", Sizes(rough, broad), limits.least_scatter, assumptions.MOST_SCATTER)

        # A wrong model could blame ever more of its residual on gains and drift, and grow sure of a bad fit.
        # White error, added until the fit stays near the data, both prevents that and widens the intervals.
        misfits, least_white = {}, min(least_white, assumptions.WHITE_LEVELS[-1])
        for white in (each for each in assumptions.WHITE_LEVELS if each >= least_white):
            sizes = Sizes(rough, broad, scatter, white)
            misfits[sizes] = self._kept.misfit(fit.left_over(self.at(sizes)))
            if misfits[sizes] <= np.hypot(least_misfit, assumptions.SLACK):
                break
        return min(misfits, key=misfits.__getitem__)


def _trimmed(kept: Kept, prediction: Floats, sensors: NDArray[np.intp]) -> Floats | float:
    """(sensors, cosines, cosines): what is not kept may be wrong by twice as much as it is seen to be."""
    if kept.is_whole:
        return 0.0
    cosines, lost = kept.window.cosines, 1 - kept.weights[sensors]
    seen = np.abs((kept.window.data - prediction)[sensors] @ cosines.T * lost).max(axis=1, keepdims=True)
    variances = (2 * seen * lost) ** 2 * cosines.shape[0] / cosines.shape[1]
    return cosines.T * variances[:, None] @ cosines


def _drifts(window: DropWindow, prediction: Floats) -> Floats:
    """A sensor that visibly wanders further than expected is allowed as much."""
    share = np.linspace(0, 1, len(window.time))
    # The operator takes off an offset, but only as well as the noise allows.
    lines = np.vstack([window.cosines.sum(axis=0), [share, 4 * share * (share - 1)] @ window.operator])
    seen = np.abs((window.data - prediction) @ lines[1]) / (lines[1] @ lines[1])
    wander = np.maximum(assumptions.DRIFT * np.abs(window.motions).max(axis=1) + 2 * window.noise, seen)
    return wander[:, None, None] * (assumptions.DRIFT_SHARES[:, None] * lines)


def _distortions(window: DropWindow, prediction: Floats) -> Floats:
    """Each history scaled, delayed, broadened, tilted and stretched: kinds x sensors x cosines."""
    histories = prediction @ window.cosines.T
    per_radian = window.pulse_duration * window.sample_rate / (2 * np.pi)
    slope = np.gradient(histories, axis=1) * per_radian
    ramp = np.linspace(-1.5, 1.5, len(window.time))
    kinds = [histories, slope, np.gradient(slope, axis=1) * per_radian, histories * ramp, slope * ramp]
    return np.array(kinds) @ window.cosines
