"""Every layering that fits the data, near one that does.

The depth is cut into many cells and the response is linearised in their log moduli. From cell to
cell the modulus drifts a little, and at a few unknown places it jumps. Given those places the
posterior is Gaussian, so a Gibbs sampler can move, add and remove them without a forward model.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs

from fieldinv._base.arrays import Floats
from fieldinv._base.progress import Progress
from fieldinv.methods.profile.gauss_newton import Solution
from fieldinv.methods.profile.ground import LOG_MODULUS_RANGE, Ground, Profile
from fieldinv.methods.profile.model import Model
from fieldinv.methods.profile.sounding import Sounding

CELLS = 36
_TOLERANCE = 1e-4
_SETTLING = 50
_SLOTS = 8
_SLOT_USED = 0.5
_JUMPS = np.array([0.3, 1.2])
"""The deviations of a small and a large jump in log modulus."""
DRIFTS = np.array([0.002, 0.03, 0.2, 0.7])
"""The deviations of the drift over the whole depth: for even layers, uneven ones, and a gradient."""
_CONTRAST, _CONTRAST_POWER = 0.3, 10.0
"""The prior falls as (contrast^2 + the variance of the log moduli over depth) to minus this power."""
_SURFACE = 3.0
_SHARPEST = 1e7
"""Beyond this weight, rounding in the data's precision would swamp the prior's."""


@dataclass(frozen=True, eq=False)
class Linearised:
    """The unknowns are changes: to the top cell, each step between cells, the interfaces and the losses."""

    ground: Ground
    fit: Profile
    cells: Profile
    jacobian: Floats
    """Whitened, as is the residual."""
    residual: Floats

    def trusted(self, factor: float) -> "Linearised":
        """The same problem with its noise divided by a factor."""
        return replace(self, jacobian=self.jacobian * factor, residual=self.residual * factor)

    @property
    def steps(self) -> Floats:
        return np.diff(self.cells.log_moduli, prepend=self.cells.log_moduli[0])

    @property
    def shift_deviations(self) -> Floats:
        """An interface may shift by part of a cell; farther than that, its jump moves to another cell."""
        return self.ground.depth_per_level(self.fit.interfaces) / CELLS / 3


@dataclass(frozen=True, eq=False)
class Layerings:
    """Draws from the posterior, one row each."""

    linearised: Linearised
    changes: Floats
    """To the log modulus of each cell."""
    shifts: Floats
    """Of the fit's interfaces, m."""

    def at(self, depths: Floats) -> Floats:
        """The log modulus of each draw at some depths."""
        fit, cells = self.linearised.fit, self.linearised.cells
        cuts = np.tile(cells.interfaces, (len(self.shifts), 1))
        cuts[:, np.searchsorted(cells.interfaces, fit.interfaces)] += self.shifts
        cell = (depths[:, None] >= cuts[:, None, :]).sum(axis=2)
        return np.clip(np.take_along_axis(cells.log_moduli + self.changes, cell, axis=1), *LOG_MODULUS_RANGE)


def linearise(model: Model, fit: Solution, sounding: Sounding, inflation: float = 1.0) -> Linearised:
    ground, grid = model.ground, model.ground.grid(CELLS)
    gaps = np.abs(ground.level(grid)[:, None] - ground.level(fit.profile.interfaces))
    cuts = np.sort(np.concatenate([grid[gaps.min(axis=1, initial=1) >= 0.5 / CELLS], fit.profile.interfaces]))
    cells = Profile(cuts, fit.profile.at(ground.middles(cuts)), fit.profile.losses)
    by_cell = model.predict(cells, sounding, _TOLERANCE).by_log_modulus
    by_step = np.cumsum(by_cell[:, ::-1], axis=1)[:, ::-1]
    whitened = fit.noise.whiten(
        np.column_stack([fit.residual, by_step, fit.prediction.by_interface, fit.prediction.by_loss]),
        inflation,
    )
    return Linearised(ground, fit.profile, cells, whitened[:, 1:], whitened[:, 0])


def sample_layerings(
    linearised: Linearised, count: int, rng: np.random.Generator, progress: Progress
) -> Layerings:
    chain, draws = _Chain(linearised, DRIFTS), []
    for sweep in range(count + _SETTLING):
        progress("Uncertainty", sweep / (count + _SETTLING))
        chain.sweep(rng)
        draws.append(chain.draw(rng))
        chain.weigh_contrast(draws[-1], rng)
    ends = np.cumsum([chain.cells, len(linearised.fit.interfaces)])
    changes, shifts, _ = np.split(np.array(draws[_SETTLING:]), ends, axis=1)
    return Layerings(linearised, np.cumsum(changes, axis=1), shifts)


def likeliest_layering(linearised: Linearised, rng: np.random.Generator) -> Profile:
    """The most probable set of even layers that a short chain meets."""
    chain, states = _Chain(linearised, DRIFTS[:1]), []
    for _ in range(_SETTLING):
        chain.sweep(rng)
        states.append(chain.state())
    _, places, mean = max(states, key=lambda state: state[0])
    cells = linearised.cells
    moduli = np.split(cells.log_moduli + np.cumsum(mean[: chain.cells]), places)
    return Profile(cells.interfaces[places - 1], np.array([layer.mean() for layer in moduli]), cells.losses)


class _Chain:
    """A few slots, each empty or holding the place and the variance of one jump."""

    def __init__(self, linearised: Linearised, drifts: Floats) -> None:
        steps, shifts, losses = linearised.steps, linearised.shift_deviations, linearised.fit.losses
        self.cells = len(steps)
        weight = min(1.0, _SHARPEST / float(np.linalg.norm(linearised.jacobian))) ** 2
        self._hessian = self._data_hessian = weight * linearised.jacobian.T @ linearised.jacobian
        self._gradient = self._data_gradient = weight * linearised.jacobian.T @ linearised.residual
        centred = np.tri(self.cells, len(self._hessian))
        centred -= centred.mean(axis=0)
        self._contrast = centred.T @ centred / self.cells
        self._present = np.concatenate([steps, np.zeros(len(shifts)), losses])
        self._others = np.concatenate(
            [[_SURFACE**2], np.zeros(self.cells - 1), shifts**2, np.ones(len(losses))]
        )
        self._drifts, self._drift = drifts, drifts[-1]
        self.places = 1 + np.argsort(-np.abs(steps[1:]))[:_SLOTS]
        self.sizes = np.where(steps[self.places] != 0, _JUMPS[1] ** 2, 0.0)

    def sweep(self, rng: np.random.Generator) -> None:
        for slot in range(_SLOTS):
            self._move_jump(slot, rng)
        evidence = [self._posterior(self._variances(drift))[2] for drift in self._drifts]
        self._drift = self._drifts[_choose(np.array(evidence), rng)]

    def weigh_contrast(self, draw: Floats, rng: np.random.Generator) -> None:
        """The prior on contrast is a Gaussian whose precision is itself drawn, given the rest."""
        steps = draw + self._present
        precision = 2 * rng.gamma(_CONTRAST_POWER, 1 / (_CONTRAST**2 + steps @ self._contrast @ steps))
        self._hessian = self._data_hessian + precision * self._contrast
        self._gradient = self._data_gradient + precision * self._contrast @ self._present

    def state(self) -> tuple[float, NDArray[np.intp], Floats]:
        """The log probability of the present jumps, their places, and the mean of the unknowns."""
        _, mean, evidence = self._posterior(self._variances(self._drift))
        places = np.unique(self.places[self.sizes > 0])
        return evidence - len(places) * np.log(self.cells / _SLOTS / _SLOT_USED), places, mean

    def _move_jump(self, slot: int, rng: np.random.Generator) -> None:
        """Empty a slot and fill it anew. Each choice changes one variance, so one inverse prices them all."""
        self.sizes[slot] = 0
        variances = self._variances(self._drift)
        factor, mean, _ = self._posterior(variances)
        inner = slice(1, self.cells)
        spread, step = np.diag(dpotri(factor, lower=True)[0])[inner], (mean + self._present)[inner]
        kept = variances[inner] / (variances[inner] + _JUMPS[:, None] ** 2)
        eased = (1 - kept) / variances[inner]
        narrowing = np.maximum(1 - eased * spread, kept)
        odds = (np.log(kept / narrowing) + eased * step**2 / narrowing) / 2
        choice = _choose(np.append(odds + np.log(_SLOT_USED / odds.size), np.log(1 - _SLOT_USED)), rng)
        if choice < odds.size:
            size, place = divmod(choice, self.cells - 1)
            self.places[slot], self.sizes[slot] = place + 1, _JUMPS[size] ** 2

    def draw(self, rng: np.random.Generator) -> Floats:
        factor, mean, _ = self._posterior(self._variances(self._drift))
        return mean + np.linalg.solve(factor.T, rng.standard_normal(len(mean)))

    def _variances(self, drift: float) -> Floats:
        variances = self._others + np.bincount(self.places, self.sizes, len(self._others))
        variances[1 : self.cells] += drift**2 / self.cells
        return variances

    def _posterior(self, variances: Floats) -> tuple[Floats, Floats, float]:
        """The Cholesky factor of the precision, the mean, and the log evidence but for a constant."""
        factor = dpotrf(self._hessian + np.diag(1 / variances), lower=True)[0]
        pull = self._gradient + self._present / variances
        mean = -dpotrs(factor, pull, lower=True)[0]
        cost = self._present @ (self._present / variances) + pull @ mean + np.log(variances).sum()
        return factor, mean, float(-cost / 2 - np.log(np.diag(factor)).sum())


def _choose(log_odds: Floats, rng: np.random.Generator) -> int:
    return int(np.argmax(log_odds + rng.gumbel(size=len(log_odds))))
