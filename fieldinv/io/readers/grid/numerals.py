"""Numbers as people and spreadsheets write them: either decimal mark, with or without grouped thousands."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal, TypeAlias

DecimalMark: TypeAlias = Literal[".", ",", "", "neither"]
"""Empty when a file does not settle it, and "neither" when even a point may be grouping thousands."""

LARGEST = 1e30
"""No measurement is larger in any unit, and nothing smaller overflows later."""

_TIDY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\u2019'", "--  ")
_NEGATIVE = re.compile(r"\((\d[^()]*)\)|(\d.*)-")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_SIMPLE = re.compile(r"-?\d{1,20}(?:\.\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)


def is_number(text: str) -> bool:
    if _PLAIN.fullmatch(text):
        return True
    text = _tidy(text)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def count_numbers(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def decimal_mark(rows: Sequence[Sequence[str]]) -> DecimalMark:
    """The mark that the unambiguous numbers in some rows agree on."""
    marks = set()
    for text in (_tidy(cell) for cells in rows for cell in cells):
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[2])
        elif _PLAIN.fullmatch(text):
            marks.update(set(text) & {".", ","})
    if "." in marks or "," in marks:
        return "" if {".", ","} <= marks else "." if "." in marks else ","
    # As in a basin of 1.020, 810 and 640 microns.
    mixed = any(re.search(r"\t[1-9]\.\d{3}\t[1-9]\d\d\t", "\t".join(["", *cells, ""])) for cells in rows)
    return "neither" if mixed else ""


def number(text: str, mark: DecimalMark = "") -> float:
    """Read a finite number. Raises `ValueError` with what was expected."""
    if mark == "." and _SIMPLE.fullmatch(text):
        return float(text)
    digits = _tidy(text)
    plain, grouped = _PLAIN.fullmatch(digits), _GROUPED.fullmatch(digits)
    if plain and grouped and (mark == "neither" or (not mark and grouped[1] == ",")):
        raise ValueError(
            f"the {grouped[1]!r} in {text!r} may mark thousands or decimals; write 1234 or 1.2340, "
            'or set decimal = "." or "," under [file] in the plan'
        )
    if grouped and not (plain and grouped[1] == (mark or ".")):
        digits = digits.replace(grouped[1], "")
    elif not plain:
        raise ValueError(f"expected a number, got {repr(text[:40]) if text else 'nothing'}")
    value = float(digits.replace(",", "."))
    if abs(value) > LARGEST:
        raise ValueError(f"expected a number of a possible size, got {text[:40]!r}")
    return value


def optional(text: str, mark: DecimalMark = "") -> float | None:
    """The number, or None for anything else."""
    try:
        return number(text, mark)
    except ValueError:
        return None


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    text = text.translate(_TIDY).strip()
    negative = _NEGATIVE.fullmatch(text) if text.endswith((")", "-")) else None
    return f"-{negative[1] or negative[2]}" if negative else text
