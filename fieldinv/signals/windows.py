"""Time windows, and a frequency band as a set of cosines."""

import numpy as np

from fieldinv._base.arrays import Floats

_TUKEY_RAMP = 0.08
"""The share of a window that each of its two edges takes. A judgement."""


def ramp(share: Floats) -> Floats:
    """The edge of every Tukey window: a raised cosine from 0 to 1, and level beyond."""
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2


def taper(time: Floats, first: float, last: float, shape: str) -> Floats:
    """A `tukey`, `hamming` or square (`none`) window between two times.

    `time` is (samples,), s. Returns a weight from 0 to 1 for each, and 0 outside the window.
    """
    share = (time - first) / (last - first)
    inside = (share > -1e-9) & (share < 1 + 1e-9)
    if shape == "hamming":
        return inside * (0.54 - 0.46 * np.cos(2 * np.pi * share))
    if shape == "tukey":
        return ramp(np.minimum(share, 1 - share) / _TUKEY_RAMP)
    return inside * 1.0


def band_cosines(count: int, sample_rate: float, low: float, high: float) -> tuple[Floats, Floats]:
    """The frequencies in a band, and the orthonormal cosines (samples x frequencies) that span it.

    Unlike a Fourier series, cosines do not join the end of a record to its start.

    They are the DCT-II's: c[n, k] = sqrt(2 / N) cos(pi k (n + 1/2) / N) at f = k rate / (2 N) Hz, for N
    samples; the constant one has sqrt(1 / N).
    """
    spacing = sample_rate / (2 * count)
    orders = np.arange(round(low / spacing), min(round(high / spacing) + 1, count))
    cosines = np.cos(np.pi / count * np.outer(np.arange(count) + 0.5, orders))
    return orders * spacing, cosines * np.sqrt(np.where(orders, 2.0, 1.0) / count)
