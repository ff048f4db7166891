"""`fieldinv check`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv._base.units import System


@click.command()
@_options.files
@_options.plan
@_options.units
@_options.as_json
def command(files: tuple[Path, ...], plan_path: Path | None, system: "System | None", as_json: bool) -> None:
    """Read and check records, without inverting them.

    For a table, it first shows each column's role and unit, and accounts for every row. It ends with a
    summary of the warnings.
    """
    from fieldinv.model.plan import load_plan
    from fieldinv.survey.batch import Batch
    from fieldinv_tui.batch import explaining, print_batch

    plan = load_plan(plan_path) if plan_path else None
    batch = Batch(explaining(in_full=True, as_json=as_json), plan, system, briefly=not as_json)
    if print_batch(batch, files, as_json).failures:
        raise click.exceptions.Exit(1)
