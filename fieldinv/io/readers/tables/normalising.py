"""Deflections that were scaled to one load. A load in a title is a question, unless it is the one in use."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeAlias

from fieldinv._base import units
from fieldinv.io.readers.grid.headings import plain_words
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables.columns import Columns, Measured
from fieldinv.io.readers.tables.loads import agree
from fieldinv.io.readers.vocabulary import BESIDE_A_SENSOR, NORMALISED, READINGS, SENSOR, SENSOR_HEADING

Level: TypeAlias = tuple[units.Dimension, float]
"""A force in N, or a pressure in Pa."""

_OF_A_DROP = {"force": (5e3, 4e5), "pressure": (5e4, 3e6)}
_OF_THE_SENSORS = re.compile(rf"\b(?:{READINGS}|data|results?)\b|^(?!norm\b){NORMALISED}")
"""A title may speak of an index instead; and alone, "Norm" is a German standard."""
_OF_A_TARGET = re.compile(rf"^(?!.*\b(?:{READINGS})\b).*\b(?:target|nominal)")
_THE_SAME, _NEAR_A_TARGET = 0.02, 0.1


def common_load(columns: Columns, load: Measured | None, sensors: Sequence[Column]) -> Level | None:
    """The one load that all the deflections go with; None if each row has its own, or nothing gives one."""
    planned, stated = columns.section.load, columns.section.normalised_to
    otherwise = None if load else planned
    if stated is not None:
        return stated or otherwise
    texts, are_scaled = said_of_the_load(columns, sensors)
    levels = [level for text in texts for level in _levels_in(text)]
    within = _THE_SAME if _OF_THE_SENSORS.search(plain_words(" ".join(texts))) else _NEAR_A_TARGET
    is_as_measured = load and levels and agree(columns, load, levels, within)
    if not texts or (is_as_measured and not are_scaled):
        return otherwise
    if (
        planned
        and (levels or are_scaled or not load)
        and all(kind == planned[0] and abs(each / planned[1] - 1) < _THE_SAME for kind, each in levels)
    ):
        return planned
    level = levels[0] if are_scaled and levels else otherwise
    if not is_as_measured and (load or planned):
        to, used = _text(levels[0]) if levels else "40 kN", _text(level) if level else "each row's own load"
        scaled = (f"the deflections are normalised to {to}", "file.normalised_to", to)
        measured = ("they are as measured", "file.normalised_to", False)
        columns.ask("load", f'the table says "{texts[0]}", and {used} is used', scaled, measured)
    return level


def said_of_the_load(columns: Columns, sensors: Sequence[Column]) -> tuple[list[str], bool]:
    """The texts that say that the sensors' numbers are normalised, and True; or else any that name a load."""
    table = columns.table
    headed = [each for each in table.columns if re.search(NORMALISED, plain_words(each.heading))]
    titles = [text for text in table.remarks if re.search(NORMALISED, plain_words(text))]
    others = [
        text for text in table.remarks if _levels_in(text) and not _OF_A_TARGET.search(plain_words(text))
    ]
    others += [
        _cited(each) for each in columns.headed(r"(?:ref|standard)\w* load") if _levels_in(_cited(each))
    ]
    # A word before "D1" that is not known may say that it is scaled.
    known = f"(?:(?:{SENSOR}|{BESIDE_A_SENSOR}) ?)+"
    if (match := SENSOR_HEADING.fullmatch(sensors[0].name)) and not re.fullmatch(known, match["family"]):
        others += [] if columns.named("sensors") else [sensors[0].heading]
    if sensors[0] not in headed and any(units.dimension_of(each.unit) == "length" for each in headed):
        return [text for text in others if text not in titles], False  # the titles are of those other columns
    scaled = [each.heading for each in headed if each in sensors]
    scaled += [_cited(each) for each in headed if _levels_in(_cited(each))]
    scaled += [text for text in titles if scaled or _OF_THE_SENSORS.search(plain_words(text))]
    return scaled or others, bool(scaled)


def _cited(column: Column) -> str:
    return f"{column.name} {column.cells[0]} {column.unit}"


def _levels_in(text: str) -> list[Level]:
    """Each load of a drop in a text such as "Load: 50 kN" or "corrected to 700 kPa"."""
    found: list[Level] = []
    text = re.sub(r"[\[(](\w+)[\])]\W{1,3}(\d[\d.,]*)", r"\2 \1", text)  # as in "Load (kN): 40"
    for number, unit in re.findall(r"(\d{1,6}(?:[.,]\d+| \d00\b)?)[ _-]?([A-Za-z]+)", text):
        unit = "tf" if unit in ("t", "ton", "tons") else unit
        if (kind := units.dimension_of(unit)) and kind in _OF_A_DROP:
            with suppress(ValueError):  # No drop is of 9.000 lbf, so that point marks thousands.
                value = units.parse(f"{re.sub('[., ](?=[0-9]00$)', '', number)} {unit}", kind)
                found += [(kind, value)] if _OF_A_DROP[kind][0] <= value <= _OF_A_DROP[kind][1] else []
    return found


def _text(level: Level) -> str:
    return f"{level[1] / 1e3:.4g} {'kN' if level[0] == 'force' else 'kPa'}"
