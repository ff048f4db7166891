"""Choosing a survey, a file or a rig."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fieldinv.store import Survey
from fieldinv_tui.app import words
from fieldinv_tui.app.screens import questions
from fieldinv_tui.app.screens.dialogs import Chooser
from fieldinv_tui.app.screens.form import Field
from fieldinv_tui.survey.rigs import SIMULATED_RIGS, choose_rig

if TYPE_CHECKING:
    from fieldinv_tui.app.application import FieldApp

Action = Callable[[], object]


def choose_survey(app: "FieldApp", then: Action) -> None:
    workspace = app.workspace

    def offer(surveys: list[Survey]) -> None:
        options: list[tuple[str, Action]] = [
            (_described(survey), partial(app.reopen, partial(workspace.choose, survey), then))
            for survey in reversed(surveys)
            if survey.stations
        ]
        options.append(("Another survey file…", partial(choose_file, app, then)))
        app.push_screen(Chooser("Choose a survey", options, lambda act: act()))

    app.jobs.start("store", "", lambda _: workspace.file.surveys(), offer)


def new_survey(app: "FieldApp") -> None:
    field = Field("name", "Name", hint="The name of a survey that is already in the file resumes it.")
    app.push_screen(questions.text("Begin a survey", field, "give it a name", app.measure))


def choose_file(app: "FieldApp", then: Action) -> None:
    def chosen(path: Path) -> Action:
        return partial(app.reopen, partial(app.workspace.open_file, path), then)

    app.push_screen(questions.file("Open a survey file", "", "It is made if it does not exist.", chosen))


def import_file(app: "FieldApp") -> None:
    def chosen(path: Path) -> Action:
        if not path.is_file():
            raise ValueError(f"there is no file {path}")
        return partial(
            app.reopen, partial(app.workspace.import_file, path), app.action_show_survey, "Importing"
        )

    app.push_screen(questions.file("Import a file", "", "Its format is recognised by its content.", chosen))


def choose_a_rig(app: "FieldApp", then: Action) -> None:
    def use(name: str) -> Action:
        return partial(app.reopen, partial(app.workspace.use_rig, choose_rig(name)), then)

    from_file = questions.file(
        "Open a rig file", "", "`fieldinv init` writes one.", lambda path: use(str(path))
    )
    options: list[tuple[str, Action]] = [
        (f"{name:<20} {choose_rig(name).rig.name}", use(name)) for name in SIMULATED_RIGS
    ]
    options.append(("A rig file…", lambda: app.push_screen(from_file)))
    app.push_screen(Chooser("Choose a rig", options, lambda act: act()))


def _described(survey: Survey) -> str:
    origin = ", imported" if survey.imported else ""
    return f"{words.line(survey.name)}  ({survey.test}, {words.counted(survey.stations, 'station')}{origin})"
