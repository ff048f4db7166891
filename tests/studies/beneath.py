"""What does `[beneath]` do for a new layer's modulus from peaks? Run `python -m tests.studies.beneath`.

Each road of `built_roads` is tested on every layer in turn, four weeks apart, through a survey file. Each new
layer is fitted alone, with `[beneath]`, and with the true moduli below it stated in the plan, which shows the
most that any knowledge of those could do. It prints Markdown, and fails on a missed target.
"""

import argparse
import sys
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import fieldinv
from tests.studies import built_roads, structures


def fitted(road, folder, below_by_histories=False, with_the_truth=True):
    """For each new layer: its trial, and its results alone, with `[beneath]` and on the true moduli."""
    with fieldinv.Store(folder / "road.db") as store:
        for number, trial in enumerate(road.stages):
            whole = replace(trial.record, taken_at=datetime(2025, 4, 1) + timedelta(weeks=4 * number))
            peaks = structures.basin_of(whole)
            plan = trial.plan.revised(beneath={"survey": str(number - 1)} if number else None)
            (key,) = store.add_file([peaks], f"peaks {number}" if below_by_histories else str(number))
            result = fieldinv.invert_stored(store, key, plan)
            if below_by_histories and trial is not road.stages[-1]:
                fieldinv.invert_stored(store, store.add_file([whole], str(number)), plan)
            if number:
                true = {
                    each.name: {"modulus": f"{trial.truth[f'{each.name}.modulus']} Pa"}
                    for each in plan.layers[1:]
                }
                known = fieldinv.invert(peaks, trial.plan.revised(layer=true)) if with_the_truth else result
                yield trial, fieldinv.invert(peaks, trial.plan), result, known


def figures(runs, names):
    """Of the moduli that `names(trial)` gives: for each way of fitting, the shares held and missed on the
    unsafe side, the median error and the median narrowing of the interval.
    """
    rows = []
    for trial, *results in runs:
        for name in names(trial):
            ends = [(each.low, each.value, each.high) for each in (own.estimate(name) for own in results)]
            rows.append(np.log(np.array(ends) / trial.truth[name]))
    low, value, high = np.transpose(rows)
    return {
        "held": ((low <= 0) & (high >= 0)).mean(axis=1),
        "unsafe": (low > 0).mean(axis=1),
        "error": np.median(abs(value), axis=1),
        "narrower": 1 - np.median((high - low) / (high - low)[0], axis=1),
    }


def new_layer(trial):
    return [f"{trial.plan.layers[0].name}.modulus"]


def layers_below(trial):
    return [f"{each.name}.modulus" for each in trial.plan.layers[1:]]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=4)
    parser.add_argument("--roads", type=int, default=32)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the error-free records between runs")
    parser.add_argument("--histories", action="store_true", help="the earlier surveys have histories")
    options, runs = parser.parse_args(arguments), []
    for road in built_roads.staged_roads(options.seed, options.roads, options.cache):
        with TemporaryDirectory() as folder:
            runs += fitted(road, Path(folder), options.histories)
    on_asphalt = [run for run in runs if run[0].plan.layers[0].material == "asphalt"]
    groups = {
        f"{len(runs)} new layers": figures(runs, new_layer),
        "of asphalt": figures(on_asphalt, new_layer),
        "of gravel": figures([run for run in runs if run[0].plan.layers[0].material != "asphalt"], new_layer),
        "the layers below": {key: each[:2] for key, each in figures(runs, layers_below).items()},
    }
    print(
        "| Alone, with [beneath], on the true moduli | Held | Unsafe | Error | Narrower |\n"
        + "|---" * 5
        + "|"
    )
    for name, found in groups.items():
        print(
            f"| {name} | " + " | ".join(", ".join(f"{x:.0%}" for x in each) for each in found.values()) + " |"
        )
    kinds = [{each.kind for each in run[2].findings} for run in runs]
    unused = sum("beneath" not in run[2].details for run in runs)
    print(f"\n{unused} took no prior, and {sum('beneath' in each for each in kinds)} contradicted it.")
    whole = next(iter(groups.values()))
    misses = [name for name, least in (("held", 0.85), ("narrower", 1 / 3)) if whole[name][1] < least]
    print(f"Missed: {', '.join(misses)}." if misses else "Every target is met.")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
