"""Array types, and the read-only copies that keep records and results immutable."""

from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]

TINY = 1e-300
"""Added to a divisor, so that a silent trace gives zero and not NaN."""


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return a contiguous copy that cannot be written to."""
    copy = np.array(values, dtype=dtype, order="C")
    copy.flags.writeable = False
    return copy


class FrozenDict(dict[str, Any]):
    """A dictionary that cannot be changed. Unlike a `MappingProxyType`, it pickles and goes into JSON."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("records and results cannot be changed; make a copy with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return FrozenDict, (dict(self),)
