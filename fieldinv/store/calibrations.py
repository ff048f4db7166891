"""Recalibrations: what a survey's sensors were taken to be, and what they are now known to be."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import isfinite
from typing import NamedTuple

from sqlite_utils import Database

from fieldinv._base import arguments
from fieldinv.model.record import Channel, Record, Traces
from fieldinv.store.rows import insert_dated, picked, select, to_json


class Sensor(NamedTuple):
    """What a calibration says of one sensor. The fields are those of a `Channel`."""

    serial: str
    measures: str
    scale: float
    natural_frequency: float | None = None
    damping: float | None = None


@dataclass(frozen=True)
class Calibration:
    """Sensors as they are now known, and the name of the rig file that says so."""

    source: str
    sensors: tuple[Sensor, ...]

    def __post_init__(self) -> None:
        sensors = []
        for sensor in arguments.each(self.sensors, "sensors", Sensor):
            channel = Channel("sensor", **sensor._asdict())
            if not (channel.scale and isfinite(channel.scale)):
                raise arguments.refusal("scale", "a finite number other than zero", sensor.scale)
            sensors.append(Sensor(**picked(channel, Sensor._fields)))
        object.__setattr__(self, "sensors", tuple(sensors))
        object.__setattr__(self, "source", arguments.text(self.source, "source"))


@dataclass(frozen=True)
class Recalibration:
    """The calibration in force in a survey.

    It names each sensor as the records have it. So it also mends records that are taken later with the old
    rig file, and leaves alone those taken with a newer one.
    """

    id: int
    source: str
    changes: Mapping[Sensor, Sensor]
    remark: str = ""
    """What every result under it is to say, whether or not it changes that record."""

    def applied_to(self, record: Record) -> Record:
        """The same raw volts under this calibration; the very same record if it changes no sensor there."""
        traces = record.data
        if not isinstance(traces, Traces):
            return record
        channels = tuple(map(self._revised, traces.channels))
        if channels == traces.channels:
            return record
        return replace(record, data=replace(traces, channels=channels))

    def _revised(self, channel: Channel) -> Channel:
        known = self.changes.get(_sensor_of(vars(channel)))
        return replace(channel, **known._asdict()) if known and channel.limit is not None else channel


def in_force(db: Database, survey_id: int) -> Recalibration | None:
    newest = "SELECT * FROM calibrations WHERE survey_id = ? ORDER BY id DESC LIMIT 1"
    for row in select(db, newest, survey_id):
        changes = {Sensor(**each["recorded"]): Sensor(**each["now"]) for each in json.loads(row["changes"])}
        return Recalibration(row["id"], row["source"], changes, row["remark"])
    return None


def add(db: Database, survey_id: int, calibration: Calibration) -> None:
    """Have a survey's later analyses use these figures. Sensors that it does not name keep theirs."""
    earlier = in_force(db, survey_id)
    before = earlier.changes if earlier else {}
    known = {(sensor.serial, sensor.measures): sensor for sensor in calibration.sensors if sensor.serial}
    named = {old: new for old in _recorded(db, survey_id) if (new := known.get((old.serial, old.measures)))}
    changes = {old: new for old, new in {**before, **named}.items() if old != new}
    if named and (changes != before or (earlier and earlier.remark)):
        listed = [{"recorded": old._asdict(), "now": new._asdict()} for old, new in changes.items()]
        row = {"survey_id": survey_id, "source": calibration.source, "changes": to_json(listed)}
        insert_dated(db, "calibrations", row)


def _recorded(db: Database, survey_id: int) -> Iterable[Sensor]:
    """Only raw volts have a `limit`; other channels are already in SI."""
    rows = db.execute(
        "SELECT description FROM entries JOIN measurements ON record_id = id "
        "WHERE survey_id = ? AND kind = 'traces'",
        [survey_id],
    )
    channels = (channel for (description,) in rows for channel in json.loads(description)["channels"])
    return dict.fromkeys(_sensor_of(channel) for channel in channels if channel["limit"] is not None)


def _sensor_of(channel: Mapping[str, object]) -> Sensor:
    return Sensor._make(channel[name] for name in Sensor._fields)
