"""What is really wrong with a drop's histories, as a covariance of their cosine coefficients.

Noise alone would give intervals several times too narrow. With the data d ordered by sensor and then by
cosine, p the prediction and p_i its part at sensor i (zero elsewhere), the covariance is

    C = diag(noise^2)                                   white noise, measured before the drop
      + sum_i (g^2 p_i p_i' + sum_k D_ik D_ik')         each sensor's gain g; its offset, slope and bow D
      + g_load^2 p p'                                   the load cell's gain
      + sum_j M_j M_j'                                  properties that a preset guessed
      + b^2 sum_j B_j B_j'                              broad model error
      + r^2 (s s' * exp(-|x_i - x_j| / L)) (x) diag(P)  rough model error
      + w^2 diag(s^2)                                   white model error

B is the prediction scaled, delayed, broadened or stretched alike at neighbouring sensors, and what mistakes
in the plan would do to it. s is each sensor's peak, x its offset, L is 0.9 m, P = 1 / (1 + (f T)^2) for a
pulse of duration T, and (x) is the Kronecker product. The sizes b and r are those that best explain the
residual (restricted likelihood), and w is the least that keeps the fit near the data.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.inference.model_error import model_error_scale
from fieldinv.methods.fwd.basin_errors import likeness
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.model.plan.sections import ErrorBudget

# The wander expected over a window, as a fraction of the sensor's peak, beside twice its noise.
_DRIFT = 0.01
# How an offset, a slope and a bow share that wander.
_DRIFT_SHARES = np.array([0.3, 1.0, 0.3])
_LEAST_ROUGH = 3e-4
"""Of each sensor's peak: about the forward model's own error."""
# The broad error, in units of 1 % of the signal together with typical mistakes in the plan.
_SIGNAL_SHARE, _LEAST_BROAD, _MOST_BROAD = 0.01, 0.015, 0.8
# The share of the data's norm that the best fit may leave, beyond the least possible, to these errors.
_SLACK = 0.03


class ModelErrorDirections(NamedTuple):
    """Independent errors of a prediction, one row each, at one standard deviation."""

    certain: Floats
    possible: Floats
    """Believed only as far as the residual asks for them."""


@dataclass(frozen=True, eq=False)
class Linearised:
    """A fit as the error model needs it. Derivatives and priors are in the unit cube."""

    residual: Floats
    jacobian: Floats
    prior_precision: Floats
    prior_gradient: Floats

    def left_over(self, covariance: Floats) -> float:
        """The norm of the residual that the best fit under a covariance would leave."""
        weighted = np.linalg.solve(covariance, self.jacobian.T).T
        hessian = weighted @ self.jacobian.T + np.diag(self.prior_precision + 1)
        step = np.linalg.solve(hessian, weighted @ self.residual + self.prior_gradient)
        return float(np.linalg.norm(self.residual - step @ self.jacobian))


def weigh_errors(
    window: DropWindow,
    budget: ErrorBudget,
    fit: Linearised,
    directions: ModelErrorDirections,
    least_misfit: float,
) -> tuple[Floats, dict[str, float]]:
    """The covariance around one fit, and the sizes found for the two parts of the model's error."""
    prediction = window.data + fit.residual.reshape(window.data.shape)
    peaks = np.abs(window.motions).max(axis=1)
    sizes = np.hypot(peaks, 0.1 * peaks.max())
    own = np.concatenate(
        [budget.sensor_gain * prediction[:, None], _drifts(window, prediction, peaks)], axis=1
    )
    shared = np.vstack([budget.load_gain * prediction.ravel(), directions.certain])
    noise = np.repeat(window.noise**2 + (1e-4 * sizes) ** 2, prediction.shape[1])
    known = _each_sensor(own) + shared.T @ shared + np.diag(noise)

    alike = np.linalg.cholesky(likeness(window.offsets)).T
    power = 1 / (1 + (window.frequencies * window.pulse_duration) ** 2)
    rough = np.kron(alike * sizes, np.diag(np.sqrt(power * len(window.time) / power.sum())))
    distortions = (alike[:, None, :, None] * _distortions(window, prediction)).reshape(-1, prediction.size)
    broad = np.vstack([_SIGNAL_SHARE * distortions, directions.possible])
    of_rough, of_broad = rough.T @ rough, broad.T @ broad

    def broad_beside(rough_size: float) -> float:
        return model_error_scale(
            known + rough_size**2 * of_rough, broad, fit.residual, fit.jacobian, _LEAST_BROAD
        )

    first_broad = broad_beside(2 * _LEAST_ROUGH)
    rough_size = model_error_scale(
        known + first_broad**2 * of_broad, rough, fit.residual, fit.jacobian, _LEAST_ROUGH
    )
    broad_size = min(broad_beside(rough_size), _MOST_BROAD)
    covariance = known + rough_size**2 * of_rough + broad_size**2 * of_broad

    # A wrong model could blame ever more of its residual on gains and drift, and grow sure of a bad fit.
    # White error, added until the fit stays near the data, both prevents that and widens the intervals.
    allowed = np.hypot(least_misfit, _SLACK) * np.linalg.norm(window.data)
    white = np.diag(np.repeat(sizes**2, prediction.shape[1]) * len(window.time) / prediction.shape[1])
    levels = np.append(0.0, np.geomspace(1e-3, 1.0, 16))
    level = next((x for x in levels if fit.left_over(covariance + x**2 * white) <= allowed), levels[-1])
    sizes_found = {"rough": float(np.hypot(rough_size, level)), "broad": _SIGNAL_SHARE * broad_size}
    return covariance + level**2 * white, sizes_found


def _drifts(window: DropWindow, prediction: Floats, peaks: Floats) -> Floats:
    """A sensor that visibly wanders further than expected is allowed as much."""
    share = np.linspace(0, 1, len(window.time))
    # The operator takes off an offset, but only as well as the noise allows.
    lines = np.vstack([window.cosines.sum(axis=0), [share, 4 * share * (share - 1)] @ window.operator])
    seen = np.abs((window.data - prediction) @ lines[1]) / (lines[1] @ lines[1])
    wander = np.maximum(_DRIFT * peaks + 2 * window.noise, seen)
    return wander[:, None, None] * (_DRIFT_SHARES[:, None] * lines)


def _distortions(window: DropWindow, prediction: Floats) -> Floats:
    """Each history scaled, delayed, broadened, tilted and stretched: kinds x sensors x cosines."""
    histories = prediction @ window.cosines.T
    per_radian = window.pulse_duration * window.sample_rate / (2 * np.pi)
    slope = np.gradient(histories, axis=1) * per_radian
    ramp = np.linspace(-1.5, 1.5, len(window.time))
    kinds = [histories, slope, np.gradient(slope, axis=1) * per_radian, histories * ramp, slope * ramp]
    return np.array(kinds) @ window.cosines


def _each_sensor(directions: Floats) -> Floats:
    """The block-diagonal covariance of errors (sensors x errors x cosines) that sensors do not share."""
    sensors, _, count = directions.shape
    blocks = np.zeros((sensors, count, sensors, count))
    blocks[np.arange(sensors), :, np.arange(sensors), :] = directions.transpose(0, 2, 1) @ directions
    return blocks.reshape(sensors * count, -1)
