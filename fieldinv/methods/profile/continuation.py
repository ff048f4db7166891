"""A smooth profile from a uniform start, by widening the band in stages.

No stage then begins a cycle, or a resonance, away from its answer.
"""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from fieldinv._base.errors import AnalysisError
from fieldinv.methods.profile.gauss_newton import Effort, Solution, refine
from fieldinv.methods.profile.ground import LOG_MODULUS_RANGE, Profile
from fieldinv.methods.profile.model import Model
from fieldinv.methods.profile.sounding import Sounding

ROUGH = Effort(tolerance=1e-4, least_noise=1e-3, steps=8, enough=0.3, trials=3)
_CELLS = 12
_WIDENING = 1.4
_SCOUTS = 16
_SETBACK = 1.5
_OUTLIER = 6.0
_HOPELESS = 0.5


def smooth_profile(model: Model, sounding: Sounding, rng: np.random.Generator) -> Profile:
    frequencies = sounding.frequencies
    model.report("Smooth profile", 0.0)
    uniform = Profile(model.ground.grid(_CELLS), np.full(_CELLS, _uniform_start(model, sounding)))
    highest = frequencies[min(2, len(frequencies) - 1)]
    found = refine(model, uniform, sounding.up_to(highest), replace(ROUGH, steps=25), free=False)
    count = max(8, 24 // len(sounding.offsets))
    while highest < frequencies[-1]:
        model.report("Smooth profile", float(np.mean(frequencies <= highest)))
        highest = max(highest * _WIDENING, frequencies[frequencies > highest][0])
        found = _widened(model, found, sounding.up_to(highest).thinned(count), rng)
    if found.noise.level > _HOPELESS:
        raise AnalysisError(
            "no layered ground gives these readings: check the offsets, the units and the signs, "
            "or narrow window.band to where the signal is above the noise"
        )
    return found.profile


def _uniform_start(model: Model, sounding: Sounding) -> float:
    """The plan's start, rescaled to match the lowest frequency, where compliance goes as 1 / modulus."""
    lowest, log_modulus = sounding.at(np.array([0])), float(np.log(model.ground.start))
    for _ in range(2):
        found = model.predict(Profile(np.array([]), np.array([log_modulus])), lowest, ROUGH.tolerance)
        ratio = np.abs(found.compliance).sum() / np.abs(lowest.readings).sum()
        log_modulus = float(np.clip(log_modulus + np.log(ratio), *LOG_MODULUS_RANGE))
    return log_modulus


def _widened(model: Model, before: Solution, band: Sounding, rng: np.random.Generator) -> Solution:
    """Fit a wider band.

    If that goes much worse, a resonance is caught on the wrong side of a reading. Then begin again
    from other profiles that the narrower band allows.
    """

    def is_stuck(solution: Solution) -> bool:
        return solution.noise.level > _SETBACK * before.noise.level or solution.noise.worst > _OUTLIER

    found = refine(model, before.profile, band, ROUGH, free=False)
    if not is_stuck(found):
        return found
    changes = rng.standard_normal((_SCOUTS, before.scatter.shape[1])) @ before.scatter.T
    starts = (replace(before.profile, log_moduli=before.profile.log_moduli + change) for change in changes)
    scouts = [refine(model, start, band, replace(ROUGH, steps=0), free=False) for start in starts]
    for scout in sorted(scouts, key=attrgetter("noise.surprise"))[: ROUGH.trials]:
        found = min(found, refine(model, scout.profile, band, ROUGH, free=False), key=attrgetter("score"))
        if not is_stuck(found):
            break
    return found
