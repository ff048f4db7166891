"""Level, smooth and measure sampled histories. Each function takes one history or a row for each."""

from functools import lru_cache
from math import comb, pi, sqrt

import numpy as np

from fieldinv._base.arrays import Floats

_NOISE_ORDER = 4
"""Differences of this order leave nothing of a pulse that is sampled twenty times or more."""
_LEAST_FALL, _LEAST_TOP = 0.02, 0.2
"""A peak falls again by this share of itself, and reaches this share of the highest. Both are judgements."""
_CLEAN, _MOST_SHARPENING = 0.002, 0.02
"""Shares of a peak: how near its smooth curve a clean one is, and the most it may lie above. Judgements."""


def bridged(values: Floats) -> Floats:
    """One history with its samples that are not finite bridged, so that the rest can still be judged."""
    sound = np.isfinite(values)
    if sound.all():
        return values
    if not sound.any():
        return np.zeros_like(values)
    return np.interp(np.arange(len(values)), np.flatnonzero(sound), values[sound])


def levelled(values: Floats, quiet: int) -> Floats:
    """Take off the mean of the first samples."""
    return values - values[..., : max(quiet, 1)].mean(axis=-1, keepdims=True)


def white_noise(values: Floats) -> Floats:
    """The standard deviation of the part that changes from sample to sample, whatever the signal does.

    The k-th differences of white noise s have the variance C(2k, k) s^2, and the mean size of a normal
    variable is sqrt(2 / pi) of its deviation. So s = mean|differences| sqrt(pi / (2 C(2k, k))).

    Returns
    -------
    (rows,), or one number for one history; in the unit of the values
    """
    order = min(_NOISE_ORDER, values.shape[-1] - 1)
    return np.abs(np.diff(values, order)).mean(axis=-1) * sqrt(pi / 2 / comb(2 * order, order))


def smoothed(values: Floats, reach: int) -> Floats:
    """Fit a parabola to the `reach` samples on either side of each, which keeps the height of a peak.

    It is Savitzky and Golay's filter; importing SciPy's takes longer than a whole inversion.
    """
    reach = min(reach, (values.shape[-1] - 1) // 2)
    if reach < 2:
        return values
    powers, fit = _parabola(reach)
    width = 2 * reach + 1
    middle = [np.correlate(row, fit[0], mode="valid") for row in np.atleast_2d(values)]
    head = values[..., :width] @ fit.T @ powers[:reach].T
    tail = values[..., -width:] @ fit.T @ powers[-reach:].T
    return np.concatenate([head, np.reshape(middle, (*values.shape[:-1], -1)), tail], axis=-1)


def peak_sample(smooth: Floats, first: int, last: int, noise: float) -> int:
    """Where one history peaks between two samples.

    A peak is a top from which the history falls again. Drift that climbs past it later is not one.

    `smooth` is (samples,); `noise` is the standard deviation before smoothing, in the same unit.
    """
    rest = smooth[first:]
    fall = rest - np.minimum.accumulate(rest[::-1])[::-1]
    window = rest[: last - first + 1]
    is_top = (window > 0) & (fall[: len(window)] > 2 * noise + _LEAST_FALL * window)
    is_top &= window >= np.maximum.accumulate(window)
    # The flank of a wave that peaks after the window also falls again, and so counts up to the window's end.
    tops = np.flatnonzero(is_top & (window >= _LEAST_TOP * window.max()))
    return first + int(tops[-1] if len(tops) else window.argmax())


def peak_height(values: Floats, smooth: Floats, at: int, reach: int, noise: float) -> float:
    """A peak's height: its highest sample when clean, and the smooth curve's when noise would raise that.

    `values` and `smooth` are (samples,), in the unit of `noise`. The peak is within `reach` samples of `at`.
    """
    highest = values[max(at - reach, 0) : at + reach + 1].max()
    raised = 4 * noise if highest - smooth[at] > _CLEAN * highest else 0.0
    return float(np.clip(highest - raised, smooth[at], smooth[at] + _MOST_SHARPENING * abs(smooth[at])))


def polarity(motions: Floats) -> float:
    """-1 when sensors under one load read downward as negative, else 1.

    The five that move most vote by the root of their motion, so that neither one reversed sensor nor the
    slight heave of the far ones decides.

    `motions` is (sensors,): each one's signed motion under the load, in any one unit.
    """
    largest = motions[np.argsort(np.abs(motions))[-5:]]
    return -1.0 if np.sign(largest) @ np.sqrt(np.abs(largest)) < 0 else 1.0


@lru_cache(maxsize=64)
def _parabola(reach: int) -> tuple[Floats, Floats]:
    powers = np.vander(np.linspace(-1, 1, 2 * reach + 1), 3, increasing=True)
    return powers, np.linalg.pinv(powers).astype(float)
