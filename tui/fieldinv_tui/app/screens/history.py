"""A station's analyses, newest first, each compared with the one that counts."""

from collections.abc import Callable, Iterable

from rich.text import Text
from textual.widget import Widget

from fieldinv.model.result import Result
from fieldinv.survey.corrections import StationAnalysis
from fieldinv.survey.field.visit import StoredRecord
from fieldinv_tui.app import keys, words
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.screens.dialogs import Message
from fieldinv_tui.app.screens.looking import LookingScreen
from fieldinv_tui.app.screens.page import Page
from fieldinv_tui.app.widgets import comparison
from fieldinv_tui.app.widgets.label import Label, clipped

_MOST_ROWS = 6


class HistoryScreen(Page):
    ABOUT = (
        "Every analysis of this station stays in the file. Choose one to compare it with the one that "
        "counts. Nothing changes until you press k."
    )
    OFFERS = (
        keys.MOVE.here("Choose", "Choose an analysis"),
        keys.CHOOSE.here("Plots", "Show it in full, with its plots"),
        keys.KEEP.here("Restore"),
        keys.BACK.here("Back"),
    )

    def __init__(self, records: list[StoredRecord], analyses: list[StationAnalysis]) -> None:
        super().__init__()
        self._records, self._analyses = {each.id: each for each in records}, analyses
        self._counting = next((each for each in analyses if each.counts), None)
        self._cursor = next((row for row, each in enumerate(analyses) if not each.counts), 0)

    def body(self) -> Iterable[Widget]:
        return Label(id="choices"), Label(id="parts")

    def heading(self) -> str:
        return f"Analyses of station {words.line(self._analyses[0].result.station)}"

    def prompt(self) -> Text:
        restore = Text() if self._chosen.counts else self.offer("k", "Restore this analysis")
        return restore + self.offer("ESC", "Back, with nothing changed")

    def draw(self) -> None:
        (width, height), look = self.size, self.look
        rows = comparison.rows(self._analyses, self._cursor, (width, max(_MOST_ROWS, height // 4)), look)
        self.label("choices").show(rows)
        other = None if self._chosen.counts else self._counting
        lines = comparison.side_by_side(self._chosen, other, width, look)
        self.label("parts").show(clipped(lines, height - len(rows) - 4, width))

    def action_move(self, step: int) -> None:
        self._cursor = min(max(self._cursor + step, 0), len(self._analyses) - 1)
        self.redraw()

    def action_choose(self) -> None:
        chosen, store = self._chosen, self.workspace.file
        record_id, part = [*chosen.parts.items()][-1]
        if chosen.counts or record_id not in self._records:
            self.close()
            return

        def read(_: Job) -> Result:
            return store.results(record_id)[part.position]

        def keep(close: Callable[[], None]) -> None:
            close()
            self.call_later(self.action_keep)

        def show(result: Result) -> None:
            answer = chosen.result if chosen.fitted_together else None
            record = self._records[record_id]
            self.app.push_screen(LookingScreen("An earlier analysis", record, result, keep, answer))

        self.jobs.start("store", "", read, show)

    def action_keep(self) -> None:
        chosen = self._chosen

        def restore() -> None:
            self.host.analyses.restore(chosen)
            self.close()

        if chosen.counts:
            self.host.say("This analysis is the one that counts already.")
        elif self._counting and chosen.result.section != self._counting.result.section:
            then, now = (_section(each.result) for each in (chosen, self._counting))
            said = f"It has the layers and rules of {then}, but the one that counts has those of {now}."
            said += " If the station has been moved since, it will be unsure until it is analysed again."
            self.app.push_screen(Message("Restore it all the same?", said, restore, trouble=False))
        else:
            restore()

    @property
    def _chosen(self) -> StationAnalysis:
        return self._analyses[self._cursor]


def _section(result: Result) -> str:
    return f"section {result.section}" if result.section else "the road outside any section"
