"""What a survey's drops say of the device that took them: its gains, delay and low cut."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlite_utils import Database

from fieldinv._base.version import VERSION
from fieldinv.store import calibrations
from fieldinv.store.rows import insert, now, select, to_json


class KeptDevice(NamedTuple):
    id: int
    figures: Mapping[str, Any]
    """As `Device.stored` gives them."""
    stations: int
    """How many the survey had when it was estimated."""


def in_force(db: Database, survey_id: int) -> KeptDevice | None:
    """The last estimate, unless the sensors have been recalibrated since."""
    for row in select(db, "SELECT * FROM devices WHERE survey_id = ? ORDER BY id DESC LIMIT 1", survey_id):
        described = json.loads(row["description"])
        if described["device"] and row["calibration_id"] == _calibration_id(db, survey_id):
            return KeptDevice(row["id"], described["device"], described["stations"])
    return None


def keep(db: Database, survey_id: int, figures: Mapping[str, Any] | None, stations: int) -> None:
    """Put an estimate in force, or with no figures withdraw it. One that changes nothing is not stored."""
    known = in_force(db, survey_id)
    if to_json(figures) != to_json(known and known.figures):
        row = {
            "survey_id": survey_id,
            "calibration_id": _calibration_id(db, survey_id),
            "version": VERSION,
            "description": to_json({"device": figures, "stations": stations}),
        }
        insert(db, "devices", row | {"stored_at": now()})


def _calibration_id(db: Database, survey_id: int) -> int | None:
    calibration = calibrations.in_force(db, survey_id)
    return calibration.id if calibration else None
