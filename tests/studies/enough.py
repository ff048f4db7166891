"""May a walkaway stop early? Run `python -m tests.studies.enough`; it prints Markdown.

Each road of `hammer_roads` is fitted as its line grows. A case is a limit on one true value, and is clear
when that is 25 to 50 % away; otherwise it is near. It fails on a missed target.
"""

import argparse
import pickle
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import fieldinv
from fieldinv.analysis.design.answer import concluded
from fieldinv.analysis.enough import is_enough, looks
from tests.studies import hammer_roads
from tests.studies.synthetic import BLOWS

COUNTS = [*looks(len(BLOWS)), len(BLOWS)]
MARGINS = {"clear": (0.25, 0.5), "near": (0.0, 0.25)}


def shortened(record, count):
    traces = record.data
    fewer = replace(traces, samples=traces.samples[: 1 + count], channels=traces.channels[: 1 + count])
    return replace(record, data=fewer)


def growing(trial, path):
    """The fits at each look, and of the whole line. They are kept at `path`, if there is one."""
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    results = [fieldinv.invert(shortened(trial.record, count), trial.plan) for count in COUNTS]
    if path:
        path.write_bytes(pickle.dumps(results))
    return results


def cases(trial, results, margins, rng):
    """For each: the share of blows saved, the verdict on stopping, the whole line's, and the true one."""
    for name, truth in trial.truth.items():
        for side in (-1, 1):
            limit = truth * np.exp(side * rng.uniform(*margins))
            unit = "m" if name.endswith("thickness") else "Pa"
            plan = trial.plan.revised(accept=[{"quantity": name, "min": f"{limit} {unit}"}])
            judged = [each if each.failed else concluded(each, plan) for each in results]
            stop = next((n for n in range(len(judged)) if is_enough(judged[: n + 1], plan)), -1)
            right = "go" if side < 0 else "no-go"
            yield 1 - COUNTS[stop] / COUNTS[-1], judged[stop].verdict, judged[-1].verdict, right


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=13)
    parser.add_argument("--roads", type=int, default=15)
    parser.add_argument(
        "--cache", type=Path, help="a folder that keeps the records and the fits between runs"
    )
    options = parser.parse_args(arguments)
    rng, roads, cache = np.random.default_rng(options.seed), [], options.cache
    for number in range(options.roads):
        trial = hammer_roads.trial("walkaway", options.seed, number, cache)
        roads.append((trial, growing(trial, cache and cache / f"growing-{options.seed}-{number}.pickle")))
    print("| | Cases | Blows saved | Other than the whole line's | Wrong | Wrong from the whole line |")
    print("|---|---|---|---|---|---|")
    is_met = True
    for name, margins in MARGINS.items():
        saved, early, whole, right = map(
            np.array, zip(*(each for road in roads for each in cases(*road, margins, rng)), strict=True)
        )
        wrong = [(np.isin(said, ("go", "no-go")) & (said != right)).sum() for said in (early, whole)]
        print(f"| {name} | {len(saved)} | {saved.mean():.0%}", (early != whole).sum(), *wrong, "", sep=" | ")
        is_met &= name != "clear" or (saved.mean() >= 1 / 3 and (early == whole).all())
    print("\nEvery target is met." if is_met else "\nMissed.")
    return not is_met


if __name__ == "__main__":
    sys.exit(main())
