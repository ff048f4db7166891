"""`fieldinv import`: put files' records in a survey file, all or nothing."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv.model.plan import Plan
    from fieldinv.model.record import Record
    from fieldinv.survey.importing import Imported

_MOST_REMARKS = 8


@click.command()
@_options.files
@_options.required_db
@_options.plan
@click.option("--survey", metavar="NAME", help="The survey to add to. By default one for all imported files.")
@click.option("--replace", is_flag=True, help="Put each file in place of its earlier import.")
@click.option(
    "--replaces", metavar="NAME", help="The same, for one file that was imported under another name."
)
@click.option("--keep-both", is_flag=True, help="Add a file beside a differing earlier import of it.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a record.")
def command(
    files: tuple[Path, ...],
    db: Path,
    plan_path: Path | None,
    survey: str | None,
    replace: bool,
    replaces: str | None,
    keep_both: bool,
    as_json: bool,
) -> None:
    """Store the records of files, without analysing them.

    The format is recognised by content. A record that is already stored is not added again, and if any
    file is refused, nothing is stored. A plan is needed only for what a file does not say about itself.
    """
    from fieldinv.model.plan import load_plan
    from fieldinv.store import Store
    from fieldinv.survey.chainages import turning_point
    from fieldinv.survey.importing import Earlier, Import, import_files
    from fieldinv.survey.large import Spool
    from fieldinv.survey.plans import unused
    from fieldinv.survey.road.runs import runs_of
    from fieldinv_tui.batch import explain_cores
    from fieldinv_tui.printing import plain

    if keep_both and (replace or replaces):
        raise click.UsageError("give --replace or --keep-both, but not both")
    if replaces and len(files) > 1:
        raise click.UsageError("--replaces takes the place of one file; give one")
    earlier: Earlier = "replace" if replace or replaces else "keep" if keep_both else "refuse"
    plan, old_name = load_plan(plan_path) if plan_path else None, replaces and Path(replaces).name
    contents = Spool(_read_all(files, plan))
    if plan:
        explain_cores(plan, in_full=False, aside=as_json)
    imports = (Import(path.name, records, survey, earlier, old_name) for path, records, _ in contents)
    with Store(db, "create") as store:
        stored = import_files(store, imports, plan)
        if plan and (last := store.entry(stored[-1].ids[0])).test == plan.test:
            stored[-1].warnings += map(str, unused(store, last.survey_id, plan))
        surveys = dict.fromkeys(store.keys_of(done.ids[0])[0] for done in stored)
        if any(turning_point(run.stations) for key in surveys for run in runs_of(store.stations(key))):
            stored[-1].warnings.append(
                "the run turns back along its own road; see `fieldinv chainage --fold`"
            )
    for (path, records, account), done in zip(contents, stored, strict=True):
        if as_json:
            for record, key in zip(records, done.ids, strict=True):
                fields = ("source", "station", "drop", "simulated", "test")
                described = {name: getattr(record, name) for name in fields}
                click.echo(json.dumps({"id": key, "file": str(path)} | described))
        for line in _summary(path, records, account, done, plan):
            click.echo(plain(line), err=as_json)


def _read_all(files: Sequence[Path], plan: "Plan | None") -> Iterator[tuple[Path, list["Record"], list[str]]]:
    """Every file is tried before the store is touched, so that one run names all that are refused."""
    from fieldinv._base.errors import FormatError
    from fieldinv.io.readers.registry import read_explained
    from fieldinv_tui.accounts import account_lines
    from fieldinv_tui.printing import showing_progress

    refusals = []
    with showing_progress() as progress:
        for index, path in enumerate(files):
            progress(f"Reading {path.name}", index / len(files))
            try:
                records, account = read_explained(path, plan)
                yield path, records, account_lines(account)
            except FormatError as error:
                refusals.append(str(error))
    if refusals:
        raise FormatError("\n".join([*refusals, "Nothing was imported."]))


def _summary(
    path: Path, records: Sequence["Record"], account: list[str], done: "Imported", plan: "Plan | None"
) -> Iterator[str]:
    from fieldinv.analysis.pipeline import doubts_of
    from fieldinv_tui.printing import counted

    stations = len({record.station for record in records})
    known = f", {len(records) - done.added} already stored" if done.added < len(records) else ""
    holds = f"{counted(len(records), 'record')} at {counted(stations, 'station')}"
    yield f"{path}: {holds}; {done.added} added{known}"
    if done.replaced:
        yield f"  Replaced {counted(done.replaced, 'earlier record')}; now run `fieldinv reanalyse`"
    if done.restated:
        restated = counted(done.restated, "record")
        yield f"  The doubts about {restated} have changed; now run `fieldinv reanalyse`"
    if done.has_namesake:
        yield (
            "  Warning: another file of this name is stored too, and both count; "
            f"if this one corrects it, use --replaces {path.name}"
        )
    yield from (f"  Warning: {each}" for each in done.warnings)
    yield from (f"  {line}" for line in account)
    holding = doubts_of(records, plan)
    yield from (f"  No go until this is settled: {each}" for each in holding)
    remarks = Counter(f"Fault: {fault}" for record in records for fault in record.faults)
    said = {each.text for each in holding}
    findings = (each for record in records for each in record.findings)
    remarks.update(f"Warning: {each}" for each in findings if each.text not in said)
    for remark in list(remarks)[:_MOST_REMARKS]:
        yield f"  {remark}"
    if len(remarks) > _MOST_REMARKS:
        yield f"  and {len(remarks) - _MOST_REMARKS} more; `fieldinv check` lists them all"
