"""How often the seismic methods find unseen ground, and how often their intervals hold it.

Run as `python -m tests.benchmarks.seismic_reliability [COUNT] [FIRST_SEED] [WORD]`.
"""

import sys
from functools import partial

import numpy as np

from fieldinv.analysis.pipeline import invert
from tests.benchmarks.timing import timed
from tests.hammer_records import plan_of, random_ground, spa, walkaway
from tests.roads import doubts

_PAPER = partial(walkaway, offsets=0.05 * np.arange(1, 101))
_TRAILER = partial(walkaway, offsets=0.1 * np.arange(1, 31), rate=25600, count=1536, pulse=3e-4)
_SPREAD = partial(walkaway, offsets=10 + 2.0 * np.arange(24), rate=500, count=1000, pulse=0.02, jitter=2e-4)
SETS = {
    "walkaway, three layers": ("walkaway", "three layers", _PAPER),
    "walkaway, four layers": ("walkaway", "four layers", _PAPER),
    "walkaway, rough blows": (
        "walkaway",
        "three layers",
        partial(_PAPER, noise=0.03, jitter=3e-5, misplaced=0.005),
    ),
    "walkaway, presets to 6 kHz": ("walkaway", "presets", _TRAILER),
    "walkaway, soil": ("walkaway", "soil", _SPREAD),
    "SPA, three layers": ("spa", "three layers", spa),
    "SPA, presets": ("spa", "presets", spa),
    "SPA, concrete": ("spa", "concrete", partial(spa, rate=2e5, count=800, pulse=8e-5, highest=35e3)),
}


def trial(name, seed):
    test, kind, record_of = SETS[name]
    plan, rng = plan_of(test, kind), np.random.default_rng(seed)
    table, truth = random_ground(plan, rng)
    return record_of(table, rng), plan, truth, table


def main(count=20, first=0, word=""):
    print("| Set | All within 3 % | Held by intervals | Doubted | Wrong and confident | CPU, s |")
    print("|---|---|---|---|---|---|")
    for name in (name for name in SETS if word in name):
        close, held, doubted, wrong, seconds = 0, [], 0, 0, []
        for seed in range(int(first), int(first) + int(count)):
            record, plan, truth, _ = trial(name, seed)
            result, spent = timed(invert, record, plan)
            seconds.append(spent)
            doubted += bool(result.failed or doubts(result))
            if not result.failed:
                found = [(result.parameters[key], value) for key, value in truth.items()]
                close += all(abs(estimate.value / value - 1) < 0.03 for estimate, value in found)
                held += [estimate.low <= value <= estimate.high for estimate, value in found]
                far = any(
                    abs(e.value - value) > max(2 * (e.high - e.low), 0.03 * value) for e, value in found
                )
                wrong += far and not doubts(result)
        cells = (
            name,
            f"{close} of {count}",
            f"{np.mean(held):.0%}",
            doubted,
            wrong,
            f"{np.median(seconds):.2f}",
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
