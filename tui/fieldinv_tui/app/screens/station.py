"""The station under the trailer."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rich.text import Text
from textual.widget import Widget

from fieldinv.model.panels import Panel
from fieldinv.model.record import Site
from fieldinv.model.result import Result
from fieldinv.store import Station
from fieldinv.survey.field.steps import slot_of
from fieldinv.survey.field.visit import StoredRecord
from fieldinv.survey.road.chart import headline
from fieldinv_tui.app import keys, road, words
from fieldinv_tui.app.fieldwork import Fieldwork
from fieldinv_tui.app.screens import questions
from fieldinv_tui.app.screens.dialogs import Action, menu
from fieldinv_tui.app.screens.records import RECORD_COMMANDS, RecordsScreen
from fieldinv_tui.app.widgets import briefing, levels, pictures, strips
from fieldinv_tui.app.widgets.banner import Banner
from fieldinv_tui.app.widgets.label import Label

_TASKS = {
    "store": "Store the record that is held in memory",
    "stack": "Stack the blows and analyse them",
    "analyse": "Analyse what is stored",
}


class StationScreen(RecordsScreen):
    ABOUT = (
        "The space bar does whatever comes next, and the line above the keys says what that is. "
        "Each record is stored before it is shown. The banner judges the station once its drops are all in."
    )
    OFFERS = (
        keys.ADVANCE.here("", "Arm for the next drop or blows; move on when the station is done"),
        keys.WHOLE_LINE,
        keys.FIRE,
        keys.REPEAT,
        keys.NEXT_STATION,
        *RECORD_COMMANDS,
    )

    def __init__(self, work: Fieldwork) -> None:
        super().__init__()
        self.work, self.survey = work, work.survey
        self._chart: tuple[object, Panel | None] = None, None

    def on_mount(self) -> None:
        self.set_interval(0.5, self._draw_statuses)

    def body(self) -> Iterable[Widget]:
        banner, *rest = super().body()
        return banner, Label(id="road"), Label(id="statuses"), *rest

    def heading(self) -> str:
        out = ", ".join(map(str, self.survey.plan.geometry.exclude))
        survey, system = self.survey, self.look.system
        place = words.place(survey.station, survey.chainage, system)
        place += words.section(survey.plan, survey.chainage, survey.site.lane, system)
        return f"{place}, sensor {out} out" if out else place

    def records(self) -> list[StoredRecord]:
        return self.work.records()

    def warnings(self, shown: StoredRecord) -> list[str]:
        if shown.record.role != "blow":
            return [*super().warnings(shown), *self.survey.sensor_warnings]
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

    def leave_out(self, sensors: list[int]) -> None:
        self.host.use_plan(self.workspace.plan.revised(geometry={"exclude": sensors or None}), chosen=False)

    def plan_changed(self) -> None:
        super().plan_changed()
        if self.workspace.road.keys() - {self.survey.station_id}:
            self.host.say("Earlier stations keep their verdicts. To revise them, press s, then y.")

    def welcome(self) -> list[Text]:
        return briefing.lines(self.workspace, self.size.width, self.look)

    def draw(self) -> None:
        self.label("road").show(strips.road_so_far(self._road(), self.size.width, self.look))
        self._draw_statuses()
        super().draw()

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
        place = words.line(slot.hammer or words.distance(slot.offset or 0, self.look.system, 2))
        away = f", {len(blows) - kept} out" if kept < len(blows) else ""
        return f"{place} \N{MULTIPLICATION SIGN}{kept}{away}", "no-go" if each.rejected else "ink"

    def banner(self) -> Banner:
        survey, shown, work = self.survey, self.shown, self.work
        if work.unstored:
            return briefing.HELD
        counting = sum(each.counts for each in self.tests)
        if counting and survey.judged and not work.armed:
            return Banner.of(survey.verdict(), self.look.system, counting if survey.answer else 0)
        if shown and shown.result and shown.result.failed and shown.record.role == "test" and not work.armed:
            again = "press space for another drop" if survey.plan.test == "fwd" else "strike again"
            return Banner.of_failure(shown.result, f"Stay here. Do as the message below says, then {again}.")
        return briefing.banner(work, self.look)

    def prompt(self) -> Text:
        survey, task, offer = self.survey, self.work.task, self.offer
        if self.work.armed and not self.jobs.compiling:
            output = self.workspace.instrument.ready_output if self.workspace.instrument else None
            firing = offer("v", f"Fire {words.line(output.name)}") if output else Text()
            return offer("ARMED", f"{survey.step.prompt}. Esc stops.") + firing
        if task == "wait":
            return Text()
        if task == "take":
            other = offer("g", "Whole line") if survey.step.role == "blow" else self.layers_offer()
            return offer("SPACE", survey.step.prompt) + other
        if task != "move on":
            return offer("SPACE", _TASKS[task])
        if survey.plan.test != "fwd" and survey.verdict().verdict == "retest":
            return offer("← r", "Choose a place, and strike it again") + offer("SPACE", "Move on")
        there = words.distance(survey.chainage + survey.plan.sequence.spacing, self.look.system)
        return offer("SPACE", f"Station done. Test the next, at {there}") + self.layers_offer()

    def leave(self) -> None:
        self.action_open_view(0)

    def action_advance(self, whole_line: bool = False) -> None:
        self.picked = None
        self.work.advance(whole_line)

    def action_whole_line(self) -> None:
        self.action_advance(whole_line=True)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "fire":
            return bool(self.workspace.instrument and self.workspace.instrument.rig.enabled_outputs)
        if action == "whole_line":
            return self.survey.plan.test != "fwd"
        return super().check_action(action, parameters)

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
            self.work.repeat(shown)

    def action_next_station(self) -> None:
        self._move(None)

    def action_chainage(self) -> None:
        survey, system = self.survey, self.look.system
        if not survey.taken:
            here = questions.chainage("This station is at", survey.chainage, system, self._move)
            self.app.push_screen(here)
            return
        ahead = survey.chainage + survey.plan.sequence.spacing
        onward = questions.chainage("The next station is at", ahead, system, self._move)
        options: list[tuple[str, Action]] = [
            ("Move on to a station at another chainage", partial(self.app.push_screen, onward)),
            (f"Correct the chainage of station {words.line(survey.station)}", super().action_chainage),
        ]
        self.app.push_screen(menu("Chainage", options))

    def _draw_statuses(self) -> None:
        instrument = self.workspace.instrument
        if instrument and self._showable:
            rows = levels.status_lines(instrument.statuses(self.look.system), self.size.width, self.look)
            self.label("statuses").display = bool(rows)
            self.label("statuses").show(rows)

    def _blows_like(self, blow: StoredRecord) -> list[StoredRecord]:
        slot = slot_of(blow.record)
        return [each for each in self.survey.taken if slot_of(each.record) == slot]

    def _move(self, chainage: float | None) -> None:
        if self.work.armed or self.work.unstored:
            self.host.say("Press esc to disarm first." if self.work.armed else "Store the held record first.")
        else:
            self.work.move_on(chainage)
            self.redraw()

    def _road(self) -> list[Station]:
        """The station under the trailer shows no verdict before its final one."""
        pending = None if self.survey.judged else self.survey.station_id
        return [
            replace(each, verdict=None) if each.id == pending else each
            for each in self.workspace.road.values()
        ]

    def _road_chart(self) -> Panel | None:
        stations, plan = self._road(), self.survey.plan
        wanted = stations, self.look.system
        if self._chart[0] != wanted:
            chart = road.chart(stations, headline(plan), plan.along.common_limits, self.look.system)
            self._chart = wanted, chart
        return self._chart[1]
