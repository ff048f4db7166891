"""Are the verdicts on lots true? Run `python -m tests.studies.lots`.

Each lot of `built_roads` is analysed from its histories, through a survey file. Every statistic of every
layer's modulus is then judged against limits on either side of its true value, which is the standard's own on
the stations' true moduli. A clearly good lot is one whose moduli could all be 25 % lower and still pass. It
prints Markdown, and fails on a missed target.
"""

import argparse
import sys
from collections import defaultdict
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.optimize import brentq

import fieldinv
from fieldinv.analysis.lot_statistics import worked
from tests.studies import built_roads, structures

RULES = (
    {"statistic": "percent-within", "percent": 90},
    {"statistic": "mean"},
    {"statistic": "rolling-mean", "count": 3},
    {"statistic": "percentile", "percent": 15},
    {"statistic": "characteristic"},
)
LIMITS = {
    "failing": (1.01, 1.05, 1.1, 1.2),
    "barely failing": (1.01,),
    "clearly good": (0.75,),
    "half as stiff again": (2 / 3,),
}
"""Over the limit that the lot would just meet."""


def with_rule(plan, name, rule, limit):
    return plan.revised(lots={"accept": [rule | {"quantity": name, "min": f"{limit} Pa"}]})


def just_met(plan, name, rule, truths):
    """The greatest limit that the true values meet; None where that is too low for anyone to set."""

    def holds(limit):
        return worked(with_rule(plan, name, rule, limit).lot_limits[0], truths[None])[1][0] - 0.5

    least = 0.2 * truths.mean()
    return brentq(holds, least, truths.max(), rtol=1e-4) if holds(least) > 0 else None


def judged(trials, folder):
    """For each layer, rule and limit: whether the lot got `go`, and whether the interval held the truth."""
    plan = trials[0].plan
    with fieldinv.Store(folder / "lot.db") as store:
        store.add_file([each.record for each in trials])
        fieldinv.reanalyse(store, plan, jobs=1)
        for name in (f"{layer.name}.modulus" for layer in plan.layers):
            truths = np.array([each.truth[name] for each in trials])
            for rule in RULES:
                edge = just_met(plan, name, rule, truths)
                for ratio in sorted({*chain(*LIMITS.values())}) if edge else ():
                    ruled = with_rule(plan, name, rule, ratio * edge)
                    store.keep_plan(1, ruled.as_toml(), None)
                    (lot,) = store.lots(1)
                    found, true = lot.rules[0].estimate, worked(ruled.lot_limits[0], truths[None])[0][0]
                    yield name, rule["statistic"], ratio, lot, found and found.low <= true <= found.high


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=5)
    parser.add_argument("--lots", type=int, default=24)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the error-free records between runs")
    parser.add_argument("--peaks", action="store_true", help="fit the peaks alone")
    options, groups = parser.parse_args(arguments), defaultdict(list)
    for trials in built_roads.lots(options.seed, options.lots, options.cache):
        with TemporaryDirectory() as folder:
            taken = [*map(structures.peaks_alone, trials)] if options.peaks else trials
            for name, statistic, *row in judged(taken, Path(folder)):
                is_thin = name == "asphalt.modulus" and "thin" in trials[0].kinds[0]
                for group in ("all", "thin asphalt" if is_thin else name, statistic):
                    groups[group].append(row)
    print(f"| Share that get `go` | {' | '.join(LIMITS)} | Good, but held back | Intervals held | Rules |")
    print("|---" * 8 + "|")
    shares = {}
    for group, rows in groups.items():
        shares[group] = [
            np.mean([lot.verdict == "go" for at, lot, _ in rows if at in own]) for own in LIMITS.values()
        ]
        good = [bool(lot.held_by) for at, lot, _ in rows if at in LIMITS["clearly good"]]
        held = np.mean([each for *_, each in rows if each is not None])
        print(
            f"| {group} | "
            + " | ".join(f"{each:.1%}" for each in (*shares[group], np.mean(good), held))
            + f" | {len(good)} |"
        )
    failing, _, good, _ = shares["all"]
    misses = ["wrong go"] * int(failing > 0.05) + ["clearly good"] * int(good < 0.8)
    print(f"\nMissed: {', '.join(misses)}." if misses else "\nEvery target is met.")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
