"""The survey file: SQLite, laid out in docs/store.md. It keeps rows, and neither fits nor judges."""

from fieldinv.store.calibrations import Calibration, Recalibration, Sensor
from fieldinv.store.fieldbook import Stray
from fieldinv.store.results import Provenance
from fieldinv.store.store import Store, opened
from fieldinv.store.summaries import Decision, Entry, Station, Survey

__all__ = [
    "Calibration",
    "Decision",
    "Entry",
    "Provenance",
    "Recalibration",
    "Sensor",
    "Station",
    "Store",
    "Stray",
    "Survey",
    "opened",
]
