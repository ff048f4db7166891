"""A drop and a hammer test at one place, fitted together."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll

from fieldinv.analysis.verdict import station_verdict
from fieldinv.model.result import Result
from fieldinv.survey.places import Place
from fieldinv_tui.app import words
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.screens.dialogs import TEXT_WIDTH, Dialog, Words
from fieldinv_tui.app.widgets import estimates, findings
from fieldinv_tui.app.widgets.label import Label, hanging


class CombinedScreen(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "cancel")]

    def __init__(self, place: Place, result: Result, look: Look) -> None:
        super().__init__(place.title(look.system))
        self._result, self._look = result, look

    def compose(self) -> ComposeResult:
        with Vertical(id="box"):
            yield Words(self.heading, id="heading")
            with VerticalScroll(id="text"):
                yield Label(id="answer")
            yield Words("It is stored. Press enter to go on", id="hint")

    def on_mount(self) -> None:
        result, look = self._result, self._look
        found = estimates.key_estimates(result, roomy=True)
        lines = estimates.table(found, result.rules, TEXT_WIDTH, look, "Layers")
        if result.verdict:
            reason = words.reason(station_verdict([], result), look.system)
            said = f"{result.verdict.upper()}: {reason}"
            lines += hanging(Text(" "), said, TEXT_WIDTH, f"bold {look.palette.of(result.verdict)}")
        self.query_one(Label).show([*lines, Text(), *findings.notes(result, TEXT_WIDTH, look.palette)])
