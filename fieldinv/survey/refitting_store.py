"""The store that scripts are given: a decision on a drop also has its station fitted again."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike

from fieldinv import store
from fieldinv.store.connection import Mode


class Store(store.Store):
    """A survey file. Whatever a call adds is on the disk when it returns; nothing is ever overwritten.

    Threads may share one store. Every failure of the file is a `StoreError` that says what to do. Surveys,
    stations and records are named by their ids, or by the objects that carry them.

    Where a station's drops were fitted together, `reject`, `accept` and `restore` fit them again before they
    return. Inside a `batch`, each station is fitted once, when the batch ends.

    Parameters
    ----------
    mode
        `read` and `write` need the file to exist; `create` makes it if need be; `survey` also keeps
        every other surveying program out until the store is closed.
    """

    def __init__(self, path: str | PathLike[str], mode: Mode = "create") -> None:
        super().__init__(path, mode)
        self._decided_at: list[int] | None = None
        """The stations decided on in the open batch. Only the thread that is in the batch touches it."""

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Make the calls in a block all or nothing, durable when it ends. Other threads wait for it."""
        decided_at: list[int] = []
        with super().batch():
            outer = self._decided_at
            self._decided_at = decided_at if outer is None else outer
            try:
                yield
            finally:
                self._decided_at = outer
        if changed := [station for station in decided_at if self.drops(station).out_of_date]:
            from fieldinv.survey.station_fits import fit_stations  # slow to import, and reading needs none

            fit_stations(self, changed)

    def reject(self, record_id: int, reason: str, kind: store.Rejection = "operator") -> None:
        """Leave a record out of its station's verdict. It stays in the store."""
        with self._deciding(record_id):
            super().reject(record_id, reason, kind)

    def accept(self, record_id: int) -> None:
        """Count a record again. Records count until they are rejected; a failed check still fails."""
        with self._deciding(record_id):
            super().accept(record_id)

    def restore(self, record_id: int, index: int) -> None:
        """Make `results(record_id)[index]` the record's current result again, until a new one is added."""
        with self._deciding(record_id):
            super().restore(record_id, index)

    @contextmanager
    def _deciding(self, record_id: int) -> Iterator[None]:
        with self.batch():
            yield
            assert self._decided_at is not None
            self._decided_at.append(self.entry(record_id).station_id)
