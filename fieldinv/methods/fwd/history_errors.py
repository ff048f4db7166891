"""What is really wrong with a drop's histories, as a covariance of their cosine coefficients.

Noise alone would give intervals several times too narrow. Gains, drift and timing each move a
whole history at once, and so does the error of the model, whose size the residual tells.
"""

import numpy as np

from fieldinv.arrays import Floats
from fieldinv.inference.model_error import model_error_scale
from fieldinv.methods.fwd.basin_errors import likeness
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.plan.sections import ErrorBudget

LEAST_MODEL_ERROR = 1e-3
# The wander expected over a window, as a fraction of the sensor's peak, beside twice its noise.
_DRIFT = 0.02
# How an offset, a slope and a bow share that wander.
_DRIFT_SHARES = np.array([0.3, 1.0, 0.3])


class HistoryErrors:
    """The errors around one prediction (sensors x cosines)."""

    def __init__(self, window: DropWindow, budget: ErrorBudget, prediction: Floats) -> None:
        self._window, self._prediction = window, prediction
        peaks = np.abs(window.motions).max(axis=1)
        self._sizes = np.hypot(peaks, 0.1 * peaks.max())
        self._rate = np.gradient(prediction @ window.cosines.T, axis=1) @ window.cosines * window.sample_rate
        each = (budget.sensor_gain * prediction)[:, None, :]
        self.known = (
            _each_sensor(np.concatenate([each, self._drifts(peaks)], axis=1))
            + _together(budget.load_gain * prediction)
            + _together(budget.timing * self._rate)
            + np.diag(np.repeat(window.noise**2 + (1e-4 * self._sizes) ** 2, prediction.shape[1]))
        )
        self.shape = self._model_shape()

    def covariance(self, model_error: float) -> Floats:
        return self.known + model_error**2 * self.shape

    def model_error(self, jacobian: Floats) -> float:
        """The model's error as a fraction of the peaks, for these derivatives in the unit cube."""
        residual = (self._window.data - self._prediction).ravel()
        return model_error_scale(self.known, self.shape, residual, jacobian, LEAST_MODEL_ERROR)

    def _drifts(self, peaks: Floats) -> Floats:
        """A sensor that visibly wanders further than expected is allowed as much."""
        window = self._window
        share = np.linspace(0, 1, len(window.time))
        lines = np.array([np.ones(len(share)), share, 4 * share * (share - 1)]) @ window.operator
        lines[0] = window.cosines.sum(
            axis=0
        )  # the operator takes off an offset, but only as well as noise allows
        seen = np.abs((window.data - self._prediction) @ lines[1]) / (lines[1] @ lines[1])
        wander = np.maximum(_DRIFT * peaks + 2 * window.noise, seen)
        return wander[:, None, None] * (_DRIFT_SHARES[:, None] * lines)

    def _model_shape(self) -> Floats:
        """An error as smooth as the pulse, a scaling and a delay, all three alike at neighbouring sensors."""
        window = self._window
        alike = likeness(window.offsets)
        cycles = window.frequencies * window.pulse_duration
        power = 1 / (1 + cycles**2) ** 2
        smooth = np.kron(
            alike * np.outer(self._sizes, self._sizes), np.diag(power * len(window.time) / power.sum())
        )
        spread = np.kron(alike, np.ones((len(cycles), len(cycles))))
        delay = _together(self._rate * window.pulse_duration * DELAY)
        return smooth + spread * (_together(self._prediction) + delay / 4) + delay


DELAY = 0.5


def _together(direction: Floats) -> Floats:
    return np.outer(direction, direction)


def _each_sensor(directions: Floats) -> Floats:
    """The block-diagonal covariance of errors (sensors x errors x cosines) that sensors do not share."""
    sensors, _, count = directions.shape
    blocks = np.zeros((sensors, count, sensors, count))
    blocks[np.arange(sensors), :, np.arange(sensors), :] = directions.transpose(0, 2, 1) @ directions
    return blocks.reshape(sensors * count, -1)
