"""Is a `go` true? Run `python -m tests.studies.verdicts`; it prints Markdown and fails on a missed target.

Drops are on linear roads that differ from their drawings (see `as_built`). They and the walkaways come from
the thin layers, and the stiffness kernel inverts them. Each layer under a drop is then judged against minimum
moduli spread evenly around its true one. With `--cases`, the roads are those of the reference data's
`cases/as-built`.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

from fieldinv.analysis.pipeline import invert
from fieldinv.analysis.verdict import judge
from tests.known_cases import as_linear, load_case
from tests.roads import doubts
from tests.studies import as_built, synthetic

MARGINS = np.linspace(-0.19, 0.19, 20)
"""How far above the limit the true modulus lies. A `go` is wrong where this is negative."""
HELD = (0.85, 0.95)
MOST_WRONG = 0.03
MOST_ERROR, WIDEST = (0.08, 0.10, 0.04), (0.24, 0.30, 0.09)
"""Medians for the asphalt, the base and the subgrade."""
WALKAWAY_HELD = 0.80


def verdicts(trial, result, name, rng):
    """The product's verdict on one quantity at each of the margins."""
    rules = ({"quantity": name, "min": f"{trial.truth[name] / (1 + margin)} Pa"} for margin in MARGINS)
    return [judge(result, trial.plan.revised(accept=[rule]), result.draws, rng).verdict for rule in rules]


def scores(runs, name):
    """By run: whether the interval holds the truth, the error, and half the interval, both over the truth."""
    found = [(result.parameters[name], trial.truth[name]) for trial, result in runs]
    return np.array([(e.low <= t <= e.high, e.value / t - 1, (e.high - e.low) / (2 * t)) for e, t in found]).T


def accuracy(runs, name):
    held, error, reach = scores(runs, name)
    figures = held.mean(), np.median(error), np.median(abs(error)), np.median(reach)
    return "{:.1%} | {:+.1%} | {:.1%} | {:.1%}".format(*figures)


def wrong_gos(said, within=1.0):
    """How many `go` verdicts were wrong, and how many were given, at margins within this size."""
    go = (np.array(said) == "go") & (abs(MARGINS) < within)
    return int((go & (MARGINS < 0)).sum()), int(go.sum())


def share(wrong, given):
    return f"{wrong} of {given} ({wrong / max(given, 1):.1%})"


def analysed(trials, method, seed):
    """Invert every trial, say how many gave no answer, and return the rest."""
    runs = [(trial, invert(trial.record, trial.plan, method=method, seed=seed)) for trial in trials]
    failed = [f"{number}: {result.reason}" for number, (_, result) in enumerate(runs) if result.failed]
    doubted = sum(bool(doubts(result)) for _, result in runs)
    print(f"\n`{method}`: {len(runs)} records, {len(failed)} failed a check, {doubted} doubted.\n")
    print(*failed, sep="\n", end="\n" * bool(failed), file=sys.stderr)
    return [(trial, result) for trial, result in runs if not result.failed]


def study_drops(trials, method, seed):
    """Print one method's table, and return the targets that it misses."""
    runs, rng = analysed(trials, method, seed), np.random.default_rng(seed)
    names = list(trials[0].truth)
    said = {name: [verdicts(trial, result, name, rng) for trial, result in runs] for name in names}
    print("| Ground | Quantity | Truth in interval | Bias | Error | Half interval | Wrong `go` |")
    print("|---|---|---|---|---|---|---|")
    for ground in ("all", *sorted({kind for trial in trials for kind in trial.kinds})):
        chosen = [index for index, (trial, _) in enumerate(runs) if ground in ("all", *trial.kinds)]
        for name in names if chosen else ():
            wrong = share(*wrong_gos([said[name][index] for index in chosen]))
            print(f"| {ground} | {name} | {accuracy([runs[index] for index in chosen], name)} | {wrong} |")
    pooled = [row for rows in said.values() for row in rows]
    wrong, given = wrong_gos(pooled)
    nearer = share(*wrong_gos(pooled, within=0.1))
    print(f"\nWrong `go` within 20 % of the limit: {share(wrong, given)}; within 10 %: {nearer}.", flush=True)
    held, errors, reaches = np.array([scores(runs, name) for name in names]).transpose(1, 0, 2)
    met = {"85 % held": held.mean(axis=1).min() >= HELD[0], "subgrade's width": np.median(reaches[-1]) < 0.5}
    if method == "dynamic":
        met |= {
            "95 % held at most": held.mean(axis=1).max() <= HELD[1]
            or trials[0].plan.layers[-1].is_stress_dependent,
            "errors": (np.median(abs(errors), axis=1) <= MOST_ERROR).all(),
            "widths": (np.median(reaches, axis=1) <= WIDEST).all(),
            "judged": sum(not doubts(result) for _, result in runs) >= 0.95 * len(trials),
            "wrong go": given and wrong <= MOST_WRONG * given,
        }
    return [f"{method}: {target}" for target, is_met in met.items() if not is_met]


def reference_cases():
    """All but the debonded ones, which one drop cannot tell from softer asphalt."""
    folder = Path(os.environ["FIELDINV_REFERENCE_DATA"]) / "cases/as-built"
    for name in sorted(path.name for path in folder.iterdir() if not path.name.startswith("debonded")):
        record, plan, truth = load_case(name, folder)
        yield synthetic.Trial(record, plan, {key: truth[key] for key in truth if key.endswith(".modulus")})


def study_walkaways(trials, seed):
    runs = analysed(trials, "spectrum", seed)
    print("| Quantity | Truth in interval | Bias | Error | Half interval |\n|---|---|---|---|---|")
    for name in trials[0].truth:
        print(f"| {name} | {accuracy(runs, name)} |")
    held = np.mean([scores(runs, name)[0] for name in trials[0].truth])
    print(f"\nAll parameters together: {held:.1%}.")
    return ["walkaways"] if held < WALKAWAY_HELD else []


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--drops", type=int, default=300)
    parser.add_argument("--walkaways", type=int, default=30)
    parser.add_argument("--methods", nargs="+", default=["dynamic", "peaks"], help="for the drops")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the error-free records between runs")
    parser.add_argument("--cases", action="store_true", help="the reference data's drops in place of ours")
    parser.add_argument("--linear", action="store_true", help="plans that state linear layers")
    options = parser.parse_args(arguments)
    seed, cache, misses = options.seed, options.cache, []

    drops = list(reference_cases()) if options.cases else as_built.sweep(seed, options.drops, cache)
    drops = [each._replace(plan=as_linear(each.plan)) if options.linear else each for each in drops]
    for method in options.methods if drops else ():
        misses += study_drops(drops, method, seed)
    lines = [synthetic.walkaway(np.random.default_rng([seed, 1, n]), cache) for n in range(options.walkaways)]
    if lines:
        misses += study_walkaways(lines, seed)
    print(f"\nMissed: {', '.join(misses)}." if misses else "\nEvery target is met.")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
