"""The `[project]` table: who the work is for, as the report's first page says it."""

from datetime import date
from typing import Annotated

from pydantic import BeforeValidator

from fieldinv.model.plan.fields import Section


def _as_text(written: object) -> object:
    """A job or a road is often a bare number."""
    return str(written).strip() if isinstance(written, str | int | float | date) else written


_Text = Annotated[str, BeforeValidator(_as_text)]


class Project(Section):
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
