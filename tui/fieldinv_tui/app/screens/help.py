"""The keys of the screen that was showing, and what the verdicts mean."""

from collections.abc import Iterable
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widget import Widget

from fieldinv_tui.app.screens.page import Page, key
from fieldinv_tui.app.widgets import strips
from fieldinv_tui.app.widgets.label import Label, hanging

_VERDICTS = {
    "go": "Every acceptance rule holds, with the probability that the plan asks for.",
    "no-go": "A rule is broken, with that probability.",
    "unsure": "Too close to call, or the model does not fit. Read the reason.",
    "retest": "A check failed. Do what its message says, then drop again.",
}


class HelpScreen(Page):
    BINDINGS: ClassVar[list[BindingType]] = [
        key("down,pagedown", "scroll(1)", "Scroll", "Scroll", "↑ ↓"),
        Binding("up,pageup", "scroll(-1)"),
        key("escape,enter,space,question_mark,f1,h", "dismiss", "Back", "Go back", "esc"),
        key("q", "dismiss", "", "Go back", footer=False),
        key("question_mark", "dismiss", "", "Go back", "?", footer=False),
    ]

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._about, self._keys = page.ABOUT, page.keys()

    def heading(self) -> str:
        return "Help"

    def body(self) -> Iterable[Widget]:
        yield VerticalScroll(Label(id="reading"), can_focus=False)

    def prompt(self) -> Text:
        return strips.offer("↑ ↓", "More", self.look.palette) + strips.offer("ESC", "Back", self.look.palette)

    def draw(self) -> None:
        width, palette = min(self.size.width - 3, 110), self.look.palette
        lines = [*hanging(Text(" "), self._about, width), Text()]
        for binding in self._keys:
            lines += hanging(Text(f" {binding.key:>6}  ", f"bold {palette.accent}"), binding.tooltip, width)
        lines.append(Text())
        for verdict, meaning in _VERDICTS.items():
            lines += hanging(
                Text.assemble((f" {verdict.upper():>6} ", palette.filled(verdict)), " "), meaning, width
            )
        self.label("reading").show(lines)

    def action_scroll(self, step: int) -> None:
        self.query_one(VerticalScroll).scroll_relative(y=8 * step, animate=False)
