"""The station under the trailer."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from math import inf
from typing import Any

from rich.cells import cell_len
from rich.text import Text
from textual.containers import Horizontal, Vertical
from textual.widget import Widget

from fieldinv._base import units
from fieldinv.model.panels import Panel
from fieldinv.model.record import Site
from fieldinv.model.result import Result
from fieldinv.survey.field.steps import slot_of
from fieldinv.survey.field.visit import StoredRecord
from fieldinv.survey.road.chart import headline
from fieldinv_tui.app import keys, road, words
from fieldinv_tui.app.fieldwork import Fieldwork
from fieldinv_tui.app.screens import amending, opening, questions
from fieldinv_tui.app.screens.dialogs import Action, menu
from fieldinv_tui.app.screens.records import RECORD_COMMANDS, RecordsScreen
from fieldinv_tui.app.widgets import briefing, drop_table, levels, pictures, strips
from fieldinv_tui.app.widgets.banner import Banner
from fieldinv_tui.app.widgets.label import Label, fitted, spread
from fieldinv_tui.app.widgets.record_view import RecordView

_TASKS = {
    "store": "Store the record that is held in memory",
    "stack": "Stack the blows and analyse them",
    "analyse": "Analyse what is stored",
}


_ROOM_FOR_THE_LIST, _LIST_WIDTH = 114, 34
_LINES_BESIDES_THE_TABLE = 10
"""The title, the road, the accessories, the prompt, the keys, and the least that the summary needs."""
_KEY_LINE = {
    "armed": ("back", "note", "lane", "temperatures"),
    "untested": ("undo", "next_station", "previous_station", "lane", "chainage", "note", "end_day"),
    "tested": ("undo", "repeat", "redo", "extra_drop", "lane", "note", "end_day"),
}
_AS_ROOM_ALLOWS = (
    "palette",
    "help",
    "next_station",
    "view",
    "temperatures",
    "survey",
    "previous_station",
    "app.quit",
)
_NOT_WHILE_ARMED = {
    "repeat",
    "redo",
    "extra_drop",
    "next_station",
    "skip",
    "previous_station",
    "chainage",
    "end_day",
}
_NEEDING_A_RECORD = {"repeat", "redo", "extra_drop", "reject", "leave_out", "view", "step"}


class StationScreen(RecordsScreen):
    ABOUT = (
        "One press of the space bar arms the rig for the whole station. Every impact is stored, even while "
        "it is not armed. The banner judges the station, and says what to do before you drive on."
    )
    OFFERS = (
        keys.ADVANCE.here("", "Arm for the station's drops or blows; move on when it is done"),
        keys.BACK.here("Disarm", "Disarm, or cancel the work in hand"),
        keys.CHOOSE.here("", "Place or discard the impacts that came while unarmed"),
        keys.WHOLE_LINE,
        keys.FIRE,
        keys.REPEAT,
        keys.REDO,
        keys.EXTRA,
        keys.NEXT_STATION,
        keys.unbound("skip", "Skip a station that cannot be tested, with a reason"),
        keys.PREVIOUS_STATION.here("Back"),
        keys.UNDO,
        keys.LANE,
        keys.CORE,
        keys.FOLLOW,
        keys.DECIDE,
        keys.END_DAY,
        keys.VIEW.here("Plots"),
        replace(keys.PALETTE, name="More"),
        *RECORD_COMMANDS,
    )
    TABS_NAMED = 4

    def __init__(self, work: Fieldwork) -> None:
        super().__init__()
        self.work, self.survey = work, work.survey
        self._chart: tuple[object, Panel | None] = None, None
        self._to_do: list[str] = []

    def on_mount(self) -> None:
        self.set_interval(0.5, self._tick)

    def body(self) -> Iterable[Widget]:
        banner, *rest = super().body()
        beside = Horizontal(Vertical(Label(id="drops"), *rest), Label(id="stations"), id="beside")
        return banner, Label(id="road"), Label(id="statuses"), beside

    @property
    def shown(self) -> StoredRecord | None:
        """While a drop must be made up for, the one that failed, though the trailer went on after it."""
        failed = [each for each in self.tests if each.rejection == "check" and each.record.test == "fwd"]
        is_owed = self.picked is None and failed and not (self.survey.finished or self.work.armed)
        return failed[-1] if is_owed else super().shown

    @property
    def view_width(self) -> int:
        return self.size.width - _LIST_WIDTH * (self.size.width >= _ROOM_FOR_THE_LIST)

    def heading(self) -> str:
        out = ", ".join(map(str, self.survey.plan.geometry.exclude))
        survey, system = self.survey, self.look.system
        place = words.place(survey.station, survey.chainage, system) + words.lane(survey.site.lane)
        place += f" (then {words.line(survey.lane) or 'none'})" if survey.lane != survey.site.lane else ""
        place += words.section(survey.plan, survey.chainage, survey.site.lane, system)
        place += f", {survey.site.drop_kind}" if survey.site.drop_kind else ""
        return f"{place}, sensor {out} out" if out else place

    def title_line(self) -> Text:
        left = strips.title(self.heading(), self.simulated(), None, self.size.width, self.look.palette)
        left.rstrip()
        job = words.line(self.workspace.chosen.name if self.workspace.chosen else "")
        job_there = fitted(job, min(cell_len(job), self.size.width - left.cell_len - 10))
        return spread(left, Text.assemble(job_there, (f"  {datetime.now():%H:%M} ", "bold")), self.size.width)

    def key_lines(self) -> list[Text]:
        """One line of the keys that the crew needs now. The help and the palette have the others."""
        state = "armed" if self.work.armed else "tested" if self.tests else "untested"
        state = "tested" if state == "untested" and self.survey.visit.of_role("blow") else state
        works = {each.action: (each.key.replace("ctrl+p", "/"), each.name) for each in self.commands()}
        if "next_station" in works and not self.tests:
            works["next_station"] = "n", "Skip"
        shown = [works[each] for each in dict.fromkeys(_KEY_LINE[state] + _AS_ROOM_ALLOWS) if each in works]
        return strips.keys(shown, self.size.width, self.look.palette)[:1]

    def records(self) -> list[StoredRecord]:
        return self.work.records()

    def warnings(self, shown: StoredRecord) -> list[str]:
        if shown.record.role != "blow":
            return super().warnings(shown)
        away = [each for each in self._blows_like(shown) if each.rejected and each.id != shown.id]
        failed = [check for each in away[-1:] for check in each.checks if check.status == "fail"]
        return [f"A blow here was turned away. {words.advice(check)}" for check in failed[:1]]

    def is_complete(self) -> bool:
        return self.survey.judged

    def answer(self) -> Result | None:
        return self.survey.answer

    def site(self) -> Site:
        return self.survey.site

    def describe(self, note: str = "", **conditions: Any) -> None:
        self.survey.describe(note, **conditions)
        self.workspace.refresh()

    def leave_out(self, sensors: list[int]) -> None:
        self.host.use_plan(self.workspace.plan.revised(geometry={"exclude": sensors or None}), chosen=False)

    def plan_changed(self) -> None:
        super().plan_changed()
        if self.workspace.road.keys() - {self.survey.station_id}:
            self.host.say("Earlier stations keep their verdicts. To revise them, press s, then y.")

    def welcome(self) -> list[Text]:
        return briefing.lines(self.workspace, self.view_width, self.look)

    def draw(self) -> None:
        (width, height), survey, look, road = (
            self.size,
            self.survey,
            self.look,
            self.workspace.as_final(self.workspace.road.values()),
        )
        lot = [fitted(f" {words.line(self.workspace.lot)}", width)] if self.workspace.lot else []
        self.label("road").show([strips.road_so_far(road, width, look), *lot])
        self._draw_statuses()
        super().draw()
        room = height - len(self.label("banner").lines) - len(lot)
        self.label("stations").display = is_wide = self.view_width < width
        if is_wide:
            self.label("stations").show(strips.stations(road, survey.station_id, room - 5, look))
        has_table = survey.plan.test == "fwd" and not (self.shown and self.query_one(RecordView).index)
        self.label("drops").display = has_table
        if has_table:
            self.label("records").display = False
            size = self.view_width, max(room - _LINES_BESIDES_THE_TABLE, 4)
            chosen, offsets = self.shown.id if self.shown else None, survey.instrument.rig.offsets
            self.label("drops").show(
                drop_table.lines(survey.taken, survey.step.missing, chosen, offsets, size, look)
            )

    def panels(self, shown: StoredRecord) -> Sequence[Panel]:
        if shown.record.role != "blow":
            return (*super().panels(shown), *filter(None, [self._road_chart()]))
        stacked = pictures.ordered(self.work.preview) if self.work.preview else ()
        own = pictures.of_blow(shown.record)
        if shown.record.test == "walkaway":
            return (*stacked, *own)
        return (*own, *(panel for panel in stacked if not panel.name.startswith(("load", "traces"))))

    def chip(self, each: StoredRecord) -> tuple[str, str]:
        if each.record.role == "seating":
            return "seat", "muted"
        if each.record.role == "test":
            name, role = super().chip(each)
            return name if each.record.test == "fwd" else f"stack {name.partition(' ')[2]}".strip(), role
        slot = slot_of(each.record)
        blows = self._blows_like(each)
        kept = sum(not blow.rejected for blow in blows)
        place = words.line(slot.hammer or units.offset(slot.offset or 0, self.look.system, "mark"))
        away = f", {len(blows) - kept} out" if kept < len(blows) else ""
        return f"{place} \N{MULTIPLICATION SIGN}{kept}{away}", "no-go" if each.rejected else "ink"

    def banner(self) -> Banner:
        return replace(self._standing(), to_do=briefing.to_do(self.work))

    def _standing(self) -> Banner:
        survey, shown, work = self.survey, self.shown, self.work
        if work.unstored:
            return briefing.HELD
        counting = sum(each.counts for each in self.tests)
        if counting and survey.judged and not work.armed:
            if self.workspace.joint_verdict:
                return Banner.of(self.workspace.joint_verdict, self.look.system)
            found = Banner.of(survey.verdict(), self.look.system, counting if survey.answer else 0)
            stored = self.workspace.road.get(survey.station_id or 0)
            return found.beside(stored) if stored else found
        if shown and shown.result and shown.result.failed and shown.record.role == "test" and not work.armed:
            again = "press space for another drop" if survey.plan.test == "fwd" else "strike again"
            return Banner.of_failure(shown.result, f"Stay here. Do as the message below says, then {again}.")
        return briefing.banner(work, self.look)

    def prompt(self) -> Text:
        survey, task, offer = self.survey, self.work.task, self.offer
        if self.work.armed and survey.step.missing and not self.jobs.compiling:
            output = self.workspace.instrument.ready_output if self.workspace.instrument else None
            firing = offer("v", f"Fire {words.line(output.name)}") if output else Text()
            return offer("ARMED", survey.step.prompt) + firing
        if task == "wait":
            return Text()
        if task == "take":
            is_new = survey.plan.test == "fwd" and not survey.taken
            other = offer("g", "Whole line") if survey.plan.test == "walkaway" else self.layers_offer()
            return offer("SPACE", "Arm for this station" if is_new else survey.step.prompt) + other
        if task != "move on":
            return offer("SPACE", _TASKS[task])
        if survey.plan.test != "fwd" and survey.verdict().verdict == "retest":
            return offer("← r", "Choose a place, and strike it again") + offer("SPACE", "Move on")
        there = units.chainage(survey.upcoming.chainage, self.look.system)
        return offer("SPACE", f"Station done. Test the next, at {there}") + self.layers_offer()

    def leave(self) -> None:
        self.action_open_view(0)

    def action_advance(self, whole_line: bool = False) -> None:
        self.picked = None
        self.work.advance(whole_line)

    def action_whole_line(self) -> None:
        self.action_advance(whole_line=True)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        survey, work = self.survey, self.work
        if action in _NOT_WHILE_ARMED and (work.armed or work.unstored):
            return False
        if action in _NEEDING_A_RECORD and not survey.taken:
            return False
        match action:  # each key is asked at every redraw, so only its own question is worked out
            case "fire":
                return bool(self.workspace.instrument and self.workspace.instrument.rig.enabled_outputs)
            case "follow":
                if self.workspace.detour:
                    return not work.armed
                return bool(briefing.advice(work) or (survey.visit.enough and not survey.finished))
            case "decide":
                return survey.judged
            case "whole_line" | "extra_drop":
                return survey.plan.test == ("fwd" if action == "extra_drop" else "walkaway")
            case "undo":
                return bool(work.amends.undoable) and not work.unstored
            case "previous_station":
                return any(key < (survey.station_id or inf) for key in self.workspace.road)
        return True

    def action_fire(self) -> None:
        # The arming may have been cancelled a moment ago, and not yet have ended.
        armed = any(not job.cancelled for job in self.jobs.within("device"))
        if not (armed and self.workspace.instrument and self.workspace.instrument.fire()):
            self.host.say("Nothing was fired. Arm with space, and wait until v is offered.")

    def action_repeat(self) -> None:
        shown = self.shown
        if shown and shown.record.role == "test" and shown.record.test != "fwd":
            self.host.say("Choose the place to strike again with ← →, then press r.")
        elif shown:
            self.picked = None
            self.work.change(partial(self.work.amends.repeat, shown), then_arm=True)

    def action_redo(self) -> None:
        self.host.say("The station starts afresh: press space. Its earlier records stay in the file.")
        self.work.change(self.work.amends.redo_station)

    def action_extra_drop(self) -> None:
        amending.extra_drop(self.host, self.work)

    def action_next_station(self) -> None:
        stored = self.workspace.road.get(self.survey.station_id or 0)
        if self.tests or (stored and stored.skipped):
            self.work.change(self.work.amends.leave)
        else:
            self.action_skip()

    def action_skip(self) -> None:
        amending.skip(self.host, self.work)

    def action_previous_station(self) -> None:
        self.work.change(self.work.amends.step_back)

    def action_undo(self) -> None:
        self.host.say(f"Undone: {self.work.amends.undoable}.")
        self.work.change(self.work.amends.undo)

    def action_lane(self) -> None:
        amending.lane(self.host, self.work)

    def action_core(self) -> None:
        amending.core(self.host, self.work)

    def action_follow(self) -> None:
        step, is_a_drop = briefing.advice(self.work), self.survey.plan.test == "fwd"
        if self.workspace.detour:
            self._change_test(self.workspace.end_walkaway)
        elif step is None:
            self.work.end_line()
        elif step.action == "walkaway":
            if hammer := self.workspace.hammer_rig():
                self._change_test(partial(self.workspace.begin_walkaway, hammer))
            else:
                begin = self.workspace.begin_walkaway
                self.work.when_rested(partial(opening.choose_a_rig, self.host, self.host.measure, begin))
        elif step.action == "repeat" and is_a_drop:
            again = partial(self.survey.add_drop, self.survey.plan.sequence.loads[-1])
            self.work.change(again, then_arm=True)
        else:
            takes = {"core": self.action_core, "temperature": self.action_temperatures}
            takes |= {"other-load": self.action_extra_drop, "repeat": self.action_redo}
            takes.get(step.action, self.action_decide)()

    def _change_test(self, change: Callable[[], None]) -> None:
        self.work.when_rested(partial(self.host.reopen, change, lambda _: self.host.measure()))

    def action_decide(self) -> None:
        self.decide(self.survey.station_id or 0)

    def action_choose(self) -> None:
        amending.strays(self.host, self.work)

    def action_chainage(self) -> None:
        survey, system = self.survey, self.look.system

        def asking(heading: str, start: float, change: Callable[[float], object]) -> Action:
            form = questions.chainage(
                heading, start, system, lambda at: self.work.change(partial(change, at))
            )
            return partial(self.app.push_screen, form)

        if not (survey.taken and survey.station_id):
            asking("This station is at", survey.chainage, survey.set_chainage)()
            return
        onward = asking("The next station is at", survey.upcoming.chainage, self.work.amends.leave)
        correct = partial(self.correct_place, survey.station_id, survey.station, survey.site)
        options: list[tuple[str, Action]] = [
            ("Move on to a station at another chainage", onward),
            (f"Correct the chainage of station {words.line(survey.station)}", correct),
        ]
        self.app.push_screen(menu("Chainage", options))

    def _tick(self) -> None:
        """The clock, the temperatures' ages and the accessories change by themselves."""
        if self._showable:
            self.label("title").show(self.title_line())
            self._draw_statuses()
            if (to_do := briefing.to_do(self.work)) != self._to_do:
                self._to_do = to_do
                self.redraw()

    def _draw_statuses(self) -> None:
        instrument = self.workspace.instrument
        if instrument and self._showable:
            statuses = [*instrument.statuses(self.look.system), *briefing.temperatures(self.work, self.look)]
            rows = levels.status_lines(statuses, self.size.width, self.look)
            self.label("statuses").display = bool(rows)
            self.label("statuses").show(rows)

    def _blows_like(self, blow: StoredRecord) -> list[StoredRecord]:
        slot = slot_of(blow.record)
        return [each for each in self.survey.taken if slot_of(each.record) == slot]

    def _road_chart(self) -> Panel | None:
        stations, plan = self.workspace.as_final(self.workspace.road.values()), self.survey.plan
        wanted = stations, self.look.system
        if self._chart[0] != wanted:
            chart = road.chart(stations, headline(plan), plan.along.common_limits, self.look.system)
            self._chart = wanted, chart
        return self._chart[1]
