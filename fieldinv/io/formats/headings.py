"""A column's heading, split into a name to match and a unit."""

import re
import unicodedata

from fieldinv._base import units

_BRACKETED = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
# The micro and degree signs as they come out of the wrong code page.
_MISREAD = {"Âµ": "µ", "Î¼": "µ", "Â°": "°", "Â²": "2", "\ufffdm": "µm", "?m": "µm", "æm": "µm", "º": "°"}


def split_heading(heading: str) -> tuple[str, str]:
    """Read "Peak_Load (kN)", "peak load, kN" or "PEAK_LOAD_KN" as ("peak load", "kN")."""
    text = repaired(heading[:200]).lstrip("#% ")
    brackets = [match for match in _BRACKETED.finditer(text) if not re.match(r"\s*-?\d", match[1])]
    if brackets:
        match = next((match for match in brackets if is_unit(match[1])), brackets[-1])
        if name := _name(text[: match.start()] + " " + text[match.end() :]):
            return name, match[1].strip()
    for match in re.finditer(r"[\s_,/:.-]+(?:in\s+)?|(?<=\d)(?=[^\W\d])|(?<=[a-z])(?=[A-Z]..)", text):
        unit = text[match.end() :].replace("_", "/").strip()
        if match.start() and is_unit(unit):
            return _name(text[: match.start()]), unit
    return _name(text), ""


def is_unit(text: str) -> bool:
    return text.strip().lower() in ("counts", "count") or units.dimension_of(text) is not None


def same_unit(one: str, other: str) -> bool:
    dimension = units.dimension_of(repaired(one))
    if dimension is None or dimension != units.dimension_of(repaired(other)):
        return one.lower() == other.lower()
    return units.factor(repaired(one), dimension) == units.factor(repaired(other), dimension)


def repaired(text: str) -> str:
    for misread, meant in _MISREAD.items():
        text = text.replace(misread, meant)
    return text


def _name(text: str) -> str:
    """Lower-case words and numbers, without accents, one space apart."""
    plain = "".join(part for part in unicodedata.normalize("NFKD", text) if not unicodedata.combining(part))
    return " ".join(re.findall(r"-?\d+(?:\.\d+)?|[^\W\d_]+", plain.casefold()))
