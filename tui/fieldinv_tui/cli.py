"""The `fieldinv` command: the app when bare, and the commands in `commands/`."""

import atexit
import gc
import io
import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import click

from fieldinv._base.errors import FieldinvError
from fieldinv._base.output import guarding_inputs
from fieldinv._base.version import VERSION
from fieldinv_tui import commands
from fieldinv_tui.commands import _options
from fieldinv_tui.stopping import interrupt_on_signals, stops_explained

_US_SPELLINGS = {"reanalyze": "reanalyse", "neighborhood": "neighbourhood"}


def _normalised(word: str) -> str:
    """Commands, options and their choices are taken in any letter case, and in either spelling."""
    return _US_SPELLINGS.get(word.lower(), word.lower())


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__) if module.name[0] != "_"]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"{commands.__name__}.{cmd_name}").command
        command.name = cmd_name
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word, names = args[0], self.list_commands(ctx)
        if _normalised(word) not in names and not word.startswith("-") and not ctx.resilient_parsing:
            from fieldinv.model.plan.fields import suggestion

            analyse = f"to analyse that file, run `fieldinv invert {word} --plan PLAN`"
            ctx.fail(f"no command {word!r}; {analyse if Path(word).suffix else suggestion(word, names)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        try:
            with stops_explained(ctx):
                return super().invoke(ctx)
        except FieldinvError as error:
            from fieldinv_tui.printing import plain

            raise click.ClickException(plain(str(error))) from error


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "token_normalize_func": _normalised},
    epilog="To try it on a file: fieldinv init --example",
)
@click.option("--rig", help="A rig file, or a simulated rig such as sim:fwd-ni. By default what is attached.")
@_options.plan
@_options.db
@click.version_option(VERSION, prog_name="fieldinv")
@click.pass_context
def cli(ctx: click.Context, rig: str | None, plan_path: Path | None, db: Path | None) -> None:
    """Pavement layer moduli with honest intervals, before the plate lifts.

    With no command, opens the field app; with no device attached, on a simulated road.
    """
    if ctx.invoked_subcommand is None:
        from fieldinv_tui.launch import launch

        launch(rig, plan_path, db)
    elif rig or plan_path or db:
        raise click.UsageError(
            f"give --rig, --plan and --db after the command: fieldinv {ctx.invoked_subcommand} ..."
        )
    else:
        ctx.with_resource(guarding_inputs())


def main() -> None:
    interrupt_on_signals()
    # The matrices are small, and starting BLAS threads costs more than they ever give back.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A file's records are many and all stay in use, so Python's frequent hunts for garbage only waste time.
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)  # and so do those as it exits
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe cannot carry every character
    from fieldinv._base.log import log_unexpected, start_logging

    start_logging()
    try:
        cli(prog_name="fieldinv")
    except Exception as error:
        from fieldinv_tui.printing import warn

        warn(f"Error: {log_unexpected(error)}")
        sys.exit(1)
