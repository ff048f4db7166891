"""One record of a station, under five tabs."""

from collections.abc import Sequence

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll

from fieldinv._base import units
from fieldinv.analysis.marginals import sampling_summary
from fieldinv.model.panels import Panel
from fieldinv.model.record import Site
from fieldinv.model.result import Result
from fieldinv.survey.visit import Taken
from fieldinv_tui.app import words
from fieldinv_tui.app.look import WIDE, Look
from fieldinv_tui.app.plot.plots import Plots
from fieldinv_tui.app.widgets import estimates, findings, pictures
from fieldinv_tui.app.widgets.label import Label, clipped, hanging

TABS = ("Summary", "Plots", "Checks", "Values", "Marginals")
_LEAST_PLOT_ROWS = 8
_ROWS_AROUND = 10


class RecordView(Vertical):
    tab = "Summary"
    page = 0

    def compose(self) -> ComposeResult:
        yield Plots()
        with VerticalScroll(can_focus=False):
            yield Label(id="reading")
        with Horizontal(id="below"):
            yield Label(id="left")
            yield Label(id="right")

    def turn(self, step: int) -> None:
        """Go a page of plots on or back, or scroll the text."""
        self.page += step
        scroll = self.query_one(VerticalScroll)
        scroll.scroll_relative(y=step * max(scroll.size.height // 2, 1), animate=False)

    def open_tab(self, tab: str) -> None:
        self.tab, self.page = tab, 0
        self.query_one(VerticalScroll).scroll_home(animate=False)

    def show_text(self, lines: Sequence[Text]) -> None:
        self._arrange(plots=False)
        self.query_one("#reading", Label).show(lines)

    def show(
        self, shown: Taken, answer: Result | None, panels: Sequence[Panel], site: Site, look: Look
    ) -> None:
        """`answer` is that of the station's drops fitted together. The summary shows it, and no other."""
        width, result = self.screen.size.width, shown.result
        if self.tab == "Summary":
            self._summary(shown, answer, panels, site, look)
        elif self.tab == "Checks":
            self.show_text(findings.whole(shown, width - 2, look.palette) or [Text(" It is not checked.")])
        elif self.tab == "Values":
            found = estimates.all_estimates(result, look) if result else {}
            table = estimates.table(found, result.rules if result else (), width - 2, look)
            station = _station_values(answer, width - 2, look) if answer else []
            self.show_text([*station, *_origin(shown, site, width - 2, look), *table])
        elif self.tab == "Plots" and panels:
            self._paged(panels, look, (max(38, width // 2 - 2), 12), "")
        elif self.tab == "Marginals" and result and result.draws:
            quick = "Quick approximation; f samples the full posterior."
            caption = sampling_summary(result) if "convergence" in result.details else quick
            least = (width // 3 - 2, 11) if width >= WIDE else (24, 6)
            self._paged(pictures.posterior(result), look, least, caption)
        else:
            self.show_text([Text(), Text(f" This record has no {self.tab.lower()}.")])

    def _summary(
        self, shown: Taken, answer: Result | None, panels: Sequence[Panel], site: Site, look: Look
    ) -> None:
        width, result = self.screen.size.width, answer or shown.result
        wide, height = width >= WIDE, self.screen.size.height - _ROWS_AROUND
        left = width * 3 // 5 if wide else width
        room = max(height // 4, 4) if wide else max(height - _LEAST_PLOT_ROWS, 2)
        found = estimates.key_estimates(result, roomy=wide) if result and result.method else {}
        table = estimates.table(
            found, result.rules if result else (), left, look, "Station" if answer else "Layers"
        )
        beside = width - left if wide and table else width
        said = findings.brief(shown, beside, look, with_notes=wide or not table)
        said += _conditions(site, beside, look)
        if wide:
            self._arrange(True, [Text(), *clipped(table, room, left)], [Text(), *clipped(said, room, beside)])
        else:
            said = clipped(said, max(room - len(table), 2), width)
            self._arrange(True, said + clipped(table, max(room - len(said), 2), width))
        self.query_one(Plots).show(panels, look, (width // 3 - 2, 12 if wide else 10))

    def _paged(self, panels: Sequence[Panel], look: Look, least: tuple[int, int], caption: str) -> None:
        plots = self.query_one(Plots)
        plots.show(panels, look, least, self.page)
        pages = f"Page {self.page % plots.pages + 1} of {plots.pages} (↑ ↓). " * (plots.pages > 1)
        self._arrange(
            True, hanging(Text(" "), pages + caption, self.screen.size.width - 1, look.palette.muted)
        )

    def _arrange(self, plots: bool, left: Sequence[Text] = (), right: Sequence[Text] = ()) -> None:
        self.query_one(Plots).display = self.query_one("#below").display = plots
        self.query_one(VerticalScroll).display = not plots
        self.query_one("#left", Label).show(left)
        self.query_one("#right", Label).show(right)


def _conditions(site: Site, width: int, look: Look) -> list[Text]:
    temperatures = {
        "air": site.air_temperature,
        "surface": site.surface_temperature,
        "asphalt": site.asphalt_temperature,
    }
    parts = [
        f"{name} {units.text(t, 'temperature', look.system)}"
        for name, t in temperatures.items()
        if t is not None
    ]
    said = " · ".join(filter(None, [", ".join(parts), *map(words.line, site.note.splitlines())]))
    return hanging(Text(" SITE ", f"bold {look.palette.muted}"), said, width - 1) if said else []


def _station_values(answer: Result, width: int, look: Look) -> list[Text]:
    said = f"The station, from its drops fitted together. {findings.analysis(answer)}"
    return [
        *hanging(Text(" "), said, width),
        *estimates.table(estimates.all_estimates(answer, look), answer.rules, width, look),
        *findings.notes(answer, width, look.palette),
        Text(),
    ]


def _origin(shown: Taken, site: Site, width: int, look: Look) -> list[Text]:
    record, result = shown.record, shown.result
    when = f", {record.taken_at:%Y-%m-%d %H:%M}" if record.taken_at else ""
    located = site.latitude is not None and site.longitude is not None
    where = f", at {site.latitude:.5f}, {site.longitude:.5f}" if located else ""
    how = findings.analysis(result) if result else ""
    said = f"Record {shown.id} from {words.line(record.source)}{when}{where}. {how}"
    return [*hanging(Text(" "), said, width), *_conditions(site, width, look), Text()]
