"""Before the first drop: the survey, the rig with its live channels, and the plan."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from rich.text import Text
from textual.widget import Widget

from fieldinv_drivers.levels import Level
from fieldinv_tui.app import home, keys, words
from fieldinv_tui.app.screens import opening
from fieldinv_tui.app.screens.dialogs import Action
from fieldinv_tui.app.screens.work import NEW_SURVEY, WORK_COMMANDS, WorkPage
from fieldinv_tui.app.widgets import levels
from fieldinv_tui.app.widgets.label import Label, fitted, hanging

_OTHER_LINES = 4
"""The title, a gap, the prompt and the keys."""


class _Row(NamedTuple):
    name: str
    said: str
    prompt: str
    change: Action


class SetupScreen(WorkPage):
    ABOUT = (
        "Choose a line and press enter to change it. For the tap test, tap each sensor in turn: "
        "its own row, and no other, should say MOVING."
    )
    OFFERS = (
        keys.ADVANCE.here("", "Start or resume measuring"),
        keys.MOVE.here("Choose", "Choose a line or a channel"),
        keys.CHOOSE.here("", "Change the line. On a channel, start the tap test"),
        NEW_SURVEY.here("New job"),
        *(each for each in WORK_COMMANDS if each != keys.SETUP),
    )

    def __init__(self, trouble: str = "") -> None:
        super().__init__()
        self.levels: list[Level] = []
        self.tapped: set[str] = set()
        self._cursor, self._trouble = 0, trouble

    def on_mount(self) -> None:
        if self.workspace.instrument is None:
            self._cursor = [row.name for row in self._rows()].index("Rig")
        self._connect()
        self.set_interval(0.25, self._poll)

    def body(self) -> Iterable[Widget]:
        yield Label(id="choices")
        yield Label(id="levels")

    def heading(self) -> str:
        return "Set-up"

    def simulated(self) -> bool:
        return bool(self.workspace.instrument and self.workspace.instrument.simulated)

    def prompt(self) -> Text:
        rows = self._rows()
        if self._cursor < len(rows):
            chosen = rows[self._cursor].prompt
        else:
            chosen = "Tap this sensor" if self.simulated() else "Start the tap test afresh"
        start = (
            self.offer("SPACE", "New job" if self._needs_a_job else "Start measuring")
            if self.workspace.instrument
            else Text()
        )
        return start + self.offer("ENTER", chosen)

    def draw(self) -> None:
        instrument, look, rows = self.workspace.instrument, self.look, self._rows()
        width, height = self.size
        lines = []
        for index, row in enumerate(rows):
            mark, style = ("►", f"on {look.palette.shade}") if index == self._cursor else (" ", "")
            line = Text.assemble(f"{mark} ", (f"{row.name:<8}", "bold"), words.line(row.said), style=style)
            lines.append(fitted(line, width))
        if instrument:
            lines += levels.status_lines(instrument.statuses(look.system), width, look, explained=True)
        self.label("choices").show(lines)
        if self._trouble:
            said = words.sentence(words.line(self._trouble))
            beneath = hanging(Text(" "), said, width - 1, f"bold {look.palette.no_go}")
        elif self.levels:
            size = width, height - len(lines) - _OTHER_LINES
            labels = instrument.rig.labels if instrument else {}
            beneath = levels.rows(self.levels, labels, self._cursor - len(rows), self.tapped, size, look)
        else:
            beneath = [Text(" Connecting…" if instrument else " No rig is chosen.")]
        self.label("levels").show(beneath)

    def leave(self) -> None:
        if self.workspace.survey:
            self.host.go_home()

    def reopened(self) -> None:
        self.host.action_show_setup()

    def action_advance(self) -> None:
        if self._needs_a_job:
            self.action_new()
        else:
            self.host.measure()

    def action_move(self, step: int) -> None:
        self._cursor = min(max(self._cursor + step, 0), len(self._rows()) + len(self.levels) - 1)
        self.redraw()

    def action_choose(self) -> None:
        rows, instrument = self._rows(), self.workspace.instrument
        channel = self._cursor - len(rows)
        if channel < 0:
            rows[self._cursor].change()
        elif instrument and instrument.simulated and channel < len(self.levels):
            name = self.levels[channel].name
            self.jobs.start("device", "", lambda _: instrument.tap(name))
            self.action_move(1)
        else:
            self.tapped.clear()
            self.host.say("Tap each sensor in turn. Its own row should say MOVING.")

    @property
    def _needs_a_job(self) -> bool:
        """A real road is never begun under the example's rule."""
        workspace = self.workspace
        return workspace.example and not (
            workspace.practising or (workspace.chosen and workspace.chosen.stations)
        )

    def _rows(self) -> list[_Row]:
        workspace, system, host = self.workspace, self.look.system, self.host
        instrument, plan = workspace.instrument, workspace.plan
        survey = (
            workspace.chosen.name
            if workspace.chosen
            else "none yet"
            if self._needs_a_job
            else "the file's latest, or a new one"
        )
        file = workspace.store.path if workspace.store else workspace.db or home.default(self.simulated())
        choose_file = partial(opening.choose_file, host, self.reopened)
        example = "An example: " if workspace.example else ""
        return [
            _Row("Job", survey, "Choose a job, or start one", self.action_open),
            _Row("File", words.file_name(file, self.app.size.width - 11), "Use another file", choose_file),
            _Row("Rig", instrument.rig.name if instrument else "none", "Choose a rig", self.action_rig),
            _Row("Device", instrument.device if instrument else "", "Connect again", self._connect),
            _Row("Crew", plan.project.operator or "not given", "Edit the project", self.action_project),
            _Row("Layers", words.layers(plan, system), "Edit the plan", host.action_edit_plan),
            _Row("To pass", example + words.rules(plan, system), "Edit the plan", host.action_edit_plan),
        ]

    def _connect(self) -> None:
        def report(trouble: str) -> None:
            self._trouble = trouble

        if instrument := self.workspace.instrument:
            self._trouble = ""
            self.jobs.start("device", "", lambda _: instrument.connect(), lambda _: report(""), report)

    def _poll(self) -> None:
        instrument = self.workspace.instrument
        if instrument and self.is_current:
            had, self.levels = self.levels, instrument.levels()
            self.tapped |= {level.name for level in self.levels if level.state == "active"}
            if had and not instrument.connected:
                self._connect()  # which says what broke
            self.redraw()
