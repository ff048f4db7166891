"""`fieldinv report`."""

from pathlib import Path
from typing import Any

import click

from fieldinv_tui.commands import _options


@click.command()
@click.argument("target", metavar="[FILE]", required=False, type=click.Path(path_type=Path))
@_options.required_db
@click.option("--survey", metavar="NAME", help="Only this survey.")
@click.option("--title", help="By default the road under [project], or else the survey's name.")
@click.option(
    "--detail",
    type=click.Choice(["worst", "flagged", "all", "none"]),
    default="worst",
    help="Which stations get a part in the appendix: by default the two worst; flagged are all but go.",
)
@click.option("--before", metavar="NAME|FILE", help="Compare with this earlier survey, or survey file.")
@_options.units
@_options.overwrite
def command(target: Path | None, db: Path, **options: Any) -> None:
    """Write a survey's report as one HTML file.

    It needs no network, and a browser prints it to PDF. By default FILE is the survey file's name with .html.
    """
    from fieldinv.io.report import write_report
    from fieldinv_tui.printing import plain, showing_progress

    target = target or db.with_suffix(".html")
    with showing_progress() as progress:
        write_report(db, target, progress=progress, **options)
    click.echo(plain(f"Wrote {target} ({target.stat().st_size / 1e6:.2f} MB)"))
