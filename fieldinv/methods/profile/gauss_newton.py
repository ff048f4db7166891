"""Regularised Gauss-Newton on a layered profile, with its interfaces fixed or free.

With r and C as in `noise`, and m the log moduli, the cost is

    r^T C^-1 r / 2 + sum ln(1 + (jump in m / 0.3)^2) + sum (m - mean m)^2 / (2 * 1.5^2) + |x|^2 / 2

where x holds the losses and the layers' log shares of the scaled depth. The penalty on jumps is a fixed,
heavy-tailed (Cauchy) prior. C is estimated anew after each step, so the data outweigh the prior just as
fast as the fit improves, and there is no weight to set.
"""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.methods.profile.ground import LOG_MODULUS_RANGE, Ground, Profile
from fieldinv.methods.profile.model import ForwardModel, Prediction
from fieldinv.methods.profile.noise import Noise, estimate_noise, residuals
from fieldinv.methods.profile.readings import FrequencyResponse

_TYPICAL_JUMP = 0.3
"""The scale of the prior on a jump in log modulus. A judgement: steps under 35 % are smoothed away, while a
pavement's large ones cost little more.
"""
_LOG_MODULUS_DEVIATION = 1.5
"""Of a log modulus about the mean of them all. A judgement: wide, to hold only what the data do not."""
_LONGEST_STEP = 0.7
"""In any unknown. A judgement: a factor of two, beyond which the linearisation means little."""


@dataclass(frozen=True)
class Refinement:
    """How hard `refine` works."""

    tolerance: float
    """Of the thin-layer mesh."""
    least_noise: float
    """Relative. Residuals below this are the forward model's own, and are not chased."""
    steps: int
    least_gain: float
    """The least gain in log probability that is worth another step."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A fitted profile."""

    profile: Profile
    prediction: Prediction
    residual: Complexes
    noise: Noise
    score: float
    """Minus the log evidence, by Laplace's approximation. It charges for each layer; the lower is better."""
    free: bool
    """Whether the interfaces were free to move."""
    covariance_factor: Floats
    """(layers, unknowns): L, where L L^T is the posterior covariance of the log moduli."""


@dataclass(frozen=True, eq=False)
class _Iterate:
    unknowns: Floats
    """The log moduli, the losses and, if the interfaces are free, each layer's log share of the depth."""
    profile: Profile
    prediction: Prediction
    residual: Complexes
    jacobian: Complexes


def refine(
    model: ForwardModel, profile: Profile, response: FrequencyResponse, settings: Refinement, *, free: bool
) -> Solution:
    """Take Levenberg-Marquardt steps from `profile`; its interfaces move too if `free`.

    Each step solves (J^T C^-1 J + P + damping I) step = -(J^T C^-1 r + P unknowns), where P is the
    prior's precision. The damping follows the ratio of the fall in cost to the fall that was promised.
    """
    ground = model.ground
    losses = profile.losses if len(profile.losses) else np.zeros(ground.loss_scales.shape[1])
    held = profile.interfaces, np.zeros((len(profile.interfaces), 0))

    def evaluate(unknowns: Floats) -> _Iterate:
        moduli, loss, shares = np.split(unknowns, np.cumsum([len(profile.log_moduli), len(losses)]))
        np.clip(moduli, *LOG_MODULUS_RANGE, out=moduli)
        interfaces, slopes = _interfaces(shares, ground) if free else held
        trial = Profile(interfaces, moduli, loss)
        found = model.predict(trial, response, settings.tolerance)
        jacobian = np.hstack([found.by_log_modulus, found.by_loss, found.by_interface @ slopes])
        return _Iterate(unknowns, trial, found, residuals(found.compliance, response), jacobian)

    shares = np.log(np.diff(ground.scaled_depth(ground.edges(profile.interfaces))))
    point = evaluate(np.concatenate([profile.log_moduli, losses, shares - shares.mean() if free else []]))
    fitted = min(len(point.unknowns), len(point.residual) / 2)
    noise = estimate_noise(point.residual, response, settings.least_noise, fitted)
    damping = 1.0
    for _ in range(settings.steps):
        before = _cost(point, noise)
        step, promised = _step(point, noise, damping)
        if promised < settings.least_gain:
            break
        trial = evaluate(point.unknowns + step)
        if _cost(trial, noise) > before - promised / 4:
            # The valley of good fits is narrow and curved: a second, cautious step often regains its floor.
            second = evaluate(trial.unknowns + _step(trial, noise, 10 * damping, np.abs(step).max() / 3)[0])
            trial = min(trial, second, key=lambda candidate: _cost(candidate, noise))
        gain = (before - _cost(trial, noise)) / promised
        if gain > 0.5:
            damping *= 0.2
        elif gain <= 0.1:
            damping = max(8 * damping, promised / float(step @ step))
        if gain > 0:
            point = trial
            noise = estimate_noise(point.residual, response, settings.least_noise, fitted)
    return _solution(point, noise, free)


def _interfaces(log_shares: Floats, ground: Ground) -> tuple[Floats, Floats]:
    """The depths of the interfaces (m), which cannot cross, and their derivatives by the log shares."""
    shares = np.exp(log_shares) / np.exp(log_shares).sum()
    scaled = np.cumsum(shares)[:-1]
    depths = ground.depth_at(scaled)
    by_share = (np.tri(len(scaled), len(shares)) - scaled[:, None]) * shares
    return depths, by_share * ground.depth_slope(depths)[:, None]


def _prior(point: _Iterate) -> tuple[float, Floats]:
    """Minus the log prior, and the precision of the Gaussian that touches it at this point."""
    moduli, size = point.profile.log_moduli, len(point.unknowns)
    layers = len(moduli)
    gaussian = np.eye(size)
    gaussian[:layers, :layers] = (np.eye(layers) - 1 / layers) / _LOG_MODULUS_DEVIATION**2
    differences, jumps = np.diff(np.eye(layers, size), axis=0), np.diff(moduli)
    cost = point.unknowns @ gaussian @ point.unknowns / 2 + np.log1p((jumps / _TYPICAL_JUMP) ** 2).sum()
    precision = gaussian + (differences.T * (2 / (_TYPICAL_JUMP**2 + jumps**2))) @ differences
    return float(cost), precision


def _cost(point: _Iterate, noise: Noise) -> float:
    whitened = noise.whiten(point.residual)
    cost = float(whitened @ whitened / 2 + _prior(point)[0])
    return cost if np.isfinite(cost) else np.inf


def _normal_equations(point: _Iterate, noise: Noise) -> tuple[Floats, Floats]:
    prior = _prior(point)[1]
    whitened = noise.whiten(np.column_stack([point.residual, point.jacobian]))
    residual, jacobian = whitened[:, 0], whitened[:, 1:]
    return jacobian.T @ jacobian + prior, jacobian.T @ residual + prior @ point.unknowns


def _step(
    point: _Iterate, noise: Noise, damping: float, longest: float = _LONGEST_STEP
) -> tuple[Floats, float]:
    """A damped step no longer than `longest` in any unknown, and the fall in cost that it promises."""
    hessian, gradient = _normal_equations(point, noise)
    curvatures, directions = np.linalg.eigh(hessian)
    while True:
        step = -directions @ (gradient @ directions / (np.maximum(curvatures, 0) + damping))
        if np.abs(step).max() <= longest:
            return step, float(-gradient @ step - step @ hessian @ step / 2)
        damping *= 2


def _solution(point: _Iterate, noise: Noise, free: bool) -> Solution:
    hessian = _normal_equations(point, noise)[0]
    curvatures, directions = np.linalg.eigh(hessian)
    curvatures = np.maximum(curvatures, 1 / _LOG_MODULUS_DEVIATION**2 / 10)
    # The Cauchy prior's normalisation, pi x its scale, over the sqrt(2 pi) that Laplace's formula gives.
    per_interface = np.log(_TYPICAL_JUMP * np.sqrt(np.pi / 2))
    complexity = np.log(curvatures).sum() / 2 + len(point.profile.interfaces) * per_interface
    score = float(noise.cost + _prior(point)[0] + complexity)
    covariance_factor = (directions / np.sqrt(curvatures))[: len(point.profile.log_moduli)]
    return Solution(point.profile, point.prediction, point.residual, noise, score, free, covariance_factor)
