"""`fieldinv export`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv._base.units import System


@click.command()
@click.argument("target", metavar="FILE", type=click.Path(path_type=Path))
@_options.required_db
@click.option(
    "--format",
    "format_name",
    metavar="NAME",
    help="csv, xlsx, json, geojson, pddx, f25 or raw. By default as FILE's extension says; .zip is raw.",
)
@click.option("--survey", metavar="NAME", help="Only this survey.")
@click.option(
    "--table",
    default="records",
    metavar="NAME",
    help="For CSV: records (the default), summary, stations, lots, sections, checks, profiles or device.",
)
@click.option("--plan", "plan_path", type=_options.FILE, help="For the geometry that the records lack.")
@_options.units
@_options.overwrite
def command(
    target: Path,
    db: Path,
    format_name: str | None,
    survey: str | None,
    table: str,
    plan_path: Path | None,
    system: "System | None",
    overwrite: bool,
) -> None:
    """Write records and results for other programs.

    CSV, xlsx, JSON and GeoJSON hold the latest results; PDDX and F25 hold the peaks of FWD drops; raw
    records import again unchanged.
    """
    from fieldinv.io.exports import export
    from fieldinv.model.plan import load_plan
    from fieldinv_tui.printing import plain, showing_progress

    plan = load_plan(plan_path) if plan_path else None
    with showing_progress() as progress:
        done = export(
            db,
            target,
            format=format_name,
            survey=survey,
            table=table,
            plan=plan,
            system=system,
            overwrite=overwrite,
            progress=progress,
        )
    noun = done.of.removesuffix("s") if done.count == 1 else done.of
    click.echo(plain("\n".join([f"Wrote {done.count} {noun} to {target}", *done.remarks])))
