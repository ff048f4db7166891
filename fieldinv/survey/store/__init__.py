"""The survey file: SQLite, laid out in docs/store.md."""

from fieldinv.survey.store.calibrations import Calibration, Recalibration, Sensor
from fieldinv.survey.store.results import Input
from fieldinv.survey.store.standing import Candidate
from fieldinv.survey.store.store import Store, opened
from fieldinv.survey.store.summaries import Entry, Rejection, Station, Survey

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
