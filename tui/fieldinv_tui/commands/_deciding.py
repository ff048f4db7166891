"""What `reject`, `accept` and `restore` share: the choice of records, and what is printed."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv.store import Entry, Station, Store
    from fieldinv.survey.scripting import UpdatingStore

_RETIRED = ("replaced", "superseded")


def choosing(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option("--survey", metavar="NAME", help="Look for the station only in this survey."),
        click.option("--station", metavar="NAME", help="Every record at this station."),
        _options.required_db,
        click.argument("ids", metavar="[ID]...", nargs=-1, type=click.IntRange(1, 2**63 - 1)),
    ):
        command = option(command)
    return command


def decide(
    db: Path, ids: tuple[int, ...], station: str | None, survey: str | None, reason: str | None
) -> None:
    """Reject the chosen records, all or none; with no reason, accept them."""
    from fieldinv.survey.scripting import UpdatingStore
    from fieldinv_tui.printing import plain

    if bool(ids) == (station is not None):
        raise click.UsageError("give the ids that `fieldinv list` shows, or --station NAME, but not both")
    with UpdatingStore(db, "write") as store:
        with store.batch():
            chosen = [store.entry(each) for each in dict.fromkeys(ids)] or _at(store, station or "", survey)
            for entry in chosen:
                _apply(store, entry, reason)
        for entry in (store.entry(each.id) for each in chosen):
            state = "accepted" if reason is None else "rejected"
            if reason is None and entry.result and entry.result.failed:
                state += ", but it failed a check and does not count"
            verdict = f"is now {entry.station_verdict.upper()}" if entry.station_verdict else "has no verdict"
            record = f"Record {entry.id} (drop {entry.drop})"
            click.echo(plain(f"{record} is {state}; station {entry.station} {verdict}"))
        for each in store.revised:
            click.echo(plain(each))


def _apply(store: "UpdatingStore", entry: "Entry", reason: str | None) -> None:
    if entry.rejection in _RETIRED:
        raise click.ClickException(
            f"record {entry.id} has been replaced by a later one, and nothing was changed; "
            "choose among the later records, or import the earlier file with --replace"
        )
    if reason is not None:
        store.reject(entry.id, reason)
    elif entry.rejected is not None:
        store.accept(entry.id)


def station_named(
    store: "Store",
    name: str,
    survey: str | None,
    if_several: str = "",
    **also: str | None,
) -> "Station":
    """`also` has other fields that it must match, unless they are None."""
    from fieldinv._base.errors import StoreError
    from fieldinv.survey.road.road import chosen_surveys

    found = [
        station
        for each in chosen_surveys(store, survey)
        for station in store.stations(each.id)
        if station.name == name
        and station.records
        and all(wanted in (None, getattr(station, key)) for key, wanted in also.items())
    ]
    if len(found) != 1:
        by_ids = "give the records' ids, which `fieldinv list` shows"
        if_several = if_several or (by_ids if survey else f"add --survey, or {by_ids}")
        remedy = if_several if found else "`fieldinv list` shows them all"
        raise StoreError(f'{store.path} has {len(found) or "no"} stations named "{name}"; {remedy}')
    return found[0]


def _at(store: "Store", name: str, survey: str | None) -> list["Entry"]:
    entries = store.entries(station_id=station_named(store, name, survey).id)
    return [each for each in entries if each.role == "test" and each.rejection not in _RETIRED]
