"""Choosing a survey, a file or a rig, and saving a plan."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from fieldinv._base.errors import FormatError
from fieldinv.io.exports.plans import write_plan
from fieldinv.model.plan import Plan
from fieldinv.survey.store import Survey
from fieldinv_tui.app import home, plan_editing, words
from fieldinv_tui.app.screens import questions
from fieldinv_tui.app.screens.dialogs import Chooser, Message
from fieldinv_tui.app.screens.page import PageHost
from fieldinv_tui.app.typed import Field
from fieldinv_tui.survey.rigs import SIMULATED_RIGS, choose_rig

Action = Callable[[], object]


def choose_survey(host: PageHost, then: Action) -> None:
    workspace = host.workspace

    def offer(surveys: list[Survey]) -> None:
        options: list[tuple[str, Action]] = [
            (_described(survey), partial(host.reopen, partial(workspace.choose, survey), then))
            for survey in reversed(surveys)
            if survey.stations
        ]
        real = home.default(simulated=False)
        if real.exists() and real != workspace.file.path:
            opened = partial(host.reopen, partial(workspace.open_file, real), then)
            options.append((f"Real records, in {words.file_name(real, 50)}", opened))
        options.append(("Another survey file…", partial(choose_file, host, then)))
        host.push_screen(Chooser("Choose a survey", options, lambda act: act()))

    host.jobs.start("store", "", lambda _: workspace.file.surveys(), offer)


def new_survey(host: PageHost) -> None:
    field = Field("name", "Name", hint="The name of a survey that is already in the file resumes it.")
    host.push_screen(questions.text("Begin a survey", field, "give it a name", host.measure))


def choose_file(host: PageHost, then: Action) -> None:
    def chosen(path: Path) -> Action:
        return partial(host.reopen, partial(host.workspace.open_file, path), then)

    host.push_screen(questions.file("Open a survey file", "", "It is made if it does not exist.", chosen))


def import_file(host: PageHost) -> None:
    def chosen(path: Path) -> Action:
        if not os.path.lexists(path):
            raise ValueError(f"there is no file {path}")
        left_out: list[str] = []

        def show() -> None:
            host.action_show_survey()
            if left_out:
                host.say(". ".join(left_out))

        return partial(
            host.reopen, lambda: left_out.extend(host.workspace.import_file(path)), show, "Importing"
        )

    host.push_screen(questions.file("Import a file", "", "Its format is recognised by its content.", chosen))


def choose_a_rig(host: PageHost, then: Action) -> None:
    def use(name: str) -> Action:
        return partial(host.reopen, partial(host.workspace.use_rig, choose_rig(name)), then)

    from_file = questions.file(
        "Open a rig file", "", "`fieldinv init --rig fwd-ni` writes one.", lambda path: use(str(path))
    )
    options: list[tuple[str, Action]] = [
        (f"{name:<20} {choose_rig(name).rig.name}", use(name)) for name in SIMULATED_RIGS
    ]
    options.append(("A rig file…", lambda: host.push_screen(from_file)))
    host.push_screen(Chooser("Choose a rig", options, lambda act: act()))


def save_plan(host: PageHost, plan: Plan, name: str, then: Action = bool) -> None:
    def write(path: Path) -> None:
        try:
            write_plan(plan, path)
        except FormatError as error:
            host.fail(str(error))
        else:
            host.say(f"Saved as {words.file_name(path.resolve(), 66)}")
            then()

    def chosen(path: Path) -> Action:
        if path.suffix.lower() != ".toml":
            path = path.with_name(f"{path.name}.toml")
        sure = Message("Replace the file?", f"{path} exists.", partial(write, path), trouble=False)
        return partial(host.push_screen, sure) if os.path.lexists(path) else partial(write, path)

    host.push_screen(questions.file("Save the plan", name, "", chosen))


def keep_layers(host: PageHost, suggested: Plan) -> None:
    """Save a profile's layers, and offer them to the survey."""
    plan, system = host.workspace.plan, host.look.system

    def offer() -> None:
        if suggested.test == plan.test:
            layered = plan_editing.with_layers(plan, suggested.as_dict()["layer"])
            said = words.plan(layered, system)
            use = partial(host.use_plan, layered)
            host.push_screen(Message("Saved. Use these layers in this survey too?", said, use, trouble=False))

    save_plan(host, suggested, "suggested.toml", offer)


def _described(survey: Survey) -> str:
    origin = ", imported" if survey.imported else ""
    return f"{words.line(survey.name)}  ({survey.test}, {words.counted(survey.stations, 'station')}{origin})"
