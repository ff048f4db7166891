"""The `auto` search: a smooth profile by frequency continuation, then as many layers as the data support."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from fieldinv._base.errors import AnalysisError
from fieldinv.methods.profile.gauss_newton import Refinement, Solution, refine
from fieldinv.methods.profile.ground import LOG_MODULUS_RANGE, Profile
from fieldinv.methods.profile.layerings import likeliest_layering, linearise
from fieldinv.methods.profile.model import ForwardModel
from fieldinv.methods.profile.readings import FrequencyResponse

ROUGH = Refinement(tolerance=1e-4, least_noise=1e-3, steps=8, least_gain=0.3)
"""For the smooth profile, which is only a start. The least noise is ten times the mesh's tolerance."""
FINE = Refinement(tolerance=1e-6, least_noise=2e-5, steps=15, least_gain=0.2)
"""For the layers. The least noise is the forward model's own error, which is far below any instrument's."""
_SMOOTH_CELLS = 12
"""A judgement: more than the data can resolve, and few enough for quick steps."""
_WIDENING = 1.4
"""The ratio of each band's top to the last one's. A judgement: half an octave adds about one resonance."""
_MAX_NOISE_GROWTH, _MAX_RESIDUAL = 1.5, 6.0
"""A wider band is stuck if its noise grows by this factor, or a residual is this many deviations.
Judgements: chance alone seldom gives either.
"""
_RESTARTS_DRAWN, _RESTARTS_FITTED = 16, 3
"""For a stuck band. Judgements of time: a draw costs one forward run, and a fit up to 17."""
_MAX_NOISE = 0.5
"""A judgement: with residuals of half the readings' size, nothing has been explained."""
_MOST_PROPOSALS = 8
"""How many layerings are fitted. A judgement of time."""


def find_layers(model: ForwardModel, response: FrequencyResponse, rng: np.random.Generator) -> Solution:
    """The layered profile of highest evidence that the search meets.

    The linearised problem proposes layerings, and each is kept if the full problem finds it better. To save
    time, all but the last fit use about 60 readings, at no fewer than 14 frequencies.
    """
    few = response.thinned(max(14, 60 // len(response.offsets)))
    best = refine(model, _smooth_profile(model, few, rng), few, FINE, free=False)
    proposals = _proposals(model, best, few, rng)
    for trial in range(_MOST_PROPOSALS):
        model.report("Layers", trial / _MOST_PROPOSALS)
        proposal = next(proposals, None)
        if proposal is None:
            break
        found = refine(model, proposal, few, FINE, free=True)
        if found.score < best.score - 1:
            proposals = _proposals(model, found, few, rng)
        best = min(best, found, key=attrgetter("score"))
    return refine(model, best.profile, response, FINE, free=best.free)


def _proposals(
    model: ForwardModel, found: Solution, response: FrequencyResponse, rng: np.random.Generator
) -> Iterator[Profile]:
    """The likeliest layering at this noise, at less (a missing layer passes for noise), and at more."""
    linearised = linearise(model, found, response)
    seen = {tuple(found.profile.interfaces)}
    for factor in (1.0, 3.0, 0.3):
        profile = likeliest_layering(linearised.with_noise_divided(factor), rng)
        if tuple(profile.interfaces) not in seen:
            seen.add(tuple(profile.interfaces))
            yield profile


def _smooth_profile(model: ForwardModel, response: FrequencyResponse, rng: np.random.Generator) -> Profile:
    """From a uniform start, fit ever wider bands (frequency continuation, after Mashayekh et al. 2018).

    No stage then begins a cycle, or a resonance, away from its answer.
    """
    frequencies = response.frequencies
    model.report("Smooth profile", 0.0)
    start = np.full(_SMOOTH_CELLS, _uniform_start(model, response))
    uniform = Profile(model.ground.grid(_SMOOTH_CELLS), start)
    highest = frequencies[min(2, len(frequencies) - 1)]
    found = refine(model, uniform, response.up_to(highest), replace(ROUGH, steps=25), free=False)
    count = max(8, 24 // len(response.offsets))
    while highest < frequencies[-1]:
        model.report("Smooth profile", float(np.mean(frequencies <= highest)))
        highest = max(highest * _WIDENING, frequencies[frequencies > highest][0])
        found = _fit_wider_band(model, found, response.up_to(highest).thinned(count), rng)
    if found.noise.level > _MAX_NOISE:
        raise AnalysisError(
            "no layered ground gives these readings: check the offsets, the units and the signs, "
            "or narrow window.band to where the signal is above the noise"
        )
    return found.profile


def _uniform_start(model: ForwardModel, response: FrequencyResponse) -> float:
    """The plan's start, rescaled to match the lowest frequency, where compliance goes as 1 / modulus."""
    lowest, log_modulus = response.at(np.array([0])), float(np.log(model.ground.start))
    for _ in range(2):
        found = model.predict(Profile(np.array([]), np.array([log_modulus])), lowest, ROUGH.tolerance)
        ratio = np.abs(found.compliance).sum() / np.abs(lowest.readings).sum()
        log_modulus = float(np.clip(log_modulus + np.log(ratio), *LOG_MODULUS_RANGE))
    return log_modulus


def _fit_wider_band(
    model: ForwardModel, before: Solution, band: FrequencyResponse, rng: np.random.Generator
) -> Solution:
    """Refine the last band's profile on this one.

    If that goes much worse, a resonance is caught on the wrong side of a reading. Then begin again
    from other profiles that the narrower band allows.
    """

    def is_stuck(solution: Solution) -> bool:
        noise = solution.noise
        return noise.level > _MAX_NOISE_GROWTH * before.noise.level or noise.worst > _MAX_RESIDUAL

    found = refine(model, before.profile, band, ROUGH, free=False)
    if not is_stuck(found):
        return found
    factor = before.covariance_factor
    changes = rng.standard_normal((_RESTARTS_DRAWN, factor.shape[1])) @ factor.T
    starts = (replace(before.profile, log_moduli=before.profile.log_moduli + change) for change in changes)
    restarts = [refine(model, start, band, replace(ROUGH, steps=0), free=False) for start in starts]
    for restart in sorted(restarts, key=attrgetter("noise.cost"))[:_RESTARTS_FITTED]:
        found = min(found, refine(model, restart.profile, band, ROUGH, free=False), key=attrgetter("score"))
        if not is_stuck(found):
            break
    return found
