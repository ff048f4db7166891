"""The ground below the top of a subgrade, when the plan cannot say what it is.

With z the depth below the top of the subgrade, its modulus is

    E(z) = E0 (1 + z / 1 m)^growth    times `step` below `depth`,
                                      and times `second_step` from `stratum` deeper

and below `depth` the soil may be saturated, which raises Vp and leaves the shear modulus as it is. That one
family holds a uniform half-space, soil that stiffens under its own weight, a stiff layer, a soft stratum and
a water table. Each feature is most likely absent, so only those that the data ask for appear, and the doubt
about all of them goes into every interval. E0 is set so that the harmonic mean over the top metre is the
layer's own modulus.
"""

from math import log

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.assumptions import GROUND, STRATUM_SCATTER
from fieldinv.model.layers import Property

TOP = 1.0
"""The depth over which the subgrade's modulus is averaged, m."""
CAPPING = "below.capping"
"""The name of the unknown, where a fit has one, that is `capping` to `strata`."""
STRATA = 5
"""Three down to `depth`, to follow the growth; the stratum below it; and the half-space."""

SEARCHED = ((0.0, 0.6, 1.0, 0.6, 1.0, 0.0), (0.0, 10.0, 10.0, 5.0, 1.0, 0.9))
"""Two grounds between which a search's wavenumbers are chosen. The priors' corners would need far more."""

_UPPERMOST = log(1.45)
"""ln(1 + z) at the bottom of the first stratum, which splits the top metre wherever `depth` is."""
_UPPER_SHARES = np.array([0.0, 0.5, 1.0])
_BELOW_THE_LAST = log(1.5)
"""The half-space has the modulus of 1 + z half as much again as at its top."""


def scatter(rows: Floats) -> Floats:
    """How strata (STRATA, properties) may differ from so simple a ground, with the top metre's mean held.

    Returns
    -------
    (STRATA, STRATA): independent changes in ln E of the strata at one standard deviation, one a row.
    """
    bottoms = np.minimum(np.cumsum(rows[:, Property.THICKNESS]), TOP)
    compliances = np.diff(bottoms, prepend=0.0) / rows[:, Property.MODULUS]
    return STRATUM_SCATTER * (np.eye(STRATA) - compliances[:, None] / compliances.sum())


def strata(row: Floats, ground: Floats, capping: Floats | float = 1.0) -> Floats:
    """The subgrade as uniform strata. Complex values carry through, for derivatives.

    Parameters
    ----------
    row : (..., properties), the subgrade as a half-space; see `model.layers`
    ground : (..., 6), in the order of `assumptions.GROUND`; lengths in m
    capping : (..., 1), how many times stiffer the first stratum is than the formula above gives

    Returns
    -------
    (..., STRATA, properties)
    """
    growth, depth, step, stratum, second_step, saturation = (ground[..., n, None] for n in range(len(GROUND)))
    # Interfaces are evenly spaced in ln(1 + z), in which the growth is a straight line.
    upper = _UPPERMOST + (np.log(1 + depth) - _UPPERMOST) * _UPPER_SHARES
    edges = np.concatenate([0 * depth, upper, np.log(1 + depth + stratum)], axis=-1)
    between = (edges[..., 1:] + edges[..., :-1]) / 2
    middles = np.concatenate([between, edges[..., -1:] + _BELOW_THE_LAST], axis=-1)
    tops = np.exp(edges) - 1
    poisson = row[..., Property.POISSON, None]
    ratio = (1 - saturation) * (0.5 - poisson) / (1 - poisson)
    wet = (0.5 - ratio) / (1 - ratio)

    factors = np.exp(growth * middles)
    factors[..., :1] *= capping
    factors[..., -2:] *= step * (1 + wet) / (1 + poisson)
    factors[..., -1:] *= second_step
    within = np.where(tops.real < TOP, tops, TOP)
    compliance = ((within[..., 1:] - within[..., :-1]) / factors[..., :-1]).sum(axis=-1, keepdims=True) / TOP

    rows = np.repeat(row[..., None, :], STRATA, axis=-2)
    rows[..., Property.MODULUS] *= factors * compliance
    rows[..., :-1, Property.THICKNESS] = tops[..., 1:] - tops[..., :-1]
    rows[..., -2:, Property.POISSON] = wet
    return rows
