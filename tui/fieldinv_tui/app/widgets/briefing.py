"""What the station screen says before there is a verdict."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

from rich.text import Text

from fieldinv._base import units
from fieldinv._base.progress import COMPILING
from fieldinv.model.result import Advice
from fieldinv.survey.field.session import EXPIRED, STALE
from fieldinv_drivers.levels import Status
from fieldinv_tui.app import words
from fieldinv_tui.app.fieldwork import Fieldwork
from fieldinv_tui.app.look import Look
from fieldinv_tui.app.widgets.banner import Banner
from fieldinv_tui.app.widgets.label import hanging
from fieldinv_tui.app.workspace import Workspace
from fieldinv_tui.printing import caveats

HELD = Banner(
    "NOT STORED",
    "NOT STORED",
    "The last record is only in memory. Mend the cause, then press space.",
    "no-go",
)


def banner(work: Fieldwork, look: Look) -> Banner:
    survey = work.survey
    step = survey.step
    if step.done == step.total:
        busy = work.armed or work.jobs.within("analysis")
        fitting = (
            "The layers are being fitted." if survey.unanalysed else "The drops are being fitted together."
        )
        said = fitting if busy else "The station is not analysed. See the line above the keys."
        return Banner("STAY", "STAY · no verdict yet", f"Everything is stored. {said}")
    state = "ARMED" if work.armed else "READY"
    if work.armed and work.workspace.simulated and work.jobs.compiling:
        return Banner(
            state, f"{state} · {step.prompt}", f"{COMPILING}. The simulator then goes on by itself."
        )
    if step.role == "blow":
        return _strike(work, state, look)
    act = "test the station" if _strikes_unasked(work) else "arm for all the station's drops"
    said = "Waiting for the weight to fall." if work.armed else f"Press the space bar to {act}."
    if survey.visit.accepted("test"):
        state = state if work.armed else "STAY"
        said = f"Stay here: {words.counted(len(step.missing), 'more drop')} before the verdict."
    return Banner(state, f"{state} · {step.prompt}", said)


def to_do(work: Fieldwork) -> list[str]:
    """Whatever needs doing before the trailer moves, the most pressing first."""
    survey, said = work.survey, list[str]()
    if work.trouble:
        said.append(f"An impact now would not be stored. {words.sentence(work.trouble)}")
    if survey.strays:
        said.append(f"{words.unplaced(len(survey.strays))}. Press enter to place or discard.")
    if work.workspace.example and not work.workspace.practising:
        said.append("The rule is an example, and may not be this road's. Press p to set it.")
    if work.workspace.detour and not work.armed:
        said.append("This walkaway joins the drops at its chainage. Press a to go back to the drops.")
    elif step := advice(work):
        said.append(f"{step.text} Press a.")
    if (enough := survey.visit.enough) and not survey.finished:
        verdict = str(survey.visit.looks[enough].verdict).upper()
        said.append(f"More offsets will not change the verdict, {verdict}. Press a to end the line.")
    if survey.judged:
        said += _asked_by_the_fit(work)
    said += _asked_by_the_checks(work)
    said += map(words.sentence, survey.sensor_warnings)
    if stale := [each.age for each in survey.typed.values() if each.age > STALE]:
        unused = ", and no longer used" if max(stale) > EXPIRED else ""
        said.append(f"A temperature is {_age(max(stale))} old{unused}. Measure again, and press t.")
    return [words.spoken(each) for each in said]


def advice(work: Fieldwork) -> Advice | None:
    """The best step at a station that is `unsure`, unless the reason gives it or a person has decided."""
    survey = work.survey
    source, stored = survey.verdict().source, work.workspace.road.get(survey.station_id or 0)
    if not (source and survey.judged) or work.armed or source.held_by or (stored and stored.decision):
        return None
    return next(iter(source.advice), None)


def _asked_by_the_fit(work: Fieldwork) -> Iterator[str]:
    """The remedies that the verdict's own reason does not give, and the key for any core."""
    visit = work.survey.visit  # another thread may have moved on since it was judged
    verdict, last = visit.verdict, next((each.result for each in reversed(visit.accepted("test"))), None)
    result = visit.answer or verdict.source or last
    for each in result.findings if result else ():
        if "a core" in each.remedy and each.kind != "soft-blow":
            yield f"Take a core, then press C: {each.text}."
        elif each.kind == "gain" and each not in caveats(verdict.source) and each != verdict.held_by:
            yield words.sentence(str(each))


def _asked_by_the_checks(work: Fieldwork) -> Iterable[str]:
    """Each warning once, whichever record is showing; and while the trailer still drops, each failure."""
    said = {}
    for each in work.survey.visit.of_role("test"):
        status = "warn" if not each.rejected else "fail" if work.armed else ""
        for check in (check for check in each.checks if check.status == status):
            if (check.name, status) == ("roll-off", "warn") and check.sensors[1:]:
                continue  # the ground rings, and there is nothing for the crew to do
            remedy = (check.advice and check.advice.remedy) or "The 3 key says why."
            warning = (
                f"{check.headline}. {remedy}" if check.advice and check.advice.headline else check.message
            )
            said[check.name] = (
                f"{'Drop' if each.record.test == 'fwd' else 'Stack'} {each.record.drop}: {warning}"
            )
    return said.values()


def temperatures(work: Fieldwork, look: Look) -> list[Status]:
    """Those that were typed, each with its age."""
    return [
        Status(
            name.partition("_")[0].title(),
            f"{units.text(each.degrees, 'temperature', look.system)} ({_age(each.age)})",
        )
        for name, each in work.survey.typed.items()
    ]


def _age(age: timedelta) -> str:
    minutes = max(age // timedelta(minutes=1), 0)
    return f"{minutes} min" if age < EXPIRED else f"{minutes // 60} h"


def _strikes_unasked(work: Fieldwork) -> bool:
    """A simulated crew strikes as soon as the rig is armed, unless that is left to a valve."""
    instrument = work.workspace.instrument
    return work.workspace.simulated and not (instrument and instrument.rig.enabled_outputs)


def _strike(work: Fieldwork, state: str, look: Look) -> Banner:
    step, blows = work.survey.step, work.survey.taken
    offset = step.slot.offset
    word = state if offset is None else units.offset(offset, look.system, "mark").split()[0]
    away = [each for each in blows if each.rejected and each.record.role == "blow"]
    count = f"{step.done} of {step.total} blows are in" + (f", {len(away)} turned away" if away else "")
    if work.survey.blows_keep_failing and not work.armed:
        advice = "Several in a row were turned away. If the earlier ones here were the bad ones, press r."
        return Banner(word, f"TURNED AWAY · {step.prompt}", advice, "retest")
    if away and away[-1] is blows[-1]:
        why = next((each.headline for each in away[-1].checks if each.status == "fail"), away[-1].rejected)
        return Banner(word, f"TURNED AWAY · {step.prompt}", words.sentence(words.line(why or "")), "retest")
    act = "strike" if _strikes_unasked(work) else "arm"
    said = "Strike now." if work.armed else f"Press the space bar to {act}."
    return Banner(word, f"{state} · {step.prompt}", f"{count}. {said}")


def lines(workspace: Workspace, width: int, look: Look) -> list[Text]:
    """Where the operator is, and what would pass."""
    plan, instrument, store = workspace.plan, workspace.instrument, workspace.store
    section = {}
    if workspace.survey and plan.along.varies:
        site = workspace.survey.site
        found = plan.along.section_at(site.chainage, site.lane)
        where = ", ".join(filter(None, [found.name, found.extent(look.system)])) if found else "none here"
        section = {"Section": where} if plan.sections else {}
        plan = words.plan_at(plan, site.chainage, site.lane)
    width = min(width - 2, 110)
    said = [Text()]
    if workspace.simulated:
        notice = workspace.notice or "This is the simulator. Nothing here is a measurement."
        task = "The simulated road has a weak stretch. Keep pressing the space bar, and watch for NO-GO."
        if plan.test == "walkaway":
            task += " Each press strikes one place; g strikes the whole line."
        said += hanging(Text(" "), notice, width)
        if not any(each.verdict == "no-go" for each in workspace.road.values()):
            said += hanging(Text(" "), task, width, "bold")
    facts = {
        "Rig": instrument.rig.name if instrument else "",
        **section,
        **(
            {"Plan": "The job's own, with its changes to the plan file"} if workspace.outgrew_its_file else {}
        ),
        "Layers": words.layers(plan, look.system),
        "To pass": words.rules(plan, look.system) + " (an example)" * workspace.example,
        **({"Note": survey.site.note} if (survey := workspace.survey) and survey.site.note else {}),
        "Kept in": words.file_name(store.path) if store else "",
    }
    for name, fact in facts.items():
        said += hanging(Text(f" {name:<9}", look.palette.muted), words.line(fact), width)
    return said
