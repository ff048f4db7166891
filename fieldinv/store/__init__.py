"""The survey file: SQLite, laid out in docs/store.md. Only the names below are public."""

from fieldinv.store.store import Store
from fieldinv.store.summaries import Entry, Station, Survey

__all__ = ["Entry", "Station", "Store", "Survey"]
