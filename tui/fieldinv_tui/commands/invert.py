"""`fieldinv invert`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv.units import System


@click.command()
@_options.files
@_options.required_plan
@_options.method
@_options.search
@_options.db
@_options.seed
@_options.units
@_options.as_json
def command(
    files: tuple[Path, ...],
    plan_path: Path,
    method: str | None,
    search: str,
    db: Path | None,
    seed: int,
    system: "System | None",
    as_json: bool,
) -> None:
    """Check, window, invert and judge each record.

    Hammer records of one line in several files are stacked. With --db, each record is stored
    before it is analysed, and each result before it is printed.
    """
    from fieldinv.pipeline import validate
    from fieldinv.plan import load_plan
    from fieldinv_tui.batch import Batch

    plan = load_plan(plan_path)
    validate(plan, method, search)
    with Batch(
        plan, system, as_json, inverting=True, method=method, search=search, seed=seed, db=db
    ) as batch:
        for _ in batch.run(files):
            pass
    if batch.failures:
        raise click.exceptions.Exit(1)
