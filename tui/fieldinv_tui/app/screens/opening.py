"""Choosing a survey, a file or a rig, and saving a plan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from fieldinv._base.errors import AlreadyImported, FormatError, PlanError
from fieldinv.io.exports.plans import write_plan
from fieldinv.model.plan import Plan, load_plan
from fieldinv.store import Survey
from fieldinv.survey.importing import Earlier
from fieldinv_tui.app import home, plan_editing, table_answers, typed, words
from fieldinv_tui.app.plan_job import JobForm
from fieldinv_tui.app.screens.browser import FileBrowser
from fieldinv_tui.app.screens.dialogs import Action, Message, menu
from fieldinv_tui.app.screens.form import Form
from fieldinv_tui.app.screens.importing import ImportScreen
from fieldinv_tui.app.screens.page import PageHost
from fieldinv_tui.app.screens.writing import asking_to_replace
from fieldinv_tui.app.typed import Field, FieldError
from fieldinv_tui.survey.rigs import SIMULATED_RIGS, ChosenRig, choose_rig


def _reopening(host: PageHost, change: Action, then: Action) -> Action:
    return partial(host.reopen, change, lambda _: then())


def choose_survey(host: PageHost, then: Action) -> None:
    workspace = host.workspace

    def offer(surveys: list[Survey]) -> None:
        options: list[tuple[str, Action]] = [
            (_described(survey), _reopening(host, partial(workspace.choose, survey), then))
            for survey in reversed(surveys)
            if survey.stations
        ]
        real = home.default(simulated=False)
        if real.exists() and real != workspace.file.path:
            opened = _reopening(host, partial(workspace.open_file, real), then)
            options.append((f"Real records, in {words.file_name(real, 50)}", opened))
        if workspace.instrument:
            options.append(("A new job…", partial(new_job, host)))
        options.append(("Another survey file…", partial(choose_file, host, then)))
        host.push_screen(menu("Choose a survey", options))

    host.jobs.start("store", "", lambda _: workspace.file.surveys(), offer)


def new_job(host: PageHost) -> None:
    workspace = host.workspace
    if workspace.instrument is None:
        host.say("Choose a rig first: press e.")
        return
    start = workspace.plan_for_new_job()
    is_example = workspace.example or start.test != workspace.plan.test
    job = JobForm(start, host.look.system, is_example, workspace.practising)

    def submit(values: dict[str, str]) -> Action:
        name = values["project.job"]
        if workspace.store and any(each.name == name and each.stations for each in workspace.store.surveys()):
            raise FieldError(
                "project.job", "a job of that name is in this file. To go on with it, press esc and ctrl+o."
            )
        try:
            workspace.vet(plan := job.plan(values))
        except PlanError as error:
            raise ValueError(str(error).removeprefix(f"{job.source}: ")) from None
        return partial(host.measure, plan, partial(ask, values))

    def ask(values: dict[str, str]) -> None:
        host.push_screen(Form("New job", job.fields(values), submit, job.fields))

    ask({})


def choose_file(host: PageHost, then: Action) -> None:
    def chosen(path: Path) -> Action:
        return _reopening(host, partial(host.workspace.open_file, path), then)

    host.push_screen(FileBrowser("Open or make a survey file", chosen, ".db", may_be_new=True))


def import_file(host: PageHost) -> None:
    def ask_for_plan(path: Path) -> None:
        def chosen(plan_file: Path) -> Action:
            return partial(_show_grid, host, path, load_plan(plan_file))

        host.push_screen(FileBrowser("Choose its plan", chosen, ".toml"))

    def chosen(path: Path) -> Action:
        present = host.workspace.plan_for_files
        says_how = present and present.as_dict().keys() & {"file", "geometry"}
        usual = "With the present plan's settings for files" if says_how else "As it is"
        with_plan = "With a plan file, for a table that lacks its units or its kind of test"
        options = [(usual, partial(_show_grid, host, path, None)), (with_plan, partial(ask_for_plan, path))]
        return partial(host.push_screen, menu(f"Import {path.name}", options))

    host.push_screen(FileBrowser("Import a file", chosen))


def _show_grid(host: PageHost, path: Path, own: Plan | None) -> None:
    """A table of drops is shown first. Any other file says for itself what it holds."""
    workspace = host.workspace

    def save(answered: Plan) -> None:
        save_plan(
            host, answered if own else table_answers.with_reading(workspace.plan, answered), "plan.toml"
        )

    def show(preview: table_answers.Preview | None) -> None:
        if preview:
            host.push_screen(ImportScreen(path, preview, partial(_import, host, path, own), save))
        else:
            _import(host, path, own, None)

    host.reopen(lambda: table_answers.preview(path, own or workspace.plan_for_files), show, "Reading")


def _import(
    host: PageHost, path: Path, own: Plan | None, answered: Plan | None, earlier: Earlier = "refuse"
) -> None:
    def read() -> list[str] | None:
        """What to say of it; None if the file was imported before."""
        try:
            return host.workspace.import_file(path, own and (answered or own), earlier, answered)
        except AlreadyImported:
            return None

    def show(left_out: list[str] | None) -> None:
        if left_out is None:
            again = partial(_import, host, path, own, answered)
            options = {
                "Put this version in place of that one": partial(again, "replace"),
                "Keep both, since this one holds other drops": partial(again, "keep"),
            }
            host.push_screen(
                menu(f"{path.name} was imported before, and now reads differently", [*options.items()])
            )
            return
        host.action_show_survey()
        if left_out:
            host.tell("Imported, with these remarks", "\n\n".join(left_out))

    host.reopen(read, show, "Importing")


def choose_a_rig(host: PageHost, then: Action, take: Callable[[ChosenRig], None] | None = None) -> None:
    def use(name: str) -> Action:
        return _reopening(host, partial(take or host.workspace.use_rig, choose_rig(name)), then)

    from_file = FileBrowser("Open a rig file", lambda path: use(str(path)), ".toml")
    options: list[tuple[str, Action]] = [
        (f"{name:<20} {choose_rig(name).rig.name}", use(name)) for name in SIMULATED_RIGS
    ]
    own = "A rig file… (the command `fieldinv init --rig fwd-ni` writes one)"
    options.append((own, partial(host.push_screen, from_file)))
    host.push_screen(menu("Choose a rig", options))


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
        return asking_to_replace(host, path, partial(write, path))

    field = Field("file", "File", name, f"A bare name is in {words.file_name(Path.cwd(), 40)}.")
    host.push_screen(Form("Save the plan", [field], lambda values: chosen(typed.path(values["file"]))))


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
