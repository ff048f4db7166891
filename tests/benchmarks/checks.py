"""How often the FWD checks fail a sound drop or miss a fault, and what they cost.

python -m tests.benchmarks.checks [PAVEMENTS [FIRST_SEED]]
"""

import sys
import time
from collections import Counter

import numpy as np

from fieldinv.signals.drop import condition
from tests.benchmarks.timing import median_seconds, report
from tests.fieldinv.quality import drops


def sound(truths):
    statuses, errors = Counter(), []
    for seed, truth in truths.items():
        for index, chain in enumerate(drops.CHAINS):
            record = drops.record_of(
                truth, chain, np.random.default_rng([seed, index]), geometry=seed % 3 > 0
            )
            checks = drops.checks_of(record)
            statuses.update(check.name for check in checks.values() if check.status == "warn")
            for message in drops.failures(checks)[:1]:
                statuses["failed"] += 1
                print(f"  seed {seed}, {chain}: {message}")
            if chain == "rounded":
                true = truth.deflections[:, : condition(record, drops.PLAN).histories.stop].max(axis=1)
                found = np.array(condition(record, drops.PLAN).deflections)
                errors.extend((abs(found - true) > 0.05 * true + 2e-6)[true > drops.LEAST_PEAK])
    total = len(truths) * len(drops.CHAINS)
    print(f"Sound drops failed: {statuses.pop('failed', 0)} of {total}")
    print("Warned:", ", ".join(f"{name} {count / total:.1%}" for name, count in statuses.most_common()))
    print(f"Peaks more than 5 % + 2 um from the history's maximum: {sum(errors)} of {len(errors)}")


def faulty(truths):
    print(f"{'fault':<12}{'drops':>7}{'named':>8}{'failed':>8}")
    for fault in drops.EXPECTED:
        trials = [found for seed, truth in truths.items() if (found := drops.trial(truth, seed, fault))]
        named = np.mean([drops.is_named(checks, fault, victim) for checks, victim in trials])
        failed = np.mean([bool(drops.failures(checks)) for checks, _ in trials])
        print(f"{fault:<12}{len(trials):>7}{named:>8.1%}{failed:>8.1%}", flush=True)


def cost():
    truth = drops.plain_truth(drops.pavement(np.random.default_rng(0)))
    for chain in ("deflection", "geophone", "basin"):
        record = drops.record_of(truth, chain, np.random.default_rng(0))
        seconds = median_seconds(lambda record=record: drops.checks_of(record), clock=time.process_time)
        report(f"Condition and check eight sensors: {chain}", seconds)


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:], *("1500", "10000")[len(sys.argv) - 1 :]])
    truths = {seed: drops.truth_of(seed) for seed in range(first, first + count)}
    sound(truths)
    faulty(dict(list(truths.items())[: count // 3]))
    cost()
