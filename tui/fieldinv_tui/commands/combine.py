"""`fieldinv combine`."""

from pathlib import Path

import click

from fieldinv_tui.commands import _options


@click.command(short_help="Fit a drop and a hammer test at one place together.")
@_options.required_db
@click.option("--seed", type=click.IntRange(0), help="Analyse the records with this seed, and not their own.")
@_options.as_json
def command(db: Path, seed: int | None, as_json: bool) -> None:
    """Fit each station's drops together with the latest walkaway or SPA test at their place.

    A place is a chainage, or without one a station's name. A drop and a walkaway or an SPA share their
    thicknesses there. The moduli are those under the drop. The result becomes the station's answer.
    """
    from fieldinv._base.errors import AnalysisError, PlanError
    from fieldinv.model.plan import Plan
    from fieldinv.store import Store
    from fieldinv.survey.places import combine, places
    from fieldinv_tui.printing import print_answer, print_json, showing_progress, warn

    failed = False
    with Store(db, "write") as store:
        if not (found := list(places(store))):
            warn(f"Nothing to combine: {db} has no drop with a walkaway or an SPA test at the same place.")
        for place in found:
            try:
                with showing_progress() as progress:
                    result = combine(store, place, seed, progress)
            except (AnalysisError, PlanError) as error:
                failed = True
                warn(f"Error: {place.title('metric')}: {error}")
                continue
            if as_json:
                drops = store.drops(place.entries[0].station_id)
                records = [*drops.record_ids, *drops.taps]
                print_json(result, {"chainage": place.chainage, "records": records})
            else:
                system = Plan.from_toml(result.plan).units
                print_answer(result, system, place.title(system))
    if failed:
        raise click.exceptions.Exit(1)
