"""What the fit of a walkaway or an SPA record believes before it sees the data, beyond the plan's priors.

"The study" is seeds 0, 11 and 12 of `tests/studies/hammer_roads.py`, with the three as-built walkaways among
the test cases. The figures in docs/figures.md come from another seed.
"""

from typing import NamedTuple

from fieldinv.inference.priors import Prior


class DepthChange(NamedTuple):
    """Of ln E through a layer."""

    prior: Prior
    shape: tuple[float, ...]
    """For each sublayer, from the top down."""


# The road, where the plan leaves its ground unknown

CHANGES = {
    "asphalt": {
        # Tests are made by day: 4 +- 5 degrees warmer at the top, at 6 % a degree. The day's heat dies away
        # with depth, so the top differs most. A judgement.
        "gradient": DepthChange(Prior.gaussian(0.25, 0.3), (-2 / 3, 0.0, 1 / 3)),
        # How far that curve may be wrong. Bending feels the faces, and hardly the middle. A judgement.
        "bow": DepthChange(Prior.gaussian(0.0, 0.05), (1.0, 0.0, 1.0)),
    },
    # Two lifts, or an even change, of either sign. The sizes are judgements. The study needed both shapes.
    "granular": {
        "lifts": DepthChange(Prior.gaussian(0.0, 0.25), (-0.5, -0.5, 0.5, 0.5)),
        "gradient": DepthChange(Prior.gaussian(0.0, 0.25), (-0.6, -0.2, 0.2, 0.6)),
    },
}
UNEVEN_STRATA = {
    "second_modulus": Prior.gaussian(0.0, 0.05),
    "first_thickness": Prior.gaussian(0.0, 0.15),
    "second_thickness": Prior.gaussian(0.0, 0.15),
}
"""Of logarithms. Judgements; without them, the study's graded ground made the asphalt read low."""
ROCK_POISSON, ROCK_DENSITY, ROCK_STEP = 0.27, 2300.0, 3.5
"""Handbook values, kg/m3. A stratum so many times as stiff as the soil over it is half way to them."""

# The search of that ground

WATER_SATURATION, STIFF_STEP, HARD_STEP, SOFT_STEP = 0.93, 10.0, 60.0, 0.5
"""The features that are tried at every depth. Each is typical of its kind; the study needed two rocks."""
SEARCHED_EXPONENT = 0.25, 0.25
"""The mean and deviation of an asphalt's exponent, in the search alone. Without them, the study's low bands
let it run to the end of its range.
"""
NO_PULL = 30.0
"""A deviation so wide that the search hardly feels it."""

# Errors

UNMODELLED = 0.002
"""The least relative standard deviation of a velocity or a thickness: about the forward model's own error."""
SHARED_DENSITY = 0.03
"""How far all the presets' densities are off together, as the local stone is light or heavy. A judgement."""
POOR_SPECTRUM_FIT, POOR_FIT_OF_ANY_GROUND, POOREST_SPECTRUM_FIT = 0.15, 0.1, 0.6
"""The misfit above which the verdict is `unsure`: on a sharp ridge, the same with the ground unknown, and at
most on a blurred ridge. In the study, fits that had found the ground left under 10 %.
"""
POOR_WAVEFORM_FIT, POOREST_WAVEFORM_FIT = 0.1, 0.5
"""The same for an SPA's histories: on a quiet record, and at most on a noisy one. Judgements."""
LEAST_HIDDEN_ERROR = 0.1
"""Where the road's changes with depth are unknowns, little of the model's error is left to hide in the fit:
this share of the usual allowance, rising to all of it at a poor fit. Tuned on the study.
"""
