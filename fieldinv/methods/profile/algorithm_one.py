"""The search of Mashayekh et al. (2018): algorithm 1, over four ever wider sets of frequencies.

As in the paper, the unknowns are the moduli of equal quadratic elements, the cost is the plain sum
of squared differences (eq. 19), and nothing regularises it. Powell's restarts and a secant step are added
to their Fletcher-Reeves directions. The paper allows 2,000 iterations for each set.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.thin_layers.sizing import quadratic_mesh
from fieldinv.inference.papers.conjugate_gradient import Iterate, minimise
from fieldinv.methods.profile.ground import Profile
from fieldinv.methods.profile.model import ForwardModel
from fieldinv.methods.profile.readings import FrequencyResponse

_BANDS = (1 / 6, 1 / 3, 2 / 3, 1.0)
"""The paper's 25, 50, 100 and 150 Hz, as shares of the highest frequency."""
_SET_SIZE = 10
"""Frequencies in each set; the paper draws 5 to 10."""
_TOLERANCE = 1e-10
"""Of the cost, with the readings scaled to a sum of squares of one. Small, so that the iterations decide."""
_MESH_TOLERANCE = 0.04
"""Leaves the paper's elements whole, and divides those too thick for the plate or the wavelength."""
_RANGE = (0.02, 500.0)
"""Of each modulus, relative to the start. A judgement: from 100 MPa it spans soft clay to concrete."""


def search(
    model: ForwardModel,
    response: FrequencyResponse,
    elements: int,
    iterations: int,
    rng: np.random.Generator,
    watch: Callable[[Profile], None] = lambda profile: None,
) -> Profile:
    """Descend from the ground's uniform start (eqs 36 and 37).

    Parameters
    ----------
    elements
        How many equal elements span the depth.
    iterations
        The limit for each set of frequencies.
    watch
        Sees the profile after each iteration.
    """
    ground = model.ground
    interfaces = np.linspace(0, ground.depth, elements + 1)[1:-1]

    def profile_of(moduli: Floats) -> Profile:
        return Profile(interfaces, np.log(moduli * ground.start))

    def objective(band: FrequencyResponse, moduli: Floats) -> tuple[float, Floats]:
        cost, by_log_modulus = misfit_and_gradient(model, profile_of(moduli), band)
        return cost, by_log_modulus / moduli

    def report(stage: int, iterate: Iterate) -> None:
        model.report("Conjugate gradients", (stage + iterate.iterations / iterations) / len(_BANDS))
        watch(profile_of(iterate.point))

    moduli: Floats = np.ones(elements)
    for stage, share in enumerate(_BANDS):
        moduli = minimise(
            partial(objective, _frequency_set(response, share, rng)),
            moduli,
            bounds=_RANGE,
            longest_step=0.25 * float(np.median(moduli)),
            iterations=iterations,
            tolerance=_TOLERANCE,
            watch=partial(report, stage),
        ).point
    return profile_of(moduli)


def misfit_and_gradient(
    model: ForwardModel, profile: Profile, response: FrequencyResponse
) -> tuple[float, Floats]:
    """The cost and its gradient by the log moduli, (layers,) (eqs 19 and 35, scaled).

    cost = sum |predicted - measured|^2 / (2 sum |measured|^2)
    """
    found = model.predict(profile, response, _MESH_TOLERANCE, quadratic_mesh)
    size = np.linalg.norm(response.readings)
    residual = (found.compliance - response.readings) / size
    gradient = (residual.conj() * found.compliance / size) @ found.by_log_modulus
    return float(np.vdot(residual, residual).real / 2), gradient.real


def _frequency_set(response: FrequencyResponse, share: float, rng: np.random.Generator) -> FrequencyResponse:
    """Frequencies from the band at random, evenly over it rather than where the readings crowd."""
    frequencies = response.frequencies
    inside = frequencies[: max(np.count_nonzero(frequencies <= share * frequencies[-1]), 1)]
    widths = np.diff(inside, prepend=0.0)
    rows = rng.choice(len(inside), min(_SET_SIZE, len(inside)), replace=False, p=widths / inside[-1])
    return response.at(np.sort(rows))
