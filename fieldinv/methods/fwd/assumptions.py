"""What the fit of a drop believes before it sees the data: its priors, and the sizes of its errors.

They are judgements, held by the study of roads that differ from their drawings (docs/figures.md). The priors
of the layers and the ground serve every test, and are in `model`.
"""

import numpy as np

from fieldinv.inference.priors import Prior, Usual

# The device

GEOPHONE_DAMPING = 0.7
"""Of a geophone: the fraction of critical to which makers shunt their geophones."""
LOW_CUT = Usual(0.0, 10.0, "gaussian", 0.0, 0.02, odd_share=0.4, odd_deviation=2.5)
"""Hz: none at all, or anything up to an uncorrected geophone's 4.5 Hz. A judgement."""
ODD_DELAY_SHARE, ODD_DELAY = 0.4, 1.2e-3
"""s. A judgement: the public records show lags of up to 1.5 ms."""

SHARED_GAIN = Usual(1 / 12, 12.0, "gaussian", 1.0, 0.003, logarithmic=True, odd_share=0.03, odd_deviation=0.6)
"""Of every sensor over the load cell: right, but for what `[errors]` allows, or now and then plainly wrong."""
WRONG_GAIN = 1.25
"""A shared gain beyond this factor is a wrong calibration. Real densities explain up to about half as much."""

# Real materials

LAWS = {
    "granular": {
        "k2": Prior.gaussian(0.4, 0.3, -0.3, 0.9),
        "k3": Prior.gaussian(-0.2, 0.4, -2.0, 0.4),
        "softening": Prior.gaussian(0.0, 1000.0, 0.0),
        "anisotropy": Usual(0.0, 1.6, "gaussian", 0.0, 0.08, odd_share=0.3, odd_deviation=0.7),
    },
    "subgrade": {
        "k2": Prior.gaussian(0.15, 0.25, -0.4, 0.9),
        "k3": Prior.gaussian(-1.2, 1.4, -5.0, 0.6),
        "softening": Prior.gaussian(0.0, 500.0, 0.0),
        "anisotropy": Usual(0.0, 1.2, "gaussian", 0.0, 0.04, odd_share=0.25, odd_deviation=0.45),
    },
}
WARMTH = {"warmth": Prior.gaussian(0.1, 0.45, -1.2, 1.8)}
CONFINEMENT = {
    "suction": Prior.gaussian(0.0, 0.7, -2.0, 2.0),
    "tension": Prior.gaussian(0.0, 0.45, 0.0, 0.85),
}
CAPPING = Usual(0.8, 30.0, "gaussian", 1.0, 0.03, logarithmic=True, odd_share=0.15, odd_deviation=1.2)
THIN = 0.5
USUAL_MODULI = {
    "asphalt": (3.5e9, 0.8),
    "concrete": (30e9, 0.3),
    "stabilised": (3e9, 1.0),
    "granular": (200e6, 0.6),
}
COVERED = 0.15
LAW_FORM = {"granular": (0.05, 0.18, 0.05), "subgrade": (0.02, 0.12, 0.03)}
BOUND_FORM, THIN_FORM = 0.05, 0.25
NOT_COMPUTED = {"granular": (0.0, 0.1, 0.2), "subgrade": (-0.05, 0.07, 0.12)}
DEPARTURE_ERROR = 0.02
STRAIN_FORM = (0.03, 0.15)
LOAD_BEYOND_THE_LAW = Usual(-1.0, 1.0, "gaussian", 0.0, 0.03, odd_share=0.3, odd_deviation=0.2)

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
USUAL_PULSE, PULSE_DEVIATION = 0.030, 0.004
"""s. A basin does not say how long its pulse was: 30 ms is usual, and 25 to 35 ms common."""

# Histories. The letters are those of the covariance in `likelihood`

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
study.
"""
MOST_UNEXPLAINED = 2.5
"""As `most_possible`, with the ground unknown. With less, real sensors are predicted too surely."""

# A station's drops together

LOAD_EXPONENT_PRIOR = Prior.gaussian(0.0, 0.35, -1.0, 1.0)
"""Gravels stiffen under load, up to about its 0.6th power, and clays soften as much."""
SEATING = 0.006
"""A sensor's gain changes by about this much each time that it is lowered. A judgement."""
