"""Numbers as people and spreadsheets write them: either decimal mark, with or without grouped thousands."""

import re
from collections.abc import Iterable
from math import isfinite
from typing import Literal, TypeAlias

DecimalMark: TypeAlias = Literal[".", ",", ""]
"""Empty when a file does not settle it."""

_TIDY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\xa0\u202f\u2009\u2019'", "--     ")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)


def is_number(text: str) -> bool:
    if _PLAIN.fullmatch(text):
        return True
    text = _tidy(text)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def decimal_mark(texts: Iterable[str]) -> DecimalMark:
    """The mark that the unambiguous numbers among these agree on."""
    marks = set()
    for text in map(_tidy, texts):
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[2])
        elif _PLAIN.fullmatch(text):
            marks.update(set(text) & {".", ","})
    return "" if ("." in marks) == ("," in marks) else "." if "." in marks else ","


def number(text: str, mark: DecimalMark = "") -> float:
    """Read a finite number. Raises `ValueError` with what was expected."""
    digits = _tidy(text)
    plain, grouped = _PLAIN.fullmatch(digits), _GROUPED.fullmatch(digits)
    if plain and grouped and not mark and grouped[1] == ",":
        raise ValueError(f"the comma in {text!r} may mark thousands or decimals; write 1234 or 1.234")
    if grouped and not (plain and grouped[1] == (mark or ".")):
        digits = digits.replace(grouped[1], "")
    elif not plain:
        raise ValueError(f"expected a number, got {repr(text[:40]) if text else 'nothing'}")
    value = float(digits.replace(",", "."))
    if not isfinite(value):
        raise ValueError(f"expected a finite number, got {text[:40]!r}")
    return value


def optional(text: str, mark: DecimalMark = "") -> float | None:
    """The number, or None for anything else."""
    try:
        return number(text, mark)
    except ValueError:
        return None


def _tidy(text: str) -> str:
    return text.translate(_TIDY).strip()
