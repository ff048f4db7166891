"""The road's answer to a load, from the program's own layered ground.

The ground is solved at a few hundred frequencies and interpolated between them, since a hammer's
record holds thousands.
"""

from functools import lru_cache

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.model.layers import as_table
from fieldinv_hil_sim.road import layers_at

_WRAP_DECAY = 4.0
"""An exponential window lets through exp(-4) of what still rings after twice the record's length."""
_RELATIVE_STEP = 0.025
# Echoes from the base come up to 8 ms late, and a step must turn their phase only a little.
# At higher frequencies they are damped away.
_LARGEST_STEP, _ECHOING = 25.0, 6000.0
_FADING_SHARE = 0.2


def deflections(
    chainage: float, load: Floats, rate: float, offsets: tuple[float, ...], radius: float, highest: float
) -> Floats:
    """One row an offset, m, with nothing above `highest` Hz. The end fades, to be laid on a quiet stream."""
    count = 2 * len(load)
    window = np.exp(-_WRAP_DECAY * np.arange(count) / count)
    compliance = _compliance(chainage, offsets, radius, rate / count, min(highest, rate / 2))
    spectrum = np.fft.rfft(load * window[: len(load)], count)[: compliance.shape[1]]
    moved = (np.fft.irfft(compliance * spectrum, count) / window)[:, : len(load)]
    return moved * _fading(len(load))


@lru_cache(maxsize=2)
def _compliance(
    chainage: float, offsets: tuple[float, ...], radius: float, step: float, highest: float
) -> Complexes:
    from fieldinv.forward.response import harmonic_response

    last = int(highest / step)
    solved = [0]
    while solved[-1] < last:
        stride = min(_RELATIVE_STEP * solved[-1], _LARGEST_STEP / step * max(1, solved[-1] * step / _ECHOING))
        solved.append(min(last, solved[-1] + max(1, int(stride))))
    omega = (2 * np.pi * np.array(solved) - 1j * _WRAP_DECAY) * step
    table = as_table(layers_at(chainage))
    # Each band gets a wavenumber grid of its own: one for all would be both fine and long.
    bands = np.array_split(omega, 8)
    values = np.vstack([harmonic_response(table, radius, offsets, band) for band in bands])
    return _interpolated(np.array(solved), values).T * _fading(last + 1)


def _interpolated(nodes: Floats, values: Complexes) -> Complexes:
    """The cubic through the four nearest nodes, at every whole number up to the last node."""
    points = np.arange(nodes[-1] + 1)
    near = np.clip(np.searchsorted(nodes, points) - 2, 0, len(nodes) - 4)[:, None] + np.arange(4)
    result = np.zeros((len(points), values.shape[1]), complex)
    for own in range(4):
        others = np.delete(nodes[near], own, axis=1)
        weights = ((points[:, None] - others) / (nodes[near[:, [own]]] - others)).prod(axis=1)
        result += weights[:, None] * values[near[:, own]]
    return result


def _fading(count: int) -> Floats:
    return np.sin(np.pi / 2 * np.linspace(1 / _FADING_SHARE, 0, count).clip(0, 1)) ** 2
