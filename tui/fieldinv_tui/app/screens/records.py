"""A station's records with their verdict, and the keys that act on them, whether live or stored."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

from rich.text import Text

from fieldinv.analysis.verdict import station_verdict
from fieldinv.methods.profile import suggested_plan
from fieldinv.model.panels import Panel
from fieldinv.model.plan import Plan
from fieldinv.model.record import AT_A_JOINT, Site
from fieldinv.model.result import Result
from fieldinv.survey.corrections import StationAnalysis, analyses_at
from fieldinv.survey.field.visit import StoredRecord
from fieldinv.survey.places import Place
from fieldinv_tui.app import keys, words
from fieldinv_tui.app.look import TALL
from fieldinv_tui.app.screens import opening, questions
from fieldinv_tui.app.screens.dialogs import TEXT_WIDTH, Action, Reading, menu
from fieldinv_tui.app.screens.history import HistoryScreen
from fieldinv_tui.app.screens.looking import VIEW_COMMANDS, LookingScreen, ViewsPage
from fieldinv_tui.app.screens.window import WindowScreen
from fieldinv_tui.app.screens.work import WORK_COMMANDS, WorkPage
from fieldinv_tui.app.widgets import estimates, findings, pictures, strips
from fieldinv_tui.app.widgets.banner import Banner
from fieldinv_tui.app.widgets.label import hanging, spread
from fieldinv_tui.app.widgets.record_view import TABS, RecordView, Shown

RECORD_COMMANDS = (
    keys.STEP.here("", "Show another of the station's records"),
    *VIEW_COMMANDS,
    keys.REJECT,
    keys.LEAVE_OUT,
    keys.NOTE,
    keys.TEMPERATURES,
    keys.DROP_KIND,
    keys.CHAINAGE,
    keys.METHOD,
    keys.WINDOW,
    keys.HISTORY,
    keys.KEEP,
    keys.ANALYSE,
    keys.REFINE,
    keys.COMBINE,
    *WORK_COMMANDS,
)


class RecordsScreen(ViewsPage, WorkPage):
    CANCELS: ClassVar[dict[str, str]] = {"analysis": "esc", "background": "f"}

    TABS_NAMED: ClassVar[int] = len(TABS)

    picked: int | None = None
    """The id of the record that was asked for; otherwise the newest is shown."""

    def records(self) -> list[StoredRecord]:
        raise NotImplementedError

    def banner(self) -> Banner:
        raise NotImplementedError

    def answer(self) -> Result | None:
        """The station's drops fitted together."""
        raise NotImplementedError

    def site(self) -> Site:
        raise NotImplementedError

    def describe(self, note: str = "", **conditions: Any) -> None:
        """Store a note, temperatures or a kind of drop. It runs as a job."""
        raise NotImplementedError

    def leave_out(self, sensors: list[int]) -> None:
        raise NotImplementedError

    def welcome(self) -> list[Text]:
        """What to show while there is no record."""
        return []

    def panels(self, shown: StoredRecord) -> Sequence[Panel]:
        return pictures.ordered(shown.result, self.answer()) if shown.result else ()

    def warnings(self, shown: StoredRecord) -> list[str]:
        """To show above the record's own checks."""
        result = shown.result
        if result and result.profile and result.test == "fwd" and result.rules and result.probability is None:
            return ["A profile names no layers for the rules to judge. Press h to restore another analysis."]
        return []

    def is_complete(self) -> bool:
        """Whether the station has all its records, so that its verdict is final."""
        return True

    def chip(self, each: StoredRecord) -> tuple[str, str]:
        """A record's name in the strip, and its colour's role. Only the station has a verdict."""
        if each.result and each.result.failed:
            return f"{each.record.drop} failed", "retest"
        return (f"{each.record.drop} rejected", "muted") if each.rejected else (str(each.record.drop), "ink")

    @property
    def shown(self) -> StoredRecord | None:
        records = self.records()
        return next((each for each in records if each.id == self.picked), records[-1] if records else None)

    @property
    def view_width(self) -> int:
        return self.size.width

    @property
    def tests(self) -> list[StoredRecord]:
        return [each for each in self.records() if each.record.role == "test"]

    def draw(self) -> None:
        (width, height), shown, view = self.size, self.shown, self.query_one(RecordView)
        self.label("banner").show(self.banner().lines(width, self.look.palette, tall=height >= TALL))
        self.label("records").display = shown is not None
        if shown is None:
            view.show_text(self.welcome())
            return
        self.label("records").show(self._strip(shown, view.tabs(self.look.palette, self.TABS_NAMED)))
        content = Shown(
            shown, self.answer(), self.panels(shown), self.site(), self.warnings(shown), self.is_complete()
        )
        view.show(content, self.look)

    def layers_offer(self) -> Text:
        shown = self.shown
        offered = shown and shown.result and _suggests_layers(shown.result)
        return self.offer("k", "Keep these layers") if offered else Text()

    def plan_of(self, each: StoredRecord) -> Plan:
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

    def action_step(self, step: int) -> None:
        ids, shown = [each.id for each in self.records()], self.shown
        if shown and shown.id in ids:  # a drop may have come in between
            self.picked = ids[min(max(ids.index(shown.id) + step, 0), len(ids) - 1)]
            self.redraw()

    def action_reject(self) -> None:
        shown = self.shown
        if shown and not shown.rejected:
            self.app.push_screen(questions.reason(partial(self._decide, shown)))
        elif shown and any(check.status == "fail" for check in shown.checks):
            self.host.say("It failed a check, so it cannot count. Repeat it, or leave the sensor out.")
        elif shown:
            self._decide(shown, None, "Accepted: it counts again.")

    def action_analyse(self) -> None:
        if self._needing("test record", self.tests) and not self.jobs.within("analysis"):
            self.plan_changed()

    def action_combine(self) -> None:
        def show(place: Place, result: Result) -> None:
            look = self.look
            lines = estimates.table(
                result, estimates.key_estimates(result, roomy=True), TEXT_WIDTH, look, "Layers"
            )
            if result.verdict:
                said = f"{result.verdict.upper()}: {words.reason(station_verdict([], result), look.system)}"
                lines += hanging(Text(" "), said, TEXT_WIDTH, f"bold {look.palette.of(result.verdict)}")
            lines += [Text(), *findings.notes(result, TEXT_WIDTH, look.palette)]
            self.app.push_screen(
                Reading(place.title(look.system), lines, "It is stored. Press enter to go on")
            )

        if each := self._test_shown():
            self.host.analyses.of_place(each.id, show)

    def action_note(self) -> None:
        self.app.push_screen(questions.note(lambda note: self._describe("Noted.", None, note=note)))

    def action_temperatures(self) -> None:
        def is_corrected(result: Result) -> bool:
            return bool(result.method or result.rules) and result.test == "fwd" and not result.profile

        def keep(found: dict[str, float | None]) -> None:
            self._describe("The temperatures are kept.", is_corrected, **found)

        self.app.push_screen(questions.temperatures(self.site(), self.look.system, keep))

    def action_drop_kind(self) -> None:
        def keep(kind: str) -> None:
            self._describe(
                f"This station's drops are {kind} drops.",
                lambda _: True,
                drop_kind=kind,
            )

        options: list[tuple[str, Action]] = [
            (kind.capitalize(), partial(keep, kind)) for kind in ("mid-slab", *AT_A_JOINT)
        ]
        self.app.push_screen(menu("The plate is at", options))

    def action_leave_out(self) -> None:
        if each := self._test_shown():
            plan = self.plan_of(each)
            self.app.push_screen(questions.sensors(each, plan, self.look.system, self.leave_out))

    def action_window(self) -> None:
        if each := self._test_shown():
            self.app.push_screen(WindowScreen(each, self.plan_of(each), partial(self._keep, self.tests)))

    def action_method(self) -> None:
        if each := self._test_shown():
            self.app.push_screen(questions.method(each, partial(self._try_method, each)))

    def action_history(self) -> None:
        def show(analyses: list[StationAnalysis]) -> None:
            if not analyses:
                self.host.say("The station has not been analysed yet.")
            elif self.is_active:
                self.app.push_screen(HistoryScreen(tests, analyses))

        if tests := self._needing("test record", self.tests):
            store = self.workspace.file
            self.jobs.start("store", "", lambda _: analyses_at(store, store.keys_of(tests[0].id)[1]), show)

    def action_refine(self) -> None:
        sound = [each for each in self.tests if each.result and each.result.draws and each.counts]
        if self.jobs.cancel("background"):
            self.host.say("Refining is cancelled.")
        elif self._needing("analysed record with layers", sound):
            self.host.analyses.refine(
                [(each.id, self.plan_of(each), each.result.method) for each in sound if each.result]
            )

    def action_keep(self) -> None:
        shown = self.shown
        if shown and shown.result and _suggests_layers(shown.result):
            opening.keep_layers(self.host, suggested_plan(shown.result))
        else:
            self.host.say("This analysis is kept already. To try another, press m or w.")

    def _try_method(self, each: StoredRecord, method: str) -> None:
        plan, tests = self.plan_of(each), self.tests

        def keep(result: Result, close: Callable[[], None]) -> None:
            if not _suggests_layers(result):
                self._keep(tests, method, {"method": method}, close)
                return
            store = partial(self.host.analyses.of_records, [(each.id, plan, method)])
            options: list[tuple[str, Action]] = [
                ("Its layers, as a plan", partial(opening.keep_layers, self.host, suggested_plan(result))),
                ("The profile itself, in place of this record's present result", store),
            ]
            self.app.push_screen(menu("Keep", options, close))

        def show(result: Result) -> None:
            if self in self.app.screen_stack:
                self.app.push_screen(
                    LookingScreen(f"A trial by {method}", each, result, partial(keep, result))
                )

        self.host.analyses.trial((each.id, plan, method), show)

    def _keep(
        self,
        tests: list[StoredRecord],
        method: str | None,
        changes: Mapping[str, Any],
        close: Callable[[], None],
    ) -> None:
        """Analyse all a station's records as one was tried, since only like drops are fitted together."""

        def changed(plan: Plan) -> Plan:
            return plan.revised(**dict.fromkeys(changes)).revised(**changes)

        def for_the_station() -> None:
            self.host.analyses.of_records([(each.id, changed(self.plan_of(each)), method) for each in tests])

        def for_the_survey() -> None:
            self.host.use_plan(changed(self.workspace.plan), chosen=not self.workspace.example, analyse=True)

        options = [("This station only", for_the_station)] if self.is_complete() else []
        options.append(("This station, and in the plan for all that is analysed from now on", for_the_survey))
        self.app.push_screen(menu("Keep it for", options, close))

    def _describe(self, said: str, outdates: Callable[[Result], bool] | None, **facts: Any) -> None:
        """Store facts about the station, and analyse again the records whose results they outdate."""

        def kept(_: None) -> None:
            self.host.stored(said)
            results = [(each, each.result) for each in self.tests if each.analysed and each.result]
            again = [
                (each.id, self.plan_of(each), old.method)
                for each, old in results
                if outdates and outdates(old)
            ]
            self.host.analyses.of_records(again)

        self.jobs.start("store", "", lambda _: self.describe(**facts), kept)

    def _decide(self, each: StoredRecord, rejected: str | None, said: str = "") -> None:
        def done(_: None) -> None:
            self.host.stored(said)
            self.host.analyses.of_station(each.id)

        self.jobs.start("store", "", lambda _: self.workspace.decide(each.id, rejected), done)

    def _needing(self, what: str, records: list[StoredRecord]) -> list[StoredRecord]:
        if not records:
            self.host.say(f"The station has no {what} yet.")
        return records

    def _test_shown(self) -> StoredRecord | None:
        shown = self.shown
        if shown and shown.record.role == "test":
            return shown
        return next(reversed(self._needing("test record", self.tests)), None)

    def _strip(self, shown: StoredRecord, tabs: Text) -> Text:
        palette, width, chips, chosen = self.look.palette, self.view_width, list[Text](), 0
        for each in self.records():
            name, role = self.chip(each)
            if each.id == shown.id:
                chosen = len(chips)
                chips.append(Text(f"[{name}]", f"bold {palette.of(role)}"))
            else:
                chips.append(Text(f" {name} ", palette.of(role)))
        drop = f"{self.site().drop_kind} drop".strip().capitalize()
        head = Text(f" {drop} " if shown.record.test == "fwd" else " ", "bold")
        room = width - tabs.cell_len - head.cell_len
        return spread(Text.assemble(head, strips.around(chips, chosen, room, "")), tabs, width)


def _suggests_layers(result: Result) -> bool:
    return "suggested_plan" in result.details
