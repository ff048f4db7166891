"""One-dimensional consolidation of strata under a wide fill, with recompression and creep (Hadidi ch. 6).

Darcy flow between finite volumes is stepped implicitly, to second order. Soil strains by its recompression
index for each tenfold of effective stress up to its preconsolidation stress, and by its compression index
beyond. At that stress it creeps by `creep * log10(1 + t / creep_time)`; below it, more slowly, as the
isotaches of the Soft Soil Creep model say. Strains are small, and permeabilities constant.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise
from math import inf

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv._base.jit import inlined, kernel
from fieldinv._base.units import DAY, GRAVITY

WATER_DENSITY = 1000.0
"""kg/m3."""

_CELLS = 24
"""In each stratum. With `_STEPS`, a judgement; the tests hold the result against Terzaghi's solution."""
_STEPS = 8
"""In the time that the steps take to grow e-fold."""
_ITERATIONS = 60
"""The most of Newton's in one step. A judgement: ample, though one may at most halve a stress."""
_LN10 = float(np.log(10))


@dataclass(frozen=True)
class Stratum:
    """A soil, in SI, with its permeability in m/s. Indices are strains for each tenfold of stress or time."""

    thickness: float
    density: float
    permeability: float
    compression: float = 0.0
    recompression: float = 0.0
    creep: float = 0.0
    overconsolidation: float = 1.0
    modulus: float = inf
    """The constrained modulus of a soil that is linear instead."""


@dataclass(frozen=True, eq=False)
class Loading:
    """The fill's pressure (Pa), straight between `times` (s) and then held, and the ground water."""

    times: Floats
    pressures: Floats
    water_table: float = 0.0
    drained_base: bool = True
    creep_time: float = DAY


def compress(strata: Sequence[Stratum], loading: Loading, times: Floats) -> Floats:
    """How much each stratum thins under a fill.

    The water that leaves a cell is its loss of height: d(strain)/dt = -d/dz (k / (rho_w g) du/dz). The
    excess pore pressure u is the initial effective stress plus the fill's pressure, less the present
    effective stress. The surface drains.

    Parameters
    ----------
    strata
        From the surface down.
    times : (times,), s since the start of the schedule

    Returns
    -------
    (strata, times), m
    """
    thickness, density, permeability, *soil = np.repeat([astuple(s) for s in strata], _CELLS, axis=0).T
    # Cells are thin at both faces of a stratum, where drainage begins.
    height = thickness * np.tile(np.diff(-np.cos(np.linspace(0, np.pi, _CELLS + 1))) / 2, len(strata))
    depth = np.cumsum(height) - height / 2
    weight = density * height
    submerged = np.maximum(depth - loading.water_table, 0)
    initial = GRAVITY * (np.cumsum(weight) - weight / 2 - WATER_DENSITY * submerged)
    resistance = WATER_DENSITY * GRAVITY * height / (2 * permeability)
    conductance = 1 / (np.append(0, resistance) + np.append(resistance, 0 if loading.drained_base else inf))

    steps = _steps(loading, float(times.max()))
    pressures = np.interp(steps, loading.times, loading.pressures)
    compression, recompression, creep, overconsolidation, modulus = soil
    indices = np.array([recompression, compression - recompression, creep])
    laws = np.vstack([indices / _LN10, 1 / modulus])
    strains, converged = _consolidate(
        laws, initial, initial * overconsolidation, height, conductance, steps, pressures, loading.creep_time
    )
    if not converged:
        raise AnalysisError("the consolidation of these strata does not converge; check their units")
    thinning = (strains * height).reshape(len(steps), len(strata), _CELLS).sum(axis=2)
    return np.array([np.interp(times, steps, history) for history in thinning.T])


def _steps(loading: Loading, end: float) -> Floats:
    """Times that crowd after each change in the rate of filling, and run at least to `end`."""
    knots = np.append(loading.times, end) if end > loading.times[-1] else loading.times
    steps, earlier = [knots[:1]], inf
    for start, stop in pairwise(knots):
        if start < end:
            # The shorter the stage before, the more sudden its load, and the shorter the first steps.
            spread = min(1.5 + np.log(max((stop - start) / earlier, 1)), 5)
            shares = np.linspace(0, 1, round(_STEPS * spread) + 1)[1:]
            steps.append(start + (stop - start) * np.expm1(spread * shares) / np.expm1(spread))
        earlier = stop - start
    return np.concatenate(steps)


@inlined
def _yielding(excess: float, plastic: float, creep: float, elapsed: float) -> tuple[float, float]:
    """A step's lasting strain, and its slope, when log stress exceeds log preconsolidation by `excess`."""
    if creep == 0:
        return (plastic * excess, plastic) if excess > 0 else (0.0, 0.0)
    rate = elapsed * np.exp(min(excess, 0.0) * plastic / creep)
    crept = creep * np.log1p(rate)
    return (crept + plastic * excess, plastic) if excess > 0 else (crept, plastic * rate / (1 + rate))


@inlined
def _solve_tridiagonal(diagonal: Floats, coupling: Floats, right: Floats) -> None:
    """Overwrite `right` with the solution; -coupling[c] joins cells c - 1 and c."""
    for c in range(1, len(right)):
        share = coupling[c] / diagonal[c - 1]
        diagonal[c] -= share * coupling[c]
        right[c] += share * right[c - 1]
    right[-1] /= diagonal[-1]
    for c in range(len(right) - 2, -1, -1):
        right[c] = (right[c] + coupling[c + 1] * right[c + 1]) / diagonal[c]


@kernel
def _consolidate(
    laws: Floats,
    initial: Floats,
    yield_stress: Floats,
    height: Floats,
    conductance: Floats,
    times: Floats,
    pressures: Floats,
    creep_time: float,
) -> tuple[Floats, bool]:
    """(times, cells): the strains, by second-order backward differences; and whether all converged.

    `laws` is (4, cells): the elastic, plastic and creep strains for each e-fold, and 1 / modulus.
    `initial` is the effective stress before the fill, and `yield_stress` the preconsolidation stress, which
    rises as a cell yields (Pa). `conductance` is that of each face between cells, m / (s Pa).
    """
    cells = len(initial)
    strains = np.zeros((len(times), cells))
    stress, lasting, added = initial.copy(), np.zeros(cells), np.zeros(cells)
    pore, diagonal, change = np.zeros(cells + 2), np.empty(cells), np.empty(cells)
    for n in range(1, len(times)):
        step = times[n] - times[n - 1]
        ratio = step / (times[n - 1] - times[n - 2]) if n > 1 else 0.0
        ratio = ratio if ratio < 2 else 0.0  # the second-order formula is unstable across a leap
        now, before = (1 + 2 * ratio) / (1 + ratio) / step, ratio**2 / (1 + ratio) / step
        log_yield = np.log(yield_stress / initial)
        for iteration in range(_ITERATIONS + 1):
            for c in range(cells):
                pore[c + 1] = initial[c] + pressures[n] - stress[c]
            for c in range(cells):
                elastic, plastic, creep, compliance = laws[0, c], laws[1, c], laws[2, c], laws[3, c]
                level = np.log(stress[c] / initial[c])
                excess = level - log_yield[c] if plastic > 0 else 0.0
                added[c], slope = _yielding(excess, plastic, creep, step / creep_time)
                strains[n, c] = (
                    elastic * level + compliance * (stress[c] - initial[c]) + lasting[c] + added[c]
                )
                rate = now * (strains[n, c] - strains[n - 1, c])
                rate -= before * (strains[n - 1, c] - strains[max(n - 2, 0), c])
                outflow = conductance[c] * (pore[c + 1] - pore[c])
                outflow += conductance[c + 1] * (pore[c + 1] - pore[c + 2])
                change[c] = outflow - height[c] * rate
                storage = height[c] * now * ((elastic + slope) / stress[c] + compliance)
                diagonal[c] = storage + conductance[c] + conductance[c + 1]
            _solve_tridiagonal(diagonal, conductance, change)
            worst = 0.0
            for c in range(cells):
                worst = max(worst, abs(change[c]) / stress[c])
                # Newton's method would leap to and fro across the kink at the preconsolidation stress.
                ceiling = (
                    yield_stress[c] * (1 + 1e-9) if stress[c] <= yield_stress[c] else stress[c] + change[c]
                )
                stress[c] = max(min(stress[c] + change[c], ceiling), stress[c] / 2)
            if worst < 1e-7:
                break
            if iteration == _ITERATIONS:
                return strains, False
        for c in range(cells):
            if laws[1, c] > 0:
                lasting[c] += added[c]
                yield_stress[c] *= np.exp(added[c] / laws[1, c])
    return strains, True
