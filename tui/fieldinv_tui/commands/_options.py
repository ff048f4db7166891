"""The options that several commands share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from fieldinv.model.methods import METHOD_NAMES, SEARCHES

FILE = click.Path(dir_okay=False, path_type=Path)


class _PlanFile(click.Path):
    def get_missing_message(self, param: click.Parameter, ctx: click.Context | None) -> str:
        return "A plan names the layers; `fieldinv init` writes one to edit."


class _SurveyFile(click.Path):
    def get_missing_message(self, param: click.Parameter, ctx: click.Context | None) -> str:
        return "Name the survey file, as in --db road.db."


def quantity(kind: str, many: bool = False) -> Callable[[str], object]:
    """Reads a number with its unit as SI; with `many`, a list such as "310; 250 um"."""

    def read(written: str) -> object:
        from fieldinv._base import units
        from fieldinv_tui.app import typed

        parts = typed.listed(written) if many else [written]
        unit, dimension = typed.unit_after(parts[-1]) if parts else "", units.KINDS[kind].dimension
        try:
            found = [units.parse(typed.with_unit(part, unit), dimension) for part in parts]
        except ValueError as error:
            raise click.BadParameter(str(error)) from None
        if kind != "chainage" and min(found, default=0) <= 0:
            raise click.BadParameter(f"expected a value above zero, got {written!r}")
        return found if many else found[0]

    return read


files = click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path))
_plan = partial(click.option, "--plan", "plan_path", help="The plan: layers, geometry and acceptance rules.")
plan = _plan(type=FILE)
required_plan = _plan(type=_PlanFile(dir_okay=False, path_type=Path), required=True)
db = click.option("--db", type=FILE, help="The survey file (SQLite); made when it does not exist.")
required_db = click.option(
    "--db", type=_SurveyFile(dir_okay=False, path_type=Path), required=True, help="The survey file (SQLite)."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a record, in SI.")
method = click.option(
    "--method",
    type=click.Choice(list(dict.fromkeys(name for names in METHOD_NAMES.values() for name in names))),
    metavar="NAME",
    help="; ".join(f"{test}: {', '.join(names)}" for test, names in METHOD_NAMES.items())
    + ". By default the plan's, or else the first that the record allows: dynamic for histories, peaks for "
    "a basin. Both give real moduli, with the conventional ones beside them; static gives those alone.",
)
search = click.option(
    "--search",
    type=click.Choice(SEARCHES),
    default="auto",
    metavar="NAME",
    help=f"{', '.join(SEARCHES)}. By default auto, the fastest that is reliable.",
)
seed = click.option(
    "--seed",
    type=click.IntRange(0, 2**63 - 1),
    default=0,
    metavar="N",
    help="The same seed gives the same answer.",
)
_units = partial(click.option, "--units", "system", type=click.Choice(["metric", "us"], case_sensitive=False))
units = _units(help="By default the plan's.")
units_or_metric = _units(default="metric", help="By default metric.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace a file that is not as fieldinv wrote it.")
