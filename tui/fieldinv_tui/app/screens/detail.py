"""Any stored station in full. It needs no device."""

from dataclasses import dataclass, field
from typing import Any

from rich.text import Text

from fieldinv.analysis.verdict import StationVerdict, station_verdict
from fieldinv.model.record import Site
from fieldinv.model.result import Result
from fieldinv.store import Station
from fieldinv.survey.field.visit import StoredRecord, records_at
from fieldinv.survey.judging import stored_verdict
from fieldinv.survey.outdated import have_changed
from fieldinv_tui.app import keys, words
from fieldinv_tui.app.jobs import Job
from fieldinv_tui.app.screens.records import RECORD_COMMANDS, RecordsScreen
from fieldinv_tui.app.widgets.banner import Banner


@dataclass(frozen=True)
class _Loaded:
    station: Station
    verdict: StationVerdict
    records: list[StoredRecord] = field(default_factory=list)
    answer: Result | None = None
    needs_fit: bool = False


class DetailScreen(RecordsScreen):
    ABOUT = "A stored station. Each analysis is stored beside the earlier ones, which h shows."
    OFFERS = (
        keys.ADVANCE.here("", "Analyse what is not yet analysed, or else go to the next station"),
        keys.NEXT_STATION,
        keys.PREVIOUS_STATION,
        keys.DECIDE,
        *RECORD_COMMANDS,
    )

    def __init__(self, stations: list[Station], index: int) -> None:
        super().__init__()
        self._stations, self._index = stations, index
        station = stations[index]
        self._loaded = _Loaded(station, StationVerdict(station.verdict, station.reason, station.probability))

    def reload(self) -> None:
        workspace, station_id = self.workspace, self._stations[self._index].id

        def read(_: Job) -> _Loaded:
            store = workspace.file
            return _Loaded(
                store.station(station_id),
                stored_verdict(store, station_id),
                records_at(store, station_id, workspace.plan),
                store.station_result(station_id),
                have_changed(store.drops(station_id)),
            )

        self.jobs.start("store", "", read, lambda loaded: setattr(self, "_loaded", loaded))

    def heading(self) -> str:
        station, shown, system = self._loaded.station, self.shown, self.look.system
        place = words.place(station.name, station.chainage, system) + words.lane(station.lane)
        if shown and shown.analysed and shown.result:  # the section that its answer was worked for
            return f"{place}, section {words.line(shown.result.section)}" if shown.result.section else place
        return place + words.section(self.workspace.plan, station.chainage, station.lane, system)

    def records(self) -> list[StoredRecord]:
        return self._loaded.records

    def answer(self) -> Result | None:
        return self._loaded.answer

    def site(self) -> Site:
        shown = self.shown
        return shown.record.site if shown else Site()

    def describe(self, note: str = "", **conditions: Any) -> None:
        store, station = self.workspace.file, self._loaded.station
        with store.transaction():
            if note and station.file is None:
                store.note_station(station.survey_id, station.name, Site(), note)
            for each in self.tests:
                store.annotate(each.id, note, **conditions)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return bool(self._loaded.station.records) or action not in ("temperatures", "drop_kind")

    def action_chainage(self) -> None:
        station = self._loaded.station
        self.correct_place(station.id, station.name, station)

    def leave_out(self, sensors: list[int]) -> None:
        asked = []
        for each in self.tests:
            plan = self.plan_of(each).revised(geometry={"exclude": sensors or None})
            asked.append((each.id, plan, each.result.method if each.result else None))
        self.host.analyses.of_records(asked)

    def welcome(self) -> list[Text]:
        return [Text(f" {words.line(each)}") for each in self._loaded.station.note.splitlines()]

    def banner(self) -> Banner:
        return self._computed().beside(self._loaded.station)

    def _computed(self) -> Banner:
        station, system = self._loaded.station, self.look.system
        counting = sum(each.counts for each in self.tests)
        if not station.records:
            return Banner("", "NOT TESTED", words.sentence(words.line(station.why_untested)), "muted")
        if station.verdict or counting:
            return Banner.of(self._loaded.verdict, system, counting if self.answer() else 0)
        checked = station_verdict([each.result for each in self.tests if each.result])
        if checked.verdict == "retest":
            return Banner.of(checked, system)
        layers = words.layers(words.plan_at(self.workspace.plan, station.chainage, station.lane), system)
        return Banner("STORED", "STORED · no verdict yet", f"The plan has {layers}.")

    def prompt(self) -> Text:
        if self.jobs.within("analysis"):
            return Text()
        if not all(each.analysed for each in self.tests):
            is_example = self.workspace.example and not self.workspace.simulated
            onward = self.offer("SPACE", f"Analyse under the {'example plan' if is_example else 'plan'}")
        elif self._loaded.needs_fit:
            onward = self.offer("SPACE", "Fit the drops together")
        else:
            onward = self.offer("SPACE", "Next station") if self._index < len(self._stations) - 1 else Text()
        return onward + self.layers_offer() + self.offer("ESC", "Survey")

    def leave(self) -> None:
        self.close(self._index)

    action_survey = leave

    def action_advance(self) -> None:
        unanalysed = [(each.id, self.workspace.plan, None) for each in self.tests if not each.analysed]
        if not (unanalysed or self._loaded.needs_fit):
            self.action_next_station()
        elif self.jobs.within("analysis"):
            return
        elif unanalysed:
            self.host.analyses.of_records(unanalysed)
        else:
            self.host.analyses.of_station(self.tests[0].id)

    def action_decide(self) -> None:
        self.decide(self._stations[self._index].id)

    def action_next_station(self) -> None:
        self._go_to(self._index + 1)

    def action_previous_station(self) -> None:
        self._go_to(self._index - 1)

    def _go_to(self, index: int) -> None:
        self._index = min(max(index, 0), len(self._stations) - 1)
        self.reload()
