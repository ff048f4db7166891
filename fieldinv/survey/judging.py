"""A stored station's verdict, which is given in the same transaction as the rows that change it."""

from collections.abc import Iterator
from contextlib import contextmanager

from fieldinv.analysis.verdict import DROPS_CHANGED, MOVED, StationVerdict, station_verdict
from fieldinv.model.cores import CoreTable
from fieldinv.model.result import Advice, Result
from fieldinv.store import Recalibration, Station, Store
from fieldinv.store.counting import PROVISIONAL
from fieldinv.survey.outdated import have_changed


@contextmanager
def changing(store: Store) -> Iterator[None]:
    """Write rows, all or none, and judge the stations that they bear on. It fits nothing."""
    with store.transaction():
        yield
        for station_id in store.changed_stations():
            found = _assessed(store, station_id, with_estimates=False)
            store.keep_verdict(station_id, found.verdict, found.reason, found.probability, found.held_by)


def stored_verdict(store: Store, station_id: int) -> StationVerdict:
    """The verdict as it was stored, with the result that it rests on."""
    station, found = store.station(station_id), _assessed(store, station_id, with_estimates=True)
    source = found.source if found.verdict == station.verdict else None
    return StationVerdict(station.verdict, station.reason, station.probability, station.held_by, source)


def advice_at(store: Store, station: Station) -> tuple[Advice, ...]:
    """What would settle a station that is `unsure`, best first."""
    source = stored_verdict(store, station.id).source if station.verdict == "unsure" else None
    return source.advice if source else ()


def next_steps(store: Store, station: Station) -> list[str]:
    """The best step for an `unsure` station, if any; a finding that holds it back has its own words."""
    return [] if station.held_by else [each.text for each in advice_at(store, station)[:1]]


def _assessed(store: Store, station_id: int, with_estimates: bool) -> StationVerdict:
    drops = store.drops(station_id)
    joint = store.station_result(station_id, whole=False, basis=drops.basis) if drops.joint else None
    outdated = MOVED if drops.moved else DROPS_CHANGED if have_changed(drops) else None
    results = [joint] if joint else store.judged_results(station_id, with_estimates=with_estimates)
    return station_verdict(results, joint, outdated)


def keep(
    store: Store,
    record_id: int,
    result: Result,
    under: Recalibration | None,
    cores: CoreTable | None = None,
    fit_id: int | None = None,
) -> Result:
    """As `Store.write_result`, and the record is rejected or counted again as the result asks."""
    result = store.write_result(record_id, result, under, cores, fit_id)
    follow_result(store, record_id, result)
    return result


def follow_result(store: Store, record_id: int, result: Result) -> None:
    """Bring a record's rejection in line with its current result. What a person decided stays.

    A measured record that failed is rejected, so that the crew is asked for another. An imported one cannot
    be taken again: it stays, and does not count.
    """
    _, station_id, rejection = store.keys_of(record_id)
    if result.failed and rejection is None and store.station(station_id).file is None:
        store.write_decision(record_id, "check", failed_a_check(result.reason))
    elif not result.failed and rejection in PROVISIONAL:
        store.write_decision(record_id, None)


def failed_a_check(message: str) -> str:
    """The reason that is given for a rejection of the kind `check`."""
    return f"Failed a check: {message}"
