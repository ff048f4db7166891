"""Drops on roads that differ from their drawings, each with the three lines of presets that a user writes.

The records come from the thin layers, which share no arithmetic with the kernel that inverts them. No ground
here is one that the inversion can match exactly: every subgrade also varies at random with depth.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldinv.forward.elements.model import PlateLoad
from fieldinv.model.layers import Layer
from fieldinv.model.plan import Plan
from tests.studies.synthetic import (
    GEOPHONES,
    Trial,
    delayed,
    log_uniform,
    pulse,
    record_of,
    respond,
    thin_layer_deflections,
)

GROUNDS = ("uniform", "graded", "stiff layer", "soft below", "water table")
_DEPTHS = (0, 0.4, 1, 1.8, 3, 5, 9)
"""Below the top of the subgrade, m: where its modulus may change."""
_RATE, _SAMPLES = 4000, 300


def subgrade(rng, ground):
    """Its strata, from the top down."""
    soil = Layer(log_uniform(rng, 30e6, 200e6), np.inf, rng.uniform(0.35, 0.45), rng.normal(1800, 100))
    soil = replace(soil, exponent=log_uniform(rng, 0.02, 0.12))
    change, soft_for = log_uniform(rng, 1.0, 5.0), rng.uniform(1.5, 4)
    tops = np.unique([*_DEPTHS, change, change + soft_for])
    thicknesses = np.diff(tops, append=np.inf)
    growth = rng.uniform(0.15, 0.6) if ground == "graded" else rng.normal(0, 0.05)
    factors = (1 + tops + np.minimum(thicknesses, 6) / 2) ** growth * rng.lognormal(0, 0.04, len(tops))
    rock = Layer(log_uniform(rng, 0.5e9, 8e9), poisson=0.28, density=2300, exponent=0.02)
    softer, firmer = rng.uniform(0.3, 0.7), rng.uniform(1, 3)
    strata = []
    for top, thickness, factor in zip(tops, thicknesses, factors, strict=True):
        stratum = replace(soil, modulus=soil.modulus * factor, thickness=thickness)
        if top >= change and ground == "stiff layer":
            return [*strata, rock]
        if top >= change and ground == "soft below":
            stratum = replace(
                stratum, modulus=stratum.modulus * (softer if top < change + soft_for else firmer)
            )
        if top >= change and ground == "water table":
            modulus = stratum.modulus * 1.495 / (1 + soil.poisson)  # water leaves the shear modulus as it was
            stratum = replace(stratum, modulus=modulus, poisson=0.495, density=soil.density + 200)
        strata.append(stratum)
    return strata


def top_metre(strata):
    """The harmonic mean of the modulus."""
    bottoms = np.minimum(np.cumsum([stratum.thickness for stratum in strata]), 1)
    return 1 / (np.diff(bottoms, prepend=0) @ [1 / stratum.modulus for stratum in strata])


class Road(NamedTuple):
    layers: list
    plan: Plan
    truth: dict


class Device(NamedTuple):
    low_cut: tuple | None
    """Its corner, Hz, and its damping."""
    lags: np.ndarray
    gains: np.ndarray
    load_gain: float


def road(rng, ground):
    drawn = np.round([rng.uniform(0.075, 0.3), rng.uniform(0.15, 0.45)], 2)
    built = drawn * (1 + 0.05 * rng.standard_normal(2))
    asphalt = Layer(log_uniform(rng, 1.5e9, 12e9), built[0], rng.uniform(0.3, 0.4), rng.normal(2330, 70))
    base = Layer(log_uniform(rng, 100e6, 600e6), built[1], rng.uniform(0.3, 0.4), rng.normal(2050, 120))
    strata = subgrade(rng, ground)
    layers = [
        replace(asphalt, exponent=rng.uniform(0.05, 0.4)),
        replace(base, exponent=log_uniform(rng, 0.02, 0.12)),
        *strata,
    ]
    planned = [
        {"name": "asphalt", "material": "asphalt", "thickness": f"{drawn[0]} m"},
        {"name": "base", "material": "granular", "thickness": f"{drawn[1]} m"},
        {"name": "subgrade", "material": "subgrade"},
    ]
    truth = {
        "asphalt.modulus": asphalt.modulus,
        "base.modulus": base.modulus,
        "subgrade.modulus": top_metre(strata),
    }
    return Road(layers, Plan.from_dict({"layer": planned}), truth)


def device(rng):
    """Two in five leave a low cut and a lag in their records."""
    count, low_cut, lag = len(GEOPHONES), None, rng.normal(0, 100e-6)
    if rng.random() < 0.4:
        low_cut, lag = (rng.uniform(0.5, 3), rng.uniform(0.6, 0.8)), rng.uniform(2e-4, 1.6e-3)
    lags = lag + rng.normal(0, 20e-6, count)
    return Device(low_cut, lags, rng.normal(1, 0.01, (count, 1)), rng.normal(1, 0.01))


def recorded(rng, layers, trailer, peak, cache=None):
    """One drop of this peak load (N), as the trailer's device records it."""
    times = np.arange(_SAMPLES) / _RATE
    load = peak * pulse(times, 0.006, rng.uniform(0.022, 0.034), rng.uniform(0.85, 1.15))
    impact = PlateLoad(load, _RATE, 0.15, GEOPHONES, frequency=220)
    motions = respond(thin_layer_deflections, layers, impact, cache)
    if trailer.low_cut:
        motions = _low_cut(motions, *trailer.low_cut)
    motions, count, elapsed = (
        delayed(motions, times, trailer.lags) * trailer.gains,
        len(GEOPHONES),
        times / times[-1],
    )
    motions += rng.normal(0, 3e-6, (count, 1)) * elapsed + rng.normal(0, 1.5e-6, (count, 1)) * elapsed**2
    motions += rng.normal(0, 1e-6, motions.shape)
    measured = load * trailer.load_gain + rng.normal(0, 50, len(load))
    return record_of("fwd", measured, motions, impact, "deflection")


def drop(rng, ground, cache=None):
    built, trailer = road(rng, ground), device(rng)
    record = recorded(rng, built.layers, trailer, rng.uniform(30e3, 60e3), cache)
    return Trial(record, built.plan, built.truth, (ground, "filtered") if trailer.low_cut else (ground,))


def _low_cut(motions, corner, damping):
    from scipy import signal

    omega = 2 * np.pi * corner
    return signal.lfilter(*signal.bilinear([1, 0, 0], [1, 2 * damping * omega, omega**2], _RATE), motions)


def sweep(seed, count, cache=None):
    return [drop(np.random.default_rng([seed, 0, n]), GROUNDS[n % len(GROUNDS)], cache) for n in range(count)]
