"""Thicknesses measured along the road, by coring or radar. `plan.coring` interpolates between them."""

from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

SAME_PLACE = 1e-3
"""Chainages closer than this, m, differ only by the rounding of their units."""


class Measurement(NamedTuple):
    """One layer's thickness at one place, m."""

    chainage: float
    lane: str
    """Empty when it holds for every lane."""
    layer: str
    thickness: float


@dataclass(frozen=True)
class CoreTable:
    """The thicknesses that one file of cores or radar holds."""

    file: str
    """As the plan names it."""
    measurements: tuple[Measurement, ...]
    folder: Path | None = field(default=None, compare=False)
    """The plan's, from which that name starts; None for a table that was kept in a survey file."""

    @cached_property
    def fingerprint(self) -> str:
        return sha256(repr([tuple(each) for each in self.measurements]).encode()).hexdigest()
