"""Before the first drop: the survey, the rig with its live channels, and the plan."""

from collections.abc import Iterable
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.widget import Widget

from fieldinv_drivers.levels import Level
from fieldinv_tui.app import home, words
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.screens import opening
from fieldinv_tui.app.screens.page import Page, key
from fieldinv_tui.app.widgets import levels, statuses, strips
from fieldinv_tui.app.widgets.label import Label, fitted, hanging


class SetupScreen(Page):
    ABOUT = (
        "Choose the survey, the rig and the plan. For the tap test, tap each sensor in turn: "
        "its own row, and no other, should say MOVING."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        key("space,enter", "measure", "Start", "Start or resume measuring", footer=False),
        key("o", "other", "Resume", "Choose a stored survey"),
        key("n", "new", "New survey", "Begin a survey"),
        key("r", "rig", "Rig", "Choose a simulated rig or a rig file"),
        key("p", "app.edit_plan", "Plan", "Edit the layers, ranges and rules, and save them"),
        key("f", "file", "File", "Keep the records in another file"),
        key("down", "move(1)", "Channel", "Choose a channel", "↑ ↓"),
        Binding("up", "move(-1)"),
        key(
            "t", "tap", "Tap test", "On the simulator, tap the chosen sensor; on a rig, start the test afresh"
        ),
        key("c", "connect", "Connect", "Connect again, after mending a fault", footer=False),
        key("s", "app.show_survey", "Survey", "The survey's stations, which need no device"),
    ]

    def __init__(self, trouble: str = "") -> None:
        super().__init__()
        self.levels: list[Level] = []
        self.tapped: set[str] = set()
        self._cursor, self._trouble = 0, trouble

    def on_mount(self) -> None:
        self.action_connect()
        self.set_interval(0.25, self._poll)

    def body(self) -> Iterable[Widget]:
        yield Label(id="choices")
        yield Label(id="levels")

    def heading(self) -> str:
        return "Set-up"

    def simulated(self) -> bool:
        return bool(self.workspace.instrument and self.workspace.instrument.simulated)

    def prompt(self) -> Text:
        if self.workspace.instrument is None:
            return strips.offer("r", "Choose a rig", self.look.palette)
        again = strips.offer("c", "Connect again", self.look.palette) if self._trouble else Text()
        return strips.offer("SPACE", "Start measuring", self.look.palette) + again

    def draw(self) -> None:
        workspace, look, (width, height) = self.workspace, self.look, self.size
        instrument, chosen = workspace.instrument, workspace.chosen
        example = " (an example)" * (workspace.example and not workspace.simulated)
        file = workspace.store.path if workspace.store else workspace.db or home.default(self.simulated())
        choices = [
            ("o", "Survey", chosen.name if chosen else "the file's latest, or a new one"),
            ("f", "File", words.file_name(file, width - 13)),
            ("r", "Rig", instrument.rig.name if instrument else "none"),
            ("", "", instrument.device if instrument else ""),
            ("p", "Layers", words.layers(workspace.plan, look.system) + example),
            ("", "To pass", words.rules(workspace.plan, look.system)),
        ]
        lines = [
            Text.assemble(
                (f" {letter:<2}", f"bold {look.palette.accent}"), (f"{name:<9}", "bold"), words.line(said)
            )
            for letter, name, said in choices
        ]
        parts = statuses.lines(instrument.statuses(look.system) if instrument else [], width, look, True)
        self.label("choices").show([*(fitted(line, width) for line in lines), *parts])
        if self._trouble:
            rows = hanging(
                Text(" "), words.sentence(words.line(self._trouble)), width - 1, f"bold {look.palette.no_go}"
            )
        elif self.levels:
            rows = levels.rows(
                self.levels, self._cursor, self.tapped, (width, height - 11 - len(parts)), look
            )
        else:
            rows = [Text(" Connecting…" if instrument else " No rig is chosen.")]
        self.label("levels").show(rows)

    def leave(self) -> None:
        if self.workspace.survey:
            self.host.go_home()

    def action_measure(self) -> None:
        self.host.measure()

    def action_other(self) -> None:
        opening.choose_survey(self.host, self.host.action_show_setup)

    def action_new(self) -> None:
        opening.new_survey(self.host)

    def action_rig(self) -> None:
        opening.choose_a_rig(self.host, self.host.action_show_setup)

    def action_file(self) -> None:
        opening.choose_file(self.host, self.host.action_show_setup)

    def action_move(self, step: int) -> None:
        self._cursor = (self._cursor + step) % max(len(self.levels), 1)
        self.redraw()

    def action_tap(self) -> None:
        instrument = self.workspace.instrument
        if instrument and instrument.simulated and self.levels:
            name = self.levels[self._cursor % len(self.levels)].name
            self.jobs.start("device", "", lambda _: instrument.tap(name))
            self.action_move(1)
        else:
            self.tapped.clear()
            self.host.say("Tap each sensor in turn. Its own row should say MOVING.")

    def action_connect(self) -> None:
        def connect(_: Job) -> str:
            if instrument:
                instrument.connect()
            return ""

        def report(trouble: str) -> None:
            self._trouble = trouble

        if instrument := self.workspace.instrument:
            self._trouble = ""
            self.jobs.start("device", "", connect, report, report)

    def _poll(self) -> None:
        instrument = self.workspace.instrument
        if instrument and self.is_current:
            had, self.levels = self.levels, instrument.levels()
            self.tapped |= {level.name for level in self.levels if level.state == "active"}
            if had and not instrument.connected:
                self.action_connect()  # which says what broke
            self.redraw()
