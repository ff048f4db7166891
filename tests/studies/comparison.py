"""Is a change between two surveys as sure as the report says? Run `python -m tests.studies.comparison`.

Each finished road of `built_roads` is tested again by another trailer, at the same temperature, with its
asphalt 20 % weaker. It prints how often the interval of each layer's change holds the true change.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import fieldinv
from fieldinv.survey.road.comparison import Comparison
from fieldinv.survey.road.road import Road
from tests.studies import built_roads, structures

SITE = fieldinv.Site(chainage=0.0, asphalt_temperature=20.0)


def tested_twice(seed, number, kind, cache):
    rng = np.random.default_rng([seed, 23, number])
    built = structures.road(rng, kind)
    first = structures.drop(np.random.default_rng([seed, 23, number]), kind, cache)
    lifts = min(n for name, n in built.named.items() if name != "asphalt")
    aged = [replace(each, modulus=0.8 * each.modulus) for each in built.strata[:lifts]]
    built, rng = built._replace(strata=aged + built.strata[lifts:]), np.random.default_rng([seed, 28, number])
    device = structures.trailer(rng)
    record, truth = (
        structures.recorded(rng, built, device, 40e3, cache),
        structures.truths(built, cache=cache),
    )
    return first, replace(first, record=record, plan=structures.plan_of(built, device), truth=truth)


def changes(trials, folder):
    """For each layer: the error of its change over that change's reach, and whether it is called clear."""
    with fieldinv.Store(folder / "road.db") as store:
        for name, trial in zip(("before", "after"), trials, strict=True):
            fieldinv.invert_stored(
                store, store.add_file([replace(trial.record, site=SITE)], name), trial.plan
            )
        comparison = Comparison(*(Road(store, each) for each in store.surveys()))
        for name in (f"{layer.name}.modulus" for layer in trials[0].plan.layers):
            if change := comparison.change(None, comparison.at_one_temperature(name)):
                true = trials[1].truth[name] / trials[0].truth[name]
                error = np.log(change.after / change.before / true) / np.log(change.reach)
                yield name == "asphalt.modulus", error, change.is_clear


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=4)
    parser.add_argument("--roads", type=int, default=24)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the error-free records between runs")
    options = parser.parse_args(arguments)
    roads = [
        tested_twice(options.seed, *each, options.cache) for each in built_roads.staged_kinds(options.roads)
    ]
    for method, taken in (("dynamic", lambda trial: trial), ("peaks", structures.peaks_alone)):
        rows = []
        for trials in roads:
            with TemporaryDirectory() as folder:
                rows += changes([*map(taken, trials)], Path(folder))
        is_asphalt, errors, is_clear = np.transpose(rows)
        print(
            f"{method}: {np.mean(abs(errors) <= 1):.0%} of {len(rows)} intervals held; called clear were "
            f"{is_clear[is_asphalt == 1].mean():.0%} of the asphalts, and "
            f"{is_clear[is_asphalt == 0].mean():.0%} of the other layers"
        )


if __name__ == "__main__":
    main()
