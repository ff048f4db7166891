"""Points spread more evenly over the unit cube than random ones are."""

import numpy as np

from fieldinv._base.arrays import Floats


def even_points(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """A randomly shifted Kronecker sequence on the generalised golden ratio, one row a point.

    SciPy's Sobol points would do as well, but importing them takes longer than a whole inversion.
    """
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    points = rng.random(dimensions) + np.outer(np.arange(count), ratio ** -np.arange(1.0, dimensions + 1))
    return points - np.floor(points)
