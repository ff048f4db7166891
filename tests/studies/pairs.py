"""Can a walkaway replace a core? Run `python -m tests.studies.pairs`; it prints Markdown.

A drop and a walkaway are made on one road (see `as_built`), whose unbound layers a tap finds up to 1.8 times
stiffer. Both plans give the thicknesses only as wide ranges.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import fieldinv
from tests.combined import fit_combined
from tests.roads import doubts
from tests.studies import as_built
from tests.studies.synthetic import Trial, struck
from tests.studies.verdicts import accuracy

RANGES = {"asphalt": {"thickness": ["60 mm", "350 mm"]}, "base": {"thickness": ["120 mm", "550 mm"]}}


def pair(rng, ground, cache=None):
    """The trial, and its results from the drop alone and from both records."""
    road = as_built.road(rng, ground)
    asphalt, base, *strata = road.layers
    of_base, of_soil = rng.uniform(1, 1.8, 2)
    tapped = [asphalt, replace(base, modulus=of_base * base.modulus)]
    tapped += [replace(each, modulus=of_soil * each.modulus) for each in strata]
    drop, plan = (
        as_built.recorded(rng, road.layers, as_built.device(rng), 45e3, cache),
        road.plan.revised(layer=RANGES),
    )
    line = struck(rng, tapped, cache), plan.revised(test="walkaway", window={"band": ["60 Hz", "900 Hz"]})
    truth = road.truth | {"asphalt.thickness": asphalt.thickness, "base.thickness": base.thickness}
    return Trial(drop, plan, truth), fieldinv.invert(drop, plan), fit_combined([(drop, plan), line])


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pairs", type=int, default=15)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the error-free records between runs")
    options, grounds = parser.parse_args(arguments), as_built.GROUNDS
    runs = [
        pair(np.random.default_rng([options.seed, 3, n]), grounds[n % len(grounds)], options.cache)
        for n in range(options.pairs)
    ]
    print(f"{len(runs)} pairs, {sum(bool(doubts(both)) for *_, both in runs)} doubted.\n")
    print(
        "| Answer | Quantity | Truth in interval | Bias | Error | Half interval |\n|---|---|---|---|---|---|"
    )
    for name in runs[0][0].truth:
        print(f"| Drop | {name} | {accuracy([(trial, alone) for trial, alone, _ in runs], name)} |")
        print(f"| Both | {name} | {accuracy([(trial, both) for trial, _, both in runs], name)} |")


if __name__ == "__main__":
    main()
