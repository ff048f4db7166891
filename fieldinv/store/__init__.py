"""The survey file: SQLite, laid out in docs/store.md."""

from fieldinv.store.calibrations import Calibration, Recalibration, Sensor
from fieldinv.store.results import Input
from fieldinv.store.standing import Candidate
from fieldinv.store.store import Store, opened
from fieldinv.store.summaries import Entry, Rejection, Station, Survey

__all__ = [
    "Calibration",
    "Candidate",
    "Entry",
    "Input",
    "Recalibration",
    "Rejection",
    "Sensor",
    "Station",
    "Store",
    "Survey",
    "opened",
]
