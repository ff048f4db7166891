"""A form's fields, and what is typed into them. A bare number is in the unit that the screen shows."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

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


Follow: TypeAlias = Callable[[Mapping[str, str]], Sequence[Field]]
"""From what a form holds, its fields as they should now be: a label's unit may follow from a choice."""


class FieldError(ValueError):
    """A mistake in one field, to which the form then goes."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(problem)
        self.field = field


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
    unit = unit_after(parts[-1]) if parts else ""
    return [with_unit(part, unit or units.unit_of(kind, system)) for part in parts]


def unit_after(text: str) -> str:
    """What follows a number, or the end of a range."""
    last = _RANGE.split(text)[-1].strip()
    chainage = units.plus_chainage(last)
    return chainage.unit if chainage else _BARE.sub("", last, count=1).strip()


def listed(text: str) -> list[str]:
    """The parts of "150; 300", "150, 300" or "150 300". A range such as "100 to 250" is one."""
    parts = re.split(";" if ";" in text else r",\s*|(?<!to)(?<![-\s])\s+(?=[-+]?\d)", text)
    return [part.strip() for part in parts if part.strip()]


def path(text: str) -> Path:
    if not text:
        raise ValueError("give a file's name")
    try:
        return Path(text.strip("\"'")).expanduser()
    except RuntimeError as error:
        raise ValueError(f"{text}: {error}") from None
