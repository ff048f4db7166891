"""`fieldinv backup`."""

from pathlib import Path

import click

from fieldinv_tui.commands import _options


@click.command()
@click.argument("target", required=False, type=click.Path(path_type=Path))
@_options.required_db
def command(target: Path | None, db: Path) -> None:
    """Copy a survey file safely, even during a survey.

    TARGET is a new file, or a folder in which the copy is named after the survey file and the time.
    By default it is the survey file's own folder. The copy is checked, and replaces nothing.
    """
    from fieldinv.store import Store
    from fieldinv.store.backup import dated_name
    from fieldinv_tui.printing import counted, plain, showing_progress

    target = target or db.parent
    if target.is_dir():
        target /= dated_name(db)
    with Store(db, "read") as store, showing_progress() as progress:
        store.backup(target, progress)
    with Store(target, "read") as copy:
        count = copy.count()
    click.echo(plain(f"Copied {counted(count, 'record')} to {target}"))
