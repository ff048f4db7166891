"""Every layering that fits the data, near one that does.

The depth is cut into many cells and the response is linearised in their log moduli. From cell to
cell the modulus drifts a little, and at a few unknown places it jumps:

    step between cells ~ Normal(0, drift^2 / cells + the variance of any jump there)

Given those places the posterior is Gaussian, so a Gibbs sampler can move, add and remove them without a
forward model. The prior's constants are judgements, made on random sites with the noisy benchmark cases
E and F in view.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.jit import kernel
from fieldinv._base.progress import Progress
from fieldinv.methods.profile.gauss_newton import Solution
from fieldinv.methods.profile.ground import LOG_MODULUS_RANGE, Ground, Profile
from fieldinv.methods.profile.model import ForwardModel
from fieldinv.methods.profile.readings import FrequencyResponse

CELLS = 36
"""Several for each of the five or so numbers that noisy data fix, so that a jump can find its place."""
_TOLERANCE = 1e-4
"""Of the thin-layer mesh. Only derivatives are taken from it, and they need few digits."""
_BURN_IN = 50
"""Sweeps that are thrown away. Few, since the sampler starts from the fit's own jumps."""
_MOST_JUMPS = 8
"""The sampler's slots, each empty or holding one jump."""
_JUMP_CHANCE = 0.5
"""That a slot holds a jump, before the data: four interfaces are expected."""
_JUMPS = np.array([0.3, 1.2])
"""The standard deviations of a small and a large jump in log modulus: factors of 1.35 and 3.3."""
DRIFTS = np.array([0.002, 0.03, 0.2, 0.7])
"""The deviations of the drift over the whole depth: for even layers, uneven ones, and a gradient."""
_CONTRAST, _CONTRAST_POWER = 0.3, 10.0
"""The prior falls as (contrast^2 + the variance of the log moduli over depth) to minus this power. That keeps
the draws near where the linearisation holds.
"""
SURFACE_DEVIATION = 3.0
"""Of the top cell's log modulus about the fit: a factor of 20, which leaves it to the data."""


@dataclass(frozen=True, eq=False)
class LinearisedFit:
    """The whitened residual near a fit, as residual + jacobian @ changes.

    The changes are, in order: to the top cell's log modulus, to each step between cells, to the depths of the
    fit's interfaces (m), and to the losses.
    """

    ground: Ground
    fit: Profile
    cells: Profile
    """The fit again, on about `CELLS` cells whose edges include its interfaces."""
    jacobian: Floats
    """(2 readings, changes)."""
    residual: Floats

    def with_noise_divided(self, factor: float) -> "LinearisedFit":
        return replace(self, jacobian=self.jacobian * factor, residual=self.residual * factor)

    @property
    def steps(self) -> Floats:
        return np.diff(self.cells.log_moduli, prepend=self.cells.log_moduli[0])

    @property
    def shift_deviations(self) -> Floats:
        """m. An interface may shift by part of a cell; farther than that, its jump moves to another cell."""
        return self.ground.depth_slope(self.fit.interfaces) / CELLS / 3


@dataclass(frozen=True, eq=False)
class Layerings:
    """Draws from the posterior."""

    linearised: LinearisedFit
    changes: Floats
    """(draws, cells), to the log moduli."""
    shifts: Floats
    """(draws, interfaces), of the fit's interfaces, m."""

    def at(self, depths: Floats) -> Floats:
        """(draws, depths): ln(shear modulus in Pa) at some depths (m)."""
        fit, cells = self.linearised.fit, self.linearised.cells
        cuts = np.tile(cells.interfaces, (len(self.shifts), 1))
        cuts[:, np.searchsorted(cells.interfaces, fit.interfaces)] += self.shifts
        cell = (depths[:, None] >= cuts[:, None, :]).sum(axis=2)
        return np.clip(np.take_along_axis(cells.log_moduli + self.changes, cell, axis=1), *LOG_MODULUS_RANGE)


def linearise(
    model: ForwardModel, fit: Solution, response: FrequencyResponse, inflation: float = 1.0
) -> LinearisedFit:
    """Linearise the residual about a fit, with its noise multiplied by `inflation`."""
    ground, grid = model.ground, model.ground.grid(CELLS)
    gaps = np.abs(ground.scaled_depth(grid)[:, None] - ground.scaled_depth(fit.profile.interfaces))
    cuts = np.sort(np.concatenate([grid[gaps.min(axis=1, initial=1) >= 0.5 / CELLS], fit.profile.interfaces]))
    cells = Profile(cuts, fit.profile.at(ground.middles(cuts)), fit.profile.losses)
    by_cell = model.predict(cells, response, _TOLERANCE).by_log_modulus
    by_step = np.cumsum(by_cell[:, ::-1], axis=1)[:, ::-1]
    columns = np.column_stack([fit.residual, by_step, fit.prediction.by_interface, fit.prediction.by_loss])
    whitened = fit.noise.whiten(columns, inflation)
    return LinearisedFit(ground, fit.profile, cells, whitened[:, 1:], whitened[:, 0])


def sample_layerings(
    linearised: LinearisedFit, count: int, rng: np.random.Generator, progress: Progress
) -> Layerings:
    """Draw `count` layerings from the posterior, gradients and the prior on contrast included."""
    sampler, draws = _GibbsSampler(linearised, DRIFTS), []
    for sweep in range(count + _BURN_IN):
        progress("Uncertainty", sweep / (count + _BURN_IN))
        sampler.sweep(rng)
        draws.append(sampler.draw(rng))
        sampler.weigh_contrast(draws[-1], rng)
    ends = np.cumsum([sampler.cells, len(linearised.fit.interfaces)])
    changes, shifts, _ = np.split(np.array(draws[_BURN_IN:]), ends, axis=1)
    return Layerings(linearised, np.cumsum(changes, axis=1), shifts)


def likeliest_layering(linearised: LinearisedFit, rng: np.random.Generator) -> Profile:
    """The most probable set of even layers that a short chain meets."""
    sampler, states = _GibbsSampler(linearised, DRIFTS[:1]), []
    for _ in range(_BURN_IN):
        sampler.sweep(rng)
        states.append(sampler.state())
    _, places, mean = max(states, key=lambda state: state[0])
    cells = linearised.cells
    moduli = np.split(cells.log_moduli + np.cumsum(mean[: sampler.cells]), places)
    return Profile(cells.interfaces[places - 1], np.array([layer.mean() for layer in moduli]), cells.losses)


class _GibbsSampler:
    """A few slots, each empty or holding the place and the variance of one jump."""

    def __init__(self, linearised: LinearisedFit, drifts: Floats) -> None:
        steps, shifts, losses = linearised.steps, linearised.shift_deviations, linearised.fit.losses
        self.cells = len(steps)
        self._hessian = self._data_hessian = linearised.jacobian.T @ linearised.jacobian
        self._gradient = self._data_gradient = linearised.jacobian.T @ linearised.residual
        centred = np.tri(self.cells, len(self._hessian))
        centred -= centred.mean(axis=0)
        self._contrast = centred.T @ centred / self.cells
        self._current = np.concatenate([steps, np.zeros(len(shifts)), losses])
        self._fixed_variances = np.concatenate(
            [[SURFACE_DEVIATION**2], np.zeros(self.cells - 1), shifts**2, np.ones(len(losses))]
        )
        self._drifts, self._drift = drifts, drifts[-1]
        self.places = 1 + np.argsort(-np.abs(steps[1:]))[:_MOST_JUMPS]
        self.jump_variances = np.where(steps[self.places] != 0, _JUMPS[1] ** 2, 0.0)

    def sweep(self, rng: np.random.Generator) -> None:
        """The largest of some log odds, once Gumbel noise is added, is a draw in proportion to the odds."""
        noise = rng.gumbel(size=(_MOST_JUMPS, len(_JUMPS) * (self.cells - 1) + 1))
        quadratic = self._hessian, self._gradient, self._current
        _move_jumps(*quadratic, self._without_jumps(self._drift), self.places, self.jump_variances, noise)
        evidence = [self._posterior(drift)[2] for drift in self._drifts]
        self._drift = self._drifts[np.argmax(evidence + rng.gumbel(size=len(evidence)))]

    def weigh_contrast(self, draw: Floats, rng: np.random.Generator) -> None:
        """The prior on contrast is a Gaussian whose precision is itself drawn, given the rest."""
        steps = draw + self._current
        precision = 2 * rng.gamma(_CONTRAST_POWER, 1 / (_CONTRAST**2 + steps @ self._contrast @ steps))
        self._hessian = self._data_hessian + precision * self._contrast
        self._gradient = self._data_gradient + precision * self._contrast @ self._current

    def state(self) -> tuple[float, NDArray[np.intp], Floats]:
        """The log probability of the present jumps, their places, and the mean of the unknowns."""
        _, mean, evidence = self._posterior(self._drift)
        places = np.unique(self.places[self.jump_variances > 0])
        return evidence - len(places) * np.log(self.cells / _MOST_JUMPS / _JUMP_CHANCE), places, mean

    def draw(self, rng: np.random.Generator) -> Floats:
        root, mean, _ = self._posterior(self._drift)
        return mean + rng.standard_normal(len(mean)) @ root

    def _without_jumps(self, drift: float) -> Floats:
        variances = self._fixed_variances.copy()
        variances[1 : self.cells] += drift**2 / self.cells
        return variances

    def _posterior(self, drift: float) -> tuple[Floats, Floats, float]:
        variances = self._without_jumps(drift) + np.bincount(
            self.places, self.jump_variances, len(self._current)
        )
        return _posterior(self._hessian, self._gradient, self._current, variances)


@kernel
def _posterior(
    hessian: Floats, gradient: Floats, current: Floats, variances: Floats
) -> tuple[Floats, Floats, float]:
    """R, where R' R is the covariance; the mean; and the log evidence but for a constant.

    R is the inverse of the precision's Cholesky factor, and both are built a row at a time.
    """
    size, cost = len(current), 0.0
    upper, root, mean = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    for row in range(size):
        own, inverse = upper[row, row:], root[row, : row + 1]
        for n in range(len(own)):
            own[n] = hessian[row, row + n]
        own[0] += 1 / variances[row]
        inverse[row] = 1.0
        for above in range(row):
            share, theirs, their_inverse = upper[above, row], upper[above, row:], root[above, : above + 1]
            for n in range(len(own)):
                own[n] -= share * theirs[n]
            for n in range(len(their_inverse)):
                inverse[n] -= share * their_inverse[n]
        # No less precise than the prior alone, whatever rounding has done.
        pivot, pull = np.sqrt(max(own[0], 1 / variances[row])), 0.0
        for n in range(len(own)):
            own[n] /= pivot
        for n in range(len(inverse)):
            inverse[n] /= pivot
            pull += inverse[n] * (gradient[n] + current[n] / variances[n])
        for n in range(len(inverse)):
            mean[n] -= pull * inverse[n]
        cost += current[row] ** 2 / variances[row] - pull**2 + np.log(variances[row] * pivot**2)
    return root, mean, -cost / 2


@kernel
def _move_jumps(
    hessian: Floats,
    gradient: Floats,
    current: Floats,
    without_jumps: Floats,
    places: NDArray[np.intp],
    jump_variances: Floats,
    noise: Floats,
) -> None:
    """Empty each slot and fill it anew, from the odds of every place and size at once.

    A jump lowers one step's prior precision by `lost`, to the share `kept`. If that step has the posterior
    mean m and variance v without it, the log evidence gains (ln(kept / d) + lost m^2 / d) / 2, where
    d = 1 - lost v. `noise` is (slots, sizes x steps + 1), the last for an empty slot.
    """
    choices = noise.shape[1] - 1
    steps = choices // len(_JUMPS)
    for slot in range(len(places)):
        jump_variances[slot], variances = 0.0, without_jumps.copy()
        for other in range(len(places)):
            variances[places[other]] += jump_variances[other]
        root, mean, _ = _posterior(hessian, gradient, current, variances)
        best = np.log(1 - _JUMP_CHANCE) - np.log(_JUMP_CHANCE / choices) + noise[slot, choices]
        for place in range(1, steps + 1):
            step, step_variance = mean[place] + current[place], 0.0
            for row in range(place, len(root)):
                step_variance += root[row, place] ** 2
            for size in range(len(_JUMPS)):
                kept = variances[place] / (variances[place] + _JUMPS[size] ** 2)
                lost = (1 - kept) / variances[place]
                ratio = max(1 - lost * step_variance, kept)
                odds = (np.log(kept / ratio) + lost * step**2 / ratio) / 2
                if (odds := odds + noise[slot, size * steps + place - 1]) > best:
                    best, places[slot], jump_variances[slot] = odds, place, _JUMPS[size] ** 2
