"""`fieldinv init`."""

from pathlib import Path

import click

_TESTS = ("fwd", "walkaway", "spa", "harmonic", "settlement", "lwd")
_EXAMPLES = (*_TESTS, "dipping")


@click.command()
@click.argument("path", required=False, type=click.Path(path_type=Path))
@click.option(
    "--plan", type=click.Choice(_TESTS), is_flag=False, flag_value="fwd", help="A plan for this test."
)
@click.option(
    "--rig",
    metavar="NAME",
    is_flag=False,
    flag_value="fwd-ni",
    help="A rig: fwd-ni, fwd-serial, spa-ni, walkaway-ni or walkaway-serial.",
)
@click.option(
    "--example",
    type=click.Choice(_EXAMPLES),
    is_flag=False,
    flag_value="fwd",
    help="A folder with a record and its plan.",
)
def command(path: Path | None, plan: str | None, rig: str | None, example: str | None) -> None:
    """Write a commented plan, rig or example to start from.

    With no option, writes an FWD plan to plan.toml. No file is ever overwritten.
    """
    if sum(choice is not None for choice in (plan, rig, example)) > 1:
        raise click.UsageError("give one of --plan, --rig and --example")
    if not (plan or rig or example) and str(path).lower() in _TESTS:
        raise click.UsageError(f"for a {path} plan, run `fieldinv init --plan {path}`")
    if example:
        _write_example(example, path or Path(f"{example}-example"))
        return
    from fieldinv._base.output import write_text
    from fieldinv_tui.survey.rigs import plan_text, rig_text

    path = path or Path("rig.toml" if rig else "plan.toml")
    if rig:
        text = rig_text(rig)
    elif plan in ("harmonic", "settlement", "lwd"):
        text = _example_file(plan, "plan.toml")
    else:
        text = plan_text(plan or "fwd")
    write_text(path, text, overwrite=False)
    click.echo(f"Wrote {path}. Edit it, then give it with {'--rig' if rig else '--plan'}.")


def _write_example(name: str, folder: Path) -> None:
    from fieldinv._base.errors import FormatError
    from fieldinv._base.output import write_text

    try:
        folder.mkdir(parents=True)
    except FileExistsError:
        raise FormatError(
            f"{folder} exists already, and was left as it is; "
            f"name another folder, as in `fieldinv init --example {name} FOLDER`"
        ) from None
    except OSError as error:
        raise FormatError(f"{folder}: cannot be made: {error.strerror}; name another folder") from None
    for file in ("plan.toml", "record.csv"):
        write_text(folder / file, _example_file(name, file))
    record, plan = (_as_typed(folder / file) for file in ("record.csv", "plan.toml"))
    click.echo(f"Wrote {folder}. Try:\n  fieldinv invert {record} --plan {plan}")


def _as_typed(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def _example_file(name: str, file: str) -> str:
    from importlib.resources import files

    return files("fieldinv").joinpath("examples", name, file).read_text(encoding="utf-8")
