"""`fieldinv export`."""

from pathlib import Path
from typing import Any

import click

from fieldinv_tui.commands import _options


@click.command()
@click.argument("target", metavar="FILE", type=click.Path(path_type=Path))
@_options.required_db
@click.option(
    "--format",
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
def command(target: Path, db: Path, plan_path: Path | None, **options: Any) -> None:
    """Write records and results for other programs.

    CSV, xlsx, JSON and GeoJSON hold the latest results; PDDX and F25 hold the peaks of FWD drops; raw
    records import again unchanged.
    """
    from fieldinv.io.exports import export
    from fieldinv_tui.printing import plain, showing_progress

    with showing_progress() as progress:
        done = export(db, target, plan=plan_path, progress=progress, **options)
    noun = done.of.removesuffix("s") if done.count == 1 else done.of
    click.echo(plain("\n".join([f"Wrote {done.count} {noun} to {target}", *done.remarks])))
