"""A result's posterior as plots, for the app and the report."""

from itertools import combinations

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.inference.density import joint_marginal, marginal
from fieldinv.model.panels import Axis, Curve, HeatMap, Panel
from fieldinv.model.result import Result

_LOGARITHMIC_RATIO = 10.0


def marginal_panels(result: Result) -> tuple[Panel, ...]:
    """Each unknown's density, with its 90 % interval and the limits of any rule on it."""
    return tuple(_marginal_panel(result, name) for name in _varying(result))


def joint_panels(result: Result, most: int = 3) -> tuple[Panel, ...]:
    """The joint densities of the pairs of unknowns that trade off most."""
    pairs = sorted(combinations(_varying(result), 2), key=lambda pair: -abs(_correlation(result, *pair)))
    return tuple(joint_panel(result, *pair) for pair in pairs[:most])


def joint_panel(result: Result, x: str, y: str) -> Panel:
    """The joint density of two unknowns, with the best fit."""
    joint = joint_marginal(result.draws[x], result.draws[y])
    across, up = result.estimate(x), result.estimate(y)
    title = f"{y} against {x} (correlation {_correlation(result, x, y):+.2f})"
    best = (Curve("best fit", np.r_[across.value], np.r_[up.value], "points", 1),) if across and up else ()
    density = HeatMap(joint.x, joint.y, joint.density / joint.density.max(), "relative density")
    return Panel(f"joint:{x}:{y}", title, _axis(result, x), _axis(result, y), best, density)


def sampling_summary(result: Result) -> str:
    """One line on where the draws came from, and how far they can be trusted."""
    figures = result.details.get("convergence")
    if not figures:
        return "Quick approximation about the best fit; not sampled." if result.draws else ""
    return (
        f"{'Converged' if figures['converged'] else 'Not converged'}: "
        f"{figures['effective_samples']:,} effective samples in {figures['chains']} chains, "
        f"Gelman-Rubin {figures['gelman_rubin']:.3f}, {figures['forward_runs']:,} forward runs."
    )


def _varying(result: Result) -> list[str]:
    varying = (name for name, draws in result.draws.items() if len(draws) and np.ptp(draws) > 0)
    # Older results have the conventional fit's draws among their own.
    return [name for name in varying if ".static_" not in name]


def _correlation(result: Result, x: str, y: str) -> float:
    return float(np.corrcoef(result.draws[x], result.draws[y])[0, 1])


def _axis(result: Result, name: str, log: bool = False) -> Axis:
    estimate = result.estimate(name)
    return Axis(name, estimate.kind if estimate else "number", log)


def _marginal_panel(result: Result, name: str) -> Panel:
    draws = np.asarray(result.draws[name], dtype=float)
    estimate = result.estimate(name)
    # A modulus is spread by ratios; an exponent or a delay that comes near zero is not.
    by_ratio = estimate is not None and estimate.kind in ("modulus", "speed", "permeability")
    log = bool(by_ratio and 0 < _LOGARITHMIC_RATIO * draws.min() < draws.max())
    x, density = marginal(np.log(draws) if log else draws)
    x, density = np.exp(x) if log else x, density / density.max()
    band = [_band(x, density, estimate.low, estimate.high)] if estimate else []
    curves = (*band, Curve("", x, density), *_limits(result, name, x))
    return Panel(f"marginal:{name}", name, _axis(result, name, log), Axis("relative density"), curves)


def _band(x: Floats, density: Floats, low: float, high: float) -> Curve:
    inside = np.r_[low, x[(x > low) & (x < high)], high]
    top = np.interp(inside, x, density)
    return Curve("90 % interval", np.r_[low, inside, high, low], np.r_[0, top, 0, 0], "band")


def _limits(result: Result, name: str, x: Floats) -> list[Curve]:
    """Only those near the density: a distant limit would squeeze it into a spike."""
    reach = np.ptp(x)
    return [
        Curve("limit", np.full(2, limit), np.array([0.0, 1.0]), "limit", 1)
        for rule in result.rules
        for limit in (rule.min, rule.max)
        if rule.quantity == name and limit is not None and x[0] - reach <= limit <= x[-1] + reach
    ]
