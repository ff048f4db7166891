"""A `[[section]]` of a plan: a stretch of road whose layers or rules differ from the rest."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from math import inf
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from fieldinv._base import units
from fieldinv.model.cores import SAME_PLACE
from fieldinv.model.plan.fields import Label, Table, TomlTable, folded, quantity, suggestion
from fieldinv.model.plan.layer import STIFFNESS_KEYS

PLACE_KEYS = ("name", "from", "to", "lane")
_OWN_LISTS = ("layer", "accept")
_OWN_TABLES = ("indices", "design")
_MEANT = {"layers": "layer", "rule": "accept", "rules": "accept", "start": "from", "end": "to"}


Chainage = Annotated[float, quantity("distance")]


class Unplaced(ValueError):
    """A record or a core says too little of where it is. The text names what is missing, and why."""


class PlannedSection(TomlTable):
    """Where a section lies. What it changes stays in the plan's tables, for `with_changes` to apply."""

    name: Label = ""
    start: Chainage = Field(-inf, alias="from")
    end: Chainage = Field(inf, alias="to")
    lane: Label = ""
    """Empty for every lane."""

    @model_validator(mode="wrap")
    @classmethod
    def _place_alone(cls, written: Any, validate: Any) -> Self:
        if isinstance(written, dict):
            written = {key: value for key, value in written.items() if key.strip().lower() in PLACE_KEYS}
        return validate(written)

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.end - self.start < SAME_PLACE:
            raise ValueError("expected from to be below to, whichever way the survey runs")
        return self

    @property
    def bounded(self) -> bool:
        return (self.start, self.end) != (-inf, inf)

    def covers(self, chainage: float) -> bool:
        return self.start - SAME_PLACE <= chainage <= self.end + SAME_PLACE

    def extent(self, system: units.System) -> str:
        """As in "from 140 m to 300 m in lane 2"."""
        ends = (("from", self.start), ("to", self.end))
        said = [f"{word} {chainage_text(end, system)}" for word, end in ends if abs(end) < inf]
        return " ".join([*said, f"in lane {self.lane}"] if self.lane else said) or "everywhere"

    def title(self, system: units.System = "metric") -> str:
        """Its name, or else where it lies."""
        return self.name or self.extent(system)


def chainage_text(chainage: float, system: units.System) -> str:
    return units.chainage(chainage, system, 2)


def same_lane(one: str, other: str) -> bool:
    """Whether two lanes may be one: "Lane 01" may be "1 north", and a place that names none may be in any."""
    first, second = _lane_words(one), _lane_words(other)
    return first <= second or second <= first


def lanes_look_alike(one: str, other: str) -> bool:
    """Whether two different lanes may be one in two spellings: "L2" and "2", "NB" and "Northbound"."""
    if same_lane(one, other):
        return False
    (letters, number), (other_letters, other_number) = (
        (re.sub(r"[\W\d_]|lane", "", lane.casefold()), re.sub(r"\D", "", lane).lstrip("0"))
        for lane in (one, other)
    )
    short, full = sorted((letters, other_letters), key=len)
    is_abbreviation = bool(re.match(".*?".join(short[:4]), full)) and (
        len(short) <= 4 or full.startswith(short)
    )
    return is_abbreviation and (number == other_number or bool(short and not (number and other_number)))


@lru_cache(256)
def _lane_words(lane: str) -> frozenset[str]:
    return frozenset(word.lstrip("0") for word in lane.casefold().replace("lane", " ").split())


def section_name(sections: Sequence[PlannedSection], index: int) -> str:
    """As messages about a plan name one of its sections."""
    name = sections[index].name
    return f"section {index + 1} ({name})" if name else f"section {index + 1}"


def refuse_overlaps(sections: Sequence[PlannedSection], system: units.System) -> None:
    for (first, one), (second, other) in combinations(enumerate(sections), 2):
        shared = min(one.end, other.end) - max(one.start, other.start)
        if shared > SAME_PLACE and same_lane(one.lane, other.lane):
            raise ValueError(
                f"{section_name(sections, first)}, {one.extent(system)}, overlaps "
                f"{section_name(sections, second)}, {other.extent(system)}; "
                "end one where the other begins, or give each its own lane"
            )


def index_at(sections: Sequence[PlannedSection], chainage: float | None, lane: str) -> int | None:
    """The section that holds a place. Both its ends are in it, but where two meet, the later one has the end.

    Raises `Unplaced` when that depends on a chainage or a lane that is not given.
    """
    found = [index for index, section in enumerate(sections) if same_lane(section.lane, lane)]
    if chainage is not None:
        found = [index for index in found if sections[index].covers(chainage)]
    elif any(sections[index].bounded for index in found):
        raise Unplaced("no chainage, so its [[section]] cannot be found")
    for index in found:
        if sections[index].lane and not lane:
            raise Unplaced(
                f"no lane, and {section_name(sections, index)} is for lane {sections[index].lane} alone"
            )
    return max(found, key=lambda index: sections[index].start, default=None)


def with_changes(plan: Table, section: Mapping[str, Any]) -> Table:
    """A plan's tables with one section's changes made. Raises `ValueError`."""
    changes = {key: value for key, value in folded(section).items() if key not in PLACE_KEYS}
    tables = plan | {key: changes.pop(key) for key in _OWN_LISTS if key in changes}
    listed = tables.get("layer", [])
    if not isinstance(listed, list) or not all(isinstance(layer, dict) for layer in listed):
        raise ValueError("layer: expected [[section.layer]] tables, with doubled brackets")
    layers = [folded(layer) for layer in listed]
    names = [str(layer.get("name", "")).strip().lower() for layer in layers]
    for key, value in changes.items():
        owner, _, inner = (key, "", "") if key in names else key.rpartition(".")
        owner, change = (owner, {inner: value} if inner else value) if owner else (key, value)
        if owner in names:
            layers[names.index(owner)] = _changed_layer(layers[names.index(owner)], owner, change)
        elif owner in _OWN_TABLES and isinstance(change, dict):
            tables[owner] = folded(tables.get(owner, {})) | folded(change)
        else:
            raise ValueError(_unknown(owner, change, names))
    return tables | {"layer": layers} if layers else tables


def _changed_layer(layer: Table, name: str, change: object) -> Table:
    if not isinstance(change, dict):
        raise ValueError(f'{name}: expected one of its keys, as in {name}.thickness = "200 mm"')
    change = folded(change)
    if change.keys() & STIFFNESS_KEYS:
        layer = {key: value for key, value in layer.items() if key not in STIFFNESS_KEYS}
    return layer | change


def _unknown(key: str, value: object, layers: list[str]) -> str:
    if key in _MEANT:
        return f"unknown key {key!r}; did you mean {_MEANT[key]!r}?"
    if isinstance(value, dict):
        return f"no layer is named {key!r}; {suggestion(key, layers) if layers else 'the plan has none'}"
    choices = [*PLACE_KEYS, *_OWN_LISTS, *(f"{layer}.thickness" for layer in layers[:-1])]
    return f"unknown key {key!r}; {suggestion(key, choices)}"
