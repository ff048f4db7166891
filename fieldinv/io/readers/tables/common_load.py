"""One load for every row of a table: that to which it was normalised, or the plan's when it has none."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeAlias

from fieldinv._base import units
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid.headings import plain_words
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables import loads
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.model.finding import Finding

Level: TypeAlias = tuple[units.Dimension, float]
"""A force in N, or a pressure in Pa."""

_SAYS_NORMALISED = re.compile(
    rf"(?<!not )(?<!non )(?<!no )(?<!un )(?<!nao )(?<!nicht )\b(?:{vocabulary.NORMALISED})\b"
)
_OF_THE_SENSORS = re.compile(
    rf"\b(?:{vocabulary.READINGS}|data|results?)\b|^(?!norm\b)(?:{vocabulary.NORMALISED})\b"
)
"""A title may speak of an index instead; and alone, "Norm" is a German standard."""
_AFTER_NORMALISED, _AFTER_LOAD = r"norm|ramen", r"load|force|carga|charge|last|kraft"
_AGREEMENT = 0.02


def common_load(columns: Columns, sensors: Sequence[Column]) -> Level | None:
    """None if each row has a load of its own, or if nothing gives one."""
    table, planned = columns.table, columns.section.load
    measured, said = loads.load_column(columns), _on_normalising(columns, sensors)
    if measured and (not said or columns.named("load")):
        return None
    stated = _level_in(said, _AFTER_NORMALISED)
    titled = stated or (None if measured else _level_in(table.remarks, _AFTER_LOAD))
    if titled and planned and titled[0] == planned[0] and abs(titled[1] / planned[1] - 1) > _AGREEMENT:
        raise table.error(
            f"a title gives a load of {_text(titled)}, but the plan's [file] load is {_text(planned)}; "
            "correct whichever is wrong"
        )
    if level := stated or planned:
        columns.remark(f"Load: {_text(level)}, as the {'table' if stated else 'plan'} says")
    if measured:
        columns.findings.append(_doubt(table.label(measured), level))
    return level


def _doubt(measured: str, level: Level | None) -> Finding:
    if level:
        return Finding.of(
            "load",
            f"the table says that its deflections are normalised, so {_text(level)} is used in place of "
            f"{measured}; if they are as measured, name that column as load under [file.columns] in the plan",
        )
    return Finding.of(
        "load",
        f"the table says that its deflections are normalised, but not to what load, so {measured} is used; "
        'if they are normalised, give that load under [file] in the plan, as in load = "40 kN"',
    )


def _on_normalising(columns: Columns, sensors: Sequence[Column]) -> list[str]:
    """The sensors' headings, or the titles, that say so. A title may be about other columns than these."""

    def says_so(text: str) -> bool:
        return bool(_SAYS_NORMALISED.search(plain_words(text[:200])))

    table = columns.table
    if headed := [column for column in table.columns if says_so(column.heading)]:
        if not any(column in sensors for column in headed):
            return []
        return [*(column.heading for column in headed), *filter(says_so, table.remarks)]
    return [
        text for text in table.remarks if says_so(text) and _OF_THE_SENSORS.search(plain_words(text[:200]))
    ]


def _level_in(texts: Sequence[str], words: str) -> Level | None:
    """From a text such as "Load: 50 kN" or "normalised to a pressure of 700 kPa"."""
    for text in texts:
        found = re.search(rf"(?i)(?:{words})\D{{0,40}}(\d{{1,6}}(?:[., ]\d+)?) ?([a-z]+)", text[:200])
        dimension = found and units.dimension_of(found[2])
        if found and dimension in ("force", "pressure"):
            # No drop is of 9.000 lbf, so that comma marks thousands.
            number = re.sub(r"[., ](?=\d00$)", "", found[1])
            with suppress(ValueError):
                return dimension, units.parse(f"{number} {found[2]}", dimension)
    return None


def _text(level: Level) -> str:
    return units.text(level[1], "load" if level[0] == "force" else "pressure")
