"""Regularised Gauss-Newton on a layered profile, with its interfaces fixed or free.

The penalty on jumps in log modulus is a fixed, heavy-tailed prior. The data are weighed against it
by the noise that is left after each step, so the regularisation relaxes just as the fit earns it.
"""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.methods.profile.ground import LOG_MODULUS_RANGE, Ground, Profile
from fieldinv.methods.profile.model import Model, Prediction
from fieldinv.methods.profile.noise import Noise, estimate_noise, residuals
from fieldinv.methods.profile.sounding import Sounding

_TYPICAL_JUMP = 0.3
_CONTRAST = 1.5
"""The deviation of a log modulus from the mean of them all. Losses and log shares have a deviation of 1."""
_LONGEST_STEP = 0.7


@dataclass(frozen=True)
class Effort:
    tolerance: float
    """Of the forward model."""
    least_noise: float
    """Residuals below this are the forward model's own, and are not chased."""
    steps: int
    enough: float
    """The least gain in log probability that is worth another step."""
    trials: int
    """How many other starts a search may try."""


@dataclass(frozen=True, eq=False)
class Solution:
    profile: Profile
    prediction: Prediction
    residual: Complexes
    noise: Noise
    score: float
    """Minus the log evidence, by Laplace's approximation: the lower, the better the layers are earned."""
    free: bool
    """Whether the interfaces were free to move."""
    scatter: Floats
    """Turns standard normal numbers into plausible changes of the log moduli."""


@dataclass(frozen=True, eq=False)
class _Point:
    unknowns: Floats
    """The log moduli, the losses and, if the interfaces are free, each layer's log share of the levels."""
    profile: Profile
    prediction: Prediction
    residual: Complexes
    jacobian: Complexes


def refine(model: Model, profile: Profile, sounding: Sounding, effort: Effort, *, free: bool) -> Solution:
    """Levenberg-Marquardt steps from `profile`."""
    ground = model.ground
    losses = profile.losses if len(profile.losses) else np.zeros(ground.loss_scales.shape[1])

    def evaluate(unknowns: Floats) -> _Point:
        moduli, loss, shares = np.split(unknowns, np.cumsum([len(profile.log_moduli), len(losses)]))
        np.clip(moduli, *LOG_MODULUS_RANGE, out=moduli)
        interfaces, slopes = _interfaces(shares, ground) if free else _held(profile.interfaces)
        trial = Profile(interfaces, moduli, loss)
        found = model.predict(trial, sounding, effort.tolerance)
        jacobian = np.hstack([found.by_log_modulus, found.by_loss, found.by_interface @ slopes])
        return _Point(unknowns, trial, found, residuals(found.compliance, sounding), jacobian)

    shares = np.log(np.diff(ground.level(ground.edges(profile.interfaces))))
    point = evaluate(np.concatenate([profile.log_moduli, losses, shares - shares.mean() if free else []]))
    fitted = min(len(point.unknowns), len(point.residual) / 2)
    noise = estimate_noise(point.residual, sounding, effort.least_noise, fitted)
    damping = 1.0
    for _ in range(effort.steps):
        before = _cost(point, noise)
        step, promised = _step(point, noise, damping)
        if promised < effort.enough:
            break
        trial = evaluate(point.unknowns + step)
        if _cost(trial, noise) > before - promised / 4:
            # The valley of good fits is narrow and curved: a second, cautious step often regains its floor.
            second = evaluate(trial.unknowns + _step(trial, noise, 10 * damping, np.abs(step).max() / 3)[0])
            trial = min(trial, second, key=lambda candidate: _cost(candidate, noise))
        gain = (before - _cost(trial, noise)) / promised
        damping *= 0.2 if gain > 0.5 else 1.0 if gain > 0.1 else 8.0
        if gain <= 0.1:
            damping = max(damping, promised / float(step @ step))
        if gain > 0:
            point = trial
            noise = estimate_noise(point.residual, sounding, effort.least_noise, fitted)
    return _finished(point, noise, free)


def _interfaces(log_shares: Floats, ground: Ground) -> tuple[Floats, Floats]:
    """The depths of the interfaces, which cannot cross, and their derivatives by the log shares."""
    shares = np.exp(log_shares) / np.exp(log_shares).sum()
    levels = np.cumsum(shares)[:-1]
    depths = ground.depth_at(levels)
    by_share = (np.tri(len(levels), len(shares)) - levels[:, None]) * shares
    return depths, by_share * ground.depth_per_level(depths)[:, None]


def _held(interfaces: Floats) -> tuple[Floats, Floats]:
    return interfaces, np.zeros((len(interfaces), 0))


def _prior(point: _Point) -> tuple[float, Floats]:
    """Minus the log prior, and the precision of the Gaussian that touches it at this point."""
    moduli, size = point.profile.log_moduli, len(point.unknowns)
    layers = len(moduli)
    gaussian = np.eye(size)
    gaussian[:layers, :layers] = (np.eye(layers) - 1 / layers) / _CONTRAST**2
    differences, jumps = np.diff(np.eye(layers, size), axis=0), np.diff(moduli)
    cost = point.unknowns @ gaussian @ point.unknowns / 2 + np.log1p((jumps / _TYPICAL_JUMP) ** 2).sum()
    precision = gaussian + (differences.T * (2 / (_TYPICAL_JUMP**2 + jumps**2))) @ differences
    return float(cost), precision


def _cost(point: _Point, noise: Noise) -> float:
    whitened = noise.whiten(point.residual)
    cost = float(whitened @ whitened / 2 + _prior(point)[0])
    return cost if np.isfinite(cost) else np.inf


def _normal_equations(point: _Point, noise: Noise) -> tuple[Floats, Floats]:
    prior = _prior(point)[1]
    whitened = noise.whiten(np.column_stack([point.residual, point.jacobian]))
    residual, jacobian = whitened[:, 0], whitened[:, 1:]
    return jacobian.T @ jacobian + prior, jacobian.T @ residual + prior @ point.unknowns


def _step(
    point: _Point, noise: Noise, damping: float, longest: float = _LONGEST_STEP
) -> tuple[Floats, float]:
    """A damped step no longer than `longest` in any unknown, and the fall in cost that it promises."""
    hessian, gradient = _normal_equations(point, noise)
    curvatures, directions = np.linalg.eigh(hessian)
    while True:
        step = -directions @ (gradient @ directions / (np.maximum(curvatures, 0) + damping))
        if np.abs(step).max() <= longest:
            return step, float(-gradient @ step - step @ hessian @ step / 2)
        damping *= 2


def _finished(point: _Point, noise: Noise, free: bool) -> Solution:
    hessian = _normal_equations(point, noise)[0]
    curvatures, directions = np.linalg.eigh(hessian)
    curvatures = np.maximum(curvatures, 1 / _CONTRAST**2 / 10)
    occam = np.log(curvatures).sum() / 2 + len(point.profile.interfaces) * np.log(
        _TYPICAL_JUMP * np.sqrt(np.pi / 2)
    )
    score = noise.surprise + _prior(point)[0] + occam
    scatter = (directions / np.sqrt(curvatures))[: len(point.profile.log_moduli)]
    return Solution(point.profile, point.prediction, point.residual, noise, float(score), free, scatter)
