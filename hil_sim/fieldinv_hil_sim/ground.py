"""The simulated road, and its answer to a load from the program's own layered ground.

The ground is solved at a few hundred frequencies and interpolated between them, since a hammer's
record holds thousands.

The road is asphalt on a granular base, with a weak stretch and one over rock in every half kilometre.
Like a real road it differs from its drawing of 150 and 300 mm: the thicknesses wander, the subgrade stiffens
with depth, and the materials are not quite their presets.
"""

from functools import lru_cache
from math import inf, pi, sin

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.model.layers import Layer, as_table

WEAK_STRETCH = (40.0, 85.0)
"""Its chainages, m. Water has softened the subgrade there, and the layers above have suffered."""
ROCK_STRETCH = (165.0, 260.0)
REPEAT = 500.0

_TRANSITION = 8.0
_MODULUS_SCATTER, _THICKNESS_SCATTER = 0.1, 0.03
_STRATA = ((1.0, 1.0), (1.5, 1.3))
"""The subgrade's thicknesses (m), each with its modulus over that of the top metre."""
_DEEP_SOIL, _ROCK = 1.7, Layer(4e9, poisson=0.28, density=2400, exponent=0.02)


def weakness(chainage: float) -> float:
    """1 in a weak stretch and 0 on sound road, with a short ramp between."""
    along = chainage % REPEAT
    inside = min(along - WEAK_STRETCH[0], WEAK_STRETCH[1] - along)
    return min(1.0, max(0.0, 0.5 + inside / _TRANSITION))


def is_on_rock(chainage: float) -> bool:
    return ROCK_STRETCH[0] <= chainage % REPEAT <= ROCK_STRETCH[1]


def moduli_at(chainage: float) -> dict[str, float]:
    """Pa, by the names of the default plans' layers. The subgrade's is that of its top metre."""
    layers = {"asphalt": (5.5e9, 2.0e9, 310), "base": (320e6, 150e6, 170), "subgrade": (115e6, 38e6, 230)}
    return {
        name: sound
        * (weak / sound) ** weakness(chainage)
        * (1 + _MODULUS_SCATTER * _wander(chainage, wavelength))
        for name, (sound, weak, wavelength) in layers.items()
    }


def layers_at(chainage: float) -> tuple[Layer, ...]:
    asphalt, base, subgrade = moduli_at(chainage).values()

    def soil(thickness: float, factor: float) -> Layer:
        return Layer(subgrade * factor, thickness, poisson=0.42, density=1850, exponent=0.05)

    def built(drawn: float, wavelength: float) -> float:
        return drawn * (1 + _THICKNESS_SCATTER * _wander(chainage, wavelength))

    return (
        Layer(asphalt, built(0.15, 130), poisson=0.35, density=2330, exponent=0.1),
        Layer(base, built(0.30, 190), poisson=0.34, density=2060, exponent=0.04),
        *(soil(*stratum) for stratum in _STRATA),
        _ROCK if is_on_rock(chainage) else soil(inf, _DEEP_SOIL),
    )


def _wander(chainage: float, wavelength: float) -> float:
    """Two waves along the road, between -1.5 and 1.5 together. The wavelength also serves as a phase."""
    return sin(2 * pi * chainage / wavelength + wavelength) + 0.5 * sin(17 * chainage / wavelength)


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
