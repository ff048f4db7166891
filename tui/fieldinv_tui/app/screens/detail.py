"""Any stored station in full. It needs no device."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType

from fieldinv.analysis.verdict import StationVerdict, station_verdict
from fieldinv.model.record import Site
from fieldinv.model.result import Result
from fieldinv.survey.store import Station
from fieldinv.survey.visit import Taken, records_at
from fieldinv_tui.app import words
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.screens.page import key
from fieldinv_tui.app.screens.records import RecordsScreen
from fieldinv_tui.app.widgets import strips
from fieldinv_tui.app.widgets.banner import Banner


@dataclass(frozen=True)
class _Loaded:
    station: Station
    records: list[Taken]
    answer: Result | None = None
    needs_fit: bool = False


class DetailScreen(RecordsScreen):
    ABOUT = "A stored station. Each new analysis is stored beside the earlier ones; the latest counts."
    BINDINGS: ClassVar[list[BindingType]] = [
        key(
            "space",
            "advance",
            "Next",
            "Analyse what is not yet analysed, or else go to the next station",
            footer=False,
        ),
        key("r", "analyse", "Reanalyse", "Analyse the station afresh, under the present plan"),
        key("n", "step(1)", "Station", "The next station, or the one before", "n b"),
        Binding("b", "step(-1)"),
        key(
            "escape,s",
            "back",
            "Survey",
            "Cancel the work in hand, or else go back to the survey",
            "esc",
            False,
        ),
    ]

    def __init__(self, stations: list[Station], index: int) -> None:
        super().__init__()
        self._stations, self._index = stations, index
        self._loaded = _Loaded(stations[index], [])

    def on_mount(self) -> None:
        self.reload()

    def reload(self) -> None:
        workspace, station_id = self.workspace, self._stations[self._index].id

        def read(_: Job) -> _Loaded:
            store = workspace.file
            return _Loaded(
                store.station(station_id),
                records_at(store, station_id, workspace.plan),
                store.station_result(station_id, whole=False),
                store.drops(station_id).out_of_date,
            )

        self.jobs.start("store", "", read, lambda loaded: setattr(self, "_loaded", loaded))

    def heading(self) -> str:
        station, shown, system = self._loaded.station, self.shown, self.look.system
        place = words.place(station.name, station.chainage, system)
        if shown and shown.analysed and shown.result:  # the section that its answer was worked for
            return f"{place}, section {words.line(shown.result.section)}" if shown.result.section else place
        return place + words.section(self.workspace.plan, station.chainage, station.lane, system)

    def records(self) -> list[Taken]:
        return self._loaded.records

    def answer(self) -> Result | None:
        return self._loaded.answer

    def site(self) -> Site:
        shown = self.shown
        return shown.record.site if shown else Site()

    def describe(self, note: str = "", **temperatures: float | None) -> None:
        with self.workspace.file.batch():
            for each in self.tests:
                self.workspace.file.annotate(each.id, note, **temperatures)

    def leave_out(self, sensors: list[int]) -> None:
        asked = []
        for each in self.tests:
            plan = self.plan_of(each).revised(geometry={"exclude": sensors or None})
            asked.append((each.id, plan, each.result.method if each.result else None))
        self.host.analyses.of_records(asked)

    def welcome(self) -> list[Text]:
        return [] if self._loaded.station.records else [Text(), Text(" This station has no test record.")]

    def banner(self) -> Banner:
        station = self._loaded.station
        results = [each.result for each in self.tests if each.result and each.counts]
        if station.verdict or results:
            found = StationVerdict(station.verdict, station.reason, station.probability)
            return Banner.of_station(found, self.answer(), results, self.look.system)
        if (
            checked := station_verdict([each.result for each in self.tests if each.result])
        ).verdict == "retest":
            return Banner.of(checked, [], self.look.system)
        plan = words.layers(
            words.plan_at(self.workspace.plan, station.chainage, station.lane), self.look.system
        )
        return Banner("STORED", "STORED · no verdict yet", f"The plan has {plan}.")

    def prompt(self) -> Text:
        offer = partial(strips.offer, palette=self.look.palette)
        if self.jobs.within("analysis"):
            return Text()
        if not all(each.analysed for each in self.tests):
            example = self.workspace.example and not self.workspace.simulated
            onward = offer("SPACE", f"Analyse under the {'example ' * example}plan")
        elif self._loaded.needs_fit:
            onward = offer("SPACE", "Fit the drops together")
        else:
            onward = offer("SPACE", "Next station") if self._index < len(self._stations) - 1 else Text()
        return onward + self.layers_offer() + offer("ESC", "Survey")

    def leave(self) -> None:
        self.dismiss(self._index)

    def action_advance(self) -> None:
        unanalysed = [(each.id, self.workspace.plan, None) for each in self.tests if not each.analysed]
        if not (unanalysed or self._loaded.needs_fit):
            self.action_step(1)
        elif self.jobs.within("analysis"):
            return
        elif unanalysed:
            self.host.analyses.of_records(unanalysed)
        else:
            self.host.analyses.of_station(self.tests[0].id)

    def action_analyse(self) -> None:
        if not self.jobs.within("analysis"):
            self.plan_changed()

    def action_step(self, step: int) -> None:
        self._index = min(max(self._index + step, 0), len(self._stations) - 1)
        self.reload()
