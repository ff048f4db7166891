"""The app: its screens, its look, and the work that outlives a screen."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from textual import events
from textual.app import App

from fieldinv._base.log import log_unexpected
from fieldinv._base.units import System
from fieldinv.model.plan import Plan
from fieldinv.survey.field.session import Session
from fieldinv_tui.app import home, words
from fieldinv_tui.app.analyses import Analyses
from fieldinv_tui.app.fieldwork import Fieldwork
from fieldinv_tui.app.jobs import Jobs
from fieldinv_tui.app.look import DAY, NIGHT, Look
from fieldinv_tui.app.screens.dialogs import Message
from fieldinv_tui.app.screens.page import Page, PageHost
from fieldinv_tui.app.screens.plan import PlanScreen
from fieldinv_tui.app.screens.setup import SetupScreen
from fieldinv_tui.app.screens.station import StationScreen
from fieldinv_tui.app.screens.survey import SurveyScreen
from fieldinv_tui.app.workspace import Workspace
from fieldinv_tui.survey.laptop import folder_warning
from fieldinv_tui.survey.warming import warm_up

_REMARK_SECONDS, _LISTEN_SECONDS = 5.0, 0.1


class FieldApp(App[None]):
    """The screens know it only as a `PageHost`."""

    TITLE = "fieldinv"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False  # the pages have their own

    def __init__(self, workspace: Workspace, look: Look, reviewing: bool = False, trouble: str = "") -> None:
        """With no survey under way it opens on the set-up, where `trouble` is shown, or else to review."""
        super().__init__()
        self.workspace, self.look, self._trouble = workspace, look, trouble
        self.jobs = Jobs(self._post, self.redraw, self.fail)
        self._reviewing = reviewing
        self.work: Fieldwork | None = None
        self.remark = ""
        self.fault = ""
        """What to tell the user if the app itself broke."""
        self.analyses = Analyses(workspace, self.jobs, self)
        self._redraw_due = False
        self._rung_for: object = None
        for palette in (DAY, NIGHT):
            self.register_theme(palette.theme())
        self.theme = look.palette.name

    def on_mount(self) -> None:
        if self.workspace.survey:
            self._measuring(self.workspace.survey)
        elif self._reviewing:
            self.action_show_survey()
        else:
            self._go(SetupScreen(self._trouble))
        self.call_after_refresh(self._warm_up)
        self.set_interval(_LISTEN_SECONDS, self._listen)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key) and not event.is_forwarded and self.remark:
            self.say("")
        await super().on_event(event)

    @property
    def pages(self) -> list[Page]:
        return [screen for screen in self.screen_stack if isinstance(screen, Page)]

    def redraw(self) -> None:
        """Once, however many things changed."""
        if not self._redraw_due:
            self._redraw_due = True
            self.call_later(self._redraw)

    def say(self, remark: str) -> None:
        self.remark = remark = words.sentence(words.line(remark))
        if remark:
            self.set_timer(_REMARK_SECONDS, lambda: self.say("") if self.remark is remark else None)
        self.redraw()

    def tell(self, heading: str, message: str) -> None:
        self.push_screen(Message(heading, message, trouble=False))

    def fail(self, message: str) -> None:
        dialog = Message("Needs your attention", message)
        if not any(isinstance(each, Message) and each.text == dialog.text for each in self.screen_stack):
            self.bell()
            self.push_screen(dialog)

    def stored(self, remark: str = "") -> None:
        for page in self.pages[-2:]:
            page.reload()
        self.say(remark or self.remark)

    def go_home(self) -> None:
        if self.work and self.workspace.survey:
            self._go(StationScreen(self.work))
        else:
            self.action_show_setup()

    def measure(self, job: Plan | None = None, otherwise: Callable[[], object] = bool) -> None:
        def failed(message: str) -> None:
            otherwise()
            self.fail(message)

        def begun(survey: Session) -> None:
            self._restyle(replace(self.look, system=self.workspace.system))
            self._measuring(survey)

        if (live := self.workspace.survey) and job is None:
            if self.work and self.work.survey is live:
                self.go_home()
            else:
                self._measuring(live)
        elif self._idle():
            begin = partial(self.workspace.begin_job, job) if job else self.workspace.begin
            self.jobs.start("store", "Starting", lambda _: begin(), begun, failed)
        else:
            otherwise()

    def reopen(
        self, change: Callable[[], object], then: Callable[[Any], object], label: str = "Opening"
    ) -> None:
        def failed(message: str) -> None:
            if self.workspace.survey is None and isinstance(self.pages[-1], SurveyScreen):
                self.action_show_survey()
            elif self.workspace.survey is None and isinstance(self.pages[-1], StationScreen):
                self.action_show_setup()
            self.fail(words.with_forms(message))

        if self._idle():
            self.jobs.start("store", label, lambda _: change(), then, failed)

    def use_plan(self, plan: Plan, chosen: bool = True, analyse: bool = False) -> None:
        page = self.pages[-1]

        def done(changes_answers: bool) -> None:
            if changes_answers or analyse:
                page.plan_changed()
            else:
                self.stored("The plan is changed. No result depends on what you changed.")

        self.jobs.start("store", "", lambda _: self.workspace.use_plan(plan, chosen), done)

    def action_show_survey(self) -> None:
        self._go(SurveyScreen())

    def action_show_setup(self) -> None:
        self._go(SetupScreen())

    def action_edit_plan(self) -> None:
        self.push_screen(PlanScreen(self.workspace.plan, self.use_plan))

    def action_switch_units(self) -> None:
        workspace = self.workspace
        system: System = "us" if self.look.system == "metric" else "metric"
        self._restyle(replace(self.look, system=system))
        workspace.system = system
        self.jobs.start(
            "store", "", lambda _: workspace.use_plan(workspace.plan, False), lambda _: self.stored()
        )

    def action_switch_theme(self) -> None:
        self._restyle(replace(self.look, night=not self.look.night))

    def action_switch_dots(self) -> None:
        self._restyle(replace(self.look, blocks=not self.look.blocks))

    async def action_quit(self) -> None:
        instrument, work = self.workspace.instrument, self.work if self.workspace.survey else None
        held = len(instrument.kept) if instrument and not (work and not work.trouble) else 0
        if held := held + bool(work and work.unstored):
            said = f"Not stored, and only in memory: {words.counted(held, 'impact')}. Quitting loses it all."
            self.push_screen(Message("Quit all the same?", said, self.exit))
        elif work and work.armed:
            said = "The rig is armed. A drop that falls after you quit is not recorded."
            self.push_screen(Message("Quit all the same?", said, self.exit))
        elif any(page.has_unkept_changes() for page in self.pages):
            said = "Your changes to the plan are not in use yet. Quitting loses them."
            self.push_screen(Message("Quit all the same?", said, self.exit, trouble=False))
        else:
            self.exit()

    def _fatal_error(self) -> None:
        """Textual would print a traceback with every local variable."""
        self.fault = log_unexpected(self._exception or RuntimeError())
        self._close_messages_no_wait()

    def _post(self, call: Callable[[], object]) -> None:
        """From any thread. What comes while the app is closing is dropped."""
        self.call_later(lambda: call() if self.is_running else None)

    def _restyle(self, look: Look) -> None:
        self.look, self.theme = look, look.palette.name
        home.keep_look(look)
        self.redraw()

    def _redraw(self) -> None:
        self._redraw_due = False
        for page in self.pages[-1:]:
            page.redraw()

    def _go(self, page: Page) -> None:
        """Replace every screen but the messages, which stay until they are acknowledged."""
        messages = [
            each.text for each in self.screen_stack if isinstance(each, Message) and each.has_class("trouble")
        ]
        while len(self.screen_stack) > 1:
            self.pop_screen()
        self.push_screen(page)
        for text in messages:
            self.fail(text)

    def _idle(self) -> bool:
        if self.jobs.within("device", "analysis", "background", "store"):
            self.say("Work is in hand. Wait for it, or cancel it.")
        elif self.work and self.work.unstored:
            self.say("Store the held record first.")
        else:
            return True
        return False

    def _measuring(self, survey: Session) -> None:
        self.work = Fieldwork(self.workspace, survey, self.jobs, self.bell, self.tell)
        self.go_home()
        if danger := folder_warning(survey.store.path):
            self.fail(danger)

    def _listen(self) -> None:
        instrument = self.workspace.instrument
        if self.work and self.work.survey is self.workspace.survey:
            self.work.listen()
        elif instrument and (newest := [*instrument.kept][-1:]) and newest[0] is not self._rung_for:
            self._rung_for = newest[0]
            self.bell()
            said = "An impact is stored. You can give it to a station once you start measuring."
            self.jobs.start(
                "store", "", lambda _: self.workspace.keep_early_impacts(), lambda _: self.say(said)
            )

    def _warm_up(self) -> None:
        if survey := self.workspace.survey:
            self.jobs.start("device", "", lambda _: survey.instrument.connect())
        self.jobs.start("analysis", "", lambda job: warm_up(job.progress))


if TYPE_CHECKING:
    _GIVES_WHAT_PAGES_EXPECT: type[PageHost] = FieldApp
