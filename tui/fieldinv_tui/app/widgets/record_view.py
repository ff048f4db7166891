"""One record of a station, under five tabs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical, VerticalScroll
from textual.message import Message

from fieldinv._base import units
from fieldinv.analysis.marginals import sampling_summary
from fieldinv.model.panels import Panel
from fieldinv.model.record import TEMPERATURES, Site
from fieldinv.model.result import Result
from fieldinv.survey.field.visit import StoredRecord
from fieldinv_tui.app import words
from fieldinv_tui.app.look import WIDE, Look, Palette
from fieldinv_tui.app.plot.figure import LEAST_HEIGHT
from fieldinv_tui.app.plot.plots import Plots
from fieldinv_tui.app.widgets import estimates, findings, pictures
from fieldinv_tui.app.widgets.label import Label, clipped, fitted, hanging
from fieldinv_tui.printing import fit_rows, table

TABS = ("Summary", "Plots", "Checks", "Values", "How sure")
_GOOD_PLOT_ROWS = 6
"""What the summary leaves to its plots before it shows anything that can wait."""
_LEAST_TABLE_ROWS = 4
"""A heading and three layers."""


@dataclass(frozen=True)
class Shown:
    taken: StoredRecord
    answer: Result | None
    """The station's drops fitted together. Where there is one, the summary gives no other values."""
    panels: Sequence[Panel]
    site: Site
    warnings: Sequence[str] = ()
    is_final: bool = True
    """False while the station has drops to come, so that nothing may look like a verdict."""


class RecordView(Vertical):
    class Resized(Message):
        """What fits in the summary may have changed."""

    index = 0
    """Of the open tab."""
    page = 0

    def compose(self) -> ComposeResult:
        yield Plots()
        with VerticalScroll(can_focus=False):
            yield Label(id="reading")
        yield Label(id="below")

    @property
    def _width(self) -> int:
        return self.size.width or self.screen.size.width

    def on_resize(self) -> None:
        self.post_message(self.Resized())

    def turn(self, step: int) -> None:
        """Go a page of plots on or back, or scroll the text."""
        self.page += step
        scroll = self.query_one(VerticalScroll)
        scroll.scroll_relative(y=step * max(scroll.size.height // 2, 1), animate=False)

    def open_tab(self, index: int) -> None:
        self.index, self.page = index % len(TABS), 0
        self.query_one(VerticalScroll).scroll_home(animate=False)

    def tabs(self, palette: Palette, count: int = len(TABS)) -> Text:
        line = Text.assemble((" tab ", f"bold {palette.accent}"))
        for index, name in enumerate(TABS[: max(count, self.index + 1)]):
            line.append(name, palette.filled("accent") if index == self.index else "")
            line.append(" ")
        return line

    def show_text(self, lines: Sequence[Text]) -> None:
        self._arrange(plots=False, reading=True)
        self.query_one("#reading", Label).show(lines)

    def show(self, shown: Shown, look: Look) -> None:
        tab, width, result = TABS[self.index], self._width, shown.taken.result
        if tab == "Summary":
            self._summary(shown, look)
        elif tab == "Checks":
            lines = findings.whole(shown.taken, shown.answer, shown.warnings, width - 2, look.palette)
            self.show_text(lines or [Text(" It is not checked.")])
        elif tab == "Values":
            self.show_text(_values(shown, width - 2, look))
        elif tab == "Plots" and shown.panels:
            self._paged(shown.panels, look, (max(38, width // 2 - 2), 12), "")
        elif tab == "How sure" and result and result.draws:
            quick = "How likely each value is, by a quick approximation. Press f to refine it."
            caption = sampling_summary(result) if "convergence" in result.details else quick
            least = (width // 3 - 2, 11) if width >= WIDE else (24, 6)
            self._paged(pictures.posterior(result), look, least, caption)
        else:
            self.show_text([Text(), Text(" This record has nothing to show here.")])

    def _summary(self, shown: Shown, look: Look) -> None:
        """What the crew must act on comes first, then the layers, then the plots, and last what passed."""
        width, height = self._width, self.size.height
        result = shown.answer or shown.taken.result
        is_wide = width >= WIDE
        left = width * 3 // 5 if is_wide else width
        table = _layers(shown, left, look, is_wide)
        beside = width - left if is_wide and table else width
        urgent = findings.urgent(shown.taken, shown.warnings, beside, look.palette)
        rest = findings.notes(result, beside, look.palette, brief=True) if is_wide or not table else []
        rest = (
            _conditions(shown.site, beside, look) + rest + findings.facts(shown.taken, result, beside, look)
        )
        if is_wide and table:
            room = max(height // 4, min(len(urgent), height - 1), 4)
            columns = clipped(table, room, left), findings.within(urgent + rest, room, look)
            rows = zip_longest(*columns, fillvalue=Text())
            below = [Text(), *(Text.assemble(fitted(one, left), other) for one, other in rows)]
        else:
            said = findings.within(urgent, max(height - min(len(table), _LEAST_TABLE_ROWS), 2), look)
            table = clipped(table, max(height - _GOOD_PLOT_ROWS - len(said), _LEAST_TABLE_ROWS), width)
            plots = _GOOD_PLOT_ROWS if height - len(said) - len(table) >= LEAST_HEIGHT else 0
            spare = (height * 2 // 5 if is_wide else height - plots) - len(said) - len(table)
            below = said + (clipped(rest, spare, width) if spare > 0 else []) + table
        self._arrange(height - len(below) >= LEAST_HEIGHT, False, below)
        self.query_one(Plots).show(shown.panels, look, (width // 3 - 2, 12 if is_wide else 10))

    def _paged(self, panels: Sequence[Panel], look: Look, least: tuple[int, int], caption: str) -> None:
        plots = self.query_one(Plots)
        plots.show(panels, look, least, self.page)
        pages = f"Page {self.page % plots.pages + 1} of {plots.pages} (↑ ↓). " if plots.pages > 1 else ""
        self._arrange(True, False, hanging(Text(" "), pages + caption, self._width - 1, look.palette.muted))

    def _arrange(self, plots: bool, reading: bool, below: Sequence[Text] = ()) -> None:
        self.query_one(Plots).display = plots
        self.query_one(VerticalScroll).display = reading
        self.query_one("#below", Label).show(below)


def _layers(shown: Shown, width: int, look: Look, roomy: bool) -> list[Text]:
    result = shown.answer or shown.taken.result
    if not (result and result.method):
        return []
    heading = "Station" if shown.answer else "This drop" if result.test == "fwd" else "Layers"
    is_judged = shown.is_final and bool(shown.answer or not shown.taken.rejected)
    return estimates.table(result, estimates.key_estimates(result, roomy), width, look, heading, is_judged)


def _fit(result: Result, width: int, look: Look) -> list[Text]:
    """The measured and the fitted basin, in as many tables as the width needs."""
    rows, lines = fit_rows(result, look.system), list[Text]()
    across = max((width - 16) // 9, 1)
    for first in range(1, len(rows[0]), across) if rows[3:] else ():
        lines += [
            *(Text(f" {line}") for line in table([[row[0], *row[first : first + across]] for row in rows])),
            Text(),
        ]
    if lines and result.state.set_aside:
        lines.insert(-1, Text(" An error in brackets is of a sensor that was set aside.", look.palette.muted))
    return lines


def _conditions(site: Site, width: int, look: Look) -> list[Text]:
    parts = [
        f"{name.removesuffix('_temperature')} {units.text(value, 'temperature', look.system)}"
        for name in TEMPERATURES
        if (value := getattr(site, name)) is not None
    ]
    said = " · ".join(filter(None, [", ".join(parts), *map(words.line, site.note.splitlines())]))
    return findings.entry("SITE", "muted", said, width, look.palette) if said else []


def _values(shown: Shown, width: int, look: Look) -> list[Text]:
    """The station's, and then the record's own."""
    answer, result, lines = shown.answer, shown.taken.result, []
    if answer:
        lines += hanging(
            Text(" "), f"The station, from its drops fitted together. {findings.analysis(answer)}", width
        )
        lines += _fit(answer, width, look)
        lines += [*estimates.table(answer, estimates.all_estimates(answer, look), width, look), Text()]
    lines += [*hanging(Text(" "), _origin(shown), width), *_conditions(shown.site, width, look), Text()]
    if result:
        lines += _fit(result, width, look)
        lines += estimates.table(result, estimates.all_estimates(result, look), width, look)
    return lines


def _origin(shown: Shown) -> str:
    record, result, site = shown.taken.record, shown.taken.result, shown.site
    when = f", {record.taken_at:%Y-%m-%d %H:%M}" if record.taken_at else ""
    located = site.latitude is not None and site.longitude is not None
    where = f", at {site.latitude:.5f}, {site.longitude:.5f}" if located else ""
    how = findings.analysis(result) if result else ""
    return f"Record {shown.taken.id} from {words.line(record.source)}{when}{where}. {how}"
