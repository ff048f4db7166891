"""A form's fields, and what is typed into them. A bare number is in the unit that the screen shows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fieldinv._base import units

_BARE = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
_RANGE = re.compile(r"\s+to\s+|(?<=[\w])\s*-\s*(?=[\d.])(?<![\d][eE]-)")


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    value: str = ""
    hint: str = ""
    choices: Sequence[str] = ()


def with_unit(text: str, unit: str) -> str:
    chainage = units.plus_chainage(text)
    is_bare = not chainage.unit if chainage else _BARE.fullmatch(text)
    return f"{text} {unit}".strip() if is_bare else text


def quantity(text: str, kind: str, system: units.System) -> float:
    """In SI. Raises `ValueError` with what was expected."""
    unit = units.unit_of(kind, system)
    try:
        return units.parse(with_unit(text, unit), units.KINDS[kind].dimension)
    except ValueError as error:
        raise ValueError(str(error) if text[:1].isdigit() else f"expected a number, got {text!r}") from None


def for_plan(text: str, kind: str, system: units.System) -> str | list[str] | None:
    """A value or a range such as "100 to 250 mm", as a plan writes it; None for an empty field."""
    parts = several(_RANGE.split(text), kind, system)
    return parts if len(parts) > 1 else next(iter(parts), None)


def several(parts: list[str], kind: str, system: units.System) -> list[str]:
    """Give each bare number the unit written after the last, or else the screen's."""
    parts = [part.strip() for part in parts if part.strip()]
    last = parts[-1] if parts else ""
    chainage = units.plus_chainage(last)
    unit = chainage.unit if chainage else _BARE.sub("", last, count=1).strip()
    return [with_unit(part, unit or units.unit_of(kind, system)) for part in parts]


def path(text: str) -> Path:
    if not text:
        raise ValueError("give a file's name")
    try:
        return Path(text.strip("\"'")).expanduser()
    except RuntimeError as error:
        raise ValueError(f"{text}: {error}") from None
