"""The simulated road: asphalt on a granular base, with a weak stretch in every half kilometre."""

from math import pi, sin

from fieldinv.model.layers import Layer

NAMES = ("asphalt", "base", "subgrade")
WEAK_STRETCH = (40.0, 85.0)
"""Its chainages, m. Water has softened the subgrade there, and the layers above have suffered."""
REPEAT = 500.0

_TRANSITION = 8.0
_SCATTER = 0.1


def weakness(chainage: float) -> float:
    """1 in a weak stretch and 0 on sound road, with a short ramp between."""
    along = chainage % REPEAT
    inside = min(along - WEAK_STRETCH[0], WEAK_STRETCH[1] - along)
    return min(1.0, max(0.0, 0.5 + inside / _TRANSITION))


def layers_at(chainage: float) -> tuple[Layer, ...]:
    def modulus(sound: float, weak: float, wavelength: float) -> float:
        wander = sin(2 * pi * chainage / wavelength + wavelength) + 0.5 * sin(17 * chainage / wavelength)
        return sound * (weak / sound) ** weakness(chainage) * (1 + _SCATTER * wander)

    return (
        Layer(modulus(5.5e9, 2.0e9, 310), 0.15, poisson=0.35, density=2300, exponent=0.1),
        Layer(modulus(320e6, 150e6, 170), 0.30, poisson=0.35, density=2000, exponent=0.03),
        Layer(modulus(115e6, 38e6, 230), poisson=0.40, density=1800, exponent=0.03),
    )
