"""A bare `fieldinv`: the field app in a terminal, and a short simulated survey without one."""

import gc
import os
import sys
from pathlib import Path

import click

from fieldinv._base.errors import FieldinvError

_PATIENCE = 3.0
# By default a busy thread keeps the interpreter for 5 ms each time that the screen's thread asks for it.
_SWITCH_SECONDS = 0.0005


def launch(rig: str | None, plan_path: Path | None, db: Path | None) -> None:
    if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout)):
        from fieldinv_tui.survey.headless import print_short_survey

        print_short_survey(rig, plan_path, db)
        return
    from fieldinv_tui.app.starting import prepare
    from fieldinv_tui.printing import plain

    app = prepare(rig, plan_path, db)
    tune_interpreter()
    try:
        app.run()
    finally:
        stopped, store = app.jobs.close(_PATIENCE), app.workspace.store
        app.workspace.close()
    if app.fault:
        raise FieldinvError(app.fault)
    if store:
        click.echo(plain(f"The records are in {store.path}"))
    if not stopped:
        os._exit(0)  # a compilation cannot be interrupted, and all is safely stored


def tune_interpreter() -> None:
    """Keep the keys quick while other threads compute."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()
