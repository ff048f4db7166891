"""Deflections that were scaled to one load. What may say so, and does not say it plainly, is a question."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid.headings import is_unit, plain_words
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables.columns import Columns, Measured
from fieldinv.io.readers.tables.loads import agree, typical_force
from fieldinv.io.readers.vocabulary import AS_MEASURED, FORCE, NORMALISED, READINGS, SENSOR

Level: TypeAlias = tuple[units.Dimension, float]
"""A force in N, or a pressure in Pa."""

_OF_A_DROP = {"force": (5e3, 4e5), "pressure": (5e4, 3e6)}
_OF_THE_SENSORS = re.compile(rf"\b(?:{READINGS}|data|results?)\b|^(?!norm\b){NORMALISED}")
"""A title may speak of an index instead; and alone, "Norm" is a German standard."""
_OF_A_TARGET = re.compile(rf"^(?!.*\b(?:{READINGS})\b).*\b(?:target|nominal)")
_KNOWN = "|".join([READINGS, FORCE, SENSOR, vocabulary.BESIDE_A_SENSOR, vocabulary.IN_A_TITLE, r"-?[\d.]+"])
_THE_SAME, _NEAR_A_TARGET = 0.02, 0.1
_REFERENCE_LOADS = (40e3, 50e3)
"""The usual ones, N. Scaling that is overlooked flatters a road only if its drops were heavier."""
_NORMALISED_TO = "file.normalised_to"


class Statement(NamedTuple):
    """A title, a note or a heading that may bear on the load."""

    text: str
    levels: Sequence[Level] = ()
    is_scaled: bool = False
    """Whether it says that the sensors' numbers are normalised."""

    @property
    def is_plain(self) -> bool:
        """Whether a whole clause says that and no more. "Deflections to be normalised" does not."""
        words = plain_words(self.text)
        clauses = map(plain_words, re.split(r"[,;:.] | [-\u2013] ", self.text))
        own = (each for each in clauses if each == words or re.search(READINGS, each))
        rests = (re.sub(NORMALISED, "", each) for each in own if re.search(NORMALISED, each))
        return self.is_scaled and any(not _unknown(each) for each in rests)

    def names_another(self, level: Level) -> bool:
        return any(kind != level[0] or abs(each / level[1] - 1) > _THE_SAME for kind, each in self.levels)


def common_load(columns: Columns, load: Measured | None, sensors: Sequence[Column]) -> Level | None:
    """The one load that all the deflections go with; None if each row has its own, or nothing gives one."""
    planned, stated = columns.section.load, columns.section.normalised_to
    said = [each for each in statements(columns, load, sensors) if not _is_ignored(columns, each.text)]
    said = [each for each in said if each.is_scaled] or said
    named = next((each for each in said if each.levels), None)
    level = named.levels[0] if named and named.is_scaled else None
    if stated is False:
        level, doubts = None, [each for each in said if each.is_plain]
    elif (sure := stated or planned) and (stated or named or not load or (said and said[0].is_scaled)):
        doubts = [each for each in said if each.names_another(sure)]
        level = stated or (level if doubts else sure)
        denials = (each for each in columns.table.remarks if re.search(AS_MEASURED, plain_words(each)))
        doubts += [Statement(each) for each in denials if stated and not _is_ignored(columns, each)]
    elif level and any(each.is_plain and each.levels for each in said):
        doubts = [each for each in said if each.names_another(level)]
    else:
        doubts = [] if load and level and agree(columns, load, [level], _THE_SAME) else said
    level = level or (None if load else planned)
    if doubts and (load or planned or stated):
        _ask(columns, doubts[0], _text(level) if level else "each row's own load")
    return level


def _ask(columns: Columns, doubt: Statement, used: str) -> None:
    """Where the plan and the table contradict each other, the answer must name the words that are wrong."""
    stated, to = columns.section.normalised_to, _text(doubt.levels[0]) if doubt.levels else "40 kN"
    scaled = (f"the deflections are normalised to {to}", _NORMALISED_TO, to)
    measured = ("they are as measured", _NORMALISED_TO, False)
    wrong = ("that is wrong, or of other figures", "file.rows.ignore", doubt.text)
    first = measured if stated and not doubt.levels else scaled
    second = wrong if stated or doubt.is_plain else measured
    columns.ask("load", f'the table says "{doubt.text}", and {used} is used', first, second)


def statements(columns: Columns, load: Measured | None, sensors: Sequence[Column]) -> Iterator[Statement]:
    """All that says that the deflections are normalised, names another load, or cannot be understood."""
    table, force = columns.table, typical_force(columns, load) if load else 0.0
    headed = [each for each in table.columns if re.search(NORMALISED, plain_words(each.heading))]
    # Beside raw sensors, what is said of normalising is said of their normalised copies.
    has_copies = sensors[0] not in headed and "length" in [units.dimension_of(each.unit) for each in headed]
    for column in [] if has_copies else [*headed, *columns.headed(r"(?:ref|standard)\w* load")]:
        if column not in sensors and (levels := _levels_in(f"{column.name} {column.cells[0]} {column.unit}")):
            yield Statement(f"{column.heading}: {column.cells[0]}", levels, column in headed)
    for text in (sensors[0].heading, *table.remarks):
        words, levels, is_heading = plain_words(text), _levels_in(text), text == sensors[0].heading
        is_of_sensors = is_heading or bool(_OF_THE_SENSORS.search(words))
        if re.search(NORMALISED, words):
            yield from [] if has_copies else [Statement(text, levels, is_of_sensors)]
        elif levels:
            is_in_use = load and agree(columns, load, levels, _THE_SAME if is_of_sensors else _NEAR_A_TARGET)
            is_in_use = is_in_use and not (is_of_sensors and columns.section.normalised_to)
            yield from [] if is_in_use or _OF_A_TARGET.search(words) else [Statement(text, levels)]
        elif _adds_to_a_sensor(sensors[0].name) if is_heading else _is_unread(text, force):
            yield Statement(text)


def _is_ignored(columns: Columns, text: str) -> bool:
    return columns.section.rows.names("ignore", [("", text.strip())])


def _unknown(words: str) -> list[str]:
    """Those that are no usual word of a title or a heading, nor part of a unit."""
    found = words.split()
    found = next((found[:at] for at in range(len(found) - 1) if is_unit(" ".join(found[at:]))), found)
    return [each for each in found if not (re.fullmatch(_KNOWN, each) or (each[1:] and is_unit(each)))]


def _adds_to_a_sensor(name: str) -> bool:
    """Whether a numbered heading has more than a sensor's name, as "Std D1" and "ND1" have."""
    has_name = re.search(rf"\b(?:{SENSOR}|[a-z]d(?:efl?)?|d(?:efl?)?[a-z])\b|norm", name)
    return bool(has_name and re.search(r"\d", name) and _unknown(name))


def _is_unread(text: str, force: float) -> bool:
    """Whether words that are not understood may speak of scaling. Labels, and names with capitals, cannot."""
    words = plain_words(text)
    is_of_readings = bool(re.search(rf"\b(?:{READINGS})\b", words))
    text = (text.lower() if text.isupper() else text) if is_of_readings else text.rpartition(":")[2]
    unread = "".join(_unknown(plain_words(re.sub(r"\b[A-Z\xc0-\xde]\w*", "", text))))
    is_heavy = force > (1 + _NEAR_A_TARGET) * _REFERENCE_LOADS[not is_of_readings]
    names_both = is_of_readings and re.search(rf"(?:{READINGS}) .*\b(?=\w\w)(?:{FORCE})\b", words)
    has_the_stem = re.search(r"norm(?!an|al?\b|\b)|\u043d\u043e\u0440\u043c", words)
    is_doubtful = has_the_stem or (len(unread) > 5 and (is_heavy or names_both))
    return bool(is_doubtful) and not re.search(AS_MEASURED, words)


def doubt_flat_response(columns: Columns, stations: Sequence[str], values: Floats) -> None:
    """Deflections that stay the same when a station's load changes were scaled, whatever the table says."""
    steps = np.diff(np.log(values[:, :2]), axis=0)[np.array(stations[1:]) == np.array(stations[:-1])]
    steps = steps[np.isfinite(steps).all(axis=1) & (np.abs(steps[:, 0]) > 0.2)]
    is_flat = 6 * len(steps) > len(values) and abs(np.median(steps[:, 1] / steps[:, 0])) < 0.3
    if is_flat and columns.section.normalised_to is None:
        choices = ("they are normalised to 40 kN", _NORMALISED_TO, "40 kN"), ("not", _NORMALISED_TO, False)
        columns.ask("load", "the deflections do not grow with the load", *choices)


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
