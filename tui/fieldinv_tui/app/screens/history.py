"""A station's analyses, newest first, each compared with the one that counts."""

import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from rich.text import Text
from textual.widget import Widget

from fieldinv._base import units
from fieldinv.model.result import Estimate, Result, bracketed
from fieldinv.survey.corrections import StationAnalysis
from fieldinv.survey.field.visit import StoredRecord
from fieldinv.survey.plans import NO_PART_OF_AN_ANSWER
from fieldinv_tui.app import keys, words
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.screens.dialogs import Message
from fieldinv_tui.app.screens.looking import LookingScreen
from fieldinv_tui.app.screens.page import Page
from fieldinv_tui.app.widgets import estimates
from fieldinv_tui.app.widgets.label import Label, clipped, fitted, hanging

_MOST_ROWS, _NAME, _FIGURE = 6, 24, 26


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
        rows = _rows(self._analyses, self._cursor, (width, max(_MOST_ROWS, height // 4)), look)
        self.label("choices").show(rows)
        other = None if self._chosen.counts else self._counting
        lines = _side_by_side(self._chosen, other, width, look)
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


def _rows(analyses: Sequence[StationAnalysis], cursor: int, size: tuple[int, int], look: Look) -> list[Text]:
    """The heading, and the rows about the cursor."""
    (width, height), palette = size, look.palette
    lines = [Text(f"  {'Analysed':<18}{'Method':<22}{'Records':<9}{'Misfit':<8}Verdict", "bold underline")]
    first = max(0, min(cursor - height // 2, len(analyses) - height))
    for row, each in list(enumerate(analyses))[first : first + height]:
        result, verdict = each.result, each.verdict.verdict
        when = f"{each.stored_at.astimezone():%Y-%m-%d %H:%M}"
        line = Text.assemble(
            "► " if row == cursor else "  ",
            f"{when:<18}{words.method(result):<22}{len(each.parts):<9}{words.misfit(result):<8}",
            (f"{(verdict or '-').upper():<8}", f"bold {palette.of(verdict)}"),
            ("counts now" if each.counts else "", "bold"),
            style=f"on {palette.shade}" if row == cursor else "",
        )
        lines.append(fitted(line, width))
    return lines


def _side_by_side(
    chosen: StationAnalysis, counting: StationAnalysis | None, width: int, look: Look
) -> list[Text]:
    """The chosen one's reason and values, and how its plan differs from that of the one that counts."""
    results = [each.result for each in (chosen, counting) if each]
    names = dict.fromkeys(name for each in results for name in estimates.key_estimates(each, roomy=False))
    lines = hanging(Text(" "), words.sentence(words.reason(chosen.verdict, look.system)), width - 1)
    if names:
        heading = f" {'':<{_NAME}}{'This analysis':<{_FIGURE}}{'The one that counts' if counting else ''}"
        lines += [Text(), Text(heading, "bold")]
    for name in names:
        figures = (fitted(_figure(each.estimate(name), look), _FIGURE) for each in results)
        lines.append(Text.assemble(" ", fitted(words.quantity(name, look.system), _NAME), *figures))
    if counting:
        changes = list(_differences(chosen.result.plan, counting.result.plan))
        said = f"In its plan, {'; '.join(changes)}." if changes else "Its plan is the same."
        lines += [Text(), *hanging(Text(" "), words.line(said), width - 1)]
    return lines


def _figure(estimate: Estimate | None, look: Look) -> str:
    if estimate is None:
        return "-"
    return units.text(estimate.value, estimate.kind, look.system) + bracketed(estimate, look.system)


def _differences(plan: str, other: str) -> Iterator[str]:
    """Of two plans, as TOML."""
    own, others = (
        {
            name: value
            for table, written in tomllib.loads(toml).items()
            if table not in NO_PART_OF_AN_ANSWER
            for name, value in _flattened(table, written)
        }
        for toml in (plan, other)
    )
    for name in own | others:
        if name not in own:
            yield f"{name} is not set"
        elif own[name] != others.get(name):
            yield f"{name} is {own[name]}" + (f", not {others[name]}" if name in others else "")


def _flattened(name: str, value: Any) -> Iterator[tuple[str, str]]:
    """Each value under a name such as "asphalt thickness" or "accept 1 min"."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened(f"{name} {key}", inner)
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for number, table in enumerate(value, 1):
            if name == "section":  # the plan at a place keeps only its name
                yield "the section", str(table.get("name"))
            elif name == "layer":
                yield from _flattened(table["name"], {key: table[key] for key in table if key != "name"})
            else:
                yield from _flattened(f"{name} {number}", table)
    else:
        yield name, ", ".join(map(str, value)) if isinstance(value, list) else str(value)
