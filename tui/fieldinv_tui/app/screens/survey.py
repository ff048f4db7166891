"""The whole survey: a chart along the road, and a table of its stations."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from rich.text import Text
from textual.widget import Widget

from fieldinv._base.errors import PlanError
from fieldinv.model.lot import Lot
from fieldinv.model.panels import Panel
from fieldinv.store import Station
from fieldinv.survey.field.visit import StoredRecord, records_at
from fieldinv.survey.judging import stored_verdict
from fieldinv.survey.lots import lot_lines, lots_of
from fieldinv.survey.outdated import Freshness
from fieldinv.survey.road.chart import headline
from fieldinv.survey.road.road import Road
from fieldinv_tui.app import keys, road, words
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.look import TALL, WIDE
from fieldinv_tui.app.plot.plots import Plots
from fieldinv_tui.app.screens import questions
from fieldinv_tui.app.screens.detail import DetailScreen
from fieldinv_tui.app.screens.dialogs import TEXT_WIDTH, Chooser, Message, Reading
from fieldinv_tui.app.screens.work import OPEN_SURVEY, WORK_COMMANDS, WRITE, WorkPage
from fieldinv_tui.app.widgets import station_table, strips
from fieldinv_tui.app.widgets.label import Label, clipped, hanging, spread
from fieldinv_tui.sections import section_lines

_MOST_REASON_LINES = 5
_EMPTY = "Nothing is here yet. Press i to import a file, or ctrl+o for another survey."
_OTHER_RULES = "Some verdicts are not by this plan's rules. Press y to analyse them again."


class SurveyScreen(WorkPage):
    ABOUT = "Every station of the survey, each judged from its accepted records. It needs no device."
    OFFERS = (
        keys.ADVANCE.here("", "Go back to measuring"),
        keys.MOVE.here("Station", "Choose a station; also page up, page down, home and end"),
        keys.CHOOSE.here("", "Show the station in full"),
        keys.JUMP,
        keys.STEP.here("Quantity", "Chart another quantity"),
        keys.unbound("choose_quantity", "Choose from a list the quantity to chart"),
        keys.ANALYSE.here("Analyse"),
        keys.CHAINAGE.here(""),
        keys.unbound("rechain", "Fold, reverse or shift all the chainages"),
        keys.SECTIONS,
        keys.LOTS,
        keys.DECIDE,
        keys.LEAVE_OUT.here(""),
        keys.IMPORT.here("Import"),
        WRITE.here("Report"),
        OPEN_SURVEY.here("Open"),
        *(each for each in WORK_COMMANDS if each != keys.SURVEY),
    )

    def __init__(self) -> None:
        super().__init__()
        self.stations: list[Station] = []
        self.lots: list[Lot] = []
        self.cursor, self.quantity = 0, ""
        self._asked = ""
        """The quantity that the user chose, if any."""
        self._names: list[str] = []
        self._reason = ""
        self._has_other_rules = False
        self._charts: dict[str, tuple[object, Panel | None]] = {}
        self._loaded = False

    def body(self) -> Iterable[Widget]:
        yield Label(id="tally")
        yield Label(id="lots")
        yield Plots("chart")
        yield Plots("others")
        yield Label(id="table")
        yield Label(id="gap")
        yield Label(id="reason")

    def heading(self) -> str:
        return words.line(self.workspace.chosen.name) if self.workspace.chosen else "No survey"

    def reload(self) -> None:
        """The stations first, since finding every quantity takes longer."""
        if chosen := self.workspace.chosen:
            self._read_stations(self._asked)
            self.jobs.start(
                "store", "", lambda _: self.workspace.file.quantities(chosen.id), self._show_kinds
            )
            self.jobs.start(
                "store", "", lambda _: lots_of(self.workspace.file, chosen.id), partial(setattr, self, "lots")
            )
            self._compare_rules()
        else:
            self._loaded = True

    def plan_changed(self) -> None:
        self.host.say("Press y to analyse the survey under this plan.")
        self.reload()

    def draw(self) -> None:
        (width, height), look = self.size, self.look
        total = f" {words.counted(len(self.stations), 'station')}  "
        tally = strips.tally(total if self._loaded else " Reading…", road.tally(self.stations), look.palette)
        weak = road.weak_stretches(self.stations, look.system)
        weak = weak if tally.cell_len + len(weak) < width else ""
        self.label("tally").show(spread(tally, Text(f"{weak} ", f"bold {look.palette.no_go}"), width))
        station_id = self.stations[self.cursor].id if self.stations else None
        lots = strips.lots(self.lots, station_id, width, look)
        self.label("lots").display, height = bool(lots), height - len(lots)
        self.label("lots").show(lots)
        first, *rest = self._columns()
        chart = self._chart(first, self.cursor)
        others = [each for name in rest[:3] if height >= TALL and (each := self._chart(name, None))]
        for name, panels in (("#chart", [chart] if chart else []), ("#others", others)):
            self.query_one(name).display = bool(panels)
            self.query_one(name, Plots).show(panels, look, (width // 3 - 2, height))
        self.label("gap").display = chart is None
        reason = clipped(hanging(Text(" "), self._reason, width - 1), _MOST_REASON_LINES, width)
        if self._has_other_rules:
            reason.insert(0, Text(f" {_OTHER_RULES}", f"bold {look.palette.no_go}"))
        spare = max(len(reason) - 2, 0)
        size = width, ((height - 7) // (3 if others else 2) if chart else height - 7 - spare)
        kinds = {name: kind for name in self._columns() if (kind := self._kind(name))}
        rows = station_table.rows(self.stations, self.cursor, kinds, size, look) if self.stations else []
        self.label("table").show(rows or ([Text(), Text(f" {_EMPTY}")] if self._loaded else []))
        self.label("reason").show(reason)

    def prompt(self) -> Text:
        offer, workspace = self.offer, self.workspace
        if self.jobs.within("analysis", "store"):
            return Text()
        offers = [offer("ENTER", "Station in full")] if self.stations else []
        if workspace.survey:
            offers.append(offer("SPACE", "Back to measuring"))
        elif self.stations and all(each.verdict == "retest" for each in self.stations):
            offers.append(offer("-", "Leave a sensor out of the whole survey"))
        elif self.stations and not any(each.verdict or each.estimates for each in self.stations):
            offers.append(offer("y", "Analyse the survey"))
        return Text.assemble(*offers)

    def action_move(self, step: int) -> None:
        self._point_at(min(max(self.cursor + step, 0), max(len(self.stations) - 1, 0)))

    def action_jump(self) -> None:
        rows = [row for row, each in enumerate(self.stations) if each.verdict not in ("go", None)]
        later = [row for row in rows if row > self.cursor]
        self._point_at(next(iter(later or rows), self.cursor))

    def action_choose(self) -> None:
        def back(index: int | None) -> None:
            self.cursor = index or 0
            self.reload()

        if self.stations:
            self.app.push_screen(DetailScreen(self.stations, self.cursor), back)

    def action_step(self, step: int) -> None:
        if names := self._names:
            self._show_quantity(names[(self._index_of(names) + step) % len(names)])

    def action_choose_quantity(self) -> None:
        if names := self._names:
            options = [(words.line(name), name) for name in names]
            self.app.push_screen(
                Chooser("Chart along the road", options, self._show_quantity, self._index_of(names))
            )

    def action_analyse(self) -> None:
        if self.workspace.chosen and self.stations and not self.jobs.within("analysis"):
            self.jobs.start("store", "", lambda _: self.workspace.freshness(), self._ask_to_analyse)

    def _ask_to_analyse(self, candidates: list[Freshness]) -> None:
        workspace, replaced = self.workspace, _what_is_replaced(candidates)
        said = [*replaced, words.plan(workspace.plan, self.look.system)]
        if workspace.plan.method:
            said.append(f"The plan's method is {workspace.plan.method}.")
        if workspace.example and not workspace.simulated:
            said.append("This plan is an example, and may not be this road's. Press esc, then p, to edit it.")
        heading = "Replace the present results?" if replaced else "Analyse every record?"
        self.app.push_screen(Message(heading, "\n\n".join(said), self.host.analyses.of_survey, trouble=False))

    def leave(self) -> None:
        self.host.go_home()

    action_advance = leave

    def action_chainage(self) -> None:
        for station in self.stations[self.cursor :][:1]:
            self.correct_place(station.id, station.name, station)

    def action_rechain(self) -> None:
        if self.stations:
            rechain = partial(self.host.analyses.rechain, self.stations)
            self.app.push_screen(questions.rechaining(self.look.system, rechain))

    def action_sections(self) -> None:
        if (chosen := self.workspace.chosen) and self.stations:
            self._read_out("Sections", section_lines(Road(self.workspace.file, chosen), self.look.system))

    def action_decide(self) -> None:
        if self.stations:
            self.decide(self.stations[self.cursor].id)

    def action_lots(self) -> None:
        if (chosen := self.workspace.chosen) and self.lots:
            self._read_out("Lots", lot_lines(self.workspace.file, chosen.id, self.look.system))
        else:
            self.host.say("This survey has no lots. They are set under [lots] in the plan's file.")

    def _read_out(self, heading: str, unread: Iterable[str]) -> None:
        def show(lines: list[str]) -> None:
            if self.is_active:
                text = [each for line in lines for each in hanging(Text(), line, TEXT_WIDTH)]
                self.app.push_screen(Reading(heading, text, "Press enter to go on"))

        self.jobs.start("store", f"Finding the {heading.lower()}", lambda _: list(unread), show)

    def action_leave_out(self) -> None:
        def leave_out(sensors: list[int]) -> None:
            plan = self.workspace.plan.revised(geometry={"exclude": sensors or None})
            self.host.use_plan(plan, chosen=not self.workspace.example)

        def ask(tests: list[StoredRecord]) -> None:
            if tests:
                self.app.push_screen(
                    questions.sensors(tests[-1], workspace.plan, self.look.system, leave_out)
                )
            else:
                self.host.say("This station has no test record.")

        if self.stations:
            workspace, station = self.workspace, self.stations[self.cursor]
            self.jobs.start(
                "store", "", lambda _: records_at(workspace.file, station.id, workspace.plan), ask
            )

    def _compare_rules(self) -> None:
        """The chart draws the present plan's limit, which the verdicts beside it may not have met."""

        def differ(_: Job) -> bool:
            with suppress(PlanError):  # analysing will say what is wrong
                return any(each.other_rules for each in self.workspace.freshness())
            return False

        self.jobs.start("store", "", differ, lambda found: setattr(self, "_has_other_rules", found))

    def _index_of(self, names: list[str]) -> int:
        return next((names.index(name) for name in (self._asked, self.quantity) if name in names), 0)

    def _columns(self, first: str = "") -> list[str]:
        plan = self.workspace.plan
        columns = [first or self.quantity or headline(plan)]
        if self.app.size.width >= WIDE:
            columns += [*(f"{layer.name}.modulus" for layer in plan.layers[:4]), "d0"]
        return list(dict.fromkeys(columns))

    def _kind(self, name: str) -> str | None:
        """None while no station has the quantity."""
        return next((each.estimates[name].kind for each in self.stations if name in each.estimates), None)

    def _read_stations(self, first: str) -> None:
        """The charted quantity first, so that a long survey shows at once."""
        workspace, chosen, columns = self.workspace, self.workspace.chosen, self._columns(first)

        def read(names: list[str], _: Job) -> list[Station]:
            return workspace.file.stations(chosen.id, names) if chosen else []

        for names in [columns] if self._loaded or len(columns) == 1 else [columns[:1], columns]:
            self.jobs.start("store", "", partial(read, names), partial(self._show_stations, names[0]))

    def _show_stations(self, quantity: str, stations: list[Station]) -> None:
        if not self._loaded and self.workspace.survey:
            self.cursor = len(stations) - 1
        self.stations = self.workspace.as_final(stations)
        self.quantity, self._loaded = quantity, True
        self.action_move(0)

    def _show_kinds(self, kinds: dict[str, str]) -> None:
        """Chart what was asked for, or else the plan's headline, or else whatever there is."""
        self._names = sorted(kinds, key=words.is_constant)
        wanted = (self._asked, headline(self.workspace.plan), "d0", *kinds)
        found = next((name for name in wanted if name in kinds), self.quantity)
        if found != self.quantity:
            self._read_stations(found)

    def _show_quantity(self, name: str) -> None:
        self._asked = name
        self._read_stations(name)

    def _point_at(self, row: int) -> None:
        self.cursor = row
        if self.stations:
            station, workspace, system = self.stations[row], self.workspace, self.look.system

            def read(_: Job) -> str:
                if self.cursor != row:
                    return self._reason
                entries = list(workspace.file.entries(station_id=station.id))
                reason = words.reason(stored_verdict(workspace.file, station.id), system)
                analysed = any(each.result for each in entries)
                note = station.note or next((each.site.note for each in entries[-1:]), "")
                sections = {each.result.section for each in entries if each.result and each.result.section}
                said = [f"Section {words.line(name)}" for name in sorted(sections)]
                reason = reason if analysed else words.line(station.why_untested) or "not analysed"
                is_unfinished = station.id == workspace.unfinished
                said.append(
                    "Not finished, so it has no verdict yet" if is_unfinished else words.sentence(reason)
                )
                said += [words.line(station.decision_text), note and f"Note: {words.line(note)}"]
                return " · ".join(filter(None, said))

            self.jobs.start("store", "", read, lambda reason: setattr(self, "_reason", reason))
        self.redraw()

    def _chart(self, quantity: str, marked: int | None) -> Panel | None:
        rules, system = self.workspace.plan.along.common_limits, self.look.system
        wanted = self.stations, marked, rules, system
        if quantity not in self._charts or self._charts[quantity][0] != wanted:
            self._charts[quantity] = wanted, road.chart(self.stations, quantity, rules, system, marked)
        return self._charts[quantity][1]


def _what_is_replaced(candidates: list[Freshness]) -> list[str]:
    methods = Counter(
        (each.record.method, each.method)
        for each in candidates
        if each.record.method not in (None, each.method)
    )
    said = [
        f"{words.counted(count, 'result')} by {old} will give way to {new or 'readings with no fit'}."
        for (old, new), count in methods.items()
    ]
    if plans := Counter(each.record.plan_id for each in candidates if each.other_plan):
        under = "another plan" if len(plans) == 1 else f"{len(plans)} other plans"
        said.append(
            f"{words.counted(plans.total(), 'result')} made under {under} will give way to this plan."
        )
    return ["\n".join([*said, "The earlier results stay in the file."])] if said else []
