"""The keys of the screen that is showing, and what the verdicts mean."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll

from fieldinv_tui.app.keys import Command
from fieldinv_tui.app.look import Palette
from fieldinv_tui.app.screens.dialogs import TEXT_WIDTH, Dialog, Words
from fieldinv_tui.app.widgets.label import Label, hanging

_VERDICTS = {
    "go": "Every acceptance rule holds, with the probability that the plan asks for.",
    "no-go": "A rule is broken, with that probability.",
    "unsure": "It is too close to call, or the model does not fit. Read the reason.",
    "retest": "A check failed. Do what its message says, then drop again.",
}


class Help(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "cancel")]

    def __init__(self, about: str, commands: Sequence[Command], palette: Palette) -> None:
        super().__init__("Help")
        self._about, self._commands, self._palette = about, commands, palette

    def compose(self) -> ComposeResult:
        with Vertical(id="box"):
            yield Words(self.heading, id="heading")
            with VerticalScroll(id="text"):
                yield Label()
            yield Words("↑ ↓ More   esc Back", id="hint")

    def on_mount(self) -> None:
        palette = self._palette
        lines = [*hanging(Text(), self._about, TEXT_WIDTH), Text()]
        for command in (each for each in self._commands if each.key):
            key = Text(f"{command.key:>7}  ", f"bold {palette.accent}")
            lines += hanging(key, command.meaning, TEXT_WIDTH)
        lines.append(Text())
        for verdict, meaning in _VERDICTS.items():
            word = Text.assemble((f" {verdict.upper():>6} ", palette.filled(verdict)), " ")
            lines += hanging(word, meaning, TEXT_WIDTH)
        self.query_one(Label).show(lines)
