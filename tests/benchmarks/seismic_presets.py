"""Hammer tests with a plan of presets, on roads whose Poisson's ratios, densities and damping are not those.

Run as `python -m tests.benchmarks.seismic_presets [walkaway|spa] [COUNT] [FIRST_SEED]`.
"""

import sys

import numpy as np

import fieldinv
from tests.benchmarks.timing import timed
from tests.hammer_records import road_off_its_presets
from tests.roads import doubts


def main(test="walkaway", count=40, first=0, make=road_off_its_presets):
    rows, seconds, doubted = [], [], 0
    for seed in range(int(first), int(first) + int(count)):
        record, plan, truth = make(test, seed)
        result, spent = timed(fieldinv.invert, record, plan)
        found = [(result.parameters[name], value) for name, value in truth.items()]
        rows.append(
            [
                (e.low <= value <= e.high, abs(e.value / value - 1), (e.high - e.low) / 2 / value)
                for e, value in found
            ]
        )
        seconds.append(spent)
        doubted += bool(doubts(result))
    held, errors, widths = np.transpose(rows)
    print("| | Held | Median error | Worst error | Median half-width |\n|---|---|---|---|---|")
    for name, *figures in zip(
        truth, held.mean(1), np.median(errors, 1), errors.max(1), np.median(widths, 1), strict=True
    ):
        print(f"| {name} |", " | ".join(f"{figure:.1%}" for figure in figures), "|")
    print(
        f"{held.mean():.1%} held in all; {doubted} of {count} doubted; {np.median(seconds):.2f} s of CPU each"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
