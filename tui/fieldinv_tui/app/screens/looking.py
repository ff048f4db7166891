"""An analysis that does not count: one that is being tried, or an earlier one."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from rich.text import Text
from textual.widget import Widget

from fieldinv.analysis.verdict import station_verdict
from fieldinv.model.result import Result
from fieldinv.survey.field.visit import StoredRecord
from fieldinv_tui.app import keys, words
from fieldinv_tui.app.screens.page import Page
from fieldinv_tui.app.widgets import pictures
from fieldinv_tui.app.widgets.banner import Banner
from fieldinv_tui.app.widgets.label import Label, spread
from fieldinv_tui.app.widgets.record_view import RecordView, Shown

VIEW_COMMANDS = (keys.VIEW, keys.OPEN_VIEW, keys.MOVE.here("", "Show more plots, or more of the text"))


class ViewsPage(Page):
    """A page that holds a `RecordView`."""

    def body(self) -> Iterable[Widget]:
        return Label(id="banner"), Label(id="records"), RecordView()

    def on_record_view_resized(self) -> None:
        self.redraw()

    def on_plots_resized(self) -> None:
        self.redraw()

    def action_view(self, step: int) -> None:
        self.action_open_view(self.query_one(RecordView).index + step)

    def action_open_view(self, index: int) -> None:
        self.query_one(RecordView).open_tab(index)
        self.redraw()

    def action_move(self, step: int) -> None:
        self.query_one(RecordView).turn(1 if step > 0 else -1)
        self.redraw()


class LookingScreen(ViewsPage):
    ABOUT = "This analysis does not count, and looking at it changes nothing. Press k if you want to keep it."
    OFFERS = (*VIEW_COMMANDS, keys.KEEP.here("Keep"), keys.BACK.here("Back"))

    def __init__(
        self,
        what: str,
        taken: StoredRecord,
        result: Result,
        keep: Callable[[Callable[[], None]], object],
        answer: Result | None = None,
    ) -> None:
        """
        Parameters
        ----------
        what
            Such as "A trial by static".
        keep
            Given the function that closes this screen, which it calls unless the user thinks better of it.
        answer
            The station's drops fitted together, if they were in this analysis.
        """
        super().__init__()
        self._what, self._keep, self._answer = what, keep, answer
        self._taken, self._result = replace(taken, result=result, checks=result.checks), result

    def heading(self) -> str:
        record = self._taken.record
        return f"{self._what}: station {words.line(record.station)}, record {record.drop}"

    def prompt(self) -> Text:
        return self.offer("ESC", "Back, with nothing changed") + self.offer("k", "Keep it")

    def draw(self) -> None:
        look, width, view = self.look, self.size.width, self.query_one(RecordView)
        found, said = self._answer or self._result, ""
        if found.profile and found.test == "fwd":
            said = (
                "A profile names no layers for the rules to judge. Press k for the layers that it suggests."
            )
        elif found.verdict:
            reason = words.reason(station_verdict([], found), look.system)
            said = f"It would be {found.verdict.upper()}: {reason}"
        banner = Banner("", f"{self._what}. It does not count.", said, "muted")
        self.label("banner").show(banner.lines(width, look.palette, tall=False))
        self.label("records").show(spread(Text(), view.tabs(look.palette), width))
        site = self._taken.record.site
        view.show(Shown(self._taken, self._answer, pictures.ordered(self._result), site), look)

    def action_keep(self) -> None:
        self._keep(self.close)
