"""The samplers' cost and accuracy, and the quick intervals against sampled ones.

python -m tests.benchmarks.samplers
"""

from statistics import median

import numpy as np

from fieldinv.analysis.pipeline import invert
from fieldinv.inference.papers import metropolis, neighbourhood
from fieldinv.io.readers import read
from fieldinv.model.plan import load_plan
from tests.benchmarks.timing import CASES, history_yardstick, median_seconds, report, timed
from tests.fieldinv.inference.posteriors import banana, corner, ridge, tail_error, two_peaks
from tests.roads import doubts

SEEDS = range(5)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def widths(result):
    return np.array([result.parameters[name].high - result.parameters[name].low for name in result.draws])


def span(ratios):
    return f"{ratios.min():.2f}-{ratios.max():.2f}"


def drop(case):
    plan = load_plan(case / "plan.toml")
    return read(case / "record.csv", plan)[0], plan


def speed():
    record, plan = drop(CASES / "fwd-deep")
    seconds = median_seconds(lambda: invert(record, plan, search="metropolis"))
    report(
        "1,000 effective samples, three layers, search included", seconds, history_yardstick().runs(seconds)
    )


def drops():
    heading(
        "Case",
        "Method",
        "Unknowns",
        "Forward runs",
        "CPU s",
        "Quick / sampled",
        "Voronoi / sampled",
        "Doubted",
    )
    for method in ("dynamic", "static", "peaks"):
        for case in sorted(CASES.glob("fwd-*")):
            record, plan = drop(case)
            quick = invert(record, plan, method=method)
            runs = [
                timed(invert, record, plan, method=method, search="metropolis", seed=seed) for seed in SEEDS
            ]
            sampled, seconds = [result for result, _ in runs], np.mean([spent for _, spent in runs])
            cells = invert(record, plan, method=method, search="neighbourhood")
            exact = np.mean([widths(result) for result in sampled], axis=0)
            row(
                case.name,
                method,
                len(exact),
                f"{median(result.details['convergence']['forward_runs'] for result in sampled):,}",
                f"{seconds:.2f}",
                span(widths(quick) / exact),
                span(widths(cells) / exact),
                sum(not result.details["convergence"]["converged"] for result in (*sampled, cells)),
            )


def known_posteriors():
    heading("Posterior", "Search", "Forward runs", "Effective samples", "Worst error", "Doubted")
    for name, (problem, modes, exact) in {
        "ridge, 3 unknowns": ridge(3),
        "ridge, 7": ridge(7),
        "ridge, 20": ridge(20),
        "curved ridge, 7": banana(7),
        "sharply curved ridge, 5": banana(5, bend=8),
        "two peaks, 5": two_peaks(5),
        "on a bound, 6, 5 not resolved": corner(6),
    }.items():
        for sampler in (metropolis, neighbourhood):
            runs = [sampler.sample(problem, modes, np.random.default_rng(seed)) for seed in SEEDS]
            row(
                name,
                sampler.__name__.rpartition(".")[2],
                *(
                    f"{median(run.diagnostics['convergence'][key] for run in runs):,}"
                    for key in ("forward_runs", "effective_samples")
                ),
                f"{max(tail_error(run.draws, exact) for run in runs):.3f}",
                sum(bool(doubts(run)) for run in runs),
            )


if __name__ == "__main__":
    speed()
    drops()
    known_posteriors()
