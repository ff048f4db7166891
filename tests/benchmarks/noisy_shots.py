"""How often a single real shot's interval holds its stack's answer. Needs FIELDINV_REFERENCE_DATA.

Run as `python -m tests.benchmarks.noisy_shots [LEVEL ...]`, each level being that of the added traffic.
With `no-lead-in` first, each shot starts at its trigger, in slow or fast rumble that is steady or dies away.
"""

import os
import sys
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np

import fieldinv
from tests.hammer_records import HAMMER_INPUTS, beside_traffic, in_rumble, without_lead_in


def in_each_rumble(shots, rng, level):
    for shot, speed, fade in product(shots, (140, 330), (np.inf, 0.5)):
        yield in_rumble(without_lead_in(shot), rng, level, speed, fade=fade)


def in_traffic(shots, rng, level):
    return (beside_traffic(shot, rng, level) for shot in shots)


def main(*levels):
    noisy, usual = in_traffic, (0, 0.15, 0.3, 0.6)
    if levels[:1] == ("no-lead-in",):
        noisy, usual, levels = in_each_rumble, (0.15, 0.5, 1), levels[1:]
    plan = fieldinv.load_plan(HAMMER_INPUTS / "soil.toml")
    folder = Path(os.environ["FIELDINV_REFERENCE_DATA"]) / "data" / "wghs"
    shots = [fieldinv.read(path, plan)[0] for path in sorted(folder.glob("*.dat"))]
    (stack,) = fieldinv.stack_files(shots, plan)
    answer = fieldinv.invert(stack, plan).quantities["vs_average"]
    print(f"The stack: {answer.value:.0f} m/s ({answer.low:.0f} to {answer.high:.0f})")
    for level in map(float, levels or usual):
        rng, held, verdicts = np.random.default_rng(round(100 * level)), 0, Counter()
        for shot in noisy(shots, rng, level):
            result = fieldinv.invert(shot, plan)
            verdicts[result.verdict] += 1
            if found := result.quantities.get("vs_average"):
                held += found.low <= answer.value <= found.high
                band = "{:.0f} to {:.0f} Hz".format(*result.details["band"])
                print(
                    f"  {shot.source}: {found.value:.0f} ({found.low:.0f} to {found.high:.0f}), {band}",
                    end="",
                )
            print(f", misfit {result.misfit or 0:.2f}: {result.verdict}", flush=True)
        print(f"Traffic at {level:g}: {held} of {verdicts.total()} hold the stack's answer; {dict(verdicts)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
