"""A station's records with their verdict, and the keys that act on them, whether live or stored."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.widget import Widget

from fieldinv.methods.profile import suggested_plan
from fieldinv.model.panels import Panel
from fieldinv.model.plan import Plan
from fieldinv.model.record import Site
from fieldinv.model.result import Check, Result
from fieldinv.survey.places import Place
from fieldinv.survey.visit import Taken
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.look import TALL
from fieldinv_tui.app.screens import opening, questions
from fieldinv_tui.app.screens.combined import CombinedScreen
from fieldinv_tui.app.screens.page import Page, key
from fieldinv_tui.app.screens.window import WindowScreen
from fieldinv_tui.app.widgets import pictures, strips
from fieldinv_tui.app.widgets.banner import Banner
from fieldinv_tui.app.widgets.label import Label, spread
from fieldinv_tui.app.widgets.record_view import TABS, RecordView


class RecordsScreen(Page):
    CANCELS: ClassVar[dict[str, str]] = {"analysis": "esc", "background": "f"}
    BINDINGS: ClassVar[list[BindingType]] = [
        key("right", "browse(1)", "Record", "Show another of the station's records", "← →", footer=False),
        Binding("left", "browse(-1)"),
        key(
            "tab", "tab(1)", "View", "Summary, plots, checks, values or marginals; also 1 to 5", footer=False
        ),
        Binding("shift+tab", "tab(-1)"),
        *(Binding(str(number), f"open_tab('{tab}')") for number, tab in enumerate(TABS, 1)),
        key("down,pagedown", "turn(1)", "More", "More plots, or more of the text", "↑ ↓", footer=False),
        Binding("up,pageup", "turn(-1)"),
        key("a", "accept", "Accept", "Count a rejected record again. A sound one counts by itself"),
        key("x", "reject", "Reject", "Reject the record, with a reason. It stays in the file"),
        key("o", "note", "Note", "Add a note to the station"),
        key("t", "temperatures", "Temp", "Add air, surface and asphalt temperatures"),
        key("l", "leave_out", "Leave out", "Leave a sensor out, or take it back, and analyse again"),
        key("w", "window", "Window", "Move the window and the band, and fit again"),
        key("m", "method", "Method", "Analyse the record by another method; profile assumes no layers"),
        key(
            "f", "refine", "Refine", "Sample the station's full posterior, in the background; f again cancels"
        ),
        key(
            "plus", "combine", "Combine", "Fit the drop and a hammer test at this place together", "+", False
        ),
        key("k", "keep_layers", "Keep", "Save the layers that a profile suggests as a plan", footer=False),
        key("p", "app.edit_plan", "Plan", "Edit the layers and the rules, and analyse again"),
    ]

    picked: int | None = None
    """The id of the record that was asked for; otherwise the newest is shown."""

    def records(self) -> list[Taken]:
        raise NotImplementedError

    def banner(self) -> Banner:
        raise NotImplementedError

    def answer(self) -> Result | None:
        """The station's drops fitted together."""
        raise NotImplementedError

    def site(self) -> Site:
        raise NotImplementedError

    def describe(self, note: str = "", **temperatures: float | None) -> None:
        """Store a note or temperatures. It runs as a job."""
        raise NotImplementedError

    def leave_out(self, sensors: list[int]) -> None:
        raise NotImplementedError

    def welcome(self) -> list[Text]:
        """What to show while there is no record."""
        return []

    def panels(self, shown: Taken) -> Sequence[Panel]:
        return pictures.ordered(shown.result) if shown.result else ()

    def remarks(self, shown: Taken) -> list[str]:
        """Warnings to show above the record's own checks."""
        return []

    def chip(self, each: Taken) -> tuple[str, str]:
        """A record's name in the strip, and its role."""
        verdict = each.result.verdict if each.result and (each.analysed or each.result.failed) else None
        if each.rejected and verdict != "retest":
            return f"{each.record.drop} rejected", "muted"
        return f"{each.record.drop} {(verdict or '').upper()}".strip(), verdict or "ink"

    @property
    def shown(self) -> Taken | None:
        records = self.records()
        return next((each for each in records if each.id == self.picked), records[-1] if records else None)

    @property
    def tests(self) -> list[Taken]:
        return [each for each in self.records() if each.record.role == "test"]

    def body(self) -> Iterable[Widget]:
        yield Label(id="banner")
        yield Label(id="records")
        yield RecordView()

    def draw(self) -> None:
        (width, height), shown, view = self.size, self.shown, self.query_one(RecordView)
        self.label("banner").show(self.banner().lines(width, self.look.palette, tall=height >= TALL))
        self.label("records").display = shown is not None
        if shown is None:
            view.show_text(self.welcome())
            return
        self.label("records").show(self._strip(shown, view.tab))
        warnings = tuple(Check("", "warn", remark) for remark in self.remarks(shown))
        warned = replace(shown, checks=warnings + shown.checks)
        view.show(warned, self.answer(), self.panels(shown), self.site(), self.look)

    def layers_offer(self) -> Text:
        shown = self.shown
        offered = shown and shown.result and "suggested_plan" in shown.result.details
        return strips.offer("k", "Keep these layers", self.look.palette) if offered else Text()

    def plan_of(self, each: Taken) -> Plan:
        """The plan that gave the record's result, with its window and its sensors."""
        if not (each.analysed and each.result):
            return self.workspace.plan
        return self.workspace.in_units(Plan.from_toml(each.result.plan))

    def plan_changed(self) -> None:
        methods = {each.id: each.result.method for each in self.tests if each.result}

        def say_if_by_another(result: Result) -> None:
            before = methods.get(result.id or 0)
            if before and result.method not in (None, before):
                self.host.say(f"Now by the plan's method, {result.method}. For {before} again, press m.")

        asked = [(each.id, self.workspace.plan, None) for each in self.tests]
        self.host.analyses.of_records(asked, say_if_by_another)

    def on_plots_resized(self) -> None:
        self.redraw()

    def action_browse(self, step: int) -> None:
        ids, shown = [each.id for each in self.records()], self.shown
        if shown:
            self.picked = ids[min(max(ids.index(shown.id) + step, 0), len(ids) - 1)]
            self.redraw()

    def action_tab(self, step: int) -> None:
        self.action_open_tab(TABS[(TABS.index(self.query_one(RecordView).tab) + step) % len(TABS)])

    def action_open_tab(self, tab: str) -> None:
        self.query_one(RecordView).open_tab(tab)
        self.redraw()

    def action_turn(self, step: int) -> None:
        self.query_one(RecordView).turn(step)
        self.redraw()

    def action_accept(self) -> None:
        shown = self.shown
        if shown and any(check.status == "fail" for check in shown.checks):
            self.host.say("It failed a check, so it cannot count. Repeat it, or leave the sensor out with l.")
        elif shown and shown.rejected:
            self._decide(shown, None, "Accepted: it counts again.")
        elif shown:
            self.host.say("Accepted: a sound record counts unless you reject it.")

    def action_reject(self) -> None:
        if shown := self.shown:
            self.app.push_screen(questions.reason(partial(self._decide, shown)))

    def action_combine(self) -> None:
        def show(place: Place, result: Result) -> None:
            self.app.push_screen(CombinedScreen(place, result, self.look))

        if each := self._test_shown():
            self.host.analyses.of_place(each.id, show)

    def action_note(self) -> None:
        self.app.push_screen(questions.note(lambda note: self._store(partial(self.describe, note), "Noted.")))

    def action_temperatures(self) -> None:
        def keep(found: dict[str, float | None]) -> None:
            self._store(lambda: self.describe("", **found), "The temperatures are kept.")
            self.jobs.start("store", "", lambda _: None, lambda _: self._again())

        self.app.push_screen(questions.temperatures(self.site(), self.look.system, keep))

    def action_leave_out(self) -> None:
        if tests := self._needing("record", self.tests):
            shown = self.shown if self.shown in tests else None
            each = shown or tests[-1]
            self.app.push_screen(
                questions.sensors(each, self.plan_of(each), self.look.system, self.leave_out)
            )

    def action_window(self) -> None:
        if each := self._test_shown():
            self.app.push_screen(WindowScreen(each, self.plan_of(each)))

    def action_method(self) -> None:
        if each := self._test_shown():
            record_id, plan, analyse = each.id, self.plan_of(each), self.host.analyses.of_records
            self.app.push_screen(questions.method(each, lambda method: analyse([(record_id, plan, method)])))

    def action_refine(self) -> None:
        sound = [each for each in self.tests if each.result and each.result.draws and each.counts]
        if self.jobs.cancel("background"):
            self.host.say("Refining is cancelled.")
        elif self._needing("analysed record with layers", sound):
            self.host.analyses.refine(
                [(each.id, self.plan_of(each), each.result.method) for each in sound if each.result]
            )

    def action_keep_layers(self) -> None:
        shown = self.shown
        if shown and shown.result and self.layers_offer():
            opening.keep_layers(self.host, suggested_plan(shown.result))
        else:
            self.host.say("Only a profile suggests layers. Press m and choose profile.")

    def _again(self) -> None:
        """Temperature corrections follow from the temperatures, so what was analysed is analysed again."""
        asked = []
        for each in self.tests:
            result = each.result
            if result and (result.method or result.rules) and result.test == "fwd" and not result.profile:
                asked.append((each.id, self.plan_of(each), result.method))
        self.host.analyses.of_records(asked)

    def _decide(self, each: Taken, rejected: str | None, said: str = "") -> None:
        host, workspace = self.host, self.workspace

        def done(_: None) -> None:
            host.stored(said)
            host.analyses.of_station(each.id)

        self.jobs.start("store", "", lambda _: workspace.decide(each.id, rejected), done)

    def _store(self, change: Callable[[], None], said: str = "") -> None:
        def work(_: Job) -> None:
            change()

        self.jobs.start("store", "", work, lambda _: self.host.stored(said))

    def _needing(self, what: str, records: list[Taken]) -> list[Taken]:
        if not records:
            self.host.say(f"The station has no {what} yet.")
        return records

    def _test_shown(self) -> Taken | None:
        shown = self.shown
        if shown and shown.record.role == "test":
            return shown
        return next(reversed(self._needing("test record", self.tests)), None)

    def _strip(self, shown: Taken, tab: str) -> Text:
        palette, width, records = self.look.palette, self.size.width, self.records()
        tabs = Text.assemble((" tab ", f"bold {palette.accent}"))
        for name in TABS:
            tabs.append(name, palette.filled("accent") if name == tab else "")
            tabs.append(" ")
        chips = [
            Text(
                f"[{name}]" if each.id == shown.id else f" {name} ",
                f"{'bold ' * (each.id == shown.id)}{palette.of(role)}",
            )
            for each in records
            for name, role in [self.chip(each)]
        ]
        head = Text(" Drop " if shown.record.test == "fwd" else " ", "bold")
        chosen = (
            [each.id for each in records].index(shown.id) if shown.id in [each.id for each in records] else 0
        )
        return spread(
            Text.assemble(head, strips.around(chips, chosen, width - tabs.cell_len - head.cell_len, "")),
            tabs,
            width,
        )
