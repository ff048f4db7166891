"""`fieldinv list`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv.store import Entry, Store, Survey

_COLUMNS = {"Id": 6, "Station": 10, "Drop": 4, "Method": 13, "Misfit": 6, "Verdict": 7, "At station": 10}
_UNKNOWN_OF_A_SKIP = (
    "seconds", "seed", "version", "station_verdict", "station_held_by", "station_decision",
    "changed_since_decision", "lot", "lot_verdict", "rejected",
)  # fmt: skip


@click.command()
@_options.required_db
@click.option("--survey", "name", metavar="NAME", help="Only this survey.")
@_options.as_json
def command(db: Path, name: str | None, as_json: bool) -> None:
    """List each stored record with its latest result.

    Seating drops, and the single blows behind a stack, are stored but not listed.
    """
    from fieldinv.store import Store
    from fieldinv_tui.printing import plain, warn

    with Store(db, "read") as store:
        surveys = store.surveys()
        chosen = [survey for survey in surveys if name in (None, survey.name)]
        if name is not None and not chosen:
            names = ", ".join(f'"{survey.name}"' for survey in surveys) or "none"
            raise click.ClickException(plain(f'{db} has no survey "{name}"; it has {names}'))
        if not any(survey.stations or store.strays(survey.id) for survey in surveys):
            warn(f"{db} holds no records yet.")
        elif as_json:
            _print_objects(store, chosen)
        else:
            for survey in chosen:
                _print_table(store, survey)


def _print_objects(store: "Store", surveys: Sequence["Survey"]) -> None:
    from fieldinv.model.result import Result
    from fieldinv.survey.lots import lots_of
    from fieldinv_tui.printing import print_json

    names = {survey.id: survey.name for survey in surveys}
    stations = store.stations()
    held = {each.id: each.held_by.as_json() for each in stations if each.held_by}
    decided = {each.id: each.decision.as_json() for each in stations if each.decision}
    changed = {each.id for each in stations if each.changed_since_decision}
    lots = {key: lot for survey in surveys for lot in lots_of(store, survey.id) for key in lot.stations}
    for entry in store.entries(surveys[0].id if len(surveys) == 1 else None):
        if entry.role != "test":
            continue
        result = entry.result or Result(
            entry.test, entry.station, entry.drop, entry.simulated, entry.id, source=entry.source
        )
        unanalysed = {} if entry.result else dict.fromkeys(["seconds", "seed", "version"])
        lot = lots.get(entry.station_id)
        stored = {
            "station_verdict": entry.station_verdict,
            "station_held_by": held.get(entry.station_id),
            "station_decision": decided.get(entry.station_id),
            "changed_since_decision": entry.station_id in changed,
            "lot": lot and lot.name,
            "lot_verdict": lot and lot.verdict,
            "survey": names[entry.survey_id],
            "chainage": entry.site.chainage,
            "lane": entry.site.lane,
            "rejected": entry.rejected,
            "skipped": None,
        }
        print_json(result, unanalysed | stored)
    for survey in surveys:
        for each in (each for each in stations if each.skipped and each.survey_id == survey.id):
            place = {"survey": survey.name, "chainage": each.chainage, "lane": each.lane}
            empty = Result(survey.test, each.name, 0, bool(survey.simulated))
            print_json(empty, dict.fromkeys(_UNKNOWN_OF_A_SKIP) | place | {"skipped": each.skipped})


def _print_table(store: "Store", survey: "Survey") -> None:
    from fieldinv.survey.beneath import changed_beneath
    from fieldinv_tui.printing import (
        counted,
        plain,
        print_advice,
        print_decisions,
        print_held_back,
        print_lots,
        unplaced,
    )

    stations = counted(survey.stations, "station")
    mark = "  SIMULATED" if survey.simulated else ""
    click.secho(plain(f"{survey.name} ({survey.test}, {stations}){mark}"), bold=True)
    click.echo(_line([*_COLUMNS, ""]))
    source, has_static = None, False
    for entry in store.entries(survey.id):
        if entry.role == "test":
            if survey.imported and entry.source != source:
                click.echo(_line([f"From {entry.source or 'a file'}"]))
            source = entry.source
            has_static |= bool(entry.result and entry.result.method == "static")
            click.echo(_line(_cells(entry)))
    visited = store.stations(survey.id)
    for each in (each for each in visited if not each.records):
        remarks = [each.why_untested, each.lane and f"lane {each.lane}", each.note and f"note: {each.note}"]
        click.echo(_line(["-", each.name, *"-----", "; ".join(filter(None, remarks))]))
    if has_static:
        click.echo(
            "The static method's moduli are the conventional ones, and the real stiffness may be lower."
        )
    print_held_back(visited)
    print_advice(store, visited)
    if strays := store.strays(survey.id):
        click.echo(_line([unplaced(len(strays))]))
    print_decisions(visited)
    print_lots(store, survey.id)
    if changed := changed_beneath(store, survey.id):
        click.echo(f"Out of date: {changed}")
    click.echo()


def _cells(entry: "Entry") -> list[str]:
    from fieldinv._base import units
    from fieldinv_tui.printing import caveats

    result = entry.result
    remarks = [
        entry.rejected and f"rejected: {entry.rejected}",
        result.reason if result else "not analysed",
        *(each.text for each in caveats(result)),
        entry.site.lane and f"lane {entry.site.lane}",
        entry.site.note and f"note: {entry.site.note}",
    ]
    return [
        str(entry.id),
        entry.station,
        str(entry.drop),
        (result and result.method) or "-",
        units.misfit(result.misfit) if result and result.misfit is not None else "-",
        ((result and result.verdict) or "-").upper(),
        (entry.station_verdict or "-").upper(),
        "; ".join(filter(None, remarks)),
    ]


def _line(cells: Sequence[str]) -> str:
    from fieldinv_tui.printing import plain

    padded = (cell.ljust(width) for cell, width in zip(cells, [*_COLUMNS.values(), 0], strict=False))
    return "  " + plain(" ".join(padded)).replace("\n", " ").replace("\t", " ").rstrip()
