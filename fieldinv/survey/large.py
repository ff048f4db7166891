"""What lets a survey of any size be read and written in little memory."""

import pickle
import weakref
from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import lru_cache
from tempfile import SpooledTemporaryFile
from typing import Any, Generic, TypeVar

from fieldinv._base.errors import FormatError
from fieldinv.model.result import Estimate

T = TypeVar("T")

_IN_MEMORY = 4 << 20
"""Bytes."""


class Spool(Generic[T]):
    """Items that wait in a temporary file once there are many. One loop at a time may go through them."""

    def __init__(self, items: Iterable[T]) -> None:
        self._file, self._count = SpooledTemporaryFile(_IN_MEMORY), 0  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        for item in items:
            try:
                pickle.dump(item, self._file)
                self._file.flush()
            except OSError as error:
                said = f"the temporary folder cannot be written ({error.strerror}); free some space there"
                raise FormatError(said) from error
            self._count += 1

    def __iter__(self) -> Iterator[T]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._count))


class OnDemand(Mapping[int, T]):
    """A mapping whose values are loaded when they are asked for."""

    def __init__(self, keys: Collection[int], load: Callable[[int], T]) -> None:
        self._keys, self._load = keys, load

    def __getitem__(self, key: int) -> T:
        if key not in self._keys:
            raise KeyError(key)
        return self._load(key)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[int]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)


class CompactEstimates(Mapping[str, Estimate]):
    """A station's estimates in a tenth of the room: it keeps the numbers, and shares the rest with others."""

    def __init__(self, estimates: Mapping[str, Estimate]) -> None:
        self._layout = _layout(tuple((name, e.kind, e.resolved, e.bound) for name, e in estimates.items()))
        self._numbers = array("d", [end for e in estimates.values() for end in (e.value, e.low, e.high)])

    def __getitem__(self, name: str) -> Estimate:
        (first, kind, resolved, bound), numbers = self._layout[name], self._numbers
        return Estimate(numbers[first], numbers[first + 1], numbers[first + 2], kind, resolved, bound)

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def __len__(self) -> int:
        return len(self._layout)


@lru_cache(1024)
def _layout(described: tuple[tuple[Any, ...], ...]) -> dict[str, tuple[Any, ...]]:
    return {name: (3 * row, *rest) for row, (name, *rest) in enumerate(described)}
