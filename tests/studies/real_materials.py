"""Are the intervals and verdicts true on real materials? Run `python -m tests.studies.real_materials`.

The roads are those of `structures`, or with `--cases` the reference data's. Each is fitted from its plan of
presets, by its histories and by its peaks alone. It prints Markdown, and fails on a missed target.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

import fieldinv
from tests.known_cases import load_case
from tests.roads import doubts
from tests.studies import structures, verdicts
from tests.studies.synthetic import Trial

MODULI = ("asphalt.modulus", "base.modulus", "subgrade.modulus")
STRAINS = ("asphalt_strain", "subgrade_strain")


def cases(folder, as_peaks=False):
    for name in sorted(each.name for each in folder.iterdir()):
        record, plan, truth = load_case(name, folder)
        record = fieldinv.read(folder / name / "basin.csv", plan)[0] if as_peaks else record
        yield Trial(record, plan, {key: truth[key] for key in truth if key != "built"}, (name[:-2],))


def is_bare(trial):
    return "unsurfaced" in trial.kinds[0]


def is_thin_or_bare(trial):
    return is_bare(trial) or "thin" in trial.kinds[0]


def figures(runs, names=None):
    """Over these true values: the shares held and missed on the unsafe side; median error and half-width."""
    rows = []
    for trial, result in runs:
        for name in trial.truth.keys() & (names or trial.truth):
            found, truth = result.estimate(name), trial.truth[name]
            is_unsafe = found.high < truth if name in STRAINS else found.low > truth
            reach = (found.high - found.low) / 2 / truth
            rows.append((found.low <= truth <= found.high, is_unsafe, abs(found.value / truth - 1), reach))
    held, unsafe, errors, reaches = np.transpose(rows)
    return {
        "held": held.mean(),
        "unsafe": unsafe.mean(),
        "error": np.median(errors),
        "half": np.median(reaches),
    }


def judged(runs):
    return np.mean([not doubts(result) for _, result in runs])


def passed_wrongly(runs):
    """The share that get `go`, of moduli up to 20 % below a limit."""
    rng = np.random.default_rng(0)
    said = [
        verdicts.verdicts(trial, result, name, rng)
        for trial, result in runs
        for name in MODULI
        if name in trial.truth
    ]
    return (np.array(said)[:, verdicts.MARGINS < 0] == "go").mean()


def missed(runs, method):
    """The targets that a method's results miss."""
    whole, bare = figures(runs), [run for run in runs if is_bare(run[0])]
    errors = [figures(runs, {name})["error"] for name in (*MODULI, "subgrade_strain")]
    if method == "dynamic":
        met = {
            "held": whole["held"] >= 0.82,
            "unsafe": whole["unsafe"] <= 0.08,
            "half-width": whole["half"] <= 0.18,
            "judged": judged(runs) >= 0.9,
            "errors": np.less_equal(errors, (0.10, 0.12, 0.04, 0.08)).all(),
            "a bare base": figures(bare, {"base.modulus"})["error"] <= 0.15,
        }
    else:
        met = {
            "held": whole["held"] >= 0.85,
            "thin and bare held": figures([run for run in runs if is_thin_or_bare(run[0])])["held"] >= 0.75,
            "unsafe": whole["unsafe"] <= 0.07,
            "the subgrade": errors[2] <= 0.10,
            "bare judged": judged(bare) >= 0.8,
        }
    met["wrong go"] = passed_wrongly(runs) <= 0.05
    return [f"{method}: {target}" for target, is_met in met.items() if not is_met]


def show(runs):
    print("| | Held | Unsafe | Error | Half-width |\n|---|---|---|---|---|")
    groups = {"all": figures(runs), **{name: figures(runs, {name}) for name in (*MODULI, *STRAINS)}}
    groups["thin and bare"] = figures([run for run in runs if is_thin_or_bare(run[0])])
    groups["a bare base"] = figures([run for run in runs if is_bare(run[0])], {"base.modulus"})
    if foreign := [run for run in runs if {"uzan law", "confined law"} & set(run[0].kinds)]:
        groups["laws that the fit lacks"] = figures(foreign)
    for name, found in groups.items():
        print(f"| {name} | " + " | ".join(f"{each:.1%}" for each in found.values()) + " |")
    print(
        f"\nJudged: {judged(runs):.1%}. Of failing layers, {passed_wrongly(runs):.1%} get `go`.", flush=True
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=4)
    parser.add_argument("--roads", type=int, default=100)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the error-free records between runs")
    parser.add_argument("--cases", action="store_true", help="the reference data's roads in place of ours")
    options, misses = parser.parse_args(arguments), []
    roads = [] if options.cases else structures.sweep(options.seed, options.roads, options.cache)
    for method in ("dynamic", "peaks"):
        trials = [structures.peaks_alone(each) if method == "peaks" else each for each in roads]
        if options.cases:
            folder = Path(os.environ["FIELDINV_REFERENCE_DATA"]) / "cases/structures"
            trials = list(cases(folder, as_peaks=method == "peaks"))
        runs = verdicts.analysed(trials, method, options.seed)
        show(runs)
        misses += missed(runs, method)
    print(f"\nMissed: {', '.join(misses)}." if misses else "\nEvery target is met.")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
