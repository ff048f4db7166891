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
    """Read and check records, without inverting them."""
    from fieldinv.model.plan import load_plan
    from fieldinv_tui.batch import Batch

    with Batch(load_plan(plan_path) if plan_path else None, system, as_json) as batch:
        for _ in batch.run(files):
            pass
    if batch.failures:
        raise click.exceptions.Exit(1)
