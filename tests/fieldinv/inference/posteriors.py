"""Problems whose posteriors are known in closed form. Each gives a problem, its peaks and exact draws."""

import numpy as np

from fieldinv.inference.priors import Prior, Priors
from fieldinv.inference.problem import IndependentErrors, Mode, Problem

_EXACT = 100_000


def _posed(priors, forward, data, peaks, exact):
    problem = Problem(Priors(priors), np.array(data, dtype=float), forward, IndependentErrors(1.0))
    units = [problem.priors.unit(np.array(peak, dtype=float)) for peak in peaks]
    exact = exact[((exact >= [p.low for p in priors]) & (exact <= [p.high for p in priors])).all(axis=1)]
    return problem, [Mode(unit, problem.cost(unit)) for unit in units], exact


def _normal(size):
    return np.random.default_rng(99).standard_normal((_EXACT, size))


def _rotation(size):
    return np.linalg.qr(np.random.default_rng(size).standard_normal((size, size)))[0]


def ridge(size):
    """Normal, a hundred times longer than wide, and a speck in its ranges."""
    shape = _rotation(size) * np.geomspace(0.0005, 0.05, size)
    inverse = np.linalg.inv(shape)
    peak = np.linspace(-0.4, 0.5, size)
    exact = peak + _normal(size) @ shape.T
    return _posed([Prior(-1, 1)] * size, lambda x: inverse @ x, inverse @ peak, [peak], exact)


def banana(size, bend=2.0):
    """A ridge that, one deviation along, has bent aside by this many of its widths."""
    shape = _rotation(size) * np.geomspace(0.05, 0.002, size)
    inverse = np.linalg.inv(shape)

    def forward(x):
        straight = inverse @ x
        straight[-1] -= bend * straight[0] ** 2
        return straight

    exact = _normal(size)
    exact[:, -1] += bend * exact[:, 0] ** 2
    return _posed([Prior(-1, 1)] * size, forward, np.zeros(size), [np.zeros(size)], exact @ shape.T)


def two_peaks(size):
    """Equally high and far apart. The one above zero is three times as wide, so holds three quarters."""
    shape = _rotation(size) * np.geomspace(0.002, 0.02, size)
    inverse = np.linalg.inv(shape)
    peak, stretch = np.full(size, 0.5), np.r_[np.ones(size - 1), 3.0]

    def forward(x):
        return inverse @ (x - peak) / stretch if x.sum() > 0 else inverse @ (x + peak)

    wide = np.arange(_EXACT)[:, None] % 4 > 0
    exact = np.where(wide, peak + _normal(size) * stretch @ shape.T, _normal(size) @ shape.T - peak)
    return _posed([Prior(-1, 1)] * size, forward, np.zeros(size), [-peak, peak], exact)


def corner(size):
    """The first unknown is cut in half by its bound, the second has only a normal prior, the rest nothing."""
    priors = [Prior(0, 1), Prior.gaussian(3, 0.5), *[Prior(1, 100, "log-uniform")] * (size - 2)]
    exact = 100 ** np.random.default_rng(98).random((_EXACT, size))
    exact[:, :2] = _normal(2) * [0.02, 0.5] + [0, 3]
    return _posed(priors, lambda x: x[:1] / 0.02, [0], [[0, 3, *[2] * (size - 2)]], exact)


def tail_error(draws, exact):
    """The most by which the share of the draws below an exact 5, 50 or 95 % point is off."""
    shares = np.array([0.05, 0.5, 0.95])
    found = (draws[:, None] <= np.quantile(exact, shares, axis=0)).mean(axis=0)
    return abs(found - shares[:, None]).max()
