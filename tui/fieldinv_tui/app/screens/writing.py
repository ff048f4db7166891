"""Writing a report, an export or a backup of the survey that is open."""

import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from fieldinv._base.errors import StoreError
from fieldinv._base.output import is_foreign, refuse_target
from fieldinv.store import Store, Survey
from fieldinv.store.backup import dated_name
from fieldinv_tui.app import typed, words
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.screens.dialogs import Action, Message, menu
from fieldinv_tui.app.screens.form import Form
from fieldinv_tui.app.screens.page import PageHost
from fieldinv_tui.app.typed import Field

Given: TypeAlias = Mapping[str, Any]
"""The arguments that every writer takes: the `survey`, the `system` of units, and `progress`."""
Writer: TypeAlias = Callable[[Store, Path, Given], str]
"""Writes a file, and returns anything more that the user should know."""

_UNFIT_FOR_A_NAME, _LONGEST_NAME = re.compile(r'[\x00-\x1f<>:"/\\|?*]'), 60
"""Of a file, on Windows."""
_DETAILS: dict[str, Any] = {"the two worst": "worst", "all but go": "flagged", "all": "all", "none": "none"}


def offer(host: PageHost) -> None:
    options: list[tuple[str, Action]] = [
        ("Report   a web page for the client, which a browser prints to PDF", partial(report, host)),
        ("Export   a workbook, or a file for another program", partial(export, host)),
        ("Backup   a checked copy of the whole survey file", partial(backup, host)),
    ]
    if _survey(host):
        host.push_screen(menu("Write a file", options))


def _survey(host: PageHost) -> Survey | None:
    if host.workspace.chosen is None:
        host.say("There is nothing to write yet.")
    return host.workspace.chosen


def report(host: PageHost) -> None:
    if not _survey(host):
        return
    file = host.workspace.file.path

    def submit(values: dict[str, str]) -> Action:
        def write(store: Store, path: Path, given: Given) -> str:
            from fieldinv.io.report import write_report

            detail, before = _DETAILS[values["detail"]], values["before"].strip("\"'") or None
            write_report(store, path, detail=detail, before=before, overwrite=True, **given)
            return "Open it in a browser, and print it to PDF."

        path = _beside(file, values["file"])
        if path.suffix.lower() not in (".html", ".htm"):
            path = path.with_name(f"{path.name}.html")
        return _replacing(host, path, "Writing the report", write)

    details = "For the client's details, press p on the survey and choose Project."
    earlier = "The name of an earlier survey, or its file. It may be left empty."
    fields = [
        Field("file", "File", f"{file.stem}.html", f"{_where(file)} {details}"),
        Field("detail", "Stations in full", next(iter(_DETAILS)), "They go in the appendix.", list(_DETAILS)),
        Field("before", "Compare with", hint=earlier),
    ]
    host.push_screen(Form("Write the report", fields, submit))


def export(host: PageHost) -> None:
    if not _survey(host):
        return
    file = host.workspace.file.path

    def submit(values: dict[str, str]) -> Action:
        def write(store: Store, path: Path, given: Given) -> str:
            from fieldinv.io import exports

            return " ".join(
                exports.export(store, path, table=values["table"], overwrite=True, **given).remarks
            )

        return _replacing(host, _beside(file, values["file"]), "Exporting", write)

    from fieldinv.io.exports.tables import TABLES

    endings = "Its ending chooses the format: xlsx, csv, json, geojson, pddx, f25 or zip."
    fields = [
        Field("file", "File", f"{file.stem}.xlsx", f"{endings} {_where(file)}"),
        Field("table", "Table", TABLES[0], "Only for csv; a workbook has them all.", TABLES),
    ]
    host.push_screen(Form("Export the survey", fields, submit))


def backup(host: PageHost) -> None:
    if not _survey(host):
        return
    file = host.workspace.file.path

    def write(store: Store, path: Path, given: Given) -> str:
        store.backup(path, given["progress"])
        return "The copy was checked."

    def submit(values: dict[str, str]) -> Action:
        path = _beside(file, values["file"])
        path = path / dated_name(file) if path.is_dir() else path
        if os.path.lexists(path):
            raise ValueError(f"{path} exists, and a backup replaces nothing; choose another name")
        refuse_target(path)
        return partial(_start, host, path, "Backing up", write)

    hint = f"A new file, or a folder such as a memory stick's. {_where(file)}"
    host.push_screen(Form("Back up the survey file", [Field("file", "To", dated_name(file), hint)], submit))


def end_day(host: PageHost) -> None:
    """Write the backup, the workbook and the report into the job's folder. No earlier file is replaced."""
    if not (survey := _survey(host)):
        return
    workspace = host.workspace
    name = _UNFIT_FOR_A_NAME.sub("-", survey.name).strip(". ")[:_LONGEST_NAME].strip(". ") or "job"
    folder = workspace.file.path.parent / name

    def write(store: Store, _: Path, given: Given) -> str:
        from fieldinv.io.exports import export
        from fieldinv.io.report import write_report

        backup = folder / dated_name(Path(f"{name}.db"))
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise StoreError(f"the folder {folder} cannot be made: {error.strerror}") from None
        store.backup(backup, given["progress"])
        export(store, backup.with_suffix(".xlsx"), **given)
        write_report(store, backup.with_suffix(".html"), **given)
        live, strays = workspace.survey, len(store.strays(survey.id))
        said = [
            "It holds the report, the workbook and a checked backup.",
            f"Station {live.station} is not finished." if live and live.taken and not live.finished else "",
            f"{words.unplaced(strays)}. Once that is settled, press E again." * bool(strays),
            "Some results are under an earlier plan. To renew them, press s, then y."
            * any(each.other_plan for each in workspace.freshness()),
        ]
        return "\n".join(filter(None, said))

    _start(host, folder, "Ending the day", write)


def _where(file: Path) -> str:
    return f"A bare name is in {words.file_name(file.resolve().parent, 40)}."


def _beside(file: Path, written: str) -> Path:
    return file.parent / typed.path(written)


def _replacing(host: PageHost, path: Path, label: str, write: Writer) -> Action:
    refuse_target(path, overwrite=True)  # the question below asks for that
    warning = (
        " It is not as fieldinv wrote it, and all that it holds would be lost." if is_foreign(path) else ""
    )
    return asking_to_replace(host, path, partial(_start, host, path, label, write), warning)


def asking_to_replace(host: PageHost, path: Path, write: Action, warning: str = "") -> Action:
    question = Message("Replace the file?", f"{path} exists.{warning}", write, trouble=bool(warning))
    return partial(host.push_screen, question) if os.path.lexists(path) else write


def _start(host: PageHost, path: Path, label: str, write: Writer) -> None:
    """It waits for any analysis in hand, so that it holds that result."""
    survey, system = host.workspace.chosen, host.look.system

    def work(job: Job) -> str:
        host.workspace.catch_up(job.progress)
        return write(
            host.workspace.file,
            path,
            {"survey": survey and survey.name, "system": system, "progress": job.progress},
        )

    def done(remark: str) -> None:
        host.tell("Written", f"Wrote {path.resolve()}\n\n{remark}".strip())

    host.jobs.start("analysis", label, work, done)
