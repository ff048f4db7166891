"""How often a single real shot's interval holds its stack's answer. Needs FIELDINV_REFERENCE_DATA.

Run as `python -m tests.benchmarks.noisy_shots [LEVEL ...]`, each level being that of the added traffic.
"""

import os
import sys
from pathlib import Path

import numpy as np

import fieldinv
from tests.hammer_records import HAMMER_INPUTS, beside_traffic


def main(*levels):
    plan = fieldinv.load_plan(HAMMER_INPUTS / "soil.toml")
    folder = Path(os.environ["FIELDINV_REFERENCE_DATA"]) / "data" / "wghs"
    shots = [fieldinv.read(path, plan)[0] for path in sorted(folder.glob("*.dat"))]
    (stack,) = fieldinv.stack_files(shots, plan)
    answer = fieldinv.invert(stack, plan).quantities["vs_average"]
    print(f"The stack: {answer.value:.0f} m/s ({answer.low:.0f} to {answer.high:.0f})")
    for level in map(float, levels or (0, 0.15, 0.3, 0.6)):
        rng, held = np.random.default_rng(round(100 * level)), 0
        for shot in shots:
            result = fieldinv.invert(beside_traffic(shot, rng, level), plan)
            if found := result.quantities.get("vs_average"):
                held += found.low <= answer.value <= found.high
                band = "{:.0f} to {:.0f} Hz".format(*result.details["band"])
                print(
                    f"  {shot.source}: {found.value:.0f} ({found.low:.0f} to {found.high:.0f}), {band}",
                    end="",
                )
            print(f", misfit {result.misfit or 0:.2f}: {result.verdict}", flush=True)
        print(f"Traffic at {level:g}: {held} of {len(shots)} hold the stack's answer")


if __name__ == "__main__":
    main(*sys.argv[1:])
