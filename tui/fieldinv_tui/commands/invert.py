"""`fieldinv invert`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv.result import Result
    from fieldinv.units import System


@click.command()
@_options.files
@_options.required_plan
@_options.method
@_options.search
@_options.db
@_options.seed
@click.option("--plot", type=_options.FILE, help="Save a figure of the one record, as PNG, SVG or PDF.")
@click.option("--save-plan", type=_options.FILE, help="Save the layers that the profile method suggests.")
@_options.units
@_options.as_json
def command(
    files: tuple[Path, ...],
    plan_path: Path,
    method: str | None,
    search: str,
    db: Path | None,
    seed: int,
    plot: Path | None,
    save_plan: Path | None,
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
    from fieldinv_tui.printing import warn

    plan = load_plan(plan_path)
    validate(plan, method, search)
    if plot:
        from fieldinv.report.figure import check_target

        check_target(plot)
    with Batch(
        plan, system, as_json, inverting=True, method=method, search=search, seed=seed, db=db
    ) as batch:
        count, last = 0, None
        for result in batch.run(files):
            count, last = count + 1, result
    if last is not None and (plot or save_plan):
        if count > 1:
            warn(f"There were {count} records; the last is saved. `fieldinv report` shows them all.")
        _save(last, plot, save_plan, system or plan.units)
    if batch.failures:
        raise click.exceptions.Exit(1)


def _save(result: "Result", plot: Path | None, plan: Path | None, system: "System") -> None:
    if plot:
        from fieldinv.report import save_figure

        save_figure(result, plot, system)
    if plan:
        from fieldinv.methods.profile import suggested_plan
        from fieldinv.output import write_text

        write_text(plan, suggested_plan(result).as_toml(), overwrite=False)
