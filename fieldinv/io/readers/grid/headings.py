"""A column's heading, split into a name to match and a unit."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from fieldinv._base import units

_BRACKETED = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_DESCRIBES = re.compile(r"(?i)peak|max\.?|raw|cent(?:re|er)|measured|actual|target|nominal|ist|soll")
# The micro and degree signs as they come out of the wrong code page.
_MISREAD = {"Âµ": "µ", "Î¼": "µ", "Â°": "°", "Â²": "2", "\ufffdm": "µm", "?m": "µm", "æm": "µm", "º": "°"}
_MISREAD |= {"\uff08": "(", "\uff09": ")", "\uff3b": "[", "\uff3d": "]"}  # as East Asian keyboards type them


@lru_cache(4096)
def split_heading(heading: str) -> tuple[str, str]:
    """Read "Peak_Load (kN)", "peak load, kN" or "PEAK_LOAD_KN" as ("peak load", "kN")."""
    text = repaired(heading[:200]).lstrip("#% ")
    brackets = [each for each in _BRACKETED.finditer(text) if not _DESCRIBES.fullmatch(each[1].strip())]
    brackets = [each for each in brackets if is_unit(each[1]) or not re.match(r"\s*-?\d", each[1])]
    # A factor may stand apart from its unit, as in "D1 (x0.01) [mm]" and "D1 [mm] x 10^-2".
    if (first := _BRACKETED.search(text)) and first.start() and text[first.end() :].strip():
        joined = " ".join(re.sub(r"[\[\](){}]", " ", text[first.start() :]).split())
        if is_unit(joined):
            return plain_words(text[: first.start()]), joined
    if brackets:
        match = next((match for match in brackets if is_unit(match[1])), brackets[-1])
        if name := plain_words(text[: match.start()] + " " + text[match.end() :]):
            return name, match[1].strip()
    for match in re.finditer(r"[\s_,/:.-]+(?:in\s+)?|(?<=\d)(?=[^\W\d])|(?<=[a-z])(?=[A-Z]..)", text):
        unit = text[match.end() :].replace("_", "/").strip()
        if match.start() and is_unit(unit) and not re.fullmatch(r"10 ?\Dm", unit):  # as in "sensor 10 um"
            return plain_words(text[: match.start()]), unit
    return plain_words(text), ""


def is_unit(text: str) -> bool:
    return text.strip().lower() in ("counts", "count") or units.dimension_of(text) is not None


def in_unit(unit: str) -> str:
    """As in "in mm", but never "in in"."""
    return "in inches" if unit.lower() == "in" else f"in {unit}"


def only_units(cells: Sequence[str]) -> bool:
    words = [repaired(cell).strip("[]()# ") for cell in cells if cell.strip("-[]()# ")]
    return bool(words) and sum(map(is_unit, words)) > len(words) / 2


def same_unit(one: str, other: str) -> bool:
    dimension = units.dimension_of(repaired(one))
    if dimension is None or dimension != units.dimension_of(repaired(other)):
        return one.lower() == other.lower()
    return units.factor(repaired(one), dimension) == units.factor(repaired(other), dimension)


def one_unit(written: Iterable[str]) -> str:
    """The unit that some texts agree on. Those that differ make one that no reader accepts."""
    first, *others = sorted(set(filter(None, written))) or [""]
    return first if all(same_unit(first, other) for other in others) else " or ".join([first, *others[:5]])


def repaired(text: str) -> str:
    for misread, meant in _MISREAD.items():
        text = text.replace(misread, meant)
    return text


def plain_words(text: str) -> str:
    """Lower-case words and numbers, without accents, one space apart."""
    plain = "".join(part for part in unicodedata.normalize("NFKD", text) if not unicodedata.combining(part))
    return " ".join(re.findall(r"-?\d+(?:\.\d+)?|[^\W\d_]+", plain.casefold()))
