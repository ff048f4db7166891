"""Array types, and the read-only copies that keep records and results immutable."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return a contiguous copy that cannot be written to."""
    copy = np.array(values, dtype=dtype, order="C")
    copy.flags.writeable = False
    return copy
