"""The commands that the set-up, the survey and a station all have."""

from functools import partial

from fieldinv.model.record import Site
from fieldinv.model.result import Verdict
from fieldinv.store import Station
from fieldinv_tui.app import keys, plan_editing, plan_fields
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.plan_fields import Settings
from fieldinv_tui.app.screens import opening, questions, writing
from fieldinv_tui.app.screens.page import Page

NEW_SURVEY = keys.NEW.here("", "Start a new job: its name, crew, lane, layers, rule and sequence")
OPEN_SURVEY = keys.OPEN.here("", "Open another survey, or another survey file")
WRITE = keys.SAVE.here("", "Save the survey as a report, an export or a backup")
WORK_COMMANDS = (
    keys.SURVEY,
    keys.SETUP,
    keys.PLAN,
    keys.IMPORT,
    NEW_SURVEY,
    OPEN_SURVEY,
    WRITE,
    keys.END_DAY.here(""),
    keys.unbound("report", "Write the report for the client"),
    keys.unbound("export", "Export the survey as a workbook, CSV or another format"),
    keys.unbound("backup", "Make a backup of the survey file"),
    keys.unbound("project", "Set the project's details: client, road, crew and engineer"),
    keys.unbound("design", "Set the design traffic, for remaining life and overlay"),
    keys.unbound("rig", "Choose a rig"),
)


class WorkPage(Page):
    def reopened(self) -> None:
        """Another survey or file has been opened."""
        self.host.action_show_survey()

    def edit(self, settings: Settings) -> None:
        """Change some of the plan without going to its screen."""
        workspace = self.workspace
        part = plan_editing.settings(workspace.plan, settings, self.look.system)
        self.app.push_screen(
            questions.plan_part(part, workspace.plan.source, workspace.vet, self.host.use_plan)
        )

    def decide(self, station_id: int) -> None:
        """Ask for a person's decision on a station."""
        store = self.workspace.file

        def keep(verdict: Verdict, by: str, reason: str) -> None:
            def work(_: Job) -> None:
                store.decide(station_id, verdict, by=by, reason=reason)
                self.workspace.refresh()

            said = "The decision is stored, beside the computed verdict."
            self.jobs.start("store", "", work, lambda _: self.host.stored(said))

        def ask(station: Station) -> None:
            self.app.push_screen(questions.decision(station, keep))

        self.jobs.start("store", "", lambda _: store.station(station_id), ask)

    def correct_place(self, station_id: int, name: str, site: Site | Station) -> None:
        correct = partial(self.host.analyses.correct_place, station_id)
        self.app.push_screen(questions.correction(name, site, self.look.system, correct))

    def action_survey(self) -> None:
        self.host.action_show_survey()

    def action_import_file(self) -> None:
        opening.import_file(self.host)

    def action_new(self) -> None:
        opening.new_job(self.host)

    def action_open(self) -> None:
        opening.choose_survey(self.host, self.reopened)

    def action_rig(self) -> None:
        opening.choose_a_rig(self.host, self.host.action_show_setup)

    def action_save(self) -> None:
        writing.offer(self.host)

    def action_end_day(self) -> None:
        writing.end_day(self.host)

    def action_report(self) -> None:
        writing.report(self.host)

    def action_export(self) -> None:
        writing.export(self.host)

    def action_backup(self) -> None:
        writing.backup(self.host)

    def action_project(self) -> None:
        self.edit(plan_fields.PROJECT)

    def action_design(self) -> None:
        self.edit(plan_fields.DESIGN)
