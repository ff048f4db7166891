"""What a survey's drops say of the device that took them: its gains, delay and low cut."""

import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlite_utils import Database

from fieldinv._base.version import VERSION
from fieldinv.model.result import FitState
from fieldinv.store import results
from fieldinv.store.counting import COUNTS
from fieldinv.store.rows import insert_dated, scalar, select, to_json


class KeptDevice(NamedTuple):
    id: int
    figures: Mapping[str, Any]
    """As `DeviceErrors.stored` gives them."""


def in_force(db: Database, survey_id: int) -> KeptDevice | None:
    """The last estimate, unless the sensors have been recalibrated since."""
    for row in select(db, "SELECT * FROM devices WHERE survey_id = ? ORDER BY id DESC LIMIT 1", survey_id):
        figures = json.loads(row["description"])["device"]
        if figures and row["calibration_id"] == _calibration_id(db, survey_id):
            return KeptDevice(row["id"], figures)
    return None


def keep(db: Database, survey_id: int, figures: Mapping[str, Any] | None) -> None:
    """Put an estimate in force, or with no figures withdraw it."""
    row = {"survey_id": survey_id, "calibration_id": _calibration_id(db, survey_id), "version": VERSION}
    insert_dated(db, "devices", row | {"description": to_json({"device": figures})})


def evidence(db: Database, survey_id: int) -> list[list[FitState]]:
    """For each station in order, the fits that tell of the device as it is now calibrated."""
    stations = defaultdict(list)
    for station_id, description in db.execute(
        "SELECT station_id, fit_states.description FROM fit_states INDEXED BY fit_states_of_device "
        "CROSS JOIN results ON results.id = fit_states.result_id "
        "CROSS JOIN entries ON entries.id = results.record_id AND entries.result_id = results.id "
        "JOIN inputs ON inputs.result_id = results.id "
        f"WHERE tells_of_device AND survey_id = ? AND {COUNTS} AND calibration_id IS ? "
        "ORDER BY station_id, entries.id",
        [survey_id, _calibration_id(db, survey_id)],
    ):
        stations[station_id].append(results.state(description))
    return list(stations.values())


def stations_behind(db: Database, survey_id: int) -> list[int]:
    """Those that were not last fitted with the estimate in force; none in a survey that never had one."""
    kept = in_force(db, survey_id)
    rows = db.execute(
        "SELECT id FROM stations WHERE survey_id = ?1 "
        "AND EXISTS (SELECT 1 FROM devices WHERE survey_id = ?1) "
        "AND ?2 IS NOT (SELECT device_id FROM joint_results JOIN inputs USING (result_id) "
        "  WHERE station_id = stations.id AND scope = 'station' ORDER BY result_id DESC LIMIT 1) ORDER BY id",
        [survey_id, kept and kept.id],
    )
    return [station_id for (station_id,) in rows]


def _calibration_id(db: Database, survey_id: int) -> int | None:
    return scalar(db, "SELECT max(id) FROM calibrations WHERE survey_id = ?", survey_id)
