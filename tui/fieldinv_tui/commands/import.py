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

_MOST_REMARKS = 8


@click.command()
@_options.files
@_options.required_db
@_options.plan
@click.option("--survey", metavar="NAME", help="The survey to add to. By default one for all imported files.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a record.")
def command(
    files: tuple[Path, ...], db: Path, plan_path: Path | None, survey: str | None, as_json: bool
) -> None:
    """Store the records of files, without analysing them.

    The format is recognised by content. A record that is already stored is not added again, and if any
    file is refused, nothing is stored. A plan is needed only for what a file does not say about itself.
    """
    from fieldinv.model.plan import load_plan
    from fieldinv.survey.road_plans import adopt
    from fieldinv.survey.store import Store
    from fieldinv_tui.printing import plain

    plan = load_plan(plan_path) if plan_path else None
    contents = _read_all(files, plan)
    stored = []
    with Store(db, "create") as store, store.batch():
        for path, records in contents:
            before = store.count()
            ids = store.add_file(records, survey)
            if plan and plan.along.varies and records[0].test == plan.test:
                adopt(store, store.entry(ids[0]).survey_id, plan)
            stored.append((path, records, ids, store.count() - before))
    for path, records, ids, added in stored:
        if as_json:
            for record, key in zip(records, ids, strict=True):
                named = {"id": key, "file": str(path), "station": record.station, "drop": record.drop}
                click.echo(json.dumps(named | {"simulated": record.simulated, "test": record.test}))
        for line in _summary(path, records, added):
            click.echo(plain(line), err=as_json)


def _read_all(files: Sequence[Path], plan: "Plan | None") -> list[tuple[Path, list["Record"]]]:
    """Every file is tried before the store is touched, so that one run names all that are refused."""
    from fieldinv._base.errors import FormatError
    from fieldinv.io.formats import read
    from fieldinv_tui.printing import showing_progress

    contents, refusals = [], []
    with showing_progress() as progress:
        for index, path in enumerate(files):
            progress(f"Reading {path.name}", index / len(files))
            try:
                contents.append((path, read(path, plan)))
            except FormatError as error:
                refusals.append(str(error))
    if refusals:
        raise FormatError("\n".join([*refusals, "Nothing was imported."]))
    return contents


def _summary(path: Path, records: Sequence["Record"], added: int) -> Iterator[str]:
    stations = len({record.station for record in records})
    known = f", {len(records) - added} already stored" if added < len(records) else ""
    holds = f"{_counted(len(records), 'record')} at {_counted(stations, 'station')}"
    yield f"{path}: {holds}; {added} added{known}"
    remarks = Counter(f"Fault: {fault}" for record in records for fault in record.faults)
    remarks.update(f"Warning: {doubt}" for record in records for doubt in record.doubts)
    for remark in list(remarks)[:_MOST_REMARKS]:
        yield f"  {remark}"
    if len(remarks) > _MOST_REMARKS:
        yield f"  and {len(remarks) - _MOST_REMARKS} more; `fieldinv check` lists them all"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
