"""A geophone's own swing, left over from the release of an FWD's weight.

The release unloads the road 0.1 to 0.3 s before the impact. The geophone's mass then goes on as
a exp(r1 t) + b exp(r2 t), with r^2 + 2 z w0 r + w0^2 = 0, and undoing its response would turn that into a
large drift. So the swing is fitted in the quiet before the impact, and continued through the record.

A few hundredths of a second of traffic, hum or ground that rings over rock can look much the same, and to
continue those would do far more harm. So the quiet is taken as a level, a swing, ambient motion and white
noise, each of the size that makes it most probable (a Gaussian process), and only the swing is taken away.
Ringing with less than a cycle in the quiet can still be mistaken for one.
"""

from itertools import product

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.record import Channel

_SHORTEST_QUIET, _LONGEST_QUIET = 0.025, 0.045
"""s. In less, mains hum would pass for a swing; earlier, the release itself may still be felt."""
_AMBIENT = np.linspace(10.0, 65.0, 12)
"""Hz: from soil that rings over rock, to the mains."""
_MEANS = 16
"""The quiet is averaged in this many parts, which is five to a cycle of the fastest ambient motion."""
_SIZES = np.array(list(product((0, 0.3, 1, 3, 10), (0, *np.geomspace(1e-3, 1, 7)), (1, 3))))
"""Those tried: of the swing and the ambient motion over the quiet's range, and of the noise over its
sample-to-sample estimate, which a filter makes too small.
"""
_LEAST_NOISE = 1e-5
"""Of the quiet's range, to keep the covariance invertible."""
_CLEAR_SWING = 2.0
"""The log of the odds at which a swing is believed. A judgement between missing one and inventing one."""
_EARLY_SLACK = 1.2
"""The fit may add this much to the scatter of the first half, where a swing can be at its crest."""
_WITHOUT_LEVEL = np.linalg.svd(np.ones((1, _MEANS)))[2][1:]
"""Orthonormal rows that each sum to zero. SciPy's `helmert` would slow the app's start."""


def without_swing(values: Floats, sample_rate: float, channel: Channel, quiet: int) -> Floats:
    """Take away a geophone's swing, if its first `quiet` samples show one. Both arrays are (samples,)."""
    fitted = slice(max(0, quiet - round(_LONGEST_QUIET * sample_rate)), quiet)
    if not channel.natural_frequency or quiet < max(_SHORTEST_QUIET * sample_rate, _MEANS):
        return values
    times = (np.arange(len(values)) - fitted.start).clip(0) / sample_rate
    phases, damping = 2 * np.pi * channel.natural_frequency * times, channel.damping or 0.0
    spread = np.sqrt(complex(damping**2 - 1)) or 1e-6
    slow, fast = (np.exp((side * spread - damping) * phases) for side in (1, -1))
    shapes = np.column_stack([(slow + fast).real, ((slow - fast) / spread).real]) / 2
    left = values - shapes @ _amplitudes(values[fitted], shapes[fitted], times[fitted])
    # A swing is there from the start. Motion that only begins before the load is not one.
    early = slice(fitted.start, (fitted.start + quiet) // 2)
    if (left == values).all() or left[early].std() >= _EARLY_SLACK * values[early].std():
        return values
    return left - left[fitted].mean()


def _amplitudes(quiet: Floats, shapes: Floats, times: Floats) -> Floats:
    """(2,): the most probable amount of each of a swing's shapes (samples, 2); zero if none is clear."""
    starts = np.linspace(0, len(quiet), _MEANS + 1).astype(int)

    def averaged(columns: Floats) -> Floats:
        return _WITHOUT_LEVEL @ (np.add.reduceat(columns, starts[:-1]) / np.diff(starts)[:, None])

    data = averaged(quiet[:, None])[:, 0]
    if not 0 < (scale := np.ptp(quiet)) < np.inf:
        return np.zeros(2)
    turns = 2 * np.pi * np.outer(times, _AMBIENT)
    swing = scale * averaged(shapes)
    ambient = scale * averaged(np.hstack([np.cos(turns), np.sin(turns)])) / np.sqrt(len(_AMBIENT))
    noise = max(np.diff(quiet, 2).std() * np.sqrt(_MEANS / len(quiet) / 6), _LEAST_NOISE * scale)
    terms = np.array([swing @ swing.T, ambient @ ambient.T, noise**2 * np.eye(len(data))])
    covariances = np.tensordot(_SIZES**2, terms, 1)
    weighted = np.linalg.solve(covariances, data)
    costs = (weighted @ data + np.linalg.slogdet(covariances)[1]) / 2 + _CLEAR_SWING * (_SIZES[:, 0] > 0)
    best = costs.argmin()
    return scale * _SIZES[best, 0] ** 2 * swing.T @ weighted[best]
