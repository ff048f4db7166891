"""The `auto` search: a smooth profile by frequency continuation, then as many layers as the data earn."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from fieldinv.methods.profile.continuation import smooth_profile
from fieldinv.methods.profile.gauss_newton import Effort, Solution, refine
from fieldinv.methods.profile.ground import Profile
from fieldinv.methods.profile.layerings import likeliest_layering, linearise
from fieldinv.methods.profile.model import Model
from fieldinv.methods.profile.sounding import Sounding

FINE = Effort(tolerance=1e-5, least_noise=2e-4, steps=15, enough=0.2, trials=8)
EXACT = Effort(tolerance=1e-8, least_noise=1e-6, steps=25, enough=0.2, trials=3)
_SLIGHT_JUMP = 0.1


def search(model: Model, sounding: Sounding, rng: np.random.Generator) -> Solution:
    sensors = len(sounding.offsets)
    few = sounding.thinned(max(14, 60 // sensors))
    found = refine(model, smooth_profile(model, few, rng), few, FINE, free=False)
    found = _layered(model, found, few, FINE, rng)
    found = refine(model, found.profile, sounding, FINE, free=found.free)
    if found.noise.level > FINE.least_noise:
        return found
    # No instrument is this quiet: the readings were computed, and may have no errors of gain either.
    sounding = replace(sounding, sensor_gain=0.0, load_gain=0.0)
    few = sounding.thinned(max(14, 24 // sensors))
    exact = _layered(model, refine(model, found.profile, few, EXACT, free=found.free), few, EXACT, rng)
    exact = refine(model, exact.profile, sounding, replace(EXACT, steps=3), free=exact.free)
    return min(found, exact, key=attrgetter("score"))


def _layered(
    model: Model, best: Solution, sounding: Sounding, effort: Effort, rng: np.random.Generator
) -> Solution:
    """Let the linearised problem propose layerings, and keep each that the full one finds better."""
    proposals = _proposals(model, best, sounding, rng)
    for trial in range(effort.trials):
        model.report("Layers", trial / effort.trials)
        proposal = next(proposals, None)
        if proposal is None:
            break
        found = refine(model, proposal, sounding, effort, free=True)
        if found.score < best.score - 1:
            proposals = _proposals(model, found, sounding, rng)
        best = min(best, found, key=attrgetter("score"))
    return best


def _proposals(
    model: Model, found: Solution, sounding: Sounding, rng: np.random.Generator
) -> Iterator[Profile]:
    """The likeliest layering at this noise, at less (a missing layer passes for noise), and at more."""
    jumps = np.abs(np.diff(found.profile.log_moduli))
    if found.free and found.noise.at_floor and jumps.min(initial=np.inf) < _SLIGHT_JUMP:
        # The fit cannot get closer, only simpler.
        yield model.ground.joined(found.profile, int(jumps.argmin()))
        return
    linearised = linearise(model, found, sounding)
    seen = {tuple(found.profile.interfaces)}
    for trust in (1.0,) if found.free and found.noise.at_floor else (1.0, 3.0, 0.3):
        profile = likeliest_layering(linearised.trusted(trust), rng)
        if tuple(profile.interfaces) not in seen:
            seen.add(tuple(profile.interfaces))
            yield profile
