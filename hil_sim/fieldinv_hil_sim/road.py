"""The simulated road: asphalt on a granular base, with a weak stretch and one over rock in every half
kilometre.

Like a real road it differs from its drawing of 150 and 300 mm: the thicknesses wander, the subgrade stiffens
with depth, and the materials are not quite their presets.
"""

from math import inf, pi, sin

from fieldinv.model.layers import Layer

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

    on_rock = ROCK_STRETCH[0] <= chainage % REPEAT <= ROCK_STRETCH[1]
    return (
        Layer(asphalt, built(0.15, 130), poisson=0.35, density=2330, exponent=0.1),
        Layer(base, built(0.30, 190), poisson=0.34, density=2060, exponent=0.04),
        *(soil(*stratum) for stratum in _STRATA),
        _ROCK if on_rock else soil(inf, _DEEP_SOIL),
    )


def _wander(chainage: float, wavelength: float) -> float:
    """Two waves along the road, between -1.5 and 1.5 together. The wavelength also serves as a phase."""
    return sin(2 * pi * chainage / wavelength + wavelength) + 0.5 * sin(17 * chainage / wavelength)
