"""All that a fit believes before it sees the data: its priors, and the sizes of its errors.

docs/model.md states the model. Each constant here says where it comes from:

    a judgement        from handbooks and experience, and never moved to suit a study
    held by a study    a judgement that was kept, or moved a little, with that study in view
    tuned on a study   chosen so that the study's intervals hold the truth

"The linear roads" are `tests.studies.as_built`. "The real materials" are seeds 1 to 3 of
`tests.studies.structures`, and the reference cases of that name. "The hammer roads" are seeds 0, 11 and 12
of `tests.studies.hammer_roads`, and the as-built walkaways. The figures in docs/figures.md come from other
seeds. The presets' ranges of moduli are part of the plan, in `plan.layer`.
"""

from math import log
from typing import NamedTuple

import numpy as np

from fieldinv.inference.priors import Prior, Usual
from fieldinv.model.layers import Property

# The layers as built

TYPICAL_ERRORS = {Property.POISSON: 0.03, Property.DENSITY: 110.0, Property.EXPONENT: 0.015}
"""The standard deviation of a material's real properties about its typical ones. Judgements, from the ranges
that handbooks give.
"""
WRONG_THICKNESS_SHARE, WRONG_THICKNESS = 0.08, 0.35
"""How often a drawing is plainly wrong, as when it misses an overlay, and the deviation of the logarithm
then. Judgements.
"""
DAMPING_MEDIAN, DAMPING_SPREAD = 1.7, 0.6
"""Of a real exponent over its preset's, and the deviation of its logarithm. A preset has the damping of small
strains, 2.4 % in soil; under a drop, nine soils in ten have between 1.5 and 11 %. Judgements.
"""
THIN = 0.5
"""In plate radii. A thinner layer hardly changes a basin, so it takes `USUAL_MODULI`. A judgement."""
USUAL_MODULI = {
    "asphalt": (3.5e9, 0.8),
    "concrete": (30e9, 0.3),
    "stabilised": (3e9, 1.0),
    "granular": (2e8, 0.6),
}
"""The median, Pa, and the deviation of the logarithm. Judgements."""

# The ground; `subgrade` has the formula

GROUND: dict[str, Prior] = {
    # Soils stiffen as their confining stress to a power of 0.25 to 0.6; a dry crust softens downward.
    "growth": Usual(-0.5, 1.0, "gaussian", 0.0, 0.06, odd_share=0.4, odd_deviation=0.35),
    # Shallower changes belong in the plan as layers; the echo of deeper ones comes after the record's end.
    "depth": Prior(0.6, 10.0, "log-uniform"),
    # From peat to rock.
    "step": Usual(0.1, 300.0, "gaussian", 1.0, 0.1, logarithmic=True, odd_share=0.5, odd_deviation=1.6),
    "stratum": Usual(0.6, 12.0, "gaussian", 2.5, 0.45, logarithmic=True),
    "second_step": Usual(
        0.1, 100.0, "gaussian", 1.0, 0.15, logarithmic=True, odd_share=0.5, odd_deviation=1.1
    ),
    # The share by which (Vs / Vp)^2 falls. Under a water table it is nearly 1.
    "saturation": Usual(-0.5, 0.98, "gaussian", 0.0, 0.06, odd_share=0.3, odd_deviation=0.7),
}
"""Held by the linear roads."""
STRATUM_SCATTER = 0.06
"""Of each stratum's modulus about that formula. A judgement: no soil is more uniform."""
CAPPING = Usual(0.8, 30.0, "gaussian", 1.0, 0.03, logarithmic=True, odd_share=0.15, odd_deviation=1.2)
"""How many times stiffer the subgrade's top is, as where it was limed and the plan does not say. A judgement.
"""

# Real materials under a drop; `forward.stressed.statics` has the law and the meaning of each key

LAWS: dict[str, dict[str, Prior]] = {
    "granular": {
        "k2": Prior.gaussian(0.3, 0.3, -0.3, 0.85),
        "k3": Prior.gaussian(-0.25, 0.4, -2.0, 0.15),
        "softening": Prior.gaussian(0.0, 1000.0, 0.0),
        "anisotropy": Usual(0.0, 1.6, "gaussian", 0.0, 0.08, odd_share=0.3, odd_deviation=0.7),
    },
    "subgrade": {
        "k2": Prior.gaussian(0.12, 0.25, -0.4, 0.8),
        "k3": Prior.gaussian(-0.7, 1.4, -5.0, 0.5),
        "softening": Prior.gaussian(0.0, 500.0, 0.0),
        "anisotropy": Usual(0.0, 1.2, "gaussian", 0.0, 0.04, odd_share=0.25, odd_deviation=0.45),
    },
}
"""k2 and k3 lie between a laboratory's values and zero, so that a linear road is within one deviation. Tuned
on the real materials and the linear roads.
"""
CONFINEMENT = {
    "suction": Prior.gaussian(0.0, 0.7, -2.0, 2.0),
    "tension": Prior.gaussian(0.0, 0.45, 0.0, 0.85),
}
"""Of all the unbound layers alike. Judgements, added because the real materials' bare bases needed them."""
WARMTH = {"warmth": Prior.gaussian(0.1, 0.45, -1.2, 1.8)}
"""Of the top asphalt. A judgement: by day its surface is up to 20 degrees warmer, and by night cooler."""
COVERED = 0.15
"""m of bound layers. Under so much, a basin's intervals are several times what the laws would change, and are
widened by `NOT_COMPUTED` instead. Held by the real materials.
"""


class Unseen(NamedTuple):
    """An error in a layer's ln(modulus) that leaves no trace in the fit. Its parts add in quadrature."""

    least: float
    of_unevenness: float = 0.0
    """A share of the deviation of ln(modulus) within the layer."""
    of_the_load: float = 0.0
    """A share of ln(the drop's load over the reference load)."""


OTHER_LAW = {
    "granular": Unseen(0.06, 0.25, 0.05),
    "subgrade": Unseen(0.02, 0.12, 0.03),
    "bound": Unseen(0.05),
    "thin": Unseen(0.35),
}
"""What a law of another form does to each kind of layer. Tuned on the real materials."""
NOT_COMPUTED = OTHER_LAW | {"granular": Unseen(0.1, 0, 0.2), "subgrade": Unseen(0.07, 0, 0.12)}
"""And what leaving the law out does. Held by the real materials."""
STRAIN_ERROR, STRAIN_SHARE = 0.04, 0.22
"""Of ln(strain): the least, and a share of what stress dependence adds to it. Held by the real materials."""
ELEMENTS_ERROR = 0.04
"""Of what the finite elements add to a history: about what finer ones change on bare gravel."""

# The device

GEOPHONE_DAMPING = 0.7
"""Of a geophone: the fraction of critical to which makers shunt their geophones."""
LOW_CUT = Usual(0.0, 10.0, "gaussian", 0.0, 0.02, odd_share=0.4, odd_deviation=2.5)
"""Hz: none at all, or anything up to an uncorrected geophone's 4.5 Hz. A judgement."""
ODD_DELAY_SHARE, ODD_DELAY = 0.4, 1.2e-3
"""s. A judgement: the public records show lags of up to 1.5 ms."""
SHARED_GAIN = Usual(1 / 12, 12.0, "gaussian", 1.0, 0.003, logarithmic=True, odd_share=0.03, odd_deviation=0.6)
"""Of all the sensors over the load cell, beyond `[errors]`: right, or now and then far out. A judgement."""
WRONG_GAIN = 1.25
"""Beyond this factor, that is a wrong calibration. A judgement: real densities can explain half as much."""
DOUBTED_GAIN = (0.05, 0.3)
"""The probability from which it is doubted: of deflections too small, which would pass a weak road, and of
ones too large. Held by the public JILS drops, halved and doubled.
"""

# A basin of peaks

ERROR_LENGTH = 0.9
"""The distance over which a model errs alike at two sensors, m. A judgement: about a pavement's thickness."""
REPEATABILITY = 0.003
"""Of a deflection, from one drop to the next at the same place and load. A judgement."""
POOR_BASIN_FIT = 0.05
"""Above this misfit the verdict is `unsure`. A judgement: agencies accept 2 to 3 % for a basin."""
FIRST_MODEL_ERROR, LEAST_MODEL_ERROR = 0.01, 0.003
"""Of each peak: what the search assumes, and the least that is believed. Judgements."""
LEAST_SIZE = 0.02
"""Of the largest peak. Model error goes with a peak's size, but does not vanish with it."""
USUAL_PULSE = 0.030, 0.004
"""s. A basin does not say how long its pulse was: 30 ms is usual, and 25 to 35 ms common."""
LIGHT_LOAD, LIGHT_PULSE = 20e3, (0.018, 0.003)
"""Under this load (N), one sensor is a light plate's. Its pulse is 17 ms by TP BF-StB, and longer on some."""

# Histories. The letters are those of the covariance in `methods.fwd.likelihood`

POOR_HISTORY_FIT = 0.10
"""Above this misfit the verdict is `unsure`. A judgement: sound real drops fit within it."""
DRIFT = 0.01
"""The wander expected over a window, as a share of the sensor's peak, beside twice its noise."""
DRIFT_SHARES = np.array([0.3, 1.0, 0.3])
"""How an offset, a slope and a bow share that wander."""
FIRST_ERROR = 0.003
"""Of each sensor's norm, in each cosine, before there is a residual to go by."""
LEAST_ROUGH = 3e-4
"""r, of each sensor's peak: about the forward model's own error."""
SIGNAL_SHARE, LEAST_BROAD = 0.01, 0.015
"""b is in units of this share of the signal, together with typical mistakes in the plan."""
MOST_SCATTER = 0.1
"""c: sensors on either side of a real plate differ by up to this much."""
SLACK = 0.02
"""The share of the data's norm that the best fit may leave, beyond the least possible, to these errors."""
WHITE_LEVELS = (0.0, *np.geomspace(1e-3, 0.063, 10).tolist())
"""w, of each sensor's peak. More would hand the answer to the priors."""
UPPER_SUBGRADE, GRADING = 1.0, 0.25
"""Real subgrades change with depth: below this much of the last layer (m), by about this share. Judgements.
"""
LATERAL_SCATTER = 2e-3
"""A road whose ground is unknown is not quite the same under every sensor either. A judgement, held by the
linear roads.
"""
MOST_UNEXPLAINED = 2.5
"""As `most_possible`, with the ground unknown. With less, real sensors are predicted too surely."""

# A station's drops together

SEVERAL_LOADS = 1.2
"""The greatest load over the least, from which stress dependence is fitted. A judgement: below it the moduli
change by less than a drop can tell.
"""
LOAD_EXPONENT_PRIOR = Prior.gaussian(0.0, 0.35, -1.0, 1.0)
"""Of a layer with no law. Gravels stiffen up to about the load's 0.6th power, and clays soften as much."""
LOAD_BEYOND_THE_LAW = Usual(-1.0, 1.0, "gaussian", 0.0, 0.03, odd_share=0.3, odd_deviation=0.2)
"""The exponent that a layer shows beyond its law's, as when the plate beds in. A judgement."""
WORSE_TOGETHER = 1.6
"""Real drops differ, as the plate beds in, so they fit worse together than alone. Only beyond this ratio is
that a poor fit. A judgement.
"""
SEATING = 0.006
"""A sensor's gain changes by about this much each time that it is lowered. A judgement."""

# Layer on layer. "The staged roads" are seed 1 of `tests.studies.beneath`. Deviations are of ln(modulus)

FARTHEST_BENEATH, ALIKE_WITHIN, LEAST_SCATTER = 100.0, 30.0, 0.15
"""m from which an earlier station says nothing; m over which the likeness of two places falls by a factor of
e; and the least deviation along a road, whatever the earlier survey shows. Judgements.
"""
WEATHERING, SEASON, CURING = 0.2, 120.0, 0.5
"""What the weather does to a layer in time, and the days in which it does most of that; and what curing and
cracking do to a stabilised one. Judgements.
"""
LEAST_CHANGE, CARRIED_BY_A_LAW, CARRIED_WITHOUT_A_LAW = 0.07, 0.3, 0.3
"""What any carried modulus is widened by; a further share of the change that its law makes under the new
layers; or a further deviation, where the earlier fit gave no law. Held by the staged roads.
"""
OTHER_STRESSES = 0.4
"""A law's constants are widened by this share of their usual priors. Held by the staged roads."""
ODD_CHANGE_SHARE, ODD_CHANGE = 0.1, 3.0
"""How often a layer has changed by far more, and by how many times as much. Judgements."""
FOUND_DEPTH = 0.35
"""A depth in the ground is carried over if its logarithm is known to within this. A judgement."""
CONTRADICTION = 3.0
"""Standard deviations between a drop's own modulus and that expected, from which they disagree."""

# Two surveys compared

UNSHARED_ERROR, UNSHARED_BY = 0.65, 40.0
"""The share of a fitted value's deviation that does not cancel between two surveys under the same layers; and
the degrees between them by which none cancels. The first is tuned on seed 1 of `tests.studies.comparison`.
"""
MODULUS_PER_DEGREE, DEFLECTION_PER_DEGREE, CORRECTION_ERROR = 0.05, 0.015, 0.2
"""Of the logarithms of asphalt's modulus and of a deflection near the plate; and the share by which a
correction from one test's temperature to the other's may be wrong. From LTPP's and NCAT's curves.
"""
UNKNOWN_GAP = 10.0
"""Degrees between two tests, where either has no reading. A judgement."""

# A lot

SHARED_ERROR, MOST_OWN_ERROR = 0.9, 1.0
"""Over a station's standard deviation: that of the error which a lot's stations share, and the most that each
one's own can be, any less being as likely. Tuned on seed 1 of `tests.studies.lots`.
"""


# A walkaway or an SPA record


class DepthChange(NamedTuple):
    """Of ln E through a layer."""

    prior: Prior
    shape: tuple[float, ...]
    """For each sublayer, from the top down."""


DEPTH_CHANGES = {
    "asphalt": {
        # Tests are made by day: 4 +- 5 degrees warmer at the top, at 6 % a degree. The day's heat dies away
        # with depth, so the top differs most. A judgement.
        "gradient": DepthChange(Prior.gaussian(0.25, 0.3), (-2 / 3, 0.0, 1 / 3)),
        # How far that curve may be wrong. Bending feels the faces, and hardly the middle. A judgement.
        "bow": DepthChange(Prior.gaussian(0.0, 0.05), (1.0, 0.0, 1.0)),
    },
    # Two lifts, or an even change, of either sign. Judgements; the hammer roads needed both shapes.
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
"""Of logarithms. Judgements; without them, the hammer roads' graded ground made the asphalt read low."""
ROCK_POISSON, ROCK_DENSITY, ROCK_STEP = 0.27, 2300.0, 3.5
"""Handbook values, kg/m3. A stratum so many times as stiff as the soil over it is half way to them."""

WATER_SATURATION, STIFF_STEP, HARD_STEP, SOFT_STEP = 0.93, 10.0, 60.0, 0.5
"""The features that are tried at every depth. Each is typical; the hammer roads needed two rocks."""
SEARCHED_EXPONENT = 0.25, 0.25
"""The mean and deviation of an asphalt's exponent, in the search alone. Without them, the hammer roads' low
bands let it run to the end of its range.
"""
NO_PULL = 30.0
"""A deviation so wide that the search hardly feels it."""

HAMMER_UNMODELLED = 0.002
"""The least relative standard deviation of a velocity or a thickness: about the forward model's own error."""
SHARED_DENSITY = 0.03
"""How far all the presets' densities are off together, as the local stone is light or heavy. A judgement."""
POOR_SPECTRUM_FIT, POOR_FIT_OF_ANY_GROUND, POOREST_SPECTRUM_FIT = 0.15, 0.1, 0.6
"""The misfit above which the verdict is `unsure`: on a sharp ridge, the same with the ground unknown, and at
most on a blurred ridge. In the hammer roads, fits that had found the ground left under 10 %.
"""
POOR_WAVEFORM_FIT, POOREST_WAVEFORM_FIT = 0.1, 0.5
"""The same for an SPA's histories: on a quiet record, and at most on a noisy one. Judgements."""
LEAST_HIDDEN_ERROR = 0.1
"""Where the road's changes with depth are unknowns, little of the model's error is left to hide in the fit:
this share of the usual allowance, rising to all of it at a poor fit. Tuned on the hammer roads.
"""

# A drop with a tap

TAP_FACTOR = Prior.gaussian(log(1.35), 0.2, log(0.7), log(4.0))
"""ln of a tap's modulus over a drop's. Soils keep 50 to 100 % of theirs at a drop's strains. A judgement."""
UNLOADED_TAP_FACTOR = Prior.gaussian(log(1.2), 0.3, log(0.4), log(4.0))
"""Of a stress-dependent layer, which a tap also finds with no load on it. A judgement."""
SLOPE_CHANGE = Usual(-0.4, 0.4, "gaussian", 0.0, 0.01, odd_share=0.3, odd_deviation=0.08)
"""Of the asphalt's exponent, from a drop's frequencies to a tap's: its master curve flattens. A judgement."""

# What a further step would tell. Tuned on seeds 3 and 4 of `tests.studies.advice`

OF_A_REPEAT, OF_ANOTHER_LOAD, OF_A_NEW_FIT = 0.03, 0.08, 0.03
"""The share of a quantity's variance that is taken off by a second drop, by one at another load, and by
chance whenever a station is fitted again. They are small: drops share their gains, thicknesses and model.
"""
REAL_MOVES = 0.7
"""How far a step really moves an answer, as a share of what the posterior expects. Its intervals err wide."""
STEPS_THAT_TELL = 0.8
"""The share of steps that narrow an answer as expected. After the others, the fit finds some other doubt."""
SOUND_WALKAWAYS = 0.85
"""The share that fit well enough to be used."""
BOUND = ("asphalt", "concrete", "stabilised")
OF_A_WALKAWAY = {
    "top": {"thickness": 0.02, "modulus": 0.09},
    "buried": {"thickness": 0.04, "modulus": 0.2},
    "subgrade": {"modulus": 0.15},
}
"""The errors, as shares, with which a walkaway on a bound layer gives what a drop feels of each layer."""
