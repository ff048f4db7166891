"""What a crew can put right in a session, and take back again. No record ever leaves the file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from fieldinv._base.errors import FieldinvError
from fieldinv._base.progress import Progress, silent
from fieldinv.store import Station, Stray
from fieldinv.survey.corrections import move_stations
from fieldinv.survey.field.session import Session
from fieldinv.survey.field.steps import lie_apart
from fieldinv.survey.field.visit import StoredRecord
from fieldinv.survey.judging import changing


def stops(strays: Sequence[Stray]) -> list[list[Stray]]:
    """Impacts in the groups that seem to have been made at one place, by their times and the wheel."""
    groups: list[list[Stray]] = []
    for stray in strays:
        if not groups or lie_apart(groups[-1][-1].record, stray.record):
            groups.append([])
        groups[-1].append(stray)
    return groups


class Amends:
    """Its methods run on the thread that takes, while the session is not armed."""

    def __init__(self, session: Session) -> None:
        self._session, self._store = session, session.store
        self._last: tuple[str, int | None, Callable[[], object]] | None = None

    @property
    def undoable(self) -> str:
        """The last change in words, while it can be taken back; otherwise empty."""
        said, station_id, _ = self._last or ("", None, None)
        return "" if station_id not in (None, self._session.station_id) and self._session.taken else said

    def undo(self) -> None:
        if self._last and self.undoable:
            _, station_id, undo = self._last
            if station_id and station_id != self._session.station_id:
                self._session.revisit(station_id)
            undo()
            self._last = None

    def go_on(self) -> None:
        """Move on in order to test. What was done at the station that is left can no longer be undone."""
        self._session.next_station()
        self._last = None

    def leave(self, chainage: float | None = None) -> None:
        """Move on, whether or not the station has all its drops."""
        session = self._session
        name, station_id = session.station, session.station_id
        session.next_station(chainage)
        self._last = (f"leaving station {name}", station_id, bool) if station_id else None

    def skip(self, reason: str) -> None:
        """Store why a station that has no test record is passed over, and move on."""
        session = self._session
        if session.visit.of_role("test"):
            raise FieldinvError(f"station {session.station} has been tested, so it cannot be skipped")
        note = partial(self._store.note_station, session.id, session.station, session.site)
        session.visit.station_id = note(reason, skipped=True)
        self._last = f"skipping station {session.station}", session.station_id, partial(note, "")
        session.next_station()

    def step_back(self) -> None:
        here = self._session.station_id
        before = [each.id for each in self._measured() if here is None or each.id < here]
        if not before:
            raise FieldinvError("there is no station before this one")
        self._session.revisit(before[-1])

    def repeat(self, impact: StoredRecord) -> None:
        """Ask for a drop again, or for the blows at one place. Undoing that leaves any new ones in."""
        session = self._session
        counted = [each.id for each in session.taken if not each.rejected]
        session.redo(impact)
        out = [each.id for each in session.taken if each.id in counted and each.rejection == "repeated"]

        if session.finished and impact.record.target_load:  # it was an extra one
            session.add_drop(impact.record.target_load)

        def undo() -> None:
            session.extra = []
            for record_id in out:
                session.visit.decide(record_id, None)

        if out:
            self._last = "the repeat", session.station_id, undo

    def redo_station(self) -> None:
        """Begin the station afresh. Its records so far stay in the file, as replaced."""
        session, store = self._session, self._store
        earlier = session.taken

        def undo() -> None:
            with changing(store):
                self._replace(session.taken, "Redoing the station was undone")
                for each in earlier:
                    store.write_decision(each.id, *store.before_replacement(each.id))
            session.refresh()

        self._replace(earlier, "The station was redone")
        session.extra = []
        session.refresh()
        self._last = f"redoing station {session.station}", session.station_id, undo

    def give(self, strays: Sequence[Stray]) -> None:
        """Make strays this station's impacts, each matched to a step in the order in which they fell."""
        session, first = self._session, strays[0].record.taken_at
        # A crew that armed too late has had a test drop taken for a seating drop.
        seated = session.visit.accepted("seating")
        late = [each for each in seated if first and first < (each.record.taken_at or first)]
        given = [session.give(each) for each in (*strays, *self._set_loose(late, "It was no seating drop"))]
        undo = partial(self._set_loose, given, "It was given to this station by mistake")
        self._last = f"giving impacts to station {session.station}", session.station_id, undo

    def discard(self, strays: Sequence[Stray], discarded: bool = True) -> None:
        with self._store.transaction():
            for each in strays:
                self._store.discard_stray(each.id, discarded)
        self._session.strays = self._store.strays(self._session.id)
        self._last = "discarding impacts", None, partial(self.discard, strays, False)

    def correct_lane(self, lane: str, first: int, last: int | None, progress: Progress = silent) -> None:
        """Of the stations between these ids. It may fit, so it runs with the analyses."""
        wrong = (each for each in self._measured() if first <= each.id <= (last or each.id))
        moves = [(each, each.chainage or 0.0, lane) for each in wrong]
        move_stations(self._store, moves, "The lane was corrected", self._session.plan, progress)

    def _measured(self) -> list[Station]:
        return [each for each in self._store.stations(self._session.id) if each.file is None]

    def _replace(self, records: Sequence[StoredRecord], reason: str) -> None:
        with changing(self._store):
            for each in records:
                self._store.write_decision(each.id, "replaced", reason)

    def _set_loose(self, records: Sequence[StoredRecord], reason: str) -> list[Stray]:
        """Make records strays again."""
        session = self._session
        with changing(self._store):
            self._replace(records, reason)
            unplaced = (
                replace(each.record, site=replace(each.record.site, chainage=None)) for each in records
            )
            loose = [self._store.add_stray(session.id, each) for each in unplaced]
        session.strays = [*session.strays, *loose]
        session.refresh()
        return loose
