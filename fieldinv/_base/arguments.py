"""What a script passes, as the library needs it; or an `ArgumentError` that names the argument."""

import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import ArgumentError
from fieldinv._base.progress import Progress, silent

Kind = TypeVar("Kind")


def refusal(name: str, wanted: str, given: object) -> ArgumentError:
    return ArgumentError(f"{name}: expected {wanted}, got {given!r:.80}")


def number(given: Any, name: str, dimension: units.Dimension = "number") -> float:
    """A number in SI, or text with a unit such as "40 kN". It may be NaN, as a damaged measurement is."""
    if isinstance(given, str):
        try:
            return units.parse(given, dimension)
        except ValueError as error:
            raise ArgumentError(f"{name}: {error}") from None
    if not isinstance(given, bool | bytes | np.complexfloating):
        with suppress(TypeError, ValueError, OverflowError):
            return float(given)
    raise refusal(name, "a number", given)


def numbers(given: object, name: str, dimension: units.Dimension = "number") -> tuple[float, ...]:
    """A flat list, each as `number` takes it."""
    return tuple(number(each, name, dimension) for each in several(given, name, "numbers"))


def array(given: Any, name: str) -> Floats:
    """Real numbers in any regular shape."""
    with suppress(TypeError, ValueError, OverflowError):
        if given is not None and not np.iscomplexobj(given):
            return np.asarray(given, dtype=float)
    raise refusal(name, "real numbers, in rows of equal length", given)


def whole(given: Any, name: str, least: int | None = None) -> int:
    with suppress(TypeError, ValueError, OverflowError):
        value = int(given)
        if (isinstance(given, str) or value == given) and (least is None or value >= least):
            return value
    raise refusal(name, "a whole number" if least is None else f"a whole number of at least {least}", given)


def flag(given: object, name: str) -> bool:
    if isinstance(given, int | np.bool_ | np.integer) and given in (0, 1):
        return bool(given)
    raise refusal(name, "True or False", given)


def text(given: object, name: str) -> str:
    """Text, or a number or a path that serves as a name."""
    if isinstance(given, str | int | float | np.number | os.PathLike):
        return str(given)
    raise refusal(name, "text", given)


def optional_text(given: object, name: str) -> str | None:
    return None if given is None else text(given, name)


def choice(given: object, name: str, choices: Collection[str]) -> Any:
    """One of some words, in any letter case."""
    if isinstance(given, str) and given.strip().lower() in choices:
        return given.strip().lower()
    raise refusal(name, f"one of {', '.join(choices)}", given)


def path(given: Any, name: str = "path") -> Path:
    if isinstance(given, str | bytes | os.PathLike) and "\0" not in os.fsdecode(given):
        return Path(os.fsdecode(given))
    raise refusal(name, "a file's name", given)


def several(given: Any, name: str, of: str) -> tuple[Any, ...]:
    """The items of a list, an array or an iterator."""
    if np.iterable(given) and not isinstance(given, str | bytes | Mapping | set):
        return tuple(given)
    raise refusal(name, f"a list of {of}", given)


def one(given: Any, name: str, kind: type[Kind]) -> Kind:
    """An object of a class, alone or as the only item of a list, which is how `read` returns a record."""
    if isinstance(given, list | tuple) and given and all(isinstance(each, kind) for each in given):
        if len(given) > 1:
            raise ArgumentError(f"{name}: expected one {kind.__name__}, got {len(given)}; take each in turn")
        given = given[0]
    if not isinstance(given, kind):
        raise refusal(name, f"a {kind.__name__}", given)
    return given


def each(given: Kind | Iterable[Kind], name: str, kind: type[Kind]) -> tuple[Kind, ...]:
    """Objects of a class; one alone is a list of one."""
    items = (given,) if isinstance(given, kind) else several(given, name, f"{kind.__name__}s")
    return tuple(one(item, name, kind) for item in items)


def seed(given: object) -> int:
    """None asks for a fresh seed, which a result then names like any other."""
    return int(np.random.default_rng().integers(2**32)) if given is None else whole(given, "seed", 0)


def progress(given: Progress | None) -> Progress:
    if given is not None and not callable(given):
        raise refusal("progress", "a function of a stage and its fraction done", given)
    return silent if given is None else given


def system(given: object) -> units.System | None:
    """None leaves the choice of units to the plan."""
    return None if given is None else choice(given, "system", ("metric", "us"))
