"""The survey file: SQLite, laid out in docs/store.md. Only the names below are public."""

from fieldinv.survey.store.store import Store
from fieldinv.survey.store.summaries import Entry, Station, Survey

__all__ = ["Entry", "Station", "Store", "Survey"]
