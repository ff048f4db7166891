"""The search of Mashayekh et al. (2018): algorithm 1, over four ever wider sets of frequencies.

As in the paper, the unknowns are the moduli of equal quadratic elements, the cost is the plain sum
of squared differences (eq. 19), and nothing regularises it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.thin_layers.sizing import quadratic_mesh
from fieldinv.inference.conjugate_gradient import Iterate, minimise
from fieldinv.methods.profile.ground import Profile
from fieldinv.methods.profile.model import Model
from fieldinv.methods.profile.sounding import Sounding

_BANDS = (1 / 6, 1 / 3, 2 / 3, 1.0)
"""The paper's 25, 50, 100 and 150 Hz, as shares of the highest frequency."""
_SET_SIZE = 10
_TOLERANCE = 1e-10
"""Of the cost, with the readings scaled to a sum of squares of one."""
_MESH_TOLERANCE = 0.04
"""Leaves the paper's elements whole, and divides those too thick for the plate or the wavelength."""
_RANGE = (0.02, 500.0)
"""Of each modulus, relative to the start."""


def search(
    model: Model,
    sounding: Sounding,
    elements: int,
    iterations: int,
    rng: np.random.Generator,
    watch: Callable[[Profile], None] = lambda profile: None,
) -> Profile:
    """Descend from the ground's uniform start. `watch` sees the profile after each iteration."""
    ground = model.ground
    interfaces = np.linspace(0, ground.depth, elements + 1)[1:-1]

    def profile_of(moduli: Floats) -> Profile:
        return Profile(interfaces, np.log(moduli * ground.start))

    def objective(band: Sounding, moduli: Floats) -> tuple[float, Floats]:
        cost, by_log_modulus = misfit_and_gradient(model, profile_of(moduli), band)
        return cost, by_log_modulus / moduli

    def report(stage: int, iterate: Iterate) -> None:
        model.report("Conjugate gradients", (stage + iterate.iterations / iterations) / len(_BANDS))
        watch(profile_of(iterate.point))

    moduli: Floats = np.ones(elements)
    for stage, share in enumerate(_BANDS):
        moduli = minimise(
            partial(objective, _frequency_set(sounding, share, rng)),
            moduli,
            bounds=_RANGE,
            longest_step=0.25 * float(np.median(moduli)),
            iterations=iterations,
            tolerance=_TOLERANCE,
            watch=partial(report, stage),
        ).point
    return profile_of(moduli)


def misfit_and_gradient(model: Model, profile: Profile, sounding: Sounding) -> tuple[float, Floats]:
    """Eq. 19 over the readings' sum of squares, and eq. 35, its gradient, by the log moduli."""
    found = model.predict(profile, sounding, _MESH_TOLERANCE, quadratic_mesh)
    size = np.linalg.norm(sounding.readings)
    residual = (found.compliance - sounding.readings) / size
    gradient = (residual.conj() * found.compliance / size) @ found.by_log_modulus
    return float(np.vdot(residual, residual).real / 2), gradient.real


def _frequency_set(sounding: Sounding, share: float, rng: np.random.Generator) -> Sounding:
    """Frequencies from the band at random, evenly over it rather than where the readings crowd."""
    frequencies = sounding.frequencies
    inside = frequencies[: max(np.count_nonzero(frequencies <= share * frequencies[-1]), 1)]
    widths = np.diff(inside, prepend=0.0)
    return sounding.at(
        np.sort(rng.choice(len(inside), min(_SET_SIZE, len(inside)), False, widths / inside[-1]))
    )
