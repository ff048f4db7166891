"""Roads of `structures` as a site meets them: several stations of one lot, and one place layer on layer."""

from contextlib import suppress
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from fieldinv.model.record import Site
from tests.studies import structures
from tests.studies.synthetic import Trial

LOT_KINDS = ("clay", "unsurfaced", "other-law", "softening", "thin", "sand", "other-unsurfaced", "hot-top")
STAGED_KINDS = ("clay", "softening", "other-law", "sand", "linear", "four-layer", "hot-top", "anisotropic")
STATIONS, SPACING = 6, 25.0
STAGE_LOADS = (15e3, 30e3)
"""On the formation, and on gravel."""


class Staged(NamedTuple):
    stages: list
    """A `Trial` on each layer in turn, from the formation up."""
    kind: str


def _varied(rng, built, scatter, thickness_scatter=0.0):
    """Each layer stiffer or softer by chance. The lifts of a warm asphalt, and the ground, move as one."""
    firsts = sorted({0, *(n for name, n in built.named.items() if name != "asphalt")})
    owners = np.searchsorted(firsts, np.arange(len(built.strata)), "right") - 1
    moduli, thicknesses = np.exp(rng.normal(0, [[scatter], [thickness_scatter]], (2, len(firsts))))
    strata = [
        replace(
            each, modulus=each.modulus * float(moduli[n]), thickness=each.thickness * float(thicknesses[n])
        )
        for each, n in zip(built.strata, owners, strict=True)
    ]
    return built._replace(strata=strata)


def lot(rng, kind, cache=None):
    """One trailer's drops along a lot. The plan's thicknesses are out by 5 % for it all, and by 4 % more at
    each station; the moduli scatter by 8 to 25 %.
    """
    built, device, scatter = structures.road(rng, kind), structures.trailer(rng), rng.uniform(0.08, 0.25)
    trials = []
    for number in range(STATIONS):
        here = _varied(rng, built, scatter, 0.04)
        record = structures.recorded(rng, here, device, structures.WHEEL * rng.normal(1, 0.02), cache)
        record = replace(record, station=str(number + 1), site=Site(chainage=SPACING * number))
        truth = structures.truths(here, cache=cache)
        trials.append(Trial(record, structures.plan_of(built, device), truth, built.kinds))
    return trials


def lots(seed, count, cache=None):
    kinds = islice(cycle(LOT_KINDS), count)
    return [lot(np.random.default_rng([seed, 27, n]), kind, cache) for n, kind in enumerate(kinds)]


def _without_its_top(built):
    top = built.planned[0]["name"]
    gone = min(n for name, n in built.named.items() if name != top)
    named = {name: n - gone for name, n in built.named.items() if name != top}
    return structures.Road(built.strata[gone:], built.subgrade - gone, named, built.planned[1:], built.kinds)


def staged(rng, kind, cache=None):
    """Between two tests, the weather and the rollers change each layer by 7 %."""
    built, device = structures.road(rng, kind), structures.trailer(rng)
    peak, stages = rng.uniform(25e3, 70e3) if rng.random() < 1 / 3 else 40e3 * rng.normal(1, 0.025), []
    while True:
        record = replace(structures.recorded(rng, built, device, peak, cache), site=Site(chainage=0.0))
        # A bare, soft formation may never settle under the wheel, and no new layer's truth needs it to.
        truth = structures.truths(built, cache=cache) if built.planned[1:] else {}
        stages.insert(0, Trial(record, structures.plan_of(built, device), truth, built.kinds))
        if not built.planned[1:]:
            return Staged(stages, kind)
        built = _varied(rng, _without_its_top(built), 0.07)
        peak = STAGE_LOADS[bool(built.planned[1:])]


def staged_kinds(count):
    """Each with its number in `structures.sweep`, so that one cache serves both."""
    return islice(
        ((n, kind) for n, kind in enumerate(cycle(structures.KINDS)) if kind in STAGED_KINDS), count
    )


def staged_roads(seed, count, cache=None):
    """But for any that the generator cannot settle at some stage."""
    for number, kind in staged_kinds(count):
        with suppress(ArithmeticError):
            yield staged(np.random.default_rng([seed, 23, number]), kind, cache)
