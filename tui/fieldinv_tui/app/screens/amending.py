"""The crew's ways to put a station right: skip, redo, an extra drop, the lane, a core, and stray impacts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from fieldinv._base import units
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import Scale
from fieldinv.store import Stray
from fieldinv.survey.field.amends import stops
from fieldinv.survey.field.steps import peak_load
from fieldinv_tui.app import road_editing, typed, words
from fieldinv_tui.app.fieldwork import Fieldwork
from fieldinv_tui.app.screens import questions
from fieldinv_tui.app.screens.dialogs import Action, menu
from fieldinv_tui.app.screens.finder import Phrase
from fieldinv_tui.app.screens.form import Form
from fieldinv_tui.app.screens.page import PageHost
from fieldinv_tui.app.typed import Field

_REASONS = (
    "Bridge or culvert",
    "Parked vehicle",
    "Junction",
    "Manhole or cover",
    "Roadworks",
    "Unsafe to stop",
)
_MOST_LOADS_NAMED = 4


def skip(host: PageHost, work: Fieldwork) -> None:
    """This station; or if it has been tested, the next."""
    survey, is_tested = work.survey, bool(work.survey.visit.of_role("test"))
    name, chainage = survey.upcoming[:2] if is_tested else (survey.station, survey.chainage)

    def skipped(reason: str) -> None:
        if is_tested:
            survey.next_station()
        work.amends.skip(reason)

    heading = f"{words.place(name, chainage, host.look.system)}: why is it skipped?"
    host.push_screen(Phrase(heading, _REASONS, lambda reason: work.change(partial(skipped, reason))))


def extra_drop(host: PageHost, work: Fieldwork) -> None:
    system = host.look.system

    def add(load: float) -> None:
        work.change(partial(work.survey.add_drop, load), then_arm=True)

    def submit(values: dict[str, str]) -> Action:
        load = typed.quantity(values["load"], "load", system)
        return partial(add, Scale("load", 1e3, 5e5).read(f"{load} N"))

    other = Form("An extra drop", [Field("load", f"Load ({units.unit_of('load', system)})")], submit)
    options: list[tuple[str, Action]] = [
        (f"At {units.text(load, 'load', system)}", partial(add, load))
        for load in dict.fromkeys(reversed(work.survey.plan.sequence.loads))
    ]
    host.push_screen(
        menu("An extra drop", [*options, ("At another load…", partial(host.push_screen, other))])
    )


def lane(host: PageHost, work: Fieldwork) -> None:
    survey = work.survey
    onward = survey.upcoming.name if survey.taken or survey.has_stepped_back else survey.station

    def change(lane: str, first: int | None) -> None:
        if work.armed and not (first and survey.has_stepped_back):  # the trailer must not be interrupted
            host.jobs.start("store", "", lambda _: survey.change_lane(lane))
        elif not (first and survey.has_stepped_back):
            work.change(partial(survey.change_lane, lane))
        if first:
            correct = partial(work.amends.correct_lane, lane, first, survey.station_id)
            host.analyses.change_station("Correcting the lane", correct, "The lane is corrected.")

    def submit(values: dict[str, str]) -> Action:
        stored = {each.name: key for key, each in host.workspace.road.items()}
        first = None if values["from"] == onward else stored.get(values["from"], 0)
        if first == 0 or (first and first > (survey.station_id or first)):
            raise ValueError(f"expected station {onward}, or a stored one up to this, got {values['from']!r}")
        return partial(change, values["lane"], first)

    hint = "A station has one lane. To correct this one and earlier ones, give the first that is wrong."
    fields = [Field("lane", "Lane", survey.lane), Field("from", "From station", onward, hint)]
    host.push_screen(Form("Change the lane", fields, submit))


def core(host: PageHost, work: Fieldwork) -> None:
    """It goes into the survey's plan, and the station is analysed again."""
    plan, place = host.workspace.plan, (work.survey.chainage, work.survey.site.lane)
    known = (
        each for each in road_editing.cores(plan) if abs(each[0] - place[0]) < 0.05 and each[1] == place[1]
    )
    part = road_editing.core(plan, next(known, road_editing.Cored(*place, {})), host.look.system)
    here = {each.name: each.value for each in part.fields if each.name in ("chainage", "lane")}

    def apply(values: Mapping[str, str]) -> Plan:
        return part.apply(here | dict(values))

    if fields := [each for each in part.fields if each.name not in here]:
        asked = replace(
            part, heading=f"The core at station {work.survey.station}", fields=fields, apply=apply
        )
        host.push_screen(questions.plan_part(asked, plan.source, host.workspace.vet, host.use_plan))
    else:
        host.say("The plan has no layer whose thickness a core could give.")


def strays(host: PageHost, work: Fieldwork) -> None:
    """Those of one stop at a time."""
    every = work.survey.strays
    groups = stops(every)
    if groups[1:]:
        _choose_among(host, work, groups)
    elif groups:
        _place(host, work, every)


def _choose_among(host: PageHost, work: Fieldwork, groups: Sequence[Sequence[Stray]]) -> None:
    options: list[tuple[str, Action]] = [
        (_described(each, work, host.look.system), partial(_place, host, work, each)) for each in groups
    ]
    discard = partial(work.amends.discard, [stray for each in groups for stray in each])
    options.append(("Discard them all", lambda: work.change(discard, then_arm=work.armed)))
    host.push_screen(menu("Which impacts?", options))


def _place(host: PageHost, work: Fieldwork, group: Sequence[Stray]) -> None:
    survey, amends, system = work.survey, work.amends, host.look.system

    def act(change: Callable[[Sequence[Stray]], object], move: Action = bool) -> Action:
        def moved_and_changed() -> None:
            move()
            change(group)

        return lambda: work.change(moved_and_changed, then_arm=work.armed and move is bool)

    here = words.place(survey.station, survey.chainage, system)
    struck = f". {survey.step.prompt}" if survey.plan.test == "walkaway" else ""
    options = [(f"{here}, which is on the screen{struck}", act(amends.give))]
    if survey.taken:
        onward = words.place(*survey.upcoming[:2], system)
        options.append((f"{onward}, the next", act(amends.give, survey.next_station)))
    elif host.workspace.road.keys() - {survey.station_id}:
        options.append(("The station before", act(amends.give, amends.step_back)))
    options.append(("Discard", act(amends.discard)))
    if group[1:]:
        options.append(("One at a time…", partial(_choose_among, host, work, [[each] for each in group])))
    host.push_screen(menu(f"{_described(group, work, system)}. Give to", options))


def _described(group: Sequence[Stray], work: Fieldwork, system: units.System) -> str:
    """As "3 impacts at 14:02:11, of 40.1, 39.8, 40.0 kN"."""
    loads = filter(None, (peak_load(each.record, work.survey.plan) for each in group[:_MOST_LOADS_NAMED]))
    named = ", ".join(units.number(load, "load", system) for load in loads)
    named += "…" * bool(named and group[_MOST_LOADS_NAMED:])
    said = f"{words.counted(len(group), 'impact')} at {group[0].record.taken_at:%d %b %H:%M:%S}"
    return f"{said}, of {named} {units.unit_of('load', system)}" if named else said
