"""Hammer tests on roads that differ from their drawings, with the plan of presets that a user writes.

Run `python -m tests.studies.hammer_roads`; it prints Markdown. The records come from the thin layers. No road
here is one that the fit can match exactly: the asphalt's temperature falls along a curve, the base is in two
lifts or three, and every subgrade also varies at random with depth.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

import fieldinv
from fieldinv.forward.elements.model import PlateLoad
from fieldinv.model.layers import Layer
from fieldinv.model.plan import Plan
from fieldinv.model.record import Channel, Record, Traces
from tests.benchmarks.timing import timed
from tests.hammer_records import SPA_OFFSETS, roughened
from tests.roads import doubts
from tests.studies.synthetic import (
    BLOWS,
    Trial,
    delayed,
    log_uniform,
    record_of,
    respond,
    thin_layer_accelerations,
)

GROUNDS = ("graded", "soft below", "water table", "stiff layer", "uniform")
PLANNED = [
    {"name": "asphalt", "material": "asphalt", "thickness": ["60 mm", "350 mm"]},
    {"name": "base", "material": "granular", "thickness": ["150 mm", "550 mm"]},
    {"name": "subgrade", "material": "subgrade"},
]
_DEPTHS = (0, 0.5, 1, 2, 4)
"""Below the top of the subgrade, m: where its modulus may change."""


def asphalt(rng, warmer):
    """Four lifts, `warmer` degrees warmer at the surface than underneath; and the modulus at mid-depth."""
    whole = Layer(log_uniform(rng, 1.8e9, 11e9), rng.uniform(0.09, 0.28), rng.uniform(0.3, 0.4))
    whole = replace(whole, density=rng.normal(2350, 60), exponent=rng.uniform(0.1, 0.32))
    decay, softening = rng.uniform(0.5, 3), rng.uniform(0.04, 0.08)
    depths = (np.arange(4) + 0.5) / 4
    degrees = warmer * (np.exp(-decay * depths) - np.exp(-decay / 2)) / (1 - np.exp(-decay))
    lift = replace(whole, thickness=whole.thickness / 4)
    return whole, [
        replace(lift, modulus=lift.modulus / np.exp(softening * t), exponent=lift.exponent * (1 + 0.02 * t))
        for t in degrees
    ]


def base(rng, stiffer):
    """Lifts of which the lowest is `stiffer` times the top one; and their harmonic mean."""
    whole = Layer(log_uniform(rng, 130e6, 650e6), rng.uniform(0.19, 0.45), rng.uniform(0.3, 0.4))
    whole = replace(whole, density=rng.normal(2080, 100), exponent=log_uniform(rng, 0.02, 0.08))
    factors = np.geomspace(1, stiffer, rng.integers(2, 4))
    lift = replace(whole, thickness=whole.thickness / len(factors))
    return whole, [replace(lift, modulus=lift.modulus * each) for each in factors * np.mean(1 / factors)]


def subgrade(rng, ground):
    """Its strata, from the top down."""
    soil = Layer(log_uniform(rng, 45e6, 200e6), np.inf, rng.uniform(0.35, 0.45), rng.normal(1830, 90))
    soil = replace(soil, exponent=log_uniform(rng, 0.02, 0.08))
    change = rng.uniform(1, 3) if ground == "stiff layer" else rng.uniform(0.8, 2)
    firm_again = change + rng.uniform(1.5, 3)
    tops = np.unique([*_DEPTHS, change, firm_again])
    thicknesses = np.diff(tops, append=np.inf)
    growth = rng.uniform(0.2, 0.6) if ground == "graded" else rng.normal(0, 0.03)
    factors = (1 + tops + np.minimum(thicknesses, 4) / 2) ** growth * rng.lognormal(0, 0.02, len(tops))
    rock = Layer(log_uniform(rng, 0.5e9, 6e9), poisson=0.28, density=2300, exponent=0.02)
    softer, firmer = rng.uniform(0.35, 0.7), rng.uniform(1, 2.5)
    strata = []
    for top, thickness, factor in zip(tops, thicknesses, factors, strict=True):
        stratum = replace(soil, modulus=soil.modulus * factor, thickness=thickness)
        if top >= change and ground == "stiff layer":
            return [*strata, rock]
        if top >= change and ground == "soft below":
            stratum = replace(stratum, modulus=stratum.modulus * (softer if top < firm_again else firmer))
        if top >= change and ground == "water table":
            modulus = stratum.modulus * 1.495 / (1 + soil.poisson)  # water leaves the shear modulus as it was
            stratum = replace(stratum, modulus=modulus, poisson=0.495, density=soil.density + 150)
        strata.append(stratum)
    return strata


def road(rng, ground):
    """The layers and the truth. On uniform ground, the asphalt may be cooler and the base softer below."""
    is_plain = ground == "uniform"
    top, upper = asphalt(rng, rng.uniform(-4, 4) if is_plain else rng.uniform(4, 14))
    middle, lower = base(rng, rng.uniform(0.7, 1.1) if is_plain else rng.uniform(1.1, 1.7))
    strata = subgrade(rng, ground)
    bottoms = np.minimum(np.cumsum([each.thickness for each in strata]), 1)
    truth = {
        "asphalt.modulus": top.modulus,
        "base.modulus": middle.modulus,
        "subgrade.modulus": 1 / (np.diff(bottoms, prepend=0) @ [1 / each.modulus for each in strata]),
        "asphalt.thickness": top.thickness,
        "base.thickness": middle.thickness,
    }
    return [*upper, *lower, *strata], truth


def struck(rng, layers, offsets, rate, count, width, cache):
    """The times, a load whose Gaussian pulse has this deviation (s), and the accelerations."""
    times = np.arange(count) / rate
    load = 2e3 * np.exp(-0.5 * (times / width - 8) ** 2)
    impact = PlateLoad(load, rate, 0.005, np.array(offsets), frequency=0.75 / width)
    return times, impact, respond(thin_layer_accelerations, layers, impact, cache)


def walkaway(rng, layers, cache):
    times, impact, motions = struck(rng, layers, BLOWS, 4000, 240, rng.uniform(3e-4, 3.6e-4), cache)
    motions = delayed(motions, times, rng.normal(0, 5e-6, len(BLOWS)))
    noisy = roughened(motions, rng, log_uniform(rng, 0.002, 0.01))
    return record_of("walkaway", impact.load, noisy, impact, "acceleration")


def spa(rng, layers, cache):
    """A sharp hammer with five accelerometers, and a soft one with two geophones."""
    times, rows, channels = np.arange(3000) / 5e4, [], []
    for name, offsets, rate, count, width in (
        ("high", SPA_OFFSETS, 5e4, 600, 7e-5),
        ("low", (0.66, 1.27), 4000, 240, 6e-4),
    ):
        own, impact, motions = struck(rng, layers, offsets, rate, count, width, cache)
        load, *motions = CubicSpline(own, [impact.load, *motions], axis=1)(times) * (times < own[-1])
        measures = "acceleration" if name == "high" else "velocity"
        if measures == "velocity":
            motions = cumulative_trapezoid(motions, times, initial=0)
        rows += [load, *roughened(np.array(motions), rng, 0.005)]
        channels += [Channel(name, "force"), *(Channel(f"{name}{x}", measures, offset=x) for x in offsets)]
    return Record(Traces(np.array(rows), 5e4, tuple(channels)), "spa", simulated=True)


def trial(test, seed, number, cache=None):
    rng, ground = np.random.default_rng([seed, 4, number]), GROUNDS[number % len(GROUNDS)]
    layers, truth = road(rng, ground)
    plan = Plan.from_dict({"test": test, "layer": PLANNED})
    if test == "spa":
        return Trial(spa(rng, layers, cache), plan, truth, (ground,))
    plan = plan.revised(window={"band": ["60 Hz", "900 Hz"]})
    return Trial(walkaway(rng, layers, cache), plan, truth, (ground,))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--test", choices=("walkaway", "spa"), default="walkaway")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--roads", type=int, default=20)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the error-free records between runs")
    options = parser.parse_args(arguments)
    rows, results, seconds = [], [], []
    for number in range(options.roads):
        made = trial(options.test, options.seed, number, options.cache)
        result, spent = timed(fieldinv.invert, made.record, made.plan)
        found = [(result.parameters[name], value) for name, value in made.truth.items()]
        rows.append(
            [(e.low <= x <= e.high, abs(e.value / x - 1), (e.high - e.low) / 2 / x) for e, x in found]
        )
        results.append(result)
        seconds.append(spent)
        errors = " ".join(f"{e.value / x - 1:+.0%}" for e, x in found)
        print(
            f"- {made.kinds[0]}: misfit {result.misfit:.1%}; errors {errors}; {result.details.get('below')}"
        )
    held, errors, widths = np.transpose(rows)
    print("\n| | Held | Median error | Worst error | Median half-width |\n|---|---|---|---|---|")
    columns = held.mean(1), np.median(errors, 1), errors.max(1), np.median(widths, 1)
    for name, *figures in zip(made.truth, *columns, strict=True):
        print(f"| {name} |", " | ".join(f"{figure:.1%}" for figure in figures), "|")
    print(
        f"\n{held.mean():.1%} held in all; {sum(bool(doubts(each)) for each in results)} of {len(results)} "
        f"doubted; the worst misfit is {max(each.misfit for each in results):.1%}; "
        f"{np.median(seconds):.2f} s of CPU each"
    )


if __name__ == "__main__":
    main()
