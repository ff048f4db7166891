"""The `[sequence]` and `[project]` tables: how a job is run and for whom. Neither changes an answer."""

from datetime import date
from typing import Annotated

from pydantic import BeforeValidator, Field

from fieldinv.model.plan.fields import TomlTable, quantity
from fieldinv.model.plan.road_section import Label


class DropSequence(TomlTable):
    seating: int = Field(default=1, ge=0, le=20, strict=True)
    """An FWD's first drops, which bed the plate in. They are stored and not analysed."""
    loads: tuple[Annotated[float, quantity("load", 1e3, 5e5)], ...] = Field(default=(40e3,), min_length=1)
    """An FWD's target loads, in the order in which they are dropped."""
    repeats: int | None = Field(default=None, ge=1, le=50, strict=True)
    """Accepted drops a load, hits a hammer or blows an offset: three, or four on a walkaway."""
    positions: int = Field(default=30, ge=2, le=1000, strict=True)
    """How many offsets a walkaway has, unless `[geometry]` lists them."""
    start: Annotated[float, quantity("distance")] = 0.0
    """The chainage of the first station."""
    spacing: Annotated[float, quantity("distance", -1e5, 1e5)] = 25.0
    """From one station to the next; negative against the chainage."""
    lane: Label = ""
    """The lane that is being tested, for sections and cores that name one."""


def _as_text(written: object) -> object:
    """A job or a road is often a bare number."""
    return str(written).strip() if isinstance(written, str | int | float | date) else written


_Text = Annotated[str, BeforeValidator(_as_text)]


class Project(TomlTable):
    """The `[project]` table: free text for the report."""

    client: _Text = ""
    road: _Text = ""
    job: _Text = ""
    operator: _Text = ""
    engineer: _Text = ""
    equipment: _Text = ""
    calibrated_on: _Text = ""
    """The device with its serial number, and the date of its calibration, where no rig file says."""
    remarks: _Text = ""
