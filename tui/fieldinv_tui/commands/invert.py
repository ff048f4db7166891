"""`fieldinv invert`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv.model.methods import METHOD_NAMES
from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv._base.units import System
    from fieldinv.model.result import Result


@click.command()
@_options.files
@_options.required_plan
@_options.method
@_options.search
@_options.db
@_options.seed
@click.option("--plot", type=_options.FILE, help="Save a figure of the one record, as PNG, SVG, PDF or JPEG.")
@click.option("--save-plan", type=_options.FILE, help="Save the layers that the profile method suggests.")
@_options.units
@_options.as_json
@_options.overwrite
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
    overwrite: bool,
) -> None:
    """Check, window, invert and judge each record.

    Hammer records of one line in several files are stacked. With --db, each record is stored
    before it is analysed, and each result before it is printed.
    """
    from fieldinv.analysis.pipeline import validate
    from fieldinv.model.plan import load_plan
    from fieldinv.survey.batch import Batch
    from fieldinv.survey.road.echo_points import EchoMap
    from fieldinv_tui.batch import explaining, print_batch
    from fieldinv_tui.printing import warn

    if plan_path.suffix.lower() != ".toml" and all(file.suffix.lower() == ".toml" for file in files):
        raise click.UsageError(f"the record and the plan look swapped; give --plan {files[0]}")
    plan = load_plan(plan_path)
    validate(plan, method, search)
    if save_plan:
        _refuse_to_save(save_plan, method or plan.method or METHOD_NAMES[plan.test][0])
    if plot:
        from fieldinv.io.report.figure import check_target

        check_target(plot, overwrite)
    read = explaining(in_full=False, as_json=as_json)
    batch = Batch(read, plan, system, inverting=True, method=method, search=search, seed=seed, db=db)
    printed = print_batch(batch, files, as_json)
    if plot and (echo_map := EchoMap.of(printed.echo_points)):
        from fieldinv.io.report.charts import save_echo_map

        save_echo_map(echo_map, plot, system or plan.units, overwrite)
        warn(f"Wrote {plot}")
    elif printed.last and (plot or save_plan):
        if (count := printed.verdicts.total()) > 1:
            warn(f"There were {count} records; the last is saved. `fieldinv report` shows them all.")
        _save(printed.last, plot, save_plan, system or plan.units, overwrite)
    if printed.failures:
        raise click.exceptions.Exit(1)


def _refuse_to_save(path: Path, method: str | None) -> None:
    """Say before a long analysis what would stop its layers from being saved."""
    from fieldinv._base.errors import FormatError
    from fieldinv._base.output import refuse_target

    if method != "profile":
        raise click.UsageError(
            "--save-plan needs --method profile (or the plan's method), which alone suggests layers"
        )
    if path.is_file():
        raise FormatError(f"{path} exists already, and was left as it is; choose another name")
    refuse_target(path)


def _save(result: "Result", plot: Path | None, plan: Path | None, system: "System", overwrite: bool) -> None:
    from fieldinv_tui.printing import warn

    if plot:
        from fieldinv.io.report import save_figure

        save_figure(result, plot, system, overwrite=overwrite)
        warn(f"Wrote {plot}")
    if plan:
        from fieldinv._base.output import write_text
        from fieldinv.methods.profile import suggested_plan

        write_text(plan, suggested_plan(result).as_toml(), overwrite=False)
        warn(f"Wrote {plan}")
