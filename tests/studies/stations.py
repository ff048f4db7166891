"""Do a station's intervals hold? Run `python -m tests.studies.stations`; it prints Markdown.

Each survey has one device, and stations on roads that differ from their drawings (see `as_built`). Every
other survey drops three loads on layers whose moduli depend on the load; the rest repeat one load.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import fieldinv
from fieldinv.analysis.device import estimate_device
from fieldinv.analysis.station import fit_station
from tests.roads import doubts
from tests.studies import as_built
from tests.studies.synthetic import Trial
from tests.studies.verdicts import accuracy

REFERENCE_LOAD = 40e3
_SOFTEST_ROCK = 0.5e9


def station(rng, ground, trailer, loads, cache=None):
    """Its records, and its road with the truth under the reference load."""
    built = as_built.road(rng, ground)
    base, soil = rng.uniform(0, 0.4), rng.uniform(-0.25, 0.05)
    powers = [0, base, *(soil if each.modulus < _SOFTEST_ROCK else 0 for each in built.layers[2:])]
    records = []
    for load in loads:
        layers = [
            replace(layer, modulus=layer.modulus * (load / REFERENCE_LOAD) ** power)
            for layer, power in zip(built.layers, powers, strict=True)
        ]
        records.append(as_built.recorded(rng, layers, trailer, load, cache))
    exponents = {"base.load_exponent": base, "subgrade.load_exponent": soil} if len(set(loads)) > 1 else {}
    return records, built._replace(truth=built.truth | exponents)


def survey(seed, number, stations, cache=None):
    """Each station's trial, with the result of its first drop alone and that of its drops together."""
    rng = np.random.default_rng([seed, 2, number])
    trailer, loads = (
        as_built.device(rng),
        (REFERENCE_LOAD, 27e3, 58e3) if number % 2 else (REFERENCE_LOAD,) * 3,
    )
    made = [station(rng, rng.choice(as_built.GROUNDS), trailer, loads, cache) for _ in range(stations)]
    results = [[fieldinv.invert(record, road.plan) for record in records] for records, road in made]
    device = estimate_device([each.state for each in own] for own in results)
    for (records, road), own in zip(made, results, strict=True):
        drops = [(record, result) for record, result in zip(records, own, strict=True) if not result.failed]
        yield (
            Trial(records[0], road.plan, road.truth),
            drops[0][1],
            fit_station(drops, road.plan, device=device),
        )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--surveys", type=int, default=20)
    parser.add_argument("--stations", type=int, default=6, help="in each survey")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the error-free records between runs")
    options = parser.parse_args(arguments)
    runs = [
        run
        for n in range(options.surveys)
        for run in survey(options.seed, n, options.stations, options.cache)
    ]
    print(f"{len(runs)} stations, {sum(bool(doubts(joint)) for *_, joint in runs)} doubted.\n")
    print(
        "| Answer | Quantity | Truth in interval | Bias | Error | Half interval |\n|---|---|---|---|---|---|"
    )
    for name in ("asphalt.modulus", "base.modulus", "subgrade.modulus"):
        print(f"| One drop | {name} | {accuracy([(trial, alone) for trial, alone, _ in runs], name)} |")
        print(f"| Station | {name} | {accuracy([(trial, joint) for trial, _, joint in runs], name)} |")
    for name in ("base.load_exponent", "subgrade.load_exponent"):
        if found := [
            (joint.parameters[name], trial.truth[name]) for trial, _, joint in runs if name in trial.truth
        ]:
            held = np.mean([each.low <= truth <= each.high for each, truth in found])
            error = np.median([abs(each.value - truth) for each, truth in found])
            print(f"| Station | {name} | {held:.1%} | | {error:.3f} | |")


if __name__ == "__main__":
    main()
